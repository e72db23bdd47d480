use std::ops::Range;

use pava::{Block, Direction, Workspace};
use sfm_concave::Region;
use sfm_core::support::Total;

/// A number and the element that it belongs to.
pub(crate) type Item = (f64, u32);

pub(crate) fn sort_descending(items: &mut [Item]) {
    items.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
}

/// The concave function g that a region puts on the elements of some consecutive ranks, when those
/// ranked before them are in the set.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Profile<'a> {
    region: Region<'a>,
    scale: f64,
    pub first: usize,
    pub len: usize,
}

impl<'a> Profile<'a> {
    pub fn new(region: Region<'a>, scale: f64, ranks: Range<usize>) -> Self {
        Self { region, scale, first: ranks.start, len: ranks.len() }
    }

    /// The same with another λ.
    pub fn scaled_to(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    /// g(to) − g(from).
    #[inline]
    pub fn gain(&self, from: usize, to: usize) -> f64 {
        self.scale * self.region.gain(self.first + from, self.first + to)
    }
}

/// Scratch memory for projections onto the base polytope of a [`Profile`].
#[derive(Default)]
pub(crate) struct Projector {
    pub items: Vec<Item>,
    targets: Vec<f64>,
    pava: Workspace,
}

impl Projector {
    /// Leaves in `items` the nearest point to `point`, sorted. Returns the runs between its tight prefixes.
    pub fn project(&mut self, profile: Profile<'_>, point: impl Iterator<Item = Item>) -> &[Block] {
        self.items.clear();
        self.items.extend(point);
        sort_descending(&mut self.items);
        self.targets.clear();
        self.targets.extend(self.items.iter().enumerate().map(|(k, item)| item.0 - profile.gain(k, k + 1)));
        // A point that has overflowed stays as it is, for the certificate to refuse.
        let runs = self.pava.fit(&self.targets, None, Direction::Decreasing).unwrap_or_default();
        for run in runs {
            // The targets may have swallowed the point, so the shift is summed afresh.
            let items = &mut self.items[run.start..run.end];
            let sum = items.iter().map(|item| item.0).collect::<Total>().get();
            let shift = (sum - profile.gain(run.start, run.end)) / run.weight;
            items.iter_mut().for_each(|item| item.0 -= shift);
        }
        runs
    }
}
