//! The set function of any topology.

use sfm_core::support::components_by;
use sfm_core::{OrderedPartition, SetFunction};

use sfm_flow::{Layout, Topology};

/// A cut function whose edges a solver can see: a [`Grid`](crate::Grid) or a [`Graph`](crate::Graph).
/// Other types cannot implement it.
pub trait Cut: SetFunction + Sealed {
    /// Its edges, for a solver that is built on `sfm-flow`.
    fn layout(&self) -> Layout<'_>;
}

pub trait Sealed {}
impl Sealed for crate::Grid {}
impl Sealed for crate::Graph {}

/// Implements [`SetFunction`] for a [`Cut`].
macro_rules! cut_function {
    ($cut:ty) => {
        impl sfm_core::SetFunction for $cut {
            fn size(&self) -> usize {
                self.node_count()
            }
            fn value(&self, set: &[bool]) -> f64 {
                sfm_flow::with_topology!(self.layout(), |t| $crate::cut::variation(t, |i| f64::from(set[i])))
            }
            fn lovasz(&self, w: &[f64]) -> f64 {
                sfm_flow::with_topology!(self.layout(), |t| $crate::cut::variation(t, |i| w[i]))
            }
            fn increments(&self, partition: &sfm_core::OrderedPartition, increments: &mut [f64]) {
                sfm_flow::with_topology!(self.layout(), |t| $crate::cut::increments(t, partition, increments))
            }
            fn marginal_bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
                sfm_flow::with_topology!(self.layout(), |t| $crate::cut::marginal_bounds(t, lower, upper))
            }
            fn pieces(&self, partition: &sfm_core::OrderedPartition, representative: &mut [u32]) {
                sfm_flow::with_topology!(self.layout(), |t| $crate::cut::pieces(t, partition, representative))
            }
            fn precedences(&self, partition: &sfm_core::OrderedPartition, pairs: &mut Vec<(u32, u32)>) {
                sfm_flow::with_topology!(self.layout(), |t| $crate::cut::precedences(t, partition, pairs))
            }
            fn pieces_of(
                &self,
                partition: &sfm_core::OrderedPartition,
                chosen: &[bool],
                representative: &mut [u32],
            ) {
                sfm_flow::with_topology!(self.layout(), |t| $crate::blocks::pieces(
                    t,
                    partition,
                    chosen,
                    representative
                ))
            }
            fn borders_of(
                &self,
                partition: &sfm_core::OrderedPartition,
                chosen: &[bool],
                increments: &mut [f64],
                pairs: &mut Vec<(u32, u32)>,
            ) {
                sfm_flow::with_topology!(self.layout(), |t| $crate::blocks::borders(
                    t, partition, chosen, increments, pairs
                ))
            }
            fn is_cut_like(&self) -> bool {
                true
            }
            fn is_integer_valued(&self, scale: f64) -> bool {
                self.has_integer_weights(scale)
            }
        }
    };
}
pub(crate) use cut_function;

/// Whether `scale`·`weight` is whole. An infinite weight is, as it never counts in a finite value.
pub(crate) fn is_whole(weight: f64, scale: f64) -> bool {
    weight.is_infinite() || (weight * scale).fract() == 0.0
}

/// Visits each edge's ends, with its weights from the first to the second and back.
#[inline(always)]
fn for_each_edge(topology: &impl Topology, mut visit: impl FnMut(usize, usize, [f64; 2])) {
    let nodes = 0..topology.size() as u32;
    topology.for_each_edge(nodes, 1.0, |arc, weights| visit(arc.tail as usize, arc.head as usize, weights));
}

pub(crate) fn variation(topology: &impl Topology, w: impl Fn(usize) -> f64) -> f64 {
    let mut total = 0.0;
    for_each_edge(topology, |tail, head, [ahead, behind]| {
        let drop = w(tail) - w(head);
        if drop != 0.0 {
            total += drop.abs() * if drop < 0.0 { behind } else { ahead };
        }
    });
    total
}

pub(crate) fn increments(topology: &impl Topology, partition: &OrderedPartition, increments: &mut [f64]) {
    increments.fill(0.0);
    let block_of = partition.block_of();
    for_each_edge(topology, |tail, head, [ahead, behind]| {
        let (from, to) = (block_of[tail], block_of[head]);
        if from != to {
            let weight = if from < to { ahead } else { -behind };
            increments[from as usize] += weight;
            increments[to as usize] -= weight;
        }
    });
}

pub(crate) fn marginal_bounds(topology: &impl Topology, lower: &mut [f64], upper: &mut [f64]) {
    lower.fill(0.0);
    upper.fill(0.0);
    for_each_edge(topology, |tail, head, [ahead, behind]| {
        (lower[tail], upper[tail]) = (lower[tail] - behind, upper[tail] + ahead);
        (lower[head], upper[head]) = (lower[head] - ahead, upper[head] + behind);
    });
}

pub(crate) fn pieces(topology: &impl Topology, partition: &OrderedPartition, representative: &mut [u32]) {
    let block_of = partition.block_of();
    components_by(representative, |sets| {
        for_each_edge(topology, |tail, head, _| {
            if block_of[tail] == block_of[head] {
                sets.link(tail as u32, head as u32);
            }
        });
    });
}

pub(crate) fn precedences(
    topology: &impl Topology,
    partition: &OrderedPartition,
    pairs: &mut Vec<(u32, u32)>,
) {
    let block_of = partition.block_of();
    for_each_edge(topology, |tail, head, _| {
        let (from, to) = (block_of[tail], block_of[head]);
        let pair = (from.min(to), from.max(to));
        if from != to && pairs.last() != Some(&pair) {
            pairs.push(pair);
        }
    });
}
