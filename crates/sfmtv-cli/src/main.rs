//! The `sfmtv` command: flags and files in, a problem for the `sfmtv` crate, files and a summary out.
//!
//! Each module of [`commands`] takes the same steps: open the [`destinations`], read the [`data`] and the
//! [`structure`], solve under a [`watch`], write, and print a [`summary`].

#[cfg(target_os = "linux")]
mod allocator;
mod args;
mod cluster;
mod commands;
mod data;
mod destinations;
mod flows;
mod memory;
mod plot;
mod predict;
mod reading;
mod scribbles;
mod segments;
mod structure;
mod summary;
mod watch;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow};
use clap::{CommandFactory, Parser};
use tracing::Level;
use tracing_subscriber::fmt::{format::FmtSpan, time::Uptime};

use crate::args::{Cli, Command, RunFlags};
use crate::summary::Summary;

const BAD_INPUT: u8 = 2;
const STOPPED_EARLY: u8 = 3;

fn main() -> ExitCode {
    #[cfg(target_os = "linux")]
    allocator::open_arena();
    let command = match Cli::try_parse() {
        Ok(cli) => cli.command,
        Err(_) if cluster::is_follower() => return ExitCode::SUCCESS,
        Err(error) => error.exit(),
    };
    match run(command) {
        Ok(code) => code,
        // Whoever read the output has all that they wanted.
        Err(error) if is_broken_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            tell(format_args!("error: {error:#}"));
            ExitCode::from(BAD_INPUT)
        }
    }
}

fn run(command: Command) -> Result<ExitCode> {
    match command {
        Command::Denoise(ref args) if args.cluster.mpi => cluster::run(&command),
        Command::Cut(ref args) if args.cluster.mpi => cluster::run(&command),
        Command::Denoise(args) => solve(&args.run, || commands::denoise(&args)),
        Command::Cut(args) => solve(&args.run, || commands::cut(&args)),
        Command::Isotonic(args) => solve(&args.run, || commands::isotonic(&args)),
        Command::Segment(args) => solve(&args.run, || commands::segment(&args)),
        Command::Completions { shell } => {
            // The generator panics on a closed pipe, so it writes to memory.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "sfmtv", &mut script);
            io::stdout().write_all(&script).context("standard output")?;
            Ok(ExitCode::SUCCESS)
        }
    }
}

/// Sets up the process as `flags` ask, runs a command and reports on it.
fn solve(flags: &RunFlags, command: impl FnOnce() -> Result<Vec<Summary>>) -> Result<ExitCode> {
    prepare(flags, true)?;
    report(&command()?, flags)
}

fn prepare(flags: &RunFlags, may_trace: bool) -> Result<()> {
    flags.check()?;
    if flags.verbose > 0 && may_trace {
        trace_to_stderr(flags.verbose);
    }
    if let Some(threads) = flags.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into());
        pool.build_global().map_err(|error| anyhow!("--threads {threads}: {error}"))?;
    }
    Ok(())
}

fn report(summaries: &[Summary], flags: &RunFlags) -> Result<ExitCode> {
    if let Err(error) = summary::print(summaries, flags)
        && error.kind() != io::ErrorKind::BrokenPipe
    {
        return Err(error).context("standard output");
    }
    Ok(if summaries.iter().any(Summary::stopped_early) { STOPPED_EARLY.into() } else { ExitCode::SUCCESS })
}

fn trace_to_stderr(verbosity: u8) {
    let level = match verbosity {
        1 => Level::DEBUG,
        _ => Level::TRACE,
    };
    tracing_subscriber::fmt()
        .with_max_level(level)
        .with_span_events(FmtSpan::CLOSE)
        .with_timer(Uptime::default())
        .with_target(false)
        .with_writer(io::stderr)
        .log_internal_errors(false)
        .init();
}

fn is_broken_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<sfmtv_io::Error>().is_some_and(sfmtv_io::Error::is_broken_pipe)
        || error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// Prints a line on standard error. Unlike `eprintln!`, it does not panic when that is closed.
fn tell(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Tells of a choice or a loss that the user may want to check. Not even `--quiet` hides it.
fn warn(warning: impl std::fmt::Display) {
    tell(format_args!("warning: {}", printable(&warning.to_string())));
}

/// Text from a file, made unable to steer a terminal.
fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.into() }).collect()
}
