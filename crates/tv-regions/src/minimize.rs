//! The SFM problem from end to end.

use crate::bracket::{Bracket, count};
use rayon::prelude::*;
use sfm_concave::Regions;
use sfm_core::support::DisjointSets;
use sfm_core::validate::overflow;
use sfm_core::{Control, Error, SetFunction, SetSolution, Side, Signal, Status, validate};
use sfm_flow::with_topology;
use sfm_flow::{Piece, Shared};

use crate::check::{Check, Goal, Share, group};
use crate::edges::padded;
use crate::problem::{Graph, Problem};
use crate::profile::Projector;
use crate::{Edges, WarmStart, certificate};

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
    state: &mut WarmStart,
    control: Control<'_>,
) -> Result<SetSolution, Error> {
    validate::length("values", regions.size(), u.len())?;
    validate::lambda(lambda)?;
    edges.with_cut(u.len(), |cut| {
        let values = padded(u, cut.size());
        let signal = Signal::new(&values)?;
        let mut solution = with_topology!(cut.layout(), |topology| {
            state.adapt(topology, lambda, u.iter().copied());
            let mut flows = std::mem::take(&mut state.brackets);
            let problem = Problem::new(topology, regions, signal, lambda, state)?;
            let bracket = Bracket::find(&problem, cut, &mut flows, &control)?;
            let solution = solve(&problem, edges, &bracket, side, &control);
            state.brackets = flows;
            solution
        })?;
        solution.mask.truncate(u.len());
        Ok(solution)
    })
}

fn solve(
    problem: &Problem<'_, impl Graph>,
    edges: Edges<'_>,
    bracket: &Bracket,
    side: Side,
    control: &Control<'_>,
) -> Result<SetSolution, Error> {
    let (pieces, positions) = open_pieces(problem, bracket);
    let position = |element: u32| bracket.is_open(element as usize).then(|| positions[element as usize]);
    let solve_piece = |(piece, projector): &mut (Piece, Projector), elements: &Vec<u32>| {
        let mut regions: Vec<usize> =
            elements.iter().filter_map(|&i| problem.region_of(i as usize)).collect();
        regions.dedup();
        regions.sort_unstable();
        regions.dedup();
        let share = |region: usize| {
            let members = problem.regions.region(region).members();
            let ranks = count(members, &bracket.lower)..count(members, &bracket.upper);
            // Forces of zero keep the arithmetic exact where the data allow it.
            let forces = members.iter().filter_map(|&member| Some((0.0, position(member)?)));
            Share::new(problem.profile(region, ranks), forces.collect(), projector)
        };
        let mut check = Check::new(problem, elements, position, regions.into_iter().map(share).collect());
        let supply: Vec<f64> = elements
            .iter()
            .zip(&check.outflow)
            .map(|(&i, out)| problem.signal.values()[i as usize] - out)
            .collect();
        let (inside, finished) = check.minimize(&supply, Goal::Extreme(side), piece, control);
        check.store(problem, elements, position);
        (inside, finished, check.cuts)
    };
    let solved: Vec<_> = pieces.par_iter().map_init(Default::default, solve_piece).collect();

    let (mut mask, mut finished, mut cuts, mut checked) = (bracket.lower.clone(), true, 0, 0.0);
    for (elements, (inside, is_done, own_cuts)) in pieces.iter().zip(solved) {
        elements.iter().zip(inside).for_each(|(&element, inside)| mask[element as usize] = inside);
        (finished, cuts) = (finished && is_done, cuts.max(own_cuts));
        checked += own_cuts as f64 * elements.len() as f64 / problem.size() as f64;
    }
    edges.lift(&mut mask);
    let mut proof = certificate::of_set(problem, &mask, bracket);
    if !finished {
        let cautious = certificate::of_set(problem, &bracket.lower, bracket);
        if !proof.is_finite() || cautious.objective() < proof.objective() {
            mask.clone_from(&bracket.lower);
            edges.lift(&mut mask);
            proof = certificate::of_set(problem, &mask, bracket);
        }
    }
    if !proof.is_finite() {
        return Err(overflow());
    }
    let mut report = proof.report(if finished && proof.is_exact() {
        Status::Optimal
    } else {
        control.stopped().unwrap_or(Status::Tolerance)
    });
    (report.rounds, report.oracle_calls) = (bracket.cuts + cuts, bracket.cuts + cuts);
    report.oracle_complexity = (bracket.cuts as f64 + checked) / report.rounds.max(1) as f64;
    Ok(SetSolution::new(mask, report))
}

/// The connected pieces of the open elements, and each one's position in its piece. Fills the edges that
/// cross the bracket, and gives each decided element its mean force.
fn open_pieces(problem: &Problem<'_, impl Graph>, bracket: &Bracket) -> (Vec<Vec<u32>>, Vec<u32>) {
    let (size, mut sets) = (problem.size(), DisjointSets::new(problem.size()));
    let level =
        |element: u32| u8::from(bracket.lower[element as usize]) + u8::from(bracket.upper[element as usize]);
    problem.topology.for_each_edge(0..size as u32, problem.lambda, |arc, [ahead, behind]| {
        let (tail, head) = (level(arc.tail), level(arc.head));
        if tail != head {
            problem.dual.flows[arc.edge].set(if tail > head { ahead } else { -behind });
        } else if tail == 1 {
            sets.join(arc.tail, arc.head);
        }
    });
    for (members, profile) in problem.each_region().collect::<Vec<_>>() {
        let (inside, possible, mut first) =
            (count(members, &bracket.lower), count(members, &bracket.upper), None);
        let mean = |from: usize, to: usize| profile.gain(from, to) / (to - from) as f64;
        let (above, below) = (mean(0, inside), mean(possible, profile.len));
        for &member in members {
            match level(member) {
                1 => _ = sets.join(*first.get_or_insert(member), member),
                level => problem.dual.forces[member as usize].set(if level == 0 { below } else { above }),
            }
        }
    }
    let pieces = group(&mut sets, 0..size as u32, |first| bracket.is_open(first as usize));
    let mut positions = vec![0; size];
    for elements in &pieces {
        elements.iter().zip(0..).for_each(|(&element, position)| positions[element as usize] = position);
    }
    (pieces, positions)
}
