//! Loops that use the thread pool only when there is enough work for it.

use std::ops::Range;
use std::sync::atomic::AtomicU64;

use rayon::prelude::*;

/// Fewer elements than this are not worth a second thread.
const GRAIN: usize = 1 << 12;
const MOST_RANGES: usize = 64;

/// How many threads to use on `size` elements. A small problem never touches the pool.
pub(crate) fn threads_for(size: usize) -> usize {
    if size < 2 * GRAIN { 1 } else { rayon::current_num_threads().min(size / GRAIN) }
}

/// Cuts `0..size` into `count` nearly equal ranges.
pub(crate) fn ranges(size: usize, count: usize) -> Vec<Range<u32>> {
    let border = |k: usize| (size as u64 * k as u64 / count as u64) as u32;
    (0..count).map(|k| border(k)..border(k + 1)).collect()
}

/// Applies `work` to each item, in parallel if there are several.
pub(crate) fn map<I: Send, R: Send>(items: Vec<I>, work: impl Fn(I) -> R + Sync + Send) -> Vec<R> {
    if items.len() < 2 {
        items.into_iter().map(work).collect()
    } else {
        items.into_par_iter().map(work).collect()
    }
}

/// Applies `work` to ranges that cover `0..size`, and returns the results in order. The ranges do not depend on
/// the number of threads, and so neither does the rounding of sums over them.
pub(crate) fn map_ranges<R: Send>(size: usize, work: impl Fn(Range<u32>) -> R + Sync + Send) -> Vec<R> {
    map(ranges(size, (size / GRAIN).clamp(1, MOST_RANGES)), work)
}

/// Runs `work` on one of the pool's threads, unless it is small. From outside the pool every parallel loop
/// would have to wake a thread to start, and then the caller to go on.
pub(crate) fn on_pool<R: Send>(size: usize, work: impl FnOnce() -> R + Send) -> R {
    if threads_for(size) == 1 {
        return work();
    }
    let span = tracing::Span::current();
    rayon::scope(|_| span.in_scope(work))
}

/// Turns cells that threads have filled into plain values, in the same allocation.
pub(crate) fn into_values(cells: Vec<AtomicU64>) -> Vec<f64> {
    cells.into_iter().map(|cell| f64::from_bits(cell.into_inner())).collect()
}

/// Runs `work`, which must be marked `#[inline(always)]`, as compiled for the widest vectors that the processor has.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}
