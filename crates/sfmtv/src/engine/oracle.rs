//! F as the one oracle that Algorithm 1 asks for.

use std::sync::Arc;

use sfm_core::{BlockCheck, Checked, Control, Error, Oracle, SetFunction, Side, Status, Sum};
use sfm_maxflow::{CutOracle, Graph, Grid, Hypergraph};

use super::contraction::contract;
use super::{Memory, auto};
use crate::penalty::{Edges, Terms, chain};

/// Lends `work` the oracle of `terms` and the last partition.
pub(super) fn solve<T>(
    terms: &Arc<Terms>,
    memory: &mut Memory,
    work: impl FnOnce(&mut dyn Oracle, &mut tv_active::WarmStart) -> Result<T, Error>,
) -> Result<T, Error> {
    memory.oracle.with(terms, (), || oracle(terms), |oracle| work(&mut **oracle, &mut memory.partition))
}

fn oracle(terms: &Arc<Terms>) -> Result<Box<dyn Oracle>, Error> {
    Ok(match (&terms.edges, &terms.hyperedges, &terms.regions) {
        _ if !terms.own.is_empty() => sum_oracle(terms)?,
        (_, None, None) => edge_oracle(terms)?,
        (Edges::None, Some(hyperedges), None) => Box::new(Hypergraph::clone(hyperedges)),
        (Edges::None, None, Some(regions)) => Box::new(sfm_concave::Regions::clone(&regions.function)),
        _ => sum_oracle(terms)?,
    })
}

fn sum_oracle(terms: &Arc<Terms>) -> Result<Box<dyn Oracle>, Error> {
    Ok(Box::new(SumOracle {
        function: terms.function()?,
        terms: Arc::clone(terms),
        memory: Memory::default(),
    }))
}

/// The oracle of the edges alone.
pub(super) fn edge_oracle(terms: &Terms) -> Result<Box<dyn Oracle>, Error> {
    Ok(match &terms.edges {
        Edges::None => Box::new(CutOracle::new(Graph::undirected(terms.size, [])?)),
        Edges::Chain(weights) => Box::new(chain(terms.size, weights.as_deref())?),
        Edges::Grid(grid) => Box::new(CutOracle::new(Grid::clone(grid))),
        Edges::Graph { cut, .. } => Box::new(CutOracle::new(Graph::clone(cut))),
    })
}

/// The oracle of a sum of several terms, which minimizes by the automatic method.
struct SumOracle {
    function: Sum<'static>,
    terms: Arc<Terms>,
    memory: Memory,
}

impl Oracle for SumOracle {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        let least =
            auto::minimize(&self.terms, s, 1.0, Side::Smallest, &mut self.memory, Control::default())?;
        set.copy_from_slice(&least.mask);
        Ok(())
    }

    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        let (terms, s) = contract(&self.terms, check)?;
        let control = check.control.exact().silent();
        let least =
            auto::minimize(&Arc::new(terms), &s, 1.0, Side::Smallest, &mut Memory::default(), control)?;
        inside.copy_from_slice(&least.mask[..inside.len()]);
        Ok(if matches!(least.report.status, Status::TimeLimit | Status::Interrupted) {
            Checked::Stopped
        } else {
            Checked::Blockwise
        })
    }
}

impl SetFunction for SumOracle {
    sfm_core::forward_set_function!(self => self.function);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::penalty::Regions;

    #[test]
    fn the_oracle_of_a_sum_conforms() {
        for is_directed in [false, true] {
            let hyperedges = [(vec![0, 2, 4, 6, 7], 1.5), (vec![1, 2, 3], 1.0)];
            let terms = Terms {
                size: 8,
                edges: Edges::listed(
                    8,
                    vec![(0, 1, 1.0), (5, 1, 2.0), (3, 7, 0.5), (6, 5, 1.0)],
                    is_directed,
                )
                .unwrap(),
                hyperedges: Some(Arc::new(Hypergraph::new(8, hyperedges).unwrap())),
                regions: Some(Regions::new(&[0, 0, 1, 0, 1, 0, usize::MAX, 1], 0.25).unwrap()),
                own: Vec::new(),
            };
            let mut oracle = oracle(&Arc::new(terms)).unwrap();
            sfm_core::conformance::check(&mut oracle).unwrap_or_else(|example| panic!("{example}"));
        }
    }
}
