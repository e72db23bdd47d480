//! Which slices each rank holds, and their edges.

use std::ops::Range;

use sfm_core::{Error, validate};
use sfm_flow::{Lattice, Layout};
use sfm_maxflow::{Cut, Grid};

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
    shape: Vec<usize>,
    /// On the held slices.
    grid: Grid,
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
        let Some(crew) = crew.first(ranks) else { return Ok(None) };
        let slab = Self { crew, shape: shape.to_vec(), grid: Grid::new(&[])? };
        Ok(Some(Self { grid: Grid::new(&slab.held_shape())?.with_axis_weights(axis_weights)?, ..slab }))
    }

    /// Replaces the edges by those of `grid`, which may have more offsets and a weight for each edge.
    ///
    /// `grid` is the whole grid's [`held_slices`](Self::held_slices), with or without the axes of length 1. It has
    /// the same offsets on all ranks, at most 16, whose steps are −1, 0 or 1.
    pub fn with_grid(self, grid: Grid) -> Result<Self, Error> {
        let long = |shape: &[usize]| shape.iter().copied().filter(|&len| len != 1).collect::<Vec<_>>();
        let offsets = format!("{:?}", grid.offsets().collect::<Vec<_>>());
        let is_sound = self.crew.first_given(offsets.as_bytes()) == offsets.as_bytes()
            && long(grid.shape()) == long(&self.held_shape())
            && matches!(grid.layout(), Layout::Lattice(_));
        if self.crew.any(!is_sound) {
            let reason =
                "must cover the held slices, with the same offsets on all ranks: at most 16, of single steps";
            return Err(Error::invalid("grid", reason));
        }
        Ok(Self { grid, ..self })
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

    /// Those and the ghosts: an even number of each neighbour's slices, which even the thinnest slab can supply.
    pub fn held_slices(&self) -> Range<usize> {
        let (own, ghosts) = (self.slices(), MOST_GHOSTS.min(self.shape[0] / 2 / self.crew.size() * 2));
        own.start.saturating_sub(ghosts)..self.shape[0].min(own.end + ghosts)
    }

    /// The number of flows in a slice, as a [`Checkpoint`](crate::Checkpoint) keeps them.
    pub fn flows_per_slice(&self) -> usize {
        self.slice_len() * self.lattice().directions().len()
    }

    fn held_shape(&self) -> Vec<usize> {
        [&[self.held_slices().len()], &self.shape[1..]].concat()
    }

    pub(crate) fn slice_len(&self) -> usize {
        self.shape[1..].iter().product()
    }

    /// The number of elements in the whole grid.
    pub(crate) fn whole_size(&self) -> f64 {
        self.shape[0] as f64 * self.slice_len() as f64
    }

    /// The slab's own elements among the held ones.
    pub(crate) fn own(&self) -> Range<usize> {
        let (own, first) = (self.slices(), self.held_slices().start);
        (own.start - first) * self.slice_len()..(own.end - first) * self.slice_len()
    }

    pub(crate) fn lattice(&self) -> Lattice<'_> {
        let Layout::Lattice(lattice) = self.grid.layout() else { unreachable!("`with_grid` has checked") };
        lattice
    }
}
