//! Coverage against brute force.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sfm_core::{Error, SetFunction, Side, conformance};
use sfm_coverage::Coverage;

proptest! {
    #![proptest_config(Config { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn it_conforms(
        sets in vec(vec(0..6_usize, 0..4), 0..8),
        weights in vec(prop::sample::select(vec![0.0, 0.3, 1.0, 2.0]), 6),
        scale in prop::sample::select(vec![1e-12, 1.0, 1e12]),
    ) {
        let weights: Vec<f64> = weights.iter().map(|weight| weight * scale).collect();
        let mut coverage = Coverage::weighted(&sets, &weights).unwrap();
        let even: Vec<bool> = (0..sets.len()).map(|i| i % 2 == 0).collect();
        let covered = (0..6).filter(|item| sets.iter().step_by(2).any(|items| items.contains(item)));
        prop_assert!((coverage.value(&even) - covered.map(|item| weights[item]).sum::<f64>()).abs() <= 1e-14 * scale);
        conformance::check(&mut coverage).unwrap();
    }
}

/// Each sentence shares a word with the next, so a run of k sentences needs k + 1 words.
#[test]
fn only_long_runs_of_sentences_pay() {
    let mut words = Coverage::new((0..3000).map(|i| [i, i + 1])).unwrap();
    let is_good = |i: usize| i % 100 < i / 100;
    let u: Vec<f64> = (0..3000).map(|i| if is_good(i) { 1.125 } else { -1.0 }).collect();
    let best =
        tv_active::minimize(&mut words, &u, 1.0, Side::Smallest, &mut Default::default(), Default::default());
    assert_eq!(best.unwrap().mask, (0..3000).map(|i| is_good(i) && i / 100 > 8).collect::<Vec<_>>());
}

#[test]
fn bad_lists_are_refused() {
    assert!(matches!(
        Coverage::weighted([[0], [2]], &[1.0; 2]),
        Err(Error::OutOfRange { index: 1, element: 2, .. })
    ));
    assert!(matches!(Coverage::weighted([[0]], &[-1.0]), Err(Error::Negative { .. })));
}
