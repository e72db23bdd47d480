//! The best result and the best lower bound of a solve, which between them give a true gap at any stop.

use rayon::prelude::*;
use sfm_core::support::{Total, dual_objective, solution_range};
use sfm_core::{Control, OrderedPartition, Progress, ROUNDING, Report, Side, Signal, Status};

use crate::Summand;

/// The relative gap at which a method that only converges stops, unless it is given another.
const DEFAULT_TOLERANCE: f64 = 1e-6;

/// Level sets are tried at this many thresholds: 63 octaves of either sign, and zero.
const LEVELS: usize = 127;

/// What is asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    /// The TV solution.
    Values,
    /// A minimizer, on a side if one is named. With `integer`, all objectives are whole numbers.
    Set { side: Option<Side>, integer: bool },
}

/// A problem, and what is known of its solution so far.
pub(crate) struct Record<'a> {
    pub signal: Signal<'a>,
    pub lambda: f64,
    pub goal: Goal,
    pub control: Control<'a>,
    /// Holds the values of a TV solution.
    pub range: (f64, f64),
    /// The weighted mean of u.
    pub mean: f64,
    /// The best result: one of these two, by the goal.
    pub values: Vec<f64>,
    pub mask: Vec<bool>,
    pub objective: f64,
    lower_bound: f64,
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
        goal: Goal,
        control: Control<'a>,
    ) -> Self {
        let (u, size) = (signal.values(), signal.values().len());
        let mass: Total = (0..size).map(|k| signal.weight(k)).collect();
        let moment: Total = (0..size).map(|k| signal.weight(k) * u[k]).collect();
        let mut record = Self {
            signal,
            lambda,
            goal,
            control,
            range: (0.0, 0.0),
            mean: if mass.get() > 0.0 { moment.get() / mass.get() } else { 0.0 },
            values: Vec::new(),
            mask: Vec::new(),
            objective: f64::INFINITY,
            lower_bound: f64::NEG_INFINITY,
            rounds: 0,
            oracle_calls: 0,
            elements_checked: 0.0,
            elements: summands.first().map_or(0, |first| first.covers.iter().filter(|&&is| is).count())
                as f64,
        };

        // Zero is a base of every part that is like a cut, and such parts do not widen the range.
        let mut base = vec![0.0; size];
        let mut marginals = None;
        for part in
            summands.iter().flat_map(|summand| &summand.parts).filter(|part| !part.oracle.is_cut_like())
        {
            let [mut vertex, mut low, mut high] = [(); 3].map(|()| vec![0.0; part.elements.len()]);
            part.oracle.greedy_base(part.partition.elements(), &mut vertex);
            if goal == Goal::Values {
                part.oracle.marginal_bounds(&mut low, &mut high);
            }
            let (lower, upper) = marginals.get_or_insert_with(|| (vec![0.0; size], vec![0.0; size]));
            for (k, &element) in part.elements.iter().enumerate() {
                base[element as usize] += lambda * vertex[k];
                lower[element as usize] += low[k];
                upper[element as usize] += high[k];
            }
        }
        if goal == Goal::Values {
            let marginals = marginals.as_ref().map(|(lower, upper)| (&lower[..], &upper[..]));
            record.range = solution_range(signal, lambda, marginals);
            record.accept_values(summands, vec![record.mean; size]);
            record.offer(summands, u);
        } else {
            (record.mask, record.objective) = (vec![false; size], 0.0);
        }
        record.offer_base(&base, 0.0);
        record
    }

    /// Keeps `w`, or for SFM its best level set, if that beats the best so far.
    pub fn offer(&mut self, summands: &[Summand<'_>], w: &[f64]) {
        if self.goal != Goal::Values {
            return self.offer_level_sets(summands, w);
        }
        let objective = self.evaluate(summands, w);
        if objective < self.objective {
            self.objective = objective;
            self.values.copy_from_slice(w);
        }
    }

    /// Makes `w` the result.
    pub fn accept_values(&mut self, summands: &[Summand<'_>], w: Vec<f64>) {
        (self.objective, self.values) = (self.evaluate(summands, &w), w);
    }

    /// Makes `mask` the result.
    pub fn accept_set(&mut self, summands: &[Summand<'_>], mask: Vec<bool>) {
        let value: f64 =
            summands.iter().map(|summand| summand.total(&mask, |part, set| part.oracle.value(set))).sum();
        let gain: Total =
            self.signal.values().iter().zip(&mask).map(|(&u, &is)| if is { u } else { 0.0 }).collect();
        (self.objective, self.mask) = (self.lambda * value - gain.get(), mask);
    }

    /// Takes the lower bound from `s`, a point of λ·B(F), less the `error` that its rounding may cause.
    pub fn offer_base(&mut self, s: &[f64], error: f64) {
        let u = self.signal.values();
        self.offer_bound(if self.goal == Goal::Values {
            dual_objective(self.signal, s, self.range) - error
        } else {
            s.iter()
                .zip(u)
                .map(|(s, u)| if s.is_nan() { *s } else { (s - u).min(0.0) })
                .collect::<Total>()
                .get()
                - error
        });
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
        tracing::debug!(
            phase,
            round,
            calls = self.oracle_calls,
            objective = self.objective,
            gap = self.gap()
        );
        self.control
            .notify(&Progress::new(phase, round, self.oracle_calls).with_gap(self.objective, self.gap()));
    }

    pub fn gap(&self) -> f64 {
        let gap = self.objective - self.lower_bound;
        if gap.is_nan() { f64::INFINITY } else { gap.max(0.0) }
    }

    /// The status to end with, if the result is good enough. A method that only `converges` has a
    /// tolerance even when the control has none.
    pub fn verdict(&self, converges: bool) -> Option<Status> {
        let integer = matches!(self.goal, Goal::Set { integer: true, .. });
        let by_default = converges && !integer && self.control.tolerance().is_none();
        // For SFM the optimum is often zero, and no relative gap is ever reached.
        let noise = || ROUNDING * self.signal.values().iter().map(|u| u.abs()).sum::<f64>();
        if self.is_proven_by_integrality() || (self.goal != Goal::Values && self.gap() <= noise()) {
            Some(Status::Optimal)
        } else {
            let accepted = self.control.accepts(self.objective, self.gap());
            (accepted || (by_default && self.gap() <= DEFAULT_TOLERANCE * self.objective.abs()))
                .then_some(Status::Tolerance)
        }
    }

    /// Whether the TV gap is small beside the objective, or else due to rounding the values. Checks that pass
    /// within the data's rounding prove nothing of weightless elements whose forces are smaller still.
    pub fn is_resolved(&self) -> bool {
        let (u, w) = (self.signal.values(), &self.values);
        let Some(masses) = self.signal.weights().filter(|masses| masses.contains(&0.0)) else { return true };
        let ulp = ROUNDING * u.iter().fold(0.0, |most, u| u.abs().max(most));
        let rounding: f64 = (0..u.len()).map(|k| masses[k] * ulp * (ulp + (w[k] - u[k]).abs())).sum();
        self.gap().min(self.objective.abs()) <= 1e-4 * self.objective.abs() + rounding
    }

    /// Whether nothing but the exact TV signs will do.
    pub fn wants_side(&self) -> bool {
        matches!(self.goal, Goal::Set { side: Some(_), .. })
    }

    pub fn report(&self, status: Status) -> Report {
        let gap = if self.is_proven_by_integrality() { 0.0 } else { self.gap() };
        let mut report = Report::new(status, self.objective, gap);
        (report.rounds, report.oracle_calls) = (self.rounds, self.oracle_calls);
        report.oracle_complexity =
            self.elements_checked / (self.oracle_calls as f64 * self.elements).max(1.0);
        report
    }

    fn is_proven_by_integrality(&self) -> bool {
        matches!(self.goal, Goal::Set { integer: true, .. }) && self.gap() < 0.99
    }

    fn evaluate(&self, summands: &[Summand<'_>], w: &[f64]) -> f64 {
        let penalty: f64 =
            summands.iter().map(|summand| summand.total(w, |part, w| part.oracle.lovasz(w))).sum();
        self.signal.misfit(w) + self.lambda * penalty
    }

    /// Tries one threshold for each octave of |w|. That takes no sorting, and as w converges one of
    /// them comes to lie between its noise and its least positive value.
    fn offer_level_sets(&mut self, summands: &[Summand<'_>], w: &[f64]) {
        let exponent = |value: f64| (value.abs().to_bits() >> 52) as u32;
        let top = w.iter().map(|&value| exponent(value)).max().unwrap_or(0);
        let level = |&value: &f64| {
            let octave = (top - exponent(value)).min(62) as u8;
            if value > 0.0 {
                octave
            } else if value < 0.0 {
                126 - octave
            } else {
                63
            }
        };
        let levels: Vec<u8> = w.iter().map(level).collect();

        let mut costs = [0.0; LEVELS];
        levels.iter().zip(self.signal.values()).for_each(|(&level, u)| costs[level as usize] -= u);
        for summand in summands {
            let found = summand.parts.par_iter().map_init(Vec::new, |own, part| {
                part.gather(&levels, own);
                let present = own.iter().fold(0_u128, |present, &level| present | 1 << level);
                if present.is_power_of_two() && part.oracle.is_cut_like() {
                    return (present, Vec::new());
                }
                let rank = |&level: &u8| (present & ((1 << level) - 1)).count_ones();
                let ranks: Vec<u32> = own.iter().map(rank).collect();
                let partition = OrderedPartition::from_ranks(&ranks).expect("ranks count distinct levels");
                let mut increments = vec![0.0; partition.block_count()];
                part.oracle.increments(&partition, &mut increments);
                (present, increments)
            });
            for (mut present, increments) in found.collect::<Vec<_>>() {
                for increment in increments {
                    costs[present.trailing_zeros() as usize] += self.lambda * increment;
                    present &= present - 1;
                }
            }
        }

        let (mut cost, mut best) = (0.0, (self.objective, None));
        for (level, step) in costs.iter().enumerate() {
            cost += step;
            if cost < best.0 {
                best = (cost, Some(level as u8));
            }
        }
        if let Some(last) = best.1 {
            self.accept_set(summands, levels.iter().map(|&level| level <= last).collect());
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
