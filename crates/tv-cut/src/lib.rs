//! The tuned path for cut functions: exact TV denoising and minimum cuts on grids and graphs.
//!
//! The dual of both problems is a flow on each edge, within the edge's capacity. A solve has three steps,
//! each a module:
//!
//! 1. `start` guesses the flows by over-relaxed coordinate descent in single precision, vectorized and
//!    threaded.
//! 2. `finish` makes them exact with the paper's steps: blocks with a closed-form value (§3.2), a check
//!    by maximum flow (§3.3), splits and merges.
//! 3. `certificate` computes the objective and the duality gap from the result and the flows alone.
//!
//! [`steps`] offers them one by one, and [`term`] adds a further term to each.
//!
//! Work runs in the caller's rayon pool. The answer does not depend on the number of threads.

mod certificate;
mod denoise;
mod finish;
mod flows;
mod hypergraph;
mod minimize;
mod parallel;
mod queue;
mod start;
pub mod steps;
pub mod term;

pub use denoise::denoise;
pub use flows::WarmStart;
pub use hypergraph::{denoise_hypergraph, minimize_hypergraph};
pub use minimize::minimize;
pub use sfm_core;
pub use sfm_maxflow;

/// Runs the code in the README.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
