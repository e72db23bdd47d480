//! The search on the edges of a grid or a graph, with one set of flows that all cuts work on.
//!
//! Values are optimal if there are flows within the capacities that are full wherever the values jump, and whose
//! outflow from each element is minus a slope of its loss. So full edges of a first [`guess`] are closed, and each
//! connected *piece* of the open ones is solved by itself, in `blocks`. Where the values at the ends of a closed edge
//! contradict its flow, it is opened and the piece that this makes is solved again. At the end `least` settles ties,
//! and the verdict is taken from the values and the flows alone.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;
use sfm_core::verdict::{Evidence, is_rounding, is_tight};
use sfm_core::{Control, Loss, Progress, Solution};
use sfm_flow::{Arc, Layout, Net, PieceSolver, Shared, Topology, defaults};

use super::blocks::Task;
use super::{TASK, TOLL, guess};

/// Until this round only the two blocks at a contradiction are joined.
const PLAIN_ROUNDS: u64 = 12;
/// In this round every edge is opened, after which nothing can be contradicted.
const LAST_ROUND: u64 = 40;

/// min Σ mᵢ·ℓ(wᵢ, uᵢ) + λ·f(w), with all of w in a finite range.
pub(super) struct Problem<'a> {
    pub loss: &'a dyn Loss,
    pub data: &'a [f64],
    pub weights: &'a [f64],
    pub lambda: f64,
    pub range: (f64, f64),
    pub control: Control<'a>,
}

/// What the threads share. Each writes only to the pieces that it solves.
pub(super) struct Run<'a, T: Topology> {
    pub problem: &'a Problem<'a>,
    pub net: Net<'a, T>,
    pub flows: &'a [AtomicU64],
    pub values: &'a [AtomicU64],
    /// The last round that solved a node, and below that 32 bits which name its piece.
    pub labels: Vec<AtomicU64>,
}

impl Problem<'_> {
    /// The least solution, with a report that is optimal only if the flows prove it.
    pub fn solve(&self, layout: &Layout<'_>) -> Solution {
        let values: Vec<AtomicU64> =
            self.data.iter().map(|u| u.max(self.range.0).min(self.range.1).to_bits().into()).collect();
        let (evidence, rounds) = sfm_flow::with_topology!(*layout, |topology| {
            let flows: &[AtomicU64] = &defaults(topology.flow_count());
            let is_guessed =
                matches!(layout, Layout::Lattice(lattice) if guess::guess(self, lattice, &values, flows));
            let (net, labels) = (Net::new(topology, self.lambda, flows), defaults(values.len()));
            Run { problem: self, net, flows, values: &values, labels }.solve(is_guessed)
        });
        let mut report = evidence.report(self.control.stopped());
        (report.rounds, report.oracle_calls) = (rounds, rounds);
        Solution::new(values.iter().map(Shared::get).collect(), report)
    }

    #[inline(always)]
    pub fn weight(&self, node: u32) -> f64 {
        self.weights[node as usize]
    }

    /// m·ℓ′(w, u).
    #[inline(always)]
    pub fn slope(&self, node: u32, w: f64) -> f64 {
        let weight = self.weight(node);
        if weight > 0.0 { weight * self.loss.slope(w, self.data[node as usize]) } else { 0.0 }
    }

    /// The least and the most outflow at which an element rests at `level`, or a rounding away from it.
    #[inline(always)]
    pub fn resting(&self, node: u32, level: f64) -> [f64; 2] {
        let above = (level + TOLL * level.abs()).min(self.range.1);
        [
            if level < self.range.1 { -self.slope(node, above) } else { f64::NEG_INFINITY },
            self.most_outflow(node, level),
        ]
    }

    #[inline(always)]
    pub fn most_outflow(&self, node: u32, level: f64) -> f64 {
        let below = (level - TOLL * level.abs()).min(level.next_down()).max(self.range.0);
        if level > self.range.0 { -self.slope(node, below) } else { f64::INFINITY }
    }
}

/// The results of `work` on ranges that cover `0..size`, on any threads.
pub(super) fn in_ranges<R: Send>(size: usize, work: &(dyn Fn(Range<u32>) -> R + Sync)) -> Vec<R> {
    let range = |k: usize| (k * TASK) as u32..size.min((k + 1) * TASK) as u32;
    (0..size.div_ceil(TASK)).into_par_iter().map(|k| work(range(k))).collect()
}

/// How far an outflow falls short of the least at which its element rests, and how far it exceeds the most.
#[inline(always)]
pub(super) fn unrest(outflow: f64, [least, most]: [f64; 2]) -> [f64; 2] {
    [least - outflow, outflow - most]
}

/// Whether an element with this net outflow, made of flows whose sizes add up to `gross`, rests up to rounding.
#[inline(always)]
pub(super) fn rests((outflow, gross): (f64, f64), resting: [f64; 2]) -> bool {
    unrest(outflow, resting).iter().all(|&force| is_rounding(force, gross))
}

impl<T: Topology> Run<'_, T> {
    #[inline(always)]
    pub fn value(&self, node: u32) -> f64 {
        self.values[node as usize].get()
    }

    /// The net outflow, and the sum of the sizes of its parts.
    #[inline(always)]
    pub fn traffic(&self, node: u32) -> (f64, f64) {
        self.net.topology().traffic(node, self.flows)
    }

    fn solve(&self, is_guessed: bool) -> (Evidence, u64) {
        let (net, control, size) = (&self.net, &self.problem.control, self.values.len() as u32);
        in_ranges(size as usize, &|nodes| {
            let has_room = |arc: Arc| net.has_room(arc) & net.has_room(arc.opposite());
            nodes
                .flat_map(|node| net.topology().arcs(node))
                .for_each(|arc| net.set_gate(arc, !is_guessed | has_room(arc)));
        });
        let (mut seeds, mut rounds): (Vec<u32>, _) = ((0..size).collect(), 0);
        let mut is_lowered = false;
        while !seeds.is_empty() && rounds <= LAST_ROUND && control.stopped().is_none() {
            rounds += 1;
            let solved = self.solve_pieces(&seeds, rounds);
            control.notify(&Progress::new("thresholds", rounds, rounds));
            tracing::debug!(rounds, solved = solved.len());
            seeds = self.join(self.contradictions(&solved), rounds);
            if seeds.is_empty() && !std::mem::replace(&mut is_lowered, true) {
                seeds = self.lower_ties();
            }
        }
        let mut evidence = self.certify();
        if !seeds.is_empty() {
            evidence.doubt();
        }
        (evidence, rounds)
    }

    /// Gathers the pieces around `seeds`, while other threads solve them. Returns their nodes.
    fn solve_pieces(&self, seeds: &[u32], round: u64) -> Vec<u32> {
        let (mut solved, mut piece, mut task) = (Vec::new(), PieceSolver::default(), Task::default());
        rayon::in_place_scope(|scope| {
            for &seed in seeds.iter().filter(|&&seed| self.labels[seed as usize].load(Relaxed) >> 32 != round)
            {
                let start = solved.len();
                piece.gather(&self.net, seed, &mut solved);
                let label = round << 32 | u64::from(seed);
                solved[start..].iter().for_each(|&node| self.labels[node as usize].store(label, Relaxed));
                task.add_piece(&solved[start..], self.problem.range);
                if task.len() >= TASK {
                    let task = std::mem::take(&mut task);
                    scope.spawn(move |scope| self.run(task, scope));
                }
            }
            self.run(task, scope);
        });
        solved
    }

    /// The closed arcs at `nodes` that are not full from their higher end to their lower.
    fn contradictions(&self, nodes: &[u32]) -> Vec<Arc> {
        let net = &self.net;
        let is_contradicted = |arc: Arc, [ahead, behind]: [f64; 2]| {
            let (ends, flow) = ([self.value(arc.tail), self.value(arc.head)], net.flow(arc));
            ((ends[0] > ends[1]) & (flow < ahead) | (ends[0] < ends[1]) & (-flow < behind))
                && !is_tight(flow, [ahead, behind], ends)
        };
        let among =
            |range: Range<u32>| {
                let mut found = Vec::new();
                if nodes.len() == self.values.len() {
                    net.topology().for_each_edge(range, self.problem.lambda, |arc, capacities| {
                        if is_contradicted(arc, capacities) {
                            found.push(arc);
                        }
                    });
                } else {
                    let arcs = range.flat_map(|k| net.closed_arcs(nodes[k as usize]));
                    found.extend(arcs.filter(|&arc| {
                        is_contradicted(arc, [arc, arc.opposite()].map(|arc| net.capacity(arc)))
                    }));
                }
                found
            };
        in_ranges(nodes.len(), &among).concat()
    }

    /// Opens the contradicted edges, and returns a node of each piece to solve again.
    fn join(&self, contradictions: Vec<Arc>, round: u64) -> Vec<u32> {
        contradictions.iter().for_each(|&arc| self.net.set_edge(arc, true));
        // Joining two blocks moves their value, which can contradict the next, and so on along a ramp. So later
        // rounds take in all values around a contradiction, within a margin that doubles each time.
        if round > PLAIN_ROUNDS {
            let widening = if round < LAST_ROUND {
                ((round - PLAIN_ROUNDS - 1) as f64).exp2() - 1.0
            } else {
                f64::INFINITY
            };
            let (mut is_taken, mut stack) = (vec![false; self.values.len()], Vec::new());
            for arc in &contradictions {
                let (a, b) = (self.value(arc.tail), self.value(arc.head));
                let around = a.min(b) - widening * (a - b).abs()..=a.max(b) + widening * (a - b).abs();
                stack.extend([arc.tail, arc.head]);
                while let Some(node) = stack.pop() {
                    if !std::mem::replace(&mut is_taken[node as usize], true) {
                        for arc in self
                            .net
                            .topology()
                            .arcs(node)
                            .filter(|arc| around.contains(&self.value(arc.head)))
                        {
                            self.net.set_edge(arc, true);
                            stack.push(arc.head);
                        }
                    }
                }
            }
        }
        contradictions.iter().map(|arc| arc.tail).collect()
    }

    /// The verdict on the values and the flows. Its objective is only that of the edges.
    fn certify(&self) -> Evidence {
        let (size, (low, high)) = (self.values.len(), self.problem.range);
        let part = |nodes: Range<u32>| {
            let mut evidence = Evidence::default();
            self.net.topology().for_each_edge(nodes.clone(), self.problem.lambda, |arc, capacities| {
                evidence.edge(self.net.flow(arc), capacities, [self.value(arc.tail), self.value(arc.head)]);
            });
            for node in nodes {
                let ((outflow, gross), level) = (self.traffic(node), self.value(node));
                let [up, down] = unrest(outflow, self.problem.resting(node, level));
                // By convexity the element gains no more than its force times the room that it has.
                for (force, room) in [(up, high - level), (down, level - low)] {
                    let force = if force < 0.0 { 0.0 } else { force };
                    evidence.term(0.0, force * room, force, gross);
                }
            }
            evidence
        };
        in_ranges(size, &part).into_iter().fold(Evidence::default(), |sum, part| sum + part)
    }
}
