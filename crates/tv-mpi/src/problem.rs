//! What a rank keeps from one solve to the next: its data and its flows.

use std::sync::atomic::AtomicU64;

use sfm_core::{Error, Signal, validate};
use sfm_flow::{Direction, Lattice, Topology};

use crate::Slab;
use crate::part::Part;

/// This rank's share of the data, to be solved for any number of λ. Each solve starts from the flows of the last.
///
/// Arrays are the slab's own slices, in C order. A value that is NaN is missing: it has no edges.
///
/// ```
/// use tv_mpi::{Crew, Problem, Settings, Slab, Threads};
///
/// let (u, m) = ([0.0, 0.0, 0.0, 9.0], [1.0, 1.0, 1.0, 3.0]);
/// let last = Threads::run(2, |team| {
///     let slab = Slab::new(&Crew::new(team), &[4, 1], &[1.0, 1.0]).unwrap().unwrap();
///     let problem = Problem::new(&slab, u[slab.slices()].to_vec()).unwrap();
///     let mut problem = problem.weights(m[slab.slices()].to_vec()).unwrap();
///     [3.0, 6.0].map(|lambda| problem.denoise(lambda, Settings::default()).unwrap().values[1])
/// });
/// assert_eq!(last, [[1.0, 2.0], [8.0, 7.0]]);
/// ```
#[derive(Debug)]
pub struct Problem<'a> {
    pub(crate) slab: &'a Slab<'a>,
    /// This and the other arrays cover the held slices. It is zero where missing.
    pub(crate) u: Vec<f64>,
    pub(crate) weights: Option<Vec<f64>>,
    /// Empty if nothing is missing.
    missing: Vec<bool>,
    /// The slab's nodes whose value is infinite, and whether it is positive. In `u` they are zero between solves.
    pub(crate) pins: Vec<(usize, bool)>,
    /// An error if any rank has pins.
    pub(crate) finite: Result<(), Error>,
    /// The slab's without the edges of missing elements, if there are any.
    links: Option<[Vec<u16>; 2]>,
    flows: Vec<AtomicU64>,
    /// The λ that the flows were found for, or NaN before the first solve.
    pub(crate) lambda: f64,
    /// The lattice's shape with one ghost slice at each border.
    thin_shape: Vec<usize>,
    pub(crate) l1: f64,
    pub(crate) bounds: (f64, f64),
}

impl<'a> Problem<'a> {
    /// The values u.
    pub fn new(slab: &'a Slab<'a>, u: Vec<f64>) -> Result<Self, Error> {
        let mut u = with_ghosts(slab, "values", u)?;
        let finite = check(slab, "values", &u, |_, value| !value.is_infinite());
        let pins =
            slab.own().filter(|&node| u[node].is_infinite()).map(|node| (node, u[node] > 0.0)).collect();
        u.iter_mut().filter(|u| u.is_infinite()).for_each(|u| *u = 0.0);
        let (lattice, mut missing, mut links) = (slab.lattice(), Vec::new(), None);
        if u.iter().any(|u| u.is_nan()) {
            missing = u.iter().map(|u| u.is_nan()).collect();
            links = Some(lattice.links_without((0..u.len() as u32).filter(|&node| missing[node as usize])));
            u.iter_mut().filter(|u| u.is_nan()).for_each(|u| *u = 0.0);
        }
        let (mut thin_shape, rank, ranks) =
            (lattice.shape().to_vec(), slab.crew().rank(), slab.crew().size());
        if ranks > 1 {
            thin_shape[0] = slab.slices().len() + usize::from(rank > 0) + usize::from(rank + 1 < ranks);
        }
        // Zeroed pages take no memory until they are written.
        let flows = vec![0; lattice.flow_count()].into_iter().map(AtomicU64::new).collect();
        let bounds = (f64::NEG_INFINITY, f64::INFINITY);
        let problem = Self {
            slab,
            u,
            weights: None,
            missing,
            pins,
            finite,
            links,
            flows,
            lambda: f64::NAN,
            thin_shape,
            l1: 0.0,
            bounds,
        };
        problem.part().check_borders().map(|()| problem)
    }

    /// The weights m ≥ 0 of a TV problem. Where a weight is zero the value is filled in. Default: 1.
    pub fn weights(self, weights: Vec<f64>) -> Result<Self, Error> {
        let is_missing = |node: usize| self.missing.get(node) == Some(&true);
        let is_good = |node, m: f64| (0.0..f64::INFINITY).contains(&m) || (m.is_nan() && is_missing(node));
        let mut weights = with_ghosts(self.slab, "weights", weights)?;
        check(self.slab, "weights", &weights, is_good)?;
        weights.iter_mut().zip(&self.missing).filter(|(_, missing)| **missing).for_each(|(m, _)| *m = 0.0);
        Ok(Self { weights: Some(weights), ..self })
    }

    /// The factor μ ≥ 0 of a TV problem's term μ Σ mᵢ|wᵢ|. Default: 0.
    pub fn l1(self, l1: f64) -> Result<Self, Error> {
        validate::factor("l1", l1).map(|()| Self { l1, ..self })
    }

    /// The least and the greatest value of a TV result. Either may be infinite.
    pub fn bounds(self, lo: f64, hi: f64) -> Result<Self, Error> {
        if lo <= hi && lo < f64::INFINITY && hi > f64::NEG_INFINITY {
            return Ok(Self { bounds: (lo, hi), ..self });
        }
        Err(Error::invalid("bounds", format!("no value lies between {lo} and {hi}")))
    }

    /// The slab with all its ghosts, as the start needs it.
    pub(crate) fn thick_part(&self) -> Part<'_> {
        self.view(0, self.slab.lattice().shape())
    }

    /// The slab with one ghost slice at each border.
    pub(crate) fn part(&self) -> Part<'_> {
        self.view(self.slab.own().start.saturating_sub(self.slab.slice_len()), &self.thin_shape)
    }

    /// The held nodes from `first` on that fill `shape`.
    fn view<'s>(&'s self, first: usize, shape: &'s [usize]) -> Part<'s> {
        let (held, own) = (self.slab.lattice(), self.slab.own());
        let (nodes, per_node) = (first..first + shape.iter().product::<usize>(), held.directions().len());
        let directions = (held.directions().iter()).map(|along| Direction {
            factors: along.factors.get(nodes.clone()).unwrap_or_default(),
            ..*along
        });
        let links = self.links.as_ref().map_or(held.links(), |[low, high]| [low, high]);
        let has_holes = !(held.is_uniform() && self.missing.is_empty());
        let (u, weights) = (&self.u[nodes.clone()], self.weights.as_ref().map(|m| &m[nodes.clone()]));
        Part {
            slab: self.slab,
            lattice: Lattice::new(
                shape,
                directions,
                links.map(|half| half.get(nodes.clone()).unwrap_or_default()),
                has_holes,
            ),
            signal: weights
                .map_or_else(|| Signal::new(u), |m| Signal::weighted(u, m))
                .expect("both were checked"),
            missing: self.missing.get(nodes.clone()).unwrap_or_default(),
            lambda: self.lambda,
            flows: &self.flows[nodes.start * per_node..nodes.end * per_node],
            own: (own.start - first) as u32..(own.end - first) as u32,
        }
    }
}

/// Adds the ghosts to a slab's array.
fn with_ghosts(slab: &Slab<'_>, what: &'static str, mut numbers: Vec<f64>) -> Result<Vec<f64>, Error> {
    let (own, size) = (slab.own(), slab.lattice().size());
    slab.crew().check_length(what, own.len(), numbers.len())?;
    numbers.reserve_exact(size - own.len());
    numbers.resize(size, 0.0);
    numbers.copy_within(..own.len(), own.start);
    slab.crew().mirror(&mut numbers, own);
    Ok(numbers)
}

/// Names the first number on any rank that is not good, by its index in the whole grid.
fn check(
    slab: &Slab<'_>,
    what: &'static str,
    held: &[f64],
    is_good: impl Fn(usize, f64) -> bool,
) -> Result<(), Error> {
    let (first, bad) =
        (slab.held_slices().start * slab.slice_len(), slab.own().find(|&i| !is_good(i, held[i])));
    match slab.crew().first_given_any(bad.map(|i| [(first + i) as u64, held[i].to_bits()]).as_slice())[..] {
        [[index, bits]] => Err(validate::bad_number(what, index as usize, f64::from_bits(bits))),
        _ => Ok(()),
    }
}
