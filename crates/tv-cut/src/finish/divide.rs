//! Solving one piece by divide and conquer, which is Algorithm 1 from the trivial partition.
//!
//! A block's value is the one at which its excesses sum to zero (§3.2). If a flow within the block can
//! cancel them, it is optimal (§3.3). If not, the minimum cut parts the elements above that value from
//! those below: its edges are closed, and each connected part is a block to check in turn.

use std::ops::Range;

use sfm_flow::{Amount, Piece, Shared, Topology};

use super::balance::Level;
use super::pieces::Task;
use super::rounds::Finish;
use crate::queue::Queue;

/// A block of this size is worth offering to other threads.
const SHARED_BLOCK: usize = 1 << 10;
/// A smaller block is solved in less time than it takes to ask whether to stop.
const POLLED_BLOCK: usize = 64;
/// A smaller block gathers too few errors of rounding for them to need moving.
const DUSTY_BLOCK: usize = 256;

/// One thread's scratch memory.
#[derive(Default)]
pub(super) struct Workspace {
    piece: Piece,
    /// The piece, with each block contiguous and in the order of its spanning tree.
    nodes: Vec<u32>,
    spare: Vec<u32>,
    /// Gathered blocks that await their check, by their place in `nodes`.
    pending: Vec<(Range<usize>, Bounds)>,
}

/// What is known of a block's value.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    guess: f64,
    /// Earlier cuts put it between these. Rounding must not carry it across one.
    low: f64,
    high: f64,
}

impl<T: Topology<Amount = f64>> Finish<'_, T> {
    /// Solves the piece around `seed`, and appends its nodes to `solved`.
    #[inline]
    pub(super) fn solve_piece(
        &self,
        seed: u32,
        workspace: &mut Workspace,
        queue: &Queue<'_, Task<'_>>,
        solved: Option<&mut Vec<u32>>,
    ) {
        let (datum, weight) =
            (self.problem.signal.values()[seed as usize], self.problem.signal.weight(seed as usize));
        let moved = datum - self.net.outflow(seed) / weight;
        let guess = if moved.is_finite() { moved } else { datum };
        workspace.nodes.clear();
        workspace.piece.gather(&self.net, seed, &mut workspace.nodes);
        if let Some(solved) = solved {
            solved.extend_from_slice(&workspace.nodes);
        }
        self.conquer(Bounds { guess, low: f64::NEG_INFINITY, high: f64::INFINITY }, workspace, queue);
    }

    pub(super) fn solve_block(
        &self,
        nodes: Vec<u32>,
        bounds: Bounds,
        workspace: &mut Workspace,
        queue: &Queue<'_, Task<'_>>,
    ) {
        workspace.nodes.clone_from(&nodes);
        self.conquer(bounds, workspace, queue);
    }

    #[inline]
    fn conquer(&self, bounds: Bounds, workspace: &mut Workspace, queue: &Queue<'_, Task<'_>>) {
        let mut next = Some((0..workspace.nodes.len(), bounds));
        while let Some((place, bounds)) = next {
            self.check(place, bounds, workspace, queue);
            next = workspace.pending.pop();
        }
    }

    /// Settles a block, or splits it.
    #[inline]
    fn check(
        &self,
        place: Range<usize>,
        bounds: Bounds,
        workspace: &mut Workspace,
        queue: &Queue<'_, Task<'_>>,
    ) {
        let (piece, members) = (&mut workspace.piece, &mut workspace.nodes[place.clone()]);
        let (net, signal) = (&self.net, self.problem.signal);
        let Level { base, shift } = self.balance(members, bounds.guess);
        let value = (base + shift).max(bounds.low).min(bounds.high);
        if self.is_repairing {
            return match self.absorb(members, value, piece) {
                None => self.settle(members, value),
                Some(backward) => {
                    self.split(place, Bounds { guess: value, ..bounds }, (backward, 0.0), workspace, queue)
                }
            };
        }
        if members.len() == 1 || piece.sweep(net, members, |node| signal.weight(node as usize) * shift) {
            return self.settle(members, value);
        }
        if (bounds.low, bounds.high) == (f64::NEG_INFINITY, f64::INFINITY) {
            self.open_inner_edges(members);
        }
        // Amounts below the floor stay where they are, so it must be rounding to whoever holds one.
        let floor =
            piece.roots().iter().map(|&node| self.scale(node, value)).fold(f64::MAX, f64::min).noise();
        // The first root's tree is mostly the largest, so the other side searches.
        let backward = net.excess(members[0]) > 0.0;
        let is_stopped = members.len() >= POLLED_BLOCK && self.control.stopped().is_some();
        if is_stopped || piece.route(net, members, backward, floor, self.control).is_err() {
            return self.settle(members, value);
        }
        // The excesses sum to zero, so if only one sign is left then it is rounding.
        let has = |sign: f64| members.iter().any(|&node| sign * net.excess(node) > floor);
        if !(has(1.0) && has(-1.0)) {
            return self.settle(members, value);
        }
        self.split(place, Bounds { guess: value, ..bounds }, (backward, floor), workspace, queue);
    }

    /// Closes the minimum cut of a routed block, and leaves its parts pending.
    fn split(
        &self,
        place: Range<usize>,
        bounds: Bounds,
        (backward, floor): (bool, f64),
        Workspace { piece, nodes, spare, pending }: &mut Workspace,
        queue: &Queue<'_, Task<'_>>,
    ) {
        let (net, members) = (&self.net, &mut nodes[place.clone()]);
        let trapped = piece.trapped(net, members, backward, floor);
        if trapped.len() == members.len() {
            return self.settle(members, bounds.guess);
        }
        for arc in trapped.iter().flat_map(|&node| net.open_arcs(node)) {
            if !Piece::is_trapped(net, arc.head) {
                let downhill = if backward { arc.opposite() } else { arc };
                net.set_flow(downhill, net.capacity(downhill));
                net.set_edge(arc, false);
            }
        }
        spare.clear();
        spare.extend_from_slice(trapped);
        let trapped_count = spare.len();
        members.iter().for_each(|&node| net.release(node));
        // The parts are gathered behind the list of trapped nodes, which are the first seeds.
        let first_part = pending.len();
        for k in 0..trapped_count + members.len() {
            let seed = if k < trapped_count { spare[k] } else { members[k - trapped_count] };
            if !net.is_gathered(seed) {
                let start = place.start + spare.len() - trapped_count;
                piece.gather(net, seed, spare);
                let is_above = (k < trapped_count) != backward;
                let (low, high) =
                    if is_above { (bounds.guess, bounds.high) } else { (bounds.low, bounds.guess) };
                pending
                    .push((start..place.start + spare.len() - trapped_count, Bounds { low, high, ..bounds }));
            }
        }
        members.copy_from_slice(&spare[trapped_count..]);
        for (place, bounds) in pending.extract_if(first_part.., |(place, _)| place.len() >= SHARED_BLOCK) {
            queue.push(Task::Block(nodes[place].to_vec(), bounds));
        }
    }

    /// Saturated edges within a piece would only force splits that the next round has to undo.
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
        if members.len() >= DUSTY_BLOCK && !self.is_repairing {
            members
                .iter()
                .filter(|&&node| self.net.excess(node) != 0.0)
                .for_each(|&node| self.shed(node, value));
        }
        for &node in members {
            self.values[node as usize].set(value);
            self.labels[node as usize].set(members[0] + 1);
            self.net.release(node);
        }
    }
}
