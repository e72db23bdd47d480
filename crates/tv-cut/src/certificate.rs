//! The evidence for a result: its values and the flows, edge by edge and element by element.
//!
//! Nothing that the solver kept on the way is used, and `sfm_core::verdict` does the judging.

use std::ops::Range;
use std::sync::atomic::AtomicU64;

use sfm_core::Signal;
use sfm_core::verdict::{BATCH, Batch, Drains, Evidence, filled, set_bits};
use sfm_flow::{Arc, EdgeBatch, Heights, Topology, stretches};

use crate::denoise::Problem;
use crate::parallel::{map_ranges, vectorized};
use crate::term::Forces;

/// Edges and then elements are taken in stretches of this many nodes, which stay in cache between the two.
const STRETCH: u32 = 2048;

#[derive(Debug, Clone, Default)]
pub(crate) struct Certificate {
    pub evidence: Evidence,
    /// The elements that do not balance.
    pub faults: Vec<u32>,
}

/// The least and greatest value of positive weight. Some solution lies between them.
pub(crate) fn data_range(signal: Signal<'_>) -> (f64, f64) {
    let widest = |(low, high): (f64, f64), (a, b): (f64, f64)| {
        (if a < low { a } else { low }, if b > high { b } else { high })
    };
    let empty = (f64::INFINITY, f64::NEG_INFINITY);
    let parts = map_ranges(signal.values().len(), |nodes| {
        let weighted = (nodes.start as usize..nodes.end as usize).filter(|&i| signal.weight(i) > 0.0);
        weighted.map(|i| (signal.values()[i], signal.values()[i])).fold(empty, widest)
    });
    let range = parts.into_iter().fold(empty, widest);
    if range == empty { (0.0, 0.0) } else { range }
}

/// The share of `nodes`, and of the edges that start there, in the certificate of a TV result. The problem
/// has a solution within `range`.
pub(crate) fn of_values<T: Topology>(
    problem: &Problem<'_, T>,
    forces: Option<&dyn Forces>,
    values: &(impl Heights + ?Sized),
    range: (f64, f64),
    nodes: Range<u32>,
) -> Certificate {
    gathered(problem, forces, nodes, values, Some(range))
}

/// The same for a set.
pub(crate) fn of_set<T: Topology>(
    problem: &Problem<'_, T>,
    forces: Option<&dyn Forces>,
    set: &(impl Heights + ?Sized),
    nodes: Range<u32>,
) -> Certificate {
    gathered(problem, forces, nodes, set, None)
}

/// Without a `range`, the heights are those of a set.
fn gathered<T: Topology>(
    problem: &Problem<'_, T>,
    forces: Option<&dyn Forces>,
    all: Range<u32>,
    heights: &(impl Heights + ?Sized),
    range: Option<(f64, f64)>,
) -> Certificate {
    let _span = tracing::debug_span!("certificate").entered();
    let evidence = forces.map_or_else(Evidence::default, |forces| forces.evidence(&|node| heights.at(node)));
    let parts = map_ranges(all.len(), |part| {
        let (mut evidence, mut faults) = (Evidence::default(), Vec::new());
        for nodes in stretches(all.start + part.start..all.start + part.end, STRETCH) {
            let judge = |edges: &EdgeBatch| judge_edges(edges, &mut evidence);
            problem.topology.for_each_batch(nodes.clone(), problem.lambda, problem.flows, heights, judge);
            for nodes in stretches(nodes, BATCH as u32) {
                let mut own = [0.0; BATCH];
                heights.copy_to(nodes.start, &mut own[..nodes.len()]);
                let mut drains = drains(problem, nodes.clone());
                if let Some(forces) = forces {
                    nodes
                        .clone()
                        .enumerate()
                        .for_each(|(k, node)| drains.set(k, forces.drain(node, drains.get(k))));
                }
                let failed =
                    judge_elements(problem.signal, nodes.clone(), &own, &drains, range, &mut evidence);
                faults.extend(set_bits(failed).map(|k| nodes.start + k as u32));
            }
        }
        Certificate { evidence, faults }
    });
    parts.into_iter().fold(Certificate { evidence, faults: Vec::new() }, |mut sum, part| {
        sum.faults.extend(part.faults);
        Certificate { evidence: sum.evidence + part.evidence, ..sum }
    })
}

// These are compiled once for each instruction set, and so are kept apart from the generic loops.

/// What the flows take from a batch of nodes.
#[inline(never)]
fn drains<T: Topology>(problem: &Problem<'_, T>, nodes: Range<u32>) -> Drains {
    vectorized(
        #[inline(always)]
        || problem.topology.drains(nodes, problem.flows),
    )
}

fn judge_edges(EdgeBatch { flows, capacities, heights, .. }: &EdgeBatch, evidence: &mut Evidence) {
    vectorized(
        #[inline(always)]
        || evidence.edges(flows, capacities.each_ref(), heights.each_ref()),
    );
}

fn judge_elements(
    signal: Signal<'_>,
    nodes: Range<u32>,
    heights: &Batch,
    drains: &Drains,
    range: Option<(f64, f64)>,
    evidence: &mut Evidence,
) -> u64 {
    let (nodes, mut spare) = (nodes.start as usize..nodes.end as usize, [None; 2]);
    let [for_data, for_weights] = &mut spare;
    let data = filled(&signal.values()[nodes.clone()], for_data);
    let weights = signal.weights().map(|weights| filled(&weights[nodes], for_weights));
    vectorized(
        #[inline(always)]
        || match range {
            Some(range) => evidence.elements(
                [data, heights],
                weights,
                #[inline(always)]
                |k| drains.get(k),
                range,
            ),
            None => evidence.members(
                data,
                heights,
                #[inline(always)]
                |k| drains.get(k),
            ),
        },
    )
}

impl<T: Topology> Problem<'_, T> {
    /// Visits the edges that start at `nodes` and could carry more from their higher end to their lower.
    pub fn edges_with_room_downhill(
        &self,
        nodes: Range<u32>,
        heights: &[AtomicU64],
        mut visit: impl FnMut(Arc),
    ) {
        self.topology.for_each_batch(nodes, self.lambda, self.flows, heights, |edges| {
            set_bits(bits_with_room_downhill(edges)).for_each(|k| visit(edges.arc(self.topology, k)));
        });
    }
}

#[inline(always)]
pub(crate) fn has_room_downhill(flow: f64, [ahead, behind]: [f64; 2], [first, second]: [f64; 2]) -> bool {
    ((first > second) & (flow < ahead)) | ((first < second) & (-flow < behind))
}

fn bits_with_room_downhill(
    EdgeBatch { flows, capacities: [ahead, behind], heights: [first, second], .. }: &EdgeBatch,
) -> u64 {
    vectorized(
        #[inline(always)]
        || {
            let mut bits = 0;
            for k in 0..BATCH {
                bits |=
                    u64::from(has_room_downhill(flows[k], [ahead[k], behind[k]], [first[k], second[k]])) << k;
            }
            bits
        },
    )
}
