//! The verdict for a function that is known only through its values and minimizers.
//!
//! An oracle shows no flows, so its answer speaks for a whole set of elements, and rounds like the largest
//! numbers in that set. A [`Grain`] says whether that is fine enough for the smallest. [`Settled`] takes
//! huge data out of the way beforehand.

use super::{Evidence, is_rounding};
use crate::support::Total;
use crate::{ROUNDING, SetFunction, Signal};

/// Numbers within this factor of each other count as being of one scale.
pub const SPREAD: f64 = 4096.0;

/// Sums of smaller numbers end among the subnormal ones, where rounding is no longer relative.
const TINY: f64 = f64::MIN_POSITIVE / f64::EPSILON;

/// A settled datum is kept within this many times the numbers that it has to outweigh.
const AMPLE: f64 = 16.0;

/// How finely a sum over some elements can tell, and how finely the least of them needs it to.
///
/// ```
/// use sfm_core::verdict::Grain;
///
/// let of = |u: [f64; 3]| Grain::new(u.iter().map(|u| u.abs()).sum(), u.map(|u| (u, 0.0)));
/// assert!(of([9.0, -9.0, 3.0]).admits(1e-15) && !of([9.0, -9.0, 3.0]).admits(1e-6));
/// assert!(!of([1e20, -1e20, 3.0]).admits(0.0));
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Grain {
    gross: f64,
    /// What the sum could be if all elements were of the scale of the least.
    even: f64,
}

impl Grain {
    /// `gross` adds up the sizes of the numbers in the sum. Each element comes as the size of its data, and the
    /// size of its [marginal bounds](SetFunction::marginal_bounds) times λ, or zero if they are not at hand.
    ///
    /// An element without data asks for nothing. Bounds far above `gross` are passed over: nothing in the sum
    /// comes near them, so they say nothing of the amounts that meet at the element. And no term carries more than
    /// all the data together, however stiff it is.
    pub fn new(gross: f64, elements: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (mut least, mut total, mut count) = (f64::INFINITY, 0.0, 0.0);
        for (data, reach) in elements {
            let own = data.abs() + if reach <= SPREAD * gross { reach } else { 0.0 };
            least = if data != 0.0 && own < least { own } else { least };
            (total, count) = (total + data.abs(), count + 1.0);
        }
        let least = if total > 0.0 { least.min(total) } else { least };
        Self { gross, even: SPREAD * least * f64::max(count, 1.0) }
    }

    /// For elements of a TV problem, each with its index, its value in the result and its marginal bounds' size.
    pub fn of_values(
        gross: f64,
        signal: Signal<'_>,
        elements: impl Iterator<Item = (usize, f64, f64)> + Clone,
    ) -> Self {
        let mean = gross / elements.clone().count() as f64;
        let own = |(element, value, reach): (usize, f64, f64)| {
            // A value may be the mere rounding of zero, so that by itself it is no scale.
            let is_alone = signal.values()[element] == 0.0 && reach > SPREAD * gross;
            (Self::data(signal, element, if is_alone { 0.0 } else { value }, mean), reach)
        };
        Self::new(gross, elements.map(own))
    }

    /// The size of an element's data in a TV problem, where it has `value`. One without weight has only the
    /// amounts that pass through it, for which the sum's `mean` term stands in.
    #[inline]
    pub fn data(signal: Signal<'_>, element: usize, value: f64, mean: f64) -> f64 {
        let weight = signal.weight(element);
        if weight > 0.0 { weight * (signal.values()[element].abs() + value.abs()) } else { mean }
    }

    /// The error that rounding may leave in the sum.
    pub fn coarseness(self) -> f64 {
        ROUNDING * self.gross + if self.even < TINY { TINY } else { 0.0 }
    }

    /// Whether `error` and the sum's own rounding are too small to matter to any of the elements.
    pub fn admits(self, error: f64) -> bool {
        is_rounding(error.max(self.coarseness()), self.even) && !error.is_nan()
    }
}

impl Evidence {
    /// Elements that an oracle has checked together. It found the dual point outside λ·B(F) by `violation`, and
    /// no step that could mend this. `cost` says what a violation adds to the gap.
    ///
    /// The objective is not part of this: hand it to [`term`](Self::term).
    pub fn block(&mut self, violation: f64, grain: Grain, cost: impl Fn(f64) -> f64) -> bool {
        let passes = grain.admits(violation);
        self.part(0.0, cost(violation + if passes { 0.0 } else { grain.coarseness() }), passes)
    }

    /// A set's objective and a lower bound on the optimum, both summed over the elements of `grain`. With
    /// `is_integer` all objectives are whole numbers, so that a gap below 1 is none.
    ///
    /// ```
    /// use sfm_core::verdict::{Evidence, Grain};
    ///
    /// let grain = |large: f64| Grain::new(large + 3.0, [(large, 0.0), (3.0, 0.0)]);
    /// assert!(Evidence::between(-6.0, -6.5, grain(9.0), true).is_proof());
    /// assert!(Evidence::between(-1e20, -1e20, grain(1e20), true).gap() > 3.0);
    /// ```
    pub fn between(objective: f64, bound: f64, grain: Grain, is_integer: bool) -> Self {
        let grain = Grain { gross: grain.gross.max(objective.abs()), ..grain };
        let excess = if objective < bound { 0.0 } else { objective - bound };
        let gap = excess + grain.coarseness();
        if is_integer && gap < 0.99 {
            return Self::exact(objective, 0.0);
        }
        let passes = excess <= grain.coarseness() && grain.admits(excess);
        Self { objective: objective.into(), gap: if passes { excess } else { gap }, has_fault: !passes }
    }
}

/// `objective` − `bound`, with what rounding and underflow may hide from their difference.
pub fn distance(objective: f64, bound: f64) -> f64 {
    let size = objective.abs().max(bound.abs());
    let gap = objective - bound + ROUNDING * size + TINY;
    if gap.is_nan() { f64::INFINITY } else { gap.max(TINY) }
}

/// The least number, zero apart, that any element has of its own: its m·u, or λ times its `upper` marginal bound.
/// The rounding of this number is nothing to all of them.
pub fn finest(signal: Signal<'_>, lambda: f64, upper: &[f64]) -> f64 {
    let numbers = upper
        .iter()
        .enumerate()
        .flat_map(|(k, bound)| [signal.weight(k) * signal.values()[k], lambda * bound]);
    let least = numbers.map(f64::abs).filter(|&number| number > 0.0).fold(f64::INFINITY, f64::min);
    if least.is_finite() { least } else { f64::MIN_POSITIVE }
}

/// The elements of an SFM problem min λ·F(A) − u(A) that F's marginal bounds decide: one whose datum exceeds
/// all that it could add to λ·F is in every minimizer, and one whose datum is below all of that is in none.
///
/// The rest can be solved as a [`Minor`](crate::Minor) of the [`inside`](Self::inside) and [`open`](Self::open)
/// elements. A solver that needs F whole takes the [`tamed`](Self::tamed) data instead.
///
/// ```
/// // One edge of weight 1, and an element by itself.
/// let settled = sfm_core::verdict::Settled::new(&[1e20, -0.5, 0.0], 1.0, &[-1.0, -1.0, 0.0], &[1.0, 1.0, 0.0]);
/// assert_eq!((settled.inside(), settled.open()), (vec![0], vec![1, 2]));
/// assert_eq!((settled.tamed(), settled.offset()), (&[16.0, -0.5, 0.0][..], -1e20));
/// ```
#[derive(Debug, Clone)]
pub struct Settled {
    is_inside: Vec<Option<bool>>,
    tamed: Vec<f64>,
    offset: f64,
}

impl Settled {
    /// Asks `function` for its bounds.
    pub fn of(function: &(impl SetFunction + ?Sized), u: &[f64], lambda: f64) -> Self {
        let (mut lower, mut upper) = (vec![0.0; u.len()], vec![0.0; u.len()]);
        marginal_bounds(function, &mut lower, &mut upper);
        Self::new(u, lambda, &lower, &upper)
    }

    /// From F's [`marginal_bounds`].
    pub fn new(u: &[f64], lambda: f64, lower: &[f64], upper: &[f64]) -> Self {
        // The NaN of 0·∞ decides nothing.
        let exceeds = |u: f64, bound: f64| u > lambda * bound + ROUNDING * (lambda * bound).abs();
        let side = |k: usize| {
            let (is_in, is_out) = (exceeds(u[k], upper[k]), exceeds(-u[k], -lower[k]));
            (is_in != is_out).then_some(is_in)
        };
        let is_inside: Vec<Option<bool>> = (0..u.len()).map(side).collect();

        // A tamed datum has to stand clear of the rounding of the data around it.
        let (mut largest_open, mut least_settled) = (0.0, f64::INFINITY);
        for (side, size) in is_inside.iter().zip(u.iter().map(|u| u.abs())) {
            match side {
                None => largest_open = size.max(largest_open),
                Some(_) if size > 0.0 => least_settled = size.min(least_settled),
                Some(_) => {}
            }
        }
        let bounds = lower.iter().chain(upper).map(|bound| (lambda * bound).abs());
        let floor = Some(largest_open).filter(|&largest| largest > 0.0).unwrap_or_else(|| {
            let largest = bounds.filter(|bound| bound.is_finite()).fold(0.0, f64::max);
            if largest > 0.0 { largest.min(least_settled) } else { least_settled }
        });
        let (mut tamed, mut offset) = (u.to_vec(), Total::default());
        for (k, is_in) in is_inside.iter().enumerate().filter_map(|(k, side)| Some((k, (*side)?))) {
            let bound = (lambda * if is_in { upper[k] } else { lower[k] }).abs();
            let most = AMPLE * bound.max(floor);
            tamed[k] = if is_in { u[k].min(most) } else { u[k].max(-most) };
            offset += if is_in { tamed[k] - u[k] } else { 0.0 };
        }
        Self { is_inside, tamed, offset: offset.get() }
    }

    /// The elements that are in every minimizer.
    pub fn inside(&self) -> Vec<usize> {
        self.with(Some(true))
    }

    /// The elements that are not decided.
    pub fn open(&self) -> Vec<usize> {
        self.with(None)
    }

    fn with(&self, side: Option<bool>) -> Vec<usize> {
        (0..self.is_inside.len()).filter(|&k| self.is_inside[k] == side).collect()
    }

    /// Puts the decided elements on their sides, which never raises the objective.
    pub fn impose(&self, mask: &mut [bool]) {
        mask.iter_mut().zip(&self.is_inside).for_each(|(slot, side)| *slot = side.unwrap_or(*slot));
    }

    /// Data with the same minimizers, in which no decided element is far larger than it needs to be.
    pub fn tamed(&self) -> &[f64] {
        &self.tamed
    }

    /// The true objective less the tamed one, for any set that has been through [`impose`](Self::impose).
    pub fn offset(&self) -> f64 {
        self.offset
    }
}

/// F's [marginal bounds](SetFunction::marginal_bounds), widened by their rounding: a lower bound may be the
/// difference of two values as large as F(V).
pub fn marginal_bounds(function: &(impl SetFunction + ?Sized), lower: &mut [f64], upper: &mut [f64]) {
    function.marginal_bounds(lower, upper);
    if !function.is_cut_like() {
        let error = ROUNDING * function.value(&vec![true; lower.len()]).abs();
        lower.iter_mut().for_each(|bound| *bound -= error);
    }
}
