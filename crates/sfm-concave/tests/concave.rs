//! Regions against brute force and known answers.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sfm_concave::{Regions, pairs};
use sfm_core::conformance::check;
use sfm_core::{Error, Oracle, SetFunction, Signal};

const SHAPES: [fn(usize, usize) -> f64; 5] = [
    pairs,
    |k, _| (k as f64).sqrt(),
    |k, size| k.min(size - k).min(2) as f64,
    |k, _| 4.0 - (k * k) as f64,
    |k, _| 0.1 * k as f64,
];

proptest! {
    #![proptest_config(Config { cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn regions_conform(
        labels in vec(prop::sample::select(vec![0, 0, 0, 0, 1, 1, 2, 3]), 0..9),
        shape in 0..SHAPES.len(),
        scale in prop::sample::select(vec![1e-12, 1.0, 1e12]),
    ) {
        let members = |label| (0..labels.len()).filter(|&i| labels[i] == label).collect::<Vec<_>>();
        let regions = [(members(0), scale), (members(1), 2.5 * scale), (members(2), 0.0)];
        check(&mut Regions::new(labels.len(), regions, SHAPES[shape]).unwrap()).unwrap();
    }

    #[test]
    fn layers_add_up_to_the_cliques(regions in vec(prop::sample::subsequence(vec![0, 1, 2, 3, 4, 5], 0..5), 0..6), set in vec(any::<bool>(), 6)) {
        let layers = Regions::layers(6, regions.iter().map(|members| (members, 1.0)), pairs).unwrap();
        let pairs_in = |members: &Vec<usize>| members.iter().flat_map(|&i| members.iter().map(move |&j| (i, j))).collect::<Vec<_>>();
        let separated = regions.iter().flat_map(pairs_in).filter(|&(i, j)| set[i] && !set[j]).count();
        prop_assert_eq!(layers.iter().map(|layer| layer.value(&set)).sum::<f64>(), separated as f64);
    }
}

#[test]
fn iwatas_function_on_a_large_region() {
    let n = 100_000;
    let mut region = Regions::from_labels(&vec![0; n], 1.0).unwrap();
    let u: Vec<f64> = (1..=n).map(|j| 5.0 * j as f64 - 2.0 * n as f64).collect();
    let (mut w, mut set) = (vec![0.0; n], vec![false; n]);
    region.project(Signal::new(&u).unwrap(), 1.0, &mut w).unwrap();
    region.minimize(&u, &mut set).unwrap();
    assert!((1..=n).all(|j| w[j - 1] == (3 * j + 1) as f64 - n as f64 && set[j - 1] == (3 * j + 1 > n)));
}

#[test]
fn a_huge_lambda_gives_the_means() {
    let mut regions = Regions::from_labels(&[5, 5, usize::MAX, 5], 100.0).unwrap();
    let (u, mut w) = ([1.0, 2.0, 7.0, 9.0], [0.0; 4]);
    for lambda in [1e20, 1e300, f64::MAX] {
        regions.project(Signal::new(&u).unwrap(), lambda, &mut w).unwrap();
        assert_eq!(w, [4.0, 4.0, 7.0, 4.0]);
        regions.project(Signal::weighted(&u, &[3.0, 0.0, 1.0, 1.0]).unwrap(), lambda, &mut w).unwrap();
        assert_eq!(w, [3.0, 3.0, 7.0, 3.0]);
    }
}

#[test]
fn bad_regions_are_refused() {
    let new = |regions: &[(&[usize], f64)]| Regions::new(3, regions.iter().copied(), pairs).unwrap_err();
    assert!(new(&[(&[0, 1], 1.0), (&[2, 1], 1.0)]).to_string().contains("shares element 1"));
    assert!(new(&[(&[0, 0], 1.0)]).to_string().contains("twice"));
    assert!(matches!(new(&[(&[3], 1.0)]), Error::OutOfRange { element: 3, .. }));
    assert!(matches!(new(&[(&[0], -1.0)]), Error::Negative { .. }));
    let convex = Regions::new(3, [([0, 1, 2], 1.0)], |k, _| (k * k) as f64);
    assert!(matches!(convex, Err(Error::NotSubmodular { .. })));
    let mut growing = Regions::new(1, [([0], 1.0)], SHAPES[1]).unwrap();
    assert!(growing.project(Signal::weighted(&[1.0], &[0.0]).unwrap(), 1.0, &mut [0.0]).is_err());
}
