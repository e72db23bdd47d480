//! One module for each experiment. Each solves its problems, draws its panels and judges its claims.

mod alpha;
mod certificate;
mod outcome;
mod path;
mod race;
mod regions;
mod sizes;
mod volume;

use anyhow::Result;
use clap::ValueEnum;
use serde::Serialize;
use sfm_core::{Signal, Solution};
use sfm_maxflow::Grid;

use crate::data::Inputs;
use crate::measure::{self, Method, Problem, Run, Runner};
use crate::options::Options;
use crate::report::{Section, number};

/// For grey values from 0 to 1. The paper does not give its own.
const LAMBDA: f64 = 0.1;

/// In the paper's order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Experiment {
    /// §5.1 (a, b): six sizes, against Chambolle and Darbon
    Sizes,
    /// §5.1 (c, d): a path of λ, warm and cold
    Path,
    /// §5.2: a 3-D grid as frames + chains, and the time table
    Volume,
    /// §5.2: a 2-D cut + a concave function on superpixels
    Regions,
    /// Appendix A: the true gap and its bound
    Certificate,
    /// Appendix E: the sweep of α
    Alpha,
}

impl Experiment {
    /// The longest comes last.
    pub const SCHEDULE: [Self; 6] =
        [Self::Certificate, Self::Alpha, Self::Path, Self::Sizes, Self::Volume, Self::Regions];

    pub fn title(self) -> &'static str {
        match self {
            Self::Sizes => "Six sizes (§5.1)",
            Self::Path => "Warm starts along a path (§5.1)",
            Self::Volume => "A volume as frames and chains (§5.2)",
            Self::Regions => "A cut and a concave function (§5.2)",
            Self::Certificate => "Certificates (appendix A)",
            Self::Alpha => "Approximate Dykstra steps (appendix E)",
        }
    }

    /// A solver's error is a fault of this section, and does not cost the others.
    pub fn run(self, inputs: &Inputs, options: &Options, runner: &Runner) -> Section {
        let mut section = Section::new(self);
        let (picture, plan) = (&inputs.picture, options.plan());
        let outcome = match self {
            Self::Sizes => sizes::run(picture.at_most(plan.sizes_pixels), runner, &mut section),
            Self::Path => path::run(&picture.at_most(plan.path_pixels), runner, &mut section),
            Self::Volume => volume::run(&inputs.volume, runner, &mut section),
            Self::Regions => regions::run(picture, options, runner, &mut section),
            Self::Certificate => {
                certificate::run(&picture.thumbnail(certificate::SIZE), runner, &mut section)
            }
            Self::Alpha => {
                alpha::run(&picture.thumbnail((plan.alpha_side, plan.alpha_side)), runner, &mut section)
            }
        };
        section.faults.extend(outcome.err().map(|error| format!("{error:#}")));
        section.faults.extend(measure::faults(&section.runs));
        section
    }
}

/// TV on a grid by the tuned path, from `flows`.
fn tuned(
    runner: &Runner,
    problem: &Problem<'_>,
    grid: &Grid,
    flows: &mut tv_cut::WarmStart,
) -> Result<(Run, Solution)> {
    runner.run(problem, Method::Tuned, |control| {
        Ok(tv_cut::denoise(grid, Signal::new(problem.u)?, problem.lambda, flows, control)?)
    })
}

/// What a run took of something, marked as a lower bound if it did not finish.
fn cost(run: &Run, amount: f64) -> String {
    if run.is_finished() { number(amount) } else { format!("> {} ({})", number(amount), run.ending.name()) }
}

/// A run's time with its unit, marked like a [`cost`].
fn duration(run: &Run) -> String {
    let time = format!("{} s", number(seconds(run)));
    if run.is_finished() { time } else { format!("{} at {time}", run.ending.name()) }
}

fn seconds(run: &Run) -> f64 {
    run.end.seconds
}

fn calls(run: &Run) -> f64 {
    run.end.oracle_calls as f64
}

/// Whether `run` takes less than `factor` times what `rival` does. An unfinished run would take more than it
/// did, which may leave the question open.
fn takes_less(run: &Run, factor: f64, rival: &Run, amount: fn(&Run) -> f64) -> Option<bool> {
    let is_less = amount(run) < factor * amount(rival);
    if is_less { run.is_finished() } else { rival.is_finished() }.then_some(is_less)
}

/// The ratios of the pairs in which both runs finished.
fn ratios<'a>(
    pairs: impl Iterator<Item = (&'a Run, &'a Run)>,
    amount: fn(&Run) -> f64,
) -> impl Iterator<Item = f64> {
    pairs.filter(|(a, b)| a.is_finished() && b.is_finished()).map(move |(a, b)| amount(a) / amount(b))
}
