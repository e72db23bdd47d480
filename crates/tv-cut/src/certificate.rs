//! Objectives and duality gaps, from a result and a flow alone.
//!
//! Any flow within the capacities bounds the optimum from below. The gap is written as a sum of terms
//! that are each at least zero, one per edge and one per element, so nothing cancels.

use std::ops::Range;

use sfm_core::Signal;
use sfm_flow::{Amount, Arc, Shared, Topology};

use crate::denoise::Problem;
use crate::parallel::map_ranges;

/// A gap below this share of the objective is rounding, whatever else is known.
const NEGLIGIBLE: f64 = 1e-12;
/// Beyond this share of the objective, a gap is not excused by rounding in the sums of the data.
const MOST_IMBALANCE: f64 = 1e-6;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Certificate {
    pub objective: f64,
    pub gap: f64,
    /// The gap that rounding the exact solution to double precision could cause.
    pub rounding: f64,
    /// The gap at elements that are out of balance by no more than rounding.
    imbalance: f64,
}

impl Certificate {
    pub fn new(objective: f64, gap: f64, rounding: f64) -> Self {
        Self { objective, gap, rounding, imbalance: 0.0 }
    }

    pub fn is_exact(&self) -> bool {
        self.gap.is_finite() && self.gap <= NEGLIGIBLE * self.objective.abs() + self.rounding
    }

    fn plus(self, other: Self) -> Self {
        Self {
            objective: self.objective + other.objective,
            gap: self.gap + other.gap,
            rounding: self.rounding + other.rounding,
            imbalance: self.imbalance + other.imbalance,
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

/// Adds the terms of the edges at `nodes`, where `height` is w or a set's indicator. `is_level` may pass
/// over edges whose ends are equal, which pays where that is predictable.
#[inline(always)]
fn of_edges<T: Topology<Amount = f64>>(
    problem: &Problem<'_, T>,
    nodes: Range<u32>,
    is_level: impl Fn(Arc) -> bool,
    height: impl Fn(u32) -> f64,
    is_tie: impl Fn(Arc, f64) -> bool,
) -> Certificate {
    let (mut total, mut is_feasible) = (Certificate::default(), true);
    problem.topology.for_each_edge(nodes, problem.lambda, |arc, [ahead, behind]| {
        let flow = problem.flows[arc.edge].get();
        if !(flow <= ahead && flow >= -behind) {
            std::hint::cold_path();
            is_feasible = false;
        }
        if is_level(arc) {
            return;
        }
        let drop = height(arc.tail) - height(arc.head);
        // The NaN of ∞·0 loses both comparisons.
        let cost = larger(ahead * drop, larger(-behind * drop, 0.0));
        let gap = cost - flow * drop;
        total.objective += cost;
        if gap != 0.0 {
            total.gap += gap;
            total.rounding += if cost <= -4.0 * flow * drop && is_tie(arc, drop) { gap } else { 0.0 };
        }
    });
    // A flow past its capacity proves nothing.
    Certificate { gap: if is_feasible { total.gap } else { f64::INFINITY }, ..total }
}

#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The TV objective and gap at `w`, for a problem with a solution in `low..=high`.
pub(crate) fn of_values<T: Topology<Amount = f64>>(
    problem: &Problem<'_, T>,
    w: &[f64],
    range: (f64, f64),
) -> Certificate {
    let proof = of_values_at(problem, w, range, 0..w.len() as u32);
    // The optimum is not negative, so the objective is a gap too.
    Certificate { gap: proof.gap.min(proof.objective), ..proof }
}

/// The share of `nodes` and of the edges that start there.
pub(crate) fn of_values_at<T: Topology<Amount = f64>>(
    problem: &Problem<'_, T>,
    w: &[f64],
    (low, high): (f64, f64),
    nodes: Range<u32>,
) -> Certificate {
    let _span = tracing::debug_span!("certificate").entered();
    let signal = problem.signal;
    let datum = |i: usize| if signal.weight(i) > 0.0 { signal.values()[i] } else { w[i] };
    let size = |node: u32| w[node as usize].abs() + datum(node as usize).abs();
    // A light element can be left with the rounding error of its block's whole balance.
    let imbalance =
        signal.weights().map_or(0.0, |masses| (masses.iter().sum::<f64>() * (high - low)).noise());
    let total = summed(nodes, |nodes| {
        let is_tie = |arc: Arc, drop: f64| drop.abs() <= (size(arc.tail) + size(arc.head)).noise();
        let mut total = of_edges(problem, nodes.clone(), |_| false, |node| w[node as usize], is_tie);
        for node in nodes {
            let i = node as usize;
            let (mass, shift) = (signal.weight(i), w[i] - datum(i));
            // The element's term is how much ½m(x − u)² + outflow·x can fall as x leaves w.
            let slope = mass * shift + problem.topology.outflow(node, problem.flows);
            let (free, bounded) =
                (0.5 * slope * (slope / mass), larger(slope * (w[i] - low), slope * (w[i] - high)));
            let gap = if free < bounded { free } else { larger(bounded, 0.0) };
            total.gap += gap;
            total.objective += 0.5 * mass * shift * shift;
            total.rounding += mass * size(node).noise() * size(node).noise();
            total.imbalance += if slope.abs() < imbalance { gap } else { 0.0 };
        }
        total
    });
    Certificate { rounding: total.rounding + total.imbalance.min(MOST_IMBALANCE * total.objective), ..total }
}

/// The objective λ·F(A) − u(A) and its gap.
pub(crate) fn of_set<T: Topology<Amount = f64>>(problem: &Problem<'_, T>, set: &[bool]) -> Certificate {
    of_set_at(problem, set, 0..set.len() as u32)
}

/// The share of `nodes` and of the edges that start there.
pub(crate) fn of_set_at<T: Topology<Amount = f64>>(
    problem: &Problem<'_, T>,
    set: &[bool],
    nodes: Range<u32>,
) -> Certificate {
    let _span = tracing::debug_span!("certificate").entered();
    let u = problem.signal.values();
    summed(nodes, |nodes| {
        let is_level = |arc: Arc| set[arc.tail as usize] == set[arc.head as usize];
        let height = |node: u32| f64::from(set[node as usize]);
        let mut total = of_edges(problem, nodes.clone(), is_level, height, |_, _| false);
        for node in nodes {
            let (i, outflow) = (node as usize, problem.topology.outflow(node, problem.flows));
            // Demand inside the set and supply outside it are what the flow fails to explain.
            total.gap += larger((u[i] - outflow).negated_if(set[i]), 0.0);
            total.objective -= f64::from(set[i]) * u[i];
            total.rounding += outflow.noise();
        }
        total
    })
}

/// Sums over short stretches, which stay in cache between passes and keep rounding errors small.
fn summed(all: Range<u32>, terms: impl Fn(Range<u32>) -> Certificate + Sync) -> Certificate {
    const STRETCH: u32 = 2048;
    let parts = map_ranges(all.len(), |part| {
        let nodes = all.start + part.start..all.start + part.end;
        let stretches = nodes
            .clone()
            .step_by(STRETCH as usize)
            .map(|start| start..nodes.end.min(start.saturating_add(STRETCH)));
        stretches.map(&terms).fold(Certificate::default(), Certificate::plus)
    });
    parts.into_iter().fold(Certificate::default(), Certificate::plus)
}
