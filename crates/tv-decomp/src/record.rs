//! The best result and the best lower bound of a solve, which between them give a true gap at any stop.

use sfm_core::support::solution_range;
use sfm_core::verdict::{Evidence, Grain, SPREAD, Settled, distance};
use sfm_core::{Control, Progress, ROUNDING, Report, Side, Signal, Status};

use crate::Summand;
use crate::sets::Sets;
use crate::summand::{Part, Scales, marginals};
use crate::vectors::{median, sums};

/// The relative gap at which a method that only converges stops, unless it is given another.
const DEFAULT_TOLERANCE: f64 = 1e-6;

/// Two sets are worth fusing once they differ in no more than one of this many elements.
const NEAR: usize = 64;

/// What is asked for.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Goal<'a> {
    /// The TV solution.
    Values,
    /// A minimizer, on a side if one is named. With `integer`, all objectives are whole numbers. The signal
    /// holds the tamed data of `settled`.
    Set { side: Option<Side>, integer: bool, settled: &'a Settled, scales: &'a Scales },
}

/// A problem, and what is known of its solution so far.
pub(crate) struct Record<'a> {
    pub signal: Signal<'a>,
    pub lambda: f64,
    pub goal: Goal<'a>,
    pub control: Control<'a>,
    /// Holds the values of a TV solution.
    pub range: (f64, f64),
    /// A middling datum. Measured from it, the others lose no digits to a common offset.
    pub centre: f64,
    /// λ·F(V).
    whole: f64,
    /// How fine an SFM objective or bound is.
    grain: Grain,
    /// The best result: one of these two, by the goal.
    pub values: Vec<f64>,
    pub mask: Vec<bool>,
    pub objective: f64,
    lower_bound: f64,
    /// What ACTIVE's last checks prove of the result, once it has ended.
    pub conclusion: Option<Evidence>,
    rounds: u64,
    oracle_calls: u64,
    elements_checked: f64,
    /// The number of elements that F₁ covers.
    elements: f64,
}

impl<'a> Record<'a> {
    /// Starts from results and a bound that take no oracle call.
    pub fn new(
        summands: &[Summand<'_>],
        signal: Signal<'a>,
        lambda: f64,
        goal: Goal<'a>,
        control: Control<'a>,
    ) -> Self {
        let (u, size) = (signal.values(), signal.values().len());

        // Zero is a base of every part that is like a cut, and such parts do not widen the range.
        let is_unlike_cut = |part: &Part<'_>| !part.oracle.is_cut_like();
        let others = || summands.iter().flat_map(|summand| &summand.parts).filter(|part| is_unlike_cut(part));
        let mut base = vec![0.0; size];
        for part in others() {
            let mut vertex = vec![0.0; part.elements.len()];
            part.oracle.greedy_base(part.partition.elements(), &mut vertex);
            part.elements.iter().zip(vertex).for_each(|(&k, entry)| base[k as usize] += lambda * entry);
        }

        let mut record = Self {
            signal,
            lambda,
            goal,
            control,
            range: (0.0, 0.0),
            centre: 0.0,
            whole: others().map(|part| lambda * part.oracle.value(&vec![true; part.elements.len()])).sum(),
            grain: Grain::new(0.0, []),
            values: Vec::new(),
            mask: Vec::new(),
            objective: f64::INFINITY,
            lower_bound: f64::NEG_INFINITY,
            conclusion: None,
            rounds: 0,
            oracle_calls: 0,
            elements_checked: 0.0,
            elements: summands.first().map_or(0, Summand::covered) as f64,
        };
        if let Goal::Set { scales, .. } = goal {
            let gross = u.iter().map(|u| u.abs()).sum::<f64>() + record.whole.abs();
            // An element without a datum still has to be on the right side of its own terms.
            let noise = SPREAD * ROUNDING * record.whole.abs();
            let own = |(&u, &reach): (&f64, &f64)| {
                if u == 0.0 && reach > noise { (reach, 0.0) } else { (u, reach) }
            };
            record.grain = Grain::new(gross, u.iter().zip(&scales.reaches).map(own));
            record.accept_set(summands, vec![false; size]);
        } else {
            let bounds = others().next().map(|_| marginals(summands, size, is_unlike_cut));
            let bounds = bounds.as_ref().map(|[lower, upper]| (&lower[..], &upper[..]));
            record.range = solution_range(signal, lambda, bounds);
            record.centre =
                median((0..size).filter(|&k| signal.weight(k) > 0.0).map(|k| u[k])).unwrap_or(0.0);
            let [mass, moment] = sums(size, |k| [signal.weight(k), signal.weight(k) * u[k]]);
            record.accept_values(summands, vec![if mass > 0.0 { moment / mass } else { 0.0 }; size]);
            record.offer(summands, u);
        }
        record.offer_base(&base, 0.0);
        record
    }

    pub fn is_tv(&self) -> bool {
        matches!(self.goal, Goal::Values)
    }

    /// Keeps `w`, or for SFM its best level set, if that beats the best so far.
    pub fn offer(&mut self, summands: &[Summand<'_>], w: &[f64]) {
        if self.is_tv() { _ = self.offer_values(summands, w) } else { self.offer_level_sets(summands, w) }
    }

    /// Keeps `w` if it beats the best so far, and returns its TV objective.
    pub fn offer_values(&mut self, summands: &[Summand<'_>], w: &[f64]) -> f64 {
        let objective = self.evaluate(summands, w);
        if objective < self.objective {
            self.objective = objective;
            self.values.copy_from_slice(w);
        }
        objective
    }

    /// Makes `w` the result.
    pub fn accept_values(&mut self, summands: &[Summand<'_>], w: Vec<f64>) {
        (self.objective, self.values) = (self.evaluate(summands, &w), w);
    }

    /// Makes `mask` the result, once the settled elements are on their sides.
    pub fn accept_set(&mut self, summands: &[Summand<'_>], mut mask: Vec<bool>) {
        (self.objective, self.mask) = (self.evaluate_set(summands, &mut mask), mask);
    }

    /// Takes the lower bound from `s`, a point of λ·B(F), less the `error` that its rounding may cause.
    pub fn offer_base(&mut self, s: &[f64], error: f64) {
        let (signal, u, centre) = (self.signal, self.signal.values(), self.centre);
        let (low, high) = (self.range.0 - centre, self.range.1 - centre);
        let of_value = |k: usize| {
            let (datum, weight) = (u[k] - centre, signal.weight(k));
            let w = (datum - s[k] / weight).max(low).min(high);
            let (misfit, cost) = (0.5 * weight * (w - datum) * (w - datum), s[k] * w);
            [if s[k] == 0.0 { 0.0 } else { misfit + cost - ROUNDING * (misfit + cost.abs()) }]
        };
        let [bound] = if self.is_tv() {
            sums(s.len(), of_value)
        } else {
            sums(s.len(), |k| [if s[k] > u[k] { 0.0 } else { s[k] - u[k] }])
        };
        if bound.is_finite() {
            self.offer_bound(bound + centre * self.whole - error);
        }
    }

    /// Takes a lower bound on the optimum.
    pub fn offer_bound(&mut self, bound: f64) {
        self.lower_bound = self.lower_bound.max(bound);
    }

    /// Counts checks of F₁, which looked at `elements` elements in all.
    pub fn count_calls(&mut self, calls: u64, elements: f64) {
        self.oracle_calls += calls;
        self.elements_checked += elements;
    }

    /// Counts a round and tells the observer.
    pub fn end_round(&mut self, phase: &'static str, round: u64) {
        self.rounds += 1;
        let (calls, objective, gap) = (self.oracle_calls, self.objective + self.offset(), self.gap());
        tracing::debug!(phase, round, calls, objective, gap);
        self.control.notify(&Progress::new(phase, round, calls).with_gap(objective, gap));
    }

    pub fn gap(&self) -> f64 {
        self.evidence().gap()
    }

    /// Whether the solve may end. A method that only `converges` has a tolerance even when the control has none.
    pub fn is_good_enough(&self, converges: bool) -> bool {
        let integer = matches!(self.goal, Goal::Set { integer: true, .. });
        let by_default = converges && !integer && self.control.tolerance().is_none();
        self.evidence().is_proof()
            || self.control.accepts(self.objective, self.gap())
            || (by_default && self.gap() <= DEFAULT_TOLERANCE * self.objective.abs())
    }

    /// Whether nothing but the exact TV signs will do.
    pub fn wants_side(&self) -> bool {
        matches!(self.goal, Goal::Set { side: Some(_), .. })
    }

    /// The verdict. `stop` is the control's reason, if it ended the solve.
    pub fn report(&self, stop: Option<Status>) -> Report {
        let mut evidence = self.evidence();
        if self.wants_side() && !self.conclusion.is_some_and(|conclusion| conclusion.is_proof()) {
            evidence.doubt();
        }
        evidence.term(self.offset(), 0.0, 0.0, 0.0);
        let mut report = evidence.report(stop);
        (report.rounds, report.oracle_calls) = (self.rounds, self.oracle_calls);
        report.oracle_complexity =
            self.elements_checked / (self.oracle_calls as f64 * self.elements).max(1.0);
        report
    }

    /// The stronger of the lower bound and the conclusion.
    fn evidence(&self) -> Evidence {
        let (objective, bound) = (self.objective, self.lower_bound);
        let by_bound = match self.goal {
            Goal::Set { integer, .. } => Evidence::between(objective, bound, self.grain, integer),
            Goal::Values => Evidence::bound(objective, distance(objective, bound)),
        };
        let Some(mut concluded) = self.conclusion else { return by_bound };
        concluded.term(objective, 0.0, 0.0, 0.0);
        let strength = |evidence: Evidence| (evidence.is_proof(), -evidence.gap());
        if strength(by_bound) > strength(concluded) { by_bound } else { concluded }
    }

    /// What taming took out of the objective.
    fn offset(&self) -> f64 {
        if let Goal::Set { settled, .. } = self.goal { settled.offset() } else { 0.0 }
    }

    fn evaluate(&self, summands: &[Summand<'_>], w: &[f64]) -> f64 {
        let penalty = || -> f64 {
            summands.iter().map(|summand| summand.total(w, |part, w| part.oracle.lovasz(w))).sum()
        };
        let (misfit, penalty) = rayon::join(|| self.signal.misfit(w), penalty);
        misfit + self.lambda * penalty
    }

    fn evaluate_set(&self, summands: &[Summand<'_>], mask: &mut [bool]) -> f64 {
        if let Goal::Set { settled, .. } = self.goal {
            settled.impose(mask);
        }
        let value: f64 =
            summands.iter().map(|summand| summand.total(mask, |part, set| part.oracle.value(set))).sum();
        let [gain] = sums(mask.len(), |k| [if mask[k] { self.signal.values()[k] } else { 0.0 }]);
        self.lambda * value - gain
    }

    /// Keeps the best level set of `w`, or what is better still of that and the best set so far.
    fn offer_level_sets(&mut self, summands: &[Summand<'_>], w: &[f64]) {
        let problem = Sets { summands, u: self.signal.values(), lambda: self.lambda };
        let Some((cost, mut mask)) = problem.best_level_set(w) else { return };
        let differences = mask.iter().zip(&self.mask).filter(|(new, old)| new != old).count();
        if differences > 0 && differences <= mask.len() / NEAR {
            mask = problem.fuse(&self.mask, &mask);
        } else if cost >= self.objective {
            return;
        }
        if mask != self.mask {
            let objective = self.evaluate_set(summands, &mut mask);
            if objective < self.objective {
                (self.objective, self.mask) = (objective, mask);
            }
        }
    }
}

/// Notices that a gap has stopped falling.
pub(crate) struct Plateau {
    gap: f64,
    since: u64,
}

impl Plateau {
    pub fn new() -> Self {
        Self { gap: f64::INFINITY, since: 0 }
    }

    /// Whether the gap has not lost a tenth in the last half of the rounds, nor in the last thousand.
    pub fn reached(&mut self, round: u64, gap: f64) -> bool {
        if gap < 0.9 * self.gap {
            *self = Self { gap, since: round };
        }
        round - self.since > self.since.max(1000)
    }
}
