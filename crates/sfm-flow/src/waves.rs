//! Goldberg and Tarjan's push–relabel algorithm (Journal of the ACM 35, 1988), in waves.
//!
//! A node's *level* is at most one more than its distance from the demand, along arcs with room. Supply moves one
//! level down, and a node that cannot pass its supply on rises. Each wave begins with a search that makes the levels
//! exact, which also finds the supply that is cut off from any demand. Then all supply moves down from the highest
//! level, and what got stuck looks for a way round.
//!
//! On a wide piece this beats pseudoflow, which has to raise whole trees level by level, and to
//! walk every small amount to its root alone. Here amounts that meet go on together. That works best from many
//! nodes to few, so a wave may turn the problem round and move the demand instead.
//!
//! The searches take most of the time. So the piece's nodes are numbered afresh, and a compact copy of their arcs
//! says which have room.

use std::hint::select_unpredictable;

use sfm_core::Control;

use crate::pseudoflow::FIRST_LEVEL;
use crate::{Amount, Arc, Net, Shared, Stopped, Topology};

/// The most nodes: each has up to 32 slots in a lattice, and those are counted in 32 bits.
pub(crate) const MOST_NODES: usize = (1 << 27) - 1;
/// The level of a node that takes no further part: it reaches no demand.
const CUT_OFF: u32 = u32::MAX - 1;
/// The level of a node that the search has not reached yet.
const UNSEEN: u32 = u32::MAX - 2;
/// After this many waves the direction stays and searches are complete, so that levels only rise and the algorithm
/// is sure to end.
const FREE_WAVES: usize = 256;
/// A node's turn costs about as much as visiting this many in a search. The two get equal time.
const TURN_COST: usize = 3;
/// A search resets all levels, also where it does not get to. So many of them cost as much as a visit.
const LEVELS_PER_VISIT: usize = 8;
/// A search looks whether it has found all supply after this many visits.
const VISITS: usize = 128;

/// A slot of a node: the number of the node that it leads to, then a bit for room from there, and one for room to
/// there. A slot without an open arc has room neither way.
#[derive(Debug, Clone, Copy, Default)]
struct PackedArc(u32);

impl PackedArc {
    #[inline(always)]
    fn new(head: u32, [to, from]: [bool; 2]) -> Self {
        Self(head << 2 | u32::from(from) << 1 | u32::from(to))
    }

    #[inline(always)]
    fn head(self) -> usize {
        self.0 as usize >> 2
    }

    /// Whether there is room to the head, or if `is_inward` from it.
    #[inline(always)]
    fn has_room(self, is_inward: bool) -> bool {
        self.0 & 1 << u32::from(is_inward) != 0
    }
}

/// Scratch memory. Nodes go by their places in the piece.
#[derive(Debug, Default)]
pub(crate) struct Waves {
    /// Where each node's arcs start.
    starts: Vec<u32>,
    arcs: Vec<PackedArc>,
    levels: Vec<u32>,
    /// The excesses, negated if `backward`.
    supplies: Vec<f64>,
    /// Whether demand counts as supply and arcs are reversed.
    backward: bool,
    floor: f64,
    /// The search's queue.
    reached: Vec<u32>,
    /// The nodes with demand, and those with supply.
    wanting: Vec<u32>,
    holding: Vec<u32>,
    /// The nodes that have just been given supply, and those that could not pass theirs on.
    given: Vec<u32>,
    stuck: Vec<u32>,
}

impl Waves {
    /// `roots` includes all `nodes` with an excess. Amounts up to `floor` stay where they are.
    pub fn run<T: Topology>(
        &mut self,
        net: &Net<'_, T>,
        (nodes, roots): (&[u32], &[u32]),
        floor: f64,
        control: &Control<'_>,
    ) -> Result<(), Stopped> {
        self.load(net, nodes, roots);
        self.floor = floor;
        let mut outcome = Ok(());
        for wave in 0.. {
            self.wanting.retain(|&node| self.supplies[node as usize] < -floor);
            self.holding.retain(|&node| self.supplies[node as usize] > floor);
            if self.wanting.is_empty() || self.holding.is_empty() {
                break;
            }
            if control.stopped().is_some() {
                outcome = Err(Stopped);
                break;
            }
            if wave < FREE_WAVES && self.wanting.len() > self.holding.len() {
                self.turn_round();
            }
            let visits = self.search(wave < FREE_WAVES) + nodes.len() / LEVELS_PER_VISIT;
            self.descend(net, nodes);
            self.go_round(net, nodes, visits / TURN_COST);
        }
        for (&node, &supply) in nodes.iter().zip(&self.supplies).filter(|(_, supply)| **supply != 0.0) {
            net.set_excess(node, supply.negated_if(self.backward));
        }
        outcome
    }

    /// Copies the arcs, and takes over the excesses.
    fn load<T: Topology>(&mut self, net: &Net<'_, T>, nodes: &[u32], roots: &[u32]) {
        // A node's level in the net is free for this, as long as it is not zero.
        let place = |node: u32| net.node(node).level.get() - 1;
        self.starts.clear();
        self.starts.push(0);
        let mut count = 0;
        self.starts.extend(nodes.iter().zip(1..).map(|(&node, after)| {
            net.node(node).level.set(after);
            count += net.topology().slot_count(node);
            count
        }));
        self.arcs.clear();
        self.arcs.resize(count as usize, PackedArc::default());
        for ((&node, &start), own) in nodes.iter().zip(&self.starts).zip(0..) {
            let arcs = &mut self.arcs[start as usize..][..net.topology().slot_count(node) as usize];
            arcs.fill(PackedArc::new(own, [false; 2]));
            for arc in net.open_arcs(node) {
                arcs[arc.slot as usize] = PackedArc::new(place(arc.head), net.rooms(arc));
            }
        }
        self.levels.clear();
        self.levels.resize(nodes.len(), UNSEEN);
        self.supplies.clear();
        self.supplies.resize(nodes.len(), 0.0);
        self.holding.clear();
        for &root in roots {
            self.supplies[place(root) as usize] = net.excess(root);
            self.holding.push(place(root));
            net.set_excess(root, 0.0);
        }
        self.wanting.clone_from(&self.holding);
        self.reached.resize(nodes.len(), 0);
        self.backward = false;
    }

    fn turn_round(&mut self) {
        std::mem::swap(&mut self.holding, &mut self.wanting);
        self.supplies.iter_mut().for_each(|supply| *supply = -*supply);
        self.backward = !self.backward;
    }

    /// Sets the levels by a breadth-first search from the demand. Returns the number of nodes that it visited.
    fn search(&mut self, may_end_early: bool) -> usize {
        let (levels, reached, is_inward) = (&mut self.levels[..], &mut self.reached[..], !self.backward);
        let (starts, arcs) = (&self.starts[..], &self.arcs[..]);
        levels.iter_mut().for_each(|level| *level = UNSEEN.max(*level));
        let (mut next, mut count, mut unfound) = (0, self.wanting.len(), &self.holding[..]);
        reached[..count].copy_from_slice(&self.wanting);
        self.wanting.iter().for_each(|&node| levels[node as usize] = FIRST_LEVEL);
        while next < count && !(may_end_early && unfound.is_empty()) {
            let end = next + VISITS;
            while next < count.min(end) {
                let node = reached[next] as usize;
                let level = levels[node] + 1;
                for packed in &arcs[starts[node] as usize..starts[node + 1] as usize] {
                    if (levels[packed.head()] == UNSEEN) & packed.has_room(is_inward) {
                        (levels[packed.head()], reached[count]) = (level, packed.head() as u32);
                        count += 1;
                    }
                }
                next += 1;
            }
            let found = unfound.iter().take_while(|&&node| levels[node as usize] != UNSEEN).count();
            unfound = &unfound[found..];
        }
        // After an early end, the unseen nodes lie beyond the next in the queue.
        let beyond = if next < count { levels[reached[next] as usize] + 1 } else { CUT_OFF };
        levels.iter_mut().for_each(|level| *level = if *level == UNSEEN { beyond } else { *level });
        self.holding.retain(|&node| levels[node as usize] != CUT_OFF);
        next
    }

    /// Gives each node with supply one turn, from the highest level down.
    fn descend<T: Topology>(&mut self, net: &Net<'_, T>, nodes: &[u32]) {
        let mut waiting = std::mem::take(&mut self.holding);
        waiting.sort_unstable_by_key(|&node| self.levels[node as usize]);
        let mut turns = Vec::new();
        while let Some(&first) = self.given.first().or(waiting.last()) {
            let level = self.levels[first as usize];
            std::mem::swap(&mut turns, &mut self.given);
            turns.extend(std::iter::from_fn(|| waiting.pop_if(|node| self.levels[*node as usize] >= level)));
            turns.drain(..).for_each(|node| self.discharge(net, nodes, node as usize));
        }
        self.holding = std::mem::replace(&mut self.stuck, waiting);
    }

    /// Gives turns to the nodes with supply, first come first served, until the levels are far from exact.
    fn go_round<T: Topology>(&mut self, net: &Net<'_, T>, nodes: &[u32], mut budget: usize) {
        while (1..=budget).contains(&self.holding.len()) {
            budget -= self.holding.len();
            for k in 0..self.holding.len() {
                self.discharge(net, nodes, self.holding[k] as usize);
            }
            self.holding.clear();
            self.holding.append(&mut self.stuck);
            self.holding.append(&mut self.given);
        }
    }

    /// Passes a node's supply down, or else raises it.
    #[inline(always)]
    fn discharge<T: Topology>(&mut self, net: &Net<'_, T>, nodes: &[u32], node: usize) {
        let (level, mut supply, floor, backward) =
            (self.levels[node], self.supplies[node], self.floor, self.backward);
        let (start, end) = (self.starts[node] as usize, self.starts[node + 1] as usize);
        let mut lowest = CUT_OFF;
        for slot in 0..end - start {
            let packed = self.arcs[start + slot];
            let other = select_unpredictable(packed.has_room(backward), self.levels[packed.head()], CUT_OFF);
            if other >= level {
                lowest = lowest.min(other);
                continue;
            }
            let (arc, head) = (net.topology().arc(nodes[node], slot as u32), packed.head());
            let (sent, left) =
                net.send(Arc { against: arc.against ^ backward, ..arc }, supply).unwrap_or((supply, 0.0));
            let [to, from] = net.rooms(arc);
            self.arcs[start + slot] = PackedArc::new(head as u32, [to, from]);
            self.arcs[(self.starts[head] + arc.back) as usize] = PackedArc::new(node as u32, [from, to]);
            let before = self.supplies[head];
            self.supplies[head] = before + sent;
            if before <= floor && before + sent > floor {
                self.given.push(head as u32);
            }
            supply = left;
            if supply <= floor {
                break;
            }
        }
        self.supplies[node] = supply;
        if supply > floor {
            self.levels[node] = CUT_OFF.min(lowest + 1);
            self.stuck.extend((lowest != CUT_OFF).then_some(node as u32));
        }
    }
}
