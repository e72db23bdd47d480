//! The exact finish of a TV problem.
//!
//! Saturated edges are closed and their flows held fixed. Each connected *region* of the other edges is
//! then a TV problem of its own, which `divide` solves exactly. The result is optimal unless the values at
//! the ends of a closed edge contradict its flow. `merge` opens such edges, and the regions that this joins
//! are solved again. Every round raises the dual objective, so no state comes back.

use std::sync::atomic::{AtomicU32, AtomicU64};

use sfm_core::{Control, Progress};
use sfm_maxflow::engine::{Net, Topology, defaults};

use super::{Finished, Work};
use crate::denoise::Problem;

/// What the threads share. Each writes only to the regions that it solves.
pub(super) struct Finish<'a, T: Topology> {
    pub problem: &'a Problem<'a, T>,
    pub control: &'a Control<'a>,
    pub net: Net<'a, T>,
    pub values: Vec<AtomicU64>,
    /// One more than a node of the same block, or zero before the node has a block. Between rounds these
    /// are the links of a union–find forest.
    pub labels: Vec<AtomicU32>,
}

pub(crate) fn denoise<T: Topology<Amount = f64>>(
    problem: &Problem<'_, T>,
    control: &Control<'_>,
) -> Finished<Vec<f64>> {
    let _span = tracing::debug_span!("finish").entered();
    let size = problem.topology.size();
    let net = Net::new(problem.topology, problem.lambda, problem.flows);
    let finish = Finish { problem, control, net, values: defaults(size), labels: defaults(size) };
    finish.solve_all();
    let mut work = Work::first_round(size);
    let mut contradictions = finish.contradictions(None);
    while !contradictions.is_empty() && control.stopped().is_none() {
        let rounds = work.rounds;
        let _span = tracing::debug_span!("round", rounds, contradictions = contradictions.len()).entered();
        control.notify(&Progress::new("exact finish", rounds, rounds));
        let solved = finish.solve_regions(finish.merge(&contradictions, rounds));
        contradictions = finish.contradictions(Some(&solved));
        work.add_round(solved.len());
    }
    Finished { result: into_values(finish.values), work }
}

/// Reuses the allocation.
pub(crate) fn into_values(cells: Vec<AtomicU64>) -> Vec<f64> {
    cells.into_iter().map(|cell| f64::from_bits(cell.into_inner())).collect()
}
