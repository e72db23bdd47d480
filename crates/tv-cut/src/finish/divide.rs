//! Solving one piece by divide and conquer, which is Algorithm 1 from the trivial partition.
//!
//! A *block* is a connected set that has one value, until a check splits it. That value is the one at which its
//! excesses sum to zero (§3.2). If a flow within the block can cancel them, it is optimal (§3.3). If not, the
//! minimum cut parts the elements above that value from those below: its edges are closed, and each connected
//! part is a block to check in turn.

use std::ops::Range;

use sfm_flow::{Amount, PieceSolver, Shared, Topology};

use super::balance::SplitValue;
use super::pieces::Task;
use super::rounds::Finish;
use crate::queue::Queue;
use crate::term::{Block, ExtraTerm};

/// A block of this size is worth offering to other threads.
const SHARED_BLOCK: usize = 1 << 10;
/// A smaller block is solved in less time than it takes to ask whether to stop.
const POLLED_BLOCK: usize = 64;
/// A smaller block gathers too few errors of rounding for them to need moving.
const DUSTY_BLOCK: usize = 256;

/// One thread's scratch memory.
#[derive(Default)]
pub(super) struct Workspace {
    piece: PieceSolver,
    /// The piece, with each block contiguous and in the order of its spanning tree.
    nodes: Vec<u32>,
    /// One side of a block that has failed its check, and then the parts of both.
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

impl Bounds {
    fn is_whole_piece(self) -> bool {
        (self.low, self.high) == (f64::NEG_INFINITY, f64::INFINITY)
    }
}

/// Whether the side that a check has listed splits the block.
fn splits(side: &[u32], members: &[u32]) -> bool {
    !side.is_empty() && side.len() < members.len()
}

/// What a check found: the block's value, and whether the side that it listed belongs above that or below.
struct Finding {
    value: f64,
    is_above: bool,
}

impl<T: Topology> Finish<'_, T> {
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
        self.gather(seed, &mut workspace.piece, &mut workspace.nodes);
        if let Some(solved) = solved {
            solved.extend_from_slice(&workspace.nodes);
        }
        self.conquer(Bounds { guess, low: f64::NEG_INFINITY, high: f64::INFINITY }, workspace, queue);
    }

    /// Appends the nodes that open edges and ties connect to `seed`.
    #[inline]
    fn gather(&self, seed: u32, piece: &mut PieceSolver, nodes: &mut Vec<u32>) {
        let mut next = nodes.len();
        piece.gather(&self.net, seed, nodes);
        while self.term.is_some() && next < nodes.len() {
            for other in self.tied_to(nodes[next]).filter(|&other| !self.net.is_gathered(other)) {
                piece.gather(&self.net, other, nodes);
            }
            next += 1;
        }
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
            let Workspace { piece, nodes, spare, .. } = workspace;
            let members = &nodes[place.clone()];
            spare.clear();
            let Finding { value, is_above } = match self.term {
                Some(term) => self.check_with(term, members, bounds, piece, spare),
                None => self.check(members, bounds, piece, spare),
            };
            if splits(spare, members) {
                self.split(place, (value, bounds), is_above, workspace, queue);
            } else {
                self.settle(members, value);
            }
            next = workspace.pending.pop();
        }
    }

    /// Finds a block's value. If it fails its check, it lists one `side` of the minimum cut.
    #[inline]
    fn check(
        &self,
        members: &[u32],
        bounds: Bounds,
        piece: &mut PieceSolver,
        side: &mut Vec<u32>,
    ) -> Finding {
        let (net, signal) = (&self.net, self.problem.signal);
        let SplitValue { base, shift } = self.balance(members, bounds.guess);
        let value = (base + shift).max(bounds.low).min(bounds.high);
        let stuck = if self.is_repairing {
            self.absorb(members, value, piece).map(|is_demand| (is_demand, 0.0))
        } else if members.len() == 1
            || piece.push_up_tree(net, members, |node| signal.weight(node as usize) * shift)
        {
            None
        } else {
            self.open_inner_edges(members, bounds);
            self.route(members, value, piece)
        };
        if let Some((is_demand, floor)) = stuck {
            side.extend_from_slice(piece.trapped(net, members, is_demand, floor));
        }
        if members.len() >= DUSTY_BLOCK && !self.is_repairing && !splits(side, members) {
            members.iter().filter(|&&node| net.excess(node) != 0.0).for_each(|&node| self.shed(node, value));
        }
        Finding { value, is_above: stuck.is_none_or(|(is_demand, _)| !is_demand) }
    }

    /// Routes what the spanning tree has left. If some of it is stuck, returns whether to look for the demand rather
    /// than the supply, and the amount up to which an excess is rounding.
    fn route(&self, members: &[u32], value: f64, piece: &mut PieceSolver) -> Option<(bool, f64)> {
        let net = &self.net;
        // Amounts below the floor stay where they are, so it must be rounding to whoever holds one.
        let floor =
            piece.roots().iter().map(|&node| self.scale(node, value)).fold(f64::MAX, f64::min).noise();
        // The seed's tree is mostly the largest, so the other side searches.
        let backward = net.excess(members[0]) > 0.0;
        if members.len() >= POLLED_BLOCK && self.control.stopped().is_some() {
            return None;
        }
        piece.route(net, members, backward, floor, self.control).ok()?;
        // The excesses sum to zero, so if only one sign is left then it is rounding.
        let has = |sign: f64| members.iter().any(|&node| sign * net.excess(node) > floor);
        (has(1.0) && has(-1.0)).then_some((backward, floor))
    }

    /// The same as [`check`](Self::check), by a further term if that acts on the block.
    #[inline(never)]
    fn check_with(
        &self,
        term: &dyn ExtraTerm,
        members: &[u32],
        bounds: Bounds,
        piece: &mut PieceSolver,
        side: &mut Vec<u32>,
    ) -> Finding {
        let (flows, guess) = (self.problem.flows, bounds.guess.max(self.range.0).min(self.range.1));
        let block = Block { members, flows, guess, bounds: (bounds.low, bounds.high) };
        let Some((value, above)) = term.check(&block, piece, self.control) else {
            return self.check(members, bounds, piece, side);
        };
        self.open_inner_edges(members, bounds);
        *side = above;
        Finding { value: if value.is_finite() { value } else { self.past_range(value) }, is_above: true }
    }

    /// Closes the cut around the side of a block that `spare` lists, and leaves the parts of both sides pending.
    fn split(
        &self,
        place: Range<usize>,
        (value, bounds): (f64, Bounds),
        is_above: bool,
        Workspace { piece, nodes, spare, pending }: &mut Workspace,
        queue: &Queue<'_, Task<'_>>,
    ) {
        let (net, members, listed) = (&self.net, &mut nodes[place.clone()], spare.len());
        spare.iter().for_each(|&node| net.release(node));
        for arc in spare.iter().flat_map(|&node| net.open_arcs(node)).filter(|arc| net.is_gathered(arc.head))
        {
            let downhill = if is_above { arc } else { arc.opposite() };
            net.set_flow(downhill, net.capacity(downhill));
            net.set_edge(arc, false);
        }
        members.iter().for_each(|&node| net.release(node));
        // The parts are gathered behind the listed nodes, which are the first seeds.
        let (first_part, next_place) = (pending.len(), |spare: &[u32]| place.start + spare.len() - listed);
        for k in 0..listed + members.len() {
            let seed = if k < listed { spare[k] } else { members[k - listed] };
            if !net.is_gathered(seed) {
                let (start, is_upper) = (next_place(spare), (k < listed) == is_above);
                self.gather(seed, piece, spare);
                let (low, high) = if is_upper { (value, bounds.high) } else { (bounds.low, value) };
                pending.push((start..next_place(spare), Bounds { guess: value, low, high }));
            }
        }
        members.copy_from_slice(&spare[listed..]);
        for (place, bounds) in pending.extract_if(first_part.., |(place, _)| place.len() >= SHARED_BLOCK) {
            queue.push(Task::Block(nodes[place].to_vec(), bounds));
        }
    }

    /// Saturated edges within a piece would only force splits that the next round has to undo. This also
    /// labels the nodes, so that no band takes one for a new seed while its block waits for another thread.
    fn open_inner_edges(&self, members: &[u32], bounds: Bounds) {
        if !bounds.is_whole_piece() {
            return;
        }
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
