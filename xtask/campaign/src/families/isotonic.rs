//! Isotonic regression on total orders, with and without ties in x, and on partial ones.

use anyhow::{Context, Result};
use sfmtv::{Isotonic, Method, Settings};

use super::losses::judge_twice;
use super::{promise, until};
use crate::draw::Draw;
use crate::fidelity::{Fidelity, Loss};
use crate::model::{Model, Problem};
use crate::stop::{Promise, Stop};
use crate::{judge, truth};

pub fn trial(draw: &mut Draw, has_loss: bool) -> Result<()> {
    let size = 1 + draw.below(8);
    let (mut u, masses) = (draw.values(size), draw.masses(size, true));
    draw.lose_some(&mut u);
    let loss = if has_loss { Loss::draw(draw) } else { Loss::Squared };
    let mut fidelity = Fidelity { loss, ..Fidelity::SQUARES };
    if loss == Loss::Poisson {
        u.iter_mut().for_each(|u| *u = u.abs());
        fidelity.bounds[0] = 0.0;
    }
    let named = sfmtv::loss::named(&loss.name())?;
    let (kind, is_decreasing) = (draw.below(3), draw.one_in(3));
    let x: Vec<f64> = (0..size).map(|i| if kind == 0 { i } else { draw.below(size) } as f64).collect();
    let pairs: Vec<_> = match kind {
        2 => draw.edges(size, true, false).into_iter().map(|(i, j, _)| (i, j)).collect(),
        _ => {
            (0..size * size).map(|k| (k / size, k % size)).filter(|&(i, j)| i != j && x[i] <= x[j]).collect()
        }
    };

    // The order passes through missing values, so it is closed before they are dropped.
    let mut is_below = vec![vec![false; size]; size];
    pairs.iter().for_each(|&(i, j)| is_below[i][j] = true);
    for (k, i, j) in (0..size.pow(3)).map(|k| (k / size / size, k / size % size, k % size)) {
        is_below[i][j] |= is_below[i][k] && is_below[k][j];
    }
    let closure = (0..size * size).map(|k| (k / size, k % size)).filter(|&(i, j)| is_below[i][j]);
    let arc = |(i, j)| if is_decreasing { (j, i, f64::INFINITY) } else { (i, j, f64::INFINITY) };
    let mut model = Model { arcs: closure.map(arc).collect(), ..Model::default() };
    model.drop_missing(&u);
    let problem = Problem { model: &model, u: &u, masses: masses.as_deref(), lambda: 1.0 };

    let mut isotonic = Isotonic::new(&u).loss(&*named).decreasing(is_decreasing);
    isotonic = match kind {
        0 => isotonic,
        1 => isotonic.x(&x),
        _ => isotonic.graph(&pairs),
    };
    if let Some(masses) = &masses {
        isotonic = isotonic.weights(masses);
    }
    let (mut settings, mut stop) = (Settings::default(), Stop::draw(draw, Promise::Flows));
    settings.method = draw.pick(&[Method::Auto, Method::Auto, Method::ActiveSet]);
    stop.promise = promise(settings.method);
    draw.solve_by(if kind == 2 || has_loss || settings.method != Method::Auto {
        settings.method.name()
    } else {
        "chain"
    })?;
    if has_loss {
        draw.show("problem", &(&isotonic, loss));
        return judge_twice(draw, problem, fidelity, stop.promise, |stop| {
            isotonic.clone().settings(until(settings, stop)).solve()
        });
    }
    let isotonic = isotonic.settings(until(settings, &stop));
    draw.show("problem", &isotonic);
    let (found, best) = (isotonic.solve()?, truth::denoised(problem));
    draw.show("found and best", &(&found, &best));
    judge::values(problem, Fidelity::SQUARES, &found, &best, &stop).context(settings.method)
}
