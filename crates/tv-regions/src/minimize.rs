//! The SFM problem from end to end.

use std::sync::atomic::AtomicU64;

use rayon::prelude::*;
use sfm_concave::Regions;
use sfm_core::support::DisjointSets;
use sfm_core::validate::overflow;
use sfm_core::{Control, Error, SetFunction, SetSolution, Side, Signal, validate};
use sfm_flow::{PieceSolver, Shared, Topology, defaults, with_topology};
use sfm_maxflow::Cut;

use crate::bracket::{Bracket, count};
use crate::certificate::Bracketed;
use crate::check::{Check, Goal, Share};
use crate::edges::padded;
use crate::problem::Problem;
use crate::profile::Projector;
use crate::{Edges, WarmStart};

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
            let problem = Problem::new(topology, regions, signal, lambda)?;
            let bracket = Bracket::find(&problem, cut, &mut state.brackets, &control)?;
            solve(&problem, (edges, cut), &bracket, side, &control)
        })?;
        solution.mask.truncate(u.len());
        Ok(solution)
    })
}

fn solve(
    problem: &Problem<'_, impl Topology>,
    (edges, cut): (Edges<'_>, &dyn Cut),
    bracket: &Bracket,
    side: Side,
    control: &Control<'_>,
) -> Result<SetSolution, Error> {
    let flows = &defaults(problem.topology.flow_count());
    let (pieces, positions) = open_pieces(problem, flows, bracket);
    let position = |element: u32| bracket.is_open(element as usize).then(|| positions[element as usize]);
    let solve_piece = |(piece, projector): &mut (PieceSolver, Projector), elements: &Vec<u32>| {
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
            Share::new(problem.profile(region, ranks), forces, projector).shortened()
        };
        let mut check =
            Check::new(problem, flows, elements, position, regions.into_iter().map(share).collect());
        check
            .supplies
            .iter_mut()
            .zip(elements)
            .for_each(|(supply, &i)| supply.add(problem.signal.values()[i as usize]));
        let (inside, finished) = check.minimize(Goal::Extreme(side), piece, projector, control);
        check.store(problem, flows, elements);
        (inside, finished, check.cuts)
    };
    let solved: Vec<_> = pieces.par_iter().map_init(Default::default, solve_piece).collect();

    let (mut mask, mut finished, mut cuts, mut checked) = (bracket.lower.clone(), true, 0, 0.0);
    for (elements, (inside, is_done, own_cuts)) in pieces.iter().zip(solved) {
        elements.iter().zip(inside).for_each(|(&element, inside)| mask[element as usize] = inside);
        (finished, cuts) = (finished && is_done, cuts.max(own_cuts));
        checked += own_cuts as f64 * elements.len() as f64 / problem.size() as f64;
    }
    let judge = |set: &[bool]| {
        let forces = Bracketed { problem, bracket, set };
        tv_cut::term::certify_set((cut, &forces), problem.signal, problem.lambda, flows, set)
    };
    let certify = |mask: &mut Vec<bool>| match (edges, judge(mask)) {
        // With the auxiliary nodes on their best sides, the cut's value is the true one.
        (Edges::Hypergraph(hypergraph), evidence) if !evidence.is_proof() => {
            *mask = hypergraph.lift(&mask[..hypergraph.size()], false);
            judge(mask)
        }
        (_, evidence) => evidence,
    };
    let mut evidence = certify(&mut mask);
    if !finished {
        let mut lower = bracket.lower.clone();
        let cautious = certify(&mut lower);
        if !evidence.gap().is_finite() || cautious.objective() < evidence.objective() {
            (mask, evidence) = (lower, cautious);
        }
        // Even a minimizer may not be the extreme one.
        evidence.doubt();
    }
    if !evidence.gap().is_finite() {
        return Err(overflow());
    }
    let mut report = evidence.report(control.stopped());
    (report.rounds, report.oracle_calls) = (bracket.cuts + cuts, bracket.cuts + cuts);
    report.oracle_complexity = (bracket.cuts as f64 + checked) / report.rounds.max(1) as f64;
    Ok(SetSolution::new(mask, report))
}

/// The connected pieces of the open elements, and each one's position in its piece. Fills the edges that
/// cross the bracket, and gives each decided element its mean force.
fn open_pieces(
    problem: &Problem<'_, impl Topology>,
    flows: &[AtomicU64],
    bracket: &Bracket,
) -> (Vec<Vec<u32>>, Vec<u32>) {
    let (size, mut sets) = (problem.size(), DisjointSets::new(problem.size()));
    let level =
        |element: u32| u8::from(bracket.lower[element as usize]) + u8::from(bracket.upper[element as usize]);
    problem.topology.for_each_edge(0..size as u32, problem.lambda, |arc, [ahead, behind]| {
        let (tail, head) = (level(arc.tail), level(arc.head));
        if tail != head {
            flows[arc.edge].set(if tail > head { ahead } else { -behind });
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
                level => problem.forces[member as usize].set(if level == 0 { below } else { above }),
            }
        }
    }
    let (mut pieces, mut piece_of, mut positions) =
        (Vec::<Vec<u32>>::new(), vec![0_u32; size], vec![0; size]);
    for element in (0..size).filter(|&element| bracket.is_open(element)) {
        let first = sets.find(element as u32) as usize;
        if first == element {
            piece_of[first] = pieces.len() as u32;
            pieces.push(Vec::new());
        }
        let piece = &mut pieces[piece_of[first] as usize];
        positions[element] = piece.len() as u32;
        piece.push(element as u32);
    }
    (pieces, positions)
}
