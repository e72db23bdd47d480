//! A guess at the dual, by over-relaxed coordinate descent.
//!
//! Every iterate is feasible, so any of them gives a true gap.

use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU32};

use rayon::prelude::*;
use sfm_core::{Control, Progress};
use sfm_flow::{Arc, Shared, defaults};

use crate::problem::{Graph, Problem, TASK};
use crate::profile::Projector;

/// The guess has settled when the mean jump over edges with room is this share of the values' spread.
const SETTLED: f64 = 5e-5;
/// Past this, the exact finish is the faster way however unsettled the guess.
const MOST_ROUNDS: usize = 160;
/// Rounds between two looks at the guess.
const STRIDE: u64 = 4;
/// Passes over the edges for each one over the regions, which has to sort.
const SWEEPS: usize = 6;
const EDGE_RELAXATION: f64 = 1.85;
const REGION_RELAXATION: f64 = 1.6;
/// The least weight, as a share of the mean.
const FLOOR: f64 = 0.05;

pub(crate) struct Start<'a, T> {
    problem: &'a Problem<'a, T>,
    /// The inverse weights, or none if all are 1.
    mobility: Vec<f64>,
    /// Nodes per task, and the edges between tasks with their capacities.
    band: usize,
    seams: Vec<(Arc, [f64; 2])>,
    pub values: Vec<f64>,
    /// Each element's place in its region, by decreasing force.
    pub ranks: Vec<AtomicU32>,
    /// For each element, whether the elements ranked before it press on it with all their force.
    pub leads: Vec<AtomicU8>,
}

impl<'a, T: Graph> Start<'a, T> {
    /// Iterates until the guess has settled, the control stops it, or `suffices` says that it does.
    pub fn run(
        problem: &'a Problem<'a, T>,
        control: &Control<'_>,
        mut suffices: impl FnMut(&[f64]) -> bool,
    ) -> Self {
        let _span = tracing::debug_span!("start").entered();
        let mut start = Self::new(problem);
        start.read_values();
        for round in 1..=problem.size().isqrt().div_ceil(4).clamp(1, MOST_ROUNDS) as u64 {
            for _ in 0..SWEEPS {
                start.sweep_edges(EDGE_RELAXATION);
            }
            start.step_regions(REGION_RELAXATION);
            start.read_values();
            control.notify(&Progress::new("first-order start", round, 0));
            if control.stopped().is_some()
                || (round % STRIDE == 0 && (suffices(&start.values) || start.has_settled()))
            {
                break;
            }
        }
        start
    }

    fn new(problem: &'a Problem<'a, T>) -> Self {
        let size = problem.size();
        let weights = problem.signal.weights().unwrap_or_default();
        let mean: f64 = weights.iter().map(|weight| weight / size as f64).sum();
        let floor = if mean > f64::MIN_POSITIVE / FLOOR { FLOOR * mean } else { 1.0 };
        let mobility = weights.iter().map(|weight| 1.0 / weight.max(floor)).collect();
        let band = (size / (4 * rayon::current_num_threads())).max(TASK);
        let mut seams = Vec::new();
        for first in (0..size).step_by(band) {
            let end = size.min(first + band) as u32;
            problem.topology.for_each_edge(first as u32..end, problem.lambda, |arc, capacity| {
                if arc.head >= end {
                    seams.push((arc, capacity));
                }
            });
        }
        Self {
            problem,
            mobility,
            band,
            seams,
            values: problem.signal.values().to_vec(),
            ranks: defaults(size),
            leads: defaults(size),
        }
    }

    /// Computes the values afresh from the dual. The weight added by the floor pulls each value towards
    /// what it was, so that it has no effect in the limit.
    fn read_values(&mut self) {
        let (problem, mobility) = (self.problem, &self.mobility);
        self.values.par_iter_mut().enumerate().with_min_len(TASK).for_each(|(i, value)| {
            let force =
                problem.signal.weight(i) * (problem.signal.values()[i] - *value) - problem.drain(i as u32);
            *value += force * mobility.get(i).unwrap_or(&1.0);
        });
    }

    fn has_settled(&self) -> bool {
        let (problem, values) = (self.problem, &self.values);
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let of_range = |nodes: Range<u32>| {
            let spread: f64 = nodes.clone().map(|i| (values[i as usize] - mean).abs()).sum();
            let (mut jumps, mut count) = (0.0, 0.0);
            problem.topology.for_each_edge(nodes, problem.lambda, |arc, [ahead, behind]| {
                let open = f64::from((-behind < problem.flow(arc)) & (problem.flow(arc) < ahead));
                jumps += open * (values[arc.tail as usize] - values[arc.head as usize]).abs();
                count += open;
            });
            [spread, jumps, count]
        };
        let parts: Vec<_> = problem.each_range().map(of_range).collect();
        let [spread, jumps, count] = [0, 1, 2].map(|k| parts.iter().map(|part| part[k]).sum::<f64>());
        jumps <= SETTLED * count * spread / values.len() as f64
    }

    fn sweep_edges(&mut self, omega: f64) {
        let mobility = std::mem::take(&mut self.mobility);
        if mobility.is_empty() {
            self.sweep(omega, |_| 1.0)
        } else {
            self.sweep(omega, |i| mobility[i as usize])
        }
        self.mobility = mobility;
    }

    fn sweep(&mut self, omega: f64, mobility: impl Fn(u32) -> f64 + Sync) {
        let (problem, band, flows) = (self.problem, self.band, &self.problem.dual.flows[..]);
        let relax = |values: &mut [f64], first: u32, arc: Arc, [ahead, behind]: [f64; 2]| {
            let (i, j) = ((arc.tail - first) as usize, (arc.head - first) as usize);
            let (tail, head, old) = (mobility(arc.tail), mobility(arc.head), flows[arc.edge].get());
            let flow = old + omega / (tail + head) * (values[i] - values[j]);
            let flow = if flow < ahead { flow } else { ahead };
            let flow = if flow > -behind { flow } else { -behind };
            flows[arc.edge].set(flow);
            values[i] -= tail * (flow - old);
            values[j] += head * (flow - old);
        };
        self.values.par_chunks_mut(band).enumerate().for_each(|(task, values)| {
            let (first, end) = ((task * band) as u32, (task * band + values.len()) as u32);
            problem.topology.for_each_edge(first..end, problem.lambda, |arc, capacity| {
                if arc.head < end {
                    relax(values, first, arc, capacity);
                }
            });
        });
        self.seams.iter().for_each(|&(arc, capacity)| relax(&mut self.values, 0, arc, capacity));
    }

    /// A projected gradient step on each region's forces, which is exact where its weights are equal.
    fn step_regions(&self, omega: f64) {
        let forces = &self.problem.dual.forces;
        self.problem.each_region().for_each_init(Projector::default, |projector, (members, profile)| {
            let mobility = members.iter().map(|&i| *self.mobility.get(i as usize).unwrap_or(&1.0));
            let (step, origin) = (omega / mobility.fold(0.0, f64::max), self.values[members[0] as usize]);
            let point = members
                .iter()
                .map(|&i| (forces[i as usize].get() + step * (self.values[i as usize] - origin), i));
            let starts: Vec<usize> = projector.project(profile, point).iter().map(|run| run.start).collect();
            for (&(force, i), rank) in projector.items.iter().zip(0..) {
                forces[i as usize].set(force);
                self.ranks[i as usize].set(rank);
                self.leads[i as usize].set(0);
            }
            starts.iter().for_each(|&start| self.leads[projector.items[start].1 as usize].set(1));
        });
    }
}
