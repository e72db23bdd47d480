//! Cutting blocks into the atoms that are shipped.
//!
//! A small block travels node by node. A large one, such as the air around a specimen, travels as one heavy
//! node, on the guess that it stays whole. If it then splits in its own slab, the parts remain separate atoms
//! even after they have merged again, so that the same wrong guess is not made twice.

use rustc_hash::FxHashMap;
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
}

impl Atoms {
    pub fn new(largest_whole: u32) -> Self {
        Self { largest_whole, lineages: Vec::new(), next_lineage: 1 }
    }

    /// The atoms of these blocks, each given with its cluster's name.
    pub fn of(&mut self, part: &Part<'_>, finish: &Stepwise<'_>, blocks: &[(u32, u64)]) -> Shipment {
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

        let (mut atoms, mut shared) = (Vec::<Atom>::new(), FxHashMap::default());
        for &node in &nodes {
            let (index, lineage) = (atom_of[node as usize] as usize, &mut self.lineages[node as usize]);
            let mut new_atom = || {
                atoms.push(Atom { cluster: blocks[index].1, level: finish.value(node), size: 0 });
                atoms.len() as u32 - 1
            };
            let atom;
            (atom, *lineage) = if *lineage == ALONE || sizes[index] <= self.largest_whole {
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
