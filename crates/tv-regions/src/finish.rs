//! The exact finish: from a guess at the dual to the optimum.
//!
//! A *block* is connected by edges and by consecutive ranks in regions. The flows between blocks are full
//! and held fixed, and so is each region's ranking of the blocks. Each block is then a TV problem of its
//! own. The result is optimal unless the values contradict a fixed flow or ranking; the blocks that do are
//! merged and solved again. That raises the dual objective, so no state comes back.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;
use sfm_core::Control;
use sfm_core::support::{DisjointSets, Total};
use sfm_flow::{Shared, defaults};

use crate::check::{Account, Check, Goal, Share, Workspace, group};
use crate::problem::{Graph, Problem, TASK};
use crate::profile::Projector;
use crate::start::Ranking;

/// From this round on merged blocks stay merged, so that rounding cannot keep the rounds from ending.
const STICKY: u64 = 16;
/// A block that is out of balance by this many of its roundings counts as balanced.
const NOISE: f64 = 4.0;

pub(crate) struct Finish<'a, T> {
    problem: &'a Problem<'a, T>,
    control: &'a Control<'a>,
    values: Vec<AtomicU64>,
    ranks: Vec<AtomicU32>,
    /// For each element, the first of its block.
    labels: Vec<AtomicU32>,
    /// For each element, its position in the block that it was last checked in.
    positions: Vec<AtomicU32>,
    merged: DisjointSets,
    pending: Vec<Block>,
    pub rounds: u64,
    /// Elements in the blocks checked, over all rounds.
    pub checked: AtomicU64,
}

struct Block {
    /// In increasing order.
    elements: Vec<u32>,
    /// The bounds that earlier cuts put on its value. Rounding must not carry it across one.
    low: f64,
    high: f64,
}

impl Block {
    fn free(elements: Vec<u32>) -> Self {
        Self { elements, low: f64::NEG_INFINITY, high: f64::INFINITY }
    }
}

impl<'a, T: Graph> Finish<'a, T> {
    pub fn new(
        problem: &'a Problem<'a, T>,
        guess: Vec<f64>,
        rankings: Vec<Ranking>,
        control: &'a Control<'a>,
    ) -> Self {
        let size = problem.size();
        let mut finish = Self {
            problem,
            control,
            values: guess.into_iter().map(|value| value.to_bits().into()).collect(),
            ranks: defaults(size),
            labels: defaults(size),
            positions: defaults(size),
            merged: DisjointSets::new(size),
            pending: Vec::new(),
            rounds: 0,
            checked: AtomicU64::new(0),
        };
        problem.topology.for_each_edge(0..size as u32, problem.lambda, |arc, [ahead, behind]| {
            if -behind < problem.flow(arc) && problem.flow(arc) < ahead {
                finish.merged.join(arc.tail, arc.head);
            }
        });
        for ranking in rankings {
            for (&(element, leads), rank) in ranking.iter().zip(0..) {
                finish.ranks[element as usize].set(rank);
                if !leads && rank > 0 {
                    finish.merged.join(ranking[rank as usize - 1].0, element);
                }
            }
        }
        finish.pending =
            group(&mut finish.merged, 0..size as u32, |_| true).into_iter().map(Block::free).collect();
        finish
    }

    /// Solves the pending blocks and merges those that contradict each other. Returns whether any did.
    pub fn round(&mut self) -> bool {
        let mut pending = std::mem::take(&mut self.pending);
        pending.sort_by_key(|block| block.elements.len());
        let _span = tracing::debug_span!("round", round = self.rounds, blocks = pending.len()).entered();
        rayon::scope(|scope| self.conquer(pending, scope));
        self.rounds += 1;

        let contradictions = self.contradictions();
        if contradictions.is_empty() {
            return false;
        }
        let size = self.problem.size();
        if self.rounds < STICKY {
            self.merged.reset(size);
            for (label, element) in self.labels.iter().zip(0..) {
                self.merged.join(label.get(), element);
            }
        }
        let joins = contradictions.iter().filter_map(|&(a, b)| self.merged.join(a, b));
        let (mut changed, grown) = (vec![false; size], joins.collect::<Vec<_>>());
        grown.iter().for_each(|&(kept, _)| changed[kept as usize] = true);
        let blocks = group(&mut self.merged, 0..size as u32, |first| changed[first as usize]);
        self.pending = blocks.into_iter().map(Block::free).collect();
        !self.pending.is_empty()
    }

    /// The values so far. Those of weightless blocks with flows that do not balance are infinite.
    pub fn into_values(self) -> Vec<f64> {
        self.values.into_iter().map(|cell| cell.get()).collect()
    }

    /// Solves `blocks` and the pieces that they fall into, last first.
    fn conquer<'s>(&'s self, blocks: Vec<Block>, scope: &rayon::Scope<'s>) {
        let mut workspace = Workspace::default();
        let mut own = self.hand_out(blocks, scope);
        while let Some(block) = own.pop() {
            own.extend(self.hand_out(self.check(block, &mut workspace), scope));
        }
    }

    /// Offers batches of `blocks` to other threads, and returns the last batch.
    fn hand_out<'s>(&'s self, blocks: Vec<Block>, scope: &rayon::Scope<'s>) -> Vec<Block> {
        let (mut batch, mut size) = (Vec::new(), 0);
        for block in blocks {
            if size >= TASK / 4 {
                let full = std::mem::take(&mut batch);
                scope.spawn(|scope| self.conquer(full, scope));
                size = 0;
            }
            size += block.elements.len();
            batch.push(block);
        }
        batch
    }

    /// Settles a block at the value of §3.2, or returns its pieces.
    fn check(&self, block: Block, workspace: &mut Workspace) -> Vec<Block> {
        if self.control.stopped().is_some() {
            return Vec::new();
        }
        let (problem, elements) = (self.problem, &block.elements[..]);
        self.checked.fetch_add(elements.len() as u64, Relaxed);
        elements
            .iter()
            .zip(0..)
            .for_each(|(&element, position)| self.positions[element as usize].set(position));
        let position = |element: u32| {
            Some(self.positions[element as usize].get())
                .filter(|&k| elements.get(k as usize) == Some(&element))
        };
        let mut check =
            Check::new(problem, elements, position, self.shares(elements, &mut workspace.projector));
        let value = self.balance(&block, &mut check);
        let mut inside = Vec::new();
        if elements.len() > 1 && value.is_finite() {
            let (set, finished) = check.minimize(Goal::Balance, workspace, self.control);
            inside = if finished { set } else { inside };
        }
        check.store(problem, elements);
        for &element in elements {
            self.values[element as usize].set(value);
            self.labels[element as usize].set(elements[0]);
        }
        if !(inside.contains(&true) && inside.contains(&false)) {
            return Vec::new();
        }
        for share in &check.shares {
            let (above, below): (Vec<u32>, Vec<u32>) =
                share.members.iter().partition(|&&member| inside[member as usize]);
            for (member, rank) in above.into_iter().chain(below).zip(share.profile.first as u32..) {
                self.ranks[elements[member as usize] as usize].set(rank);
            }
        }
        let piece = |piece: Vec<u32>| {
            let is_above = position(piece[0]).is_some_and(|first| inside[first as usize]);
            let (low, high) = if is_above { (value, block.high) } else { (block.low, value) };
            Block { elements: piece, low, high }
        };
        group(&mut check.pieces(&inside), elements.iter().copied(), |_| true).into_iter().map(piece).collect()
    }

    fn shares(&self, elements: &[u32], projector: &mut Projector) -> Vec<Share<'a>> {
        let problem = self.problem;
        let rank = |position: u32| self.ranks[elements[position as usize] as usize].get() as usize;
        let seat = |(&element, position): (&u32, u32)| Some((problem.region_of(element as usize)?, position));
        let mut seats: Vec<(usize, u32)> = elements.iter().zip(0..).filter_map(seat).collect();
        seats.sort_unstable_by_key(|seat| seat.0);
        let mut shares = Vec::new();
        for seats in seats.chunk_by(|a, b| a.0 == b.0) {
            projector.sort(seats.iter().map(|seat| (-(rank(seat.1) as f64), seat.1)));
            for run in projector.items.clone().chunk_by(|a, b| a.0 - 1.0 == b.0) {
                let profile = problem.profile(seats[0].0, rank(run[0].1)..rank(run[0].1) + run.len());
                let forces =
                    run.iter().map(|&(_, k)| (problem.forces[elements[k as usize] as usize].get(), k));
                shares.push(Share::new(profile, forces, projector));
            }
        }
        shares
    }

    /// Returns the block's value, and adds the pull of the data at that value to the supplies.
    fn balance(&self, block: &Block, check: &mut Check<'_>) -> f64 {
        let signal = self.problem.signal;
        let data =
            || block.elements.iter().map(|&i| (signal.values()[i as usize], signal.weight(i as usize)));
        let weighted = || data().filter(|&(_, m)| m > 0.0);
        // Data within a factor of two are subtracted exactly, so that a common offset costs no digits.
        let is_near = |origin: &f64| weighted().all(|(u, _)| (u - origin).abs() <= 0.5 * origin.abs());
        let origin = weighted().next().map(|(u, _)| u).filter(is_near).unwrap_or(0.0);
        let (mut total, mass) = (Account::default(), data().map(|(_, m)| m).collect::<Total>());
        weighted().for_each(|(u, m)| total.add(m * (u - origin)));
        check.shares.iter().for_each(|share| total.add(-share.profile.gain(0, share.profile.len)));
        for supply in &check.supplies {
            total.net += supply.net;
            total.rounding += supply.rounding;
        }
        let value = if mass.get() > 0.0 {
            let value = origin + total.net.over(mass);
            // A cut among heavy elements may misplace light ones. Their values must show it, to be merged again.
            let bounded = value.max(block.low).min(block.high);
            let rounding = total.rounding / mass.get() + f64::EPSILON * (value.abs() + f64::MIN_POSITIVE);
            if (bounded - value).abs() <= NOISE * rounding { bounded } else { value }
        } else if total.net.get().abs() > NOISE * total.rounding {
            f64::INFINITY.copysign(total.net.get())
        } else {
            let mut guesses = block.elements.iter().map(|&element| self.values[element as usize].get());
            guesses.find(|guess| guess.is_finite()).unwrap_or(0.0).max(block.low).min(block.high)
        };
        for (supply, (u, m)) in check.supplies.iter_mut().zip(data()).filter(|(_, (_, m))| *m > 0.0) {
            supply.net += m * (u - value);
            supply.rounding += f64::EPSILON * (m * (u.abs() + value.abs() + f64::MIN_POSITIVE));
        }
        value
    }

    /// A region's members by rank.
    fn ranking(&self, members: &[u32]) -> Vec<u32> {
        let mut ranking = vec![0; members.len()];
        members.iter().for_each(|&member| ranking[self.ranks[member as usize].get() as usize] = member);
        ranking
    }

    /// Pairs of elements whose blocks have to be merged.
    fn contradictions(&self) -> Vec<(u32, u32)> {
        let (problem, value) = (self.problem, |element: u32| self.values[element as usize].get());
        let on_edges = problem.each_range().flat_map_iter(|nodes| {
            let mut pairs = Vec::new();
            problem.topology.for_each_edge(nodes, problem.lambda, |arc, [ahead, behind]| {
                let (tail, head, flow) = (value(arc.tail), value(arc.head), problem.flow(arc));
                if (tail > head) & (flow < ahead) | (tail < head) & (flow > -behind) {
                    pairs.push((arc.tail, arc.head));
                }
            });
            pairs
        });
        // A ranking holds at a place if no value before it is below one after it.
        let in_regions = problem.each_region().flat_map_iter(|(members, _)| {
            let ranking = self.ranking(members);
            let mut highest: Vec<f64> = ranking.iter().map(|&member| value(member)).collect();
            (1..highest.len()).rev().for_each(|k| highest[k - 1] = highest[k - 1].max(highest[k]));
            let (mut lowest, mut pairs) = (f64::INFINITY, Vec::new());
            for (pair, &highest) in ranking.windows(2).zip(&highest[1..]) {
                lowest = lowest.min(value(pair[0]));
                if lowest < highest
                    && self.labels[pair[0] as usize].get() != self.labels[pair[1] as usize].get()
                {
                    pairs.push((pair[0], pair[1]));
                }
            }
            pairs
        });
        on_edges.chain(in_regions).collect()
    }
}
