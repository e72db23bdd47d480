//! From the user's description of F to its terms.

use std::hash::Hash;
use std::sync::Arc;

use sfm_core::{Error, SetFunction, validate};
use sfm_maxflow::Grid;

use super::stencil::{Stencil, with_diagonal, with_diagonals_like_axes};
use super::terms::{Edges, Regions, Terms};
use super::{Layout, Penalty, Series, Term, numbered};
use crate::{Graph, Hypergraph};

/// The parts of a [`Penalty`], in any order. [`build`](Self::build) checks them.
///
/// With a channel axis, an input that has a value for each axis or element may include that axis or
/// leave it out. Graphs and hypergraphs are on the elements of one channel.
///
/// ```
/// use sfmtv::{Denoise, Penalty};
///
/// let penalty = Penalty::builder(&[3]).edge_weights(&[&[3.0, 0.5]]).build()?;
/// assert_eq!(Denoise::new(&[0.0, 1.0, 9.0], &penalty).solve(1.0)?.values, [0.75, 0.75, 8.5]);
/// # Ok::<(), sfmtv::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct PenaltyBuilder<'a> {
    shape: Vec<usize>,
    channel_axis: Option<usize>,
    neighbours: Option<usize>,
    axis_weights: Option<Vec<f64>>,
    edge_weights: Option<Vec<&'a [f64]>>,
    graph: Option<Graph>,
    hypergraph: Option<Hypergraph>,
    regions: Option<(Vec<usize>, f64)>,
    terms: Vec<Term>,
    series: bool,
    groups: Option<Vec<usize>>,
}

/// One axis of a channel's grid.
struct Axis<'a> {
    len: usize,
    weight: f64,
    edges: Option<EdgeWeights<'a>>,
}

/// One diagonal of a channel's grid.
struct Diagonal<'a> {
    steps: Vec<isize>,
    edges: Option<EdgeWeights<'a>>,
}

/// The weights of the edges along one offset, and where they keep their channels.
type EdgeWeights<'a> = (&'a [f64], Layout);

impl<'a> PenaltyBuilder<'a> {
    pub(super) fn new(shape: &[usize]) -> Self {
        Self { shape: shape.to_vec(), ..Self::default() }
    }

    /// This axis holds channels, which are solved separately. Their objectives add up.
    pub fn channel_axis(self, axis: usize) -> Self {
        Self { channel_axis: Some(axis), ..self }
    }

    /// How many neighbours an element has: 4 or 8 on a picture, and 6, 18 or 26 on a volume. Default: two along
    /// each axis.
    ///
    /// An edge weighs c / its length, with c such that a flat boundary across an axis costs 1 per element. A
    /// step along an axis of weight a has the length 1/a.
    ///
    /// ```
    /// use sfmtv::{Cut, Penalty};
    ///
    /// // The corner of a square has two edges of length 1 and one of length √2, and c is 1/(1 + √2).
    /// let penalty = Penalty::builder(&[2, 2]).neighbours(8).build()?;
    /// let cost = Cut::new(&[9.0, -9.0, -9.0, -9.0], &penalty).solve(1.0)?.report.objective + 9.0;
    /// assert!((cost - (2.0 + 0.5_f64.sqrt()) / (1.0 + 2_f64.sqrt())).abs() < 1e-14);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn neighbours(self, count: usize) -> Self {
        Self { neighbours: Some(count), ..self }
    }

    /// The weight of the edges along each axis. Zero switches an axis off. Default: 1.
    pub fn axis_weights(self, weights: &[f64]) -> Self {
        Self { axis_weights: Some(weights.to_vec()), ..self }
    }

    /// The weight of each edge: an array for each axis, one shorter along that axis. They multiply the
    /// axis weights. An infinite weight makes its ends equal.
    ///
    /// An array for each diagonal of [`Penalty::offsets`] may follow, one shorter along each axis that it
    /// crosses. Without those, a diagonal's step along an axis counts as the weakest edge along that axis in the
    /// square or cube that it spans.
    pub fn edge_weights(self, weights: &[&'a [f64]]) -> Self {
        Self { edge_weights: Some(weights.to_vec()), ..self }
    }

    /// These edges instead of the grid's.
    pub fn graph(self, graph: Graph) -> Self {
        Self { graph: Some(graph), ..self }
    }

    /// These hyperedges instead of the grid's edges. With a graph, the two add up.
    pub fn hypergraph(self, hypergraph: Hypergraph) -> Self {
        Self { hypergraph: Some(hypergraph), ..self }
    }

    /// Adds `weight`·|A ∩ R|·|R ∖ A| to F for each region R, the elements that share a label.
    pub fn regions<L: Copy + Eq + Hash>(self, labels: &[L], weight: f64) -> Self {
        Self { regions: Some((numbered(labels), weight)), ..self }
    }

    /// Adds a term of your own to F, in each channel.
    pub fn term(mut self, term: Term) -> Self {
        self.terms.push(term);
        self
    }

    /// The values are a series: a missing one is left out and its neighbours are joined, by the least
    /// weight of the edges between them. Otherwise a missing value has no edges. With a graph or a
    /// hypergraph this has no effect.
    pub fn series(self) -> Self {
        Self { series: true, ..self }
    }

    /// Removes the edges between elements whose labels differ, so that each run of a series is fitted
    /// by itself.
    pub fn by<L: Copy + Eq + Hash>(self, labels: &[L]) -> Self {
        Self { groups: Some(numbered(labels)), ..self }
    }

    /// Checks the parts and puts them together.
    pub fn build(mut self) -> Result<Penalty, Error> {
        let layout = Layout::new(&self.shape, self.channel_axis)?;
        validate::size("number of elements", layout.size)?;
        if let Some((labels, weight)) = &self.regions {
            layout.check_shared("regions", labels.len())?;
            validate::factor("region weight", *weight)?;
        }
        if let Some(groups) = &self.groups {
            validate::length("groups", layout.size, groups.len())?;
            if self.hypergraph.is_some() || self.regions.is_some() {
                return Err(Error::invalid("groups", "cannot be combined with a hypergraph or regions"));
            }
        }
        let on_grid = self.graph.is_none() && self.hypergraph.is_none();
        if !on_grid {
            self.check_graphs(layout)?;
        }
        let stencil = Stencil::new(&self.shape, self.channel_axis, self.neighbours)?;
        let diagonals = self.diagonals(&stencil)?;
        let axes = if on_grid { self.axes(stencil.share)? } else { Vec::new() };
        let is_series = self.series && on_grid;
        if is_series && axes.len() > 1 {
            return Err(Error::invalid("series", format!("must have one axis, but has {}", axes.len())));
        }

        let arrays =
            axes.iter().map(|axis| axis.edges).chain(diagonals.iter().map(|diagonal| diagonal.edges));
        let edges_differ = arrays.flatten().any(|(a, layout)| a.len() != layout.size);
        let labels_differ = self.regions.as_ref().is_some_and(|(labels, _)| labels.len() != layout.size);
        let distinct = if edges_differ || labels_differ { layout.channels } else { 1 };
        let graph = self.graph.take().map(Edges::graph).transpose()?;
        let hyperedges = self.hypergraph.take().map(Arc::new);
        let own = self.terms.iter().enumerate().map(|(index, term)| term.placed(index, layout.size));
        let mut own = own.collect::<Result<Vec<_>, _>>()?;
        own.retain(|term| !term.members.is_empty());
        let mut uncut = Vec::with_capacity(distinct);
        for channel in 0..distinct {
            let edges = match &graph {
                Some(edges) => edges.clone(),
                None => grid_edges(&axes, &diagonals, channel)?,
            };
            let regions = self
                .regions
                .as_ref()
                .filter(|(_, weight)| *weight > 0.0)
                .map(|(labels, weight)| Regions::new(&layout.gather(labels, channel), *weight));
            let regions = regions.transpose()?;
            uncut.push(Arc::new(Terms {
                size: layout.size,
                edges,
                hyperedges: hyperedges.clone(),
                regions,
                own: own.clone(),
            }));
        }
        let terms = match &self.groups {
            Some(groups) => {
                uncut.iter().map(|terms| terms.within(groups).map(Arc::new)).collect::<Result<_, _>>()?
            }
            None => uncut.clone(),
        };
        Ok(Penalty {
            layout,
            terms,
            series: is_series.then(|| Arc::new(Series { uncut, groups: self.groups })),
            stencil: on_grid.then(|| Arc::new(stencil)),
        })
    }

    /// Only the grid that the neighbours, the axis weights and the edge weights describe, for a crate that takes a
    /// [`Grid`]. It is that of the first channel, and has no axes of length 1.
    ///
    /// ```
    /// let grid = sfmtv::Penalty::builder(&[4, 1, 5]).neighbours(8).build_grid()?;
    /// assert_eq!((grid.shape(), grid.offsets().len()), (&[4, 5][..], 4));
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    #[doc(hidden)]
    pub fn build_grid(mut self) -> Result<Grid, Error> {
        if Layout::new(&self.shape, self.channel_axis)?.size == 0 {
            return Grid::new(&[0]);
        }
        let stencil = Stencil::new(&self.shape, self.channel_axis, self.neighbours)?;
        let diagonals = self.diagonals(&stencil)?;
        weighted_grid(&self.axes(stencil.share)?, &diagonals, 0)
    }

    fn check_graphs(&self, layout: Layout) -> Result<(), Error> {
        if self.neighbours.is_some() || self.axis_weights.is_some() || self.edge_weights.is_some() {
            let reason = "belong to a grid, and cannot be combined with a graph or a hypergraph";
            return Err(Error::invalid("neighbours, axis and edge weights", reason));
        }
        let sizes = [self.graph.as_ref().map(Graph::size), self.hypergraph.as_ref().map(Hypergraph::size)];
        match sizes.into_iter().flatten().find(|&nodes| nodes != layout.size) {
            Some(nodes) => Err(Error::invalid(
                "graph",
                format!("has {nodes} nodes, but there are {} values", layout.size),
            )),
            None => Ok(()),
        }
    }

    /// The diagonals that have edges. Their arrays of weights, if there are any, leave the list.
    fn diagonals(&mut self, stencil: &Stencil) -> Result<Vec<Diagonal<'a>>, Error> {
        let arrays = match &mut self.edge_weights {
            Some(arrays) if arrays.len() > self.shape.len() => {
                arrays.split_off(arrays.len().saturating_sub(stencil.diagonals.len()))
            }
            _ => Vec::new(),
        };
        let is_long = |axis: &usize| self.shape[*axis] > 1 && Some(*axis) != self.channel_axis;
        let mut diagonals = Vec::new();
        for (index, steps) in stencil.diagonals.iter().enumerate() {
            let edges = arrays.get(index).map(|weights| self.checked_edges(weights, steps)).transpose()?;
            if (0..steps.len()).all(|axis| steps[axis] == 0 || is_long(&axis)) {
                let steps = (0..steps.len()).filter(is_long).map(|axis| steps[axis]).collect();
                diagonals.push(Diagonal { steps, edges });
            }
        }
        Ok(diagonals)
    }

    fn checked_edges(&self, weights: &'a [f64], steps: &[isize]) -> Result<EdgeWeights<'a>, Error> {
        let shorter = self.shape.iter().zip(steps).map(|(len, step)| len.saturating_sub(step.unsigned_abs()));
        let layout = Layout::new(&shorter.collect::<Vec<_>>(), self.channel_axis)?;
        layout.check_shared("edge weights", weights.len())?;
        validate::capacities("edge weights", weights)?;
        Ok((weights, layout))
    }

    /// The axes that have edges, with their weights times `share`.
    fn axes(&self, share: f64) -> Result<Vec<Axis<'a>>, Error> {
        let spatial: Vec<usize> =
            (0..self.shape.len()).filter(|&axis| Some(axis) != self.channel_axis).collect();
        // Which entry of a list belongs to each spatial axis, whether or not the list has the channel axis.
        let entry = |what, entries: usize, position: usize| match entries {
            entries if entries == self.shape.len() => Ok(spatial[position]),
            entries => validate::length(what, spatial.len(), entries).map(|()| position),
        };
        let mut axes = Vec::new();
        for (position, &axis) in spatial.iter().enumerate() {
            let mut found = Axis { len: self.shape[axis], weight: share, edges: None };
            if let Some(weights) = &self.axis_weights {
                found.weight *= weights[entry("axis weights", weights.len(), position)?];
                validate::weights("axis weights", weights)?;
            }
            if let Some(arrays) = &self.edge_weights {
                let weights =
                    arrays[entry("edge weights (one array for each axis)", arrays.len(), position)?];
                let steps: Vec<_> = (0..self.shape.len()).map(|other| isize::from(other == axis)).collect();
                found.edges = Some(self.checked_edges(weights, &steps)?);
            }
            axes.push(found);
        }
        axes.retain(|axis| axis.len > 1 && !self.shape.contains(&0));
        Ok(axes)
    }
}

fn grid_edges(axes: &[Axis<'_>], diagonals: &[Diagonal<'_>], channel: usize) -> Result<Edges, Error> {
    let edge_weights =
        |axis: &Axis<'_>| axis.edges.map(|(weights, layout)| layout.gather(weights, channel).into_owned());
    if axes.iter().all(|axis| axis.weight == 0.0) {
        return Ok(Edges::None);
    }
    match axes {
        [only] if only.weight == 1.0 => Ok(Edges::Chain(edge_weights(only).map(Arc::from))),
        // Rows that are independent are one long chain with gaps, which has a direct solver.
        [before @ .., last] if before.iter().all(|axis| axis.weight == 0.0) => {
            let rows: usize = before.iter().map(|axis| axis.len).product();
            let given = edge_weights(last).unwrap_or_else(|| vec![1.0; rows * (last.len - 1)]);
            let with_gaps =
                given.chunks(last.len - 1).flat_map(|row| row.iter().map(|a| a * last.weight).chain([0.0]));
            Ok(Edges::Chain(Some(with_gaps.take(rows * last.len - 1).collect())))
        }
        _ => Ok(Edges::Grid(Arc::new(weighted_grid(axes, diagonals, channel)?))),
    }
}

fn weighted_grid(axes: &[Axis<'_>], diagonals: &[Diagonal<'_>], channel: usize) -> Result<Grid, Error> {
    let (shape, weights): (Vec<_>, Vec<_>) = axes.iter().map(|axis| (axis.len, axis.weight)).unzip();
    let mut grid = Grid::new(&shape)?.with_axis_weights(&weights)?;
    for (index, axis) in axes.iter().enumerate().filter(|(_, axis)| axis.weight > 0.0) {
        if let Some((weights, layout)) = axis.edges {
            grid = grid.with_edge_weights(index, &layout.gather(weights, channel))?;
        }
    }
    for (index, diagonal) in (axes.len()..).zip(diagonals) {
        grid = with_diagonal(grid, &diagonal.steps)?;
        if let Some((weights, layout)) = diagonal.edges {
            grid = grid.with_edge_weights(index, &layout.gather(weights, channel))?;
        }
    }
    if axes.iter().any(|axis| axis.edges.is_some())
        && diagonals.iter().all(|diagonal| diagonal.edges.is_none())
    {
        grid = with_diagonals_like_axes(grid)?;
    }
    Ok(grid)
}
