//! The numbers that flows are counted in, and cells that hold them.

use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU32, AtomicU64, Ordering::Relaxed};

use sfm_core::ROUNDING;

/// A value that threads can reach through a shared reference.
///
/// Threads write to disjoint pieces, so nothing needs ordering: relaxed atomics compile to plain loads
/// and stores, and let the compiler accept a disjointness that it cannot see.
pub trait Shared<T>: Default + Send + Sync {
    /// Reads the value.
    fn get(&self) -> T;
    /// Replaces the value.
    fn set(&self, value: T);
}

macro_rules! share_as_u32 {
    ($($cell:ty),*) => {$(
        impl Shared<u32> for $cell {
            #[inline(always)]
            fn get(&self) -> u32 {
                self.load(Relaxed).into()
            }
            #[inline(always)]
            fn set(&self, value: u32) {
                self.store(value as _, Relaxed);
            }
        }
    )*};
}
share_as_u32!(AtomicU8, AtomicU16, AtomicU32);

impl Shared<f64> for AtomicU64 {
    #[inline(always)]
    fn get(&self) -> f64 {
        f64::from_bits(self.load(Relaxed))
    }
    #[inline(always)]
    fn set(&self, value: f64) {
        self.store(value.to_bits(), Relaxed);
    }
}

/// Arithmetic on flows and capacities.
pub trait Amount: Copy {
    /// The capacity of an arc of this weight. An infinite weight stays infinite at any scale.
    fn scaled(self, scale: Self) -> Self;
    /// `-self` if `negate`, without a branch.
    fn negated_if(self, negate: bool) -> Self;
    /// The rounding error to expect in a short sum of this size.
    fn noise(self) -> Self;
}

impl Amount for f64 {
    #[inline(always)]
    fn scaled(self, scale: Self) -> Self {
        let product = self * scale;
        // False for the NaN of 0·∞.
        if product < f64::INFINITY { product } else { f64::INFINITY }
    }
    #[inline(always)]
    fn negated_if(self, negate: bool) -> Self {
        f64::from_bits(self.to_bits() ^ u64::from(negate) << 63)
    }
    #[inline(always)]
    fn noise(self) -> Self {
        // A few of these must still be rounding to the verdict.
        ROUNDING / 4.0 * self.abs()
    }
}
