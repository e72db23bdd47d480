//! Closed edges whose ends contradict them, and the regions that result from opening them.

use sfm_flow::{Amount, Arc, Shared, Topology};

use super::rounds::Finish;
use crate::parallel::map_ranges;

/// Until this round only the two blocks at a contradiction are merged.
const PLAIN_ROUNDS: u64 = 6;
/// In this round every edge is opened, after which nothing can be contradicted.
pub(super) const LAST_ROUND: u64 = 40;

impl<T: Topology<Amount = f64>> Finish<'_, T> {
    /// The closed arcs at `nodes`, or anywhere, that lead downhill and are not saturated.
    pub(super) fn contradictions(&self, nodes: Option<&[u32]>) -> Vec<Arc> {
        let _span = tracing::trace_span!("contradictions").entered();
        let parts = map_ranges(nodes.map_or(self.values.len(), <[u32]>::len), |range| {
            let mut found = Vec::new();
            let mut examine = |arc: Arc, [ahead, behind]: [f64; 2]| {
                let (drop, flow) = (self.value(arc.tail) - self.value(arc.head), self.net.flow(arc));
                if ((ahead - flow).min(drop) > 0.0) | ((behind + flow).min(-drop) > 0.0)
                    && !self.is_tie(if drop > 0.0 { arc } else { arc.opposite() }, drop.abs())
                {
                    found.push(arc);
                }
            };
            match nodes {
                None => self.net.topology().for_each_edge(range, self.problem.lambda, examine),
                Some(nodes) => {
                    for arc in nodes[range.start as usize..range.end as usize]
                        .iter()
                        .flat_map(|&node| self.net.closed_arcs(node))
                    {
                        examine(arc, [self.net.capacity(arc), self.net.capacity(arc.opposite())]);
                    }
                }
            }
            found
        });
        parts.concat()
    }

    #[inline(always)]
    fn value(&self, node: u32) -> f64 {
        self.values[node as usize].get()
    }

    /// Whether a drop is only the rounding of two equal values, and costs no more than that.
    #[cold]
    fn is_tie(&self, downhill: Arc, drop: f64) -> bool {
        let signal = self.problem.signal;
        let size = |node: u32| {
            let datum = if signal.weight(node as usize) > 0.0 { signal.values()[node as usize] } else { 0.0 };
            self.value(node).abs() + datum.abs()
        };
        drop <= (size(downhill.tail) + size(downhill.head)).noise() / 4.0
            && self.net.capacity(downhill) <= -4.0 * self.net.flow(downhill)
    }

    /// Opens the contradicted edges, and returns a seed for each region to solve again.
    pub(super) fn merge(&self, contradictions: &[Arc], round: u64) -> Vec<u32> {
        if round <= PLAIN_ROUNDS {
            return self.join(contradictions.iter().copied());
        }
        // Merging two blocks moves their value, which can contradict the next, and so on along a ramp. But
        // a region's new values stay within the range of its old ones. So a region that takes in all
        // connected values in that range contradicts nothing outside it.
        let spans = self.contradicted_spans(contradictions, round);
        let mut seeds = Vec::new();
        let mut region = Vec::new();
        let mut is_taken = vec![false; self.values.len()];
        for seed in contradictions.iter().map(|arc| arc.tail) {
            if std::mem::replace(&mut is_taken[seed as usize], true) {
                continue;
            }
            let (low, high) =
                spans[spans.partition_point(|span| span.1 < self.value(seed)).min(spans.len() - 1)];
            seeds.push(seed);
            region.push(seed);
            while let Some(node) = region.pop() {
                for arc in
                    self.net.topology().arcs(node).filter(|arc| (low..=high).contains(&self.value(arc.head)))
                {
                    self.net.set_gate(arc, true);
                    if !std::mem::replace(&mut is_taken[arc.head as usize], true) {
                        region.push(arc.head);
                    }
                }
            }
        }
        seeds
    }

    /// Disjoint ranges of values, in order, that cover the ends of each contradicted edge. Ties within
    /// rounding can defeat the argument above, so the ranges widen with every further round.
    fn contradicted_spans(&self, contradictions: &[Arc], round: u64) -> Vec<(f64, f64)> {
        if round >= LAST_ROUND {
            return vec![(f64::NEG_INFINITY, f64::INFINITY)];
        }
        let widening = (round.saturating_sub(PLAIN_ROUNDS + 1) as f64).exp2() - 1.0;
        let span = |arc: &Arc| {
            let (a, b) = (self.value(arc.tail), self.value(arc.head));
            let margin = widening * (a - b).abs() + a.noise();
            (a.min(b) - margin, a.max(b) + margin)
        };
        let mut spans: Vec<_> = contradictions.iter().map(span).collect();
        spans.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        spans.dedup_by(|next, kept| {
            let overlaps = next.0 <= kept.1;
            if overlaps {
                kept.1 = kept.1.max(next.1);
            }
            overlaps
        });
        spans
    }
}
