//! Step 2: the translated Dykstra problem, decoupled by the level sets of w (appendix D).
//!
//! On one level set it is: minimize ½ xᵀLx − supplyᵀx over potentials x that do not rise along any arc,
//! where L is the Laplacian of the graph that joins nodes by their shared elements (§4.4.2).

use rayon::prelude::*;
use sfm_core::support::DisjointSets;
use sfm_core::{Control, Error};

use super::isotonic::Levels;
use super::laplacian::Laplacian;
use super::network::{Elements, Network, Stage};
use super::{dykstra, qp};
use crate::Inner;

/// A level set whose data are all zero still needs a scale: this share of the whole problem's.
const LEAST_MAGNITUDE: f64 = 1e-6;

/// How the level sets are to be solved.
#[derive(Clone, Copy)]
pub(super) struct Effort<'a> {
    pub inner: Inner,
    /// Whether to add only the first blocking constraints, as Algorithm 3 is printed.
    pub careful: bool,
    /// The 1-norm of the error that [`Inner::Dykstra`] may leave, over all level sets.
    pub accuracy: f64,
    pub control: Control<'a>,
}

/// One level set's problem, with its nodes numbered from zero.
pub(super) struct Level {
    pub laplacian: Laplacian,
    pub supplies: Vec<f64>,
    /// For each node, the magnitudes of its data.
    magnitudes: Vec<f64>,
    /// For each node, its summand.
    pub summands: Vec<u32>,
    pub arcs: Vec<(u32, u32)>,
    pub held: Vec<bool>,
    pub potentials: Vec<f64>,
    pub iterations: u64,
}

/// Solves the level sets that changed, in parallel. Returns the most iterations that one took.
pub(super) fn solve_all(
    network: &mut Network,
    levels: &Levels,
    elements: &Elements<'_>,
    effort: Effort<'_>,
) -> Result<u64, Error> {
    let _span = tracing::debug_span!("translated dykstra").entered();
    // For each changed level set its nodes and arcs, and for each of their nodes its two indices.
    let mut lists: Vec<(Vec<u32>, Vec<u32>)> = Vec::new();
    let mut places = vec![(0, 0); network.nodes.len()];
    let changed = |node: u32| network.nodes[node as usize].stage == Stage::Changed;
    for node in (0..network.nodes.len() as u32).filter(|&node| changed(node)) {
        let first = levels.first[node as usize];
        let list = if first == node { lists.len() as u32 } else { places[first as usize].0 };
        if first == node {
            lists.push(Default::default());
        }
        places[node as usize] = (list, lists[list as usize].0.len() as u32);
        lists[list as usize].0.push(node);
    }
    for (&(a, b), arc) in network.arcs.iter().zip(0..) {
        if levels.first[a as usize] == levels.first[b as usize] && changed(a) {
            lists[places[a as usize].0 as usize].1.push(arc);
        }
    }

    let solved = lists.par_iter().map(|(nodes, arcs)| {
        let mut level = Level::new(network, elements, nodes, arcs, |node| places[node as usize].1);
        match effort.inner {
            Inner::Qp => qp::solve(&mut level, effort),
            Inner::Dykstra => {
                let share = nodes.len() as f64 / network.nodes.len() as f64;
                dykstra::solve(&mut level, share * effort.accuracy, effort.control)?;
            }
        }
        Ok((level.scales(), level.potentials, level.held, level.iterations))
    });
    let solved = solved.collect::<Result<Vec<_>, Error>>()?;

    let mut most = 0;
    for ((nodes, arcs), (scales, potentials, held, iterations)) in lists.iter().zip(solved) {
        for (index, &node) in nodes.iter().enumerate() {
            let node = &mut network.nodes[node as usize];
            (node.potential, node.scale) = (potentials[index], scales[index]);
            node.stage = Stage::Solved;
        }
        arcs.iter().zip(held).for_each(|(&arc, held)| network.held[arc as usize] = held);
        most = most.max(iterations);
    }
    Ok(most)
}

impl Level {
    fn new(
        network: &Network,
        elements: &Elements<'_>,
        nodes: &[u32],
        arcs: &[u32],
        index: impl Fn(u32) -> u32 + Sync,
    ) -> Self {
        let laplacian = Laplacian::new(network, elements, nodes, &index);
        let each = || nodes.iter().map(|&node| &network.nodes[node as usize]);
        let sizes = || nodes.iter().map(|&node| network.members(node).len() as f64);

        // Errors spread through the level set, so no node is finer than the average element.
        let mut magnitudes: Vec<f64> =
            each().map(|node| node.magnitude + node.mass * node.value.abs() + node.increment.abs()).collect();
        let floor = if each().any(|node| node.mass > 0.0) { LEAST_MAGNITUDE } else { 1.0 };
        let typical = (magnitudes.iter().sum::<f64>() / sizes().sum::<f64>()).max(floor * network.typical);
        magnitudes
            .iter_mut()
            .zip(sizes())
            .for_each(|(magnitude, size)| *magnitude = magnitude.max(typical * size));

        // Only differences of potentials matter, and an offset would cost digits.
        let degrees = laplacian.degrees();
        let total: f64 = degrees.iter().sum();
        let offset = if total > 0.0 {
            each().zip(degrees).map(|(node, degree)| node.potential * (degree / total)).sum()
        } else {
            network.nodes[nodes[0] as usize].potential
        };
        Self {
            laplacian,
            supplies: each().map(|node| node.supply()).collect(),
            magnitudes,
            summands: nodes.iter().map(|&node| network.summands[node as usize]).collect(),
            arcs: arcs
                .iter()
                .map(|&arc| network.arcs[arc as usize])
                .map(|(a, b)| (index(a), index(b)))
                .collect(),
            held: arcs.iter().map(|&arc| network.held[arc as usize]).collect(),
            potentials: each().map(|node| node.potential - offset).collect(),
            iterations: 0,
        }
    }

    /// For each node, the magnitudes that go into its [excess](Self::excesses).
    pub fn scales(&self) -> Vec<f64> {
        let terms = self.magnitudes.iter().zip(self.laplacian.degrees()).zip(&self.potentials);
        terms.map(|((magnitude, degree), potential)| magnitude + degree * potential.abs()).collect()
    }

    /// For each node, sⱼ(A) less its increment: the objective's negative gradient.
    pub fn excesses(&self) -> Vec<f64> {
        let mut excesses = vec![0.0; self.supplies.len()];
        self.laplacian.apply(0, &self.potentials, &mut excesses);
        excesses.iter_mut().zip(&self.supplies).for_each(|(outflow, supply)| *outflow = supply - *outflow);
        excesses
    }

    /// The nodes that held arcs join.
    pub fn groups(&self) -> DisjointSets {
        let mut groups = DisjointSets::new(self.supplies.len());
        self.arcs
            .iter()
            .zip(&self.held)
            .filter(|(_, held)| **held)
            .for_each(|(&(a, b), _)| _ = groups.join(a, b));
        groups
    }

    /// Makes `target` feasible: gives each group its mean, and pools groups along arcs where `crosses`
    /// holds for the drop, those that the present potentials have nearest first. Returns the arcs used.
    pub fn pool(&self, target: &mut [f64], crosses: impl Fn(f64) -> bool) -> Vec<u32> {
        let mut weights: Vec<f64> =
            self.laplacian.degrees().iter().map(|degree| degree.max(f64::MIN_POSITIVE)).collect();
        let mut groups = DisjointSets::new(target.len());
        let mut join = |groups: &mut DisjointSets, target: &mut [f64], a, b| {
            if let Some((kept, lost)) = groups.join(a, b) {
                let (kept, lost) = (kept as usize, lost as usize);
                weights[kept] += weights[lost];
                target[kept] += (target[lost] - target[kept]) * (weights[lost] / weights[kept]);
            }
        };
        self.arcs
            .iter()
            .zip(&self.held)
            .filter(|(_, held)| **held)
            .for_each(|(&(a, b), _)| join(&mut groups, target, a, b));

        let (mut used, mut crossed) = (Vec::new(), Vec::new());
        loop {
            let drop = |groups: &mut DisjointSets, target: &[f64], (a, b): (u32, u32)| {
                let (a, b) = (groups.find(a), groups.find(b));
                Some(target[a as usize] - target[b as usize]).filter(|&drop| a != b && crosses(drop))
            };
            crossed.clear();
            for (&(a, b), arc) in self.arcs.iter().zip(0_u32..) {
                crossed.extend(
                    drop(&mut groups, target, (a, b)).map(|drop| (self.blocking_step((a, b), drop), arc)),
                );
            }
            if crossed.is_empty() {
                break;
            }
            crossed.sort_unstable_by(|x, y| x.0.total_cmp(&y.0));
            for &(_, arc) in &crossed {
                let (a, b) = self.arcs[arc as usize];
                if drop(&mut groups, target, (a, b)).is_some() {
                    join(&mut groups, target, a, b);
                    used.push(arc);
                }
            }
        }
        (0..target.len()).for_each(|node| target[node] = target[groups.find(node as u32) as usize]);
        used
    }

    /// The share of a step at which an arc closes, if the whole step leaves it the drop `after`.
    pub fn blocking_step(&self, (a, b): (u32, u32), after: f64) -> f64 {
        let before = self.potentials[a as usize] - self.potentials[b as usize];
        if before > 0.0 { before / (before - after) } else { 0.0 }
    }

    /// Moves to `potentials` and holds `arcs`.
    pub fn step_to(&mut self, potentials: Vec<f64>, arcs: &[u32]) {
        self.potentials = potentials;
        arcs.iter().for_each(|&arc| self.held[arc as usize] = true);
    }
}
