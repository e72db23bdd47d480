use std::time::Instant;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use sfm_core::{Control, Error, SetFunction, SetSolution, Side, Signal, Solution, Status};
use sfm_maxflow::{Cut, Graph, Grid, Hypergraph};
use tv_cut::WarmStart;

const N: usize = 8;

#[derive(Debug, Clone)]
enum Shape {
    Grid(Grid),
    Graph(Graph),
    Hypergraph(Hypergraph),
}

impl Shape {
    fn function(&self) -> &dyn SetFunction {
        match self {
            Self::Grid(grid) => grid,
            Self::Graph(graph) => graph,
            Self::Hypergraph(hypergraph) => hypergraph,
        }
    }

    fn cut(&self) -> Result<&dyn Cut, &Hypergraph> {
        match self {
            Self::Grid(grid) => Ok(grid),
            Self::Graph(graph) => Ok(graph),
            Self::Hypergraph(hypergraph) => Err(hypergraph),
        }
    }

    fn denoise(
        &self,
        signal: Signal<'_>,
        lambda: f64,
        flows: &mut WarmStart,
        control: Control<'_>,
    ) -> Solution {
        let solution = match self.cut() {
            Ok(cut) => tv_cut::denoise(cut, signal, lambda, flows, control),
            Err(hypergraph) => tv_cut::denoise_hypergraph(hypergraph, signal, lambda, flows, control),
        };
        solution.unwrap()
    }

    fn minimize(
        &self,
        u: &[f64],
        lambda: f64,
        side: Side,
        flows: &mut WarmStart,
        control: Control<'_>,
    ) -> SetSolution {
        let solution = match self.cut() {
            Ok(cut) => tv_cut::minimize(cut, u, lambda, side, flows, control),
            Err(hypergraph) => tv_cut::minimize_hypergraph(hypergraph, u, lambda, side, flows, control),
        };
        solution.unwrap()
    }
}

fn shape() -> impl Strategy<Value = Shape> {
    let weight = || select(vec![0.0, 1.0, 1.0, 1.0, 2.0, 5.0, f64::INFINITY]);
    let arcs = || vec((0..N, 0..N, weight()), 0..16);
    let grid =
        (select(vec![vec![8], vec![2, 4], vec![4, 1, 2], vec![2, 2, 2]]), vec(weight(), N), any::<bool>());
    prop_oneof![
        grid.prop_map(|(shape, weights, is_weighted)| {
            let grid = Grid::new(&shape).unwrap();
            Shape::Grid(if is_weighted {
                grid.with_edge_weights(0, &weights[N / shape[0]..]).unwrap()
            } else {
                grid
            })
        }),
        arcs().prop_map(|edges| Shape::Graph(Graph::undirected(N, edges).unwrap())),
        arcs().prop_map(|arcs| Shape::Graph(Graph::directed(N, arcs).unwrap())),
        vec((vec(0..N, 2..7), weight()), 0..4)
            .prop_map(|nets| Shape::Hypergraph(Hypergraph::new(N, nets).unwrap())),
    ]
}

fn members(set: usize) -> Vec<bool> {
    (0..N).map(|i| set >> i & 1 == 1).collect()
}

fn sum(values: &[f64], set: usize) -> f64 {
    (0..N).filter(|i| set >> i & 1 == 1).map(|i| values[i]).sum()
}

proptest! {
    #![proptest_config(crate::config(3000))]

    /// w is optimal when s = m(u − w) lies in λ·B(F) and s·w = λ·f(w). The flows come from unrelated problems.
    #[test]
    fn denoising_is_optimal(
        problems in vec((shape(), vec(-4..5, N), select(vec![0.1, 0.5, 1.0, 3.0, 1e200])), 2),
        m in prop::option::of(vec(select(vec![0.0, 0.0, 1e-3, 0.3, 1.0, 1.0, 40.0]), N)),
        scale in select(vec![1e-12, 0.1, 1.0, 1e12]),
        offset in select(vec![0.0, 1000.0]),
    ) {
        let mut flows = WarmStart::default();
        for (shape, u, lambda) in problems {
            let (f, lambda) = (shape.function(), lambda * scale);
            let u: Vec<f64> = u.into_iter().map(|u| (f64::from(u) + offset) * scale).collect();
            let signal = m.as_ref().map_or(Signal::new(&u), |m| Signal::weighted(&u, m))?;
            let Solution { values: w, report, .. } = shape.denoise(signal, lambda, &mut flows, Control::default());
            let s: Vec<f64> = (0..N).map(|i| signal.weight(i) * (u[i] - w[i])).collect();
            let slack = 1e-12 * scale * (1.0 + offset);
            prop_assert!((0..1 << N).all(|set| sum(&s, set) <= lambda * f.value(&members(set)) + slack), "{w:?}");
            let work: f64 = (0..N).map(|i| s[i] * (w[i] - offset * scale)).sum();
            prop_assert!((work - lambda * f.lovasz(&w)).abs() <= 20.0 * slack * scale, "{w:?}");
            prop_assert_eq!(report.status, Status::Optimal);
            let objective = |w: &[f64]| signal.misfit(w) + lambda * f.lovasz(w);
            prop_assert!((report.objective - objective(&w)).abs() <= 20.0 * slack * scale);

            for control in [Control::default().with_deadline(Instant::now()), Control::default().with_tolerance(0.1)?] {
                let early = shape.denoise(signal, lambda, &mut WarmStart::default(), control);
                let margin = 1e-12 * early.report.objective + 20.0 * slack * scale;
                prop_assert!((early.report.objective - objective(&early.values)).abs() <= margin);
                prop_assert!(early.report.objective - early.report.gap <= report.objective + margin);
            }
        }
    }

    /// Scaled by 0.1 the ties hold only up to rounding; scaled by 2⁵⁰ the sums outgrow double precision.
    #[test]
    fn cuts_are_the_extreme_minimizers(
        shape in shape(),
        u in vec(-6..7, N),
        lambda in select(vec![1.0, 2.0]),
        scale in select(vec![1e-12, 0.1, 1.0, 1e12, 2_f64.powi(50)]),
    ) {
        let u: Vec<f64> = u.into_iter().map(f64::from).collect();
        let value = |set: usize| lambda * shape.function().value(&members(set)) - sum(&u, set);
        let least = (0..1 << N).map(value).fold(0.0, f64::min);
        let best = || (0..1 << N).filter(|&set| value(set) == least);
        let (scaled, mut flows) = (u.iter().map(|u| u * scale).collect::<Vec<_>>(), WarmStart::default());
        for (side, set) in [(Side::Smallest, best().min()), (Side::Largest, best().max())] {
            let cut = shape.minimize(&scaled, lambda * scale, side, &mut flows, Control::default());
            prop_assert_eq!((cut.mask, cut.report.status), (members(set.unwrap()), Status::Optimal));
            prop_assert!((cut.report.objective / scale - least).abs() <= 1e-13);
            let stop = Control::default().with_deadline(Instant::now());
            let early = shape.minimize(&scaled, lambda * scale, side, &mut WarmStart::default(), stop).report;
            prop_assert!((early.objective - early.gap) / scale <= least + 1e-12);
        }
    }
}

#[test]
fn huge_values_do_not_swamp_a_small_one() {
    let tied = Graph::undirected(3, [(0, 1, f64::INFINITY), (1, 2, f64::INFINITY)]).unwrap();
    for u in [[1e18, 1.0, -1e18], [1e18, 0.5, -1e18]] {
        let cut = Shape::Graph(tied.clone()).minimize(
            &u,
            1.0,
            Side::Smallest,
            &mut WarmStart::default(),
            Control::default(),
        );
        assert_eq!((cut.mask, cut.report.objective), (vec![true; 3], -u[1]));
    }
    let chain = Shape::Grid(Grid::new(&[4]).unwrap());
    let signal = Signal::new(&[1e15, 0.0, 0.125, -5.0]).unwrap();
    let w = chain.denoise(signal, 0.5, &mut WarmStart::default(), Control::default()).values;
    assert!(w[1..].iter().zip([0.0625, 0.0625, -4.5]).all(|(w, exact)| (w - exact).abs() < 1e-15), "{w:?}");
}

#[test]
fn nothing_to_smooth() {
    for (shape, lambda) in [(&[0, 3][..], 1.0), (&[], 1.0), (&[1, 1], 1.0), (&[2, 2], 0.0)] {
        let u = &[0.1, 0.7, -3.0, 0.1][..shape.iter().product()];
        let grid = Shape::Grid(Grid::new(shape).unwrap());
        let solution =
            grid.denoise(Signal::new(u).unwrap(), lambda, &mut WarmStart::default(), Control::default());
        assert_eq!((&solution.values[..], solution.report.status), (u, Status::Optimal));
        let cut = grid.minimize(u, lambda, Side::Smallest, &mut WarmStart::default(), Control::default());
        assert!(cut.mask.iter().copied().eq(u.iter().map(|&u| u > 0.0)));
    }
}

#[test]
fn bad_input_is_refused() {
    let grid = Grid::new(&[2]).unwrap();
    let denoise = |u: &[f64], lambda| {
        tv_cut::denoise(&grid, Signal::new(u)?, lambda, &mut WarmStart::default(), Control::default())
    };
    assert!(matches!(denoise(&[1.0], 1.0), Err(Error::Length { .. })));
    assert!(matches!(denoise(&[1.0, 2.0], -1.0), Err(Error::Invalid { what: "lambda", .. })));
    assert!(matches!(denoise(&[-1e300, 1e300], 1e300), Err(Error::Invalid { what: "values", .. })));
}

#[test]
fn weightless_elements_follow_forces_far_below_the_data() {
    let net = sfm_maxflow::Hypergraph::new(5, [(vec![0, 1, 2, 4], 2.0), (vec![1, 2, 3], 1.0)]).unwrap();
    let signal = Signal::weighted(&[5.0, -70.0, 0.25, 3.0, -9.0], &[0.0, 0.5, 3.0, 2.0, 0.0]).unwrap();
    let fit = tv_cut::denoise_hypergraph(&net, signal, 1e-13, &mut WarmStart::default(), Control::default());
    let report = fit.unwrap().report;
    assert_eq!(report.status, Status::Optimal);
    assert!((report.objective / (1e-13 * (2.0 * 70.25 + 73.0)) - 1.0).abs() < 1e-9, "{report:?}");
}

#[test]
fn a_start_from_far_heavier_data_is_not_used() {
    let (grid, u) = (Grid::new(&[3, 3]).unwrap(), [0.0, -2.0, 0.0, 0.0, 4.0, 4.0, -2.0, -4.0, 4.0]);
    let mut start = WarmStart::default();
    for unit in [1.0, 1e-12] {
        let masses = [1.0, 2.0, 3.0, 0.0, 0.5, 1.0, 0.0, 0.5, 1.0].map(|mass| unit * mass);
        let signal = Signal::weighted(&u, &masses).unwrap();
        let fit = tv_cut::denoise(&grid, signal, 1.0, &mut start, Control::default()).unwrap();
        assert!(fit.report.status == Status::Optimal && fit.report.gap <= 1e-13 * fit.report.objective);
    }
}
