//! The matrix Q of §4.4.2 for one level set.

use std::ops::Range;

use nalgebra_sparse::CsrMatrix;
use rayon::prelude::*;
use sfm_core::support::DisjointSets;

use super::network::{Elements, NO_NODE, Network};

/// The links in one parallel task of a product.
pub(super) const TASK: usize = 1 << 15;

/// The rows that one parallel task builds.
const ROWS: usize = 512;

/// The Laplacian of the graph in which two nodes are joined with the weight c/r of each element that
/// they share. Nodes of one summand share none.
pub(super) struct Laplacian {
    links: CsrMatrix<f64>,
    degrees: Vec<f64>,
    leading: usize,
}

impl Laplacian {
    /// `index` gives each of `nodes` its position among them.
    pub fn new(
        network: &Network,
        elements: &Elements<'_>,
        nodes: &[u32],
        index: impl Fn(u32) -> u32 + Sync,
    ) -> Self {
        let rows = |nodes: &[u32]| {
            let most = nodes.iter().map(|&node| network.members(node).len()).sum();
            let (mut ends, mut columns, mut weights) =
                (Vec::with_capacity(nodes.len()), Vec::with_capacity(most), Vec::with_capacity(most));
            let mut row: Vec<(u32, f64)> = Vec::new();
            for &node in nodes {
                row.clear();
                let own = network.summands[node as usize] as usize;
                for (_, node_of) in network.node_of.iter().enumerate().filter(|&(j, _)| j != own) {
                    for element in network.members(node).iter().map(|&element| element as usize) {
                        let weight = elements.conductance(element) * elements.shares[element];
                        match (node_of[element], row.last_mut()) {
                            (NO_NODE, _) => {}
                            (other, Some(last)) if last.0 == other => last.1 += weight,
                            (other, _) => row.push((other, weight)),
                        }
                    }
                }
                row.sort_unstable_by_key(|link| link.0);
                for links in row.chunk_by(|a, b| a.0 == b.0) {
                    columns.push(index(links[0].0));
                    weights.push(links.iter().map(|link| link.1).sum::<f64>());
                }
                ends.push(columns.len());
            }
            (ends, columns, weights)
        };
        let batches: Vec<_> = nodes.par_chunks(ROWS).map(rows).collect();
        let count = batches.iter().map(|batch| batch.1.len()).sum();
        let (mut offsets, mut columns, mut weights) =
            (vec![0], Vec::with_capacity(count), Vec::with_capacity(count));
        for (ends, own_columns, own_weights) in batches {
            offsets.extend(ends.iter().map(|end| columns.len() + end));
            columns.extend(own_columns.iter().map(|&column| column as usize));
            weights.extend(own_weights);
        }
        let links = CsrMatrix::try_from_csr_data(nodes.len(), nodes.len(), offsets, columns, weights)
            .expect("a level set holds its nodes' neighbours, in order");
        let degrees = links.row_iter().map(|row| row.values().iter().sum()).collect();
        let summand = |node: u32| network.summands[node as usize];
        Self { links, degrees, leading: nodes.partition_point(|&node| summand(node) == summand(nodes[0])) }
    }

    /// The diagonal.
    pub fn degrees(&self) -> &[f64] {
        &self.degrees
    }

    /// The number of nodes of the first summand present, which come first.
    pub fn leading(&self) -> usize {
        self.leading
    }

    /// The number of entries off the diagonal in these rows.
    pub fn link_count(&self, rows: Range<usize>) -> usize {
        self.links.row_offsets()[rows.end] - self.links.row_offsets()[rows.start]
    }

    /// Writes the rows of L·x from `first` on, as many as `product` holds.
    pub fn apply(&self, first: usize, x: &[f64], product: &mut [f64]) {
        let links = self.link_count(first..first + product.len());
        if links < 2 * TASK {
            return self.apply_alone(first, x, product);
        }
        let chunk = (product.len() * TASK / links).max(1);
        let tasks = product.par_chunks_mut(chunk).enumerate();
        tasks.for_each(|(task, product)| self.apply_alone(first + task * chunk, x, product));
    }

    /// [`apply`](Self::apply) on the calling thread.
    pub fn apply_alone(&self, first: usize, x: &[f64], product: &mut [f64]) {
        let (offsets, columns, weights) = self.links.csr_data();
        for (row, entry) in (first..).zip(product) {
            let span = offsets[row]..offsets[row + 1];
            *entry = outflow(x[row], x, &columns[span.clone()], &weights[span]);
        }
    }

    /// Joins the sets that a link connects.
    pub fn join_linked(&self, sets: &mut DisjointSets) {
        self.links
            .triplet_iter()
            .filter(|(a, b, _)| a < b)
            .for_each(|(a, b, _)| _ = sets.join(a as u32, b as u32));
    }

    /// For each node after the leading ones, at least its diagonal entry once the leading groups, whose
    /// degrees `of_leading` gives by node, are eliminated.
    pub fn reduced_degrees(&self, of_leading: impl Fn(usize) -> f64) -> impl Iterator<Item = f64> {
        self.links.row_iter().skip(self.leading).map(move |row| {
            let share_kept = |column: usize, weight: f64| {
                if column < self.leading { 1.0 - weight / of_leading(column) } else { 1.0 }
            };
            row.col_indices()
                .iter()
                .zip(row.values())
                .map(|(&column, &weight)| weight * share_kept(column, weight))
                .sum()
        })
    }
}

/// One row of L·x. Summing differences keeps a constant vector exactly in the null space, and several
/// sums side by side keep a long row from waiting on each addition.
fn outflow(own: f64, x: &[f64], columns: &[usize], weights: &[f64]) -> f64 {
    let ((columns, last_columns), (weights, last_weights)) =
        (columns.as_chunks::<4>(), weights.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (columns, weights) in columns.iter().zip(weights) {
        (0..4).for_each(|lane| sums[lane] += weights[lane] * (own - x[columns[lane]]));
    }
    let rest: f64 =
        last_columns.iter().zip(last_weights).map(|(&column, weight)| weight * (own - x[column])).sum();
    (sums[0] + sums[1]) + (sums[2] + sums[3]) + rest
}
