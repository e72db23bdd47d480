use proptest::prelude::*;
use sfm_core::{Control, Error, OrderedPartition, SetFunction, Signal, Solution, Status};
use tv_active::{WarmStart, Workspace, denoise};

use crate::functions::{Function, Problem, Recorder, problems, seeded};

fn solve(problem: &Problem, control: Control<'_>) -> Solution {
    let mut state = WarmStart::from_partition(problem.start.clone());
    denoise(&mut problem.function.clone(), problem.signal(), problem.lambda, &mut state, control).unwrap()
}

fn noise(problem: &Problem) -> f64 {
    1e-12 * problem.u.iter().map(|u| u * u + problem.lambda * problem.lambda).sum::<f64>()
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn any_start_ends_at_the_optimum(problem in problems()) {
        let recorder = Recorder::new(usize::MAX);
        let Solution { values, report, .. } = solve(&problem, Control::default().with_observer(&recorder));
        problem.assert_optimal(&values);
        prop_assert!(report.is_optimal() || problem.is_coarse());
        prop_assert!((report.objective - problem.objective(&values)).abs() <= noise(&problem));

        let mut previous = f64::INFINITY;
        for progress in recorder.seen.lock().unwrap().iter() {
            let objective = progress.objective.unwrap();
            prop_assert!(objective <= previous + noise(&problem), "the objective rose");
            prop_assert!(objective - report.objective <= progress.gap.unwrap() + noise(&problem));
            previous = objective;
        }
    }

    #[test]
    fn an_early_stop_has_a_true_gap(problem in problems(), patience in 0..3_usize, tolerance in 0.0..1.0) {
        let optimum = solve(&problem, Control::default()).report.objective;
        let recorder = Recorder::new(patience);
        for control in [Control::default().with_observer(&recorder), Control::default().with_tolerance(tolerance)?] {
            let Solution { values, report, .. } = solve(&problem, control);
            prop_assert!((report.objective - problem.objective(&values)).abs() <= noise(&problem));
            prop_assert!(report.objective - optimum <= report.gap + noise(&problem));
            let is_accepted = control.accepts(report.objective, report.gap);
            prop_assert!(report.status != Status::Tolerance || is_accepted || problem.is_coarse());
            let hard = problem.function.arcs.iter().any(|arc| arc.2.is_infinite());
            prop_assert!(report.gap.is_finite() || (hard && !problem.function.is_cut_like()));
        }
    }

    #[test]
    fn a_path_is_exact_at_every_step(mut problem in problems(), factors in prop::collection::vec(0.2..3.0, 3)) {
        let (mut oracle, mut workspace) = (problem.function.clone(), Workspace::default());
        let (mut partition, mut w) = (problem.start.clone(), problem.u.clone());
        for factor in factors {
            problem.lambda *= factor;
            workspace.project(&mut oracle, problem.signal(), problem.lambda, &mut partition, Control::default(), &mut w)?;
            problem.assert_optimal(&w);
        }
    }
}

#[test]
fn a_solved_partition_needs_one_check() {
    let signal = Signal::new(&[0.0, 1.0, 9.0, 8.0, 3.0, 4.0, 20.0, 21.0]).unwrap();
    let (mut chain, mut state) = (Function::chain(8), WarmStart::default());
    let cold = denoise(&mut chain, signal, 2.0, &mut state, Control::default()).unwrap();
    let warm = denoise(&mut chain, signal, 2.0, &mut state, Control::default()).unwrap();
    assert_eq!(cold.values, [1.5, 1.5, 6.5, 6.5, 5.5, 5.5, 19.5, 19.5]);
    assert_eq!((warm.values, warm.report.oracle_calls), (cold.values, 1));
    assert!(cold.report.oracle_calls > 2 && cold.report.oracle_complexity < 1.0);
}

#[test]
fn extreme_lambdas_follow_each_other() {
    let u = [0.3, 10.0, -2.0, 7.7];
    let (mut chain, mut state) = (Function::chain(4), WarmStart::default());
    chain.arcs.iter_mut().enumerate().for_each(|(i, arc)| arc.2 = 0.1 + 0.7 * i as f64);
    for (lambda, expected) in [(1e-320, u), (1e300, [4.0; 4]), (0.0, u), (1e-30, u), (1e15, [4.0; 4])] {
        let solution =
            denoise(&mut chain, Signal::new(&u).unwrap(), lambda, &mut state, Control::default()).unwrap();
        assert_eq!((solution.values, solution.report.status), (expected.to_vec(), Status::Optimal));
    }
}

#[test]
fn constant_data_come_back_unchanged() {
    for size in 1..8 {
        let u = vec![0.1; size];
        let (mut chain, signal) = (Function::chain(size), Signal::new(&u).unwrap());
        let solution =
            denoise(&mut chain, signal, 1.0, &mut WarmStart::default(), Control::default()).unwrap();
        assert_eq!((&solution.values, solution.report.objective), (&u, 0.0));
    }
}

#[test]
fn hard_constraints_give_isotonic_regression() {
    let arcs = [(0, 1), (0, 2), (1, 3), (2, 3)].map(|(i, j)| (i, j, f64::INFINITY)).to_vec();
    let mut diamond = Function { arcs, ..Function::chain(4) };
    let u = [0.0, 9.0, 2.0, 5.0];
    let mut state = WarmStart::from_partition(OrderedPartition::from_values(&u));
    let solution =
        denoise(&mut diamond, Signal::new(&u).unwrap(), 1.0, &mut state, Control::default()).unwrap();
    assert_eq!(solution.values, [0.0, 7.0, 2.0, 7.0]);
}

#[test]
fn bad_input_is_refused() {
    let run = |function: &mut Function, m: &[f64], lambda, state: &mut WarmStart| {
        denoise(function, Signal::weighted(&[1.0, 2.0], m).unwrap(), lambda, state, Control::default())
            .unwrap_err()
    };
    let (mut pair, mut cold) = (Function::chain(2), WarmStart::default());
    assert!(matches!(run(&mut pair, &[1.0; 2], -1.0, &mut cold), Error::Invalid { what: "lambda", .. }));
    assert!(matches!(run(&mut Function::chain(3), &[1.0; 2], 1.0, &mut cold), Error::Length { .. }));
    let mut foreign = WarmStart::from_partition(OrderedPartition::trivial(5));
    assert!(matches!(run(&mut pair, &[1.0; 2], 1.0, &mut foreign), Error::Length { what: "warm start", .. }));
    let mut sinking = Function { arcs: vec![], regions: vec![vec![1]], ..pair };
    assert!(run(&mut sinking, &[1.0, 0.0], 1.0, &mut cold).to_string().contains("unbounded"));
}
