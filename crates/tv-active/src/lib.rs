//! Algorithm 1 of Kumar and Bach: exact TV denoising and submodular minimization from any SFM oracle.
//!
//! [`denoise`] minimizes ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w) by a local search over ordered partitions. A round
//!
//! 1. finds the best w that is compatible with the partition, merging blocks where needed (§3.2);
//! 2. asks the oracle whether s = m(u − w) lies in λ·B(F), only for blocks that have changed (§3.3);
//! 3. splits the blocks that fail, and splits every block into its independent pieces.
//!
//! Each round lowers the objective and there are finitely many partitions, so the search ends, and the
//! last check is the certificate. Beside the oracle's work a round takes O(n + b log b) time for b
//! blocks, and memory is O(n). [`minimize`] thresholds w at zero.
//!
//! ```
//! use sfm_core::{Control, Error, Oracle, SetFunction, Side, Signal, Status};
//! use tv_active::WarmStart;
//!
//! /// The cut of one edge, whose Lovász extension is |w₀ − w₁|.
//! struct Edge;
//! impl SetFunction for Edge {
//!     fn size(&self) -> usize { 2 }
//!     fn value(&self, set: &[bool]) -> f64 { f64::from(set[0] != set[1]) }
//! }
//! impl Oracle for Edge {
//!     fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
//!         let costs = [0.0, 1.0 - s[0], 1.0 - s[1], -s[0] - s[1]];
//!         let best = (0..4).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap();
//!         set.copy_from_slice(&[best & 1 != 0, best & 2 != 0]);
//!         Ok(())
//!     }
//! }
//!
//! // A path over λ: each solve starts from the partition of the one before.
//! let (signal, mut state) = (Signal::new(&[0.0, 10.0])?, WarmStart::default());
//! for (lambda, expected) in [(9.0, [5.0, 5.0]), (2.0, [2.0, 8.0]), (1.0, [1.0, 9.0])] {
//!     let solution = tv_active::denoise(&mut Edge, signal, lambda, &mut state, Control::default())?;
//!     assert_eq!((solution.values, solution.report.status), (expected.to_vec(), Status::Optimal));
//! }
//!
//! // {1} and {0, 1} tie at −4.
//! for (side, expected) in [(Side::Smallest, [false, true]), (Side::Largest, [true, true])] {
//!     let cut = tv_active::minimize(&mut Edge, &[-1.0, 5.0], 1.0, side, &mut state, Control::default())?;
//!     assert_eq!((cut.mask, cut.report.objective), (expected.to_vec(), -4.0));
//! }
//!
//! // Many projections, with no allocation after the first.
//! let (mut workspace, mut w) = (tv_active::Workspace::default(), [0.0; 2]);
//! let mut partition = sfm_core::OrderedPartition::trivial(2);
//! workspace.project(&mut Edge, signal, 3.0, &mut partition, Control::default(), &mut w)?;
//! assert_eq!((w, partition.block(0)), ([3.0, 7.0], &[1][..]));
//! # Ok::<(), Error>(())
//! ```
//!
//! # Rounding
//!
//! A split counts only if it is worth more than [`ROUNDING`](sfm_core::ROUNDING) times the magnitudes in
//! its lesser half, so the blocks do not depend on the data's units. Smaller violations go into the gap.
//!
//! An oracle that checks block by block gives exact results however far apart the numbers lie. One that only
//! minimizes over all elements is as coarse as the largest of them: where that could hide something from the
//! least, the result is not called optimal, and its gap includes the coarseness.

mod base;
mod block;
mod certificate;
mod denoise;
mod isotonic;
mod minimize;
mod search;
mod split;
mod warm_start;

pub use denoise::denoise;
pub use minimize::minimize;
pub use sfm_core;
pub use warm_start::{WarmStart, Workspace};

/// Runs the code in the README.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
