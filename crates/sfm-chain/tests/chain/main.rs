//! Chains and forests against brute force, and against each other: the taut string and the forest's
//! projection share no code.

mod line;
mod oracles;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn edge_weight() -> impl Strategy<Value = f64> {
    prop::sample::select(vec![0.0, 0.3, 1.0, 1.0, 2.0, 7.0, f64::INFINITY])
}

/// Repeatable noise in [−1, 1).
fn noise(i: usize) -> f64 {
    let mixed = (i as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 40) as f64 / f64::from(1 << 23) - 1.0
}
