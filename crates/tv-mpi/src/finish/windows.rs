//! The exact finish of a minimum cut across slabs.
//!
//! Each slab first finds its maximum flow with the border flows held fixed. The smallest minimizer is then
//! all that the supply left can reach, on any rank, unless that includes demand. Around such *leaks* a
//! window is opened, wider each round, and each connected window is solved on one rank. The largest
//! minimizer is found in the same way, backwards from the demand.

use sfm_core::support::DisjointSets;
use sfm_core::{Error, Side};
use sfm_flow::{Amount, Arc, Lattice, Shared, Topology};
use tv_cut::steps::Wanted;

use super::clusters::{self, Clusters};
use super::shipment::{Atom, Shipment};
use super::{NONE, Work};
use crate::Settings;
use crate::part::Part;

/// Until this round a window follows only the ways along which flow could pass its leak.
const NARROW_ROUNDS: u64 = 12;

// The flags of a node.
/// Reached from the supply.
const MARKED: u8 = 1;
const DEMAND: u8 = 2;
const IN_WINDOW: u8 = 4;

struct Windows<'a> {
    part: &'a Part<'a>,
    lattice: Lattice<'a>,
    /// Supply and demand have changed places, and arcs their direction.
    backward: bool,
    /// Less supply or room than this is rounding.
    floor: f64,
}

/// The set on the part's nodes, ghosts included. Flows must be multiples of `quantum`.
pub(crate) fn set(
    part: &Part<'_>,
    side: Side,
    (quantum, is_integer): (f64, bool),
    settings: &Settings<'_>,
) -> Result<(Vec<bool>, Work), Error> {
    let _span = tracing::debug_span!("finish").entered();
    part.with_borders_held(|steps| steps.finish_set(quantum, &settings.control));
    let (crew, backward) = (part.crew(), side == Side::Largest);
    let mut work = Work { checked: 1.0, ..Work::default() };
    let (mut radius, mut may_grow, mut is_stuck) = (2_u64, true, false);
    let flags = loop {
        let may_go_on = work.end_round(part, settings)?;
        let largest_flow = || crew.max(part.flows.iter().fold(0.0, |most, flow| flow.get().abs().max(most)));
        let floor = if is_integer { 0.0 } else { 4.0 * largest_flow().noise() };
        let windows = Windows { part, lattice: part.lattice(), backward, floor };
        let (mut flags, leaks) = windows.mark();
        let count = crew.sum(leaks.len() as f64);
        work.is_complete = count == 0.0;
        if work.is_complete || !may_go_on || is_stuck {
            break flags;
        }
        let _span = tracing::debug_span!("round", leaks = count, radius).entered();
        let nodes = windows.open(&mut flags, leaks, radius, work.rounds <= NARROW_ROUNDS || !may_grow);
        work.checked += crew.sum(nodes.len() as f64) / part.slab.whole_size();
        let changes = windows.shipment(&flags, nodes).solve(part, Wanted::Set, settings);
        let has_changed = crew.any(!(changes.arcs.is_empty() && changes.nodes.is_empty()));
        is_stuck = !has_changed && !may_grow && (radius == 1 || !changes.is_too_large);
        may_grow &= !changes.is_too_large;
        if changes.is_too_large {
            radius = radius.div_ceil(2);
        } else if may_grow {
            radius = radius.saturating_mul(2);
        }
    };
    Ok((flags.into_iter().map(|flags| (flags & (MARKED | DEMAND) == MARKED) != backward).collect(), work))
}

impl Windows<'_> {
    fn excess(&self, node: u32) -> f64 {
        let excess = self.part.u[node as usize] - self.lattice.outflow(node, &self.part.flows);
        if excess.abs() > self.floor { excess } else { 0.0 }
    }

    fn has_room(&self, arc: Arc) -> bool {
        let flow = self.part.flows[arc.edge].get().negated_if(arc.against != self.backward);
        self.lattice.weight(arc).scaled(self.part.lambda) - flow > self.floor
    }

    /// Marks what the supply reaches, up to the first demand. Returns the flags and the demand reached.
    fn mark(&self) -> (Vec<u8>, Vec<u32>) {
        let mut flags = vec![0; self.part.u.len()];
        for node in self.part.own() {
            let excess = self.excess(node).negated_if(self.backward);
            flags[node as usize] = MARKED * u8::from(excess > 0.0) + DEMAND * u8::from(excess < 0.0);
        }
        self.part.mirror(&mut flags);
        let may_pass = |flags: &[u8], arc: Arc| flags[arc.tail as usize] & DEMAND == 0 && self.has_room(arc);
        let mut front: Vec<u32> = self.part.own().filter(|&node| flags[node as usize] == MARKED).collect();
        let mut leaks = Vec::new();
        loop {
            while !front.is_empty() {
                front = self.advance(&mut flags, &front, MARKED, may_pass);
                leaks.extend(front.iter().filter(|&&node| flags[node as usize] & DEMAND != 0));
            }
            front = self.cross(&mut flags, MARKED);
            leaks.extend(front.iter().filter(|&&node| flags[node as usize] & DEMAND != 0));
            if !self.part.crew().any(!front.is_empty()) {
                self.part.mirror(&mut flags);
                return (flags, leaks);
            }
        }
    }

    /// Flags the nodes within `radius` steps of a leak, and returns this slab's.
    fn open(&self, flags: &mut [u8], leaks: Vec<u32>, radius: u64, is_narrow: bool) -> Vec<u32> {
        // Flow comes from the marked side, and goes on to the other.
        let may_pass = |flags: &[u8], arc: Arc| {
            let is_upstream = flags[arc.head as usize] & (MARKED | DEMAND) == MARKED;
            !is_narrow || self.has_room(if is_upstream { arc.opposite() } else { arc })
        };
        leaks.iter().for_each(|&node| flags[node as usize] |= IN_WINDOW);
        let (mut nodes, mut done) = (leaks, 0);
        for _ in 0..radius {
            let front = self.advance(flags, &nodes[done..], IN_WINDOW, may_pass);
            done = nodes.len();
            nodes.extend(front.into_iter().chain(self.cross(flags, IN_WINDOW)));
            if !self.part.crew().any(nodes.len() > done) {
                break;
            }
        }
        self.part.mirror(flags);
        nodes.sort_unstable();
        nodes
    }

    /// Spreads `flag` one step from `front`, into ghosts too. Returns the slab's nodes that got it.
    fn advance(
        &self,
        flags: &mut [u8],
        front: &[u32],
        flag: u8,
        may_pass: impl Fn(&[u8], Arc) -> bool,
    ) -> Vec<u32> {
        let (own, mut reached) = (self.part.own(), Vec::new());
        for &node in front {
            for arc in self.lattice.arcs(node) {
                if flags[arc.head as usize] & flag == 0 && may_pass(flags, arc) {
                    flags[arc.head as usize] |= flag;
                    reached.extend(own.contains(&arc.head).then_some(arc.head));
                }
            }
        }
        reached
    }

    /// Takes over `flag` from the neighbours' ghosts of this slab. Returns the nodes that got it.
    fn cross(&self, flags: &mut [u8], flag: u8) -> Vec<u32> {
        let own = self.part.own();
        let theirs = self.part.crew().swap([&flags[..own.start as usize], &flags[own.end as usize..]]);
        let mut reached = Vec::new();
        for border in self.part.borders() {
            for (lower, theirs) in border.lower.clone().zip(&theirs[border.side]) {
                let node = border.own_and_ghost(lower).0;
                if theirs & !flags[node as usize] & flag != 0 {
                    flags[node as usize] |= flag;
                    reached.push(node);
                }
            }
        }
        reached
    }

    /// An atom for each of `nodes`, and a cluster for each connected window.
    fn shipment(&self, flags: &[u8], nodes: Vec<u32>) -> Shipment {
        let (part, mut atom_of) = (self.part, vec![NONE; flags.len()]);
        (0..).zip(&nodes).for_each(|(atom, &node)| atom_of[node as usize] = atom);
        let mut clusters = Clusters { sets: DisjointSets::new(nodes.len()), links: Default::default() };
        for arc in nodes.iter().flat_map(|&node| self.lattice.forward_arcs(node)) {
            if atom_of[arc.head as usize] != NONE {
                clusters.sets.join(atom_of[arc.tail as usize], atom_of[arc.head as usize]);
            }
        }
        for border in part.borders() {
            let ends = part.edges_at(&border).map(|lower| border.own_and_ghost(lower));
            let inside =
                ends.filter(|&(own, ghost)| flags[own as usize] & flags[ghost as usize] & IN_WINDOW != 0);
            clusters.links[border.side] = inside.map(|(own, _)| atom_of[own as usize]).collect();
        }
        let crew = part.crew();
        let names =
            clusters.least(crew, nodes.iter().map(|&node| clusters::name(crew.rank(), node)).collect());
        let atom = |(&node, cluster): (&u32, u64)| Atom { cluster, level: self.excess(node), size: 1 };
        Shipment { atoms: nodes.iter().zip(names).map(atom).collect(), nodes, atom_of }
    }
}
