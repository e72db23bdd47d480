//! Step 2: the translated Dykstra problem, decoupled by the level sets of w (appendix D).
//!
//! On one level set it is: minimize ½ xᵀLx − supplyᵀx over potentials x that do not rise along any arc,
//! where L is the Laplacian of the graph that joins nodes by their shared elements (§4.4.2).

use rayon::prelude::*;
use sfm_core::Control;
use sfm_core::support::{DisjointSets, Total};

use super::isotonic::Levels;
use super::laplacian::Laplacian;
use super::network::{Elements, Network, Node, Stage};
use super::pooling::{Order, Pooling};
use super::{dykstra, qp};
use crate::Inner;

/// Potentials this far beyond a level set's own numbers are left from larger ones that it has parted with.
const STALE: f64 = 1e12;

/// A level set with fewer links than this is always solved exactly.
const SMALL: usize = 1000;

/// A larger one spends its first iterations, up to this many, on sweeps of accelerated Dykstra, and Algorithm 3 goes on
/// from there. They cost about as much as the round's oracle calls.
pub(super) const SWEEPS: u64 = 12;

/// [`Inner::Dykstra`] ends a round after this many sweeps, so that the next can change the orders.
const MOST_SWEEPS: u64 = 10_000;

/// The nodes that one parallel task measures.
const BATCH: usize = 512;

/// How the level sets are to be solved.
#[derive(Clone, Copy)]
pub(super) struct Effort<'a> {
    pub inner: Inner,
    /// Whether to add only the first blocking constraints, as Algorithm 3 is printed.
    pub careful: bool,
    /// The 1-norm of the error that [`Inner::Dykstra`] may leave, over all level sets.
    pub accuracy: f64,
    /// The most iterations that [`Inner::Qp`] gives a large level set.
    pub iterations: u64,
    pub control: Control<'a>,
}

/// One level set's problem, with its nodes numbered from zero.
pub(super) struct Level {
    pub laplacian: Laplacian,
    pub supplies: Vec<f64>,
    /// For each node, the magnitudes of its data.
    magnitudes: Vec<f64>,
    /// For each node, its summand and its part.
    pub summands: Vec<u32>,
    pub parts: Vec<u32>,
    /// For each node, Σ c over its elements.
    conductances: Vec<f64>,
    /// What rounding took from the level set's value.
    remainder: f64,
    pub arcs: Vec<(u32, u32)>,
    pub held: Vec<bool>,
    pub potentials: Vec<f64>,
    pub iterations: u64,
}

/// What the inner solvers did in one round.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    /// The most iterations that a level set took.
    pub iterations: u64,
    /// Whether one was left unsolved for want of more.
    pub is_cut_short: bool,
}

/// Solves the level sets that changed, in parallel.
pub(super) fn solve_all(
    network: &mut Network,
    levels: &Levels,
    elements: &Elements<'_>,
    effort: Effort<'_>,
) -> Work {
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

    let solve = |(nodes, arcs): &(Vec<u32>, Vec<u32>)| {
        let mut level = Level::new(network, elements, nodes, arcs, |node| places[node as usize].1);
        let is_cut_short = level.solve(effort, nodes.len() as f64 / network.nodes.len() as f64);
        let work = Work { iterations: level.iterations, is_cut_short };
        (level.scales(), level.drifts(), level.potentials, level.held, level.remainder, work)
    };
    let solved: Vec<_> = lists.par_iter().map(solve).collect();

    let mut all = Work::default();
    for ((nodes, arcs), (scales, drifts, potentials, held, remainder, work)) in lists.iter().zip(solved) {
        for (index, &node) in nodes.iter().enumerate() {
            let node = &mut network.nodes[node as usize];
            (node.potential, node.scale, node.drift) = (potentials[index], scales[index], drifts[index]);
            (node.remainder, node.stage) = (remainder, Stage::Solved);
        }
        arcs.iter().zip(held).for_each(|(&arc, held)| network.held[arc as usize] = held);
        all.iterations = all.iterations.max(work.iterations);
        all.is_cut_short |= work.is_cut_short;
    }
    all
}

/// Sums over the elements of one node, each by its share.
#[derive(Clone, Copy)]
struct Sums {
    /// Σ m(u − w) less the increment: what must leave the node for sⱼ(A) to equal the increment.
    supply: f64,
    /// The sizes of the supply's terms.
    gross: f64,
    conductance: f64,
    lightest: f64,
    size: f64,
}

impl Sums {
    fn new(node: &Node, members: &[u32], elements: &Elements<'_>) -> Self {
        let (mut supply, mut gross) = (Total::from(-node.increment), node.increment.abs());
        let (mut conductance, mut lightest) = (0.0, f64::INFINITY);
        for element in members.iter().map(|&element| element as usize) {
            let force = elements.shares[element] * elements.force(element, node);
            supply += force;
            gross += force.abs();
            conductance += elements.conductance(element);
            lightest = elements.signal.weight(element).min(lightest);
        }
        Self { supply: supply.get(), gross, conductance, lightest, size: members.len() as f64 }
    }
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
        let measure = |&node: &u32| Sums::new(&network.nodes[node as usize], network.members(node), elements);
        let sums: Vec<Sums> = nodes.par_iter().with_min_len(BATCH).map(measure).collect();

        // What the rounding of w leaves over goes where the mass is.
        let masses: Vec<f64> = each().map(|node| node.mass.get()).collect();
        let (surplus, mass) =
            (sums.iter().map(|sums| sums.supply).collect::<Total>(), masses.iter().sum::<f64>());
        let remainder = if mass > 0.0 { surplus.get() / mass } else { 0.0 };

        // Errors spread through the level set, so no node is finer than its average element. The rounding of w
        // counts at the least weight, where it is harmless to all.
        let total = |term: fn(&Sums) -> f64| sums.iter().map(term).sum::<f64>();
        let lightest = sums.iter().fold(f64::INFINITY, |lightest, sums| sums.lightest.min(lightest));
        let floor = elements.scales.finest.max(lightest * network.nodes[nodes[0] as usize].value.abs());
        let typical = total(|sums| sums.gross) / total(|sums| sums.size) + floor;
        let mut level = Self {
            laplacian,
            supplies: sums.iter().zip(masses).map(|(sums, mass)| sums.supply - mass * remainder).collect(),
            magnitudes: sums.iter().map(|sums| sums.gross.max(typical * sums.size)).collect(),
            summands: nodes.iter().map(|&node| network.summands[node as usize]).collect(),
            parts: nodes.iter().map(|&node| network.part_of[node as usize]).collect(),
            conductances: sums.iter().map(|sums| sums.conductance).collect(),
            remainder,
            arcs: arcs
                .iter()
                .map(|&arc| network.arcs[arc as usize])
                .map(|(a, b)| (index(a), index(b)))
                .collect(),
            held: arcs.iter().map(|&arc| network.held[arc as usize]).collect(),
            potentials: each().map(|node| node.potential).collect(),
            iterations: 0,
        };
        level.centre();
        let is_usable = level.scales().iter().sum::<f64>() <= STALE * level.magnitudes.iter().sum::<f64>();
        if !is_usable {
            level.potentials.fill(0.0);
        }
        level
    }

    /// `share` is the level set's part of the whole problem. Returns whether the effort's iterations ran out.
    fn solve(&mut self, effort: Effort<'_>, share: f64) -> bool {
        let mut most = u64::MAX;
        match effort.inner {
            Inner::Dykstra => _ = dykstra::solve(self, share * effort.accuracy, MOST_SWEEPS, effort.control),
            Inner::Qp if self.laplacian.link_count(0..self.supplies.len()) < SMALL => {
                qp::solve(self, effort, most)
            }
            Inner::Qp if dykstra::solve(self, 0.0, effort.iterations.min(SWEEPS), effort.control) => {}
            Inner::Qp => {
                most = effort.iterations;
                if most > SWEEPS {
                    qp::solve(self, effort, most);
                }
            }
        }
        self.centre();
        self.iterations >= most
    }

    /// Only differences of potentials matter, and an offset would cost digits.
    pub fn centre(&mut self) {
        let degrees = self.laplacian.degrees();
        let total: f64 = degrees.iter().sum();
        let offset = if total > 0.0 {
            self.potentials.iter().zip(degrees).map(|(potential, degree)| potential * (degree / total)).sum()
        } else {
            self.potentials[0]
        };
        self.potentials.iter_mut().for_each(|potential| *potential -= offset);
    }

    /// For each node, its group's excess over its group's conductance.
    fn drifts(&self) -> Vec<f64> {
        let (mut groups, mut excesses, mut conductances) =
            (self.groups(), self.excesses(), self.conductances.clone());
        let firsts: Vec<usize> = (0..excesses.len() as u32).map(|node| groups.find(node) as usize).collect();
        for (node, &first) in firsts.iter().enumerate().filter(|&(node, &first)| node != first) {
            excesses[first] += excesses[node];
            conductances[first] += conductances[node];
        }
        firsts.iter().map(|&first| excesses[first] / conductances[first]).collect()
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
        let order = Order { first: 0, weights: self.laplacian.degrees(), arcs: &self.arcs, held: &self.held };
        let mut pooling = Pooling::default();
        pooling.pool(order, target, crosses, |arc, drop| self.blocking_step(arc, drop));
        pooling.used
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
