//! From a pseudoflow to a flow without cycles, arc by arc.

use sfm_core::Control;

use super::Network;
use super::fixed_point::FixedPoint;
use super::solve::Terminals;
use sfm_flow::{Adjacency, Arc, Net, Stopped, Topology};

type ExactNet<'a> = Net<'a, Adjacency<i128>>;

/// Writes the flow on each of the network's arcs.
pub(super) fn flows(
    network: &Network,
    fixed: &FixedPoint,
    net: &ExactNet<'_>,
    mut terminals: Terminals,
    flows: &mut [f64],
    control: &Control<'_>,
) -> Result<(), Stopped> {
    let downstream_first = cancel_cycles(net, control)?;
    // Supply left over goes back to the source the way it came, and unmet demand on to the sink.
    downstream_first.iter().for_each(|&node| take_back(net, node, 1, &mut terminals.from_source));
    downstream_first.iter().rev().for_each(|&node| take_back(net, node, -1, &mut terminals.to_sink));

    for (&(tail, head, capacity), flow) in
        network.arcs.iter().zip(flows).filter(|(arc, _)| network.can_be_cut(arc))
    {
        let units = fixed.units(capacity);
        let share = if let Some(left) = terminals.entry(network, tail, head) {
            let share = units.min(*left);
            *left -= share;
            share
        } else {
            let arc = net.topology().arc_between(tail, head).expect("every inner arc is in the graph");
            let share = net.flow(arc).clamp(0, units);
            net.set_flow(arc, net.flow(arc) - share);
            share
        };
        *flow = fixed.real(share).min(capacity);
    }
    Ok(())
}

/// Removes supply (`sign` 1) by lowering what enters the node, or demand (−1) by lowering what leaves it.
fn take_back(net: &ExactNet<'_>, node: u32, sign: i128, terminal: &mut [i128]) {
    let mut left = sign * net.excess(node);
    if left <= 0 {
        return;
    }
    net.set_excess(node, 0);
    let direct = left.min(terminal[node as usize]);
    terminal[node as usize] -= direct;
    left -= direct;
    for arc in net.topology().arcs(node) {
        let amount = (-sign * net.flow(arc)).clamp(0, left);
        net.set_flow(arc, net.flow(arc) + sign * amount);
        net.set_excess(arc.head, net.excess(arc.head) + sign * amount);
        left -= amount;
    }
}

/// Follows the flow depth first and cancels each cycle met. Returns the nodes, each after all that it feeds.
fn cancel_cycles(net: &ExactNet<'_>, control: &Control<'_>) -> Result<Vec<u32>, Stopped> {
    const OFF_PATH: u32 = u32::MAX;
    const DONE: u32 = u32::MAX - 1;
    let (graph, size) = (net.topology(), net.topology().size());
    let (mut depth, mut next_slot) = (vec![OFF_PATH; size], vec![0; size]);
    let (mut path, mut order, mut cycles) = (Vec::<Arc>::new(), Vec::with_capacity(size), 0_u64);
    for start in 0..size as u32 {
        while depth[start as usize] != DONE {
            let node = path.last().map_or(start, |arc| arc.head);
            depth[node as usize] = path.len() as u32;
            let mut arcs = (next_slot[node as usize]..graph.degree(node)).map(|slot| graph.arc(node, slot));
            let Some(arc) = arcs.find(|&arc| net.flow(arc) > 0 && depth[arc.head as usize] != DONE) else {
                depth[node as usize] = DONE;
                order.push(node);
                path.pop();
                continue;
            };
            next_slot[node as usize] = arc.slot;
            path.push(arc);
            if depth[arc.head as usize] == OFF_PATH {
                continue;
            }
            let first = depth[arc.head as usize] as usize;
            let (amount, emptied) =
                (first..path.len()).map(|k| (net.flow(path[k]), k)).min().expect("it holds `arc`");
            path[first..].iter().for_each(|&arc| net.set_flow(arc, net.flow(arc) - amount));
            path.drain(emptied..).skip(1).for_each(|arc| depth[arc.tail as usize] = OFF_PATH);
            cycles += 1;
            if cycles % 1024 == 0 && control.stopped().is_some() {
                return Err(Stopped);
            }
        }
    }
    Ok(order)
}
