//! What a fit pays for missing its data: Σ mᵢ·ℓ(wᵢ, uᵢ) in place of the squares.
//!
//! For any convex ℓ, the elements of a solution that lie above a level t minimize λ·F(A) + Σ mᵢ·ℓ′(t, uᵢ) over
//! the sets A. So a solver needs only the loss's slopes.

mod level;

use crate::Error;
use crate::support::Total;

/// After so many steps, Huber's level is left to the general search.
const NEWTON_STEPS: usize = 4;
/// The last step is below this share of δ, since a longer one may leave the stretch whose slope it used.
const SHORT_STEP: f64 = 1e-6;

/// A loss ℓ(w, u) that is convex in the fit w, and least where w equals the datum u.
///
/// ```
/// /// Misses of up to 1 are free.
/// struct Insensitive;
/// impl sfm_core::Loss for Insensitive {
///     fn value(&self, w: f64, u: f64) -> f64 { ((w - u).abs() - 1.0).max(0.0) }
///     fn slope(&self, w: f64, u: f64) -> f64 { f64::from(w >= u + 1.0) - f64::from(w < u - 1.0) }
/// }
/// use sfm_core::Loss;
/// assert_eq!(Insensitive.level(&[0.0, 9.0, 9.0], &[1.0; 3], 0.0, (0.0, 9.0)), 8.0);
/// ```
pub trait Loss: Sync {
    /// ℓ(w, u).
    fn value(&self, w: f64, u: f64) -> f64;

    /// The slope of ℓ in w. At a corner it is the slope to the right.
    fn slope(&self, w: f64, u: f64) -> f64;

    /// The least datum and fit that have a meaning. The default allows any.
    fn least(&self) -> f64 {
        f64::NEG_INFINITY
    }

    /// ℓ is ½(w − u)² for misses up to this size. Zero is always safe.
    fn squared_within(&self) -> f64 {
        0.0
    }

    /// Whether the best constant for any data is their mean. A monotone fit is then that of the squares. False
    /// is always safe.
    fn is_least_at_mean(&self) -> bool {
        false
    }

    /// The least t within `range` that minimizes Σ mᵢ·ℓ(t, uᵢ) + `tilt`·t, for `data` u and positive `weights` m.
    /// The default finds it from the slopes.
    fn level(&self, data: &[f64], weights: &[f64], tilt: f64, range: (f64, f64)) -> f64 {
        level::least_root((|w, u| self.slope(w, u), &[0.0]), data, weights, tilt, range)
    }
}

impl std::fmt::Debug for dyn Loss + '_ {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Loss")
    }
}

/// The loss of this name: `squared`, `absolute`, `quantile:τ`, `huber:δ` or `poisson`.
///
/// ```
/// assert_eq!(sfm_core::loss::named("quantile:0.25")?.value(0.0, 8.0), 2.0);
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn named(name: &str) -> Result<Box<dyn Loss + Send>, Error> {
    let number = |text: &str| {
        text.trim().parse().map_err(|_| Error::invalid("loss", format!("{text:?} is not a number")))
    };
    Ok(match name.split_once(':').map_or((name, None), |(kind, text)| (kind, Some(text))) {
        ("squared", None) => Box::new(Squared),
        ("absolute", None) => Box::new(Absolute),
        ("poisson", None) => Box::new(Poisson),
        ("quantile", Some(text)) => Box::new(Quantile::new(number(text)?)?),
        ("huber", Some(text)) => Box::new(Huber::new(number(text)?)?),
        _ => {
            let names =
                "squared, absolute, quantile:τ (as in quantile:0.9), huber:δ (as in huber:10), poisson";
            return Err(Error::invalid("loss", format!("{name:?} is not one of {names}")));
        }
    })
}

/// ½(u − w)², for Gaussian noise.
#[derive(Debug, Clone, Copy)]
pub struct Squared;

impl Loss for Squared {
    fn value(&self, w: f64, u: f64) -> f64 {
        0.5 * (w - u) * (w - u)
    }

    fn slope(&self, w: f64, u: f64) -> f64 {
        w - u
    }

    fn squared_within(&self) -> f64 {
        f64::INFINITY
    }

    fn is_least_at_mean(&self) -> bool {
        true
    }
}

/// |u − w|, for outliers. The fit follows medians.
#[derive(Debug, Clone, Copy)]
pub struct Absolute;

impl Loss for Absolute {
    fn value(&self, w: f64, u: f64) -> f64 {
        (w - u).abs()
    }

    fn slope(&self, w: f64, u: f64) -> f64 {
        if w < u { -1.0 } else { 1.0 }
    }
}

/// max(τ·r, (τ − 1)·r) for r = u − w. The fit has a share τ of the data below it.
#[derive(Debug, Clone, Copy)]
pub struct Quantile(f64);

impl Quantile {
    /// For 0 < τ < 1.
    pub fn new(tau: f64) -> Result<Self, Error> {
        let refusal = || Error::invalid("loss", format!("a quantile must lie between 0 and 1, but is {tau}"));
        (0.0 < tau && tau < 1.0).then_some(Self(tau)).ok_or_else(refusal)
    }
}

impl Loss for Quantile {
    fn value(&self, w: f64, u: f64) -> f64 {
        self.slope(w, u) * (w - u)
    }

    fn slope(&self, w: f64, u: f64) -> f64 {
        if w < u { -self.0 } else { 1.0 - self.0 }
    }
}

/// ½r² for r = u − w up to δ, and δ·(|r| − δ/2) beyond: for Gaussian noise with outliers.
#[derive(Debug, Clone, Copy)]
pub struct Huber(f64);

impl Huber {
    /// For δ > 0, in the units of the data.
    pub fn new(delta: f64) -> Result<Self, Error> {
        let refusal =
            || Error::invalid("loss", format!("Huber's δ must be finite and positive, but is {delta}"));
        (delta > 0.0 && delta.is_finite()).then_some(Self(delta)).ok_or_else(refusal)
    }
}

impl Loss for Huber {
    fn value(&self, w: f64, u: f64) -> f64 {
        let slope = self.slope(w, u);
        slope * (w - u - 0.5 * slope)
    }

    fn slope(&self, w: f64, u: f64) -> f64 {
        let capped = if w - u < self.0 { w - u } else { self.0 };
        if capped > -self.0 { capped } else { -self.0 }
    }

    fn squared_within(&self) -> f64 {
        self.0
    }

    /// Newton's steps from the middle of the range, until one is only rounding.
    fn level(&self, data: &[f64], weights: &[f64], tilt: f64, (low, high): (f64, f64)) -> f64 {
        let mut level = low.midpoint(high);
        for _ in 0..NEWTON_STEPS {
            let (mut total, mut mass) = (Total::from(tilt), 0.0);
            for (&u, &m) in data.iter().zip(weights) {
                let slope = self.slope(level, u);
                total += m * slope;
                mass += if slope.abs() < self.0 { m } else { 0.0 };
            }
            let step = total.get() / mass;
            if !(step.is_finite() && mass.is_normal()) {
                break;
            }
            level -= step;
            if step.abs() <= f64::EPSILON * level.abs() && step.abs() < SHORT_STEP * self.0 {
                return level.max(low).min(high);
            }
        }
        level::least_root((|w, u| self.slope(w, u), &[self.0, -self.0]), data, weights, tilt, (low, high))
    }
}

/// w − u·ln w, for counts u ≥ 0.
#[derive(Debug, Clone, Copy)]
pub struct Poisson;

impl Loss for Poisson {
    fn value(&self, w: f64, u: f64) -> f64 {
        if u == 0.0 { w } else { w - u * w.ln() }
    }

    fn slope(&self, w: f64, u: f64) -> f64 {
        if u == 0.0 { 1.0 } else { (w - u) / w }
    }

    fn least(&self) -> f64 {
        0.0
    }

    fn is_least_at_mean(&self) -> bool {
        true
    }

    fn level(&self, data: &[f64], weights: &[f64], tilt: f64, (low, high): (f64, f64)) -> f64 {
        let counts: Total = data.iter().zip(weights).map(|(u, m)| m * u).collect();
        let exposure: Total = weights.iter().copied().chain([tilt]).collect();
        if !(counts.get().is_finite() && exposure.get().is_finite()) {
            // Lighter weights have the same level, and leave room for the forces to be added up.
            const LIGHTER: f64 = 1.0 / (1_u128 << 64) as f64;
            let weights: Vec<f64> = weights.iter().map(|m| (LIGHTER * m).max(0.0_f64.next_up())).collect();
            return level::least_root(
                (|w, u| self.slope(w, u), &[]),
                data,
                &weights,
                LIGHTER * tilt,
                (low, high),
            );
        }
        match exposure.get() {
            exposure if exposure < 0.0 || (exposure == 0.0 && counts.get() > 0.0) => high,
            // The NaN of 0/0 gives the lower end.
            _ => counts.over(exposure).max(low).min(high),
        }
    }
}
