//! The first-order start on all slabs in step, with pauses to save a checkpoint.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use sfm_core::{Control, Error, Observer, Progress, Signal, validate};
use sfm_flow::Shared;
use tv_cut::steps::{Neighbours, Started, Wanted};

use crate::part::Part;
use crate::{Checkpoint, Problem, Settings, Stage};

/// About this many values stand for the whole grid when the start picks its units.
const SAMPLES: usize = 1024;
/// Shorter slices would be mostly padding in the start's vectors. The finish does without it.
const SHORTEST_SLICE: usize = 4;
/// If λ changes by more than this factor, the last solve's flows say little.
const FARTHEST: f64 = 16.0;

impl Problem<'_> {
    /// Guesses the flows for `lambda`. Returns whether they may already meet the tolerance.
    pub(crate) fn start(
        &mut self,
        lambda: f64,
        wanted: Wanted,
        settings: &mut Settings<'_>,
    ) -> Result<bool, Error> {
        validate::lambda(lambda)?;
        let (crew, earlier) = (self.slab.crew(), std::mem::replace(&mut self.lambda, lambda));
        let (part, (stage, saved)) = (self.thick_part(), settings.resume.take().unzip());
        let (own, is_resumed) = (&part.flows[part.own_flows()], crew.any(stage.is_some()));
        let is_near = !settings.cold && (1.0 / FARTHEST..=FARTHEST).contains(&(lambda / earlier));
        if is_resumed {
            let saved = saved.unwrap_or_default();
            crew.check_length("flows", own.len(), saved.len())?;
            part.set_flows(|k| saved[k]);
        } else if !earlier.is_nan() {
            part.set_flows(|k| if is_near { own[k].get() * (lambda / earlier) } else { 0.0 });
        }
        let (is_warm, mut started) = (is_resumed || is_near, Started::default());
        if !crew.any(stage != Some(Stage::Finish)) {
            started.may_be_enough = true;
        } else if crew.size() == 1 && settings.checkpoint.is_none() {
            started = part.steps().start(wanted, is_warm, None, &settings.control);
        } else if self.slab.slice_len() >= SHORTEST_SLICE {
            started = in_step(&part, wanted, is_warm, settings)?;
        }
        let bytes_sent = crew.traffic();
        tracing::debug!(bytes_sent, "started");
        // Only the data of weightless elements differ, so this is the same problem.
        self.u = started.data.unwrap_or_else(|| std::mem::take(&mut self.u));
        Ok(started.may_be_enough)
    }
}

fn in_step(
    part: &Part<'_>,
    wanted: Wanted,
    mut is_warm: bool,
    settings: &Settings<'_>,
) -> Result<Started, Error> {
    let (values, weights) = sample(part);
    let sample = if part.signal.weights().is_some() {
        Signal::weighted(&values, &weights)
    } else {
        Signal::new(&values)
    }?;
    // A pause loses the momentum, so each stretch runs at least twice as long as the one before had to.
    let mut least_votes = 2;
    loop {
        let pause = Pause { control: settings.control, is_agreed: AtomicBool::new(false) };
        let ranks = Ranks {
            part,
            sample,
            pause: &pause,
            checkpoint: settings.checkpoint,
            wait: Cell::new(least_votes),
        };
        let started = part.steps().start(wanted, is_warm, Some(&ranks), &pause.control()?);
        let own = part.own_flows();
        part.flows[..own.start].iter().chain(&part.flows[own.end..]).for_each(|ghost| ghost.set(0.0));
        part.share_border_flows();
        let is_over = started.may_be_enough || !pause.interrupted();
        part.save(settings.checkpoint, if is_over { Stage::Finish } else { Stage::Start })?;
        if is_over || part.crew().stopped(&settings.control).is_some() {
            return Ok(started);
        }
        (is_warm, least_votes) = (true, least_votes.saturating_mul(2));
    }
}

/// Some values and their weights, from all ranks.
fn sample(part: &Part<'_>) -> (Vec<f64>, Vec<f64>) {
    let (own, count) = (&part.own, SAMPLES.div_ceil(part.crew().size()) as u64);
    // The multiples of a large prime scatter over the slab.
    let nodes = (0..count).map(|k| own.start + (k * 2_654_435_761 % own.len() as u64) as u32);
    let pick = |node| [if part.is_missing(node) { f64::NAN } else { part.datum(node) }, part.weight(node)];
    let all = part.crew().gather_slices(&nodes.map(pick).collect::<Vec<_>>());
    all.into_iter().filter(|[value, _]| !value.is_nan()).map(<(f64, f64)>::from).unzip()
}

/// Interrupts the start on all ranks at the same step, whichever of them wants it.
struct Pause<'a> {
    control: Control<'a>,
    is_agreed: AtomicBool,
}

impl Pause<'_> {
    /// The caller's tolerance, with no stop but this one.
    fn control(&self) -> Result<Control<'_>, Error> {
        let control = Control::default().with_observer(self);
        self.control.tolerance().map_or(Ok(control), |tolerance| control.with_tolerance(tolerance))
    }
}

impl Observer for Pause<'_> {
    fn progress(&self, progress: &Progress) {
        self.control.notify(progress);
    }

    fn interrupted(&self) -> bool {
        self.is_agreed.load(Ordering::Relaxed)
    }
}

/// The start's line to the other ranks. Each of its sums also carries a vote on a pause.
struct Ranks<'a> {
    part: &'a Part<'a>,
    sample: Signal<'a>,
    pause: &'a Pause<'a>,
    checkpoint: Option<&'a dyn Checkpoint>,
    /// The votes to go before a checkpoint may ask for a pause.
    wait: Cell<u32>,
}

impl Neighbours for Ranks<'_> {
    fn own_slices(&self) -> Range<usize> {
        let (own, len) = (self.part.slab.own(), self.part.slab.slice_len());
        own.start / len..own.end / len
    }

    fn sample(&self) -> Signal<'_> {
        self.sample
    }

    fn pass(&self, is_upward: bool, sent: &[f32], received: &mut [f32]) {
        self.part.crew().shift(is_upward, sent, received);
    }

    fn add_up(&self, terms: &mut [f64]) {
        self.wait.update(|wait| wait.saturating_sub(1));
        let is_due = self.wait.get() == 0 && self.checkpoint.is_some_and(Checkpoint::is_due);
        let vote = f64::from(is_due || self.pause.control.stopped().is_some());
        let (all, count) = (self.part.crew().gather_slices(&[terms, &[vote][..]].concat()), terms.len() + 1);
        let sum = |k: usize| all[k..].iter().step_by(count).sum::<f64>();
        terms.iter_mut().enumerate().for_each(|(k, term)| *term = sum(k));
        self.pause.is_agreed.fetch_or(sum(count - 1) > 0.0, Ordering::Relaxed);
    }
}
