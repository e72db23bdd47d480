//! Losses against brute force, and against the squares.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sfmtv::loss::{self, Absolute, Huber, Poisson, Quantile};
use sfmtv::{Denoise, Graph, Isotonic, Loss, Method, Penalty, Settings, Term};

const EDGES: [(usize, usize); 7] = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)];

proptest! {
    #![proptest_config(Config { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    /// With corners at the data, some solution takes only the data's values, and so does the least.
    #[test]
    fn the_least_of_several_solutions_comes_back(
        u in vec((0..4).prop_map(f64::from), 6), m in vec((1..3).prop_map(f64::from), 6),
        lambda in prop::sample::select(vec![0.25, 0.5, 1.0]), name in prop::sample::select(vec!["absolute", "quantile:0.25"]),
    ) {
        let (loss, penalty) = (loss::named(name).unwrap(), Penalty::grid(&[2, 3]).unwrap());
        let fits = || (0..4096).map(|code| std::array::from_fn::<f64, 6, _>(|i| f64::from(code >> (2 * i) & 3)));
        let cost = |w: &[f64; 6]| {
            let variation: f64 = EDGES.iter().map(|&(i, j)| (w[i] - w[j]).abs()).sum();
            lambda * variation + (0..6).map(|i| m[i] * loss.value(w[i], u[i])).sum::<f64>()
        };
        let optimum = fits().map(|w| cost(&w)).fold(f64::INFINITY, f64::min);
        let fit = Denoise::new(&u, &penalty).weights(&m).loss(&*loss).solve(lambda).unwrap();
        prop_assert!(fit.report.is_optimal() && fit.report.objective == optimum);
        prop_assert_eq!(&fit.values[..], fits().find(|w| cost(w) == optimum).unwrap());
    }
}

fn picture(side: usize) -> Vec<f64> {
    (0..side * side)
        .map(|i| (i * i * 37 % 23 + i % side / 20 * 9 + i / side / 30 * 14) as f64 + 1.0)
        .collect()
}

/// w solves a smooth loss exactly when the squares return it for the data w − slope.
#[test]
fn smooth_losses_are_fixed_points_of_the_squares() {
    let (u, penalty) = (picture(90), Penalty::grid(&[90, 90]).unwrap());
    for (loss, lambda) in
        [(&Huber::new(3.0).unwrap() as &dyn Loss, 2.5), (&Huber::new(50.0).unwrap(), 2.5), (&Poisson, 0.3)]
    {
        let fit = Denoise::new(&u, &penalty).loss(loss).solve(lambda).unwrap();
        let data: Vec<f64> = fit.values.iter().zip(&u).map(|(&w, &u)| w - loss.slope(w, u)).collect();
        let again = Denoise::new(&data, &penalty).solve(lambda).unwrap().values;
        assert!(fit.report.is_optimal() && again.iter().zip(fit.values).all(|(a, b)| (a - b).abs() < 1e-10));
    }
}

/// A grid starts from a guess and a graph from nothing, and a named method makes each cut by itself.
#[test]
fn every_road_leads_to_the_least_solution() {
    const SIDE: usize = 96;
    let (u, size) = (picture(SIDE), SIDE * SIDE);
    let m: Vec<f64> = (0..size).map(|i| (i * i % 7 % 3) as f64).collect();
    let across = (1..size).filter(|i| i % SIDE > 0).map(|i| (i - 1, i, 1.0));
    let edges = Graph::undirected(size, across.chain((SIDE..size).map(|i| (i - SIDE, i, 1.0)))).unwrap();
    let (grid, graph) =
        (Penalty::grid(&[SIDE, SIDE]).unwrap(), Penalty::builder(&[size]).graph(edges).build().unwrap());
    let mut by_cuts = Settings::default();
    by_cuts.method = Method::ActiveSet;
    for (name, lambda) in [("absolute", 0.5), ("absolute", 3.0), ("quantile:0.75", 0.25), ("huber:2", 1.0)] {
        let loss = loss::named(name).unwrap();
        let [guessed, plain, general] =
            [(&grid, Settings::default()), (&graph, Settings::default()), (&grid, by_cuts)].map(
                |(penalty, settings)| {
                    Denoise::new(&u, penalty)
                        .weights(&m)
                        .loss(&*loss)
                        .settings(settings)
                        .solve(lambda)
                        .unwrap()
                },
            );
        assert!((general.report.objective / plain.report.objective - 1.0).abs() < 1e-14);
        // Huber's levels are rounded, and an oracle cannot tell such ties from near ones.
        for fit in [guessed, general].iter().take(if name == "huber:2" { 1 } else { 2 }) {
            let apart = fit.values.iter().zip(&plain.values).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            assert!(fit.report.is_optimal() && apart < 1e-9, "{name} at {lambda}: {apart}");
        }
    }
}

#[test]
fn missing_values_and_zero_weights_cost_nothing() {
    let series = Penalty::builder(&[5]).series().build().unwrap();
    let problem = Denoise::new(&[4.0, f64::NAN, -7.0, 4.0, 9.0], &series).weights(&[1.0, 1.0, 0.0, 1.0, 1.0]);
    let fit = problem.loss(&Poisson).solve(0.0625).unwrap();
    let [low, high] = [8.0 / 1.9375, 9.0 / 1.0625];
    assert_eq!(format!("{:?}", fit.values), format!("{:?}", [low, f64::NAN, low, low, high]));
}

/// Below its datum the heavy element's loss and its `l1` term cancel, so the light ones decide.
#[test]
fn a_heavy_element_that_is_indifferent_follows_the_light_ones() {
    let grid = Penalty::builder(&[3, 3]).axis_weights(&[2.0, 0.5]).build().unwrap();
    let u = [9.0, 8.0, 7.0, 2.0, 1.0, 3.0, 6.0, 4.0, 4.0];
    let m = [2.0_f64.powi(70), 3.0, 2.0, 2.0, 2.0, 1.0, 0.5, 1.0, 1.0];
    let lower = Quantile::new(0.25).unwrap();
    let fit = Denoise::new(&u, &grid).weights(&m).loss(&lower).l1(0.25).bounds(1.0, 9.0).solve(1.0).unwrap();
    assert!(fit.report.is_optimal() && fit.values == [1.0; 9], "{fit:?}");
}

#[test]
fn a_monotone_quantile_keeps_ties_and_groups() {
    let (u, x) = ([5.0, 1.0, 3.0, 9.0, 0.0, 8.0, 2.0], [1.0, 1.0, 1.0, 2.0, 3.0, 1.0, 2.0]);
    let upper = Quantile::new(0.9).unwrap();
    let fit = Isotonic::new(&u).x(&x).by(&[0, 0, 0, 0, 0, 1, 1]).loss(&upper).solve().unwrap();
    assert_eq!(fit.values, [5.0, 5.0, 5.0, 9.0, 9.0, 8.0, 8.0]);
}

#[test]
fn problems_without_meaning_are_refused() {
    let line = Penalty::grid(&[2]).unwrap();
    let refusal = |result: Result<sfmtv::Solution, sfmtv::Error>| result.unwrap_err().to_string();
    assert!(refusal(Denoise::new(&[1.0, -2.0], &line).loss(&Poisson).solve(1.0)).contains("index 1"));
    assert!(refusal(Isotonic::new(&[1.0, -2.0]).loss(&Poisson).solve()).contains("index 1"));
    assert!(Denoise::new(&[1.0, 2.0], &line).loss(&Absolute).noise_lambda().is_err());

    let peak =
        Penalty::builder(&[2]).term(Term::from_fn(2, |set| f64::from(set.contains(&true)))).build().unwrap();
    let problem = Denoise::new(&[1.0, 2.0], &peak).loss(&Absolute);
    assert!(refusal(problem.solve(3.0)).contains("no minimum"));
    assert_eq!(problem.bounds(0.0, 9.0).solve(3.0).unwrap().values, [0.0; 2]);
    assert_eq!(problem.solve(2.0).unwrap().values, [1.0; 2]);
}
