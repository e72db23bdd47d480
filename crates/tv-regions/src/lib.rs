#![doc = include_str!("../README.md")]
//!
//! # Method
//!
//! The dual has a flow on each edge, and a *force* on each element; a region's forces lie in the base
//! polytope of its concave function. Each step is a module:
//!
//! 1. `tv-cut` guesses the flows by sweeping the edges. Between its sweeps, `start` moves the regions' forces.
//! 2. `finish` holds the full edges and the regions' rankings fixed, which parts the problem into blocks.
//!    It solves each by divide and conquer, and merges those whose values contradict what was held fixed.
//! 3. `check` is the minimization inside that (§3.3). It bounds each concave function from below by a few
//!    extra nodes, takes a minimum cut, and tightens the bounds that the cut shows to be loose.
//! 4. `certificate` gathers the evidence for the verdict from the result and the dual alone.
//!
//! For SFM, `bracket` decides most elements by plain minimum cuts, and steps 3 and 4 take the rest.
//! Work runs in the caller's rayon pool.

mod bracket;
mod certificate;
mod check;
mod denoise;
mod edges;
mod finish;
mod minimize;
mod problem;
mod profile;
mod start;
mod warm_start;

pub use denoise::denoise;
pub use edges::Edges;
pub use minimize::minimize;
pub use sfm_concave;
pub use sfm_core;
pub use sfm_maxflow;
pub use warm_start::WarmStart;
