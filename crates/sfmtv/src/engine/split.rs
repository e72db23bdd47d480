//! F as the sum F₁ + F₂ + … that the decomposable methods work on.
//!
//! | F | F₁ | F₂ |
//! | --- | --- | --- |
//! | a grid | its rows, or frames | the chains along the first axis |
//! | a graph | the edges that close cycles | a spanning forest |
//! | arcs, or a hypergraph | the first half | the second half |
//! | several terms | the edges | the hyperedges, then the regions, then the user's own |

use std::sync::Arc;

use sfm_chain::Forest;
use sfm_core::Error;
use sfm_core::support::DisjointSets;
use sfm_maxflow::{CutOracle, Graph, Grid, Hypergraph};
use tv_decomp::{Solver, Summand};

use super::Memory;
use super::oracle::edge_oracle;
use crate::penalty::{Edges, Terms, chain};
use crate::{Inner, Method, Settings};

/// What a solver is built from, besides F.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Recipe {
    method: Method,
    inner: Inner,
    cold: bool,
}

impl Recipe {
    pub(super) const FASTEST: Self = Self { method: Method::Auto, inner: Inner::Qp, cold: false };

    fn settings(self, terms: &Terms) -> tv_decomp::Settings {
        let mut settings = tv_decomp::Settings::default();
        settings.method = match self.method {
            Method::Ap => tv_decomp::Method::Ap,
            Method::Aar => tv_decomp::Method::Aar,
            Method::Dap => tv_decomp::Method::Dap,
            Method::SgdP => tv_decomp::Method::SgdP,
            _ => tv_decomp::Method::Active,
        };
        settings.inner = match self.inner {
            Inner::Qp => tv_decomp::Inner::Qp,
            Inner::Dykstra => tv_decomp::Inner::Dykstra,
        };
        settings.cold = self.cold;
        // Frames have no direct projection, so a volume's chains can use theirs without changing the count of calls.
        let has_frames = matches!(&terms.edges, Edges::Grid(grid) if grid.shape().len() > 2);
        settings.direct_projections = self.method == Method::Auto || has_frames;
        settings
    }
}

impl From<&Settings<'_>> for Recipe {
    fn from(&Settings { method, inner, cold, .. }: &Settings<'_>) -> Self {
        Self { method, inner, cold }
    }
}

/// Lends `work` the solver for `terms`.
pub(super) fn solve<T>(
    terms: &Arc<Terms>,
    recipe: Recipe,
    memory: &mut Memory,
    work: impl FnOnce(&mut Solver<'static>) -> Result<T, Error>,
) -> Result<T, Error> {
    memory.solver.with(terms, recipe, || Solver::new(summands(terms)?, recipe.settings(terms)), work)
}

fn summands(terms: &Terms) -> Result<Vec<Summand<'static>>, Error> {
    let alone = terms.has_only_edges();
    let mut summands = match &terms.edges {
        Edges::None if !alone => Vec::new(),
        _ if !alone && !terms.has_links() => Vec::new(),
        Edges::Grid(grid) if alone => frames_and_chains(grid)?,
        Edges::Graph { directed: false, .. } if alone => cycles_and_forest(terms)?,
        Edges::Graph { directed: true, .. } if alone => halves(&terms.edge_list(), |arcs| {
            Ok(Summand::whole(CutOracle::new(Graph::directed(terms.size, arcs.to_vec())?)))
        })?,
        _ => vec![Summand::whole(edge_oracle(terms)?)],
    };
    if let Some(hyperedges) = &terms.hyperedges {
        if summands.is_empty() && terms.regions.is_none() && terms.own.is_empty() {
            return halves(&terms.hyperedge_list(), |sets| {
                Ok(Summand::whole(Hypergraph::new(terms.size, sets.to_vec())?))
            });
        }
        summands.push(Summand::whole(Hypergraph::clone(hyperedges)));
    }
    if let Some(regions) = &terms.regions {
        let mut summand = Summand::new(terms.size);
        for members in regions.function.members().filter(|members| members.len() > 1) {
            summand.push(
                members.iter().map(|&i| i as usize),
                sfm_concave::Regions::from_labels(&vec![0; members.len()], regions.weight)?,
            )?;
        }
        summands.push(summand);
    }
    // A term goes to the first summand that has none of its members. Each element notes the first 64 as bits.
    let (first, mut depths) = (summands.len(), vec![0; if terms.own.is_empty() { 0 } else { terms.size }]);
    for term in &terms.own {
        let members = || term.members.iter().map(|&i| i as usize);
        let taken = members().fold(0_u64, |taken, i| taken | depths[i]);
        let depth =
            if taken == u64::MAX { (summands.len() - first).max(64) } else { taken.trailing_ones() as usize };
        if first + depth == summands.len() {
            summands.push(Summand::new(terms.size));
        }
        members().for_each(|i| depths[i] |= 1_u64.unbounded_shl(depth as u32));
        summands[first + depth].push(members(), term.oracle()?)?;
    }
    Ok(summands)
}

fn halves<T, S>(items: &[T], summand: impl Fn(&[T]) -> Result<S, Error>) -> Result<Vec<S>, Error> {
    let (first, second) = items.split_at(items.len().div_ceil(2));
    Ok(vec![summand(first)?, summand(second)?])
}

/// The weight that all of these edges have, if they have the same.
fn uniform(weights: &[f64]) -> Option<f64> {
    weights.first().copied().filter(|first| weights.iter().all(|weight| weight == first))
}

fn frames_and_chains(grid: &Grid) -> Result<Vec<Summand<'static>>, Error> {
    let (depth, frame_shape) = (grid.shape()[0], &grid.shape()[1..]);
    let area: usize = frame_shape.iter().product();
    let weights: Vec<Vec<f64>> = (0..grid.shape().len()).map(|axis| grid.weights(axis).collect()).collect();
    let line = |len, weights: &[f64]| match uniform(weights) {
        Some(weight) => chain(len, None)?.with_weight(weight),
        None => chain(len, Some(weights)),
    };

    let mut chains = Summand::new(depth * area);
    for first in 0..area {
        let along: Vec<f64> = weights[0][first..].iter().step_by(area).copied().collect();
        chains.push((0..depth).map(|frame| first + frame * area), line(depth, &along)?)?;
    }
    if grid.offsets().len() > weights.len() {
        // Diagonals join the frames, which are then one cut.
        let mut axis_weights: Vec<f64> =
            grid.offsets().take(weights.len()).map(|(_, weight)| weight).collect();
        axis_weights[0] = 0.0;
        return Ok(vec![
            Summand::whole(CutOracle::new(grid.clone().with_axis_weights(&axis_weights)?)),
            chains,
        ]);
    }

    let mut frames = Summand::new(depth * area);
    for frame in 0..depth {
        let elements = frame * area..(frame + 1) * area;
        let inside: Vec<&[f64]> =
            weights[1..].iter().map(|all| &all[frame * (all.len() / depth)..][..all.len() / depth]).collect();
        if let [row] = inside[..] {
            frames.push(elements, line(area, row)?)?;
            continue;
        }
        let axis_weights: Vec<f64> = inside.iter().map(|weights| uniform(weights).unwrap_or(1.0)).collect();
        let mut cut = Grid::new(frame_shape)?.with_axis_weights(&axis_weights)?;
        for (axis, weights) in inside.iter().enumerate().filter(|(_, weights)| uniform(weights).is_none()) {
            cut = cut.with_edge_weights(axis, weights)?;
        }
        frames.push(elements, CutOracle::new(cut))?;
    }
    Ok(vec![frames, chains])
}

fn cycles_and_forest(terms: &Terms) -> Result<Vec<Summand<'static>>, Error> {
    let mut trees = DisjointSets::new(terms.size);
    let (forest, rest): (Vec<_>, Vec<_>) =
        terms.edge_list().into_iter().partition(|&(i, j, _)| trees.join(i as u32, j as u32).is_some());
    let mut summands = Vec::new();
    if !rest.is_empty() {
        summands.push(Summand::whole(CutOracle::new(Graph::undirected(terms.size, rest)?)));
    }
    summands.push(Summand::whole(Forest::new(terms.size, forest)?));
    Ok(summands)
}
