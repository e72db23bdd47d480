//! Chains whose numbers lie far apart, with answers that can be worked out by hand.

use sfm_core::{Control, Report, Side, Signal};
use sfm_maxflow::{CutOracle, Graph};
use tv_decomp::{Method, Solver, Summand};

use crate::grids::settings;

fn cut(edges: &[f64], keep: impl Fn(usize) -> bool) -> CutOracle<Graph> {
    let kept = (0..edges.len()).filter(|&k| keep(k)).map(|k| (k, k + 1, edges[k]));
    CutOracle::new(Graph::undirected(edges.len() + 1, kept).unwrap())
}

/// The even edges + the odd ones.
fn solver(edges: &[f64], method: Method, cold: bool) -> Solver<'static> {
    let summands = [0, 1].map(|parity| Summand::whole(cut(edges, |k| k % 2 == parity)));
    Solver::new(summands.into(), settings(method, cold)).unwrap()
}

#[test]
fn the_exact_methods_denoise_at_each_elements_scale() {
    let cases: [[&[f64]; 4]; 7] = [
        [&[0.0, 1.0, -9.0], &[1.0, 1e18, 1.0], &[1.0, 1.0], &[1.0, 1.0, -8.0]],
        [&[0.3, 0.7, -9.0], &[1.0, 3e30, 1.0], &[1.0, 1.0], &[0.7, 0.7, -8.0]],
        [&[1e9, 1e9 - 10.0], &[1e8, 1.0], &[1.0], &[1e9, 1e9 - 9.0]],
        [&[0.0, 50.0, 9.0], &[1.0, 1e-30, 1.0], &[1.0, 2.0], &[1.0, 8.0, 8.0]],
        [&[0.0, 20.0, -3.4e38, 40.0], &[1.0; 4], &[1.0; 3], &[1.0, 18.0, -3.4e38, 39.0]],
        [&[0.0, 20.0, 4.0, -9.0], &[1.0; 4], &[1.0, 1e30, 1.0], &[1.0, 11.0, 11.0, -8.0]],
        [&[1e36, -1e36, 3.0, -3.0], &[1.0; 4], &[f64::INFINITY, 0.0, 1.0], &[0.0, 0.0, 2.0, -2.0]],
    ];
    for [u, m, edges, expected] in cases {
        let (signal, control) = (Signal::weighted(u, m).unwrap(), Control::default());
        let whole =
            tv_active::denoise(&mut cut(edges, |_| true), signal, 1.0, &mut Default::default(), control);
        let split =
            [false, true].map(|cold| solver(edges, Method::Active, cold).denoise(signal, 1.0, control));
        for solution in [whole].into_iter().chain(split).map(Result::unwrap) {
            let is_near =
                |(w, expected): (&f64, &f64)| (w - expected).abs() <= 1e-14 * expected.abs().max(1.0);
            assert!(solution.values.iter().zip(expected).all(is_near), "{u:?}: {solution:?}");
            assert!(solution.report.is_optimal(), "{u:?}: {solution:?}");
        }
    }
}

#[test]
fn huge_seeds_do_not_hide_the_rest_of_a_cut() {
    let (u, edges) = ([-1e20, 0.5, 3.0, -1.0, -5.0, 9.0, -1e30], [1.0; 6]);
    let (expected, control) = ([false, true, true, false, false, true, false], Control::default());
    let check = |mask: &[bool], report: Report| {
        assert_eq!((mask, report.objective), (&expected[..], -8.5));
        assert!(report.gap < 1e-4, "{report:?}");
    };
    let whole = tv_active::minimize(
        &mut cut(&edges, |_| true),
        &u,
        1.0,
        Side::Smallest,
        &mut Default::default(),
        control,
    );
    whole.map(|whole| check(&whole.mask, whole.report)).unwrap();
    for method in [Method::Ap, Method::Aar, Method::Dap, Method::SgdP, Method::Active] {
        let split = solver(&edges, method, false).minimize(&u, 1.0, None, control).unwrap();
        check(&split.mask, split.report);
    }
}

/// The pair's forces of 1e20 share a block with the small elements, which should part from it.
#[test]
fn a_pair_that_cancels_is_seen_through_or_owned_up_to() {
    let (u, edges) = ([3.0, 1e20, -1e20, -3.0], [1.0, f64::INFINITY, 1.0]);
    let (signal, control) = (Signal::new(&u).unwrap(), Control::default());
    let whole = tv_active::denoise(&mut cut(&edges, |_| true), signal, 1.0, &mut Default::default(), control)
        .unwrap();
    assert_eq!((whole.values, whole.report.is_optimal()), (vec![2.0, 0.0, 0.0, -2.0], true));
    for method in [Method::Aar, Method::Active] {
        let split = solver(&edges, method, false).minimize(&u, 1.0, None, control).unwrap();
        let excess = split.report.objective + 2.0;
        assert!(excess <= split.report.gap && (excess == 0.0 || !split.report.is_optimal()), "{split:?}");
    }
}
