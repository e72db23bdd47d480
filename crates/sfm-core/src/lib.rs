//! The vocabulary that oracles and solvers share.
//!
//! F is a submodular function on V = {0, …, n − 1} with F(∅) = 0, f its Lovász extension and B(F) its
//! base polytope. The solvers minimize one of
//!
//! - **TV:** ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w) over vectors w, where u and m form a [`Signal`];
//! - **SFM:** λ·F(A) − u(A) over sets A.
//!
//! A function implements [`SetFunction`] and [`Oracle`]; a solver obeys a [`Control`] and returns a
//! [`Solution`] or a [`SetSolution`]. This crate knows no solver and no particular function.

pub mod conformance;
mod control;
mod error;
mod forward;
mod function;
pub mod gap;
pub mod loss;
mod minor;
mod oracle;
mod partition;
mod scaled;
mod signal;
mod solution;
mod sum;
pub mod support;
pub mod validate;
pub mod verdict;

pub use control::{Control, Observer, Progress};
pub use error::Error;
pub use function::SetFunction;
pub use loss::Loss;
pub use minor::Minor;
pub use oracle::{BlockCheck, Checked, Oracle};
pub use partition::OrderedPartition;
pub use scaled::Scaled;
pub use signal::Signal;
pub use solution::{Report, SetSolution, Side, Solution, Status};
pub use sum::Sum;

/// The largest ground set: elements are numbered in 32 bits, with a few values kept as markers.
pub const MAX_ELEMENTS: usize = u32::MAX as usize - 15;

/// A sum is taken for zero when it is below this share of the magnitudes that went into it.
///
/// Every threshold is this constant times a quantity in the data's own units, so that scaling a problem
/// does not change its blocks.
pub const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// Runs the code in the README.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
