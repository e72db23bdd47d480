//! A cut with terms of the user's own, which may touch few of its elements.
//!
//! The tuned engine solves the problem without the terms. That shows a *window*: the elements that the terms can
//! affect. Only there does the general method run, which knows nothing but oracles.

use std::sync::Arc;

use sfm_core::support::{DisjointSets, Total};
use sfm_core::verdict::{Evidence, distance};
use sfm_core::{
    Control, Error, OrderedPartition, ROUNDING, Report, SetFunction, SetSolution, Side, Signal, Solution,
    validate,
};

use super::contraction::contracted;
use super::{Memory, auto, split};
use crate::data::{restated, signal};
use crate::penalty::{Embedded, Terms};

/// The window of a fit grows by the blocks that it runs into. After so many rounds it takes their neighbours too.
const PATIENCE: usize = 3;

/// F without the user's terms, and which elements those touch.
fn without_own(terms: &Terms) -> (Arc<Terms>, Vec<bool>) {
    let mut is_member = vec![false; terms.size];
    terms.own.iter().flat_map(|term| &term.members).for_each(|&i| is_member[i as usize] = true);
    (Arc::new(Terms { own: Vec::new(), ..terms.clone() }), is_member)
}

/// The gap and the faults of a solve whose objective is not part of the result's.
fn gap_of(report: Report) -> Evidence {
    report.restated(0.0).into()
}

/// With each term replaced by the most that its members can add, the cut lies inside the solution; with the
/// least, it holds the solution. The window is what lies between.
pub(super) fn minimize(
    terms: &Arc<Terms>,
    u: &[f64],
    lambda: f64,
    side: Side,
    memory: &mut Memory,
    control: Control<'_>,
) -> Result<SetSolution, Error> {
    let ((cut, is_member), control) = (without_own(terms), control.exact());
    let whole = |memory: &mut Memory| {
        split::solve(terms, split::Recipe::FASTEST, memory, |solver| {
            solver.minimize(u, lambda, Some(side), control)
        })
    };
    if !cut.has_links() && !is_member.contains(&false) {
        return whole(memory);
    }
    let [mut lower, mut upper] = [(); 2].map(|()| vec![0.0; u.len()]);
    Embedded::new(u.len(), &terms.own)?.marginal_bounds(&mut lower, &mut upper);
    let [least, most] = [upper, lower]
        .map(|bounds| u.iter().zip(bounds).map(|(u, bound)| u - lambda * bound).collect::<Vec<_>>());
    if validate::finite("values", &least).and(validate::finite("values", &most)).is_err() {
        return whole(memory);
    }
    let inner = auto::minimize(&cut, &least, lambda, side, memory, control.silent())?;
    let outer = auto::minimize(&cut, &most, lambda, side, memory, control.silent())?;
    let objective = |mask: &[bool]| {
        let gains = (0..u.len()).filter(|&i| mask[i]).map(|i| -u[i]);
        let objective = gains.chain([lambda * terms.function()?.value(mask)]).collect::<Total>().get();
        checked(objective)
    };
    if inner.report.was_stopped() || outer.report.was_stopped() {
        let objective = objective(&inner.mask)?;
        let evidence =
            Evidence::bound(objective, distance(objective, outer.report.objective - outer.report.gap));
        return Ok(SetSolution::new(inner.mask, evidence.report(control.stopped())));
    }

    let is_open: Vec<bool> =
        inner.mask.iter().zip(&outer.mask).map(|(inner, outer)| inner != outer).collect();
    let (mut mask, mut evidence) = (inner.mask, gap_of(inner.report) + gap_of(outer.report));
    let mut report = outer.report;
    if let Some(first) = is_open.iter().position(|&is_open| is_open) {
        let has_inside = (0..u.len()).any(|i| mask[i] && !is_open[i]);
        let rank = |i: usize| {
            if is_open[i] || !mask[i] { u32::from(has_inside) + u32::from(!is_open[i]) } else { 0 }
        };
        let partition = OrderedPartition::from_ranks(&(0..u.len()).map(rank).collect::<Vec<_>>())?;
        let (rest, pulls) = contracted(terms, &partition, &[partition.block_of()[first]])?;
        let window: Vec<usize> = (0..rest.size).filter(|&i| is_open.get(i) != Some(&false)).collect();
        let data: Vec<f64> = window.iter().map(|&i| u.get(i).unwrap_or(&0.0) + lambda * pulls[i]).collect();
        let found = split::solve(&Arc::new(rest.on(&window)?), split::Recipe::FASTEST, memory, |solver| {
            solver.minimize(&data, lambda, Some(side), control.silent())
        })?;
        window
            .iter()
            .zip(found.mask)
            .filter(|&(&i, _)| i < u.len())
            .for_each(|(&i, inside)| mask[i] = inside);
        (evidence, report) = (evidence + gap_of(found.report), found.report);
    }
    let report = report.revised(evidence + Evidence::exact(objective(&mask)?, 0.0));
    Ok(SetSolution::new(mask, report))
}

/// λ·f(w). An f(w) that underflows has lost digits which λ may bring back, so it is then taken at a larger scale.
pub(crate) fn variation(function: &dyn SetFunction, lambda: f64, w: &[f64]) -> f64 {
    const LIFT: f64 = (1_u128 << 127) as f64;
    let plain = if lambda > 0.0 { function.lovasz(w) } else { 0.0 };
    if lambda <= 1.0 || plain.is_nan() || plain.abs() >= f64::MIN_POSITIVE / f64::EPSILON {
        return lambda * plain;
    }
    let lifted = lambda * function.lovasz(&w.iter().map(|w| w * LIFT).collect::<Vec<_>>()) / LIFT;
    if lifted.is_finite() { lifted } else { lambda * plain }
}

/// Refuses an objective that a term has failed to give, or that overflows.
pub(crate) fn checked(objective: f64) -> Result<f64, Error> {
    let refusal = || Error::invalid("values", "the objective overflows double precision, or a term gave NaN");
    if objective.is_nan() {
        Err(refusal())
    } else {
        Some(objective).filter(|x| x.is_finite()).ok_or_else(validate::overflow)
    }
}

/// The window is made of whole blocks of the fit without the terms, so all edges that leave it are full. If they
/// still point downhill once the window is solved with those flows, the old flows prove the rest.
pub(super) fn denoise(
    terms: &Arc<Terms>,
    data: Signal<'_>,
    lambda: f64,
    memory: &mut Memory,
    control: Control<'_>,
) -> Result<Solution, Error> {
    let (cut, is_member) = without_own(terms);
    let whole = |memory: &mut Memory| {
        split::solve(terms, split::Recipe::FASTEST, memory, |solver| solver.denoise(data, lambda, control))
    };
    if !is_member.contains(&false) {
        return whole(memory);
    }
    let control = control.exact().silent();
    let Solution { values: plain, report: base, .. } = auto::denoise(&cut, data, lambda, memory, control)?;
    let function = terms.function()?;
    let objective = |w: &[f64]| data.misfit(w) + variation(&function, lambda, w);
    if base.was_stopped() {
        let gap = gap_with_terms(terms, data, lambda, &plain, base.gap)?;
        let report = base.revised(Evidence::bound(checked(objective(&plain))?, gap));
        return Ok(Solution::new(plain, report));
    } else if !base.is_optimal() {
        return whole(memory);
    }

    let block_of = blocks(&cut, data, &plain);
    let mut is_open = vec![false; terms.size];
    (0..terms.size).filter(|&i| is_member[i]).for_each(|i| is_open[block_of[i] as usize] = true);
    let (mut w, mut rounds) = (plain.clone(), 0);
    loop {
        let inside: Vec<bool> = block_of.iter().map(|&block| is_open[block as usize]).collect();
        let window: Vec<usize> = (0..terms.size).filter(|&i| inside[i]).collect();
        let border = border(&cut, lambda, &inside, &plain);
        let mut values: Vec<f64> = window.iter().map(|&i| data.values()[i]).collect();
        for &(i, _, flow, _) in &border {
            values[window.partition_point(|&other| other < i)] -= flow / data.weight(i);
        }
        let weights: Option<Vec<f64>> = data.weights().map(|all| window.iter().map(|&i| all[i]).collect());
        let shifted = signal(&values, weights.as_deref()).map_err(|_| validate::overflow())?;
        let found = split::solve(&Arc::new(terms.on(&window)?), split::Recipe::FASTEST, memory, |solver| {
            solver.denoise(shifted, lambda, control)
        })?;
        window.iter().zip(found.values).for_each(|(&i, value)| w[i] = value);

        let (mut evidence, mut has_grown) = (gap_of(base) + gap_of(found.report), false);
        rounds += 1;
        for &(i, j, flow, capacities) in &border {
            let passes = evidence.edge(flow, capacities, [w[i], w[j]]);
            has_grown |= !passes;
            is_open[block_of[j] as usize] |= !passes || rounds >= PATIENCE;
        }
        if !has_grown || control.stopped().is_some() {
            let report = found.report.revised(evidence);
            let report = if has_grown { Evidence::from(report).report(control.stopped()) } else { report };
            let total = if has_grown { objective(&w) } else { checked(objective(&w))? };
            return Ok(Solution::new(w, restated(report, total)?));
        }
    }
}

/// For each element, the first of those that have to be in the window with it.
fn blocks(cut: &Terms, data: Signal<'_>, w: &[f64]) -> Vec<u32> {
    let mut blocks = DisjointSets::new(cut.size);
    cut.for_each_edge(|(i, j, _)| {
        // A flow is known only across a clear jump, and only weight can take it up as a change of the datum.
        let is_level = (w[i] - w[j]).abs() <= ROUNDING * w[i].abs();
        if is_level || data.weight(i) == 0.0 || data.weight(j) == 0.0 {
            blocks.join(i as u32, j as u32);
        }
    });
    cut.for_each_set(|members, _| members.array_windows().for_each(|&[i, j]| _ = blocks.join(i, j)));
    (0..cut.size as u32).map(|element| blocks.find(element)).collect()
}

/// The edges out of the window: their ends, the flow outwards, and the capacities that way and back.
fn border(cut: &Terms, lambda: f64, inside: &[bool], w: &[f64]) -> Vec<(usize, usize, f64, [f64; 2])> {
    let mut border = Vec::new();
    cut.for_each_edge(|(i, j, weight)| {
        if inside[i] != inside[j] {
            let ahead = if weight.is_finite() { lambda * weight } else { weight };
            let behind = if cut.edges.is_directed() { 0.0 } else { ahead };
            let flow = if w[i] > w[j] { ahead } else { -behind };
            border.push(if inside[i] {
                (i, j, flow, [ahead, behind])
            } else {
                (j, i, -flow, [behind, ahead])
            });
        }
    });
    border
}

/// The gap with the terms, of a vector `w` that has this `gap` without them. Their tangent s at w can gain no more
/// than the squares allow between w and the old solution, and beyond.
fn gap_with_terms(terms: &Terms, data: Signal<'_>, lambda: f64, w: &[f64], gap: f64) -> Result<f64, Error> {
    let mut s = vec![0.0; w.len()];
    Embedded::new(w.len(), &terms.own)?.greedy_base(OrderedPartition::from_values(w).elements(), &mut s);
    let squares = s
        .iter()
        .enumerate()
        .filter(|(_, s)| **s != 0.0)
        .map(|(i, s)| lambda * s * (lambda * s / data.weight(i)));
    Ok(0.5 * ((2.0 * gap).sqrt() + squares.sum::<f64>().sqrt()).powi(2))
}
