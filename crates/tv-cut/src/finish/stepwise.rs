//! The exact finish one round at a time, for a caller who changes flows between rounds.

use sfm_core::Control;
use sfm_core::verdict::is_rounding;
use sfm_flow::{Arc, Lattice, PieceSolver, Shared, Topology, defaults};

use super::rounds::Finish;
use crate::denoise::Problem;
use crate::parallel::into_values;

/// An error is let pass only if the verdict would forgive this many times as much.
const MARGIN: f64 = 2.0;
/// A change of an eighth of what the verdict forgives is in the last two bits.
const LAST_BITS: f64 = 8.0;

/// The finish of a TV problem between two rounds.
///
/// The nodes are divided into *blocks* of one value. Each block is exact, given the flows on the edges that leave
/// it. An edge between blocks is *contradicted* unless it is saturated from the higher value to the lower.
pub struct Stepwise<'a> {
    finish: Finish<'a, Lattice<'a>>,
    contradictions: Vec<Arc>,
    checked: usize,
}

/// Runs the first round, lets `drive` run the rest, and returns its result with the values.
pub(crate) fn stepwise<R>(
    problem: &Problem<'_, Lattice<'_>>,
    range: (f64, f64),
    control: &Control<'_>,
    drive: impl FnOnce(&mut Stepwise<'_>) -> R,
) -> (R, Vec<f64>) {
    let finish = Finish::new(problem, None, defaults(problem.topology.size()), range, control);
    finish.solve_all();
    let (contradictions, checked) = (finish.contradictions(None), problem.topology.size());
    let mut stepwise = Stepwise { finish, contradictions, checked };
    (drive(&mut stepwise), into_values(stepwise.finish.values))
}

impl Stepwise<'_> {
    /// The value of the node's block.
    #[inline]
    pub fn value(&self, node: u32) -> f64 {
        self.finish.value(node)
    }

    /// A node that names this node's block.
    #[inline]
    pub fn block(&self, node: u32) -> u32 {
        self.finish.labels[node as usize].get() - 1
    }

    /// The contradicted edges. Some may be listed twice.
    pub fn contradictions(&self) -> &[Arc] {
        &self.contradictions
    }

    /// The nodes looked at, over all rounds.
    pub fn checked(&self) -> usize {
        self.checked
    }

    /// One round, after the caller has changed the flows on `arcs` and held flows at `nodes`. It merges blocks across
    /// those arcs and the contradicted edges, and solves all that is touched again.
    pub fn round(&mut self, arcs: &[Arc], nodes: &[u32]) {
        let mut seeds = self.finish.join(self.contradictions.iter().chain(arcs).copied(), &[]);
        seeds.extend(nodes.iter().map(|&node| self.finish.find(node)));
        seeds.sort_unstable();
        seeds.dedup();
        let solved = self.finish.solve_pieces(&seeds);
        self.examine(solved);
    }

    /// Runs rounds until nothing is contradicted or the control stops it, and returns how many.
    pub fn complete(&mut self) -> u64 {
        let mut rounds = 0;
        while !self.contradictions.is_empty() && self.finish.control.stopped().is_none() {
            rounds += 1;
            let solved = self.finish.solve_pieces(&self.finish.merge(&self.contradictions, &[], rounds));
            self.examine(solved);
        }
        rounds
    }

    /// Solves again, with care, the blocks of nodes that a certificate found not to balance.
    pub fn repair(&mut self, faults: &[u32]) {
        self.finish.is_repairing = true;
        let solved = self.finish.solve_pieces(&self.finish.reopen(faults));
        self.examine(solved);
    }

    /// Gives the block of each node a value that differs from its own by rounding. What this leaves unbalanced at a
    /// node of small numbers flows to others that can absorb it.
    pub fn adjust(&mut self, blocks: &[(u32, f64)]) {
        let (finish, mut piece, mut nodes) = (&self.finish, PieceSolver::default(), Vec::new());
        for &(seed, value) in blocks {
            let first = nodes.len();
            piece.gather(&finish.net, seed, &mut nodes);
            let members = &nodes[first..];
            finish.set_excesses(members, value);
            let own_numbers = |node: u32| finish.pull(node, 0.0).abs() + finish.scale(node, value);
            if !members
                .iter()
                .all(|&node| is_rounding(MARGIN * finish.net.excess(node).abs(), own_numbers(node)))
            {
                finish.absorb(members, value, &mut piece);
            }
            for &node in members {
                finish.values[node as usize].set(value);
                finish.net.release(node);
            }
        }
        self.examine(nodes);
    }

    /// Gives nodes these values if they are too light to tell them from their own, as weightless ones are. A node keeps
    /// its value if unsaturated edges join it to one that can tell.
    pub fn suggest(&mut self, values: impl Iterator<Item = (u32, f64)>) {
        let (finish, net) = (&self.finish, &self.finish.net);
        let change = |node: u32, value: f64| (value - finish.value(node)).abs();
        let is_indifferent = |node: u32, value: f64| {
            let force = finish.problem.signal.weight(node as usize) * change(node, value);
            is_rounding(MARGIN * force, net.topology().traffic(node, finish.problem.flows).1)
        };
        let is_news = |&(node, value): &(u32, f64)| {
            !is_rounding(LAST_BITS * change(node, value), value.abs()) && is_indifferent(node, value)
        };
        let values: Vec<(u32, f64)> = values.filter(is_news).collect();
        let is_saturated = |arc: &Arc| !(net.has_room(*arc) && net.has_room(arc.opposite()));
        let saturated: Vec<Arc> =
            values.iter().flat_map(|&(node, _)| net.open_arcs(node)).filter(is_saturated).collect();
        saturated.iter().for_each(|&arc| net.set_edge(arc, false));

        // Closing those edges may have split blocks, so both sides are named anew.
        let (mut piece, mut nodes) = (PieceSolver::default(), Vec::new());
        let others = saturated.iter().map(|arc| (arc.head, finish.value(arc.head)));
        for (seed, value) in values.iter().copied().chain(others).filter(|&(seed, _)| !net.is_gathered(seed))
        {
            let first = nodes.len();
            piece.gather(net, seed, &mut nodes);
            let is_free = nodes[first..].iter().all(|&node| is_indifferent(node, value));
            let value = if is_free { value } else { finish.value(seed) };
            for &node in &nodes[first..] {
                finish.values[node as usize].set(value);
                finish.labels[node as usize].set(seed + 1);
            }
        }
        nodes.iter().for_each(|&node| net.release(node));
        self.examine(nodes);
    }

    /// Finds the contradictions again, now that the values at `nodes` have changed.
    fn examine(&mut self, mut nodes: Vec<u32>) {
        self.checked += nodes.len();
        let mut earlier: Vec<u32> = self.contradictions.iter().map(|arc| arc.tail).collect();
        earlier.sort_unstable();
        earlier.dedup();
        nodes.extend(earlier);
        self.contradictions = self.finish.contradictions(Some(&nodes));
    }
}

impl std::fmt::Debug for Stepwise<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stepwise").field("checked", &self.checked).finish_non_exhaustive()
    }
}
