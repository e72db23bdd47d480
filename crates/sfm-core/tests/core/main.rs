//! The shared types, tested on functions small enough for brute force.

mod basics;
mod combinations;
mod gaps;
mod kit;
mod losses;
mod verdict;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sfm_core::{Error, Oracle, SetFunction};

fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn sets(size: usize) -> impl Iterator<Item = Vec<bool>> {
    (0..1 << size).map(move |bits| (0..size).map(|i| bits >> i & 1 == 1).collect())
}

fn cost(function: &impl SetFunction, s: &[f64], set: &[bool]) -> f64 {
    function.value(set) - s.iter().zip(set).map(|(s, &inside)| s * f64::from(inside)).sum::<f64>()
}

/// A directed cut that supplies only the required methods.
#[derive(Debug, Clone)]
struct Arcs(usize, Vec<(usize, usize, f64)>);

impl SetFunction for Arcs {
    fn size(&self) -> usize {
        self.0
    }

    fn value(&self, set: &[bool]) -> f64 {
        self.1.iter().filter(|arc| set[arc.0] && !set[arc.1]).map(|arc| arc.2).sum()
    }
}

impl Oracle for Arcs {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        let best = sets(self.0).min_by(|a, b| cost(self, s, a).total_cmp(&cost(self, s, b)));
        set.copy_from_slice(&best.unwrap());
        Ok(())
    }
}

fn arcs(size: usize) -> impl Strategy<Value = Arcs> {
    prop::collection::vec((0..size, 0..size, (0..4).prop_map(f64::from)), 0..9)
        .prop_map(move |arcs| Arcs(size, arcs))
}
