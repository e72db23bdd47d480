//! What the flags ask of the ranks.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use sfmtv::{Method, Side};

use crate::args::{ChannelAxis, ClusterFlags, ColumnFlags, Command, DenoiseArgs, RunFlags, StructureFlags};

#[derive(Clone, Copy)]
pub enum Task<'a> {
    Denoise(&'a DenoiseArgs),
    Cut(Side),
}

pub struct Request<'a> {
    pub task: Task<'a>,
    pub input: &'a Path,
    pub lambdas: &'a [f64],
    pub structure: &'a StructureFlags,
    pub run: &'a RunFlags,
    pub cluster: &'a ClusterFlags,
}

impl<'a> Request<'a> {
    /// Refuses the flags that only one machine can serve.
    pub fn of(command: &'a Command) -> Result<Self> {
        match command {
            Command::Denoise(args) => {
                refuse([
                    ("--loss", args.loss != "squared"),
                    ("--flows", args.flows.is_some()),
                    ("--segments", args.segments.is_some()),
                    ("--constant-lambda", args.constant_lambda),
                ])?;
                ensure!(!args.lambda.is_empty(), "--mpi needs --lambda: choose it on a crop of the array");
                let (task, lambdas) = (Task::Denoise(args), &args.lambda);
                let (structure, run, cluster) = (&args.structure, &args.run, &args.cluster);
                Self { task, input: &args.input, lambdas, structure, run, cluster }.on_grid(&args.columns)
            }
            Command::Cut(args) => {
                refuse([("--flows", args.flows.is_some())])?;
                let task = Task::Cut(args.side.unwrap_or_default());
                let lambdas = if args.lambda.is_empty() { &[1.0][..] } else { &args.lambda };
                let (structure, run, cluster) = (&args.structure, &args.run, &args.cluster);
                Self { task, input: &args.input, lambdas, structure, run, cluster }.on_grid(&args.columns)
            }
            _ => bail!("--mpi is for `denoise` and `cut`"),
        }
    }

    /// The request, if it asks for no more than one grid and its result.
    fn on_grid(self, columns: &ColumnFlags) -> Result<Self> {
        let Self { structure, run, .. } = self;
        refuse(columns.given().map(|flag| (flag, true)))?;
        refuse([
            ("--voxel-spacing", structure.voxel_spacing),
            ("--graph", structure.graph.is_some()),
            ("--hypergraph", structure.hypergraph.is_some()),
            ("--regions", structure.regions.is_some()),
            ("--channel-axis", structure.channel_axis.is_some_and(|axis| axis != ChannelAxis::None)),
            ("--plot", run.plot.is_some()),
            ("--method", run.method != Method::Auto),
        ])?;
        Ok(self)
    }
}

fn refuse<'a>(flags: impl IntoIterator<Item = (&'a str, bool)>) -> Result<()> {
    match flags.into_iter().find(|&(_, is_given)| is_given) {
        Some((flag, _)) => bail!("{flag} does not work with --mpi, which solves the grid of one .npy array"),
        None => Ok(()),
    }
}
