//! Goldberg and Tarjan's push–relabel algorithm (Journal of the ACM 35, 1988), in waves.
//!
//! A node's *level* is at most its distance from the demand, along arcs with room. Supply moves one level down, and
//! a node that cannot pass its supply on rises. Each wave begins with a search that makes all levels exact, which
//! also finds the supply that is cut off from any demand.
//!
//! On a wide piece with a few roots this beats pseudoflow, which has to raise whole trees level by level, and to
//! walk every small amount to its root alone. Here amounts that meet go on together. That works best from many
//! nodes to few, so a wave may turn the problem round and move the demand instead.

use sfm_core::Control;

use crate::{Amount, Arc, Net, Shared, Stopped, Topology};

/// The level of a node that takes no further part: it reaches no demand.
const CUT_OFF: u32 = u32::MAX - 1;
/// The level of a node that the search has not reached yet.
const UNSEEN: u32 = u32::MAX - 2;
/// After this many waves the direction stays, so that levels only rise and the algorithm is sure to end.
const TURNING_WAVES: usize = 256;

#[derive(Debug, Default)]
pub(crate) struct Waves {
    /// The nodes that the last search reached, nearest first, and those of the search before.
    reached: Vec<u32>,
    before: Vec<u32>,
    wanting: Vec<u32>,
    /// The nodes with supply, and those that will have it when these have had their turn.
    holding: Vec<u32>,
    next: Vec<u32>,
}

impl Waves {
    /// `roots` includes all `nodes` with an excess. If `backward`, demand counts as supply and arcs are reversed.
    pub fn run<T: Topology>(
        &mut self,
        net: &Net<'_, T>,
        (nodes, roots): (&[u32], &[u32]),
        mut backward: bool,
        floor: T::Amount,
        control: &Control<'_>,
    ) -> Result<(), Stopped> {
        roots.clone_into(&mut self.wanting);
        roots.clone_into(&mut self.holding);
        nodes.clone_into(&mut self.reached);
        for wave in 0.. {
            self.wanting.retain(|&node| net.excess(node).negated_if(backward) < -floor);
            self.holding.retain(|&node| net.excess(node).negated_if(backward) > floor);
            if self.wanting.is_empty() || self.holding.is_empty() {
                break;
            }
            if control.stopped().is_some() {
                return Err(Stopped);
            }
            if wave < TURNING_WAVES && self.wanting.len() > self.holding.len() {
                std::mem::swap(&mut self.holding, &mut self.wanting);
                backward = !backward;
            }
            self.search(net, backward);
            self.holding.retain(|&node| net.node(node).level.get() != CUT_OFF);
            self.holding.sort_by_key(|&node| std::cmp::Reverse(net.node(node).level.get()));
            // As much work again as the search took, after which the levels are far from exact.
            let mut turns = 0;
            while !self.holding.is_empty() && turns <= self.reached.len() {
                turns += self.holding.len();
                for &node in &self.holding {
                    discharge(net, node, backward, floor, &mut self.next);
                }
                self.holding.clear();
                std::mem::swap(&mut self.holding, &mut self.next);
            }
        }
        Ok(())
    }

    /// Sets the levels by a breadth-first search from the demand.
    fn search<T: Topology>(&mut self, net: &Net<'_, T>, backward: bool) {
        std::mem::swap(&mut self.reached, &mut self.before);
        let Self { reached, before, .. } = self;
        before.iter().for_each(|&node| net.node(node).level.set(UNSEEN));
        // The spare place takes the writes that do not count.
        reached.resize(before.len() + 1, 0);
        let (mut next, mut count) = (0, self.wanting.len());
        reached[..count].copy_from_slice(&self.wanting);
        self.wanting.iter().for_each(|&node| net.node(node).level.set(1));
        while next < count {
            let node = reached[next];
            let level = net.node(node).level.get() + 1;
            for arc in net.open_arcs(node) {
                // Without branches, since which arcs have room cannot be predicted.
                let (state, inward) =
                    (&net.node(arc.head).level, Arc { against: !arc.against ^ backward, ..arc });
                let is_new = (state.get() == UNSEEN) & net.has_room(inward);
                state.set(std::hint::select_unpredictable(is_new, level, state.get()));
                reached[count] = arc.head;
                count += usize::from(is_new);
            }
            next += 1;
        }
        reached.truncate(count);
        if count < before.len() {
            let levels = before.iter().map(|&node| &net.node(node).level);
            levels.filter(|level| level.get() == UNSEEN).for_each(|level| level.set(CUT_OFF));
        }
    }
}

/// Passes a node's supply down, or else raises it. Lists the nodes that then need a turn.
#[inline(always)]
fn discharge<T: Topology>(
    net: &Net<'_, T>,
    node: u32,
    backward: bool,
    floor: T::Amount,
    next: &mut Vec<u32>,
) {
    let (level, mut supply, mut lowest) =
        (net.node(node).level.get(), net.excess(node).negated_if(backward), CUT_OFF);
    for arc in net.open_arcs(node).map(|arc| Arc { against: arc.against ^ backward, ..arc }) {
        let other = if net.has_room(arc) { net.node(arc.head).level.get() } else { CUT_OFF };
        if other >= level {
            lowest = lowest.min(other);
            continue;
        }
        let (sent, left) = net.send(arc, supply).unwrap_or((supply, T::Amount::ZERO));
        let before = net.excess(arc.head).negated_if(backward);
        net.set_excess(arc.head, (before + sent).negated_if(backward));
        if before <= floor && before + sent > floor {
            next.push(arc.head);
        }
        supply = left;
        if supply <= floor {
            break;
        }
    }
    net.set_excess(node, supply.negated_if(backward));
    if supply > floor {
        net.node(node).level.set(CUT_OFF.min(lowest + 1));
        next.extend((lowest != CUT_OFF).then_some(node));
    }
}
