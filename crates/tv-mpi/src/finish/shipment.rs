//! Solving each cluster on the rank that owns it.
//!
//! What is sent is the residual problem: a node for each atom, and between two atoms a *bundle*, which has the room
//! left on all their edges. What comes back is a flow to add to each bundle, which its edges share by their room.

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;
use sfm_flow::{Amount, Arc, Shared, Topology};

use super::{NONE, clusters};
use crate::Crew;
use crate::part::Part;

/// About what an atom costs its owner at the peak, and what each of its edges adds.
const BYTES_PER_ITEM: u64 = 80;
/// Keeps a graph's edges within what 32-bit indices allow.
const MOST_ITEMS: u64 = 1 << 29;
/// Marks the index of an atom on the next rank.
const ABOVE: u32 = 1 << 31;

/// Some nodes of one cluster that are to keep a common value.
pub(super) struct Atom {
    pub cluster: u64,
    /// Their value, or for a cut the node's excess.
    pub datum: f64,
    pub mass: f64,
}

/// What one rank sends.
pub(super) struct Shipment {
    pub atoms: Vec<Atom>,
    /// The nodes of all atoms.
    pub nodes: Vec<u32>,
    /// For each node of the part its atom, or [`NONE`].
    pub atom_of: Vec<u32>,
}

/// All that an owner has received.
#[derive(Default)]
pub(super) struct Graph {
    pub data: Vec<f64>,
    pub masses: Vec<f64>,
    /// The atoms at the ends of each bundle, the lower first.
    pub ends: Vec<(u32, u32)>,
    /// From the first atom to the second, and back.
    pub rooms: Vec<[f64; 2]>,
}

/// What a shipment did.
#[derive(Default)]
pub(super) struct Changes {
    /// The edges within the slab whose flow has changed.
    pub arcs: Vec<Arc>,
    /// The nodes at which a border flow has.
    pub nodes: Vec<u32>,
    /// Each atom's value in its owner's solution, or NaN.
    pub values: Vec<f64>,
    /// Whether a flow has changed on any rank.
    pub has_changed: bool,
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

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Bundle {
    ends: [u32; 2],
    rooms: [f64; 2],
}

/// One edge of a bundle, as the arc that leaves its first atom.
struct Strand {
    ends: [u32; 2],
    node: u32,
    slot: u32,
}

impl Shipment {
    /// An atom for each of `nodes`.
    pub fn of_nodes(part: &Part<'_>, nodes: Vec<u32>, atom: impl Fn(u32) -> Atom) -> Self {
        let mut atom_of = vec![NONE; part.size() as usize];
        (0..).zip(&nodes).for_each(|(index, &node)| atom_of[node as usize] = index);
        Self { atoms: nodes.iter().copied().map(atom).collect(), nodes, atom_of }
    }

    /// `solve` runs on each owner, and returns a value for each atom and a flow for each bundle.
    pub fn solve(
        &self,
        part: &Part<'_>,
        memory: Option<u64>,
        solve: impl FnOnce(Graph) -> Option<(Vec<f64>, Vec<f64>)>,
    ) -> Changes {
        let _span = tracing::debug_span!("shipment", atoms = self.atoms.len()).entered();
        let crew = part.crew();
        let (admitted, is_too_large) = self.admitted(crew, most_atoms(part, memory));
        let mut atoms = vec![Vec::new(); crew.size()];
        let mut address = |atom: &Atom| {
            let owner = clusters::owner(atom.cluster);
            if admitted[owner].binary_search(&atom.cluster).is_err() {
                return NOWHERE;
            }
            atoms[owner].push([atom.datum, atom.mass]);
            Address { owner: owner as u32, index: atoms[owner].len() as u32 - 1 }
        };
        let addresses: Vec<Address> = self.atoms.iter().map(&mut address).collect();
        let strands = self.strands(part, &addresses);
        let arc = |strand: &Strand| part.lattice.arc(strand.node, strand.slot);
        let bundle = |strands: &[Strand]| {
            let arcs = || strands.iter().map(arc);
            let rooms =
                [arcs().map(|arc| part.room(arc)).sum(), arcs().map(|arc| part.room(arc.opposite())).sum()];
            Bundle { ends: strands[0].ends, rooms }
        };
        let sent = strands.iter().map(|strands| bundles(strands).map(bundle).collect()).collect();
        let [values, added] =
            solve_owned(crew.deliver(atoms), crew.deliver(sent), solve).map(|list| crew.deliver(list));

        let value = |at: &Address| values.get(at.owner as usize)?.get(at.index as usize).copied();
        let values = addresses.iter().map(|at| value(at).unwrap_or(f64::NAN)).collect();
        let mut changes = Changes { values, is_too_large, ..Changes::default() };
        for (strands, added) in strands.iter().zip(added) {
            for (strands, added) in bundles(strands).zip(added).filter(|&(_, added)| added.abs() > 0.0) {
                let arcs = strands.iter().map(arc).map(|arc| if added > 0.0 { arc } else { arc.opposite() });
                changes.add(part, arcs, added.abs());
            }
        }
        changes.nodes.extend(part.share_border_flows());
        changes.has_changed = crew.any(changes.arcs.len() + changes.nodes.len() > 0);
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
    fn strands(&self, part: &Part<'_>, addresses: &[Address]) -> Vec<Vec<Strand>> {
        let atom = |node: u32| self.atom_of[node as usize];
        let address = part.with_ghosts(|node| addresses.get(atom(node) as usize).copied().unwrap_or(NOWHERE));
        let mut strands: Vec<_> = (0..part.crew().size()).map(|_| Vec::new()).collect();
        for arc in self.nodes.iter().flat_map(|&node| part.lattice.forward_arcs(node)) {
            if atom(arc.tail) != atom(arc.head) && part.capacity(arc) > 0.0 {
                let (tail, mut head) = (address(arc.tail), address(arc.head));
                head.index |= if arc.head < part.own.end { 0 } else { ABOVE };
                if tail.owner != NONE && head.owner == tail.owner {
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

impl Changes {
    /// Shares a flow among the arcs of a bundle.
    fn add(&mut self, part: &Part<'_>, arcs: impl Iterator<Item = Arc> + Clone, amount: f64) {
        let is_full = amount >= arcs.clone().map(|arc| part.room(arc)).sum();
        let share = |arc: Arc| part.room(arc).min(amount) / amount;
        // What rounding takes from one arc's flow goes to the next.
        let (shares, mut owed) = (arcs.clone().map(share).sum::<f64>(), 0.0);
        for arc in arcs {
            let (flow, capacity) = (part.flow(arc), part.capacity(arc));
            owed += amount * (share(arc) / shares);
            let new = if is_full { capacity } else { (flow + owed).min(capacity).max(flow) };
            if new != flow && new.is_finite() {
                owed -= new - flow;
                part.flows[arc.edge].set(new.negated_if(arc.against));
                if arc.tail.max(arc.head) < part.own.end {
                    self.arcs.push(arc);
                } else {
                    self.nodes.push(arc.tail.min(arc.head));
                }
            }
        }
    }
}

/// Whether a rank could own the whole grid.
pub(super) fn fits_one_rank(part: &Part<'_>, memory: Option<u64>) -> bool {
    part.slab.whole_size() <= most_atoms(part, memory) as f64
}

/// The most atoms that a rank takes on in one round, given [`block_memory`](crate::Settings::block_memory).
fn most_atoms(part: &Part<'_>, memory: Option<u64>) -> u64 {
    let per_slab = 64.0 * part.slab.whole_size() / part.crew().size() as f64;
    let items = memory.unwrap_or((per_slab as u64).max(256 << 20)) / BYTES_PER_ITEM;
    items.min(MOST_ITEMS) / (1 + part.lattice.directions().len() as u64)
}

fn bundles(strands: &[Strand]) -> impl Iterator<Item = &[Strand]> {
    strands.chunk_by(|a, b| a.ends == b.ends)
}

/// Solves all that the ranks have sent here as one graph. Returns the values and the flows that go back to each.
fn solve_owned(
    atoms: Vec<Vec<[f64; 2]>>,
    bundles: Vec<Vec<Bundle>>,
    solve: impl FnOnce(Graph) -> Option<(Vec<f64>, Vec<f64>)>,
) -> [Vec<Vec<f64>>; 2] {
    let counts: [Vec<usize>; 2] =
        [atoms.iter().map(Vec::len).collect(), bundles.iter().map(Vec::len).collect()];
    let mut graph = Graph::default();
    for (atoms, bundles) in atoms.into_iter().zip(bundles) {
        let [own, above] = [0, atoms.len()].map(|count| (graph.data.len() + count) as u32);
        let index = |end: u32| if end < ABOVE { own + end } else { above + (end - ABOVE) };
        graph.ends.extend(bundles.iter().map(|bundle| (index(bundle.ends[0]), index(bundle.ends[1]))));
        graph.rooms.extend(bundles.iter().map(|bundle| bundle.rooms));
        graph.data.extend(atoms.iter().map(|[level, _]| level));
        graph.masses.extend(atoms.iter().map(|[_, mass]| mass));
    }
    let (values, flows) = solve(graph).unwrap_or_default();
    [(values, &counts[0]), (flows, &counts[1])].map(|(all, counts)| {
        let mut all = all.into_iter();
        counts.iter().map(|&count| all.by_ref().take(count).collect()).collect()
    })
}
