//! Total-variation denoising and the fused lasso.
//!
//! The ℓ₁ term and the bounds are applied after the solve. Shrinking and clipping is a monotone map T that
//! is the same for all elements, so T(w) has only level sets of w, and w's dual point certifies it: both
//! parts of the duality gap are integrals over the levels, in which T′ ≤ 1 only adds a factor.

mod groups;
mod segments;

use std::time::Instant;

use sfm_core::support::Total;
use sfm_core::{Control, Error, Loss, ROUNDING, Report, SetFunction, Solution, validate};

use crate::data::{Bounds, Channel, Data, restated};
use crate::engine::flows;
use crate::fidelity::{self, Fidelity};
use crate::{Flows, Method, Penalty, Settings, WarmStart, engine, lambda};

/// The problem min ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w) + μ Σ mᵢ|wᵢ| over lo ≤ w ≤ hi.
///
/// A value that is NaN is missing: it has no edges, adds nothing to the objective and stays NaN.
///
/// ```
/// use sfmtv::{Denoise, Penalty};
///
/// let penalty = Penalty::grid(&[4])?;
/// let fit = Denoise::new(&[3.0, 9.0, 4.0, 8.0], &penalty).solve(1.0)?;
/// assert_eq!(fit.values, [4.0, 7.0, 6.0, 7.0]);
/// assert_eq!(fit.report.objective, 10.0);
/// # Ok::<(), sfmtv::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Denoise<'a> {
    values: &'a [f64],
    penalty: &'a Penalty,
    weights: Option<&'a [f64]>,
    /// Absent for the squares.
    loss: Option<&'a dyn Loss>,
    l1: f64,
    bounds: Bounds,
    settings: Settings<'a>,
}

impl<'a> Denoise<'a> {
    /// The values u, in C order for the penalty's shape.
    pub fn new(values: &'a [f64], penalty: &'a Penalty) -> Self {
        Self {
            values,
            penalty,
            weights: None,
            loss: None,
            l1: 0.0,
            bounds: Bounds::NONE,
            settings: Settings::default(),
        }
    }

    /// The weights m ≥ 0, for the whole array or for one channel. Where a weight is zero the value is
    /// filled in from its neighbours. Default: 1.
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// Σ mᵢ·ℓ(wᵢ, uᵢ) in place of the squares. Where there are several solutions, the least comes back. The solve
    /// is exact whatever the tolerance, and gains nothing from a warm start.
    ///
    /// ```
    /// use sfmtv::{Denoise, Penalty, loss};
    ///
    /// let penalty = Penalty::grid(&[7])?;
    /// let problem = Denoise::new(&[3.0, 90.0, 3.0, 3.0, 8.0, 8.0, 8.0], &penalty).loss(&loss::Absolute);
    /// assert_eq!(problem.solve(0.8)?.values, [3.0, 3.0, 3.0, 3.0, 8.0, 8.0, 8.0]);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn loss(self, loss: &'a dyn Loss) -> Self {
        Self { loss: Some(loss).filter(|&loss| !fidelity::is_squared(loss)), ..self }
    }

    /// The factor μ ≥ 0, which pulls the fit towards zero. Default: 0.
    pub fn l1(self, l1: f64) -> Self {
        Self { l1, ..self }
    }

    /// The least and the greatest value of the fit. Either may be infinite.
    pub fn bounds(self, lo: f64, hi: f64) -> Self {
        Self { bounds: Bounds(lo, hi), ..self }
    }

    /// How to solve it.
    pub fn settings(self, settings: Settings<'a>) -> Self {
        Self { settings, ..self }
    }

    /// Solves for one λ ≥ 0.
    pub fn solve(&self, lambda: f64) -> Result<Solution, Error> {
        let control = self.settings.start()?;
        self.solve_checked(&self.data()?, lambda, None, control)
    }

    /// Solves from where an earlier solve ended, and leaves `start` ready for the next. λ, the values and
    /// the weights may all have changed.
    ///
    /// ```
    /// use sfmtv::{Denoise, Penalty, WarmStart};
    ///
    /// let (penalty, mut start) = (Penalty::grid(&[2, 2])?, WarmStart::default());
    /// for top in [8.0, 9.0] {
    ///     let fit = Denoise::new(&[top, top, 0.0, 0.0], &penalty).solve_from(1.0, &mut start)?;
    ///     assert_eq!(fit.values, [top - 1.0, top - 1.0, 1.0, 1.0]);
    /// }
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn solve_from(&self, lambda: f64, start: &mut WarmStart) -> Result<Solution, Error> {
        let (control, is_provable) = (self.settings.start()?, self.check_provable().is_ok());
        start.record(self.penalty, lambda, is_provable, |start| {
            self.solve_checked(&self.data()?, lambda, Some(start), control)
        })
    }

    /// As [`solve_from`](Self::solve_from), with the [`Flows`] that prove the fit. They are the default method's,
    /// which runs first if another is named. Fails with regions, hyperedges, the ℓ₁ term or bounds, about which
    /// flows on edges prove nothing.
    pub fn solve_with_flows<'s>(
        &self,
        lambda: f64,
        start: &'s mut WarmStart,
    ) -> Result<(Solution, Flows<'s>), Error> {
        self.check_provable()?;
        let began = Instant::now();
        if self.settings.cold {
            *start = WarmStart::default();
        }
        let mut fit = self.settings(self.settings.for_flows()).solve_from(lambda, start)?;
        let data = self.data()?;
        start.add_chains(&data, lambda, |index, channel, capacity| {
            let w = channel.reduce(&self.penalty.layout.gather(&fit.values, index));
            Ok(flows::of_chain_fit(channel.signal()?, &w, capacity))
        })?;
        if self.settings.method != Method::Auto {
            fit = self.solve_checked(&data, lambda, Some(start), self.settings.since(began).start()?)?;
        }
        Ok((fit, start.flows().ok_or_else(|| flows::unprovable("this penalty"))?))
    }

    fn check_provable(&self) -> Result<(), Error> {
        if self.l1 > 0.0 || self.bounds != Bounds::NONE {
            return Err(flows::unprovable("an l1 term or bounds"));
        } else if self.loss.is_some() {
            return Err(flows::unprovable("a loss other than the squares"));
        }
        flows::check_provable(self.penalty)
    }

    /// Solves for each λ in turn as the iterator advances, each from where the one before ended. All are
    /// checked first, and one time limit covers them all.
    ///
    /// ```
    /// let penalty = sfmtv::Penalty::grid(&[2])?;
    /// let fits = sfmtv::Denoise::new(&[0.0, 10.0], &penalty).path(&[9.0, 2.0])?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!([&fits[0].values, &fits[1].values], [&[5.0, 5.0], &[2.0, 8.0]]);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn path(
        &self,
        lambdas: &[f64],
    ) -> Result<impl ExactSizeIterator<Item = Result<Solution, Error>> + use<'a>, Error> {
        lambdas.iter().copied().try_for_each(validate::lambda)?;
        let (problem, control, data) = (*self, self.settings.start()?, self.data()?);
        let mut start = (lambdas.len() > 1).then(WarmStart::default);
        let lambdas = lambdas.to_vec();
        Ok(lambdas
            .into_iter()
            .map(move |lambda| problem.solve_checked(&data, lambda, start.as_mut(), control)))
    }

    /// A λ that suits the noise in the values, which is taken to be independent with a variance
    /// proportional to 1/m. It is zero for values without noise.
    ///
    /// ```
    /// let penalty = sfmtv::Penalty::grid(&[100])?;
    /// let step: Vec<f64> = (0..100).map(|i| f64::from(i / 50)).collect();
    /// assert_eq!(sfmtv::Denoise::new(&step, &penalty).noise_lambda()?, 0.0);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn noise_lambda(&self) -> Result<f64, Error> {
        self.settings.start()?;
        self.check_squares("can be chosen from the noise only for the squared loss: give one")?;
        let data = self.data()?;
        self.settings.run(|| lambda::from_noise(&data))
    }

    /// The least λ from which the result, before ℓ₁ and bounds, is constant on each connected part of the
    /// penalty. With directed arcs there may be none, and it is infinite.
    ///
    /// It takes a few minimum cuts, and is an error if the time limit or the observer stops them.
    ///
    /// ```
    /// let penalty = sfmtv::Penalty::grid(&[2])?;
    /// assert_eq!(sfmtv::Denoise::new(&[0.0, 10.0], &penalty).constant_lambda()?, 5.0);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn constant_lambda(&self) -> Result<f64, Error> {
        self.check_squares("of the constant result is known only for the squared loss")?;
        let (control, data) = (self.settings.start()?, self.data()?);
        self.settings.run(|| lambda::constant(&data, control.exact()))
    }

    fn data(&self) -> Result<Data<'a>, Error> {
        validate::factor("l1", self.l1)?;
        self.bounds.check()?;
        let data = Data::new(self.penalty, self.values, self.weights)?;
        self.loss.map_or(Ok(()), |loss| fidelity::check(loss, self.values, self.weights, self.bounds))?;
        for channel in (0..self.penalty.layout.channels).filter(|_| !self.penalty.terms(0).own.is_empty()) {
            let values = self.penalty.layout.gather(self.values, channel);
            let mut members = self.penalty.terms(channel).own.iter().flat_map(|term| &term.members);
            if let Some(element) = members.find(|&&i| values[i as usize].is_nan()) {
                let reason = format!(
                    "element {element} is missing: leave it out of the term, or give it a value of weight zero"
                );
                return Err(Error::invalid("terms", reason));
            }
        }
        Ok(data)
    }

    fn check_squares(&self, otherwise: &str) -> Result<(), Error> {
        if self.loss.is_some() { Err(Error::invalid("lambda", otherwise)) } else { Ok(()) }
    }

    fn solve_checked(
        &self,
        data: &Data<'_>,
        lambda: f64,
        start: Option<&mut WarmStart>,
        mut control: Control<'_>,
    ) -> Result<Solution, Error> {
        validate::lambda(lambda)?;
        let _span = tracing::info_span!("denoise", lambda, method = self.settings.method.name()).entered();
        let shrinks = self.l1 > 0.0 || self.bounds != Bounds::NONE;
        if let Some(tolerance) = control.tolerance().filter(|_| shrinks) {
            // The final objective is only known to be above the plain one less its gap. A term of the user's can make
            // that negative, and then it says nothing of the final one's size.
            let has_own = !self.penalty.terms(0).own.is_empty();
            control = if has_own {
                control.exact()
            } else {
                control.with_tolerance(tolerance / (1.0 + tolerance))?
            };
        }
        let (values, report) = self.settings.run(|| {
            data.solve(start.filter(|_| !self.settings.cold), f64::NAN, |channel, memory| {
                let mut squares = || {
                    engine::denoise(
                        &channel.terms,
                        channel.signal()?,
                        lambda,
                        &self.settings,
                        memory,
                        control,
                    )
                };
                if let Some(loss) = self.loss {
                    let fidelity = Fidelity { loss, l1: self.l1, bounds: self.bounds };
                    let fit = fidelity.solve(channel, lambda, (&self.settings, control), squares)?;
                    return Ok((fit.values, fit.report));
                }
                let Solution { mut values, mut report, .. } = squares()?;
                // A solve that ended early may have moved the stand-ins for missing values, at a cost.
                if channel.isolated().any(|element| values[element] != 0.0) {
                    channel.isolated().for_each(|element| values[element] = 0.0);
                    let bound = report.objective - ROUNDING * report.objective.abs() - report.gap;
                    let bound = if channel.terms.own.is_empty() { bound.max(0.0) } else { bound };
                    report = restated(report, plain_objective(channel, lambda, &values)?)?.at_least(bound);
                }
                if shrinks {
                    self.shrink(channel, lambda, &mut values, &mut report)?;
                }
                Ok((values, report))
            })
        })?;
        Ok(Solution::new(values, report))
    }

    fn shrink(
        &self,
        channel: &Channel<'_>,
        lambda: f64,
        w: &mut [f64],
        report: &mut Report,
    ) -> Result<(), Error> {
        w.iter_mut().for_each(|w| *w = self.bounds.clamp(*w - w.clamp(-self.l1, self.l1)));
        channel.isolated().for_each(|element| w[element] = 0.0);
        let signal = channel.signal()?;
        let size: Total = w.iter().enumerate().map(|(i, w)| signal.weight(i) * self.l1 * w.abs()).collect();
        *report = restated(*report, plain_objective(channel, lambda, w)? + size.get())?;
        Ok(())
    }
}

/// ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w).
fn plain_objective(channel: &Channel<'_>, lambda: f64, w: &[f64]) -> Result<f64, Error> {
    let variation = channel.terms.function()?.lovasz(w);
    // A hard constraint holds for λ = 0 too.
    let penalty = if variation.is_finite() { lambda * variation } else { variation };
    Ok(channel.signal()?.misfit(w) + penalty)
}
