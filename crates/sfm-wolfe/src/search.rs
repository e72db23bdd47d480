//! Wolfe's rounds, shared by the TV and SFM solvers.

use sfm_core::support::Total;
use sfm_core::validate::overflow;
use sfm_core::verdict::Evidence;
use sfm_core::{Control, Error, Progress, ROUNDING, Report, Signal};

use crate::corral::{Corral, dot};
use crate::part::{Part, finite};

/// A point this far outside the polytope, as a share of F's values, is not there by rounding.
const OUTSIDE: f64 = 1e-6;
/// Vertices this much larger than the data begin to swallow it.
const HEADROOM: f64 = 1e3;

/// The search for the point s of λ·B(F) nearest to m·u.
pub(crate) struct Search<'a> {
    part: &'a Part<'a>,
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
    pub(crate) peak: f64,
    least_norm: f64,
    idle_rounds: usize,
    pub(crate) rounds: u64,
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
    /// After some `rounds` of an earlier search, it starts from the order in which `part` lists its elements.
    pub(crate) fn new(
        part: &'a Part<'a>,
        signal: Signal<'a>,
        lambda: f64,
        rounds: u64,
    ) -> Result<Self, Error> {
        let (n, function) = (part.open.len(), part.function());
        if let Some(index) = (0..n).find(|&i| signal.weight(i) == 0.0) {
            let reason = format!(
                "the minimum-norm method needs positive weights, but the one at index {index} is zero"
            );
            return Err(Error::invalid("weights", reason));
        }
        let mut search = Self {
            part,
            signal,
            lambda,
            reach: lambda,
            centre: 0.0,
            unit: 1.0,
            corral: Corral::default(),
            peak: part.offset.abs(),
            least_norm: f64::INFINITY,
            idle_rounds: 0,
            rounds,
            stalled: false,
            s: vec![0.0; n],
            order: (0..n as u32).collect(),
            vertex: vec![0.0; n],
        };
        if rounds == 0 {
            search.sort();
        }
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

    /// Tells of this round's result. Returns the report to end with, or else moves on to the next round.
    pub(crate) fn advance(
        &mut self,
        evidence: Evidence,
        control: Control<'_>,
    ) -> Result<Option<Report>, Error> {
        let (objective, gap) = (evidence.objective(), evidence.gap());
        control.notify(&Progress::new("minimum norm", self.rounds, self.rounds + 1).with_gap(objective, gap));
        if evidence.is_proof() || control.accepts(objective, gap) || (self.stalled && !self.widen()?) {
            return Ok(Some(counted(evidence.report(None), self.rounds)));
        }
        let stop = control.stopped();
        if stop.is_none() {
            self.stalled = !self.stalled && !self.step()?;
        }
        Ok(stop.map(|stop| counted(evidence.report(Some(stop)), self.rounds)))
    }

    /// Takes one round. Returns false, at the same point up to rounding, if no step is left.
    fn step(&mut self) -> Result<bool, Error> {
        let (point, x) = (self.point(), self.corral.nearest());
        let descent: f64 = x.iter().zip(&point).map(|(x, p)| x * (x - p)).sum();
        // The norm stops falling visibly long before the point stops moving, so it only ends cycles.
        let norm = dot(x, x);
        self.idle_rounds = if norm < self.least_norm { 0 } else { self.idle_rounds + 1 };
        self.least_norm = self.least_norm.min(norm);
        let moved =
            descent > 0.0 && self.idle_rounds <= 16 + x.len() && self.corral.add(point, self.order.clone());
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

    /// The size of the numbers that `s[i]` was computed from. An element that always adds the same has none.
    pub(crate) fn gross(&self, i: usize) -> f64 {
        let all = self.reach * self.peak + self.target(i).abs() + self.unit * self.signal.weight(i).sqrt();
        all.min(self.reach * (self.part.bounds[1][i] - self.part.bounds[0][i]).abs() / ROUNDING)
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
        (self.corral, self.least_norm) = (Corral::new(self.point(), self.order.clone()), f64::INFINITY);
        self.survey()
    }

    /// Reads s off the corral, and finds its vertex.
    fn survey(&mut self) -> Result<(), Error> {
        for (i, x) in self.corral.nearest().iter().enumerate() {
            let s = self.target(i) + x * self.unit * self.signal.weight(i).sqrt();
            // Rounding in the corral must not move an element that F hardly touches.
            self.s[i] = s.max(self.reach * self.part.bounds[0][i]).min(self.reach * self.part.bounds[1][i]);
        }
        self.rounds += 1;
        self.sort();
        self.find_vertex()?;
        let mut excess = Total::default();
        for (k, &i) in self.order.iter().enumerate() {
            excess += self.s[i as usize] - self.reach * self.vertex[i as usize];
            excess += -self.noise(i as usize) - ROUNDING * self.unit * self.signal.weight(i as usize).sqrt();
            if excess.get() > (OUTSIDE * self.reach * self.peak + f64::MIN_POSITIVE) * (k + 1) as f64 {
                // One of the corral's vertices gives these elements more than they are worth.
                let mut orders = self.corral.orders();
                return orders.try_for_each(|order| self.part.explain(&self.order[..=k], order, self.peak));
            }
        }
        Ok(())
    }

    fn sort(&mut self) {
        let level: Vec<f64> =
            (0..self.s.len()).map(|i| (self.target(i) - self.s[i]) / self.signal.weight(i)).collect();
        self.order.sort_by(|&a, &b| level[b as usize].total_cmp(&level[a as usize]));
    }

    fn find_vertex(&mut self) -> Result<(), Error> {
        self.part.function().greedy_base(&self.order, &mut self.vertex);
        let mut value = 0.0;
        for &i in &self.order {
            value = finite(value + self.vertex[i as usize])?;
            self.peak = self.peak.max(value.abs());
        }
        let check = |(k, &i): (usize, &u32)| {
            self.part.check_gain(i as usize, &self.order[..k], self.vertex[i as usize], self.peak)
        };
        self.order.iter().enumerate().try_for_each(check)
    }
}

/// The report with the counts of so many rounds. Each vertex counts as an oracle call.
pub(crate) fn counted(mut report: Report, rounds: u64) -> Report {
    (report.rounds, report.oracle_calls, report.oracle_complexity) = (rounds, rounds + 1, 1.0);
    report
}
