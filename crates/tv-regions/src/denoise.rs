//! The TV problem from end to end.

use sfm_concave::Regions;
use sfm_core::support::solution_range;
use sfm_core::validate::overflow;
use sfm_core::verdict::Evidence;
use sfm_core::{Control, Error, Progress, SetFunction, Signal, Solution, validate};
use sfm_flow::with_topology;

use crate::edges::padded;
use crate::finish::Finish;
use crate::problem::{Graph, Problem};
use crate::start::{Ranking, Start};
use crate::{Edges, WarmStart, certificate};

/// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w), where F is the cut of `edges` plus `regions`.
///
/// An element of weight zero gets one of the values that are best for f. Such weights need regions whose
/// functions are zero on the whole region, as the paper's is; other functions could pull without bound.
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
            let mut problem = Problem::new(topology, regions, signal, lambda)?;
            let mut start = Start::new(&problem);
            let step = |values: &[_], mobilities: &[_]| start.step(values, mobilities);
            let guess;
            (guess, problem.flows) =
                tv_cut::start_with_term(cut, signal, lambda, &mut state.flows, control, step)?;
            solve(&problem, edges, (guess, start.into_rankings(&problem.forces)), range, &control)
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
    (guess, rankings): (Vec<f64>, Vec<Ranking>),
    range: (f64, f64),
    control: &Control<'_>,
) -> Result<Solution, Error> {
    let certified = |values: Vec<f64>| certified(problem, edges, values, range);
    let suffices = |evidence: &Evidence| {
        control.stopped().is_some() || control.accepts(evidence.objective(), evidence.gap())
    };
    let may_suffice = control.tolerance().is_some() || control.stopped().is_some();
    let early = may_suffice.then(|| certified(guess.clone())).filter(|(_, evidence)| suffices(evidence));
    let (mut rounds, mut checked) = (0, 0);
    let (values, evidence) = early.unwrap_or_else(|| {
        let mut finish = Finish::new(problem, guess, rankings, control);
        while finish.round() && control.stopped().is_none() {
            control.notify(&Progress::new("exact finish", finish.rounds, finish.rounds));
        }
        (rounds, checked) = (finish.rounds, *finish.checked.get_mut());
        certified(finish.into_values())
    });
    if !evidence.gap().is_finite() {
        return Err(overflow());
    }
    let mut report = evidence.report(control.stopped());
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
) -> (Vec<f64>, Evidence) {
    values.iter_mut().for_each(|value| *value = value.max(range.0).min(range.1));
    let mut evidence = edges.certify(&mut values, |values| certificate::of_values(problem, values, range));
    if !evidence.gap().is_finite() {
        let mean = values.iter().map(|value| value / values.len() as f64).sum::<f64>();
        values.fill(mean.max(range.0).min(range.1));
        evidence = certificate::of_values(problem, &values, range);
    }
    if problem.regions.is_cut_like() {
        evidence.at_least(0.0);
    }
    (values, evidence)
}
