//! The exact finish one round at a time, for a caller who changes flows between rounds.

use sfm_core::Control;
use sfm_flow::{Arc, Lattice, Shared, Topology};

use super::rounds::Finish;
use crate::denoise::Problem;
use crate::parallel::into_values;

/// A finish between two rounds: every block is exact, given the flows on the edges that leave it.
pub struct Stepwise<'a> {
    finish: Finish<'a, Lattice<'a>>,
    contradictions: Vec<Arc>,
    checked: usize,
}

/// Runs the first round, lets `drive` run the rest, and returns its result with the values.
pub(crate) fn stepwise<R>(
    problem: &Problem<'_, Lattice<'_>>,
    control: &Control<'_>,
    drive: impl FnOnce(&mut Stepwise<'_>) -> R,
) -> (R, Vec<f64>) {
    let mut stepwise = Stepwise::new(problem, control);
    (drive(&mut stepwise), into_values(stepwise.finish.values))
}

impl<'a> Stepwise<'a> {
    fn new(problem: &'a Problem<'a, Lattice<'a>>, control: &'a Control<'a>) -> Self {
        let size = problem.topology.size();
        // Only weightless elements need bounds, and a slab has none.
        let finish = Finish::after_first_round(problem, (f64::NEG_INFINITY, f64::INFINITY), control);
        Self { contradictions: finish.contradictions(None), finish, checked: size }
    }

    /// The value of the node's block.
    #[inline]
    pub fn value(&self, node: u32) -> f64 {
        self.finish.values[node as usize].get()
    }

    /// A node that names this node's block.
    #[inline]
    pub fn block(&self, node: u32) -> u32 {
        self.finish.labels[node as usize].get() - 1
    }

    /// The edges between blocks whose values contradict their flow.
    pub fn contradictions(&self) -> &[Arc] {
        &self.contradictions
    }

    /// The elements looked at, over all rounds.
    pub fn checked(&self) -> usize {
        self.checked
    }

    /// One round: merges across the contradictions and `arcs`, then solves those blocks and the ones at `nodes`.
    pub fn round(&mut self, arcs: &[Arc], nodes: &[u32]) {
        let mut seeds = self.finish.join(self.contradictions.iter().chain(arcs).copied());
        seeds.extend(nodes.iter().map(|&node| self.finish.find(node)));
        seeds.sort_unstable();
        seeds.dedup();
        self.solve(seeds);
    }

    /// Runs rounds until nothing is contradicted or the control stops it, and returns how many.
    pub fn complete(&mut self) -> u64 {
        let mut rounds = 0;
        while !self.contradictions.is_empty() && self.finish.control.stopped().is_none() {
            rounds += 1;
            self.solve(self.finish.merge(&self.contradictions, rounds));
        }
        rounds
    }

    /// One round that solves again, with care, the blocks of the elements that a certificate found unbalanced.
    pub fn repair(&mut self, faults: &[u32]) {
        self.finish.is_repairing = true;
        self.solve(self.finish.reopen(faults));
    }

    fn solve(&mut self, seeds: Vec<u32>) {
        let solved = self.finish.solve_pieces(&seeds);
        self.contradictions = self.finish.contradictions(Some(&solved));
        self.checked += solved.len();
    }
}
