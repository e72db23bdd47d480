//! A slab with its ghosts, as the steps of a solve see it.

use std::ops::Range;
use std::sync::atomic::AtomicU64;

use bytemuck::Pod;
use sfm_core::verdict::Drain;
use sfm_core::{Error, Signal};
use sfm_flow::{Amount, Arc, Lattice, Shared, Topology};
use tv_cut::steps::Steps;

use crate::{Checkpoint, Crew, Slab, Stage};

/// Nodes are numbered in C order, ghosts included. The ghosts' flows are zero, except for those into the slab.
pub(crate) struct Part<'a> {
    pub slab: &'a Slab<'a>,
    /// A ghost's arcs may lead out of the part.
    pub lattice: Lattice<'a>,
    pub signal: Signal<'a>,
    /// Empty if nothing is missing.
    pub missing: &'a [bool],
    pub lambda: f64,
    pub flows: &'a [AtomicU64],
    /// The nodes that are not ghosts.
    pub own: Range<u32>,
}

impl<'a> Part<'a> {
    pub fn crew(&self) -> &'a Crew<'a> {
        self.slab.crew()
    }

    pub fn steps(&self) -> Steps<'a> {
        Steps::new(self.lattice, self.signal, self.lambda, self.flows)
    }

    /// Runs `work` on the slab alone, with the flows at its borders held fixed.
    pub fn with_borders_held<R>(&self, work: impl FnOnce(Steps<'_>) -> R) -> R {
        if self.crew().size() == 1 {
            return work(self.steps());
        }
        let [low, high] = self.lattice.links_without((0..self.own.start).chain(self.own.end..self.size()));
        let inner = Lattice::new(
            self.lattice.shape(),
            self.lattice.directions().iter().copied(),
            [&low, &high],
            true,
        );
        work(Steps::new(inner, self.signal, self.lambda, self.flows))
    }

    pub fn size(&self) -> u32 {
        self.lattice.size() as u32
    }

    pub fn is_missing(&self, node: u32) -> bool {
        self.missing.get(node as usize) == Some(&true)
    }

    pub fn datum(&self, node: u32) -> f64 {
        self.signal.values()[node as usize]
    }

    pub fn weight(&self, node: u32) -> f64 {
        self.signal.weight(node as usize)
    }

    pub fn flow(&self, arc: Arc) -> f64 {
        self.flows[arc.edge].get().negated_if(arc.against)
    }

    pub fn capacity(&self, arc: Arc) -> f64 {
        self.lattice.weight(arc).scaled(self.lambda)
    }

    pub fn room(&self, arc: Arc) -> f64 {
        self.capacity(arc) - self.flow(arc)
    }

    /// What the flows leave of a node's `supply`, and the size of the numbers that this is the sum of.
    pub fn excess(&self, node: u32, supply: f64) -> (f64, f64) {
        let mut drain = Drain::new(-supply, supply.abs());
        self.lattice.for_each_flow(node, self.flows, |flow| drain += flow);
        (-drain.net(), drain.gross())
    }

    /// The edges to the slab below (side 0) or above (1), as arcs that lead up. That slab lists them in this order too.
    pub fn border(&self, side: usize) -> impl Iterator<Item = Arc> {
        let upper = [self.own.start, self.own.end][side];
        let lower = upper.saturating_sub(self.slab.slice_len() as u32)..upper;
        lower.flat_map(|node| self.lattice.forward_arcs(node)).filter(move |arc| arc.head >= upper)
    }

    /// Fails on all ranks if two of them differ about the edges between them.
    pub fn check_borders(&self) -> Result<(), Error> {
        let digest = |side: usize| {
            let place = |arc: Arc| (arc.tail as usize % self.slab.slice_len(), arc.slot);
            let mut hasher = rustc_hash::FxHasher::default();
            let edges = self.border(side).map(|arc| (place(arc), self.lattice.weight(arc).to_bits()));
            edges.for_each(|edge| std::hash::Hash::hash(&edge, &mut hasher));
            std::hash::Hasher::finish(&hasher)
        };
        let digests = self.crew().gather_any([digest(0), digest(1)]);
        match digests.windows(2).position(|pair| pair[0][1] != pair[1][0]) {
            Some(rank) => {
                Err(Error::invalid("grid", format!("rank {rank} and the next differ on their edges")))
            }
            None => Ok(()),
        }
    }

    /// `item` for the slab's nodes, and for each ghost what its own rank's `item` gives.
    pub fn with_ghosts<T: Pod, F: Fn(u32) -> T>(&self, item: F) -> impl Fn(u32) -> T + use<T, F> {
        let Range { start, end } = self.own;
        // Each neighbour gets as many of our nodes as it has ghosts here.
        let faces = [start..2 * start, end - (self.size() - end)..end];
        let [down, up] = faces.map(|nodes| nodes.map(&item).collect::<Vec<T>>());
        let [below, above] = self.crew().swap([&down, &up]);
        move |node| match node {
            _ if node < start => below[node as usize],
            _ if node >= end => above[(node - end) as usize],
            _ => item(node),
        }
    }

    /// Sets each edge's flow to what is feasible of `flow`, which gets its place among the slab's own flows.
    pub fn set_flows(&self, flow: impl Fn(usize) -> f64) {
        let first = self.own_flows().start;
        self.lattice.for_each_edge(self.own.clone(), self.lambda, |arc, [capacity, _]| {
            let flow = flow(arc.edge - first);
            self.flows[arc.edge].set(if flow.is_finite() { flow.clamp(-capacity, capacity) } else { 0.0 });
        });
        self.share_border_flows();
    }

    /// Copies each border's flows from the rank below it. Returns the slab's nodes at which they changed.
    pub fn share_border_flows(&self) -> Vec<u32> {
        let [mut received, sent] =
            [0, 1].map(|side| self.border(side).map(|arc| self.flow(arc)).collect::<Vec<_>>());
        self.crew().shift(true, &sent, &mut received);
        let changed = self.border(0).zip(received).filter(|&(arc, flow)| self.flow(arc) != flow);
        changed.inspect(|&(arc, flow)| self.flows[arc.edge].set(flow)).map(|(arc, _)| arc.head).collect()
    }

    pub fn own_flows(&self) -> Range<usize> {
        let per_node = self.lattice.directions().len();
        self.own.start as usize * per_node..self.own.end as usize * per_node
    }

    /// Drops the ghosts from a result, and puts `absent` where the input is missing.
    pub fn own_result<T: Copy>(&self, mut result: Vec<T>, absent: T) -> Vec<T> {
        result
            .iter_mut()
            .zip(self.missing)
            .filter(|(_, missing)| **missing)
            .for_each(|(item, _)| *item = absent);
        result.truncate(self.own.end as usize);
        result.drain(..self.own.start as usize);
        result
    }

    pub fn save(&self, checkpoint: Option<&dyn Checkpoint>, stage: Stage) -> Result<(), Error> {
        let mut flows = self.flows[self.own_flows()].iter().map(Shared::get);
        checkpoint.map_or(Ok(()), |checkpoint| checkpoint.save(stage, &mut flows))
    }
}

/// Which end of a border edge is this rank's: the upper one (1) at its lower border (side 0), and the other way round.
pub(crate) fn own_end(side: usize) -> usize {
    1 - side
}
