//! Graphs as users hold them, checked and free of repeats.

use nalgebra_sparse::CsrMatrix;
use petgraph::visit::{EdgeRef, GraphProp, IntoEdgeReferences, NodeIndexable};
use sfm_core::{Error, validate};

/// An edge or arc between two elements, with its weight.
pub(crate) type Edge = (usize, usize, f64);

/// Weighted edges on the elements 0, …, n − 1, to use in place of a grid's.
///
/// An undirected edge adds a·|wᵢ − wⱼ| to f, and an arc i → j adds a·max(wᵢ − wⱼ, 0). Weights are not
/// negative; an infinite one is a hard constraint. Loops are ignored.
///
/// ```
/// use sfmtv::{Denoise, Graph, Penalty};
///
/// let penalty = Penalty::builder(&[3]).graph(Graph::undirected(3, [(0, 2, 1.0)])?).build()?;
/// assert_eq!(Denoise::new(&[1.0, 7.0, 5.0], &penalty).solve(1.0)?.values, [2.0, 7.0, 4.0]);
/// # Ok::<(), sfmtv::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Graph {
    pub(crate) size: usize,
    pub(crate) edges: Vec<Edge>,
    pub(crate) directed: bool,
}

impl Graph {
    /// Undirected edges. A pair repeated with the same weight, in either direction, counts once; with
    /// another weight it is an error.
    pub fn undirected(
        size: usize,
        edges: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self, Error> {
        let mut edges = checked(size, edges)?;
        edges.iter_mut().for_each(|(i, j, _)| (*i, *j) = ((*i).min(*j), (*i).max(*j)));
        edges.sort_unstable_by_key(|&(i, j, _)| (i, j));
        edges.dedup();
        if let Some(&[(i, j, a), (_, _, b)]) = edges.array_windows().find(|[p, q]| (p.0, p.1) == (q.0, q.1)) {
            let reason = format!("the edge between {i} and {j} is given two weights, {a} and {b}");
            return Err(Error::invalid("graph", reason));
        }
        Ok(Self { size, edges, directed: false })
    }

    /// Arcs from tail to head. Parallel arcs add up.
    ///
    /// ```
    /// use sfmtv::{Denoise, Graph, Penalty};
    ///
    /// // Only a fall from element 0 to element 1 costs anything.
    /// let penalty = Penalty::builder(&[2]).graph(Graph::directed(2, [(0, 1, 1.0)])?).build()?;
    /// assert_eq!(Denoise::new(&[9.0, 1.0], &penalty).solve(1.0)?.values, [8.0, 2.0]);
    /// assert_eq!(Denoise::new(&[1.0, 9.0], &penalty).solve(1.0)?.values, [1.0, 9.0]);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn directed(size: usize, arcs: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Self, Error> {
        Ok(Self { size, edges: checked(size, arcs)?, directed: true })
    }

    /// Any petgraph graph, directed if that one is. Parallel edges add up.
    ///
    /// A node's element is its index, so there are `node_bound()` elements. The index of a removed node
    /// is an element without edges; give it the value NaN to keep it out of the results.
    ///
    /// ```
    /// let graph = petgraph::graph::UnGraph::<(), f64>::from_edges([(0, 1, 0.5), (1, 2, 2.0)]);
    /// assert_eq!(sfmtv::Graph::from_petgraph(&graph, |edge| *edge.weight())?.size(), 3);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn from_petgraph<G>(graph: G, mut weight: impl FnMut(G::EdgeRef) -> f64) -> Result<Self, Error>
    where
        G: IntoEdgeReferences + NodeIndexable + GraphProp,
    {
        let edges = graph
            .edge_references()
            .map(|edge| (graph.to_index(edge.source()), graph.to_index(edge.target()), weight(edge)));
        let size = graph.node_bound();
        Ok(Self { size, edges: checked(size, edges)?, directed: graph.is_directed() })
    }

    /// A square adjacency matrix, symmetric or holding one triangle. `CsrMatrix::from` converts the other
    /// formats of nalgebra-sparse.
    ///
    /// ```
    /// use nalgebra_sparse::{CooMatrix, CsrMatrix};
    ///
    /// let matrix = CooMatrix::try_from_triplets(3, 3, vec![0, 1], vec![1, 0], vec![2.0, 2.0]).unwrap();
    /// let graph = sfmtv::Graph::from_adjacency(&CsrMatrix::from(&matrix))?;
    /// assert_eq!(graph, sfmtv::Graph::undirected(3, [(0, 1, 2.0)])?);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn from_adjacency<T: Copy + Into<f64>>(matrix: &CsrMatrix<T>) -> Result<Self, Error> {
        let (rows, columns) = (matrix.nrows(), matrix.ncols());
        if rows != columns {
            return Err(Error::invalid(
                "graph",
                format!("the matrix must be square, but is {rows}×{columns}"),
            ));
        }
        let entries = matrix.triplet_iter().map(|(i, j, &weight)| (i, j, weight.into()));
        Self::undirected(rows, entries.filter(|&(i, j, weight)| i != j && weight != 0.0))
    }

    /// The number of elements.
    pub fn size(&self) -> usize {
        self.size
    }
}

/// The edges without loops, once their ends and weights are found sound.
fn checked(size: usize, edges: impl IntoIterator<Item = Edge>) -> Result<Vec<Edge>, Error> {
    validate::size("number of nodes", size)?;
    let edges = edges.into_iter();
    let mut kept = Vec::with_capacity(edges.size_hint().0);
    for (index, (i, j, weight)) in edges.enumerate() {
        check_member("graph", index, i.max(j), size)?;
        check_weight("graph weights", index, weight)?;
        if i != j {
            kept.push((i, j, weight));
        }
    }
    Ok(kept)
}

pub(crate) fn check_member(
    what: &'static str,
    index: usize,
    element: usize,
    len: usize,
) -> Result<(), Error> {
    if element < len { Ok(()) } else { Err(Error::OutOfRange { what, index, element, len }) }
}

fn check_weight(what: &'static str, index: usize, value: f64) -> Result<(), Error> {
    match value {
        0.0.. => Ok(()),
        ..0.0 => Err(Error::Negative { what, index, value }),
        _ => Err(Error::NotFinite { what, index, value }),
    }
}
