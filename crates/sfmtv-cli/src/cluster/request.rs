//! What the flags ask of the ranks.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use sfmtv::{Method, Side};

use crate::args::{ChannelAxis, ClusterFlags, ColumnFlags, Command, RunFlags, StructureFlags};

#[derive(Clone, Copy)]
pub enum Task {
    Denoise,
    Cut(Side),
}

pub struct Request<'a> {
    pub task: Task,
    pub input: &'a Path,
    pub lambda: f64,
    /// Empty if not given.
    pub axis_weights: &'a [f64],
    pub run: &'a RunFlags,
    pub cluster: &'a ClusterFlags,
}

impl<'a> Request<'a> {
    /// Refuses the flags that only one machine can serve.
    pub fn of(command: &'a Command) -> Result<Self> {
        match command {
            Command::Denoise(args) => {
                refuse([
                    ("--weights", args.weights.is_some()),
                    ("--loss", args.loss != "squared"),
                    ("--l1", args.l1.is_some()),
                    ("--bounds", args.bounds.is_some()),
                    ("--flows", args.flows.is_some()),
                    ("--constant-lambda", args.constant_lambda),
                ])?;
                ensure!(!args.lambda.is_empty(), "--mpi needs --lambda: choose it on a crop of the array");
                let (input, run, cluster) = (&args.input, &args.run, &args.cluster);
                let axis_weights = grid_weights(&args.structure, &args.columns, run)?;
                Ok(Self {
                    task: Task::Denoise,
                    input,
                    lambda: only(&args.lambda)?,
                    axis_weights,
                    run,
                    cluster,
                })
            }
            Command::Cut(args) => {
                refuse([("--flows", args.flows.is_some())])?;
                let lambda = if args.lambda.is_empty() { 1.0 } else { only(&args.lambda)? };
                let (input, run, cluster) = (&args.input, &args.run, &args.cluster);
                let axis_weights = grid_weights(&args.structure, &args.columns, run)?;
                Ok(Self {
                    task: Task::Cut(args.side.unwrap_or_default()),
                    input,
                    lambda,
                    axis_weights,
                    run,
                    cluster,
                })
            }
            _ => bail!("--mpi is for `denoise` and `cut`"),
        }
    }
}

fn only(lambdas: &[f64]) -> Result<f64> {
    ensure!(lambdas.len() == 1, "--mpi takes one --lambda, not a list");
    Ok(lambdas[0])
}

/// The axis weights, if the flags ask for no more than a plain grid and its result.
fn grid_weights<'a>(
    structure: &'a StructureFlags,
    columns: &ColumnFlags,
    run: &RunFlags,
) -> Result<&'a [f64]> {
    refuse(columns.given().map(|flag| (flag, true)))?;
    refuse([
        ("--neighbours", structure.neighbours.is_some()),
        ("--edge-weights", !structure.edge_weights.is_empty()),
        ("--voxel-spacing", structure.voxel_spacing),
        ("--graph", structure.graph.is_some()),
        ("--hypergraph", structure.hypergraph.is_some()),
        ("--regions", structure.regions.is_some()),
        ("--channel-axis", structure.channel_axis.is_some_and(|axis| axis != ChannelAxis::None)),
        ("--plot", run.plot.is_some()),
        ("--method", run.method != Method::Auto),
    ])?;
    Ok(&structure.axis_weights)
}

fn refuse<'a>(flags: impl IntoIterator<Item = (&'a str, bool)>) -> Result<()> {
    match flags.into_iter().find(|&(_, is_given)| is_given) {
        Some((flag, _)) => {
            bail!("{flag} does not work with --mpi, which solves plain grids with --axis-weights")
        }
        None => Ok(()),
    }
}
