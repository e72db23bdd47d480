//! `Denoise` and `Cut` on every kind of penalty, by every method, cold and along warm paths.
//!
//! Problems too large for brute force are held against a rival: another exact method.

use anyhow::{Context, Result};
use sfmtv::{Cut, Denoise, Graph, Hypergraph, Method, Penalty, Settings, Side, WarmStart};

use super::terms::any_term;
use super::{any_settings, promise, until};
use crate::draw::Draw;
use crate::fidelity::Fidelity;
use crate::model::{HYPEREDGE, Model, PAIRS, Problem};
use crate::stop::{Promise, Stop};
use crate::{judge, truth};

const SMALL: &[&[usize]] =
    &[&[1], &[2], &[5], &[8], &[1, 4], &[2, 2], &[2, 3], &[3, 2], &[3, 3], &[4, 2], &[2, 2, 2], &[2, 1, 3]];
const LARGE: &[&[usize]] =
    &[&[70], &[5, 6], &[9, 8], &[2, 35], &[19, 3], &[4, 4, 4], &[3, 5, 2], &[2, 3, 2, 3]];

#[derive(Clone, Copy)]
pub struct Kind {
    pub is_large: bool,
    pub is_cut: bool,
    pub has_terms: bool,
}

/// A penalty, the same as a model, the number of elements, and a name for the automatic method's solver.
pub fn any_penalty(
    draw: &mut Draw,
    Kind { is_large, has_terms, .. }: Kind,
    may_be_hard: bool,
) -> Result<(Penalty, Model, usize, &'static str)> {
    let shape = draw.pick(if is_large { LARGE } else { SMALL });
    let size: usize = shape.iter().product();
    let (mut builder, mut model) = (Penalty::builder(shape), Model::default());
    let (kind, is_hard) = (draw.below(10), may_be_hard && draw.one_in(6));
    draw.show("shape and kind", &(shape, kind));

    let is_line = shape.iter().filter(|&&len| len > 1).count() == 1;
    let mut route = if kind < 5 && is_line { "chain" } else { "auto" };
    let mut edge_weights = Vec::<Vec<f64>>::new();
    if kind < 3 {
        let unit = draw.weight_unit();
        let weights: Vec<f64> = shape.iter().map(|_| if kind == 0 { unit } else { draw.weight() }).collect();
        (0..shape.len()).for_each(|axis| model.add_axis(shape, axis, |_| weights[axis]));
        builder = builder.axis_weights(&weights);
    } else if kind < 5 {
        let along = |len: &usize| (0..size - size / len).map(|_| draw.capacity(is_hard)).collect();
        edge_weights.extend(shape.iter().map(along));
        (0..shape.len()).for_each(|axis| model.add_axis(shape, axis, |edge| edge_weights[axis][edge]));
        builder = builder.edge_weights(&edge_weights.iter().map(Vec::as_slice).collect::<Vec<_>>());
    } else if kind < 9 {
        let is_directed = draw.one_in(2);
        let edges = draw.edges(size, is_directed, is_hard);
        route = if is_directed && kind == 8 { "sum" } else { route };
        model.add_edges(&edges, is_directed);
        let graph = if is_directed { Graph::directed(size, edges) } else { Graph::undirected(size, edges) };
        builder = builder.graph(graph?);
    }
    if kind >= 8 {
        let sets: Vec<_> = (0..draw.below(5)).map(|_| (draw.subset(size), draw.weight())).collect();
        model.regions.extend(sets.iter().map(|(members, weight)| (members.clone(), *weight, HYPEREDGE)));
        builder = builder.hypergraph(Hypergraph::new(size, sets)?);
    }
    if draw.one_in(4) {
        let (count, weight) = (1 + draw.below(2 + size / 6), 0.25 * draw.weight());
        let labels: Vec<usize> = (0..size).map(|_| draw.below(count)).collect();
        let members = |label| (0..size).filter(|&i| labels[i] == label).collect();
        model.regions.extend((0..count).map(|label| (members(label), weight, PAIRS)));
        builder = builder.regions(&labels, weight);
        route = if route == "sum" { route } else { "regions" };
    }
    if has_terms {
        for _ in 0..draw.pick(&[1, 1, 2, 3]) {
            builder = builder.term(any_term(draw, size, &mut model)?);
        }
        route = "window";
    }
    Ok((builder.build()?, model, size, route))
}

fn rival_of(method: Method, stop: &Stop) -> Settings<'_> {
    let mut settings = Settings::default();
    settings.method = if method == Method::Auto { Method::ActiveSet } else { Method::Auto };
    until(settings, stop)
}

/// Calls `step` for each problem of a short path, on which λ and at times the data change.
fn along_a_path(
    draw: &mut Draw,
    kind @ Kind { is_cut, has_terms, .. }: Kind,
    step: impl Fn(&mut Draw, Problem<'_>, &Penalty, Settings<'_>, &Stop, &mut WarmStart) -> Result<()>,
) -> Result<()> {
    let mut settings = any_settings(draw);
    if settings.method == Method::SgdP && !is_cut {
        settings.method = Method::ActiveDecomp;
    }
    draw.show("settings", &settings);
    let (penalty, whole, size, route) = any_penalty(draw, kind, settings.method != Method::MinNorm)?;
    let is_auto = settings.method == Method::Auto;
    draw.solve_by(if is_auto { route } else { settings.method.name() })?;
    let promise = if is_auto && matches!(route, "sum" | "regions" | "window") {
        Promise::Oracle
    } else {
        promise(settings.method)
    };
    let (mut start, mut u, mut masses) = (WarmStart::default(), Vec::new(), None);
    for index in 0..draw.pick(&[1, 1, 1, 2, 3]) {
        if index == 0 || draw.one_in(3) {
            u = draw.values(size);
            if !has_terms {
                draw.lose_some(&mut u);
            }
            masses = draw
                .masses(size, settings.method != Method::MinNorm && whole.is_cut_like())
                .filter(|_| !is_cut);
        }
        let mut model = whole.clone();
        model.drop_missing(&u);
        let lambda = draw.lambda(masses.is_some());
        let problem = Problem { model: &model, u: &u, masses: masses.as_deref(), lambda };
        draw.show("problem", &problem);
        let stop = Stop::draw(draw, promise);
        step(draw, problem, &penalty, until(settings, &stop), &stop, &mut start)
            .with_context(|| format!("{}, solve {index}", settings.method))?;
    }
    Ok(())
}

pub fn denoise(draw: &mut Draw, kind: Kind) -> Result<()> {
    along_a_path(draw, kind, |draw, problem, penalty, settings, stop, start| {
        let mut denoise = Denoise::new(problem.u, penalty);
        if let Some(masses) = problem.masses {
            denoise = denoise.weights(masses);
        }
        let best = if kind.is_large {
            let rival = denoise.settings(rival_of(settings.method, &Stop::at(None))).solve(problem.lambda);
            judge::exact_values(&rival.context("the rival")?.values)
        } else {
            truth::denoised(problem)
        };
        let mut fidelity = Fidelity::SQUARES;
        if draw.one_in(8) {
            let numbers = draw.values(3);
            let (lo, hi) = (numbers[0].min(numbers[1]), numbers[0].max(numbers[1]));
            fidelity = Fidelity { l1: 0.25 * numbers[2].abs(), bounds: [lo, hi], ..fidelity };
            draw.show("fidelity", &fidelity);
            denoise = denoise.l1(fidelity.l1).bounds(lo, hi);
        }
        let best: Vec<_> = best.iter().map(|w| fidelity.shrink(w)).collect();
        let found = denoise.settings(settings).solve_from(problem.lambda, start)?;
        draw.show("found and best", &(&found, &best));
        judge::values(problem, fidelity, &found, &best, stop)
    })
}

pub fn cut(draw: &mut Draw, kind: Kind) -> Result<()> {
    along_a_path(draw, kind, |draw, problem, penalty, settings, stop, start| {
        let cut = Cut::new(problem.u, penalty);
        let rival =
            |side| cut.side(side).settings(rival_of(settings.method, &Stop::at(None))).solve(problem.lambda);
        let best = if kind.is_large {
            [
                rival(Side::Smallest).context("the rival")?.mask,
                rival(Side::Largest).context("the rival")?.mask,
            ]
        } else {
            truth::minimizers(problem)
        };
        let side = draw.pick(&[None, Some(Side::Smallest), Some(Side::Largest)]);
        let found =
            side.map_or(cut, |side| cut.side(side)).settings(settings).solve_from(problem.lambda, start)?;
        draw.show("side, found and best", &(side, &found, &best));
        judge::set(problem, Default::default(), &found, side, &best, stop)
    })
}
