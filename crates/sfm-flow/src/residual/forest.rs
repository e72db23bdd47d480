//! The steps of the pseudoflow algorithm on a [`Residual`].

use super::rows::{Entry, Way};
use super::{ArcList, Residual, set_bit};
use crate::pseudoflow::{Forest, NONE, SET_ASIDE};

impl<L: ArcList> Residual<'_, L> {
    #[inline(always)]
    pub(super) fn is_active(&self, node: u32) -> bool {
        self.level(node) != SET_ASIDE
    }

    /// Records an arc outside the forest whose room is all on the `way` from `tail` to `head`.
    #[inline(always)]
    pub(super) fn list(&mut self, tail: u32, head: u32, way: Way) {
        self.nodes[tail as usize].row.push(&mut self.entries, Entry::new(head, way));
        if way % 2 == 1 {
            set_bit(&mut self.full, way as usize / 2, true);
        }
    }

    /// Makes a root the child of `parent`.
    #[inline(always)]
    pub(super) fn link(&mut self, node: u32, parent: u32, way: Way, [up, down]: [L::Amount; 2]) {
        let state = &mut self.nodes[node as usize];
        (state.parent, state.way, state.up, state.down) = (parent, way, up, down);
        self.join_ring(node, parent);
    }

    #[inline(always)]
    pub(super) fn join_ring(&mut self, node: u32, parent: u32) {
        let first = self.nodes[parent as usize].first_child;
        let (mut next, mut previous) = (node, node);
        if first != NONE {
            (next, previous) = (first, std::mem::replace(&mut self.nodes[first as usize].previous, node));
            self.nodes[previous as usize].next = node;
        }
        if first == NONE || self.level(node) == self.level(parent) {
            self.nodes[parent as usize].first_child = node;
        }
        let state = &mut self.nodes[node as usize];
        (state.next, state.previous) = (next, previous);
    }

    /// Makes `node` a root.
    #[inline(always)]
    pub(super) fn unlink(&mut self, node: u32) {
        let state = &mut self.nodes[node as usize];
        let (parent, next, previous) =
            (std::mem::replace(&mut state.parent, NONE), state.next, state.previous);
        self.nodes[next as usize].previous = previous;
        self.nodes[previous as usize].next = next;
        let first = &mut self.nodes[parent as usize].first_child;
        if *first == node {
            *first = if next == node { NONE } else { next };
        }
    }

    /// Makes the entry at the cursor of `node` its way up, turning round the path from there to the old root.
    #[inline(always)]
    fn hang(&mut self, mut node: u32) {
        let state = &mut self.nodes[node as usize];
        let entry = state.row.remove(&mut self.entries, state.cursor);
        let (mut parent, mut way) = (entry.head(), entry.way());
        if way % 2 == 1 {
            set_bit(&mut self.full, way as usize / 2, false);
        }
        let mut rooms = [self.arcs.capacity(way as usize / 2), L::Amount::default()];
        loop {
            let state = &self.nodes[node as usize];
            let old = (state.parent, state.way ^ 1, [state.down, state.up]);
            if old.0 != NONE {
                self.unlink(node);
            }
            self.link(node, parent, way, rooms);
            if old.0 == NONE {
                return;
            }
            (parent, (node, way, rooms)) = (node, old);
        }
    }
}

impl<L: ArcList> Forest for Residual<'_, L> {
    /// The node whose cursor is at the arc.
    type Arc = u32;

    #[inline(always)]
    fn is_wanting(&self) -> bool {
        self.wanting > 0
    }

    #[inline(always)]
    fn level(&self, node: u32) -> u32 {
        self.levels[node as usize]
    }

    #[inline(always)]
    fn parent(&self, node: u32) -> Option<u32> {
        Some(self.nodes[node as usize].parent).filter(|&parent| parent != NONE)
    }

    #[inline(always)]
    fn children(&self, node: u32) -> impl Iterator<Item = u32> {
        let first = self.nodes[node as usize].first_child;
        let next = move |&child: &u32| Some(self.nodes[child as usize].next).filter(|&next| next != first);
        std::iter::successors(Some(first).filter(|&first| first != NONE), next)
    }

    #[inline(always)]
    fn way_down(&mut self, node: u32, level: u32) -> Option<u32> {
        let state = &mut self.nodes[node as usize];
        let rest = &self.entries[state.row.range()][state.cursor as usize..];
        let found = rest.iter().position(|entry| self.levels[entry.head() as usize] == level - 1);
        state.cursor += found.unwrap_or(rest.len()) as u32;
        found.map(|_| node)
    }

    #[inline(always)]
    fn level_child(&mut self, node: u32, level: u32) -> Option<u32> {
        Some(self.nodes[node as usize].first_child)
            .filter(|&child| child != NONE && self.level(child) == level)
    }

    #[inline(always)]
    fn raise(&mut self, node: u32, level: u32) {
        self.levels[node as usize] = level + 1;
        let state = &mut self.nodes[node as usize];
        state.cursor = 0;
        // It was the first child, and turning the ring makes it the last.
        let (parent, next) = (state.parent, state.next);
        if parent != NONE {
            self.nodes[parent as usize].first_child = next;
        }
    }

    #[inline(always)]
    fn set_aside(&mut self, node: u32) {
        self.levels[node as usize] = SET_ASIDE;
    }

    #[inline(always)]
    fn merge(&mut self, root: u32, from: u32, mut wake: impl FnMut(u32, u32)) -> usize {
        let zero = L::Amount::default();
        let (mut node, mut amount, mut steps) = (root, self.nodes[root as usize].up, 0);
        self.hang(from);
        loop {
            steps += 1;
            let state = &mut self.nodes[node as usize];
            let (parent, room) = (state.parent, state.up);
            if parent == NONE {
                state.up = room + amount;
                self.wanting -= usize::from(room < zero && state.up >= zero);
                if room <= zero && state.up > zero {
                    wake(node, self.level(node));
                }
                return steps;
            }
            if amount <= room {
                (state.up, state.down) = (room - amount, state.down + amount);
            } else {
                let back = state.way ^ 1;
                (state.up, amount) = (amount - room, room);
                self.unlink(node);
                self.list(parent, node, back);
                wake(node, self.level(node));
                if amount == zero {
                    return steps;
                }
            }
            node = parent;
        }
    }
}
