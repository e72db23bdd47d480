//! A general graph laid out for sweeping.
//!
//! Nodes are renumbered breadth first, so that neighbours are near in memory and few edges leave a range
//! of nodes. Each thread steps the edges within its range; those between ranges follow.

use sfm_maxflow::engine::{Adjacency, Shared, Topology};

use super::light::Values;
use super::units::Units;
use super::{FAINT, Measure, Relaxation, Step};
use crate::denoise::Problem;
use crate::parallel::{map, ranges, threads_for};

/// Edges are dealt from this many nodes in turn, so that no step has to wait for the one before.
const INTERLEAVED: usize = 16;

#[derive(Clone, Copy)]
struct Node {
    value: f32,
    inverse_mass: f32,
}

#[derive(Clone, Copy)]
struct Edge {
    /// The ends, counted from the start of the group's range. Flow goes from the first to the second.
    ends: [u32; 2],
    flow: f32,
    least: f32,
    most: f32,
    /// The flow that levels a unit difference.
    conductance: f32,
    /// The flow before the last leap.
    previous: f32,
}

/// Edges within one range of nodes.
#[derive(Default)]
struct Group {
    first_node: usize,
    node_count: usize,
    edges: Vec<Edge>,
    /// For each edge, its place among the problem's flows.
    origins: Vec<u32>,
}

pub(super) struct EdgeList {
    nodes: Vec<Node>,
    /// For each node, its number in the problem.
    order: Vec<u32>,
    within: Vec<Group>,
    between: Vec<Group>,
}

fn breadth_first(graph: &Adjacency<f64>) -> (Vec<u32>, Vec<u32>) {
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

impl EdgeList {
    pub fn load(problem: &Problem<'_, Adjacency<f64>>, units: &Units, is_warm: bool) -> Self {
        let _span = tracing::trace_span!("load").entered();
        let (graph, signal) = (problem.topology, problem.signal);
        let (order, rank) = breadth_first(graph);
        let node = |&node: &u32| {
            let inverse_mass = units.inverse_mass(signal.weight(node as usize));
            let outflow = if is_warm { graph.outflow(node, problem.flows) } else { 0.0 };
            let value = units.value(signal.values()[node as usize], outflow, inverse_mass);
            Node { value, inverse_mass }
        };
        let nodes: Vec<Node> = order.iter().map(node).collect();
        let groups = map(ranges(nodes.len(), threads_for(nodes.len())), |range| {
            let mut within =
                Group { first_node: range.start as usize, node_count: range.len(), ..Group::default() };
            let mut between = Group { node_count: nodes.len(), ..Group::default() };
            let mut hands = Vec::new();
            for batch in order[range.start as usize..range.end as usize].chunks(INTERLEAVED) {
                let is_owned =
                    |arc: &sfm_maxflow::engine::Arc| rank[arc.head as usize] < rank[arc.tail as usize];
                hands.extend(batch.iter().map(|&node| graph.arcs(node).filter(is_owned)));
                while !hands.is_empty() {
                    hands.retain_mut(|arcs| {
                        let Some(arc) = arcs.next() else { return false };
                        let arc = if arc.against { arc.opposite() } else { arc };
                        let ends = [rank[arc.tail as usize], rank[arc.head as usize]];
                        let group = if ends.iter().all(|end| range.contains(end)) {
                            &mut within
                        } else {
                            &mut between
                        };
                        group.origins.push(arc.edge as u32);
                        group.edges.push(Edge {
                            ends: ends.map(|end| end - group.first_node as u32),
                            flow: if is_warm { units.flow(problem.flows[arc.edge].get()) } else { 0.0 },
                            previous: 0.0,
                            least: -units.capacity(graph.weight(arc.opposite())),
                            most: units.capacity(graph.weight(arc)),
                            conductance: 1.0
                                / (nodes[ends[0] as usize].inverse_mass
                                    + nodes[ends[1] as usize].inverse_mass),
                        });
                        true
                    });
                }
            }
            (within, between)
        });
        let (within, between) = groups.into_iter().unzip();
        Self { nodes, order, within, between }
    }

    pub fn store(&self, problem: &Problem<'_, Adjacency<f64>>, units: &Units) {
        let _span = tracing::trace_span!("store").entered();
        map(self.within.iter().zip(&self.between).collect(), |(within, between)| {
            for (edge, &origin) in
                [within, between].iter().flat_map(|group| group.edges.iter().zip(&group.origins))
            {
                let [ahead, behind] = problem.topology.edge_weights(origin as usize);
                problem.flows[origin as usize].set(units.exact_flow(edge.flow, ahead, behind));
            }
        });
    }
}

impl Group {
    fn step(&mut self, nodes: &mut [Node], step: Step) {
        let relax = |omega: f32| move |edge: &mut Edge, drop: f32| omega * edge.conductance * drop;
        match step {
            Step::Relax { omega, is_backward: true } => add(self.edges.iter_mut().rev(), nodes, relax(omega)),
            Step::Relax { omega, .. } => add(self.edges.iter_mut(), nodes, relax(omega)),
            Step::Leap(beta) => add(self.edges.iter_mut(), nodes, |edge, _| {
                beta * (edge.flow - std::mem::replace(&mut edge.previous, edge.flow))
            }),
        }
    }

    fn measure(&self, nodes: &[Node]) -> Measure {
        let nodes = &nodes[self.first_node..];
        self.edges.iter().fold(Measure::default(), |total, edge| {
            let drop = nodes[edge.ends[0] as usize].value - nodes[edge.ends[1] as usize].value;
            let cost = (drop * edge.most).max(drop * edge.least);
            // A directed edge has no capacity one way, and may have no limit the other.
            let size = edge.most.min(-edge.least).max(edge.flow.abs()).max(edge.previous.abs());
            let motion = (edge.flow - edge.previous).abs() / (size + FAINT);
            total.plus(Measure {
                variation: cost.into(),
                gap: (cost - edge.flow * drop).into(),
                motion: motion.into(),
                fill: (edge.flow.abs() / (size + FAINT)).into(),
            })
        })
    }
}

#[inline(always)]
fn add<'a>(
    edges: impl Iterator<Item = &'a mut Edge>,
    nodes: &mut [Node],
    change: impl Fn(&mut Edge, f32) -> f32,
) {
    for edge in edges {
        let [low, high] = edge.ends.map(|end| nodes[end as usize]);
        let wanted = change(edge, low.value - high.value) + edge.flow;
        let capped = if wanted < edge.most { wanted } else { edge.most };
        let clipped = if capped > edge.least { capped } else { edge.least };
        let moved = clipped - std::mem::replace(&mut edge.flow, clipped);
        nodes[edge.ends[0] as usize].value = low.value - moved * low.inverse_mass;
        nodes[edge.ends[1] as usize].value = high.value + moved * high.inverse_mass;
    }
}

impl Relaxation for EdgeList {
    fn size(&self) -> usize {
        self.nodes.len()
    }

    fn sweep(&mut self, steps: &[Step]) {
        for &step in steps {
            let is_backward = matches!(step, Step::Relax { is_backward: true, .. });
            if is_backward {
                self.between.iter_mut().rev().for_each(|group| group.step(&mut self.nodes, step));
            }
            let mut rest = &mut self.nodes[..];
            let parts = self.within.iter_mut().map(|group| {
                (rest.split_off_mut(..group.node_count).expect("the ranges cover the nodes"), group)
            });
            map(parts.collect(), |(nodes, group)| group.step(nodes, step));
            if !is_backward {
                self.between.iter_mut().for_each(|group| group.step(&mut self.nodes, step));
            }
        }
    }

    fn measure(&self) -> Measure {
        let pairs = self.within.iter().zip(&self.between).collect();
        let parts =
            map(pairs, |(within, between)| within.measure(&self.nodes).plus(between.measure(&self.nodes)));
        parts.into_iter().fold(Measure::default(), Measure::plus)
    }
}

impl Values for EdgeList {
    fn for_each_value(&mut self, mut visit: impl FnMut(usize, &mut f32)) {
        self.order.iter().zip(&mut self.nodes).for_each(|(&i, node)| visit(i as usize, &mut node.value));
    }
}
