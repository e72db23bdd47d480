//! When a solve may end early, and what it owes then. It is interrupted by a count and never by a clock, so a
//! case can be replayed.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use sfm_core::{Control, Observer};

use crate::draw::Draw;
use crate::mix::Mix;

/// A small solve that asks this often whether to stop is taken to be endless.
const ENDLESS: u64 = 2_000_000;

/// What a solver promises.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub enum Promise {
    /// An exact result, proved by flows.
    #[default]
    Flows,
    /// An exact result, as far as the values of an oracle can tell.
    Oracle,
    /// A true gap.
    Convergence,
}

#[derive(Debug, Default)]
pub struct Stop {
    pub tolerance: Option<f64>,
    /// The number of times that the solver is told to go on.
    patience: Option<u64>,
    pub promise: Promise,
    pub mix: Mix,
    pub has_far_lambda: bool,
    /// The units of the ordinary values and masses.
    pub units: [f64; 2],
    pub is_unproved: Arc<AtomicBool>,
    polls: AtomicU64,
}

impl Stop {
    /// A solve that only a tolerance may end.
    pub fn at(tolerance: Option<f64>) -> Self {
        Self { tolerance, ..Self::default() }
    }

    /// A method that only converges is seldom left to run, since it may take thousands of rounds.
    pub fn draw(draw: &mut Draw, promise: Promise) -> Self {
        let (only_converges, mix) = (promise == Promise::Convergence, draw.mixer.mix);
        let tolerance =
            draw.one_in(if only_converges { 2 } else { 6 }).then(|| draw.pick(&[0.3, 1e-2, 1e-4]));
        let patience = match draw.below(48) {
            0 => (only_converges && mix != Mix::Even).then_some(5000),
            1..7 => Some(draw.below(12) as u64),
            _ if only_converges => Some(draw.below(600) as u64),
            _ => None,
        };
        let (units, is_unproved) = (draw.units(), Arc::clone(&draw.is_unproved));
        let stop = Self {
            tolerance,
            patience,
            promise,
            mix,
            has_far_lambda: draw.has_far_lambda,
            units,
            is_unproved,
            polls: 0.into(),
        };
        draw.show("stop", &stop);
        stop
    }

    /// The same promise, for a solve that runs to its end.
    pub fn never(&self) -> Self {
        let is_unproved = Arc::clone(&self.is_unproved);
        Self { tolerance: None, patience: None, is_unproved, polls: 0.into(), ..*self }
    }

    pub fn control(&self) -> Control<'_> {
        let control = Control::default().with_observer(self);
        self.tolerance.map_or(control, |tolerance| control.with_tolerance(tolerance).expect("it is valid"))
    }

    pub fn was_planned(&self) -> bool {
        self.patience.is_some_and(|patience| self.polls.load(Ordering::Relaxed) > patience)
    }
}

impl Observer for Stop {
    fn interrupted(&self) -> bool {
        self.polls.fetch_add(1, Ordering::Relaxed) >= self.patience.unwrap_or(ENDLESS)
    }
}
