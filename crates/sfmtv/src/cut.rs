//! Minimum cuts of arrays.

use std::time::Instant;

use sfm_core::{Error, SetSolution, Side, validate};

use crate::data::Data;
use crate::engine::flows;
use crate::pins::Pins;
use crate::{Flows, Method, Penalty, Settings, WarmStart, engine};

/// The problem min λ·F(A) − u(A) over sets A: positive values want to be in the set.
///
/// A value that is NaN is missing: it has no edges and is never in the set. A value of +∞ *pins* its element
/// inside the set and −∞ outside it, and adds nothing to the objective.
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
        let is_provable = flows::check_provable(self.penalty).is_ok();
        start.record(self.penalty, lambda, is_provable, |start| self.solve_with(lambda, Some(start)))
    }

    /// As [`solve_from`](Self::solve_from), with the [`Flows`] that prove the set. They are the default method's,
    /// which runs first if another is named. Fails with regions or hyperedges, about which flows on edges prove
    /// nothing.
    ///
    /// ```
    /// use sfmtv::{Cut, Penalty, WarmStart};
    ///
    /// let (penalty, mut start) = (Penalty::grid(&[3])?, WarmStart::default());
    /// let (least, flows) = Cut::new(&[3.0, 0.0, -3.0], &penalty).solve_with_flows(1.0, &mut start)?;
    /// assert_eq!((least.report.objective, flows.on_grid()?), (-2.0, vec![1.0, 1.0, 0.0]));
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn solve_with_flows<'s>(
        &self,
        lambda: f64,
        start: &'s mut WarmStart,
    ) -> Result<(SetSolution, Flows<'s>), Error> {
        flows::check_provable(self.penalty)?;
        let began = Instant::now();
        if self.settings.cold {
            *start = WarmStart::default();
        }
        let mut least = self.settings(self.settings.for_flows()).solve_from(lambda, start)?;
        if start.flows().is_none() {
            let pins = Pins::of(self.penalty, self.values, lambda)?;
            let data = Data::new(self.penalty, pins.as_ref().map_or(self.values, Pins::finite), None)?;
            start.add_chains(&data, lambda, |_, channel, capacity| {
                Ok(flows::of_chain_cut(&channel.values, capacity))
            })?;
        }
        if self.settings.method != Method::Auto {
            least = self.settings(self.settings.since(began)).solve_with(lambda, Some(start))?;
        }
        Ok((least, start.flows().ok_or_else(|| flows::unprovable("this penalty"))?))
    }

    fn solve_with(&self, lambda: f64, mut start: Option<&mut WarmStart>) -> Result<SetSolution, Error> {
        validate::lambda(lambda)?;
        let (control, data) = match Data::new(self.penalty, self.values, None) {
            Err(error @ Error::NotFinite { .. }) => {
                let pins = Pins::of(self.penalty, self.values, lambda)?.ok_or(error)?;
                return self.settings.despite_offset(|settings| {
                    let problem = Cut { values: pins.finite(), settings, ..*self };
                    pins.restore(problem.solve_with(lambda, start.as_deref_mut())?)
                });
            }
            data => (self.settings.start()?, data?),
        };
        let _span = tracing::info_span!("cut", lambda, method = self.settings.method.name()).entered();
        let (mask, report) = self.settings.run(|| {
            data.solve(start.filter(|_| !self.settings.cold), false, |channel, memory| {
                let (terms, u) = (&channel.terms, &channel.values);
                let cut = engine::minimize(terms, u, lambda, self.side, &self.settings, memory, control)?;
                Ok((cut.mask, cut.report))
            })
        })?;
        Ok(SetSolution::new(mask, report))
    }
}
