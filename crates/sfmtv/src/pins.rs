//! Infinite values, which pin elements inside or outside a cut's set.
//!
//! Each gives way to a finite value that is more than the element's terms could ever cost. Every minimizer then
//! keeps to the pins, and the solvers see nothing new. The stand-ins leave the objective afterwards.

use sfm_core::support::Total;
use sfm_core::{Error, SetFunction, SetSolution, validate};

use crate::Penalty;
use crate::data::{Channel, Data};

pub(crate) struct Pins<'a> {
    penalty: &'a Penalty,
    values: &'a [f64],
    lambda: f64,
    finite: Vec<f64>,
}

impl<'a> Pins<'a> {
    /// The pins among `values`, if there are any.
    pub(crate) fn of(penalty: &'a Penalty, values: &'a [f64], lambda: f64) -> Result<Option<Self>, Error> {
        if !values.iter().any(|value| value.is_infinite()) {
            return Ok(None);
        }
        let (layout, free) = (penalty.layout, without_pins(values));
        let (data, mut finite) = (Data::new(penalty, &free, None)?, free.clone());
        for index in 0..layout.channels {
            let (channel, given) = (data.channel(index)?, layout.gather(values, index));
            let stand_ins = stand_ins(&channel, channel.reduce(&given), lambda)?;
            layout.scatter(&channel.restore(stand_ins, f64::NAN), index, &mut finite);
        }
        Ok(Some(Self { penalty, values, lambda, finite }))
    }

    /// The values with a stand-in for each pin.
    pub(crate) fn finite(&self) -> &[f64] {
        &self.finite
    }

    /// Turns a result for the [`finite`](Self::finite) values into one for the pins. Also returns the objective
    /// that it had.
    pub(crate) fn restore(&self, mut least: SetSolution) -> Result<(SetSolution, f64), Error> {
        // Keeping to a pin lowers the objective with stand-ins, so the gap of an unfinished solve still holds.
        let mut was_kept = true;
        for (inside, &value) in
            least.mask.iter_mut().zip(self.values).filter(|(_, value)| value.is_infinite())
        {
            was_kept &= std::mem::replace(inside, value > 0.0) == (value > 0.0);
        }
        let gains =
            self.values.iter().zip(&least.mask).filter(|(value, inside)| **inside && value.is_finite());
        let mut objective: Total = gains.map(|(value, _)| -value).collect();
        let (data, layout) = (Data::new(self.penalty, &self.finite, None)?, self.penalty.layout);
        for index in 0..layout.channels {
            let channel = data.channel(index)?;
            let cost = channel.terms.function()?.value(&channel.reduce(&layout.gather(&least.mask, index)));
            objective += if cost.is_finite() { self.lambda * cost } else { cost };
        }
        if least.report.is_optimal() && !was_kept {
            let reason =
                "terms of infinite weight tie an element of +inf to one of -inf, so no set is allowed";
            return Err(Error::invalid("values", reason));
        }
        let shifted = least.report.objective;
        Ok((SetSolution::new(least.mask, least.report.restated(objective.get())), shifted))
    }
}

fn without_pins(values: &[f64]) -> Vec<f64> {
    values.iter().map(|&value| if value.is_infinite() { 0.0 } else { value }).collect()
}

/// One channel's `values`, with a stand-in for each infinite one.
fn stand_ins(channel: &Channel<'_>, mut values: Vec<f64>, lambda: f64) -> Result<Vec<f64>, Error> {
    let (mut lower, mut upper) = (vec![0.0; values.len()], vec![0.0; values.len()]);
    channel.terms.function()?.marginal_bounds(&mut lower, &mut upper);
    let mut everything = None;
    for (i, value) in values.iter_mut().enumerate().filter(|(_, value)| value.is_infinite()) {
        // A hard constraint drags other elements along, so such a pin has to outweigh the whole problem.
        let most = match upper[i].abs().max(lower[i].abs()) {
            cost if cost.is_finite() => lambda * cost,
            _ => *everything.get_or_insert_with(|| finite_total(channel, lambda, &lower, &upper)),
        };
        // A power of two keeps whole numbers whole.
        let stand_in = if most > 0.0 { (2.0 * most).log2().ceil().exp2() } else { 1.0 };
        if stand_in.is_infinite() {
            return Err(validate::overflow());
        }
        *value = stand_in.copysign(*value);
    }
    Ok(values)
}

/// No two sets that keep to the hard constraints differ by more than this in the objective without pins.
fn finite_total(channel: &Channel<'_>, lambda: f64, lower: &[f64], upper: &[f64]) -> f64 {
    let finite = |weight: f64| if weight.is_finite() { weight.abs() } else { 0.0 };
    let mut weights: f64 = lower.iter().chain(upper).copied().map(finite).sum();
    // The bounds hide the finite terms at an element that also has an infinite one.
    channel.terms.for_each_edge(|(_, _, weight)| weights += finite(weight));
    channel.terms.for_each_set(|members, weight| weights += finite(weight) * members.len() as f64);
    lambda * weights + channel.values.iter().map(|value| value.abs()).sum::<f64>()
}
