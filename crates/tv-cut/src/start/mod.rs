//! The first-order start: a guess at the flows, in single precision.
//!
//! The dual problem is to make the values w = u − outflow/m as even as the capacities allow. One step
//! takes one edge, moves the flow that would level its two ends, times an over-relaxation ω < 2, and clips
//! it to the capacity. Every step raises the dual objective, needs no step size, and touches only the
//! values and the flow itself. Nothing here has to be right: the finish accepts any flow.

mod coarse;
mod edges;
mod geometry;
mod group;
mod halo;
mod kernel;
mod layers;
mod light;
mod records;
mod schedule;
mod survey;
mod term;
mod tiles;
mod units;
mod wavefront;

use sfm_core::{Control, Signal};
use sfm_flow::{Adjacency, Lattice};

use crate::denoise::Problem;
pub use halo::Neighbours;
pub(crate) use halo::start as on_slab;
use light::{Recentred, Values};
pub(crate) use schedule::Goal;
use schedule::{Measure, Pace};
use term::Elements;
pub(crate) use term::with_term;
use units::Units;

/// A topology that has a first-order start.
pub(crate) trait Start: Sized {
    /// Its values and flows in single precision.
    type State: Layout<Self> + Relaxation + Elements;
    /// The over-relaxation. Much above it, that and momentum together are unstable.
    const OMEGA: f32;

    /// Improves the problem's flows, which are zero unless `is_warm`.
    fn start(problem: &Problem<'_, Self>, is_warm: bool, goal: Goal, control: &Control<'_>) -> Started;
}

/// A copy, in single precision, of a problem on the topology `T`.
pub(crate) trait Layout<T> {
    fn load(problem: &Problem<'_, T>, units: &Units, is_warm: bool) -> Self;
    /// Writes the flows back into the problem.
    fn store(self, problem: &Problem<'_, T>, units: &Units);
}

/// What a start found, besides the flows.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Started {
    /// Whether the flows may already meet the goal's tolerance.
    pub may_be_enough: bool,
    /// If there are weightless elements, the data with a guess at their values.
    pub data: Option<Vec<f64>>,
}

impl Start for Lattice<'_> {
    type State = layers::Layers;
    const OMEGA: f32 = 1.43;

    fn start(problem: &Problem<'_, Self>, is_warm: bool, goal: Goal, control: &Control<'_>) -> Started {
        let _span = tracing::debug_span!("start").entered();
        on_lattice(problem, is_warm, goal, 1.0, control)
    }
}

fn on_lattice(
    problem: &Problem<'_, Lattice<'_>>,
    is_warm: bool,
    goal: Goal,
    price: f64,
    control: &Control<'_>,
) -> Started {
    let Some(units) = Units::of(problem, goal) else { return Started::default() };
    let is_coarsened = !is_warm && matches!(goal, Goal::Values { .. });
    let is_guessed = is_coarsened && coarse::guess(problem, control);
    let mut layers = layers::Layers::load(problem, &units, is_warm || is_guessed);
    let pace = grid_pace(problem.topology.shape(), problem.signal, goal, price);
    let started = relax(&mut layers, problem.signal, &units, goal, pace, control);
    layers.store(problem, &units);
    started
}

fn grid_pace(shape: &[usize], signal: Signal<'_>, goal: Goal, price: f64) -> Pace {
    let price = if signal.weights().is_some() { WEIGHTED_PRICE * price } else { price };
    let extent = shape.iter().filter(|&&len| len >= THICK).count();
    let price = if extent > 2 && matches!(goal, Goal::Values { .. }) { VOLUME_PRICE * price } else { price };
    Pace { omega: Lattice::OMEGA, price }
}

impl Start for Adjacency {
    type State = edges::EdgeList;
    const OMEGA: f32 = 1.15;

    fn start(problem: &Problem<'_, Self>, is_warm: bool, goal: Goal, control: &Control<'_>) -> Started {
        let _span = tracing::debug_span!("start").entered();
        let Some(units) = Units::of(problem, goal) else { return Started::default() };
        let mut edges = edges::EdgeList::load(problem, &units, is_warm);
        let pace = graph_pace(goal);
        let started = relax(&mut edges, problem.signal, &units, goal, pace, control);
        edges.store(problem, &units);
        started
    }
}

/// A step on a listed edge costs more than in a grid's vectors. So does the finish of TV, but hardly that of a cut.
fn graph_pace(goal: Goal) -> Pace {
    Pace { omega: Adjacency::OMEGA, price: if matches!(goal, Goal::Signs) { LISTED_EDGE_PRICE } else { 1.0 } }
}

/// How much more a step costs with element weights.
const WEIGHTED_PRICE: f64 = 2.0;
/// In a volume a quarter of the edges is enough to join the blocks into one piece, so each sweep saves far more.
const VOLUME_PRICE: f64 = 1.0 / 30.0;
/// A shorter axis adds no dimension to the blocks.
const THICK: usize = 8;
/// How much more a step costs on a listed edge than in a grid's vectors.
const LISTED_EDGE_PRICE: f64 = 12.0;

fn relax(
    layout: &mut (impl Relaxation + Values),
    signal: Signal<'_>,
    units: &Units,
    goal: Goal,
    pace: Pace,
    control: &Control<'_>,
) -> Started {
    let mut recentred = Recentred::new(layout, signal, units);
    let started = schedule::run(&mut recentred, goal, pace, control);
    Started { data: recentred.into_data(), ..started }
}

/// What a sweep does to each edge. Either way the flow is then clipped, and the values follow it.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Step {
    /// Adds ω times the flow that would level the two ends. Sweeps that all take the edges in one order carry
    /// the values along with them, which momentum turns unstable, so half of them go backward.
    Relax { omega: f32, is_backward: bool },
    /// Adds β times the change since the last leap: Nesterov's momentum.
    Leap(f32),
}

/// Flows and values in a layout made for sweeping.
pub(crate) trait Relaxation {
    /// The number of elements.
    fn size(&self) -> usize;
    /// Applies each step to every edge.
    fn sweep(&mut self, steps: &[Step]);
    /// Says how far the flows are from optimal, in each of its tiles.
    fn measure(&self) -> Vec<Measure>;
    /// From now on sweeps at least the `wanted` tiles, and returns the share of the edges that it sweeps.
    fn focus(&mut self, _wanted: &[bool]) -> f64 {
        1.0
    }
}
