//! Hochbaum's pseudoflow algorithm (Operations Research 56, 2008), highest label first.
//!
//! The nodes form a forest in which only roots hold an excess. A tree whose root has supply looks for an
//! arc with room into a node one level lower, hangs itself there, and sends its supply to the new root;
//! every edge that overflows on the way is cut and leaves a root behind. A node with no such arc, and no
//! child on its own level, rises by one.
//!
//! Levels never fall, no arc with room descends more than one level, and all demand is on the first
//! level. So a tree above an empty level can reach no demand, and is set aside. The number of steps is
//! O(n²m) whatever the capacities, which is why real values cannot keep it from ending.

use std::collections::VecDeque;

use sfm_core::Control;

use crate::{Amount, Arc, Net, Shared, Stopped, Topology};

pub(crate) const FIRST_LEVEL: u32 = 1;
const SET_ASIDE: u32 = u32::MAX - 1;

// A cursor is a slot shifted past these two flags.
/// No arc leads down any more; the slot is the next to try for a child.
const AT_CHILDREN: u32 = 2;
/// The node has gained a child on its own level, which the slot may have passed.
const NEW_CHILD: u32 = 1;

/// Steps between two looks at the control.
const POLL: usize = 1 << 16;

#[derive(Debug, Default)]
pub(crate) struct Pseudoflow {
    levels: Vec<Level>,
    /// No root waits above this level.
    highest: usize,
    stack: Vec<u32>,
    steps: usize,
    /// The roots with demand. Without any, the supply has nowhere to go.
    wanting: usize,
}

#[derive(Debug, Default)]
struct Level {
    population: u32,
    /// Roots with supply.
    waiting: VecDeque<u32>,
}

/// A net seen from the side that searches: if `backward`, demand counts as supply and arcs are reversed.
struct View<'a, T: Topology> {
    net: &'a Net<'a, T>,
    backward: bool,
    floor: T::Amount,
}

impl<T: Topology> View<'_, T> {
    #[inline(always)]
    fn supply(&self, node: u32) -> T::Amount {
        self.net.excess(node).negated_if(self.backward)
    }

    #[inline(always)]
    fn set_supply(&self, node: u32, supply: T::Amount) {
        self.net.set_excess(node, supply.negated_if(self.backward));
    }

    #[inline(always)]
    fn oriented(&self, arc: Arc) -> Arc {
        Arc { against: arc.against ^ self.backward, ..arc }
    }

    #[inline(always)]
    fn level(&self, node: u32) -> u32 {
        self.net.node(node).level.get()
    }

    #[inline(always)]
    fn arc_to_parent(&self, node: u32) -> Option<Arc> {
        self.net.node(node).parent.get().checked_sub(1).map(|slot| self.net.topology().arc(node, slot))
    }

    #[inline(always)]
    fn leads_to_child(&self, arc: Arc) -> bool {
        self.net.node(arc.head).parent.get() == arc.back + 1
    }
}

impl Pseudoflow {
    /// All `size` nodes of the piece are on the first level, and `roots` includes all with an excess.
    pub fn run<T: Topology>(
        &mut self,
        net: &Net<'_, T>,
        size: usize,
        roots: &[u32],
        backward: bool,
        floor: T::Amount,
        control: &Control<'_>,
    ) -> Result<(), Stopped> {
        let view = View { net, backward, floor };
        self.reach(FIRST_LEVEL + 1);
        self.levels[FIRST_LEVEL as usize].population = size as u32;
        self.wanting = roots.iter().filter(|&&root| view.supply(root) < -floor).count();
        for &root in roots {
            if view.supply(root) > floor {
                self.enqueue(root, FIRST_LEVEL);
            }
        }
        let mut top = FIRST_LEVEL;
        let mut outcome = Ok(());
        while self.wanting > 0
            && let Some(root) = self.next_root()
        {
            let level = view.level(root);
            if level > FIRST_LEVEL && self.levels[level as usize - 1].population == 0 {
                self.set_aside(&view, root);
                continue;
            }
            if level >= top {
                top = level + 1;
                self.reach(top);
            }
            match self.find_way_down(&view, root, level) {
                Some(arc) => {
                    hang(&view, arc);
                    self.send_to_new_root(&view, root);
                }
                None => self.enqueue(root, level + 1),
            }
            if self.steps > POLL {
                self.steps = 0;
                if control.stopped().is_some() {
                    outcome = Err(Stopped);
                    break;
                }
            }
        }
        self.highest = 0;
        for level in &mut self.levels[..=top as usize] {
            level.population = 0;
            level.waiting.clear();
        }
        outcome
    }

    fn reach(&mut self, level: u32) {
        if self.levels.len() <= level as usize {
            self.levels.resize_with(level as usize + 1, Level::default);
        }
    }

    #[inline(always)]
    fn enqueue(&mut self, root: u32, level: u32) {
        self.levels[level as usize].waiting.push_back(root);
        self.highest = self.highest.max(level as usize);
    }

    #[inline(always)]
    fn next_root(&mut self) -> Option<u32> {
        while self.highest > 0 {
            if let Some(root) = self.levels[self.highest].waiting.pop_front() {
                return Some(root);
            }
            self.highest -= 1;
        }
        None
    }

    /// Searches the nodes on the root's level, depth first, and raises those that it leaves behind.
    #[inline(always)]
    fn find_way_down<T: Topology>(&mut self, view: &View<'_, T>, root: u32, level: u32) -> Option<Arc> {
        let net = view.net;
        let (mut node, mut raised) = (root, 0);
        let found = loop {
            self.steps += 1;
            let state = net.node(node);
            let mut cursor = state.cursor.get();
            if cursor & AT_CHILDREN == 0 {
                let mut arcs = net.open_arcs_from(node, cursor >> 2);
                if level > FIRST_LEVEL
                    && let Some(arc) = arcs
                        .find(|&arc| view.level(arc.head) == level - 1 && net.has_room(view.oriented(arc)))
                {
                    state.cursor.set(arc.slot << 2);
                    break Some(arc);
                }
                cursor = AT_CHILDREN;
            }
            let mut arcs = net.open_arcs_from(node, cursor >> 2);
            if let Some(arc) = arcs.find(|&arc| view.leads_to_child(arc) & (view.level(arc.head) == level)) {
                state.cursor.set((arc.slot + 1) << 2 | cursor & 3);
                node = arc.head;
            } else if cursor & NEW_CHILD != 0 {
                state.cursor.set(AT_CHILDREN);
            } else {
                state.level.set(level + 1);
                state.cursor.set(0);
                raised += 1;
                match view.arc_to_parent(node) {
                    Some(up) => node = up.head,
                    None => break None,
                }
            }
        };
        self.levels[level as usize].population -= raised;
        self.levels[level as usize + 1].population += raised;
        found
    }

    #[inline(always)]
    fn send_to_new_root<T: Topology>(&mut self, view: &View<'_, T>, old_root: u32) {
        let (mut node, mut amount) = (old_root, view.supply(old_root));
        view.set_supply(node, T::Amount::ZERO);
        while let Some(up) = view.arc_to_parent(node) {
            self.steps += 1;
            if let Some((sent, left)) = view.net.send(view.oriented(up), amount) {
                view.net.node(node).parent.set(0);
                view.set_supply(node, left);
                if left > view.floor {
                    self.enqueue(node, view.level(node));
                }
                if sent <= T::Amount::ZERO {
                    return;
                }
                amount = sent;
            }
            node = up.head;
        }
        let before = view.supply(node);
        view.set_supply(node, before + amount);
        self.wanting -= usize::from(before < -view.floor && before + amount >= -view.floor);
        if before <= view.floor && before + amount > view.floor {
            self.enqueue(node, view.level(node));
        }
    }

    fn set_aside<T: Topology>(&mut self, view: &View<'_, T>, root: u32) {
        self.stack.push(root);
        while let Some(node) = self.stack.pop() {
            self.levels[view.level(node) as usize].population -= 1;
            view.net.node(node).level.set(SET_ASIDE);
            self.stack
                .extend(view.net.open_arcs(node).filter(|&arc| view.leads_to_child(arc)).map(|arc| arc.head));
        }
    }
}

/// Makes `arc` the way up from its tail, turning round the path from there to the old root.
#[inline(always)]
fn hang<T: Topology>(view: &View<'_, T>, mut arc: Arc) {
    loop {
        let old = view.arc_to_parent(arc.tail);
        let state = view.net.node(arc.tail);
        state.parent.set(arc.slot + 1);
        let Some(old) = old else { return };
        state.cursor.set(state.cursor.get() | NEW_CHILD);
        arc = old.opposite();
    }
}
