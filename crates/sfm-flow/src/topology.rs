//! What the flow algorithms need to know about a graph.

use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU64};

use sfm_core::verdict::{BATCH, Drain, Drains};

use crate::{Adjacency, Amount, EdgeBatch, Heights, Lattice, Shared};

/// One direction of an edge.
#[derive(Debug, Clone, Copy)]
pub struct Arc {
    /// The node that it leaves.
    pub tail: u32,
    /// The node that it enters.
    pub head: u32,
    /// Its position among the arcs of `tail`.
    pub slot: u32,
    /// The position of its opposite among the arcs of `head`.
    pub back: u32,
    /// Where the edge's flow is stored.
    pub edge: usize,
    /// Whether it runs against the stored flow, which goes from the lower node to the higher.
    pub against: bool,
}

impl Arc {
    /// The same edge, from the other end.
    #[inline(always)]
    pub fn opposite(self) -> Self {
        let Self { tail, head, slot, back, edge, against } = self;
        Self { tail: head, head: tail, slot: back, back: slot, edge, against: !against }
    }
}

/// A graph without loops. Each kind also decides how to record which arcs are open: a lattice in a word
/// of the node, an adjacency list in a table with an entry per arc.
pub trait Topology: Sync {
    /// A cell wide enough for four times a slot.
    type Slot: Shared<u32>;
    /// The part of the open flags that lives in the node.
    type Gates: Default + Send + Sync;

    /// The number of nodes.
    fn size(&self) -> usize;
    /// One more than the largest [`Arc::edge`].
    fn flow_count(&self) -> usize;
    /// The arcs that leave `node`.
    fn arcs(&self, node: u32) -> impl Iterator<Item = Arc>;
    /// The arcs from `node` to higher nodes: over all nodes, each edge once.
    fn forward_arcs(&self, node: u32) -> impl Iterator<Item = Arc>;
    /// One more than the last slot that `node` may have an arc in.
    fn slot_count(&self, node: u32) -> u32;
    /// The arc in one slot.
    fn arc(&self, node: u32, slot: u32) -> Arc;
    /// The weight of the edge in the direction given by [`Arc::against`].
    fn weight(&self, arc: Arc) -> f64;

    /// The length of the table of open flags.
    fn gate_count(&self) -> usize;
    /// The open (or else the closed) arcs that leave `node`, from slot `from` on.
    fn gated_arcs<'a>(
        &'a self,
        node: u32,
        gates: (&Self::Gates, &'a [AtomicU8]),
        open: bool,
        from: u32,
    ) -> impl Iterator<Item = Arc> + 'a;
    /// Opens or closes one direction of an edge.
    fn set_gate(&self, arc: Arc, gates: (&Self::Gates, &[AtomicU8]), open: bool);

    /// Each edge once, from its lower node.
    fn edges(&self) -> impl Iterator<Item = Arc> {
        (0..self.size() as u32).flat_map(|node| self.forward_arcs(node))
    }

    /// Visits the edges whose lower node is in `nodes`, in whatever order is fastest, with their
    /// capacities along the arc and against it.
    #[inline(always)]
    fn for_each_edge(&self, nodes: Range<u32>, scale: f64, mut visit: impl FnMut(Arc, [f64; 2])) {
        for node in nodes {
            for arc in self.forward_arcs(node) {
                visit(arc, [self.weight(arc).scaled(scale), self.weight(arc.opposite()).scaled(scale)]);
            }
        }
    }

    /// Visits the same edges in batches, with their `flows` and the `heights` of their ends.
    #[inline]
    fn for_each_batch(
        &self,
        nodes: Range<u32>,
        scale: f64,
        flows: &[AtomicU64],
        heights: &(impl Heights + ?Sized),
        mut visit: impl FnMut(&EdgeBatch),
    ) {
        let (mut edges, mut k) = (EdgeBatch::NONE, 0);
        self.for_each_edge(nodes, scale, |arc, capacities| {
            (edges.flows[k], edges.tails[k], edges.slots[k]) = (flows[arc.edge].get(), arc.tail, arc.slot);
            [edges.capacities[0][k], edges.capacities[1][k]] = capacities;
            [edges.heights[0][k], edges.heights[1][k]] = [heights.at(arc.tail), heights.at(arc.head)];
            k = (k + 1) % BATCH;
            if k == 0 {
                visit(&edges);
            }
        });
        (k..BATCH).for_each(|k| edges.clear(k));
        visit(&edges);
    }

    /// What `flows` take from each of `nodes`, which are at most a batch.
    #[inline(always)]
    fn drains(&self, nodes: Range<u32>, flows: &[AtomicU64]) -> Drains {
        let mut drains = Drains::NONE;
        nodes.enumerate().for_each(|(k, node)| drains.set(k, self.drain(node, flows)));
        drains
    }

    /// What `flows` take from one node.
    #[inline]
    fn drain(&self, node: u32, flows: &[AtomicU64]) -> Drain {
        let mut drain = Drain::default();
        self.for_each_flow(node, flows, |flow: f64| drain += flow);
        drain
    }

    /// Zeroes the flows at `nodes` that belong to no edge, as those of another graph may.
    fn clear_strays(&self, _nodes: Range<u32>, _flows: &[AtomicU64]) {}

    /// Visits the flow out of `node` along each arc, and perhaps some zeros. A lattice also counts a flow that is
    /// stored where it has no edge: keep that zero, unless it is meant as a fixed flow to the outside.
    #[inline(always)]
    fn for_each_flow(&self, node: u32, flows: &[AtomicU64], mut visit: impl FnMut(f64)) {
        self.arcs(node).for_each(|arc| visit(flows[arc.edge].get().negated_if(arc.against)));
    }

    /// The net flow out of `node`, and the sum of the sizes of its flows.
    #[inline(always)]
    fn traffic(&self, node: u32, flows: &[AtomicU64]) -> (f64, f64) {
        // Adding to −0 changes nothing, so the first sums cost nothing.
        let (mut net, mut gross) = (-0.0, -0.0);
        self.for_each_flow(node, flows, |flow: f64| (net, gross) = (net + flow, gross + flow.abs()));
        (net, gross)
    }

    /// The net flow out of `node`.
    #[inline(always)]
    fn outflow(&self, node: u32, flows: &[AtomicU64]) -> f64 {
        let mut sum = 0.0;
        self.for_each_flow(node, flows, |flow| sum += flow);
        sum
    }
}

/// Either kind of topology, for code that chooses at run time.
#[expect(clippy::large_enum_variant, reason = "made once per solve, and never stored")]
pub enum Layout<'a> {
    /// Neighbours are computed.
    Lattice(Lattice<'a>),
    /// Neighbours are listed.
    Adjacency(&'a Adjacency),
}

/// Evaluates an expression for whichever [`Topology`] a [`Layout`] holds.
#[macro_export]
macro_rules! with_topology {
    ($layout:expr, |$topology:ident| $body:expr) => {
        match $layout {
            $crate::Layout::Lattice(ref $topology) => $body,
            $crate::Layout::Adjacency($topology) => $body,
        }
    };
}
