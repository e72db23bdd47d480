//! The TV problem on one region.
//!
//! With equal weights the solution is in the order of the data, where f is linear: what remains is an
//! isotonic regression. Otherwise the order depends on the level, so the region is split at its mean
//! level, and the members that rise and those that fall are solved in turn. A member moves only if it still
//! wants to after paying a *toll* of a few roundings of its own numbers, since at a heavy member the level's
//! last bit can outweigh all the others.

use pava::{Direction, Workspace};
use sfm_core::support::Total;
use sfm_core::{Error, ROUNDING, Signal};

use crate::Region;

/// The toll, as a share of a member's numbers.
const TOLL: f64 = ROUNDING / 4.0;

/// A number and its element.
type Item = (f64, u32);

fn sort_descending(items: &mut [Item]) {
    items.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
}

/// Sorts `items`, largest first. Returns the smallest count that minimizes a cost less the sum of that many
/// items. `cost` gives the change from one count to another.
pub(crate) fn best_prefix(items: &mut [Item], cost: impl Fn(usize, usize) -> f64) -> usize {
    sort_descending(items);
    // The sum starts over at each best count, so that a huge item does not swallow those after it.
    let (mut best, mut sum) = (0, Total::default());
    for (item, count) in items.iter().zip(1..) {
        sum += item.0;
        if cost(best, count) < sum.get() {
            (best, sum) = (count, Total::default());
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
    // Each run of ranks comes with the levels that it lies between, and the one to take if it has no weight.
    let mut runs = vec![(0..items.len(), (f64::MIN, f64::MAX), items[0].0)];
    while let Some((run, (low, high), fallback)) = runs.pop() {
        let cost = |from: usize, to: usize| lambda * region.gain(from, to);
        let (items, whole) = (&mut items[run.clone()], cost(run.start, run.end));
        let weight = items.iter().map(|item| datum(item).1).collect::<Total>().get();
        let refine = |level: f64| {
            let pulls = items.iter().map(datum).map(|(u, m)| m * (u - level));
            level + pulls.chain([-whole]).collect::<Total>().get() / weight
        };
        let level = if weight > 0.0 { refine(refine(0.0)) } else { fallback };
        if !level.is_finite() || (weight == 0.0 && whole != 0.0) {
            return Err(Error::invalid(
                "weights",
                "they are too small for the problem to have a finite solution",
            ));
        }
        let level = level.clamp(low, high);
        let offer = |items: &mut [Item], sign: f64| {
            for item in items {
                let (u, m) = datum(item);
                item.0 = m * (sign * (u - level) - TOLL * (u.abs().max(level.abs()) + f64::MIN_POSITIVE));
            }
        };
        offer(items, 1.0);
        let rising = best_prefix(items, |from, to| cost(run.start + from, run.start + to));
        offer(&mut items[rising..], -1.0);
        let falling = best_prefix(&mut items[rising..], |from, to| -cost(run.end - to, run.end - from));
        items[rising..].reverse();
        items.iter_mut().for_each(|item| item.0 = level);
        let parts =
            [(run.start..run.start + rising, (level, high)), (run.end - falling..run.end, (low, level))];
        let smaller = parts.into_iter().filter(|(part, _)| (1..run.len()).contains(&part.len()));
        runs.extend(smaller.map(|(part, range)| (part, range, level)));
    }
    Ok(())
}
