//! The methods that project onto one base polytope at a time (§4.1).
//!
//! With weights the projections are in the norm Σ sₖ²/mₖ. For a point v, summand j's TV solution x and
//! its residual y = v − x give the projection sⱼ = m·y. The iterate is w = u − Σ yⱼ. The methods differ
//! only in the points that they project.

use rayon::prelude::*;
use sfm_core::{Error, OrderedPartition, Signal, Status};
use tv_active::Workspace;

use crate::record::{Plateau, Record};
use crate::vectors::{fill, median, sums};
use crate::{Method, Settings, Summand};

/// The metric needs positive weights, so a weight of zero becomes this share of a middling one. Its
/// datum follows the iterate, as in the proximal point method, which leaves the solution unchanged.
const STAND_IN_WEIGHT: f64 = 0.125;

/// The rounds between moves of such data.
const FOLLOW_EVERY: u64 = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scheme {
    Ap,
    Aar,
    Dap,
    /// DAP with Nesterov's extrapolation, as Chambolle and Pock accelerate it.
    AcceleratedDap,
}

impl Scheme {
    fn name(self) -> &'static str {
        match self {
            Self::Ap => "ap",
            Self::Aar => "aar",
            Self::Dap => "dap",
            Self::AcceleratedDap => "accelerated dykstra",
        }
    }
}

/// The weights with zeros replaced, unless all are 1.
pub(crate) fn positive_weights(signal: Signal<'_>) -> Option<Vec<f64>> {
    let weights = signal.weights()?;
    let stand_in = median(weights.iter().copied().filter(|&weight| weight > 0.0))
        .map_or(1.0, |middling| (STAND_IN_WEIGHT * middling).max(f64::MIN_POSITIVE));
    Some(weights.iter().map(|&weight| if weight > 0.0 { weight } else { stand_in }).collect())
}

/// The iterates of one scheme.
pub(crate) struct Projections {
    scheme: Scheme,
    settings: Settings,
    /// u less its centre. Projections ignore an offset, and the diverging schemes would multiply it.
    data: Vec<f64>,
    weights: Option<Vec<f64>>,
    /// For each summand, the last x and y.
    pub primal: Vec<Vec<f64>>,
    pub dual: Vec<Vec<f64>>,
    /// What the scheme carries from round to round, and for extrapolation the one before.
    carried: Vec<f64>,
    previous: Vec<f64>,
    /// For each summand, the y at which DAP started.
    origin: Vec<Vec<f64>>,
    /// The partitions of AAR's extra projection.
    shadows: Vec<OrderedPartition>,
    /// The parts' x, laid end to end.
    results: Vec<f64>,
    round: u64,
}

/// Why a run of rounds ended.
pub(crate) enum Ending {
    /// The result is good enough, or the control gave this reason to stop.
    Finished(Option<Status>),
    /// ACTIVE is to go on from here.
    HandOver,
}

impl Projections {
    /// Starts from `dual` if it is given, and otherwise from zero.
    pub fn new(
        scheme: Scheme,
        settings: Settings,
        summands: &[Summand<'_>],
        record: &Record<'_>,
        dual: Option<Vec<Vec<f64>>>,
    ) -> Self {
        let (signal, count) = (record.signal, summands.len());
        let size = signal.values().len();
        let centred = |(k, u): (usize, &f64)| if signal.weight(k) > 0.0 { u - record.centre } else { 0.0 };
        let data: Vec<f64> = signal.values().iter().enumerate().map(centred).collect();
        let dual = dual.unwrap_or_else(|| vec![vec![0.0; size]; count]);
        let mut projections = Self {
            scheme,
            settings,
            data,
            weights: positive_weights(signal),
            primal: vec![vec![0.0; size]; count],
            dual,
            carried: vec![0.0; size],
            origin: Vec::new(),
            shadows: Vec::new(),
            previous: if scheme == Scheme::AcceleratedDap { vec![0.0; size] } else { Vec::new() },
            results: vec![0.0; size],
            round: 0,
        };
        projections.restart();
        projections
    }

    /// Makes the present y the starting point of AAR or DAP, which otherwise remember all past w.
    fn restart(&mut self) {
        if matches!(self.scheme, Scheme::Aar | Scheme::Dap) {
            fill(&mut self.carried, |k| (self.data[k] - sum_at(&self.dual, k)) / self.dual.len() as f64);
        }
        if self.scheme == Scheme::Dap {
            self.origin.clone_from(&self.dual);
            self.primal.iter_mut().for_each(|x| x.fill(0.0));
        }
    }

    /// Moves the data of weight zero to the iterate.
    fn follow(&mut self, signal: Signal<'_>) {
        if signal.weights().is_some_and(|weights| weights.contains(&0.0)) {
            for k in (0..self.data.len()).filter(|&k| signal.weight(k) == 0.0) {
                self.data[k] -= sum_at(&self.dual, k);
            }
            self.restart();
        }
    }

    /// Runs rounds until the result is good enough or has stopped improving. As ACTIVE's start it has no
    /// tolerance of its own, and hands over once `enough` says so.
    pub fn run(
        &mut self,
        summands: &mut [Summand<'_>],
        record: &mut Record<'_>,
        enough: impl Fn(u64, &Record<'_>) -> bool,
    ) -> Result<Ending, Error> {
        let _span = tracing::debug_span!("projections", scheme = self.scheme.name()).entered();
        let [mut point, mut w] = [(); 2].map(|()| vec![0.0; self.data.len()]);
        let mut plateau = Plateau::new();
        loop {
            for j in 0..summands.len() {
                self.aim(j, &mut point);
                if let Some(status) = self.project(j, &mut summands[j], &point, record)? {
                    return Ok(Ending::Finished(Some(status)));
                }
            }
            self.round += 1;
            self.carry();
            if let (Scheme::Aar, [_, second]) = (self.scheme, &mut *summands)
                && let Some(status) = self.cast_shadow(second, &mut point, record)?
            {
                return Ok(Ending::Finished(Some(status)));
            }
            self.certify(summands, record, &mut w, &mut point);
            record.end_round(self.scheme.name(), self.round);
            match record.is_good_enough(self.settings.method != Method::Active) {
                true if !record.wants_side() => return Ok(Ending::Finished(None)),
                true => return Ok(Ending::HandOver),
                false if enough(self.round, record) || plateau.reached(self.round, record.gap()) => {
                    return Ok(Ending::HandOver);
                }
                false if self.round.is_multiple_of(FOLLOW_EVERY) => self.follow(record.signal),
                false => {}
            }
        }
    }

    /// Writes the point that summand `j` is to project.
    fn aim(&self, j: usize, point: &mut [f64]) {
        let (u, x, y, carried) = (&self.data, &self.primal, &self.dual, &self.carried);
        let (share, others) = (1.0 / x.len() as f64, 1.0 / (x.len() - 1).max(1) as f64);
        let second_of_two = x.len() == 2 && j == 1;
        match self.scheme {
            Scheme::Ap => fill(point, |k| u[k] - sum_at(y, k) + y[j][k]),
            // The reflection in the first polytope; the paper's z is y₁ + carried − u/2.
            Scheme::Aar if second_of_two => fill(point, |k| u[k] + x[0][k] - y[0][k]),
            Scheme::Aar => fill(point, |k| y[j][k] + carried[k]),
            Scheme::Dap => {
                fill(point, |k| self.origin[j][k] + carried[k] + others * (sum_at(x, k) - x[j][k]))
            }
            Scheme::AcceleratedDap if second_of_two => fill(point, |k| share * u[k] + x[0][k]),
            Scheme::AcceleratedDap => fill(point, |k| share * u[k] + carried[k]),
        }
    }

    /// Updates what is carried to the next round. More than two summands are taken as two sets in the
    /// product space: the polytopes, and the points that sum to u.
    fn carry(&mut self) {
        let (u, x, y) = (&self.data, &self.primal, &self.dual);
        let (share, two) = (1.0 / x.len() as f64, x.len() == 2);
        match self.scheme {
            Scheme::Ap | Scheme::Dap => {}
            Scheme::Aar if two => fill(&mut self.carried, |k| x[1][k]),
            Scheme::Aar => fill(&mut self.carried, |k| share * (u[k] - sum_at(y, k) + sum_at(x, k))),
            Scheme::AcceleratedDap => {
                let momentum = (self.round - 1) as f64 / (self.round + 2) as f64;
                let now = |k: usize| if two { x[1][k] } else { share * sum_at(x, k) };
                fill(&mut self.carried, |k| now(k) + momentum * (now(k) - self.previous[k]));
                fill(&mut self.previous, now);
            }
        }
    }

    /// AAR's sequence diverges. Its answer is y₁ and the nearest y₂ to that (§4.1), a projection with
    /// partitions of its own.
    fn cast_shadow(
        &mut self,
        second: &mut Summand<'_>,
        point: &mut [f64],
        record: &mut Record<'_>,
    ) -> Result<Option<Status>, Error> {
        if self.shadows.is_empty() {
            self.shadows = second.parts.iter().map(|part| part.partition.clone()).collect();
        }
        fill(point, |k| self.data[k] - self.dual[0][k]);
        let exchange = |shadows: &mut [OrderedPartition], summand: &mut Summand<'_>| {
            summand
                .parts
                .iter_mut()
                .zip(shadows)
                .for_each(|(part, shadow)| std::mem::swap(&mut part.partition, shadow));
        };
        exchange(&mut self.shadows, second);
        let stopped = self.project(1, second, point, record);
        exchange(&mut self.shadows, second);
        stopped
    }

    /// Projects `point` with all parts of summand `j` in parallel, unless the control stops it.
    fn project(
        &mut self,
        j: usize,
        summand: &mut Summand<'_>,
        point: &[f64],
        record: &mut Record<'_>,
    ) -> Result<Option<Status>, Error> {
        let (settings, weights) = (self.settings, self.weights.as_deref());
        let (lambda, control) = (record.lambda, record.control);
        let scratch = || (Workspace::default(), Vec::new(), Vec::new());
        let results = summand.slices(&mut self.results);
        let parts = summand.parts.par_iter_mut().zip(results);
        let outcomes = parts.map_init(scratch, |(workspace, values, masses), (part, x)| {
            if let Some(status) = control.stopped() {
                return Ok((0, 0.0, Some(status)));
            }
            part.gather(point, values);
            let signal = match weights {
                Some(weights) => {
                    part.gather(weights, masses);
                    Signal::weighted(values, masses)?
                }
                None => Signal::new(values)?,
            };
            if settings.direct_projections && part.oracle.project(signal, lambda, x)? {
                return Ok((0, 0.0, None));
            }
            if settings.cold {
                part.forget_partition();
            }
            let report =
                workspace.project(&mut *part.oracle, signal, lambda, &mut part.partition, control, x)?;
            let elements = report.oracle_complexity * report.oracle_calls as f64 * x.len() as f64;
            let stopped = matches!(report.status, Status::TimeLimit | Status::Interrupted);
            Ok((report.oracle_calls, elements, stopped.then_some(report.status)))
        });
        let outcomes = outcomes.collect::<Result<Vec<_>, Error>>()?;
        if j == 0 {
            let calls = outcomes.iter().map(|outcome| outcome.0).max().unwrap_or(0);
            record.count_calls(calls, outcomes.iter().map(|outcome| outcome.1).sum());
        }
        if let Some(status) = outcomes.iter().find_map(|outcome| outcome.2) {
            return Ok(Some(status));
        }
        let x = &mut self.primal[j];
        fill(x, |k| summand.entry(&self.results, k).unwrap_or(point[k]));
        fill(&mut self.dual[j], |k| point[k] - x[k]);
        Ok(None)
    }

    /// Hands the iterate and its dual point `s` to the record.
    fn certify(&self, summands: &[Summand<'_>], record: &mut Record<'_>, w: &mut [f64], s: &mut [f64]) {
        let weight = |k: usize| self.weights.as_ref().map_or(1.0, |weights| weights[k]);
        fill(s, |k| weight(k) * sum_at(&self.dual, k));
        fill(w, |k| self.data[k] - sum_at(&self.dual, k) + record.centre);
        // Each y is the difference of two vectors that may have grown far larger than it.
        let [errors] = sums(w.len(), |k| {
            let sizes = self.primal.iter().zip(&self.dual).map(|(x, y)| x[k].abs() + y[k].abs());
            let error = sfm_core::ROUNDING * weight(k) * sizes.sum::<f64>();
            // For SFM an element counts in the bound only where w is positive.
            [error * if record.is_tv() { (w[k] - record.centre).abs() } else { f64::from(w[k] > -error) }]
        });
        record.offer(summands, w);
        record.offer_base(s, errors);
    }
}

fn sum_at(vectors: &[Vec<f64>], k: usize) -> f64 {
    vectors.iter().map(|vector| vector[k]).sum()
}
