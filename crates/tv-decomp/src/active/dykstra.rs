//! Accelerated Dykstra for the translated Dykstra problem (§4.4.1).
//!
//! A *sweep* projects onto the tangent cone of the first summand and then onto those of the others, whose
//! potentials are extrapolated. No arc joins two parts, so the projections are pooled part by part, in parallel.
//! It starts from the last round's potentials, as appendix E advises.

use std::ops::Range;

use rayon::prelude::*;
use sfm_core::{Control, ROUNDING};

use super::laplacian::TASK;
use super::level::Level;
use super::pooling::{Order, Pooling};

/// Pooling is not an exact projection, and could waver between faces for ever. After this many sweeps the
/// constraints in use are held.
const HOLD_EVERY: u64 = 64;

/// Sweeps until ‖Σ sⱼ − m(u − w)‖₁ is at most `accuracy` or only rounding, but at most `most` times. Returns whether
/// it got there.
pub(super) fn solve(level: &mut Level, accuracy: f64, most: u64, control: Control<'_>) -> bool {
    let (others, count) = (level.laplacian.leading(), level.supplies.len());
    if others == count {
        let mut start = level.potentials.clone();
        let arcs = level.pool(&mut start, |drop| drop <= 0.0);
        level.step_to(start, &arcs);
        return true;
    }
    // Several summands that move at once must each go half as far.
    let stiffness = if level.summands[others] == level.summands[count - 1] { 1.0 } else { 2.0 };
    let mut cones = [Cone::new(level, 0..others, 1.0), Cone::new(level, others..count, stiffness)];
    let (scales, supplies) = (level.scales(), linked_supplies(level));

    let mut x = level.potentials.clone();
    let (mut last, mut next, mut run) = (x.clone(), x.clone(), 0.0);
    for sweep in 1.. {
        cones[0].project(level, &supplies, &x, &mut next[..others]);
        x[..others].copy_from_slice(&next[..others]);
        cones[1].project(level, &supplies, &x, &mut next[others..]);
        level.iterations += 1;
        let (mut error, mut settled, mut agreement) = (0.0, true, 0.0);
        for node in others..count {
            let mismatch = stiffness * level.laplacian.degrees()[node] * (next[node] - x[node]);
            error += mismatch.abs();
            settled &= mismatch.abs() <= 0.25 * ROUNDING * scales[node] + f64::MIN_POSITIVE;
            agreement += mismatch * (next[node] - last[node]);
        }
        let is_done = error <= accuracy || settled;
        let is_last = is_done || sweep >= most || control.stopped().is_some();
        if is_last || sweep % HOLD_EVERY == 0 {
            cones.iter().for_each(|cone| cone.hold(level));
        }
        if is_last {
            level.potentials = next;
            return is_done;
        }
        // Momentum that points uphill is dropped, which keeps the convergence linear.
        run = if agreement < 0.0 { 0.0 } else { run + 1.0 };
        let momentum = run / (run + 3.0);
        for node in others..count {
            x[node] = next[node] + momentum * (next[node] - last[node]);
            last[node] = next[node];
        }
    }
    unreachable!("the sweeps do not run out")
}

/// The supplies, with that of each node without links handed to a node with links that it is held to.
fn linked_supplies(level: &Level) -> Vec<f64> {
    let (mut supplies, degrees) = (level.supplies.clone(), level.laplacian.degrees());
    if degrees.contains(&0.0) {
        let mut groups = level.groups();
        let mut heir: Vec<usize> = (0..supplies.len()).collect();
        for node in (0..supplies.len()).filter(|&node| degrees[node] > 0.0) {
            heir[groups.find(node as u32) as usize] = node;
        }
        for node in (0..supplies.len()).filter(|&node| degrees[node] == 0.0) {
            let supply = std::mem::take(&mut supplies[node]);
            supplies[heir[groups.find(node as u32) as usize]] += supply;
        }
    }
    supplies
}

/// The product of the tangent cones of some summands.
struct Cone {
    stiffness: f64,
    batches: Vec<Batch>,
}

/// The nodes and arcs of some consecutive parts: one parallel task.
struct Batch {
    nodes: Range<usize>,
    arcs: Range<usize>,
    pooling: Pooling,
}

impl Cone {
    fn new(level: &Level, nodes: Range<usize>, stiffness: f64) -> Self {
        let first_arc = |node: usize| level.arcs.partition_point(|&(a, _)| (a as usize) < node);
        let (mut batches, mut start) = (Vec::new(), nodes.start);
        for end in nodes.start + 1..=nodes.end {
            let is_border = || level.parts[end] != level.parts[end - 1];
            if end == nodes.end || (is_border() && level.laplacian.link_count(start..end) >= TASK / 8) {
                let arcs = first_arc(start)..first_arc(end);
                batches.push(Batch { nodes: start..end, arcs, pooling: Pooling::default() });
                start = end;
            }
        }
        Self { stiffness, batches }
    }

    /// Writes these nodes' best feasible potentials, given the others' in `x`.
    fn project(&mut self, level: &Level, supplies: &[f64], x: &[f64], mut best: &mut [f64]) {
        let (degrees, stiffness) = (level.laplacian.degrees(), self.stiffness);
        let project = |(batch, best): (&mut Batch, &mut [f64])| {
            level.laplacian.apply(batch.nodes.start, x, best);
            for (node, entry) in batch.nodes.clone().zip(&mut *best) {
                let step = if degrees[node] > 0.0 {
                    (supplies[node] - *entry) / (stiffness * degrees[node])
                } else {
                    0.0
                };
                *entry = x[node] + step;
            }
            let order = Order {
                first: batch.nodes.start as u32,
                weights: &degrees[batch.nodes.clone()],
                arcs: &level.arcs[batch.arcs.clone()],
                held: &level.held[batch.arcs.clone()],
            };
            batch.pooling.pool(order, best, |drop| drop < 0.0, |_, drop| drop);
        };
        if let [batch] = &mut self.batches[..] {
            return project((batch, best));
        }
        let own =
            |batch: &Batch| best.split_off_mut(..batch.nodes.len()).expect("the batches make up the nodes");
        let outputs: Vec<_> = self.batches.iter().map(own).collect();
        self.batches.par_iter_mut().zip(outputs).for_each(project);
    }

    /// Holds the constraints that the last projection used.
    fn hold(&self, level: &mut Level) {
        for batch in &self.batches {
            batch.pooling.used.iter().for_each(|&arc| level.held[batch.arcs.start + arc as usize] = true);
        }
    }
}
