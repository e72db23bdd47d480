//! The primal active-set method for the translated Dykstra problem (Algorithm 3).
//!
//! As printed it changes one constraint for each linear solve. Here a step is projected back onto the
//! constraints, which adds many at once, and is halved until the objective falls; the printed step is
//! the last resort. All constraints with a negative multiplier are dropped together, once. Any that should
//! go after that are violated constraints of B(Fⱼ) like any other, and the oracle's check finds them for
//! less than further solves would cost. The objective never rises.

use sfm_core::ROUNDING;
use sfm_core::support::DisjointSets;

use super::level::{Effort, Level};
use super::newton;

/// While constraints are still being added, a linear solve need only reduce its residual this much.
const ROUGH: f64 = 0.03;

/// Below this many nodes a rough solve saves nothing.
const SMALL: usize = 24;

/// The halvings of a projected step before the printed step is taken.
const HALVINGS: i32 = 8;

/// Ends at the minimum over a face of the constraints, unless the level set's iterations reach `most` first.
pub(super) fn solve(level: &mut Level, effort: Effort<'_>, most: u64) {
    let mut start = level.potentials.clone();
    let arcs = level.pool(&mut start, |drop| drop < 0.0);
    level.step_to(start, &arcs);

    // A rough minimum is enough to tell which constraints to drop.
    descend(level, effort, most, false);
    if level.iterations >= most {
        return;
    }
    let negative = negative_multipliers(level);
    if !negative.is_empty() {
        negative.iter().for_each(|&arc| level.held[arc] = false);
        // Those that keep the level set in one piece stay: dropping them would change w.
        let mut connected = level.groups();
        level.laplacian.join_linked(&mut connected);
        for arc in negative {
            level.held[arc] = connected.join(level.arcs[arc].0, level.arcs[arc].1).is_some();
        }
    }
    descend(level, effort, most, true);
}

/// Moves to the minimum over a face, roughly or `exactly`, holding the constraints that get in the way.
fn descend(level: &mut Level, effort: Effort<'_>, most: u64, exactly: bool) {
    let rough = if level.supplies.len() < SMALL { 0.0 } else { ROUGH };
    let (mut reduction, mut refinements) = (rough, 0);
    while level.iterations < most {
        level.centre();
        let group_of = number(level.groups(), level.supplies.len());
        let excesses = level.excesses();
        let tolerances: Vec<f64> = level.scales().iter().map(|scale| 0.25 * ROUNDING * scale).collect();
        let step = newton::step(
            &level.laplacian,
            &group_of,
            &excesses,
            &tolerances,
            reduction,
            most - level.iterations,
            effort.control,
        );
        level.iterations += step.iterations;
        if step.iterations > 0 && effort.control.stopped().is_some() {
            return;
        }

        let target = along(level, &step.changes, 1.0);
        let blocking = |(&(a, b), arc): (&(u32, u32), u32)| {
            let drop = target[a as usize] - target[b as usize];
            (drop <= 0.0 && group_of[a as usize] != group_of[b as usize])
                .then(|| (level.blocking_step((a, b), drop), arc))
        };
        let blocked: Vec<(f64, u32)> = level.arcs.iter().zip(0..).filter_map(blocking).collect();
        if !blocked.is_empty() {
            search(level, &step.changes, &excesses, &blocked, effort.careful);
            reduction = rough;
            continue;
        }
        level.potentials = target;
        // The recurrence for the residual drifts, so the true one is looked at again.
        refinements += u32::from(reduction == 0.0 || step.complete);
        if !exactly || step.iterations == 0 || refinements == 3 {
            return;
        }
        reduction = if reduction > 1e-3 { reduction * reduction } else { 0.0 };
    }
}

/// Numbers the groups in the order of their first nodes.
fn number(mut groups: DisjointSets, nodes: usize) -> Vec<u32> {
    let (mut group_of, mut count) = (vec![0; nodes], 0);
    for node in 0..nodes {
        let first = groups.find(node as u32) as usize;
        group_of[node] = if first == node { count } else { group_of[first] };
        count += u32::from(first == node);
    }
    group_of
}

fn along(level: &Level, step: &[f64], share: f64) -> Vec<f64> {
    level.potentials.iter().zip(step).map(|(potential, step)| potential + share * step).collect()
}

/// Takes as much of a blocked step as lowers the objective, and holds at least one more constraint.
fn search(level: &mut Level, step: &[f64], excesses: &[f64], blocked: &[(f64, u32)], careful: bool) {
    let first = blocked.iter().map(|&(share, _)| share).fold(1.0, f64::min);
    let mut image = vec![0.0; step.len()];
    for share in
        (0..HALVINGS).map(|halvings| 0.5_f64.powi(halvings)).take_while(|&share| share > first && !careful)
    {
        let mut trial = along(level, step, share);
        let arcs = level.pool(&mut trial, |drop| drop <= 0.0);
        let taken: Vec<f64> =
            trial.iter().zip(&level.potentials).map(|(after, before)| after - before).collect();
        level.laplacian.apply(0, &taken, &mut image);
        let gain: f64 = (0..taken.len()).map(|node| taken[node] * (excesses[node] - 0.5 * image[node])).sum();
        if gain > 0.0 && !arcs.is_empty() {
            return level.step_to(trial, &arcs);
        }
    }
    // The working set stays a forest, so that its multipliers are unique.
    let mut groups = level.groups();
    for &(_, arc) in blocked.iter().filter(|&&(share, _)| share <= first) {
        let (a, b) = level.arcs[arc as usize];
        level.held[arc as usize] = groups.join(a, b).is_some();
    }
    let mut trial = along(level, step, first);
    let arcs = level.pool(&mut trial, |drop| drop < 0.0);
    level.step_to(trial, &arcs);
}

/// The held arcs whose ends would rather move apart. They form a forest, so each multiplier is the
/// excess on one side of its arc, found by peeling off leaves.
fn negative_multipliers(level: &Level) -> Vec<usize> {
    if !level.held.contains(&true) {
        return Vec::new();
    }
    let (mut excesses, mut scales) = (level.excesses(), level.scales());
    // For each node, how many held arcs it has left, and the exclusive or of their indices.
    let mut incident = vec![(0_u32, 0_usize); excesses.len()];
    for (arc, &(a, b)) in level.arcs.iter().enumerate().filter(|&(arc, _)| level.held[arc]) {
        for end in [a as usize, b as usize] {
            incident[end] = (incident[end].0 + 1, incident[end].1 ^ arc);
        }
    }
    let mut negative = Vec::new();
    for mut leaf in 0..incident.len() {
        while let (1, arc) = incident[leaf] {
            let (upper, lower) = (level.arcs[arc].0 as usize, level.arcs[arc].1 as usize);
            let (other, parting) =
                if leaf == upper { (lower, excesses[leaf]) } else { (upper, -excesses[leaf]) };
            if parting > 8.0 * ROUNDING * scales[leaf] {
                negative.push(arc);
            }
            excesses[other] += excesses[leaf];
            scales[other] += scales[leaf];
            (incident[leaf].0, incident[other]) = (0, (incident[other].0 - 1, incident[other].1 ^ arc));
            leaf = other;
        }
    }
    negative
}
