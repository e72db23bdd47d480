use std::sync::atomic::{AtomicUsize, Ordering};

use proptest::collection::vec;
use proptest::prelude::*;
use sfm_chain::{Direction, Forest, denoise, isotonic, minimize};
use sfm_core::{Control, Observer, Oracle, SetFunction, Side, Signal, Status};

use crate::{config, edge_weight, noise};

fn path(len: usize, weights: &[f64]) -> Forest {
    Forest::new(len, (1..len).map(|k| (k - 1, k, weights[k - 1]))).unwrap()
}

/// The result is certified, and as good as the forest's projection.
fn assert_exact(u: &[f64], m: &[f64], a: &[f64], lambda: f64) {
    let (signal, mut forest) = (Signal::weighted(u, m).unwrap(), path(u.len(), a));
    let solution =
        denoise(signal, Some(&a[..u.len().saturating_sub(1)]), lambda, Control::default()).unwrap();
    let mut rival = vec![0.0; u.len()];
    forest.project(signal, lambda, &mut rival).unwrap();
    let [ours, theirs] = [&solution.values, &rival].map(|w| signal.misfit(w) + lambda * forest.lovasz(w));
    let largest = u.iter().fold(0.0, |largest, u| u.abs().max(largest));
    let slack = 1e-11 * ours + 1e-28 * largest * largest * m.iter().sum::<f64>();
    let report = solution.report;
    assert_eq!(report.status, Status::Optimal);
    assert!((report.objective - ours).abs() <= slack, "{report:?} {ours}");
    assert!(ours <= theirs + slack && report.gap <= slack, "{report:?} {theirs}");
}

proptest! {
    #![proptest_config(config(3000))]

    #[test]
    fn short_signals_are_exact(
        items in vec((-3..4, prop::sample::select(vec![0.0, 0.1, 1.0, 1.0, 3.0]), edge_weight()), 0..30),
        scale in prop::sample::select(vec![1e-12, 0.1, 1.0, 1e12]),
        offset in prop::sample::select(vec![0.0, 0.0, 1e9]),
        lambda in prop::sample::select(vec![0.0, 1e-9, 0.5, 1.0, 4.0, 1e280]),
    ) {
        let u: Vec<f64> = items.iter().map(|item| scale * (f64::from(item.0) + offset)).collect();
        let (m, a): (Vec<f64>, Vec<f64>) = items.iter().map(|item| (item.1, item.2)).unzip();
        assert_exact(&u, &m, &a, lambda * scale);
    }

    #[test]
    fn both_sides_match_brute_force(items in vec(((-3..4).prop_map(f64::from), edge_weight()), 1..8)) {
        let (u, a): (Vec<f64>, Vec<f64>) = items.into_iter().map(|(u, a)| (u, a.ceil())).unzip();
        let (n, forest) = (u.len(), path(u.len(), &a));
        let sets = (0..1 << n).map(|bits| (0..n).map(|i| bits >> i & 1 == 1).collect::<Vec<_>>());
        let cost = |set: &[bool]| 0.5 * forest.value(set) - (0..n).filter(|&i| set[i]).map(|i| u[i]).sum::<f64>();
        let least = sets.clone().map(|set| cost(&set)).fold(0.0, f64::min);
        let best: Vec<_> = sets.filter(|set| cost(set) == least).collect();
        for (side, expected) in [(Side::Smallest, &best[0]), (Side::Largest, &best[best.len() - 1])] {
            let cut = minimize(&u, Some(&a[..n - 1]), 0.5, side, Control::default()).unwrap();
            prop_assert_eq!(&cut.mask, expected);
            prop_assert_eq!((cut.report.status, cut.report.objective, cut.report.gap), (Status::Optimal, least, 0.0));
        }
    }
}

/// Smooth data defeats the scan, so the funnel meets each kind of weight.
#[test]
fn smooth_signals_are_exact() {
    let n = 1500;
    for case in 0..48 {
        let noise = |k: usize| noise(k + case * 2 * n);
        let u: Vec<f64> =
            (0..n).map(|k| (k as f64 / 150.0).sin() + [0.0, 1e6][case % 2] + 1e-3 * noise(k)).collect();
        let weight = |k: usize| [1.0, noise(k).max(0.0), 10_f64.powf(12.0 * noise(k / 200))][case % 3];
        let edge = |k: usize| match (case / 12, k % 500) {
            (1, 499) => 0.0,
            (2, 30..=60) => f64::INFINITY,
            (3, 200..) => 1e300,
            _ => 1.0,
        };
        let (m, a): (Vec<f64>, Vec<f64>) = (0..n).map(|k| (weight(k), edge(k))).unzip();
        assert_exact(&u, &m, &a, [0.5, 30.0][case / 6 % 2]);
    }
}

#[test]
fn long_signals_are_stitched_exactly() {
    let n = 400_000;
    let u: Vec<f64> = (0..n).map(|k| (3.0 * noise(k / 700)).round() + (2.0 * noise(k)).round()).collect();
    let a: Vec<f64> = (0..n).map(|k| if k > 200_000 && k % 300 == 0 { 0.0 } else { 1.0 }).collect();
    assert_exact(&u, &vec![1.0; n], &a, 5.0);
}

#[test]
fn a_long_ramp_takes_linear_time() {
    let u: Vec<f64> = (0..1_000_000).map(f64::from).collect();
    let solution = denoise(Signal::new(&u).unwrap(), None, 2e10, Control::default()).unwrap();
    // Each end is flat over k elements, where k²/2 = λ.
    assert_eq!((solution.values[0], solution.values[500_000]), (199_999.5, 500_000.0));
    assert_eq!(solution.report.status, Status::Optimal);
}

#[test]
fn extreme_lambdas_give_the_data_and_its_mean() {
    let signal = Signal::new(&[0.1, 0.7, 0.7, 10.5]).unwrap();
    assert_eq!(denoise(signal, None, 0.0, Control::default()).unwrap().values, signal.values());
    assert!(
        denoise(signal, None, 1e300, Control::default())
            .unwrap()
            .values
            .iter()
            .all(|w| (w - 3.0).abs() < 1e-15)
    );
}

#[test]
fn bad_input_is_refused() {
    let signal = Signal::new(&[1e300, -1e300]).unwrap();
    assert!(denoise(signal, None, 1e300, Control::default()).unwrap_err().to_string().contains("overflows"));
    assert!(
        denoise(signal, Some(&[]), 1.0, Control::default()).is_err()
            && denoise(signal, Some(&[f64::NAN]), 1.0, Control::default()).is_err()
    );
    assert!(
        denoise(signal, None, -1.0, Control::default()).is_err()
            && minimize(&[f64::NAN], None, 1.0, Side::Smallest, Control::default()).is_err()
    );
}

/// Interrupts once it has been asked so many times.
struct After(usize, AtomicUsize);

impl Observer for After {
    fn interrupted(&self) -> bool {
        self.1.fetch_add(1, Ordering::Relaxed) >= self.0
    }
}

#[test]
fn a_stop_leaves_a_true_gap() {
    let u: Vec<f64> = (0..300_000).map(|k| (f64::from(k) * 0.37).sin() + f64::from(k / 5000)).collect();
    let signal = Signal::new(&u).unwrap();
    let best = denoise(signal, None, 2.0, Control::default()).unwrap().report.objective;
    let least = minimize(&u, None, 0.5, Side::Smallest, Control::default()).unwrap().report.objective;
    for patience in [0, 2] {
        let stop = After(patience, AtomicUsize::new(0));
        let fit = denoise(signal, None, 2.0, Control::default().with_observer(&stop)).unwrap().report;
        assert!(fit.status == Status::Interrupted && fit.objective - fit.gap <= best, "{fit:?}");
        let stop = After(patience, AtomicUsize::new(0));
        let cut = minimize(&u, None, 0.5, Side::Smallest, Control::default().with_observer(&stop)).unwrap();
        assert!(cut.report.status == Status::Interrupted && cut.report.objective - cut.report.gap <= least);
    }
}

#[test]
fn the_gap_is_true_where_weightless_elements_pass_rests_back() {
    let signal = Signal::weighted(&[-12.0, -12.0, 4.0, 0.0], &[0.0, 6.0, 1.0, 0.0]).unwrap();
    let best = denoise(signal, None, 5.0, Control::default()).unwrap().report.objective;
    let stop = After(0, AtomicUsize::new(0));
    let fit = denoise(signal, None, 5.0, Control::default().with_observer(&stop)).unwrap().report;
    assert!(fit.objective > best && fit.objective - fit.gap <= best, "{fit:?}");
}

#[test]
fn a_value_pinned_by_its_weight_leaves_the_others_free() {
    let signal = Signal::weighted(&[0.0, 1.0, -9.0], &[1.0, 1e18, 1.0]).unwrap();
    let fit = denoise(signal, None, 1.0, Control::default()).unwrap();
    assert_eq!((fit.values, fit.report.status), (vec![1.0, 1.0, -8.0], Status::Optimal));
    let mut w = [0.0; 3];
    path(3, &[1.0; 2]).project(signal, 1.0, &mut w).unwrap();
    assert_eq!(w, [1.0, 1.0, -8.0]);
}

/// Pins split a chain into parts that are solved as well with a weight that rounding can bear.
#[test]
fn many_pins_in_a_long_signal_are_solved_exactly() {
    let u: Vec<f64> = (0..300_000).map(|k| 3.0 * noise(k / 700) + noise(k)).collect();
    let [ours, theirs] = [1e30, 1e9].map(|pin| {
        let m: Vec<f64> = (0..u.len()).map(|k| if k % 4999 == 7 { pin } else { 1.0 }).collect();
        denoise(Signal::weighted(&u, &m).unwrap(), None, 5.0, Control::default()).unwrap()
    });
    assert_eq!(ours.report.status, Status::Optimal);
    assert!(ours.values.iter().zip(theirs.values).all(|(a, b)| (a - b).abs() < 1e-7));
}

#[test]
fn a_monotone_fit_in_parts_is_that_of_the_whole() {
    let n = 300_000;
    let u: Vec<f64> = (0..n).map(|k| noise(k) + (k as f64 / 4e4).sin() + k as f64 / 1e5).collect();
    let m: Vec<f64> = (0..n).map(|k| if k / 1000 == 131 { 0.0 } else { noise(k + n).max(0.0) }).collect();
    for direction in [Direction::Increasing, Direction::Decreasing] {
        let fit = isotonic(&u, Some(&m), direction, Control::default()).unwrap();
        let whole = pava::isotonic(&u, Some(&m), direction).unwrap();
        assert_eq!(fit.report.status, Status::Optimal);
        assert!((0..n).all(|k| m[k] == 0.0 || (fit.values[k] - whole.values[k]).abs() < 1e-12));

        let stop = After(1, AtomicUsize::new(0));
        let early =
            isotonic(&u, Some(&m), direction, Control::default().with_observer(&stop)).unwrap().report;
        assert!(early.objective - early.gap <= whole.objective * (1.0 + 1e-12));
        assert!(early.status == Status::Interrupted || direction == Direction::Decreasing);
    }
}
