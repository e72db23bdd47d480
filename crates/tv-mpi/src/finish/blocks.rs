//! The exact finish of a TV problem across slabs.
//!
//! With the border flows held fixed each slab is a TV problem of its own. `tv-cut`'s finish divides it into
//! *blocks* of one value. The whole is optimal unless an edge is *contradicted*: its ends differ, and it is not
//! saturated from the higher to the lower. In each round the blocks at such edges are shipped, which corrects their
//! flows, and the slabs solve the blocks that this has touched again.
//!
//! If every node of those blocks is shipped, a round raises the dual objective, as a merge does on one machine. A
//! large block is at first shipped as one node (see `atoms`), which makes the round a Newton step on the border
//! flows. The *late* rounds, after `plain_rounds`, ship ever larger blocks node by node, and take in ever wider
//! ranges of values. The last of them is thus one exact solve of all that matters, unless the memory for it runs out
//! first.
//!
//! When nothing is contradicted, the blocks that are one across a border are given one value, and the ranks gather
//! the evidence. If rounding has left nodes out of balance, a *repair* is a late round that ships their blocks too.

use sfm_core::verdict::Evidence;
use sfm_core::{Error, Report, Signal};
use sfm_flow::{Adjacency, Shared};
use tv_cut::steps::{self, Stepwise};

use super::atoms::Atoms;
use super::borders::{self, Borders, Spans};
use super::shipment::{Atom, Changes, Graph, Shipment, fits_one_rank};
use super::{Work, clusters};
use crate::Settings;
use crate::part::Part;

/// A flow this many times the greatest that is needed goes round in a circle.
const CIRCULATING: f64 = 4.0;
/// Each repair parts scales that lie some 10¹⁵ apart, or more.
const MOST_REPAIRS: u32 = 12;
/// Rounding among large numbers can keep flows changing to no purpose, so one in so many late rounds is a repair.
const REPAIR_EVERY: u64 = 4;

/// The values of the part's nodes, for a solution within `range`. The ghosts' mean nothing.
pub(crate) fn values(
    part: &Part<'_>,
    range: (f64, f64),
    settings: &Settings<'_>,
) -> Result<(Vec<f64>, Report), Error> {
    let _span = tracing::debug_span!("finish").entered();
    let run = || {
        let (report, values) = part.with_borders_held(|steps| {
            steps.finish_values(range, &settings.control, |finish| rounds(part, finish, range, settings))
        });
        report.map(|report| (values, report))
    };
    let (mut values, mut report) = run()?;
    if report.is_optimal() && drop_circulations(part, &values) {
        drop(values);
        (values, report) = run()?;
    }
    // Huge border flows can round away what decides a value. One rank then solves the whole grid, if it can hold it.
    let is_enough =
        report.is_optimal() || report.was_stopped() || settings.control.accepts(report.objective, report.gap);
    if !is_enough && fits_one_rank(part, settings.block_memory) {
        part.set_flows(|_| 0.0);
        let atom = |node: u32| Atom {
            cluster: clusters::name(0, 0),
            datum: part.datum(node),
            mass: part.weight(node),
        };
        let solved =
            solve(&Shipment::of_nodes(part, part.own.clone().collect(), atom), part, range, settings).values;
        values[part.own.start as usize..][..solved.len()].copy_from_slice(&solved);
        let evidence = certify_values(part, |node| values[node as usize], range).0;
        let mut last = evidence.report(part.crew().stopped(&settings.control));
        (last.rounds, last.oracle_calls, last.oracle_complexity) =
            (report.rounds + 1, report.rounds + 1, 1.0);
        report = last;
    }
    Ok((values, report))
}

/// Flows that only go round in circles would round the data away, and the verdict would excuse that. No other flow
/// exceeds all that the elements send off. Returns whether any rank has zeroed such flows.
fn drop_circulations(part: &Part<'_>, w: &[f64]) -> bool {
    let pull = |node: u32| part.weight(node) * (part.datum(node) - w[node as usize]).abs();
    let most = CIRCULATING * part.crew().sum(part.own.clone().map(pull).sum());
    let flows = &part.flows[part.own_flows()];
    let has_circles = part.crew().any(flows.iter().any(|flow| flow.get().abs() > most));
    if has_circles {
        part.set_flows(|k| if flows[k].get().abs() > most { 0.0 } else { flows[k].get() });
    }
    has_circles
}

fn solve(shipment: &Shipment, part: &Part<'_>, range: (f64, f64), settings: &Settings<'_>) -> Changes {
    shipment.solve(part, settings.block_memory, |Graph { data, masses, ends, rooms }| {
        let graph = Adjacency::new(data.len(), &{ ends }, rooms);
        // Only data that overflow make no signal, and the certificate refuses those.
        let signal = Signal::weighted(&data, &masses).ok()?;
        Some(steps::finish_graph(&graph, signal, range, &settings.control.silent()))
    })
}

/// The evidence of all ranks for the slabs' values, and this slab's nodes that do not balance.
pub(crate) fn certify_values(
    part: &Part<'_>,
    value: impl Fn(u32) -> f64 + Sync,
    range: (f64, f64),
) -> (Evidence, Vec<u32>) {
    let (evidence, faults) = part.steps().certify_values(part.with_ghosts(value), range, part.own.clone());
    (part.crew().join(evidence), faults)
}

fn rounds(
    part: &Part<'_>,
    finish: &mut Stepwise<'_>,
    range: (f64, f64),
    settings: &Settings<'_>,
) -> Result<Report, Error> {
    let (crew, control, mut work, mut atoms) =
        (part.crew(), &settings.control, Work::default(), Atoms::new());
    let (mut repairs, mut widening, mut was_idle, mut is_stuck) = (0, 0.0, false, false);
    loop {
        let may_go_on = work.end_round(part, settings)? && !is_stuck && repairs < MOST_REPAIRS;
        let mut borders = Borders::survey(part, finish, &[]);
        let at_borders = crew.sum(borders.contradictions() as f64) / 2.0;
        let within = crew.sum(finish.contradictions().len() as f64);
        let is_due = work.is_late(settings) && work.rounds.is_multiple_of(REPAIR_EVERY);
        let (is_repair, mut faults) = (at_borders + within == 0.0 || was_idle || is_due, Vec::new());
        if is_repair {
            (borders, faults) = borders::equalize(part, finish, borders);
        }
        if is_repair || !may_go_on || control.tolerance().is_some() {
            let (evidence, unbalanced) = certify_values(part, |node| finish.value(node), range);
            if evidence.is_proof() || !may_go_on || control.accepts(evidence.objective(), evidence.gap()) {
                return Ok(work.report(part, evidence, finish.checked()));
            }
            faults.extend(unbalanced.into_iter().filter(|_| is_repair));
        }
        let _span = tracing::debug_span!("round", at_borders, within, faults = faults.len()).entered();
        if at_borders == 0.0 && !is_repair {
            // Each of these is an oracle call, like any other round.
            work.rounds += (crew.max(finish.complete() as f64) as u64).saturating_sub(1);
            continue;
        }
        repairs += u32::from(is_repair);
        let is_late = work.is_late(settings) || is_repair;
        let mut ranges: Vec<[f64; 2]> = faults.iter().map(|&node| [finish.value(node); 2]).collect();
        if is_late && atoms.refine() {
            ranges.extend(borders.contradicted_ranges(widening));
            widening = 2.0 * widening + 1.0;
        }
        let blocks = borders.clusters(part, finish, &faults, &Spans::of_all(crew, ranges));
        let shipment = atoms.of(part, finish, &blocks, work.rounds).with_excesses(part, range, is_repair);
        let Changes { arcs, nodes, values, has_changed, is_too_large } =
            solve(&shipment, part, range, settings);
        finish.round(&arcs, &nodes);
        if !faults.is_empty() {
            finish.repair(&faults);
        }
        // A weightless node has many best values, and the slab alone cannot tell which suit the other slabs.
        let owners_value =
            |node: u32| values[shipment.atom_of[node as usize] as usize].clamp(range.0, range.1);
        finish.suggest(shipment.nodes.iter().map(|&node| (node, owners_value(node))));
        if is_late {
            finish.complete();
        }
        let is_coarser = is_too_large && atoms.coarsen();
        was_idle = !has_changed && within == 0.0 && !is_coarser;
        is_stuck = was_idle && is_too_large;
    }
}
