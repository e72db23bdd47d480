//! The exact finish: from any flows to optimal ones.
//!
//! Saturated edges are closed and their flows held fixed. Each connected *region* of the other edges is
//! then a TV problem of its own, which `divide` solves exactly. The result is optimal unless the values at
//! the ends of a closed edge contradict its flow. `merge` opens such edges, and the regions that this joins
//! are solved again. Every round raises the dual objective, so no state comes back.

mod divide;
mod merge;
mod regions;

use std::sync::atomic::{AtomicU32, AtomicU64};

use sfm_core::{Control, Progress};
use sfm_maxflow::engine::{Net, Topology, defaults};

use crate::denoise::Problem;

pub(crate) struct Finished {
    pub values: Vec<f64>,
    pub rounds: u64,
    /// Elements in the regions solved, over all rounds.
    pub checked: usize,
}

/// What the threads share. Each writes only to the regions that it solves.
struct Finish<'a, T: Topology> {
    problem: &'a Problem<'a, T>,
    control: &'a Control<'a>,
    net: Net<'a, T>,
    values: Vec<AtomicU64>,
    /// One more than a node of the same block, or zero before the node has a block. Between rounds these
    /// are the links of a union–find forest.
    labels: Vec<AtomicU32>,
}

pub(crate) fn denoise<T: Topology<Amount = f64>>(
    problem: &Problem<'_, T>,
    control: &Control<'_>,
) -> Finished {
    let _span = tracing::debug_span!("finish").entered();
    let size = problem.topology.size();
    let net = Net::new(problem.topology, problem.lambda, problem.flows);
    let finish = Finish { problem, control, net, values: defaults(size), labels: defaults(size) };
    finish.solve_all();
    let (mut rounds, mut checked) = (1, size);
    let mut contradictions = finish.contradictions(None);
    while !contradictions.is_empty() && control.stopped().is_none() {
        let _span = tracing::debug_span!("round", rounds, contradictions = contradictions.len()).entered();
        control.notify(&Progress::new("exact finish", rounds, rounds));
        let solved = finish.solve_regions(finish.merge(&contradictions, rounds));
        contradictions = finish.contradictions(Some(&solved));
        rounds += 1;
        checked += solved.len();
    }
    Finished { values: into_values(finish.values), rounds, checked }
}

/// Reuses the allocation.
pub(crate) fn into_values(cells: Vec<AtomicU64>) -> Vec<f64> {
    cells.into_iter().map(|cell| f64::from_bits(cell.into_inner())).collect()
}
