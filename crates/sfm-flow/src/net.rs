//! A topology with flows on its edges and working state on its nodes.

use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64};

use rayon::prelude::*;

use crate::{Amount, Arc, Shared, Topology};

/// Below this many items, handing work to other threads costs more than it saves.
const GRAIN: usize = 1 << 15;

/// Everything that the search reads about a neighbour.
pub(crate) struct Node<T: Topology> {
    /// Supply that has not been sent on; negative where there is demand.
    pub excess: AtomicU64,
    /// Zero outside the pieces being solved; inside, whatever else the search at hand keeps here.
    pub level: AtomicU32,
    /// One more than the slot of the arc to the parent in the forest, or zero at a root.
    pub parent: T::Slot,
    /// How far the search has scanned this node's arcs.
    pub cursor: T::Slot,
    pub gates: T::Gates,
}

impl<T: Topology> Default for Node<T> {
    #[inline(always)]
    fn default() -> Self {
        let (excess, level, parent, cursor, gates) = Default::default();
        Self { excess, level, parent, cursor, gates }
    }
}

/// Flows within capacities, which need not be conserved. All edges start closed.
pub struct Net<'a, T: Topology> {
    topology: &'a T,
    scale: f64,
    flows: &'a [AtomicU64],
    nodes: Vec<Node<T>>,
    gates: Vec<AtomicU8>,
}

/// `len` default values, written by all threads, since first touching memory is slow.
pub fn defaults<V: Default + Send>(len: usize) -> Vec<V> {
    if len < GRAIN {
        (0..len).map(|_| V::default()).collect()
    } else {
        (0..len).into_par_iter().with_min_len(GRAIN).map(|_| V::default()).collect()
    }
}

impl<'a, T: Topology> Net<'a, T> {
    /// An arc's capacity is `scale` times its weight, and `flows` must respect it.
    pub fn new(topology: &'a T, scale: f64, flows: &'a [AtomicU64]) -> Self {
        debug_assert_eq!(flows.len(), topology.flow_count());
        Self {
            topology,
            scale,
            flows,
            nodes: defaults(topology.size()),
            gates: defaults(topology.gate_count()),
        }
    }

    /// The graph.
    #[inline(always)]
    pub fn topology(&self) -> &'a T {
        self.topology
    }

    #[inline(always)]
    pub(crate) fn node(&self, node: u32) -> &Node<T> {
        &self.nodes[node as usize]
    }

    /// The most that may flow along `arc`.
    #[inline(always)]
    pub fn capacity(&self, arc: Arc) -> f64 {
        self.topology.weight(arc).scaled(self.scale)
    }

    /// The flow along `arc`, negative if it goes the other way.
    #[inline(always)]
    pub fn flow(&self, arc: Arc) -> f64 {
        self.flows[arc.edge].get().negated_if(arc.against)
    }

    /// Replaces the flow along `arc`, leaving the excesses alone.
    #[inline(always)]
    pub fn set_flow(&self, arc: Arc, flow: f64) {
        self.flows[arc.edge].set(flow.negated_if(arc.against));
    }

    /// How much more `arc` can take.
    #[inline(always)]
    pub fn room(&self, arc: Arc) -> f64 {
        self.capacity(arc) - self.flow(arc)
    }

    /// Whether `arc` can take more.
    #[inline(always)]
    pub fn has_room(&self, arc: Arc) -> bool {
        self.flow(arc) < self.capacity(arc)
    }

    /// Whether `arc` can take more, and whether its opposite can.
    #[inline(always)]
    pub(crate) fn rooms(&self, arc: Arc) -> [bool; 2] {
        let flow = self.flow(arc);
        [flow < self.capacity(arc), -flow < self.capacity(arc.opposite())]
    }

    /// The net flow out of `node`.
    #[inline(always)]
    pub fn outflow(&self, node: u32) -> f64 {
        self.topology.outflow(node, self.flows)
    }

    /// Sends what fits of `amount` ≥ 0 along `arc`, leaving the excesses alone. Returns nothing if all
    /// fits up to rounding, and else what was sent and what is left.
    #[inline(always)]
    pub(crate) fn send(&self, arc: Arc, amount: f64) -> Option<(f64, f64)> {
        let (flow, capacity) = (self.flow(arc), self.capacity(arc));
        if flow + amount <= capacity {
            self.set_flow(arc, flow + amount);
            return None;
        }
        self.set_flow(arc, capacity);
        let sent = capacity - flow;
        (amount - sent > capacity.noise() + flow.noise()).then_some((sent, amount - sent))
    }

    /// The supply at `node` that has not been sent on.
    #[inline(always)]
    pub fn excess(&self, node: u32) -> f64 {
        self.node(node).excess.get()
    }

    /// Replaces the excess.
    #[inline(always)]
    pub fn set_excess(&self, node: u32, excess: f64) {
        self.node(node).excess.set(excess);
    }

    /// The open arcs that leave `node`.
    #[inline(always)]
    pub fn open_arcs(&self, node: u32) -> impl Iterator<Item = Arc> {
        self.open_arcs_from(node, 0)
    }

    #[inline(always)]
    pub(crate) fn open_arcs_from(&self, node: u32, slot: u32) -> impl Iterator<Item = Arc> {
        self.topology.gated_arcs(node, (&self.node(node).gates, &self.gates), true, slot)
    }

    /// The closed arcs that leave `node`.
    #[inline(always)]
    pub fn closed_arcs(&self, node: u32) -> impl Iterator<Item = Arc> {
        self.topology.gated_arcs(node, (&self.node(node).gates, &self.gates), false, 0)
    }

    /// Opens or closes `arc` at its tail. The caller sees to it that the other end comes to agree.
    #[inline(always)]
    pub fn set_gate(&self, arc: Arc, open: bool) {
        self.topology.set_gate(arc, (&self.node(arc.tail).gates, &self.gates), open);
    }

    /// Opens or closes an edge at both ends.
    #[inline(always)]
    pub fn set_edge(&self, arc: Arc, open: bool) {
        self.set_gate(arc, open);
        self.set_gate(arc.opposite(), open);
    }

    /// Whether `node` is in a piece that has been gathered and not yet released.
    #[inline(always)]
    pub fn is_gathered(&self, node: u32) -> bool {
        self.node(node).level.get() != 0
    }

    /// Lets `node` be gathered again.
    #[inline(always)]
    pub fn release(&self, node: u32) {
        self.node(node).level.set(0);
    }
}
