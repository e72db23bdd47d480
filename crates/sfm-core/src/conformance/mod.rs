//! Tests an oracle against brute force over all subsets.
//!
//! Every method is compared with what [`SetFunction::value`] implies. The questions are the same on each
//! run, start with the simplest, and are full of ties. F may be +∞ on some sets.

mod function;
mod oracle;
mod probe;
mod table;

use crate::{Oracle, SetFunction};
pub use probe::{check_gains, probe};
use table::Table;

/// The most elements that a checked function may have.
pub const MAX_SIZE: usize = 12;

/// A question that a function answered wrongly.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{property}: {example}")]
#[non_exhaustive]
pub struct Counterexample {
    /// The method at fault, or `"submodularity"`.
    pub property: &'static str,
    /// The input, the answer, and what was expected.
    pub example: String,
}

/// Reads as a sentence, since `unwrap` prints this form.
impl std::fmt::Debug for Counterexample {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

/// Checks everything in [`check_function`], then `minimize`, `check_blocks` and `project`. One oracle gets
/// all the questions in turn, so stale state shows too.
///
/// ```
/// use sfm_core::{Error, Oracle, SetFunction, conformance};
///
/// /// The cut of one edge, with a minimizer that forgets the edge.
/// struct Edge;
/// impl SetFunction for Edge {
///     fn size(&self) -> usize { 2 }
///     fn value(&self, set: &[bool]) -> f64 { f64::from(set[0] != set[1]) }
/// }
/// impl Oracle for Edge {
///     fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
///         set.copy_from_slice(&[s[0] > 0.0, s[1] > 0.0]);
///         Ok(())
///     }
/// }
/// assert_eq!(conformance::check(&mut Edge).unwrap_err().property, "minimize");
/// ```
pub fn check(oracle: &mut (impl Oracle + ?Sized)) -> Result<(), Counterexample> {
    let mut table = Table::new(&oracle)?;
    function::check(&oracle, &mut table)?;
    oracle::check(&mut &mut *oracle, &mut table)
}

/// Checks that F(∅) = 0, that F is submodular, and every other method of [`SetFunction`].
///
/// ```
/// struct Square;
/// impl sfm_core::SetFunction for Square {
///     fn size(&self) -> usize { 3 }
///     fn value(&self, set: &[bool]) -> f64 { set.iter().map(|&x| f64::from(x)).sum::<f64>().powi(2) }
/// }
/// assert_eq!(
///     sfm_core::conformance::check_function(&Square).unwrap_err().to_string(),
///     "submodularity: F({0}) + F({1}) = 2 is less than F({0, 1}) + F({}) = 4",
/// );
/// ```
pub fn check_function(function: &(impl SetFunction + ?Sized)) -> Result<(), Counterexample> {
    function::check(&function, &mut Table::new(&function)?)
}

/// Returns a counter-example unless the condition holds.
macro_rules! require {
    ($condition:expr, $property:expr, $($example:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::conformance::Counterexample { property: $property, example: format!($($example)+) });
        }
    };
}
use require;
