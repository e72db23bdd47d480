//! The minimum-norm method against brute force and known answers.

use std::sync::atomic::{AtomicU64, Ordering};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sfm_core::{Control, Error, Observer, Progress, SetFunction, Side, Signal, Status, conformance};
use sfm_wolfe::{FromFn, MinNorm, denoise, minimize};

const N: usize = 7;

fn sets() -> impl Iterator<Item = Vec<bool>> + Clone {
    (0..1 << N).map(|bits| (0..N).map(|i| bits >> i & 1 == 1).collect())
}

fn total(s: &[f64], set: &[bool]) -> f64 {
    s.iter().zip(set).map(|(s, &inside)| s * f64::from(inside)).sum()
}

/// Arcs, a coverage term and a truncated count.
fn mixture(terms: &[(usize, usize, u8)], scale: f64) -> impl SetFunction {
    let term = |set: &[bool], &(i, j, kind): &(usize, usize, u8)| match kind {
        0 | 1 => f64::from(set[i] && !set[j]) * f64::from(kind + 1),
        2 => f64::from(set[i] || set[j]),
        _ => set[i.min(j)..i.max(j)].iter().filter(|&&x| x).count().min(2) as f64,
    };
    FromFn::new(N, move |set| scale * terms.iter().map(|t| term(set, t)).sum::<f64>()).unwrap()
}

fn terms() -> impl Strategy<Value = Vec<(usize, usize, u8)>> {
    vec((0..N, 0..N, 0..4_u8), 0..14)
}

fn scales() -> impl Strategy<Value = f64> {
    prop::sample::select(vec![1e-12, 0.1, 1.0, 1e12])
}

fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

proptest! {
    #![proptest_config(config(1000))]

    #[test]
    fn minimizers_match_brute_force(terms in terms(), u in vec((-2..4).prop_map(f64::from), N), scale in scales()) {
        let plain = mixture(&terms, 1.0);
        let cost = |set: &[bool]| plain.value(set) - total(&u, set);
        let least = sets().map(|set| cost(&set)).fold(0.0, f64::min);
        let best: Vec<_> = sets().filter(|set| cost(set) == least).collect();
        let scaled: Vec<f64> = u.iter().map(|u| u * scale).collect();
        let last = best.len() - 1;
        for (side, allowed) in [(None, &best[..]), (Some(Side::Smallest), &best[..1]), (Some(Side::Largest), &best[last..])] {
            let found = minimize(&mixture(&terms, scale), &scaled, 1.0, side, Control::default()).unwrap();
            prop_assert_eq!(found.report.status, Status::Optimal);
            prop_assert!(allowed.contains(&found.mask) && (found.report.objective / scale - least).abs() < 1e-12);
        }
    }

    #[test]
    fn tv_solutions_have_a_tight_base(
        terms in terms(), u in vec((-2..4).prop_map(f64::from), N), scale in scales(),
        m in vec(prop::sample::select(vec![0.1, 1.0, 1.0, 5.0]), N),
    ) {
        let (f, u) = (mixture(&terms, 1.0), u.iter().map(|u| u * scale).collect::<Vec<_>>());
        let signal = Signal::weighted(&u, &m).unwrap();
        let solution = denoise(&f, signal, scale, Control::default()).unwrap();
        let (w, report) = (solution.values, solution.report);
        let s: Vec<f64> = (0..N).map(|i| m[i] * (u[i] - w[i]) / scale).collect();
        prop_assert_eq!(report.status, Status::Optimal);
        prop_assert!(sets().all(|set| total(&s, &set) <= f.value(&set) + 1e-11));
        prop_assert!((f.lovasz(&w) - (0..N).map(|i| s[i] * w[i]).sum::<f64>()).abs() <= 1e-10 * scale);
        prop_assert!((report.objective - signal.misfit(&w) - scale * f.lovasz(&w)).abs() <= 1e-10 * scale * scale);
    }
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn the_oracle_conforms(terms in terms(), scale in scales()) {
        conformance::check(&mut MinNorm::new(mixture(&terms, scale))).unwrap();
    }
}

/// The cut of a square grid.
struct Lattice(usize);

impl SetFunction for Lattice {
    fn size(&self) -> usize {
        self.0 * self.0
    }

    fn value(&self, set: &[bool]) -> f64 {
        let across = (1..set.len()).filter(|&i| i % self.0 != 0 && set[i] != set[i - 1]).count();
        (across + (self.0..set.len()).filter(|&i| set[i] != set[i - self.0]).count()) as f64
    }

    fn is_cut_like(&self) -> bool {
        true
    }
}

fn picture(len: usize) -> Vec<f64> {
    (0..len).map(|i| (i * i * 37 % 23 + i / 9) as f64 - 15.0).collect()
}

struct StopAfter(u64, AtomicU64);

impl Observer for StopAfter {
    fn progress(&self, progress: &Progress) {
        self.1.store(progress.round, Ordering::Relaxed);
    }

    fn interrupted(&self) -> bool {
        self.1.load(Ordering::Relaxed) >= self.0
    }
}

#[test]
fn early_stops_have_true_gaps() {
    let (f, u) = (Lattice(10), picture(100));
    let solve = |control: Control<'_>| {
        let tv = denoise(&f, Signal::new(&u).unwrap(), 4.0, control).unwrap().report;
        [tv, minimize(&f, &u, 4.0, None, control).unwrap().report]
    };
    let best = solve(Control::default());
    assert!(best.iter().all(|best| best.status == Status::Optimal && best.gap < 1e-9));
    for rounds in [1, 3, 9] {
        let observer = StopAfter(rounds, AtomicU64::new(0));
        for (early, best) in solve(Control::default().with_observer(&observer)).iter().zip(&best) {
            assert!(early.status == Status::Interrupted && early.objective - best.objective <= early.gap);
        }
    }
    let rough = solve(Control::default().with_tolerance(1e-3).unwrap())[0];
    assert!(rough.status == Status::Tolerance && rough.gap <= 1e-3 * rough.objective);
}

#[test]
fn extreme_lambdas_give_the_data_and_its_mean() {
    let u = [1.0, 2.0, 4.0, -3.0];
    for (lambda, w) in [(0.0, u), (1e300, [1.0; 4])] {
        let solution = denoise(&Lattice(2), Signal::new(&u).unwrap(), lambda, Control::default()).unwrap();
        let cut = minimize(&Lattice(2), &u, lambda, Some(Side::Smallest), Control::default()).unwrap();
        assert_eq!((solution.values, solution.report.status), (w.to_vec(), Status::Optimal));
        assert_eq!((cut.mask, cut.report.status), (w.map(|w| w > 0.0).to_vec(), Status::Optimal));
    }
}

#[test]
fn iwatas_function() {
    let f = FromFn::new(100, |set| {
        let members = || (1..=100).filter(|j| set[j - 1]);
        (members().count() * (100 - members().count())) as f64
            - members().map(|j| 5.0 * j as f64 - 200.0).sum::<f64>()
    });
    let report = minimize(&f.unwrap(), &[0.0; 100], 1.0, None, Control::default()).unwrap().report;
    assert_eq!((report.status, report.objective), (Status::Optimal, -6834.0));
}

#[test]
fn the_empty_problem_is_solved() {
    assert_eq!(
        denoise(&Lattice(0), Signal::new(&[]).unwrap(), 1.0, Control::default()).unwrap().report.status,
        Status::Optimal
    );
    assert_eq!(
        minimize(&Lattice(0), &[], 1.0, None, Control::default()).unwrap().report.status,
        Status::Optimal
    );
}

#[test]
fn a_nan_ends_the_calls() {
    for last in [2, 50, 130] {
        let calls = AtomicU64::new(0);
        let f = FromFn::new(36, |set| {
            if calls.fetch_add(1, Ordering::Relaxed) < last { Lattice(6).value(set) } else { f64::NAN }
        });
        let result = minimize(&f.unwrap(), &picture(36), 9.0, None, Control::default());
        assert!(matches!(result, Err(Error::Oracle { .. })), "{result:?}");
        assert_eq!(calls.into_inner(), last + 1);
    }
}

#[test]
fn a_convex_count_is_not_submodular() {
    let square = FromFn::new(5, |set| total(&[1.0; 5], set).powi(2)).unwrap();
    let error = minimize(&square, &[3.0; 5], 1.0, None, Control::default()).unwrap_err();
    assert!(matches!(error, Error::NotSubmodular { .. }), "{error}");
}

#[test]
fn a_huge_penalty_hides_no_gain() {
    for (size, huge) in [3, 12, 40].into_iter().flat_map(|size| [1e9, 1e15, 1e18].map(|huge| (size, huge))) {
        // The first two are tied. The others would rather go with their neighbours, and cost a little.
        let cost = |set: &[bool]| {
            let rest = (2..size).map(|i| 0.25 * f64::from(set[i]) + f64::from(i > 2 && set[i] != set[i - 1]));
            huge * f64::from(set[0] != set[1]) - 3.0 * (f64::from(set[0]) + f64::from(set[1]))
                + rest.sum::<f64>()
        };
        let found =
            minimize(&FromFn::new(size, cost).unwrap(), &vec![0.0; size], 1.0, None, Control::default());
        let report = found.unwrap().report;
        assert!(report.objective + 6.0 <= report.gap && (report.objective == -6.0 || !report.is_optimal()));
        assert!(report.is_optimal() || size > 12, "{report:?}");
    }
}

#[test]
fn seeds_are_settled_before_the_search() {
    let solve = |seed: f64| {
        let mut u = picture(64);
        (u[9], u[54]) = (seed, -seed);
        minimize(&Lattice(8), &u, 4.0, Some(Side::Smallest), Control::default()).unwrap()
    };
    assert!(solve(1e20).report.is_optimal());
    assert_eq!(solve(1e20).mask, solve(17.0).mask);
}
