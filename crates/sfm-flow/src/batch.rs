//! Edges in batches, for passes over a whole graph that run in vector code.

use std::ops::Range;
use std::sync::atomic::AtomicU64;

use sfm_core::verdict::{BATCH, Batch};

use crate::{Arc, Shared, Topology};

/// A number for each node: its value in a TV result, or 1 inside a set and 0 outside.
pub trait Heights: Sync {
    /// That of one node.
    fn at(&self, node: u32) -> f64;

    /// Those of consecutive nodes.
    #[inline]
    fn copy_to(&self, first: u32, heights: &mut [f64]) {
        heights.iter_mut().zip(first..).for_each(|(height, node)| *height = self.at(node));
    }
}

impl<F: Fn(u32) -> f64 + Sync> Heights for F {
    #[inline(always)]
    fn at(&self, node: u32) -> f64 {
        self(node)
    }
}

macro_rules! list_heights {
    ($($entry:ty => $height:expr),*) => {$(
        impl Heights for [$entry] {
            #[inline(always)]
            fn at(&self, node: u32) -> f64 {
                $height(&self[node as usize])
            }

            #[inline(always)]
            fn copy_to(&self, first: u32, heights: &mut [f64]) {
                let entries = &self[first as usize..][..heights.len()];
                heights.iter_mut().zip(entries).for_each(|(height, entry)| *height = $height(entry));
            }
        }
    )*};
}
list_heights!(f64 => f64::clone, AtomicU64 => Shared::get, bool => |&is_inside| f64::from(is_inside));

/// A batch of edges, each from its lower node to its higher. A place without an edge has no flow, and level ends.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct EdgeBatch {
    /// The flow on each.
    pub flows: Batch,
    /// The capacities along them, and against them.
    pub capacities: [Batch; 2],
    /// The heights of the lower nodes, and of the higher.
    pub heights: [Batch; 2],
    pub(crate) tails: [u32; BATCH],
    pub(crate) slots: [u32; BATCH],
}

impl EdgeBatch {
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
        (self.flows[k], self.heights[1][k]) = (0.0, self.heights[0][k]);
    }
}

/// Cuts `nodes` into ranges of `len`, the last of which may be shorter.
#[inline]
pub fn stretches(nodes: Range<u32>, len: u32) -> impl Iterator<Item = Range<u32>> {
    nodes.clone().step_by(len as usize).map(move |start| start..nodes.end.min(start.saturating_add(len)))
}
