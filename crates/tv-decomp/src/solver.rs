use sfm_core::support::LARGEST_AMOUNT;
use sfm_core::verdict::{Evidence, Settled};
use sfm_core::{Control, Error, OrderedPartition, SetSolution, Side, Signal, Solution, Status, validate};

use crate::active::{self, Active, Round};
use crate::projections::{Ending, Projections, Scheme};
use crate::record::{Goal, Record};
use crate::summand::{Part, Scales, marginals};
use crate::{Method, Settings, Summand, subgradient};

/// Iterates carry over to the next solve only while λ, in units of the data, changes by less than this
/// factor. Beyond it they are no guide, and their rounding errors could swamp the new problem.
const NEARBY: f64 = 4.0;

/// A sum of functions and a method for it. Unless it is [cold](Settings::cold), each solve starts from
/// where the last one ended. The [crate's example](crate) shows both kinds of problem.
///
/// One *oracle call* is one §3.3 check of the first summand that has a part, however many of its blocks
/// and parts that covers in parallel.
#[derive(Debug)]
pub struct Solver<'a> {
    size: usize,
    summands: Vec<Summand<'a>>,
    settings: Settings,
    /// What the last solve left, with its λ and its largest |u|.
    memory: Option<(Memory, f64, f64)>,
    history: Vec<Round>,
}

#[derive(Debug)]
enum Memory {
    Dual(Vec<Vec<f64>>),
    Active(Active),
}

impl<'a> Solver<'a> {
    /// # Errors
    ///
    /// There is no summand, their sizes differ or are too large, or α is negative or not finite.
    pub fn new(mut summands: Vec<Summand<'a>>, settings: Settings) -> Result<Self, Error> {
        let size =
            summands.first().ok_or_else(|| Error::invalid("summands", "there must be at least one"))?.size();
        summands.iter().try_for_each(|summand| validate::length("summand", size, summand.size()))?;
        // ACTIVE numbers the blocks of all summands together.
        let covered = summands.iter().map(Summand::covered).sum();
        validate::size("number of elements in all summands", size.max(covered))?;
        if !(0.0..f64::INFINITY).contains(&settings.alpha) {
            return Err(Error::invalid(
                "alpha",
                format!("must be finite and not negative, but is {}", settings.alpha),
            ));
        }
        summands.retain(|summand| !summand.parts.is_empty());
        Ok(Self { size, summands, settings, memory: None, history: Vec::new() })
    }

    /// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w). Without a tolerance in `control`, ACTIVE is exact and the
    /// others stop at a relative gap of 1e-6. The observer sees the best objective and gap after each round.
    ///
    /// # Errors
    ///
    /// The method is [`Method::SgdP`], or as for [`tv_active::denoise`].
    pub fn denoise(
        &mut self,
        signal: Signal<'_>,
        lambda: f64,
        control: Control<'_>,
    ) -> Result<Solution, Error> {
        if self.settings.method == Method::SgdP {
            return Err(Error::invalid(
                "method",
                "sgd-p finds minimum cuts and sets only, and cannot denoise",
            ));
        }
        self.validate(signal, lambda)?;
        if lambda == 0.0 || self.summands.is_empty() {
            for summand in &self.summands {
                validate::unconstrained(summand.total(signal.values(), |part, w| part.oracle.lovasz(w)))?;
            }
            return Ok(Solution::new(signal.values().to_vec(), Evidence::exact(0.0, 0.0).report(None)));
        }
        let pulls = signal.values().iter().enumerate().map(|(k, u)| signal.weight(k) * u.abs());
        if pulls.sum::<f64>().is_infinite() {
            return Err(validate::overflow());
        }
        let mut record = Record::new(&self.summands, signal, lambda, Goal::Values, control);
        if !(record.objective.is_finite() && record.range.1 - record.range.0 < LARGEST_AMOUNT) {
            return Err(validate::overflow());
        }
        let stop = self.solve(&mut record).map_err(|error| match error {
            Error::Invalid { .. } | Error::NotFinite { .. } => faint_weight(signal).unwrap_or(error),
            _ => error,
        })?;
        if !record.values.iter().all(|w| w.is_finite()) {
            return Err(validate::overflow());
        }
        let report = validate::report(record.report(stop))?;
        Ok(Solution::new(record.values, report))
    }

    /// Minimizes λ·F(A) − u(A).
    ///
    /// With no `side` any minimizer will do: if u and λ·F take integer values the solve is optimal as
    /// soon as the gap is below 1, and otherwise it stops as [`denoise`](Self::denoise) does. With a
    /// side, ACTIVE finishes exactly after whichever method, and a tolerance does not end the solve.
    ///
    /// # Errors
    ///
    /// As for [`tv_active::minimize`].
    pub fn minimize(
        &mut self,
        u: &[f64],
        lambda: f64,
        side: Option<Side>,
        control: Control<'_>,
    ) -> Result<SetSolution, Error> {
        self.validate(Signal::new(u)?, lambda)?;
        let summands = if lambda == 0.0 { &[] } else { &self.summands[..] };
        let bounds = marginals(summands, self.size, |_| true);
        let settled = Settled::new(u, lambda, &bounds[0], &bounds[1]);
        let signal = Signal::new(settled.tamed())?;
        let scales = Scales::new(signal, lambda, bounds);
        let is_huge = |(u, reach): (&f64, &f64)| u.abs().min(*reach) > LARGEST_AMOUNT / 16.0 * lambda;
        let total: f64 = settled.tamed().iter().map(|u| u.abs()).sum();
        if total.is_infinite() || settled.tamed().iter().zip(&scales.reaches).any(is_huge) {
            return Err(validate::overflow());
        }
        let integer = settled.tamed().iter().all(|u| u.fract() == 0.0)
            && summands
                .iter()
                .flat_map(|summand| &summand.parts)
                .all(|part| part.oracle.is_integer_valued(lambda));
        let goal = Goal::Set { side, integer, settled: &settled, scales: &scales };
        let mut record = Record::new(summands, signal, lambda, goal, control);
        let stop = if summands.is_empty() {
            let chosen = |&u: &f64| u > 0.0 || (u == 0.0 && side == Some(Side::Largest));
            record.accept_set(summands, u.iter().map(chosen).collect());
            for summand in &self.summands {
                validate::unconstrained(summand.total(&record.mask, |part, set| part.oracle.value(set)))?;
            }
            record.conclusion = Some(Evidence::default());
            None
        } else {
            self.solve(&mut record)?
        };
        let report = validate::report(record.report(stop))?;
        Ok(SetSolution::new(record.mask, report))
    }

    /// ACTIVE's rounds in the last solve.
    pub fn history(&self) -> &[Round] {
        &self.history
    }

    /// Makes the next solve start afresh. Oracles keep what state they have.
    pub fn reset(&mut self) {
        self.memory = None;
        self.summands
            .iter_mut()
            .flat_map(|summand| &mut summand.parts)
            .for_each(|part| part.forget_partition());
    }

    fn validate(&mut self, signal: Signal<'_>, lambda: f64) -> Result<(), Error> {
        self.history.clear();
        validate::lambda(lambda)?;
        validate::length("values", self.size, signal.values().len())
    }

    /// Whether the result is the data themselves and no summand objects, which an objective that has underflowed
    /// to zero does not show.
    fn is_level(&self, record: &Record<'_>) -> bool {
        let (signal, w) = (record.signal, &record.values);
        let objections = |part: &Part<'_>, w: &[f64]| {
            let levels = OrderedPartition::from_values(w);
            let mut increments = vec![0.0; levels.block_count()];
            part.oracle.increments(&levels, &mut increments);
            f64::from(!part.oracle.is_cut_like() || increments.iter().any(|&increment| increment != 0.0))
        };
        (0..self.size).all(|k| signal.weight(k) == 0.0 || w[k] == signal.values()[k])
            && self.summands.iter().all(|summand| summand.total(w, objections) == 0.0)
    }

    /// Returns the control's reason to stop, if it gave one.
    fn solve(&mut self, record: &mut Record<'_>) -> Result<Option<Status>, Error> {
        // The data may be their own solution, which any further arithmetic could only blur.
        if record.is_tv() && record.objective == 0.0 && self.is_level(record) {
            record.conclusion = Some(Evidence::default());
            return Ok(None);
        }
        let (settings, lambda) = (self.settings, record.lambda);
        let scale = record.signal.values().iter().fold(0.0, |scale, u| u.abs().max(scale));
        let nearby = |then: f64, now: f64| then <= NEARBY * now && now <= NEARBY * then;
        let (mut dual, mut resumed) = (None, None);
        match self.memory.take() {
            Some((memory, old_lambda, old_scale))
                if !settings.cold && nearby(old_lambda, lambda) && nearby(old_scale, scale) =>
            {
                match memory {
                    Memory::Dual(mut old) => {
                        old.iter_mut().flatten().for_each(|y| *y *= lambda / old_lambda);
                        dual = Some(old);
                    }
                    Memory::Active(active) => resumed = Some(active),
                }
            }
            _ => self.reset(),
        }

        let summands = &mut self.summands[..];
        let scheme = match settings.method {
            Method::Ap => Some(Scheme::Ap),
            Method::Aar => Some(Scheme::Aar),
            Method::Dap => Some(Scheme::Dap),
            Method::Active if !settings.cold && resumed.is_none() => Some(Scheme::AcceleratedDap),
            Method::Active | Method::SgdP => None,
        };
        let mut start = None;
        if let Some(scheme) = scheme {
            let mut projections = Projections::new(scheme, settings, summands, record, dual);
            let enough = |round, record: &Record<'_>| {
                settings.method == Method::Active && active::is_ready(round, record)
            };
            if let Ending::Finished(status) = projections.run(summands, record, enough)? {
                self.memory = Some((Memory::Dual(projections.dual), lambda, scale));
                return Ok(status);
            }
            start = Some(projections.primal);
        } else if settings.method == Method::SgdP
            && let Ending::Finished(status) = subgradient::run(summands, record)?
        {
            return Ok(status);
        }

        let mut active = resumed
            .filter(|_| settings.method == Method::Active)
            .unwrap_or_else(|| Active::new(summands, start, record.centre));
        let status = active.run(summands, record, settings, &mut self.history)?;
        self.memory = Some((Memory::Active(active), lambda, scale));
        Ok(status)
    }
}

/// A weight whose shares underflow, which is then the cause of any number that went out of range.
fn faint_weight(signal: Signal<'_>) -> Option<Error> {
    let index = signal.weights()?.iter().position(|&weight| weight > 0.0 && weight < 1.0 / LARGEST_AMOUNT)?;
    Some(Error::invalid(
        "weights",
        format!("the one at index {index} is too small for this method: make it zero"),
    ))
}
