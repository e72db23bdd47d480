//! The minimum cut from end to end.

use std::cell::LazyCell;

use sfm_core::verdict::Evidence;
use sfm_core::{Control, Error, ROUNDING, Report, SetSolution, Side, Signal, validate};
use sfm_flow::with_topology;
use sfm_flow::{Amount, Arc, Shared, Topology};
use sfm_maxflow::{Cut, MaxFlow, Network};

use crate::denoise::Problem;
use crate::parallel::{map_ranges, on_pool};
use crate::start::{Goal, Start};
use crate::{WarmStart, certificate, finish};

/// With flows up to this size, the errors that the finish lets pass are far below 1.
const WHOLE_FLOWS: f64 = (1_u64 << 40) as f64;
/// Flows this much larger than the data threaten to round it away.
const DROWNING: f64 = (1 << 24) as f64;
/// Earlier flows need no first-order start if they leave at most one leak for this many elements.
const FEW_LEAKS: usize = 1024;
/// Up to this size exact arithmetic is cheap enough to protect the very smallest value.
const SMALL: usize = 1 << 16;

/// Minimizes λ·F(A) − u(A), where F is `cut`.
///
/// With whole numbers the result is exact. With others it is so up to rounding, and sets whose values
/// differ only by rounding count as tied. `flows` is the start, and a start for the next solve afterwards.
///
/// ```
/// use sfm_core::{Control, Side};
///
/// let (chain, u) = (sfm_maxflow::Grid::new(&[3])?, [3.0, 0.0, -3.0]);
/// let cut = tv_cut::minimize(&chain, &u, 1.0, Side::Largest, &mut Default::default(), Control::default())?;
/// assert_eq!((cut.mask, cut.report.objective), (vec![true, true, false], -2.0));
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn minimize(
    cut: &dyn Cut,
    u: &[f64],
    lambda: f64,
    side: Side,
    flows: &mut WarmStart,
    control: Control<'_>,
) -> Result<SetSolution, Error> {
    validate::length("values", cut.size(), u.len())?;
    validate::lambda(lambda)?;
    on_pool(u.len(), || solve_checked(cut, u, lambda, side, flows, control))
}

fn solve_checked(
    cut: &dyn Cut,
    u: &[f64],
    lambda: f64,
    side: Side,
    flows: &mut WarmStart,
    control: Control<'_>,
) -> Result<SetSolution, Error> {
    let signal = Signal::new(u)?;
    let sizes = Sizes::of(u);
    if sizes.total.is_infinite() {
        return Err(validate::overflow());
    }
    with_topology!(cut.layout(), |topology| {
        let is_warm = flows.adapt(topology, lambda, sizes.total);
        let problem = Problem { topology, signal, lambda, flows: flows.cells() };
        let solution = solve(&problem, is_warm, side, &control);
        // Only the flows are ever added up, so a huge value that they cannot carry off does no harm.
        let largest = LazyCell::new(|| finish::largest_flow(problem.flows));
        let exceeds = |limit: f64| sizes.total > limit && *largest > limit;
        let is_whole = || u.iter().all(|u| u.fract() == 0.0) && cut.is_integer_valued(lambda);
        let is_doubtful = !solution.report.is_optimal()
            || exceeds(DROWNING * sizes.fine)
            || (exceeds(WHOLE_FLOWS) && is_whole());
        match is_doubtful.then(|| control.stopped()) {
            None => Ok(solution),
            Some(None) => solve_in_integers(&problem, side, control),
            Some(stop) => {
                // With no time left to settle the doubt, the gap has to cover it.
                let Report { objective, gap, .. } = solution.report;
                let hidden = ROUNDING * *largest * problem.flows.len() as f64;
                let evidence = Evidence::bound(objective, gap + hidden);
                Ok(SetSolution::new(solution.mask, evidence.report(stop)))
            }
        }
    })
}

struct Sizes {
    /// Σ|u|.
    total: f64,
    /// The size of value that has to be told from zero: the least, or in a large problem a typical one.
    fine: f64,
}

impl Sizes {
    fn of(u: &[f64]) -> Self {
        let part = |nodes: std::ops::Range<u32>| {
            let values = u[nodes.start as usize..nodes.end as usize].iter().map(|u| u.abs());
            values.fold((0.0, 0, 0), |(total, exponents, count), size| {
                (total + size, exponents + (size.to_bits() >> 52), count + u64::from(size > 0.0))
            })
        };
        let (total, exponents, count) =
            map_ranges(u.len(), part).into_iter().fold((0.0, 0, 0), |a, b| (a.0 + b.0, a.1 + b.1, a.2 + b.2));
        let fine = if u.len() <= SMALL {
            u.iter().map(|u| u.abs()).filter(|&size| size > 0.0).fold(f64::INFINITY, f64::min)
        } else {
            f64::from_bits((exponents / count.max(1)) << 52)
        };
        Self { total, fine }
    }
}

fn solve<T: Topology + Start>(
    problem: &Problem<'_, T>,
    is_warm: bool,
    side: Side,
    control: &Control<'_>,
) -> SetSolution {
    let finish = |most_leaks: usize| finish::minimize(problem, side, most_leaks, control);
    let finished =
        is_warm.then(|| finish(problem.topology.size() / FEW_LEAKS)).flatten().unwrap_or_else(|| {
            T::start(problem, is_warm, Goal::Signs, control);
            finish(usize::MAX).expect("any number of leaks will do")
        });
    let (mut mask, mut evidence) = (finished.result, finished.evidence);
    prefer_empty(problem, &mut mask, &mut evidence);
    SetSolution::new(mask, finished.work.report(evidence, control.stopped()))
}

/// A stop can leave a set that is worse than the empty one.
fn prefer_empty<T: Topology>(problem: &Problem<'_, T>, mask: &mut [bool], evidence: &mut Evidence) {
    if !evidence.is_proof() && !(..=0.0).contains(&evidence.objective()) {
        mask.fill(false);
        *evidence = certificate::of_set(problem, None, &*mask, 0..mask.len() as u32).evidence;
        evidence.doubt();
    }
}

/// The slower way that rounds nothing. It leaves its flows in the problem.
fn solve_in_integers<T: Topology>(
    problem: &Problem<'_, T>,
    side: Side,
    control: Control<'_>,
) -> Result<SetSolution, Error> {
    let (topology, u) = (problem.topology, problem.signal.values());
    let (source, sink) = (u.len(), u.len() + 1);
    let terminal =
        u.iter().enumerate().map(|(i, &u)| if u > 0.0 { (source, i, u) } else { (i, sink, u.abs()) });
    let capacity = |arc: Arc| topology.weight(arc).scaled(problem.lambda);
    let arcs = topology.edges().flat_map(|arc| [arc, arc.opposite()]);
    let inner = arcs.map(|arc| (arc.tail as usize, arc.head as usize, capacity(arc)));
    let MaxFlow { cut: SetSolution { mut mask, report, .. }, flows, .. } =
        Network::new(u.len() + 2, source, sink, inner.chain(terminal))?.max_flow(side, control)?;
    mask.truncate(u.len());
    for (arc, &[ahead, back]) in topology.edges().zip(flows.as_chunks().0) {
        problem.flows[arc.edge].set(ahead - back);
    }
    let mut evidence = certificate::of_set(problem, None, &mask[..], 0..u.len() as u32).evidence;
    if report.is_optimal() {
        // The network's own certificate has no rounding in it.
        return Ok(SetSolution::new(mask, report.restated(evidence.objective())));
    }
    evidence.doubt();
    prefer_empty(problem, &mut mask, &mut evidence);
    Ok(SetSolution::new(mask, report.revised(evidence)))
}
