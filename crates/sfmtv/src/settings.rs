//! How a problem is solved, as opposed to what is solved.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;
use std::str::FromStr;
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};
use sfm_core::{Control, Error, Observer, SetSolution};

/// More threads than this are taken for a mistake.
const MAX_THREADS: usize = 1024;

/// Gives an enum its names, in one table for printing and parsing.
macro_rules! named {
    ($type:ident, $what:literal, $($variant:ident => $name:literal),+) => {
        impl $type {
            /// Every choice, the default first.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name used by the command and the Python module.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        impl FromStr for $type {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self, Error> {
                Self::ALL.iter().copied().find(|choice| choice.name() == name).ok_or_else(|| {
                    Error::invalid($what, format!("{name:?} is not one of {}", [$($name),+].join(", ")))
                })
            }
        }
    };
}

/// The algorithm. All but [`Auto`](Self::Auto) reach F through its oracles alone.
///
/// ```
/// assert_eq!("active-set".parse(), Ok(sfmtv::Method::ActiveSet));
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// The fastest exact way for the penalty at hand.
    #[default]
    Auto,
    /// Kumar and Bach's Algorithm 1. Exact.
    ActiveSet,
    /// Fujishige and Wolfe's minimum-norm point, for small problems.
    MinNorm,
    /// Alternating projections between the summands' base polytopes.
    Ap,
    /// Averaged alternating reflections.
    Aar,
    /// Dykstra's alternating projections.
    Dap,
    /// Kumar and Bach's Algorithm 2, ACTIVE. Exact.
    ActiveDecomp,
    /// Dual subgradient ascent with Polyak's step. For sets only.
    SgdP,
}

named!(Method, "method", Auto => "auto", ActiveSet => "active-set", MinNorm => "min-norm", Ap => "ap",
    Aar => "aar", Dap => "dap", ActiveDecomp => "active-decomp", SgdP => "sgd-p");

/// The solver of [`Method::ActiveDecomp`]'s projection step.
///
/// ```
/// assert_eq!(sfmtv::Inner::default().name(), "qp");
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Inner {
    /// The primal active-set method, which is exact.
    #[default]
    Qp,
    /// Accelerated Dykstra, which only converges.
    Dykstra,
}

named!(Inner, "inner", Qp => "qp", Dykstra => "dykstra");

/// The choices that every problem shares. The default solves exactly, by the fastest way.
///
/// ```
/// use sfmtv::{Denoise, Method, Penalty, Settings};
///
/// let mut settings = Settings::default();
/// settings.method = Method::ActiveSet;
/// let fit = Denoise::new(&[0.0, 10.0], &Penalty::grid(&[2])?).settings(settings).solve(2.0)?;
/// assert_eq!(fit.values, [2.0, 8.0]);
/// # Ok::<(), sfmtv::Error>(())
/// ```
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Settings<'a> {
    /// The algorithm. Default: [`Method::Auto`].
    pub method: Method,
    /// The inner solver of [`Method::ActiveDecomp`]. Default: [`Inner::Qp`].
    pub inner: Inner,
    /// Ignore warm starts: each λ of a path is solved as if alone, and the named methods start every
    /// partition from the trivial one. Default: false.
    pub cold: bool,
    /// Allows a stop at gap ≤ `tolerance`·|objective|. Default: exact, or 1e-6 for methods that only converge.
    pub tolerance: Option<f64>,
    /// The time for one call, or for a whole path. Default: no limit.
    pub time_limit: Option<Duration>,
    /// The number of threads. Default: those of the current rayon pool.
    pub threads: Option<usize>,
    /// Is told of progress, and may interrupt. With channels it hears of each channel's solve by itself.
    pub observer: Option<&'a dyn Observer>,
}

impl<'a> Settings<'a> {
    /// Checks the settings and starts the clock.
    pub(crate) fn start(&self) -> Result<Control<'a>, Error> {
        if let Some(threads) = self.threads.filter(|threads| !(1..=MAX_THREADS).contains(threads)) {
            return Err(Error::invalid(
                "threads",
                format!("must be from 1 to {MAX_THREADS}, but is {threads}"),
            ));
        }
        let mut control = Control::default();
        if let Some(tolerance) = self.tolerance {
            control = control.with_tolerance(tolerance)?;
        }
        if let Some(deadline) = self.time_limit.and_then(|limit| Instant::now().checked_add(limit)) {
            control = control.with_deadline(deadline);
        }
        Ok(self.observer.map_or(control, |observer| control.with_observer(observer)))
    }

    /// The same settings with what is left of a time limit that started at `began`.
    pub(crate) fn since(self, began: Instant) -> Self {
        Self { time_limit: self.time_limit.map(|limit| limit.saturating_sub(began.elapsed())), ..self }
    }

    /// The same limits for the default method, which is the one that leaves flows in its warm start.
    pub(crate) fn for_flows(self) -> Self {
        Self { method: Method::Auto, cold: false, ..self }
    }

    /// Repeats `solve` with a tighter tolerance until its result meets this one. That is for a solver whose own
    /// objective, which `solve` returns second, differs from the result's by a constant.
    pub(crate) fn despite_offset(
        self,
        mut solve: impl FnMut(Self) -> Result<(SetSolution, f64), Error>,
    ) -> Result<SetSolution, Error> {
        let (mut settings, began) = (self, Instant::now());
        loop {
            let (least, shifted) = solve(settings)?;
            let allowed =
                self.tolerance.map_or(f64::INFINITY, |tolerance| tolerance * least.report.objective.abs());
            let tolerance = Some(0.5 * allowed / shifted.abs());
            if !(least.report.is_optimal() || least.report.was_stopped())
                && least.report.gap > allowed
                && tolerance < settings.tolerance
            {
                settings = Self { tolerance, ..self.since(began) };
            } else {
                return Ok(least);
            }
        }
    }

    /// Runs `work` on the threads asked for. The last pool is kept, so that a loop of solves builds one.
    pub(crate) fn run<T: Send>(&self, work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
        thread_local!(static POOL: RefCell<Option<Rc<ThreadPool>>> = const { RefCell::new(None) });

        let Some(threads) = self.threads else { return work() };
        if rayon::current_thread_index().is_some() && rayon::current_num_threads() == threads {
            return work();
        }
        let pool = match POOL.take().filter(|pool| pool.current_num_threads() == threads) {
            Some(pool) => pool,
            None => Rc::new(ThreadPoolBuilder::new().num_threads(threads).build().map_err(|error| {
                Error::invalid("threads", format!("{threads} could not be started: {error}"))
            })?),
        };
        POOL.set(Some(Rc::clone(&pool)));
        pool.install(work)
    }
}

impl fmt::Debug for Settings<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings")
            .field("method", &self.method)
            .field("inner", &self.inner)
            .field("cold", &self.cold)
            .field("tolerance", &self.tolerance)
            .field("time_limit", &self.time_limit)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
