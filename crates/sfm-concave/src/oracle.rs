use rayon::prelude::*;
use sfm_core::support::{self, Total};
use sfm_core::{BlockCheck, Checked, Error, Oracle, OrderedPartition, SetFunction, Signal, validate};

use crate::projection::{Projector, best_prefix};
use crate::regions::{FREE, Region, Regions};

/// Elements per parallel task, roughly.
const TASK: usize = 1 << 13;

impl Regions {
    /// Region numbers, in tasks of a useful size.
    fn numbers(&self) -> impl IndexedParallelIterator<Item = usize> {
        (0..self.count()).into_par_iter().with_min_len(TASK.saturating_mul(self.count()) / (self.size() + 1))
    }

    /// Calls `visit` with the block, the region and its count in that block, wherever they meet, in
    /// the order of the blocks.
    fn meetings(&self, partition: &OrderedPartition, mut visit: impl FnMut(usize, usize, usize)) {
        let (mut counts, mut met) = (vec![0; self.count()], Vec::new());
        for (block, elements) in partition.blocks().enumerate() {
            for region in elements.iter().filter_map(|&element| self.region_of(element as usize)) {
                if counts[region] == 0 {
                    met.push(region);
                }
                counts[region] += 1;
            }
            met.drain(..).for_each(|region| visit(block, region, std::mem::take(&mut counts[region])));
        }
    }

    /// Minimizes within each block that is `pending`.
    fn minimize_blocks(
        &self,
        s: &[f64],
        block: impl Fn(usize) -> u32 + Sync,
        pending: &[bool],
        inside: &mut [bool],
    ) {
        let choose = |region: Region<'_>| {
            let mut chosen = Vec::new();
            if region.members().iter().any(|&i| pending[block(i as usize) as usize]) {
                let mut items: Vec<_> = region.members().iter().map(|&i| (s[i as usize], i)).collect();
                items.sort_unstable_by_key(|item| block(item.1 as usize));
                let mut before = 0;
                for share in items.chunk_by_mut(|a, b| block(a.1 as usize) == block(b.1 as usize)) {
                    if pending[block(share[0].1 as usize) as usize] {
                        let count = best_prefix(share, |from, to| region.gain(before + from, before + to));
                        chosen.extend(share[..count].iter().map(|item| item.1));
                    }
                    before += share.len();
                }
            }
            chosen
        };
        for i in (0..self.size()).filter(|&i| pending[block(i) as usize]) {
            inside[i] = self.region_of[i] == FREE && s[i] > 0.0;
        }
        let chosen: Vec<_> = self.numbers().map(|number| choose(self.region(number))).collect();
        chosen.iter().flatten().for_each(|&element| inside[element as usize] = true);
    }
}

impl SetFunction for Regions {
    fn size(&self) -> usize {
        self.region_of.len()
    }

    fn value(&self, set: &[bool]) -> f64 {
        let count = |region: Region<'_>| region.members().iter().filter(|&&i| set[i as usize]).count();
        self.iter().map(|region| region.gain(0, count(region))).collect::<Total>().get()
    }

    fn increments(&self, partition: &OrderedPartition, increments: &mut [f64]) {
        let mut before = vec![0; self.count()];
        increments.fill(0.0);
        self.meetings(partition, |block, region, count| {
            increments[block] += self.region(region).gain(before[region], before[region] + count);
            before[region] += count;
        });
    }

    fn greedy_base(&self, order: &[u32], base: &mut [f64]) {
        let mut before = vec![0; self.count()];
        for &element in order {
            base[element as usize] = self.region_of(element as usize).map_or(0.0, |region| {
                before[region] += 1;
                self.region(region).gain(before[region] - 1, before[region])
            });
        }
    }

    fn lovasz(&self, w: &[f64]) -> f64 {
        let of_region = |number: usize| {
            let region = self.region(number);
            let mut levels: Vec<f64> = region.members().iter().map(|&i| w[i as usize]).collect();
            levels.sort_unstable_by(|a, b| b.total_cmp(a));
            support::lovasz(&levels, |k| region.gain(0, k), |k| region.gain(k, levels.len()))
        };
        self.numbers().map(of_region).collect::<Vec<_>>().into_iter().collect::<Total>().get()
    }

    fn marginal_bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        lower.fill(0.0);
        upper.fill(0.0);
        for region in self.iter() {
            let size = region.members().len();
            for &i in region.members() {
                (lower[i as usize], upper[i as usize]) = (region.gain(size - 1, size), region.gain(0, 1));
            }
        }
    }

    fn pieces(&self, partition: &OrderedPartition, representative: &mut [u32]) {
        // Per region, the first element in the latest block that met it.
        let mut first = vec![None::<u32>; self.count()];
        let block = |element: u32| partition.block_of()[element as usize];
        for &element in partition.elements() {
            representative[element as usize] = self.region_of(element as usize).map_or(element, |region| {
                first[region].take_if(|first| block(*first) != block(element));
                *first[region].get_or_insert(element)
            });
        }
    }

    fn precedences(&self, partition: &OrderedPartition, pairs: &mut Vec<(u32, u32)>) {
        let mut latest = vec![None; self.count()];
        self.meetings(partition, |block, region, _| {
            pairs.extend(latest[region].replace(block as u32).map(|earlier| (earlier, block as u32)));
        });
    }

    fn is_cut_like(&self) -> bool {
        self.iter().all(|region| region.gain(0, region.members().len()) == 0.0)
    }

    fn is_integer_valued(&self, scale: f64) -> bool {
        self.iter()
            .all(|region| (1..=region.members().len()).all(|k| (scale * region.gain(0, k)).fract() == 0.0))
    }
}

impl Oracle for Regions {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        self.minimize_blocks(s, |_| 0, &[true], set);
        Ok(())
    }

    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        let mut pending = vec![false; check.partition.block_count()];
        check.pending.iter().for_each(|&block| pending[block as usize] = true);
        self.minimize_blocks(check.s, |i| check.partition.block_of()[i], &pending, inside);
        Ok(Checked::Blockwise)
    }

    fn project(&mut self, signal: Signal<'_>, lambda: f64, w: &mut [f64]) -> Result<bool, Error> {
        validate::lambda(lambda)?;
        validate::length("values", self.size(), signal.values().len())?;
        let solve = |projector: &mut Projector, number| projector.solve(self.region(number), signal, lambda);
        let fits: Vec<_> = self.numbers().map_init(Projector::default, solve).collect::<Result<_, _>>()?;
        w.copy_from_slice(signal.values());
        fits.iter().flatten().for_each(|&(value, element)| w[element as usize] = value);
        Ok(true)
    }
}
