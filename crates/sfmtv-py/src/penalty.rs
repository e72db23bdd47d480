//! The function F, from arrays.

use numpy::{Element, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use sfmtv::{Graph, Hypergraph};

use crate::run::run;
use crate::terms::{Failure, Given};

pub(crate) type Floats<'py> = PyReadonlyArrayDyn<'py, f64>;
pub(crate) type Indices<'py> = PyReadonlyArrayDyn<'py, usize>;

pub(crate) fn optional<'a, T: Element>(
    array: &'a Option<PyReadonlyArrayDyn<'_, T>>,
) -> PyResult<Option<&'a [T]>> {
    Ok(array.as_ref().map(|array| array.as_slice()).transpose()?)
}

/// Edges from their ends, two by two, and their weights.
pub(crate) fn edges<'a>(
    ends: &'a [usize],
    weights: &'a [f64],
) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
    ends.as_chunks().0.iter().zip(weights).map(|(&[i, j], &weight)| (i, j, weight))
}

/// The attributes of the package's `Terms`.
#[derive(FromPyObject)]
pub(crate) struct Terms<'py> {
    shape: Vec<usize>,
    channel_axis: Option<usize>,
    axis_weights: Option<Floats<'py>>,
    edge_weights: Option<Vec<Floats<'py>>>,
    edges: Option<(Indices<'py>, Floats<'py>)>,
    directed: bool,
    /// All members, each hyperedge's number of members, and its weight.
    hyperedges: Option<(Indices<'py>, Indices<'py>, Floats<'py>)>,
    regions: Option<Indices<'py>>,
    region_weight: f64,
    groups: Option<Indices<'py>>,
    neighbours: Option<usize>,
    own: Vec<Given<'py>>,
}

#[pyclass(frozen, module = "sfmtv._native")]
pub(crate) struct Penalty(pub(crate) sfmtv::Penalty, pub(crate) Failure);

#[pymethods]
impl Penalty {
    #[new]
    fn new(py: Python<'_>, terms: Terms<'_>, threads: Option<usize>) -> PyResult<Self> {
        let mut builder = sfmtv::Penalty::builder(&terms.shape);
        let mut nodes = terms.shape.clone();
        if let Some(axis) = terms.channel_axis {
            builder = builder.channel_axis(axis);
            nodes.get_mut(axis).into_iter().for_each(|channels| *channels = 1);
        }
        let nodes = nodes.into_iter().fold(1, usize::saturating_mul);
        builder = terms.neighbours.into_iter().fold(builder, sfmtv::PenaltyBuilder::neighbours);
        if let Some(weights) = optional(&terms.axis_weights)? {
            builder = builder.axis_weights(weights);
        }
        if let Some(arrays) = &terms.edge_weights {
            builder = builder
                .edge_weights(&arrays.iter().map(|array| array.as_slice()).collect::<Result<Vec<_>, _>>()?);
        }
        let failure = Failure::default();
        for given in &terms.own {
            builder = builder.term(given.term(&failure)?);
        }
        let (regions, groups) = (optional(&terms.regions)?, optional(&terms.groups)?);
        let graph = match &terms.edges {
            Some((ends, weights)) => Some((ends.as_slice()?, weights.as_slice()?)),
            None => None,
        };
        let hypergraph = match &terms.hyperedges {
            Some((members, sizes, weights)) => {
                Some((members.as_slice()?, sizes.as_slice()?, weights.as_slice()?))
            }
            None => None,
        };
        let (directed, region_weight) = (terms.directed, terms.region_weight);
        // A plain grid is built in no time, whatever its size.
        let is_plain = terms.edge_weights.is_none()
            && graph.is_none()
            && hypergraph.is_none()
            && regions.or(groups).is_none();
        let size = if is_plain { 0 } else { nodes.max(graph.map_or(0, |(_, weights)| weights.len())) };
        let built = run(py, size, threads, |_| {
            if let Some((ends, weights)) = graph {
                let edges = edges(ends, weights);
                builder = builder.graph(if directed {
                    Graph::directed(nodes, edges)
                } else {
                    Graph::undirected(nodes, edges)
                }?);
            }
            if let Some((mut members, sizes, weights)) = hypergraph {
                let sets = sizes.iter().map(|&size| members.split_off(..size).unwrap_or_default());
                builder = builder.hypergraph(Hypergraph::new(nodes, sets.zip(weights.iter().copied()))?);
            }
            if let Some(labels) = regions {
                builder = builder.regions(labels, region_weight);
            }
            if let Some(labels) = groups {
                builder = builder.by(labels);
            }
            builder.build()
        });
        Ok(Self(failure.or(built)?, failure))
    }

    fn offsets(&self) -> Vec<Vec<isize>> {
        self.0.offsets()
    }

    fn segments(&self, py: Python<'_>, values: Floats<'_>) -> PyResult<usize> {
        let values = values.as_slice()?;
        run(py, values.len(), Some(1), |_| self.0.segments(values))
    }
}
