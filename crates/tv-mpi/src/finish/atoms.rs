//! Dividing blocks into *atoms*: sets of nodes that are shipped as one node, and so keep a common value.
//!
//! Each node of a small block is an atom. A large block, such as the air around a specimen, is one atom, on the
//! guess that it stays whole. If it then splits in its own slab, the parts remain separate atoms even after they have
//! merged again, so that the same wrong guess is not made twice. Where two such parts meet is a *neck*. Many other
//! cuts there are nearly as tight, so each node around it becomes an atom too.

use rustc_hash::{FxHashMap, FxHashSet};
use sfm_core::support::Total;
use sfm_core::verdict::is_rounding;
use sfm_flow::Topology;
use tv_cut::steps::Stepwise;

use super::NONE;
use super::shipment::{Atom, Shipment};
use crate::part::Part;

/// The lineage of a node that has been an atom by itself.
const ALONE: u32 = u32::MAX;
/// The most nodes of a small block, until the late rounds.
const SMALL_BLOCK: u32 = 256;
/// Each round takes the nodes one step further from a neck, up to this many.
const WIDEST_NECK: u64 = 9;
/// A mass whose datum is this many times the range of the data away pulls with the same force everywhere in it.
const FAR: f64 = (1_u64 << 60) as f64;

pub(super) struct Atoms {
    /// The most nodes of a small block.
    small: u32,
    /// Whether a shipment has been too large.
    is_cramped: bool,
    /// Nodes have the same lineage if they have never been in different atoms. Empty before the first shipment.
    lineages: Vec<u32>,
    next_lineage: u32,
    /// The nodes that the last shipment left alone for the first time, with their lineages before.
    set_apart: Vec<(u32, u32)>,
}

impl Atoms {
    pub fn new() -> Self {
        Self {
            small: SMALL_BLOCK,
            is_cramped: false,
            lineages: Vec::new(),
            next_lineage: 1,
            set_apart: Vec::new(),
        }
    }

    /// Lets larger blocks count as small, unless memory has been short. Returns whether it did.
    pub fn refine(&mut self) -> bool {
        self.small = self.small.saturating_mul(if self.is_cramped { 1 } else { 4 });
        !self.is_cramped
    }

    /// Goes back on the last shipment, which was too large. Returns whether the next will be coarser.
    pub fn coarsen(&mut self) -> bool {
        let was_coarsest = self.small == 0;
        self.set_apart.drain(..).for_each(|(node, lineage)| self.lineages[node as usize] = lineage);
        (self.small, self.is_cramped) = (self.small / 16, true);
        if self.small == 0 {
            self.lineages.clear();
        }
        !was_coarsest
    }

    /// Makes `node` an atom from now on.
    fn set_apart(&mut self, node: u32) {
        let lineage = std::mem::replace(&mut self.lineages[node as usize], ALONE);
        self.set_apart.extend((lineage != ALONE).then_some((node, lineage)));
    }

    /// The atoms of these blocks, each given with its cluster's name.
    pub fn of(
        &mut self,
        part: &Part<'_>,
        finish: &Stepwise<'_>,
        blocks: &[(u32, u64)],
        round: u64,
    ) -> Shipment {
        let _span = tracing::trace_span!("atoms", blocks = blocks.len()).entered();
        self.lineages.resize(part.size() as usize, 0);
        // This first holds each block's index, at the node that names it.
        let mut atom_of = vec![NONE; part.size() as usize];
        (0..).zip(blocks).for_each(|(index, &(block, _))| atom_of[block as usize] = index);
        let (mut nodes, mut sizes) = (Vec::new(), vec![0; blocks.len()]);
        for node in part.own.clone() {
            let index = atom_of[finish.block(node) as usize];
            if index != NONE {
                atom_of[node as usize] = index;
                sizes[index as usize] += 1;
                nodes.push(node);
            }
        }

        self.set_apart.clear();
        let (lattice, small, mut front) = (&part.lattice, self.small, Vec::new());
        let is_large =
            |node: u32| sizes.get(atom_of[node as usize] as usize).is_some_and(|&size| size > small);
        // The first round mends the many small blocks, and shows which large ones are in trouble.
        let has_necks = round > 1 && small >= SMALL_BLOCK;
        for &node in &nodes {
            if !is_large(node) {
                self.set_apart(node);
            } else if has_necks {
                let heads = lattice.forward_arcs(node).map(|arc| arc.head);
                let necks =
                    heads.filter(|&head| atom_of[head as usize] != atom_of[node as usize] && is_large(head));
                front.extend(necks.flat_map(|head| [node, head]));
            }
        }
        let mut seen = FxHashSet::default();
        for _ in 0..WIDEST_NECK.min(1 + round) {
            front.retain(|&node| is_large(node) && seen.insert(node));
            front.iter().for_each(|&node| self.set_apart(node));
            front = front.iter().flat_map(|&node| lattice.arcs(node)).map(|arc| arc.head).collect();
        }

        let (mut atoms, mut shared) = (Vec::<Atom>::new(), FxHashMap::default());
        for &node in &nodes {
            let (index, lineage) = (atom_of[node as usize] as usize, &mut self.lineages[node as usize]);
            let mut new_atom = || {
                atoms.push(Atom { cluster: blocks[index].1, datum: finish.value(node), mass: 0.0 });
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
            atoms[atom as usize].mass += part.weight(node);
            atom_of[node as usize] = atom;
        }
        Shipment { atoms, nodes, atom_of }
    }
}

impl Shipment {
    /// Adds to the atoms what their values do not show: the flow that weightless ones fail to pass on, and in a
    /// repair all that is out of balance. The solution is within `low..=high`.
    pub fn with_excesses(mut self, part: &Part<'_>, (low, high): (f64, f64), is_repair: bool) -> Self {
        let distance = FAR * if high > low { high - low } else { high.abs().max(1.0) };
        // A mass so small that the flows have thrown its value this far is as good as none.
        for atom in
            self.atoms.iter_mut().filter(|atom| !(low - distance..=high + distance).contains(&atom.datum))
        {
            (atom.datum, atom.mass) = (atom.datum.max(low).min(high), 0.0);
        }
        let mut sums = vec![(Total::default(), 0.0); self.atoms.len()];
        for &node in &self.nodes {
            let index = self.atom_of[node as usize] as usize;
            if is_repair || self.atoms[index].mass == 0.0 {
                let (excess, gross) =
                    part.excess(node, part.weight(node) * (part.datum(node) - self.atoms[index].datum));
                sums[index].0 += excess;
                sums[index].1 += gross;
            }
        }
        for (atom, (excess, gross)) in self.atoms.iter_mut().zip(sums.iter().map(|sum| (sum.0.get(), sum.1)))
        {
            if atom.mass == 0.0 && !is_rounding(2.0 * excess.abs(), gross) {
                atom.mass = excess.abs() / distance;
            }
            atom.datum += if atom.mass > 0.0 { excess / atom.mass } else { 0.0 };
        }
        self
    }
}
