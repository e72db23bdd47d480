//! Minimum cuts of arrays.

use sfm_core::{Error, SetSolution, Side, validate};

use crate::data::Data;
use crate::{Penalty, Settings, WarmStart, engine};

/// The problem min λ·F(A) − u(A) over sets A: positive values want to be in the set.
///
/// A value that is NaN is missing: it has no edges and is never in the set.
///
/// ```
/// use sfmtv::{Cut, Penalty, Side};
///
/// let penalty = Penalty::grid(&[3])?;
/// let cut = Cut::new(&[3.0, 0.0, -3.0], &penalty);
/// assert_eq!(cut.solve(1.0)?.mask, [true, false, false]);
/// assert_eq!(cut.side(Side::Largest).solve(1.0)?.mask, [true, true, false]);
/// # Ok::<(), sfmtv::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Cut<'a> {
    values: &'a [f64],
    penalty: &'a Penalty,
    side: Option<Side>,
    settings: Settings<'a>,
}

impl<'a> Cut<'a> {
    /// The values u, in C order for the penalty's shape.
    pub fn new(values: &'a [f64], penalty: &'a Penalty) -> Self {
        Self { values, penalty, side: None, settings: Settings::default() }
    }

    /// Which minimizer to return; a method that only converges then finishes exactly, or refuses. By
    /// default it is the smallest, but such a method returns any.
    pub fn side(self, side: Side) -> Self {
        Self { side: Some(side), ..self }
    }

    /// How to solve it.
    pub fn settings(self, settings: Settings<'a>) -> Self {
        Self { settings, ..self }
    }

    /// Solves for one λ ≥ 0.
    pub fn solve(&self, lambda: f64) -> Result<SetSolution, Error> {
        self.solve_with(lambda, None)
    }

    /// Solves from the flows that an earlier solve left in `start`, and leaves its own there. λ and the
    /// values may have changed.
    ///
    /// ```
    /// use sfmtv::{Cut, Penalty, WarmStart};
    ///
    /// let (penalty, mut start) = (Penalty::grid(&[2, 2])?, WarmStart::default());
    /// let mut least = |u: [f64; 4]| Cut::new(&u, &penalty).solve_from(1.0, &mut start).map(|cut| cut.report.objective);
    /// assert_eq!([least([5.0, -4.0, -4.0, -4.0])?, least([5.0, 1.0, -4.0, -4.0])?], [-3.0, -4.0]);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn solve_from(&self, lambda: f64, start: &mut WarmStart) -> Result<SetSolution, Error> {
        self.solve_with(lambda, Some(start).filter(|_| !self.settings.cold))
    }

    fn solve_with(&self, lambda: f64, start: Option<&mut WarmStart>) -> Result<SetSolution, Error> {
        validate::lambda(lambda)?;
        let _span = tracing::info_span!("cut", lambda, method = self.settings.method.name()).entered();
        let (control, data) = (self.settings.start()?, Data::new(self.penalty, self.values, None)?);
        let (mask, report) = self.settings.run(|| {
            data.solve(start, false, |channel, memory| {
                let (terms, u) = (&channel.terms, &channel.values);
                let cut = engine::minimize(terms, u, lambda, self.side, &self.settings, memory, control)?;
                Ok((cut.mask, cut.report))
            })
        })?;
        Ok(SetSolution::new(mask, report))
    }
}
