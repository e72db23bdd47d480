//! Edges in batches, for passes over a whole graph that run in vector code.

use std::ops::Range;

use sfm_core::verdict::{BATCH, Batch};

use crate::{Arc, Topology};

/// A batch of edges, each from its lower node to its higher. A place without an edge has no flow, and level ends.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Edges {
    /// The flow on each.
    pub flows: Batch,
    /// The capacities along them, and against them.
    pub capacities: [Batch; 2],
    /// The heights of the lower nodes, and of the higher.
    pub heights: [Batch; 2],
    pub(crate) tails: [u32; BATCH],
    pub(crate) slots: [u32; BATCH],
}

impl Edges {
    pub(crate) const NONE: Self = Self {
        flows: [0.0; BATCH],
        capacities: [[0.0; BATCH]; 2],
        heights: [[0.0; BATCH]; 2],
        tails: [0; BATCH],
        slots: [0; BATCH],
    };

    /// The edge in place `k`, which must hold one.
    #[inline]
    pub fn arc(&self, topology: &impl Topology, k: usize) -> Arc {
        topology.arc(self.tails[k], self.slots[k])
    }

    /// Leaves place `k` without an edge.
    #[inline]
    pub(crate) fn clear(&mut self, k: usize) {
        (self.flows[k], self.heights[0][k], self.heights[1][k]) = (0.0, 0.0, 0.0);
    }
}

/// Cuts `nodes` into ranges of `len`, the last of which may be shorter.
#[inline]
pub fn stretches(nodes: Range<u32>, len: u32) -> impl Iterator<Item = Range<u32>> {
    nodes.clone().step_by(len as usize).map(move |start| start..nodes.end.min(start.saturating_add(len)))
}
