//! *Dust*: what rounding leaves over in a solved block.
//!
//! The tree sweep gathers the rounding errors of a whole block at one element, but the verdict allows each element
//! only a few roundings of its own numbers. So the dust is moved on to elements that can absorb it.

use sfm_flow::{Amount, Arc, Piece, Topology};

use super::rounds::Finish;

impl<T: Topology<Amount = f64>> Finish<'_, T> {
    /// The dust that may stay at a node.
    fn allowance(&self, node: u32, value: f64) -> f64 {
        (self.pull(node, 0.0).abs() + self.scale(node, value)).noise()
    }

    /// Gathers a block anew from the element that can absorb most, where the tree sweep will then leave the dust.
    #[cold]
    pub(super) fn root_at_heaviest(&self, members: &mut [u32], value: f64, piece: &mut Piece) {
        let allowed = members.iter().map(|&node| (node, self.allowance(node, value)));
        let Some((heaviest, _)) = allowed.max_by(|a, b| a.1.total_cmp(&b.1)) else { return };
        let mut regathered = Vec::with_capacity(members.len());
        members.iter().for_each(|&node| self.net.release(node));
        piece.gather(&self.net, heaviest, &mut regathered);
        members.copy_from_slice(&regathered);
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

    /// The sure way, for a repair: a maximum flow from the dust to the allowances.
    #[cold]
    pub(super) fn absorb(&self, members: &[u32], value: f64, piece: &mut Piece) {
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
            let _ = piece.route(&self.net, members, is_demand, 0.0, self.control);
        }
    }
}
