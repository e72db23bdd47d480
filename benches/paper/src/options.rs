//! The command line, and the sizes and budgets that it selects.

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Parser;

use crate::experiments::Experiment;

/// The paper's picture, as width and height.
pub const PAPER_PICTURE: (usize, usize) = (5616, 3744);

/// The paper's volume: frames, then a frame's rows and columns.
pub const PAPER_VOLUME: [usize; 3] = [102, 100, 79];

/// The whole run may take this many of a budget that the user gives.
const BUDGETS: u32 = 28;

/// Runs the experiments of Kumar and Bach's paper, and sets each claim beside what was measured.
///
/// Exits with 1 if methods disagree on an optimum or a bound is below the true gap, and with 2 on bad input.
#[derive(Debug, Parser)]
#[command(name = "cargo xtask bench-paper", bin_name = "cargo xtask bench-paper")]
pub struct Options {
    /// The folder for report.md, results.json and the figures [default: target/bench-paper]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Small inputs, in under two minutes: a check that everything works
    #[arg(long, conflicts_with = "full")]
    quick: bool,
    /// The paper's sizes, which take hours
    #[arg(long)]
    full: bool,
    /// Run and report only these experiments
    #[arg(long, value_name = "NAME,…", value_delimiter = ',')]
    only: Vec<Experiment>,
    /// Seconds after which a solve is cut off [default: 300; 2 with --quick, 3600 with --full]
    #[arg(long, value_name = "SECONDS", value_parser = budget)]
    budget: Option<Duration>,
    /// The relative gap at which the regions experiment compares its methods [default: 1e-6 for SFM, 1e-4 for TV]
    #[arg(long, value_name = "GAP", value_parser = gap)]
    pub regions_gap: Option<f64>,
    /// The numbers of superpixels in the regions experiment
    #[arg(long, value_name = "COUNT,…", value_delimiter = ',', default_value = "200,500")]
    pub superpixels: Vec<NonZero<usize>>,
    /// A remark on the conditions of this run, for the head of the report
    #[arg(long, value_name = "TEXT")]
    pub note: Option<String>,
    /// A photograph [default: docs/samples/dandelion.jpg]
    #[arg(long, value_name = "FILE")]
    pub image: Option<PathBuf>,
    /// Unary terms as a 3-D array, or a DIMACS network on a 6-connected grid [default: generated]
    #[arg(long, value_name = "FILE")]
    pub volume: Option<PathBuf>,
    /// The DIMACS grid's shape, such as 102x100x79; the first number counts the frames
    #[arg(long, value_name = "AxBxC", value_parser = shape, requires = "volume")]
    pub shape: Option<[usize; 3]>,
    /// The weight of the volume's edges [default: 10, or 1 for a DIMACS grid]
    #[arg(long, value_name = "WEIGHT", value_parser = positive)]
    pub lambda: Option<f64>,
}

/// How large the inputs are, and how long they may take.
#[derive(Debug)]
pub struct Plan {
    pub name: &'static str,
    /// For one solve.
    pub budget: Duration,
    /// For the whole run.
    pub allowance: Duration,
    /// The most pixels in the experiment of each name.
    pub sizes_pixels: usize,
    pub path_pixels: usize,
    /// The picture is resampled to this many pixels, or a few more.
    pub regions_pixels: usize,
    pub generated_volume: [usize; 3],
    pub alpha_side: usize,
}

const QUICK: Plan = Plan {
    name: "quick",
    budget: Duration::from_secs(2),
    allowance: Duration::from_secs(100),
    sizes_pixels: 100_000,
    path_pixels: 25_000,
    regions_pixels: 3_800,
    generated_volume: [20, 20, 16],
    alpha_side: 32,
};

const DEFAULT: Plan = Plan {
    name: "default",
    budget: Duration::from_secs(300),
    allowance: Duration::from_secs(19 * 60),
    sizes_pixels: 5_500_000,
    path_pixels: 350_000,
    regions_pixels: 1_000_000,
    generated_volume: PAPER_VOLUME,
    alpha_side: 100,
};

const FULL: Plan = Plan {
    name: "full",
    budget: Duration::from_secs(3600),
    allowance: Duration::from_secs(24 * 3600),
    sizes_pixels: usize::MAX,
    path_pixels: 1_400_000,
    regions_pixels: PAPER_PICTURE.0 * PAPER_PICTURE.1,
    ..DEFAULT
};

impl Options {
    pub fn plan(&self) -> Plan {
        let plan = match (self.quick, self.full) {
            (true, _) => QUICK,
            (_, true) => FULL,
            _ => DEFAULT,
        };
        let Some(budget) = self.budget else { return plan };
        Plan { budget, allowance: plan.allowance.max(BUDGETS * budget), ..plan }
    }

    /// In the order in which they run.
    pub fn experiments(&self) -> Vec<Experiment> {
        let is_chosen = |experiment: &Experiment| self.only.is_empty() || self.only.contains(experiment);
        Experiment::SCHEDULE.into_iter().filter(is_chosen).collect()
    }

    pub fn out(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| checkout().join("target").join("bench-paper"))
    }
}

/// The workspace's folder.
pub fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).expect("the package lies in benches/")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&value: &f64| value > 0.0 && value.is_finite())
        .ok_or("must be a positive number")
}

fn budget(text: &str) -> Result<Duration, &'static str> {
    let seconds = positive(text)?;
    if seconds <= 1e6 { Ok(Duration::from_secs_f64(seconds)) } else { Err("must be at most 1e6 seconds") }
}

fn gap(text: &str) -> Result<f64, &'static str> {
    let gap = positive(text)?;
    if gap < 1.0 { Ok(gap) } else { Err("must be below 1") }
}

fn shape(text: &str) -> Result<[usize; 3], &'static str> {
    let lengths = text.split(['x', '×', ',']).map(|length| length.trim().parse().ok().filter(|&n| n > 0));
    let lengths: Option<Vec<usize>> = lengths.collect();
    lengths.and_then(|lengths| lengths.try_into().ok()).ok_or("must be three lengths, such as 102x100x79")
}
