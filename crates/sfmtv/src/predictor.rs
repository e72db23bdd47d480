//! A fit along x, as a function of x.

use sfm_core::{Error, validate};

/// Applies a fit to new x, as calibration needs: linear between the known x, and constant beyond them.
///
/// ```
/// let (x, y) = ([10.0, 20.0, 30.0, 40.0], [1.0, 5.0, 3.0, 8.0]);
/// let fit = sfmtv::Isotonic::new(&y).x(&x).solve()?;
/// let predictor = sfmtv::Predictor::new(&x, &fit.values)?;
/// assert_eq!([0.0, 15.0, 35.0, 99.0].map(|x| predictor.at(x)), [1.0, 2.5, 6.0, 8.0]);
/// # Ok::<(), sfmtv::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Predictor {
    /// Each x once, in order, with its fit.
    knots: Vec<(f64, f64)>,
}

impl Predictor {
    /// The fit at each x, in any order. Pairs with a NaN are left out, and equal x must have equal fits.
    pub fn new(x: &[f64], fit: &[f64]) -> Result<Self, Error> {
        validate::length("x", fit.len(), x.len())?;
        let pairs = x.iter().copied().zip(fit.iter().copied());
        let mut knots: Vec<_> = pairs.filter(|(x, w)| !x.is_nan() && !w.is_nan()).collect();
        knots.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        knots.dedup();
        match knots.array_windows().find(|[a, b]| a.0 == b.0) {
            Some([(x, _), _]) => Err(Error::invalid("fit", format!("has two values at x = {x}"))),
            None => Ok(Self { knots }),
        }
    }

    /// The fit at `x`. It is NaN if `x` is, or if no pair is known.
    pub fn at(&self, x: f64) -> f64 {
        if x.is_nan() || self.knots.is_empty() {
            return f64::NAN;
        }
        let above = self.knots.partition_point(|knot| knot.0 <= x);
        let [(x0, w0), (x1, w1)] =
            [above.saturating_sub(1), above.min(self.knots.len() - 1)].map(|k| self.knots[k]);
        // A line to an infinite x is flat.
        if x == x0 || x0 == x1 || x1.is_infinite() {
            return w0;
        } else if x0.is_infinite() {
            return w1;
        }
        let scale = if (x1 - x0).is_finite() { 1.0 } else { 0.5 };
        let share = (scale * x - scale * x0) / (scale * x1 - scale * x0);
        // This form rises with the share under rounding too, so that a monotone fit stays monotone.
        let value =
            if (w1 - w0).is_finite() { w0 + share * (w1 - w0) } else { (1.0 - share) * w0 + share * w1 };
        value.clamp(w0.min(w1), w0.max(w1))
    }
}
