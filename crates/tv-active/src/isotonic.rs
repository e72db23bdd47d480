//! The best w for a given partition (§3.2).
//!
//! The paper keeps all blocks in one total order. Unrelated blocks then stand in each other's way, and a
//! warm start takes more rounds than a cold one. Here only blocks with a precedence between them are
//! compared, and those that cross are merged greedily. That is not sure to lower the objective; when it
//! does not, the paper's isotonic regression, which is, takes over.

use pava::Direction;
use sfm_core::support::DisjointSets;
use sfm_core::{Error, OrderedPartition, ROUNDING};

use crate::block::{Block, Stage};

/// Merges can set off further merges; this many sweeps keep the greedy way linear.
const SWEEPS: usize = 64;

/// Unions of blocks. Each is described at the index of its first block.
#[derive(Debug, Clone, Default)]
pub(crate) struct Pools {
    sets: DisjointSets,
    pools: Vec<Block>,
    values: Vec<f64>,
    lambda: f64,
    /// Merges made to restore the order, as opposed to those that take back a split.
    merges: usize,
    /// Whether the total order had to take the place of the precedences.
    has_fallen_back: bool,
    crossed: Vec<(f64, u32, u32)>,
    order: Vec<u32>,
    ranks: Vec<u32>,
    pulls: Vec<f64>,
    masses: Vec<f64>,
    pava: pava::Workspace,
}

impl Pools {
    /// Pools `blocks` until their own values respect `precedences`. Returns false if
    /// blocks were merged with no gain that rounding could not explain.
    ///
    /// With `must_descend`, the blocks' current values are feasible and the result is no worse.
    pub fn regress(
        &mut self,
        blocks: &[Block],
        precedences: &mut Vec<(u32, u32)>,
        lambda: f64,
        must_descend: bool,
    ) -> Result<bool, Error> {
        (self.lambda, self.has_fallen_back) = (lambda, false);
        self.restart(blocks);
        if precedences.iter().all(|&(a, b)| self.values[a as usize] > self.values[b as usize]) {
            return Ok(true);
        }
        let total_order = precedences.iter().copied().eq((1..blocks.len() as u32).map(|i| (i - 1, i)));
        if !total_order {
            let uncrossed = self.merge_crossed(precedences, SWEEPS);
            if uncrossed && (!must_descend || self.descends(blocks)) {
                return Ok(true);
            }
            self.restart(blocks);
        }
        self.has_fallen_back = true;
        self.regress_in_total_order(blocks, precedences)?;
        Ok(!must_descend || self.descends(blocks))
    }

    /// Replaces `blocks` by the pools, at their own values, and makes `partition` match. Returns whether the
    /// `precedences` that the regression left could be made to match too.
    pub fn apply(
        &mut self,
        blocks: &mut Vec<Block>,
        partition: &mut OrderedPartition,
        precedences: &mut [(u32, u32)],
    ) -> bool {
        self.list_pools();
        if self.order.len() < blocks.len() {
            let values = &self.values;
            self.order.sort_unstable_by(|&a, &b| values[b as usize].total_cmp(&values[a as usize]));
            self.ranks.resize(blocks.len(), 0);
            self.order.iter().zip(0..).for_each(|(&pool, rank)| self.ranks[pool as usize] = rank);
            for block in 0..blocks.len() {
                self.ranks[block] = self.ranks[self.sets.find(block as u32) as usize];
            }
            partition.regroup(&self.ranks);
            precedences
                .iter_mut()
                .for_each(|(a, b)| (*a, *b) = (self.ranks[*a as usize], self.ranks[*b as usize]));
        }
        blocks.clear();
        let pool = |&pool: &u32| Block { value: self.values[pool as usize], ..self.pools[pool as usize] };
        blocks.extend(self.order.iter().map(pool));
        !self.has_fallen_back
    }

    /// Makes each block a pool, but rejoins the halves of a parent that passed in spite of a split.
    fn restart(&mut self, blocks: &[Block]) {
        self.sets.reset(blocks.len());
        self.pools.clear();
        self.pools.extend_from_slice(blocks);
        self.values.clear();
        self.values.extend(blocks.iter().map(|block| block.own_value(self.lambda)));
        let mut first = 0;
        for family in blocks.chunk_by(|a, b| a.parent == b.parent) {
            if family[0].stage != Stage::Plain && family[0].inside {
                (1..family.len() as u32).for_each(|i| self.merge(first, first + i));
            }
            first += family.len() as u32;
        }
        // Keeps `values` right for every block, which saves `regress` a look-up for each precedence.
        for block in 0..blocks.len() {
            self.values[block] = self.values[self.sets.find(block as u32) as usize];
        }
        self.merges = 0;
    }

    fn merge(&mut self, a: u32, b: u32) {
        if let Some((kept, lost)) = self.sets.join(a, b) {
            let lost = self.pools[lost as usize];
            self.pools[kept as usize].absorb(&lost);
            self.values[kept as usize] = self.pools[kept as usize].own_value(self.lambda);
            self.merges += 1;
        }
    }

    /// Merges pools that are not strictly in order, the worst first. Returns whether none is left.
    fn merge_crossed(&mut self, precedences: &mut Vec<(u32, u32)>, sweeps: usize) -> bool {
        let crosses = |drop: f64| drop <= 0.0 || drop.is_nan();
        for _ in 0..sweeps {
            self.crossed.clear();
            precedences.retain_mut(|(a, b)| {
                (*a, *b) = (self.sets.find(*a), self.sets.find(*b));
                let drop = self.values[*a as usize] - self.values[*b as usize];
                if a != b && crosses(drop) {
                    self.crossed.push((drop, *a, *b));
                }
                a != b
            });
            if self.crossed.is_empty() {
                return true;
            }
            self.crossed.sort_unstable_by(|x, y| x.0.total_cmp(&y.0));
            for i in 0..self.crossed.len() {
                let (a, b) = (self.sets.find(self.crossed[i].1), self.sets.find(self.crossed[i].2));
                if crosses(self.values[a as usize] - self.values[b as usize]) {
                    self.merge(a, b);
                }
            }
        }
        false
    }

    /// The paper's step. The current w is compatible with the order used, and so is the direction of
    /// descent of §3.5.
    fn regress_in_total_order(&mut self, blocks: &[Block], chain: &mut Vec<(u32, u32)>) -> Result<(), Error> {
        self.list_pools();
        self.order.sort_unstable_by(|&a, &b| {
            let (first, second) = (&blocks[a as usize], &blocks[b as usize]);
            (second.value.total_cmp(&first.value))
                .then(first.parent.cmp(&second.parent))
                .then(second.inside.cmp(&first.inside))
                .then(self.values[b as usize].total_cmp(&self.values[a as usize]))
        });
        self.pulls.clear();
        self.pulls.extend(self.order.iter().map(|&pool| self.pools[pool as usize].pull(self.lambda).get()));
        self.masses.clear();
        self.masses.extend(self.order.iter().map(|&pool| self.pools[pool as usize].mass.get()));

        let mut pava = std::mem::take(&mut self.pava);
        let runs = pava.pool(&self.pulls, &self.masses, Direction::Decreasing);
        for run in runs.map_err(|error| Error::invalid("values", error.to_string()))? {
            (run.start + 1..run.end).for_each(|i| self.merge(self.order[run.start], self.order[i]));
        }
        self.pava = pava;

        // Our sums round differently from pava's, and the order has to be strict in ours.
        chain.clear();
        chain.extend(self.order.windows(2).map(|pair| (pair[0], pair[1])));
        self.merge_crossed(chain, usize::MAX);
        Ok(())
    }

    /// Whether the pools are progress: a finer partition, or a measurably lower objective.
    fn descends(&mut self, blocks: &[Block]) -> bool {
        // Written in the steps taken, the gain is accurate even where the objective's digits are not.
        let (mut gain, mut noise) = (0.0, 0.0);
        for (index, block) in blocks.iter().enumerate() {
            let step = self.values[self.sets.find(index as u32) as usize] - block.value;
            if step.is_finite() {
                gain += step * (block.excess(self.lambda) - 0.5 * block.mass.get() * step);
                noise += step.abs() * block.scale(self.lambda);
            }
        }
        self.merges == 0 || gain > 0.125 * ROUNDING * noise
    }

    fn list_pools(&mut self) {
        self.order.clear();
        self.order.extend((0..self.pools.len() as u32).filter(|&block| self.sets.find(block) == block));
    }
}
