//! Isotonic regression against the min–max formula over upper and lower sets.

use proptest::prelude::*;
use sfmtv::{Isotonic, Method, Status};

use crate::truth::{Random, assert_close, by, config};

const N: usize = 6;

/// wᵢ is the greatest, over upper sets that hold i, of the least mean of their part in a lower set that holds i.
fn by_formula(u: &[f64], m: &[f64], pairs: &[(usize, usize)]) -> Vec<f64> {
    let has = |set: u32, i: usize| set >> i & 1 == 1;
    let uppers: Vec<u32> =
        (0..1 << N).filter(|&set| pairs.iter().all(|&(i, j)| !has(set, i) || has(set, j))).collect();
    let mean = |set: u32| {
        let members = (0..N).filter(|&i| has(set, i) && !u[i].is_nan());
        members.clone().map(|i| m[i] * u[i]).sum::<f64>() / members.map(|i| m[i]).sum::<f64>()
    };
    let fit = |i: usize| {
        let least = |&upper: &u32| {
            uppers
                .iter()
                .filter(|&&above| !has(above, i))
                .map(|above| mean(upper & !above))
                .fold(f64::MAX, f64::min)
        };
        uppers.iter().filter(|&&upper| has(upper, i)).map(least).fold(f64::MIN, f64::max)
    };
    (0..N).map(|i| if u[i].is_nan() { f64::NAN } else { fit(i) }).collect()
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn every_kind_of_order_matches_the_formula(seed: u64, kind in 0..4, decreasing: bool, bounded: bool) {
        let mut random = Random(seed);
        let mut u = random.pick(&[-3.0, 0.0, 1.0, 1.0, 4.0, 8.0, f64::NAN], N);
        let (m, x) = (random.pick(&[0.5, 1.0, 3.0], N), random.pick(&[-1.0, 0.0, 2.0, 5.0, f64::NAN], N));
        let (given, groups) = (u.clone(), [4, 4, 4, 2, 2, 2]);
        let partial: Vec<_> = (0..7).map(|_| (random.below(N), random.below(N))).collect();
        let all = (0..N * N).map(|k| (k / N, k % N));
        let mut problem = Isotonic::new(&given).weights(&m).decreasing(decreasing);
        let mut pairs: Vec<_>;
        (problem, pairs) = match kind {
            0 => (problem, all.filter(|(i, j)| i < j).collect()),
            1 => (problem.x(&x), all.filter(|&(i, j)| x[i] <= x[j]).collect()),
            2 => (problem.x(&x).by(&groups), all.filter(|&(i, j)| x[i] <= x[j] && i / 3 == j / 3).collect()),
            _ => (problem.graph(&partial), partial.clone()),
        };
        if kind == 1 || kind == 2 {
            (0..N).filter(|&i| x[i].is_nan()).for_each(|i| u[i] = f64::NAN);
        }
        if decreasing {
            pairs.iter_mut().for_each(|(i, j)| std::mem::swap(i, j));
        }
        let mut expected = by_formula(&u, &m, &pairs);
        if bounded {
            problem = problem.bounds(0.5, 3.0);
            expected.iter_mut().for_each(|w| *w = w.clamp(0.5, 3.0));
        }
        let squares: f64 = (0..N).filter(|&i| !u[i].is_nan()).map(|i| m[i] * (expected[i] - u[i]).powi(2)).sum();
        for method in [Method::Auto, Method::ActiveSet] {
            let fit = problem.clone().settings(by(method)).solve()?;
            assert_close(&fit.values, &expected);
            assert_close(&[fit.report.objective, fit.report.gap], &[0.5 * squares, 0.0]);
            prop_assert_eq!(fit.report.status, Status::Optimal);
        }
    }
}

#[test]
fn channels_share_x_and_weights() {
    let u = [9.0, 1.0, 5.0, 0.0, 6.0, f64::NAN];
    let fit = Isotonic::new(&u)
        .channel_axis(&[2, 3], 0)
        .x(&[2.0, 1.0, 3.0])
        .weights(&[1.0, 2.0, 3.0])
        .solve()
        .unwrap();
    assert_close(&fit.values, &[6.0, 1.0, 6.0, 4.0, 4.0, f64::NAN]);
    assert_close(&[fit.report.objective], &[18.0]);
    assert_eq!(Isotonic::new(&[]).channel_axis(&[0, 3], 1).solve().unwrap().values, []);
}
