//! The blocks of all summands as one graph.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;
use sfm_core::support::{DisjointSets, Total};
use sfm_core::{Side, Signal};

use super::blocks::Blocks;
use crate::Summand;
use crate::projections::positive_weights;
use crate::record::{Goal, Record};
use crate::summand::{Scales, marginals, shares};
use crate::vectors::{TASK, fill, median, sums};

/// Marks an element that a summand does not cover.
pub(super) const NO_NODE: u32 = u32::MAX;

/// Any positive metric gives a valid split. Conductances within this factor of a middling weight keep the
/// Laplacians well conditioned.
const CONDUCTANCE_RANGE: f64 = 1e3;

/// The problem, element by element.
pub(super) struct Elements<'a> {
    pub signal: Signal<'a>,
    pub lambda: f64,
    /// 1/r, or zero where no summand covers the element.
    pub shares: Vec<f64>,
    pub scales: Cow<'a, Scales>,
    /// The weights c of the translated Dykstra problem, unless all are 1.
    conductances: Option<Vec<f64>>,
}

impl<'a> Elements<'a> {
    pub fn new(summands: &[Summand<'_>], record: &Record<'a>) -> Self {
        let (signal, lambda, size) = (record.signal, record.lambda, record.signal.values().len());
        let conductances = positive_weights(signal).map(|mut weights| {
            let middling = median(weights.iter().copied()).unwrap_or(1.0);
            let (least, most) = (middling / CONDUCTANCE_RANGE, middling * CONDUCTANCE_RANGE);
            weights.iter_mut().for_each(|weight| *weight = weight.clamp(least, most));
            weights
        });
        let scales = match record.goal {
            Goal::Set { scales, .. } => Cow::Borrowed(scales),
            Goal::Values => Cow::Owned(Scales::new(signal, lambda, marginals(summands, size, |_| true))),
        };
        Self { signal, lambda, shares: shares(summands, size), scales, conductances }
    }

    pub fn conductance(&self, element: usize) -> f64 {
        self.conductances.as_ref().map_or(1.0, |conductances| conductances[element])
    }

    /// m(u − w) for an element of `node`, accurate however heavy the element is.
    #[inline]
    pub fn force(&self, element: usize, node: &Node) -> f64 {
        self.signal.weight(element) * (self.signal.values()[element] - node.value - node.remainder)
    }
}

/// How far a node has come since it or its level set last changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(super) enum Stage {
    #[default]
    Changed,
    Solved,
    Passed,
}

/// One block A of one part. Its sums count each element by its share 1/r.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Node {
    /// Σ m.
    pub mass: Total,
    /// Σ m·u.
    pub moment: Total,
    /// Σ m·|u|.
    pub magnitude: f64,
    /// λ·(Fⱼ(Bᵢ) − Fⱼ(Bᵢ₋₁)).
    pub increment: f64,
    /// The sizes of the increments that were added up to make this one.
    pub churn: f64,
    pub value: f64,
    /// What rounding took from the value.
    pub remainder: f64,
    pub potential: f64,
    /// By how much sⱼ(A) exceeds the increment when the inner solver ends, for each unit of conductance.
    pub drift: f64,
    /// The magnitudes that go into sⱼ(A), once it is solved.
    pub scale: f64,
    /// What it adds to the gap, once it has passed.
    pub gap: f64,
    /// The violation and residual that were let pass.
    pub error: f64,
    /// The sign of its value, zero if that is within rounding of zero.
    pub sign: i8,
    pub stage: Stage,
}

/// What the nodes say about each element.
#[derive(Default)]
pub(super) struct Iterate {
    pub w: Vec<f64>,
    /// The w that the sⱼ imply once each block's sum is made its increment. It is w if the inner solver has
    /// converged, and otherwise the better guess at the solution.
    pub implied: Vec<f64>,
    /// x̄.
    pub mean_potential: Vec<f64>,
    /// Σ c(xⱼ − x̄)².
    pub spread: f64,
    /// The TV objective at w.
    pub objective: f64,
}

/// Nodes are numbered by summand, part and block.
#[derive(Default)]
pub(super) struct Network {
    pub nodes: Vec<Node>,
    /// Order constraints (earlier, later), and whether each is held at equality: Algorithm 3's working set.
    pub arcs: Vec<(u32, u32)>,
    pub held: Vec<bool>,
    /// For each summand and element, the node.
    pub node_of: Vec<Vec<u32>>,
    /// Nodes that share an element have one value. These are the sets that this joins.
    pub coalesced: DisjointSets,
    /// For each node, its summand, and its part among those of all summands.
    pub summands: Vec<u32>,
    pub part_of: Vec<u32>,
    members: Vec<u32>,
    member_starts: Vec<u32>,
    /// For each part of each summand, its nodes and its arcs.
    parts: Vec<(Range<usize>, Range<usize>)>,
}

impl Network {
    /// Takes up the parts' blocks, reusing the memory of the last round.
    pub fn rebuild(&mut self, summands: &[Summand<'_>], blocks: &[Vec<Blocks>], size: usize) {
        let Self {
            nodes,
            arcs,
            held,
            node_of,
            coalesced,
            summands: summand_of,
            part_of,
            members,
            member_starts,
            parts,
        } = self;
        parts.clear();
        let (mut node_count, mut arc_count) = (0, 0);
        for blocks in blocks.iter().flatten() {
            parts.push((
                node_count..node_count + blocks.nodes.len(),
                arc_count..arc_count + blocks.arcs.len(),
            ));
            (node_count, arc_count) = (node_count + blocks.nodes.len(), arc_count + blocks.arcs.len());
        }
        let list_nodes = || {
            nodes.clear();
            arcs.clear();
            summand_of.clear();
            part_of.clear();
            member_starts.clear();
            member_starts.push(0);
            let all = summands.iter().zip(blocks).zip(0..).flat_map(|((summand, blocks), j)| {
                summand.parts.iter().zip(blocks).map(move |(part, blocks)| (j, part, blocks))
            });
            for ((j, part, blocks), index) in all.zip(0..) {
                let first = nodes.len() as u32;
                nodes.extend_from_slice(&blocks.nodes);
                summand_of.resize(nodes.len(), j);
                part_of.resize(nodes.len(), index);
                arcs.extend(blocks.arcs.iter().map(|&(a, b)| (first + a, first + b)));
                for block in part.partition.blocks() {
                    member_starts.push(member_starts[member_starts.len() - 1] + block.len() as u32);
                }
            }
            held.clear();
            held.resize(arcs.len(), false);
        };
        let coalesce = || {
            node_of.resize(summands.len(), Vec::new());
            members.resize(summands.iter().map(Summand::covered).sum(), 0);
            let (mut laid, mut members, mut parts) = (vec![0; size], &mut members[..], &parts[..]);
            for (summand, node_of) in summands.iter().zip(&mut *node_of) {
                let own_members = members.split_off_mut(..summand.covered()).expect("all are counted");
                let ranges = parts.split_off(..summand.parts.len()).expect("all are counted");
                let outputs = summand.slices(&mut laid).into_par_iter().zip(summand.slices(own_members));
                outputs.zip(&summand.parts).zip(ranges).for_each(|(((laid, members), part), (nodes, _))| {
                    let (block_of, order) = (part.partition.block_of(), part.partition.elements());
                    laid.iter_mut()
                        .zip(block_of)
                        .for_each(|(node, block)| *node = nodes.start as u32 + block);
                    members
                        .iter_mut()
                        .zip(order)
                        .for_each(|(member, &k)| *member = part.elements[k as usize]);
                });
                node_of.resize(size, NO_NODE);
                fill(node_of, |element| summand.entry(&laid, element).unwrap_or(NO_NODE));
            }
            coalesced.reset(node_count);
            for element in 0..size {
                let mut nodes =
                    node_of.iter().map(|node_of| node_of[element]).filter(|&node| node != NO_NODE);
                if let Some(first) = nodes.next() {
                    nodes.for_each(|node| coalesced.link(first, node));
                }
            }
        };
        rayon::join(list_nodes, coalesce);
    }

    /// The nodes that hold an element.
    pub fn nodes_at(&self, element: usize) -> impl Iterator<Item = u32> {
        self.node_of.iter().map(move |node_of| node_of[element]).filter(|&node| node != NO_NODE)
    }

    /// The elements of a node.
    pub fn members(&self, node: u32) -> &[u32] {
        &self.members
            [self.member_starts[node as usize] as usize..self.member_starts[node as usize + 1] as usize]
    }

    /// A part's nodes, and which of its arcs are held.
    pub fn of_part(&self, part: usize) -> (&[Node], &[bool]) {
        let (nodes, arcs) = self.parts[part].clone();
        (&self.nodes[nodes], &self.held[arcs])
    }

    /// Brings `iterate` up to date with the nodes.
    pub fn read_out(&self, elements: &Elements<'_>, iterate: &mut Iterate) {
        let (signal, size) = (elements.signal, elements.shares.len());
        // The few fields that are read, close together.
        let nodes: Vec<[f64; 3]> =
            self.nodes.par_iter().map(|node| [node.value, node.potential, node.drift]).collect();
        let Iterate { w, implied, mean_potential, .. } = iterate;
        [&mut *w, implied, mean_potential].into_iter().for_each(|vector| vector.resize(size, 0.0));
        let outputs =
            (w.par_chunks_mut(TASK), implied.par_chunks_mut(TASK), mean_potential.par_chunks_mut(TASK));
        let tasks = outputs.into_par_iter().enumerate().map(|(task, (w, implied, mean))| {
            let span = task * TASK..task * TASK + w.len();
            let of_summands = || {
                self.node_of
                    .iter()
                    .map(|node_of| node_of[span.clone()].iter().map(|&node| nodes.get(node as usize)))
            };
            w.copy_from_slice(&signal.values()[span.clone()]);
            implied.fill(0.0);
            mean.fill(0.0);
            for own in of_summands() {
                for (((node, w), drifts), potentials) in own.zip(&mut *w).zip(&mut *implied).zip(&mut *mean) {
                    if let Some(&[value, potential, drift]) = node {
                        (*w, *drifts, *potentials) = (value, *drifts + drift, *potentials + potential);
                    }
                }
            }
            implied.iter_mut().zip(&*w).for_each(|(implied, w)| *implied += w);
            mean.iter_mut().zip(&elements.shares[span.clone()]).for_each(|(mean, share)| *mean *= share);
            let mut spread = Total::default();
            for own in of_summands() {
                for ((node, mean), k) in own.zip(&*mean).zip(span.clone()) {
                    spread += node.map_or(0.0, |[_, potential, _]| {
                        elements.conductance(k) * (potential - mean).powi(2)
                    });
                }
            }
            spread.get()
        });
        let spread = tasks.collect::<Vec<_>>().into_iter().collect::<Total>().get();
        let misfit = signal.misfit(w);
        // Measured from one of the values, f(w) is not disturbed by a large offset common to all.
        let origin = self.nodes[0].value;
        let [whole, penalty] = sums(nodes.len(), |node| {
            [1.0, nodes[node][0] - origin].map(|drop| self.nodes[node].increment * drop)
        });
        (iterate.spread, iterate.objective) = (spread, misfit + penalty + origin * whole);
    }

    /// {w > 0} or {w ≥ 0}.
    pub fn threshold(&self, elements: &Elements<'_>, side: Side) -> Vec<bool> {
        let chosen = |(element, &u): (usize, &f64)| {
            let sign =
                self.nodes_at(element).next().map_or(u, |node| f64::from(self.nodes[node as usize].sign));
            sign > 0.0 || (sign == 0.0 && side == Side::Largest)
        };
        elements.signal.values().iter().enumerate().map(chosen).collect()
    }
}
