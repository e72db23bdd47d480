//! Signed integers of several widths, up to one that holds every double at once.

use std::cmp::Ordering;
use std::ops::{Add, Sub};

pub(super) trait Integer:
    Copy + Ord + Default + Add<Output = Self> + Sub<Output = Self> + Send + Sync
{
    /// Its width, less the sign.
    const BITS: i32;

    /// `digits`·2^`shift`, which must fit.
    fn shifted(digits: u64, shift: u32) -> Self;
    /// A number that is not negative, as the nearest double times a power of two.
    fn rounded(self) -> (f64, i32);
}

macro_rules! integer {
    ($($native:ty),*) => {$(
        impl Integer for $native {
            const BITS: i32 = <$native>::BITS as i32 - 1;

            #[inline(always)]
            fn shifted(digits: u64, shift: u32) -> Self {
                (digits as Self) << shift
            }
            #[inline(always)]
            fn rounded(self) -> (f64, i32) {
                (self as f64, 0)
            }
        }
    )*};
}
integer!(i64, i128);

/// `N` words in two's complement, the least first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Wide<const N: usize>([u64; N]);

impl<const N: usize> Integer for Wide<N> {
    const BITS: i32 = 64 * N as i32 - 1;

    fn shifted(digits: u64, shift: u32) -> Self {
        let (mut words, first, both) = ([0; N], shift as usize / 64, u128::from(digits) << (shift % 64));
        words[first..]
            .iter_mut()
            .zip([both as u64, (both >> 64) as u64])
            .for_each(|(word, part)| *word = part);
        Self(words)
    }

    fn rounded(self) -> (f64, i32) {
        let top = self.0.iter().rposition(|&word| word != 0).unwrap_or(0).max(1);
        // The last bit stands for all that lie below it, so that a tie is only what truly is one.
        let has_rest = self.0[..top - 1].iter().any(|&word| word != 0);
        let both = u128::from(self.0[top]) << 64 | u128::from(self.0[top - 1]) | u128::from(has_rest);
        (both as f64, 64 * (top as i32 - 1))
    }
}

impl<const N: usize> Default for Wide<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> Add for Wide<N> {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        let mut carry = false;
        self.0
            .iter_mut()
            .zip(other.0)
            .for_each(|(word, other)| (*word, carry) = word.carrying_add(other, carry));
        self
    }
}

impl<const N: usize> Sub for Wide<N> {
    type Output = Self;

    fn sub(mut self, other: Self) -> Self {
        let mut borrow = false;
        self.0
            .iter_mut()
            .zip(other.0)
            .for_each(|(word, other)| (*word, borrow) = word.borrowing_sub(other, borrow));
        self
    }
}

impl<const N: usize> Ord for Wide<N> {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_top = (self.0[N - 1] as i64).cmp(&(other.0[N - 1] as i64));
        by_top.then_with(|| self.0.iter().rev().cmp(other.0.iter().rev()))
    }
}

impl<const N: usize> PartialOrd for Wide<N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
