use sfm_chain::Chains;
use sfm_concave::Regions;
use sfm_core::{BlockCheck, Checked, Control, Error, Oracle, SetFunction, Side, Signal, Status};
use sfm_maxflow::{CutOracle, Grid, Hypergraph};
use tv_decomp::{Inner, Method, Round, Settings, Solver, Summand};

pub fn settings(method: Method, cold: bool) -> Settings {
    let mut settings = Settings::default();
    (settings.method, settings.cold) = (method, cold);
    settings
}

/// Appendix C: each round lowers the objective, or keeps it and raises the spread.
pub fn assert_invariant(history: &[Round], noise: f64) {
    for pair in history.windows(2) {
        let fall = pair[0].objective - pair[1].objective;
        assert!(fall >= -noise, "the objective rose: {pair:?}");
        assert!(fall > 1e-3 * noise || pair[1].spread >= pair[0].spread - noise, "no progress: {pair:?}");
    }
}

/// Whole numbers: slanted stripes with noise.
fn stripes(size: usize) -> Vec<f64> {
    (0..size).map(|k| (k % 23 / 12 * 14 + (k * k * 7919 + k * 31) % 101 / 8) as f64 - 13.0).collect()
}

/// One summand for each axis, with one part for each chain.
fn chains(shape: &[usize]) -> Vec<Summand<'static>> {
    let size = shape.iter().product();
    let along = |axis: usize| {
        let (length, stride) = (shape[axis], shape[axis + 1..].iter().product::<usize>());
        let mut summand = Summand::new(size);
        for first in (0..size).filter(|first| first / stride % length == 0) {
            let elements = (0..length).map(|step| first + step * stride);
            summand.push(elements, Chains::new(&[length], 0).unwrap()).unwrap();
        }
        summand
    };
    (0..shape.len()).map(along).collect()
}

/// Solves by every method, and compares with Algorithm 1 on `whole`, the same sum as one function.
fn compare(summands: impl Fn() -> Vec<Summand<'static>>, mut whole: impl Oracle, lambda: f64, contrast: f64) {
    let u: Vec<f64> = stripes(whole.size()).iter().map(|u| contrast * u).collect();
    let control = Control::default();
    let signal = Signal::new(&u).unwrap();
    let exact = tv_active::denoise(&mut whole, signal, lambda, &mut Default::default(), control).unwrap();
    let optimum = exact.report.objective;
    for (cold, inner) in
        [(false, Inner::Qp), (true, Inner::Qp), (false, Inner::Dykstra), (true, Inner::Dykstra)]
    {
        let mut settings = settings(Method::Active, cold);
        settings.inner = inner;
        let mut solver = Solver::new(summands(), settings).unwrap();
        let solution = solver.denoise(signal, lambda, control).unwrap();
        assert_eq!(solution.report.status, Status::Optimal, "{settings:?}");
        assert!(
            solution.values.iter().zip(&exact.values).all(|(a, b)| (a - b).abs() < 1e-10),
            "{settings:?}"
        );
        if inner == Inner::Qp {
            assert_invariant(solver.history(), 1e-12 * optimum);
        }
    }
    for (method, direct) in [(Method::Ap, true), (Method::Aar, false), (Method::Dap, true)] {
        let mut settings = settings(method, false);
        settings.direct_projections = direct;
        let control = control.with_tolerance(1e-4).unwrap();
        let mut solver = Solver::new(summands(), settings).unwrap();
        let report = solver.denoise(signal, lambda, control).unwrap().report;
        assert!(
            report.objective - optimum <= report.gap && report.gap <= 1e-4 * report.objective,
            "{method:?}"
        );
        assert!(solver.history().is_empty(), "{method:?} needed ACTIVE");
    }
    let least = tv_active::minimize(&mut whole, &u, lambda, Side::Smallest, &mut Default::default(), control)
        .unwrap();
    for method in [Method::Ap, Method::Aar, Method::Dap, Method::SgdP, Method::Active] {
        let mut solver = Solver::new(summands(), settings(method, false)).unwrap();
        let report = solver.minimize(&u, lambda, None, control).unwrap().report;
        assert_eq!(
            (report.objective, report.status),
            (least.report.objective, Status::Optimal),
            "{method:?}"
        );
        assert!(method == Method::Active || solver.history().is_empty(), "{method:?} needed ACTIVE");
    }
}

#[test]
fn a_picture_as_rows_and_columns() {
    compare(|| chains(&[18, 22]), CutOracle::new(Grid::new(&[18, 22]).unwrap()), 3.0, 1.0);
}

#[test]
fn a_volume_as_three_families_of_chains() {
    compare(|| chains(&[5, 6, 11]), CutOracle::new(Grid::new(&[5, 6, 11]).unwrap()), 1.0, 1.0);
}

#[test]
fn a_cut_with_regions_and_hyperedges() {
    let (shape, size) = ([12, 15], 180);
    let grid = Grid::new(&shape).unwrap();
    // The last row is in no region.
    let regions: Vec<Vec<usize>> =
        (0..9).map(|tile| (0..165).filter(|k| k / 60 * 3 + k % 15 / 5 == tile).collect()).collect();
    let hyperedges: Vec<(Vec<usize>, f64)> =
        (0..40).map(|e| ((1..4 + e % 3).map(|i| (e * 17 + i * i * 29) % size).collect(), 16.0)).collect();
    let summands = || {
        let mut concave = Summand::new(size);
        for members in &regions {
            let oracle = Regions::from_labels(&vec![0; members.len()], 1.0).unwrap();
            concave.push(members.iter().copied(), oracle).unwrap();
        }
        let cut = CutOracle::new(grid.clone().with_axis_weights(&[8.0, 8.0]).unwrap());
        vec![Summand::whole(cut), concave, Summand::whole(Hypergraph::new(size, hyperedges.clone()).unwrap())]
    };
    // An edge is a hyperedge of two, and |A ∩ R|·|R ∖ A| is the cut of a clique.
    let mut all = hyperedges.clone();
    all.extend(grid.edges().map(|(i, j, _)| (vec![i, j], 8.0)));
    for members in &regions {
        all.extend((0..members.len()).flat_map(|a| (0..a).map(move |b| (vec![members[a], members[b]], 1.0))));
    }
    compare(summands, Hypergraph::new(size, all).unwrap(), 1.0, 8.0);
}

/// A cut that checks block by block in one call, and minimizes over all elements in the next.
struct Fickle(CutOracle<Grid>, bool);

impl SetFunction for Fickle {
    fn size(&self) -> usize {
        self.0.size()
    }

    fn value(&self, set: &[bool]) -> f64 {
        self.0.value(set)
    }

    fn is_integer_valued(&self, scale: f64) -> bool {
        self.0.is_integer_valued(scale)
    }
}

impl Oracle for Fickle {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        self.0.minimize(s, set)
    }

    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        self.1 = !self.1;
        if self.1 {
            return self.0.check_blocks(check, inside);
        }
        self.minimize(check.s, inside).map(|()| Checked::Global)
    }
}

#[test]
fn an_oracle_may_change_its_way_of_checking() {
    let grid = || Grid::new(&[9, 12]).unwrap();
    let along =
        |weights| Summand::whole(Fickle(CutOracle::new(grid().with_axis_weights(weights).unwrap()), false));
    compare(|| vec![along(&[1.0, 0.0]), along(&[0.0, 1.0])], CutOracle::new(grid()), 1.0, 1.0);
}

/// Its first level sets are too large to be solved exactly.
#[test]
fn rough_inner_solves_still_end_exactly() {
    let (shape, control) = ([72, 92], Control::default());
    let (u, mut whole) = (stripes(72 * 92), CutOracle::new(Grid::new(&shape).unwrap()));
    let signal = Signal::new(&u).unwrap();
    let exact = tv_active::denoise(&mut whole, signal, 9.0, &mut Default::default(), control).unwrap();
    let mut solver = Solver::new(chains(&shape), settings(Method::Active, true)).unwrap();
    let fit = solver.denoise(signal, 9.0, control).unwrap();
    assert!(
        fit.report.is_optimal() && fit.values.iter().zip(&exact.values).all(|(a, b)| (a - b).abs() < 1e-10)
    );
    let cut = solver.minimize(&u, 9.0, Some(Side::Smallest), control).unwrap();
    assert!(cut.report.is_optimal() && cut.mask.iter().zip(&exact.values).all(|(&is, &w)| is == (w > 1e-10)));
}

#[test]
fn the_papers_ranking_by_oracle_calls() {
    let (u, control) = (stripes(18 * 22), Control::default().with_tolerance(1e-9).unwrap());
    let calls = |method, cold| {
        let mut solver = Solver::new(chains(&[18, 22]), settings(method, cold)).unwrap();
        solver.denoise(Signal::new(&u).unwrap(), 3.0, control).unwrap().report.oracle_calls
    };
    let (cold, warm, active) =
        (calls(Method::Aar, true), calls(Method::Aar, false), calls(Method::Active, true));
    assert!(cold > 2 * warm && warm > active, "{cold}, {warm}, {active}");
}

#[test]
fn constant_data_come_back_unchanged() {
    let (u, mut solver) = ([0.1; 21], Solver::new(chains(&[3, 7]), Settings::default()).unwrap());
    let solution = solver.denoise(Signal::new(&u).unwrap(), 1.0, Control::default()).unwrap();
    assert_eq!((solution.values, solution.report.objective), (u.to_vec(), 0.0));
}

#[test]
fn extreme_lambdas_follow_each_other() {
    let u = stripes(12);
    let mean = vec![u.iter().sum::<f64>() / 12.0; 12];
    for method in [Method::Ap, Method::Aar, Method::Dap, Method::Active] {
        let mut solver = Solver::new(chains(&[3, 4]), settings(method, false)).unwrap();
        for (lambda, expected) in [(1e-300, &u), (1e300, &mean), (0.0, &u), (1e15, &mean)] {
            let solution = solver.denoise(Signal::new(&u).unwrap(), lambda, Control::default()).unwrap();
            assert!(
                solution.values.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-2),
                "{method:?}, {lambda}"
            );
        }
    }
}

/// It is long enough for the blocks to be shared out among threads, and a chain has a direct method to compare with.
#[test]
fn algorithm_1_is_exact_on_many_blocks_cold_and_warm() {
    let u = stripes(80_000);
    let signal = Signal::new(&u).unwrap();
    let (mut oracle, mut state) = (CutOracle::new(Grid::new(&[u.len()]).unwrap()), Default::default());
    for lambda in [6.0, 9.0, 2.5] {
        let found = tv_active::denoise(&mut oracle, signal, lambda, &mut state, Control::default()).unwrap();
        let mut direct = vec![0.0; u.len()];
        Chains::new(&[u.len()], 0).unwrap().project(signal, lambda, &mut direct).unwrap();
        assert_eq!(found.report.status, Status::Optimal);
        assert!(found.values.iter().zip(&direct).all(|(found, direct)| (found - direct).abs() < 1e-12));
    }
}

#[test]
fn weights_whose_sum_overflows_are_refused() {
    let signal = Signal::weighted(&[0.0, 0.0, 9.0], &[1e308, 1e308, 1.0]).unwrap();
    let (chain, control) = (|| Chains::new(&[3], 0).unwrap(), Control::default());
    let mut solver = Solver::new(vec![Summand::whole(chain())], settings(Method::Active, true)).unwrap();
    let alone = tv_active::denoise(&mut chain(), signal, 1.0, &mut Default::default(), control);
    for outcome in [alone, solver.denoise(signal, 1.0, control)] {
        assert_eq!(outcome.unwrap_err(), sfm_core::validate::overflow());
    }
}
