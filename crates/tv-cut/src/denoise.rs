//! The TV problem from end to end.

use std::sync::atomic::AtomicU64;

use sfm_core::verdict::Evidence;
use sfm_core::{Control, Error, Signal, Solution, validate};
use sfm_flow::with_topology;
use sfm_flow::{Shared, Topology, defaults};
use sfm_maxflow::Cut;

use crate::certificate;
use crate::parallel::{into_values, map_ranges, on_pool};
use crate::start::{Goal, Start, Started};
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
    let solution = on_pool(cut.size(), || {
        let range = certificate::data_range(signal);
        with_topology!(cut.layout(), |topology| {
            let heaviest = signal.weights().map_or(1.0, |masses| masses.iter().copied().fold(0.0, f64::max));
            let is_warm = flows.adapt(topology, lambda, heaviest * (range.1 - range.0));
            solve(&Problem { topology, signal, lambda, flows: flows.cells() }, is_warm, range, &control)
        })
    });
    if !(solution.report.objective.is_finite() && solution.report.gap.is_finite()) {
        *flows = WarmStart::default();
        return Err(validate::overflow());
    }
    Ok(solution)
}

/// A problem together with the flows that every step works on.
pub(crate) struct Problem<'a, T> {
    pub topology: &'a T,
    pub signal: Signal<'a>,
    pub lambda: f64,
    pub flows: &'a [AtomicU64],
}

fn solve<T: Topology<Amount = f64> + Start>(
    problem: &Problem<'_, T>,
    is_warm: bool,
    range: (f64, f64),
    control: &Control<'_>,
) -> Solution {
    let goal = Goal::Values { tolerance: control.tolerance() };
    let Started { may_be_enough, data, .. } = T::start(problem, is_warm, goal, control);
    // Only the data of weightless elements differ, so this is the same problem.
    let guessed =
        data.as_deref().zip(problem.signal.weights()).and_then(|(u, m)| Signal::weighted(u, m).ok());
    let problem = &Problem { signal: guessed.unwrap_or(problem.signal), ..*problem };

    let stop = control.stopped();
    if may_be_enough || stop.is_some() {
        let values = values_of_flows(problem, range);
        let evidence = certify(problem, &values, range);
        let (values, evidence) = feasible(problem, values, evidence, range);
        if stop.is_some() || control.accepts(evidence.objective(), evidence.gap()) {
            return Solution::new(values, evidence.report(stop));
        }
    }
    let finished = finish::denoise(problem, range, control);
    let (values, evidence) = feasible(problem, finished.result, finished.evidence, range);
    Solution::new(values, finished.work.report(evidence, control.stopped()))
}

fn certify<T: Topology<Amount = f64>>(problem: &Problem<'_, T>, w: &[f64], range: (f64, f64)) -> Evidence {
    certificate::of_values(problem, w, range, 0..w.len() as u32).evidence
}

/// The values that the flows leave: wᵢ = uᵢ − outflowᵢ / mᵢ, kept within the range of the data.
fn values_of_flows<T: Topology<Amount = f64>>(problem: &Problem<'_, T>, (low, high): (f64, f64)) -> Vec<f64> {
    let values: Vec<AtomicU64> = defaults(problem.topology.size());
    map_ranges(values.len(), |nodes| {
        for node in nodes {
            let (i, outflow) = (node as usize, problem.topology.outflow(node, problem.flows));
            let weight = problem.signal.weight(i);
            let shift = if weight > 0.0 { outflow / weight } else { 0.0 };
            values[i].set((problem.signal.values()[i] - shift).max(low).min(high));
        }
    });
    into_values(values)
}

/// `values`, or a constant if a stop has left them in breach of a hard constraint.
fn feasible<T: Topology<Amount = f64>>(
    problem: &Problem<'_, T>,
    mut values: Vec<f64>,
    mut evidence: Evidence,
    range: (f64, f64),
) -> (Vec<f64>, Evidence) {
    if !evidence.objective().is_finite() {
        let mean = values.iter().map(|value| value / values.len() as f64).sum();
        values.fill(mean);
        evidence = certify(problem, &values, range);
    }
    evidence.at_least(0.0);
    (values, evidence)
}
