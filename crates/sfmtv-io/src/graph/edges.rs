//! The rules that edges obey, whatever file they come from.

use super::EdgeKind;
use crate::error::{ensure, error};
use crate::{Result, limits};

struct Edge {
    /// Both ends, so that one comparison orders two edges.
    ends: u64,
    weight: f64,
    /// An offset in the text, or a row of the array.
    place: usize,
}

pub(super) struct Edges {
    pub nodes: usize,
    pub kind: EdgeKind,
    found: Vec<Edge>,
}

impl Edges {
    pub fn new(nodes: usize, kind: EdgeKind) -> Self {
        Self { nodes, kind, found: Vec::new() }
    }

    /// A node of a list that numbers them from `base`.
    pub fn node(&self, number: u64, base: u64) -> Result<usize> {
        let nodes = self.nodes as u64;
        let hint = match (base, number) {
            (0, _) if number == nodes => "; if the file counts from 1, pass --index-base 1",
            (1, 0) => "; if the file counts from 0, pass --index-base 0",
            _ => " (--index-base)",
        };
        ensure!(
            (base..base + nodes).contains(&number),
            Invalid,
            "node {number} is out of range: the input has {nodes} values, numbered from {base}{hint}"
        );
        Ok((number - base) as usize)
    }

    /// Adds an edge between two nodes that are in range, unless it is a loop.
    pub fn push(&mut self, i: usize, j: usize, weight: f64, place: usize) -> Result<()> {
        if i == j {
            return Ok(());
        }
        ensure!(!weight.is_nan(), Invalid, "the edge's weight is missing");
        ensure!(weight >= 0.0, Invalid, "the edge's weight {weight} is negative");
        let (i, j) = if self.kind == EdgeKind::Undirected && j < i { (j, i) } else { (i, j) };
        limits::push(&mut self.found, Edge { ends: (i as u64) << 32 | j as u64, weight, place })
    }

    /// Replaces the weights, given in the order of the edges that were kept.
    pub fn set_weights(&mut self, weights: Vec<f64>) {
        self.found.iter_mut().zip(weights).for_each(|(edge, weight)| edge.weight = weight);
    }

    pub fn finish(mut self, name_place: impl Fn(usize) -> String) -> Result<Vec<(usize, usize, f64)>> {
        self.found.sort_unstable_by_key(|edge| edge.ends);
        let conflict = self
            .found
            .windows(2)
            .find(|pair| pair[0].ends == pair[1].ends && pair[0].weight != pair[1].weight);
        if let Some([one, other]) = conflict {
            let (first, second) = if one.place < other.place { (one, other) } else { (other, one) };
            return Err(error!(
                Invalid,
                "the same pair of nodes has the weight {} on {} and the weight {} on {}",
                first.weight,
                name_place(first.place),
                second.weight,
                name_place(second.place)
            ));
        }
        self.found.dedup_by_key(|edge| edge.ends);
        let split = |edge: Edge| ((edge.ends >> 32) as usize, edge.ends as u32 as usize, edge.weight);
        let mut edges: Vec<_> = self.found.into_iter().map(split).collect();
        edges.shrink_to_fit();
        Ok(edges)
    }
}
