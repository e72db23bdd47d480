//! The fastest exact way for each kind of sum.
//!
//! | terms | solver |
//! | --- | --- |
//! | a chain | `sfm-chain`'s direct method |
//! | a grid, a graph or a hypergraph | `tv-cut` |
//! | one of those and regions | `tv-regions` |
//! | a graph and a hypergraph | the same, with each edge as a hyperedge |
//! | arcs and a hypergraph | `tv-decomp`'s ACTIVE |
//! | any of those and the user's own | the same without those, then ACTIVE in a [`window`] around them |

use std::borrow::Cow;
use std::sync::Arc;

use sfm_core::{Control, Error, SetSolution, Side, Signal, Solution};
use sfm_maxflow::{Graph, Grid, Hypergraph};

use super::flows::Dual;
use super::{Memory, split, window};
use crate::penalty::{Edges, Terms};

/// A sum's edges and hyperedges, as one function that has a max-flow solver.
enum Cut<'a> {
    Grid(Cow<'a, Grid>),
    Graph(&'a Graph),
    Hypergraph(Cow<'a, Hypergraph>),
}

impl<'a> Cut<'a> {
    fn of(terms: &'a Terms) -> Result<Option<Self>, Error> {
        let line = || Grid::new(&[terms.size]);
        Ok(Some(match (&terms.edges, &terms.hyperedges) {
            (Edges::None, None) => Self::Grid(Cow::Owned(line()?.with_axis_weights(&[0.0])?)),
            (Edges::Chain(None), None) => Self::Grid(Cow::Owned(line()?)),
            (Edges::Chain(Some(weights)), None) => {
                Self::Grid(Cow::Owned(line()?.with_edge_weights(0, weights)?))
            }
            (Edges::Grid(grid), None) => Self::Grid(Cow::Borrowed(grid)),
            (Edges::Graph { cut, .. }, None) => Self::Graph(cut),
            (Edges::None, Some(hyperedges)) => Self::Hypergraph(Cow::Borrowed(hyperedges)),
            (edges, Some(_)) if edges.is_directed() => return Ok(None),
            (_, Some(_)) => {
                let pairs = terms.edge_list().into_iter().map(|(i, j, weight)| (vec![i, j], weight));
                Self::Hypergraph(Cow::Owned(Hypergraph::new(
                    terms.size,
                    pairs.chain(terms.hyperedge_list()),
                )?))
            }
        }))
    }

    fn edges(&self) -> tv_regions::Edges<'_> {
        match self {
            Self::Grid(grid) => tv_regions::Edges::Grid(grid),
            Self::Graph(graph) => tv_regions::Edges::Graph(graph),
            Self::Hypergraph(hypergraph) => tv_regions::Edges::Hypergraph(hypergraph),
        }
    }
}

pub(super) fn denoise(
    terms: &Arc<Terms>,
    signal: Signal<'_>,
    lambda: f64,
    memory: &mut Memory,
    control: Control<'_>,
) -> Result<Solution, Error> {
    if let Some(weights) = terms.lone_chain() {
        return sfm_chain::denoise(signal, weights, lambda, control);
    } else if !terms.own.is_empty() {
        return window::denoise(terms, signal, lambda, memory, control);
    }
    memory.dual = terms.has_only_edges().then(|| Dual::Solver(Arc::clone(terms)));
    let flows = &mut memory.flows;
    match (Cut::of(terms)?, &terms.regions) {
        (Some(Cut::Grid(grid)), None) => tv_cut::denoise(&*grid, signal, lambda, flows, control),
        (Some(Cut::Graph(graph)), None) => tv_cut::denoise(graph, signal, lambda, flows, control),
        (Some(Cut::Hypergraph(cut)), None) => {
            tv_cut::denoise_hypergraph(&cut, signal, lambda, flows, control)
        }
        (Some(cut), Some(regions)) => {
            tv_regions::denoise(cut.edges(), &regions.function, signal, lambda, &mut memory.regions, control)
        }
        (None, _) => split::solve(terms, split::Recipe::FASTEST, memory, |solver| {
            solver.denoise(signal, lambda, control)
        }),
    }
}

pub(super) fn minimize(
    terms: &Arc<Terms>,
    u: &[f64],
    lambda: f64,
    side: Side,
    memory: &mut Memory,
    control: Control<'_>,
) -> Result<SetSolution, Error> {
    if let Some(weights) = terms.lone_chain() {
        return sfm_chain::minimize(u, weights, lambda, side, control);
    } else if !terms.own.is_empty() {
        return window::minimize(terms, u, lambda, side, memory, control);
    }
    memory.dual = terms.has_only_edges().then(|| Dual::Solver(Arc::clone(terms)));
    let flows = &mut memory.flows;
    match (Cut::of(terms)?, &terms.regions) {
        (Some(Cut::Grid(grid)), None) => tv_cut::minimize(&*grid, u, lambda, side, flows, control),
        (Some(Cut::Graph(graph)), None) => tv_cut::minimize(graph, u, lambda, side, flows, control),
        (Some(Cut::Hypergraph(cut)), None) => {
            tv_cut::minimize_hypergraph(&cut, u, lambda, side, flows, control)
        }
        (Some(cut), Some(regions)) => tv_regions::minimize(
            cut.edges(),
            &regions.function,
            u,
            lambda,
            side,
            &mut memory.regions,
            control,
        ),
        (None, _) => split::solve(terms, split::Recipe::FASTEST, memory, |solver| {
            solver.minimize(u, lambda, Some(side), control)
        }),
    }
}
