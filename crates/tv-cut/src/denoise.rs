//! The TV problem from end to end.

use std::sync::atomic::AtomicU64;

use sfm_core::verdict::{Drain, Evidence};
use sfm_core::{Control, Error, Signal, Solution, validate};
use sfm_flow::with_topology;
use sfm_flow::{Shared, Topology, defaults};
use sfm_maxflow::Cut;

use crate::certificate;
use crate::finish::Finished;
use crate::parallel::{into_values, map_ranges, on_pool};
use crate::start::{self, Goal, Start, Started};
use crate::term::{ExtraTerm, Forces};
use crate::{WarmStart, finish};

/// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w), where f is the total variation of `cut`.
///
/// An element of zero weight gets one of the values that are best for the total variation. `flows` is
/// the start, and holds the certificate afterwards.
///
/// ```
/// use sfm_core::{Control, Signal, Status};
///
/// let grid = sfm_maxflow::Grid::new(&[2, 2])?;
/// let signal = Signal::new(&[0.0, 9.0, 0.0, 9.0])?;
/// let solution = tv_cut::denoise(&grid, signal, 1.0, &mut Default::default(), Control::default())?;
/// assert_eq!(solution.values, [1.0, 8.0, 1.0, 8.0]);
/// assert_eq!(solution.report.status, Status::Optimal);
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn denoise(
    cut: &dyn Cut,
    signal: Signal<'_>,
    lambda: f64,
    flows: &mut WarmStart,
    control: Control<'_>,
) -> Result<Solution, Error> {
    validate::length("values", cut.size(), signal.values().len())?;
    validate::lambda(lambda)?;
    let mut solution = solve_cut(cut, None, signal, lambda, flows, &control);
    solution.report = solution.report.at_least(0.0);
    if !(solution.report.objective.is_finite() && solution.report.gap.is_finite()) {
        *flows = WarmStart::default();
        return Err(validate::overflow());
    }
    Ok(solution)
}

/// A further term comes with a range that holds a solution.
pub(crate) fn solve_cut(
    cut: &dyn Cut,
    term: Option<(&mut dyn ExtraTerm, (f64, f64))>,
    signal: Signal<'_>,
    lambda: f64,
    flows: &mut WarmStart,
    control: &Control<'_>,
) -> Solution {
    on_pool(cut.size(), || {
        let ((low, high), (term, range)) = (certificate::data_range(signal), term.unzip());
        let heaviest = signal.weights().map_or(1.0, |masses| masses.iter().copied().fold(0.0, f64::max));
        let (range, is_plain) = (range.unwrap_or((low, high)), term.is_none());
        let earlier = flows.take_values(lambda, cut.size()).filter(|_| is_plain);
        let solution = with_topology!(cut.layout(), |topology| {
            let is_warm = flows.adapt(topology, lambda, heaviest * (high - low));
            let problem = Problem { topology, signal, lambda, flows: flows.cells() };
            solve(&problem, term, (is_warm, earlier.filter(|_| is_warm)), range, control)
        });
        if is_plain && solution.report.is_optimal() {
            flows.keep_values(&solution.values);
        }
        solution
    })
}

/// A problem together with the flows that every step works on.
pub(crate) struct Problem<'a, T> {
    pub topology: &'a T,
    pub signal: Signal<'a>,
    pub lambda: f64,
    pub flows: &'a [AtomicU64],
}

fn solve<T: Topology + Start>(
    problem: &Problem<'_, T>,
    mut term: Option<&mut dyn ExtraTerm>,
    (is_warm, earlier): (bool, Option<Vec<AtomicU64>>),
    range: (f64, f64),
    control: &Control<'_>,
) -> Solution {
    let resumed = earlier.and_then(|values| finish::resume(problem, values, range, control));
    if let Some(Finished { result, evidence, work }) = resumed.filter(|finished| finished.evidence.is_proof())
    {
        return Solution::new(result, work.report(evidence, None));
    }
    let goal = Goal::Values { tolerance: control.tolerance() };
    let Started { may_be_enough, data, .. } = match &mut term {
        Some(term) => start::with_term(problem, *term, is_warm, goal, control),
        None => T::start(problem, is_warm, goal, control),
    };
    // Only the data of weightless elements differ, so this is the same problem.
    let guessed =
        data.as_deref().zip(problem.signal.weights()).and_then(|(u, m)| Signal::weighted(u, m).ok());
    let (problem, term) =
        (&Problem { signal: guessed.unwrap_or(problem.signal), ..*problem }, term.as_deref());
    let forces = term.map(|term| term as &dyn Forces);
    let certify = |w: &[f64]| certificate::of_values(problem, forces, w, range, 0..w.len() as u32).evidence;
    // A stop may leave the values in breach of a hard constraint, which a constant never is.
    let feasible = |mut values: Vec<f64>, evidence: Evidence| {
        if evidence.objective().is_finite() {
            return (evidence, values);
        }
        let mean = values.iter().map(|value| value / values.len() as f64).sum();
        values.fill(mean);
        (certify(&values), values)
    };

    let stop = control.stopped();
    if may_be_enough || stop.is_some() {
        let values = values_of_dual(problem, forces, range);
        let evidence = certify(&values);
        let (evidence, values) = feasible(values, evidence);
        if stop.is_some() || control.accepts(evidence.objective(), evidence.gap()) {
            return Solution::new(values, evidence.report(stop));
        }
    }
    let finished = finish::denoise(problem, term, range, control);
    let (evidence, values) = feasible(finished.result, finished.evidence);
    Solution::new(values, finished.work.report(evidence, control.stopped()))
}

/// The values that the dual point leaves: wᵢ = uᵢ − drainᵢ / mᵢ, kept within the range.
fn values_of_dual<T: Topology>(
    problem: &Problem<'_, T>,
    forces: Option<&dyn Forces>,
    (low, high): (f64, f64),
) -> Vec<f64> {
    let values: Vec<AtomicU64> = defaults(problem.topology.size());
    map_ranges(values.len(), |nodes| {
        for node in nodes {
            let (i, outflow) = (node as usize, problem.topology.outflow(node, problem.flows));
            let drain = forces.map_or(outflow, |forces| forces.drain(node, Drain::new(outflow, 0.0)).net());
            let shift = if problem.signal.weight(i) > 0.0 { drain / problem.signal.weight(i) } else { 0.0 };
            values[i].set((problem.signal.values()[i] - shift).max(low).min(high));
        }
    });
    into_values(values)
}
