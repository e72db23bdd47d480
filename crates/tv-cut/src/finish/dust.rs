//! *Dust*: what rounding leaves over in a solved block.
//!
//! The spanning tree gathers the rounding errors of a whole block at one element, but the verdict allows each element
//! only a few roundings of its own numbers. So the dust is moved on to elements that can absorb it.

use sfm_flow::{Amount, Arc, PieceSolver, Topology};

use super::rounds::Finish;

impl<T: Topology> Finish<'_, T> {
    /// The dust that may stay at a node.
    fn allowance(&self, node: u32, value: f64) -> f64 {
        // Below the least normal number, rounding is no longer relative.
        let least = (self.problem.signal.weight(node as usize) + 1.0) * f64::MIN_POSITIVE;
        (self.pull(node, 0.0).abs() + self.scale(node, value) + least).noise()
    }

    /// Carries the excess of `node` away over its block, and leaves some at each element. It releases those, so as
    /// not to come back. That is quick, but may end where there is no way on.
    #[cold]
    pub(super) fn shed(&self, mut node: u32, value: f64) {
        let (net, is_demand) = (&self.net, self.net.excess(node) < 0.0);
        let mut dust = net.excess(node).abs() - self.allowance(node, value);
        while dust > 0.0 {
            net.release(node);
            let ways = net.open_arcs(node).map(|arc| Arc { against: arc.against ^ is_demand, ..arc });
            let ways = ways.filter(|&arc| net.is_gathered(arc.head) && net.room(arc) > 2.0 * dust);
            let allowed = ways.map(|arc| (arc, self.allowance(arc.head, value)));
            let Some((arc, allowance)) = allowed.max_by(|a, b| a.1.total_cmp(&b.1)) else { return };
            net.set_flow(arc, net.flow(arc) + dust);
            (node, dust) = (arc.head, dust - allowance);
        }
    }

    /// The sure way, for a repair: a maximum flow from the supply to the allowances, and then one from the demand.
    /// What does not get there is no dust, and the block has to be split. Then it returns whether that is demand.
    #[cold]
    pub(super) fn absorb(&self, members: &[u32], value: f64, piece: &mut PieceSolver) -> Option<bool> {
        for is_demand in [false, true] {
            self.set_excesses(members, value);
            let dust: f64 = members.iter().map(|&node| self.net.excess(node).abs()).sum();
            for &node in members {
                // An element whose flows are themselves dust may lose them, and its allowance with them.
                let allowance = (self.allowance(node, value) - (4.0 * dust).noise()).max(0.0);
                self.net.set_excess(node, self.net.excess(node) - allowance.negated_if(is_demand));
            }
            piece.scatter(&self.net, members);
            // A stop leaves the elements as unbalanced as they were, and the certificate says so.
            piece.route(&self.net, members, is_demand, 0.0, self.control).ok()?;
            let is_stuck =
                |&node: &u32| self.net.excess(node).negated_if(is_demand) > self.allowance(node, value);
            if members.iter().any(is_stuck) {
                return Some(is_demand);
            }
        }
        None
    }
}
