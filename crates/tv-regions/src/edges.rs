use std::borrow::Cow;

use sfm_core::{Error, SetFunction, validate};
use sfm_maxflow::{Cut, Graph, Grid, Hypergraph};

/// The cut that the regions are added to.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Edges<'a> {
    /// There are only the regions.
    None,
    /// A grid's.
    Grid(&'a Grid),
    /// A graph's, directed or not.
    Graph(&'a Graph),
    /// A hypergraph's.
    Hypergraph(&'a Hypergraph),
}

impl<'a> From<&'a Grid> for Edges<'a> {
    fn from(grid: &'a Grid) -> Self {
        Self::Grid(grid)
    }
}

impl<'a> From<&'a Graph> for Edges<'a> {
    fn from(graph: &'a Graph) -> Self {
        Self::Graph(graph)
    }
}

impl<'a> From<&'a Hypergraph> for Edges<'a> {
    fn from(hypergraph: &'a Hypergraph) -> Self {
        Self::Hypergraph(hypergraph)
    }
}

impl Edges<'_> {
    /// Calls `solve` with a cut whose first `size` nodes are the elements. Any others are auxiliary.
    pub(crate) fn with_cut<R>(
        self,
        size: usize,
        solve: impl FnOnce(&dyn Cut) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let fits = |found: usize| validate::length("elements of the cut", size, found);
        match self {
            Self::None => solve(&Graph::undirected(size, [])?),
            Self::Grid(grid) => fits(grid.size()).and_then(|()| solve(grid)),
            Self::Graph(graph) => fits(graph.size()).and_then(|()| solve(graph)),
            Self::Hypergraph(hypergraph) => {
                fits(hypergraph.size()).and_then(|()| solve(hypergraph.gadgets()))
            }
        }
    }
}

/// `values`, with zeros for the auxiliary nodes.
pub(crate) fn padded(values: &[f64], size: usize) -> Cow<'_, [f64]> {
    let mut padded = Cow::Borrowed(values);
    if size > values.len() {
        padded.to_mut().resize(size, 0.0);
    }
    padded
}
