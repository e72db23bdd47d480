//! Sizes at which the vector kernels, the wavefront and the threads take part.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use proptest::prelude::*;
use proptest::sample::select;
use sfm_core::{Control, Observer, SetFunction, Side, Signal, Status};
use sfm_maxflow::{Cut, Graph, Grid, Network};
use tv_cut::WarmStart;

/// Steps, a slope and noise, in whole numbers so that there are ties.
fn picture(size: usize, width: usize, seed: u64) -> Vec<f64> {
    let noise = |i: usize| ((i as u64 ^ seed).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 20) % 9;
    (0..size).map(|i| (i / width / 11 % 3 * 8 + i % width / 7) as f64 + noise(i) as f64).collect()
}

/// The minimum of cut − u over these edges, with the set.
fn exact_cut(edges: impl Iterator<Item = (usize, usize, f64)>, u: &[f64], side: Side) -> (f64, Vec<bool>) {
    let n = u.len();
    let terminal = (0..n).map(|i| if u[i] > 0.0 { (n, i, u[i]) } else { (i, n + 1, u[i].abs()) });
    let arcs = edges.flat_map(|(i, j, capacity)| [(i, j, capacity), (j, i, capacity)]).chain(terminal);
    let cut = Network::new(n + 2, n, n + 1, arcs).unwrap().min_cut(side, Control::default()).unwrap();
    (cut.report.objective - u.iter().map(|u| u.max(0.0)).sum::<f64>(), cut.mask[..n].to_vec())
}

/// With the edges between different values saturated, the ties have to carry the rest of m(u − w).
fn assert_optimal(grid: &Grid, signal: Signal<'_>, lambda: f64, w: &[f64]) {
    let mut rest: Vec<f64> = (0..w.len()).map(|i| signal.weight(i) * (signal.values()[i] - w[i])).collect();
    let is_tie = |i: usize, j: usize| (w[i] - w[j]).abs() <= 1e-11;
    for (i, j, weight) in grid.edges().filter(|&(i, j, _)| !is_tie(i, j)) {
        let flow = (lambda * weight).copysign(w[i] - w[j]);
        rest[i] -= flow;
        rest[j] += flow;
    }
    let ties = grid.edges().filter(|&(i, j, _)| is_tie(i, j)).map(|(i, j, weight)| (i, j, lambda * weight));
    let stuck = rest.iter().sum::<f64>().abs() - exact_cut(ties, &rest, Side::Smallest).0;
    assert!(stuck <= 1e-11 * w.len() as f64, "{stuck}");
}

fn grid() -> impl Strategy<Value = Grid> {
    let shapes = vec![
        vec![131, 97],
        vec![64, 200],
        vec![3, 4000],
        vec![4001, 3],
        vec![23, 25, 24],
        vec![9, 10, 11, 13],
        vec![9000],
    ];
    (select(shapes), select(vec![[1.0; 4], [0.5, 2.0, 0.0, 1.0], [0.0, 1.0, 1.0, 1.0]]), 0..5).prop_map(
        |(shape, weights, kind)| {
            let grid = Grid::new(&shape).unwrap().with_axis_weights(&weights[..shape.len()]).unwrap();
            let (size, dice) = (grid.size(), picture(grid.size(), 5, 3));
            match kind {
                0 => grid,
                1 => grid
                    .with_edge_weights(
                        0,
                        &dice[size / shape[0]..].iter().map(|d| d % 4.0).collect::<Vec<_>>(),
                    )
                    .unwrap(),
                2 | 3 if shape.len() > 1 => {
                    // Diagonals of both slopes, in the first two axes and the last two.
                    let pairs = [0, shape.len() - 2].into_iter().take(shape.len().min(3) - 1);
                    let grid =
                        pairs.flat_map(|axis| [(axis, -1), (axis, 1)]).fold(grid, |grid, (axis, slope)| {
                            let mut steps = vec![0; shape.len()];
                            (steps[axis], steps[axis + 1]) = (1, slope);
                            grid.with_offset(&steps, 0.75).unwrap()
                        });
                    if kind == 2 {
                        grid
                    } else {
                        grid.without(&dice.iter().map(|&d| d == 7.0).collect::<Vec<_>>()).unwrap()
                    }
                }
                _ => grid.without(&dice.iter().map(|d| d % 11.0 == 0.0).collect::<Vec<_>>()).unwrap(),
            }
        },
    )
}

/// Counts the reports of the first-order start.
#[derive(Default)]
struct Sweeps(AtomicUsize);

impl Observer for Sweeps {
    fn progress(&self, progress: &sfm_core::Progress) {
        self.0.fetch_add(usize::from(progress.phase == "first-order start"), Relaxed);
    }
}

fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..crate::config(40) })]

    #[test]
    fn denoising_is_optimal(grid in grid(), seed: u64, lambda in select(vec![0.3, 2.0, 30.0]), kind in 0..3, as_graph: bool, threads in 1..4_usize) {
        let u = picture(grid.size(), *grid.shape().last().unwrap(), seed);
        let m: Vec<f64> = picture(u.len(), 3, !seed).iter().map(|m| m % 5.0 + f64::from(kind == 1)).collect();
        let signal = if kind == 0 { Signal::new(&u) } else { Signal::weighted(&u, &m) }?;
        let graph = Graph::undirected(u.len(), grid.edges())?;
        let (cut, mut flows) = (if as_graph { &graph as &dyn Cut } else { &grid }, WarmStart::default());
        for lambda in [lambda, 0.75 * lambda] {
            let solution = on_threads(threads, || tv_cut::denoise(cut, signal, lambda, &mut flows, Control::default()))?;
            prop_assert_eq!(solution.report.status, Status::Optimal);
            assert_optimal(&grid, signal, lambda, &solution.values);
        }
    }

    #[test]
    fn a_few_changed_values_are_mended_in_place(grid in grid(), seed: u64, lambda in select(vec![0.3, 2.0]), is_weighted: bool) {
        let mut u = picture(grid.size(), *grid.shape().last().unwrap(), seed);
        let m: Vec<f64> = picture(u.len(), 3, !seed).iter().map(|m| if is_weighted { m % 5.0 } else { 1.0 }).collect();
        let mut flows = WarmStart::default();
        for stroke in 0..3 {
            let first = (seed as usize % 1000 + 2000 * stroke)..;
            u[first].iter_mut().take(20).for_each(|u| *u = 10.0 * stroke as f64);
            let (signal, swept) = (Signal::weighted(&u, &m)?, Sweeps::default());
            let solution = tv_cut::denoise(&grid, signal, lambda, &mut flows, Control::default().with_observer(&swept))?;
            prop_assert!(solution.report.is_optimal());
            prop_assert!(stroke == 0 || swept.0.load(Relaxed) == 0);
            assert_optimal(&grid, signal, lambda, &solution.values);
        }
    }

    #[test]
    fn cuts_match_exact_arithmetic(grid in grid(), seed: u64, is_sparse: bool, lambda in select(vec![2.0, 8.0]), threads in 1..4_usize) {
        let mut u = picture(grid.size(), *grid.shape().last().unwrap(), seed);
        (0..u.len()).for_each(|i| u[i] = if is_sparse && i / 700 % 3 > 0 { 0.0 } else { u[i] % 21.0 - 10.0 });
        let mut flows = WarmStart::default();
        for side in [Side::Smallest, Side::Largest] {
            let cut = on_threads(threads, || tv_cut::minimize(&grid, &u, lambda, side, &mut flows, Control::default()))?;
            let expected = exact_cut(grid.edges().map(|(i, j, weight)| (i, j, lambda * weight)), &u, side);
            prop_assert!((cut.report.objective, cut.mask) == expected);
            prop_assert_eq!((cut.report.status, cut.report.gap), (Status::Optimal, 0.0));
        }
    }
}

/// Interrupts at the given poll.
struct Countdown(AtomicUsize);

impl Observer for Countdown {
    fn interrupted(&self) -> bool {
        self.0.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_err()
    }
}

#[test]
fn a_stop_at_any_time_leaves_a_true_gap() {
    let (grid, u) = (Grid::new(&[100, 120]).unwrap(), picture(12_000, 120, 1));
    let signal = Signal::new(&u).unwrap();
    let denoise = |control| tv_cut::denoise(&grid, signal, 9.0, &mut WarmStart::default(), control).unwrap();
    let optimum = denoise(Control::default()).report.objective;
    let countdowns: Vec<_> = (0..40).map(|polls| Countdown(polls.into())).collect();
    let mut interruptions = 0;
    for countdown in &countdowns {
        let solution = denoise(Control::default().with_observer(countdown));
        let objective = signal.misfit(&solution.values) + 9.0 * grid.lovasz(&solution.values);
        assert!((solution.report.objective - objective).abs() <= 1e-11 * objective);
        assert!(objective - optimum <= solution.report.gap + 1e-11 * optimum);
        interruptions += usize::from(solution.report.status == Status::Interrupted);
    }
    assert!(interruptions > 3);
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let grid = Grid::new(&[150, 200]).unwrap();
    let graph = Graph::undirected(grid.size(), grid.edges()).unwrap();
    let u: Vec<f64> = picture(grid.size(), 200, 1).iter().map(|u| u / 3.0 - 6.0).collect();
    for cut in [&grid as &dyn Cut, &graph] {
        let solve = || {
            let (signal, control) = (Signal::new(&u).unwrap(), Control::default());
            let fit = tv_cut::denoise(cut, signal, 2.1, &mut WarmStart::default(), control).unwrap();
            (fit, tv_cut::minimize(cut, &u, 2.1, Side::Smallest, &mut WarmStart::default(), control).unwrap())
        };
        let alone = on_threads(1, solve);
        assert!(alone.0.report.is_optimal() && alone.1.report.is_optimal());
        assert!([2, 5].into_iter().all(|threads| on_threads(threads, solve) == alone));
    }
}

/// The pinned and the far values lie in wide blocks, whose other elements must not notice more than their edges.
#[test]
fn far_numbers_leave_a_picture_exact() {
    let (grid, lambda) = (Grid::new(&[90, 110]).unwrap(), 12.0);
    let solve = |far: f64| {
        let (mut u, mut m) = (picture(grid.size(), 110, 2), vec![1.0; grid.size()]);
        (u[500], u[7000], m[3333], m[8888]) = (far, -far, far * far, far * far);
        let signal = Signal::weighted(&u, &m).unwrap();
        let fit =
            tv_cut::denoise(&grid, signal, lambda, &mut WarmStart::default(), Control::default()).unwrap();
        assert!(fit.report.is_optimal());
        fit.values
    };
    let (near, far) = (solve(1e6), solve(1e30));
    assert!((0..grid.size()).all(|i| i == 500 || i == 7000 || (near[i] - far[i]).abs() < 1e-9));
}
