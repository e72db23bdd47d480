//! Passes over all elements. They run in parallel, and their results do not depend on the number of threads.

use rayon::prelude::*;
use sfm_core::support::Total;

/// The fewest elements worth a parallel task.
pub(crate) const TASK: usize = 1 << 14;

/// A median is taken of at most about this many entries.
const SAMPLE: usize = 1024;

pub(crate) fn fill<T: Send>(vector: &mut [T], entry: impl Fn(usize) -> T + Sync) {
    vector.par_chunks_mut(TASK).enumerate().for_each(|(task, chunk)| {
        chunk.iter_mut().zip(task * TASK..).for_each(|(slot, k)| *slot = entry(k));
    });
}

/// Adds up `N` terms for each of `size` elements.
pub(crate) fn sums<const N: usize>(size: usize, terms: impl Fn(usize) -> [f64; N] + Sync) -> [f64; N] {
    let of_task = |task: usize| {
        let mut sums = [Total::default(); N];
        for k in task * TASK..size.min((task + 1) * TASK) {
            sums.iter_mut().zip(terms(k)).for_each(|(sum, term)| *sum += term);
        }
        sums
    };
    let tasks: Vec<[Total; N]> = (0..size.div_ceil(TASK)).into_par_iter().map(of_task).collect();
    std::array::from_fn(|n| {
        let mut sum = Total::default();
        tasks.iter().for_each(|task| sum += task[n]);
        sum.get()
    })
}

/// A middling entry, which a few outliers cannot move.
pub(crate) fn median(entries: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    let mut sample: Vec<f64> = entries.clone().step_by((entries.count() / SAMPLE) | 1).collect();
    let middle = sample.len().checked_sub(1)? / 2;
    Some(*sample.select_nth_unstable_by(middle, f64::total_cmp).1)
}
