//! The verdict on many parts at once, in loops that compile to vector code.
//!
//! The rules are those for a single part. Each method returns a bit for each part that fails. A part that is all
//! zeros passes and adds nothing, so zeros fill a batch that is short.

use super::{Drain, Element, Evidence, is_plain, member_part};
use crate::support::Total;

/// The number of parts in a batch.
pub const BATCH: usize = u64::BITS as usize;

/// One number for each part.
pub type Batch = [f64; BATCH];

/// So many sums are kept side by side.
const LANES: usize = 8;

/// A [`Drain`] for each element of a batch.
#[derive(Debug, Clone)]
pub struct Drains {
    nets: Totals<BATCH>,
    gross: Batch,
}

impl Drains {
    /// Nothing, from each element.
    pub const NONE: Self =
        Self { nets: Totals { sums: [0.0; BATCH], errors: [0.0; BATCH] }, gross: [0.0; BATCH] };

    /// Adds an amount that goes out of each element, and one that comes into it.
    #[inline(always)]
    pub fn add(&mut self, out: &Batch, into: &Batch) {
        for k in 0..BATCH {
            let mut drain = self.get(k);
            drain += out[k];
            drain += -into[k];
            self.set(k, drain);
        }
    }

    /// The drain of one element.
    #[inline(always)]
    pub fn get(&self, k: usize) -> Drain {
        Drain { net: self.nets.get(k), gross: self.gross[k] }
    }

    /// Replaces the drain of one element.
    #[inline(always)]
    pub fn set(&mut self, k: usize, drain: Drain) {
        self.nets.set(k, drain.net);
        self.gross[k] = drain.gross;
    }
}

impl Evidence {
    /// [`element`](Self::element) for a batch. `drain` is asked about each place, and no `weights` means 1.
    #[inline(always)]
    pub fn elements(
        &mut self,
        [data, values]: [&Batch; 2],
        weights: Option<&Batch>,
        drain: impl Fn(usize) -> Drain,
        range: (f64, f64),
    ) -> u64 {
        let mut parts = Parts::new();
        // Without weights the loop has no division.
        if let Some(weights) = weights {
            for k in 0..BATCH {
                parts.set(
                    k,
                    Element { datum: data[k], weight: weights[k], value: values[k] }.part(drain(k), range),
                );
            }
        } else {
            for k in 0..BATCH {
                parts.set(k, Element { datum: data[k], weight: 1.0, value: values[k] }.part(drain(k), range));
            }
        }
        // No cost is negative, so none cancels.
        self.parts(plain_sum(&parts.costs).into(), &parts)
    }

    /// [`member`](Self::member) for a batch. An element's height is 1 inside the set and 0 outside.
    #[inline(always)]
    pub fn members(&mut self, data: &Batch, heights: &Batch, drain: impl Fn(usize) -> Drain) -> u64 {
        let mut parts = Parts::new();
        for k in 0..BATCH {
            parts.set(k, member_part(data[k], heights[k] > 0.0, drain(k)));
        }
        self.parts(careful_sum(&parts.costs), &parts)
    }

    /// [`edge`](Self::edge) for a batch.
    #[inline(always)]
    pub fn edges(
        &mut self,
        flows: &Batch,
        [ahead, behind]: [&Batch; 2],
        [first, second]: [&Batch; 2],
    ) -> u64 {
        // Within a set or outside it, whole batches are level.
        let mut is_level = true;
        for k in 0..BATCH {
            is_level &= (first[k] == second[k]) & (flows[k] <= ahead[k]) & (flows[k] >= -behind[k]);
        }
        if is_level {
            return 0;
        }
        let (mut costs, mut is_slack) = ([0.0; BATCH], [0; BATCH]);
        for k in 0..BATCH {
            let drop = first[k] - second[k];
            let is_plain = is_plain(flows[k], [ahead[k], behind[k]], drop);
            costs[k] = if is_plain { flows[k] * drop } else { 0.0 };
            is_slack[k] = u64::from(!is_plain);
        }
        self.objective += careful_sum(&costs);
        let mut faults = 0;
        for k in set_bits(bits(&is_slack)) {
            faults |= u64::from(!self.edge(flows[k], [ahead[k], behind[k]], [first[k], second[k]])) << k;
        }
        faults
    }

    #[inline(always)]
    fn parts(&mut self, cost: Total, parts: &Parts) -> u64 {
        let faults = bits(&parts.faults);
        self.objective += cost;
        self.part(0.0, plain_sum(&parts.gaps), faults == 0);
        faults
    }
}

/// At most a batch of `numbers`, with zeros after them. Too few are copied to `spare`.
#[inline(always)]
pub fn filled<'a>(numbers: &'a [f64], spare: &'a mut Option<Batch>) -> &'a Batch {
    numbers.try_into().unwrap_or_else(|_| {
        let batch = spare.insert([0.0; BATCH]);
        batch[..numbers.len()].copy_from_slice(numbers);
        &*batch
    })
}

/// The places of the bits that are set, from the lowest.
#[inline(always)]
pub fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

struct Parts {
    costs: Batch,
    gaps: Batch,
    faults: [u64; BATCH],
}

impl Parts {
    #[inline(always)]
    fn new() -> Self {
        Self { costs: [0.0; BATCH], gaps: [0.0; BATCH], faults: [0; BATCH] }
    }

    #[inline(always)]
    fn set(&mut self, k: usize, (cost, gap, passes): (f64, f64, bool)) {
        (self.costs[k], self.gaps[k], self.faults[k]) = (cost, gap, u64::from(!passes));
    }
}

/// Packs flags that are 0 or 1. Mostly all are 0.
#[inline(always)]
fn bits(flags: &[u64; BATCH]) -> u64 {
    let mut any = 0;
    for flag in flags {
        any |= flag;
    }
    if any == 0 { 0 } else { flags.iter().rev().fold(0, |bits, flag| bits << 1 | flag) }
}

/// [`Total`]s whose like numbers lie side by side.
#[derive(Debug, Clone)]
struct Totals<const N: usize> {
    sums: [f64; N],
    errors: [f64; N],
}

impl<const N: usize> Totals<N> {
    #[inline(always)]
    fn get(&self, k: usize) -> Total {
        Total { sum: self.sums[k], error: self.errors[k] }
    }

    #[inline(always)]
    fn set(&mut self, k: usize, total: Total) {
        (self.sums[k], self.errors[k]) = (total.sum, total.error);
    }
}

#[inline(always)]
fn plain_sum(terms: &Batch) -> f64 {
    let mut sums = [0.0; LANES];
    for terms in terms.as_chunks::<LANES>().0 {
        for k in 0..LANES {
            sums[k] += terms[k];
        }
    }
    sums.iter().sum()
}

/// A sum by halves, which keeps the errors of all its additions.
#[inline(always)]
fn careful_sum(terms: &Batch) -> Total {
    let mut totals = Totals { sums: *terms, errors: [0.0; BATCH] };
    totals.fold::<32>();
    totals.fold::<16>();
    totals.fold::<8>();
    totals.fold::<4>();
    totals.fold::<2>();
    totals.fold::<1>();
    totals.get(0)
}

impl Totals<BATCH> {
    /// Adds the second `HALF` to the first.
    #[inline(always)]
    fn fold<const HALF: usize>(&mut self) {
        for k in 0..HALF {
            let mut total = self.get(k);
            total += self.get(HALF + k);
            self.set(k, total);
        }
    }
}
