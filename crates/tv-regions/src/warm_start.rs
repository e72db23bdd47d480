use std::sync::atomic::AtomicU64;

use sfm_flow::{Amount, Shared, Topology, defaults};

/// The dual point that a solve leaves behind, to warm-start another λ or u.
///
/// The default is a cold start. A state from any other problem is safe to pass.
#[derive(Debug, Default)]
pub struct WarmStart {
    pub(crate) flows: Vec<AtomicU64>,
    pub(crate) forces: Vec<AtomicU64>,
    /// Those of the cuts that bracket a minimizer from below and above.
    pub(crate) brackets: [tv_cut::WarmStart; 2],
    lambda: f64,
}

impl Clone for WarmStart {
    fn clone(&self) -> Self {
        let copy = |cells: &[AtomicU64]| cells.iter().map(|cell| cell.get().to_bits().into()).collect();
        Self {
            flows: copy(&self.flows),
            forces: copy(&self.forces),
            brackets: self.brackets.clone(),
            lambda: self.lambda,
        }
    }
}

impl WarmStart {
    /// Scales the dual to a new λ, with the flows within capacity, or else makes it zero.
    pub(crate) fn adapt(
        &mut self,
        topology: &impl Topology<Amount = f64>,
        lambda: f64,
        data: impl Iterator<Item = f64>,
    ) {
        let ratio = if self.lambda == lambda { 1.0 } else { lambda / self.lambda };
        // A dual from a much larger problem would swamp this one's data in rounding.
        let limit = 16.0 * data.map(f64::abs).sum::<f64>();
        let fits = (self.flows.len(), self.forces.len()) == (topology.flow_count(), topology.size())
            && self.flows.iter().chain(&self.forces).all(|cell| (ratio * cell.get()).abs() <= limit);
        self.lambda = lambda;
        if !fits {
            (self.flows, self.forces) = (defaults(topology.flow_count()), defaults(topology.size()));
            return;
        }
        self.forces.iter().for_each(|force| force.set(ratio * force.get()));
        for arc in topology.edges() {
            let [ahead, behind] = [arc, arc.opposite()].map(|arc| topology.weight(arc).scaled(lambda));
            self.flows[arc.edge].set((ratio * self.flows[arc.edge].get()).clamp(-behind, ahead));
        }
    }
}
