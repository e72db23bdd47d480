//! What a fit pays for each element by itself, stated without the library.

use crate::draw::Draw;
use crate::exact::{Exact, exact};
use crate::judge::ROUNDING;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Loss {
    Squared,
    Absolute,
    Quantile(f64),
    Huber(f64),
    Poisson,
}

impl Loss {
    /// One other than the squares.
    pub fn draw(draw: &mut Draw) -> Self {
        let (tau, delta) =
            (draw.pick(&[0.25, 0.5, 0.9]), draw.units()[0] * draw.pick(&[0.5, 1.0, 3.0, 100.0]));
        draw.pick(&[Self::Absolute, Self::Quantile(tau), Self::Huber(delta), Self::Poisson])
    }

    /// The library's name for it.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase().replace('(', ":").replace(')', "")
    }

    /// The unit of its slopes, for values in this `unit`.
    pub fn slope_unit(self, unit: f64) -> f64 {
        if matches!(self, Self::Squared | Self::Huber(_)) { unit } else { 1.0 }
    }

    /// The slope at `w`, which is to the right at a corner.
    fn slope(self, u: f64, w: &Exact) -> Exact {
        let (miss, is_above) = (w - exact(u), *w >= exact(u));
        match self {
            Self::Squared => miss,
            Self::Absolute => exact(if is_above { 1.0 } else { -1.0 }),
            Self::Quantile(tau) => exact(is_above.into()) - exact(tau),
            Self::Huber(delta) => miss.clamp(exact(-delta), exact(delta)),
            Self::Poisson if *w > exact(0.0) => miss.over(w),
            // This stands for −∞.
            Self::Poisson => -exact(f64::MAX) * exact(f64::MAX) * exact(f64::MAX),
        }
    }
}

/// The cost of an element of mass 1: its loss and l1·|w|, within bounds.
#[derive(Debug, Clone, Copy)]
pub struct Fidelity {
    pub loss: Loss,
    pub l1: f64,
    pub bounds: [f64; 2],
}

impl Fidelity {
    pub const SQUARES: Self =
        Self { loss: Loss::Squared, l1: 0.0, bounds: [f64::NEG_INFINITY, f64::INFINITY] };

    /// The parts of the cost. Only a logarithm is rounded.
    pub fn costs(&self, u: f64, w: &Exact) -> [Exact; 2] {
        let (miss, shrinkage) = (w - exact(u), exact(self.l1) * w.abs());
        match self.loss {
            Loss::Poisson => [w + shrinkage, exact(-u) * exact(w.rounded().max(5e-324).ln())],
            Loss::Absolute | Loss::Quantile(_) => [self.loss.slope(u, w) * miss, shrinkage],
            Loss::Squared | Loss::Huber(_) => {
                let slope = self.loss.slope(u, w);
                [(miss - exact(0.5) * &slope) * slope, shrinkage]
            }
        }
    }

    /// The cost's slopes a few roundings below `w` and above it, but for the bounds.
    pub fn slopes(&self, u: f64, w: f64) -> [Exact; 2] {
        [-1.0, 1.0].map(|side| {
            let w = exact(w) + exact(side * ROUNDING * (w.abs() + f64::MIN_POSITIVE));
            self.loss.slope(u, &w) + exact(if w > exact(0.0) { self.l1 } else { -self.l1 })
        })
    }

    /// The size of the numbers that those slopes are made of.
    pub fn size(&self, u: f64, w: f64) -> Exact {
        let is_squared = match self.loss {
            Loss::Huber(delta) => (u - w).abs() <= delta,
            loss => loss == Loss::Squared,
        };
        let parts =
            if is_squared { [u.abs(), w.abs()] } else { [f64::from(self.loss == Loss::Poisson), 0.0] };
        parts.into_iter().chain([self.l1, f64::MIN_POSITIVE]).map(exact).sum()
    }

    /// The solution, given the one for the squares alone.
    pub fn shrink(&self, w: &Exact) -> Exact {
        let [lo, hi] = self.bounds.map(|bound| exact(bound.clamp(f64::MIN, f64::MAX)));
        (w - w.clone().clamp(exact(-self.l1), exact(self.l1))).clamp(lo, hi)
    }
}
