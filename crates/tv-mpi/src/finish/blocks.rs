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

/// Until this round a cluster is only the blocks at its contradictions, and shipments stay small. No problem
/// of a test's size gets so far, so the unit test starts late.
const PLAIN_ROUNDS: u64 = if cfg!(test) { 1 } else { 12 };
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
        // The first round mends the many small blocks, and shows which large ones are in trouble.
        let has_necks = work.rounds > 1 && atoms.largest_whole >= SMALL_BLOCK;
        let reach = if has_necks { 1 + work.rounds.min(8) as u32 } else { 0 };
        let changes = atoms.of(part, finish, &blocks, reach).solve(part, Wanted::Values, settings);
        let is_smallest = atoms.largest_whole == 0;
        if changes.is_too_large {
            atoms.coarsen();
            may_grow = false;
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

#[cfg(test)]
mod tests {
    use sfm_core::Status;

    use crate::{Crew, Settings, Slab, Stage, Threads};

    /// A ramp, with flows that saturate its edges at random.
    #[test]
    fn late_rounds_finish_at_once() {
        let (shape, lambda) = ([1200, 5], 400.0);
        let scatter = |i: usize| ((i as u64).pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 61) as f64;
        let solve = |ranks, block_memory| {
            let reports = Threads::run(ranks, |team| {
                let slab = Slab::new(&Crew::new(team), &shape, &[1.0; 2]).unwrap().unwrap();
                let nodes = slab.slices().start * shape[1]..slab.slices().end * shape[1];
                let flows = (2 * nodes.start..2 * nodes.end).map(|i| lambda * (scatter(i) - 3.5)).collect();
                let settings =
                    Settings { resume: Some((Stage::Finish, flows)), block_memory, ..Settings::default() };
                let u = nodes.map(|i| (i / 40) as f64 + scatter(i)).collect();
                crate::denoise(&slab, u, lambda, settings).unwrap().report
            });
            reports[0]
        };
        let (alone, spread, cramped) = (solve(1, None), solve(6, None), solve(6, Some(32 << 10)));
        assert!(spread.status == Status::Optimal && spread.rounds <= 6, "{spread:?}");
        assert!((spread.objective / alone.objective - 1.0).abs() < 1e-12);
        assert!(cramped.objective - alone.objective <= cramped.gap + 1e-12 * alone.objective, "{cramped:?}");
    }
}
