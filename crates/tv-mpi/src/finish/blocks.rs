//! The exact finish of a TV problem across slabs.
//!
//! With the border flows held fixed each slab is a TV problem of its own, and `tv-cut`'s finish solves it.
//! The whole is optimal unless the values at the ends of an edge contradict its flow. In each round the
//! blocks at such edges form clusters across ranks; each cluster is solved on one rank, which corrects its
//! flows; and the slabs solve the blocks that this has touched again.
//!
//! Where all blocks travel node by node a round raises the dual objective, as a merge does on one machine.
//! Large blocks do not at first (see `atoms`), which makes the round a Newton step on the border flows. Late
//! rounds ship ever larger blocks whole, and take in ever wider ranges of values. The last of them is thus
//! one exact solve of all that matters, unless the memory for it runs out first.

use sfm_core::Error;
use tv_cut::steps::{Stepwise, Wanted};

use super::Work;
use super::atoms::Atoms;
use super::seams::{Seams, Spans};
use crate::Settings;
use crate::part::Part;

/// Until this round a cluster is only the blocks at its contradictions, and shipments stay small.
const PLAIN_ROUNDS: u64 = 8;
/// In those rounds, the largest block that travels node by node.
const SMALL_BLOCK: u32 = 256;

/// The values of the part's nodes, for data within `range`. The ghosts' mean nothing.
pub(crate) fn values(
    part: &Part<'_>,
    range: (f64, f64),
    settings: &Settings<'_>,
) -> Result<(Vec<f64>, Work), Error> {
    let _span = tracing::debug_span!("finish").entered();
    // No element is moved further than this.
    let scale = (2.0 * part.lambda * part.slab.axis_weights.iter().sum::<f64>()).min(range.1 - range.0);
    let (outcome, mut values) = part.with_borders_held(|steps| {
        steps.finish_values(&settings.control, |finish| {
            let (seams, work) = rounds(part, finish, (range, scale), settings)?;
            // A block that crosses a border has been summed up on each side, with different rounding.
            let common = seams.common_values(part, finish);
            let nodes = if common.is_empty() { 0..0 } else { part.own() };
            let mut runs: Vec<(std::ops::Range<u32>, f64)> = Vec::new();
            for (node, &value) in nodes.filter_map(|node| Some((node, common.get(&finish.block(node))?))) {
                match runs.last_mut() {
                    Some((run, same)) if run.end == node && *same == value => run.end += 1,
                    _ => runs.push((node..node + 1, value)),
                }
            }
            Ok((runs, work))
        })
    });
    let (runs, work) = outcome?;
    runs.into_iter().for_each(|(run, value)| values[run.start as usize..run.end as usize].fill(value));
    Ok((values, work))
}

fn rounds(
    part: &Part<'_>,
    finish: &mut Stepwise<'_>,
    (range, scale): ((f64, f64), f64),
    settings: &Settings<'_>,
) -> Result<(Seams, Work), Error> {
    let crew = part.crew();
    let (mut work, mut atoms) = (Work::default(), Atoms::new(SMALL_BLOCK));
    let (mut may_grow, mut is_stuck) = (true, false);
    let seams = loop {
        let may_go_on = work.end_round(part, settings)?;
        let seams = Seams::survey(part, finish, scale);
        let at_borders = crew.sum(seams.contradictions() as f64) / 2.0;
        let within = crew.sum(finish.contradictions().len() as f64);
        work.is_complete = at_borders + within == 0.0;
        if work.is_complete || !may_go_on || is_stuck || is_good_enough(part, finish, range, settings) {
            break seams;
        }
        let _span = tracing::debug_span!("round", at_borders, within).entered();
        if at_borders == 0.0 {
            // Each of these is an oracle call, like any other round.
            work.rounds += (crew.max(finish.complete() as f64) as u64).saturating_sub(1);
            continue;
        }
        let lateness = work.rounds.checked_sub(PLAIN_ROUNDS).filter(|_| may_grow);
        let spans =
            lateness.map_or_else(Spans::default, |late| seams.spans(crew, (late as f64).exp2() - 1.0));
        if lateness.is_some() {
            atoms.largest_whole = atoms.largest_whole.saturating_mul(4);
        }
        let blocks = seams.clusters(part, finish, &spans);
        drop(seams);
        let changes = atoms.of(part, finish, &blocks).solve(part, Wanted::Values, settings);
        let is_smallest = atoms.largest_whole == 0;
        if changes.is_too_large {
            (atoms, may_grow) = (Atoms::new(atoms.largest_whole / 16), false);
        }
        let has_changed = crew.any(!(changes.arcs.is_empty() && changes.nodes.is_empty()));
        is_stuck = !has_changed && within == 0.0 && (is_smallest || !changes.is_too_large);
        finish.round(&changes.arcs, &changes.nodes);
        if work.rounds >= PLAIN_ROUNDS {
            finish.complete();
        }
    };
    work.checked = crew.sum(finish.checked() as f64) / part.slab.whole_size();
    Ok((seams, work))
}

/// Whether a tolerance was given and the values meet it.
fn is_good_enough(
    part: &Part<'_>,
    finish: &Stepwise<'_>,
    range: (f64, f64),
    settings: &Settings<'_>,
) -> bool {
    settings.control.tolerance().is_some() && {
        let mut values: Vec<f64> = (0..part.u.len() as u32).map(|node| finish.value(node)).collect();
        part.mirror(&mut values);
        let proof = part.steps().certify_values(&values, range, part.own(), part.crew());
        settings.control.accepts(proof.objective, proof.gap)
    }
}
