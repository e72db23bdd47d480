//! SGD-P (§5.2): dual decomposition for SFM, by subgradient ascent with Polyak's step.
//!
//! For any split u = Σ uⱼ, the sum of the minima of λ·Fⱼ − uⱼ is a lower bound. Each round moves the
//! split so that the minimizers agree more. Polyak's step needs the optimum, for which the best set so
//! far stands in; while that is too high the step is damped.

use rayon::prelude::*;
use sfm_core::support::Total;
use sfm_core::{Error, ROUNDING};

use crate::Summand;
use crate::projections::Ending;
use crate::record::{Plateau, Record};
use crate::summand::{in_oracle_units, shares};

/// The rounds without a better bound after which the step is halved.
const PATIENCE: u32 = 20;

/// A step damped below this is restored, in case the best set is optimal after all.
const LEAST_DAMPING: f64 = 1.0 / 256.0;

/// The weight of the latest minimizers in the running mean whose level sets are the candidates.
const FORGETTING: f64 = 0.125;

pub(crate) fn run(summands: &mut [Summand<'_>], record: &mut Record<'_>) -> Result<Ending, Error> {
    let _span = tracing::debug_span!("sgd-p").entered();
    let (u, size) = (record.signal.values(), record.mask.len());
    let shares = shares(summands, size);
    let mut splits =
        vec![u.iter().zip(&shares).map(|(u, share)| u * share).collect::<Vec<_>>(); summands.len()];
    let mut sets = vec![vec![false; size]; summands.len()];
    let uncovered: Total = (0..size).filter(|&k| shares[k] == 0.0).map(|k| -u[k].max(0.0)).collect();
    let (mut votes, mut leaning) = (vec![0.0; size], vec![0.0; size]);
    let (mut damping, mut best_bound, mut waited) = (1.0, f64::NEG_INFINITY, 0);
    let mut plateau = Plateau::new();

    for round in 1.. {
        let (mut bound, mut magnitude) = (uncovered, 0.0);
        for (j, summand) in summands.iter_mut().enumerate() {
            if let Some(status) = record.control.stopped() {
                return Ok(Ending::Finished(Some(status)));
            }
            bound += minimize(summand, &splits[j], record.lambda, &mut sets[j])?;
            magnitude += splits[j].iter().map(|entry| entry.abs()).sum::<f64>();
            if j == 0 {
                record.count_calls(1, summand.covered() as f64);
            }
        }
        let bound = bound.get();
        record.offer_bound(bound - 0.125 * ROUNDING * magnitude);

        let mut norm = 0.0;
        for k in 0..size {
            let count = sets.iter().filter(|set| set[k]).count() as f64;
            votes[k] = if shares[k] > 0.0 { count * shares[k] } else { f64::from(u[k] > 0.0) };
            norm += count * (1.0 - votes[k]);
            leaning[k] += FORGETTING * (votes[k] - 0.5 - leaning[k]);
        }
        record.offer(summands, &leaning);
        record.offer(summands, &votes);
        record.end_round("sgd-p", round);
        match record.is_good_enough(true) {
            true if !record.wants_side() => return Ok(Ending::Finished(None)),
            false if norm > 0.0 && !plateau.reached(round, record.gap()) => {}
            _ => break,
        }

        waited = if bound > best_bound { 0 } else { waited + 1 };
        best_bound = best_bound.max(bound);
        if waited == PATIENCE {
            (damping, waited) = (if damping > LEAST_DAMPING { 0.5 * damping } else { 1.0 }, 0);
        }
        let step = damping * (record.objective - bound) / norm;
        for ((split, set), summand) in splits.iter_mut().zip(&sets).zip(&*summands) {
            for k in (0..size).filter(|&k| summand.covers(k)) {
                split[k] -= step * (f64::from(set[k]) - votes[k]);
            }
        }
    }
    Ok(Ending::HandOver)
}

/// Writes a minimizer of λ·Fⱼ − `split` and returns the minimum.
fn minimize(summand: &mut Summand<'_>, split: &[f64], lambda: f64, set: &mut [bool]) -> Result<f64, Error> {
    let minima = summand.parts.par_iter_mut().map_init(Vec::new, |own, part| {
        part.gather(split, own);
        let scaled: Vec<f64> = own.iter().map(|&entry| in_oracle_units(entry, lambda)).collect();
        let mut set = vec![false; own.len()];
        part.oracle.minimize(&scaled, &mut set)?;
        let gain: Total = own.iter().zip(&set).map(|(&entry, &is)| if is { entry } else { 0.0 }).collect();
        Ok((lambda * part.oracle.value(&set) - gain.get(), set))
    });
    let minima = minima.collect::<Result<Vec<_>, Error>>()?;
    summand.parts.iter().zip(&minima).for_each(|(part, (_, own))| part.scatter(own, set));
    Ok(minima.iter().map(|(minimum, _)| *minimum).collect::<Total>().get())
}
