use proptest::collection::vec;
use proptest::prelude::*;
use sfm_chain::{Chains, Forest};
use sfm_core::conformance::check;
use sfm_core::{Error, Oracle, SetFunction, Signal};

use crate::{config, edge_weight, noise};

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn chains_conform(
        (shape, axis) in prop::sample::select(vec![
            ([1, 1, 8], 2), ([1, 4, 2], 1), ([2, 2, 2], 1), ([2, 1, 3], 2), ([3, 1, 2], 0), ([3, 1, 2], 1), ([2, 0, 2], 1),
        ]),
        weights in vec(edge_weight(), 8),
        scale in prop::sample::select(vec![1e-12, 1.0, 1e12]),
    ) {
        let edges = (0..3).map(|k| shape[k] - usize::from(k == axis && shape[k] > 0)).product();
        let chains = Chains::new(&shape, axis).unwrap().with_weight(scale).unwrap();
        check(&mut chains.with_edge_weights(&weights[..edges]).unwrap()).unwrap();
    }

    #[test]
    fn forests_conform(links in vec((0..100_usize, edge_weight()), 0..8)) {
        let edges = links.iter().enumerate().map(|(k, &(parent, weight))| ((k + 1) * 3 % 8, parent % (k + 1) * 3 % 8, weight));
        check(&mut Forest::new(8, edges).unwrap()).unwrap();
    }
}

#[test]
fn a_large_grid_is_the_forest_of_its_chains() {
    let (shape, size) = ([21, 50, 37], 21 * 50 * 37);
    let u: Vec<f64> = (0..size).map(noise).collect();
    for (axis, stride) in [(0, 50 * 37), (1, 37), (2, 1)] {
        let tails = (0..size).filter(|i| i / stride % shape[axis] + 1 < shape[axis]);
        let edges: Vec<_> = tails.map(|i| (i, i + stride, noise(i + size).abs())).collect();
        let weights: Vec<f64> = edges.iter().map(|edge| edge.2).collect();
        let chains = Chains::new(&shape, axis).unwrap().with_edge_weights(&weights).unwrap();
        let oracles: [Box<dyn Oracle>; 2] = [Box::new(chains), Box::new(Forest::new(size, edges).unwrap())];
        let [a, b] = oracles.map(|mut oracle| {
            let (mut w, mut set) = (vec![0.0; size], vec![false; size]);
            assert!(oracle.project(Signal::new(&u).unwrap(), 0.7, &mut w).unwrap());
            oracle.minimize(&u, &mut set).unwrap();
            (oracle.value(&set), set, w)
        });
        assert!(a.0 == b.0 && a.1 == b.1 && a.2.iter().zip(&b.2).all(|(a, b)| (a - b).abs() < 1e-12));
    }
}

#[test]
fn bad_structures_are_refused() {
    assert!(
        Forest::new(3, [(0, 1, 1.0), (1, 2, 1.0), (2, 0, 1.0)]).unwrap_err().to_string().contains("cycle")
    );
    assert!(matches!(Forest::new(2, [(0, 2, 1.0)]), Err(Error::OutOfRange { element: 2, .. })));
    assert!(matches!(Forest::new(2, [(0, 1, -1.0)]), Err(Error::Negative { .. })));
    assert!(matches!(Chains::new(&[usize::MAX, 2], 0), Err(Error::TooLarge { .. })));
    assert!(
        Chains::new(&[3], 1).is_err() && Chains::new(&[3], 0).unwrap().with_edge_weights(&[1.0]).is_err()
    );
}
