//! Maximum flows prove themselves; the other methods must match them.

use proptest::prelude::*;
use sfmtv::{Method, Network, SetSolution, Side};

use crate::truth::{by, config};

/// Solves from the first node to the last, and checks that the flow is one of the cut's capacity.
#[track_caller]
pub fn certified(size: usize, arcs: &[(usize, usize, f64)], side: Side) -> SetSolution {
    let most = Network::new(size, 0, size - 1, arcs).side(side).max_flow().unwrap();
    let (value, mask) = (most.cut.report.objective, &most.cut.mask);
    let mut surplus = vec![0.0; size];
    (surplus[0], surplus[size - 1]) = (value, -value);
    let mut capacity = 0.0;
    for (&(tail, head, limit), &flow) in arcs.iter().zip(&most.flows) {
        assert!((0.0..=limit).contains(&flow));
        surplus[tail] -= flow;
        surplus[head] += flow;
        capacity += if mask[tail] && !mask[head] { limit } else { 0.0 };
    }
    assert!(mask[0] && !mask[size - 1]);
    assert!(surplus.iter().chain([&(capacity - value)]).all(|error| error.abs() <= 1e-14 * value));
    most.cut
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn every_method_finds_the_minimum_cut(arcs in prop::collection::vec((0..7_usize, 0..7_usize, 0..6), 0..24)) {
        let capacity = |tail, c| if c == 5 && tail != 0 { f64::INFINITY } else { f64::from(c) };
        let arcs: Vec<_> = arcs.into_iter().map(|(tail, head, c)| (tail, head, capacity(tail, c))).collect();
        let network = Network::new(7, 0, 6, &arcs);
        for side in [Side::Smallest, Side::Largest] {
            let expected = certified(7, &arcs, side);
            prop_assert_eq!(network.side(side).settings(by(Method::ActiveSet)).min_cut()?.mask, expected.mask);
        }
        let least = network.min_cut()?.report.objective;
        for &method in Method::ALL {
            prop_assert_eq!(network.settings(by(method)).min_cut()?.report.objective, least, "{}", method);
        }
    }
}
