//! Finds the flows that prove a vector w optimal, and hands them to the verdict.
//!
//! The flow is known at each jump of w. In between, each element adds its pull m(u − w), give or take a few
//! roundings of its own numbers. A pass forwards finds the interval of flows that each edge can have, and a
//! pass backwards picks one from each. So what rounding leaves over goes to the elements that can absorb it,
//! and flows are found whenever there are any.

use std::ops::Range;

use rayon::prelude::*;
use sfm_core::ROUNDING;
use sfm_core::verdict::{BATCH, Drain, Evidence, filled, set_bits};

use super::Line;
use super::split::SPACING;

/// A stretch ends at the first jump after so many elements, so that both passes work in cache.
const STRETCH: usize = 1 << 10;

/// What an element may absorb, as a share of its own numbers. The rest of [`ROUNDING`] is for the passes.
const GIVE: f64 = 0.75 * ROUNDING;

/// A range that says nothing of where the solution lies.
pub(super) const ANYWHERE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// Consecutive elements that are checked by themselves, given the flows into the first and out of the last.
#[derive(Debug, Clone)]
pub(super) struct Stretch {
    pub(super) elements: Range<usize>,
    pub(super) flows: [f64; 2],
    /// For its elements and the edges between them.
    pub(super) evidence: Evidence,
}

/// Splits the chain at jumps of `w`, and checks each stretch.
pub(super) fn stretches(line: &Line<'_>, w: &[f64]) -> Vec<Stretch> {
    let flow_into = |k: usize| match k {
        _ if k == 0 || k == w.len() => 0.0,
        _ if w[k - 1] > w[k] => line.capacities(k - 1)[0],
        _ => -line.capacities(k - 1)[1],
    };
    let next_jump = |within: Range<usize>| {
        within
            .clone()
            .find(|&k| (k == 0 || w[k - 1] != w[k]) && flow_into(k).is_finite())
            .unwrap_or(within.end)
    };
    // Each task takes the elements from the first jump in its share to the first one after it.
    let task = |share: usize| {
        let end = w.len().min((share + 1) * SPACING);
        let (mut start, mut found, mut intervals) = (next_jump(share * SPACING..end), Vec::new(), Vec::new());
        while start < end {
            let elements = start..next_jump(end.min(start + STRETCH)..w.len());
            let flows = [elements.start, elements.end].map(flow_into);
            let evidence =
                check(&line.part(elements.clone()), flows, &w[elements.clone()], ANYWHERE, &mut intervals);
            start = elements.end;
            found.push(Stretch { elements, flows, evidence });
        }
        found
    };
    if w.len() <= SPACING {
        return task(0);
    }
    (0..w.len().div_ceil(SPACING)).into_par_iter().flat_map_iter(task).collect()
}

/// The evidence for a chain that is not empty, with `flows` at its ends and a solution within `range`.
/// `intervals` is scratch memory.
pub(super) fn check(
    line: &Line<'_>,
    flows: [f64; 2],
    w: &[f64],
    range: (f64, f64),
    intervals: &mut Vec<[f64; 2]>,
) -> Evidence {
    if intervals.len() < w.len() {
        *intervals = vec![[0.0; 2]; w.len()];
    }
    let passes = Passes { line, w, flows, range, intervals };
    pulp::Arch::new().dispatch(passes)
}

struct Passes<'a> {
    line: &'a Line<'a>,
    w: &'a [f64],
    flows: [f64; 2],
    range: (f64, f64),
    /// The least flow into each element, and the most negated, so that one instruction serves both.
    intervals: &'a mut [[f64; 2]],
}

impl pulp::WithSimd for Passes<'_> {
    type Output = Evidence;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(mut self, _: S) -> Evidence {
        self.forwards();
        self.backwards()
    }
}

impl<'a> Passes<'a> {
    /// The data, weights and values of the elements from `start`, of which there are at most a batch.
    #[inline(always)]
    fn batch(&self, start: usize, len: usize) -> [&'a [f64]; 3] {
        let weights = self.line.weights.map_or(&[1.0; BATCH][..], |weights| &weights[start..]);
        [&self.line.values[start..][..len], &weights[..len], &self.w[start..][..len]]
    }

    #[inline(always)]
    fn forwards(&mut self) {
        let (line, edges) = (self.line, self.w.len() - 1);
        let [mut ahead, mut behind] =
            if edges > 0 { line.capacities(0) } else { [0.0; 2] }.map(|c| [c; BATCH]);
        let [mut steps, mut floors] = [[[0.0; 2]; BATCH]; 2];
        let mut ends = [self.flows[0], -self.flows[0]];
        self.intervals[0] = ends;
        for start in (0..edges).step_by(BATCH) {
            let len = BATCH.min(edges - start);
            let ([u, m, w], next) = (self.batch(start, len), &self.w[start + 1..][..len]);
            if line.edge_weights.is_some() {
                (0..len).for_each(|k| [ahead[k], behind[k]] = [line.capacity(start + k); 2]);
            }
            for k in 0..len {
                let pull = m[k] * (u[k] - w[k]);
                let give = GIVE * (m[k] * (u[k].abs() + w[k].abs() + f64::MIN_POSITIVE) + f64::MIN_POSITIVE);
                let (falls, rises) = (
                    (w[k] > next[k]) & (ahead[k] < f64::INFINITY),
                    (w[k] < next[k]) & (behind[k] < f64::INFINITY),
                );
                steps[k] = [pull - give, -pull - give];
                floors[k] =
                    [if falls { ahead[k] } else { -behind[k] }, if rises { behind[k] } else { -ahead[k] }];
            }
            for (k, interval) in self.intervals[start + 1..][..len].iter_mut().enumerate() {
                ends = [0, 1]
                    .map(|end| at_least(ends[end] + steps[k][end] - GIVE * ends[end].abs(), floors[k][end]));
                // Even where no flow balances, the one that is picked has to fit its edge.
                *interval = [0, 1].map(|end| at_most(ends[end], -floors[k][1 - end]));
            }
        }
    }

    #[inline(always)]
    fn backwards(self) -> Evidence {
        let (mut evidence, mut flows, mut flow) = (Evidence::default(), [0.0; BATCH + 1], self.flows[1]);
        for start in (0..self.w.len()).step_by(BATCH).rev() {
            let len = BATCH.min(self.w.len() - start);
            let ([u, m, w], intervals) = (self.batch(start, len), &self.intervals[start..][..len]);
            flows[len] = flow;
            for k in (0..len).rev() {
                flow = at_most(at_least(flow - m[k] * (u[k] - w[k]), intervals[k][0]), -intervals[k][1]);
                flows[k] = flow;
            }
            let ([a, b, c], last) = (&mut [None; 3], flows[len]);
            // The places after a short batch get no drain.
            flows[len..].fill(last);
            let weights = self.line.weights.map(|_| filled(m, c));
            evidence.elements(
                [filled(u, a), filled(w, b)],
                weights,
                #[inline(always)]
                |k| Drain::new(flows[k + 1] - flows[k], flows[k + 1].abs() + flows[k].abs()),
                self.range,
            );

            // A level edge asks only that its flow be within its capacities, as the intervals are.
            let first = start.max(1);
            let ends = self.w[first - 1..start + len].iter().zip(&self.w[first..start + len]);
            let jumps = (0_u64..).zip(ends).fold(0_u64, |jumps, (k, (a, b))| jumps | u64::from(a != b) << k);
            for k in set_bits(jumps).map(|k| first + k) {
                evidence.edge(flows[k - start], self.line.capacities(k - 1), [self.w[k - 1], self.w[k]]);
            }
        }
        evidence
    }
}

/// One instruction, unlike `f64::max`. NaN gives the bound.
#[inline(always)]
fn at_least(value: f64, bound: f64) -> f64 {
    if value > bound { value } else { bound }
}

#[inline(always)]
fn at_most(value: f64, bound: f64) -> f64 {
    if value < bound { value } else { bound }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrong_answers_are_refused_with_a_true_gap() {
        let line = Line::new(&[3.0, 9.0, 4.0, 8.0], None, None, 1.0);
        assert!(stretches(&line, &[4.0, 7.0, 6.0, 7.0])[0].evidence.is_proof());
        for w in [[6.0; 4], [4.0, 6.5, 6.5, 7.0], [4.0, 7.0, 6.0, 7.000001], [3.0, 9.0, 4.0, 8.0]] {
            let evidence = stretches(&line, &w)[0].evidence;
            assert!(!evidence.is_proof() && evidence.gap() + 1e-14 >= evidence.objective() - 10.0);
        }
    }
}
