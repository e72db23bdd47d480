//! The matrix Q of §4.4.2 for one level set, and linear solves with it.

use nalgebra_sparse::CsrMatrix;
use sfm_core::Control;
use sfm_core::support::DisjointSets;

use super::network::{Elements, Network};

/// The Laplacian of the graph in which two nodes are joined with the weight c/r of each element that
/// they share. Nodes of one summand share none.
pub(super) struct Laplacian {
    links: CsrMatrix<f64>,
    degrees: Vec<f64>,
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
        Self { links, degrees }
    }

    /// The diagonal.
    pub fn degrees(&self) -> &[f64] {
        &self.degrees
    }

    /// Writes the rows of L·x from `first` on, as many as `product` holds.
    pub fn apply(&self, first: usize, x: &[f64], product: &mut [f64]) {
        let (offsets, columns, weights) = self.links.csr_data();
        for (row, entry) in (first..).zip(product) {
            let span = offsets[row]..offsets[row + 1];
            // Summing differences keeps a constant vector exactly in the null space.
            *entry = columns[span.clone()]
                .iter()
                .zip(&weights[span])
                .map(|(&column, weight)| weight * (x[row] - x[column]))
                .sum();
        }
    }

    /// Whether the links and `groups` together join all nodes.
    pub fn connects(&self, mut groups: DisjointSets) -> bool {
        self.links.triplet_iter().for_each(|(a, b, _)| _ = groups.join(a as u32, b as u32));
        (0..self.degrees.len() as u32).all(|node| groups.find(node) == 0)
    }

    /// Finds the step d that is constant on each group and minimizes ½ dᵀLd − `excesses`ᵀd, by conjugate
    /// gradients with Jacobi's preconditioner. `group_of` numbers the groups from zero.
    ///
    /// It ends when each group's excess is within its nodes' `tolerances`, or the preconditioned norm has
    /// fallen by `reduction`. Returns d, the iterations, and whether the tolerances were met.
    pub fn solve(
        &self,
        group_of: &[u32],
        excesses: &[f64],
        tolerances: &[f64],
        reduction: f64,
        control: Control<'_>,
    ) -> (Vec<f64>, u64, bool) {
        let count = group_of.iter().max().map_or(0, |&last| last as usize + 1);
        let restrict = |vector: &[f64], sums: &mut Vec<f64>| {
            sums.clear();
            sums.resize(count, 0.0);
            group_of.iter().zip(vector).for_each(|(&group, entry)| sums[group as usize] += entry);
        };
        let [mut residual, mut tolerance, mut diagonal, mut image] = [(); 4].map(|()| Vec::new());
        restrict(excesses, &mut residual);
        restrict(tolerances, &mut tolerance);
        restrict(&self.degrees, &mut diagonal);
        let (mut step, mut direction) = (vec![0.0; count], vec![0.0; count]);
        let (mut spread, mut product) = (vec![0.0; group_of.len()], vec![0.0; group_of.len()]);
        let total_tolerance: f64 = tolerance.iter().sum::<f64>().max(f64::MIN_POSITIVE);

        let (mut iterations, mut first_norm, mut last_norm) = (0, 0.0, f64::INFINITY);
        let met = loop {
            // The excesses sum to zero but for rounding, which no step could remove.
            let imbalance = residual.iter().sum::<f64>() / total_tolerance;
            let (mut norm, mut met) = (0.0, true);
            for group in 0..count {
                residual[group] -= imbalance * tolerance[group];
                norm += residual[group] * (residual[group] / diagonal[group]);
                met &= residual[group].abs() <= tolerance[group];
            }
            if iterations == 0 {
                first_norm = norm;
            }
            if met || count == 1 {
                break true;
            }
            let poll = iterations % 16 == 15;
            if norm <= reduction * reduction * first_norm
                || iterations > 100 + 10 * count as u64
                || (poll && control.stopped().is_some())
            {
                break false;
            }
            (0..count).for_each(|group| {
                direction[group] = residual[group] / diagonal[group] + norm / last_norm * direction[group]
            });
            spread.iter_mut().zip(group_of).for_each(|(entry, &group)| *entry = direction[group as usize]);
            self.apply(0, &spread, &mut product);
            restrict(&product, &mut image);
            let length = norm / direction.iter().zip(&image).map(|(a, b)| a * b).sum::<f64>();
            if !(length > 0.0 && length.is_finite()) {
                break false;
            }
            for group in 0..count {
                step[group] += length * direction[group];
                residual[group] -= length * image[group];
            }
            (iterations, last_norm) = (iterations + 1, norm);
        };
        (group_of.iter().map(|&group| step[group as usize]).collect(), iterations, met)
    }
}
