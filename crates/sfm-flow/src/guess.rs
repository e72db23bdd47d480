//! Maximum flow from a guess at the minimum cut.
//!
//! Where most supply is cut off from the demand, a search from either side spends its time finding that out. But
//! for any set S, the best superset of the best subset of S is a minimizer. So the edges out of S are saturated; the
//! demand that this leaves in S searches there; and the supply outside what is left of S searches outside. If the guess
//! is good, both searches are small.

use sfm_core::Control;

use crate::piece::TRAPPED;
use crate::{Arc, Net, PieceSolver, Shared, Stopped, Topology};

// The levels that mark the guess.
const UNSURE: u32 = 0;
const INSIDE: u32 = 1;
/// No search enters a node on this level.
const OUTSIDE: u32 = TRAPPED;

/// An excess below this share of the mean says nothing of a node's side. Mostly it is the rounding of zero.
const FAINT: f64 = 1e-6;

/// A guess is used if saturating its border moves no more than this share of the supply, and of the demand.
const PLAUSIBLE: f64 = 0.2;

/// Scratch memory.
#[derive(Debug, Default)]
pub(crate) struct Guess {
    queue: Vec<u32>,
    inside: Vec<u32>,
    outside: Vec<u32>,
    border: Vec<(u32, u32)>,
}

impl PieceSolver {
    /// Sends as much supply as possible to the demand, where the flows leave so much of both that a spanning tree
    /// would only jam. No open edge may leave `nodes`.
    pub fn route_without_tree<T: Topology>(
        &mut self,
        net: &Net<'_, T>,
        nodes: &[u32],
        control: &Control<'_>,
    ) -> Result<(), Stopped> {
        let mut guess = std::mem::take(&mut self.guess);
        if guess.saturate_border(net, nodes) {
            self.scatter(net, &guess.inside);
            self.route(net, &guess.inside, true, 0.0, control)?;
            guess.outside.extend_from_slice(self.trapped(net, &guess.inside, true, 0.0));
            for state in guess.inside.iter().map(|&node| net.node(node)) {
                state.level.set(OUTSIDE);
                state.parent.set(0);
            }
            self.scatter(net, &guess.outside);
            self.route(net, &guess.outside, false, 0.0, control)?;
            nodes.iter().for_each(|&node| net.node(node).level.set(INSIDE));
        } else {
            self.scatter(net, nodes);
            self.route(net, nodes, self.has_more_supplies(net), 0.0, control)?;
        }
        self.guess = guess;
        Ok(())
    }
}

impl Guess {
    /// Guesses the sides and saturates the edges between them, if the guess is [`PLAUSIBLE`].
    fn saturate_border<T: Topology>(&mut self, net: &Net<'_, T>, nodes: &[u32]) -> bool {
        let (mut supply, mut demand) = (0.0, 0.0);
        for excess in nodes.iter().map(|&node| net.excess(node)) {
            (supply, demand) = (supply + excess.max(0.0), demand - excess.min(0.0));
        }
        let most = PLAUSIBLE * f64::min(supply, demand);
        if most == 0.0 {
            return false;
        }
        self.assign(net, nodes, FAINT * (supply + demand) / nodes.len() as f64);

        self.border.clear();
        let mut moved = 0.0;
        for &node in &self.inside {
            for arc in net.open_arcs(node).filter(|&arc| side(net, arc.head) == OUTSIDE && net.has_room(arc))
            {
                self.border.push((node, arc.slot));
                moved += net.room(arc);
            }
            if moved > most {
                return false;
            }
        }
        for arc in self.border.iter().map(|&(node, slot)| net.topology().arc(node, slot)) {
            let room = net.room(arc);
            net.set_flow(arc, net.capacity(arc));
            net.set_excess(arc.tail, net.excess(arc.tail) - room);
            net.set_excess(arc.head, net.excess(arc.head) + room);
        }
        true
    }

    /// Puts supply inside and demand outside. Each other node follows the nearest that it has room from, or to.
    fn assign<T: Topology>(&mut self, net: &Net<'_, T>, nodes: &[u32], faint: f64) {
        let Self { queue, inside, outside, .. } = self;
        queue.clear();
        for &node in nodes {
            let excess = net.excess(node);
            let side = if excess > 0.0 { INSIDE } else { OUTSIDE };
            net.node(node).level.set(if excess.abs() > faint { side } else { UNSURE });
        }
        let leads = |arc: Arc| match side(net, arc.tail) {
            UNSURE => false,
            side => net.has_room(if side == INSIDE { arc } else { arc.opposite() }),
        };
        for &node in nodes.iter().filter(|&&node| side(net, node) == UNSURE) {
            queue.extend(net.open_arcs(node).find(|arc| leads(arc.opposite())).map(|arc| arc.head));
        }
        let mut next = 0;
        while let Some(&node) = queue.get(next) {
            next += 1;
            for arc in net.open_arcs(node) {
                if side(net, arc.head) == UNSURE && leads(arc) {
                    net.node(arc.head).level.set(side(net, node));
                    queue.push(arc.head);
                }
            }
        }
        inside.clear();
        outside.clear();
        for &node in nodes {
            if side(net, node) == INSIDE {
                inside.push(node);
            } else {
                net.node(node).level.set(OUTSIDE);
                outside.push(node);
            }
        }
    }
}

#[inline(always)]
fn side<T: Topology>(net: &Net<'_, T>, node: u32) -> u32 {
    net.node(node).level.get()
}
