//! Exact TV denoising and minimum cuts on a grid that is spread over several ranks.
//!
//! A *slice* is the elements with one index along the grid's first axis, and a [`Slab`] is the consecutive slices
//! that one rank owns. A rank also keeps *ghosts*: copies of its neighbours' nearest slices. A *border* is the
//! edges between two slabs, and both ranks keep their flows. A solve takes the three steps of `tv-cut`, with its code:
//!
//! 1. `start` runs the first-order start, and copies the ghosts from the neighbours every few steps.
//! 2. `finish` solves each slab exactly with the border flows held fixed. It then corrects those by solving small
//!    graphs that cross the borders, each on one rank, until no edge is contradicted.
//! 3. Each rank gathers the evidence for its slab, and the verdict is on the sum.
//!
//! Ranks talk through a [`Team`]: `World` for MPI, with the feature `mpi`, or [`Threads`]. Every function
//! that takes a [`Crew`] or a [`Slab`] is collective: all its ranks call it, with the same settings, and
//! all get the same report or the same error. Within a rank, work runs in the caller's rayon pool.

mod denoise;
mod finish;
mod minimize;
mod part;
mod problem;
mod settings;
mod slab;
mod start;
mod team;

pub use denoise::denoise;
pub use minimize::minimize;
pub use problem::Problem;
pub use settings::{Checkpoint, Settings, Stage};
pub use slab::Slab;
#[cfg(feature = "mpi")]
pub use team::World;
pub use team::{Crew, Team, Threads};
pub use {sfm_core, sfm_maxflow};

/// Runs the code in the README.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
