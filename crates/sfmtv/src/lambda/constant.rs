//! The λ from which the result is constant.
//!
//! Let r = m(u − ū), with ū the weighted mean of each connected part. The means are the solution exactly
//! when r lies in λ·B(F), that is for λ ≥ max r(A)/F(A). On a chain the best A is a prefix or the rest.
//! Otherwise Dinkelbach's iteration finds it: minimize λ·F − r, and raise λ to that set's ratio.

use sfm_core::{Control, Error, ROUNDING, SetFunction, Status};

use crate::Settings;
use crate::data::{Channel, Data};
use crate::engine::{self, Memory};

pub(crate) fn constant(data: &Data<'_>, control: Control<'_>) -> Result<f64, Error> {
    (0..data.penalty.layout.channels)
        .try_fold(0.0, |lambda, channel| raise(lambda, &data.channel(channel)?, control))
}

/// The least λ from `lambda` on that makes this channel constant.
fn raise(mut lambda: f64, channel: &Channel<'_>, control: Control<'_>) -> Result<f64, Error> {
    let (terms, residuals) = (&channel.terms, residuals(channel)?);
    if let Some(weights) = terms.lone_chain() {
        let mut prefix = 0.0;
        for edge in 0..terms.size.saturating_sub(1) {
            let weight = weights.map_or(1.0, |weights| weights[edge]);
            prefix = if weight > 0.0 { prefix + residuals[edge] } else { 0.0 };
            lambda = lambda.max(prefix.abs() / weight);
        }
        return Ok(lambda);
    }
    let (function, mut memory) = (terms.function()?, Memory::default());
    loop {
        let least =
            engine::minimize(terms, &residuals, lambda, None, &Settings::default(), &mut memory, control)?;
        if least.report.status != Status::Optimal {
            return Err(Error::invalid("lambda", "the search for the constant result's λ was stopped"));
        }
        let members = residuals.iter().zip(&least.mask).filter(|(_, inside)| **inside);
        let (gain, bulk) = members.fold((0.0, 0.0), |(gain, bulk), (r, _)| (gain + r, bulk + r.abs()));
        let cost = function.value(&least.mask);
        if gain <= lambda * cost + ROUNDING * (terms.size as f64).sqrt() * bulk {
            return Ok(lambda);
        }
        lambda = gain / cost;
        if lambda.is_infinite() {
            return Ok(lambda);
        }
    }
}

fn residuals(channel: &Channel<'_>) -> Result<Vec<f64>, Error> {
    let signal = channel.signal()?;
    let part_of = channel.terms.pieces(|_| 0.0);
    let mut deviations = signal.values().to_vec();
    // The second pass removes the first mean's rounding error, which is large under a common offset.
    for _ in 0..2 {
        let mut totals = vec![(0.0, 0.0); part_of.len()];
        for (i, &part) in part_of.iter().enumerate() {
            let (sum, weight) = &mut totals[part as usize];
            (*sum, *weight) = (*sum + signal.weight(i) * deviations[i], *weight + signal.weight(i));
        }
        for (deviation, &part) in deviations.iter_mut().zip(&part_of) {
            let (sum, weight) = totals[part as usize];
            *deviation -= if weight > 0.0 { sum / weight } else { 0.0 };
        }
    }
    deviations.iter_mut().enumerate().for_each(|(i, deviation)| *deviation *= signal.weight(i));
    Ok(deviations)
}
