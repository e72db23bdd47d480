//! Sets the accuracy of each round, and breaks the cycles that rounding or inexact steps could cause.

use sfm_core::Control;

use super::certificate::Findings;
use super::level::{Effort, SWEEPS, Work};
use crate::{Inner, Settings};

/// Rounds without progress before the thresholds are changed. Only rounding can cause them.
const PATIENCE: u32 = 3;

/// With a large α each round is one step of plain Dykstra. It is lowered if the violations take this many
/// rounds to halve.
const CRAWL: u32 = 12;

/// Where Dykstra's method stalls even with an α below this, Algorithm 3 takes its place.
const LEAST_ALPHA: f64 = 1e-6;

/// The iterations at a cold start. Coarse blocks say so little of the polytopes that more carry the sⱼ far outside.
const FIRST_ITERATIONS: u64 = 3;

/// While the oracles still find the blocks wrong, an exact inner solve is wasted on them. Its iterations double once
/// the violations are below this share of what it leaves, and above the next share of the round before's.
const OUTWEIGHED: f64 = 0.1;
const SLOW: f64 = 0.8;

pub(super) struct Watch {
    /// Multiplies the rounding threshold.
    pub slack: f64,
    inner: Inner,
    alpha: f64,
    /// The most iterations that a large level set gets in one round.
    iterations: u64,
    /// The violations of the last check.
    violation: f64,
    least_error: f64,
    largest_spread: f64,
    /// Rounds in a row without progress.
    idle: u32,
    /// The error when it was last halved, and the rounds since.
    halved_to: f64,
    since_halved: u32,
}

impl Watch {
    pub fn new(settings: Settings) -> Self {
        Self {
            slack: 1.0,
            inner: settings.inner,
            alpha: settings.alpha,
            iterations: if settings.cold { FIRST_ITERATIONS } else { SWEEPS },
            violation: f64::MAX,
            least_error: f64::INFINITY,
            largest_spread: 0.0,
            idle: 0,
            halved_to: f64::INFINITY,
            since_halved: 0,
        }
    }

    pub fn is_stalled(&self) -> bool {
        self.idle > 0
    }

    pub fn effort<'a>(&self, control: Control<'a>) -> Effort<'a> {
        Effort {
            inner: self.inner,
            careful: self.idle > 1,
            accuracy: self.alpha * self.violation,
            iterations: self.iterations,
            control,
        }
    }

    pub fn observe(&mut self, moved: bool, spread: f64, work: Work, findings: &Findings) {
        let error = findings.violation + findings.residual;
        let progressed =
            moved || spread > self.largest_spread * (1.0 + 1e-13) || error < 0.9 * self.least_error;
        self.largest_spread = if moved { spread } else { self.largest_spread.max(spread) };
        self.least_error = if moved { error } else { self.least_error.min(error) };
        let is_held_up =
            (SLOW * self.violation..OUTWEIGHED * findings.residual).contains(&findings.violation);
        self.violation = findings.violation;
        if work.is_cut_short && (!progressed || is_held_up) {
            self.iterations = self.iterations.saturating_mul(2);
        }
        self.idle = if progressed || work.is_cut_short { 0 } else { self.idle + 1 };
        self.since_halved += 1;
        if error < 0.5 * self.halved_to {
            (self.halved_to, self.since_halved) = (error, 0);
        }
        if self.idle > 0 && error <= findings.noise {
            self.slack *= 4.0;
        } else if self.inner == Inner::Dykstra && (self.idle >= PATIENCE || self.since_halved >= CRAWL) {
            (self.alpha, self.idle, self.since_halved) = (0.25 * self.alpha, 0, 0);
            self.inner = if self.alpha < LEAST_ALPHA { Inner::Qp } else { Inner::Dykstra };
        } else if self.idle >= PATIENCE {
            self.slack *= 2.0;
        }
    }
}
