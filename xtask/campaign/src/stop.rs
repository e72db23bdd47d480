//! When a solve may end early. It is interrupted by a count and never by a clock, so a case can be replayed.

use std::sync::atomic::{AtomicU64, Ordering};

use sfm_core::{Control, Observer};

use crate::draw::Draw;

/// A small solve that asks this often whether to stop is taken to be endless.
const ENDLESS: u64 = 20_000_000;

#[derive(Debug)]
pub struct Stop {
    pub tolerance: Option<f64>,
    /// The number of times that the solver is told to go on.
    patience: Option<u64>,
    pub only_converges: bool,
    polls: AtomicU64,
}

impl Stop {
    pub fn new(tolerance: Option<f64>, patience: Option<u64>, only_converges: bool) -> Self {
        Self { tolerance, patience, only_converges, polls: AtomicU64::new(0) }
    }

    /// A method that only converges is seldom left to run, since it may take thousands of rounds.
    pub fn draw(draw: &mut Draw, only_converges: bool) -> Self {
        let tolerance =
            draw.one_in(if only_converges { 2 } else { 6 }).then(|| draw.pick(&[0.3, 1e-2, 1e-4]));
        let patience = match draw.below(48) {
            0 => None,
            1..7 => Some(draw.below(12) as u64),
            _ if only_converges => Some(draw.below(600) as u64),
            _ => None,
        };
        let stop = Self::new(tolerance, patience, only_converges);
        draw.show("stop", &stop);
        stop
    }

    pub fn control(&self) -> Control<'_> {
        let control = Control::default().with_observer(self);
        self.tolerance.map_or(control, |tolerance| control.with_tolerance(tolerance).expect("it is valid"))
    }

    /// The relative gap that the solve may end with, unless it has to be exact. Rounding may stall a method
    /// that only converges anywhere, and all that it owes then is a true gap.
    pub fn allowed_gap(&self) -> Option<f64> {
        if self.only_converges { Some(f64::INFINITY) } else { self.tolerance }
    }

    /// This stop as it went, for a solve that may end with any gap.
    pub fn at_any_gap(&self) -> Self {
        Self { only_converges: true, polls: self.polls.load(Ordering::Relaxed).into(), ..*self }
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
