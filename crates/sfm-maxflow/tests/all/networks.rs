use std::time::Instant;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use sfm_core::{Control, Error, Side, Status};
use sfm_maxflow::{Basis, MaxFlow, Network, NetworkView};

type Arcs = [(usize, usize, f64)];

/// Solves from node 0 to node 1, and checks that the flow is one and has the cut's value.
fn solved(size: usize, arcs: &Arcs, side: Side) -> Result<MaxFlow, Error> {
    let flow = Network::new(size, 0, 1, arcs.iter().copied())?.max_flow(side, Control::default())?;
    check(size, arcs, &flow);
    Ok(flow)
}

fn check(size: usize, arcs: &Arcs, flow: &MaxFlow) {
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

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, ..crate::config() })]

    /// Sums of small multiples of scales that lie far apart compare as lists, the largest scale first.
    #[test]
    fn no_capacity_is_too_small_to_count(
        arcs in vec((0..7_usize, 0..7_usize, 1..4_u32, 0..3_usize), 0..24),
        exponents in select(vec![[20, 0, -20], [50, 0, -50], [120, 0, -120], [1000, 0, -1074], [-900, -1000, -1070]]),
    ) {
        let scale = |k: usize| 2_f64.powi(exponents[k] / 2) * 2_f64.powi(exponents[k] - exponents[k] / 2);
        let capacity = |set: usize| {
            let leaving = arcs.iter().filter(|arc| set >> arc.0 & 1 > set >> arc.1 & 1);
            [0, 1, 2].map(|k| leaving.clone().filter(|arc| arc.3 == k).map(|arc| arc.2).sum::<u32>())
        };
        let sets = || (0..32).map(|rest| rest << 2 | 1);
        let least = sets().map(capacity).min().unwrap();
        let best = || sets().filter(|&set| capacity(set) == least);
        let real: Vec<_> = arcs.iter().map(|&(tail, head, count, k)| (tail, head, f64::from(count) * scale(k))).collect();
        for (side, set) in [(Side::Smallest, best().min()), (Side::Largest, best().max())] {
            let flow = solved(7, &real, side).unwrap();
            prop_assert_eq!(flow.cut.mask, (0..7).map(|i| set.unwrap() >> i & 1 == 1).collect::<Vec<_>>());
            // Each node balances at the scale of its own flows.
            for node in 2..7 {
                let sum = |end: fn(&(usize, usize, f64)) -> usize| real.iter().zip(&flow.flows).filter(|(arc, _)| end(arc) == node).map(|(_, flow)| flow).sum::<f64>();
                prop_assert!((sum(|arc| arc.0) - sum(|arc| arc.1)).abs() <= 1e-15 * sum(|arc| arc.0));
            }
        }
    }

    #[test]
    fn any_start_gives_the_same_cut(
        mut arcs in vec((0..12_usize, 0..12_usize, select(vec![0.0, 1.0, 2.0, 3.5, 7.0])), 1..60),
        changes in vec((0..70_usize, 0..12_usize, select(vec![0.0, 0.1, 4.0, 1e30])), 1..8),
    ) {
        let mut start = Basis::default();
        for (index, head, capacity) in changes {
            match arcs.get_mut(index) {
                Some(arc) => *arc = (arc.0, if head < 4 { head } else { arc.1 }, capacity),
                None => arcs.insert(arcs.len() - head % 2, (index % 12, head, capacity)),
            }
            let side = [Side::Smallest, Side::Largest][index % 2];
            let warm = NetworkView::new(12, &[0], &[1], &arcs).unwrap().max_flow(side, &mut start, Control::default()).unwrap();
            check(12, &arcs, &warm);
            prop_assert_eq!(warm.cut, solved(12, &arcs, side).unwrap().cut);
        }
    }

    #[test]
    fn several_terminals_act_as_one(arcs in vec((0..9_usize, 0..9_usize, select(vec![1.0, 2.0, 5.0])), 0..40)) {
        let one = |node: usize| [0, 1, 0, 1, 0].get(node).copied().unwrap_or(node);
        let joined: Vec<_> = arcs.iter().map(|&(tail, head, capacity)| (one(tail), one(head), capacity)).collect();
        let network = NetworkView::new(9, &[0, 2, 4, 2], &[3, 1], &arcs).unwrap();
        let flow = network.max_flow(Side::Largest, &mut Basis::default(), Control::default()).unwrap();
        check(9, &joined, &flow);
        let mask = solved(9, &joined, Side::Largest).unwrap().cut.mask;
        prop_assert_eq!(flow.cut.mask, (0..9).map(|node| mask[one(node)]).collect::<Vec<_>>());
    }
}

/// Far from the sink, the search runs out of steps and all nodes are raised at once, in both orders. The arcs are
/// enough for several threads.
#[test]
fn a_wide_mesh_gives_a_flow_of_its_cut() {
    let (side, mut arcs) = (200, Vec::new());
    let capacity = |seed: usize| (1 + seed.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(9) % 97) as f64;
    for cell in 0..side * side {
        let ahead = [(cell % side + 1 < side, cell + 1), (cell + side < side * side, cell + side)];
        for (_, next) in ahead.into_iter().filter(|(exists, _)| *exists) {
            arcs.extend([
                (cell + 2, next + 2, capacity(arcs.len())),
                (next + 2, cell + 2, capacity(arcs.len() + 1)),
            ]);
        }
    }
    arcs.extend((0..side).flat_map(|k| [(0, k + 2, f64::INFINITY), (side * side + 1 - k, 1, 500.0)]));
    let [small, large] =
        [Side::Smallest, Side::Largest].map(|which| solved(side * side + 2, &arcs, which).unwrap().cut.mask);
    assert!(small.iter().zip(large).all(|(&small, large)| small <= large));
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
