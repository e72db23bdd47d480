//! The answer is the one-machine answer, for any number of ranks.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use sfm_core::{Side, Status};
use tv_mpi::Settings;

use crate::cases::{Case, dice};

/// Whole numbers full of ties, some missing, on grids of every proportion.
fn cases(longest: usize) -> impl Strategy<Value = Case> {
    let shapes = prop_oneof![
        (1..longest, 1..longest).prop_map(|(a, b)| vec![a, b]),
        (1..longest, 1..7_usize, 1..7_usize).prop_map(|(a, b, c)| vec![a, b, c]),
    ];
    let weights = prop::array::uniform3(select(&[1.0, 1.0, 1.0, 0.0, 2.0, 7.0]));
    let lambdas = select(&[0.0, 1.0, 1.0, 2.0, 5.0, 40.0, 1e9, 1e300]);
    (shapes, weights, lambdas, select(&[2, 3, 9, 200]), any::<u64>(), prop::bool::weighted(0.3)).prop_map(
        |(shape, weights, lambda, levels, seed, has_holes)| {
            let mut dice = dice(seed);
            let mut value =
                || if has_holes && dice(5) == 0.0 { f64::NAN } else { dice(levels) - (levels / 2) as f64 };
            let u = (0..shape.iter().product()).map(|_| value()).collect();
            Case { axis_weights: weights[..shape.len()].to_vec(), shape, u, lambda }
        },
    )
}

fn scaled(mut case: Case, unit: f64, ratio: f64) -> Case {
    case.u.iter_mut().for_each(|u| *u *= unit);
    Case { lambda: (case.lambda * unit * ratio).min(1e300), ..case }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(9), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn values(case in cases(36), ranks in 1..8_usize, unit in select(&[1.0, 0.1, 1e-12, 1e12]), ratio in select(&[1.0, 0.3])) {
        let case = scaled(case, unit, ratio);
        case.assert_exact(&case.denoised(ranks, |_| Settings::default()));
    }

    #[test]
    fn sets_of_whole_numbers(case in cases(36), ranks in 1..8_usize, side in select(&[Side::Smallest, Side::Largest])) {
        let ((mask, report), alone) = (case.cut(ranks, side, |_| Settings::default()), case.cut_alone(side));
        prop_assert_eq!((report.status, report.objective, report.gap), (Status::Optimal, alone.report.objective, 0.0));
        prop_assert_eq!(mask, alone.mask);
    }

    #[test]
    fn sets_of_any_numbers(case in cases(36), ranks in 2..8_usize, unit in select(&[0.1, 1e-12, 1e12])) {
        let case = scaled(case, unit, 0.37);
        let (mask, report) = case.cut(ranks, Side::Smallest, |_| Settings::default());
        prop_assert_eq!(report.status, Status::Optimal);
        prop_assert!((case.cut_value(&mask) - case.cut_alone(Side::Smallest).report.objective).abs() <= 1e-8 * unit);
    }
}

#[test]
fn sets_agree_with_brute_force() {
    for seed in 0..20 {
        let mut dice = dice(seed);
        let u = (0..12).map(|_| dice(7) - 3.0).collect();
        let case = Case { shape: vec![6, 2], axis_weights: vec![1.0, 2.0], u, lambda: 1.0 };
        let set = |bits: u32| (0..12).map(|i| bits >> i & 1 == 1).collect::<Vec<_>>();
        let values: Vec<f64> = (0..1 << 12).map(|bits| case.cut_value(&set(bits))).collect();
        let least = values.iter().copied().fold(0.0, f64::min);
        let minimizers = || (0..1 << 12).filter(|&bits| values[bits as usize] == least);
        for (side, bits) in [(Side::Smallest, minimizers().min()), (Side::Largest, minimizers().max())] {
            assert_eq!(case.cut(3, side, |_| Settings::default()).0, set(bits.unwrap()));
        }
    }
}

#[test]
fn large_blocks_cross_every_slab() {
    for (shape, noise, lambda) in
        [(&[96, 80][..], 20, 30.0), (&[96, 80], 1, 9.0), (&[41, 24, 20], 20, 4.0), (&[3000, 1], 9, 300.0)]
    {
        let case = Case::ball(shape, noise, lambda);
        for ranks in [2, 5] {
            let result = case.denoised(ranks, |_| Settings::default());
            case.assert_exact(&result);
            // A block has one value to the last bit. Two that are both zero may differ by the rounding of their flows.
            let slice = case.u.len() / shape[0];
            assert!(
                result.0.iter().zip(&result.0[slice..]).all(|(a, b)| a == b
                    || (a - b).abs() > 1e-12
                    || a.abs().max(b.abs()) < 1e-20
                    || noise == 1)
            );
            for side in [Side::Smallest, Side::Largest] {
                assert_eq!(case.cut(ranks, side, |_| Settings::default()).0, case.cut_alone(side).mask);
            }
        }
    }
}

#[test]
fn a_unit_among_huge_whole_numbers_decides_a_cut() {
    let mut case = Case { shape: vec![12, 1], axis_weights: vec![1.0; 2], u: vec![0.0; 12], lambda: 2e14 };
    (case.u[0], case.u[6], case.u[11]) = (1e14, 1.0, -1e14);
    let (mask, report) = case.cut(4, Side::Smallest, |_| Settings::default());
    assert_eq!((mask, report.status, report.objective), (vec![true; 12], Status::Optimal, -1.0));
}
