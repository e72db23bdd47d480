//! Cutting blocks into the atoms that are shipped.
//!
//! A small block travels node by node. A large one, such as the air around a specimen, travels as one heavy
//! node, on the guess that it stays whole. If it then splits in its own slab, the parts remain separate atoms
//! even after they have merged again, so that the same wrong guess is not made twice. Such a split
//! happens at a neck, where many other cuts are nearly as tight, so the nodes around it travel alone too.

use rustc_hash::{FxHashMap, FxHashSet};
use sfm_flow::Topology;
use tv_cut::steps::Stepwise;

use super::NONE;
use super::shipment::{Atom, Shipment};
use crate::part::Part;

/// The lineage of a node that has travelled alone.
const ALONE: u32 = u32::MAX;

pub(super) struct Atoms {
    /// The largest block that travels node by node.
    pub largest_whole: u32,
    /// Nodes have the same lineage if they have never been shipped apart. Empty before the first shipment.
    lineages: Vec<u32>,
    next_lineage: u32,
    /// The nodes that the last shipment set apart, with their lineages before.
    set_apart: Vec<(u32, u32)>,
}

impl Atoms {
    pub fn new(largest_whole: u32) -> Self {
        Self { largest_whole, lineages: Vec::new(), next_lineage: 1, set_apart: Vec::new() }
    }

    /// Goes back on the last shipment, which was too large, and makes the next coarser.
    pub fn coarsen(&mut self) {
        self.set_apart.drain(..).for_each(|(node, lineage)| self.lineages[node as usize] = lineage);
        self.largest_whole /= 16;
        if self.largest_whole == 0 {
            self.lineages.clear();
        }
    }

    /// Lets `node` travel alone from now on.
    fn set_apart(&mut self, node: u32) {
        let lineage = std::mem::replace(&mut self.lineages[node as usize], ALONE);
        self.set_apart.extend((lineage != ALONE).then_some((node, lineage)));
    }

    /// The atoms of these blocks, each given with its cluster's name. Nodes within `reach` steps of where
    /// two large ones meet travel alone.
    pub fn of(
        &mut self,
        part: &Part<'_>,
        finish: &Stepwise<'_>,
        blocks: &[(u32, u64)],
        reach: u32,
    ) -> Shipment {
        let _span = tracing::trace_span!("atoms", blocks = blocks.len()).entered();
        self.lineages.resize(part.u.len(), 0);
        // This first holds each block's index, at the node that names it.
        let mut atom_of = vec![NONE; part.u.len()];
        (0..).zip(blocks).for_each(|(index, &(block, _))| atom_of[block as usize] = index);
        let (mut nodes, mut sizes) = (Vec::new(), vec![0; blocks.len()]);
        for node in part.own() {
            let index = atom_of[finish.block(node) as usize];
            if index != NONE {
                atom_of[node as usize] = index;
                sizes[index as usize] += 1;
                nodes.push(node);
            }
        }

        self.set_apart.clear();
        let (lattice, largest_whole) = (part.lattice(), self.largest_whole);
        let is_large =
            |node: u32| sizes.get(atom_of[node as usize] as usize).is_some_and(|&size| size > largest_whole);
        let mut front = Vec::new();
        for &node in &nodes {
            if !is_large(node) {
                self.set_apart(node);
            } else if reach > 0 {
                let is_neck = |head: u32| atom_of[head as usize] != atom_of[node as usize] && is_large(head);
                front.extend(
                    lattice
                        .forward_arcs(node)
                        .filter(|arc| is_neck(arc.head))
                        .flat_map(|arc| [node, arc.head]),
                );
            }
        }
        let mut seen = FxHashSet::default();
        for _ in 0..reach {
            front.retain(|&node| is_large(node) && seen.insert(node));
            front.iter().for_each(|&node| self.set_apart(node));
            front = front.iter().flat_map(|&node| lattice.arcs(node)).map(|arc| arc.head).collect();
        }

        let (mut atoms, mut shared) = (Vec::<Atom>::new(), FxHashMap::default());
        for &node in &nodes {
            let (index, lineage) = (atom_of[node as usize] as usize, &mut self.lineages[node as usize]);
            let mut new_atom = || {
                atoms.push(Atom { cluster: blocks[index].1, level: finish.value(node), size: 0 });
                atoms.len() as u32 - 1
            };
            let atom;
            (atom, *lineage) = if *lineage == ALONE {
                (new_atom(), ALONE)
            } else {
                *shared.entry((index as u32, *lineage)).or_insert_with(|| {
                    self.next_lineage = self.next_lineage.wrapping_add(1);
                    (new_atom(), self.next_lineage)
                })
            };
            atoms[atom as usize].size += 1;
            atom_of[node as usize] = atom;
        }
        Shipment { atoms, nodes, atom_of }
    }
}
