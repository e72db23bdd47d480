use sfm_core::support::Total;
use sfm_core::validate::{self, overflow};
use sfm_core::verdict::{Evidence, Grain};
use sfm_core::{Control, Error, ROUNDING, Report, SetFunction, SetSolution, Side, Signal};

use crate::part::{Part, finite};
use crate::search::{Search, counted};

/// So few elements have fewer subsets than a search would look at.
const FEW: usize = 4;

/// Up to this size, trying every subset takes over from a search that rounding has defeated.
const ENUMERABLE: usize = 14;

/// A search starts over on the rest when its gap has settled this share of its elements.
const WORTH_A_RESTART: f64 = 1.0 / 3.0;

/// F's values must be fine enough to show this share of the objective, whatever the elements' own sizes.
const RESOLUTION: f64 = 1e-6;

/// Minimizes λ·F(A) − u(A), for a finite F.
///
/// Without a `side` any minimizer will do, which can be much sooner: with integer values a gap below 1
/// ends the search. If rounding stalls it, or F's values are too coarse for some element, the status is
/// [`Tolerance`](sfm_core::Status::Tolerance).
///
/// ```
/// use sfm_core::Side;
///
/// let edge = sfm_wolfe::FromFn::new(2, |set| f64::from(set[0] != set[1]))?;
/// let solve = |side| sfm_wolfe::minimize(&edge, &[3.0, -1.0], 1.0, Some(side), Default::default());
/// assert_eq!(solve(Side::Smallest)?.mask, [true, false]);
/// assert_eq!(solve(Side::Largest)?.mask, [true, true]);
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn minimize(
    function: &(impl SetFunction + ?Sized),
    u: &[f64],
    lambda: f64,
    side: Option<Side>,
    control: Control<'_>,
) -> Result<SetSolution, Error> {
    validate::lambda(lambda)?;
    validate::length("values", function.size(), u.len())?;
    validate::finite("values", u)?;
    solve(Part::whole(&function)?, u, lambda, side, control)
}

/// Minimizes over the open elements of `part`. `u`, the mask and the objective are for all elements.
pub(crate) fn solve(
    mut part: Part<'_>,
    u: &[f64],
    lambda: f64,
    side: Option<Side>,
    control: Control<'_>,
) -> Result<SetSolution, Error> {
    let mut rounds = 0;
    let (chosen, report) = loop {
        while let Some(rest) = part.settled(u, lambda)? {
            part = rest;
            if control.stopped().is_some() {
                break;
            }
        }
        let own = part.gather(u);
        let enumerated = |rounds| {
            part.enumerate(&own, lambda, side)
                .map(|(chosen, evidence)| (chosen, counted(evidence.report(None), rounds)))
        };
        if own.len() <= FEW {
            break enumerated(rounds)?;
        }
        let offset =
            part.inside.iter().map(|&i| -u[i]).chain([lambda * part.offset]).collect::<Total>().get();
        let mut search = Search::new(&part, Signal::new(&own)?, lambda, rounds)?;
        let sides = match run(&mut search, &part, (&own, lambda, offset), side, control)? {
            Ending::Settled(sides) => sides,
            Ending::Found(_, report)
                if search.stalled
                    && !report.is_optimal()
                    && !report.was_stopped()
                    && own.len() <= ENUMERABLE =>
            {
                break enumerated(search.rounds)?;
            }
            Ending::Found(chosen, report) => break (chosen, report),
        };
        rounds = search.rounds;
        part = part.without(search.order.iter().map(|&k| k as usize), |k| sides[k])?;
    };

    let mask = part.mask(|k| chosen[k]);
    let gains = (0..u.len()).filter(|&i| mask[i]).map(|i| -u[i]);
    let objective = gains.chain([lambda * finite(part.whole.value(&mask))?]).collect::<Total>().get() + 0.0;
    if objective.is_finite() {
        Ok(SetSolution::new(mask, report.restated(objective)))
    } else {
        Err(overflow())
    }
}

enum Ending {
    Found(Vec<bool>, Report),
    /// For each element, the side of every minimizer that it is on, if that is known.
    Settled(Vec<Option<bool>>),
}

/// Searches with the data `u` of the open elements. `offset` is the objective of those inside.
fn run(
    search: &mut Search<'_>,
    part: &Part<'_>,
    (u, lambda, offset): (&[f64], f64, f64),
    side: Option<Side>,
    control: Control<'_>,
) -> Result<Ending, Error> {
    let integers = part.function().is_integer_valued(lambda) && u.iter().all(|u| u.fract() == 0.0);
    // Huge differences can swallow this value, which the search would then take for zero.
    let whole = lambda * part.function().value(&vec![true; u.len()]);
    let (mut mask, mut objective) = (vec![false; u.len()], 0.0);
    loop {
        let mut reward = Total::default();
        let values = search.prefix_values().take(u.len() - 1).chain([whole]);
        let prefixes = search.order.iter().zip(values).map(|(&i, value)| {
            reward += u[i as usize];
            value - reward.get()
        });
        let costs: Vec<f64> = std::iter::once(0.0).chain(prefixes).collect();
        let noise: f64 = (0..u.len()).map(|i| search.noise(i)).sum();
        let least = costs.iter().copied().fold(0.0, f64::min);
        let ties = |&cost: &f64| cost <= least + if side.is_some() { noise } else { 0.0 };
        let count = if side == Some(Side::Largest) {
            costs.iter().rposition(ties)
        } else {
            costs.iter().position(ties)
        };
        let count = count.ok_or_else(overflow)?;
        let mut prefix = vec![false; u.len()];
        search.order[..count].iter().for_each(|&i| prefix[i as usize] = true);
        // A sum of differences has rounded like the largest of them, and the value itself has not.
        let gains = search.order[..count].iter().map(|&i| -u[i as usize]);
        let cost = gains.chain([lambda * finite(part.function().value(&prefix))?]).collect::<Total>().get();
        if cost <= objective + if side.is_some() { 2.0 * noise } else { 0.0 } {
            (mask, objective) = (prefix, cost);
        }
        let bound = (0..u.len()).map(|i| (search.s[i] - u[i]).min(0.0)).collect::<Total>().get();
        let gap = (objective - bound).max(0.0);

        // An element whose |u − s| exceeds the gap is on the same side of every minimizer.
        let decided = |i: usize| ((u[i] - search.s[i]).abs() > gap + noise).then(|| u[i] > search.s[i]);
        let is_extreme = side.is_none_or(|side| {
            search.stalled
                || (0..u.len()).all(|i| mask[i] != (side == Side::Smallest) || decided(i).is_some())
        });
        // The errors of the elements do not all add up, but whatever is left of the gap may be one.
        let gross = (noise / (u.len() as f64).sqrt()).max(gap.min(4.0 * noise) * 1.01) / ROUNDING;
        let scales = (0..u.len()).map(|k| part.scale(k, u[k], lambda));
        // Stiff terms at every element must not excuse everything.
        let whole_scale =
            if objective == 0.0 { u.iter().map(|u| u.abs()).sum() } else { objective / RESOLUTION };
        let grain = Grain::new(gross, scales.chain([(whole_scale, 0.0)]));
        let mut evidence =
            Evidence::between(objective, bound, grain, integers) + Evidence::exact(offset, 0.0);
        if !is_extreme {
            evidence.doubt();
        }

        let sides: Vec<Option<bool>> = (0..u.len()).map(decided).collect();
        let is_shrunk = sides.iter().flatten().count() as f64 >= WORTH_A_RESTART * u.len() as f64;
        let goes_on = !evidence.is_proof() && !control.accepts(evidence.objective(), evidence.gap());
        if is_shrunk && goes_on && control.stopped().is_none() {
            return Ok(Ending::Settled(sides));
        }
        if let Some(report) = search.advance(evidence, control)? {
            return Ok(Ending::Found(mask, report));
        }
    }
}
