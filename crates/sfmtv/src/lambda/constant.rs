//! The λ from which the result is constant.
//!
//! Let r = m(u − ū), with ū the weighted mean of each connected part. The means are the solution exactly
//! when r lies in λ·B(F), that is for λ ≥ max r(A)/F(A). On a chain the best A is a prefix or the rest.
//! Otherwise Dinkelbach's iteration finds it: minimize λ·F − r, and raise λ to the best ratio of a
//! connected piece of that set. Taking pieces keeps large numbers in one from hiding another.

use sfm_core::support::Total;
use sfm_core::verdict::is_rounding;
use sfm_core::{Control, Error, OrderedPartition, SetFunction};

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
        let mut prefix = Total::default();
        for edge in 0..terms.size.saturating_sub(1) {
            let weight = weights.map_or(1.0, |weights| weights[edge]);
            prefix += residuals[edge];
            prefix = if weight > 0.0 { prefix } else { Total::default() };
            lambda = lambda.max(prefix.get().abs() / weight);
        }
        return Ok(lambda);
    }
    let (function, mut memory) = (terms.function()?, Memory::default());
    if !function.is_cut_like() {
        return Err(Error::invalid(
            "lambda",
            "of the constant result is known only for terms that are like a cut",
        ));
    }
    loop {
        let least =
            engine::minimize(terms, &residuals, lambda, None, &Settings::default(), &mut memory, control)?;
        if least.report.was_stopped() {
            return Err(Error::invalid("lambda", "the search for the constant result's λ was stopped"));
        }
        let piece_of = terms.pieces(|i| least.mask[i].into());
        let mut members: Vec<usize> = (0..terms.size).filter(|&i| least.mask[i]).collect();
        members.sort_by_key(|&i| piece_of[i]);
        let pieces: Vec<&[usize]> = members.chunk_by(|&i, &j| piece_of[i] == piece_of[j]).collect();
        // No term joins two pieces, so each adds its own value of F, in any order.
        let mut ranks = vec![pieces.len() as u32; terms.size];
        (0..).zip(&pieces).for_each(|(rank, piece)| piece.iter().for_each(|&i| ranks[i] = rank));
        let partition = OrderedPartition::from_ranks(&ranks)?;
        let mut costs = vec![0.0; partition.block_count()];
        function.increments(&partition, &mut costs);

        let ratios = pieces.iter().zip(costs).filter_map(|(piece, cost)| {
            let gain = piece.iter().map(|&i| residuals[i]).collect::<Total>().get();
            let gross = piece.iter().map(|&i| residuals[i].abs()).sum();
            (!is_rounding(gain - lambda * cost, gross)).then_some(gain / cost)
        });
        match ratios.fold(lambda, f64::max) {
            raised if raised > lambda && raised.is_finite() => lambda = raised,
            last => return Ok(last),
        }
    }
}

fn residuals(channel: &Channel<'_>) -> Result<Vec<f64>, Error> {
    let signal = channel.signal()?;
    let part_of = channel.terms.pieces(|_| 0.0);
    // Measured from its part's heaviest value, the mean keeps the digits that this element multiplies.
    let mut heaviest: Vec<usize> = (0..part_of.len()).collect();
    for (i, &part) in part_of.iter().enumerate() {
        if signal.weight(i) > signal.weight(heaviest[part as usize]) {
            heaviest[part as usize] = i;
        }
    }
    let u = signal.values();
    let mut deviations: Vec<f64> =
        u.iter().zip(&part_of).map(|(own, &part)| own - u[heaviest[part as usize]]).collect();
    // The second pass removes the first mean's rounding error.
    for _ in 0..2 {
        let mut totals = vec![[Total::default(); 2]; part_of.len()];
        for (i, &part) in part_of.iter().enumerate() {
            totals[part as usize][0] += signal.weight(i) * deviations[i];
            totals[part as usize][1] += signal.weight(i);
        }
        for (deviation, &part) in deviations.iter_mut().zip(&part_of) {
            let [sum, weight] = totals[part as usize].map(Total::get);
            *deviation -= if weight > 0.0 { sum / weight } else { 0.0 };
        }
    }
    deviations.iter_mut().enumerate().for_each(|(i, deviation)| *deviation *= signal.weight(i));
    Ok(deviations)
}
