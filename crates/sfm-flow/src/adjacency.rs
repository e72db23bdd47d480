//! A graph whose neighbours are listed.

use std::sync::atomic::{AtomicU8, AtomicU32};

use crate::{Arc, Shared, Topology};

/// Compressed rows of arcs. Edges are numbered as they were given, and each node lists its arcs in that order.
#[derive(Debug, Clone)]
pub struct Adjacency {
    starts: Vec<u32>,
    entries: Vec<Entry>,
    /// For each edge, the weight from its lower node to its higher and the weight back.
    weights: Vec<[f64; 2]>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Entry {
    head: u32,
    back: u32,
    edge: u32,
}

impl Adjacency {
    /// The most edges: four times a slot has to fit 32 bits.
    pub const MAX_EDGES: usize = (1 << 30) - 1;

    /// `ends` holds pairs (lower, higher) of nodes below `size`, and at most [`Self::MAX_EDGES`]. Only
    /// [`arc_between`](Self::arc_between) needs them sorted.
    pub fn new(size: usize, ends: &[(u32, u32)], weights: Vec<[f64; 2]>) -> Self {
        let mut starts = vec![0_u32; size + 1];
        for &(low, high) in ends {
            starts[low as usize + 1] += 1;
            starts[high as usize + 1] += 1;
        }
        for node in 0..size {
            starts[node + 1] += starts[node];
        }
        let mut filled = vec![0_u32; size];
        let mut entries = vec![Entry::default(); 2 * ends.len()];
        for (edge, &(low, high)) in (0..).zip(ends) {
            let (out, back) = (filled[low as usize], filled[high as usize]);
            entries[(starts[low as usize] + out) as usize] = Entry { head: high, back, edge };
            entries[(starts[high as usize] + back) as usize] = Entry { head: low, back: out, edge };
            filled[low as usize] += 1;
            filled[high as usize] += 1;
        }
        Self { starts, entries, weights }
    }

    /// The number of arcs that leave `node`.
    pub fn degree(&self, node: u32) -> u32 {
        self.row(node).len() as u32
    }

    /// The arc from `tail` to `head`, if they are joined.
    pub fn arc_between(&self, tail: u32, head: u32) -> Option<Arc> {
        let slot = self.entries[self.row(tail)].binary_search_by_key(&head, |entry| entry.head).ok()?;
        Some(self.arc(tail, slot as u32))
    }

    /// An edge's weights along its stored flow and against it.
    #[inline(always)]
    pub fn edge_weights(&self, edge: usize) -> [f64; 2] {
        self.weights[edge]
    }

    #[inline(always)]
    fn row(&self, node: u32) -> std::ops::Range<usize> {
        self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize
    }
}

impl Entry {
    #[inline(always)]
    fn arc(self, tail: u32, slot: u32) -> Arc {
        Arc {
            tail,
            head: self.head,
            slot,
            back: self.back,
            edge: self.edge as usize,
            against: self.head < tail,
        }
    }
}

impl Topology for Adjacency {
    type Slot = AtomicU32;
    type Gates = ();

    #[inline(always)]
    fn size(&self) -> usize {
        self.starts.len() - 1
    }

    fn flow_count(&self) -> usize {
        self.weights.len()
    }

    #[inline(always)]
    fn arcs(&self, node: u32) -> impl Iterator<Item = Arc> {
        self.entries[self.row(node)].iter().enumerate().map(move |(slot, entry)| entry.arc(node, slot as u32))
    }

    #[inline(always)]
    fn forward_arcs(&self, node: u32) -> impl Iterator<Item = Arc> {
        self.arcs(node).filter(|arc| !arc.against)
    }

    #[inline(always)]
    fn slot_count(&self, node: u32) -> u32 {
        self.degree(node)
    }

    #[inline(always)]
    fn arc(&self, node: u32, slot: u32) -> Arc {
        self.entries[(self.starts[node as usize] + slot) as usize].arc(node, slot)
    }

    #[inline(always)]
    fn weight(&self, arc: Arc) -> f64 {
        self.weights[arc.edge][usize::from(arc.against)]
    }

    fn gate_count(&self) -> usize {
        self.entries.len()
    }

    #[inline(always)]
    fn gated_arcs<'a>(
        &'a self,
        node: u32,
        (_, gates): (&(), &'a [AtomicU8]),
        open: bool,
        from: u32,
    ) -> impl Iterator<Item = Arc> + 'a {
        let row = self.row(node);
        let rest = row.start + from as usize..row.end;
        let arcs = self.entries[rest.clone()].iter().zip(&gates[rest]).enumerate();
        arcs.filter(move |(_, (_, gate))| gate.get() == u32::from(open))
            .map(move |(offset, (entry, _))| entry.arc(node, from + offset as u32))
    }

    #[inline(always)]
    fn set_gate(&self, arc: Arc, (_, gates): (&(), &[AtomicU8]), open: bool) {
        gates[(self.starts[arc.tail as usize] + arc.slot) as usize].set(open.into());
    }
}
