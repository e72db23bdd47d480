use sfm_core::{
    Control, Error, Oracle, OrderedPartition, Progress, Report, Signal, Solution, Status, validate,
};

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
        return Ok(Solution::new(w, Report::new(Status::Optimal, 0.0, 0.0)));
    }
    let _span = tracing::debug_span!("active set", size = w.len(), lambda).entered();
    let rule = GapRule::new(oracle, signal, lambda);
    let mut search = Search::start(oracle, signal, lambda, 0.0, partition, workspace)?;
    let mut lower_bound = f64::NEG_INFINITY;
    let report = loop {
        search.write_values(&mut w);
        let objective = search.objective(&w);
        let known = (objective - lower_bound).max(0.0);
        if control.accepts(objective, known) {
            break search.report(Status::Tolerance, objective, known);
        }
        let outcome = search.check(control)?;
        if let Outcome::Stopped(status) = outcome {
            break search.report(status, objective, known.min(objective - search.any_lower_bound()).max(0.0));
        }
        let gap = search.gap(&rule);
        lower_bound = lower_bound.max(objective - gap);
        let report = search.report(search.final_status(), objective, gap.min(known));
        tracing::debug!(round = report.rounds, blocks = search.blocks().len(), objective, gap);
        control.notify(
            &Progress::new("active set", report.rounds, report.oracle_calls).with_gap(objective, report.gap),
        );
        if outcome == Outcome::Passed {
            break report;
        }
        search.descend()?;
    };
    Ok(Solution::new(w, report))
}

impl Workspace {
    /// [`denoise`] as a step of another solver: writes `w`, whose residual m(u − w) is the projection
    /// onto λ·B(F), and leaves its blocks in `partition`, which is also the start.
    ///
    /// It allocates nothing once the workspace has grown, ignores the control's tolerance and reports no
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
            return Ok(Report::new(Status::Optimal, 0.0, 0.0));
        }
        let mut search = Search::start(oracle, signal, lambda, 0.0, partition, self)?;
        let (status, gap) = loop {
            match search.check(control)? {
                Outcome::Split => search.descend()?,
                Outcome::Passed => {
                    break (search.final_status(), search.gap(&GapRule::without_range(signal)));
                }
                Outcome::Stopped(status) => break (status, f64::INFINITY),
            }
        };
        search.write_values(w);
        Ok(search.report(status, search.objective(w), gap))
    }
}
