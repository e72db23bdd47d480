//! Solving a piece by divide and conquer.
//!
//! A *block* is a connected set of open edges. It is tried at a level that is best for it as a whole. Each element
//! gets a *target*, an outflow at which it rests there, and the targets add up to what the closed edges carry off.
//! If a flow within the block meets them, the level is proved. If not, some solution has one side of the minimum cut
//! at that level or above and the other at it or below. So the cut is closed, and each part is a block in turn.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use sfm_core::support::Total;
use sfm_flow::{Amount, PieceSolver, Shared, Topology};

use super::in_place::{Run, rests};
use super::{STRONGEST, TASK};

/// A smaller block is solved in less time than it takes to ask whether to stop.
const POLLED: usize = 64;
/// A level is first looked for within this share of the range from the last one.
const NEAR: f64 = 1.0 / 512.0;
/// Targets move by multiples of this share of the largest flows, so that sums are exact and ties stay ties.
const QUANTUM: f64 = 1.0 / (1 << 30) as f64;
/// Flows this many times all that the block has to carry go round in circles.
const CIRCLING: f64 = 16.0;
/// How often a block is balanced again because rounding has left an element restless.
const MOST_RETRIES: u8 = 4;

/// Gathered blocks that await their check.
#[derive(Default)]
pub(super) struct Task {
    /// Each block is contiguous, and in the order of its spanning tree.
    nodes: Vec<u32>,
    pending: Vec<Block>,
}

#[derive(Clone)]
struct Block {
    place: Range<usize>,
    /// Earlier cuts put its level between these.
    range: (f64, f64),
    is_piece: bool,
    retries: u8,
}

/// One element of the block that is being checked.
#[derive(Clone, Copy)]
struct Member {
    outflow: f64,
    gross: f64,
    resting: [f64; 2],
    target: f64,
}

/// One task's scratch memory.
#[derive(Default)]
struct Scratch {
    piece: PieceSolver,
    data: Vec<f64>,
    weights: Vec<f64>,
    members: Vec<Member>,
    seeds: Vec<u32>,
    parts: Vec<u32>,
}

impl Task {
    pub fn add_piece(&mut self, nodes: &[u32], range: (f64, f64)) {
        self.pending.push(Block {
            place: self.len()..self.len() + nodes.len(),
            range,
            is_piece: true,
            retries: 0,
        });
        self.nodes.extend_from_slice(nodes);
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }
}

impl Member {
    /// The size of the amounts that meet at the element.
    fn size(&self) -> f64 {
        self.gross + self.target.abs()
    }
}

impl<T: Topology> Run<'_, T> {
    pub(super) fn run<'s>(&'s self, mut task: Task, scope: &rayon::Scope<'s>) {
        let scratch = &mut Scratch::default();
        while let Some(block) = task.pending.pop() {
            let first_part = task.pending.len();
            self.check(block, &mut task, scratch);
            let last_part = task.pending.len().saturating_sub(1).max(first_part);
            for block in task.pending.extract_if(first_part..last_part, |block| block.place.len() >= TASK) {
                let nodes = task.nodes[block.place.clone()].to_vec();
                let task = Task { pending: vec![Block { place: 0..nodes.len(), ..block }], nodes };
                scope.spawn(move |scope| self.run(task, scope));
            }
        }
    }

    /// Settles a block, or leaves its parts pending.
    fn check(&self, block: Block, Task { nodes, pending }: &mut Task, scratch: &mut Scratch) {
        let (net, control, nodes) = (&self.net, &self.problem.control, &mut nodes[block.place.clone()]);
        if nodes.len() >= POLLED && control.stopped().is_some() {
            return nodes.iter().for_each(|&node| net.release(node));
        }
        let (level, border) = self.level(nodes, block.range, scratch);
        let settle = |nodes: &[u32]| {
            for &node in nodes {
                self.values[node as usize].set(level);
                net.release(node);
            }
        };
        if nodes.len() == 1 || !self.set_targets(nodes, level, border, &mut scratch.members) {
            return settle(nodes);
        }
        let Scratch { piece, members, seeds, parts, .. } = scratch;
        if !piece.push_up_tree(net, nodes, |_| 0.0) {
            if block.is_piece {
                self.open_inner_edges(nodes);
            }
            // Amounts below the floor stay where they are, so it must be rounding to whoever holds one.
            let floor =
                piece.roots().iter().map(|&node| self.traffic(node).1).fold(f64::MAX, f64::min).noise();
            // The first root's tree is mostly the largest, so the other side searches.
            let backward = net.excess(nodes[0]) > 0.0;
            if piece.route(net, nodes, backward, floor, control).is_err() {
                return settle(nodes);
            }
            // The excesses sum to zero, so if only one sign is left then it is rounding.
            let has = |sign: f64| nodes.iter().any(|&node| sign * net.excess(node) > floor);
            if has(1.0) && has(-1.0) {
                piece.trapped(net, nodes, backward, floor).clone_into(seeds);
                if seeds.len() < nodes.len() {
                    self.close_cut(seeds, backward);
                    let trapped = seeds.len();
                    seeds.extend_from_slice(nodes);
                    nodes.iter().for_each(|&node| net.release(node));
                    parts.clear();
                    for (k, &seed) in seeds.iter().enumerate().filter(|&(_, &seed)| !net.is_gathered(seed)) {
                        let start = block.place.start + parts.len();
                        piece.gather(net, seed, parts);
                        let range = if (k < trapped) != backward {
                            (level, block.range.1)
                        } else {
                            (block.range.0, level)
                        };
                        pending.push(Block {
                            place: start..block.place.start + parts.len(),
                            range,
                            is_piece: false,
                            retries: 0,
                        });
                    }
                    return nodes.copy_from_slice(parts);
                }
            }
        }
        settle(nodes);
        let is_at_rest =
            nodes.iter().zip(&*members).all(|(&node, member)| rests(self.traffic(node), member.resting));
        if !is_at_rest && block.retries < MOST_RETRIES {
            // The sweep leaves the rounding errors of all at the root, which had best be where they count least.
            let sizes = nodes.iter().zip(&*members).map(|(&node, member)| (node, member.size()));
            let root = sizes.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(nodes[0], |(node, _)| node);
            parts.clear();
            piece.gather(net, root, parts);
            nodes.copy_from_slice(parts);
            pending.push(Block { retries: block.retries + 1, ..block });
        }
    }

    /// A best level for a block, and the sum of the sizes of the flows across its border. Where several levels are
    /// as good, one near the present value contradicts fewest neighbours.
    fn level(
        &self,
        nodes: &[u32],
        (low, high): (f64, f64),
        Scratch { data, weights, .. }: &mut Scratch,
    ) -> (f64, f64) {
        let (problem, mut tilt, mut border) = (self.problem, Total::default(), 0.0);
        data.clear();
        weights.clear();
        for &node in nodes {
            for flow in self.net.closed_arcs(node).map(|arc| self.net.flow(arc)) {
                tilt += flow;
                border += flow.abs();
            }
            if problem.weight(node) > 0.0 {
                data.push(problem.data[node as usize]);
                weights.push(problem.weight(node));
            }
        }
        let within = |tilt: f64, (low, high): (f64, f64)| {
            if low < high {
                problem.loss.level(data, weights, tilt, (low, high)).max(low).min(high)
            } else {
                high
            }
        };
        let (last, margin) =
            (self.value(nodes[0]).max(low).min(high), NEAR * (problem.range.1 - problem.range.0));
        let near = ((last - margin).max(low), (last + margin).min(high));
        // A force that is only rounding must not carry a block far, so the tilt leans that much towards staying.
        let lean = 0.5 * tilt.get().noise();
        let level = match within(tilt.get(), near) {
            level if level == near.0 => within((tilt.get() - lean).next_down(), (low, last)),
            level if level == near.1 => within(tilt.get() + lean, (last, high)),
            level => level,
        };
        (level, border)
    }

    /// Sets each element's excess to what it has yet to send. Returns false if the forces are beyond adding up.
    fn set_targets(&self, nodes: &[u32], level: f64, border: f64, members: &mut Vec<Member>) -> bool {
        let (mut surplus, mut supply, mut largest) = (Total::default(), border, 0.0);
        members.clear();
        members.extend(nodes.iter().map(|&node| {
            let ((outflow, gross), resting) = (self.traffic(node), self.problem.resting(node, level));
            let target = smaller(larger(outflow, resting[0]), resting[1]);
            surplus += target - outflow;
            supply += larger(larger(resting[0], -resting[1]), 0.0);
            largest = larger(largest, gross);
            Member { outflow, gross, resting, target }
        }));
        if !(..STRONGEST).contains(&(supply + largest + surplus.get().abs())) {
            return false;
        } else if largest > CIRCLING * supply {
            // Such flows would round the forces away, and the verdict would excuse that.
            nodes
                .iter()
                .flat_map(|&node| self.net.open_arcs(node))
                .for_each(|arc| self.net.set_flow(arc, 0.0));
            return self.set_targets(nodes, level, border, members);
        }

        // Each element takes its share of the surplus by the room that it has, and what is left is rounding.
        let (is_surplus, whole) = (surplus.get() > 0.0, surplus.get().abs());
        let room = |member: &Member| {
            smaller((member.target - member.resting[usize::from(!is_surplus)]).abs(), whole)
        };
        let (rooms, sizes) =
            members.iter().fold((0.0, 0.0), |sums, member| (sums.0 + room(member), sums.1 + member.size()));
        let quantum = QUANTUM * f64::from_bits((largest + whole).to_bits() & f64::INFINITY.to_bits());
        let (share, rounder) = (whole / rooms, quantum * (3_u64 << 51) as f64);
        let (mut left, dust) =
            (whole, if rooms < whole && sizes > 0.0 { (whole - rooms) / sizes } else { 0.0 });
        for (&node, member) in nodes.iter().zip(&*members) {
            let taken =
                smaller(share * room(member) + quantum + rounder - rounder, smaller(room(member), left));
            left -= taken;
            self.net.set_excess(
                node,
                member.target - member.outflow - (taken + dust * member.size()).negated_if(!is_surplus),
            );
        }
        true
    }

    /// Fills and closes the edges between the `trapped` nodes and the others.
    fn close_cut(&self, trapped: &[u32], is_below: bool) {
        let net = &self.net;
        for arc in trapped.iter().flat_map(|&node| net.open_arcs(node)) {
            if !PieceSolver::is_trapped(net, arc.head) {
                let downhill = if is_below { arc.opposite() } else { arc };
                net.set_flow(downhill, net.capacity(downhill));
                net.set_edge(arc, false);
            }
        }
    }

    /// Full edges within a piece would only force splits that the next round has to undo.
    fn open_inner_edges(&self, nodes: &[u32]) {
        let label = |node: u32| self.labels[node as usize].load(Relaxed);
        for &node in nodes {
            let inner = self.net.closed_arcs(node).filter(|arc| label(arc.head) == label(node));
            inner.for_each(|arc| self.net.set_gate(arc, true));
        }
    }
}

/// `b` unless `a` is larger. It is one instruction, unlike `max`.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
