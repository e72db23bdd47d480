#![doc = include_str!("../README.md")]
//!
//! # Method
//!
//! The dual has a flow on each edge, and a *force* on each element; a region's forces lie in the base
//! polytope of its concave function. `tv-cut` runs the solve, and `term` answers for the regions in each of its steps:
//!
//! 1. Between the sweeps over the edges, `start` moves the forces.
//! 2. A `ranking` of each region's members ties some of them into blocks, as unsaturated edges do.
//! 3. `check` minimizes within a block (§3.3). It bounds each concave function from below by a few extra nodes,
//!    takes a minimum cut, and tightens the bounds that the cut shows to be loose.
//! 4. `certificate` has the regions' part of the evidence.
//!
//! For SFM, `bracket` decides most elements by plain minimum cuts, and steps 3 and 4 take the rest.
//! Work runs in the caller's rayon pool.

mod bracket;
mod certificate;
mod check;
mod denoise;
mod edges;
mod minimize;
mod problem;
mod profile;
mod ranking;
mod start;
mod term;
mod warm_start;

pub use denoise::denoise;
pub use edges::Edges;
pub use minimize::minimize;
pub use sfm_concave;
pub use sfm_core;
pub use sfm_maxflow;
pub use warm_start::WarmStart;
