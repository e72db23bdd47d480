//! What a round's checks prove.
//!
//! The gap is that of [`tv_active`], with each element's curvature shared among the summands, and a
//! further term for what the inner solver left of Σ sⱼ − m(u − w).

use sfm_core::{Control, ROUNDING};

use super::network::Elements;
use crate::record::{Goal, Record};

/// Violations and residuals below this share of their magnitudes are rounding. It leaves room above the
/// accuracy of the inner solvers.
const NOISE: f64 = 8.0 * ROUNDING;

/// What all parts are asked in one round.
pub(super) struct Question<'a> {
    pub elements: &'a Elements<'a>,
    pub mean_potential: &'a [f64],
    pub control: Control<'a>,
    pub is_tv: bool,
    pub noise: f64,
    /// The range of w, and a bound on that of w and a solution together.
    pub spread: f64,
    range: f64,
    summands: f64,
    least_weight: f64,
}

impl<'a> Question<'a> {
    pub fn new(
        elements: &'a Elements<'a>,
        w: &[f64],
        mean_potential: &'a [f64],
        record: &Record<'a>,
        summands: usize,
        slack: f64,
    ) -> Self {
        let (low, high) = w.iter().fold((f64::MAX, f64::MIN), |(low, high), &w| (low.min(w), high.max(w)));
        Self {
            elements,
            mean_potential,
            control: record.control,
            is_tv: record.goal == Goal::Values,
            noise: slack * NOISE,
            spread: high - low,
            range: high.max(record.range.1) - low.min(record.range.0),
            summands: summands as f64,
            least_weight: elements
                .signal
                .weights()
                .map_or(1.0, |m| m.iter().copied().fold(f64::MAX, f64::min)),
        }
    }

    /// What a violation adds to the gap, on a set where w has the range `spread`.
    pub fn cost_of_violation(&self, violation: f64, spread: f64) -> f64 {
        if !self.is_tv || violation == 0.0 {
            return violation;
        }
        violation * self.range.min(spread + 2.0 * self.summands * violation / self.least_weight)
    }

    /// What a residual adds to the gap, if `dilution` is Σ 1/m over its block, by squared shares.
    pub fn cost_of_residual(&self, residual: f64, dilution: f64) -> f64 {
        if !self.is_tv || residual == 0.0 {
            return residual;
        }
        residual * self.range.min(self.summands * residual * dilution)
    }
}

/// What checks found.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Findings {
    /// Appendix E's ε₁ + ε₂.
    pub violation: f64,
    pub residual: f64,
    /// How large the two could be from rounding alone, if it all gathered in one place.
    pub noise: f64,
    /// For TV the gap at w; for SFM, how far the optimum may lie below −Σ max(w, 0).
    pub gap: f64,
    pub elements_checked: usize,
    /// Whether any block has not passed.
    pub unfinished: bool,
    pub stopped: bool,
}

impl Findings {
    pub fn add(&mut self, other: &Self) {
        self.violation += other.violation;
        self.residual += other.residual;
        self.noise += other.noise;
        self.gap += other.gap;
        self.elements_checked += other.elements_checked;
        self.unfinished |= other.unfinished;
        self.stopped |= other.stopped;
    }
}
