//! One channel's F, as a sum of the kinds of function that have solvers.

use std::sync::Arc;

use sfm_chain::Chains;
use sfm_core::support::DisjointSets;
use sfm_core::{Error, Sum};
use sfm_maxflow::{Grid, Hypergraph};

use super::{Embedded, Placed};
use crate::graph::Edge;

/// F = edges + hyperedges + regions + the user's own terms. There are hyperedges only beside a graph or no edges at all.
#[derive(Debug, Clone)]
pub(crate) struct Terms {
    pub(crate) size: usize,
    pub(crate) edges: Edges,
    pub(crate) hyperedges: Option<Arc<Hypergraph>>,
    pub(crate) regions: Option<Regions>,
    pub(crate) own: Vec<Placed>,
}

#[derive(Debug, Clone)]
pub(crate) enum Edges {
    None,
    /// Each element is joined to the next, at these weights or at 1.
    Chain(Option<Arc<[f64]>>),
    /// It has at least two axes, and none of length 1.
    Grid(Arc<Grid>),
    Graph {
        cut: Arc<sfm_maxflow::Graph>,
        directed: bool,
    },
}

/// `weight`·Σ |A ∩ R|·|R ∖ A| over disjoint regions R.
#[derive(Debug, Clone)]
pub(crate) struct Regions {
    pub(crate) function: Arc<sfm_concave::Regions>,
    pub(crate) weight: f64,
}

impl Regions {
    /// `usize::MAX` marks an element in no region.
    pub(crate) fn new(labels: &[usize], weight: f64) -> Result<Self, Error> {
        Ok(Self { function: Arc::new(sfm_concave::Regions::from_labels(labels, weight)?), weight })
    }
}

impl Edges {
    pub(crate) fn graph(graph: crate::Graph) -> Result<Self, Error> {
        Self::listed(graph.size, graph.edges, graph.directed)
    }

    pub(crate) fn listed(size: usize, edges: Vec<Edge>, directed: bool) -> Result<Self, Error> {
        let cut = if directed {
            sfm_maxflow::Graph::directed(size, edges)
        } else {
            sfm_maxflow::Graph::undirected(size, edges)
        };
        Ok(Self::Graph { cut: Arc::new(cut?), directed })
    }

    /// These edges, in the form with the fastest solver that goes with the other terms.
    pub(crate) fn fitting(others: &Terms, edges: Vec<Edge>, directed: bool) -> Result<Self, Error> {
        if edges.is_empty() {
            return Ok(Self::None);
        } else if directed || others.hyperedges.is_some() || edges.iter().any(|&(i, j, _)| j != i + 1) {
            return Self::listed(others.size, edges, directed);
        }
        let mut weights = vec![0.0; others.size - 1];
        edges.into_iter().for_each(|(i, _, weight)| weights[i] += weight);
        Ok(Self::Chain(Some(weights.into())))
    }

    pub(crate) fn is_directed(&self) -> bool {
        matches!(self, Self::Graph { directed: true, .. })
    }
}

impl Terms {
    /// Visits each edge or arc of positive weight once.
    pub(crate) fn for_each_edge(&self, mut visit: impl FnMut(Edge)) {
        match &self.edges {
            Edges::None => {}
            Edges::Chain(weights) => {
                let edges = (1..self.size)
                    .map(|j| (j - 1, j, weights.as_ref().map_or(1.0, |weights| weights[j - 1])));
                edges.filter(|edge| edge.2 > 0.0).for_each(visit);
            }
            Edges::Grid(grid) => grid.edges().for_each(visit),
            Edges::Graph { cut, directed } => {
                cut.arcs().filter(|(i, j, _)| *directed || i < j).for_each(&mut visit)
            }
        }
    }

    pub(crate) fn edge_list(&self) -> Vec<Edge> {
        let mut edges = Vec::new();
        self.for_each_edge(|edge| edges.push(edge));
        edges
    }

    pub(crate) fn hyperedge_list(&self) -> Vec<(Vec<usize>, f64)> {
        let all = self.hyperedges.iter().flat_map(|hyperedges| hyperedges.hyperedges());
        all.map(|(members, weight)| (members.iter().map(|&i| i as usize).collect(), weight)).collect()
    }

    /// The terms of infinite weight as arcs, if there are any. They are all that is left of F at λ = 0.
    pub(crate) fn hard_constraints(&self) -> Result<Option<Self>, Error> {
        let (mut arcs, directions) = (Vec::new(), if self.edges.is_directed() { 1 } else { 2 });
        self.for_each_edge(|(i, j, weight)| {
            if weight.is_infinite() {
                arcs.extend(&[(i, j, weight), (j, i, weight)][..directions]);
            }
        });
        for (members, weight) in self.hyperedge_list().into_iter().filter(|(_, weight)| weight.is_infinite())
        {
            arcs.extend(members.array_windows().flat_map(|&[i, j]| [(i, j, weight), (j, i, weight)]));
        }
        if arcs.is_empty() {
            return Ok(None);
        }
        arcs.sort_unstable_by_key(|&(i, j, _)| (i, j));
        arcs.dedup();
        Ok(Some(Self {
            size: self.size,
            edges: Edges::listed(self.size, arcs, true)?,
            hyperedges: None,
            regions: None,
            own: Vec::new(),
        }))
    }

    /// The edge weights of the chain that is all of F, if there is one.
    pub(crate) fn lone_chain(&self) -> Option<Option<&[f64]>> {
        match (&self.edges, &self.regions) {
            (Edges::Chain(weights), None) if self.own.is_empty() => Some(weights.as_deref()),
            _ => None,
        }
    }

    /// Whether F is the cut of its edges and nothing more.
    pub(crate) fn has_only_edges(&self) -> bool {
        self.hyperedges.is_none() && self.regions.is_none() && self.own.is_empty()
    }

    /// Whether F has any term but the user's own.
    pub(crate) fn has_links(&self) -> bool {
        let has_edges = match &self.edges {
            Edges::None => false,
            Edges::Graph { cut, .. } => cut.arcs().next().is_some(),
            _ => true,
        };
        has_edges || self.hyperedges.is_some() || self.regions.is_some()
    }

    /// Visits the members of each hyperedge and region, with the most that it can add to one member's marginal.
    /// The user's terms follow, with zero for that.
    pub(crate) fn for_each_set(&self, mut visit: impl FnMut(&[u32], f64)) {
        if let Some(hyperedges) = &self.hyperedges {
            hyperedges
                .hyperedges()
                .filter(|(_, weight)| *weight > 0.0)
                .for_each(|(members, weight)| visit(members, weight));
        }
        if let Some(Regions { function, weight }) = &self.regions {
            function
                .members()
                .for_each(|members| visit(members, weight * members.len().saturating_sub(1) as f64));
        }
        self.own.iter().for_each(|term| visit(&term.members, 0.0));
    }

    /// F, for its values alone.
    pub(crate) fn function(&self) -> Result<Sum<'static>, Error> {
        let mut sum = match &self.edges {
            Edges::None => Sum::new(self.size),
            Edges::Chain(weights) => Sum::new(self.size).with(chain(self.size, weights.as_deref())?)?,
            Edges::Grid(grid) => Sum::new(self.size).with(Grid::clone(grid))?,
            Edges::Graph { cut, .. } => Sum::new(self.size).with(sfm_maxflow::Graph::clone(cut))?,
        };
        if let Some(hyperedges) = &self.hyperedges {
            sum = sum.with(Hypergraph::clone(hyperedges))?;
        }
        if let Some(regions) = &self.regions {
            sum = sum.with(sfm_concave::Regions::clone(&regions.function))?;
        }
        if self.own.is_empty() { Ok(sum) } else { sum.with(Embedded::new(self.size, &self.own)?) }
    }

    /// The same terms with the missing elements in none of them.
    pub(crate) fn without(&self, missing: &[bool]) -> Result<Self, Error> {
        let edges = match &self.edges {
            Edges::Grid(grid) => Edges::Grid(Arc::new(Grid::clone(grid).without(missing)?)),
            _ => self.edges_where(|i, j| !missing[i] && !missing[j])?,
        };
        let hyperedges = self.hyperedges.as_ref().map(|_| {
            let mut kept = self.hyperedge_list();
            kept.iter_mut().for_each(|(members, _)| members.retain(|&i| !missing[i]));
            Hypergraph::new(self.size, kept).map(Arc::new)
        });
        let regions = self.regions_on(self.size, |i| (!missing[i]).then_some(i))?;
        let own = self.own_on(|i| (!missing[i]).then_some(i));
        Ok(Self { size: self.size, edges, hyperedges: hyperedges.transpose()?, regions, own })
    }

    /// The terms on the elements `kept`, numbered in that order. Only edges may tie those to the others, and such
    /// edges are dropped.
    pub(crate) fn on(&self, kept: &[usize]) -> Result<Self, Error> {
        let mut places = vec![None; self.size];
        (0_u32..).zip(kept).for_each(|(place, &i)| places[i] = Some(place));
        let (place, mut edges) = (|i: usize| places[i].map(|place| place as usize), Vec::new());
        self.for_each_edge(|(i, j, weight)| {
            edges.extend(place(i).zip(place(j)).map(|(i, j)| (i, j, weight)))
        });
        let sets = self.sets_on(kept.len(), place)?;
        Ok(Self { edges: Edges::fitting(&sets, edges, self.edges.is_directed())?, ..sets })
    }

    /// The terms other than edges on `size` elements, where `place` says what becomes of each present one.
    pub(crate) fn sets_on(&self, size: usize, place: impl Fn(usize) -> Option<usize>) -> Result<Self, Error> {
        let mut sets = self.hyperedge_list();
        sets.iter_mut()
            .for_each(|(members, _)| *members = members.iter().filter_map(|&i| place(i)).collect());
        sets.retain(|(members, _)| members.len() > 1);
        let hyperedges = (!sets.is_empty()).then(|| Hypergraph::new(size, sets).map(Arc::new)).transpose()?;
        let regions = self.regions_on(size, &place)?;
        let regions = regions.filter(|regions| regions.function.members().any(|members| members.len() > 1));
        Ok(Self { size, edges: Edges::None, hyperedges, regions, own: self.own_on(place) })
    }

    /// The user's terms on the elements that have a `place`. The others are never in the set.
    fn own_on(&self, place: impl Fn(usize) -> Option<usize>) -> Vec<Placed> {
        self.own.iter().filter_map(|term| term.on(&place, |_| false)).collect()
    }

    /// The same terms without the edges between groups.
    pub(crate) fn within(&self, groups: &[usize]) -> Result<Self, Error> {
        Ok(Self { edges: self.edges_where(|i, j| groups[i] == groups[j])?, ..self.clone() })
    }

    /// A series' terms on the elements that are not missing, each joined to the next if that is of its group.
    pub(crate) fn joined(&self, missing: &[bool], groups: Option<&[usize]>) -> Result<Self, Error> {
        let kept: Vec<usize> = (0..self.size).filter(|&i| !missing[i]).collect();
        let edges = match &self.edges {
            Edges::Chain(weights) if weights.is_some() || groups.is_some() => {
                let weight = |&[i, j]: &[usize; 2]| match weights {
                    _ if groups.is_some_and(|groups| groups[i] != groups[j]) => 0.0,
                    Some(weights) => weights[i..j].iter().copied().fold(f64::INFINITY, f64::min),
                    None => 1.0,
                };
                Edges::Chain(Some(kept.array_windows().map(weight).collect()))
            }
            edges => edges.clone(),
        };
        let regions = self.regions_on(kept.len(), |i| kept.binary_search(&i).ok())?;
        Ok(Self {
            size: kept.len(),
            edges,
            hyperedges: None,
            regions,
            own: self.own_on(|i| kept.binary_search(&i).ok()),
        })
    }

    fn edges_where(&self, keep: impl Fn(usize, usize) -> bool) -> Result<Edges, Error> {
        Ok(match &self.edges {
            Edges::None => Edges::None,
            Edges::Chain(_) => {
                let mut weights = vec![0.0; self.size.saturating_sub(1)];
                self.for_each_edge(|(i, j, weight)| weights[i] = if keep(i, j) { weight } else { 0.0 });
                Edges::Chain(Some(weights.into()))
            }
            Edges::Grid(grid) => {
                let mut kept = Grid::new(grid.shape())?;
                for (index, (steps, _)) in grid.offsets().enumerate() {
                    let edges = grid.pairs(index).zip(grid.weights(index));
                    let weights: Vec<_> = edges.map(|((i, j), a)| if keep(i, j) { a } else { 0.0 }).collect();
                    if index >= steps.len() {
                        kept = kept.with_offset(steps, 1.0)?;
                    }
                    kept = kept.with_edge_weights(index, &weights)?;
                }
                Edges::Grid(Arc::new(kept))
            }
            Edges::Graph { directed, .. } => {
                let mut edges = self.edge_list();
                edges.retain(|&(i, j, _)| keep(i, j));
                Edges::listed(self.size, edges, *directed)?
            }
        })
    }

    /// The regions on `size` elements, where `place` says what becomes of each present one.
    fn regions_on(
        &self,
        size: usize,
        place: impl Fn(usize) -> Option<usize>,
    ) -> Result<Option<Regions>, Error> {
        let Some(regions) = &self.regions else { return Ok(None) };
        let mut labels = vec![usize::MAX; size];
        for (label, members) in regions.function.members().enumerate() {
            members.iter().filter_map(|&i| place(i as usize)).for_each(|i| labels[i] = label);
        }
        Regions::new(&labels, regions.weight).map(Some)
    }

    /// For each element, one that stands for its connected set of elements with the same key.
    pub(crate) fn pieces(&self, key: impl Fn(usize) -> f64) -> Vec<u32> {
        let mut pieces = DisjointSets::new(self.size);
        self.for_each_edge(|(i, j, _)| {
            if key(i) == key(j) {
                pieces.join(i as u32, j as u32);
            }
        });
        let mut sorted = Vec::new();
        self.for_each_set(|members, _| {
            members.clone_into(&mut sorted);
            sorted.sort_unstable_by(|&i, &j| key(i as usize).total_cmp(&key(j as usize)));
            for &[i, j] in sorted.array_windows().filter(|[i, j]| key(*i as usize) == key(*j as usize)) {
                pieces.join(i, j);
            }
        });
        (0..self.size as u32).map(|element| pieces.find(element)).collect()
    }

    /// The number of connected sets of elements that have the same value.
    pub(crate) fn count_pieces(&self, values: &[f64]) -> usize {
        if self.lone_chain().is_some() {
            let mut count = self.size;
            self.for_each_edge(|(i, j, _)| count -= usize::from(values[i] == values[j]));
            return count;
        }
        let roots = self.pieces(|i| values[i]);
        (0..).zip(roots).filter(|(element, root)| element == root).count()
    }

    /// Whether the two are the same function, split into terms in the same way.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        let sets = |terms: &Self| {
            let mut sets = Vec::new();
            terms.for_each_set(|members, weight| sets.push((members.to_vec(), weight)));
            (sets, terms.regions.as_ref().map(|regions| regions.function.members().count()))
        };
        std::ptr::eq(self, other)
            || (self.size == other.size
                && self.edges.is_directed() == other.edges.is_directed()
                && self.edge_list() == other.edge_list()
                && self.own == other.own
                && sets(self) == sets(other))
    }
}

/// The oracle of one chain.
pub(crate) fn chain(size: usize, weights: Option<&[f64]>) -> Result<Chains, Error> {
    let chain = Chains::new(&[size], 0)?;
    match weights {
        Some(weights) => chain.with_edge_weights(weights),
        None => Ok(chain),
    }
}
