//! `tv-mpi` on teams of threads, against brute force, or against one machine where that is too slow.

use anyhow::{Result, ensure};
use sfm_core::{Error, Report, SetSolution, Side, Solution};
use sfmtv::{Cut, Denoise, Penalty};
use tv_mpi::{Crew, Settings, Slab, Threads};

use crate::draw::Draw;
use crate::fidelity::Fidelity;
use crate::model::{Model, Problem};
use crate::stop::{Promise, Stop};
use crate::{judge, truth};

const SHAPES: &[&[usize]] =
    &[&[4, 2], &[5, 2], &[8, 1], &[4, 1, 2], &[6, 5], &[9, 4], &[8, 3, 3], &[13, 2, 2]];

pub fn trial(draw: &mut Draw) -> Result<()> {
    draw.solve_by("mpi")?;
    let (shape, ranks) = (draw.pick(SHAPES), 2 + draw.below(3));
    let weights: Vec<f64> = shape.iter().map(|_| draw.weight()).collect();
    let mut u = draw.values(shape.iter().product());
    draw.lose_some(&mut u);
    let mut model = Model::default();
    (0..shape.len()).for_each(|axis| model.add_axis(shape, axis, |_| weights[axis]));
    model.drop_missing(&u);
    let (lambda, stop) = (draw.lambda(false), Stop::draw(draw, Promise::Flows));
    let problem = Problem { model: &model, u: &u, masses: None, lambda };
    draw.show("shape, ranks, weights, u and lambda", &(shape, ranks, &weights, &u, lambda));

    let team = Team { ranks, shape, weights: &weights, u: &u, stop: &stop };
    let (penalty, is_small) =
        (Penalty::builder(shape).axis_weights(&weights).build()?, u.len() <= truth::MOST);
    if draw.one_in(2) {
        let (values, report) = team.solve(|slab, u, settings| {
            tv_mpi::denoise(slab, u, lambda, settings).map(|fit| (fit.values, fit.report))
        })?;
        let best = if is_small {
            truth::denoised(problem)
        } else {
            judge::exact_values(&Denoise::new(&u, &penalty).solve(lambda)?.values)
        };
        draw.show("found and best", &(&values, report, &best));
        return judge::values(problem, Fidelity::SQUARES, &Solution::new(values, report), &best, &stop);
    }
    let side = draw.pick(&[Side::Smallest, Side::Largest]);
    let (mask, report) = team.solve(|slab, u, settings| {
        tv_mpi::minimize(slab, u, lambda, side, settings).map(|cut| (cut.mask, cut.report))
    })?;
    let alone = |side| Cut::new(&u, &penalty).side(side).solve(lambda).map(|cut| cut.mask);
    let best =
        if is_small { truth::minimizers(problem) } else { [alone(Side::Smallest)?, alone(Side::Largest)?] };
    draw.show("side, found and best", &(side, &mask, report, &best));
    judge::set(problem, Default::default(), &SetSolution::new(mask, report), Some(side), &best, &stop)
}

struct Team<'a> {
    ranks: usize,
    shape: &'a [usize],
    weights: &'a [f64],
    u: &'a [f64],
    stop: &'a Stop,
}

impl Team<'_> {
    /// The ranks' results put together, and the report that they must all give.
    fn solve<T: Send>(
        &self,
        solve: impl Fn(&Slab<'_>, Vec<f64>, Settings<'_>) -> Result<(Vec<T>, Report), Error> + Sync,
    ) -> Result<(Vec<T>, Report)> {
        let results = Threads::run(self.ranks, |team| {
            let Some(slab) = Slab::new(&Crew::new(team), self.shape, self.weights)? else { return Ok(None) };
            let (slices, area) = (slab.slices(), self.u.len() / self.shape[0]);
            // Only one rank counts its polls, since the order of several would vary.
            let mut settings = Settings::default();
            let unwatched = Stop::at(self.stop.tolerance);
            settings.control = if slices.start == 0 { self.stop } else { &unwatched }.control();
            solve(&slab, self.u[slices.start * area..slices.end * area].to_vec(), settings).map(Some)
        });
        let results = results.into_iter().collect::<Result<Vec<_>, Error>>()?;
        let (parts, reports): (Vec<_>, Vec<_>) = results.into_iter().flatten().unzip();
        ensure!(reports.iter().all(|report| *report == reports[0]), "the ranks disagree: {reports:?}");
        Ok((parts.into_iter().flatten().collect(), reports[0]))
    }
}
