//! Minimum cuts and maximum flows between the last two nodes of a network.

use anyhow::{Context, Result, ensure};
use sfmtv::{Method, Network, Side, Status};

use super::{any_settings, only_converges, until};
use crate::draw::Draw;
use crate::model::{Model, Problem};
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

    // A cut's capacity is a constant, less u(A), plus the inner arcs that leave A.
    let (mut model, mut u, mut offset) = (Model::default(), vec![0.0; inner], 0.0);
    for &(tail, head, capacity) in arcs.iter().filter(|arc| arc.0 != sink && arc.1 != source) {
        match (tail == source, head == sink) {
            (true, true) => offset += capacity,
            (true, false) => (offset, u[head]) = (offset + capacity, u[head] + capacity),
            (false, true) => u[tail] -= capacity,
            (false, false) => model.arcs.push((tail, head, capacity)),
        }
    }
    let problem = Problem { model: &model, u: &u, masses: None, lambda: 1.0 };

    let settings = any_settings(draw);
    let stop = Stop::draw(draw, only_converges(settings.method));
    let side = draw.pick(&[None, Some(Side::Smallest), Some(Side::Largest)]);
    let network = Network::new(inner + 2, source, sink, &arcs).settings(until(settings, &stop));
    let network = side.map_or(network, |side| network.side(side));
    draw.show("problem", &network);
    let mut found = if settings.method == Method::Auto && draw.one_in(2) {
        let most = network.max_flow()?;
        if most.cut.report.status == Status::Optimal {
            check_flows(&arcs, &most.flows, inner, most.cut.report.objective)?;
        }
        most.cut
    } else {
        network.min_cut().context(settings.method)?
    };
    draw.show("found", &found);
    ensure!(found.mask.split_off(inner) == [true, false], "the cut does not part the source from the sink");
    // Sums of capacities that round may hide a tie in u, or make one.
    let is_exact = arcs.iter().all(|arc| f64::from(arc.2 as f32) == arc.2);
    let side = side.filter(|_| is_exact);
    judge::set(problem, offset, &found, side, &truth::minimizers(problem), &stop).context(settings.method)
}

fn check_flows(arcs: &[(usize, usize, f64)], flows: &[f64], inner: usize, value: f64) -> Result<()> {
    let mut surplus = [vec![0.0; inner], vec![value, -value]].concat();
    for (&(tail, head, capacity), &flow) in arcs.iter().zip(flows) {
        ensure!((0.0..=capacity).contains(&flow), "a flow of {flow:e} on an arc of {capacity:e}");
        surplus[tail] -= flow;
        surplus[head] += flow;
    }
    let slack = judge::ROUNDING * flows.iter().sum::<f64>();
    ensure!(surplus.iter().all(|surplus| surplus.abs() <= slack), "the flows leave {surplus:?} at the nodes");
    Ok(())
}
