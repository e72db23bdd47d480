use std::ops::Range;
use std::sync::atomic::AtomicU64;

use rayon::prelude::*;
use sfm_concave::Regions;
use sfm_core::validate::overflow;
use sfm_core::{Error, SetFunction, Signal};
use sfm_flow::{Amount, Arc, Topology, defaults};

use crate::profile::Profile;

/// Elements per parallel task, roughly.
const TASK: usize = 1 << 14;
/// The regions' values are kept below this, so that their sums do not overflow.
const LARGEST: f64 = 1e290;

/// A problem together with the forces that every step works on.
pub(crate) struct Problem<'a, T> {
    pub topology: &'a T,
    pub regions: &'a Regions,
    pub signal: Signal<'a>,
    pub lambda: f64,
    pub forces: Vec<AtomicU64>,
    /// For each region the sum of the sizes of its forces, as of the last certificate.
    pub grosses: Vec<AtomicU64>,
    /// The regions' λ. Where the true one would overflow, one that is merely huge acts the same, and
    /// its dual points are feasible for both.
    region_lambda: f64,
    /// For each region, whether its function is other than zero.
    active: Vec<bool>,
}

impl<'a, T: Topology> Problem<'a, T> {
    /// The forces are zero.
    pub fn new(
        topology: &'a T,
        regions: &'a Regions,
        signal: Signal<'a>,
        lambda: f64,
    ) -> Result<Self, Error> {
        let steepest = |number: usize| {
            let (region, size) = (regions.region(number), regions.region(number).members().len());
            if size == 0 { 0.0 } else { region.gain(0, 1).abs().max(region.gain(size - 1, size).abs()) }
        };
        let peak = (0..regions.count()).map(steepest).fold(0.0, f64::max);
        let region_lambda = lambda.min(LARGEST / regions.size() as f64 / peak);
        if region_lambda < lambda && !(regions.is_cut_like() && region_lambda > 0.0) {
            return Err(overflow());
        }
        let active: Vec<bool> =
            (0..regions.count()).map(|number| region_lambda * steepest(number) > 0.0).collect();
        let forces = defaults(topology.size());
        Ok(Self {
            topology,
            regions,
            signal,
            lambda,
            forces,
            grosses: defaults(regions.count()),
            region_lambda,
            active,
        })
    }

    pub fn size(&self) -> usize {
        self.topology.size()
    }

    #[inline]
    pub fn region_of(&self, element: usize) -> Option<usize> {
        self.regions.region_of(element).filter(|&region| self.active[region])
    }

    /// A region's function on the elements of these ranks.
    pub fn profile(&self, region: usize, ranks: Range<usize>) -> Profile<'a> {
        Profile::new(self.regions.region(region), self.region_lambda, ranks)
    }

    /// The regions that count.
    pub fn each_number(&self) -> impl ParallelIterator<Item = usize> {
        let count = self.regions.count();
        let numbers = (0..count).into_par_iter().with_min_len(TASK.saturating_mul(count) / (self.size() + 1));
        numbers.filter(|&number| self.active[number])
    }

    /// The members and the whole profile of each of those.
    pub fn each_region(&self) -> impl ParallelIterator<Item = (&'a [u32], Profile<'a>)> {
        self.each_number().map(|number| {
            let members = self.regions.region(number).members();
            (members, self.profile(number, 0..members.len()))
        })
    }

    /// How many members each region has, or zero if it does not count.
    pub fn lengths(&self) -> impl Iterator<Item = usize> {
        (0..)
            .zip(&self.active)
            .map(|(number, &counts)| usize::from(counts) * self.regions.region(number).members().len())
    }

    #[inline]
    pub fn capacity(&self, arc: Arc) -> f64 {
        self.topology.weight(arc).scaled(self.lambda)
    }
}
