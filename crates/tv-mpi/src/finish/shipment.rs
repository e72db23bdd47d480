//! Solving each cluster on the rank that owns it.
//!
//! What travels is the residual problem: a node for each *atom*, and between two atoms the room left on
//! their edges, summed. What comes back is a flow to add, which is shared among those edges in proportion
//! to their room.

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;
use sfm_core::Signal;
use sfm_flow::{Adjacency, Amount, Arc, Lattice, Shared, Topology};
use tv_cut::steps::{self, Wanted};

use super::{NONE, clusters};
use crate::part::Part;
use crate::{Crew, Settings};

/// What an atom with three edges costs its owner, at the peak.
const BYTES_PER_ATOM: u64 = 320;
/// Keeps a graph's edges within what 32-bit indices allow.
const MOST_ATOMS: u64 = 1 << 27;
/// Keeps a sum of rooms finite.
const MOST_ROOM: f64 = 1e290;
/// Marks the index of an atom on the next rank.
const ABOVE: u32 = 1 << 31;

/// Some nodes of one cluster that are to keep a common value.
pub(super) struct Atom {
    pub cluster: u64,
    /// Their value, or for a cut the node's supply.
    pub level: f64,
    pub size: u32,
}

/// What one rank contributes.
pub(super) struct Shipment {
    pub atoms: Vec<Atom>,
    /// The nodes of all atoms.
    pub nodes: Vec<u32>,
    /// For each node of the part its atom, or [`NONE`].
    pub atom_of: Vec<u32>,
}

/// What a shipment did.
#[derive(Default)]
pub(super) struct Changes {
    /// The edges within the slab whose flow has changed.
    pub arcs: Vec<Arc>,
    /// The nodes at which a border flow has.
    pub nodes: Vec<u32>,
    /// Whether any rank has turned down a cluster that it could not have held even alone.
    pub is_too_large: bool,
}

/// An atom's owner, and its index among those that this rank sends there.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Address {
    owner: u32,
    index: u32,
}

const NOWHERE: Address = Address { owner: NONE, index: NONE };

/// All edges between two atoms, the lower first.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Bundle {
    ends: [u32; 2],
    /// From the first atom to the second, and back.
    rooms: [f64; 2],
}

/// One edge of a bundle, as the arc that leaves its first atom.
#[derive(Clone, Copy)]
struct Strand {
    ends: [u32; 2],
    node: u32,
    slot: u32,
}

impl Shipment {
    pub fn solve(self, part: &Part<'_>, wanted: Wanted, settings: &Settings<'_>) -> Changes {
        let _span = tracing::debug_span!("shipment", atoms = self.atoms.len()).entered();
        let (crew, lattice) = (part.crew(), part.lattice());
        let (admitted, is_too_large) = self.admitted(crew, budget(part, settings));
        let mut atoms = vec![Vec::new(); crew.size()];
        let mut address = |atom: &Atom| {
            let owner = clusters::owner(atom.cluster);
            if admitted[owner].binary_search(&atom.cluster).is_err() {
                return NOWHERE;
            }
            atoms[owner].push([atom.level, f64::from(atom.size)]);
            Address { owner: owner as u32, index: atoms[owner].len() as u32 - 1 }
        };
        let addresses: Vec<Address> = self.atoms.iter().map(&mut address).collect();
        let strands = self.strands(part, &addresses);

        let edges = Edges { part, lattice };
        let bundles =
            strands.iter().map(|strands| bundles(strands).map(|strands| edges.bundle(strands)).collect());
        let (atoms, received) = (crew.deliver(atoms), crew.deliver(bundles.collect()));
        let added = crew.deliver(solve_owned(atoms, received, wanted, settings));

        let mut changes = Changes { is_too_large, ..Changes::default() };
        for (strands, added) in strands.iter().zip(added) {
            for (strands, added) in self::bundles(strands).zip(added).filter(|&(_, added)| added != 0.0) {
                edges.add(strands, added, &mut changes);
            }
        }
        changes.nodes.extend(part.share_border_flows());
        changes
    }

    /// Each owner takes its clusters, smallest first, until it is full. Returns those taken, by owner and in
    /// order, and whether any is too large.
    fn admitted(&self, crew: &Crew<'_>, budget: u64) -> (Vec<Vec<u64>>, bool) {
        let mut counts = FxHashMap::<u64, u64>::default();
        self.atoms.iter().for_each(|atom| *counts.entry(atom.cluster).or_default() += 1);
        let mut requests = vec![Vec::new(); crew.size()];
        counts.drain().for_each(|(cluster, count)| requests[clusters::owner(cluster)].push([cluster, count]));
        let requests = crew.deliver(requests);
        requests.iter().flatten().for_each(|&[cluster, count]| *counts.entry(cluster).or_default() += count);

        let mut by_size: Vec<(u64, u64)> = counts.iter().map(|(&cluster, &count)| (count, cluster)).collect();
        by_size.sort_unstable();
        let mut load = 0;
        let fitting = by_size.iter().take_while(|(count, _)| {
            load += count;
            load <= budget
        });
        let last = fitting.last().copied();
        let answer = |requests: &Vec<[u64; 2]>| {
            let clusters = requests.iter().map(|&[cluster, _]| cluster);
            let mut taken: Vec<u64> =
                clusters.filter(|&cluster| Some((counts[&cluster], cluster)) <= last).collect();
            taken.sort_unstable();
            taken
        };
        let is_too_large = crew.any(by_size.last().is_some_and(|&(count, _)| count > budget));
        (crew.deliver(requests.iter().map(answer).collect()), is_too_large)
    }

    /// The edges between different atoms of one owner, by owner and in the order of their ends. A border
    /// edge is listed by the rank below it.
    fn strands(self, part: &Part<'_>, addresses: &[Address]) -> Vec<Vec<Strand>> {
        let address =
            |node: u32| addresses.get(self.atom_of[node as usize] as usize).copied().unwrap_or(NOWHERE);
        let (lattice, end, [_, above]) = (part.lattice(), part.own().end, part.swap_faces(address));
        let mut strands = vec![Vec::new(); part.crew().size()];
        for &node in &self.nodes {
            let (atom, tail) = (self.atom_of[node as usize], address(node));
            for arc in lattice.forward_arcs(node).filter(|arc| self.atom_of[arc.head as usize] != atom) {
                let head = match arc.head.checked_sub(end).map(|place| above[place as usize]) {
                    Some(ghost) => Address { index: ghost.index | ABOVE, ..ghost },
                    None => address(arc.head),
                };
                if tail.owner != NONE
                    && head.owner == tail.owner
                    && lattice.weight(arc).scaled(part.lambda) > 0.0
                {
                    let arc = if tail.index < head.index { arc } else { arc.opposite() };
                    let ends = [tail.index.min(head.index), tail.index.max(head.index)];
                    strands[tail.owner as usize].push(Strand { ends, node: arc.tail, slot: arc.slot });
                }
            }
        }
        let key = |strand: &Strand| u64::from(strand.ends[0]) << 32 | u64::from(strand.ends[1]);
        strands.iter_mut().for_each(|strands| strands.sort_unstable_by_key(key));
        strands
    }
}

/// The most atoms that a rank takes on in one round.
fn budget(part: &Part<'_>, settings: &Settings<'_>) -> u64 {
    let per_slab = 64.0 * part.slab.whole_size() / part.crew().size() as f64;
    (settings.block_memory.unwrap_or((per_slab as u64).max(256 << 20)) / BYTES_PER_ATOM).min(MOST_ATOMS)
}

fn bundles(strands: &[Strand]) -> impl Iterator<Item = &[Strand]> {
    strands.chunk_by(|a, b| a.ends == b.ends)
}

/// The flows of a part, seen through strands.
struct Edges<'a> {
    part: &'a Part<'a>,
    lattice: Lattice<'a>,
}

impl Edges<'_> {
    fn arc(&self, strand: &Strand) -> Arc {
        self.lattice.arc(strand.node, strand.slot)
    }

    fn flow_and_capacity(&self, arc: Arc) -> (f64, f64) {
        (
            self.part.flows[arc.edge].get().negated_if(arc.against),
            self.lattice.weight(arc).scaled(self.part.lambda),
        )
    }

    fn room(&self, arc: Arc) -> f64 {
        let (flow, capacity) = self.flow_and_capacity(arc);
        (capacity - flow).min(MOST_ROOM)
    }

    fn bundle(&self, strands: &[Strand]) -> Bundle {
        let arcs = || strands.iter().map(|strand| self.arc(strand));
        let rooms =
            [arcs().map(|arc| self.room(arc)).sum(), arcs().map(|arc| self.room(arc.opposite())).sum()];
        Bundle { ends: strands[0].ends, rooms }
    }

    fn add(&self, strands: &[Strand], added: f64, changes: &mut Changes) {
        let along =
            |strand: &Strand| if added > 0.0 { self.arc(strand) } else { self.arc(strand).opposite() };
        let (total, end): (f64, _) =
            (strands.iter().map(|strand| self.room(along(strand))).sum(), self.part.own().end);
        for arc in strands.iter().map(along) {
            let (flow, capacity) = self.flow_and_capacity(arc);
            // A full bundle saturates its edges to the last bit.
            let new =
                if added.abs() >= total { capacity } else { flow + added.abs() * (self.room(arc) / total) };
            if new != flow && new.is_finite() {
                self.part.flows[arc.edge].set(new.min(capacity).negated_if(arc.against));
                if arc.tail.max(arc.head) < end {
                    changes.arcs.push(arc);
                } else {
                    changes.nodes.push(arc.tail.min(arc.head));
                }
            }
        }
    }
}

/// Solves all that the ranks have sent here as one graph, and returns to each the flows on its bundles.
fn solve_owned(
    atoms: Vec<Vec<[f64; 2]>>,
    bundles: Vec<Vec<Bundle>>,
    wanted: Wanted,
    settings: &Settings<'_>,
) -> Vec<Vec<f64>> {
    let mut firsts = vec![0];
    atoms.iter().for_each(|atoms| firsts.push(firsts[firsts.len() - 1] + atoms.len()));
    let (levels, sizes): (Vec<f64>, Vec<f64>) =
        atoms.into_iter().flatten().map(|[level, size]| (level, size)).unzip();
    let counts: Vec<usize> = bundles.iter().map(Vec::len).collect();
    // Rank after rank, the bundles are already in the order that a graph needs.
    let edge_count = counts.iter().sum();
    let (mut ends, mut rooms) = (Vec::with_capacity(edge_count), Vec::with_capacity(edge_count));
    for (bundles, firsts) in bundles.into_iter().zip(firsts.windows(2)) {
        for bundle in bundles {
            ends.push(
                bundle.ends.map(|end| firsts[usize::from(end >= ABOVE)] as u32 + (end & !ABOVE)).into(),
            );
            rooms.push(bundle.rooms);
        }
    }
    let graph = Adjacency::new(levels.len(), &ends, rooms);
    drop(ends);
    let signal =
        if wanted == Wanted::Values { Signal::weighted(&levels, &sizes) } else { Signal::new(&levels) };
    // Only data that overflow make no signal, and the certificate refuses those.
    let flows = signal.map(|signal| steps::finish_graph(&graph, signal, wanted, &settings.control.silent()));
    let mut flows = flows.unwrap_or_default().into_iter();
    counts.into_iter().map(|count| flows.by_ref().take(count).collect()).collect()
}
