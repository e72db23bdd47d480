//! Losses other than the squares, on every kind of penalty.
//!
//! The full solve is held against brute force over the subsets of each block, and a stopped one against that.

use anyhow::{Context, Result};
use sfm_core::Solution;
use sfmtv::{Denoise, Method, Settings};

use super::penalty::{Kind, any_penalty};
use super::until;
use crate::draw::Draw;
use crate::fidelity::{Fidelity, Loss};
use crate::judge;
use crate::model::Problem;
use crate::stop::{Promise, Stop};

pub fn trial(draw: &mut Draw) -> Result<()> {
    let kind = Kind { is_large: draw.one_in(30), is_cut: false, has_terms: draw.one_in(5) };
    let (penalty, mut model, size, route) = any_penalty(draw, kind, true)?;
    let (mut u, loss) = (draw.values(size), Loss::draw(draw));
    if !kind.has_terms {
        draw.lose_some(&mut u);
    }
    model.drop_missing(&u);
    let mut fidelity = Fidelity { loss, ..Fidelity::SQUARES };
    let mut numbers = draw.values(3);
    if loss == Loss::Poisson {
        u.iter_mut().chain(&mut numbers).for_each(|u| *u = u.abs());
        fidelity.bounds[0] = 0.0;
    }
    // A term that is not like a cut may outweigh the loss for ever.
    let unit = draw.units()[0];
    if draw.one_in(8) || !model.is_cut_like() {
        fidelity.bounds = [numbers[0].min(numbers[1]), numbers[0].max(numbers[1]).max(unit)];
    }
    if draw.one_in(8) {
        fidelity.l1 = 0.25 * loss.slope_unit(unit);
    }
    let masses = draw.masses(size, true);
    let lambda = (draw.lambda(masses.is_some()) / unit * loss.slope_unit(unit)).min(f64::MAX);
    let problem = Problem { model: &model, u: &u, masses: masses.as_deref(), lambda };
    draw.show("problem", &(problem, fidelity));

    let mut settings = Settings::default();
    settings.method = draw.pick(&[Method::Auto, Method::Auto, Method::Auto, Method::ActiveSet]);
    let is_auto = settings.method == Method::Auto;
    draw.solve_by(if is_auto { route } else { settings.method.name() })?;
    let promise = if is_auto && matches!(route, "auto" | "chain") { Promise::Flows } else { Promise::Oracle };
    let named = sfmtv::loss::named(&loss.name())?;
    let denoise = Denoise::new(&u, &penalty)
        .loss(&*named)
        .l1(fidelity.l1)
        .bounds(fidelity.bounds[0], fidelity.bounds[1]);
    let denoise = masses.iter().fold(denoise, |denoise, masses| denoise.weights(masses));
    judge_twice(draw, problem, fidelity, promise, |stop| {
        denoise.settings(until(settings, stop)).solve(lambda)
    })
}

/// Judges a solve that runs to its end, and then one that may be stopped.
pub fn judge_twice(
    draw: &mut Draw,
    problem: Problem<'_>,
    fidelity: Fidelity,
    promise: Promise,
    solve: impl Fn(&Stop) -> Result<Solution, sfm_core::Error>,
) -> Result<()> {
    let stop = Stop::draw(draw, promise);
    let full = solve(&stop.never())?;
    draw.show("found", &full);
    let best = judge::exact_values(&full.values);
    judge::values(problem, fidelity, &full, &best, &stop.never())?;
    let early = solve(&stop)?;
    draw.show("found with the stop", &early);
    let is_judged = early == full || !full.report.is_optimal();
    if is_judged { Ok(()) } else { judge::values(problem, fidelity, &early, &best, &stop).context("stopped") }
}
