//! The minimization within one block (§3.3): of the cut and the regions' functions, less a supply.
//!
//! A minimum cut minimizes a lower bound. If the bound is exact at that set then the set is a true
//! minimizer, and as every true minimizer then minimizes the bound, it is also the same extreme one.
//! Otherwise the bound changes; see `share`. The flows are kept throughout.
//!
//! A maximum flow among large amounts can swallow small ones. So each element's excess is then computed
//! afresh and judged at its own scale, and what is left is routed in a *repair*.

mod share;

use std::sync::atomic::AtomicU64;

use sfm_core::support::Total;
use sfm_core::{Control, ROUNDING, Side};
use sfm_flow::{Adjacency, Amount, Arc, Net, PieceSolver, Shared, Topology};

use crate::problem::Problem;
use crate::profile::Projector;
pub(crate) use share::Share;

/// For this many cuts, a box that proves too narrow is moved. After that it gives way to an interpolation.
const BOXED_CUTS: u64 = 4;
/// The box moves by this many times the supply that is stuck, and by as much more with each further cut.
const PUSH: f64 = 4.0;
/// A repair gains up to 16 digits, and numbers may lie hundreds of digits apart.
const MOST_REPAIRS: usize = 40;
/// An excess of this many of its element's roundings needs no repair. The verdict allows a third more.
const HARMLESS: f64 = 0.75 * ROUNDING / f64::EPSILON;
/// In a repair, an element keeps an excess of up to this many.
const KEPT: f64 = 0.5 * ROUNDING / f64::EPSILON;

/// What is asked of a check.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    /// Any minimizer, in a connected block whose supply balances and is nearly routed already.
    Balance,
    /// This minimizer, from any flows.
    Extreme(Side),
}

/// A sum of amounts at one element, and one rounding of them.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Account {
    pub net: Total,
    pub rounding: f64,
}

impl Account {
    #[inline]
    pub fn add(&mut self, amount: f64) {
        self.net += amount;
        self.rounding += f64::EPSILON * amount.abs();
    }
}

pub(crate) struct Check<'a> {
    /// The edges within the block: their arcs in the whole problem, ends, capacities and flows.
    arcs: Vec<(usize, bool)>,
    ends: Vec<(u32, u32)>,
    capacities: Vec<[f64; 2]>,
    flows: Vec<f64>,
    pub shares: Vec<Share<'a>>,
    /// What each element has to send through the block. At first it is what other blocks send it.
    pub supplies: Vec<Account>,
    /// Whether the last cut had most elements inside. The smaller side does the searching.
    is_mostly_inside: Option<bool>,
    /// Maximum flows taken.
    pub cuts: u64,
}

impl<'a> Check<'a> {
    /// `position` finds an element among `elements`. `all_flows` are those of the whole problem.
    pub fn new(
        problem: &Problem<'_, impl Topology>,
        all_flows: &[AtomicU64],
        elements: &[u32],
        position: impl Fn(u32) -> Option<u32>,
        shares: Vec<Share<'a>>,
    ) -> Self {
        let count = elements.len() * all_flows.len().div_ceil(problem.size());
        let flow = |arc: Arc| all_flows[arc.edge].get().negated_if(arc.against);
        let (mut arcs, mut ends) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let (mut capacities, mut flows) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let mut supplies = vec![
            Account { rounding: f64::EPSILON * f64::MIN_POSITIVE, ..Account::default() };
            elements.len()
        ];
        for (&element, tail) in elements.iter().zip(0..) {
            for arc in problem.topology.arcs(element) {
                match position(arc.head) {
                    None => supplies[tail as usize].add(-flow(arc)),
                    Some(head) if tail < head => {
                        arcs.push((arc.edge, arc.against));
                        ends.push((tail, head));
                        capacities.push([problem.capacity(arc), problem.capacity(arc.opposite())]);
                        flows.push(flow(arc));
                    }
                    Some(_) => {}
                }
            }
        }
        Self { arcs, ends, capacities, flows, shares, supplies, is_mostly_inside: None, cuts: 0 }
    }

    /// For each element whether it is in the minimizer, and whether that was reached before a stop.
    pub fn minimize(
        &mut self,
        goal: Goal,
        piece: &mut PieceSolver,
        projector: &mut Projector,
        control: &Control<'_>,
    ) -> (Vec<bool>, bool) {
        let (mut repair, mut repairs) = (None, 0);
        loop {
            let (inside, stuck) = self.cut(goal, repair, piece, control);
            let Some(stuck) = stuck else { return (inside, false) };
            let mut loose = 0;
            for share in &mut self.shares {
                let Some(count) = share.loose_count(&inside) else { continue };
                if goal == Goal::Balance && share.is_tight(&inside, count) {
                    continue;
                }
                loose += 1;
                if goal == Goal::Balance && self.cuts <= BOXED_CUTS {
                    let few = count.min(share.profile.len - count) as f64;
                    let push = stuck / few * PUSH.powi(self.cuts as i32);
                    share.recentre(&inside, push, projector);
                } else {
                    share.interpolate(count);
                }
            }
            tracing::trace!(elements = inside.len(), cuts = self.cuts, loose, repairs, "cut");
            if loose == 0 {
                repair = self.fault(goal, &inside);
                if repair.is_none() || repairs == MOST_REPAIRS {
                    return (inside, true);
                }
                repairs += 1;
                self.shares.iter_mut().for_each(|share| share.recentre(&inside, 0.0, projector));
            }
            if control.stopped().is_some() {
                return (inside, false);
            }
        }
    }

    /// The sign of an excess that `inside` does not explain at its element's own scale, if there is one.
    fn fault(&self, goal: Goal, inside: &[bool]) -> Option<f64> {
        let is_whole = goal == Goal::Balance && !inside.contains(&!inside[0]);
        self.excesses(Share::forces, true).iter().zip(inside).find_map(|(left, &is_inside)| {
            let excess = left.net.get();
            let is_fault =
                excess.abs() > HARMLESS * left.rounding && (is_whole || (excess > 0.0) != is_inside);
            is_fault.then(|| excess.signum())
        })
    }

    /// What the flows and `forces` leave of each element's supply. A share's forces meet in one sum, so each
    /// member rounds like the largest of them, or if `is_lenient` like all together, as in the verdict.
    fn excesses(&self, forces: impl Fn(&Share<'a>) -> Vec<f64>, is_lenient: bool) -> Vec<Account> {
        let mut left = self.supplies.clone();
        for (&(tail, head), &flow) in self.ends.iter().zip(&self.flows) {
            left[tail as usize].add(-flow);
            left[head as usize].add(flow);
        }
        for share in &self.shares {
            let forces = forces(share);
            let sizes = forces.iter().map(|force| f64::EPSILON * force.abs());
            let rounding =
                if is_lenient { sizes.sum() } else { sizes.fold(0.0, |a, b| if b > a { b } else { a }) };
            for (&member, force) in share.members.iter().zip(forces) {
                left[member as usize].net += -force;
                left[member as usize].rounding += rounding;
            }
        }
        left
    }

    /// Writes the flows and forces back to the whole problem.
    pub fn store(&self, problem: &Problem<'_, impl Topology>, all_flows: &[AtomicU64], elements: &[u32]) {
        for (&(edge, against), flow) in self.arcs.iter().zip(&self.flows) {
            all_flows[edge].set(flow.negated_if(against));
        }
        for share in &self.shares {
            for (&member, force) in share.members.iter().zip(share.forces()) {
                problem.forces[elements[member as usize] as usize].set(force);
            }
        }
    }

    /// The block's elements and then its hubs, with the flows on the edges and each node's excess.
    fn network(&self) -> (Adjacency, Vec<AtomicU64>, Vec<Account>) {
        let mut left = self.excesses(Share::drawn, false);
        let count = self.shares.iter().fold(self.ends.len(), |count, share| count + share.flows.len());
        let (mut ends, mut capacities) = (Vec::with_capacity(count), Vec::with_capacity(count));
        ends.extend(&self.ends);
        capacities.extend(&self.capacities);
        for share in &self.shares {
            capacities.extend(&share.capacities);
            for (demand, flows) in share.demands.iter().zip(share.flows.chunks(share.members.len())) {
                ends.extend(share.members.iter().map(|&member| (member, left.len() as u32)));
                left.push(Account { net: flows.iter().copied().chain([-demand]).collect(), rounding: 0.0 });
            }
        }
        let flows = self.flows.iter().chain(self.shares.iter().flat_map(|share| &share.flows));
        (
            Adjacency::new(left.len(), &ends, capacities),
            flows.map(|flow| flow.to_bits().into()).collect(),
            left,
        )
    }

    /// A minimizer of the present bound, and the supply that is stuck in it unless there was a stop.
    fn cut(
        &mut self,
        goal: Goal,
        repair: Option<f64>,
        piece: &mut PieceSolver,
        control: &Control<'_>,
    ) -> (Vec<bool>, Option<f64>) {
        self.cuts += 1;
        let (graph, flows, left) = self.network();
        let (net, size, count) = (Net::new(&graph, 1.0, &flows), graph.size(), self.supplies.len());
        (0..size as u32).flat_map(|node| graph.arcs(node)).for_each(|arc| net.set_gate(arc, true));
        left.iter().zip(0..).for_each(|(left, node)| net.set_excess(node, left.net.get()));
        let mut nodes = Vec::with_capacity(size);
        let (floor, backward) = match (goal, repair) {
            (Goal::Balance, None) => {
                share_out_rounding(&net, &left);
                // The tree from the largest hub is the shallowest.
                let root = (count as u32..size as u32).max_by_key(|&hub| graph.degree(hub));
                piece.gather(&net, root.unwrap_or(0), &mut nodes);
                if nodes.len() == size {
                    piece.push_up_tree(&net, &nodes, |_| 0.0);
                }
                // The first root's tree is mostly the largest, so the other side searches.
                (
                    left[..count].iter().map(|left| left.rounding).fold(f64::MAX, f64::min),
                    net.excess(nodes[0]) > 0.0,
                )
            }
            (Goal::Balance, Some(sign)) => {
                // Excesses of this sign go to whichever elements can keep them. One that sends may be left
                // without flows, so it counts only on the rounding of its supply.
                for ((left, supply), node) in left.iter().zip(&self.supplies).zip(0..) {
                    let is_sender = sign * net.excess(node) > KEPT * left.rounding;
                    let kept = KEPT * if is_sender { supply.rounding } else { left.rounding };
                    net.set_excess(node, net.excess(node) - sign * kept);
                }
                (0.0, sign < 0.0)
            }
            (Goal::Extreme(_), _) => {
                // A hub's demand is as large as the values of g, and its rounding error must not decide a tie.
                let demands =
                    self.shares.iter().flat_map(|share| &share.demands).filter(|_| repair.is_none());
                let floor = ROUNDING * demands.fold(0.0, |most, demand| demand.abs().max(most));
                let sign =
                    |node: u32| i64::from(net.excess(node) > floor) - i64::from(net.excess(node) < -floor);
                (floor, self.is_mostly_inside.unwrap_or_else(|| (0..size as u32).map(sign).sum::<i64>() > 0))
            }
        };
        if nodes.len() < size {
            nodes = (0..size as u32).collect();
            piece.scatter(&net, &nodes);
        }
        let finished = piece.route(&net, &nodes, backward, floor, control).is_ok();
        let (mut stuck, mut lacking) = (0.0, 0.0);
        for (left, node) in left.iter().zip(0..) {
            let excess = net.excess(node);
            if (goal, repair) == (Goal::Balance, None) && excess.abs() <= 2.0 * left.rounding.max(floor) {
                net.set_excess(node, 0.0);
            } else {
                *(if excess > 0.0 { &mut stuck } else { &mut lacking }) += excess.abs();
            }
        }
        let (largest, stuck) = match goal {
            Goal::Extreme(side) => (side == Side::Largest, f64::INFINITY),
            Goal::Balance => (backward, f64::min(stuck, lacking)),
        };
        let mut inside = vec![largest; size];
        if !finished {
            inside.iter_mut().zip(0..).for_each(|(inside, node)| *inside = net.excess(node) > 0.0);
        } else if stuck > 0.0 {
            let trapped = piece.trapped(&net, &nodes, largest, floor);
            trapped.iter().for_each(|&node| inside[node as usize] = !largest);
            // Rounding may have left a trace of room on the cut.
            for arc in trapped.iter().flat_map(|&node| graph.arcs(node)) {
                if inside[arc.head as usize] == largest {
                    let downhill = if largest { arc.opposite() } else { arc };
                    net.set_flow(downhill, net.capacity(downhill));
                }
            }
        }
        inside.truncate(count);
        self.is_mostly_inside = Some(2 * inside.iter().filter(|&&inside| inside).count() > count);
        let own = self.flows.iter_mut().chain(self.shares.iter_mut().flat_map(|share| &mut share.flows));
        own.zip(&flows).for_each(|(flow, cell)| *flow = cell.get());
        (inside, finished.then_some(stuck))
    }
}

/// Drops the excesses that are only rounding, and makes the rest sum to zero: each element takes a part of
/// the difference in proportion to its own rounding, so that heavy ones spare the light.
fn share_out_rounding(net: &Net<'_, Adjacency>, left: &[Account]) {
    let (mut total, mut rounding, mut so_far) = (Total::default(), 0.0, Vec::with_capacity(left.len()));
    for (left, node) in left.iter().zip(0..) {
        if net.excess(node).abs() <= left.rounding {
            net.set_excess(node, 0.0);
        }
        total += net.excess(node);
        rounding += left.rounding;
        so_far.push(rounding);
    }
    let mut rest = total.get();
    for node in (0..left.len()).rev() {
        let part = rest * (left[node].rounding / so_far[node]);
        net.set_excess(node as u32, net.excess(node as u32) - part);
        rest -= part;
    }
}
