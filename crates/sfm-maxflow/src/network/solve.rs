//! The minimum cut of a network, and the flow that goes with it.
//!
//! Arcs from the source and to the sink start saturated, and become the nodes' supply and demand.

use sfm_core::{Control, Error, Report, SetSolution, Side, Status};

use super::fixed_point::FixedPoint;
use super::{MaxFlow, Network, recover};
use crate::graph::merged;
use sfm_flow::{Adjacency, Net, Piece, Topology, defaults};

/// Amounts on the arcs at the terminals.
pub(super) struct Terminals {
    pub from_source: Vec<i128>,
    pub to_sink: Vec<i128>,
    direct: i128,
}

pub(super) fn solve(
    network: &Network,
    side: Side,
    wants_flows: bool,
    control: &Control<'_>,
) -> Result<MaxFlow, Error> {
    let (size, source, sink) = (network.size, network.source, network.sink);
    let fixed = FixedPoint::of(network)?;
    let mut terminals = Terminals { from_source: vec![0; size], to_sink: vec![0; size], direct: 0 };
    let inner =
        network.arcs.iter().filter(|arc| network.can_be_cut(arc)).filter_map(|&(tail, head, capacity)| {
            let units = fixed.units(capacity);
            match terminals.entry(network, tail, head) {
                Some(entry) => *entry += units,
                None => return Some((tail, head, [units, 0])),
            }
            None
        });
    let graph = merged(size, inner)?;
    let cells = defaults(graph.flow_count());
    let net = Net::new(&graph, 1, &cells);
    let nodes: Vec<u32> = (0..size as u32).collect();
    for &node in &nodes {
        graph.arcs(node).for_each(|arc| net.set_gate(arc, true));
        net.set_excess(node, terminals.supply(node));
    }

    let (mut piece, backward) = (Piece::default(), side == Side::Largest);
    piece.scatter(&net, &nodes);
    let mut outcome = piece.route(&net, &nodes, false, 0, control);
    let mut mask = vec![backward; size];
    piece.trapped(&net, &nodes, backward, 0).iter().for_each(|&node| mask[node as usize] = !backward);
    (mask[source as usize], mask[sink as usize]) = (true, false);
    let (capacity, bound) = certificate(&net, &terminals, &mask);

    let mut flows = vec![0.0; if wants_flows { network.arcs.len() } else { 0 }];
    if wants_flows && outcome.is_ok() {
        outcome = recover::flows(network, &fixed, &net, terminals, &mut flows, control);
    }
    let mut report = if outcome.is_ok() && capacity == bound {
        Report::new(Status::Optimal, fixed.real(capacity), 0.0)
    } else {
        let leaving =
            network.arcs.iter().filter(|&&(tail, head, _)| mask[tail as usize] && !mask[head as usize]);
        let objective: f64 = leaving.map(|arc| arc.2).sum();
        let gap = (objective - fixed.real(bound.max(0))).max(0.0);
        Report::new(control.stopped().unwrap_or(Status::Tolerance), objective, gap)
    };
    if report.status == Status::Optimal && report.objective.is_infinite() {
        return Err(Error::invalid("arcs", "the flow overflows double precision: scale the capacities down"));
    }
    (report.rounds, report.oracle_calls, report.oracle_complexity) = (1, 1, 1.0);
    Ok(MaxFlow { cut: SetSolution::new(mask, report), flows })
}

impl Terminals {
    pub fn entry(&mut self, network: &Network, tail: u32, head: u32) -> Option<&mut i128> {
        match (tail == network.source, head == network.sink) {
            (true, true) => Some(&mut self.direct),
            (true, false) => Some(&mut self.from_source[head as usize]),
            (false, true) => Some(&mut self.to_sink[tail as usize]),
            (false, false) => None,
        }
    }

    fn supply(&self, node: u32) -> i128 {
        self.from_source[node as usize] - self.to_sink[node as usize]
    }
}

/// The capacity of the cut, and the lower bound on all cuts that the flows give.
fn certificate(net: &Net<'_, Adjacency<i128>>, terminals: &Terminals, mask: &[bool]) -> (i128, i128) {
    let (mut capacity, mut bound, mut is_feasible) = (terminals.direct, terminals.direct, true);
    for (node, &is_inside) in (0..).zip(mask) {
        let (from_source, to_sink) = (terminals.from_source[node as usize], terminals.to_sink[node as usize]);
        capacity += if is_inside { to_sink } else { from_source };
        bound += from_source.min(to_sink + net.outflow(node));
        for arc in net.topology().arcs(node) {
            is_feasible &= net.flow(arc) <= net.capacity(arc);
            capacity += if is_inside && !mask[arc.head as usize] { net.capacity(arc) } else { 0 };
        }
    }
    (capacity, if is_feasible { bound } else { 0 })
}
