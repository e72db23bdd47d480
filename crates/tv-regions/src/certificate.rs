//! The evidence for a result, from it and the dual alone. `sfm_core::verdict` does the judging.
//!
//! The forces are first projected onto the regions' polytopes, so nothing is taken on trust. A region then
//! has a part for each of its level sets, which must press on the other members with all their force. Its
//! forces meet in sums, so their sizes count among each member's own numbers.

use rayon::prelude::*;
use sfm_core::support::Total;
use sfm_core::verdict::{Drain, Element, Evidence};
use sfm_flow::Shared;

use crate::bracket::Bracket;
use crate::problem::{Graph, Problem};
use crate::profile::Projector;

/// For the TV problem. `w` and some solution lie within `range`.
pub(crate) fn of_values(problem: &Problem<'_, impl Graph>, w: &[f64], range: (f64, f64)) -> Evidence {
    let signal = problem.signal;
    let element = |i: usize| Element { datum: signal.values()[i], weight: signal.weight(i), value: w[i] };
    gathered(problem, |i| w[i], |i, drain, evidence| evidence.element(element(i), drain, range))
}

/// For the SFM problem. The elements that `bracket` has decided are covered by its own proofs.
pub(crate) fn of_set(problem: &Problem<'_, impl Graph>, set: &[bool], bracket: &Bracket) -> Evidence {
    let member = |i: usize, drain: Drain, evidence: &mut Evidence| {
        let (u, is_decided) = (problem.signal.values()[i], !bracket.is_open(i) && set[i] == bracket.lower[i]);
        evidence.member(u, set[i], if is_decided { Drain::new(u, 0.0) } else { drain })
    };
    let mut evidence = gathered(problem, |i| f64::from(set[i]), member);
    evidence.term(0.0, bracket.gap, 0.0, 0.0);
    evidence
}

fn gathered(
    problem: &Problem<'_, impl Graph>,
    height: impl Fn(usize) -> f64 + Sync,
    judge: impl Fn(usize, Drain, &mut Evidence) -> bool + Sync,
) -> Evidence {
    let _span = tracing::debug_span!("certificate").entered();
    let force = |element: u32| &problem.forces[element as usize];
    let of_regions = problem.each_region().map_init(Projector::default, |projector, (members, profile)| {
        projector.project(profile, members.iter().map(|&i| (force(i).get(), i)));
        projector.items.iter().for_each(|&(projected, i)| force(i).set(projected));
        let gross: f64 = projector.items.iter().map(|item| item.0.abs()).sum();
        projector.sort(members.iter().map(|&i| (height(i as usize), i)));
        let (items, profile) = (&projector.items, profile.scaled_to(problem.lambda));
        let (mut evidence, mut pressed) = (Evidence::default(), Total::default());
        for (pair, count) in items.windows(2).zip(1..) {
            pressed += force(pair[0].1).get();
            if pair[0].0 != pair[1].0 {
                let (cost, drop) = (profile.gain(0, count), pair[0].0 - pair[1].0);
                let slack = cost - pressed.get();
                evidence.term(cost * drop, slack.max(0.0) * drop, slack, gross);
            }
        }
        evidence.term(profile.gain(0, items.len()) * items[items.len() - 1].0, 0.0, 0.0, 0.0);
        (problem.region_of(members[0] as usize), gross, evidence)
    });
    let (mut grosses, mut sum) = (vec![0.0; problem.regions.count()], Evidence::default());
    for (region, gross, evidence) in of_regions.collect::<Vec<_>>() {
        region.into_iter().for_each(|region| grosses[region] = gross);
        sum = sum + evidence;
    }
    let of_ranges = problem.each_range().map(|nodes| {
        let mut evidence = Evidence::default();
        problem.topology.for_each_edge(nodes.clone(), problem.lambda, |arc, capacities| {
            evidence.edge(
                problem.flow(arc),
                capacities,
                [height(arc.tail as usize), height(arc.head as usize)],
            );
        });
        for node in nodes {
            let gross = problem.region_of(node as usize).map_or(0.0, |region| grosses[region]);
            let mut drain = Drain::new(force(node).get(), gross);
            problem.topology.arcs(node).for_each(|arc| drain += problem.flow(arc));
            judge(node as usize, drain, &mut evidence);
        }
        evidence
    });
    of_ranges.collect::<Vec<_>>().into_iter().fold(sum, |sum, part| sum + part)
}
