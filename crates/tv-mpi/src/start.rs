//! The first-order start on all slabs in step, with pauses to save a checkpoint.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

use sfm_core::{Control, Error, Observer, Progress, Signal};
use tv_cut::steps::{Neighbours, Wanted};

use crate::part::Part;
use crate::{Checkpoint, Crew, Settings, Slab, Stage};

/// About this many values stand for the whole grid when the start picks its units.
const SAMPLES: usize = 1024;
/// Shorter slices would be mostly padding in the start's vectors. The finish does without it.
const SHORTEST_SLICE: usize = 4;

/// Loads the slab and guesses its flows. Also returns whether they may already meet the tolerance.
pub(crate) fn start<'a>(
    slab: &'a Slab<'a>,
    u: Vec<f64>,
    lambda: f64,
    wanted: Wanted,
    settings: &mut Settings<'_>,
) -> Result<(Part<'a>, bool), Error> {
    let (stage, flows) = settings.resume.take().unzip();
    let crew = slab.crew();
    if !crew.any(stage != Some(Stage::Finish)) {
        return Ok((Part::new(slab, u, lambda, flows, 1)?, true));
    }
    let mut part = Part::new(slab, u, lambda, flows, slab.start_depth())?;
    let may_be_enough = if crew.size() == 1 && settings.checkpoint.is_none() {
        part.steps().start(None, wanted, stage.is_some(), &settings.control)
    } else {
        slab.slice_len() >= SHORTEST_SLICE && in_step(&part, wanted, stage.is_some(), settings)?
    };
    part.narrow();
    let bytes_sent = crew.traffic();
    tracing::debug!(bytes_sent, "started");
    Ok((part, may_be_enough))
}

fn in_step(
    part: &Part<'_>,
    wanted: Wanted,
    mut is_warm: bool,
    settings: &Settings<'_>,
) -> Result<bool, Error> {
    let (crew, sample) = (part.crew(), sample(part));
    // A pause loses the momentum, so each stretch runs at least twice as long as the one before had to.
    let mut least_votes = 2;
    loop {
        let pause = Pause { control: settings.control, is_agreed: AtomicBool::new(false) };
        let votes =
            Votes { crew, pause: &pause, checkpoint: settings.checkpoint, wait: Cell::new(least_votes) };
        let mut control = Control::default().with_observer(&pause);
        if let Some(tolerance) = settings.control.tolerance() {
            control = control.with_tolerance(tolerance)?;
        }
        let slab = (part.own_slices(), Signal::new(&sample)?, &votes as &dyn Neighbours);
        let may_be_enough = part.steps().start(Some(slab), wanted, is_warm, &control);
        part.reset_ghost_flows();
        let is_over = may_be_enough || !pause.interrupted();
        part.save(settings.checkpoint, if is_over { Stage::Finish } else { Stage::Start })?;
        if is_over || crew.stopped(&settings.control).is_some() {
            return Ok(may_be_enough);
        }
        (is_warm, least_votes) = (true, least_votes.saturating_mul(2));
    }
}

fn sample(part: &Part<'_>) -> Vec<f64> {
    let (own, count) = (part.own(), SAMPLES.div_ceil(part.crew().size()));
    // The multiples of a large prime scatter over the slab.
    let node = |k: usize| own.start + (k as u64 * 2_654_435_761 % own.len() as u64) as u32;
    let picks: Vec<f64> = (0..count)
        .map(node)
        .map(|node| if part.is_missing(node) { f64::NAN } else { part.u[node as usize] })
        .collect();
    let mut all = part.crew().gather_slices(&picks);
    all.retain(|value| !value.is_nan());
    all
}

/// Interrupts the start on all ranks at the same step, whichever of them wants it.
struct Pause<'a> {
    control: Control<'a>,
    is_agreed: AtomicBool,
}

impl Observer for Pause<'_> {
    fn progress(&self, progress: &Progress) {
        self.control.notify(progress);
    }

    fn interrupted(&self) -> bool {
        self.is_agreed.load(Ordering::Relaxed)
    }
}

/// Adds a vote on a pause to each of the start's sums.
struct Votes<'a> {
    crew: &'a Crew<'a>,
    pause: &'a Pause<'a>,
    checkpoint: Option<&'a dyn Checkpoint>,
    /// The votes to go before a checkpoint may ask for a pause.
    wait: Cell<u32>,
}

impl Neighbours for Votes<'_> {
    fn pass(&self, is_upward: bool, sent: &[f32], received: &mut [f32]) {
        self.crew.pass(is_upward, sent, received);
    }

    fn add_up(&self, terms: &mut [f64]) {
        self.wait.update(|wait| wait.saturating_sub(1));
        let is_due = self.wait.get() == 0 && self.checkpoint.is_some_and(Checkpoint::is_due);
        let mut with_vote =
            [terms, &[f64::from(is_due || self.pause.control.stopped().is_some())][..]].concat();
        self.crew.add_up(&mut with_vote);
        terms.copy_from_slice(&with_vote[..terms.len()]);
        self.pause.is_agreed.fetch_or(with_vote[terms.len()] > 0.0, Ordering::Relaxed);
    }
}
