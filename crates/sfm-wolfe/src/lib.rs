#![doc = include_str!("../README.md")]
//!
//! # Method
//!
//! The solution of the TV problem is w = u − s/m, where s is the point of λ·B(F) nearest to m·u, and its
//! level sets solve SFM (§2). Wolfe's algorithm keeps s as the nearest point in the hull of a few
//! vertices, the *corral*. Each round adds the vertex that the greedy algorithm finds for the order of w,
//! and drops those no longer needed. The distance falls strictly, so no corral comes back.
//!
//! The same vertex gives F on every prefix of that order. The best prefix is the round's set, and an
//! isotonic regression (§3.2) gives the best vector in that order, with exact ties.
//!
//! A minimization first settles the elements whose data outweigh their marginal bounds, and searches among
//! the rest. The gap settles more as it falls, which tightens the bounds of the others in turn.

mod chained;
mod corral;
mod denoise;
mod from_fn;
mod minimize;
mod oracle;
mod part;
mod search;

pub use chained::Chained;
pub use denoise::denoise;
pub use from_fn::FromFn;
pub use minimize::minimize;
pub use oracle::MinNorm;
pub use sfm_core;

/// Runs the code in the repository's guide.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/writing-an-oracle.md")]
struct WritingAnOracle;
