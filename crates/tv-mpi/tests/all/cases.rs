//! Problems, and their solution on one machine and on several ranks.

use sfm_core::{Control, Report, SetFunction, SetSolution, Side, Signal, Solution};
use sfm_maxflow::Grid;
use tv_mpi::{Crew, Settings, Slab, Team, Threads};

#[derive(Debug, Clone)]
pub struct Case {
    pub shape: Vec<usize>,
    pub axis_weights: Vec<f64>,
    pub u: Vec<f64>,
    pub lambda: f64,
}

/// Repeatable whole numbers below `sides`.
pub fn dice(seed: u64) -> impl FnMut(u64) -> f64 {
    let mut state = seed;
    move |sides| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        ((state >> 33) % sides) as f64
    }
}

impl Case {
    /// A bright ball on a dark ramp, in whole numbers around zero, with noise of this many levels.
    pub fn ball(shape: &[usize], noise: u64, lambda: f64) -> Self {
        let mut dice = dice(noise);
        let value = |mut index: usize| {
            let mut offsets = Vec::new();
            for &len in shape.iter().rev() {
                offsets.push(((index % len) as f64 + 0.5) / len as f64 - 0.5);
                index /= len;
            }
            let is_inside = offsets.iter().map(|x| x * x).sum::<f64>() < 0.12;
            let ramp = (6.0 * offsets.iter().sum::<f64>()).round();
            dice(noise) - (noise / 2) as f64 + if is_inside { 8.0 } else { ramp - 4.0 }
        };
        let u = (0..shape.iter().product()).map(value).collect();
        Self { shape: shape.to_vec(), axis_weights: vec![1.0; shape.len()], u, lambda }
    }

    /// The grid, and the data with zero for NaN.
    fn whole(&self) -> (Grid, Vec<f64>) {
        let missing: Vec<bool> = self.u.iter().map(|u| u.is_nan()).collect();
        let grid = Grid::new(&self.shape).unwrap().with_axis_weights(&self.axis_weights).unwrap();
        (grid.without(&missing).unwrap(), self.u.iter().map(|&u| if u.is_nan() { 0.0 } else { u }).collect())
    }

    pub fn objective(&self, w: &[f64]) -> f64 {
        let misfit = self.u.iter().zip(w).filter(|(u, _)| !u.is_nan()).map(|(u, w)| 0.5 * (u - w) * (u - w));
        misfit.sum::<f64>() + self.lambda * self.whole().0.lovasz(w)
    }

    pub fn cut_value(&self, set: &[bool]) -> f64 {
        let (grid, u) = self.whole();
        self.lambda * grid.value(set)
            - u.iter().zip(set).map(|(u, &inside)| u * f64::from(inside)).sum::<f64>()
    }

    pub fn denoised_alone(&self) -> Solution {
        let (grid, u) = self.whole();
        tv_cut::denoise(
            &grid,
            Signal::new(&u).unwrap(),
            self.lambda,
            &mut Default::default(),
            Control::default(),
        )
        .unwrap()
    }

    pub fn cut_alone(&self, side: Side) -> SetSolution {
        let (grid, u) = self.whole();
        let mut cut =
            tv_cut::minimize(&grid, &u, self.lambda, side, &mut Default::default(), Control::default())
                .unwrap();
        cut.mask.iter_mut().zip(&self.u).for_each(|(inside, u)| *inside &= !u.is_nan());
        cut
    }

    /// Runs `work` with this rank's slab and data, if it has any.
    pub fn on_slab<R>(&self, team: &dyn Team, work: impl FnOnce(&Slab<'_>, Vec<f64>) -> R) -> Option<R> {
        let slab = Slab::new(&Crew::new(team), &self.shape, &self.axis_weights).unwrap()?;
        let (slices, len) = (slab.slices(), self.u.len() / self.shape[0]);
        Some(work(&slab, self.u[slices.start * len..slices.end * len].to_vec()))
    }

    /// The results of `solve` on so many ranks, put together, and the report that they must all give.
    pub fn on_ranks<T: Send>(
        &self,
        ranks: usize,
        solve: impl Fn(&Slab<'_>, Vec<f64>) -> (Vec<T>, Report) + Sync,
    ) -> (Vec<T>, Report) {
        let (parts, reports): (Vec<_>, Vec<_>) =
            Threads::run(ranks, |team| self.on_slab(team, &solve)).into_iter().flatten().unzip();
        assert!(reports.iter().all(|report| *report == reports[0]), "{reports:?}");
        (parts.into_iter().flatten().collect(), reports[0])
    }

    pub fn denoised<'a>(
        &self,
        ranks: usize,
        settings: impl Fn(&Slab<'_>) -> Settings<'a> + Sync,
    ) -> (Vec<f64>, Report) {
        self.on_ranks(ranks, |slab, u| {
            let solution = tv_mpi::denoise(slab, u, self.lambda, settings(slab)).unwrap();
            (solution.values, solution.report)
        })
    }

    pub fn cut<'a>(
        &self,
        ranks: usize,
        side: Side,
        settings: impl Fn(&Slab<'_>) -> Settings<'a> + Sync,
    ) -> (Vec<bool>, Report) {
        self.on_ranks(ranks, |slab, u| {
            let solution = tv_mpi::minimize(slab, u, self.lambda, side, settings(slab)).unwrap();
            (solution.mask, solution.report)
        })
    }

    /// Asserts that this is the one-machine answer, called optimal.
    #[track_caller]
    pub fn assert_exact(&self, (values, report): &(Vec<f64>, Report)) {
        let (alone, scale) =
            (self.denoised_alone(), self.u.iter().fold(0.0, |most: f64, u| most.max(u.abs())));
        assert_eq!((report.status, values.len()), (sfm_core::Status::Optimal, self.u.len()), "{report:?}");
        for ((found, expected), u) in values.iter().zip(&alone.values).zip(&self.u) {
            assert!(
                if u.is_nan() { found.is_nan() } else { (found - expected).abs() <= 1e-12 * scale },
                "{found} {expected}"
            );
        }
        assert!(
            (report.objective - alone.report.objective).abs()
                <= 1e-11 * report.objective + 1e-25 * scale * scale
        );
    }
}

/// Asserts that the reported objective is `objective`, and that the gap covers the true one.
#[track_caller]
pub fn assert_honest(report: Report, objective: f64, optimum: f64) {
    assert!((report.objective - objective).abs() <= 1e-11 * objective.abs(), "{report:?} {objective}");
    assert!(objective - optimum <= report.gap + 1e-11 * optimum.abs(), "{report:?} {optimum}");
}
