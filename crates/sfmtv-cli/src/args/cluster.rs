//! The flags for running on several machines.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, value_parser};

use super::parse;

#[derive(Args)]
#[command(next_help_heading = "Several machines (.npy grids, under mpirun)")]
pub struct ClusterFlags {
    /// Give each MPI rank a slab of the array; needs a build with the feature `mpi`
    #[arg(long)]
    pub mpi: bool,
    /// Save the state in this folder, and resume from it if it holds one
    #[arg(long, value_name = "DIR", requires = "mpi")]
    pub checkpoint: Option<PathBuf>,
    /// The seconds between checkpoints
    #[arg(long, value_name = "S", default_value = "600", requires = "checkpoint", allow_hyphen_values = true, value_parser = parse::seconds)]
    pub checkpoint_every: Duration,
    /// The MiB that a rank may spend on blocks that cross slabs [default: as much as its slab takes, at least 256]
    #[arg(long, value_name = "MIB", requires = "mpi", value_parser = value_parser!(u32))]
    pub block_memory: Option<u32>,
}
