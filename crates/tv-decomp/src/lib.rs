//! TV denoising and SFM for a sum F = F₁ + … + Fᵣ, from an SFM oracle for each summand (§4 of Kumar
//! and Bach).
//!
//! The dual of the TV problem looks for sⱼ ∈ λ·B(Fⱼ) whose sum is nearest to m·u. AP, AAR and DAP
//! approach it by projecting onto one polytope at a time, with [`tv_active`]. ACTIVE searches over one
//! ordered partition for each summand, and ends exactly. SGD-P is a baseline for SFM. Whichever
//! [`Method`] runs and whenever it stops, the result comes with a true gap.
//!
//! ```
//! use sfm_chain::Chains;
//! use sfm_core::{Control, Signal, Status};
//! use tv_decomp::{Method, Settings, Solver, Summand};
//!
//! // A 2 × 2 picture as rows + columns: the rows one part each, the columns as a whole.
//! let summands = || {
//!     let mut rows = Summand::new(4);
//!     rows.push(vec![0, 1], Chains::new(&[2], 0)?)?;
//!     rows.push(vec![2, 3], Chains::new(&[2], 0)?)?;
//!     Ok::<_, sfm_core::Error>(vec![rows, Summand::whole(Chains::new(&[2, 2], 0)?)])
//! };
//! let mut solver = Solver::new(summands()?, Settings::default())?;
//! let solution = solver.denoise(Signal::new(&[20.0, 0.0, 0.0, 0.0])?, 3.0, Control::default())?;
//! assert_eq!((solution.values, solution.report.status), (vec![14.0, 2.0, 2.0, 2.0], Status::Optimal));
//!
//! let mut settings = Settings::default();
//! settings.method = Method::Aar;
//! let cut = Solver::new(summands()?, settings)?.minimize(&[5.0, 1.0, -4.0, -4.0], 1.0, None, Control::default())?;
//! assert_eq!((cut.mask, cut.report.objective), (vec![true, true, false, false], -4.0));
//! # Ok::<(), sfm_core::Error>(())
//! ```

mod active;
mod projections;
mod record;
mod sets;
mod settings;
mod solver;
mod subgradient;
mod summand;
mod vectors;

pub use active::Round;
pub use settings::{Inner, Method, Settings};
pub use sfm_core;
pub use solver::Solver;
pub use summand::Summand;

/// Runs the code in the README.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
