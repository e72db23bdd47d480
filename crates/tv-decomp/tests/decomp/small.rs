//! Sums of up to four functions on up to eight elements: cuts, hard constraints and concave functions.

use std::sync::atomic::{AtomicU32, Ordering};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use sfm_core::{Control, Error, Observer, Oracle, Progress, SetFunction, Side, Signal, Status};
use sfm_maxflow::{CutOracle, Graph};
use tv_decomp::{Inner, Method, Settings, Solver, Summand};

use crate::grids::{assert_invariant, settings};

fn members(bits: u32, size: usize) -> Vec<bool> {
    (0..size).map(|k| bits >> k & 1 == 1).collect()
}

/// min(|A|, 2): not a cut, and an oracle with nothing but the two required methods.
struct Capped(usize);

impl SetFunction for Capped {
    fn size(&self) -> usize {
        self.0
    }

    fn value(&self, set: &[bool]) -> f64 {
        set.iter().filter(|&&inside| inside).count().min(2) as f64
    }
}

impl Oracle for Capped {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        let best = (0..s.len()).max_by(|&a, &b| s[a].total_cmp(&s[b])).unwrap();
        let (one, all) = (1.0 - s[best], 2.0 - s.iter().map(|s| s.max(0.0)).sum::<f64>());
        for k in 0..s.len() {
            set[k] = if all < one.min(0.0) { s[k] > 0.0 } else { one < 0.0 && k == best };
        }
        Ok(())
    }
}

type Arcs = Vec<(usize, usize, f64)>;

/// A directed cut, or [`Capped`] if there are no arcs.
#[derive(Debug, Clone)]
struct Term {
    elements: Vec<u32>,
    arcs: Arcs,
}

#[derive(Debug, Clone)]
struct Problem {
    sum: Vec<Vec<Term>>,
    u: Vec<f64>,
    m: Vec<f64>,
    lambda: f64,
}

impl Problem {
    fn solver(&self, settings: Settings) -> Solver<'static> {
        let summand = |terms: &Vec<Term>| {
            let mut summand = Summand::new(self.u.len());
            for Term { elements, arcs } in terms.iter().cloned() {
                let (size, elements) = (elements.len(), elements.into_iter().map(|k| k as usize));
                let pushed = if arcs.is_empty() {
                    summand.push(elements, Capped(size))
                } else {
                    summand.push(elements, CutOracle::new(Graph::directed(size, arcs).unwrap()))
                };
                pushed.unwrap();
            }
            summand
        };
        Solver::new(self.sum.iter().map(summand).collect(), settings).unwrap()
    }

    fn signal(&self) -> Signal<'_> {
        Signal::weighted(&self.u, &self.m).unwrap()
    }

    /// λ·F(A) − s(A).
    fn cost(&self, set: &[bool], s: &[f64]) -> f64 {
        self.lambda * self.value(set) - (0..s.len()).filter(|&k| set[k]).map(|k| s[k]).sum::<f64>()
    }

    fn noise(&self) -> f64 {
        1e-11 * self.u.iter().map(|u| u.abs() + self.lambda).sum::<f64>()
    }

    /// The optimum, proved by s = m(u − w) being a base that is tight on w's level sets.
    fn certify(&self, w: &[f64]) -> f64 {
        let s: Vec<f64> = (0..w.len()).map(|k| self.m[k] * (self.u[k] - w[k])).collect();
        for set in (0..1 << w.len()).map(|bits| members(bits, w.len())) {
            assert!(self.cost(&set, &s) >= -self.noise(), "{set:?} is violated at {w:?}");
        }
        for level in w {
            let set: Vec<bool> = w.iter().map(|value| value >= level).collect();
            assert!(self.cost(&set, &s) <= self.noise(), "{set:?} is slack at {w:?}");
        }
        self.objective(w)
    }

    fn objective(&self, w: &[f64]) -> f64 {
        self.signal().misfit(w) + self.lambda * self.lovasz(w)
    }
}

impl SetFunction for Problem {
    fn size(&self) -> usize {
        self.u.len()
    }

    fn value(&self, set: &[bool]) -> f64 {
        let of_term = |Term { elements, arcs }: &Term| {
            let own: Vec<bool> = elements.iter().map(|&k| set[k as usize]).collect();
            let cut = arcs.iter().filter(|&&(i, j, _)| own[i] && !own[j]).map(|arc| arc.2).sum();
            if arcs.is_empty() { Capped(own.len()).value(&own) } else { cut }
        };
        self.sum.iter().flatten().map(of_term).sum()
    }
}

/// Problems full of ties, with zero weights, in units from 1e-12 to 1e12.
fn problems(capacities: &'static [f64]) -> impl Strategy<Value = Problem> {
    (1..=8_usize).prop_flat_map(move |n| {
        let arcs = prop_oneof![1 => Just(vec![]), 4 => vec((0..n, 0..n, select(capacities)), 1..2 * n)];
        // Each element is in the first part, the second or neither.
        let summand = (vec(select(&[0, 0, 0, 1, 2][..]), n), [arcs.clone(), arcs]);
        let elements = vec((-4..=4, select(&[0.0, 0.3, 1.0, 1.0, 2.0][..])), n);
        let units = (select(&[0.1, 0.5, 1.0, 1.0, 2.0, 7.0][..]), select(&[1e-12, 0.1, 1.0, 1.0, 1e12][..]));
        (vec(summand, 1..=4), elements, units).prop_map(move |(sum, elements, (lambda, unit))| {
            let terms = |(owners, arcs): (Vec<usize>, [Arcs; 2])| {
                let term = |part: usize| {
                    let elements: Vec<u32> =
                        (0..n as u32).rev().filter(|&k| owners[k as usize] == part).collect();
                    let size = elements.len();
                    let arcs = || arcs[part].iter().map(|&(i, j, c)| (i % size, j % size, c)).collect();
                    (size > 0).then(|| Term { elements, arcs: arcs() })
                };
                (0..2).filter_map(term).collect()
            };
            let sum: Vec<Vec<Term>> = sum.into_iter().map(terms).collect();
            // A weightless element under `Capped` would fall for ever.
            let held = |k: usize| {
                sum.iter().flatten().any(|term| term.arcs.is_empty() && term.elements.contains(&(k as u32)))
            };
            let m =
                (0..n).map(|k| if held(k) { f64::max(elements[k].1, 0.5) } else { elements[k].1 }).collect();
            Problem {
                sum,
                u: elements.iter().map(|element| f64::from(element.0) * unit).collect(),
                m,
                lambda: lambda * unit,
            }
        })
    })
}

const SOFT: &[f64] = &[0.1, 0.3, 1.0, 1.0, 1.0, 2.0];
const HARD: &[f64] = &[0.3, 1.0, 1.0, 1.0, 2.0, f64::INFINITY];

fn any_settings(methods: &'static [Method]) -> impl Strategy<Value = Settings> {
    (select(methods), any::<bool>(), select(&[Inner::Qp, Inner::Dykstra][..])).prop_map(
        |(method, cold, inner)| {
            let mut settings = settings(method, cold);
            settings.inner = inner;
            settings
        },
    )
}

const FOR_TV: &[Method] = &[Method::Ap, Method::Aar, Method::Dap, Method::Active];
const FOR_SFM: &[Method] = &[Method::Ap, Method::Aar, Method::Dap, Method::SgdP, Method::Active];

/// Interrupts after some rounds.
struct Countdown(AtomicU32);

impl Observer for Countdown {
    fn progress(&self, _: &Progress) {
        self.0.store(self.0.load(Ordering::Relaxed).saturating_sub(1), Ordering::Relaxed);
    }

    fn interrupted(&self) -> bool {
        self.0.load(Ordering::Relaxed) == 0
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(300) })]

    #[test]
    fn active_is_exact_along_a_path(mut problem in problems(HARD), settings in any_settings(&[Method::Active])) {
        let mut solver = problem.solver(settings);
        for factor in [1.0, 0.5, 3.0] {
            problem.lambda *= factor;
            let solution = solver.denoise(problem.signal(), problem.lambda, Control::default())?;
            let noise = 1e11 * problem.noise().powi(2);
            prop_assert!((solution.report.objective - problem.certify(&solution.values)).abs() <= noise);
            prop_assert_eq!(solution.report.status, Status::Optimal);
            if settings.inner == Inner::Qp {
                assert_invariant(solver.history(), noise);
            }
        }
    }

    #[test]
    fn every_tv_gap_is_true(problem in problems(SOFT), settings in any_settings(FOR_TV), rounds in 0..5_u32) {
        let exact = problem.solver(Settings::default()).denoise(problem.signal(), problem.lambda, Control::default())?;
        let (optimum, noise) = (problem.certify(&exact.values), 1e11 * problem.noise().powi(2));
        let (countdown, mut solver) = (Countdown(rounds.into()), problem.solver(settings));
        for control in [Control::default().with_observer(&countdown), Control::default().with_tolerance(1e-4)?] {
            let solution = solver.denoise(problem.signal(), problem.lambda, control)?;
            let report = solution.report;
            prop_assert!((report.objective - problem.objective(&solution.values)).abs() <= noise);
            prop_assert!(report.objective - optimum <= report.gap + noise && report.gap.is_finite());
            let accepted = report.gap <= 1e-4 * report.objective.abs() + noise;
            prop_assert!(report.status == Status::Interrupted || accepted);
        }
    }

    #[test]
    fn every_method_finds_a_minimizer(problem in problems(HARD), settings in any_settings(FOR_SFM), rounds in 0..3_u32) {
        let (size, u, noise) = (problem.u.len(), &problem.u, problem.noise());
        let sets = || (0..1 << size).map(|bits| members(bits, size));
        let least = sets().map(|set| problem.cost(&set, u)).fold(0.0, f64::min);
        let minimizers: Vec<_> = sets().filter(|set| problem.cost(set, u) <= least + noise).collect();

        let (countdown, mut solver) = (Countdown(rounds.into()), problem.solver(settings));
        for control in [Control::default().with_observer(&countdown), Control::default()] {
            let cut = solver.minimize(u, problem.lambda, None, control)?;
            prop_assert!((cut.report.objective - problem.cost(&cut.mask, u)).abs() <= noise);
            prop_assert!(cut.report.objective - least <= cut.report.gap + noise);
            prop_assert!(cut.report.status != Status::Optimal || minimizers.contains(&cut.mask));
        }
        let smallest: Vec<bool> = (0..size).map(|k| minimizers.iter().all(|set| set[k])).collect();
        let largest: Vec<bool> = (0..size).map(|k| minimizers.iter().any(|set| set[k])).collect();
        for (side, expected) in [(Side::Smallest, smallest), (Side::Largest, largest)] {
            let cut = solver.minimize(u, problem.lambda, Some(side), Control::default())?;
            prop_assert_eq!((cut.mask, cut.report.status), (expected, Status::Optimal));
        }
    }
}

#[test]
fn bad_input_is_refused() {
    let pair = || vec![Summand::whole(Capped(2))];
    assert!(Solver::new(vec![], Settings::default()).is_err());
    assert!(matches!(
        Solver::new(vec![Summand::new(1), Summand::new(2)], Settings::default()),
        Err(Error::Length { .. })
    ));
    let mut bad = Settings::default();
    bad.alpha = f64::NAN;
    assert!(matches!(Solver::new(pair(), bad), Err(Error::Invalid { what: "alpha", .. })));

    let mut summand = Summand::new(3);
    assert!(matches!(summand.push(vec![0, 3], Capped(2)), Err(Error::OutOfRange { element: 3, .. })));
    assert!(summand.push(vec![1, 1], Capped(2)).is_err() && summand.push(vec![1], Capped(2)).is_err());
    assert_eq!(summand.push(vec![0, 1], Capped(2)), Ok(()));

    let run = |method, u: &[f64], lambda| {
        Solver::new(pair(), settings(method, false))?.denoise(Signal::new(u)?, lambda, Control::default())
    };
    assert!(matches!(run(Method::SgdP, &[1.0, 2.0], 1.0), Err(Error::Invalid { what: "method", .. })));
    assert!(matches!(run(Method::Aar, &[1.0], 1.0), Err(Error::Length { .. })));
    assert!(matches!(run(Method::Active, &[1.0, 2.0], -1.0), Err(Error::Invalid { what: "lambda", .. })));
}
