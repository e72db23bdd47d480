//! The exact finish of a minimum cut across slabs.
//!
//! What the flows leave of a node's datum is its *supply*, or if negative its *demand*. The smallest minimizer is all
//! that the supply can reach along arcs with room, on any rank, unless that includes demand. Such a node is a *breach*.
//! A *window* is the nodes near it, further each round, and each connected window is shipped. The largest minimizer is
//! found in the same way, backwards from the demand.

use sfm_core::support::DisjointSets;
use sfm_core::verdict::Evidence;
use sfm_core::{Error, Report, Side};
use sfm_flow::{Amount, Arc, Topology};
use sfm_maxflow::{MaxFlow, Network};

use super::clusters::{self, Clusters};
use super::shipment::{Atom, Changes, Graph, Shipment, fits_one_rank};
use super::{NONE, Work};
use crate::Settings;
use crate::part::{Part, own_end};

/// A gap of less than this share of the least datum has decided nothing.
const NEGLIGIBLE: f64 = 1.0 / 1024.0;

// The flags of a node.
/// Reached from the supply.
const MARKED: u8 = 1;
const DEMAND: u8 = 2;
const IN_WINDOW: u8 = 4;

struct Windows<'a> {
    part: &'a Part<'a>,
    /// Supply and demand have changed places, and arcs their direction.
    backward: bool,
    /// No sum is rounded. Otherwise an amount counts only if it is more than the rounding of its own terms.
    is_exact: bool,
}

/// The set on the part's nodes, from flows that are maximal within each slab.
pub(crate) fn set(
    part: &Part<'_>,
    side: Side,
    is_exact: bool,
    settings: &Settings<'_>,
) -> Result<(Vec<bool>, Report), Error> {
    let _span = tracing::debug_span!("finish").entered();
    let (crew, windows) = (part.crew(), Windows { part, backward: side == Side::Largest, is_exact });
    let (mut work, mut checked) = (Work::default(), part.own.len());
    let (mut radius, mut may_grow, mut is_stuck) = (2_u64, true, false);
    let (flags, mut is_complete) = loop {
        let may_go_on = work.end_round(part, settings)?;
        let (mut flags, breaches) = windows.mark();
        let count = crew.sum(breaches.len() as f64);
        if count == 0.0 || !may_go_on || is_stuck {
            break (flags, count == 0.0);
        }
        let _span = tracing::debug_span!("round", breaches = count, radius).entered();
        let nodes = windows.open(&mut flags, breaches, radius, !(work.is_late(settings) && may_grow));
        checked += nodes.len();
        let Changes { has_changed, is_too_large, .. } = windows.solve(&flags, nodes, settings);
        is_stuck = !has_changed && !may_grow && (radius == 1 || !is_too_large);
        may_grow &= !is_too_large;
        if is_too_large {
            radius = radius.div_ceil(2);
        } else if may_grow {
            radius = radius.saturating_mul(2);
        }
    };
    let is_inside = |flags: u8| (flags & (MARKED | DEMAND) == MARKED) != windows.backward;
    let mut mask: Vec<bool> = flags.into_iter().map(is_inside).collect();
    let mut evidence = certify_set(part, &mask);

    // Huge flows can round small data away. One rank then solves the whole grid in integers, if it has the memory.
    let data = part.own.clone().map(|node| part.datum(node).abs()).filter(|&size| size > 0.0);
    let least = -crew.max(-data.fold(f64::INFINITY, f64::min));
    let is_doubtful = !(is_complete && evidence.is_proof() && evidence.gap() <= NEGLIGIBLE * least);
    if is_doubtful && work.stop.is_none() && fits_one_rank(part, settings.block_memory) {
        part.set_flows(|_| 0.0);
        let sides = windows.solve(&vec![IN_WINDOW; mask.len()], part.own.clone().collect(), settings).values;
        is_complete = !crew.any(sides.iter().any(|side| side.is_nan()));
        mask[part.own.start as usize..]
            .iter_mut()
            .zip(sides)
            .for_each(|(inside, side)| *inside = side == 1.0);
        (evidence, checked) = (certify_set(part, &mask), checked + part.own.len());
        if is_complete {
            // The network's own certificate has no rounding in it.
            evidence = Evidence::exact(evidence.objective(), 0.0);
        }
        work.end_round(part, settings)?;
    }
    if !is_complete {
        if !(..=0.0).contains(&evidence.objective()) {
            mask.fill(false);
            evidence = certify_set(part, &mask);
        }
        // The set may be a minimizer and yet not the one asked for.
        evidence.doubt();
    }
    Ok((mask, work.report(part, evidence, checked)))
}

pub(crate) fn certify_set(part: &Part<'_>, mask: &[bool]) -> Evidence {
    let inside = part.with_ghosts(|node| u8::from(mask[node as usize]));
    part.crew().join(part.steps().certify_set(|node| inside(node) == 1, part.own.clone()))
}

impl Windows<'_> {
    fn counts(&self, amount: f64, gross: f64) -> bool {
        amount > if self.is_exact { 0.0 } else { gross.min(f64::MAX).noise() }
    }

    fn excess(&self, node: u32) -> f64 {
        let (excess, gross) = self.part.excess(node, self.part.datum(node));
        if self.counts(excess.abs(), gross) { excess } else { 0.0 }
    }

    fn has_room(&self, arc: Arc) -> bool {
        let flow = self.part.flow(arc).negated_if(self.backward);
        self.counts(self.part.capacity(arc) - flow, flow)
    }

    /// Marks what the supply reaches, up to the first demand. Returns the flags and the demand reached.
    fn mark(&self) -> (Vec<u8>, Vec<u32>) {
        let mut flags = vec![0; self.part.size() as usize];
        for node in self.part.own.clone() {
            let excess = self.excess(node).negated_if(self.backward);
            flags[node as usize] = MARKED * u8::from(excess > 0.0) + DEMAND * u8::from(excess < 0.0);
        }
        self.mirror(&mut flags);
        let may_pass = |flags: &[u8], arc: Arc| flags[arc.tail as usize] & DEMAND == 0 && self.has_room(arc);
        let mut front: Vec<u32> =
            self.part.own.clone().filter(|&node| flags[node as usize] == MARKED).collect();
        let mut breaches = Vec::new();
        loop {
            while !front.is_empty() {
                front = self.advance(&mut flags, &front, MARKED, may_pass);
                breaches.extend(front.iter().filter(|&&node| flags[node as usize] & DEMAND != 0));
            }
            front = self.cross(&mut flags, MARKED);
            breaches.extend(front.iter().filter(|&&node| flags[node as usize] & DEMAND != 0));
            if !self.part.crew().any(!front.is_empty()) {
                self.mirror(&mut flags);
                return (flags, breaches);
            }
        }
    }

    /// Flags the nodes within `radius` steps of a breach, and returns this slab's.
    fn open(&self, flags: &mut [u8], breaches: Vec<u32>, radius: u64, is_narrow: bool) -> Vec<u32> {
        // Flow comes from the marked side, and goes on to the other.
        let may_pass = |flags: &[u8], arc: Arc| {
            let is_upstream = flags[arc.head as usize] & (MARKED | DEMAND) == MARKED;
            !is_narrow || self.has_room(if is_upstream { arc.opposite() } else { arc })
        };
        breaches.iter().for_each(|&node| flags[node as usize] |= IN_WINDOW);
        let (mut nodes, mut done) = (breaches, 0);
        for _ in 0..radius {
            let front = self.advance(flags, &nodes[done..], IN_WINDOW, may_pass);
            done = nodes.len();
            nodes.extend(front.into_iter().chain(self.cross(flags, IN_WINDOW)));
            if !self.part.crew().any(nodes.len() > done) {
                break;
            }
        }
        self.mirror(flags);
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
        let (own, mut reached) = (self.part.own.clone(), Vec::new());
        for &node in front {
            for arc in self.part.lattice.arcs(node) {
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
        let (start, end) = (self.part.own.start as usize, self.part.own.end as usize);
        let [below, above] = self.part.crew().swap([&flags[..start], &flags[end..]]);
        let theirs = (start..).zip(below).chain((end - above.len()..).zip(above));
        let is_new = |&(node, theirs): &(usize, u8)| theirs & !flags[node] & flag != 0;
        let reached: Vec<u32> = theirs.filter(is_new).map(|(node, _)| node as u32).collect();
        reached.iter().for_each(|&node| flags[node as usize] |= flag);
        reached
    }

    fn mirror(&self, flags: &mut [u8]) {
        self.part.crew().mirror(flags, self.part.own.start as usize..self.part.own.end as usize);
    }

    /// Ships an atom for each of `nodes`, and a cluster for each connected window. Owners solve them in integers.
    fn solve(&self, flags: &[u8], nodes: Vec<u32>, settings: &Settings<'_>) -> Changes {
        let (part, sets) = (self.part, DisjointSets::new(nodes.len()));
        let atom = |node: u32| Atom { cluster: 0, datum: self.excess(node), mass: 1.0 };
        let mut shipment = Shipment::of_nodes(part, nodes, atom);
        let (Shipment { atoms, nodes, atom_of }, mut clusters) =
            (&mut shipment, Clusters { sets, links: Default::default() });
        for arc in nodes.iter().flat_map(|&node| self.part.lattice.forward_arcs(node)) {
            if atom_of[arc.head as usize] != NONE {
                clusters.sets.join(atom_of[arc.tail as usize], atom_of[arc.head as usize]);
            }
        }
        clusters.links = [0, 1].map(|side| {
            let inside = part
                .border(side)
                .filter(|arc| flags[arc.tail as usize] & flags[arc.head as usize] & IN_WINDOW != 0);
            inside.map(|arc| atom_of[[arc.tail, arc.head][own_end(side)] as usize]).collect()
        });
        let crew = part.crew();
        let names =
            clusters.least(crew, nodes.iter().map(|&node| clusters::name(crew.rank(), node)).collect());
        atoms.iter_mut().zip(names).for_each(|(atom, name)| atom.cluster = name);
        shipment.solve(part, settings.block_memory, |Graph { data, ends, rooms, .. }| {
            let (source, sink) = (data.len(), data.len() + 1);
            let both_ways = |((a, b), [ahead, back]): ((u32, u32), [f64; 2])| [(a, b, ahead), (b, a, back)];
            let count = ends.len();
            let inner = ends
                .into_iter()
                .zip(rooms)
                .flat_map(both_ways)
                .map(|(a, b, room)| (a as usize, b as usize, room));
            let terminal =
                (0..).zip(data).map(|(i, u)| if u > 0.0 { (source, i, u) } else { (i, sink, u.abs()) });
            let side = if self.backward { Side::Largest } else { Side::Smallest };
            let network = Network::new(sink + 1, source, sink, inner.chain(terminal)).ok()?;
            let MaxFlow { cut, flows, .. } =
                network.max_flow(side, settings.control.silent().exact()).ok()?;
            let added = flows.as_chunks().0[..count].iter().map(|[ahead, back]| ahead - back).collect();
            cut.report.is_optimal().then(|| (cut.mask.into_iter().map(f64::from).collect(), added))
        })
    }
}
