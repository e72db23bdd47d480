//! The verdict: the one place that decides a result's [`Status`] and its gap.
//!
//! A solver proves a result with a dual point, which *drains* an amount from each element: for a cut, the net
//! flow out of it. The duality gap is a sum of parts that are not negative, one for each element and one for
//! each edge or other term of F. The solver hands each part to an [`Evidence`], which adds up the objective
//! and the gap, and judges the part at its own scale:
//!
//! - An element passes if it *balances*: m(u − w) equals its drain, to within [`ROUNDING`] of its own numbers.
//!   Those are m·u, m·w and the amounts that make up the drain.
//! - An edge passes if its ends are level, or if it is full from the higher end to the lower.
//!
//! A result is optimal when every part passes. It is then the exact solution for data that differ from the
//! input by a few roundings of each element's own numbers. No part is compared with the whole objective, which
//! a single element can make up.
//!
//! An oracle answers for many elements at once: see [`Grain`] and [`Settled`].

mod batch;
mod oracle;

use std::ops::{Add, AddAssign};

use crate::support::Total;
use crate::{ROUNDING, Report, Status};
pub use batch::{BATCH, Batch, Drains, filled, set_bits};
pub use oracle::{Grain, SPREAD, Settled, distance, finest, marginal_bounds};

/// What the dual point takes from one element, and the size of the amounts that this is the sum of.
#[derive(Debug, Clone, Copy, Default)]
pub struct Drain {
    net: Total,
    gross: f64,
}

impl Drain {
    /// A drain of `net` that was computed from numbers whose sizes add up to `gross`.
    #[inline(always)]
    pub fn new(net: f64, gross: f64) -> Self {
        Self { net: Total::from(net), gross }
    }

    /// The sum of the amounts.
    #[inline(always)]
    pub fn net(self) -> f64 {
        self.net.get()
    }

    /// The sum of their sizes.
    #[inline(always)]
    pub fn gross(self) -> f64 {
        self.gross
    }

    /// The drain less `supply`, which keeps its digits where the two cancel.
    #[inline(always)]
    fn less(mut self, supply: f64) -> f64 {
        self.net += -supply;
        self.net.get()
    }
}

impl AddAssign<f64> for Drain {
    #[inline(always)]
    fn add_assign(&mut self, amount: f64) {
        self.net += amount;
        self.gross += amount.abs();
    }
}

impl AddAssign for Drain {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.net += other.net;
        self.gross += other.gross;
    }
}

/// One element of a TV problem, with its value in the result.
#[derive(Debug, Clone, Copy)]
pub struct Element {
    /// uᵢ.
    pub datum: f64,
    /// mᵢ.
    pub weight: f64,
    /// wᵢ.
    pub value: f64,
}

impl Element {
    /// Its cost, its part of the gap and whether it passes.
    #[inline(always)]
    fn part(self, drain: Drain, (low, high): (f64, f64)) -> (f64, f64, bool) {
        let Element { datum, weight, value } = self;
        // Where there is no weight the datum means nothing, and may be anything.
        let datum = if weight > 0.0 { datum } else { value };
        let pull = weight * (datum - value);
        let slope = drain.less(pull);
        // The part is how far ½m(x − u)² + drain·x can fall as x leaves w.
        let free = 0.5 * slope * (slope / weight);
        // The last of the three is zero, unless the slope is no number.
        let bounded = larger(slope * (value - low), larger(slope * (value - high), 0.0 * slope));
        let gap = if free < bounded { free } else { bounded };
        // Below the least normal number, rounding is no longer relative.
        let own = weight * (datum.abs() + value.abs() + f64::MIN_POSITIVE) + drain.gross;
        (0.5 * pull * (datum - value), gap, is_rounding(slope.abs(), own))
    }
}

/// The parts of a proof, added up. Threads and ranks gather their own, and join them with `+`.
///
/// Each method that takes a part returns whether it passed, so that a solver can mend what did not.
///
/// ```
/// use sfm_core::verdict::{Drain, Element, Evidence};
///
/// // The values 10 and 0, joined by an edge of capacity 2 that is full.
/// let judge = |w: [f64; 2]| {
///     let mut evidence = Evidence::default();
///     evidence.edge(2.0, [2.0, 2.0], w);
///     for (datum, value, outflow) in [(10.0, w[0], 2.0), (0.0, w[1], -2.0)] {
///         evidence.element(Element { datum, weight: 1.0, value }, Drain::new(outflow, 2.0), (0.0, 10.0));
///     }
///     evidence.report(None)
/// };
/// assert!(judge([8.0, 2.0]).is_optimal());
/// assert_eq!((judge([5.0, 5.0]).is_optimal(), judge([5.0, 5.0]).gap), (false, 9.0));
/// ```
#[derive(Debug, Clone, Copy, Default)]
pub struct Evidence {
    objective: Total,
    gap: f64,
    has_fault: bool,
}

impl Evidence {
    /// Only a bound: the result is within `gap` of the optimum, and nothing shows that it is exact.
    pub fn bound(objective: f64, gap: f64) -> Self {
        Self { objective: objective.into(), gap, has_fault: true }
    }

    /// A result and a lower bound that were compared without rounding. `excess` is the objective less that
    /// bound, and is zero only if the two are equal.
    pub fn exact(objective: f64, excess: f64) -> Self {
        Self { objective: objective.into(), gap: excess, has_fault: excess != 0.0 }
    }

    /// An element of a TV problem that has a solution within `low..=high`, which may be infinite.
    #[inline(always)]
    pub fn element(&mut self, element: Element, drain: Drain, range: (f64, f64)) -> bool {
        let (cost, gap, passes) = element.part(drain, range);
        self.part(cost, gap, passes)
    }

    /// An element of an SFM problem, which gains `datum` if it is inside the set.
    #[inline(always)]
    pub fn member(&mut self, datum: f64, is_inside: bool, drain: Drain) -> bool {
        let (cost, gap, passes) = member_part(datum, is_inside, drain);
        self.part(cost, gap, passes)
    }

    /// An edge with `flow` from its first end to its second, its capacities in that direction and against it,
    /// and the values of the two ends. For a set the values are 1 inside and 0 outside.
    #[inline(always)]
    pub fn edge(&mut self, flow: f64, [ahead, behind]: [f64; 2], [first, second]: [f64; 2]) -> bool {
        let drop = first - second;
        if is_plain(flow, [ahead, behind], drop) {
            self.objective += flow * drop;
            return true;
        }
        let slack = Self::of_slack_edge(flow, [ahead, behind], [first, second]);
        *self = *self + slack;
        !slack.has_fault
    }

    #[cold]
    #[inline(never)]
    fn of_slack_edge(flow: f64, [ahead, behind]: [f64; 2], [first, second]: [f64; 2]) -> Self {
        let drop = first - second;
        // The NaN of ∞·0 loses both comparisons.
        let cost = larger(ahead * drop, larger(-behind * drop, 0.0));
        let gap = larger((ahead - flow) * drop, larger(-(behind + flow) * drop, 0.0));
        // A flow past its capacity proves nothing.
        let is_within = flow <= ahead && flow >= -behind;
        let passes = is_within && is_tight(flow, [ahead, behind], [first, second]);
        Self { objective: cost.into(), gap: if is_within { gap } else { f64::INFINITY }, has_fault: !passes }
    }

    /// Any other term of F, or one level set of it. It adds `cost` to the objective and `gap` to the gap, and
    /// passes if `slack`, the amount by which the dual point falls short of it, is only the rounding of
    /// numbers whose sizes add up to `gross`.
    pub fn term(&mut self, cost: f64, gap: f64, slack: f64, gross: f64) -> bool {
        self.part(cost, gap, is_rounding(slack, gross))
    }

    /// Records that the result is not the one asked for, or that some part went unchecked.
    pub fn doubt(&mut self) {
        self.has_fault = true;
    }

    /// Uses a lower bound on the optimum that is known in another way.
    pub fn at_least(&mut self, optimum: f64) {
        self.gap = self.gap.min(self.objective() - optimum);
    }

    #[inline(always)]
    fn part(&mut self, cost: f64, gap: f64, passes: bool) -> bool {
        self.objective += cost;
        self.gap += gap;
        self.has_fault |= !passes;
        passes
    }

    /// The objective at the result.
    pub fn objective(&self) -> f64 {
        self.objective.get()
    }

    /// A bound on objective − optimum.
    pub fn gap(&self) -> f64 {
        if self.gap.is_nan() || !self.objective().is_finite() { f64::INFINITY } else { self.gap.max(0.0) }
    }

    /// Whether every part passed, and nothing overflowed.
    pub fn is_proof(&self) -> bool {
        !self.has_fault && self.gap().is_finite()
    }

    /// The verdict. `stop` is what [`Control::stopped`](crate::Control::stopped) said, if that ended the solve.
    pub fn report(&self, stop: Option<Status>) -> Report {
        let unproved = stop.filter(|&status| status != Status::Optimal).unwrap_or(Status::Tolerance);
        Report::new(if self.is_proof() { Status::Optimal } else { unproved }, self.objective(), self.gap())
    }

    /// Numbers that stand for this evidence in a message.
    pub fn to_numbers(self) -> [f64; 4] {
        // The objectives of two ranks may cancel, so the digits that rounding drops go along.
        let (rounded, mut rest) = (self.objective(), self.objective);
        rest += -rounded;
        [rounded, if rounded.is_finite() { rest.get() } else { 0.0 }, self.gap, f64::from(self.has_fault)]
    }

    /// The reverse of [`to_numbers`](Self::to_numbers).
    pub fn from_numbers([rounded, rest, gap, faults]: [f64; 4]) -> Self {
        Self { objective: [rounded, rest].into_iter().collect(), gap, has_fault: faults != 0.0 }
    }
}

impl From<Report> for Evidence {
    fn from(report: Report) -> Self {
        Self { objective: report.objective.into(), gap: report.gap, has_fault: !report.is_optimal() }
    }
}

impl Add for Evidence {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.objective += other.objective;
        Self { gap: self.gap + other.gap, has_fault: self.has_fault | other.has_fault, ..self }
    }
}

/// The cost of an element of an SFM problem, its part of the gap and whether it passes.
#[inline(always)]
fn member_part(datum: f64, is_inside: bool, drain: Drain) -> (f64, f64, bool) {
    // Demand inside the set and supply outside it are what the dual point fails to explain.
    let demand = drain.less(datum);
    let (cost, misplaced) = if is_inside { (-datum, demand) } else { (0.0, -demand) };
    (cost, larger(0.0, misplaced), is_rounding(misplaced, datum.abs() + drain.gross))
}

/// Whether an edge is within its capacities, and either level or exactly full downhill.
#[inline(always)]
fn is_plain(flow: f64, [ahead, behind]: [f64; 2], drop: f64) -> bool {
    let full = std::hint::select_unpredictable(drop > 0.0, ahead, -behind);
    ((drop == 0.0) | (flow == full)) & (flow <= ahead) & (flow >= -behind)
}

/// Whether `error` is at most the rounding of numbers whose sizes add up to `gross`.
#[inline(always)]
pub fn is_rounding(error: f64, gross: f64) -> bool {
    // A size that overflowed must not excuse everything.
    error <= ROUNDING * (if gross > f64::MAX { f64::MAX } else { gross } + f64::MIN_POSITIVE)
}

/// Whether an edge within its capacities passes; see [`Evidence::edge`].
#[inline]
pub fn is_tight(flow: f64, [ahead, behind]: [f64; 2], [first, second]: [f64; 2]) -> bool {
    let (capacity, downhill) = if first > second { (ahead, flow) } else { (behind, -flow) };
    let is_full = is_rounding(capacity - downhill, downhill.abs());
    // Two blocks with one exact value may differ in their last bit, if that costs no more than a last bit.
    let is_tie = (first - second).abs() <= 2.0 * f64::EPSILON * first.abs().min(second.abs())
        && capacity <= 2.0 * flow.abs();
    first == second || is_full || is_tie
}

/// `a` unless it is smaller or NaN.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl Report {
    /// Whether a certificate was checked.
    pub fn is_optimal(&self) -> bool {
        self.status == Status::Optimal
    }

    /// The report on a result that is no further from its own optimum, but has this `objective`: the two
    /// problems differ by a constant, say.
    #[must_use]
    pub fn restated(self, objective: f64) -> Self {
        self.revised(Evidence { objective: objective.into(), ..self.into() })
    }

    /// The report on a result of the same problem that is better, if its `objective` is lower.
    #[must_use]
    pub fn lowered(self, objective: f64) -> Self {
        if objective < self.objective {
            self.restated(objective).at_least(self.objective - self.gap - ROUNDING * self.objective.abs())
        } else {
            self
        }
    }

    /// The same report with the gap that a lower bound on the optimum gives, if that is less.
    #[must_use]
    pub fn at_least(self, optimum: f64) -> Self {
        let mut evidence = Evidence::from(self);
        evidence.at_least(optimum);
        self.revised(evidence)
    }

    /// The verdict on `evidence`, with this report's counts and its reason for stopping.
    #[must_use]
    pub fn revised(self, evidence: Evidence) -> Self {
        let Self { status, objective, gap, .. } = evidence.report(Some(self.status));
        Self { status, objective, gap, ..self }
    }

    /// Whether the time limit or the observer ended the solve.
    pub fn was_stopped(&self) -> bool {
        matches!(self.status, Status::TimeLimit | Status::Interrupted)
    }

    /// The report on independent problems taken together. Its status is the least finished of theirs.
    pub fn total(reports: &[Self]) -> Self {
        let has = |status| reports.iter().any(|report| report.status == status);
        let stop = [Status::Interrupted, Status::TimeLimit].into_iter().find(|&status| has(status));
        let evidence = reports.iter().fold(Evidence::default(), |sum, &report| sum + report.into());
        let mut total = evidence.report(stop);
        for report in reports {
            total.rounds += report.rounds;
            total.oracle_calls += report.oracle_calls;
            total.oracle_complexity += report.oracle_complexity * report.oracle_calls as f64;
        }
        total.oracle_complexity /= total.oracle_calls.max(1) as f64;
        total
    }
}
