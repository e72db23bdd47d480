//! Solves seeded random problems with every solver and oracle, and checks each answer.
//!
//! `draw` makes the numbers and `mix` moves some far from the others. `families` states and solves the
//! problems. `model` and `fidelity` describe them a second time without the library, `truth` solves that by
//! brute force in `exact` arithmetic, and `judge` compares.

mod draw;
mod exact;
mod families;
mod fidelity;
mod judge;
mod mix;
mod model;
mod stop;
mod truth;

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::anyhow;
use clap::Parser;

use crate::draw::{Draw, Skipped};
use crate::mix::Mix;

/// The failures of each family and solver that are printed.
const SHOWN: u64 = 40;

/// Solves seeded random problems with every solver and oracle, against brute force and each other.
#[derive(Parser, Default)]
#[command(name = "cargo xtask campaign")]
struct Options {
    /// The number of problems, with those that --family and --solver leave out
    #[arg(long, default_value_t = 1_000_000)]
    count: u64,
    /// Which problems
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Run this problem alone, and print it
    #[arg(long, conflicts_with = "count")]
    case: Option<u64>,
    /// Run only this family, as the table names it
    #[arg(long)]
    family: Option<String>,
    /// Run only this solver, as the table names it
    #[arg(long)]
    solver: Option<String>,
    /// Give every problem this mix of scales
    #[arg(long, value_enum)]
    mix: Option<Mix>,
    /// Fail where an exact method admits that it cannot prove its result
    #[arg(long)]
    strict: bool,
}

enum Outcome {
    Passed,
    /// An exact method gave only a true gap, or refused numbers at the ends of the range.
    Unproved,
    Failed(anyhow::Error),
}

#[derive(Default)]
struct Tally {
    problems: u64,
    unproved: u64,
    failures: u64,
    time: Duration,
}

fn main() -> ExitCode {
    let options = Options::parse();
    let cases = options.case.map_or(0..options.count, |case| case..case.saturating_add(1));
    let (next, tallies) = (AtomicU64::new(cases.start), std::sync::Mutex::new(BTreeMap::<_, Tally>::new()));
    let work = || {
        while let Some(index) = Some(next.fetch_add(1, Ordering::Relaxed)).filter(|i| cases.contains(i)) {
            let began = Instant::now();
            let Some((name, outcome)) = run(&options, index) else { continue };
            let time = began.elapsed();
            let mut tallies = tallies.lock().expect("no one panics with the lock");
            let tally = tallies.entry(name).or_default();
            tally.problems += 1;
            tally.time += time;
            match outcome {
                Outcome::Passed => {}
                Outcome::Unproved => tally.unproved += 1,
                Outcome::Failed(error) => {
                    tally.failures += 1;
                    if tally.failures <= SHOWN {
                        println!("{error:#}");
                    }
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
    println!("family      solver         problems  unproved  failures   seconds");
    for ((family, solver), Tally { problems, unproved, failures, time }) in &tallies {
        println!(
            "{family:<11} {solver:<13} {problems:>9} {unproved:>9} {failures:>9} {:>9.1}",
            time.as_secs_f64()
        );
    }
    let has_passed = !tallies.is_empty() && tallies.values().all(|tally| tally.failures == 0);
    if has_passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Runs `work` in a pool of one thread, so that a case stops at the same step each time.
fn alone<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread can be started").install(work)
}

/// One case's family, solver and outcome, unless the options leave it out.
fn run(options: &Options, case: u64) -> Option<((&'static str, String), Outcome)> {
    let mut draw = Draw::new(options.seed, case, options.mix, options.solver.clone(), options.case.is_some());
    let (family, trial) = families::choose(&mut draw, case);
    if options.family.as_ref().is_some_and(|wanted| wanted != family) {
        return None;
    }
    let result = panic::catch_unwind(AssertUnwindSafe(|| trial(&mut draw)));
    let (mix, solver) = (draw.mixer.mix, draw.solver);
    let failed = |error: anyhow::Error| {
        Outcome::Failed(
            error.context(format!("--seed {} --case {case} --mix {mix}: {family}, {solver}", options.seed)),
        )
    };
    let is_excused = |error: &anyhow::Error| error.downcast_ref().is_some_and(|refusal| mix.excuses(refusal));
    let outcome = match result.unwrap_or_else(|_| Err(anyhow!("panicked"))) {
        Ok(()) if !draw.is_unproved.load(Ordering::Relaxed) => Outcome::Passed,
        Ok(()) if options.strict => failed(anyhow!("an exact method could not prove its result")),
        Ok(()) => Outcome::Unproved,
        Err(error) if error.is::<Skipped>() => return None,
        // The numbers were refused before there was a problem to solve.
        Err(error) if solver.is_empty() && is_excused(&error) => return None,
        Err(error) if is_excused(&error) => Outcome::Unproved,
        Err(error) => failed(error),
    };
    Some(((family, solver), outcome))
}

#[cfg(test)]
fn assert_pass(mix: Option<Mix>, cases: impl IntoIterator<Item = u64> + Send) {
    assert_pass_with(&Options { mix, ..Options::default() }, cases);
}

#[cfg(test)]
fn assert_pass_with(options: &Options, cases: impl IntoIterator<Item = u64> + Send) {
    alone(|| {
        for case in cases {
            if let Some((_, Outcome::Failed(error))) = run(options, case) {
                panic!("{error:#}");
            }
        }
    });
}

#[test]
fn a_short_campaign_passes() {
    assert_pass(None, 0..2500);
}

/// They replay only while the families draw as they do now.
#[test]
fn the_cases_that_once_failed_pass() {
    let cases = [
        3699, 4035, 6698, 9737, 12951, 22451, 22466, 37772, 40657, 42315, 43656, 60230, 70487, 73104, 76716,
        76905, 77492, 78307, 103742, 169164, 174962, 213263, 368364, 378659, 452283, 816108, 911671,
    ];
    assert_pass(Some(Mix::Even), cases);
    let mixed = [
        963, 2550, 2739, 4556, 7982, 8141, 8212, 12143, 14448, 15157, 19135, 21745, 23643, 24481, 26343,
        29920, 39634, 58727, 61579, 62448, 62994, 68182, 74273, 76693, 85733, 87535, 115733, 157795, 177635,
        184380, 202632, 207575, 209074, 226027, 237093, 237158, 258164, 261234, 268006, 272893, 292415,
        314145, 315031, 332933, 377907, 379470, 383253, 394088, 425937, 483260, 502707, 520540, 559437,
        578243, 585292, 591507, 18532, 285004, 352450, 759538, 899938, 921448, 401860, 814042, 31267, 43255,
        75097, 77527, 87841, 180865, 237025, 108770, 257230, 272818, 391838, 73558, 124336, 138124, 172558,
        188074, 200602, 252478, 481906, 621064, 163523, 240625, 274339,
    ];
    assert_pass(None, mixed);
    assert_pass(None, [49786, 643223, 677144, 681975, 682388, 759787, 781577, 856517, 878748, 984672]);
    assert_pass(Some(Mix::Subnormal), [130743, 190841, 207548]);
    assert_pass_with(&Options { seed: 1, ..Options::default() }, [165635, 203830]);
}
