use proptest::prelude::*;
use sfm_core::{Control, SetFunction, Side};
use tv_active::{WarmStart, minimize};

use crate::functions::{Problem, Recorder, problems, seeded, subsets, sum_over};

fn cost(problem: &Problem, set: &[bool]) -> f64 {
    problem.lambda * problem.function.value(set) - sum_over(set, &problem.u)
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn each_side_is_the_extreme_minimizer(problem in problems(), patience in 0..2_usize) {
        let size = problem.u.len();
        let scale = problem.u.iter().map(|u| u.abs()).sum::<f64>();
        let noise = 1e-13 * (scale + problem.lambda);
        let least = subsets(size).map(|set| cost(&problem, &set)).fold(0.0, f64::min);
        let minimizers: Vec<_> = subsets(size).filter(|set| cost(&problem, set) <= least + noise).collect();
        let smallest: Vec<bool> = (0..size).map(|k| minimizers.iter().all(|set| set[k])).collect();
        let largest: Vec<bool> = (0..size).map(|k| minimizers.iter().any(|set| set[k])).collect();

        for (side, expected) in [(Side::Smallest, smallest), (Side::Largest, largest)] {
            let run = |control| {
                let mut state = WarmStart::from_partition(problem.start.clone());
                minimize(&mut problem.function.clone(), &problem.u, problem.lambda, side, &mut state, control).unwrap()
            };
            let exact = run(Control::default());
            // Brute force cannot tell ties that a λ below the data's rounding breaks.
            prop_assert!(exact.mask == expected || problem.lambda < noise, "{side:?}: {:?}", exact.mask);
            prop_assert!(exact.report.is_optimal() || problem.is_coarse());
            prop_assert!((exact.report.objective - least).abs() <= noise && exact.report.gap <= noise);

            let recorder = Recorder::new(patience);
            let early = run(Control::default().with_observer(&recorder));
            prop_assert!((early.report.objective - cost(&problem, &early.mask)).abs() <= noise);
            prop_assert!(early.report.objective - least <= early.report.gap + noise);
        }
    }
}
