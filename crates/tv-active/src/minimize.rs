use sfm_core::support::Total;
use sfm_core::{
    Control, Error, Oracle, Progress, ROUNDING, Report, SetSolution, Side, Signal, Status, validate,
};

use crate::WarmStart;
use crate::block::Block;
use crate::search::{Outcome, Search};

/// The oracle is asked about s + LEAN·w instead of s, so that it finds only violations that could change
/// a sign of w. They are violations of s too, so each split still lowers the TV objective. With 1 the
/// check would prove that {w > 0} is a minimizer; with less, it proves that it is the smallest.
const LEAN: f64 = 1.0 - 1.0 / 64.0;

/// Minimizes λ·F(A) − u(A): {w > 0} is the smallest minimizer and {w ≥ 0} the largest, for the TV
/// solution w (§2).
///
/// Only the signs of w are worked out, which takes far fewer rounds than [`denoise`](crate::denoise).
/// Values of w within rounding of zero count as zero. A result whose status is not
/// [`Optimal`](Status::Optimal) is the best set met, on either side.
///
/// # Errors
///
/// As for [`denoise`](crate::denoise), and values of `u` that are not finite.
pub fn minimize<O: Oracle + ?Sized>(
    oracle: &mut O,
    u: &[f64],
    lambda: f64,
    side: Side,
    state: &mut WarmStart,
    control: Control<'_>,
) -> Result<SetSolution, Error> {
    validate::lambda(lambda)?;
    validate::length("values", oracle.size(), u.len())?;
    let signal = Signal::new(u)?;
    let (partition, workspace) = state.open(u.len())?;
    if lambda == 0.0 || u.is_empty() {
        let mask: Vec<_> = u.iter().map(|&u| u > 0.0 || (u == 0.0 && side == Side::Largest)).collect();
        validate::unconstrained(oracle.value(&mask))?;
        let objective = u.iter().map(|&u| -u.max(0.0)).collect::<Total>().get();
        return Ok(SetSolution::new(mask, Report::new(Status::Optimal, objective, 0.0)));
    }
    let _span = tracing::debug_span!("active set", size = u.len(), lambda).entered();
    let mut search = Search::start(oracle, signal, lambda, LEAN, partition, workspace)?;
    let (mut best_mask, mut best) = (vec![false; u.len()], 0.0);
    let mut mask = best_mask.clone();
    let mut lower_bound = f64::NEG_INFINITY;
    let status = loop {
        // An increment near zero may be the difference of large ones.
        let largest = search.largest_increment();
        let chosen = |block: &Block| {
            let noise = ROUNDING * (block.scale(lambda) + lambda * largest);
            if side == Side::Largest { block.pull(lambda) >= -noise } else { block.pull(lambda) > noise }
        };
        let blocks = search.blocks();
        mask.iter_mut().zip(search.partition.block_of()).for_each(|(k, &i)| *k = chosen(&blocks[i as usize]));
        let gain: Total = u.iter().zip(&mask).map(|(&u, &inside)| if inside { u } else { 0.0 }).collect();
        let objective = lambda * search.oracle.value(&mask) - gain.get();
        // λF(C) − u(C) = λF(C) − s(C) − w(C) is at least −ε − Σ max(w, 0) for every C.
        let positive: Total = blocks.iter().map(|block| block.pull(lambda).max(0.0)).collect();
        if objective <= best {
            best = objective;
            best_mask.copy_from_slice(&mask);
        }
        if control.accepts(best, best - lower_bound) {
            break Status::Tolerance;
        }

        let outcome = search.check(control)?;
        if let Outcome::Stopped(status) = outcome {
            let dual = search.any_base().iter().zip(u).map(|(s, u)| (s - u).min(0.0)).sum();
            lower_bound = lower_bound.max(dual);
            break status;
        }
        lower_bound = lower_bound.max(-positive.get() - search.violations().sum::<f64>());
        if outcome == Outcome::Passed {
            (best, best_mask) = (objective, mask.clone());
        }
        let report = search.report(search.final_status(), best, (best - lower_bound).max(0.0));
        tracing::debug!(round = report.rounds, objective = best, gap = report.gap);
        control.notify(
            &Progress::new("active set", report.rounds, report.oracle_calls).with_gap(best, report.gap),
        );
        if outcome == Outcome::Passed {
            break report.status;
        }
        search.descend()?;
    };
    Ok(SetSolution::new(best_mask, search.report(status, best, (best - lower_bound).max(0.0))))
}
