//! Closed edges whose ends contradict them, and the pieces that result from opening them.

use sfm_core::verdict::is_tight;
use sfm_flow::{Amount, Arc, Shared, Topology};

use super::rounds::Finish;
use crate::certificate::has_room_downhill;
use crate::parallel::map_ranges;

/// Until this round only the two blocks at a contradiction are merged.
const PLAIN_ROUNDS: u64 = 6;
/// From this round on every edge that is connected to a contradiction is opened, so that only rounding can go on.
const OPEN_ALL_ROUND: u64 = 40;

/// A node, and the range of values around it that is to be solved again.
type Trouble = (u32, (f64, f64));

impl<T: Topology> Finish<'_, T> {
    /// The closed edges at `nodes`, or anywhere, with room from their higher end to their lower.
    pub(super) fn contradictions(&self, nodes: Option<&[u32]>) -> Vec<Arc> {
        let _span = tracing::trace_span!("contradictions").entered();
        let parts = map_ranges(nodes.map_or(self.values.len(), <[u32]>::len), |range| {
            let (net, mut found) = (&self.net, Vec::new());
            let mut examine = |arc: Arc| {
                let ends = [self.value(arc.tail), self.value(arc.head)];
                let (flow, capacities) = (net.flow(arc), [net.capacity(arc), net.capacity(arc.opposite())]);
                if has_room_downhill(flow, capacities, ends) && !is_tight(flow, capacities, ends) {
                    found.push(arc);
                }
            };
            match nodes {
                None => self.problem.edges_with_room_downhill(range, &self.values, examine),
                Some(nodes) => {
                    let nodes = &nodes[range.start as usize..range.end as usize];
                    nodes.iter().flat_map(|&node| net.closed_arcs(node)).for_each(&mut examine);
                }
            }
            found
        });
        parts.concat()
    }

    #[inline(always)]
    pub(super) fn value(&self, node: u32) -> f64 {
        self.values[node as usize].get()
    }

    /// Opens the contradicted edges, makes a further term's `ties`, and returns a seed for each piece to solve again.
    pub(super) fn merge(&self, contradictions: &[Arc], ties: &[[u32; 2]], round: u64) -> Vec<u32> {
        if round <= PLAIN_ROUNDS {
            return self.join(contradictions.iter().copied(), ties);
        }
        // Merging two blocks moves their value, which can contradict the next, and so on along a ramp. But
        // a piece's new values stay within the range of its old ones. So a piece that takes in all
        // connected values in that range contradicts nothing outside it. Nearly equal values can defeat
        // that argument, so the ranges widen with every further round.
        let widening = ((round - PLAIN_ROUNDS - 1) as f64).exp2() - 1.0;
        let trouble = |ends: [u32; 2]| {
            let [a, b] = ends.map(|end| self.value(end));
            let margin =
                if round < OPEN_ALL_ROUND { widening * (a - b).abs() + a.noise() } else { f64::INFINITY };
            (ends[0], (a.min(b) - margin, a.max(b) + margin))
        };
        let pairs = contradictions.iter().map(|arc| [arc.tail, arc.head]).chain(ties.iter().copied());
        self.open_around(pairs.map(trouble).collect())
    }

    /// Opens the edges between the nodes that are level with each of `faults`, and returns seeds as `merge` does.
    pub(super) fn reopen(&self, faults: &[u32]) -> Vec<u32> {
        self.open_around(faults.iter().map(|&node| (node, (self.value(node), self.value(node)))).collect())
    }

    /// Opens the edges among the values in each range that are connected to its node.
    fn open_around(&self, mut troubles: Vec<Trouble>) -> Vec<u32> {
        troubles.sort_unstable_by(|a, b| a.1.0.total_cmp(&b.1.0).then(a.0.cmp(&b.0)));
        let (mut seeds, mut stack, mut rest) = (Vec::new(), Vec::new(), &troubles[..]);
        let mut is_taken = vec![false; self.values.len()];
        while let Some(&(_, (low, mut high))) = rest.first() {
            // Ranges that overlap count as one.
            let overlaps =
                |&&(_, (start, end)): &&Trouble| (start <= high).then(|| high = high.max(end)).is_some();
            let count = rest.iter().take_while(overlaps).count().max(1);
            for &(seed, _) in &rest[..count] {
                if !std::mem::replace(&mut is_taken[seed as usize], true) {
                    seeds.push(seed);
                    stack.push(seed);
                }
                while let Some(node) = stack.pop() {
                    let mut takes = |other: u32| {
                        let is_within = (low..=high).contains(&self.value(other));
                        if is_within && !std::mem::replace(&mut is_taken[other as usize], true) {
                            stack.push(other);
                        }
                        is_within
                    };
                    let arcs = self.net.topology().arcs(node);
                    arcs.filter(|arc| takes(arc.head)).for_each(|arc| self.net.set_gate(arc, true));
                    if let Some(term) = self.term {
                        let neighbours = term.neighbours(node).into_iter().flatten();
                        neighbours
                            .filter(|&(other, _)| takes(other))
                            .for_each(|(other, _)| term.tie([node, other]));
                    }
                }
            }
            rest = &rest[count..];
        }
        seeds
    }
}
