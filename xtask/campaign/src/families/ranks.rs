//! `tv-mpi` on teams of threads, against brute force, or against one machine where that is too slow.

use anyhow::{Result, ensure};
use sfm_core::{Error, Report, SetSolution, Side, Solution};
use sfm_maxflow::Grid;
use sfmtv::{Cut, Denoise, Graph, Penalty};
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
    let (shape, ranks, is_cut) = (draw.pick(SHAPES), 2 + draw.below(3), draw.one_in(2));
    let offsets = any_offsets(draw, shape);
    let mut u = draw.values(shape.iter().product());
    draw.lose_some(&mut u);
    let masses = draw.masses(u.len(), true).filter(|_| !is_cut);
    let edges: Vec<_> = offsets.iter().flat_map(|offset| offset.edges(shape)).collect();
    let mut model = Model::default();
    model.add_edges(&edges, false);
    model.drop_missing(&u);
    let (lambda, stop) = (draw.lambda(masses.is_some()), Stop::draw(draw, Promise::Flows));
    let problem = Problem { model: &model, u: &u, masses: masses.as_deref(), lambda };
    let earlier = draw.one_in(4).then(|| (lambda * draw.pick(&[0.5, 3.0])).min(f64::MAX));
    draw.show("shape, ranks, earlier lambda and problem", &(shape, ranks, earlier, problem));

    let team = Team { ranks, shape, offsets: &offsets, problem, stop: &stop };
    let penalty = Penalty::builder(shape).graph(Graph::undirected(u.len(), edges)?).build()?;
    let is_small = u.len() <= truth::MOST;
    if !is_cut {
        let (values, report) = team.solve(|problem, settings| {
            earlier.map(|lambda| problem.denoise(lambda, Settings::default())).transpose()?;
            problem.denoise(lambda, settings).map(|fit| (fit.values, fit.report))
        })?;
        let best = if is_small {
            truth::denoised(problem)
        } else {
            let alone = masses.iter().fold(Denoise::new(&u, &penalty), |alone, masses| alone.weights(masses));
            judge::exact_values(&alone.solve(lambda)?.values)
        };
        draw.show("found and best", &(&values, report, &best));
        return judge::values(problem, Fidelity::SQUARES, &Solution::new(values, report), &best, &stop);
    }
    let side = draw.pick(&[Side::Smallest, Side::Largest]);
    let (mask, report) = team.solve(|problem, settings| {
        earlier.map(|lambda| problem.minimize(lambda, side, Settings::default())).transpose()?;
        problem.minimize(lambda, side, settings).map(|cut| (cut.mask, cut.report))
    })?;
    let alone = |side| Cut::new(&u, &penalty).side(side).solve(lambda).map(|cut| cut.mask);
    let best =
        if is_small { truth::minimizers(problem) } else { [alone(Side::Smallest)?, alone(Side::Largest)?] };
    draw.show("side, found and best", &(side, &mask, report, &best));
    judge::set(problem, Default::default(), &SetSolution::new(mask, report), Some(side), &best, &stop)
}

/// The edges from each element to the one `steps` further on.
struct Offset {
    steps: Vec<isize>,
    /// One for all, or one at each element.
    weights: Vec<f64>,
}

/// The axes, and in half of the cases some diagonals.
fn any_offsets(draw: &mut Draw, shape: &[usize]) -> Vec<Offset> {
    let axes = 0..shape.len();
    let mut all: Vec<Vec<isize>> =
        axes.clone().map(|axis| axes.clone().map(|other| isize::from(other == axis)).collect()).collect();
    if draw.one_in(2) {
        let diagonals: &[&[isize]] = &[&[1, -1], &[1, 1], &[0, 1, -1], &[1, -1, -1], &[1, 0, 1], &[1, 1, 1]];
        all.extend(diagonals.iter().filter(|steps| steps.len() == shape.len()).map(|steps| steps.to_vec()));
    }
    let count = if draw.one_in(2) { 1 } else { shape.iter().product() };
    let may_be_hard = count > 1 && draw.one_in(4);
    let offset = |steps| Offset { steps, weights: (0..count).map(|_| draw.capacity(may_be_hard)).collect() };
    all.into_iter().map(offset).collect()
}

impl Offset {
    fn edges(&self, shape: &[usize]) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..shape.iter().product()).filter_map(|low: usize| {
            let (mut high, mut stride) = (0, 1);
            for (&len, &step) in shape.iter().zip(&self.steps).rev() {
                high += stride * (low / stride % len).checked_add_signed(step).filter(|&at| at < len)?;
                stride *= len;
            }
            Some((low, high, self.weights[low % self.weights.len()]))
        })
    }
}

struct Team<'a> {
    ranks: usize,
    shape: &'a [usize],
    offsets: &'a [Offset],
    problem: Problem<'a>,
    stop: &'a Stop,
}

impl Team<'_> {
    /// The ranks' results put together, and the report that they must all give.
    fn solve<T: Send>(
        &self,
        solve: impl Fn(&mut tv_mpi::Problem<'_>, Settings<'_>) -> Result<(Vec<T>, Report), Error> + Sync,
    ) -> Result<(Vec<T>, Report)> {
        let results = Threads::run(self.ranks, |team| {
            let unit = vec![1.0; self.shape.len()];
            let Some(slab) = Slab::new(&Crew::new(team), self.shape, &unit)? else { return Ok(None) };
            let grid = self.held_grid(&slab)?;
            let slab = slab.with_grid(grid)?;
            let (slices, area) = (slab.slices(), self.problem.u.len() / self.shape[0]);
            let own = |all: &[f64]| all[slices.start * area..slices.end * area].to_vec();
            let mut problem = tv_mpi::Problem::new(&slab, own(self.problem.u))?;
            if let Some(masses) = self.problem.masses {
                problem = problem.weights(own(masses))?;
            }
            // Only one rank counts its polls, since the order of several would vary.
            let mut settings = Settings::default();
            let unwatched = Stop::at(self.stop.tolerance);
            settings.control = if slices.start == 0 { self.stop } else { &unwatched }.control();
            solve(&mut problem, settings).map(Some)
        });
        let results = results.into_iter().collect::<Result<Vec<_>, Error>>()?;
        let (parts, reports): (Vec<_>, Vec<_>) = results.into_iter().flatten().unzip();
        ensure!(reports.iter().all(|report| *report == reports[0]), "the ranks disagree: {reports:?}");
        Ok((parts.into_iter().flatten().collect(), reports[0]))
    }

    fn held_grid(&self, slab: &Slab<'_>) -> Result<Grid, Error> {
        let (held, axes) = (slab.held_slices(), self.shape.len());
        let first = held.start * self.problem.u.len() / self.shape[0];
        let common = |offset: &Offset| if let [weight] = offset.weights[..] { weight } else { 1.0 };
        let mut grid = Grid::new(&[&[held.len()], &self.shape[1..]].concat())?
            .with_axis_weights(&self.offsets[..axes].iter().map(common).collect::<Vec<_>>())?;
        for (index, offset) in self.offsets.iter().enumerate() {
            if index >= axes {
                grid = grid.with_offset(&offset.steps, common(offset))?;
            }
            if offset.weights.len() > 1 {
                let weights: Vec<f64> =
                    grid.pairs(index).map(|(low, _)| offset.weights[first + low]).collect();
                grid = grid.with_edge_weights(index, &weights)?;
            }
        }
        Ok(grid)
    }
}
