//! One part's blocks, as they merge and split. The oracle is asked only about those that are new.

use sfm_core::support::{DisjointSets, Total};
use sfm_core::verdict::SPREAD;
use sfm_core::{Error, OrderedPartition};

use super::network::{Elements, Node, Stage};
use crate::summand::Part;

/// Blocks whose increments cancel by more than this factor when they merge are measured and solved again.
const CANCELLATION: f64 = 256.0;

/// The new place of a block that is no more.
const GONE: u32 = u32::MAX;

/// A part's blocks as nodes, and the order constraints between them.
#[derive(Debug)]
pub(super) struct Blocks {
    pub nodes: Vec<Node>,
    pub arcs: Vec<(u32, u32)>,
}

impl Blocks {
    /// Takes up the part's partition for a new problem.
    pub fn adopt(&mut self, part: &mut Part<'_>, elements: &Elements<'_>) -> Result<(), Error> {
        self.nodes.iter_mut().for_each(|node| node.stage = Stage::Changed);
        self.arcs.clear();
        self.describe(part, &vec![true; self.nodes.len()], elements)
    }

    /// Makes the groups that `held` arcs join among `nodes` the blocks. Returns for each whether its increment has
    /// lost its digits.
    pub fn merge(
        &mut self,
        partition: &mut OrderedPartition,
        nodes: &[Node],
        held: &[bool],
        finest: f64,
    ) -> Vec<bool> {
        self.nodes.copy_from_slice(nodes);
        if !held.contains(&true) {
            return vec![false; nodes.len()];
        }
        let mut groups = DisjointSets::new(nodes.len());
        let mut closed: Vec<_> =
            self.arcs.iter().zip(held).filter(|(_, held)| **held).map(|(&arc, _)| arc).collect();
        let (mut order, mut ranks): (Vec<usize>, _) = ((0..nodes.len()).collect(), vec![0; nodes.len()]);
        while !closed.is_empty() {
            for (kept, lost) in closed.drain(..).filter_map(|(a, b)| groups.join(a, b)) {
                let lost = self.nodes[lost as usize];
                self.nodes[kept as usize].absorb(&lost);
            }
            order.retain(|&node| groups.find(node as u32) as usize == node);
            order.sort_by(|&a, &b| {
                nodes[b]
                    .value
                    .total_cmp(&nodes[a].value)
                    .then(nodes[b].potential.total_cmp(&nodes[a].potential))
            });
            order.iter().zip(0..).for_each(|(&node, rank)| ranks[node] = rank);
            (0..nodes.len()).for_each(|node| ranks[node] = ranks[groups.find(node as u32) as usize]);
            // A tie may turn an arc round, which could cut a hard constraint. Such an arc is as good as held.
            closed.extend(self.arcs.iter().filter(|&&(a, b)| ranks[a as usize] > ranks[b as usize]));
        }
        partition.regroup(&ranks);
        self.rename_arcs(&ranks);
        self.nodes = order.iter().map(|&index| self.nodes[index]).collect();

        let is_spoilt = |(node, block): (&mut Node, &[u32])| {
            let is_spoilt =
                node.churn > (CANCELLATION * node.increment.abs()).max(SPREAD * finest * block.len() as f64);
            node.stage = if is_spoilt { Stage::Changed } else { node.stage };
            is_spoilt
        };
        self.nodes.iter_mut().zip(partition.blocks()).map(is_spoilt).collect()
    }

    /// Splits the blocks that have `failed` at the oracle's set. Those and the spoilt ones are then described afresh.
    pub fn split(
        &mut self,
        part: &mut Part<'_>,
        failed: &[bool],
        inside: &[bool],
        is_spoilt: &[bool],
        elements: &Elements<'_>,
    ) -> Result<(), Error> {
        if !failed.contains(&true) && !is_spoilt.contains(&true) {
            self.arcs.sort_unstable();
            self.arcs.dedup();
            return Ok(());
        }
        let parents = halve(&mut part.partition, failed, inside);
        let mut places = vec![GONE; self.nodes.len()];
        parents.iter().zip(0..).for_each(|(&parent, half)| places[parent] = half);
        self.rename_arcs(&places);
        self.nodes = parents.iter().map(|&parent| self.nodes[parent]).collect();
        let is_new: Vec<bool> = parents.iter().map(|&parent| failed[parent] | is_spoilt[parent]).collect();
        self.describe(part, &is_new, elements)
    }

    /// Splits the new blocks into their independent pieces, and works out their sums and arcs.
    fn describe(
        &mut self,
        part: &mut Part<'_>,
        is_new: &[bool],
        elements: &Elements<'_>,
    ) -> Result<(), Error> {
        let size = part.elements.len();
        let counts = part.partition.separate(&*part.oracle, is_new, &mut vec![0; size]);
        let parents = std::mem::replace(&mut self.nodes, Vec::with_capacity(part.partition.block_count()));
        let (mut places, mut chosen) = (Vec::with_capacity(parents.len()), Vec::new());
        for ((parent, &count), &is_new) in parents.iter().zip(&counts).zip(is_new) {
            places.push(if is_new { GONE } else { self.nodes.len() as u32 });
            let stage = if count > 1 { Stage::Changed } else { parent.stage };
            self.nodes.extend(std::iter::repeat_n(Node { stage, ..*parent }, count as usize));
            chosen.resize(self.nodes.len(), is_new);
        }
        self.rename_arcs(&places);

        let mut increments = vec![0.0; self.nodes.len()];
        part.oracle.borders_of(&part.partition, &chosen, &mut increments, &mut self.arcs);
        self.arcs.sort_unstable();
        self.arcs.dedup();
        for (index, node) in self.nodes.iter_mut().enumerate().filter(|(index, _)| chosen[*index]) {
            let members = part.partition.block(index).iter().map(|&k| part.elements[k as usize] as usize);
            node.measure(members, elements.lambda * increments[index], elements);
            if !(node.moment.get() - node.increment).is_finite() {
                return Err(Error::invalid(
                    "values",
                    "their sums, or λ times F, are not finite in 64-bit floating point",
                ));
            }
        }
        Ok(())
    }

    /// Drops the arcs that lose an end, or come to lie within one block.
    fn rename_arcs(&mut self, places: &[u32]) {
        self.arcs.retain_mut(|(a, b)| {
            (*a, *b) = (places[*a as usize], places[*b as usize]);
            (*a != *b) & (*a != GONE) & (*b != GONE)
        });
    }
}

impl Node {
    fn measure(&mut self, members: impl Iterator<Item = usize>, increment: f64, elements: &Elements<'_>) {
        let (mut mass, mut moment, mut magnitude) = (Total::default(), Total::default(), 0.0);
        for element in members {
            let (share, whole) = (elements.shares[element], elements.signal.weight(element));
            let datum = elements.signal.values()[element];
            mass += share * whole;
            // The share of a subnormal weight underflows, though its moment need not.
            let (weight, datum) =
                if whole.is_subnormal() { (whole, share * datum) } else { (share * whole, datum) };
            // A share is exact for one summand or two, and only weights make a product worth mending.
            if elements.signal.weights().is_some() || share < 0.5 {
                moment.add_product(weight, datum);
            } else {
                moment += weight * datum;
            }
            magnitude += weight * datum.abs();
        }
        *self = Node { mass, moment, magnitude, increment, churn: increment.abs(), ..*self };
    }

    fn absorb(&mut self, other: &Self) {
        self.mass += other.mass;
        self.moment += other.moment;
        self.magnitude += other.magnitude;
        self.increment += other.increment;
        self.churn += other.churn;
        self.scale += other.scale;
    }
}

/// Puts the `inside` elements of each `divided` block ahead of its rest. Returns, for each new block, the
/// one that it came from.
pub(super) fn halve(partition: &mut OrderedPartition, divided: &[bool], inside: &[bool]) -> Vec<usize> {
    let counts: Vec<u32> = divided.iter().map(|&is_divided| 1 + u32::from(is_divided)).collect();
    partition.refine(&counts, |k| u32::from(!inside[k]));
    counts.iter().enumerate().flat_map(|(block, &count)| std::iter::repeat_n(block, count as usize)).collect()
}
