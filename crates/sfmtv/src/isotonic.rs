//! Isotonic regression: pool adjacent violators for a total order, a directed cut for a partial one.

mod labels;

use std::hash::Hash;
use std::time::Instant;

use rayon::prelude::*;
use sfm_chain::Direction;
use sfm_core::support::Total;
use sfm_core::{Control, Error, Loss, Solution, loss, validate};

use crate::data::{Bounds, check_with_missing, restated, total};
use crate::fidelity;
use crate::penalty::{Layout, numbered};
use crate::{Denoise, Graph, Method, Penalty, Settings};

/// The problem min ½ Σ mᵢ(wᵢ − uᵢ)² over w that do not fall along an order: by default, that of the values.
///
/// A value that is NaN is missing. Its fit is NaN, and the order among the others stays as it was.
///
/// ```
/// let fit = sfmtv::Isotonic::new(&[1.0, 5.0, 3.0, 9.0]).solve()?;
/// assert_eq!(fit.values, [1.0, 4.0, 4.0, 9.0]);
/// # Ok::<(), sfmtv::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Isotonic<'a> {
    values: &'a [f64],
    weights: Option<&'a [f64]>,
    x: Option<&'a [f64]>,
    order: Option<&'a [(usize, usize)]>,
    groups: Option<Vec<usize>>,
    channels: Option<(Vec<usize>, usize)>,
    loss: &'a dyn Loss,
    decreasing: bool,
    bounds: Bounds,
    settings: Settings<'a>,
}

impl<'a> Isotonic<'a> {
    /// The values u.
    pub fn new(values: &'a [f64]) -> Self {
        let (bounds, settings) = (Bounds::NONE, Settings::default());
        Self {
            values,
            weights: None,
            x: None,
            order: None,
            groups: None,
            channels: None,
            loss: &loss::Squared,
            decreasing: false,
            bounds,
            settings,
        }
    }

    /// The weights m ≥ 0. Where a weight is zero the value is filled in from its neighbours. Default: 1.
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// Orders the values by `x`, which need not be sorted. Equal x get equal fits, and NaN makes the value
    /// missing.
    pub fn x(self, x: &'a [f64]) -> Self {
        Self { x: Some(x), ..self }
    }

    /// A partial order: each pair (i, j) asks for wᵢ ≤ wⱼ, so a cycle means equality.
    ///
    /// ```
    /// let fit = sfmtv::Isotonic::new(&[6.0, 9.0, 2.0]).graph(&[(0, 1), (0, 2)]).solve()?;
    /// assert_eq!(fit.values, [4.0, 9.0, 4.0]);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn graph(self, pairs: &'a [(usize, usize)]) -> Self {
        Self { order: Some(pairs), ..self }
    }

    /// Fits each run of equal labels by itself. With [`x`](Self::x) the order of the rows means nothing, so all rows
    /// with a label are fitted together. With a partial order, pairs whose labels differ are dropped.
    pub fn by<L: Copy + Eq + Hash>(self, labels: &[L]) -> Self {
        Self { groups: Some(numbered(labels)), ..self }
    }

    /// The values are an array of this shape, and each channel along `axis` is fitted by itself. Weights and
    /// x may have that axis or leave it out; a partial order and groups are on the elements of one channel.
    ///
    /// ```
    /// let fit = sfmtv::Isotonic::new(&[3.0, 0.0, 1.0, 5.0]).channel_axis(&[2, 2], 1).solve()?;
    /// assert_eq!(fit.values, [2.0, 0.0, 2.0, 5.0]);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn channel_axis(self, shape: &[usize], axis: usize) -> Self {
        Self { channels: Some((shape.to_vec(), axis)), ..self }
    }

    /// Σ mᵢ·ℓ(wᵢ, uᵢ) in place of the squares. Where there are several solutions, the least comes back.
    ///
    /// ```
    /// let medians = sfmtv::Isotonic::new(&[1.0, 90.0, 2.0, 3.0, 9.0]).loss(&sfmtv::loss::Absolute).solve()?;
    /// assert_eq!(medians.values, [1.0, 2.0, 2.0, 3.0, 9.0]);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn loss(self, loss: &'a dyn Loss) -> Self {
        Self { loss, ..self }
    }

    /// Reverses the order. Default: false.
    pub fn decreasing(self, decreasing: bool) -> Self {
        Self { decreasing, ..self }
    }

    /// The least and the greatest value of the fit. Either may be infinite.
    pub fn bounds(self, lo: f64, hi: f64) -> Self {
        Self { bounds: Bounds(lo, hi), ..self }
    }

    /// How to solve it. The method is [`Method::Auto`] or [`Method::ActiveSet`].
    pub fn settings(self, settings: Settings<'a>) -> Self {
        Self { settings, ..self }
    }

    /// Solves it.
    pub fn solve(&self) -> Result<Solution, Error> {
        let _span = tracing::info_span!("isotonic").entered();
        let fit = match &self.channels {
            Some((shape, axis)) => self.solve_channels(Layout::new(shape, Some(*axis))?)?,
            None => self.solve_one()?,
        };
        // Only a stop can leave the order broken, which also makes the objective infinite.
        if fit.report.was_stopped() || fit.report.objective.is_finite() {
            Ok(fit)
        } else {
            Err(validate::overflow())
        }
    }

    fn solve_channels(&self, layout: Layout) -> Result<Solution, Error> {
        validate::length("values", layout.len(), self.values.len())?;
        for (what, array) in [("weights", self.weights), ("x", self.x)] {
            array.map_or(Ok(()), |array| layout.check_shared(what, array.len()))?;
        }
        check_with_missing(self.values, self.weights)?;
        let (mut whole, mut reports, began) = (vec![0.0; layout.len()], Vec::new(), Instant::now());
        for channel in 0..layout.channels {
            let values = layout.gather(self.values, channel);
            let [weights, x] =
                [self.weights, self.x].map(|array| array.map(|array| layout.gather(array, channel)));
            let (weights, x, settings) = (weights.as_deref(), x.as_deref(), self.settings.since(began));
            let fit = Isotonic { values: &values, weights, x, settings, ..self.clone() }.solve_one()?;
            layout.scatter(&fit.values, channel, &mut whole);
            reports.push(fit.report);
        }
        Ok(Solution::new(whole, total(&reports)?))
    }

    fn solve_one(&self) -> Result<Solution, Error> {
        let control = self.settings.start()?;
        self.check()?;
        if let Some(fit) = self.solve_by_squares() {
            return self.bounded(fit);
        }
        let plain = self.is_pooled() && self.x.is_none() && self.order.is_none() && self.groups.is_none();
        // Whatever the direct solver refuses takes the long way, which leaves out missing values or says why not.
        let direct = plain.then(|| self.settings.run(|| self.pool(self.values, self.weights, control)).ok());
        let fit = match direct.flatten() {
            Some(fit) if self.bounds == Bounds::NONE => return Ok(fit),
            Some(fit) => fit,
            None => {
                check_with_missing(self.values, self.weights)?;
                self.settings.run(|| {
                    self.order.map_or_else(|| self.solve_runs(control), |pairs| self.solve_partial(pairs))
                })?
            }
        };
        self.bounded(fit)
    }

    /// Whether a total order is solved by pooling, and not as a graph.
    fn is_pooled(&self) -> bool {
        self.settings.method == Method::Auto && fidelity::is_squared(self.loss)
    }

    /// The fit of the squares without bounds, if the loss is another and that is its fit too.
    fn solve_by_squares(&self) -> Option<Solution> {
        let (within, is_mean) = (self.loss.squared_within(), self.loss.is_least_at_mean());
        if fidelity::is_squared(self.loss) || !(is_mean || within > 0.0) {
            return None;
        }
        let fit = Self { loss: &loss::Squared, bounds: Bounds::NONE, ..self.clone() }.solve_one().ok();
        let is_far = |(i, w): (usize, &f64)| self.weight(i) > 0.0 && (w - self.values[i]).abs() >= within;
        fit.filter(|fit| fit.report.is_optimal() && (is_mean || !fit.values.iter().enumerate().any(is_far)))
    }

    /// Clips a fit, which keeps it optimal for any convex loss, and works out its objective.
    fn bounded(&self, mut fit: Solution) -> Result<Solution, Error> {
        let bounds = Bounds(self.bounds.0.max(self.loss.least()), self.bounds.1);
        fit.values.iter_mut().for_each(|w| *w = bounds.clamp(*w));
        let present = fit.values.iter().enumerate().filter(|&(i, w)| !w.is_nan() && self.weight(i) > 0.0);
        let costs = present.map(|(i, w)| self.weight(i) * self.loss.value(*w, self.values[i]));
        if fit.report.objective.is_finite() {
            fit.report = restated(fit.report, costs.collect::<Total>().get())?;
        }
        Ok(fit)
    }

    fn check(&self) -> Result<(), Error> {
        self.bounds.check()?;
        let lengths = [
            ("weights", self.weights.map(<[f64]>::len)),
            ("x", self.x.map(<[f64]>::len)),
            ("groups", self.groups.as_ref().map(Vec::len)),
        ];
        for (what, found) in lengths {
            found.map_or(Ok(()), |found| validate::length(what, self.values.len(), found))?;
        }
        if self.loss.least().is_finite() {
            fidelity::check(self.loss, self.values, self.weights, self.bounds)?;
        }
        if self.x.is_some() && self.order.is_some() {
            return Err(Error::invalid(
                "x",
                "cannot be combined with a graph, which gives the order already",
            ));
        }
        match self.settings.method {
            Method::Auto | Method::ActiveSet => Ok(()),
            method => Err(Error::invalid(
                "method",
                format!("{method} cannot keep an order: use auto or active-set"),
            )),
        }
    }

    fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }

    fn same_group(&self, a: usize, b: usize) -> bool {
        self.groups.as_ref().is_none_or(|groups| groups[a] == groups[b])
    }

    fn pool(&self, values: &[f64], weights: Option<&[f64]>, control: Control<'_>) -> Result<Solution, Error> {
        let direction = if self.decreasing { Direction::Decreasing } else { Direction::Increasing };
        sfm_chain::isotonic(values, weights, direction, control)
    }

    /// Fits each run in the order of x. The rows of a tie become one item, which changes the objective by
    /// a constant.
    fn solve_runs(&self, control: Control<'_>) -> Result<Solution, Error> {
        let is_present = |&row: &usize| !self.values[row].is_nan() && self.x.is_none_or(|x| !x[row].is_nan());
        let mut rows: Vec<usize> = (0..self.values.len()).filter(is_present).collect();
        if let (Some(groups), Some(_)) = (&self.groups, self.x) {
            rows.sort_by_key(|&row| groups[row]);
        }
        let tied = |&a: &usize, &b: &usize| self.x.is_some_and(|x| x[a] == x[b]);
        let mut values = vec![f64::NAN; self.values.len()];
        let (mut reports, mut pairs) = (Vec::new(), Vec::new());
        for run in rows.chunk_by_mut(|&a, &b| self.same_group(a, b)) {
            if let Some(x) = self.x {
                sort_by_key(run, x);
            }
            if !self.is_pooled() {
                for &[a, b] in run.array_windows() {
                    pairs.extend([(a, b), (b, a)].into_iter().take(1 + usize::from(tied(&a, &b))));
                }
                run.iter().for_each(|&row| values[row] = 0.0);
                continue;
            }
            let (means, weights): (Vec<_>, Vec<_>) = run.chunk_by(tied).map(|tie| self.mean(tie)).unzip();
            let fit = self.pool(&means, Some(&weights), control).map_err(|_| validate::overflow())?;
            run.chunk_by(tied)
                .zip(fit.values)
                .for_each(|(tie, w)| tie.iter().for_each(|&row| values[row] = w));
            reports.push(fit.report);
        }
        if self.is_pooled() {
            return Ok(Solution::new(values, total(&reports)?));
        }
        let mut fit = self.solve_partial(&pairs)?;
        fit.values.iter_mut().zip(values).for_each(|(w, zero_or_nan)| *w += zero_or_nan);
        Ok(fit)
    }

    /// The weighted mean of some rows, and their weight.
    fn mean(&self, rows: &[usize]) -> (f64, f64) {
        let weight = rows.iter().map(|&row| self.weight(row)).collect::<Total>().get();
        let heaviest = rows.iter().max_by(|&&a, &&b| self.weight(a).total_cmp(&self.weight(b)));
        let origin = heaviest.map_or(0.0, |&row| self.values[row]);
        let pulls = rows.iter().filter(|&&row| self.weight(row) > 0.0);
        let shifts = pulls.map(|&row| {
            let (share, distance) = (self.weight(row) / weight, self.values[row] - origin);
            // A share that has underflowed has lost digits which the product would have.
            if share.is_normal() { share * distance } else { self.weight(row) * distance / weight }
        });
        (origin + shifts.collect::<Total>().get(), weight)
    }

    /// Solves the TV problem of infinite arcs. A missing value gets no weight, so the order passes through it.
    fn solve_partial(&self, pairs: &[(usize, usize)]) -> Result<Solution, Error> {
        let size = self.values.len();
        let arcs = pairs
            .iter()
            .map(|&(i, j)| if self.decreasing { (j, i, f64::INFINITY) } else { (i, j, f64::INFINITY) });
        let mut builder = Penalty::builder(&[size]).graph(Graph::directed(size, arcs)?);
        if let Some(groups) = &self.groups {
            builder = builder.by(groups);
        }
        let penalty = builder.build()?;
        let any = self.values.iter().copied().find(|value| !value.is_nan()).unwrap_or(0.0);
        let item = |(row, &u): (usize, &f64)| if u.is_nan() { (any, 0.0) } else { (u, self.weight(row)) };
        let (values, weights): (Vec<_>, Vec<_>) = self.values.iter().enumerate().map(item).unzip();
        let mut problem = Denoise::new(&values, &penalty).loss(self.loss).settings(self.settings);
        if weights.iter().any(|&weight| weight != 1.0) {
            problem = problem.weights(&weights);
        }
        let mut fit = problem.solve(1.0)?;
        fit.values.iter_mut().zip(self.values).filter(|(_, u)| u.is_nan()).for_each(|(w, u)| *w = *u);
        Ok(fit)
    }
}

/// Sorts rows by `x`. Carrying the keys along keeps the comparisons in cache.
fn sort_by_key(rows: &mut [usize], x: &[f64]) {
    if rows.is_sorted_by_key(|&row| x[row]) {
        return;
    }
    let mut keyed: Vec<(f64, usize)> = rows.iter().map(|&row| (x[row], row)).collect();
    keyed.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    rows.iter_mut().zip(keyed).for_each(|(row, (_, sorted))| *row = sorted);
}
