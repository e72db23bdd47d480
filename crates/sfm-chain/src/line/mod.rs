//! TV on one chain, by the taut string.
//!
//! w is optimal when the *flows* zₖ = Σᵢ≤ₖ mᵢ(uᵢ − wᵢ) stay within the capacities ±cₖ = ±λ·aₖ, end at
//! zero, and equal cₖ where w falls and −cₖ where it rises. So a run of equal values with known flows at
//! both ends has its value in closed form, and the work is to find the jumps.
//!
//! [`scan`] finds them with a few registers of state but may read elements again and again; when it has
//! done so too often, [`funnel`] takes over in linear time. [`split`] finds jumps far apart, between which
//! threads work alone. [`certificate`] checks the result without knowing how it was made, and
//! [`mend`] solves again, with more care, any stretch in which rounding has misled them.

mod certificate;
mod funnel;
mod isotonic;
mod mend;
mod scan;
mod split;

use pava::Direction;
use sfm_core::support::Total;
use sfm_core::verdict::{Drain, Evidence};
use sfm_core::{Control, Error, Report, SetSolution, Side, Signal, Solution, Status, validate};

pub use self::isotonic::isotonic;
use crate::message::{capacity, decide, message};

/// The control is polled at the start, and then once in this many elements read.
const POLL: usize = 1 << 17;

/// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² + λ Σ aᵢ|wᵢ₊₁ − wᵢ| in O(n).
///
/// There is one of `edge_weights` a between each two values, 1 by default. An element of weight zero takes
/// the value of a neighbour; a stretch of them that no edge ties to a weighted element takes its mean.
/// A stop leaves constant what was not solved yet. A tolerance is of no use to a direct method.
///
/// ```
/// let signal = sfm_core::Signal::weighted(&[0.0, 99.0, 8.0], &[1.0, 0.0, 2.0])?;
/// let solution = sfm_chain::denoise(signal, Some(&[3.0, 1.0]), 2.0, Default::default())?;
/// assert_eq!(solution.values, [2.0, 2.0, 7.0]);
/// assert_eq!(solution.report.status, sfm_core::Status::Optimal);
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn denoise(
    signal: Signal<'_>,
    edge_weights: Option<&[f64]>,
    lambda: f64,
    control: Control<'_>,
) -> Result<Solution, Error> {
    let line = Line { control, ..Line::checked(signal, edge_weights, lambda)? };
    let mut w = vec![0.0; line.len()];
    line.solve(&mut w);
    line.certified(w)
}

/// Minimizes λ·cut(A) − u(A) on a chain in O(n), with `edge_weights` as for [`denoise`]. A stop gives the empty set.
///
/// ```
/// use sfm_core::Side;
///
/// let cut = |side| sfm_chain::minimize(&[3.0, 0.0, -3.0], None, 1.0, side, Default::default());
/// assert_eq!(cut(Side::Smallest)?.mask, [true, false, false]);
/// assert_eq!(cut(Side::Largest)?.mask, [true, true, false]);
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn minimize(
    u: &[f64],
    edge_weights: Option<&[f64]>,
    lambda: f64,
    side: Side,
    control: Control<'_>,
) -> Result<SetSolution, Error> {
    let line = Line::checked(Signal::new(u)?, edge_weights, lambda)?;
    let ahead = |k: usize| if k + 1 < u.len() { line.capacity(k) } else { 0.0 };
    let (mut advantage, mut flow) = (Vec::with_capacity(u.len()), 0.0);
    for k in 0..u.len() {
        if let Some(stop) = poll(k, &control) {
            let gap = u.iter().map(|u| u.max(0.0)).collect::<Total>().get();
            return Ok(SetSolution::new(
                vec![false; u.len()],
                report(Evidence::bound(0.0, gap), Some(stop))?,
            ));
        }
        advantage.push(u[k] + flow);
        flow = message(advantage[k], ahead(k));
    }
    let (mut mask, mut next, mut evidence) = (vec![false; u.len()], false, Evidence::default());
    for k in (0..u.len()).rev() {
        mask[k] = decide(advantage[k], ahead(k), next, side);
        let before = k.checked_sub(1).map_or(0.0, |k| message(advantage[k], ahead(k)));
        evidence.member(u[k], mask[k], Drain::new(flow - before, flow.abs() + before.abs()));
        evidence.edge(flow, [ahead(k); 2], [mask[k], next].map(f64::from));
        (next, flow) = (mask[k], before);
    }
    Ok(SetSolution::new(mask, report(evidence, None)?))
}

/// The reason to stop, if there is one and it is the turn of element `k` to ask.
#[inline]
fn poll(k: usize, control: &Control<'_>) -> Option<Status> {
    if k.is_multiple_of(POLL) { control.stopped() } else { None }
}

fn report(evidence: Evidence, stop: Option<Status>) -> Result<Report, Error> {
    if evidence.gap().is_finite() { Ok(evidence.report(stop)) } else { Err(validate::overflow()) }
}

/// A TV problem on a chain.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Line<'a> {
    values: &'a [f64],
    weights: Option<&'a [f64]>,
    edge_weights: Option<&'a [f64]>,
    lambda: f64,
    /// An order to keep, in place of the edges.
    order: Option<Direction>,
    control: Control<'a>,
}

impl<'a> Line<'a> {
    /// The numbers must be valid. `edge_weights` may have a spare entry at the end.
    pub(crate) fn new(
        values: &'a [f64],
        weights: Option<&'a [f64]>,
        edge_weights: Option<&'a [f64]>,
        lambda: f64,
    ) -> Self {
        Self { values, weights, edge_weights, lambda, order: None, control: Control::default() }
    }

    fn checked(signal: Signal<'a>, edge_weights: Option<&'a [f64]>, lambda: f64) -> Result<Self, Error> {
        validate::lambda(lambda)?;
        if let Some(edge_weights) = edge_weights {
            validate::length("edge weights", signal.values().len().saturating_sub(1), edge_weights.len())?;
            validate::capacities("edge weights", edge_weights)?;
        }
        Ok(Self::new(signal.values(), signal.weights(), edge_weights, lambda))
    }

    fn len(&self) -> usize {
        self.values.len()
    }

    #[inline]
    fn weight(&self, k: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[k])
    }

    /// Of the edge from k to k + 1.
    #[inline]
    fn capacity(&self, k: usize) -> f64 {
        self.edge_weights.map_or(self.lambda, |weights| capacity(self.lambda, weights[k]))
    }

    /// The most that can flow from k to k + 1, and back.
    #[inline]
    fn capacities(&self, k: usize) -> [f64; 2] {
        match self.order {
            None => [self.capacity(k); 2],
            Some(Direction::Increasing) => [f64::INFINITY, 0.0],
            Some(Direction::Decreasing) => [0.0, f64::INFINITY],
        }
    }

    fn signal(&self) -> Result<Signal<'a>, Error> {
        self.weights
            .map_or_else(|| Signal::new(self.values), |weights| Signal::weighted(self.values, weights))
    }

    /// The chain of the elements in `range`.
    fn part(&self, range: std::ops::Range<usize>) -> Self {
        Self {
            values: &self.values[range.clone()],
            weights: self.weights.map(|weights| &weights[range.clone()]),
            edge_weights: self.edge_weights.map(|weights| &weights[range.start..]),
            ..*self
        }
    }

    /// Mends `w` if need be, and gives it its verdict.
    fn certified(&self, mut w: Vec<f64>) -> Result<Solution, Error> {
        let mut evidence = mend::prove(self, &mut w);
        evidence.at_least(0.0);
        Ok(Solution::new(w, report(evidence, self.control.stopped())?))
    }

    /// Writes the solution, for a caller that wants no verdict.
    pub(crate) fn project(&self, w: &mut [f64]) {
        self.solve(w);
        // With equal weights no element's rounding outweighs its neighbours.
        if self.weights.is_some() {
            mend::prove(self, w);
        }
    }

    /// Writes the taut string's solution.
    fn solve(&self, w: &mut [f64]) {
        if self.weights.is_some_and(|weights| weights.contains(&0.0)) {
            self.solve_around_weightless(w);
        } else {
            split::solve(self, w);
        }
    }

    /// Between two weighted elements w jumps once, at the weakest edge. So the chain of the weighted
    /// elements, joined by those edges, has the same solution.
    fn solve_around_weightless(&self, w: &mut [f64]) {
        let kept: Vec<usize> = (0..self.len()).filter(|&k| self.weight(k) > 0.0).collect();
        let weakest = |pair: &[usize]| {
            (pair[0] + 1..pair[1])
                .fold(pair[0], |best, k| if self.capacity(k) <= self.capacity(best) { k } else { best })
        };
        let values: Vec<f64> = kept.iter().map(|&k| self.values[k]).collect();
        let weights: Vec<f64> = kept.iter().map(|&k| self.weight(k)).collect();
        let capacities: Vec<f64> = kept.windows(2).map(|pair| self.capacity(weakest(pair))).collect();
        let mut fit = vec![0.0; kept.len()];
        let weighted = Line::new(&values, Some(&weights), Some(&capacities), 1.0);
        split::solve(&Line { control: self.control, ..weighted }, &mut fit);
        let mut start = 0;
        for (end, value) in kept.windows(2).map(|pair| weakest(pair) + 1).chain([self.len()]).zip(fit) {
            w[start..end].fill(value);
            start = end;
        }
        // Past an edge of weight zero, values from the other side would be optimal but meaningless.
        start = 0;
        for end in (1..=self.len()).filter(|&end| end == self.len() || self.capacity(end - 1) == 0.0) {
            if (start..end).all(|k| self.weight(k) == 0.0) {
                let count = (end - start) as f64;
                w[start..end].fill(self.values[start..end].iter().map(|value| value / count).sum());
            }
            start = end;
        }
    }

    /// How far the run `range`, with `net` flow coming in at its ends, lies above `guess`.
    fn correction(&self, range: std::ops::Range<usize>, guess: f64, net: f64) -> f64 {
        let (mut force, mut weight) = (Total::default(), Total::default());
        force += net;
        // Short plain sums are fast, and compensating only between them is accurate enough.
        for start in range.clone().step_by(64) {
            let terms = (start..range.end.min(start + 64))
                .map(|k| (self.weight(k) * (self.values[k] - guess), self.weight(k)));
            let part = terms.fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1));
            force += part.0;
            weight += part.1;
        }
        force.get() / weight.get()
    }
}

/// The solution so far: final before `start`, with `flow` on the edge into it.
struct Front<'a> {
    w: &'a mut [f64],
    start: usize,
    flow: f64,
}

impl Front<'_> {
    /// Gives `value` to the elements up to `end`, where `flow` leaves them.
    #[inline]
    fn advance(&mut self, end: usize, mut value: f64, flow: f64) {
        // Rounding must not turn a vanishing jump against its flow.
        if let Some(&before) = self.w[..self.start].last()
            && (value - before) * self.flow.signum() * f64::from(self.flow != 0.0) > 0.0
        {
            value = before;
        }
        self.w[self.start..end].fill(value);
        (self.start, self.flow) = (end, flow);
    }

    /// Gives the remaining elements their mean. No front stands at an infinite edge, so that is feasible.
    fn abandon(&mut self, line: &Line<'_>) {
        let rest = self.start..line.len();
        let origin = line.values[rest.start];
        self.w[rest.clone()].fill(origin + line.correction(rest, origin, 0.0));
        self.start = line.len();
    }

    /// As [`advance`](Self::advance), for a value that has gathered rounding errors.
    fn advance_near(&mut self, line: &Line<'_>, end: usize, guess: f64, flow: f64) {
        let value = guess + line.correction(self.start..end, guess, self.flow - flow);
        self.advance(end, value, flow);
    }
}
