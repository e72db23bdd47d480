use sfm_core::support::Total;
use sfm_core::validate::overflow;
use sfm_core::{Control, Error, SetFunction, SetSolution, Side, Signal};

use crate::search::{Search, resolves};

/// Minimizes λ·F(A) − u(A), for a finite F.
///
/// Without a `side` any minimizer will do, which can be much sooner: with integer values a gap below 1
/// ends the search. If rounding stalls it before the gap is as small as rounding explains, the status is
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
    let search = Search::new(&function, Signal::new(u)?, lambda, 0.0)?;
    let integers = function.is_integer_valued(lambda) && u.iter().all(|u| u.fract() == 0.0);
    let (mut solution, _) = run(search, u, side, integers, control)?;
    // A sum of differences has rounded more often than the value itself.
    let reward = (0..u.len()).filter(|&i| solution.mask[i]).map(|i| u[i]).collect::<Total>().get();
    solution.report.objective = lambda * function.value(&solution.mask) - reward + 0.0;
    if solution.report.objective.is_finite() {
        Ok(solution)
    } else {
        Err(Error::Oracle { reason: "the function's value at the result is not finite".into() })
    }
}

/// Also returns the gap that rounding explains.
pub(crate) fn run(
    mut search: Search<'_>,
    u: &[f64],
    side: Option<Side>,
    integers: bool,
    control: Control<'_>,
) -> Result<(SetSolution, f64), Error> {
    let data: f64 = u.iter().map(|u| u.abs()).sum();
    let (mut mask, mut objective) = (vec![false; u.len()], 0.0);
    loop {
        let mut reward = Total::default();
        let prefixes = search.order.iter().zip(search.prefix_values()).map(|(&i, value)| {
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
        if costs[count] <= objective + if side.is_some() { 2.0 * noise } else { 0.0 } {
            search.order.iter().enumerate().for_each(|(k, &i)| mask[i as usize] = k < count);
            objective = costs[count];
        }
        let bound = (0..u.len()).map(|i| (search.s[i] - u[i]).min(0.0)).collect::<Total>().get();
        let gap = (objective - bound).max(0.0);

        let minimal =
            (gap <= 4.0 * noise && resolves(gap, objective, data)) || (integers && gap + noise < 1.0);
        // An element whose |u − s| exceeds the gap is on the same side of every minimizer.
        let decided = |i: usize| (u[i] - search.s[i]).abs() > gap + noise;
        let extreme = side.is_none_or(|side| {
            search.stalled || (0..u.len()).all(|i| mask[i] != (side == Side::Smallest) || decided(i))
        });
        let Some(status) = search.advance(minimal && extreme, objective, gap, control)? else { continue };
        let gap = if integers && gap + noise < 1.0 { 0.0 } else { gap };
        return Ok((SetSolution::new(mask, search.report(status, objective, gap)), noise));
    }
}
