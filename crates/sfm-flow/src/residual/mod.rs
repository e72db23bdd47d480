//! Maximum flow on a list of arcs, in whole numbers.
//!
//! Started from no flow, the pseudoflow algorithm leaves every arc outside its forest empty or full. Such an arc
//! has room one way only, and all of its capacity. So it is stored once, at the end that it can be left from, and
//! only the forest holds amounts. That makes a search read about a quarter of what it does in a [`Net`](crate::Net).

mod forest;
mod relabel;
mod rows;

use std::ops::{Add, Sub};

use sfm_core::Control;

use crate::Stopped;
use crate::pseudoflow::{FIRST_LEVEL, Forest, NONE, Order, Pseudoflow};
use rows::{Entry, Row, Way};

/// What raising all nodes at once costs, in steps of the search.
const STEPS_PER_NODE: usize = 4;
const ENTRIES_PER_STEP: usize = 4;

/// Directed arcs, in any order and with any repeats.
pub trait ArcList: Sync {
    /// A whole number, wide enough for the sum of all capacities and supplies. Its default is zero.
    type Amount: Copy + Ord + Default + Add<Output = Self::Amount> + Sub<Output = Self::Amount>;

    /// The number of arcs. With twice the number of nodes, it must be below 2³².
    fn count(&self) -> usize;
    /// An arc's tail and head, which differ; or nothing, for an arc that is to be left out.
    fn ends(&self, arc: usize) -> Option<(u32, u32)>;
    /// The most that may flow along an arc.
    fn capacity(&self, arc: usize) -> Self::Amount;
}

/// Which arcs a solve left full, and its forest. That determines the flows, for other capacities too, and so it
/// is a warm start. The default is a cold one, and any is safe for any problem.
#[derive(Debug, Clone, Default)]
pub struct Basis {
    /// A bit for each arc.
    full: Vec<u64>,
    /// Each node's parent, and the way there.
    parents: Vec<(u32, Way)>,
}

/// Flows on an [`ArcList`] that need not be conserved, and the excesses that they leave.
pub struct Residual<'a, L: ArcList> {
    arcs: &'a L,
    nodes: Vec<Node<L::Amount>>,
    /// Apart from the nodes, since a search reads nothing else about a neighbour.
    levels: Vec<u32>,
    entries: Vec<Entry>,
    full: Vec<u64>,
    /// The number of roots with demand.
    wanting: usize,
    is_warm: bool,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Node<A> {
    /// The room towards the parent. At a root, the excess.
    up: A,
    /// The room from the parent.
    down: A,
    parent: u32,
    /// The way to the parent.
    way: Way,
    /// The children form a ring, in which those on this node's level come first.
    first_child: u32,
    next: u32,
    previous: u32,
    /// No entry of the row before this one leads down.
    cursor: u32,
    row: Row,
}

impl<'a, L: ArcList> Residual<'a, L> {
    /// Nodes with these supplies, negative for demand, and the flows that come closest to those of `start`.
    pub fn new(arcs: &'a L, supplies: impl ExactSizeIterator<Item = L::Amount>, start: Basis) -> Self {
        let (size, Basis { mut full, mut parents }) = (supplies.len(), start);
        if parents.len() != size {
            (full, parents) = Default::default();
        }
        full.resize(arcs.count().div_ceil(64), 0);
        let mut is_in_forest = vec![0; full.len()];
        for (node, (parent, way)) in (0..).zip(&mut parents) {
            let (arc, ends) =
                (*way as usize / 2, if *way % 2 == 0 { (node, *parent) } else { (*parent, node) });
            if arc < arcs.count() && arcs.ends(arc) == Some(ends) {
                set_bit(&mut is_in_forest, arc, true);
            } else {
                *parent = NONE;
            }
        }

        let (rows, entries) = rows::sorted(
            size,
            arcs.count(),
            #[inline(always)]
            |arc| {
                let (tail, head) = arcs.ends(arc).filter(|_| !bit(&is_in_forest, arc))?;
                let way = 2 * arc as Way;
                Some(if bit(&full, arc) {
                    (head, Entry::new(tail, way + 1))
                } else {
                    (tail, Entry::new(head, way))
                })
            },
        );
        let (down, [parent, way, first_child, next, previous]) = (L::Amount::default(), [NONE; 5]);
        let alone = |(up, row)| Node { up, down, parent, way, first_child, next, previous, cursor: 0, row };
        let nodes = supplies.zip(rows).map(alone).collect();
        let mut residual = Self {
            arcs,
            nodes,
            levels: vec![FIRST_LEVEL; size],
            entries,
            full,
            wanting: 0,
            is_warm: !parents.is_empty(),
        };
        residual.resume(&parents);
        residual.wanting = (0..size as u32).filter(|&node| residual.has_demand(node)).count();
        residual
    }

    /// Fills the arcs that were full, and moves the excesses to the roots of the earlier forest, leaves first.
    /// A node whose arc cannot carry its excess becomes a root.
    fn resume(&mut self, parents: &[(u32, Way)]) {
        for arc in ones(&self.full) {
            if let Some((tail, head)) = (arc < self.arcs.count()).then(|| self.arcs.ends(arc)).flatten() {
                let capacity = self.arcs.capacity(arc);
                self.nodes[tail as usize].up = self.nodes[tail as usize].up - capacity;
                self.nodes[head as usize].up = self.nodes[head as usize].up + capacity;
            }
        }
        let mut waiting_for = vec![0_u32; parents.len()];
        parents.iter().filter(|link| link.0 != NONE).for_each(|link| waiting_for[link.0 as usize] += 1);
        for leaf in 0..parents.len() {
            let mut node = leaf;
            while waiting_for[node] == 0 && parents[node].0 != NONE {
                let (parent, way) = parents[node];
                self.rejoin(node as u32, parent, way);
                waiting_for[node] = NONE;
                node = parent as usize;
                waiting_for[node] -= 1;
            }
        }
    }

    /// Sends the excess of a root along an empty arc to `parent`, and hangs it there if all of it fits.
    fn rejoin(&mut self, node: u32, parent: u32, way: Way) {
        let (zero, capacity) = (L::Amount::default(), self.arcs.capacity(way as usize / 2));
        let (least, most) = if way.is_multiple_of(2) { (zero, capacity) } else { (zero - capacity, zero) };
        let excess = self.nodes[node as usize].up;
        let sent = excess.clamp(least, most);
        self.nodes[parent as usize].up = self.nodes[parent as usize].up + sent;
        if sent == excess {
            self.link(node, parent, way, [most - sent, sent - least]);
            return;
        }
        self.nodes[node as usize].up = excess - sent;
        if sent < excess { self.list(parent, node, way ^ 1) } else { self.list(node, parent, way) }
    }

    /// Sends as much supply as possible to the demand.
    ///
    /// Whenever the search has cost about as much as raising all nodes at once would, that is done. Each order of
    /// the roots has networks on which it is several times slower than the other, so the two take turns.
    pub fn route(&mut self, control: &Control<'_>) -> Result<(), Stopped> {
        // After a warm start, most of the supply that is left has been cut off before, and still is.
        let mut populations = if self.is_warm { self.relabel() } else { vec![self.nodes.len() as u32] };
        let mut search = Pseudoflow::default();
        let budget = STEPS_PER_NODE * self.nodes.len() + self.entries.len() / ENTRIES_PER_STEP;
        for order in [Order::Highest, Order::Oldest].into_iter().cycle() {
            let roots =
                (0..self.nodes.len() as u32).filter(|&node| self.is_active(node) && self.has_supply(node));
            search.start(self, order, &populations, roots);
            if search.run(self, budget, control)? {
                break;
            }
            populations = self.relabel();
        }
        Ok(())
    }

    /// After [`route`](Self::route), the nodes that the supply left over can reach: the smallest minimizer of the
    /// cut less the supply.
    pub fn smallest_side(&self) -> Vec<bool> {
        let mut is_found: Vec<bool> =
            (0..self.nodes.len() as u32).map(|node| self.has_supply(node)).collect();
        let mut stack: Vec<u32> =
            (0..).zip(&is_found).filter(|(_, found)| **found).map(|(node, _)| node).collect();
        while let Some(node) = stack.pop() {
            let heads = self.entries[self.nodes[node as usize].row.range()].iter().map(|entry| entry.head());
            heads.chain(self.forest_neighbours(node, false)).for_each(|next| {
                if !std::mem::replace(&mut is_found[next as usize], true) {
                    stack.push(next);
                }
            });
        }
        is_found
    }

    /// After [`route`](Self::route), the nodes that cannot reach the demand left over: the largest minimizer.
    pub fn largest_side(&self) -> Vec<bool> {
        let tails = self.tails(false);
        let mut is_inside: Vec<bool> =
            (0..self.nodes.len() as u32).map(|node| !self.has_demand(node)).collect();
        let mut stack: Vec<u32> =
            (0..).zip(&is_inside).filter(|(_, inside)| !**inside).map(|(node, _)| node).collect();
        while let Some(node) = stack.pop() {
            tails.of(node).chain(self.forest_neighbours(node, true)).for_each(|next| {
                if std::mem::replace(&mut is_inside[next as usize], false) {
                    stack.push(next);
                }
            });
        }
        is_inside
    }

    /// Each arc that is full or in the forest, with its flow. No other arc has any.
    pub fn flows(&self) -> impl Iterator<Item = (usize, L::Amount)> {
        let full = ones(&self.full).filter(|&arc| arc < self.arcs.count() && self.arcs.ends(arc).is_some());
        let in_forest = self.nodes.iter().filter(|node| node.parent != NONE);
        let flow = |node: &Node<L::Amount>| if node.way.is_multiple_of(2) { node.down } else { node.up };
        full.map(|arc| (arc, self.arcs.capacity(arc)))
            .chain(in_forest.map(move |node| (node.way as usize / 2, flow(node))))
    }

    /// A start for the next solve.
    pub fn into_basis(self) -> Basis {
        Basis { parents: self.nodes.iter().map(|node| (node.parent, node.way)).collect(), full: self.full }
    }

    /// The parent and the children that there is room to go to, or if `backward` to come from.
    fn forest_neighbours(&self, node: u32, backward: bool) -> impl Iterator<Item = u32> {
        let has_room = move |node: u32, is_up: bool| {
            let state = &self.nodes[node as usize];
            (if is_up { state.up } else { state.down }) > L::Amount::default()
        };
        let parent = self.parent(node).filter(|_| has_room(node, !backward));
        self.children(node).filter(move |&child| has_room(child, backward)).chain(parent)
    }

    fn has_supply(&self, node: u32) -> bool {
        self.parent(node).is_none() && self.nodes[node as usize].up > L::Amount::default()
    }

    fn has_demand(&self, node: u32) -> bool {
        self.parent(node).is_none() && self.nodes[node as usize].up < L::Amount::default()
    }
}

#[inline(always)]
fn bit(bits: &[u64], index: usize) -> bool {
    bits[index / 64] >> (index % 64) & 1 == 1
}

#[inline(always)]
fn set_bit(bits: &mut [u64], index: usize, value: bool) {
    bits[index / 64] = bits[index / 64] & !(1 << (index % 64)) | u64::from(value) << (index % 64);
}

/// The indices of the bits that are set.
fn ones(bits: &[u64]) -> impl Iterator<Item = usize> {
    bits.iter().enumerate().flat_map(|(index, &word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(move |rest| 64 * index + rest.trailing_zeros() as usize)
    })
}
