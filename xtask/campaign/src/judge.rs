//! Holds an answer against a solution that was found another way.

use anyhow::{Result, ensure};
use sfm_core::{Report, SetSolution, Side, Solution, Status};

use crate::model::Problem;
use crate::stop::Stop;

/// The error allowed in a number, as a share of the magnitudes that it is computed from.
pub const ROUNDING: f64 = 256.0 * f64::EPSILON;

/// The error allowed in an exact result, as a share of its own size.
const EXACT: f64 = 1e-11;

/// The same for a method that only converges.
const CONVERGED: f64 = 1e-6;

/// A penalty below this share of the data is faint.
const FAINT: f64 = 1e-9;

/// Checks a TV result against the solution `best`. `extra` is a further term of the objective.
pub fn values(
    problem: Problem<'_>,
    extra: impl Fn(&[f64]) -> f64,
    found: &Solution,
    best: &[f64],
    stop: &Stop,
) -> Result<()> {
    let (u, w) = (problem.u, &found.values[..]);
    let is_sound = |(w, u): (&f64, &f64)| if u.is_nan() { w.is_nan() } else { w.is_finite() };
    ensure!(w.len() == u.len() && w.iter().zip(u).all(is_sound), "the values are {w:?}");

    // What moving each value by a rounding error can do to the objective.
    let size = problem.present().map(|i| u[i].abs().max(best[i].abs())).fold(0.0, f64::max);
    let pulls: f64 = problem.present().map(|i| problem.mass(i) * (best[i] - u[i]).abs()).sum();
    let mass: f64 = problem.present().map(|i| problem.mass(i)).sum();
    let force = (problem.lambda * problem.model.total_weight()).min(mass * size);
    let [objective, optimum] = [w, best].map(|w| problem.objective(w) + extra(w));
    let slack = EXACT * optimum.abs() + ROUNDING * size * (pulls + force + ROUNDING * size * mass);
    if problem.present().any(|i| problem.mass(i) == 0.0) {
        // Brute force cannot place a weightless element whose forces are lost in the rounding of the data.
        // A solver may admit that it cannot either, or that it cannot prove a right answer.
        let is_faint = problem.lambda * problem.model.total_weight() < FAINT * mass * size;
        if is_faint || (found.report.status == Status::Tolerance && objective <= optimum + slack) {
            let best = if is_faint { optimum.min(objective) } else { optimum };
            return report(found.report, objective, best, slack, &stop.at_any_gap());
        }
    }
    report(found.report, objective, optimum, slack, stop)?;

    if found.report.status == Status::Optimal {
        for i in problem.present().filter(|&i| problem.mass(i) > 0.0) {
            let by_gap = if stop.only_converges { 2.0 * found.report.gap / problem.mass(i) } else { 0.0 };
            let allowed = ROUNDING * size * mass / problem.mass(i) + by_gap.sqrt();
            ensure!(
                (w[i] - best[i]).abs() <= allowed,
                "optimal, but w[{i}] is {:e}, not {:e}",
                w[i],
                best[i]
            );
        }
    }
    Ok(())
}

/// Checks an SFM result against the smallest and the largest minimizer. The reported objective includes `offset`.
pub fn set(
    problem: Problem<'_>,
    offset: f64,
    found: &SetSolution,
    side: Option<Side>,
    best: &[Vec<bool>; 2],
    stop: &Stop,
) -> Result<()> {
    let (u, mask) = (problem.u, &found.mask);
    ensure!(mask.len() == u.len() && mask.iter().zip(u).all(|(is, u)| !(*is && u.is_nan())), "{mask:?}");
    let size: f64 = problem.present().map(|i| u[i].abs()).sum();
    let [objective, optimum] = [mask, &best[0]].map(|set| problem.cost(|i| set[i]) + offset);
    report(found.report, objective, optimum, ROUNDING * (size + optimum.abs() + offset.abs()), stop)?;

    if let Some(side) = side.filter(|_| found.report.status == Status::Optimal && has_exact_ties(problem)) {
        let expected = &best[usize::from(side == Side::Largest)];
        ensure!(mask == expected, "the {side:?} minimizer is {expected:?}, not {mask:?}");
    }
    Ok(())
}

/// Whether all numbers are modest multiples of one power of two, so that rounding decides no tie.
fn has_exact_ties(Problem { model, u, lambda, .. }: Problem<'_>) -> bool {
    let regions = model.regions.iter().flat_map(|(members, weight, concave)| {
        (0..=members.len()).map(move |count| weight * concave(count, members.len()))
    });
    let weights: Vec<f64> = model.arcs.iter().map(|arc| arc.2).chain(regions).collect();
    let fits = |numbers: Vec<f64>| {
        let finite = || numbers.iter().filter(|number| number.is_finite());
        let largest = finite().fold(f64::MIN_POSITIVE, |largest, number| number.abs().max(largest));
        let quantum = (largest.log2().ceil() - 24.0).exp2();
        finite().all(|number| number % quantum == 0.0)
    };
    fits(vec![lambda])
        && fits(weights.clone())
        && fits(weights.iter().map(|weight| lambda * weight).chain(u.iter().copied()).collect())
}

/// Checks the objective, the gap and the status. `slack` is what rounding may do to an objective.
fn report(report: Report, objective: f64, optimum: f64, slack: f64, stop: &Stop) -> Result<()> {
    let Report { status, gap, .. } = report;
    let (excess, slack) = (objective - optimum, slack + EXACT * objective.abs().min(f64::MAX));
    let is_reported = report.objective == objective || (report.objective - objective).abs() <= slack;
    ensure!(is_reported, "the objective is {objective:e}, but is reported as {:e}", report.objective);
    ensure!(excess >= -slack, "the objective {objective:e} beats the reference, {optimum:e}");
    ensure!(gap >= 0.0 && excess <= gap + slack, "{status:?} with a gap of {gap:e}, but {excess:e} too high");
    match status {
        Status::Optimal => {
            let allowed = slack + if stop.only_converges { CONVERGED * optimum.abs() } else { 0.0 };
            ensure!(excess <= allowed, "optimal, but {objective:e} is above {optimum:e}");
        }
        Status::Tolerance => {
            let allowed =
                stop.allowed_gap().map(|tolerance| (tolerance * objective.abs()).min(f64::MAX) + slack);
            ensure!(allowed.is_some(), "an exact method ended with a gap of {gap:e} on {objective:e}");
            ensure!(Some(gap) <= allowed, "the gap {gap:e} on {objective:e} is above the tolerance");
        }
        _ => ensure!(stop.was_planned(), "the solve does not end: its gap is {gap:e} on {objective:e}"),
    }
    Ok(())
}

#[test]
fn a_false_certificate_is_caught() {
    let mut model = crate::model::Model::default();
    model.add_axis(&[2], 0, |_| 1.0);
    let problem = Problem { model: &model, u: &[10.0, 0.0], masses: None, lambda: 2.0 };
    let passes = |w: [f64; 2], status, objective, gap| {
        let found = Solution::new(w.to_vec(), Report::new(status, objective, gap));
        values(problem, |_| 0.0, &found, &[8.0, 2.0], &Stop::new(Some(0.5), None, false)).is_ok()
    };
    assert!(passes([8.0, 2.0], Status::Optimal, 16.0, 0.0) && passes([5.0; 2], Status::Tolerance, 25.0, 9.0));
    assert!(!passes([5.0; 2], Status::Tolerance, 25.0, 8.9) && !passes([5.0; 2], Status::Optimal, 25.0, 9.0));
    assert!(
        !passes([5.0; 2], Status::Tolerance, 24.0, 9.0) && !passes([5.0; 2], Status::Tolerance, 25.0, 13.0)
    );
}
