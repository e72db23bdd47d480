//! Fits under a loss other than the squares.

use sfm_core::support::Total;
use sfm_core::verdict::Evidence;
use sfm_core::{Control, Error, Loss, SetFunction, Solution};

use crate::Settings;
use crate::data::{Bounds, Channel};
use crate::engine::levels::{STRONGEST, Search, TOLL};
use crate::engine::window::{checked, variation};

/// Whether this loss is the squares.
pub(crate) fn is_squared(loss: &dyn Loss) -> bool {
    loss.squared_within() == f64::INFINITY
}

/// Refuses data and bounds that the loss has no meaning for. The data of weightless elements do not count.
pub(crate) fn check(
    loss: &dyn Loss,
    values: &[f64],
    weights: Option<&[f64]>,
    bounds: Bounds,
) -> Result<(), Error> {
    let least = loss.least();
    let counts = |i: usize| weights.is_none_or(|weights| weights.len() != values.len() || weights[i] > 0.0);
    if let Some(index) = (0..values.len()).find(|&i| values[i] < least && counts(i)) {
        let reason =
            format!("the value at index {index} is {}, but this loss needs at least {least}", values[index]);
        return Err(Error::invalid("values", reason));
    }
    if bounds.1 < least {
        return Err(Error::invalid("bounds", format!("this loss needs a fit of at least {least}")));
    }
    Ok(())
}

/// A loss and `l1`·|w|.
struct Shrunk<'a> {
    loss: &'a dyn Loss,
    l1: f64,
}

impl Loss for Shrunk<'_> {
    fn value(&self, w: f64, u: f64) -> f64 {
        self.loss.value(w, u) + self.l1 * w.abs()
    }

    fn slope(&self, w: f64, u: f64) -> f64 {
        self.loss.slope(w, u) + if w < 0.0 { -self.l1 } else { self.l1 }
    }

    fn level(&self, data: &[f64], weights: &[f64], tilt: f64, (low, high): (f64, f64)) -> f64 {
        let mass = weights.iter().copied().collect::<Total>().get();
        let side = |slope: f64, range| {
            // A loss whose level is a mean has a formula for it, which slopes that overflow cannot match.
            if self.loss.is_least_at_mean() {
                self.loss.level(data, weights, tilt + slope * mass, range)
            } else {
                Sloped(self.loss, slope).level(data, weights, tilt, range)
            }
        };
        let zero = 0.0_f64.clamp(low, high);
        match side(-self.l1, (low, zero)) {
            level if level < zero => level,
            _ => side(self.l1, (zero, high)),
        }
    }
}

/// A loss and a multiple of w, which is what `l1`·|w| is on either side of zero. It is added element by element,
/// since on a heavy one it may cancel the loss's slope and leave the light ones to decide.
struct Sloped<'a>(&'a dyn Loss, f64);

impl Loss for Sloped<'_> {
    fn value(&self, w: f64, u: f64) -> f64 {
        self.0.value(w, u) + self.1 * w
    }

    fn slope(&self, w: f64, u: f64) -> f64 {
        self.0.slope(w, u) + self.1
    }
}

/// The search takes any slope within a [`TOLL`] of w for the slope at w. This is the most that it loses by that.
fn rounding_cost(loss: &dyn Loss, w: f64, u: f64, (low, high): (f64, f64)) -> f64 {
    let (below, above) = ((w - TOLL * w.abs()).min(w.next_down()).max(low), (w + TOLL * w.abs()).min(high));
    let at_w = loss.slope(w, u);
    let cost = |end: f64| match loss.slope(end, u) {
        // Only values show that a corner lies exactly at w, where it costs nothing.
        slope if w == u => loss.value(w, u) - loss.value(end, u) - slope * (w - end),
        slope => (at_w - slope) * (w - end),
    };
    Some(cost(below).max(cost(above))).filter(|cost| cost.is_finite()).map_or(0.0, |cost| cost.max(0.0))
}

/// The parts of a problem that act on each element by itself.
#[derive(Clone, Copy)]
pub(crate) struct Fidelity<'a> {
    pub(crate) loss: &'a dyn Loss,
    pub(crate) l1: f64,
    pub(crate) bounds: Bounds,
}

impl Fidelity<'_> {
    /// Solves one channel. `squares` solves it for the squares.
    pub(crate) fn solve(
        self,
        channel: &Channel<'_>,
        lambda: f64,
        (settings, control): (&Settings<'_>, Control<'_>),
        squares: impl FnOnce() -> Result<Solution, Error>,
    ) -> Result<Solution, Error> {
        let (signal, function) = (channel.signal()?, channel.terms.function()?);
        let (u, weight) =
            (signal.values(), |i: usize| if channel.is_observed(i) { signal.weight(i) } else { 0.0 });
        let observed = || (0..u.len()).filter(|&i| weight(i) > 0.0);
        let shrunk = Shrunk { loss: self.loss, l1: self.l1 };
        let loss = if self.l1 > 0.0 { &shrunk } else { self.loss };
        let objective = |w: &[f64]| {
            let costs = observed().map(|i| weight(i) * loss.value(w[i], u[i]));
            checked(costs.chain([variation(&function, lambda, w)]).collect::<Total>().get())
        };

        // Under a function like a cut, the fit stays within the data, and zero if it is pulled there.
        let ends = observed().map(|i| u[i]).chain((self.l1 > 0.0).then_some(0.0));
        let spread = ends.map(|u| (u, u)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let is_cut_like = channel.terms.own.is_empty() || function.is_cut_like();
        let (low, high) = if is_cut_like { spread } else { (f64::MIN, f64::MAX) };
        let range =
            (self.bounds.clamp(low.max(self.loss.least())), self.bounds.clamp(high.max(self.loss.least())));

        if self.l1 == 0.0
            && self.bounds == Bounds::NONE
            && self.is_squared_on(&function, (u, weight), lambda, range)
        {
            let fit = squares()?;
            if fit.report.is_optimal() {
                let report = fit.report.restated(objective(&fit.values)?);
                return Ok(Solution::new(fit.values, report));
            }
        }
        let weights: Vec<f64> = (0..u.len()).map(weight).collect();
        let search = Search { loss, lambda, settings, control };
        let Solution { mut values, report, .. } = search.solve(&channel.terms, (u, &weights), range)?;
        let has_left = |w: &f64| w.abs() == f64::MAX && *w != self.bounds.0 && *w != self.bounds.1;
        if !is_cut_like && values.iter().any(has_left) {
            let floor =
                values.iter().copied().filter(|&w| w > f64::MIN).fold(spread.0, f64::min).max(range.0);
            let is_low: Vec<bool> = values.iter().map(|&w| w == f64::MIN).collect();
            // Elements may lie at no least value because lying lower costs them nothing, or because it pays.
            let slopes = |w: f64| {
                observed()
                    .filter(|&i| is_low[i])
                    .map(|i| weight(i) * loss.slope(w, u[i]))
                    .collect::<Total>()
                    .get()
            };
            let rest: Vec<bool> = is_low.iter().map(|is_low| !is_low).collect();
            let cost = lambda * (function.value(&vec![true; u.len()]) - function.value(&rest));
            let is_flat = sfm_core::verdict::is_rounding(cost + slopes(floor.next_down()), cost.abs());
            if !report.was_stopped() && (!is_flat || values.contains(&f64::MAX)) {
                // Data this large can carry a fit to the end of the range by themselves.
                if observed().any(|i| (weight(i).max(1.0) * u[i]).abs() > STRONGEST) {
                    return Err(sfm_core::validate::overflow());
                }
                return Err(Error::invalid(
                    "loss",
                    "the terms outweigh it, so the objective has no minimum: give bounds",
                ));
            }
            let ceiling =
                values.iter().copied().filter(|&w| w < f64::MAX).fold(spread.1, f64::max).min(range.1);
            values.iter_mut().for_each(|w| *w = w.max(floor).min(ceiling));
        }
        let mut evidence = Evidence::from(report.restated(objective(&values)?));
        evidence.term(
            0.0,
            observed().map(|i| weight(i) * rounding_cost(loss, values[i], u[i], range)).sum(),
            0.0,
            0.0,
        );
        let report = report.revised(evidence);
        if report.is_optimal() || !is_cut_like {
            return Ok(Solution::new(values, report));
        }
        let least = observed().map(|i| weight(i) * self.loss.value(u[i], u[i])).collect::<Total>().get();
        Ok(Solution::new(values, report.at_least(least - sfm_core::ROUNDING * least.abs())))
    }

    /// Whether no element can miss its datum by enough to tell the loss from the squares.
    fn is_squared_on(
        self,
        function: &dyn SetFunction,
        (u, weight): (&[f64], impl Fn(usize) -> f64),
        lambda: f64,
        (low, high): (f64, f64),
    ) -> bool {
        let within = self.loss.squared_within();
        if within == 0.0 || high - low < within {
            return within > 0.0;
        }
        let (mut lower, mut upper) = (vec![0.0; u.len()], vec![0.0; u.len()]);
        function.marginal_bounds(&mut lower, &mut upper);
        (0..u.len())
            .all(|i| weight(i) == 0.0 || lambda * upper[i].abs().max(lower[i].abs()) < within * weight(i))
    }
}
