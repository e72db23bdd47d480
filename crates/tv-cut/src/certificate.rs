//! The evidence for a result: its values and the flows, edge by edge and element by element.
//!
//! Nothing that the solver kept on the way is used, and `sfm_core::verdict` does the judging.

use std::ops::Range;

use sfm_core::Signal;
use sfm_core::verdict::{Drain, Element, Evidence};
use sfm_flow::{Arc, Shared, Topology};

use crate::denoise::Problem;
use crate::parallel::map_ranges;

/// Edges and then elements are taken in stretches of this many nodes, which stay in cache between the two.
const STRETCH: u32 = 2048;
/// Flows this much larger than a number beside them have rounded away a third of its digits.
pub(crate) const SWAMPING: f64 = (1 << 17) as f64;

#[derive(Debug, Clone, Default)]
pub(crate) struct Certificate {
    pub evidence: Evidence,
    /// The elements that do not balance.
    pub faults: Vec<u32>,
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

/// The share of `nodes`, and of the edges that start there, in the certificate of a TV result. The problem
/// has a solution within `range`.
pub(crate) fn of_values<T: Topology<Amount = f64>>(
    problem: &Problem<'_, T>,
    value: impl Fn(u32) -> f64 + Sync,
    range: (f64, f64),
    nodes: Range<u32>,
) -> Certificate {
    let signal = problem.signal;
    gathered(
        problem,
        nodes,
        &value,
        |_| false,
        |evidence, node| {
            let (datum, weight) = (signal.values()[node as usize], signal.weight(node as usize));
            let drain = drain_beside(problem, node, |_| weight * (datum.abs() + value(node).abs()));
            evidence.element(Element { datum, weight, value: value(node) }, drain, range)
        },
    )
}

/// The same for a set.
pub(crate) fn of_set<T: Topology<Amount = f64>>(
    problem: &Problem<'_, T>,
    is_inside: impl Fn(u32) -> bool + Sync,
    nodes: Range<u32>,
) -> Certificate {
    let u = problem.signal.values();
    let height = |node: u32| f64::from(is_inside(node));
    let is_level = |arc: Arc| is_inside(arc.tail) == is_inside(arc.head);
    gathered(problem, nodes, height, is_level, |evidence, node| {
        let datum = u[node as usize];
        evidence.member(datum, is_inside(node), drain_beside(problem, node, |net| (datum - net).abs()))
    })
}

/// [`drain`] in plain arithmetic, unless its rounding would show beside the `scale` that its net amount gives.
#[inline(always)]
fn drain_beside<T: Topology<Amount = f64>>(
    problem: &Problem<'_, T>,
    node: u32,
    scale: impl Fn(f64) -> f64,
) -> Drain {
    let (net, gross) = problem.topology.traffic(node, problem.flows);
    if gross <= SWAMPING * scale(net) { Drain::new(net, gross) } else { drain(problem, node) }
}

/// What the flows take from a node.
#[inline(never)]
pub(crate) fn drain<T: Topology<Amount = f64>>(problem: &Problem<'_, T>, node: u32) -> Drain {
    let mut drain = Drain::default();
    problem.topology.for_each_flow(node, problem.flows, |flow| drain += flow);
    drain
}

#[inline(always)]
fn gathered<T: Topology<Amount = f64>>(
    problem: &Problem<'_, T>,
    all: Range<u32>,
    height: impl Fn(u32) -> f64 + Sync,
    is_level: impl Fn(Arc) -> bool + Sync,
    judge: impl Fn(&mut Evidence, u32) -> bool + Sync,
) -> Certificate {
    let _span = tracing::debug_span!("certificate").entered();
    let parts = map_ranges(all.len(), |part| {
        let (mut evidence, mut faults) = (Evidence::default(), Vec::new());
        let end = all.start + part.end;
        for start in (all.start + part.start..end).step_by(STRETCH as usize) {
            let nodes = start..end.min(start.saturating_add(STRETCH));
            evidence = evidence + of_edges(problem, nodes.clone(), &height, &is_level);
            evidence = evidence + of_elements(nodes, &judge, &mut faults);
        }
        Certificate { evidence, faults }
    });
    parts.into_iter().fold(Certificate::default(), |mut sum, part| {
        sum.faults.extend(part.faults);
        Certificate { evidence: sum.evidence + part.evidence, ..sum }
    })
}

// Each loop is a function of its own, so that its sums stay in registers.

#[inline(never)]
fn of_edges<T: Topology<Amount = f64>>(
    problem: &Problem<'_, T>,
    nodes: Range<u32>,
    height: &impl Fn(u32) -> f64,
    is_level: &impl Fn(Arc) -> bool,
) -> Evidence {
    let (mut evidence, flows) = (Evidence::default(), problem.flows);
    problem.topology.for_each_edge(
        nodes,
        problem.lambda,
        #[inline(always)]
        |arc, capacities| {
            let flow = flows[arc.edge].get();
            // Most of a set's edges are level, and that can be predicted. They add nothing if they are feasible.
            if !(is_level(arc) && flow <= capacities[0] && flow >= -capacities[1]) {
                evidence.edge(flow, capacities, [height(arc.tail), height(arc.head)]);
            }
        },
    );
    evidence
}

#[inline(never)]
fn of_elements(
    nodes: Range<u32>,
    judge: &impl Fn(&mut Evidence, u32) -> bool,
    faults: &mut Vec<u32>,
) -> Evidence {
    let mut evidence = Evidence::default();
    for node in nodes {
        if !judge(&mut evidence, node) {
            std::hint::cold_path();
            faults.push(node);
        }
    }
    evidence
}
