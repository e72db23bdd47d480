//! The blocks of all summands as one graph.

use std::ops::Range;

use sfm_core::support::{DisjointSets, Total};
use sfm_core::{Side, Signal};

use super::check::Blocks;
use crate::Summand;
use crate::projections::positive_weights;
use crate::summand::shares;

/// Marks an element that a summand does not cover.
pub(super) const NO_NODE: u32 = u32::MAX;

/// Any positive metric gives a valid split. This least share of the mean weight keeps the Laplacians
/// well conditioned.
const LEAST_CONDUCTANCE: f64 = 1e-3;

/// The problem, element by element.
pub(super) struct Elements<'a> {
    pub signal: Signal<'a>,
    pub lambda: f64,
    /// 1/r, or zero where no summand covers the element.
    pub shares: Vec<f64>,
    /// The weights c of the translated Dykstra problem, unless all are 1.
    conductances: Option<Vec<f64>>,
}

impl<'a> Elements<'a> {
    pub fn new(summands: &[Summand<'_>], signal: Signal<'a>, lambda: f64) -> Self {
        let conductances = positive_weights(signal).map(|mut weights| {
            let mean: f64 = weights.iter().map(|weight| weight / weights.len() as f64).sum();
            weights.iter_mut().for_each(|weight| *weight = weight.max(LEAST_CONDUCTANCE * mean));
            weights
        });
        Self { signal, lambda, shares: shares(summands, signal.values().len()), conductances }
    }

    pub fn conductance(&self, element: usize) -> f64 {
        self.conductances.as_ref().map_or(1.0, |conductances| conductances[element])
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
    pub mass: f64,
    /// Σ m·u.
    pub moment: f64,
    /// Σ m·|u|.
    pub magnitude: f64,
    /// λ·(Fⱼ(Bᵢ) − Fⱼ(Bᵢ₋₁)).
    pub increment: f64,
    pub value: f64,
    pub potential: f64,
    /// The magnitudes that go into sⱼ(A), once it is solved.
    pub scale: f64,
    /// What it adds to the gap, once it has passed.
    pub gap: f64,
    /// The sign of its value, zero if that is within rounding of zero.
    pub sign: i8,
    pub stage: Stage,
}

impl Node {
    /// What must leave the node through its elements for sⱼ(A) to equal its increment.
    pub fn supply(&self) -> f64 {
        self.moment - self.mass * self.value - self.increment
    }
}

/// Nodes are numbered by summand, part and block.
pub(super) struct Network {
    pub nodes: Vec<Node>,
    /// Order constraints (earlier, later), and whether each is held at equality: Algorithm 3's working set.
    pub arcs: Vec<(u32, u32)>,
    pub held: Vec<bool>,
    /// For each summand and element, the node.
    pub node_of: Vec<Vec<u32>>,
    /// Nodes that share an element have one value. These are the sets that this joins.
    pub coalesced: DisjointSets,
    /// For each node, its summand.
    pub summands: Vec<u32>,
    /// The magnitudes that go into an average entry of an sⱼ.
    pub typical: f64,
    members: Vec<u32>,
    member_starts: Vec<u32>,
    /// For each part of each summand, its nodes and its arcs.
    parts: Vec<(Range<usize>, Range<usize>)>,
}

impl Network {
    pub fn new(summands: &[Summand<'_>], blocks: &[Vec<Blocks>], elements: &Elements<'_>) -> Self {
        let size = elements.shares.len();
        let mut network = Self {
            nodes: Vec::with_capacity(blocks.iter().flatten().map(|blocks| blocks.nodes.len()).sum()),
            arcs: Vec::new(),
            held: Vec::new(),
            node_of: vec![vec![NO_NODE; size]; summands.len()],
            coalesced: DisjointSets::default(),
            summands: Vec::new(),
            typical: 0.0,
            members: Vec::new(),
            member_starts: vec![0],
            parts: Vec::new(),
        };
        for (j, (summand, blocks)) in summands.iter().zip(blocks).enumerate() {
            for (part, blocks) in summand.parts.iter().zip(blocks) {
                let (first, first_arc) = (network.nodes.len(), network.arcs.len());
                network.nodes.extend_from_slice(&blocks.nodes);
                network.summands.resize(network.nodes.len(), j as u32);
                network.arcs.extend(blocks.arcs.iter().map(|&(a, b)| (first as u32 + a, first as u32 + b)));
                network.parts.push((first..network.nodes.len(), first_arc..network.arcs.len()));
                for (&element, &block) in part.elements.iter().zip(part.partition.block_of()) {
                    network.node_of[j][element as usize] = first as u32 + block;
                }
                for block in part.partition.blocks() {
                    network.members.extend(block.iter().map(|&k| part.elements[k as usize]));
                    network.member_starts.push(network.members.len() as u32);
                }
            }
        }
        network.held.resize(network.arcs.len(), false);
        let mut coalesced = DisjointSets::new(network.nodes.len());
        for element in 0..size {
            let mut nodes = network.nodes_at(element);
            if let Some(first) = nodes.next() {
                nodes.for_each(|node| _ = coalesced.join(first, node));
            }
        }
        let magnitude: f64 = network.nodes.iter().map(|node| node.magnitude + node.increment.abs()).sum();
        Self { coalesced, typical: magnitude / network.members.len() as f64, ..network }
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

    /// Returns w, the mean potential x̄, and the spread Σ c(xⱼ − x̄)².
    pub fn read_out(&self, elements: &Elements<'_>) -> (Vec<f64>, Vec<f64>, f64) {
        let mut w = elements.signal.values().to_vec();
        let (mut means, mut spread) = (vec![0.0; w.len()], Total::default());
        for element in 0..w.len() {
            let nodes = || self.nodes_at(element).map(|node| &self.nodes[node as usize]);
            let Some(first) = nodes().next() else { continue };
            let mean = elements.shares[element] * nodes().map(|node| node.potential).sum::<f64>();
            spread += elements.conductance(element)
                * nodes().map(|node| (node.potential - mean).powi(2)).sum::<f64>();
            (w[element], means[element]) = (first.value, mean);
        }
        (w, means, spread.get())
    }

    /// The TV objective at `w`, the nodes' values.
    pub fn objective(&self, elements: &Elements<'_>, w: &[f64]) -> f64 {
        // Measured from one of the values, f(w) is not disturbed by a large offset common to all.
        let origin = self.nodes[0].value;
        let whole: Total = self.nodes.iter().map(|node| node.increment).collect();
        let penalty: Total = self.nodes.iter().map(|node| node.increment * (node.value - origin)).collect();
        elements.signal.misfit(w) + penalty.get() + origin * whole.get()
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
