//! Cuts of hypergraphs, as cuts of a larger directed graph.

use sfm_core::support::components;
use sfm_core::{BlockCheck, Checked, Error, Oracle, OrderedPartition, SetFunction, validate};

use crate::cut::is_whole;
use crate::{CutOracle, Graph};

/// Up to this size a hyperedge's cut is that of a clique, and needs no extra nodes.
const LARGEST_CLIQUE: usize = 3;

/// The total weight of the hyperedges that a set splits. Its Lovász extension is Σ weight·(max w − min w).
///
/// It is its own [`Oracle`], and keeps its flows between calls.
///
/// ```
/// use sfm_core::SetFunction;
///
/// let hypergraph = sfm_maxflow::Hypergraph::new(4, [([0, 1, 2, 3], 2.0)])?;
/// assert_eq!(hypergraph.lovasz(&[1.0, 4.0, 2.0, 3.0]), 6.0);
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Hypergraph {
    size: usize,
    members: Vec<u32>,
    /// For each hyperedge, where its members end, and its weight.
    hyperedges: Vec<(usize, f64)>,
    gadgets: CutOracle<Graph>,
}

impl Hypergraph {
    /// A hypergraph on `size` nodes with hyperedges (members, weight). Weights are not negative, and may
    /// be infinite. A member listed twice counts once.
    pub fn new<M: AsRef<[usize]>>(
        size: usize,
        hyperedges: impl IntoIterator<Item = (M, f64)>,
    ) -> Result<Self, Error> {
        const WHAT: &str = "hyperedges";
        validate::size("number of nodes", size)?;
        let (mut members, mut kept, mut arcs) = (Vec::new(), Vec::new(), Vec::new());
        let (mut nodes, mut own) = (size, Vec::new());
        for (index, (given, weight)) in hyperedges.into_iter().enumerate() {
            crate::graph::check_entry(WHAT, index, given.as_ref().iter().copied().max(), size, weight)?;
            given.as_ref().clone_into(&mut own);
            own.sort_unstable();
            own.dedup();
            if own.len() < 2 || weight == 0.0 {
                continue;
            }
            members.extend(own.iter().map(|&member| member as u32));
            kept.push((members.len(), weight));
            if own.len() <= LARGEST_CLIQUE {
                let share = weight / (own.len() - 1) as f64;
                arcs.extend(own.iter().flat_map(|&i| own.iter().map(move |&j| (i, j, share))));
            } else {
                // Every way from one member to another leads through the arc between two extra nodes.
                let (top, bottom) = (nodes, nodes + 1);
                arcs.push((top, bottom, weight));
                arcs.extend(own.iter().flat_map(|&member| [(member, top, weight), (bottom, member, weight)]));
                nodes += 2;
            }
        }
        Ok(Self { size, members, hyperedges: kept, gadgets: CutOracle::new(Graph::directed(nodes, arcs)?) })
    }

    /// The hyperedges that a set can split, with their distinct members and their weights.
    pub fn hyperedges(&self) -> impl Iterator<Item = (&[u32], f64)> {
        let starts = std::iter::once(0).chain(self.hyperedges.iter().map(|&(end, _)| end));
        starts.zip(&self.hyperedges).map(|(start, &(end, weight))| (&self.members[start..end], weight))
    }

    /// A graph on these nodes and some more, whose cut, minimized over the extra nodes, is this one.
    pub fn gadgets(&self) -> &Graph {
        self.gadgets.cut()
    }

    /// Extends `w` to the nodes of [`gadgets`](Self::gadgets) so that the variation stays the same.
    pub fn lift<V: Copy + PartialOrd>(&self, w: &[V], is_reversed: bool) -> Vec<V> {
        let mut lifted = w.to_vec();
        for (members, _) in self.hyperedges().filter(|(members, _)| members.len() > LARGEST_CLIQUE) {
            let (least, most) = extremes(members, w);
            lifted.extend(if is_reversed { [least, most] } else { [most, least] });
        }
        lifted
    }
}

fn extremes<V: Copy + PartialOrd>(members: &[u32], w: &[V]) -> (V, V) {
    let first = w[members[0] as usize];
    members.iter().map(|&member| w[member as usize]).fold((first, first), |(least, most), value| {
        (if value < least { value } else { least }, if value > most { value } else { most })
    })
}

impl SetFunction for Hypergraph {
    fn size(&self) -> usize {
        self.size
    }

    fn value(&self, set: &[bool]) -> f64 {
        let split = self.hyperedges().filter(|(members, _)| extremes(members, set) == (false, true));
        split.fold(0.0, |total, (_, weight)| total + weight)
    }

    fn lovasz(&self, w: &[f64]) -> f64 {
        self.hyperedges().fold(0.0, |total, (members, weight)| {
            let (least, most) = extremes(members, w);
            if least == most { total } else { total + weight * (most - least) }
        })
    }

    fn increments(&self, partition: &OrderedPartition, increments: &mut [f64]) {
        increments.fill(0.0);
        for (members, weight) in self.hyperedges() {
            let (first, last) = extremes(members, partition.block_of());
            if first != last {
                increments[first as usize] += weight;
                increments[last as usize] -= weight;
            }
        }
    }

    fn marginal_bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        upper.fill(0.0);
        for (members, weight) in self.hyperedges() {
            members.iter().for_each(|&member| upper[member as usize] += weight);
        }
        lower.iter_mut().zip(upper).for_each(|(lower, upper)| *lower = -*upper);
    }

    fn pieces(&self, partition: &OrderedPartition, representative: &mut [u32]) {
        // A hyperedge is split whatever the blocks between its first and its last do.
        let block_of = partition.block_of();
        let links = self.hyperedges().flat_map(|(members, _)| {
            let (first, last) = extremes(members, block_of);
            [first, last].into_iter().flat_map(move |block| {
                let mut inside =
                    members.iter().copied().filter(move |&member| block_of[member as usize] == block);
                let head = inside.next().unwrap_or(members[0]);
                inside.map(move |member| (head, member))
            })
        });
        components(links, representative);
    }

    fn precedences(&self, partition: &OrderedPartition, pairs: &mut Vec<(u32, u32)>) {
        for (members, _) in self.hyperedges() {
            let (first, last) = extremes(members, partition.block_of());
            for block in members.iter().map(|&member| partition.block_of()[member as usize]) {
                pairs.extend(
                    [(first, block), (block, last)].into_iter().filter(|(earlier, later)| earlier != later),
                );
            }
        }
    }

    fn is_cut_like(&self) -> bool {
        true
    }

    fn is_integer_valued(&self, scale: f64) -> bool {
        self.hyperedges.iter().all(|&(_, weight)| is_whole(weight, scale))
    }
}

impl Oracle for Hypergraph {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        crate::oracle::minimize_by_blocks(self, s, set)
    }

    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        let partition = OrderedPartition::from_ranks(&self.lift(check.partition.block_of(), true))?;
        let (mut s, mut lifted) = (check.s.to_vec(), inside.to_vec());
        s.resize(partition.size(), 0.0);
        lifted.resize(partition.size(), false);
        let checked = self
            .gadgets
            .check_blocks(&BlockCheck::new(&partition, &s, check.pending, check.control), &mut lifted)?;
        inside.copy_from_slice(&lifted[..self.size]);
        Ok(checked)
    }
}
