//! The λ for a given number of segments, by bisection. Each solve starts from the one before.

use std::time::Instant;

use sfm_core::Error;

use super::Denoise;
use crate::WarmStart;

/// The search ends when λ is known to this share of itself: on a chain, whose solves cost little, and elsewhere.
const CHAIN_PRECISION: f64 = 1e-7;
const PRECISION: f64 = 5e-4;

/// λ changes by this factor until the count is passed, and rises so many times at most.
const STRIDE: f64 = 4.0;
const MOST_RISES: usize = 64;

impl Denoise<'_> {
    /// A λ at which the fit has at most so many [segments](crate::Penalty::segments).
    ///
    /// In a series with equal edge weights segments only ever merge as λ grows, and this is the least such λ to a
    /// millionth of itself. Elsewhere a segment may also split. Then some λ less than a thousandth below this one
    /// gives too many, but a much smaller one might not.
    ///
    /// The search uses the default method. It is an error if the time limit or the observer stops it.
    ///
    /// ```
    /// let penalty = sfmtv::Penalty::grid(&[3])?;
    /// let lambda = sfmtv::Denoise::new(&[0.0, 1.0, 9.0], &penalty).lambda_for_segments(2)?;
    /// assert!((lambda - 1.0).abs() < 1e-6);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn lambda_for_segments(&self, most: usize) -> Result<f64, Error> {
        if most == 0 {
            return Err(Error::invalid("max segments", "must be at least 1"));
        }
        let (began, mut start, mut settings) = (Instant::now(), WarmStart::default(), self.settings);
        (settings.method, settings.tolerance) = (crate::Method::Auto, None);
        let mut count = |lambda: f64| {
            let fit = self.settings(settings.since(began)).solve_from(lambda, &mut start)?;
            if fit.report.was_stopped() {
                return Err(Error::invalid("max segments", "the search for λ was stopped"));
            }
            self.penalty.segments(&fit.values)
        };
        if count(0.0)? <= most {
            return Ok(0.0);
        }

        let constant = self.constant_lambda().ok().filter(|lambda| lambda.is_normal());
        let (mut high, mut rises) = (constant.map_or(1.0, |lambda| 2.0 * lambda), 0);
        while let fewest = count(high)?
            && fewest > most
        {
            if constant.is_some() || rises == MOST_RISES {
                let reason = format!(
                    "no λ gives fewer than {fewest}: groups, channels and unconnected parts never merge"
                );
                return Err(Error::invalid("max segments", reason));
            }
            (high, rises) = (STRIDE * high, rises + 1);
        }
        let mut low = high / STRIDE;
        while low > 0.0 && count(low)? <= most {
            (high, low) = (low, low / STRIDE);
        }
        let is_chain = self.penalty.terms(0).lone_chain().is_some();
        let precision = if is_chain { CHAIN_PRECISION } else { PRECISION };
        while high - low > (precision * high).max(f64::MIN_POSITIVE) {
            let middle = low.midpoint(high);
            if count(middle)? <= most { high = middle } else { low = middle }
        }
        // Just where two segments merge, rounding decides whether they have.
        let clear = high * (1.0 + CHAIN_PRECISION);
        Ok(if count(clear)? <= most { clear } else { high })
    }
}
