//! Weights, stencils, paths over λ, and numbers that lie far apart.

use std::ops::Range;

use sfm_core::{Control, Error, Report, Side, Signal};
use sfm_maxflow::Grid;
use tv_mpi::{Crew, Problem, Settings, Slab, Threads};

use crate::cases::{Case, dice};

/// A picture with eight neighbours or four, and a weight for the edges that start at each element.
struct Picture {
    shape: [usize; 2],
    has_diagonals: bool,
    edges: Vec<f64>,
}

impl Picture {
    fn column(edges: &[f64]) -> Self {
        Self { shape: [edges.len() + 1, 1], has_diagonals: false, edges: edges.to_vec() }
    }

    fn grid(&self, rows: Range<usize>) -> Grid {
        let mut grid = Grid::new(&[rows.len(), self.shape[1]]).unwrap();
        if self.has_diagonals {
            grid = grid.with_offset(&[1, -1], 0.5).unwrap().with_offset(&[1, 1], 0.5).unwrap();
        }
        let count = grid.offsets().len();
        (0..count).fold(grid, |grid, index| {
            let weights: Vec<f64> =
                grid.pairs(index).map(|(low, _)| self.edges[rows.start * self.shape[1] + low]).collect();
            grid.with_edge_weights(index, &weights).unwrap()
        })
    }

    /// The results of `solve` on so many ranks, put together, with the first rank's report.
    fn on_ranks<T: Send>(
        &self,
        ranks: usize,
        (u, m): (&[f64], Option<&[f64]>),
        solve: impl Fn(Problem<'_>) -> Result<(Vec<T>, Report), Error> + Sync,
    ) -> Result<(Vec<T>, Report), Error> {
        let results = Threads::run(ranks, |team| {
            let slab = Slab::new(&Crew::new(team), &self.shape, &[1.0; 2])?.unwrap();
            let (grid, rows) = (self.grid(slab.held_slices()), slab.slices());
            let own = |all: &[f64]| all[rows.start * self.shape[1]..rows.end * self.shape[1]].to_vec();
            let slab = slab.with_grid(grid)?;
            solve(m.into_iter().try_fold(Problem::new(&slab, own(u))?, |problem, m| problem.weights(own(m)))?)
        });
        let (parts, reports): (Vec<_>, Vec<_>) = results.into_iter().collect::<Result<_, _>>()?;
        Ok((parts.into_iter().flatten().collect(), reports[0]))
    }
}

fn fit(mut problem: Problem<'_>, lambda: f64) -> Result<(Vec<f64>, Report), Error> {
    problem.denoise(lambda, Settings::default()).map(|fit| (fit.values, fit.report))
}

fn cut(mut problem: Problem<'_>, lambda: f64) -> Result<(Vec<bool>, Report), Error> {
    problem.minimize(lambda, Side::Smallest, Settings::default()).map(|cut| (cut.mask, cut.report))
}

#[test]
fn weights_and_diagonals_give_the_one_machine_answer() {
    let (shape, mut dice) = ([70, 50], dice(5));
    let u = Case::ball(&shape, 12, 0.0).u;
    let picture = Picture { shape, has_diagonals: true, edges: u.iter().map(|_| dice(4)).collect() };
    let grid = picture.grid(0..shape[0]);
    let uneven: Vec<f64> = u.iter().map(|_| 0.25 + dice(9)).collect();
    let sparse: Vec<f64> = u.iter().map(|_| f64::from(dice(3) == 0.0)).collect();
    let holed: Vec<f64> =
        (0..u.len()).map(|i| f64::from(!(15..50).contains(&(i / 50)) || i % 50 < 9)).collect();
    for (m, lambda) in [(&uneven, 9.0), (&sparse, 0.5), (&sparse, 4.0), (&holed, 2.0)] {
        let signal = Signal::weighted(&u, m).unwrap();
        let alone =
            tv_cut::denoise(&grid, signal, lambda, &mut Default::default(), Control::default()).unwrap();
        let after_another = |mut problem: Problem<'_>| {
            problem.denoise(2.0 * lambda, Settings::default())?;
            fit(problem, lambda)
        };
        let (values, report) = picture.on_ranks(4, (&u, Some(m)), after_another).unwrap();
        assert!(
            report.is_optimal() && (report.objective / alone.report.objective - 1.0).abs() < 1e-12,
            "{report:?}"
        );
        // A weightless element may have several best values.
        assert!((0..u.len()).all(|i| m[i] == 0.0 || (values[i] - alone.values[i]).abs() < 1e-11));
    }
    let alone = tv_cut::minimize(&grid, &u, 2.0, Side::Smallest, &mut Default::default(), Control::default())
        .unwrap();
    assert_eq!(picture.on_ranks(5, (&u, None), |problem| cut(problem, 2.0)).unwrap().0, alone.mask);
}

#[test]
fn the_l1_term_and_the_bounds_count_in_the_objective() {
    let (column, u) = (Picture::column(&[1.0; 3]), [-9.0, 0.0, f64::NAN, 9.0]);
    let fused = |problem: Problem<'_>| fit(problem.l1(2.0)?.bounds(-5.0, 8.0)?, 1.0);
    let (values, report) = column.on_ranks(2, (&u, None), fused).unwrap();
    assert_eq!([values[0], values[1], values[3], report.objective], [-5.0, 0.0, 7.0, 10.0 + 5.0 + 24.0]);
    assert!(values[2].is_nan() && report.is_optimal());
    let far = column.on_ranks(2, (&u, None), |problem| fit(problem.bounds(1e200, f64::INFINITY)?, 1.0));
    assert!(far.unwrap_err().to_string().contains("overflows"));
}

#[test]
fn huge_numbers_hide_no_small_ones() {
    let (u, m) = ([0.0, 1.0, -9.0, -9.0], [1.0, 1e18, 1.0, 1.0]);
    let (values, report) = Picture::column(&[1.0; 3]).on_ranks(2, (&u, Some(&m)), |p| fit(p, 1.0)).unwrap();
    assert_eq!((values, report.is_optimal()), (vec![1.0, 1.0, -8.5, -8.5], true));

    // The light element must take the value of its neighbour in the other slab.
    let (u, m) = ([0.0, 0.0, 10.0, 10.0], [1.0, 1e-30, 1.0, 1.0]);
    let (values, report) =
        Picture::column(&[1.0, 9.0, 1.0]).on_ranks(2, (&u, Some(&m)), |p| fit(p, 1.0)).unwrap();
    assert_eq!((values, report.is_optimal()), (vec![1.0, 9.5, 9.5, 9.5], true));

    // The datum of a weightless element means nothing, though it sends huge flows round in the start.
    let picture = Picture { shape: [8, 4], has_diagonals: true, edges: vec![1.0; 32] };
    let (mut u, mut m): (Vec<f64>, _) = ((0..32).map(|i| f64::from(i % 7)).collect(), [1.0; 32]);
    (u[21], m[21]) = (-3e15, 0.0);
    let (values, report) = picture.on_ranks(3, (&u, Some(&m)), |p| fit(p, 1e15)).unwrap();
    assert!(report.is_optimal() && values.iter().all(|w| (w - 90.0 / 31.0).abs() < 1e-13), "{values:?}");

    // The pair cancels across a border, and small edges decide its side.
    let column = Picture::column(&[2.0, f64::INFINITY, 1.0, 1.0, 1.0]);
    let (mask, report) =
        column.on_ranks(3, (&[3.0, 1e36, -1e36, -5.0, -5.0, 9.0], None), |p| cut(p, 1.0)).unwrap();
    assert_eq!(
        (mask, report.objective, report.is_optimal()),
        (vec![true, true, true, false, false, true], -10.0, true)
    );
}

#[test]
fn infinite_values_pin_elements_of_a_cut() {
    let (u, inf) = ([f64::INFINITY, -1.0, -1.0, 2.0, 0.0, f64::NEG_INFINITY], f64::INFINITY);
    let solve = |edges: &[f64]| Picture::column(edges).on_ranks(3, (&u, None), |problem| cut(problem, 1.0));
    let (mask, report) = solve(&[9.0, inf, 9.0, 3.0, 4.0]).unwrap();
    assert_eq!(
        (mask, report.objective, report.is_optimal()),
        (vec![true, true, true, true, false, false], 3.0, true)
    );
    assert_eq!(solve(&[inf, inf, inf, inf, 4.0]).unwrap().1.objective, 4.0);
    assert!(solve(&[inf; 5]).unwrap_err().to_string().contains("no set is allowed"));
}

#[test]
fn ranks_must_agree_on_the_grid() {
    let errors = Threads::run(2, |team| {
        let slab = || Slab::new(&Crew::new(team), &[4, 1], &[1.0; 2]).unwrap().unwrap();
        let own = Picture::column(&[1.0, slab().slices().end as f64, 1.0]).grid(0..4);
        let differing = Problem::new(&slab().with_grid(own).unwrap(), vec![0.0; 2]).map(drop);
        [differing, slab().with_grid(Grid::new(&[3]).unwrap()).map(drop)]
            .map(|result| result.unwrap_err().to_string())
    });
    assert!(errors.iter().all(|[edges, shape]| edges.contains("differ") && shape.contains("held slices")));
}
