//! Arithmetic without rounding. Every `f64` is an integer times a power of two, and so are sums and products.

use std::cmp::Ordering;
use std::fmt;
use std::iter::Sum;
use std::ops::{Add, Mul, Neg, Sub};

use dashu_int::IBig;
use dashu_int::ops::{Abs, BitTest};

/// The bits kept of a quotient, which is the one inexact result.
const QUOTIENT: usize = 200;

#[derive(Clone, Default)]
pub struct Exact {
    mantissa: IBig,
    exponent: isize,
}

/// A finite `f64`.
pub fn exact(number: f64) -> Exact {
    assert!(number.is_finite(), "{number} is not a fraction");
    let (field, fraction) = ((number.to_bits() >> 52 & 0x7ff) as isize, number.to_bits() & ((1 << 52) - 1));
    let whole = if field == 0 { fraction } else { fraction | 1 << 52 };
    let zeros = whole.trailing_zeros().min(63);
    let mantissa = IBig::from((whole >> zeros) as i64 * number.signum() as i64);
    Exact { mantissa, exponent: field.max(1) - 1075 + zeros as isize }
}

impl Exact {
    pub fn abs(&self) -> Self {
        Self { mantissa: (&self.mantissa).abs(), ..*self }
    }

    pub fn is_zero(&self) -> bool {
        self.mantissa.is_zero()
    }

    /// The quotient, to far more digits than a check looks at.
    pub fn over(&self, divisor: &Self) -> Self {
        let shift = QUOTIENT + divisor.mantissa.bit_len();
        let mantissa = (&self.mantissa << shift) / &divisor.mantissa;
        Self { mantissa, exponent: self.exponent - divisor.exponent - shift as isize }
    }

    /// The nearest `f64`, give or take one.
    pub fn rounded(&self) -> f64 {
        let shift = self.mantissa.bit_len().saturating_sub(64);
        let exponent = (self.exponent + shift as isize).clamp(-2000, 2000) as i32;
        (&self.mantissa >> shift).to_f64().value()
            * 2_f64.powi(exponent / 2)
            * 2_f64.powi(exponent - exponent / 2)
    }

    /// Applies `join` to the two mantissas at a common exponent.
    fn aligned<T>(&self, other: &Self, join: impl Fn(&IBig, &IBig) -> T) -> (T, isize) {
        let apart = self.exponent.abs_diff(other.exponent);
        if other.is_zero() || apart == 0 {
            (join(&self.mantissa, &other.mantissa), self.exponent)
        } else if self.is_zero() || self.exponent > other.exponent {
            (join(&(&self.mantissa << apart), &other.mantissa), other.exponent)
        } else {
            (join(&self.mantissa, &(&other.mantissa << apart)), self.exponent)
        }
    }
}

/// Implements an operator for values and references alike.
macro_rules! operator {
    ($name:ident, $method:ident, |$a:ident, $b:ident| $parts:expr) => {
        impl<T: std::borrow::Borrow<Exact>> $name<T> for &Exact {
            type Output = Exact;

            fn $method(self, other: T) -> Exact {
                let ($a, $b) = (self, other.borrow());
                let (mantissa, exponent) = $parts;
                Exact { mantissa, exponent }
            }
        }

        impl<T: std::borrow::Borrow<Exact>> $name<T> for Exact {
            type Output = Exact;

            fn $method(self, other: T) -> Exact {
                (&self).$method(other)
            }
        }
    };
}

operator!(Add, add, |a, b| a.aligned(b, |a, b| a + b));
operator!(Sub, sub, |a, b| a.aligned(b, |a, b| a - b));
operator!(Mul, mul, |a, b| (&a.mantissa * &b.mantissa, a.exponent + b.exponent));

impl Neg for Exact {
    type Output = Self;

    fn neg(self) -> Self {
        Self { mantissa: -self.mantissa, ..self }
    }
}

impl<T: std::borrow::Borrow<Self>> Sum<T> for Exact {
    fn sum<I: Iterator<Item = T>>(terms: I) -> Self {
        terms.fold(Self::default(), |sum, term| sum + term)
    }
}

impl Ord for Exact {
    fn cmp(&self, other: &Self) -> Ordering {
        self.aligned(other, IBig::cmp).0
    }
}

impl PartialOrd for Exact {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Exact {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Exact {}

impl fmt::Debug for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rounded().fmt(f)
    }
}

#[test]
fn nothing_is_lost_across_the_whole_range() {
    for number in [5e-324, -0.1, 0.0, f64::MAX] {
        assert_eq!((exact(1e300) + exact(number) - exact(1e300)).rounded(), number);
        assert_eq!((exact(number) * exact(-3e200)).over(&exact(-3e200)), exact(number));
    }
    assert!(exact(0.1) + exact(0.2) < exact(0.1 + 0.2));
}
