//! Runs a solve without the GIL, and stops it on Ctrl-C.
//!
//! Python handles signals on its main thread only, so the calling thread has to look for them. A large
//! solve goes to a pool while the caller waits and looks. A small one would spend its time on that
//! hand-over: it stays on the calling thread, which looks whenever the solver asks if it should stop.
//!
//! rayon's global pool is never used, as its threads would not survive a fork.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use sfmtv::{Error, Observer, Settings};

/// The time between two looks for signals.
const PATIENCE: Duration = Duration::from_millis(40);

/// Problems of up to this many elements stay on the calling thread.
const SMALL: usize = 1 << 12;

/// No solver needs less memory than this for an element.
const LEAST_BYTES_PER_ELEMENT: usize = 16;

/// The keywords that all functions share: method, inner, cold, tol, time_limit and threads.
#[derive(FromPyObject)]
pub(crate) struct Options(String, String, bool, Option<f64>, Option<f64>, Option<usize>);

impl Options {
    pub(crate) fn settings<'a>(&self) -> Result<Settings<'a>, Error> {
        let Self(method, inner, cold, tolerance, seconds, _) = self;
        let mut settings = Settings::default();
        (settings.method, settings.inner) = (method.parse()?, inner.parse()?);
        (settings.cold, settings.tolerance) = (*cold, *tolerance);
        if let Some(seconds) = *seconds {
            if seconds.is_nan() || seconds < 0.0 {
                return Err(Error::invalid("time_limit", format!("must not be negative, but is {seconds}")));
            }
            settings.time_limit = Duration::try_from_secs_f64(seconds).ok();
        }
        Ok(settings)
    }

    /// Runs `work` on a problem of `size` elements.
    pub(crate) fn run<T: Send>(
        &self,
        py: Python<'_>,
        size: usize,
        work: impl FnOnce(Settings<'_>) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let settings = self.settings().map_err(refusal)?;
        run(py, size, self.5, |signals| {
            let mut settings = settings;
            settings.observer = Some(signals);
            work(settings)
        })
    }
}

pub(crate) fn refusal(error: Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// Runs `work` on `threads` threads, or on all. It is given an observer that tells of Ctrl-C.
pub(crate) fn run<T: Send>(
    py: Python<'_>,
    size: usize,
    threads: Option<usize>,
    work: impl FnOnce(&Signals) -> Result<T, Error> + Send,
) -> PyResult<T> {
    check_memory(size)?;
    let signals = Signals::new();
    let result = if size <= SMALL && is_own_pool() {
        py.detach(|| work(&signals))
    } else {
        let pool = Pool::take(py, threads)?;
        let result = py.detach(|| pool.watch(&signals, work));
        pool.give_back(py);
        result
    };
    signals.finish(result)
}

/// Rust aborts where an allocation fails, so a size that is out of the question is refused first.
pub(crate) fn check_memory(size: usize) -> PyResult<()> {
    let mut probe = Vec::<u8>::new();
    if size > 1 << 24 && probe.try_reserve(size.saturating_mul(LEAST_BYTES_PER_ELEMENT)).is_err() {
        return Err(PyMemoryError::new_err(format!("not enough memory for {size} elements")));
    }
    std::hint::black_box(probe);
    Ok(())
}

/// Makes this thread a pool of one, in which parallel code runs inline, and says if that worked.
fn is_own_pool() -> bool {
    // rayon never frees such a pool, so a program that keeps starting threads gets only so many.
    const MOST: usize = 256;
    static MADE: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static POOL: OnceCell<Option<ThreadPool>> = const { OnceCell::new() });

    let build = || ThreadPoolBuilder::new().num_threads(1).use_current_thread().build().ok();
    POOL.with(|pool| {
        pool.get_or_init(|| (MADE.fetch_add(1, Ordering::Relaxed) < MOST).then(build).flatten()).is_some()
    })
}

/// The first exception that came up during a solve, from a signal's handler or a user's function.
pub(crate) struct Signals {
    caller: ThreadId,
    next_look: Mutex<Instant>,
    exception: OnceLock<PyErr>,
}

impl Signals {
    pub(crate) fn new() -> Self {
        Self {
            caller: thread::current().id(),
            next_look: Mutex::new(Instant::now() + PATIENCE),
            exception: OnceLock::new(),
        }
    }

    pub(crate) fn raise(&self, exception: PyErr) {
        self.exception.get_or_init(|| exception);
    }

    pub(crate) fn finish<T>(self, result: Result<T, Error>) -> PyResult<T> {
        self.exception.into_inner().map_or_else(|| result.map_err(refusal), Err)
    }

    fn look(&self) {
        if let Some(Err(exception)) = Python::try_attach(|py| py.check_signals()) {
            self.raise(exception);
        }
    }
}

impl Observer for Signals {
    fn interrupted(&self) -> bool {
        if self.exception.get().is_none()
            && thread::current().id() == self.caller
            && Instant::now() >= *locked(&self.next_look)
        {
            self.look();
            *locked(&self.next_look) = Instant::now() + PATIENCE;
        }
        self.exception.get().is_some()
    }
}

/// Threads that serve one solve at a time, so that solves from several Python threads do not wait for each other.
struct Pool {
    threads: ThreadPool,
    asked_for: Option<usize>,
    process: u32,
}

/// Locked only with the GIL held, and so never during a fork.
static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

impl Pool {
    const MOST_IDLE: usize = 8;

    fn take(_gil: Python<'_>, asked_for: Option<usize>) -> PyResult<Self> {
        let (mut idle, process) = (locked(&IDLE), std::process::id());
        // A fork leaves the pools without their threads, and even dropping one could then wait for ever.
        idle.extract_if(.., |pool| pool.process != process).for_each(std::mem::forget);
        if let Some(found) = idle.iter().rposition(|pool| pool.asked_for == asked_for) {
            return Ok(idle.remove(found));
        }
        match ThreadPoolBuilder::new().num_threads(asked_for.unwrap_or(0)).build() {
            Ok(threads) => Ok(Self { threads, asked_for, process }),
            Err(error) => Err(PyRuntimeError::new_err(format!("threads could not be started: {error}"))),
        }
    }

    fn give_back(self, _gil: Python<'_>) {
        let mut idle = locked(&IDLE);
        if idle.len() == Self::MOST_IDLE {
            idle.remove(0);
        }
        idle.push(self);
    }

    /// Runs `work` in the pool, and looks for signals until it ends.
    fn watch<T: Send>(&self, signals: &Signals, work: impl FnOnce(&Signals) -> T + Send) -> T {
        let mut result = None;
        self.threads.in_place_scope(|scope| {
            let (running, ended) = mpsc::channel::<()>();
            let result = &mut result;
            scope.spawn(move |_| {
                *result = Some(work(signals));
                drop(running);
            });
            while ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                signals.look();
            }
        });
        result.expect("the scope has waited for the work, and would have passed on its panic")
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
