//! Exact TV denoising and minimum cuts on a grid that is spread over several ranks.
//!
//! The grid is cut along its first axis into a [`Slab`] per rank. A flow on a *border* edge, between two
//! slabs, is kept by both. A solve takes the three steps of `tv-cut`, with its code:
//!
//! 1. `start` runs the first-order start, and copies ghost slices between neighbours every few steps.
//! 2. `finish` solves each slab exactly with the border flows held fixed, then corrects those by solving
//!    small graphs that cross the borders, each on one rank, until no edge is contradicted.
//! 3. The certificate is a sum over the ranks.
//!
//! Ranks talk through a [`Team`]: `World` for MPI, with the feature `mpi`, or [`Threads`]. Every function
//! that takes a [`Crew`] or a [`Slab`] is collective: all its ranks call it, with the same settings, and
//! all get the same report or the same error. Within a rank, work runs in the caller's rayon pool.

mod denoise;
mod finish;
mod minimize;
mod part;
mod settings;
mod slab;
mod start;
mod team;

pub use denoise::denoise;
pub use minimize::minimize;
pub use settings::{Checkpoint, Settings, Stage};
pub use sfm_core;
pub use slab::Slab;
#[cfg(feature = "mpi")]
pub use team::World;
pub use team::{Crew, Team, Threads};

/// Runs the code in the README.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
