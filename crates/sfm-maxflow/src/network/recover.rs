//! From a pseudoflow to a flow without cycles, arc by arc.

use sfm_core::Control;
use sfm_flow::{ArcList, Stopped};

use super::integer::Integer;
use super::solve::{Carrying, Counted, Terminals};

/// The arcs that carry flow, sorted by tail.
struct Carriers<I> {
    starts: Vec<u32>,
    arcs: Vec<Carrying<I>>,
}

/// Writes the flow on each of the network's arcs, into `flows` that are all zero.
pub(super) fn flows<I: Integer>(
    counted: &Counted<'_, I>,
    carrying: Vec<Carrying<I>>,
    outflows: Vec<I>,
    mut terminals: Terminals<I>,
    flows: &mut [f64],
    control: &Control<'_>,
) -> Result<(), Stopped> {
    let (zero, network) = (I::default(), counted.network);
    let mut carriers = Carriers::new(outflows.len(), carrying);
    let downstream_first = carriers.cancel_cycles(control)?;
    let mut excesses = outflows;
    for (node, excess) in excesses.iter_mut().enumerate() {
        *excess = terminals.from_source[node] - terminals.to_sink[node] - *excess;
    }
    // Supply left over goes back to the sources the way it came.
    for node in downstream_first.iter().map(|&node| node as usize) {
        let mut excess = excesses[node];
        for arc in carriers.leaving(node) {
            let beyond = &mut excesses[arc.head as usize];
            let amount = take(&mut arc.flow, zero.max(*beyond));
            (*beyond, excess) = (*beyond - amount, excess + amount);
        }
        excesses[node] = excess - take(&mut terminals.from_source[node], zero.max(excess));
    }
    // Unmet demand goes on to the sinks.
    for node in downstream_first.iter().rev().map(|&node| node as usize) {
        let mut demand = zero - excesses[node];
        demand = demand - take(&mut terminals.to_sink[node], demand);
        for arc in carriers.leaving(node) {
            let amount = take(&mut arc.flow, demand);
            (excesses[arc.head as usize], demand) = (excesses[arc.head as usize] - amount, demand - amount);
        }
    }

    carriers.arcs.iter().for_each(|arc| flows[arc.index as usize] = counted.fixed.real(arc.flow));
    for arc in network.terminal_arcs.iter().map(|&arc| arc as usize) {
        flows[arc] = counted.fixed.real(take(terminals.entry(network, arc), counted.capacity(arc)));
    }
    Ok(())
}

/// Takes up to `most` from an amount, and returns what it took.
fn take<I: Integer>(amount: &mut I, most: I) -> I {
    let taken = most.min(*amount);
    *amount = *amount - taken;
    taken
}

impl<I: Integer> Carriers<I> {
    fn new(size: usize, unsorted: Vec<Carrying<I>>) -> Self {
        let mut starts = vec![0; size + 1];
        unsorted.iter().for_each(|arc| starts[arc.tail as usize] += 1);
        (0..size).for_each(|node| starts[node + 1] += starts[node]);
        let mut arcs = vec![Carrying::default(); unsorted.len()];
        for arc in unsorted {
            starts[arc.tail as usize] -= 1;
            arcs[starts[arc.tail as usize] as usize] = arc;
        }
        Self { starts, arcs }
    }

    fn leaving(&mut self, node: usize) -> &mut [Carrying<I>] {
        &mut self.arcs[self.starts[node] as usize..self.starts[node + 1] as usize]
    }

    /// Follows the flow depth first and cancels each cycle met. Returns the nodes, each after all that it feeds.
    fn cancel_cycles(&mut self, control: &Control<'_>) -> Result<Vec<u32>, Stopped> {
        const OFF_PATH: u32 = u32::MAX;
        const DONE: u32 = u32::MAX - 1;
        /// Arcs of cycles between two looks at the control.
        const POLL: usize = 1 << 16;
        let (arcs, size) = (&mut self.arcs, self.starts.len() - 1);
        let (mut depth, mut next) = (vec![OFF_PATH; size], self.starts.clone());
        let (mut path, mut order, mut steps) = (Vec::<usize>::new(), Vec::with_capacity(size), 0);
        for start in 0..size {
            while depth[start] != DONE {
                let node = path.last().map_or(start, |&arc| arcs[arc].head as usize);
                depth[node] = path.len() as u32;
                let is_open =
                    |&arc: &usize| arcs[arc].flow > I::default() && depth[arcs[arc].head as usize] != DONE;
                let Some(arc) = (next[node] as usize..self.starts[node + 1] as usize).find(is_open) else {
                    depth[node] = DONE;
                    order.push(node as u32);
                    path.pop();
                    continue;
                };
                next[node] = arc as u32;
                path.push(arc);
                let first = depth[arcs[arc].head as usize];
                if first == OFF_PATH {
                    continue;
                }
                let cycle = first as usize..path.len();
                steps += cycle.len();
                let (amount, emptied) =
                    cycle.clone().map(|k| (arcs[path[k]].flow, k)).min().expect("it holds `arc`");
                path[cycle].iter().for_each(|&arc| arcs[arc].flow = arcs[arc].flow - amount);
                path.drain(emptied..).skip(1).for_each(|arc| depth[arcs[arc].tail as usize] = OFF_PATH);
                if steps > POLL {
                    steps = 0;
                    if control.stopped().is_some() {
                        return Err(Stopped);
                    }
                }
            }
        }
        Ok(order)
    }
}
