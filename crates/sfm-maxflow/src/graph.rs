//! Cuts of graphs given by their edges.

use rayon::prelude::*;
use sfm_core::{Error, validate};

use crate::cut::{Cut, cut_function, is_whole};
use sfm_flow::{Adjacency, Layout, Topology};

/// The cut function of a weighted graph, directed or not.
///
/// Parallel edges add up and loops are ignored. Weights are not negative, and may be infinite.
///
/// ```
/// use sfm_core::SetFunction;
///
/// let graph = sfm_maxflow::Graph::directed(3, [(0, 1, 2.0), (1, 2, 5.0)])?;
/// assert_eq!(graph.value(&[false, true, false]), 5.0);
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Graph {
    adjacency: Adjacency,
}

impl Graph {
    /// A graph on `size` nodes with edges (i, j, weight).
    pub fn undirected(
        size: usize,
        edges: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self, Error> {
        let edges = checked("edges", size, edges)?;
        Ok(Self { adjacency: merged(size, edges.into_iter().map(|(i, j, weight)| (i, j, [weight; 2])))? })
    }

    /// A graph on `size` nodes with arcs (tail, head, weight).
    pub fn directed(size: usize, arcs: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Self, Error> {
        let arcs = checked("arcs", size, arcs)?;
        Ok(Self { adjacency: merged(size, arcs.into_iter().map(|(i, j, weight)| (i, j, [weight, 0.0])))? })
    }

    /// The arcs (tail, head, weight) of positive weight. An undirected edge appears in both directions.
    pub fn arcs(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let arcs = (0..self.node_count() as u32).flat_map(|node| self.adjacency.arcs(node));
        arcs.map(|arc| (arc.tail as usize, arc.head as usize, self.adjacency.weight(arc)))
            .filter(|arc| arc.2 > 0.0)
    }

    fn node_count(&self) -> usize {
        self.adjacency.size()
    }

    fn has_integer_weights(&self, scale: f64) -> bool {
        self.arcs().all(|(_, _, weight)| is_whole(weight, scale))
    }
}

impl Cut for Graph {
    fn layout(&self) -> Layout<'_> {
        Layout::Adjacency(&self.adjacency)
    }
}

cut_function!(Graph);

/// Refuses nodes out of range and weights that are negative or NaN.
fn checked(
    what: &'static str,
    len: usize,
    arcs: impl IntoIterator<Item = (usize, usize, f64)>,
) -> Result<Vec<(u32, u32, f64)>, Error> {
    validate::size("number of nodes", len)?;
    let check = |(index, (tail, head, value)): (usize, (usize, usize, f64))| {
        check_entry(what, index, Some(tail.max(head)), len, value).map(|()| (tail as u32, head as u32, value))
    };
    arcs.into_iter().enumerate().map(check).collect()
}

/// Checks an edge or hyperedge by its `highest` node and its weight.
pub(crate) fn check_entry(
    what: &'static str,
    index: usize,
    highest: Option<usize>,
    len: usize,
    value: f64,
) -> Result<(), Error> {
    match highest {
        Some(element) if element >= len => Err(Error::OutOfRange { what, index, element, len }),
        _ if value.is_nan() => Err(Error::NotFinite { what, index, value }),
        _ if value < 0.0 => Err(Error::Negative { what, index, value }),
        _ => Ok(()),
    }
}

/// One edge per pair of nodes, from entries (i, j, [weight from i to j, weight back]).
pub(crate) fn merged(
    size: usize,
    entries: impl Iterator<Item = (u32, u32, [f64; 2])>,
) -> Result<Adjacency, Error> {
    let mut entries: Vec<_> = entries
        .filter(|&(i, j, weights)| i != j && weights != [0.0; 2])
        .map(|(i, j, [out, back])| if i < j { ((i, j), [out, back]) } else { ((j, i), [back, out]) })
        .collect();
    let key = |&((low, high), _): &((u32, u32), [f64; 2])| u64::from(low) << 32 | u64::from(high);
    if entries.len() < 1 << 15 {
        entries.sort_unstable_by_key(key);
    } else {
        entries.par_sort_unstable_by_key(key);
    }
    let runs = entries.chunk_by(|a, b| a.0 == b.0);
    let total =
        |run: &[(_, [f64; 2])]| run.iter().fold([0.0; 2], |sum, (_, w)| [sum[0] + w[0], sum[1] + w[1]]);
    let (ends, weights): (Vec<_>, Vec<_>) = runs.map(|run| (run[0].0, total(run))).unzip();
    drop(entries);
    let limit = Adjacency::MAX_EDGES;
    if ends.len() > limit {
        return Err(Error::TooLarge { what: "number of edges", size: ends.len(), limit });
    }
    Ok(Adjacency::new(size, &ends, weights))
}
