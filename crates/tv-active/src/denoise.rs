use sfm_core::verdict::{Evidence, distance};
use sfm_core::{Control, Error, Oracle, OrderedPartition, Progress, Report, Signal, Solution, validate};

use crate::certificate::GapRule;
use crate::search::{Outcome, Search};
use crate::{WarmStart, Workspace};

/// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w), starting from the partition in `state` and leaving the last one there.
///
/// The observer sees the objective and a certified gap after every check, and the objective never rises.
/// F may be infinite on some sets, which are then never level sets of w. The [crate's example](crate)
/// follows a path over λ.
///
/// # Errors
///
/// Lengths that disagree, a λ that is negative or not finite, sums that overflow, an error of the
/// oracle's, or a problem that zero weights leave unbounded (never the case for a cut).
pub fn denoise<O: Oracle + ?Sized>(
    oracle: &mut O,
    signal: Signal<'_>,
    lambda: f64,
    state: &mut WarmStart,
    control: Control<'_>,
) -> Result<Solution, Error> {
    validate::lambda(lambda)?;
    validate::length("values", oracle.size(), signal.values().len())?;
    let (partition, workspace) = state.open(oracle.size())?;
    let mut w = signal.values().to_vec();
    if lambda == 0.0 || w.is_empty() {
        validate::unconstrained(oracle.lovasz(&w))?;
        return Ok(Solution::new(w, Evidence::exact(0.0, 0.0).report(None)));
    }
    let _span = tracing::debug_span!("active set", size = w.len(), lambda).entered();
    let mut search = Search::start(oracle, signal, lambda, 0.0, partition, workspace)?;
    let rule = GapRule::new(signal, search.range());
    let mut lower_bound = f64::NEG_INFINITY;
    let report = loop {
        search.write_values(&mut w);
        let objective = search.objective(&w);
        let known = distance(objective, lower_bound);
        if control.accepts(objective, known) {
            break search.report(Evidence::bound(objective, known), None);
        }
        let outcome = search.check(control)?;
        if let Outcome::Stopped(status) = outcome {
            let gap = known.min(distance(objective, search.any_lower_bound()));
            break search.report(Evidence::bound(objective, gap), Some(status));
        }
        let evidence = search.tv_evidence(objective, outcome, &rule);
        let gap = evidence.gap();
        lower_bound = lower_bound.max(objective - gap);
        let report = search.report(
            if evidence.is_proof() || gap <= known { evidence } else { Evidence::bound(objective, known) },
            None,
        );
        tracing::debug!(round = report.rounds, blocks = search.blocks().len(), objective, gap);
        control.notify(
            &Progress::new("active set", report.rounds, report.oracle_calls).with_gap(objective, report.gap),
        );
        if outcome == Outcome::Passed {
            break report;
        }
        search.descend()?;
    };
    Ok(Solution::new(w, validate::report(report)?))
}

impl Workspace {
    /// [`denoise`] as a step of another solver: writes `w`, whose residual m(u − w) is the projection
    /// onto λ·B(F), and leaves its blocks in `partition`, which is also the start.
    ///
    /// It reuses the workspace's memory, ignores the control's tolerance and reports no
    /// progress. If it is stopped, `w` is not the projection and the gap is infinite.
    ///
    /// # Errors
    ///
    /// As for [`denoise`].
    pub fn project<O: Oracle + ?Sized>(
        &mut self,
        oracle: &mut O,
        signal: Signal<'_>,
        lambda: f64,
        partition: &mut OrderedPartition,
        control: Control<'_>,
        w: &mut [f64],
    ) -> Result<Report, Error> {
        validate::lambda(lambda)?;
        validate::length("values", oracle.size(), signal.values().len())?;
        validate::length("warm start", oracle.size(), partition.size())?;
        validate::length("result", oracle.size(), w.len())?;
        if lambda == 0.0 || w.is_empty() {
            w.copy_from_slice(signal.values());
            validate::unconstrained(oracle.lovasz(w))?;
            return Ok(Evidence::exact(0.0, 0.0).report(None));
        }
        let mut search = Search::start(oracle, signal, lambda, 0.0, partition, self)?;
        let outcome = loop {
            match search.check(control)? {
                Outcome::Open => search.descend()?,
                outcome => break outcome,
            }
        };
        search.write_values(w);
        let objective = search.objective(w);
        Ok(if let Outcome::Stopped(status) = outcome {
            search.report(Evidence::bound(objective, f64::INFINITY), Some(status))
        } else {
            let rule = GapRule::new(signal, (f64::NEG_INFINITY, f64::INFINITY));
            search.report(search.tv_evidence(objective, outcome, &rule), None)
        })
    }
}
