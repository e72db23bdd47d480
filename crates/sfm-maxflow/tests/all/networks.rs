use std::time::Instant;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use sfm_core::{Control, Error, Side, Status};
use sfm_maxflow::{MaxFlow, Network};

type Arcs = [(usize, usize, f64)];

/// Solves from node 0 to node 1, and checks that the flow is one and has the cut's value.
fn solved(size: usize, arcs: &Arcs, side: Side) -> Result<MaxFlow, Error> {
    let flow = Network::new(size, 0, 1, arcs.iter().copied())?.max_flow(side, Control::default())?;
    let (mask, value) = (&flow.cut.mask, flow.cut.report.objective);
    let (mut net, mut capacity) = (vec![0.0; size], 0.0);
    (net[0], net[1]) = (-value, value);
    for (&(tail, head, most), &amount) in arcs.iter().zip(&flow.flows) {
        assert!((0.0..=most).contains(&amount));
        net[tail] += amount;
        net[head] -= amount;
        capacity += if mask[tail] && !mask[head] { most } else { 0.0 };
    }
    assert!(net.iter().chain([&(capacity - value)]).all(|rest| rest.abs() <= 1e-13 * value));
    assert!(mask[0] && !mask[1] && flow.cut.report.status == Status::Optimal);
    Ok(flow)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, ..crate::config() })]

    #[test]
    fn both_sides_match_brute_force(
        arcs in vec((0..7_usize, 0..7_usize, select(vec![0.0, 1.0, 1.0, 2.0, 3.0, 9e15, f64::INFINITY])), 0..24),
        scale in select(vec![1.0, 2_f64.powi(-60), 2_f64.powi(200)]),
    ) {
        let capacity = |set: usize| -> u128 {
            let leaving = arcs.iter().filter(|&&(tail, head, _)| set >> tail & 1 > set >> head & 1);
            leaving.map(|arc| arc.2.min(1e30) as u128).sum()
        };
        let sets = || (0..32).map(|rest| rest << 2 | 1);
        let least = sets().map(capacity).min().unwrap();
        let best = || sets().filter(|&set| capacity(set) == least);
        let scaled: Vec<_> = arcs.iter().map(|&(tail, head, capacity)| (tail, head, capacity * scale)).collect();
        for (side, set) in [(Side::Smallest, best().min()), (Side::Largest, best().max())] {
            match solved(7, &scaled, side) {
                Ok(flow) => {
                    prop_assert_eq!(flow.cut.mask, (0..7).map(|i| set.unwrap() >> i & 1 == 1).collect::<Vec<_>>());
                    prop_assert_eq!(flow.cut.report.objective, least as f64 * scale);
                }
                Err(error) => prop_assert!(least >= 1e30 as u128, "{error}"),
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, ..crate::config() })]

    #[test]
    fn real_capacities_of_any_size_give_a_flow(arcs in vec((0..200_usize, 0..200_usize, -30.0..30.0_f64), 300..2000)) {
        let arcs: Vec<_> = arcs.into_iter().map(|(tail, head, exponent)| (tail, head, exponent.exp())).collect();
        let [small, large] = [Side::Smallest, Side::Largest].map(|side| solved(200, &arcs, side).unwrap().cut.mask);
        prop_assert!(small.iter().zip(large).all(|(&small, large)| small <= large));
    }
}

#[test]
fn decimals_tie_as_written() {
    let arcs = [(0, 2, 0.1), (0, 2, 0.2), (2, 1, 0.3)];
    assert_eq!(solved(3, &arcs, Side::Smallest).unwrap().cut.mask, [true, false, false]);
    assert_eq!(solved(3, &arcs, Side::Largest).unwrap().cut.mask, [true, false, true]);
}

#[test]
fn a_huge_arc_does_not_swamp_a_small_one() {
    let arcs = [(0, 2, 1e300), (2, 3, 1e-300), (3, 1, 1e300), (2, 4, f64::INFINITY), (4, 1, 2e-300)];
    assert_eq!(solved(5, &arcs, Side::Smallest).unwrap().flows[1], 1e-300);
}

#[test]
fn a_stop_leaves_a_true_gap() {
    let size = 200_000;
    let path =
        (2..size).map(|node| (node, if node + 1 == size { 1 } else { node + 1 }, 3.0 + (node % 7) as f64));
    let network = Network::new(size, 0, 1, path.chain([(0, 2, 9.0)])).unwrap();
    let report =
        network.min_cut(Side::Smallest, Control::default().with_deadline(Instant::now())).unwrap().report;
    assert_eq!(report.status, Status::TimeLimit);
    assert!(report.objective >= 3.0 && report.objective - report.gap <= 3.0);
}

#[test]
fn terminals_must_exist_and_differ() {
    assert!(matches!(Network::new(3, 1, 1, []), Err(Error::Invalid { what: "source", .. })));
    assert!(matches!(Network::new(3, 1, 3, []), Err(Error::Invalid { what: "sink", .. })));
}
