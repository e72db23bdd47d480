#![doc = include_str!("../README.md")]
//!
//! # Method
//!
//! Two adjacent blocks whose means are out of order have the same value in the solution, so they can be
//! pooled, and in any order. On noisy data the usual stack mispredicts a branch at nearly every item.
//! So two steps without such branches come first. A coarse fit on groups of items shows long stretches
//! in which no block can end, and each becomes one item. The rest goes through passes that pool every
//! falling run, for as long as a pass shrinks it by a fixed share. Every step takes O(n).

mod certificate;
mod error;
mod runs;
mod screen;
mod workspace;

pub use error::Error;
pub use workspace::{Block, Workspace};

/// The order asked of the fit. Both allow equal values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Direction {
    /// w₀ ≤ w₁ ≤ …
    #[default]
    Increasing,
    /// w₀ ≥ w₁ ≥ …
    Decreasing,
}

impl Direction {
    /// The factor that turns a problem in this direction into an increasing one, and back.
    fn sign(self) -> f64 {
        match self {
            Self::Increasing => 1.0,
            Self::Decreasing => -1.0,
        }
    }
}

/// A monotone fit and its certificate.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The vector w.
    pub values: Vec<f64>,
    /// ½ Σ mᵢ(wᵢ − uᵢ)².
    pub objective: f64,
    /// A bound on objective − optimum, from multipliers of the order constraints that were checked
    /// against the data. Only rounding keeps it from zero.
    pub gap: f64,
}

/// Fits `values`, whose `weights` default to 1. [`Workspace::fit`] says what zero weights do.
///
/// ```
/// let fit = pava::isotonic(&[1.0, 5.0, 0.0], Some(&[3.0, 1.0, 1.0]), pava::Direction::Decreasing)?;
/// assert_eq!(fit.values, [2.0, 2.0, 0.0]);
/// # Ok::<(), pava::Error>(())
/// ```
pub fn isotonic(values: &[f64], weights: Option<&[f64]>, direction: Direction) -> Result<Fit, Error> {
    let mut workspace = Workspace::default();
    let blocks = workspace.fit(values, weights, direction)?;
    Ok(match weights {
        Some(weights) => certificate::expand(blocks, values, |i| weights[i], direction),
        None => certificate::expand(blocks, values, |_| 1.0, direction),
    })
}
