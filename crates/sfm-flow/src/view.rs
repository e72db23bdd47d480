//! A [`Net`] as the forest of the pseudoflow algorithm. It needs no memory beyond the net's own, and any edge
//! may hold any flow.

use crate::pseudoflow::{Forest, SET_ASIDE};
use crate::{Amount, Arc, Net, Shared, Topology};

// A cursor is a slot shifted past these two flags.
/// No arc leads down any more; the slot is the next to try for a child.
const AT_CHILDREN: u32 = 2;
/// The node has gained a child on its own level, which the slot may have passed.
const NEW_CHILD: u32 = 1;

/// A net seen from the side that searches: if `backward`, demand counts as supply and arcs are reversed.
pub(crate) struct View<'a, T: Topology> {
    pub net: &'a Net<'a, T>,
    pub backward: bool,
    /// Supply up to this much stays where it is.
    pub floor: f64,
    /// The number of roots with demand.
    pub wanting: usize,
}

impl<T: Topology> View<'_, T> {
    #[inline(always)]
    pub fn supply(&self, node: u32) -> f64 {
        self.net.excess(node).negated_if(self.backward)
    }

    #[inline(always)]
    fn set_supply(&self, node: u32, supply: f64) {
        self.net.set_excess(node, supply.negated_if(self.backward));
    }

    #[inline(always)]
    fn oriented(&self, arc: Arc) -> Arc {
        Arc { against: arc.against ^ self.backward, ..arc }
    }

    #[inline(always)]
    fn arc_to_parent(&self, node: u32) -> Option<Arc> {
        self.net.node(node).parent.get().checked_sub(1).map(|slot| self.net.topology().arc(node, slot))
    }

    #[inline(always)]
    fn leads_to_child(&self, arc: Arc) -> bool {
        self.net.node(arc.head).parent.get() == arc.back + 1
    }

    /// Makes `arc` the way up from its tail, turning round the path from there to the old root.
    #[inline(always)]
    fn hang(&self, mut arc: Arc) {
        loop {
            let old = self.arc_to_parent(arc.tail);
            let state = self.net.node(arc.tail);
            state.parent.set(arc.slot + 1);
            let Some(old) = old else { return };
            state.cursor.set(state.cursor.get() | NEW_CHILD);
            arc = old.opposite();
        }
    }
}

impl<T: Topology> Forest for View<'_, T> {
    type Arc = Arc;

    #[inline(always)]
    fn is_wanting(&self) -> bool {
        self.wanting > 0
    }

    #[inline(always)]
    fn level(&self, node: u32) -> u32 {
        self.net.node(node).level.get()
    }

    #[inline(always)]
    fn parent(&self, node: u32) -> Option<u32> {
        self.arc_to_parent(node).map(|up| up.head)
    }

    #[inline(always)]
    fn children(&self, node: u32) -> impl Iterator<Item = u32> {
        self.net.open_arcs(node).filter(|&arc| self.leads_to_child(arc)).map(|arc| arc.head)
    }

    #[inline(always)]
    fn way_down(&mut self, node: u32, level: u32) -> Option<Arc> {
        let cursor = &self.net.node(node).cursor;
        if cursor.get() & AT_CHILDREN != 0 {
            return None;
        }
        let mut arcs = self.net.open_arcs_from(node, cursor.get() >> 2);
        let arc =
            arcs.find(|&arc| self.level(arc.head) == level - 1 && self.net.has_room(self.oriented(arc)))?;
        cursor.set(arc.slot << 2);
        Some(arc)
    }

    #[inline(always)]
    fn level_child(&mut self, node: u32, level: u32) -> Option<u32> {
        let stored = &self.net.node(node).cursor;
        let mut cursor = if stored.get() & AT_CHILDREN == 0 { AT_CHILDREN } else { stored.get() };
        loop {
            let mut arcs = self.net.open_arcs_from(node, cursor >> 2);
            if let Some(arc) = arcs.find(|&arc| self.leads_to_child(arc) & (self.level(arc.head) == level)) {
                stored.set((arc.slot + 1) << 2 | cursor & 3);
                return Some(arc.head);
            }
            if cursor & NEW_CHILD == 0 {
                return None;
            }
            cursor = AT_CHILDREN;
        }
    }

    #[inline(always)]
    fn raise(&mut self, node: u32, level: u32) {
        let state = self.net.node(node);
        state.level.set(level + 1);
        state.cursor.set(0);
    }

    #[inline(always)]
    fn set_aside(&mut self, node: u32) {
        self.net.node(node).level.set(SET_ASIDE);
    }

    #[inline(always)]
    fn merge(&mut self, root: u32, arc: Arc, mut wake: impl FnMut(u32, u32)) -> usize {
        self.hang(arc);
        let (mut node, mut amount, mut steps) = (root, self.supply(root), 0);
        self.set_supply(node, 0.0);
        while let Some(up) = self.arc_to_parent(node) {
            steps += 1;
            if let Some((sent, left)) = self.net.send(self.oriented(up), amount) {
                self.net.node(node).parent.set(0);
                self.set_supply(node, left);
                if left > self.floor {
                    wake(node, self.level(node));
                }
                if sent <= 0.0 {
                    return steps;
                }
                amount = sent;
            }
            node = up.head;
        }
        let before = self.supply(node);
        self.set_supply(node, before + amount);
        self.wanting -= usize::from(before < -self.floor && before + amount >= -self.floor);
        if before <= self.floor && before + amount > self.floor {
            wake(node, self.level(node));
        }
        steps
    }
}
