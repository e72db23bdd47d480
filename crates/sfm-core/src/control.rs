use std::time::Instant;

use crate::{Error, Status, validate};

/// Where a solve stands after one round.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// A word or two on what the solver is doing.
    pub phase: &'static str,
    /// Rounds completed in this phase.
    pub round: u64,
    /// Oracle calls so far.
    pub oracle_calls: u64,
    /// The objective at the current iterate, where the solver has it at hand.
    pub objective: Option<f64>,
    /// A bound on objective − optimum, where the solver has one at hand.
    pub gap: Option<f64>,
}

impl Progress {
    /// Progress without an objective or a gap.
    pub fn new(phase: &'static str, round: u64, oracle_calls: u64) -> Self {
        Self { phase, round, oracle_calls, objective: None, gap: None }
    }

    /// Adds the current objective and gap.
    #[must_use]
    pub fn with_gap(self, objective: f64, gap: f64) -> Self {
        Self { objective: Some(objective), gap: Some(gap), ..self }
    }
}

/// Watches a solve and may end it. Both methods can be called from any thread.
pub trait Observer: Sync {
    /// Called after every round.
    fn progress(&self, _progress: &Progress) {}

    /// Polled often, so it should be cheap. Once true it must stay true; the solver then returns its
    /// best result so far, with a true gap.
    fn interrupted(&self) -> bool {
        false
    }
}

/// When a solve may end before it is exact, and who watches it. The default runs to the end, unwatched.
///
/// ```
/// let control = sfm_core::Control::default().with_tolerance(1e-3)?;
/// assert!(control.accepts(100.0, 0.05) && !control.accepts(100.0, 0.5));
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Clone, Copy, Default)]
pub struct Control<'a> {
    tolerance: Option<f64>,
    deadline: Option<Instant>,
    observer: Option<&'a dyn Observer>,
    is_silent: bool,
}

impl<'a> Control<'a> {
    /// Allows a stop at gap ≤ `tolerance`·|objective|.
    pub fn with_tolerance(self, tolerance: f64) -> Result<Self, Error> {
        validate::factor("tolerance", tolerance)?;
        Ok(Self { tolerance: Some(tolerance), ..self })
    }

    /// The same deadline and observer with no tolerance, for an inner solve that has to be exact.
    #[must_use]
    pub fn exact(self) -> Self {
        Self { tolerance: None, ..self }
    }

    /// The same stops with no reports of progress, for an inner solve whose figures would mislead.
    #[must_use]
    pub fn silent(self) -> Self {
        Self { is_silent: true, ..self }
    }

    /// Ends the solve soon after `deadline`.
    #[must_use]
    pub fn with_deadline(self, deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    /// Reports to `observer`, and lets it interrupt.
    #[must_use]
    pub fn with_observer(self, observer: &'a dyn Observer) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// The relative gap at which the solve may stop, if any.
    pub fn tolerance(&self) -> Option<f64> {
        self.tolerance
    }

    /// Whether a result with this objective and gap is good enough.
    pub fn accepts(&self, objective: f64, gap: f64) -> bool {
        self.tolerance.is_some_and(|tolerance| gap.is_finite() && gap <= tolerance * objective.abs())
    }

    /// The reason to stop now, if there is one.
    pub fn stopped(&self) -> Option<Status> {
        if self.observer.is_some_and(Observer::interrupted) {
            Some(Status::Interrupted)
        } else {
            self.deadline.is_some_and(|deadline| Instant::now() >= deadline).then_some(Status::TimeLimit)
        }
    }

    /// Tells the observer, if there is one.
    pub fn notify(&self, progress: &Progress) {
        if let Some(observer) = self.observer.filter(|_| !self.is_silent) {
            observer.progress(progress);
        }
    }
}

impl std::fmt::Debug for Control<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Control")
            .field("tolerance", &self.tolerance)
            .field("deadline", &self.deadline)
            .finish_non_exhaustive()
    }
}
