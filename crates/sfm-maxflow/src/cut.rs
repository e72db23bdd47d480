//! The set function of any topology.

use sfm_core::support::components;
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

pub(crate) fn variation(topology: &impl Topology<Amount = f64>, w: impl Fn(usize) -> f64) -> f64 {
    topology.edges().fold(0.0, |total, arc| {
        let drop = w(arc.tail as usize) - w(arc.head as usize);
        let downhill = if drop < 0.0 { arc.opposite() } else { arc };
        if drop == 0.0 { total } else { total + topology.weight(downhill) * drop.abs() }
    })
}

pub(crate) fn increments(
    topology: &impl Topology<Amount = f64>,
    partition: &OrderedPartition,
    increments: &mut [f64],
) {
    increments.fill(0.0);
    let block_of = partition.block_of();
    topology.edges().for_each(|arc| {
        let (from, to) = (block_of[arc.tail as usize], block_of[arc.head as usize]);
        if from != to {
            let weight = topology.weight(if from < to { arc } else { arc.opposite() });
            increments[from.min(to) as usize] += weight;
            increments[from.max(to) as usize] -= weight;
        }
    });
}

pub(crate) fn marginal_bounds(topology: &impl Topology<Amount = f64>, lower: &mut [f64], upper: &mut [f64]) {
    for node in 0..topology.size() {
        lower[node] = -topology.arcs(node as u32).map(|arc| topology.weight(arc.opposite())).sum::<f64>();
        upper[node] = topology.arcs(node as u32).map(|arc| topology.weight(arc)).sum();
    }
}

pub(crate) fn pieces(topology: &impl Topology, partition: &OrderedPartition, representative: &mut [u32]) {
    let block_of = partition.block_of();
    let inner = topology.edges().filter(|arc| block_of[arc.tail as usize] == block_of[arc.head as usize]);
    components(inner.map(|arc| (arc.tail, arc.head)), representative);
}

pub(crate) fn precedences(
    topology: &impl Topology,
    partition: &OrderedPartition,
    pairs: &mut Vec<(u32, u32)>,
) {
    let block_of = partition.block_of();
    topology.edges().for_each(|arc| {
        let (from, to) = (block_of[arc.tail as usize], block_of[arc.head as usize]);
        let pair = (from.min(to), from.max(to));
        if from != to && pairs.last() != Some(&pair) {
            pairs.push(pair);
        }
    });
}
