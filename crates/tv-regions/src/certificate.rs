//! The objective and the duality gap, from a result and the dual alone.
//!
//! The forces are first projected onto the regions' polytopes, so nothing is taken on trust. The gap is a
//! sum of terms that are not negative: the room left on edges and in regions where w jumps, and at each
//! element the cost of what does not balance there.

use rayon::prelude::*;
use sfm_core::support::Total;
use sfm_core::{ROUNDING, Report, Status};
use sfm_flow::Shared;

use crate::bracket::Bracket;
use crate::problem::{Graph, Problem};
use crate::profile::{Projector, sort_descending};

/// A gap below this share of the terms that make up the objective is put down to rounding.
const EXACT: f64 = 1e-11;

#[derive(Debug, Default, Clone, Copy)]
pub(crate) struct Certificate {
    objective: Total,
    pub gap: f64,
    /// The gap that rounding explains.
    noise: f64,
}

impl Certificate {
    pub fn objective(&self) -> f64 {
        self.objective.get()
    }

    pub fn is_finite(&self) -> bool {
        self.objective().is_finite() && self.gap.is_finite()
    }

    pub fn is_exact(&self) -> bool {
        self.is_finite() && self.gap <= self.noise
    }

    pub fn report(&self, status: Status) -> Report {
        Report::new(status, self.objective(), self.gap)
    }

    #[inline]
    fn add(&mut self, term: f64, gap: f64) {
        self.objective += term;
        // Written so that NaN comes through.
        self.gap += if gap < 0.0 { 0.0 } else { gap };
        self.noise += EXACT * term.abs();
    }
}

/// For the TV problem. `w` and some solution lie within `range`.
pub(crate) fn of_values(
    problem: &Problem<'_, impl Graph>,
    w: &[f64],
    (low, high): (f64, f64),
) -> Certificate {
    let (signal, ulp) = (problem.signal, ROUNDING * high.max(-low));
    certify(
        problem,
        |i| w[i],
        |i, drain, sum| {
            let (weight, distance) = (signal.weight(i), signal.values()[i] - w[i]);
            let pull = if weight > 0.0 { weight * distance } else { 0.0 };
            let rest = (pull - drain).abs();
            sum.add(
                if weight > 0.0 { 0.5 * pull * distance } else { 0.0 },
                rest * (high - low).min(0.5 * rest / weight),
            );
            sum.noise += ulp * (weight * ulp + drain.abs());
        },
    )
}

/// For the SFM problem. The elements that `bracket` has decided are covered by its own gap.
pub(crate) fn of_set(problem: &Problem<'_, impl Graph>, set: &[bool], bracket: &Bracket) -> Certificate {
    let element = |i: usize, drain: f64, sum: &mut Certificate| {
        let u = problem.signal.values()[i];
        let decided = !bracket.is_open(i) && set[i] == bracket.lower[i];
        sum.add(
            if set[i] { -u } else { 0.0 },
            if decided {
                0.0
            } else if set[i] {
                drain - u
            } else {
                u - drain
            },
        );
        sum.noise += 16.0 * ROUNDING * drain.abs();
    };
    let open = certify(problem, |i| f64::from(set[i]), element);
    Certificate { gap: open.gap + bracket.gap, noise: open.noise + bracket.gap, ..open }
}

/// Adds up the penalty's part and each element's.
fn certify(
    problem: &Problem<'_, impl Graph>,
    w: impl Fn(usize) -> f64 + Sync,
    element: impl Fn(usize, f64, &mut Certificate) + Sync,
) -> Certificate {
    let _span = tracing::debug_span!("certificate").entered();
    let forces = &problem.dual.forces;
    let of_regions = problem.each_region().map_init(Projector::default, |projector, (members, profile)| {
        projector.project(profile, members.iter().map(|&i| (forces[i as usize].get(), i)));
        for item in &mut projector.items {
            forces[item.1 as usize].set(item.0);
            item.0 = w(item.1 as usize);
        }
        sort_descending(&mut projector.items);
        let (items, profile) = (&projector.items, profile.scaled_to(problem.lambda));
        let (mut sum, mut pressed) = (Certificate::default(), Total::default());
        for (pair, count) in items.windows(2).zip(1..) {
            pressed += forces[pair[0].1 as usize].get();
            if pair[0].0 != pair[1].0 {
                let (cost, drop) = (profile.gain(0, count), pair[0].0 - pair[1].0);
                sum.add(cost * drop, (cost - pressed.get()) * drop);
            }
        }
        sum.add(profile.gain(0, items.len()) * items[items.len() - 1].0, 0.0);
        sum
    });
    let mut parts: Vec<Certificate> = of_regions.collect();
    parts.par_extend(problem.each_range().map(|nodes| {
        let mut sum = Certificate::default();
        problem.topology.for_each_edge(nodes.clone(), problem.lambda, |arc, [ahead, behind]| {
            let (drop, flow) = (w(arc.tail as usize) - w(arc.head as usize), problem.flow(arc));
            if !(-behind..=ahead).contains(&flow) {
                sum.gap = f64::INFINITY;
            } else if drop != 0.0 {
                let full = if drop > 0.0 { ahead } else { -behind };
                sum.add(full * drop, (full - flow) * drop);
            }
        });
        nodes.for_each(|node| element(node as usize, problem.drain(node), &mut sum));
        sum
    }));
    parts.into_iter().fold(Certificate::default(), |mut all, part| {
        all.objective += part.objective;
        Certificate { gap: all.gap + part.gap, noise: all.noise + part.noise, ..all }
    })
}
