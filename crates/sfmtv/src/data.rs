//! A user's array, taken apart into channels without missing values, and the results put back together.

use std::borrow::Cow;
use std::sync::Arc;

use rayon::prelude::*;
use sfm_core::{Error, Report, Signal, validate};

use crate::engine::{Memory, WarmStart};
use crate::penalty::{Penalty, Terms};

/// A solver that is given fewer elements than this has little use for threads.
const SMALL: usize = 1 << 14;

/// Values and weights that were checked against a penalty.
pub(crate) struct Data<'a> {
    pub(crate) penalty: &'a Penalty,
    values: &'a [f64],
    weights: Option<&'a [f64]>,
    /// Present if there is one channel and nothing is missing: the input then goes to the solver as it is.
    plain: Option<Signal<'a>>,
}

/// One channel as a solver wants it.
pub(crate) struct Channel<'a> {
    pub(crate) terms: Arc<Terms>,
    pub(crate) values: Cow<'a, [f64]>,
    pub(crate) weights: Option<Cow<'a, [f64]>>,
    missing: Missing,
    plain: Option<Signal<'a>>,
}

/// What became of the elements that the mask marks as missing.
enum Missing {
    None,
    /// They have no edges, the value 0 and a positive weight.
    Isolated(Vec<bool>),
    /// They were left out.
    Removed(Vec<bool>),
}

impl<'a> Data<'a> {
    pub(crate) fn new(
        penalty: &'a Penalty,
        values: &'a [f64],
        weights: Option<&'a [f64]>,
    ) -> Result<Self, Error> {
        let layout = penalty.layout;
        validate::length("values", layout.len(), values.len())?;
        weights.map_or(Ok(()), |weights| layout.check_shared("weights", weights.len()))?;
        let plain = (layout.channels == 1).then(|| signal(values, weights).ok()).flatten();
        if plain.is_none() {
            check_with_missing(values, weights)?;
        }
        Ok(Self { penalty, values, weights, plain })
    }

    pub(crate) fn channel(&self, channel: usize) -> Result<Channel<'a>, Error> {
        let layout = self.penalty.layout;
        let mut terms = Arc::clone(self.penalty.terms(channel));
        let mut values = layout.gather(self.values, channel);
        let mut weights = self.weights.map(|weights| layout.gather(weights, channel));
        let mut missing = Missing::None;
        if self.plain.is_none() && validate::finite("values", &values).is_err() {
            let mask: Vec<bool> = values.iter().map(|value| value.is_nan()).collect();
            if let Some(series) = &self.penalty.series {
                let kept = |all: &[f64]| {
                    all.iter().zip(&mask).filter(|(_, gone)| !**gone).map(|(v, _)| *v).collect()
                };
                (values, weights) = (kept(&values), weights.as_deref().map(kept));
                terms = Arc::new(series.joined(channel, &mask)?);
                missing = Missing::Removed(mask);
            } else {
                let filled = |all: &[f64], fill| {
                    all.iter().zip(&mask).map(|(&v, &gone)| if gone { fill } else { v }).collect()
                };
                // A weight from another scale would mislead the solver about this problem's.
                let like_others = |all: &[f64]| {
                    let mut present =
                        all.iter().zip(&mask).filter(|(weight, gone)| !**gone && **weight > 0.0);
                    filled(all, present.next().map_or(1.0, |(weight, _)| *weight))
                };
                (values, weights) = (filled(&values, 0.0), weights.as_deref().map(like_others));
                terms = Arc::new(terms.without(&mask)?);
                missing = Missing::Isolated(mask);
            }
        }
        Ok(Channel { terms, values, weights, missing, plain: self.plain })
    }

    /// Solves every channel, and joins the results with `blank` for the missing elements.
    pub(crate) fn solve<T: Copy + Send + Sync>(
        &self,
        start: Option<&mut WarmStart>,
        blank: T,
        solve: impl Fn(&Channel<'_>, &mut Memory) -> Result<(Vec<T>, Report), Error> + Sync,
    ) -> Result<(Vec<T>, Report), Error> {
        let layout = self.penalty.layout;
        let one = |(index, memory): (usize, Option<&mut Memory>)| {
            let channel = self.channel(index)?;
            let (result, report) = match memory {
                Some(memory) => solve(&channel, memory)?,
                None => solve(&channel, &mut Memory::default())?,
            };
            Ok((channel.restore(result, blank), report))
        };
        let mut memories = start.map(|start| start.channels(layout.channels, layout.size).iter_mut());
        let mut jobs = (0..layout.channels).map(|index| (index, memories.as_mut().and_then(Iterator::next)));
        if layout.channels == 1 {
            return one(jobs.next().unwrap_or((0, None)));
        }

        let mut whole = vec![blank; layout.len()];
        let mut reports = Vec::with_capacity(layout.channels);
        let mut keep = |result: Result<(Vec<T>, Report), Error>| {
            let (values, report) = result?;
            layout.scatter(&values, reports.len(), &mut whole);
            reports.push(report);
            Ok(())
        };
        // A large channel keeps all threads busy by itself, and one at a time needs the least memory.
        let serial_solver = layout.size < SMALL || self.penalty.terms(0).lone_chain().is_some();
        if serial_solver && layout.len() >= SMALL {
            let results: Vec<_> = jobs.collect::<Vec<_>>().into_par_iter().map(one).collect();
            results.into_iter().try_for_each(&mut keep)?;
        } else {
            jobs.map(one).try_for_each(&mut keep)?;
        }
        Ok((whole, total(&reports)?))
    }
}

impl Channel<'_> {
    pub(crate) fn signal(&self) -> Result<Signal<'_>, Error> {
        self.plain.map_or_else(|| signal(&self.values, self.weights.as_deref()), Ok)
    }

    /// The elements that stand in for missing ones.
    pub(crate) fn isolated(&self) -> impl Iterator<Item = usize> {
        let mask = if let Missing::Isolated(mask) = &self.missing { &mask[..] } else { &[] };
        (0..mask.len()).filter(|&i| mask[i])
    }

    /// Whether an element holds a measurement: it is not missing and its weight is not zero.
    pub(crate) fn is_observed(&self, element: usize) -> bool {
        let isolated = matches!(&self.missing, Missing::Isolated(mask) if mask[element]);
        !isolated && self.weights.as_ref().is_none_or(|weights| weights[element] > 0.0)
    }

    /// The part of one channel's `array` that this channel has elements for, with the default for the missing ones.
    pub(crate) fn reduce<T: Copy + Default>(&self, array: &[T]) -> Vec<T> {
        match &self.missing {
            Missing::None => array.to_vec(),
            Missing::Isolated(mask) => {
                array.iter().zip(mask).map(|(&x, &gone)| if gone { T::default() } else { x }).collect()
            }
            Missing::Removed(mask) => {
                array.iter().zip(mask).filter(|(_, gone)| !**gone).map(|(x, _)| *x).collect()
            }
        }
    }

    pub(crate) fn restore<T: Copy>(&self, mut result: Vec<T>, blank: T) -> Vec<T> {
        if let Missing::Removed(mask) = &self.missing {
            let mut kept = result.into_iter();
            return mask
                .iter()
                .map(|&gone| if gone { blank } else { kept.next().unwrap_or(blank) })
                .collect();
        }
        self.isolated().for_each(|element| result[element] = blank);
        result
    }
}

pub(crate) fn signal<'a>(values: &'a [f64], weights: Option<&'a [f64]>) -> Result<Signal<'a>, Error> {
    weights.map_or_else(|| Signal::new(values), |weights| Signal::weighted(values, weights))
}

/// Refuses infinite values and bad weights. A missing value may have a missing weight.
pub(crate) fn check_with_missing(values: &[f64], weights: Option<&[f64]>) -> Result<(), Error> {
    if let Some(index) = values.iter().position(|value| value.is_infinite()) {
        return Err(Error::NotFinite { what: "values", index, value: values[index] });
    }
    let Some(weights) = weights else { return Ok(()) };
    // Weights that channels share are checked for NaN with each channel.
    let excused = |i: usize| weights[i].is_nan() && (weights.len() != values.len() || values[i].is_nan());
    match (0..weights.len()).find(|&i| !(0.0..f64::INFINITY).contains(&weights[i]) && !excused(i)) {
        Some(index) if weights[index].is_finite() => {
            Err(Error::Negative { what: "weights", index, value: weights[index] })
        }
        Some(index) => Err(Error::NotFinite { what: "weights", index, value: weights[index] }),
        None => Ok(()),
    }
}

/// The report on independent problems taken together, unless only their sum overflows.
pub(crate) fn total(reports: &[Report]) -> Result<Report, Error> {
    let total = Report::total(reports);
    let overflows = !total.objective.is_finite() && reports.iter().all(|report| report.objective.is_finite());
    if overflows { Err(validate::overflow()) } else { Ok(total) }
}

/// The report with another `objective` and the same gap, unless only that one overflows.
pub(crate) fn restated(report: Report, objective: f64) -> Result<Report, Error> {
    let overflows = !objective.is_finite() && report.objective.is_finite();
    if overflows { Err(validate::overflow()) } else { Ok(report.restated(objective)) }
}

/// The interval that a fit must lie in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Bounds(pub(crate) f64, pub(crate) f64);

impl Bounds {
    pub(crate) const NONE: Self = Self(f64::NEG_INFINITY, f64::INFINITY);

    pub(crate) fn check(self) -> Result<(), Error> {
        let Self(lo, hi) = self;
        if lo <= hi && lo < f64::INFINITY && hi > f64::NEG_INFINITY {
            Ok(())
        } else {
            Err(Error::invalid("bounds", format!("no value lies between {lo} and {hi}")))
        }
    }

    pub(crate) fn clamp(self, value: f64) -> f64 {
        value.clamp(self.0, self.1)
    }
}
