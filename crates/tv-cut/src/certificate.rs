//! Objectives and duality gaps, from a result and a flow alone.
//!
//! Any flow within the capacities bounds the optimum from below. The gap is written as a sum of terms
//! that are each at least zero, one per edge and one per element, so nothing cancels.

use sfm_core::{ROUNDING, Signal};
use sfm_maxflow::engine::{Amount, Arc, Shared, Topology};

use crate::denoise::Problem;
use crate::parallel::map_ranges;

/// A gap below this share of the objective is rounding, whatever else is known.
const NEGLIGIBLE: f64 = 1e-12;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Certificate {
    pub objective: f64,
    pub gap: f64,
    /// The gap that rounding the exact solution to double precision could cause.
    rounding: f64,
}

impl Certificate {
    pub fn is_exact(&self) -> bool {
        self.gap <= NEGLIGIBLE * self.objective.abs() + self.rounding
    }

    fn plus(self, other: Self) -> Self {
        Self {
            objective: self.objective + other.objective,
            gap: self.gap + other.gap,
            rounding: self.rounding + other.rounding,
        }
    }
}

/// The least and greatest value of positive weight. Some solution lies between them.
pub(crate) fn data_range(signal: Signal<'_>) -> (f64, f64) {
    let widest = |(low, high): (f64, f64), (a, b): (f64, f64)| {
        (if a < low { a } else { low }, if b > high { b } else { high })
    };
    let empty = (f64::INFINITY, f64::NEG_INFINITY);
    let parts = map_ranges(signal.values().len(), |nodes| {
        let weighted = (nodes.start as usize..nodes.end as usize).filter(|&i| signal.weight(i) > 0.0);
        weighted.map(|i| (signal.values()[i], signal.values()[i])).fold(empty, widest)
    });
    let range = parts.into_iter().fold(empty, widest);
    if range == empty { (0.0, 0.0) } else { range }
}

/// What an edge adds to λ·f(w) and to the gap, where w falls by `drop` along `arc`.
#[inline(always)]
fn edge_terms<T: Topology<Amount = f64>>(problem: &Problem<'_, T>, arc: Arc, drop: f64) -> (f64, f64) {
    let downhill = Arc { against: arc.against ^ (drop < 0.0), ..arc };
    let capacity = problem.topology.weight(downhill).scaled(problem.lambda);
    let flow = problem.flows[arc.edge].get().negated_if(downhill.against);
    // A flow past its capacity proves nothing.
    let is_feasible =
        (flow <= capacity) & (-flow <= problem.topology.weight(downhill.opposite()).scaled(problem.lambda));
    let capacity = if drop == 0.0 { flow } else { capacity };
    (capacity * drop.abs(), if is_feasible { (capacity - flow) * drop.abs() } else { f64::INFINITY })
}

/// The TV objective and gap at `w`, for a problem with a solution in `low..=high`.
pub(crate) fn of_values<T: Topology<Amount = f64>>(
    problem: &Problem<'_, T>,
    w: &[f64],
    (low, high): (f64, f64),
) -> Certificate {
    let _span = tracing::debug_span!("certificate").entered();
    let (topology, u) = (problem.topology, problem.signal.values());
    let parts = map_ranges(w.len(), |nodes| {
        let mut total = Certificate::default();
        for node in nodes {
            let i = node as usize;
            let (mass, shift) = (problem.signal.weight(i), w[i] - u[i]);
            let mut own = Certificate::default();
            let size = w[i].abs() + if mass > 0.0 { u[i].abs() } else { 0.0 };
            for arc in topology.forward_arcs(node) {
                let drop = w[i] - w[arc.head as usize];
                let (variation, gap) = edge_terms(problem, arc, drop);
                own.objective += variation;
                own.gap += gap;
                if gap > 0.0
                    && gap.is_finite()
                    && drop.abs() <= 4.0 * (size + u[arc.head as usize].abs()).noise()
                {
                    own.rounding += gap;
                }
            }
            // The element's term is how much ½m(x − u)² + outflow·x can fall as x leaves w.
            let outflow = topology.outflow(node, problem.flows);
            let (slope, misfit) = if mass > 0.0 {
                (mass * shift + outflow, 0.5 * mass * shift * shift)
            } else {
                (outflow, 0.0)
            };
            let reach = (if slope > 0.0 { w[i] - low } else { high - w[i] }).max(0.0);
            own.gap +=
                if slope.abs() < mass * reach { 0.5 * slope * (slope / mass) } else { slope.abs() * reach };
            own.objective += misfit;
            own.rounding += mass * (ROUNDING * size) * (ROUNDING * size);
            total = total.plus(own);
        }
        total
    });
    parts.into_iter().fold(Certificate::default(), Certificate::plus)
}

/// The objective λ·F(A) − u(A) and its gap.
pub(crate) fn of_set<T: Topology<Amount = f64>>(problem: &Problem<'_, T>, set: &[bool]) -> Certificate {
    let _span = tracing::debug_span!("certificate").entered();
    let (topology, u) = (problem.topology, problem.signal.values());
    let parts = map_ranges(set.len(), |nodes| {
        let mut total = Certificate::default();
        for node in nodes {
            let i = node as usize;
            for arc in topology.forward_arcs(node) {
                let (cut, gap) =
                    edge_terms(problem, arc, f64::from(set[i]) - f64::from(set[arc.head as usize]));
                total.objective += cut;
                total.gap += gap;
                total.rounding += problem.flows[arc.edge].get().noise();
            }
            // Demand inside the set and supply outside it are what the flow fails to explain.
            let excess = u[i] - topology.outflow(node, problem.flows);
            total.gap += excess.negated_if(set[i]).max(0.0);
            total.objective -= if set[i] { u[i] } else { 0.0 };
        }
        total
    });
    parts.into_iter().fold(Certificate::default(), Certificate::plus)
}
