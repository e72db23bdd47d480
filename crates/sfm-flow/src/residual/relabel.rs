//! Raises all nodes at once, as far as they may go.
//!
//! Nodes rise one level at a time, so supply that is far from any demand, or cut off from it, takes long to find
//! that out. One search backwards from the demand tells every node.

use super::{ArcList, Residual};
use crate::pseudoflow::{FIRST_LEVEL, Forest, NONE, SET_ASIDE};

/// For each node, those whose rows lead to it.
pub(super) struct Tails {
    starts: Vec<u32>,
    tails: Vec<u32>,
}

impl Tails {
    #[inline(always)]
    pub fn of(&self, node: u32) -> impl Iterator<Item = u32> {
        self.tails[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
            .iter()
            .copied()
    }
}

impl<L: ArcList> Residual<'_, L> {
    /// Leaves out the nodes that are set aside, which lead to no demand. If `with_children`, each node's
    /// children count as leading to it.
    pub(super) fn tails(&self, with_children: bool) -> Tails {
        let mut starts = vec![0_u32; self.nodes.len() + 1];
        self.for_each_way(with_children, |_, head| starts[head as usize] += 1);
        (0..self.nodes.len()).for_each(|node| starts[node + 1] += starts[node]);
        let mut tails = vec![0; starts[self.nodes.len()] as usize];
        self.for_each_way(with_children, |tail, head| {
            starts[head as usize] -= 1;
            tails[starts[head as usize] as usize] = tail;
        });
        Tails { starts, tails }
    }

    #[inline(always)]
    fn for_each_way(&self, with_parents: bool, mut visit: impl FnMut(u32, u32)) {
        for (node, state) in (0..).zip(&self.nodes).filter(|&(node, _)| self.is_active(node)) {
            self.entries[state.row.range()].iter().for_each(|entry| visit(node, entry.head()));
            if with_parents && state.parent != NONE {
                visit(node, state.parent);
            }
        }
    }

    /// Gives each node the highest level that the rules allow, and returns the number of nodes on each level.
    pub(super) fn relabel(&mut self) -> Vec<u32> {
        let (tails, nodes) = (self.tails(true), 0..self.nodes.len() as u32);
        let parents: Vec<u32> = self.nodes.iter().map(|node| node.parent).collect();
        let mut levels = vec![SET_ASIDE; self.nodes.len()];
        let mut order: Vec<u32> =
            nodes.clone().filter(|&node| self.level(node) == FIRST_LEVEL && self.has_demand(node)).collect();
        order.iter().for_each(|&node| levels[node as usize] = FIRST_LEVEL);
        let (mut populations, mut done) = (Vec::new(), 0);
        while done < order.len() {
            let below = done..order.len();
            populations.push(below.len() as u32);
            let level = FIRST_LEVEL + populations.len() as u32;
            done = below.end;
            for index in below {
                for mut node in tails.of(order[index]) {
                    // No parent may be above its child.
                    while node != NONE && levels[node as usize] == SET_ASIDE {
                        levels[node as usize] = level;
                        order.push(node);
                        node = parents[node as usize];
                    }
                }
            }
        }

        let before = std::mem::replace(&mut self.levels, levels);
        for (node, parent) in nodes.zip(parents).filter(|&(node, _)| before[node as usize] != SET_ASIDE) {
            let (level, state) = (self.level(node), &mut self.nodes[node as usize]);
            if level != before[node as usize] {
                state.cursor = 0;
            }
            if parent != NONE && state.next != node && level == self.level(parent) && level != SET_ASIDE {
                // Joining again puts it among the first children.
                self.unlink(node);
                self.nodes[node as usize].parent = parent;
                self.join_ring(node, parent);
            }
        }
        populations
    }
}
