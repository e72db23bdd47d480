//! Minimum cuts and maximum flows between the last two nodes of a network.

use anyhow::{Context, Result, ensure};
use sfmtv::{Method, Network, Side};

use super::{any_settings, promise, until};
use crate::draw::Draw;
use crate::exact::{Exact, exact};
use crate::model::{COUNT, Model, Problem};
use crate::stop::Stop;
use crate::{judge, truth};

pub fn trial(draw: &mut Draw) -> Result<()> {
    let (inner, is_hard) = (draw.below(8), draw.one_in(4));
    let (source, sink) = (inner, inner + 1);
    let mut arcs = Vec::new();
    for _ in 0..draw.below(5 * inner + 4) {
        let (tail, head) = (draw.below(inner + 2), draw.below(inner + 2));
        arcs.push((tail, head, draw.capacity(is_hard && tail != source && head != sink)));
    }

    // An arc at the source or the sink is a constant, or a term on its other end alone.
    let (mut model, u, mut offset) = (Model::default(), vec![0.0; inner], Exact::default());
    for &(tail, head, capacity) in arcs.iter().filter(|arc| arc.0 != sink && arc.1 != source) {
        if tail == source {
            offset = offset + exact(capacity);
        }
        match (tail == source, head == sink) {
            (true, true) => {}
            (true, false) => model.regions.push((vec![head], -capacity, COUNT)),
            (false, true) => model.regions.push((vec![tail], capacity, COUNT)),
            (false, false) => model.arcs.push((tail, head, capacity)),
        }
    }
    let problem = Problem { model: &model, u: &u, masses: None, lambda: 1.0 };

    let settings = any_settings(draw);
    draw.solve_by(settings.method)?;
    let stop = Stop::draw(draw, promise(settings.method));
    let side = draw.pick(&[None, Some(Side::Smallest), Some(Side::Largest)]);
    let network = Network::new(inner + 2, source, sink, &arcs).settings(until(settings, &stop));
    let network = side.map_or(network, |side| network.side(side));
    draw.show("problem", &network);
    let mut found = if settings.method == Method::Auto && draw.one_in(2) {
        let most = network.max_flow()?;
        if most.cut.report.is_optimal() {
            check_flows(&arcs, &most.flows, inner, most.cut.report.objective)?;
        }
        most.cut
    } else {
        network.min_cut().context(settings.method)?
    };
    draw.show("found", &found);
    ensure!(found.mask.split_off(inner) == [true, false], "the cut does not part the source from the sink");
    judge::set(problem, offset, &found, side, &truth::minimizers(problem), &stop).context(settings.method)
}

fn check_flows(arcs: &[(usize, usize, f64)], flows: &[f64], inner: usize, value: f64) -> Result<()> {
    let mut surplus = [vec![0.0; inner], vec![value, -value]].concat();
    let mut gross: Vec<f64> = surplus.iter().map(|surplus| surplus.abs()).collect();
    for (&(tail, head, capacity), &flow) in arcs.iter().zip(flows) {
        ensure!((0.0..=capacity).contains(&flow), "a flow of {flow:e} on an arc of {capacity:e}");
        (surplus[tail], gross[tail]) = (surplus[tail] - flow, gross[tail] + flow);
        (surplus[head], gross[head]) = (surplus[head] + flow, gross[head] + flow);
    }
    let is_balanced =
        surplus.iter().zip(gross).all(|(surplus, gross)| surplus.abs() <= judge::ROUNDING * gross);
    ensure!(is_balanced, "the flows leave {surplus:?} at the nodes");
    Ok(())
}
