use pava::{Direction, Workspace};
use sfm_core::support::Total;
use sfm_core::validate::{self, overflow};
use sfm_core::verdict::{Evidence, Grain, SPREAD};
use sfm_core::{Control, Error, ROUNDING, SetFunction, Signal, Solution};

use crate::part::Part;
use crate::search::Search;

/// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w), for positive weights and a finite F.
///
/// If rounding stalls the search, or F's values are too coarse for some element, the status is
/// [`Tolerance`](sfm_core::Status::Tolerance).
///
/// ```
/// let edge = sfm_wolfe::FromFn::new(2, |set| f64::from(set[0] != set[1]))?;
/// let solution = sfm_wolfe::denoise(&edge, sfm_core::Signal::new(&[0.0, 10.0])?, 2.0, Default::default())?;
/// assert_eq!((solution.values, solution.report.objective), (vec![2.0, 8.0], 16.0));
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn denoise(
    function: &(impl SetFunction + ?Sized),
    signal: Signal<'_>,
    lambda: f64,
    control: Control<'_>,
) -> Result<Solution, Error> {
    validate::lambda(lambda)?;
    validate::length("values", function.size(), signal.values().len())?;
    let part = Part::whole(&function)?;
    let (mut search, mut pava) = (Search::new(&part, signal, lambda, 0)?, Workspace::default());
    loop {
        let (w, evidence) = fit(&search, &part, signal, lambda, &mut pava)?;
        let Some(report) = search.advance(evidence, control)? else { continue };
        // The vertex has rounded like F's largest value, which w need not pay for.
        let objective = signal.misfit(&w) + lambda * function.lovasz(&w);
        return if objective.is_finite() && (report.gap.is_finite() || report.was_stopped()) {
            Ok(Solution::new(w, report.restated(objective)))
        } else {
            Err(overflow())
        };
    }
}

/// The best vector in the search's order, measured against its point s.
fn fit(
    search: &Search<'_>,
    part: &Part<'_>,
    signal: Signal<'_>,
    lambda: f64,
    pava: &mut Workspace,
) -> Result<(Vec<f64>, Evidence), Error> {
    let (u, order) = (signal.values(), || search.order.iter().map(|&i| i as usize));
    let values: Vec<f64> = std::iter::once(0.0).chain(search.prefix_values()).collect();
    let weights: Vec<f64> = order().map(|i| signal.weight(i)).collect();
    let origin = order().nth(u.len() / 2).map_or(0.0, |middle| u[middle]);
    let sum = |(k, i): (usize, usize)| weights[k] * (u[i] - origin) - (values[k + 1] - values[k]);
    let sums: Vec<f64> = order().enumerate().map(sum).collect();
    let blocks = pava.pool(&sums, &weights, Direction::Decreasing).map_err(|_| overflow())?;

    let (mut w, mut evidence) = (vec![0.0; u.len()], Evidence::default());
    // The error that the slack of a level set may have, and what all of those may hide of the gap.
    let (mut coarseness, mut hidden) = (ROUNDING * lambda * search.peak, 0.0);
    let (mut above, mut s_above, mut widest_slack) = (f64::INFINITY, Total::default(), 0.0);
    for block in blocks {
        // The pooled sums may have lost the data to a large λ, or to another block's.
        let members = || order().take(block.end).skip(block.start);
        let refine = |level: f64| {
            let pulls = members().map(|i| signal.weight(i) * (u[i] - level));
            level
                + pulls.chain([values[block.start], -values[block.end]]).collect::<Total>().get()
                    / block.weight
        };
        let level = refine(refine(u[search.order[block.start] as usize]));
        // What rounding leaves of a zero would be all that an element without data has.
        let gross = members().map(|i| signal.weight(i) * u[i].abs()).sum::<f64>()
            + (values[block.end] - values[block.start]).abs();
        let level = above.min(if level.abs() * block.weight < f64::EPSILON * gross { 0.0 } else { level });
        if block.start > 0 {
            let slack = (values[block.start] - s_above.get()).max(0.0);
            widest_slack = slack.max(widest_slack);
            hidden += coarseness * (above - level);
            evidence.term(values[block.start] * (above - level), slack * (above - level), 0.0, 0.0);
        }
        for i in members() {
            w[i] = level;
            s_above += search.s[i];
            coarseness += ROUNDING * search.gross(i);
        }
        above = level;
    }
    let lowest = order().next_back().map_or(0.0, |lowest| w[lowest]);
    evidence.term(signal.misfit(&w) + values[u.len()] * lowest, 0.0, 0.0, 0.0);

    let pull = |i: usize| signal.weight(i) * (u[i] - w[i]);
    let pulls: f64 = (0..u.len()).map(|i| pull(i).abs()).sum();
    // Between blocks the full λ counts, even if the search makes do with less.
    let between = if blocks.len() > 1 { lambda * search.peak } else { 0.0 };
    let mut owns = Vec::with_capacity(u.len());
    for i in 0..u.len() {
        let (residual, weight) = ((pull(i) - search.s[i]).abs(), signal.weight(i));
        let (data, reach) = (weight * (u[i].abs() + w[i].abs()), part.reach(i, lambda));
        // A stiff term says nothing of an element that could never strain it. And a grain has room for the errors
        // of other elements' forces, which an element's data do not need.
        let own = pull(i).abs() + reach.min(pulls + data) + data / SPREAD;
        let grain = Grain::new(search.gross(i).max(if reach > 0.0 { between } else { 0.0 }), [(own, 0.0)]);
        owns.push((own, 0.0));
        evidence.block(residual, grain, |error| 0.5 * error * (error / weight));
        if !search.stalled && residual > search.noise(i) {
            evidence.doubt();
        }
    }
    // A level set's slack is the sum of its elements' residuals, in which a heavy one could hide a light one's.
    evidence.block(widest_slack, Grain::new(0.0, owns), |_| 0.0);
    if !evidence.is_proof() {
        evidence = evidence + Evidence::bound(0.0, hidden);
    }
    Ok((w, evidence))
}
