//! Every method on every kind of sum.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use proptest::prelude::*;
use sfmtv::{
    Cut, Denoise, Inner, Method, Minimize, Observer, Penalty, Progress, Settings, Side, Status, WarmStart,
};

use crate::truth::{Random, assert_close, by, cases, config};

const EXACT: [Method; 3] = [Method::Auto, Method::ActiveSet, Method::ActiveDecomp];

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn exact_methods_are_exact(case in cases(), seed: u64) {
        let m = Random(seed).pick(&[0.0, 0.5, 1.0, 1.0, 4.0][seed as usize % 2..], case.u.len());
        for method in EXACT {
            let fit = Denoise::new(&case.u, &case.penalty).weights(&m).settings(by(method)).solve(case.lambda)?;
            prop_assert_eq!(fit.report.status, Status::Optimal, "{}", method);
            case.assert_optimal(&m, &fit.values);
            assert_close(&[fit.report.objective, fit.report.gap], &[case.objective(&m, &fit.values), 0.0]);
        }
    }

    #[test]
    fn converging_methods_report_a_true_gap(case in cases()) {
        let (problem, m) = (Denoise::new(&case.u, &case.penalty), vec![1.0; case.u.len()]);
        let optimum = problem.solve(case.lambda)?.report.objective;
        for method in [Method::MinNorm, Method::Ap, Method::Aar, Method::Dap, Method::ActiveDecomp] {
            let mut settings = by(method);
            (settings.tolerance, settings.inner) = (Some(1e-3), Inner::Dykstra);
            let fit = problem.settings(settings).solve(case.lambda)?;
            assert_close(&[fit.report.objective], &[case.objective(&m, &fit.values)]);
            prop_assert!(fit.report.objective - optimum <= fit.report.gap + 1e-9, "{}", method);
            prop_assert!(fit.report.gap <= 1e-3 * fit.report.objective + 1e-9, "{}", method);
        }
    }

    #[test]
    fn cuts_are_the_extreme_minimizers(case in cases()) {
        let least = case.sets().map(|set| case.cost(&case.u, &set)).fold(0.0, f64::min);
        let minimizers: Vec<_> = case.sets().filter(|set| case.cost(&case.u, set) == least).collect();
        let problem = Cut::new(&case.u, &case.penalty);
        for method in EXACT {
            for (side, expected) in [(Side::Smallest, minimizers.first()), (Side::Largest, minimizers.last())] {
                let cut = problem.side(side).settings(by(method)).solve(case.lambda)?;
                prop_assert_eq!(Some(&cut.mask), expected, "{} {:?}", method, side);
                assert_close(&[cut.report.objective], &[least]);
            }
        }
        for &method in Method::ALL {
            let mut settings = by(method);
            settings.tolerance = Some(1e-3);
            let cut = problem.settings(settings).solve(case.lambda)?;
            assert_close(&[cut.report.objective], &[case.cost(&case.u, &cut.mask)]);
            prop_assert!(cut.report.objective - least <= cut.report.gap + 1e-9, "{}", method);
        }
    }

    #[test]
    fn any_warm_start_is_safe(cases in prop::collection::vec(cases(), 3)) {
        for method in EXACT {
            let mut start = WarmStart::default();
            for case in &cases {
                let other: Vec<f64> = case.u.iter().rev().copied().collect();
                Cut::new(&other, &case.penalty).settings(by(method)).solve_from(1.0, &mut start)?;
                Denoise::new(&other, &case.penalty).settings(by(method)).solve_from(3.0, &mut start.clone())?;
                let fit = Denoise::new(&case.u, &case.penalty).settings(by(method)).solve_from(case.lambda, &mut start)?;
                case.assert_optimal(&vec![1.0; case.u.len()], &fit.values);
            }
        }
    }

    /// No move of a set of elements up or down improves an optimum, and for this objective the converse holds.
    #[test]
    fn the_fused_lasso_is_optimal(case in cases(), seed: u64, l1 in 0..3, lo in -3..2) {
        let (m, l1, lo) = (Random(seed).pick(&[0.0, 1.0, 2.0], case.u.len()), f64::from(l1), f64::from(lo));
        let fit = Denoise::new(&case.u, &case.penalty).weights(&m).l1(l1).bounds(lo, 4.0).solve(case.lambda)?;
        let size = |w: &[f64]| w.iter().zip(&m).filter(|(w, _)| !w.is_nan()).map(|(w, m)| m * w.abs()).sum::<f64>();
        let objective = |w: &[f64]| case.objective(&m, w) + l1 * size(w);
        assert_close(&[fit.report.objective], &[objective(&fit.values)]);
        prop_assert!(fit.values.iter().all(|w| w.is_nan() || (lo..=4.0).contains(w)));
        for (set, step) in case.sets().flat_map(|set| [(set.clone(), 1e-4), (set, -1e-4)]) {
            let moved: Vec<f64> = fit.values.iter().zip(set).map(|(w, on)| (w + step * f64::from(on)).clamp(lo, 4.0)).collect();
            prop_assert!(objective(&moved) >= fit.report.objective - 1e-10);
        }
    }
}

fn noisy_picture(side: usize) -> (Vec<f64>, Penalty) {
    let mut random = Random(1);
    let u = (0..side * side).map(|i| ((i / side + 2 * (i % side)) / 24 % 3) as f64 + 0.3 * random.normal());
    (u.collect(), Penalty::grid(&[side, side]).unwrap())
}

#[test]
fn a_warm_path_has_the_same_fits_and_fewer_oracle_calls() {
    let (u, penalty) = noisy_picture(48);
    let path = |cold| {
        let mut settings = by(Method::ActiveSet);
        settings.cold = cold;
        let fits = Denoise::new(&u, &penalty).settings(settings).path(&[0.5, 0.45, 0.4, 0.35]).unwrap();
        fits.map(Result::unwrap).collect::<Vec<_>>()
    };
    let (warm, cold) = (path(false), path(true));
    warm.iter().zip(&cold).for_each(|(warm, cold)| assert_close(&warm.values, &cold.values));
    let [warm, cold] = [warm, cold].map(|fits| fits.iter().map(|fit| fit.report.oracle_calls).sum::<u64>());
    assert!(warm < cold, "{warm} against {cold}");
}

#[test]
fn a_stopped_solve_has_a_true_gap() {
    struct Impatient;
    impl Observer for Impatient {
        fn interrupted(&self) -> bool {
            true
        }
    }

    let (u, penalty) = noisy_picture(48);
    let problem = Denoise::new(&u, &penalty).l1(0.1);
    let optimum = problem.solve(0.5).unwrap().report.objective;
    for method in [Method::Auto, Method::ActiveSet, Method::Aar, Method::ActiveDecomp] {
        let (mut hurried, mut watched) = (by(method), by(method));
        hurried.time_limit = Some(Duration::ZERO);
        watched.observer = Some(&Impatient);
        for (settings, status) in [(hurried, Status::TimeLimit), (watched, Status::Interrupted)] {
            let report = problem.settings(settings).solve(0.5).unwrap().report;
            assert_eq!(report.status, status, "{method}");
            assert!(report.objective > optimum && report.objective - optimum <= report.gap, "{method}");
        }
    }
}

#[test]
fn a_solve_runs_on_the_threads_asked_for() {
    struct Census(AtomicUsize);
    impl Observer for Census {
        fn progress(&self, _: &Progress) {
            self.0.store(rayon::current_num_threads(), Ordering::Relaxed);
        }
    }

    let (u, penalty) = noisy_picture(32);
    let (census, expected) = (Census(AtomicUsize::new(0)), Denoise::new(&u, &penalty).solve(0.5).unwrap());
    for threads in [1, 3, 3] {
        let mut settings = Settings::default();
        settings.threads = Some(threads);
        settings.observer = Some(&census);
        assert_close(
            &Denoise::new(&u, &penalty).settings(settings).solve(0.5).unwrap().values,
            &expected.values,
        );
        assert_eq!(census.0.load(Ordering::Relaxed), threads);
    }
}

#[test]
fn a_function_of_a_mask_keeps_its_offset() {
    let iwata = |set: &[bool]| {
        let members = (1..=10).filter(|&j| set[j as usize - 1]);
        let size = members.clone().count() as i32;
        f64::from(1000 + size * (10 - size) - members.map(|j| 5 * j - 20).sum::<i32>())
    };
    assert_eq!(Minimize::new(10, iwata).solve().unwrap().report.objective, 916.0);

    // A tolerance is on the function's own value, which here is near zero at the minimum.
    let mut settings = Settings::default();
    settings.tolerance = Some(0.9);
    let report = Minimize::new(10, |set| iwata(set) - 915.5).settings(settings).solve().unwrap().report;
    assert!(report.gap <= 0.9 * report.objective && report.objective == 0.5, "{report:?}");
}

#[test]
fn hard_constraints_hold_at_lambda_zero() {
    let graph = sfmtv::Graph::undirected(3, [(0, 1, f64::INFINITY), (1, 2, 1.0)]).unwrap();
    let (penalty, u) = (Penalty::builder(&[3]).graph(graph).build().unwrap(), [-6.0, 2.0, 5.0]);
    for &method in Method::ALL {
        let cut = Cut::new(&u, &penalty).settings(by(method)).solve(0.0).unwrap();
        assert_eq!(cut.mask, [false, false, true], "{method}");
        if method != Method::SgdP {
            let fit = Denoise::new(&u, &penalty).settings(by(method)).solve(0.0).unwrap();
            assert_close(&fit.values, &[-2.0, -2.0, 5.0]);
        }
    }
}

#[test]
fn missing_values_cost_nothing_in_a_stopped_solve() {
    // The stop finds the constraint broken, and falls back on a constant.
    let graph = sfmtv::Graph::undirected(4, [(0, 1, f64::INFINITY), (1, 2, 1.0), (2, 3, 1.0)]).unwrap();
    let (penalty, u) = (Penalty::builder(&[4]).graph(graph).build().unwrap(), [4.0, 8.0, 12.0, f64::NAN]);
    let mut settings = Settings::default();
    settings.time_limit = Some(Duration::ZERO);
    let fit = Denoise::new(&u, &penalty).settings(settings).solve(1.0).unwrap();
    assert_close(&fit.values, &[6.0, 6.0, 6.0, f64::NAN]);
    assert_close(&[fit.report.objective], &[22.0]);
}
