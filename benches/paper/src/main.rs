//! Runs the experiments of Kumar and Bach's paper, and writes a report to lay beside it.
//!
//! [`data`] supplies the inputs, each of the [`experiments`] has [`measure`] run and check its solves, and
//! [`report`] writes what they found.

mod data;
mod dyadic;
mod experiments;
mod measure;
mod options;
mod report;

use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use crate::data::Inputs;
use crate::measure::Runner;
use crate::options::Options;
use crate::report::Report;

fn main() -> ExitCode {
    match run(&Options::parse()) {
        Ok(faults) if faults.is_empty() => ExitCode::SUCCESS,
        Ok(faults) => {
            faults.iter().for_each(|fault| eprintln!("FAILED: {fault}"));
            ExitCode::FAILURE
        }
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

/// Returns what the checks found wrong.
fn run(options: &Options) -> Result<Vec<String>> {
    let plan = options.plan();
    let inputs = Inputs::load(options, &plan)?;
    let runner = Runner::new(plan.budget, plan.allowance);
    let mut report = Report::new(options, &plan, &inputs);
    report.write()?;
    let chosen = options.experiments();
    for (number, experiment) in (1..).zip(&chosen) {
        eprintln!("[{number}/{}] {}", chosen.len(), experiment.title());
        report.add(experiment.run(&inputs, options, &runner), runner.elapsed());
        report.write()?;
    }
    eprintln!("wrote {} in {:.0} s", report.page().display(), runner.elapsed().as_secs_f64());
    Ok(report.faults())
}
