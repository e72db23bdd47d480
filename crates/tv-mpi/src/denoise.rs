//! The TV problem from end to end.

use sfm_core::support::Total;
use sfm_core::{Error, Report, Solution, validate};
use tv_cut::steps::Wanted;

use crate::finish::{self, certify_values};
use crate::part::Part;
use crate::{Problem, Settings, Slab};

/// [`Problem::denoise`], once, for the values `u` with unit weights.
pub fn denoise(slab: &Slab<'_>, u: Vec<f64>, lambda: f64, settings: Settings<'_>) -> Result<Solution, Error> {
    Problem::new(slab, u)?.denoise(lambda, settings)
}

impl Problem<'_> {
    /// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w) + μ Σ mᵢ|wᵢ| within the bounds, where f is the whole grid's total variation.
    ///
    /// The values are this rank's, with NaN where the input is missing. The report is the whole grid's.
    pub fn denoise(&mut self, lambda: f64, mut settings: Settings<'_>) -> Result<Solution, Error> {
        self.finite.clone()?;
        let (l1, (lo, hi)) = (self.l1, self.bounds);
        let shrinks = l1 > 0.0 || lo.is_finite() || hi.is_finite();
        if let Some(tolerance) = settings.control.tolerance().filter(|_| shrinks) {
            // The final objective is only known to be above the plain one less its gap.
            settings.control = settings.control.with_tolerance(tolerance / (1.0 + tolerance))?;
        }
        let may_be_enough = self.start(lambda, Wanted::Values, &mut settings)?;
        let part = self.part();
        let range = data_range(&part);
        let (mut w, mut report) = solve(&part, range, may_be_enough, &settings)?;
        if shrinks {
            // One monotone map of all values keeps their level sets, and so their certificate and its gap.
            let mut l1_term = Total::default();
            for node in part.own.clone().filter(|&node| !part.is_missing(node)) {
                let w = &mut w[node as usize];
                *w = (*w - w.clamp(-l1, l1)).clamp(lo, hi);
                l1_term += part.weight(node) * l1 * w.abs();
            }
            let plain = certify_values(&part, |node| w[node as usize], range).0.objective();
            report = report.restated(plain + part.crew().sum(l1_term.get()));
        }
        if !(report.objective.is_finite() && report.gap.is_finite()) {
            return Err(validate::overflow());
        }
        Ok(Solution::new(part.own_result(w, f64::NAN), report))
    }
}

fn solve(
    part: &Part<'_>,
    range: (f64, f64),
    may_be_enough: bool,
    settings: &Settings<'_>,
) -> Result<(Vec<f64>, Report), Error> {
    let (control, stop) = (&settings.control, part.crew().stopped(&settings.control));
    if stop.is_some() || (may_be_enough && control.tolerance().is_some()) {
        let left_by_flows = |node: u32| {
            let shift =
                if part.weight(node) > 0.0 { part.excess(node, 0.0).0 / part.weight(node) } else { 0.0 };
            (part.datum(node) + shift).max(range.0).min(range.1)
        };
        let w: Vec<f64> = (0..part.size()).map(left_by_flows).collect();
        let report = certify_values(part, |node| w[node as usize], range).0.report(stop);
        if stop.is_some() || control.accepts(report.objective, report.gap) {
            return Ok(feasible(part, w, report, range));
        }
    }
    let (w, report) = finish::values(part, range, settings)?;
    Ok(feasible(part, w, report, range))
}

/// The least and greatest value of positive weight on any rank. Some solution lies between them.
fn data_range(part: &Part<'_>) -> (f64, f64) {
    let widest = |[low, high]: [f64; 2], [a, b]: [f64; 2]| [low.min(a), high.max(b)];
    let empty = [f64::INFINITY, f64::NEG_INFINITY];
    let data = part.own.clone().filter(|&node| part.weight(node) > 0.0).map(|node| [part.datum(node); 2]);
    let range = part.crew().gather_any(data.fold(empty, widest)).into_iter().fold(empty, widest);
    if range == empty { (0.0, 0.0) } else { range.into() }
}

/// The result, or a constant if a stop has left it in breach of a hard constraint.
fn feasible(part: &Part<'_>, mut w: Vec<f64>, mut report: Report, range: (f64, f64)) -> (Vec<f64>, Report) {
    if !report.objective.is_finite() {
        let share = |node: u32| w[node as usize].max(range.0).min(range.1) / part.slab.whole_size();
        let mean = part.crew().sum(part.own.clone().map(share).sum());
        (0..).zip(&mut w).for_each(|(node, w)| *w = if part.is_missing(node) { 0.0 } else { mean });
        report = report.revised(certify_values(part, |node| w[node as usize], range).0);
    }
    (w, report.at_least(0.0))
}
