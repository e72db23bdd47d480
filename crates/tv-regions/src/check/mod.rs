//! The minimization within one block (§3.3): of the cut and the regions' functions, less a supply.
//!
//! A minimum cut minimizes a lower bound. If the bound is exact at that set then the set is a true
//! minimizer, and as every true minimizer then minimizes the bound, it is also the same extreme one.
//! Otherwise some region gains a breakpoint, of which it has finitely many. The flows are kept throughout.

mod network;
mod share;

use std::sync::atomic::AtomicU64;

use sfm_core::support::{DisjointSets, Total};
use sfm_core::{Control, ROUNDING, Side};
use sfm_flow::{Net, Piece, Shared, Topology};

use crate::problem::{Graph, Problem};
use network::Network;
pub(crate) use share::Share;

/// What is asked of a check.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Goal {
    /// Any minimizer, in a connected block whose supply balances and is nearly routed already. Amounts
    /// up to `floor` are rounding.
    Balance { floor: f64 },
    /// This minimizer, from any flows.
    Extreme(Side),
}

pub(crate) struct Check<'a> {
    network: Network,
    pub shares: Vec<Share<'a>>,
    /// The edges' flows, then the hubs'.
    flows: Vec<AtomicU64>,
    edge_count: usize,
    /// For each element, what leaves it through edges to other blocks.
    pub outflow: Vec<f64>,
    /// Whether the last cut had most elements inside. The smaller side does the searching.
    is_mostly_inside: Option<bool>,
    /// Maximum flows taken.
    pub cuts: u64,
}

impl<'a> Check<'a> {
    /// `elements` increase. `position` finds an element among them.
    pub fn new(
        problem: &Problem<'_, impl Graph>,
        elements: &[u32],
        position: impl Fn(u32) -> Option<u32>,
        shares: Vec<Share<'a>>,
    ) -> Self {
        let (mut ends, mut capacities, mut flows) = (Vec::new(), Vec::new(), Vec::new());
        let mut outflow = vec![0.0; elements.len()];
        for (&element, tail) in elements.iter().zip(0..) {
            for arc in problem.topology.arcs(element) {
                match position(arc.head) {
                    None => outflow[tail as usize] += problem.flow(arc),
                    Some(head) if tail < head => {
                        ends.push((tail, head));
                        capacities.push([problem.capacity(arc), problem.capacity(arc.opposite())]);
                        flows.push(problem.flow(arc).to_bits().into());
                    }
                    Some(_) => {}
                }
            }
        }
        Self {
            network: Network::new(elements.len(), &ends, capacities, &shares),
            shares,
            flows,
            edge_count: ends.len(),
            outflow,
            is_mostly_inside: None,
            cuts: 0,
        }
    }

    /// For each element whether it is in the minimizer, and whether that was reached before a stop.
    pub fn minimize(
        &mut self,
        supply: &[f64],
        goal: Goal,
        piece: &mut Piece,
        control: &Control<'_>,
    ) -> (Vec<bool>, bool) {
        loop {
            let (inside, finished) = self.cut(supply, goal, piece, control);
            let mut loose = 0;
            for share in self.shares.iter_mut().filter(|_| finished) {
                loose +=
                    usize::from(share.tighten(share.members.iter().filter(|&&i| inside[i as usize]).count()));
            }
            tracing::trace!(elements = supply.len(), edges = self.flows.len(), loose, "cut");
            if loose == 0 || control.stopped().is_some() {
                return (inside, finished && loose == 0);
            }
        }
    }

    /// Writes the flows and forces back to the whole problem.
    pub fn store(
        &self,
        problem: &Problem<'_, impl Graph>,
        elements: &[u32],
        position: impl Fn(u32) -> Option<u32>,
    ) {
        let arcs = elements.iter().flat_map(|&element| problem.topology.forward_arcs(element));
        let mut flows = self.flows.iter();
        arcs.filter(|arc| position(arc.head).is_some()).for_each(|arc| {
            problem.dual.flows[arc.edge].set(flows.next().expect("the edges come in the same order").get());
        });
        for share in &self.shares {
            for (&member, force) in share.members.iter().zip(share.forces()) {
                problem.dual.forces[elements[member as usize] as usize].set(force);
            }
        }
    }

    /// The connected pieces on both sides of a minimizer.
    pub fn pieces(&self, inside: &[bool]) -> DisjointSets {
        let mut pieces = DisjointSets::new(inside.len());
        let arcs = (0..inside.len() as u32).flat_map(|element| self.network.inner_arcs(element));
        for arc in arcs.filter(|arc| !arc.against && inside[arc.tail as usize] == inside[arc.head as usize]) {
            pieces.join(arc.tail, arc.head);
        }
        for share in &self.shares {
            let mut first = [None; 2];
            for &member in &share.members {
                pieces.join(*first[usize::from(inside[member as usize])].get_or_insert(member), member);
            }
        }
        pieces
    }

    /// A minimizer of the present bound.
    fn cut(
        &mut self,
        supply: &[f64],
        goal: Goal,
        piece: &mut Piece,
        control: &Control<'_>,
    ) -> (Vec<bool>, bool) {
        self.cuts += 1;
        self.network.attach(&self.shares);
        self.flows.truncate(self.edge_count);
        self.flows.reserve_exact(self.network.flow_count() - self.edge_count);
        self.flows.extend(
            self.shares.iter().flat_map(|share| &share.flows).map(|flow| AtomicU64::from(flow.to_bits())),
        );
        let net = Net::new(&self.network, 1.0, &self.flows);
        self.set_excesses(&net, supply);

        // A hub's demand is as large as the values of g, and so is its rounding error.
        let demands = self.shares.iter().flat_map(|share| &share.hubs).map(|hub| hub.demand);
        let mut floor = ROUNDING * demands.fold(0.0, f64::max);
        let (size, mut nodes) = (self.network.size(), Vec::with_capacity(self.network.size()));
        if let Goal::Balance { floor: noise } = goal {
            floor = floor.max(noise);
        }
        // After the first cut, a sweep would only stir up the excess that is known to be trapped.
        let backward = if self.cuts == 1 && matches!(goal, Goal::Balance { .. }) {
            piece.gather(&net, 0, &mut nodes);
            piece.sweep(&net, &nodes, |_| 0.0);
            // The first root's tree is mostly the largest, so the other side searches.
            net.excess(0) > 0.0
        } else {
            nodes.extend(0..size as u32);
            piece.scatter(&net, &nodes);
            let sign =
                |&node: &u32| i64::from(net.excess(node) > floor) - i64::from(net.excess(node) < -floor);
            self.is_mostly_inside.unwrap_or_else(|| nodes.iter().map(sign).sum::<i64>() > 0)
        };
        let finished = piece.route(&net, &nodes, backward, floor, control).is_ok();
        let largest = if let Goal::Extreme(side) = goal { side == Side::Largest } else { backward };
        let mut inside = vec![largest; size];
        if finished {
            piece
                .trapped(&net, &nodes, largest, floor)
                .iter()
                .for_each(|&node| inside[node as usize] = !largest);
            // Rounding may have left a trace of room on the cut.
            let trapped = (0..supply.len() as u32).filter(|&i| inside[i as usize] != largest);
            let arcs = trapped.flat_map(|i| self.network.inner_arcs(i));
            for arc in arcs.filter(|arc| inside[arc.head as usize] == largest) {
                let arc = if largest { arc.opposite() } else { arc };
                net.set_flow(arc, net.capacity(arc));
            }
        } else {
            inside.iter_mut().zip(0..).for_each(|(inside, node)| *inside = net.excess(node) > 0.0);
        }
        inside.truncate(supply.len());
        self.is_mostly_inside = Some(2 * inside.iter().filter(|&&inside| inside).count() > inside.len());
        let mut cells = self.flows[self.edge_count..].iter();
        for share in &mut self.shares {
            share.flows.iter_mut().zip(&mut cells).for_each(|(flow, cell)| *flow = cell.get());
        }
        (inside, finished)
    }

    fn set_excesses(&self, net: &Net<'_, Network>, supply: &[f64]) {
        for (supply, element) in supply.iter().zip(0..) {
            net.set_excess(
                element,
                self.network.inner_arcs(element).fold(*supply, |left, arc| left - net.flow(arc)),
            );
        }
        let mut node = supply.len() as u32;
        for share in &self.shares {
            let take = |amounts: &[f64]| {
                share
                    .members
                    .iter()
                    .zip(amounts)
                    .for_each(|(&i, amount)| net.set_excess(i, net.excess(i) - amount));
            };
            take(&share.base);
            for (hub, flows) in share.hubs.iter().zip(share.flows.chunks(share.members.len())) {
                take(flows);
                net.set_excess(node, flows.iter().copied().collect::<Total>().get() - hub.demand);
                node += 1;
            }
        }
    }
}

/// The `sets` as lists, where item k stands for the kth of `elements`. `wanted` is asked about each set's
/// first item.
pub(crate) fn group(
    sets: &mut DisjointSets,
    elements: impl ExactSizeIterator<Item = u32>,
    wanted: impl Fn(u32) -> bool,
) -> Vec<Vec<u32>> {
    let (mut lists, mut list_of) = (Vec::<Vec<u32>>::new(), vec![0_u32; elements.len()]);
    for (element, item) in elements.zip(0..) {
        let first = sets.find(item);
        if !wanted(first) {
            continue;
        } else if first == item {
            list_of[item as usize] = lists.len() as u32;
            lists.push(Vec::new());
        }
        lists[list_of[first as usize] as usize].push(element);
    }
    lists
}
