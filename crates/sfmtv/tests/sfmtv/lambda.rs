//! The λ from the noise, and the λ of the constant result.

use proptest::prelude::*;
use sfmtv::{Denoise, Graph, Penalty};

use crate::truth::{Random, assert_close, cases, config};

proptest! {
    #![proptest_config(config(400))]

    /// From that λ on no edge is cut, and just below it one is.
    #[test]
    fn the_constant_lambda_is_sharp(case in cases(), seed: u64) {
        let m = Random(seed).pick(&[0.0, 0.3, 1.0, 2.0], case.u.len());
        let problem = Denoise::new(&case.u, &case.penalty).weights(&m);
        let lambda = problem.constant_lambda()?;
        // An arc costs nothing one way round.
        let unevenness = |lambda| {
            let w = problem.solve(lambda).unwrap().values;
            case.variation(&w) + case.variation(&w.iter().map(|w| -w).collect::<Vec<_>>())
        };
        if lambda.is_infinite() {
            prop_assert!(unevenness(1e6) > 1e-6);
        } else if lambda > 1e-9 {
            prop_assert!(unevenness(lambda * 0.999) > 1e-6);
            prop_assert!(m.contains(&0.0) || unevenness(lambda) < 1e-9);
            assert_close(&[problem.solve(lambda)?.report.objective], &[problem.solve(lambda * 9.0)?.report.objective]);
        } else {
            assert_close(&[problem.solve(1.0)?.report.objective], &[0.0]);
        }
    }
}

/// Balls of several levels on a gentle ramp.
fn phantom(shape: &[usize]) -> Vec<f64> {
    let level = |mut i: usize| {
        let mut radius = 0.0_f64;
        for &len in shape.iter().rev() {
            radius = radius.hypot((i % len) as f64 / len as f64 - 0.4);
            i /= len;
        }
        40.0 * ((radius * 7.0) as i32 % 3) as f64 + 5.0 * radius
    };
    (0..shape.iter().product()).map(level).collect()
}

fn noisy(clean: &[f64], sigma: f64) -> Vec<f64> {
    let mut random = Random(5);
    clean.iter().map(|value| value + sigma * random.normal()).collect()
}

fn chosen(u: &[f64], penalty: &Penalty) -> f64 {
    Denoise::new(u, penalty).noise_lambda().unwrap()
}

#[test]
fn the_noise_lambda_removes_most_of_the_noise() {
    let ring = Graph::undirected(3000, (0..6000).map(|k| (k / 2, (k / 2 + 1 + k % 2) % 3000, 5.0))).unwrap();
    let mut problems = vec![(phantom(&[3000]), Penalty::builder(&[3000]).graph(ring).build().unwrap())];
    problems.extend(
        [&[3000][..], &[80, 80], &[28, 28, 28]].map(|shape| (phantom(shape), Penalty::grid(shape).unwrap())),
    );
    for (clean, penalty) in problems {
        let u = noisy(&clean, 10.0);
        let w = Denoise::new(&u, &penalty).solve(chosen(&u, &penalty)).unwrap().values;
        let error =
            w.iter().zip(&clean).map(|(w, clean)| (w - clean).powi(2)).sum::<f64>() / clean.len() as f64;
        assert!(error < 40.0, "{error} of 100 is left of {} values", clean.len());
    }
}

#[test]
fn the_noise_lambda_is_not_misled() {
    let (clean, penalty) = (phantom(&[120, 120]), Penalty::grid(&[120, 120]).unwrap());
    let u = noisy(&clean, 2.0);
    let reference = chosen(&u, &penalty);
    let changed = |change: &dyn Fn(usize, f64) -> f64| {
        chosen(&u.iter().enumerate().map(|(i, &u)| change(i, u)).collect::<Vec<_>>(), &penalty) / reference
    };
    let ratios = [
        changed(&|_, u| 3.0 * (u / 3.0).round()),
        changed(&|i, u| if i % 120 < 90 { 0.0 } else { u }),
        changed(&|i, u| if i % 120 < 50 { f64::NAN } else { u }),
        changed(&|i, u| if i % 97 == 0 { 1e9 } else { u }),
        changed(&|_, u| 1e-150 * u) * 1e150,
        Denoise::new(&u, &penalty).weights(&[9.0; 14400]).noise_lambda().unwrap() / 9.0 / reference,
    ];
    assert!(ratios.iter().all(|ratio| (0.75..1.33).contains(ratio)), "{ratios:?}");
    assert!(changed(&|i, _| clean[i].round()) < 0.25);
    assert_eq!(changed(&|i, _| (clean[i] / 40.0).floor()), 0.0);
}

#[test]
fn far_numbers_do_not_hide_the_constant_lambda() {
    let line = Penalty::grid(&[3]).unwrap();
    let pinned = Denoise::new(&[-9.0, 0.1, 2.0], &line).weights(&[1.0, 1e40, 1.0]).constant_lambda();
    assert_eq!(pinned, Ok(9.1));
    let edges = [(0, 1, f64::INFINITY), (1, 2, f64::INFINITY), (3, 4, 1.0)];
    let parts = Penalty::builder(&[5]).graph(sfmtv::Graph::undirected(5, edges).unwrap()).build().unwrap();
    assert_eq!(Denoise::new(&[1e30, 3e29, -7e29, 0.0, 8.0], &parts).constant_lambda(), Ok(4.0));
}
