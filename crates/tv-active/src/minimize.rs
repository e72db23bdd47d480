use std::cell::LazyCell;

use sfm_core::support::Total;
use sfm_core::verdict::{Evidence, SPREAD, Settled, distance, finest};
use sfm_core::{
    Control, Error, Oracle, Progress, ROUNDING, SetFunction, SetSolution, Side, Signal, validate,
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
/// [optimal](sfm_core::Report::is_optimal) is the best set met, on either side.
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
    Signal::new(u)?;
    let (partition, workspace) = state.open(u.len())?;
    if lambda == 0.0 || u.is_empty() {
        let mask: Vec<_> = u.iter().map(|&u| u > 0.0 || (u == 0.0 && side == Side::Largest)).collect();
        validate::unconstrained(oracle.value(&mask))?;
        let objective = u.iter().map(|&u| -u.max(0.0)).collect::<Total>().get();
        return Ok(SetSolution::new(mask, Evidence::exact(objective, 0.0).report(None)));
    }
    let _span = tracing::debug_span!("active set", size = u.len(), lambda).entered();
    let settled = has_far_datum(oracle, u, lambda).then(|| Settled::of(oracle, u, lambda));
    let (u, offset) = settled.as_ref().map_or((u, 0.0), |settled| (settled.tamed(), settled.offset()));
    let mut search = Search::start(oracle, Signal::new(u)?, lambda, LEAN, partition, workspace)?;
    let (mut best_mask, mut best) = (vec![false; u.len()], f64::INFINITY);
    let mut mask = best_mask.clone();
    let mut lower_bound = f64::NEG_INFINITY;
    let report = loop {
        let misplaced = search.threshold(side, &mut mask);
        settled.iter().for_each(|settled| settled.impose(&mut mask));
        let gain: Total = u.iter().zip(&mask).map(|(&u, &inside)| if inside { u } else { 0.0 }).collect();
        let objective = lambda * search.oracle.value(&mask) - gain.get();
        if objective <= best || best.is_infinite() {
            best = objective;
            best_mask.copy_from_slice(&mask);
        }
        let bounded = |bound: f64| Evidence::bound(best + offset, distance(best, bound));
        if control.accepts(best, distance(best, lower_bound)) {
            break search.report(bounded(lower_bound), None);
        }

        let outcome = search.check(control)?;
        if let Outcome::Stopped(status) = outcome {
            let dual: Total = search.any_base().iter().zip(u).map(|(s, u)| (s - u).min(0.0)).collect();
            break search.report(bounded(lower_bound.max(dual.get())), Some(status));
        }
        // λF(C) − u(C) = λF(C) − s(C) − w(C) is at least −ε − Σ max(w, 0) for every C.
        let mut evidence = search.evidence(outcome, |violation| violation, |violation| violation);
        evidence.term(objective + offset, misplaced, 0.0, 0.0);
        lower_bound = lower_bound.max(objective - evidence.gap());
        let report =
            search.report(if outcome == Outcome::Passed { evidence } else { bounded(lower_bound) }, None);
        tracing::debug!(round = report.rounds, objective = report.objective, gap = report.gap);
        let progress = Progress::new("active set", report.rounds, report.oracle_calls);
        control.notify(&progress.with_gap(report.objective, report.gap));
        if outcome == Outcome::Passed {
            best_mask = mask;
            break report;
        }
        search.descend()?;
    };
    Ok(SetSolution::new(best_mask, validate::report(report)?))
}

/// Whether the largest datum is far beyond its marginal bound. All n bounds can cost 2n values of F, and are
/// not worth that otherwise.
fn has_far_datum(function: &(impl SetFunction + ?Sized), u: &[f64], lambda: f64) -> bool {
    let largest = (0..u.len()).max_by(|&a, &b| u[a].abs().total_cmp(&u[b].abs())).expect("there are data");
    let mut set = vec![u[largest] < 0.0; u.len()];
    let before = if u[largest] < 0.0 { function.value(&set) } else { 0.0 };
    set[largest] ^= true;
    u[largest].abs() > SPREAD * lambda * (function.value(&set) - before).abs()
}

impl<O: Oracle + ?Sized> Search<'_, O> {
    /// Writes {w > 0} or {w ≥ 0}, and returns Σ |w| over the elements that were taken for zero and so put on
    /// the other side.
    fn threshold(&self, side: Side, mask: &mut [bool]) -> f64 {
        let (lambda, blocks) = (self.lambda, self.blocks());
        // An increment near zero may be the difference of large ones.
        let largest = lambda * blocks.iter().fold(0.0, |largest, block| block.churn.max(largest));
        let finest = LazyCell::new(|| finest(self.signal, lambda, &self.marginals()[1]));
        let mut misplaced = 0.0;
        let chosen = |block: &Block| {
            let pull = block.pull(lambda).get();
            let is_zero = pull == 0.0
                || (pull.abs() <= ROUNDING * (block.scale(lambda) + largest)
                    && pull.abs() <= ROUNDING * SPREAD * *finest * f64::from(block.size));
            let is_chosen = if is_zero { side == Side::Largest } else { pull > 0.0 };
            misplaced += if is_chosen == (pull > 0.0) { 0.0 } else { pull.abs() };
            is_chosen
        };
        let chosen: Vec<bool> = blocks.iter().map(chosen).collect();
        mask.iter_mut()
            .zip(self.partition.block_of())
            .for_each(|(slot, &block)| *slot = chosen[block as usize]);
        misplaced
    }
}
