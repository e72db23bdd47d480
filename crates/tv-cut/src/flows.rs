//! The state that one solve hands to the next.

use std::sync::atomic::AtomicU64;

use sfm_maxflow::engine::{Amount, Shared, Topology};

use crate::parallel::map_ranges;

/// A flow on each edge of a cut: a solve's certificate, and the next solve's warm start.
///
/// The default is a cold start. Flows from any other problem are safe to pass, and help to the extent
/// that the problems are alike: the same cut with a nearby λ or u.
#[derive(Debug, Default)]
pub struct Flows {
    cells: Vec<AtomicU64>,
    lambda: f64,
    /// The size of the data that they were found for.
    spread: f64,
}

impl Clone for Flows {
    fn clone(&self) -> Self {
        Self { cells: self.cells.iter().map(|cell| cell.get().to_bits().into()).collect(), ..*self }
    }
}

impl Flows {
    /// Scales the flows to a new λ and brings them within capacity, or else makes them zero. Returns
    /// whether any were kept.
    pub(crate) fn adapt<T: Topology<Amount = f64>>(
        &mut self,
        topology: &T,
        lambda: f64,
        spread: f64,
    ) -> bool {
        let old = std::mem::replace(&mut self.lambda, lambda);
        let ratio = if old == lambda { 1.0 } else { lambda / old };
        let has_shrunk = std::mem::replace(&mut self.spread, spread) > 16.0 * spread;
        // Past this, flows say little about the new problem and would swamp its values in rounding.
        if has_shrunk || self.cells.len() != topology.flow_count() || !(1.0 / 16.0..=16.0).contains(&ratio) {
            self.cells = Vec::new();
            // This compiles to one allocation of zeroed pages, which take no memory until they are written.
            self.cells = vec![0; topology.flow_count()].into_iter().map(AtomicU64::new).collect();
            return false;
        }
        map_ranges(topology.size(), |nodes| {
            topology.clear_strays(nodes.clone(), &self.cells);
            topology.for_each_edge(nodes, 1.0, |arc, [ahead, behind]| {
                let flow = self.cells[arc.edge].get();
                let weight = if flow < 0.0 { behind } else { ahead };
                let (amount, capacity) = (flow.abs() * ratio, weight.scaled(lambda));
                // A saturated edge has to stay so to the last bit.
                let amount = if amount >= capacity - capacity.noise() { capacity } else { amount };
                self.cells[arc.edge].set(amount.copysign(flow));
            });
        });
        true
    }

    pub(crate) fn cells(&self) -> &[AtomicU64] {
        &self.cells
    }
}
