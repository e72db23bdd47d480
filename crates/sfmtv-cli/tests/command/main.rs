//! Runs the built command as a user would.

mod answers;
#[cfg(feature = "mpi")]
mod cluster;
mod cut;
mod denoise;
#[cfg(unix)]
mod edges;
mod manual;
mod plots;
mod process;
mod reading;
mod refusals;
mod sandbox;
mod segment;
mod tables;
