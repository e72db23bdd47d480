//! Cuts plus regions against brute force on small problems, and against explicit cliques on larger ones.

use std::sync::atomic::{AtomicU64, Ordering};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use sfm_concave::{Regions, pairs};
use sfm_core::{Control, Observer, SetFunction, Side, Signal, Status, Sum};
use sfm_maxflow::{Graph, Grid, Hypergraph};
use tv_regions::{Edges, WarmStart, denoise, minimize};

const N: usize = 9;
const SHAPES: [fn(usize, usize) -> f64; 4] =
    [pairs, pairs, |k, size| k.min(size - k).min(2) as f64, |k, _| (k.min(3) + k.min(1)) as f64];

fn sets() -> impl Iterator<Item = Vec<bool>> + Clone {
    (0..1 << N).map(|bits| (0..N).map(|i| bits >> i & 1 == 1).collect())
}

fn total(s: &[f64], set: &[bool]) -> f64 {
    s.iter().zip(set).map(|(s, &inside)| s * f64::from(inside)).sum()
}

fn function() -> impl Strategy<Value = (Graph, Regions)> {
    let arcs = vec((0..N, 0..N, select(vec![0.0, 1.0, 1.0, 2.0, 3.0, f64::INFINITY])), 0..14);
    (arcs, vec(select(vec![0, 0, 0, 0, 1, 1, 2]), N), 0..SHAPES.len(), select(vec![0.0, 0.25, 1.0])).prop_map(
        |(arcs, labels, shape, weight)| {
            let members = |label| (0..N).filter(|&i| labels[i] == label).collect::<Vec<_>>();
            let regions = Regions::new(N, [(members(0), weight), (members(1), 0.5)], SHAPES[shape]);
            (Graph::directed(N, arcs).unwrap(), regions.unwrap())
        },
    )
}

fn data() -> impl Strategy<Value = Vec<f64>> {
    vec((-6..7).prop_map(f64::from), N)
}

proptest! {
    #![proptest_config(Config { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn both_sides_match_brute_force((graph, regions) in function(), u in data(), exponent in select(vec![-40, 0, 40])) {
        let cost = |set: &[bool]| graph.value(set) + regions.value(set) - total(&u, set);
        let least = sets().map(|set| cost(&set)).fold(0.0, f64::min);
        let best: Vec<_> = sets().filter(|set| cost(set) == least).collect();
        let (scale, mut state) = (2_f64.powi(exponent), WarmStart::default());
        let u: Vec<f64> = u.iter().map(|u| u * scale).collect();
        for (side, expected) in [(Side::Smallest, &best[0]), (Side::Largest, &best[best.len() - 1])] {
            let cut = minimize((&graph).into(), &regions, &u, scale, side, &mut state, Control::default()).unwrap();
            prop_assert_eq!((&cut.mask, cut.report.status, cut.report.objective), (expected, Status::Optimal, least * scale));
        }
    }

    #[test]
    fn tv_solutions_have_a_tight_base(
        (graph, regions) in function(), u in data(), scale in select(vec![1e-12, 0.1, 1.0, 1e12]),
        m in vec(select(vec![0.0, 0.01, 1.0, 1.0, 3.0]), N),
    ) {
        let u: Vec<f64> = u.iter().map(|u| u * scale).collect();
        let m: Vec<f64> = m.iter().map(|m| if regions.is_cut_like() { *m } else { f64::max(*m, 0.5) }).collect();
        let (signal, mut state) = (Signal::weighted(&u, &m).unwrap(), WarmStart::default());
        let f = Sum::new(N).with(&graph).unwrap().with(&regions).unwrap();
        for lambda in [scale, 0.3 * scale] {
            let solution = denoise((&graph).into(), &regions, signal, lambda, &mut state, Control::default()).unwrap();
            let (w, report) = (solution.values, solution.report);
            let s: Vec<f64> = (0..N).map(|i| m[i] * (u[i] - w[i]) / lambda).collect();
            prop_assert_eq!(report.status, Status::Optimal);
            prop_assert!(sets().all(|set| total(&s, &set) <= f.value(&set) + 1e-11));
            prop_assert!((f.lovasz(&w) - (0..N).map(|i| s[i] * w[i]).sum::<f64>()).abs() <= 1e-10 * scale);
            prop_assert!((report.objective - signal.misfit(&w) - lambda * f.lovasz(&w)).abs() <= 1e-10 * scale * scale);
        }
    }
}

/// A noisy picture with slanted tiles.
fn picture(side: usize, tile: usize, weight: f64) -> (Grid, Regions, Vec<f64>) {
    let noise = |i: usize| ((i as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_pow(2) >> 60) as f64;
    let u = (0..side * side)
        .map(|i| noise(i) + (15.0 * (i % side) as f64 / side as f64).round() - 15.0)
        .collect();
    let labels: Vec<usize> =
        (0..side * side).map(|i| i / side / tile * side + (i % side + i / side / 3) / tile).collect();
    (Grid::new(&[side, side]).unwrap(), Regions::from_labels(&labels, weight).unwrap(), u)
}

fn with_cliques(grid: &Grid, regions: &Regions, weight: f64) -> Graph {
    let mut edges: Vec<_> = grid.edges().collect();
    for members in regions.members() {
        for (k, &i) in members.iter().enumerate() {
            edges.extend(members[..k].iter().map(|&j| (i as usize, j as usize, weight)));
        }
    }
    Graph::undirected(grid.size(), edges).unwrap()
}

#[test]
fn offsets_and_wild_weights_keep_true_gaps() {
    for case in 0..72 {
        let (weight, lambda) = ([0.003, 0.1, 2.0][case % 3], [1e-9, 0.7, 9.0][case / 3 % 3]);
        let (grid, regions, u) = picture(12 + case % 5, 5, weight);
        let u: Vec<f64> = u.iter().map(|u| u + [0.0, 1e9][case / 9 % 2]).collect();
        let spread = [0.0, 1.0, 3.0, 6.0][case / 18];
        let m: Vec<f64> =
            (0..u.len()).map(|i| 10_f64.powf(spread * ((i * i / 7 % 5) as f64 - 2.0))).collect();
        let (signal, control) = (Signal::weighted(&u, &m).unwrap(), Control::default());
        let ours = denoise((&grid).into(), &regions, signal, lambda, &mut WarmStart::default(), control)
            .unwrap()
            .report;
        let cliques = with_cliques(&grid, &regions, weight);
        let theirs =
            tv_cut::denoise(&cliques, signal, lambda, &mut Default::default(), control).unwrap().report;
        assert!(ours.objective - theirs.objective <= ours.gap + 1e-12 * ours.objective, "case {case}");
        assert_eq!(ours.status, Status::Optimal, "case {case}: {ours:?}");
        assert!(
            spread == 6.0 || case / 9 % 2 == 1 || ours.gap <= 1e-9 * ours.objective,
            "case {case}: {ours:?}"
        );
    }
}

#[test]
fn far_numbers_hide_no_small_ones() {
    let (chain, control) = (Grid::new(&[4]).unwrap(), Control::default());
    let regions = Regions::from_labels(&[0; 4], 0.25).unwrap();
    for far in [1e9, 1e18, 1e100] {
        let solve = |signal| {
            let solution =
                denoise((&chain).into(), &regions, signal, 1.0, &mut WarmStart::default(), control).unwrap();
            assert_eq!(solution.report.status, Status::Optimal);
            solution.values
        };
        let (m, u) = ([1.0, far, 1.0, 1.0], [far, 9.0, -9.0, 0.0]);
        let pinned = solve(Signal::weighted(&[0.0, 1.0, -9.0, 20.0], &m).unwrap());
        let outlying = solve(Signal::new(&u).unwrap());
        let right = [1.0, 1.0, -6.25, 18.25, 8.75, -6.25, -0.75];
        let found = pinned.iter().chain(&outlying[1..]);
        assert!(
            found.zip(right).all(|(w, right)| (w - right).abs() < 1e-12 + 2.0 / far),
            "{pinned:?} {outlying:?}"
        );

        let (u, state) = ([far, 0.5, -0.25, -far], &mut WarmStart::default());
        let cut = minimize((&chain).into(), &regions, &u, 1.0, Side::Smallest, state, control).unwrap();
        assert_eq!((cut.mask, cut.report.status), (vec![true, true, false, false], Status::Optimal));
    }
}

#[test]
fn pictures_match_explicit_cliques() {
    for (tile, weight, lambda) in
        [(4, 0.125, 1.0), (12, 1.0 / 64.0, 0.5), (12, 1.0 / 256.0, 4.0), (40, 1.0 / 1024.0, 1.0)]
    {
        let (grid, regions, u) = picture(24, tile, weight);
        let (cliques, control) = (with_cliques(&grid, &regions, weight), Control::default());
        let holes: Vec<f64> = (0..u.len()).map(|i| (i * i / 7 % 4) as f64).collect();
        for signal in [Signal::new(&u).unwrap(), Signal::weighted(&u, &holes).unwrap()] {
            let ours = denoise((&grid).into(), &regions, signal, lambda, &mut WarmStart::default(), control)
                .unwrap();
            let theirs = tv_cut::denoise(&cliques, signal, lambda, &mut Default::default(), control).unwrap();
            assert_eq!(ours.report.status, Status::Optimal);
            assert!((ours.report.objective / theirs.report.objective - 1.0).abs() < 1e-12);
            assert!(
                (0..u.len()).all(|i| signal.weight(i) * (ours.values[i] - theirs.values[i]).abs() < 1e-10)
            );
        }
        for side in [Side::Smallest, Side::Largest] {
            let ours =
                minimize((&grid).into(), &regions, &u, lambda, side, &mut WarmStart::default(), control)
                    .unwrap();
            let theirs =
                tv_cut::minimize(&cliques, &u, lambda, side, &mut Default::default(), control).unwrap();
            assert_eq!((ours.mask, ours.report.status), (theirs.mask, Status::Optimal));
        }
    }
}

#[test]
fn hyperedges_match_the_same_term_as_regions() {
    // A hyperedge is a region whose function is 1 when it is split, so the two terms can change places.
    let (n, control) = (120, Control::default());
    let u = &picture(11, 1, 0.0).2[..n];
    let nets: Vec<Vec<usize>> = (0..20).map(|net| (0..6).map(|k| (net * 6 + k) * 7 % n).collect()).collect();
    let hypergraph = Hypergraph::new(n, nets.iter().map(|net| (net, 3.0))).unwrap();
    let splits =
        Regions::new(n, nets.iter().map(|net| (net, 3.0)), |k, size| f64::from(0 < k && k < size)).unwrap();
    let tiles = Regions::from_labels(&(0..n).map(|i| i / 10).collect::<Vec<_>>(), 0.25).unwrap();
    let cliques =
        Graph::undirected(n, (0..n).flat_map(|i| (i / 10 * 10..i).map(move |j| (i, j, 0.25)))).unwrap();
    let [a, b] =
        [(Edges::from(&hypergraph), &tiles), (Edges::from(&cliques), &splits)].map(|(edges, regions)| {
            let tv =
                denoise(edges, regions, Signal::new(u).unwrap(), 1.0, &mut WarmStart::default(), control)
                    .unwrap();
            let cut =
                minimize(edges, regions, u, 1.0, Side::Largest, &mut WarmStart::default(), control).unwrap();
            assert_eq!((tv.report.status, cut.report.status), (Status::Optimal, Status::Optimal));
            (tv.values, cut.mask)
        });
    assert!(a.1 == b.1 && a.0.iter().zip(&b.0).all(|(a, b)| (a - b).abs() < 1e-12));
}

/// Interrupts after this many looks.
struct Patience(AtomicU64);

impl Observer for Patience {
    fn interrupted(&self) -> bool {
        self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1)).is_err()
    }
}

#[test]
fn early_stops_have_true_gaps() {
    let (grid, regions, u) = picture(40, 10, 0.02);
    let solve = |control: Control<'_>, set: bool| {
        let (edges, state) = (Edges::from(&grid), &mut WarmStart::default());
        if set {
            minimize(edges, &regions, &u, 1.0, Side::Smallest, state, control).unwrap().report
        } else {
            denoise(edges, &regions, Signal::new(&u).unwrap(), 1.0, state, control).unwrap().report
        }
    };
    for set in [false, true] {
        let best = solve(Control::default(), set).objective;
        for looks in [0, 1, 3, 30, 60, 200] {
            let early = solve(Control::default().with_observer(&Patience(looks.into())), set);
            assert!(looks > 0 || early.status == Status::Interrupted);
            assert!(early.objective - best <= early.gap + 1e-12 * best.abs());
        }
    }
    let rough = solve(Control::default().with_tolerance(1e-2).unwrap(), false);
    assert!(rough.status == Status::Tolerance && rough.gap <= 1e-2 * rough.objective);
}

#[test]
fn extreme_lambdas_give_the_data_and_its_mean() {
    let (grid, regions, u) = picture(8, 4, 1e9);
    let (mean, mut state) = (u.iter().sum::<f64>() / 64.0, WarmStart::default());
    for (lambda, w) in [(0.0, u.clone()), (1e300, vec![mean; 64])] {
        let (edges, control) = (Edges::from(&grid), Control::default());
        let solution =
            denoise(edges, &regions, Signal::new(&u).unwrap(), lambda, &mut state, control).unwrap();
        let cut = minimize(edges, &regions, &u, lambda, Side::Smallest, &mut state, control).unwrap();
        assert_eq!((cut.mask, cut.report.status), (w.iter().map(|&w| w > 0.0).collect(), Status::Optimal));
        assert_eq!((solution.values, solution.report.status), (w, Status::Optimal));
    }
}

#[test]
fn iwatas_function_needs_no_edges() {
    let (region, state, control) =
        (Regions::from_labels(&[0; 1000], 1.0).unwrap(), &mut WarmStart::default(), Control::default());
    let u: Vec<f64> = (1..=1000).map(|j| f64::from(5 * j - 2000)).collect();
    let w = denoise(Edges::None, &region, Signal::new(&u).unwrap(), 1.0, state, control).unwrap().values;
    assert_eq!(w, (1..=1000).map(|j| f64::from(3 * j - 999)).collect::<Vec<_>>());
    let cut = minimize(Edges::None, &region, &u, 1.0, Side::Smallest, state, control).unwrap();
    assert_eq!((cut.report.objective, cut.report.status), (-668_334.0, Status::Optimal));
}

#[test]
fn sizes_must_agree() {
    let (grid, regions, u) = picture(3, 2, 1.0);
    let solve = |edges, regions, u| {
        minimize(edges, regions, u, 1.0, Side::Smallest, &mut WarmStart::default(), Control::default())
    };
    let none = Regions::from_labels(&[], 1.0).unwrap();
    assert!(solve((&grid).into(), &regions, &u[1..]).is_err() && solve((&grid).into(), &none, &[]).is_err());
    assert_eq!(solve(Edges::None, &none, &[]).unwrap().report.status, Status::Optimal);
}
