//! The SFM problem from end to end.

use rayon::prelude::*;
use sfm_concave::Regions;
use sfm_core::{Control, Error, SetFunction, SetSolution, Side, Signal, Status, validate};
use sfm_maxflow::engine::Piece;
use sfm_maxflow::with_topology;

use crate::check::{Check, Goal, Share};
use crate::edges::padded;
use crate::problem::{Graph, Problem, overflow};
use crate::profile::Projector;
use crate::{Edges, State, certificate};

/// Minimizes λ·F(A) − u(A), where F is the cut of `edges` plus `regions`.
///
/// ```
/// use sfm_core::{Control, Side};
///
/// let chain = sfm_maxflow::Grid::new(&[4])?;
/// let regions = sfm_concave::Regions::from_labels(&[0, 0, 1, 1], 2.0)?;
/// let (u, state) = ([5.0, -1.0, 1.0, -6.0], &mut Default::default());
/// let cut = tv_regions::minimize((&chain).into(), &regions, &u, 1.0, Side::Smallest, state, Control::default())?;
/// assert_eq!((cut.mask, cut.report.objective), (vec![true, true, false, false], -3.0));
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn minimize(
    edges: Edges<'_>,
    regions: &Regions,
    u: &[f64],
    lambda: f64,
    side: Side,
    state: &mut State,
    control: Control<'_>,
) -> Result<SetSolution, Error> {
    validate::length("values", regions.size(), u.len())?;
    validate::lambda(lambda)?;
    edges.with_cut(u.len(), |cut| {
        let values = padded(u, cut.size());
        let signal = Signal::new(&values)?;
        let mut solution = with_topology!(cut.layout(), |topology| {
            state.adapt(topology, lambda, u.iter().copied());
            solve(&Problem::new(topology, regions, signal, lambda, state)?, edges, side, &control)
        })?;
        solution.mask.truncate(u.len());
        Ok(solution)
    })
}

fn solve(
    problem: &Problem<'_, impl Graph>,
    edges: Edges<'_>,
    side: Side,
    control: &Control<'_>,
) -> Result<SetSolution, Error> {
    let elements: Vec<u32> = (0..problem.size() as u32).collect();
    let shares = problem.each_region().map_init(Projector::default, |projector, (members, profile)| {
        Share::new(profile, members.iter().map(|&member| (0.0, member)).collect(), projector)
    });
    let mut check = Check::new(problem, &elements, Some, shares.collect());
    let (mut mask, finished) =
        check.minimize(problem.signal.values(), Goal::Extreme(side), &mut Piece::default(), control);
    check.store(problem, &elements, Some);
    edges.lift(&mut mask);
    let mut proof = certificate::of_set(problem, &mask);
    if !finished && proof.objective() > 0.0 {
        mask.fill(false);
        proof = certificate::of_set(problem, &mask);
    }
    if !proof.is_finite() {
        return Err(overflow());
    }
    let mut report = proof.report(if finished && proof.is_exact() {
        Status::Optimal
    } else {
        control.stopped().unwrap_or(Status::Tolerance)
    });
    (report.rounds, report.oracle_calls, report.oracle_complexity) = (check.cuts, check.cuts, 1.0);
    Ok(SetSolution::new(mask, report))
}
