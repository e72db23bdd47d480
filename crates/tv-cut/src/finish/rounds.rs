//! The exact finish of a TV problem.
//!
//! Saturated edges are closed and their flows held fixed. Each connected *piece* of the other edges is
//! then a TV problem of its own, which `divide` solves exactly. The result is optimal unless the values at
//! the ends of a closed edge contradict its flow. `merge` opens such edges, and the pieces that this joins
//! are solved again. Every round raises the dual objective, so no state comes back.
//!
//! Where the numbers in a piece lie far apart, the large ones can round the small ones away. The certificate then
//! names the elements that do not balance, and a *repair* solves their blocks again, now apart from the others.

use std::sync::atomic::{AtomicU32, AtomicU64};

use sfm_core::{Control, Progress};
use sfm_flow::{Net, Topology, defaults};

use super::{Finished, Work};
use crate::certificate::{self, Certificate};
use crate::denoise::Problem;
use crate::parallel::into_values;
use crate::term::ExtraTerm;

/// Twice as many as it takes `merge` to open everything.
const MOST_ROUNDS: u64 = 80;
/// An earlier solution is mended if at most one element in this many is out of balance.
const FEW: usize = 64;
/// Each repair parts scales that lie some 10¹⁵ apart, or more.
const MOST_REPAIRS: u32 = 12;

/// What the threads share. Each writes only to the pieces that it solves.
pub(super) struct Finish<'a, T: Topology> {
    pub problem: &'a Problem<'a, T>,
    pub term: Option<&'a dyn ExtraTerm>,
    pub control: &'a Control<'a>,
    /// Bounds on the solution.
    pub range: (f64, f64),
    /// Whether a certificate has failed, so that every sum is now made with care.
    pub is_repairing: bool,
    pub net: Net<'a, T>,
    pub values: Vec<AtomicU64>,
    /// One more than a node of the same block, or zero before the node has a block. Between rounds these
    /// are the links of a union–find forest.
    pub labels: Vec<AtomicU32>,
}

impl<'a, T: Topology> Finish<'a, T> {
    /// All edges are closed, and no node has a label.
    pub fn new(
        problem: &'a Problem<'a, T>,
        term: Option<&'a dyn ExtraTerm>,
        values: Vec<AtomicU64>,
        range: (f64, f64),
        control: &'a Control<'a>,
    ) -> Self {
        let (net, labels) =
            (Net::new(problem.topology, problem.lambda, problem.flows), defaults(values.len()));
        Self { problem, term, control, range, is_repairing: false, net, values, labels }
    }
}

pub(crate) fn denoise<T: Topology>(
    problem: &Problem<'_, T>,
    term: Option<&dyn ExtraTerm>,
    range: (f64, f64),
    control: &Control<'_>,
) -> Finished<Vec<f64>> {
    let _span = tracing::debug_span!("finish").entered();
    let size = problem.topology.size();
    let finish = Finish::new(problem, term, defaults(size), range, control);
    finish.solve_all();
    complete(finish, Work::first_round(size, size))
}

/// The finish from the `values` and flows of an earlier solve, unless they leave many elements out of balance. It
/// solves only the blocks of those elements again, and the blocks that this comes to contradict.
pub(crate) fn resume<T: Topology>(
    problem: &Problem<'_, T>,
    values: Vec<AtomicU64>,
    range: (f64, f64),
    control: &Control<'_>,
) -> Option<Finished<Vec<f64>>> {
    let (_span, size) = (tracing::debug_span!("finish").entered(), values.len());
    let faults = certificate::of_values(problem, None, &values[..], range, 0..size as u32).faults;
    (faults.len() <= size / FEW).then(|| {
        let finish = Finish::new(problem, None, values, range, control);
        let checked = finish.solve_pieces(&finish.reopen(&faults)).len();
        complete(finish, Work::first_round(size, checked))
    })
}

/// The rounds after the first.
fn complete<T: Topology>(mut finish: Finish<'_, T>, mut work: Work) -> Finished<Vec<f64>> {
    let Finish { problem, term, control, range, .. } = finish;
    let size = problem.topology.size();
    let examine = |finish: &Finish<'_, T>, changed: Option<&[u32]>| {
        let ties = term.map_or_else(Vec::new, |term| term.contradictions(&finish.values, changed));
        (finish.contradictions(changed), ties)
    };
    let ((mut contradictions, mut ties), mut repairs) = (examine(&finish, None), 0);
    let evidence = loop {
        let rounds = work.rounds;
        let may_go_on = rounds < MOST_ROUNDS && control.stopped().is_none();
        let seeds = if may_go_on && contradictions.len() + ties.len() > 0 {
            finish.merge(&contradictions, &ties, rounds)
        } else {
            let Certificate { evidence, faults } = certificate::of_values(
                problem,
                term.map(|term| term as _),
                &finish.values[..],
                range,
                0..size as u32,
            );
            if faults.is_empty() || !may_go_on || repairs == MOST_REPAIRS {
                break evidence;
            }
            tracing::debug!(faults = faults.len());
            (finish.is_repairing, repairs) = (true, repairs + 1);
            finish.reopen(&faults)
        };
        let _span = tracing::debug_span!("round", rounds, contradictions = contradictions.len()).entered();
        control.notify(&Progress::new("exact finish", rounds, rounds));
        let solved = finish.solve_pieces(&seeds);
        (contradictions, ties) = examine(&finish, Some(&solved));
        work.add_round(solved.len());
    };
    Finished { result: into_values(finish.values), evidence, work }
}

#[cfg(test)]
mod tests {
    use sfm_core::Signal;
    use sfm_flow::Shared;
    use sfm_flow::with_topology;
    use sfm_maxflow::{Cut, Grid};

    use super::*;

    /// A good start leaves little to merge, so this one saturates edges at random.
    #[test]
    fn any_flows_are_finished() {
        let mut state = 1_u64;
        let mut dice = |sides: u64| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            ((state >> 33) % sides) as f64
        };
        let mut most_rounds = 0;
        for (shape, lambda) in [([1, 3000], 400.0), ([40, 50], 1.0), ([40, 50], 20.0), ([100, 130], 6.0)] {
            let size = shape[0] * shape[1];
            let u: Vec<f64> = (0..size).map(|i| (i % shape[1]) as f64 / 8.0 + dice(10)).collect();
            let m: Vec<f64> = (0..size).map(|_| dice(8)).collect();
            let grid = Grid::new(&shape).unwrap();
            for signal in [Signal::new(&u).unwrap(), Signal::weighted(&u, &m).unwrap()] {
                with_topology!(grid.layout(), |topology| {
                    let flows: Vec<AtomicU64> = defaults(topology.flow_count());
                    topology
                        .edges()
                        .for_each(|arc| flows[arc.edge].set(lambda * (dice(5) - 2.0).clamp(-1.0, 1.0)));
                    let problem = Problem { topology, signal, lambda, flows: &flows };
                    let finished =
                        denoise(&problem, None, certificate::data_range(signal), &Control::default());
                    let evidence = finished.evidence;
                    assert!(
                        evidence.is_proof() && evidence.gap() <= 1e-13 * evidence.objective(),
                        "{evidence:?}"
                    );
                    most_rounds = most_rounds.max(finished.work.rounds);
                });
            }
        }
        assert!((8..20).contains(&most_rounds), "{most_rounds}");
    }
}
