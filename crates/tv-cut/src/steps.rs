//! The steps of a solve one by one, for a solver that holds only a part of a grid, as `tv-mpi` does.
//!
//! All steps work on one array of flows, laid out as the [`Lattice`] says. A flow that is left on an edge which
//! the lattice lacks still counts in the outflow of the edge's ends, and the finish does not change it. That is
//! how a caller *holds* the flows to the rest of the grid.
//!
//! ```
//! use std::sync::atomic::AtomicU64;
//!
//! use sfm_core::{Control, Signal};
//! use sfm_flow::{Layout, Topology, defaults};
//! use sfm_maxflow::{Cut, Grid};
//! use tv_cut::steps::{Steps, Wanted};
//!
//! let (grid, control, range) = (Grid::new(&[2, 2])?, Control::default(), (0.0, 9.0));
//! let Layout::Lattice(lattice) = grid.layout() else { panic!("a grid of two axes is a lattice") };
//! let flows: Vec<AtomicU64> = defaults(lattice.flow_count());
//! let steps = Steps::new(lattice, Signal::new(&[0.0, 9.0, 0.0, 9.0])?, 1.0, &flows);
//! steps.start(Wanted::Values, false, None, &control);
//! let (_, w) = steps.finish_values(range, &control, |finish| finish.complete());
//! let (evidence, _) = steps.certify_values(|node| w[node as usize], range, 0..4);
//! assert!(w == [1.0, 8.0, 1.0, 8.0] && evidence.is_proof());
//! # Ok::<(), sfm_core::Error>(())
//! ```

use std::ops::Range;
use std::sync::atomic::AtomicU64;

use sfm_core::verdict::Evidence;
use sfm_core::{Control, Side, Signal};
use sfm_flow::{Adjacency, Lattice, Layout, Topology, defaults};
use sfm_maxflow::{Cut, Grid};

use crate::certificate::{self, Certificate};
use crate::denoise::Problem;
use crate::finish;
pub use crate::finish::Stepwise;
use crate::parallel::into_values;
use crate::start::{self, Goal, Start};
pub use crate::start::{Neighbours, Started};

/// A grid with data, and the flows that the steps work on.
#[derive(Debug, Clone, Copy)]
pub struct Steps<'a> {
    lattice: Lattice<'a>,
    signal: Signal<'a>,
    lambda: f64,
    flows: &'a [AtomicU64],
}

/// What the start is to find.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wanted {
    /// The TV solution.
    Values,
    /// A minimum cut.
    Set,
}

impl<'a> Steps<'a> {
    /// An edge's capacity is its weight times `lambda`, and its flow must be within that.
    ///
    /// # Panics
    ///
    /// If the signal or the flows do not have the lengths that the lattice needs.
    pub fn new(lattice: Lattice<'a>, signal: Signal<'a>, lambda: f64, flows: &'a [AtomicU64]) -> Self {
        assert_eq!((signal.values().len(), flows.len()), (lattice.size(), lattice.flow_count()));
        Self { lattice, signal, lambda, flows }
    }

    fn problem(&self) -> Problem<'_, Lattice<'a>> {
        Problem { topology: &self.lattice, signal: self.signal, lambda: self.lambda, flows: self.flows }
    }

    /// The first-order start, from flows that are zero unless `is_warm`. With `neighbours` it runs in step with
    /// theirs, and `control` must stop them all at once.
    pub fn start(
        &self,
        wanted: Wanted,
        is_warm: bool,
        neighbours: Option<&dyn Neighbours>,
        control: &Control<'_>,
    ) -> Started {
        let goal = match wanted {
            Wanted::Values => Goal::Values { tolerance: control.tolerance() },
            Wanted::Set => Goal::Signs,
        };
        match neighbours {
            Some(neighbours) => start::on_slab(&self.problem(), neighbours, is_warm, goal, control),
            None => Lattice::start(&self.problem(), is_warm, goal, control),
        }
    }

    /// The exact finish of a TV problem that has a solution within `range`. It runs the first round and leaves the
    /// others to `drive`, whose result it returns with the values.
    pub fn finish_values<R>(
        &self,
        range: (f64, f64),
        control: &Control<'_>,
        drive: impl FnOnce(&mut Stepwise<'_>) -> R,
    ) -> (R, Vec<f64>) {
        finish::stepwise(&self.problem(), range, control, drive)
    }

    /// Makes the flows a maximum flow.
    pub fn finish_set(&self, control: &Control<'_>) {
        finish::minimize(&self.problem(), Side::Smallest, usize::MAX, control);
    }

    /// The evidence for a TV result at `nodes` and at the edges that start there, with the nodes that do not balance.
    pub fn certify_values(
        &self,
        value: impl Fn(u32) -> f64 + Sync,
        range: (f64, f64),
        nodes: Range<u32>,
    ) -> (Evidence, Vec<u32>) {
        let Certificate { evidence, faults } =
            certificate::of_values(&self.problem(), None, &value, range, nodes);
        (evidence, faults)
    }

    /// The evidence for a set at `nodes` and at the edges that start there.
    pub fn certify_set(&self, is_inside: impl Fn(u32) -> bool + Sync, nodes: Range<u32>) -> Evidence {
        certificate::of_set(&self.problem(), None, &|node| f64::from(is_inside(node)), nodes).evidence
    }
}

/// The exact finish of a TV problem on a graph at λ = 1, from no flow. Returns the value of each node and the flow
/// on each edge. Weightless nodes get values within `range`.
pub fn finish_graph(
    graph: &Adjacency,
    signal: Signal<'_>,
    range: (f64, f64),
    control: &Control<'_>,
) -> (Vec<f64>, Vec<f64>) {
    let flows: Vec<AtomicU64> = defaults(graph.flow_count());
    let problem = Problem { topology: graph, signal, lambda: 1.0, flows: &flows };
    (finish::denoise(&problem, None, range, control).result, into_values(flows))
}

/// The lattice of a grid with at most [`Lattice::MAX_DIRECTIONS`] axes.
pub(crate) fn lattice(grid: &Grid) -> Lattice<'_> {
    match grid.layout() {
        Layout::Lattice(lattice) => lattice,
        Layout::Adjacency(_) => panic!("the grid has too many axes for a lattice"),
    }
}
