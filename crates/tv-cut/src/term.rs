//! The tuned path for a cut plus one further term h, as `tv-regions` uses it.
//!
//! In the dual problem the term pulls on each element with a *force*, which is h's part of the paper's s. An
//! element's *drain* is its force plus its outflow. A solve has the usual steps, and asks the [`ExtraTerm`]
//! for its share of each:
//!
//! | step | the edges | the term |
//! | --- | --- | --- |
//! | start | are swept | [steps](ExtraTerm::step) its forces |
//! | pieces | connect elements unless they are saturated | connects the [neighbours](ExtraTerm::neighbours) that it *ties* |
//! | divide | are routed | [checks](ExtraTerm::check) the blocks that it acts on, with their edges |
//! | merge | are opened where the values contradict them | [names](ExtraTerm::contradictions) neighbours to tie |
//! | certificate | are judged | is [judged](Forces::evidence), and adds to each element's drain |

use std::sync::atomic::AtomicU64;

use sfm_core::verdict::{Drain, Evidence};
use sfm_core::{Control, Signal, Solution};
use sfm_flow::{PieceSolver, with_topology};
use sfm_maxflow::Cut;

use crate::denoise::{Problem, solve_cut};
use crate::{WarmStart, certificate};

/// A term's part of the dual point.
pub trait Forces: Sync {
    /// The term's own cost and gap, if the elements have these heights. It comes before
    /// [`drain`](Self::drain), and may first make the forces feasible.
    fn evidence(&self, height: &(dyn Fn(u32) -> f64 + Sync)) -> Evidence;
    /// All that is taken from `node`, if the edges take `drain`.
    fn drain(&self, node: u32, drain: Drain) -> Drain;
}

/// A term that [`denoise`] can add to a cut. Threads call it on different blocks at once.
pub trait ExtraTerm: Forces + Send {
    /// Changes the forces, which are zero at first. Each value must fall by the rise of its force times its
    /// *mobility*, which is about 1/mᵢ. It is called before the first sweep and after every few.
    fn step(&mut self, values: &[AtomicU64], mobilities: &[f64]);
    /// Follows the last step.
    fn end_start(&mut self);
    /// The elements that the term could tie to `node`, and whether it does. They must name `node` in turn.
    fn neighbours(&self, node: u32) -> [Option<(u32, bool)>; 2];
    /// Ties two neighbours.
    fn tie(&self, pair: [u32; 2]);
    /// Finds the block's value (§3.2) and checks it (§3.3), by changing its forces and its inner flows. Returns the
    /// value and the members that belong above it, which it unties from the rest; or nothing, if it acts on no
    /// member. A weightless block that does not balance has an infinite value.
    fn check(
        &self,
        block: &Block<'_>,
        piece: &mut PieceSolver,
        control: &Control<'_>,
    ) -> Option<(f64, Vec<u32>)>;
    /// Neighbours that must be tied because `values` contradict the forces. If `changed` is given, only
    /// those elements have new values.
    fn contradictions(&self, values: &[AtomicU64], changed: Option<&[u32]>) -> Vec<[u32; 2]>;
}

/// Elements that are to have one value. The flows on the edges that leave them are fixed.
#[derive(Debug)]
#[non_exhaustive]
pub struct Block<'a> {
    /// In any order.
    pub members: &'a [u32],
    /// Those of all edges, numbered by [`Arc::edge`](sfm_flow::Arc::edge).
    pub flows: &'a [AtomicU64],
    /// A value for it, if any will do.
    pub guess: f64,
    /// Earlier checks put its value between these. A value that is beyond them by more than rounding may be
    /// returned all the same: it contradicts an edge or a tie, and the next round merges there.
    pub bounds: (f64, f64),
}

/// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w) + h(w), which has a solution within `range`. The signal must fit the cut,
/// and λ must be valid. An objective that overflows comes with an infinite gap.
pub fn denoise(
    (cut, term): (&dyn Cut, &mut dyn ExtraTerm),
    signal: Signal<'_>,
    lambda: f64,
    range: (f64, f64),
    flows: &mut WarmStart,
    control: Control<'_>,
) -> Solution {
    solve_cut(cut, Some((term, range)), signal, lambda, flows, &control)
}

/// The evidence that `set` minimizes λ·F(A) + h(A) − u(A), from the `flows` on the cut's edges and h's `forces`.
pub fn certify_set(
    (cut, forces): (&dyn Cut, &dyn Forces),
    u: Signal<'_>,
    lambda: f64,
    flows: &[AtomicU64],
    set: &[bool],
) -> Evidence {
    with_topology!(cut.layout(), |topology| {
        let problem = Problem { topology, signal: u, lambda, flows };
        certificate::of_set(&problem, Some(forces), set, 0..set.len() as u32).evidence
    })
}
