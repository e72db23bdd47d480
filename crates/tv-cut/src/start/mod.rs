//! The first-order start: a guess at the flows, in single precision.
//!
//! The dual problem is to make the values w = u − outflow/m as even as the capacities allow. One step
//! takes one edge, moves the flow that would level its two ends, times an over-relaxation ω < 2, and clips
//! it to the capacity. Every step raises the dual objective, needs no step size, and touches only the
//! values and the flow itself. Nothing here has to be right: the finish accepts any flow.

mod edges;
mod halo;
mod kernel;
mod planes;
mod records;
mod schedule;
mod units;
mod wavefront;

use sfm_core::Control;
use sfm_maxflow::engine::{Adjacency, Lattice};

use crate::denoise::Problem;
pub use halo::Neighbours;
pub(crate) use halo::start as on_slab;
pub(crate) use schedule::Goal;
use units::Units;

/// A topology that has a first-order start.
pub(crate) trait Start: Sized {
    /// Improves the problem's flows, which are zero unless `is_warm`. Returns whether they may already
    /// meet the goal's tolerance.
    fn start(problem: &Problem<'_, Self>, is_warm: bool, goal: Goal, control: &Control<'_>) -> bool;
}

impl Start for Lattice<'_> {
    fn start(problem: &Problem<'_, Self>, is_warm: bool, goal: Goal, control: &Control<'_>) -> bool {
        let _span = tracing::debug_span!("start").entered();
        let Some(units) = Units::of(problem, goal) else { return false };
        let mut slabs = planes::Slabs::load(problem, &units, is_warm);
        let may_be_enough = schedule::run(&mut slabs, goal, price(problem, is_warm, 1.0), control);
        slabs.store(problem, &units);
        may_be_enough
    }
}

impl Start for Adjacency<f64> {
    fn start(problem: &Problem<'_, Self>, is_warm: bool, goal: Goal, control: &Control<'_>) -> bool {
        let _span = tracing::debug_span!("start").entered();
        let Some(units) = Units::of(problem, goal) else { return false };
        let mut edges = edges::EdgeList::load(problem, &units);
        let may_be_enough =
            schedule::run(&mut edges, goal, price(problem, is_warm, LISTED_EDGE_PRICE), control);
        edges.store(problem, &units);
        may_be_enough
    }
}

/// How much more a step costs on a listed edge than in a grid's vectors.
const LISTED_EDGE_PRICE: f64 = 5.0;

/// The finish solves everything around weightless elements afresh, so there the start saves less. After a
/// warm start it saves more: the error left is in large blocks, where little motion shows it.
fn price<T>(problem: &Problem<'_, T>, is_warm: bool, of_sweep: f64) -> f64 {
    let weightless = problem
        .signal
        .weights()
        .map_or(0.0, |m| m.iter().filter(|&&m| m == 0.0).count() as f64 / m.len() as f64);
    of_sweep * (1.0 + 64.0 * weightless * weightless) * if is_warm { 0.6 } else { 1.0 }
}

/// What a sweep does to each edge. Either way the flow is then clipped, and the values follow it.
#[derive(Debug, Clone, Copy)]
enum Step {
    /// Adds ω times the flow that would level the two ends.
    Relax(f32),
    /// Adds β times the change since the last leap: Nesterov's momentum.
    Leap(f32),
}

/// Flows and values in a layout made for sweeping.
trait Relaxation {
    /// The number of elements.
    fn size(&self) -> usize;
    /// Applies each step to every edge.
    fn sweep(&mut self, steps: &[Step]);
    /// Says how far the flows are from optimal.
    fn measure(&self) -> Measure;
}

/// Single precision cannot place a flow within a capacity below this.
const FAINT: f32 = 1e-6;

/// Sums over the edges or a sample of them, in the start's own units.
#[derive(Debug, Clone, Copy, Default)]
struct Measure {
    /// The total variation of the values.
    variation: f64,
    /// The duality gap.
    gap: f64,
    /// How far each flow has moved since the last leap, as a share of its capacity.
    motion: f64,
    /// The flows themselves, likewise.
    fill: f64,
}

impl Measure {
    fn plus(self, other: Self) -> Self {
        Self {
            variation: self.variation + other.variation,
            gap: self.gap + other.gap,
            motion: self.motion + other.motion,
            fill: self.fill + other.fill,
        }
    }
}
