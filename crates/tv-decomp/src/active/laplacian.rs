//! The matrix Q of §4.4.2 for one level set.

use nalgebra_sparse::CsrMatrix;
use rayon::prelude::*;
use sfm_core::support::DisjointSets;

use super::network::{Elements, Network};

/// The links in one parallel task of a product.
const TASK: usize = 1 << 15;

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
        index: impl Fn(u32) -> u32,
    ) -> Self {
        let (mut offsets, mut columns, mut weights) = (vec![0], Vec::new(), Vec::new());
        let mut row = Vec::new();
        for &node in nodes {
            row.clear();
            for element in network.members(node).iter().map(|&element| element as usize) {
                let weight = elements.conductance(element) * elements.shares[element];
                row.extend(
                    network.nodes_at(element).filter(|&other| other != node).map(|other| (other, weight)),
                );
            }
            row.sort_unstable_by_key(|link| link.0);
            for links in row.chunk_by(|a, b| a.0 == b.0) {
                columns.push(index(links[0].0) as usize);
                weights.push(links.iter().map(|link| link.1).sum());
            }
            offsets.push(columns.len());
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

    /// Writes the rows of L·x from `first` on, as many as `product` holds.
    pub fn apply(&self, first: usize, x: &[f64], product: &mut [f64]) {
        let (offsets, columns, weights) = self.links.csr_data();
        let rows = |first: usize, product: &mut [f64]| {
            for (row, entry) in (first..).zip(product) {
                let span = offsets[row]..offsets[row + 1];
                *entry = outflow(x[row], x, &columns[span.clone()], &weights[span]);
            }
        };
        let links = offsets[first + product.len()] - offsets[first];
        if links < 2 * TASK {
            return rows(first, product);
        }
        let chunk = (product.len() * TASK / links).max(1);
        product
            .par_chunks_mut(chunk)
            .enumerate()
            .for_each(|(task, product)| rows(first + task * chunk, product));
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
