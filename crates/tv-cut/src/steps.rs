//! The steps of a solve one by one, for `tv-mpi`. This is not part of the stable API.
//!
//! A grid's flows lie node by node, one for each axis that has edges. A flow left on an edge that the grid
//! has lost through `Grid::without` still counts in its ends' outflow, and no step changes it. That is how
//! a slab holds the flows at its borders fixed.

use std::ops::Range;
use std::sync::atomic::AtomicU64;

use sfm_core::{Control, Side, Signal};
use sfm_flow::{Adjacency, Lattice, Layout, Topology, defaults};
use sfm_maxflow::{Cut, Grid};

use crate::certificate::{self, Certificate};
use crate::denoise::Problem;
use crate::finish;
pub use crate::finish::Stepwise;
pub use crate::start::Neighbours;
use crate::start::{self, Goal, Start};

/// A grid with data, and the flows that the steps work on.
#[derive(Clone, Copy)]
pub struct Steps<'a> {
    /// The grid.
    pub lattice: Lattice<'a>,
    /// The data.
    pub signal: Signal<'a>,
    /// What the weights are multiplied by.
    pub lambda: f64,
    /// Within the capacities.
    pub flows: &'a [AtomicU64],
}

/// A certificate summed over all slabs.
#[derive(Debug, Clone, Copy)]
pub struct Proof {
    /// The objective at the result.
    pub objective: f64,
    /// A bound on objective − optimum.
    pub gap: f64,
    /// Whether the gap is no more than rounding.
    pub is_exact: bool,
}

/// What the start is to find.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Wanted {
    /// The TV solution.
    Values,
    /// A minimum cut.
    Set,
}

impl<'a> Steps<'a> {
    fn problem(&self) -> Problem<'_, Lattice<'a>> {
        Problem { topology: &self.lattice, signal: self.signal, lambda: self.lambda, flows: self.flows }
    }

    /// The first-order start, on a slab if its own slices and a sample of the whole grid's data are given.
    /// Returns whether the flows may already meet the control's tolerance.
    pub fn start(
        &self,
        slab: Option<(Range<usize>, Signal<'_>, &dyn Neighbours)>,
        wanted: Wanted,
        is_warm: bool,
        control: &Control<'_>,
    ) -> bool {
        let goal = match wanted {
            Wanted::Values => Goal::Values { tolerance: control.tolerance() },
            Wanted::Set => Goal::Signs,
        };
        match slab {
            Some((own, sample, neighbours)) => {
                start::on_slab(&self.problem(), (own, sample), neighbours, (is_warm, goal), control)
            }
            None => Lattice::start(&self.problem(), is_warm, goal, control).may_be_enough,
        }
    }

    /// The exact finish of the TV problem, with its rounds after the first left to `drive`.
    pub fn finish_values<R>(
        &self,
        control: &Control<'_>,
        drive: impl FnOnce(&mut Stepwise<'_>) -> R,
    ) -> (R, Vec<f64>) {
        finish::stepwise(&self.problem(), control, drive)
    }

    /// Rounds the unsaturated flows to multiples of `quantum`.
    pub fn quantize(&self, quantum: f64) {
        finish::quantize(&self.problem(), quantum);
    }

    /// Makes the flows a maximum flow.
    pub fn finish_set(&self, quantum: f64, control: &Control<'_>) {
        finish::minimize(&self.problem(), quantum, Side::Smallest, control);
    }

    /// Certifies `w`. This slab's share is `nodes` and the edges that start there.
    pub fn certify_values(
        &self,
        w: &[f64],
        range: (f64, f64),
        nodes: Range<u32>,
        all: &dyn Neighbours,
    ) -> Proof {
        Proof::of(certificate::of_values(&self.problem(), |node| w[node as usize], range, nodes), all)
    }

    /// Certifies `set`, in the same way.
    pub fn certify_set(&self, set: &[bool], nodes: Range<u32>, all: &dyn Neighbours) -> Proof {
        Proof::of(certificate::of_set(&self.problem(), |node| set[node as usize], nodes), all)
    }
}

impl Proof {
    fn of(share: Certificate, all: &dyn Neighbours) -> Self {
        let mut terms = share.evidence.to_sums();
        all.add_up(&mut terms);
        let evidence = sfm_core::verdict::Evidence::from_sums(terms);
        Self { objective: evidence.objective(), gap: evidence.gap(), is_exact: evidence.is_proof() }
    }
}

/// The exact finish on a graph at λ = 1, from no flow. Returns the flow on each edge.
pub fn finish_graph(
    graph: &Adjacency<f64>,
    signal: Signal<'_>,
    wanted: Wanted,
    control: &Control<'_>,
) -> Vec<f64> {
    let flows: Vec<AtomicU64> = defaults(graph.flow_count());
    let problem = Problem { topology: graph, signal, lambda: 1.0, flows: &flows };
    match wanted {
        Wanted::Values => drop(finish::denoise(&problem, certificate::data_range(signal), control)),
        Wanted::Set => drop(finish::minimize(&problem, f64::MIN_POSITIVE, Side::Smallest, control)),
    }
    crate::parallel::into_values(flows)
}

/// The lattice of a grid with at most [`Lattice::MAX_DIRECTIONS`] axes.
pub fn lattice(grid: &Grid) -> Lattice<'_> {
    match grid.layout() {
        Layout::Lattice(lattice) => lattice,
        Layout::Adjacency(_) => panic!("the grid has too many axes for a lattice"),
    }
}
