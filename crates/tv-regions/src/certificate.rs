//! The regions' part of the evidence for a result. `sfm_core::verdict` does the judging.
//!
//! The forces are first projected onto the regions' polytopes, so nothing is taken on trust. A region then
//! has a part for each of its level sets, which must be tight: its k forces add up to g(k). Its
//! forces meet in sums, so their sizes count among each member's own numbers.

use rayon::prelude::*;
use sfm_core::support::Total;
use sfm_core::verdict::{Drain, Evidence};
use sfm_flow::{Shared, Topology};
use tv_cut::term::Forces;

use crate::bracket::Bracket;
use crate::problem::Problem;
use crate::profile::Projector;

impl<T: Topology> Forces for Problem<'_, T> {
    fn evidence(&self, height: &(dyn Fn(u32) -> f64 + Sync)) -> Evidence {
        let force = |element: u32| &self.forces[element as usize];
        let of_regions = self.each_region().map_init(Projector::default, |projector, (members, profile)| {
            projector.project(profile, members.iter().map(|&i| (force(i).get(), i)));
            projector.items.iter().for_each(|&(projected, i)| force(i).set(projected));
            let gross: f64 = projector.items.iter().map(|item| item.0.abs()).sum();
            projector.sort(members.iter().map(|&i| (height(i), i)));
            let (items, profile) = (&projector.items, profile.scaled_to(self.lambda));
            let (mut evidence, mut sum) = (Evidence::default(), Total::default());
            for (pair, count) in items.windows(2).zip(1..) {
                sum += force(pair[0].1).get();
                if pair[0].0 != pair[1].0 {
                    let (cost, drop) = (profile.gain(0, count), pair[0].0 - pair[1].0);
                    let slack = cost - sum.get();
                    evidence.term(cost * drop, slack.max(0.0) * drop, slack, gross);
                }
            }
            evidence.term(profile.gain(0, items.len()) * items[items.len() - 1].0, 0.0, 0.0, 0.0);
            self.region_of(members[0] as usize)
                .into_iter()
                .for_each(|region| self.grosses[region].set(gross));
            evidence
        });
        of_regions.collect::<Vec<_>>().into_iter().fold(Evidence::default(), |sum, part| sum + part)
    }

    fn drain(&self, node: u32, mut drain: Drain) -> Drain {
        if let Some(region) = self.region_of(node as usize) {
            drain += Drain::new(self.forces[node as usize].get(), self.grosses[region].get());
        }
        drain
    }
}

/// The forces for a set. The elements that the bracket has decided are covered by its own proofs.
pub(crate) struct Bracketed<'a, T> {
    pub problem: &'a Problem<'a, T>,
    pub bracket: &'a Bracket,
    pub set: &'a [bool],
}

impl<T: Topology> Forces for Bracketed<'_, T> {
    fn evidence(&self, height: &(dyn Fn(u32) -> f64 + Sync)) -> Evidence {
        let mut evidence = self.problem.evidence(height);
        evidence.term(0.0, self.bracket.gap, 0.0, 0.0);
        evidence
    }

    fn drain(&self, node: u32, drain: Drain) -> Drain {
        let i = node as usize;
        let is_decided = !self.bracket.is_open(i) && self.set[i] == self.bracket.lower[i];
        if is_decided {
            Drain::new(self.problem.signal.values()[i], 0.0)
        } else {
            self.problem.drain(node, drain)
        }
    }
}
