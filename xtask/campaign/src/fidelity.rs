//! What a fit pays for each element by itself, stated without the library.

use crate::exact::{Exact, exact};

/// The cost of an element of mass 1: its loss and l1·|w|, within bounds.
#[derive(Debug, Clone, Copy)]
pub struct Fidelity {
    pub l1: f64,
    pub bounds: [f64; 2],
}

impl Fidelity {
    pub const SQUARES: Self = Self { l1: 0.0, bounds: [f64::NEG_INFINITY, f64::INFINITY] };

    pub fn cost(&self, u: f64, w: &Exact) -> Exact {
        let residual = exact(u) - w;
        exact(0.5) * &residual * &residual + exact(self.l1) * w.abs()
    }

    /// The cost's slopes just below `w` and just above it, but for the bounds.
    pub fn slopes(&self, u: f64, w: f64) -> [Exact; 2] {
        [w > 0.0, w >= 0.0].map(|rises| exact(w) - exact(u) + exact(if rises { self.l1 } else { -self.l1 }))
    }

    /// The size of the numbers that those slopes are made of.
    pub fn size(&self, u: f64, w: f64) -> Exact {
        [u.abs(), w.abs(), self.l1, f64::MIN_POSITIVE].map(exact).iter().sum()
    }

    /// The solution, given the one for the squares alone.
    pub fn shrink(&self, w: &Exact) -> Exact {
        let [lo, hi] = self.bounds.map(|bound| exact(bound.clamp(f64::MIN, f64::MAX)));
        (w - w.clone().clamp(exact(-self.l1), exact(self.l1))).clamp(lo, hi)
    }
}
