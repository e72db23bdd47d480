//! Solving one piece: gather it, push its excess up a spanning tree, and route what is left.
//!
//! With nearly right flows the excesses are small and the tree alone disposes of them. Where an edge overflows, the
//! tree falls into a forest, in which only the roots hold an excess. Maximum flow starts from that.

use sfm_core::Control;

use crate::guess::Guess;
use crate::pseudoflow::{FIRST_LEVEL, Order, Pseudoflow};
use crate::view::View;
use crate::waves::{MOST_NODES, Waves};
use crate::{Amount, Arc, Net, Shared, Topology};

/// The control asked to stop. The flows are still within their capacities.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stopped;

/// The level that marks the nodes found by [`PieceSolver::trapped`].
pub(crate) const TRAPPED: u32 = u32::MAX;
/// An edge is *tight* if its room one way is below this share of its flow. What the tree sends would overflow it.
const AMPLE: f64 = 1.0 / 32.0;
/// A piece of this many nodes has trees too large for pseudoflow.
const WIDE: usize = 64;
/// Around a node with more arcs than this the trees are shallow, however wide the piece.
const HUB: usize = 256;

/// Solves one piece after another. Each thread has its own, for the scratch memory.
#[derive(Debug, Default)]
pub struct PieceSolver {
    /// Tight arcs, which the tree takes only when it must, as (head, slot at the head).
    tight: Vec<(u32, u32)>,
    roots: Vec<u32>,
    is_scattered: bool,
    trapped: Vec<u32>,
    pseudoflow: Pseudoflow,
    waves: Waves,
    pub(crate) guess: Guess,
}

impl PieceSolver {
    /// Appends to `nodes` the piece around `seed`, parents before children in a spanning tree.
    #[inline]
    pub fn gather<T: Topology>(&mut self, net: &Net<'_, T>, seed: u32, nodes: &mut Vec<u32>) {
        let adopt = |node: u32, parent: u32, nodes: &mut Vec<u32>| {
            let state = net.node(node);
            state.level.set(FIRST_LEVEL);
            state.parent.set(parent);
            state.cursor.set(0);
            nodes.push(node);
        };
        let mut next = nodes.len();
        adopt(seed, 0, nodes);
        loop {
            while let Some(&node) = nodes.get(next) {
                next += 1;
                for arc in net.open_arcs(node).filter(|arc| !net.is_gathered(arc.head)) {
                    let flow = net.flow(arc);
                    let (ahead, behind) = (net.capacity(arc) - flow, net.capacity(arc.opposite()) + flow);
                    let ample = AMPLE * flow.abs();
                    if (ahead > ample) & (behind > ample) | is_hard(ahead + behind) {
                        adopt(arc.head, arc.back + 1, nodes);
                    } else {
                        self.tight.push((arc.head, arc.back));
                    }
                }
            }
            match std::iter::from_fn(|| self.tight.pop()).find(|&(node, _)| !net.is_gathered(node)) {
                Some((node, slot)) => adopt(node, slot + 1, nodes),
                None => return,
            }
        }
    }

    /// Moves each node's excess, less `withdrawal(node)`, towards the seed of a freshly gathered piece.
    /// A node whose edge overflows becomes a root. Returns whether everything arrived.
    #[inline]
    pub fn push_up_tree<T: Topology>(
        &mut self,
        net: &Net<'_, T>,
        nodes: &[u32],
        withdrawal: impl Fn(u32) -> f64,
    ) -> bool {
        self.is_scattered = false;
        self.roots.clear();
        self.roots.push(nodes[0]);
        for &node in nodes[1..].iter().rev() {
            let state = net.node(node);
            let excess = state.excess.get() - withdrawal(node);
            let up = net.topology().arc(node, state.parent.get() - 1);
            let is_demand = excess < 0.0;
            let arc = Arc { against: up.against ^ is_demand, ..up };
            let (moved, left) = match net.send(arc, excess.negated_if(is_demand)) {
                None => (excess, 0.0),
                Some((sent, left)) => {
                    state.parent.set(0);
                    self.roots.push(node);
                    (sent.negated_if(is_demand), left.negated_if(is_demand))
                }
            };
            state.excess.set(left);
            net.set_excess(up.head, net.excess(up.head) + moved);
        }
        net.set_excess(nodes[0], net.excess(nodes[0]) - withdrawal(nodes[0]));
        self.roots.len() == 1
    }

    /// Takes the place of [`push_up_tree`](Self::push_up_tree) where the flows are no guide: every node is a root.
    pub fn scatter<T: Topology>(&mut self, net: &Net<'_, T>, nodes: &[u32]) {
        self.is_scattered = true;
        self.roots.clear();
        for &node in nodes {
            let state = net.node(node);
            state.level.set(FIRST_LEVEL);
            state.parent.set(0);
            state.cursor.set(0);
            if state.excess.get() != 0.0 {
                self.roots.push(node);
            }
        }
    }

    /// The only nodes that may hold an excess before [`route`](Self::route). After the tree, the seed is first.
    pub fn roots(&self) -> &[u32] {
        &self.roots
    }

    /// Whether more roots hold supply than demand. The work is spent on the side that searches, so the demand should.
    pub fn has_more_supplies<T: Topology>(&self, net: &Net<'_, T>) -> bool {
        2 * self.roots.iter().filter(|&&root| net.excess(root) > 0.0).count() > self.roots.len()
    }

    /// Sends as much supply as possible to the demand, after the tree or a scatter.
    /// Amounts up to `floor` stay where they are.
    ///
    /// After [`scatter`](Self::scatter) only the supply moves, or if `backward` only the demand. After the tree
    /// either may, and `backward` is advice.
    pub fn route<T: Topology>(
        &mut self,
        net: &Net<'_, T>,
        nodes: &[u32],
        backward: bool,
        floor: f64,
        control: &Control<'_>,
    ) -> Result<(), Stopped> {
        let any = |is_demand| self.roots.iter().any(|&root| net.excess(root).negated_if(is_demand) > floor);
        if !(any(false) && any(true)) {
            return Ok(());
        }
        // The seed stands for the piece. Among hard constraints, as in isotonic regression, supply has to go a long way
        // round at every turn, which trees do better than levels.
        let is_constrained =
            || net.open_arcs(nodes[0]).any(|arc| is_hard(net.capacity(arc) + net.capacity(arc.opposite())));
        let is_shallow = || net.open_arcs(nodes[0]).nth(HUB).is_some();
        if (WIDE..=MOST_NODES).contains(&nodes.len())
            && !self.is_scattered
            && !is_constrained()
            && !is_shallow()
        {
            return self.waves.run(net, (nodes, &self.roots), floor, control);
        }
        let mut view = View { net, backward, floor, wanting: 0 };
        view.wanting = self.roots.iter().filter(|&&root| view.supply(root) < -floor).count();
        let roots = self.roots.iter().copied().filter(|&root| view.supply(root) > floor);
        self.pseudoflow.start(&view, Order::Highest, &[nodes.len() as u32], roots);
        self.pseudoflow.run(&mut view, usize::MAX, control).map(drop)
    }

    /// After [`route`](Self::route), the nodes that the supply left over can reach: the smallest
    /// minimizer of the cut less the supply. If `backward`, those that can reach the demand left over:
    /// the complement of the largest. An excess or a room up to `floor` counts as none.
    pub fn trapped<T: Topology>(
        &mut self,
        net: &Net<'_, T>,
        nodes: &[u32],
        backward: bool,
        floor: f64,
    ) -> &[u32] {
        let found = &mut self.trapped;
        found.clear();
        found.extend(nodes.iter().filter(|&&node| net.excess(node).negated_if(backward) > floor));
        found.iter().for_each(|&node| net.node(node).level.set(TRAPPED));
        let mut next = 0;
        while let Some(&node) = found.get(next) {
            next += 1;
            for arc in net.open_arcs(node) {
                if !Self::is_trapped(net, arc.head)
                    && net.room(Arc { against: arc.against ^ backward, ..arc }) > floor
                {
                    net.node(arc.head).level.set(TRAPPED);
                    found.push(arc.head);
                }
            }
        }
        found
    }

    /// Whether the last call of [`trapped`](Self::trapped) on its piece found `node`.
    #[inline(always)]
    pub fn is_trapped<T: Topology>(net: &Net<'_, T>, node: u32) -> bool {
        net.node(node).level.get() == TRAPPED
    }
}

/// Whether this is the capacity of a hard constraint. Any flow fits such an edge, if only one way.
#[inline(always)]
fn is_hard(capacity: f64) -> bool {
    capacity == f64::INFINITY
}
