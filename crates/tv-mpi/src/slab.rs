//! Which slices each rank holds.

use std::ops::Range;

use sfm_core::{Error, validate};

use crate::Crew;

/// The ghost slices that the start keeps at a border: two for each step between exchanges.
const MOST_GHOSTS: usize = 8;

/// One rank's share of a grid in two or three dimensions: consecutive slices along the first axis.
///
/// ```
/// use tv_mpi::{Crew, Slab, Threads};
///
/// let shares = Threads::run(3, |team| {
///     Slab::new(&Crew::new(team), &[5, 40], &[1.0, 1.0]).unwrap().map(|slab| slab.slices())
/// });
/// assert_eq!(shares, [Some(0..2), Some(2..5), None]);
/// ```
#[derive(Debug)]
pub struct Slab<'a> {
    crew: Crew<'a>,
    pub(crate) shape: Vec<usize>,
    pub(crate) axis_weights: Vec<f64>,
}

impl<'a> Slab<'a> {
    /// Shares out a grid of this shape. A slab has at least two slices, so with more ranks than pairs of
    /// slices the last get `None`, and take no further part.
    pub fn new(crew: &Crew<'a>, shape: &[usize], axis_weights: &[f64]) -> Result<Option<Self>, Error> {
        if !(2..=3).contains(&shape.len()) || shape.contains(&0) {
            let reason = format!("slabs need two or three axes, none of them empty, but it is {shape:?}");
            return Err(Error::invalid("shape", reason));
        }
        validate::length("axis weights", shape.len(), axis_weights.len())?;
        validate::weights("axis weights", axis_weights)?;
        let pairs = (shape[0] / 2).max(1);
        let ranks = crew.size().min(pairs);
        let thickest = (pairs.div_ceil(ranks) * 2).saturating_add(1 + 2 * MOST_GHOSTS).min(shape[0]);
        let largest = shape[1..].iter().fold(thickest, |size, &len| size.saturating_mul(len));
        validate::size("number of elements in a rank's slab (use more ranks)", largest)?;
        Ok(crew.first(ranks).map(|crew| Self {
            crew,
            shape: shape.to_vec(),
            axis_weights: axis_weights.to_vec(),
        }))
    }

    /// The ranks that have a slab.
    pub fn crew(&self) -> &Crew<'a> {
        &self.crew
    }

    /// This rank's indices along the first axis. The first is even.
    pub fn slices(&self) -> Range<usize> {
        let (rank, ranks, len) = (self.crew.rank(), self.crew.size(), self.shape[0]);
        let start = |rank: usize| 2 * ((len / 2) as u128 * rank as u128 / ranks as u128) as usize;
        start(rank)..if rank + 1 == ranks { len } else { start(rank + 1) }
    }

    /// The number of flows in a slice, as a [`Checkpoint`](crate::Checkpoint) keeps them.
    pub fn flows_per_slice(&self) -> usize {
        self.slice_len() * self.axis_count()
    }

    pub(crate) fn slice_len(&self) -> usize {
        self.shape[1..].iter().product()
    }

    /// The number of elements in the whole grid.
    pub(crate) fn whole_size(&self) -> f64 {
        self.shape[0] as f64 * self.slice_len() as f64
    }

    /// The number of axes that have edges.
    pub(crate) fn axis_count(&self) -> usize {
        self.shape.iter().zip(&self.axis_weights).filter(|&(&len, &weight)| len > 1 && weight > 0.0).count()
    }

    /// Whether any edge joins two slabs.
    pub(crate) fn has_borders(&self) -> bool {
        self.crew.size() > 1 && self.axis_weights[0] > 0.0
    }

    /// Whether edges lead to the rank below, and to the rank above.
    pub(crate) fn borders(&self) -> [bool; 2] {
        let rank = self.crew.rank();
        [rank > 0, rank + 1 < self.crew.size()].map(|exists| exists && self.has_borders())
    }

    /// The ghost slices for the start: an even number, which even the thinnest slab can supply.
    pub(crate) fn start_depth(&self) -> usize {
        MOST_GHOSTS.min(self.shape[0] / 2 / self.crew.size() * 2)
    }
}
