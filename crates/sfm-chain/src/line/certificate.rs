//! Checks a vector w by building flows for it: full at its jumps, and within the capacities in between.
//!
//! Such flows are a dual point. If they leave rᵢ = mᵢ(uᵢ − wᵢ) − zᵢ + zᵢ₋₁ at each element, the gap is
//! Σ rᵢ²/2mᵢ. Since a solution lies within the range of the data, |rᵢ| times that range bounds a term as
//! well, which serves where mᵢ is zero or tiny.

use std::ops::Range;

use rayon::prelude::*;
use sfm_core::support::Total;
use sfm_core::{Error, ROUNDING, Report, Status};

use super::split::SPACING;
use super::{Line, report};

#[derive(Debug, Default)]
struct Tally {
    objective: Total,
    gap: f64,
    /// The largest Σ|r| of a run beyond the rounding of its flows, per term and unit of weight.
    defect: f64,
    /// The largest |w|.
    magnitude: f64,
}

/// The objective of `w`, its gap, and whether the flows balance up to rounding.
pub(super) fn check(line: &Line<'_>, w: &[f64]) -> Result<Report, Error> {
    // Most results pass without the range, which takes another reading of the data.
    let mut all = tally_all(line, w, f64::INFINITY);
    let stop = line.control.stopped();
    if stop.is_none() && (all.gap > ROUNDING * all.objective.get() || all.defect > ROUNDING * all.magnitude) {
        let data = (0..w.len()).filter(|&k| line.weight(k) > 0.0).map(|k| line.values[k]);
        let (low, high) =
            data.chain(w.iter().copied()).fold((w[0], w[0]), |(low, high), x| (low.min(x), high.max(x)));
        all = Tally { magnitude: high.max(-low), ..tally_all(line, w, high - low) };
    }
    let is_exact = all.defect <= ROUNDING * all.magnitude;
    let status = if is_exact { Status::Optimal } else { stop.unwrap_or(Status::Tolerance) };
    // The optimum is not negative, so the objective is a gap too.
    report(all.objective.get(), all.gap.min(all.objective.get()), status)
}

fn tally_all(line: &Line<'_>, w: &[f64], range: f64) -> Tally {
    // Each task takes the runs that start in its share.
    let task = |k: usize| {
        let share = k * SPACING..w.len().min((k + 1) * SPACING);
        let first = share.clone().find(|&k| k == 0 || w[k - 1] != w[k]).unwrap_or(share.end);
        match (line.weights, line.edge_weights) {
            (None, None) => tally(line.values, |_| 1.0, |_| line.lambda, w, first..share.end, range),
            _ => tally(line.values, |k| line.weight(k), |k| line.capacity(k), w, first..share.end, range),
        }
    };
    if w.len() <= SPACING {
        return task(0);
    }
    let mut all = Tally::default();
    for tally in (0..w.len().div_ceil(SPACING)).into_par_iter().map(task).collect::<Vec<_>>() {
        all.objective += tally.objective;
        all.gap += tally.gap;
        (all.defect, all.magnitude) = (all.defect.max(tally.defect), all.magnitude.max(tally.magnitude));
    }
    all
}

#[inline(never)]
fn tally(
    u: &[f64],
    weight: impl Fn(usize) -> f64,
    capacity: impl Fn(usize) -> f64,
    w: &[f64],
    starts: Range<usize>,
    range: f64,
) -> Tally {
    let u = &u[..w.len()];
    let jump =
        |k: usize| if k == 0 || k == w.len() { 0.0 } else { capacity(k - 1).copysign(w[k - 1] - w[k]) };
    let mut tally = Tally::default();
    let mut start = starts.start;
    while start < starts.end {
        let value = w[start];
        let (mut end, mut force, mut total, mut squares) = (start, 0.0, 0.0, 0.0);
        loop {
            let pull = weight(end) * (u[end] - value);
            (force, total, squares) = (force + pull, total + weight(end), squares + pull * (u[end] - value));
            end += 1;
            if end == w.len() || w[end] != value {
                break;
            }
        }
        let (flow_in, flow_out) = (jump(start), jump(end));
        let objective = 0.5 * squares + if end < w.len() { flow_out * (value - w[end]) } else { 0.0 };
        tally.objective += objective;

        // What rounding the value leaves unbalanced costs least when spread by weight.
        let imbalance = force + (flow_in - flow_out);
        let shift = if total > 0.0 { imbalance / total } else { 0.0 };
        let (mut flow, mut unbalanced) = (flow_in, (shift * total).abs());
        let mut gap = 0.5 * shift * shift * total;
        // Rests that meet at one element cost more together than apart.
        let (mut holder, mut held) = (start, 0.0);
        let mut leave = |mut k: usize, flow: f64, allowed: f64| {
            let rest = flow - allowed;
            if rest != 0.0 {
                // A weightless element passes on what it gets, so the rest can stay with an earlier one.
                while weight(k) == 0.0 && k > start && capacity(k - 1) >= allowed.abs() {
                    k -= 1;
                }
                unbalanced += rest.abs();
                let before = if k == holder { held } else { 0.0 };
                gap += rest.abs() * (shift.abs() + range.min((before + 0.5 * rest.abs()) / weight(k)));
                if weight(k) > 0.0 {
                    (holder, held) = (k, before + rest.abs());
                }
            }
        };
        for k in start..end - 1 {
            flow += weight(k) * (u[k] - value - shift);
            if flow.abs() > capacity(k) {
                std::hint::cold_path();
                leave(k, flow, capacity(k).copysign(flow));
                flow = capacity(k).copysign(flow);
            }
        }
        leave(end - 1, flow + weight(end - 1) * (u[end - 1] - value - shift), flow_out);
        tally.gap += gap;

        let terms = (end - start + 4) as f64;
        let beyond = unbalanced / terms - ROUNDING * (flow_in.abs() + flow_out.abs());
        if beyond > tally.defect * total {
            tally.defect = beyond / total;
        }
        tally.magnitude = tally.magnitude.max(value.abs());
        start = end;
    }
    tally
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrong_answers_are_refused_with_a_true_gap() {
        let line = Line::new(&[3.0, 9.0, 4.0, 8.0], None, None, 1.0);
        assert_eq!(check(&line, &[4.0, 7.0, 6.0, 7.0]).unwrap().status, Status::Optimal);
        for w in [[6.0; 4], [4.0, 6.5, 6.5, 7.0], [4.0, 7.0, 6.0, 7.000001], [3.0, 9.0, 4.0, 8.0]] {
            let report = check(&line, &w).unwrap();
            assert_eq!(report.status, Status::Tolerance);
            assert!(report.gap + 1e-14 >= report.objective - 10.0);
        }
    }
}
