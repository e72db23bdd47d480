//! The rules that edges obey, whatever file they come from.

use super::EdgeKind;
use crate::error::{ensure, error};
use crate::{Result, limits};

#[derive(Clone, Copy)]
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
    /// Present if the edges are to come back as they are listed.
    loops: Option<Vec<Edge>>,
}

impl Edges {
    pub fn new(nodes: usize, kind: EdgeKind) -> Self {
        Self { nodes, kind, found: Vec::new(), loops: None }
    }

    /// Whether to keep the order, the direction, the loops and the repeats.
    pub fn listed(self, is_listed: bool) -> Self {
        Self { loops: is_listed.then(Vec::new), ..self }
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
        let edge = Edge { ends: (i as u64) << 32 | j as u64, weight, place };
        if i == j {
            return self
                .loops
                .as_mut()
                .map_or(Ok(()), |loops| limits::push(loops, Edge { weight: 0.0, ..edge }));
        }
        ensure!(!weight.is_nan(), Invalid, "the edge's weight is missing");
        ensure!(weight >= 0.0, Invalid, "the edge's weight {weight} is negative");
        limits::push(&mut self.found, edge)
    }

    /// Replaces the weights, given in the order of the edges that were kept.
    pub fn set_weights(&mut self, weights: Vec<f64>) {
        self.found.iter_mut().zip(weights).for_each(|(edge, weight)| edge.weight = weight);
    }

    pub fn finish(mut self, name_place: impl Fn(usize) -> String) -> Result<Vec<(usize, usize, f64)>> {
        let split = |edge: Edge| ((edge.ends >> 32) as usize, edge.ends as u32 as usize, edge.weight);
        let listed = self.loops.take().map(|mut all| {
            all.extend(&self.found);
            all.sort_by_key(|edge| edge.place);
            all.into_iter().map(split).collect::<Vec<_>>()
        });
        match (self.kind, listed) {
            (EdgeKind::Directed, Some(listed)) => Ok(listed),
            (_, Some(listed)) => self.sort(name_place).map(|()| listed),
            (_, None) => {
                self.sort(name_place)?;
                let mut edges: Vec<_> = self.found.into_iter().map(split).collect();
                edges.shrink_to_fit();
                Ok(edges)
            }
        }
    }

    /// Leaves each pair once, and refuses one that has two weights.
    fn sort(&mut self, name_place: impl Fn(usize) -> String) -> Result<()> {
        if self.kind == EdgeKind::Undirected {
            self.found.iter_mut().for_each(|edge| edge.ends = edge.ends.min(edge.ends.rotate_left(32)));
        }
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
        Ok(())
    }
}
