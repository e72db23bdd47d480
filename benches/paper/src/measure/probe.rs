//! Views into a solver: its oracle calls, and the time in ACTIVE's inner solver.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use sfm_core::{BlockCheck, Checked, Error, Oracle, SetFunction};
use tracing::Subscriber;
use tracing::span::Id;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

/// The name of `tv-decomp`'s span around the projection step of Algorithm 2.
const INNER_SOLVER: &str = "translated dykstra";

/// An oracle that shows `after` each finished check, with the marks that it made and its duration.
pub struct Probe<O, F> {
    oracle: O,
    after: F,
}

impl<O: Oracle, F: FnMut(&BlockCheck<'_>, &[bool], Duration)> Probe<O, F> {
    pub fn new(oracle: O, after: F) -> Self {
        Self { oracle, after }
    }
}

impl<O: Oracle, F: Send + Sync> SetFunction for Probe<O, F> {
    sfm_core::forward_set_function!(self => self.oracle);
}

impl<O: Oracle, F: FnMut(&BlockCheck<'_>, &[bool], Duration) + Send + Sync> Oracle for Probe<O, F> {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        self.oracle.minimize(s, set)
    }

    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        let started = Instant::now();
        let checked = self.oracle.check_blocks(check, inside)?;
        if checked != Checked::Stopped {
            (self.after)(check, inside, started.elapsed());
        }
        Ok(checked)
    }
}

/// Runs `solve`, and adds up the time that it spends on translated Dykstra problems.
pub fn inner_solver_time<T>(solve: impl FnOnce() -> T) -> (T, Duration) {
    let watch = Stopwatch::default();
    let layer = watch.clone().with_filter(filter_fn(|span| span.name() == INNER_SOLVER));
    let result = tracing::subscriber::with_default(tracing_subscriber::registry().with(layer), solve);
    (result, watch.0.lock().expect("no holder panics").1)
}

/// When the span was last entered, and the time within it so far.
#[derive(Clone, Default)]
struct Stopwatch(Arc<Mutex<(Option<Instant>, Duration)>>);

impl<S: Subscriber> Layer<S> for Stopwatch {
    fn on_enter(&self, _: &Id, _: Context<'_, S>) {
        self.0.lock().expect("no holder panics").0 = Some(Instant::now());
    }

    fn on_exit(&self, _: &Id, _: Context<'_, S>) {
        let (entered, total) = &mut *self.0.lock().expect("no holder panics");
        *total += entered.take().map_or(Duration::ZERO, |entered| entered.elapsed());
    }
}
