//! Hochbaum's pseudoflow algorithm (Operations Research 56, 2008).
//!
//! The nodes form a forest in which only roots hold an excess. A tree whose root has supply looks for an
//! arc with room into a node one level lower, hangs itself there, and sends its supply to the new root;
//! every edge that overflows on the way is cut and leaves a root behind. A node with no such arc, and no
//! child on its own level, rises by one.
//!
//! Levels never fall, no arc with room descends more than one level, and all demand is on the first
//! level. So a tree above an empty level can reach no demand, and is set aside. The number of steps is
//! O(n²m) whatever the capacities, which is why real values cannot keep it from ending.
//!
//! This file decides what happens next. How nodes, arcs and flows are stored is up to a [`Forest`].

use sfm_core::Control;

use crate::Stopped;

pub(crate) const FIRST_LEVEL: u32 = 1;
pub(crate) const SET_ASIDE: u32 = u32::MAX - 1;
/// No node, and no place in a list.
pub(crate) const NONE: u32 = u32::MAX;

/// Steps between two looks at the control.
const POLL: usize = 1 << 16;

/// The state that the algorithm works on. A child is on its parent's level or one above.
pub(crate) trait Forest {
    /// What [`way_down`](Self::way_down) finds.
    type Arc;

    /// Whether any root has demand. Without that, the supply has nowhere to go.
    fn is_wanting(&self) -> bool;
    fn level(&self, node: u32) -> u32;
    fn parent(&self, node: u32) -> Option<u32>;
    fn children(&self, node: u32) -> impl Iterator<Item = u32>;
    /// An arc with room from `node`, which is on `level`, to the level below.
    fn way_down(&mut self, node: u32, level: u32) -> Option<Self::Arc>;
    /// A child of `node` that is on its `level`.
    fn level_child(&mut self, node: u32, level: u32) -> Option<u32>;
    /// Puts `node` one above `level`. It has no way down and no child on that level.
    fn raise(&mut self, node: u32, level: u32);
    fn set_aside(&mut self, node: u32);
    /// Hangs the tree of `root` from `arc` and sends its supply on. Tells `wake` of each root that comes to have
    /// supply, and of its level. Returns the number of steps.
    fn merge(&mut self, root: u32, arc: Self::Arc, wake: impl FnMut(u32, u32)) -> usize;
}

/// Which root with supply goes next.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Order {
    /// Supply gathers on its way down, and moves in few large amounts.
    #[default]
    Highest,
    /// All supply moves at once, so that a few roots far from any demand do not hold up the rest.
    Oldest,
}

/// The roots that wait, level by level.
#[derive(Debug, Default)]
pub(crate) struct Pseudoflow {
    order: Order,
    /// In the order [`Order::Oldest`], all roots wait in the first level's queue.
    levels: Vec<Level>,
    /// The links of all the levels' queues: a root, and the place of the next.
    queued: Vec<(u32, u32)>,
    free: Vec<u32>,
    /// No root waits above this level.
    highest: usize,
    stack: Vec<u32>,
    /// Since the last look at the control.
    steps: usize,
}

#[derive(Debug, Clone, Copy)]
struct Level {
    population: u32,
    /// The ends of the queue of roots with supply.
    first: u32,
    last: u32,
}

impl Pseudoflow {
    /// Begins with so many nodes on each level from the first, and with the roots that have supply.
    #[inline]
    pub fn start(
        &mut self,
        forest: &impl Forest,
        order: Order,
        populations: &[u32],
        roots: impl Iterator<Item = u32>,
    ) {
        self.levels.clear();
        self.queued.clear();
        self.free.clear();
        (self.order, self.highest) = (order, 0);
        self.levels.extend([0].iter().chain(populations).map(|&population| Level::of(population)));
        roots.for_each(|root| self.enqueue(root, forest.level(root)));
    }

    /// Works until no supply can move, or for about `budget` steps. Returns whether it finished.
    pub fn run(
        &mut self,
        forest: &mut impl Forest,
        mut budget: usize,
        control: &Control<'_>,
    ) -> Result<bool, Stopped> {
        while forest.is_wanting()
            && let Some(root) = self.next_root()
        {
            let (level, before) = (forest.level(root), self.steps);
            if level > FIRST_LEVEL && self.levels[level as usize - 1].population == 0 {
                self.set_aside(forest, root);
                continue;
            }
            if self.levels.len() == level as usize + 1 {
                self.levels.push(Level::of(0));
            }
            match self.find_way_down(forest, root, level) {
                Some(arc) => self.steps += forest.merge(root, arc, |root, level| self.enqueue(root, level)),
                None => self.enqueue(root, level + 1),
            }
            let left = budget.checked_sub(self.steps - before);
            if self.steps > POLL {
                self.steps = 0;
                if control.stopped().is_some() {
                    return Err(Stopped);
                }
            }
            let Some(left) = left else { return Ok(false) };
            budget = left;
        }
        Ok(true)
    }

    #[inline(always)]
    fn enqueue(&mut self, root: u32, level: u32) {
        let level = if self.order == Order::Highest { level } else { FIRST_LEVEL };
        let place = self.free.pop().unwrap_or_else(|| {
            self.queued.push((root, NONE));
            self.queued.len() as u32 - 1
        });
        self.queued[place as usize] = (root, NONE);
        let queue = &mut self.levels[level as usize];
        match queue.first {
            NONE => queue.first = place,
            _ => self.queued[queue.last as usize].1 = place,
        }
        queue.last = place;
        self.highest = self.highest.max(level as usize);
    }

    #[inline(always)]
    fn next_root(&mut self) -> Option<u32> {
        while self.highest > 0 {
            let first = &mut self.levels[self.highest].first;
            if let Some(&(root, next)) = self.queued.get(*first as usize) {
                self.free.push(std::mem::replace(first, next));
                return Some(root);
            }
            self.highest -= 1;
        }
        None
    }

    /// Searches the nodes on the root's level, depth first, and raises those that it leaves behind.
    #[inline(always)]
    fn find_way_down<F: Forest>(&mut self, forest: &mut F, root: u32, level: u32) -> Option<F::Arc> {
        let (mut node, mut raised) = (root, 0);
        let found = loop {
            self.steps += 1;
            if level > FIRST_LEVEL
                && let Some(arc) = forest.way_down(node, level)
            {
                break Some(arc);
            }
            if let Some(child) = forest.level_child(node, level) {
                node = child;
                continue;
            }
            forest.raise(node, level);
            raised += 1;
            match forest.parent(node) {
                Some(parent) => node = parent,
                None => break None,
            }
        };
        self.levels[level as usize].population -= raised;
        self.levels[level as usize + 1].population += raised;
        found
    }

    fn set_aside(&mut self, forest: &mut impl Forest, root: u32) {
        self.stack.push(root);
        while let Some(node) = self.stack.pop() {
            self.levels[forest.level(node) as usize].population -= 1;
            forest.set_aside(node);
            self.stack.extend(forest.children(node));
        }
    }
}

impl Level {
    fn of(population: u32) -> Self {
        Self { population, first: NONE, last: NONE }
    }
}
