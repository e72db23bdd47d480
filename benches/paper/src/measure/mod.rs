//! Runs one solve within its budget, and records what it did.

mod check;
mod lanes;
mod method;
mod probe;
mod run;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use indicatif::{MultiProgress, ProgressBar};
use sfm_core::support::Total;
use sfm_core::{Control, Observer, Progress, Report, SetFunction, SetSolution, Signal, Solution, Status};

pub use check::{faults, is_below};
pub use lanes::Lanes;
pub use method::Method;
pub use probe::{Probe, inner_solver_time};
pub use run::{Ending, Run, Step};

/// One for each solve that is running.
static SPINNERS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// F, u and λ, against which every answer is evaluated afresh.
pub struct Problem<'a> {
    /// Runs are compared if this is the same.
    pub name: String,
    pub function: &'a dyn SetFunction,
    pub u: &'a [f64],
    pub lambda: f64,
}

/// What a solver returns.
pub trait Answer {
    fn report(&self) -> Report;
    fn objective(&self, problem: &Problem<'_>) -> Result<f64>;
}

impl Answer for Solution {
    fn report(&self) -> Report {
        self.report
    }
    fn objective(&self, problem: &Problem<'_>) -> Result<f64> {
        Ok(Signal::new(problem.u)?.misfit(&self.values)
            + problem.lambda * problem.function.lovasz(&self.values))
    }
}

impl Answer for SetSolution {
    fn report(&self) -> Report {
        self.report
    }
    fn objective(&self, problem: &Problem<'_>) -> Result<f64> {
        let gain: Total = problem.u.iter().zip(&self.mask).filter(|(_, is)| **is).map(|(u, _)| *u).collect();
        Ok(problem.lambda * problem.function.value(&self.mask) - gain.get())
    }
}

/// Hands out time, and shows progress.
#[derive(Clone, Copy)]
pub struct Runner {
    started: Instant,
    budget: Duration,
    allowance: Duration,
    most_calls: u64,
}

impl Runner {
    /// Each solve gets `budget`, while all together stay within `allowance`.
    pub fn new(budget: Duration, allowance: Duration) -> Self {
        Self { started: Instant::now(), budget, allowance, most_calls: u64::MAX }
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// A runner that also cuts a solve off after the round in which its oracle calls pass `most_calls`.
    pub fn with_most_calls(&self, most_calls: u64) -> Self {
        Self { most_calls, ..*self }
    }

    /// Times `solve`, which should build its oracles too.
    pub fn run<A: Answer>(
        &self,
        problem: &Problem<'_>,
        method: Method,
        solve: impl FnOnce(Control<'_>) -> Result<A>,
    ) -> Result<(Run, A)> {
        let (budget, label) = (
            self.budget.min(self.allowance.saturating_sub(self.elapsed())),
            format!("{}: {}", problem.name, method.name()),
        );
        let spinner = SPINNERS.add(ProgressBar::new_spinner().with_message(label.clone()));
        spinner.enable_steady_tick(Duration::from_millis(250));
        let (trace, handed_over, is_out_of_calls) = Default::default();
        let (started, most_calls) = (Instant::now(), self.most_calls);
        let watch = Watch {
            method,
            label: &label,
            spinner,
            started,
            trace,
            handed_over,
            most_calls,
            is_out_of_calls,
        };
        let answer = solve(Control::default().with_deadline(watch.started + budget).with_observer(&watch));
        let seconds = watch.started.elapsed().as_secs_f64();
        watch.spinner.finish_and_clear();

        let answer = answer.with_context(|| label.clone())?;
        let (report, trace) = (answer.report(), watch.trace.into_inner().expect("no observer panics"));
        let mut run = Run {
            problem: problem.name.clone(),
            method,
            ending: match report.status {
                Status::Optimal => Ending::Exact,
                Status::Tolerance => Ending::Converged,
                _ => Ending::CutOff,
            },
            budget: budget.as_secs_f64(),
            end: Step {
                oracle_calls: report.oracle_calls,
                seconds,
                objective: report.objective,
                gap: report.gap,
            },
            evaluated: answer.objective(problem)?,
            rounds: report.rounds,
            oracle_complexity: report.oracle_complexity,
            details: Default::default(),
            trace,
        };
        if watch.handed_over.into_inner() {
            run.stall();
        }
        let (ending, calls, gap) = (run.ending.name(), run.end.oracle_calls, run.end.relative_gap());
        SPINNERS.suspend(|| {
            eprintln!("  {label:<58} {ending:<9} {seconds:>7.2} s {calls:>6} calls  gap {gap:.0e}")
        });
        Ok((run, answer))
    }
}

struct Watch<'a> {
    method: Method,
    label: &'a str,
    spinner: ProgressBar,
    started: Instant,
    trace: Mutex<Vec<Step>>,
    /// The library lets ACTIVE finish for a method that has stalled. Here the run ends instead.
    handed_over: AtomicBool,
    most_calls: u64,
    is_out_of_calls: AtomicBool,
}

impl Observer for Watch<'_> {
    fn progress(&self, progress: &Progress) {
        if progress.phase == "active" && self.method.only_converges() {
            self.handed_over.store(true, Relaxed);
        } else if let (Some(objective), Some(gap)) = (progress.objective, progress.gap) {
            let seconds = self.started.elapsed().as_secs_f64();
            let step = Step { oracle_calls: progress.oracle_calls, seconds, objective, gap };
            self.trace.lock().expect("no observer panics").push(step);
            self.is_out_of_calls.fetch_or(progress.oracle_calls > self.most_calls, Relaxed);
            self.spinner.set_message(format!(
                "{}, {seconds:.0} s, gap {:.0e}",
                self.label,
                step.relative_gap()
            ));
        }
    }

    fn interrupted(&self) -> bool {
        self.handed_over.load(Relaxed) || self.is_out_of_calls.load(Relaxed)
    }
}
