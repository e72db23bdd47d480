use std::ops::Range;

use pava::{Block, Direction, Workspace};
use sfm_concave::Region;
use sfm_core::support::Total;

/// A number and the element that it belongs to.
pub(crate) type Item = (f64, u32);

/// Fewer items than this are sorted by comparisons alone.
const RADIX_SORTED: usize = 96;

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

/// Scratch memory for sorting, and for projections onto the base polytope of a [`Profile`].
#[derive(Default)]
pub(crate) struct Projector {
    pub items: Vec<Item>,
    spare: Vec<Item>,
    counts: Vec<u32>,
    targets: Vec<f64>,
    pub pava: Workspace,
}

impl Projector {
    /// Leaves `items` here, the largest first. A radix sort on their places in their range does most of it.
    pub fn sort(&mut self, items: impl Iterator<Item = Item>) {
        self.items.clear();
        self.items.extend(items);
        let Self { items, spare, counts, .. } = self;
        let by_comparison = |items: &mut [Item]| items.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        if items.len() < RADIX_SORTED {
            return by_comparison(items);
        }
        let (low, high) = items.iter().fold((f64::MAX, f64::MIN), |(low, high), &(x, _)| {
            (if x < low { x } else { low }, if x > high { x } else { high })
        });
        let bits = (items.len().ilog2() / 2 + 4).min(12);
        let (base, scale) = (1 << bits, f64::from((1 << (2 * bits)) - 1) / (high - low));
        let place = |item: &Item| (((high - item.0) * scale) as u32 as usize).min(base * base - 1);
        counts.clear();
        counts.resize(2 * base, 0);
        let (minor, major) = counts.split_at_mut(base);
        for place in items.iter().map(place) {
            minor[place & (base - 1)] += 1;
            major[place >> bits] += 1;
        }
        spare.resize(items.len(), Item::default());
        for (next, shift) in [(minor, 0), (major, bits)] {
            next.iter_mut().fold(0, |sum, count| sum + std::mem::replace(count, sum));
            for item in &*items {
                let slot = &mut next[place(item) >> shift & (base - 1)];
                spare[*slot as usize] = *item;
                *slot += 1;
            }
            std::mem::swap(items, spare);
        }
        let mut sorted = 1;
        while let Some(k) = (sorted..items.len()).find(|&k| items[k - 1].0 < items[k].0) {
            let has_same_place = |item: &&Item| place(item) == place(&items[k]);
            let first = k - items[..k].iter().rev().take_while(has_same_place).count();
            sorted = k + items[k..].iter().take_while(has_same_place).count();
            by_comparison(&mut items[first..sorted]);
        }
    }

    /// Leaves in `items` the nearest point to `point`, sorted. Returns the runs between its tight prefixes.
    pub fn project(&mut self, profile: Profile<'_>, point: impl Iterator<Item = Item>) -> &[Block] {
        self.sort(point);
        self.targets.clear();
        self.targets.extend(self.items.iter().enumerate().map(|(k, item)| item.0 - profile.gain(k, k + 1)));
        let Ok(runs) = self.pava.fit(&self.targets, None, Direction::Decreasing) else {
            // The point has overflowed, so any other is as good.
            let mean = profile.gain(0, profile.len) / profile.len as f64;
            self.items.iter_mut().for_each(|item| item.0 = mean);
            return &[];
        };
        for run in runs {
            // The targets may have swallowed the point, or the point the profile, so the shift is summed afresh.
            let items = &mut self.items[run.start..run.end];
            let origin = items[items.len() / 2].0;
            let sum = items.iter().map(|item| item.0 - origin).collect::<Total>().get();
            let middle = (profile.gain(run.start, run.end) - sum) / run.weight;
            items.iter_mut().for_each(|item| item.0 = item.0 - origin + middle);
        }
        runs
    }
}
