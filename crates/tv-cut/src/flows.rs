//! The state that one solve hands to the next.

use std::sync::atomic::{AtomicU32, AtomicU64};

use sfm_flow::{Amount, Shared, Topology, defaults};

use crate::parallel::map_ranges;

/// Past this change of scale, old flows say little and would swamp the new values in rounding.
const FARTHEST: f64 = 16.0;

/// The share of the extrapolated flows in the guess along a path; the rest is the last flows, scaled.
const TRUST: f64 = 0.7;

/// A flow on each edge of a cut: a solve's certificate, and the next solve's warm start.
///
/// The default is a cold start. Flows from any other problem are safe to pass, and help to the extent
/// that the problems are alike: the same cut with a nearby λ or u. If only a few values or weights have changed, TV
/// solves only the blocks around them again.
#[derive(Debug, Default)]
pub struct WarmStart {
    cells: Vec<AtomicU64>,
    lambda: f64,
    /// The size of the data that they were found for.
    spread: f64,
    /// On a path, the flows at the λ before, divided by it, as the bits of `f32`. Otherwise empty.
    earlier: Vec<AtomicU32>,
    earlier_lambda: f64,
    /// The TV solution that the flows prove, or nothing.
    values: Vec<AtomicU64>,
}

impl Clone for WarmStart {
    fn clone(&self) -> Self {
        let [cells, values] = [&self.cells, &self.values]
            .map(|all| all.iter().map(|cell| cell.get().to_bits().into()).collect());
        Self { cells, values, earlier: self.earlier.iter().map(|cell| cell.get().into()).collect(), ..*self }
    }
}

impl WarmStart {
    /// Makes the flows a feasible guess for a new problem, or else zero. Returns whether any were kept.
    pub(crate) fn adapt<T: Topology>(&mut self, topology: &T, lambda: f64, spread: f64) -> bool {
        self.values = Vec::new();
        let (count, old) = (topology.flow_count(), self.lambda);
        let ratio = if old == lambda { 1.0 } else { lambda / old };
        if self.cells.len() != count
            || self.spread > FARTHEST * spread
            || !(1.0 / FARTHEST..=FARTHEST).contains(&ratio)
        {
            *self = Self { lambda, spread, ..Self::default() };
            // This compiles to one allocation of zeroed pages, which take no memory until they are written.
            self.cells = vec![0; count].into_iter().map(AtomicU64::new).collect();
            return false;
        }
        // Optimal flows are piecewise linear in λ, so the last two predict the next better than a scaling.
        let ahead_by = (lambda - old) / (old - self.earlier_lambda);
        let is_on_path = !self.earlier.is_empty() && self.spread == spread && ahead_by.abs() <= 2.0;
        let trust = if is_on_path { TRUST } else { 0.0 };
        let own_share = (1.0 - trust) * ratio + if is_on_path { trust * (1.0 + ahead_by) } else { 0.0 };
        let earlier_share = if is_on_path { -trust * ahead_by * self.earlier_lambda } else { 0.0 };
        if old == lambda {
            self.earlier = Vec::new();
        } else if self.earlier.is_empty() {
            self.earlier = defaults(count);
        }
        let per_old = 1.0 / old;
        map_ranges(topology.size(), |nodes| {
            topology.clear_strays(nodes.clone(), &self.cells);
            topology.for_each_edge(nodes, 1.0, |arc, [ahead, behind]| {
                let flow = self.cells[arc.edge].get();
                let mut guess = own_share * flow;
                if let Some(earlier) = self.earlier.get(arc.edge) {
                    guess += earlier_share * f64::from(f32::from_bits(earlier.get()));
                    earlier.set(((flow * per_old) as f32).to_bits());
                }
                // A saturated edge stays so.
                let is_saturated = (flow != 0.0) & ((flow == ahead * old) | (-flow == behind * old));
                let guess = std::hint::select_unpredictable(is_saturated, 2.0 * ratio * flow, guess);
                let guess = if guess.is_finite() { guess } else { 0.0 };
                self.cells[arc.edge].set(guess.min(ahead.scaled(lambda)).max(-behind.scaled(lambda)));
            });
        });
        (self.lambda, self.spread, self.earlier_lambda) = (lambda, spread, old);
        true
    }

    /// Hands over the last solution, if it was for this λ and size.
    pub(crate) fn take_values(&mut self, lambda: f64, size: usize) -> Option<Vec<AtomicU64>> {
        Some(std::mem::take(&mut self.values)).filter(|values| values.len() == size && lambda == self.lambda)
    }

    pub(crate) fn keep_values(&mut self, values: &[f64]) {
        self.values = vec![0; values.len()].into_iter().map(AtomicU64::new).collect();
        map_ranges(values.len(), |nodes| {
            let nodes = nodes.start as usize..nodes.end as usize;
            self.values[nodes.clone()].iter().zip(&values[nodes]).for_each(|(cell, &value)| cell.set(value));
        });
    }

    /// The flow that the last solve left on an edge, from its lower node to its higher. Edges are numbered as
    /// in the cut's [`layout`](sfm_maxflow::Cut::layout), by [`Arc::edge`](sfm_flow::Arc::edge).
    pub fn flow(&self, edge: usize) -> Option<f64> {
        self.cells.get(edge).map(Shared::get)
    }

    pub(crate) fn cells(&self) -> &[AtomicU64] {
        &self.cells
    }
}
