//! The TV problem from end to end.

use sfm_concave::Regions;
use sfm_core::support::solution_range;
use sfm_core::validate::overflow;
use sfm_core::{Control, Error, Progress, SetFunction, Signal, Solution, Status, validate};
use sfm_flow::with_topology;

use crate::certificate::{self, Certificate};
use crate::edges::padded;
use crate::finish::Finish;
use crate::problem::{Graph, Problem};
use crate::start::Start;
use crate::{Edges, WarmStart};

/// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w), where F is the cut of `edges` plus `regions`.
///
/// An element of weight zero gets one of the values that are best for f. Such weights need regions whose
/// functions are zero on the whole region, as the paper's is; other functions could pull without bound.
/// Weights more than about 12 digits apart can end in [`Status::Tolerance`], with a true gap.
///
/// ```
/// use sfm_core::{Control, Signal};
/// use tv_regions::{Edges, WarmStart};
///
/// let regions = sfm_concave::Regions::from_labels(&[0, 0, 0], 1.0)?;
/// let signal = Signal::weighted(&[0.0, 1.0, 9.0], &[1.0, 1.0, 2.0])?;
/// let solution = tv_regions::denoise(Edges::None, &regions, signal, 1.0, &mut WarmStart::default(), Control::default())?;
/// assert_eq!(solution.values, [1.5, 1.5, 8.0]);
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn denoise(
    edges: Edges<'_>,
    regions: &Regions,
    signal: Signal<'_>,
    lambda: f64,
    state: &mut WarmStart,
    control: Control<'_>,
) -> Result<Solution, Error> {
    let size = signal.values().len();
    validate::length("values", regions.size(), size)?;
    validate::lambda(lambda)?;
    let range = range(regions, signal, lambda)?;
    edges.with_cut(size, |cut| {
        let values = padded(signal.values(), cut.size());
        let ones = vec![1.0; if cut.size() > size { size } else { 0 }];
        let weights =
            signal.weights().or((cut.size() > size).then_some(&ones)).map(|m| padded(m, cut.size()));
        let signal =
            weights.as_deref().map_or_else(|| Signal::new(&values), |m| Signal::weighted(&values, m))?;
        let mut solution = with_topology!(cut.layout(), |topology| {
            state.adapt(topology, lambda, (0..size).map(|i| signal.weight(i) * values[i]));
            solve(&Problem::new(topology, regions, signal, lambda, state)?, edges, range, &control)
        })?;
        solution.values.truncate(size);
        Ok(solution)
    })
}

/// Bounds on some solution. A cut only pulls values together, so the regions alone decide.
fn range(regions: &Regions, signal: Signal<'_>, lambda: f64) -> Result<(f64, f64), Error> {
    if regions.is_cut_like() {
        return Ok(solution_range(signal, lambda, None));
    } else if let Some(index) = (0..regions.size()).find(|&i| signal.weight(i) == 0.0) {
        let reason = format!(
            "the one at index {index} is zero, but a region's function is not zero on the whole region"
        );
        return Err(Error::invalid("weights", reason));
    }
    let (mut lower, mut upper) = (vec![0.0; regions.size()], vec![0.0; regions.size()]);
    regions.marginal_bounds(&mut lower, &mut upper);
    Ok(solution_range(signal, lambda, Some((&lower, &upper))))
}

fn solve(
    problem: &Problem<'_, impl Graph>,
    edges: Edges<'_>,
    range: (f64, f64),
    control: &Control<'_>,
) -> Result<Solution, Error> {
    let certified = |values: Vec<f64>| certified(problem, edges, values, range);
    let accepts = |proof: &Certificate| control.accepts(proof.objective(), proof.gap);
    let mut early = None;
    let start = Start::run(problem, control, |values| {
        early = control.tolerance().map(|_| certified(values.to_vec())).filter(|(_, proof)| accepts(proof));
        early.is_some()
    });
    if early.is_none() && control.stopped().is_some() {
        early = Some(certified(start.values.clone()));
    }
    let (mut rounds, mut checked, mut finished) = (0, 0, false);
    let (values, proof) = early.unwrap_or_else(|| {
        let mut finish = Finish::new(problem, start, control);
        while finish.round() && control.stopped().is_none() {
            control.notify(&Progress::new("exact finish", finish.rounds, finish.rounds));
        }
        (rounds, checked, finished) = (finish.rounds, *finish.checked.get_mut(), control.stopped().is_none());
        certified(finish.into_values())
    });
    if !proof.is_finite() {
        return Err(overflow());
    }
    let stop = control.stopped().filter(|_| !accepts(&proof));
    let mut report = proof.report(if finished && proof.is_exact() {
        Status::Optimal
    } else {
        stop.unwrap_or(Status::Tolerance)
    });
    (report.rounds, report.oracle_calls) = (rounds, rounds);
    report.oracle_complexity = checked as f64 / (values.len() as f64 * rounds as f64).max(1.0);
    Ok(Solution::new(values, report))
}

/// Certifies `values`, or a constant if a stop has left them in breach of a hard constraint.
fn certified(
    problem: &Problem<'_, impl Graph>,
    edges: Edges<'_>,
    mut values: Vec<f64>,
    range: (f64, f64),
) -> (Vec<f64>, Certificate) {
    values.iter_mut().for_each(|value| *value = value.max(range.0).min(range.1));
    edges.lift(&mut values);
    let mut proof = certificate::of_values(problem, &values, range);
    if !proof.is_finite() {
        let mean = values.iter().map(|value| value / values.len() as f64).sum::<f64>();
        values.fill(mean.max(range.0).min(range.1));
        proof = certificate::of_values(problem, &values, range);
    }
    if problem.regions.is_cut_like() {
        // The optimum is not negative, so the objective is a gap too.
        proof.gap = proof.gap.min(proof.objective());
    }
    (values, proof)
}
