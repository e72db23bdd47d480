//! `--mpi`: `denoise` and `cut` with a slab of a `.npy` array on each rank.
//!
//! Rank 0 speaks for the job. The others print nothing and end with status 0, which leaves the job's status
//! to rank 0 as well.

#[cfg(feature = "mpi")]
mod agree;
#[cfg(feature = "mpi")]
mod checkpoint;
#[cfg(feature = "mpi")]
mod input;
#[cfg(feature = "mpi")]
mod job;
#[cfg(feature = "mpi")]
mod request;
#[cfg(feature = "mpi")]
mod result;

use std::env;

#[cfg(feature = "mpi")]
pub use job::run;

#[cfg(not(feature = "mpi"))]
pub fn run(_: &crate::args::Command) -> anyhow::Result<std::process::ExitCode> {
    if is_follower() {
        return Ok(std::process::ExitCode::SUCCESS);
    }
    anyhow::bail!(
        "--mpi needs a build with the feature `mpi`: install Open MPI and libclang (Debian: libopenmpi-dev \
         openmpi-bin libclang-dev), then run `cargo install --path crates/sfmtv-cli --features mpi`"
    )
}

/// Whether this is a rank other than 0 of an `--mpi` job, as far as can be told before MPI has started.
pub fn is_follower() -> bool {
    let rank = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"].into_iter().find_map(env::var_os);
    rank.is_some_and(|rank| rank != "0") && env::args_os().any(|argument| argument == "--mpi")
}
