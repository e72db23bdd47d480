//! Solves seeded random problems with every solver and oracle, and checks each answer.
//!
//! `draw` makes the numbers, `families` states and solves the problems, `model` describes them a second
//! time without the library, `truth` solves that by brute force, and `judge` compares.

mod draw;
mod families;
mod judge;
mod model;
mod stop;
mod truth;

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use clap::Parser;

use crate::draw::Draw;

/// The failures of each family that are printed.
const SHOWN: u64 = 10;

/// Solves seeded random problems with every solver and oracle, against brute force and each other.
#[derive(Parser)]
#[command(name = "cargo xtask campaign")]
struct Options {
    /// The number of problems
    #[arg(long, default_value_t = 1_000_000)]
    count: u64,
    /// Which problems
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Run this problem alone, and print it
    #[arg(long, conflicts_with = "count")]
    case: Option<u64>,
}

#[derive(Default)]
struct Tally {
    problems: u64,
    failures: u64,
    time: Duration,
}

fn main() -> ExitCode {
    let Options { count, seed, case } = Options::parse();
    let cases = case.map_or(0..count, |case| case..case.saturating_add(1));
    let (next, tallies) = (AtomicU64::new(cases.start), std::sync::Mutex::new(BTreeMap::<_, Tally>::new()));
    let work = || {
        while let Some(index) = Some(next.fetch_add(1, Ordering::Relaxed)).filter(|i| cases.contains(i)) {
            let began = Instant::now();
            let (family, outcome) = run(seed, index, case.is_some());
            let mut tallies = tallies.lock().expect("no one panics with the lock");
            let tally = tallies.entry(family).or_default();
            tally.problems += 1;
            tally.time += began.elapsed();
            if let Err(error) = outcome {
                tally.failures += 1;
                if tally.failures <= SHOWN {
                    println!("--seed {seed} --case {index}: {family}: {error:#}");
                }
            }
        }
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| alone(work));
        }
    });

    let tallies = tallies.into_inner().expect("no one panics with the lock");
    println!("{:<10} {:>9} {:>9} {:>9}", "family", "problems", "failures", "seconds");
    for (family, Tally { problems, failures, time }) in &tallies {
        println!("{family:<10} {problems:>9} {failures:>9} {:>9.1}", time.as_secs_f64());
    }
    if tallies.values().all(|tally| tally.failures == 0) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Runs `work` in a pool of one thread, so that a case stops at the same step each time.
fn alone<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread can be started").install(work)
}

/// One case's family and outcome.
fn run(seed: u64, case: u64, is_verbose: bool) -> (&'static str, Result<()>) {
    let mut draw = Draw::new(seed, case, is_verbose);
    let (family, trial) = families::choose(&mut draw);
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| trial(&mut draw)));
    (family, outcome.unwrap_or_else(|_| Err(anyhow!("panicked"))))
}

#[test]
fn a_short_campaign_passes() {
    alone(|| {
        for case in 0..5000 {
            if let (family, Err(error)) = run(0, case, false) {
                panic!("--case {case}: {family}: {error:#}");
            }
        }
    });
}

/// They replay only while the families draw as they do now.
#[test]
fn the_cases_that_once_failed_pass() {
    let cases = [
        3699, 4035, 6698, 9737, 12951, 22451, 22466, 37772, 40657, 42315, 43656, 60230, 70487, 73104, 76716,
        76905, 77492, 78307, 103742, 169164, 174962, 213263, 368364, 378659, 452283, 816108, 911671,
    ];
    alone(|| {
        cases
            .into_iter()
            .for_each(|case| run(0, case, false).1.unwrap_or_else(|error| panic!("{case}: {error:#}")))
    });
}
