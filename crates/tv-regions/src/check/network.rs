//! The graph of one block: its elements with the edges between them, then the hubs.

use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU32};

use sfm_flow::{Arc, Topology};

use super::share::Share;

/// The seat of an element that has no hubs.
const NO_SHARE: u32 = u32::MAX;

#[derive(Debug, Clone, Copy, Default)]
struct Link {
    head: u32,
    back: u32,
    edge: u32,
}

/// A node with an edge to every member of a share. These edges are computed, not listed.
#[derive(Debug, Clone, Copy)]
struct Hub {
    share: u32,
    /// Its position among the hubs of the share.
    ordinal: u32,
    first_edge: usize,
    capacity: [f64; 2],
}

/// Every edge is open.
#[derive(Debug, Default)]
pub(super) struct Network {
    starts: Vec<u32>,
    links: Vec<Link>,
    capacities: Vec<[f64; 2]>,
    /// For each element, its share and its position there.
    seats: Vec<(u32, u32)>,
    /// For each share, its members and its hubs.
    members: Vec<Vec<u32>>,
    hubs_of: Vec<Range<u32>>,
    hubs: Vec<Hub>,
    flow_count: usize,
}

impl Network {
    /// `ends` are the edges' lower and higher nodes.
    pub fn new(size: usize, ends: &[(u32, u32)], capacities: Vec<[f64; 2]>, shares: &[Share<'_>]) -> Self {
        let (mut starts, mut slots) = (vec![0_u32; size + 1], vec![0_u32; size]);
        for end in ends.iter().flat_map(|&(low, high)| [low, high]) {
            starts[end as usize + 1] += 1;
        }
        (0..size).for_each(|node| starts[node + 1] += starts[node]);
        let mut links = vec![Link::default(); 2 * ends.len()];
        for (&(low, high), edge) in ends.iter().zip(0..) {
            let (out, back) = (slots[low as usize], slots[high as usize]);
            links[(starts[low as usize] + out) as usize] = Link { head: high, back, edge };
            links[(starts[high as usize] + back) as usize] = Link { head: low, back: out, edge };
            (slots[low as usize], slots[high as usize]) = (out + 1, back + 1);
        }
        let mut seats = vec![(NO_SHARE, 0); size];
        for (share, number) in shares.iter().zip(0..) {
            share
                .members
                .iter()
                .zip(0..)
                .for_each(|(&member, position)| seats[member as usize] = (number, position));
        }
        let members = shares.iter().map(|share| share.members.clone()).collect();
        Self { starts, links, capacities, seats, members, ..Self::default() }
    }

    /// Takes over the shares' hubs. Their flows are stored in this order, after those of the edges.
    pub fn attach(&mut self, shares: &[Share<'_>]) {
        self.hubs.clear();
        self.hubs_of.clear();
        self.flow_count = self.capacities.len();
        for (share, number) in shares.iter().zip(0..) {
            let first = self.hubs.len() as u32;
            for (hub, ordinal) in share.hubs.iter().zip(0..) {
                self.hubs.push(Hub {
                    share: number,
                    ordinal,
                    first_edge: self.flow_count,
                    capacity: hub.capacity,
                });
                self.flow_count += share.members.len();
            }
            self.hubs_of.push(first..self.hubs.len() as u32);
        }
    }

    /// The arcs from an element to other elements.
    pub fn inner_arcs(&self, element: u32) -> impl Iterator<Item = Arc> {
        (0..self.inner_degree(element)).map(move |slot| self.arc(element, slot))
    }

    #[inline(always)]
    fn inner_degree(&self, element: u32) -> u32 {
        self.starts[element as usize + 1] - self.starts[element as usize]
    }

    #[inline(always)]
    fn degree(&self, node: u32) -> u32 {
        match self.seats.get(node as usize) {
            Some(&(share, _)) => {
                self.inner_degree(node)
                    + self.hubs_of.get(share as usize).map_or(0, |hubs| hubs.end - hubs.start)
            }
            None => self.members[self.hubs[node as usize - self.seats.len()].share as usize].len() as u32,
        }
    }
}

impl Topology for Network {
    type Amount = f64;
    type Slot = AtomicU32;
    type Gates = ();

    fn size(&self) -> usize {
        self.seats.len() + self.hubs.len()
    }

    fn flow_count(&self) -> usize {
        self.flow_count
    }

    #[inline(always)]
    fn arcs(&self, node: u32) -> impl Iterator<Item = Arc> {
        (0..self.degree(node)).map(move |slot| self.arc(node, slot))
    }

    fn forward_arcs(&self, node: u32) -> impl Iterator<Item = Arc> {
        self.arcs(node).filter(|arc| !arc.against)
    }

    #[inline(always)]
    fn arc(&self, tail: u32, slot: u32) -> Arc {
        let elements = self.seats.len() as u32;
        let (head, back, edge) = if tail >= elements {
            let hub = &self.hubs[(tail - elements) as usize];
            let member = self.members[hub.share as usize][slot as usize];
            (member, self.inner_degree(member) + hub.ordinal, hub.first_edge + slot as usize)
        } else if slot < self.inner_degree(tail) {
            let link = self.links[(self.starts[tail as usize] + slot) as usize];
            (link.head, link.back, link.edge as usize)
        } else {
            let (share, position) = self.seats[tail as usize];
            let hub = self.hubs_of[share as usize].start + slot - self.inner_degree(tail);
            (elements + hub, position, self.hubs[hub as usize].first_edge + position as usize)
        };
        Arc { tail, head, slot, back, edge, against: head < tail }
    }

    #[inline(always)]
    fn weight(&self, arc: Arc) -> f64 {
        let of_hub = || &self.hubs[arc.tail.max(arc.head) as usize - self.seats.len()].capacity;
        self.capacities.get(arc.edge).unwrap_or_else(of_hub)[usize::from(arc.against)]
    }

    fn gate_count(&self) -> usize {
        0
    }

    #[inline(always)]
    fn gated_arcs<'a>(
        &'a self,
        node: u32,
        _: (&(), &'a [AtomicU8]),
        open: bool,
        from: u32,
    ) -> impl Iterator<Item = Arc> + 'a {
        (from..if open { self.degree(node) } else { 0 }).map(move |slot| self.arc(node, slot))
    }

    fn set_gate(&self, _: Arc, _: (&(), &[AtomicU8]), _: bool) {}
}
