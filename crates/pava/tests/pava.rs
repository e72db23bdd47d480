//! Fits against the min-max formula, which shares nothing with pooling.

use pava::{Direction, Error, Workspace, isotonic};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// wᵢ = max over a ≤ i of min over b ≥ i of the mean of a..=b.
fn min_max(sums: &[f64], weights: &[f64]) -> Vec<f64> {
    let n = sums.len();
    let mut fit = vec![f64::NEG_INFINITY; n];
    for a in 0..n {
        let (mut sum, mut weight) = (0.0, 0.0);
        let mut means = vec![];
        for b in a..n {
            (sum, weight) = (sum + sums[b], weight + weights[b]);
            means.push(sum / weight);
        }
        let mut least = f64::INFINITY;
        for i in (a..n).rev() {
            least = least.min(means[i - a]);
            fit[i] = fit[i].max(least);
        }
    }
    fit
}

fn items(len: usize) -> impl Strategy<Value = (Vec<f64>, Vec<f64>)> {
    let weight = prop::sample::select(vec![0.0, 1e-12, 0.3, 1.0, 1.0, 2.0, 1e3]);
    prop::collection::vec(((-4..5).prop_map(f64::from), weight), 0..len)
        .prop_map(|items| items.into_iter().unzip())
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn fits_are_optimal(
        (values, weights) in prop_oneof![items(12), items(1200)],
        slope in prop::sample::select(vec![0.0, 0.01, 1.0]),
        scale in prop::sample::select(vec![1e-12, 0.1, 1e12, -1.0]),
    ) {
        let values: Vec<f64> = values.iter().enumerate().map(|(i, v)| v + slope * i as f64).collect();
        let sums: Vec<f64> = values.iter().zip(&weights).map(|(v, m)| v * m).collect();
        let direction = if scale > 0.0 { Direction::Increasing } else { Direction::Decreasing };
        let scaled: Vec<f64> = values.iter().map(|v| v * scale).collect();
        let fit = isotonic(&scaled, Some(&weights), direction).unwrap();
        prop_assert!(fit.values.is_sorted_by(|a, b| a / scale <= b / scale));
        let mut objective = 0.0;
        for (i, expected) in min_max(&sums, &weights).into_iter().enumerate().filter(|&(i, _)| weights[i] > 0.0) {
            prop_assert!((fit.values[i] / scale - expected).abs() <= 1e-10);
            objective += 0.5 * weights[i] * (fit.values[i] - scaled[i]).powi(2);
        }
        prop_assert!((fit.objective - objective).abs() <= 1e-12 * objective);
        prop_assert!(fit.gap <= 1e-9 * objective + 1e-22 * scale * scale);
    }

    #[test]
    fn pooled_sums_are_optimal((sums, weights) in items(12)) {
        let expected = min_max(&sums, &weights);
        let mut workspace = Workspace::default();
        let blocks = workspace.pool(&sums, &weights, Direction::Increasing).unwrap();
        prop_assert!(blocks.is_sorted_by(|a, b| a.value < b.value && a.end == b.start));
        prop_assert_eq!(blocks.last().map_or(0, |block| block.end), sums.len());
        for block in blocks {
            for i in (block.start..block.end).filter(|&i| weights[i] > 0.0) {
                prop_assert!((block.value - expected[i]).abs() <= 1e-12 * (1.0 + expected[i].abs()));
            }
        }
    }
}

#[test]
fn long_noisy_fits_agree_with_the_plain_stack() {
    let noise = |i: u32| f64::from((i ^ i >> 3).wrapping_mul(i | 1).wrapping_mul(0x9E37_79B1) >> 24) / 64.0;
    for (slope, direction) in
        [(1e-4, Direction::Increasing), (-1e-3, Direction::Decreasing), (0.0, Direction::Increasing)]
    {
        let values: Vec<f64> = (0..50_001).map(|i| noise(i) + slope * f64::from(i)).collect();
        let weights: Vec<f64> =
            (0..50_001).map(|i| if i / 300 % 9 == 4 { 0.0 } else { noise(7 * i).floor() }).collect();
        let sums: Vec<f64> = values.iter().zip(&weights).map(|(v, m)| v * m).collect();
        let fit = isotonic(&values, Some(&weights), direction).unwrap();
        for block in Workspace::default().pool(&sums, &weights, direction).unwrap() {
            assert!(fit.values[block.start..block.end].iter().all(|w| (w - block.value).abs() < 1e-11));
        }
        assert!(fit.gap < 1e-18 * fit.objective);
    }
}

#[test]
fn sorted_input_is_returned_bit_for_bit() {
    let values: Vec<f64> = (0..2000).map(|i| 0.1 * f64::from(i / 7)).collect();
    let weights: Vec<f64> = (0..2000).map(|i| 0.3 + f64::from(i % 5)).collect();
    assert_eq!(isotonic(&values, Some(&weights), Direction::Increasing).unwrap().values, values);
}

#[test]
fn huge_values_do_not_overflow() {
    let values = [1e308, -1e308].repeat(100);
    assert_eq!(isotonic(&values, None, Direction::Increasing).unwrap().values, [0.0; 200]);
}

#[test]
fn weightless_input_is_fitted_with_equal_weights() {
    assert_eq!(isotonic(&[3.0, 1.0], Some(&[0.0; 2]), Direction::Increasing).unwrap().values, [2.0; 2]);
}

#[test]
fn an_unbounded_end_is_infinite() {
    let mut workspace = Workspace::default();
    let blocks = workspace.pool(&[1.0, 2.0, -1.0], &[-0.0, 1.0, 0.0], Direction::Decreasing).unwrap();
    let values: Vec<f64> = blocks.iter().map(|block| block.value).collect();
    assert_eq!(values, [f64::INFINITY, 2.0, f64::NEG_INFINITY]);
}

#[test]
fn bad_input_is_named() {
    let fit = |values: &[f64], weights: &[f64]| isotonic(values, Some(weights), Direction::Increasing);
    let (mut values, mut weights) = (vec![1.0; 9000], vec![1.0; 9000]);
    assert_eq!(fit(&values, &[1.0]), Err(Error::Length { expected: 9000, found: 1 }));
    weights[700] = -1.0;
    assert_eq!(fit(&values, &weights), Err(Error::Weight { index: 700, value: -1.0 }));
    values[9] = f64::NAN;
    assert!(matches!(fit(&values, &weights), Err(Error::Value { index: 9, .. })));
    assert_eq!(fit(&[2.0, 1.0], &[f64::MAX; 2]), Err(Error::Overflow));
}
