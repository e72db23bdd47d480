//! Kinds of fault that solvers of these problems are prone to, each with its right value.

use sfmtv::{Denoise, Graph, Isotonic, Method, Network, Penalty, Side, Status};

use crate::networks::certified;
use crate::truth::{assert_close, by};

#[test]
fn the_last_edge_has_its_own_weight() {
    let penalty = Penalty::builder(&[3]).edge_weights(&[&[2.0, 0.5]]).build().unwrap();
    assert_close(&Denoise::new(&[1.0, 2.0, 20.0], &penalty).solve(1.0).unwrap().values, &[1.75, 1.75, 19.5]);
}

#[test]
fn nodes_without_edges_keep_their_values() {
    for (edges, expected) in [(vec![(1, 2, 1.0)], [0.1, 4.0, 8.0, -0.3]), (vec![], [0.1, 2.0, 10.0, -0.3])] {
        let penalty = Penalty::builder(&[4]).graph(Graph::undirected(4, edges).unwrap()).build().unwrap();
        assert_eq!(Denoise::new(&[0.1, 2.0, 10.0, -0.3], &penalty).solve(2.0).unwrap().values, expected);
    }
}

#[test]
fn a_spike_does_not_overshoot() {
    let spike = |centre: f64, rest: f64| [rest, rest, rest, rest, centre, rest, rest, rest, rest];
    let penalty = Penalty::grid(&[3, 3]).unwrap();
    assert_close(&Denoise::new(&spike(9.0, 0.0), &penalty).solve(1.5).unwrap().values, &spike(3.0, 0.75));
    assert_close(&Denoise::new(&spike(9.0, 0.0), &penalty).solve(2.5).unwrap().values, &[1.0; 9]);
}

#[test]
fn lambda_means_the_same_to_every_method_and_shape() {
    for shape in [&[2][..], &[2, 1], &[2, 2], &[2, 2, 2]] {
        let (penalty, half) = (Penalty::grid(shape).unwrap(), shape[1..].iter().product());
        let halves = |low: f64, high: f64| [vec![low; half], vec![high; half]].concat();
        for &method in Method::ALL.iter().filter(|&&method| method != Method::SgdP) {
            for (lambda, moved) in [(0.0, 0.0), (3.0, 3.0), (4.0, 4.0), (1e300, 4.0)] {
                let w = Denoise::new(&halves(-2.0, 6.0), &penalty)
                    .settings(by(method))
                    .solve(lambda)
                    .unwrap()
                    .values;
                let errors =
                    w.iter().zip(halves(-2.0 + moved, 6.0 - moved)).map(|(w, expected)| (w - expected).abs());
                assert!(errors.fold(0.0, f64::max) < 1e-2, "{method} on {shape:?} at {lambda}: {w:?}");
            }
        }
    }
}

#[test]
fn units_do_not_matter() {
    let penalty = Penalty::grid(&[2, 2]).unwrap();
    for scale in [1e-12, 1e12] {
        let fit =
            Denoise::new(&[0.0, 9.0, 9.0, 8.5].map(|u| u * scale), &penalty).l1(scale).solve(scale).unwrap();
        assert_close(
            &fit.values.iter().map(|w| w / scale).collect::<Vec<_>>(),
            &[1.0, 43.0 / 6.0, 43.0 / 6.0, 43.0 / 6.0],
        );
    }
}

#[test]
fn rounding_does_not_hide_a_full_arc() {
    let arcs = [(0, 1, 0.1), (0, 2, 5.0), (1, 3, 0.7), (2, 1, 3.3), (2, 3, 0.2)];
    let cut = certified(4, &arcs, Side::Smallest);
    assert_eq!(cut.mask, [true, true, true, false]);
    assert_close(&[cut.report.objective], &[0.9]);
}

#[test]
fn tied_cuts_have_two_sides() {
    let arcs = [(0, 1, 9.0), (1, 2, 3.0), (2, 3, 3.0), (3, 5, 9.0)];
    assert_eq!(certified(6, &arcs, Side::Smallest).mask, [true, true, false, false, false, false]);
    assert_eq!(certified(6, &arcs, Side::Largest).mask, [true, true, true, false, true, false]);
}

#[test]
fn large_capacities_stay_exact_and_do_not_swamp_small_ones() {
    let large = 2_f64.powi(52);
    let arcs = [(0, 1, large), (0, 2, 7.0), (1, 3, large - 1.0), (2, 3, 2.0)];
    assert_eq!(certified(4, &arcs, Side::Smallest).report.objective, large + 1.0);
    for huge in [1e300, f64::INFINITY] {
        assert_eq!(
            certified(4, &[(0, 1, huge), (1, 2, 1e-9), (2, 3, huge)], Side::Smallest).report.objective,
            1e-9
        );
    }
}

#[test]
fn parallel_arcs_add_up_and_loops_do_nothing() {
    let arcs = [(0, 1, 1.0), (0, 1, 6.0), (1, 0, 4.0), (1, 1, 8.0), (1, 2, 9.0), (0, 2, 0.0)];
    assert_eq!(certified(3, &arcs, Side::Smallest).report.objective, 7.0);
    assert_eq!(
        Network::new(3, 0, 2, &arcs).settings(by(Method::Aar)).min_cut().unwrap().report.objective,
        7.0
    );
}

#[test]
fn tied_x_keep_their_weight_and_rows_their_place() {
    let fit = Isotonic::new(&[20.0, 8.0, 0.0, 9.0, 7.0]).x(&[9.0, -0.0, 5.0, 0.0, 0.0]).solve().unwrap();
    assert_close(&fit.values, &[20.0, 6.0, 6.0, 6.0, 6.0]);
    assert_close(&[fit.report.objective], &[25.0]);
}

#[test]
fn a_run_of_zero_weights_is_filled_in() {
    let fit =
        Isotonic::new(&[7.0, -50.0, 50.0, 1.0, 5.0]).weights(&[1.0, 0.0, 0.0, 1.0, 1.0]).solve().unwrap();
    assert_close(&fit.values, &[4.0, 4.0, 4.0, 4.0, 5.0]);
    let penalty = Penalty::grid(&[4]).unwrap();
    let fit =
        Denoise::new(&[0.0, 70.0, -70.0, 6.0], &penalty).weights(&[1.0, 0.0, 0.0, 1.0]).solve(1.0).unwrap();
    assert!(fit.values.is_sorted() && fit.report.objective == 5.0, "{fit:?}");
}

/// A method that rescans its blocks would not end on this.
#[test]
fn a_long_falling_zigzag_is_one_block() {
    let u: Vec<f64> = (0..1_000_000).map(|i| f64::from(-i - 5 * (i % 2))).collect();
    let fit = Isotonic::new(&u).solve().unwrap();
    assert_eq!(fit.report.status, Status::Optimal);
    assert_close(&[fit.values[0], fit.values[999_999]], &[-500_002.0; 2]);
}
