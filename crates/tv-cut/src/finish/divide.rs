//! Solving one region by divide and conquer, which is Algorithm 1 from the trivial partition.
//!
//! A block's value is the one at which its excesses sum to zero (§3.2). If a flow within the block can
//! cancel them, it is optimal (§3.3). If not, the minimum cut parts the elements above that value from
//! those below: its edges are closed, and each connected piece is a block to check in turn.

use std::ops::Range;

use rayon::prelude::*;
use sfm_core::support::Total;
use sfm_flow::{Amount, Piece, Shared, Topology};

use super::rounds::Finish;
use crate::parallel::threads_for;

/// How deeply parallel tasks may nest, which bounds the stack and the copies of a region's nodes.
const MOST_FORKS: u32 = 8;

/// One thread's scratch memory.
#[derive(Default)]
pub(super) struct Workspace {
    piece: Piece,
    /// The region, with each block contiguous and in the order of its spanning tree.
    nodes: Vec<u32>,
    spare: Vec<u32>,
    pending: Vec<Block>,
}

impl Workspace {
    /// The nodes of the region solved last.
    pub fn region(&self) -> &[u32] {
        &self.nodes
    }
}

/// A gathered block that awaits its check.
#[derive(Clone)]
struct Block {
    nodes: Range<usize>,
    /// A value near its own.
    guess: f64,
    /// The bounds that earlier cuts put on its value. Rounding must not carry it across one.
    low: f64,
    high: f64,
}

impl<T: Topology<Amount = f64>> Finish<'_, T> {
    pub(super) fn solve_region(&self, seed: u32, workspace: &mut Workspace) {
        let (signal, i) = (self.problem.signal, seed as usize);
        let mass = signal.weight(i);
        let guess = signal.values()[i] - if mass > 0.0 { self.net.outflow(seed) / mass } else { 0.0 };
        workspace.nodes.clear();
        if self.net.open_arcs(seed).next().is_none() {
            workspace.nodes.push(seed);
            return self.settle(&[seed], if mass > 0.0 { guess } else { self.without_mass(&[seed], guess) });
        }
        workspace.piece.gather(&self.net, seed, &mut workspace.nodes);
        let guess = if guess.is_finite() { guess } else { signal.values()[i] };
        let whole =
            Block { nodes: 0..workspace.nodes.len(), guess, low: f64::NEG_INFINITY, high: f64::INFINITY };
        self.conquer(whole, workspace, MOST_FORKS);
    }

    fn conquer(&self, first: Block, workspace: &mut Workspace, forks: u32) {
        self.check(first, workspace);
        while !workspace.pending.is_empty() {
            let is_large = |block: &Block| threads_for(block.nodes.len() * 4) > 1;
            if forks > 0 && workspace.pending.iter().rev().take(8).filter(|block| is_large(block)).count() > 1
            {
                return self.conquer_in_parallel(workspace, forks - 1);
            }
            let block = workspace.pending.pop().expect("not empty");
            self.check(block, workspace);
        }
    }

    fn conquer_in_parallel(&self, Workspace { nodes, pending, .. }: &mut Workspace, forks: u32) {
        pending.par_drain(..).for_each_init(Workspace::default, |own, block| {
            own.nodes.clear();
            own.nodes.extend_from_slice(&nodes[block.nodes.clone()]);
            self.conquer(Block { nodes: 0..own.nodes.len(), ..block }, own, forks);
        });
    }

    /// Settles a block, or leaves its pieces pending.
    #[inline]
    fn check(&self, block: Block, workspace: &mut Workspace) {
        let Workspace { piece, nodes, spare, pending } = workspace;
        let (net, signal, members) = (&self.net, self.problem.signal, &mut nodes[block.nodes.clone()]);
        let (value, shift) = match self.balance(members, block.guess) {
            Some((base, shift)) => (base + shift, shift),
            None => (self.without_mass(members, block.guess), 0.0),
        };
        let value = value.max(block.low).min(block.high);
        if piece.sweep(net, members, |node| signal.weight(node as usize) * shift) {
            return self.settle(members, value);
        }
        if (block.low, block.high) == (f64::NEG_INFINITY, f64::INFINITY) {
            self.open_inner_edges(members);
        }
        let floor =
            4.0 * piece.roots().iter().fold(0.0, |most: f64, &root| most.max(self.movable(root).noise()));
        // The first root's tree is mostly the largest, so the other side searches.
        let backward = net.excess(members[0]) > 0.0;
        let is_stopped = members.len() > 64 && self.control.stopped().is_some();
        if is_stopped || piece.route(net, members, backward, floor, self.control).is_err() {
            return self.settle(members, value);
        }
        let trapped = piece.trapped(net, members, backward, floor);
        if trapped.is_empty() || trapped.len() == members.len() {
            return self.settle(members, value);
        }
        for &node in trapped {
            net.open_arcs(node)
                .filter(|arc| !Piece::is_trapped(net, arc.head))
                .for_each(|arc| net.set_edge(arc, false));
        }

        spare.clear();
        spare.extend_from_slice(trapped);
        let (trapped_count, size) = (spare.len(), members.len());
        members.iter().for_each(|&node| net.release(node));
        for k in 0..trapped_count + size {
            let seed = if k < trapped_count { spare[k] } else { members[k - trapped_count] };
            if !net.is_gathered(seed) {
                let start = block.nodes.start + spare.len() - trapped_count;
                piece.gather(net, seed, spare);
                let is_above = (k < trapped_count) != backward;
                let (low, high) = if is_above { (value, block.high) } else { (block.low, value) };
                pending.push(Block {
                    nodes: start..block.nodes.start + spare.len() - trapped_count,
                    guess: value,
                    low,
                    high,
                });
            }
        }
        members.copy_from_slice(&spare[trapped_count..]);
    }

    /// Sets the excesses for a value `base` near the block's own, and returns it with the distance left.
    /// The two are kept apart because their rounded sum would not balance a large block. A block without
    /// mass has no value of its own.
    #[inline]
    fn balance(&self, members: &[u32], mut base: f64) -> Option<(f64, f64)> {
        let signal = self.problem.signal;
        let mut may_retry = true;
        loop {
            let (mut total, mut mass, mut flows) = (Total::default(), 0.0, 0.0);
            for &node in members {
                let weight = signal.weight(node as usize);
                let outflow = self.net.outflow(node);
                let excess = weight * (signal.values()[node as usize] - base) - outflow;
                self.net.set_excess(node, excess);
                total += excess;
                mass += weight;
                flows += outflow.abs();
            }
            let shift = (mass > 0.0).then(|| total.get() / mass)?;
            // A guess from a far larger scale has rounded the data away, or else the flows. What that leaves
            // over is harmless unless it lands on a weightless element.
            let swamps_flows = signal.weights().is_some() && mass * shift.abs() > 1e3 * flows;
            if !(may_retry && (shift.abs() > 4.0 * (base + shift).abs() || swamps_flows)) {
                return Some((base, shift));
            }
            may_retry = shift.abs() > 1e6 * (base + shift).abs() && base != 0.0;
            base = if may_retry { 0.0 } else { base + shift };
        }
    }

    /// The size of the amounts that a root's excess can set moving. Only their rounding errors spread, which
    /// matters where the capacities at a weightless element are far below the data.
    fn movable(&self, root: u32) -> f64 {
        let (net, excess) = (&self.net, self.net.excess(root).abs());
        if self.problem.signal.weights().is_none() {
            return excess;
        }
        excess.min(net.open_arcs(root).map(|arc| net.capacity(arc) + net.capacity(arc.opposite())).sum())
    }

    /// The value of a block of weightless elements. If its flows balance, any will do. If not, they push it
    /// to an end of the range, where it contradicts the edges that are to blame.
    fn without_mass(&self, members: &[u32], guess: f64) -> f64 {
        let (mut inflow, mut noise) = (Total::default(), 0.0);
        for &node in members {
            inflow += -self.net.outflow(node);
            noise += self.net.topology().arcs(node).map(|arc| self.net.flow(arc).noise()).sum::<f64>();
        }
        // What rounding leaves over in a whole region may have been swept here.
        noise *= (self.values.len() as f64).sqrt();
        let (low, high) = self.range;
        match inflow.get() {
            _ if self.is_all_open => guess,
            inflow if inflow > noise => high,
            inflow if inflow < -noise => low,
            _ => guess.max(low).min(high),
        }
    }

    /// Saturated edges within a region would only force splits that the next round has to undo.
    fn open_inner_edges(&self, members: &[u32]) {
        let label = members[0] + 1;
        members.iter().for_each(|&node| self.labels[node as usize].set(label));
        for &node in members {
            let inner =
                self.net.closed_arcs(node).filter(|arc| self.labels[arc.head as usize].get() == label);
            inner.for_each(|arc| self.net.set_gate(arc, true));
        }
    }

    #[inline]
    fn settle(&self, members: &[u32], value: f64) {
        for &node in members {
            self.values[node as usize].set(value);
            self.labels[node as usize].set(members[0] + 1);
            self.net.release(node);
        }
    }
}
