//! A general graph laid out for sweeping.
//!
//! Nodes are renumbered breadth first, so that neighbours are near in memory and few edges leave a range
//! of nodes. Each thread steps the edges within its range; those between ranges follow.

use std::ops::Range;

use sfm_flow::{Adjacency, Shared, Topology};

use super::group::{Edge, EdgeConstants, EdgeGroup};
use super::light::Values;
use super::units::Units;
use super::{Layout, Measure, Relaxation, Step};
use crate::denoise::Problem;
use crate::parallel::{map, ranges};

/// One thread's nodes, and their edges to earlier nodes.
struct Band {
    nodes: Range<usize>,
    /// Their ends are counted from the band's first node.
    within: EdgeGroup,
    leaving: EdgeGroup,
}

pub(crate) struct EdgeList {
    values: Vec<f32>,
    /// For each node, its number in the problem.
    order: Vec<u32>,
    bands: Vec<Band>,
}

/// The bands decide the order of the steps, so their number must not depend on the threads. It is a power of
/// two, which the usual numbers of threads share out evenly. It grows as the root of the size, so that few edges lie
/// between bands, and each band has at least 4096 nodes.
fn band_count(size: usize) -> usize {
    (size >> 12).isqrt().div_ceil(2).clamp(1, 32).next_power_of_two().min(size >> 12).max(1)
}

fn breadth_first(graph: &Adjacency) -> (Vec<u32>, Vec<u32>) {
    let (mut order, mut rank) = (Vec::with_capacity(graph.size()), vec![u32::MAX; graph.size()]);
    let mut next = 0;
    for seed in 0..graph.size() as u32 {
        let mut reach = |node: u32, order: &mut Vec<u32>| {
            if rank[node as usize] == u32::MAX {
                rank[node as usize] = order.len() as u32;
                order.push(node);
            }
        };
        reach(seed, &mut order);
        while let Some(&node) = order.get(next) {
            next += 1;
            graph.arcs(node).for_each(|arc| reach(arc.head, &mut order));
        }
    }
    (order, rank)
}

impl Layout<Adjacency> for EdgeList {
    fn load(problem: &Problem<'_, Adjacency>, units: &Units, is_warm: bool) -> Self {
        let _span = tracing::trace_span!("load").entered();
        let (graph, signal) = (problem.topology, problem.signal);
        let (order, rank) = breadth_first(graph);
        let inverse_masses: Vec<f32> =
            order.iter().map(|&node| units.inverse_mass(signal.weight(node as usize))).collect();
        let value = |(&node, &inverse_mass): (&u32, &f32)| {
            let outflow = if is_warm { graph.outflow(node, problem.flows) } else { 0.0 };
            units.value(signal.values()[node as usize], outflow, inverse_mass)
        };
        let values = order.iter().zip(&inverse_masses).map(value).collect();
        let bands = map(ranges(order.len(), band_count(order.len())), |range| {
            let nodes = range.start as usize..range.end as usize;
            let (mut within, mut leaving) = (Vec::new(), Vec::new());
            for tail in range.clone() {
                for arc in graph.arcs(order[tail as usize]) {
                    let head = rank[arc.head as usize];
                    let ends = if arc.against { [head, tail] } else { [tail, head] };
                    if (range.start..tail).contains(&head) {
                        within
                            .push(Edge { origin: arc.edge as u32, ends: ends.map(|end| end - range.start) });
                    } else if head < range.start {
                        leaving.push(Edge { origin: arc.edge as u32, ends });
                    }
                }
            }
            let group = |edges: Vec<Edge>, inverse_masses: &[f32]| {
                let own = |edge: &Edge| {
                    let capacities =
                        graph.edge_weights(edge.origin as usize).map(|weight| units.capacity(weight));
                    EdgeConstants::new(capacities, edge.ends.map(|end| inverse_masses[end as usize]))
                };
                let flow = |edge: &Edge| units.flow(problem.flows[edge.origin as usize].get());
                EdgeGroup::new(edges, own, |edge| if is_warm { flow(edge) } else { 0.0 })
            };
            Band {
                within: group(within, &inverse_masses[nodes.clone()]),
                leaving: group(leaving, &inverse_masses),
                nodes,
            }
        });
        Self { values, order, bands }
    }

    fn store(self, problem: &Problem<'_, Adjacency>, units: &Units) {
        let _span = tracing::trace_span!("store").entered();
        map(self.bands.iter().collect(), |band| {
            for (edge, flow) in band.within.flows().chain(band.leaving.flows()) {
                let capacities =
                    problem.topology.edge_weights(edge).map(|weight| units.exact_capacity(weight));
                problem.flows[edge].set(units.exact_flow(flow, capacities));
            }
        });
    }
}

impl Relaxation for EdgeList {
    fn size(&self) -> usize {
        self.values.len()
    }

    fn sweep(&mut self, steps: &[Step]) {
        for &step in steps {
            let is_backward = matches!(step, Step::Relax { is_backward: true, .. });
            if is_backward {
                self.bands.iter_mut().rev().for_each(|band| band.leaving.step(&mut self.values, step));
            }
            let mut rest = &mut self.values[..];
            let parts = self.bands.iter_mut().map(|band| {
                (rest.split_off_mut(..band.nodes.len()).expect("the bands cover the nodes"), &mut band.within)
            });
            map(parts.collect(), |(values, within)| within.step(values, step));
            if !is_backward {
                self.bands.iter_mut().for_each(|band| band.leaving.step(&mut self.values, step));
            }
        }
    }

    fn measure(&self) -> Vec<Measure> {
        let parts = map(self.bands.iter().collect(), |band| {
            [band.within.measure(&self.values[band.nodes.clone()]), band.leaving.measure(&self.values)]
        });
        vec![parts.into_iter().flatten().sum()]
    }
}

impl Values for EdgeList {
    fn for_each_value(&mut self, mut visit: impl FnMut(usize, &mut f32)) {
        self.order.iter().zip(&mut self.values).for_each(|(&i, value)| visit(i as usize, value));
    }
}
