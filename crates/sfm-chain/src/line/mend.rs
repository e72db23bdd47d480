//! Solves again the stretches that fail their check.
//!
//! The flows at a stretch's ends may be wrong too. So each round joins a failed stretch with more of its
//! neighbours than the last, until all pass or the whole chain has been solved at once.

use sfm_core::ROUNDING;
use sfm_core::verdict::Evidence;

use super::Line;
use super::certificate::{ANYWHERE, Stretch, check, stretches};
use crate::divide::{self, Branch};

/// Mends `w` until it is proved optimal or the control stops that, and returns the evidence for it.
pub(super) fn prove(line: &Line<'_>, w: &mut [f64]) -> Evidence {
    let (mut stretches, mut reach) = (stretches(line, w), 0);
    loop {
        let border = |k: usize| stretches.get(k).map_or_else(Evidence::default, |next| border(line, w, next));
        let fails = |k: usize| !(stretches[k].evidence.is_proof() && border(k).is_proof());
        let failed: Vec<usize> = (0..stretches.len()).filter(|&k| fails(k)).collect();
        let was_whole = reach > 0 && stretches.len() == 1;
        if failed.is_empty() || was_whole || line.control.stopped().is_some() {
            break;
        }
        stretches = joined(&stretches, &failed, reach)
            .map(|(stretch, is_due)| if is_due { solve(line, w, stretch) } else { stretch })
            .collect();
        reach = 4 * reach + 1;
    }

    let total = |stretches: &[Stretch]| {
        stretches.iter().fold(Evidence::default(), |sum, next| sum + next.evidence + border(line, w, next))
    };
    let evidence = total(&stretches);
    if evidence.gap().is_finite() && evidence.gap() <= ROUNDING * evidence.objective() {
        return evidence;
    }
    // Light elements make the gap large unless it knows the range of the data, which takes another reading.
    let data = (0..w.len()).filter(|&k| line.weight(k) > 0.0).map(|k| line.values[k]);
    let range = data.map(|u| (u, u)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
    let mut intervals = Vec::new();
    for Stretch { elements, flows, evidence } in &mut stretches {
        *evidence = check(&line.part(elements.clone()), *flows, &w[elements.clone()], range, &mut intervals);
    }
    total(&stretches)
}

/// The evidence for the edge into a stretch.
fn border(line: &Line<'_>, w: &[f64], stretch: &Stretch) -> Evidence {
    let mut evidence = Evidence::default();
    if let Some(k) = stretch.elements.start.checked_sub(1) {
        evidence.edge(stretch.flows[0], line.capacities(k), [w[k], w[k + 1]]);
    }
    evidence
}

/// The stretches once the `failed` ones have taken in `reach` more on either side, and which are those.
fn joined(stretches: &[Stretch], failed: &[usize], reach: usize) -> impl Iterator<Item = (Stretch, bool)> {
    let is_due = move |k: usize| {
        failed
            .get(failed.partition_point(|&other| other + reach < k))
            .is_some_and(|&other| other <= k + reach)
    };
    let mut indices = (0..stretches.len()).peekable();
    std::iter::from_fn(move || {
        let first = indices.next()?;
        let mut stretch = stretches[first].clone();
        while let Some(next) = indices.next_if(|&next| reach > 0 && is_due(first) && is_due(next)) {
            (stretch.elements.end, stretch.flows[1]) =
                (stretches[next].elements.end, stretches[next].flows[1]);
        }
        Some((stretch, is_due(first)))
    })
}

fn solve(line: &Line<'_>, w: &mut [f64], stretch: Stretch) -> Stretch {
    let (part, w) = (line.part(stretch.elements.clone()), &mut w[stretch.elements.clone()]);
    let Ok(signal) = part.signal() else { return stretch };
    let last = w.len() - 1;
    let branch = |k: usize| Branch { child: k as u32, parent: k as u32 + 1, capacities: part.capacities(k) };
    let branches = (0..last).map(branch).chain([Branch::root(last as u32)]).collect();
    divide::solve(branches, signal, &[(0, stretch.flows[0]), (last, -stretch.flows[1])], w, line.control);
    Stretch { evidence: check(&part, stretch.flows, w, ANYWHERE, &mut Vec::new()), ..stretch }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jumps_in_wrong_places_are_mended() {
        let u: Vec<f64> = (0..20_000).map(|k| f64::from(k * 7919 % 13 + k / 6000 * 9)).collect();
        let line = Line::new(&u, None, None, 50.0);
        let mut right = vec![0.0; u.len()];
        line.solve(&mut right);
        let mut w = right.clone();
        w[3000..16_000].copy_from_slice(&u[3000..16_000]);
        assert!(prove(&line, &mut w).is_proof());
        assert!(w.iter().zip(right).all(|(w, right)| (w - right).abs() < 1e-12));
    }
}
