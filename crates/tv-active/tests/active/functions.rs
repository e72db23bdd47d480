//! Small submodular functions with brute-force oracles, and problems on them.

use std::sync::Mutex;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sfm_core::support::DisjointSets;
use sfm_core::{
    BlockCheck, Checked, Error, Observer, Oracle, OrderedPartition, Progress, SetFunction, Signal,
};

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(cases)
    }
}

pub fn subsets(size: usize) -> impl Iterator<Item = Vec<bool>> {
    (0..1_u32 << size).map(move |bits| (0..size).map(|k| bits >> k & 1 == 1).collect())
}

pub fn sum_over(set: &[bool], values: &[f64]) -> f64 {
    set.iter().zip(values).filter(|(inside, _)| **inside).map(|(_, value)| value).sum()
}

/// A directed cut, plus square roots of the number of members in some regions.
#[derive(Debug, Clone)]
pub struct Function {
    pub size: usize,
    pub arcs: Vec<(usize, usize, f64)>,
    pub regions: Vec<Vec<usize>>,
    /// Whether it overrides the block check, and whether the pieces and precedences.
    pub blockwise: bool,
    pub structured: bool,
}

impl Function {
    pub fn chain(size: usize) -> Self {
        let arcs = (1..size).flat_map(|k| [(k - 1, k, 1.0), (k, k - 1, 1.0)]).collect();
        Self { size, arcs, regions: vec![], blockwise: true, structured: true }
    }

    fn neighbours(&self) -> Vec<(usize, usize)> {
        let mut pairs: Vec<_> = self.arcs.iter().map(|&(i, j, _)| (i, j)).collect();
        for region in &self.regions {
            pairs.extend(region.iter().flat_map(|&i| region.iter().map(move |&j| (i, j))));
        }
        if !self.structured {
            pairs.extend((0..self.size).flat_map(|i| (0..i).map(move |j| (i, j))));
        }
        pairs
    }
}

impl SetFunction for Function {
    fn size(&self) -> usize {
        self.size
    }

    fn value(&self, set: &[bool]) -> f64 {
        let cut: f64 = self.arcs.iter().filter(|&&(i, j, _)| set[i] && !set[j]).map(|arc| arc.2).sum();
        let count = |region: &Vec<usize>| region.iter().filter(|&&k| set[k]).count() as f64;
        cut + self.regions.iter().map(|region| count(region).sqrt()).sum::<f64>()
    }

    fn pieces(&self, partition: &OrderedPartition, representative: &mut [u32]) {
        let mut sets = DisjointSets::new(self.size);
        for (i, j) in self.neighbours() {
            if partition.block_of()[i] == partition.block_of()[j] {
                sets.join(i as u32, j as u32);
            }
        }
        representative.iter_mut().zip(0..).for_each(|(slot, k)| *slot = sets.find(k));
    }

    fn precedences(&self, partition: &OrderedPartition, pairs: &mut Vec<(u32, u32)>) {
        if !self.structured {
            return pairs.extend((1..partition.block_count() as u32).map(|block| (block - 1, block)));
        }
        let blocks =
            self.neighbours().into_iter().map(|(i, j)| (partition.block_of()[i], partition.block_of()[j]));
        pairs.extend(blocks.filter(|(a, b)| a != b).map(|(a, b)| (a.min(b), a.max(b))));
    }

    fn is_cut_like(&self) -> bool {
        self.structured && self.regions.is_empty()
    }
}

impl Function {
    fn best_subset(&self, before: &[bool], block: &[u32], s: &[f64], inside: &mut [bool]) {
        let cost = |subset: &Vec<bool>| {
            let mut set = before.to_vec();
            block.iter().zip(subset).for_each(|(&k, &chosen)| set[k as usize] = chosen);
            let gain: f64 = block.iter().filter(|&&k| set[k as usize]).map(|&k| s[k as usize]).sum();
            self.value(&set) - self.value(before) - gain
        };
        let costs = subsets(block.len()).map(|subset| (cost(&subset), subset));
        let (_, best) = costs.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        block.iter().zip(best).for_each(|(&k, chosen)| inside[k as usize] = chosen);
    }
}

impl Oracle for Function {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        self.best_subset(&vec![false; self.size], &(0..self.size as u32).collect::<Vec<_>>(), s, set);
        Ok(())
    }

    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        if !self.blockwise {
            return self.minimize(check.s, inside).map(|()| Checked::Global);
        }
        for &block in check.pending {
            let before: Vec<bool> = check.partition.block_of().iter().map(|&other| other < block).collect();
            self.best_subset(&before, check.partition.block(block as usize), check.s, inside);
        }
        Ok(Checked::Blockwise)
    }
}

#[derive(Debug, Clone)]
pub struct Problem {
    pub function: Function,
    pub u: Vec<f64>,
    pub m: Vec<f64>,
    pub lambda: f64,
    pub start: OrderedPartition,
}

impl Problem {
    pub fn signal(&self) -> Signal<'_> {
        Signal::weighted(&self.u, &self.m).unwrap()
    }

    /// Whether the oracle adds up numbers too far apart for its answers to prove anything.
    pub fn is_coarse(&self) -> bool {
        let is_local = self.function.blockwise && self.function.is_cut_like();
        !is_local && self.u.iter().any(|u| self.lambda < 1e-20 * u.abs())
    }

    pub fn objective(&self, w: &[f64]) -> f64 {
        self.signal().misfit(w) + self.lambda * self.function.lovasz(w)
    }

    /// w is optimal exactly when s = m(u − w) is in λ·B(F) and tight on w's level sets.
    pub fn assert_optimal(&self, w: &[f64]) {
        let s: Vec<f64> = (0..w.len()).map(|k| self.m[k] * (self.u[k] - w[k])).collect();
        let noise = 1e-12 * self.u.iter().chain(w).map(|value| value.abs()).sum::<f64>();
        let slack = |set: &[bool]| self.lambda * self.function.value(set) - sum_over(set, &s);
        for set in subsets(w.len()) {
            assert!(slack(&set) >= -noise, "{set:?} is violated by {} at {w:?}", slack(&set));
        }
        for level in w {
            let set: Vec<bool> = w.iter().map(|value| value >= level).collect();
            assert!(slack(&set) <= noise, "{set:?} has slack {} at {w:?}", slack(&set));
        }
    }
}

/// Problems full of ties, with hard constraints and zero weights, in units from 1e-12 to 1e12.
pub fn problems() -> impl Strategy<Value = Problem> {
    use proptest::collection::{btree_set, vec};
    use proptest::sample::select;
    (1..=8_usize).prop_flat_map(|n| {
        let arcs =
            vec((0..n, 0..n, select(&[0.1, 0.3, 1.0, 1.0, 1.0, 2.0, 3.0, f64::INFINITY][..])), 0..3 * n);
        let regions = prop_oneof![Just(vec![]), vec(btree_set(0..n, 1..=n), 1..3)];
        let elements = vec((-4..=4, select(&[0.0, 0.3, 1.0, 1.0, 2.0][..]), 0..n as u32), n);
        let lambda = select(&[1e-30, 0.1, 0.5, 1.0, 1.0, 2.0, 7.0][..]);
        let unit = select(&[1e-12, 0.1, 1.0, 1.0, 1e12][..]);
        (arcs, regions, elements, lambda, unit, any::<[bool; 3]>()).prop_map(
            move |(arcs, regions, elements, lambda, unit, [blockwise, structured, warm])| {
                let regions: Vec<Vec<usize>> = regions.into_iter().map(Vec::from_iter).collect();
                // A weightless member of a region would fall for ever.
                let held = |k: usize| regions.iter().any(|region| region.contains(&k));
                let ranks: Vec<u32> = elements.iter().map(|element| element.2 * u32::from(warm)).collect();
                Problem {
                    u: elements.iter().map(|element| f64::from(element.0) * unit).collect(),
                    m: (0..n)
                        .map(|k| if held(k) { f64::max(elements[k].1, 0.5) } else { elements[k].1 })
                        .collect(),
                    lambda: lambda * unit,
                    start: OrderedPartition::from_ranks(&ranks).unwrap(),
                    function: Function { size: n, arcs, regions, blockwise, structured },
                }
            },
        )
    })
}

/// Records progress, and interrupts after some rounds.
pub struct Recorder {
    pub seen: Mutex<Vec<Progress>>,
    patience: usize,
}

impl Recorder {
    pub fn new(patience: usize) -> Self {
        Self { seen: Mutex::default(), patience }
    }
}

impl Observer for Recorder {
    fn progress(&self, progress: &Progress) {
        self.seen.lock().unwrap().push(*progress);
    }

    fn interrupted(&self) -> bool {
        self.seen.lock().unwrap().len() >= self.patience
    }
}
