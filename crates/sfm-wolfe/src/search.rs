//! Wolfe's rounds, shared by the TV and SFM solvers.

use sfm_core::support::Total;
use sfm_core::validate::overflow;
use sfm_core::{Control, Error, Progress, ROUNDING, Report, SetFunction, Signal, Status, validate};

use crate::corral::{Corral, dot};

/// Submodularity is denied only by a violation above this share of F's values, which leaves room for
/// functions computed in single precision.
const EVIDENCE: f64 = 1e-6;
/// Vertices this much larger than the data begin to swallow it.
const HEADROOM: f64 = 1e3;
/// Whatever rounding explains, a gap above this share of the objective and the data is not optimal.
const COARSEST: f64 = 1e-6;

/// The search for the point s of λ·B(F) nearest to m·u.
pub(crate) struct Search<'a> {
    function: &'a dyn SetFunction,
    signal: Signal<'a>,
    lambda: f64,
    /// The λ in use. For a cut-like F a smaller one gives a smaller polytope, so s stays feasible; it
    /// grows only if it has to.
    reach: f64,
    /// The mean of the solution. The corral works relative to it.
    centre: f64,
    /// The length that is 1 in the corral.
    unit: f64,
    corral: Corral,
    /// The largest |F| met, which sets the rounding error of its differences.
    peak: f64,
    bounds: (Vec<f64>, Vec<f64>),
    least_norm: f64,
    idle_rounds: usize,
    rounds: u64,
    /// Whether the last round found no step to take.
    pub(crate) stalled: bool,
    /// The current point.
    pub(crate) s: Vec<f64>,
    /// The elements by decreasing u − s/m.
    pub(crate) order: Vec<u32>,
    /// The vertex of B(F) for that order.
    pub(crate) vertex: Vec<f64>,
}

impl<'a> Search<'a> {
    /// `peak` is the size of any values that were subtracted to make F.
    pub(crate) fn new(
        function: &'a dyn SetFunction,
        signal: Signal<'a>,
        lambda: f64,
        peak: f64,
    ) -> Result<Self, Error> {
        let n = function.size();
        validate::lambda(lambda)?;
        validate::length("values", n, signal.values().len())?;
        if let Some(index) = (0..n).find(|&i| signal.weight(i) == 0.0) {
            let reason = format!(
                "the minimum-norm method needs positive weights, but the one at index {index} is zero"
            );
            return Err(Error::invalid("weights", reason));
        }
        let (mut lower, mut upper) = (vec![0.0; n], vec![0.0; n]);
        function.marginal_bounds(&mut lower, &mut upper);
        let mut search = Self {
            function,
            signal,
            lambda,
            reach: lambda,
            centre: 0.0,
            unit: 1.0,
            corral: Corral::default(),
            peak,
            bounds: (lower, upper),
            least_norm: f64::INFINITY,
            idle_rounds: 0,
            rounds: 0,
            stalled: false,
            s: vec![0.0; n],
            order: (0..n as u32).collect(),
            vertex: vec![0.0; n],
        };
        search.find_vertex()?;
        let cut_like = function.is_cut_like();
        let whole =
            if cut_like { 0.0 } else { lambda * search.vertex.iter().copied().collect::<Total>().get() };
        let weight: f64 = (0..n).map(|i| signal.weight(i)).sum();
        search.centre = ((0..n).map(|i| signal.weight(i) * signal.values()[i]).sum::<f64>() - whole) / weight;
        if cut_like {
            search.reach =
                lambda.min(HEADROOM * (0..n).map(|i| search.target(i).abs()).sum::<f64>() / search.peak);
        }
        search.restart()?;
        Ok(search)
    }

    /// Reports this round's result. Returns the status to end with, or else moves on to the next round.
    pub(crate) fn advance(
        &mut self,
        exact: bool,
        objective: f64,
        gap: f64,
        control: Control<'_>,
    ) -> Result<Option<Status>, Error> {
        control.notify(&Progress::new("minimum norm", self.rounds, self.rounds + 1).with_gap(objective, gap));
        if exact {
            return Ok(Some(Status::Optimal));
        } else if control.accepts(objective, gap) || (self.stalled && !self.widen()?) {
            return Ok(Some(Status::Tolerance));
        }
        let stop = control.stopped();
        if stop.is_none() {
            self.stalled = !self.stalled && !self.step()?;
        }
        Ok(stop)
    }

    /// Takes one round. Returns false, at the same point up to rounding, if no step is left.
    fn step(&mut self) -> Result<bool, Error> {
        let (point, x) = (self.point(), self.corral.nearest());
        let descent: f64 = x.iter().zip(&point).map(|(x, p)| x * (x - p)).sum();
        // The norm stops falling visibly long before the point stops moving, so it only ends cycles.
        let norm = dot(x, x);
        self.idle_rounds = if norm < self.least_norm { 0 } else { self.idle_rounds + 1 };
        self.least_norm = self.least_norm.min(norm);
        let moved = descent > 0.0 && self.idle_rounds <= 16 + x.len() && self.corral.add(point);
        if moved {
            self.survey()?;
        }
        Ok(moved)
    }

    /// Starts over with a λ nearer to the true one, unless that is in use.
    fn widen(&mut self) -> Result<bool, Error> {
        let narrow = self.reach < self.lambda;
        if narrow {
            self.reach = if self.reach > 0.0 { self.lambda.min(self.reach * HEADROOM) } else { self.lambda };
            self.restart()?;
        }
        Ok(narrow)
    }

    /// The rounding error to expect in `s[i]`.
    pub(crate) fn noise(&self, i: usize) -> f64 {
        let data = self.signal.weight(i) * (self.signal.values()[i].abs() + self.centre.abs());
        ROUNDING * (self.reach * self.peak + data + self.s[i].abs())
    }

    /// λ times F of the first elements in the order, for each count from 1.
    pub(crate) fn prefix_values(&self) -> impl Iterator<Item = f64> {
        let (mut total, mut magnitude) = (Total::default(), 0.0);
        self.order.iter().map(move |&i| {
            total += self.vertex[i as usize];
            magnitude += self.vertex[i as usize].abs();
            // A large λ would blow up what rounding leaves of a zero.
            if total.get().abs() <= f64::EPSILON * magnitude { 0.0 } else { self.lambda * total.get() }
        })
    }

    /// A report with this search's counts. Each vertex counts as an oracle call.
    pub(crate) fn report(&self, status: Status, objective: f64, gap: f64) -> Report {
        let mut report = Report::new(status, objective, gap);
        (report.rounds, report.oracle_calls, report.oracle_complexity) = (self.rounds, self.rounds + 1, 1.0);
        report
    }

    fn target(&self, i: usize) -> f64 {
        self.signal.weight(i) * (self.signal.values()[i] - self.centre)
    }

    /// The vertex in the corral's coordinates.
    fn point(&self) -> Vec<f64> {
        let coordinate = |i: usize| {
            (self.reach * self.vertex[i] - self.target(i)) / self.signal.weight(i).sqrt() / self.unit
        };
        (0..self.s.len()).map(coordinate).collect()
    }

    fn restart(&mut self) -> Result<(), Error> {
        let size = |i: usize| {
            (self.reach * self.vertex[i].abs() + self.target(i).abs()) / self.signal.weight(i).sqrt()
        };
        let length = (0..self.s.len()).map(size).fold(0.0, f64::hypot);
        if !length.is_finite() {
            return Err(overflow());
        }
        self.unit = if length > 0.0 { length } else { 1.0 };
        (self.corral, self.least_norm) = (Corral::new(self.point()), f64::INFINITY);
        self.survey()
    }

    /// Reads s off the corral, and finds its vertex.
    fn survey(&mut self) -> Result<(), Error> {
        for (i, x) in self.corral.nearest().iter().enumerate() {
            self.s[i] = self.target(i) + x * self.unit * self.signal.weight(i).sqrt();
        }
        self.rounds += 1;
        self.find_vertex()?;
        let mut excess = Total::default();
        for (k, &i) in self.order.iter().enumerate() {
            excess += self.s[i as usize] - self.reach * self.vertex[i as usize];
            excess += -self.noise(i as usize) - ROUNDING * self.unit * self.signal.weight(i as usize).sqrt();
            if excess.get() > EVIDENCE * self.reach * self.peak * (k + 1) as f64 {
                let evidence = format!(
                    "the elements {} are worth less together than they add in another order",
                    show(&self.order[..=k])
                );
                return Err(Error::NotSubmodular { evidence });
            }
        }
        Ok(())
    }

    fn find_vertex(&mut self) -> Result<(), Error> {
        let level: Vec<f64> =
            (0..self.s.len()).map(|i| (self.target(i) - self.s[i]) / self.signal.weight(i)).collect();
        self.order.sort_by(|&a, &b| level[b as usize].total_cmp(&level[a as usize]));
        self.function.greedy_base(&self.order, &mut self.vertex);
        let mut value = 0.0;
        for &i in &self.order {
            value += self.vertex[i as usize];
            if !value.is_finite() {
                let reason =
                    format!("the function gave {value}, but the minimum-norm method needs finite values");
                return Err(Error::Oracle { reason });
            }
            self.peak = self.peak.max(value.abs());
        }
        for (k, &i) in self.order.iter().enumerate() {
            let (gain, least, most) =
                (self.vertex[i as usize], self.bounds.0[i as usize], self.bounds.1[i as usize]);
            if (gain - most).max(least - gain) > EVIDENCE * self.peak + ROUNDING * (least.abs() + most.abs())
            {
                let before = show(&self.order[..k]);
                let evidence = format!(
                    "element {i} adds {most} to the empty set, {gain} to {before} and {least} to all others"
                );
                return Err(Error::NotSubmodular { evidence });
            }
        }
        Ok(())
    }
}

/// Whether a gap that rounding explains is also small beside the problem, where `data` is the size of its
/// other terms. It is not when λ·F has swallowed them.
pub(crate) fn resolves(gap: f64, objective: f64, data: f64) -> bool {
    data == 0.0 || gap <= COARSEST * (data + objective.abs())
}

fn show(elements: &[u32]) -> String {
    let mut sorted = elements.to_vec();
    sorted.sort_unstable();
    let mut names: Vec<String> = sorted.iter().take(12).map(u32::to_string).collect();
    names.extend((sorted.len() > 12).then(|| format!("and {} more", sorted.len() - 12)));
    format!("{{{}}}", names.join(", "))
}
