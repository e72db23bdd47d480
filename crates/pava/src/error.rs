use std::fmt;

/// Why a problem was refused.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// There is not one weight for each value.
    Length {
        /// The number of values.
        expected: usize,
        /// The number of weights.
        found: usize,
    },
    /// A value or sum is NaN or infinite.
    Value {
        /// The position in the input.
        index: usize,
        /// The value found.
        value: f64,
    },
    /// A weight is negative, NaN or infinite.
    Weight {
        /// The position in the input.
        index: usize,
        /// The weight found.
        value: f64,
    },
    /// The weights or sums of one block add up to more than an `f64` holds.
    Overflow,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Length { expected, found } => {
                write!(f, "weights: expected {expected} values, found {found}")
            }
            Self::Value { index, value } => {
                write!(f, "values: the value at index {index} is {value}, but must be finite")
            }
            Self::Weight { index, value } => {
                write!(
                    f,
                    "weights: the value at index {index} is {value}, but must be finite and not negative"
                )
            }
            Self::Overflow => write!(f, "the total of one block is too large for a 64-bit float"),
        }
    }
}

impl std::error::Error for Error {}

pub(crate) fn check_length(expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Length { expected, found }) }
}

pub(crate) fn check_item(index: usize, value: f64, weight: f64) -> Result<(), Error> {
    if !value.is_finite() {
        Err(Error::Value { index, value })
    } else if !(0.0..f64::INFINITY).contains(&weight) {
        Err(Error::Weight { index, value: weight })
    } else {
        Ok(())
    }
}
