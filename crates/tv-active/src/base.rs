//! The candidate base that the oracle is asked about (§3.3).

use rayon::prelude::*;
use sfm_core::support::{LARGEST_AMOUNT, Total, batches};
use sfm_core::verdict::{Grain, SPREAD};
use sfm_core::{Oracle, ROUNDING, Signal};

use crate::Workspace;
use crate::block::{Block, Stage};
use crate::search::Search;

/// Whether an entry may have been cut down, so that the oracle was asked about a smaller number than there is.
pub(crate) fn is_clamped(entry: f64) -> bool {
    entry.abs() >= LARGEST_AMOUNT / 2.0
}

impl<O: Oracle + ?Sized> Search<'_, O> {
    /// Brings (s + lean·m·w)/λ up to date on the blocks that have not passed. Returns whether any entry
    /// [`is_clamped`].
    pub fn write_base(&mut self) -> bool {
        let (signal, lambda, lean) = (self.signal, self.lambda, self.lean);
        let Workspace { blocks, base, laid, .. } = &mut *self.work;
        laid.resize(base.len(), 0.0);
        let mut room = &mut laid[..];
        let open =
            blocks.iter().zip(self.partition.blocks()).filter(|(block, _)| block.stage != Stage::Passed);
        let mut jobs: Vec<_> = open
            .map(|(block, members)| (block, members, room.split_off_mut(..members.len()).unwrap_or_default()))
            .collect();
        batches(&mut jobs, |job| job.1).into_par_iter().for_each(|batch| {
            batch
                .iter_mut()
                .for_each(|(block, members, own)| write(block, members, signal, lambda, lean, own));
        });
        let mut any_clamped = false;
        for (&k, &entry) in jobs.iter().flat_map(|(_, members, own)| members.iter().zip(&**own)) {
            base[k as usize] = entry;
            any_clamped |= is_clamped(entry);
        }
        any_clamped
    }
}

/// Writes one entry of `base` for each of the block's `members`.
fn write(block: &Block, members: &[u32], signal: Signal<'_>, lambda: f64, lean: f64, base: &mut [f64]) {
    let inverse = lambda.recip().min(f64::MAX);
    let scaled = |amount: f64| (amount * inverse).clamp(-LARGEST_AMOUNT, LARGEST_AMOUNT);
    let members = || members.iter().map(|&element| element as usize);
    let mut sum = Total::from(-block.increment);
    for (k, entry) in members().zip(&mut *base) {
        *entry = scaled(signal.weight(k) * (signal.values()[k] - block.value));
        sum += *entry;
    }
    // What the rounding of w leaves over goes where the mass is, so that s(Aᵢ)/λ is the increment even
    // when λ is too small to show in w. A correction that outweighs the result is itself corrected.
    // Anything beyond that rounding is the large entries' own, and stays with them.
    let mass = block.mass.get();
    let most = mass * (ROUNDING * block.value.abs() + SPREAD * f64::MIN_POSITIVE) * inverse;
    let (mut residual, mut last) = (sum.get().min(most).max(-most), f64::INFINITY);
    while mass > 0.0 && residual != 0.0 && residual.abs() < 0.5 * last {
        let (share, mut gross) = (mass.recip().min(f64::MAX), block.increment.abs());
        for (k, entry) in members().zip(&mut *base) {
            *entry -= signal.weight(k) * share * residual;
            gross += entry.abs();
        }
        if residual.abs() <= gross {
            break;
        }
        last = residual.abs();
        residual = base.iter().copied().chain([-block.increment]).collect::<Total>().get();
    }

    let tilt = match block.stage {
        Stage::Lowered => -ROUNDING,
        Stage::Raised => ROUNDING,
        _ => 0.0,
    };
    if tilt != 0.0 || lean != 0.0 {
        for (k, entry) in members().zip(base) {
            let own = Grain::data(signal, k, block.value, 0.0);
            *entry += scaled(lean * signal.weight(k) * block.value + tilt * own);
        }
    }
}
