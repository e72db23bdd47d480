//! Watches a command's solves: the clock, the progress bar and Ctrl-C.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use sfmtv::{Observer, Progress, Report, Settings};

use crate::args::RunFlags;
use crate::summary::{Summary, rounded};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Makes Ctrl-C end the solve with its best result, and a later one end the process.
pub fn catch_ctrl_c() {
    let mut first = None;
    // If no handler can be installed, Ctrl-C keeps its usual meaning.
    let _ = ctrlc::set_handler(move || {
        INTERRUPTED.store(true, Ordering::Relaxed);
        // Launchers such as `timeout` deliver one signal twice, so a quick repeat does not count.
        if first.get_or_insert_with(Instant::now).elapsed() > Duration::from_millis(500) {
            std::process::exit(130);
        }
    });
}

/// Lives from the end of reading to the start of writing, which is the time that summaries report.
pub struct Watch<'a> {
    flags: &'a RunFlags,
    start: Instant,
    lap_start: Mutex<Instant>,
    bar: Option<Bar>,
}

impl<'a> Watch<'a> {
    /// Starts the clock for so many solves.
    pub fn start(flags: &'a RunFlags, solves: usize) -> Self {
        catch_ctrl_c();
        let shown = !flags.quiet && flags.verbose == 0 && io::stderr().is_terminal();
        let bar = shown.then(|| Bar::new(solves, flags.tol));
        let start = Instant::now();
        Self { flags, start, lap_start: Mutex::new(start), bar }
    }

    /// The settings that the flags ask for, with what is left of the time limit.
    pub fn settings(&self) -> Settings<'_> {
        let mut settings = Settings::default();
        settings.method = self.flags.method;
        settings.inner = self.flags.inner.unwrap_or(settings.inner);
        settings.cold = self.flags.cold;
        settings.tolerance = self.flags.tol;
        settings.time_limit = self.flags.time_limit.map(|limit| limit.saturating_sub(self.start.elapsed()));
        settings.observer = Some(self);
        settings
    }

    /// Ends one solve, which is charged with all the time since the last.
    pub fn lap(&self, report: Report, lambda: Option<f64>) -> Summary {
        let now = Instant::now();
        let time = now - std::mem::replace(&mut *locked(&self.lap_start), now);
        if let Some(bar) = &self.bar {
            bar.next_solve();
        }
        Summary::new(report, self.flags.method, lambda, time)
    }

    /// Does work that belongs to reporting, and keeps it out of the next solve's time.
    pub fn aside<T>(&self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        *locked(&self.lap_start) += start.elapsed();
        result
    }
}

impl Observer for Watch<'_> {
    fn progress(&self, progress: &Progress) {
        if let Some(bar) = &self.bar {
            bar.show(progress);
        }
    }

    fn interrupted(&self) -> bool {
        INTERRUPTED.load(Ordering::Relaxed)
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A bar with an equal share for each solve, which fills as the relative gap loses digits.
struct Bar {
    bar: ProgressBar,
    solves: u64,
    finished: Mutex<u64>,
    /// The relative gap at which a share is full.
    target: f64,
    /// Dropping the sender ends the thread.
    ticker: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Bar {
    const SHARE: u64 = 1000;
    /// Shorter work shows no bar.
    const DELAY: Duration = Duration::from_millis(400);
    const TICK: Duration = Duration::from_millis(100);

    fn new(solves: usize, tolerance: Option<f64>) -> Self {
        let solves = solves as u64;
        let style = ProgressStyle::with_template("{spinner} {elapsed:>3} [{bar:24}] {prefix}{wide_msg}")
            .expect("the template is valid")
            .progress_chars("=> ");
        let bar = ProgressBar::with_draw_target(Some(solves * Self::SHARE), ProgressDrawTarget::hidden());
        let bar = bar.with_style(style).with_message("solving");
        let (sender, receiver) = mpsc::channel();
        let ticked = bar.clone();
        let thread = thread::spawn(move || {
            if receiver.recv_timeout(Self::DELAY) == Err(RecvTimeoutError::Timeout) {
                ticked.set_draw_target(ProgressDrawTarget::stderr());
            }
            while receiver.recv_timeout(Self::TICK) == Err(RecvTimeoutError::Timeout) {
                if INTERRUPTED.load(Ordering::Relaxed) {
                    ticked.set_prefix("stopping (Ctrl-C again to quit): ");
                }
                ticked.tick();
            }
        });
        let target = tolerance.unwrap_or(0.0).clamp(1e-12, 0.5);
        Self { bar, solves, finished: Mutex::new(0), target, ticker: Some((sender, thread)) }
    }

    fn show(&self, progress: &Progress) {
        let finished = *locked(&self.finished);
        let mut message = format!("{}, round {}", progress.phase, progress.round);
        if self.solves > 1 {
            message = format!("λ {} of {}: {message}", finished + 1, self.solves);
        }
        if let (Some(objective), Some(gap)) = (progress.objective, progress.gap)
            && (gap / objective).is_finite()
        {
            let relative = gap / objective.abs();
            message += &format!(", relative gap {}", rounded(relative, 2));
            let share = (relative.ln() / self.target.ln()).clamp(0.0, 1.0) * Self::SHARE as f64;
            self.bar.set_position(self.bar.position().max(finished * Self::SHARE + share as u64));
        }
        self.bar.set_message(message);
    }

    fn next_solve(&self) {
        let mut finished = locked(&self.finished);
        *finished += 1;
        self.bar.set_position(*finished * Self::SHARE);
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.ticker.take() {
            drop(sender);
            let _ = thread.join();
        }
        self.bar.finish_and_clear();
    }
}
