//! The TV problem on one region.
//!
//! With equal weights the solution is in the order of the data, where f is linear: what remains is an
//! isotonic regression. Otherwise the order depends on the level, so the region is split at its mean
//! level and both sides are solved in turn, with a sort per split.

use pava::{Direction, Workspace};
use sfm_core::support::Total;
use sfm_core::{Error, ROUNDING, Signal};

use crate::Region;

/// A number and its element.
type Item = (f64, u32);

fn sort_descending(items: &mut [Item]) {
    items.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
}

/// Sorts `items`, largest first. Returns the smallest count that minimizes `cost` less the sum of that
/// many items, and the minimum.
pub(crate) fn best_prefix(items: &mut [Item], cost: impl Fn(usize) -> f64) -> (usize, f64) {
    sort_descending(items);
    let (mut best, mut sum) = ((0, 0.0), Total::default());
    for (item, count) in items.iter().zip(1..) {
        sum += item.0;
        if cost(count) - sum.get() < best.1 {
            best = (count, cost(count) - sum.get());
        }
    }
    best
}

#[derive(Default)]
pub(crate) struct Projector {
    pava: Workspace,
    targets: Vec<f64>,
}

impl Projector {
    /// The value of each member.
    pub(crate) fn solve(
        &mut self,
        region: Region<'_>,
        signal: Signal<'_>,
        lambda: f64,
    ) -> Result<Vec<Item>, Error> {
        let mut items: Vec<Item> =
            region.members().iter().map(|&i| (signal.values()[i as usize], i)).collect();
        let weight = items.first().map_or(1.0, |item| signal.weight(item.1 as usize));
        if items.iter().all(|item| signal.weight(item.1 as usize) == weight) {
            let reach = lambda / weight;
            sort_descending(&mut items);
            self.targets.clear();
            self.targets
                .extend(items.iter().enumerate().map(|(k, item)| item.0 - reach * region.gain(k, k + 1)));
            // It refuses targets that a zero weight or a huge λ has made infinite.
            if let Ok(blocks) = self.pava.fit(&self.targets, None, Direction::Decreasing) {
                for block in blocks {
                    // The targets may have swallowed the data, so the value is summed afresh.
                    let (run, origin) = (block.start..block.end, items[block.start].0);
                    let sum = items[run.clone()].iter().map(|item| item.0 - origin).collect::<Total>().get();
                    let value = origin + (sum - reach * region.gain(run.start, run.end)) / block.weight;
                    items[run].iter_mut().for_each(|item| item.0 = value);
                }
                return Ok(items);
            }
        }
        divide(region, signal, lambda, &mut items)?;
        Ok(items)
    }
}

fn divide(region: Region<'_>, signal: Signal<'_>, lambda: f64, items: &mut [Item]) -> Result<(), Error> {
    let datum = |item: &Item| (signal.values()[item.1 as usize], signal.weight(item.1 as usize));
    // Each run of ranks comes with the value to take if it has no weight.
    let mut runs = vec![(0..items.len(), items[0].0)];
    while let Some((run, fallback)) = runs.pop() {
        let cost = |count: usize| lambda * region.gain(run.start, run.start + count);
        let items = &mut items[run.clone()];
        let weight = items.iter().map(|item| datum(item).1).collect::<Total>().get();
        let sum = items.iter().map(datum).map(|(u, m)| m * u).collect::<Total>().get() - cost(items.len());
        let level = if weight > 0.0 { sum / weight } else { fallback };
        if !level.is_finite() || (weight == 0.0 && sum != 0.0) {
            return Err(Error::invalid(
                "weights",
                "they are too small for the problem to have a finite solution",
            ));
        }
        items.iter_mut().for_each(|item| item.0 = datum(item).1 * (datum(item).0 - level));
        let (count, least) = best_prefix(items, cost);
        let magnitude: f64 = items[..count].iter().map(datum).map(|(u, m)| m * (u.abs() + level.abs())).sum();
        if least < -ROUNDING * magnitude && count < items.len() {
            runs.extend([(run.start..run.start + count, level), (run.start + count..run.end, level)]);
        } else {
            items.iter_mut().for_each(|item| item.0 = level);
        }
    }
    Ok(())
}
