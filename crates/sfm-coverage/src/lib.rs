#![doc = include_str!("../README.md")]
//!
//! # Method
//!
//! Elements and items are the nodes of a graph, with an arc from each element to each of its items. A set of
//! nodes pays for each item in it, and as much for each arc that leaves it. So it may as well hold all items
//! that its elements cover, and a minimum cut minimizes F − s.
//!
//! In an ordered partition each item is paid for by the first block that covers it, and goes with that block.

use sfm_core::support::{DisjointSets, Total};
use sfm_core::{BlockCheck, Checked, Error, Oracle, OrderedPartition, SetFunction, validate};
use sfm_maxflow::{CutOracle, Graph};

pub use sfm_core;

/// F(A) is the total weight of the items that the elements of A cover.
///
/// Every method but the minimizations takes time in proportion to the lists' total length. A minimization
/// starts from the flows of the last one, and returns the smallest minimizer up to rounding.
#[derive(Debug, Clone)]
pub struct Coverage {
    size: usize,
    /// Item after item, the elements that cover it.
    holders: Vec<u32>,
    /// Where each item's holders start, and where the last one's end.
    starts: Vec<usize>,
    weights: Vec<f64>,
    network: CutOracle<Graph>,
}

impl Coverage {
    /// Items of weight 1. `sets` lists each element's items, which may be any numbers and may repeat.
    ///
    /// ```
    /// use sfm_core::SetFunction;
    ///
    /// let words = sfm_coverage::Coverage::new([[7, 300, 7], [300, 5, 1]])?;
    /// assert_eq!([words.value(&[true, false]), words.value(&[true, true])], [2.0, 4.0]);
    /// # Ok::<(), sfm_core::Error>(())
    /// ```
    pub fn new(sets: impl IntoIterator<Item = impl AsRef<[usize]>>) -> Result<Self, Error> {
        Self::build(sets, None)
    }

    /// As [`new`](Self::new), where item j has `weights[j]`, which is finite and not negative.
    pub fn weighted(
        sets: impl IntoIterator<Item = impl AsRef<[usize]>>,
        weights: &[f64],
    ) -> Result<Self, Error> {
        validate::weights("item weights", weights)?;
        Self::build(sets, Some(weights))
    }

    fn build(
        sets: impl IntoIterator<Item = impl AsRef<[usize]>>,
        given: Option<&[f64]>,
    ) -> Result<Self, Error> {
        let (mut pairs, mut size) = (Vec::new(), 0);
        for items in sets {
            for &item in items.as_ref() {
                if let Some(len) = given.map(<[f64]>::len).filter(|&len| item >= len) {
                    return Err(Error::OutOfRange { what: "covered items", index: size, element: item, len });
                }
                pairs.push((item, size));
            }
            size += 1;
        }
        let weight = |item: usize| given.map_or(1.0, |weights| weights[item]);
        pairs.retain(|&(item, _)| weight(item) > 0.0);
        pairs.sort_unstable();
        pairs.dedup();

        let (mut starts, mut weights, mut arcs) = (vec![0], Vec::new(), Vec::with_capacity(pairs.len()));
        for run in pairs.chunk_by(|a, b| a.0 == b.0) {
            arcs.extend(run.iter().map(|&(item, element)| (element, size + weights.len(), weight(item))));
            starts.push(arcs.len());
            weights.push(weight(run[0].0));
        }
        if weights.iter().sum::<f64>().is_infinite() {
            return Err(validate::overflow());
        }
        let network = CutOracle::new(Graph::directed(size + weights.len(), arcs)?);
        let holders = pairs.iter().map(|&(_, element)| element as u32).collect();
        Ok(Self { size, holders, starts, weights, network })
    }

    /// Each item's weight and the elements that cover it, of which there is at least one.
    fn items(&self) -> impl Iterator<Item = (f64, &[u32])> {
        let holders = self.starts.windows(2).map(|ends| &self.holders[ends[0]..ends[1]]);
        self.weights.iter().copied().zip(holders)
    }

    /// `s` on all nodes of the network.
    fn lifted(&self, s: &[f64]) -> Vec<f64> {
        s.iter().copied().chain(self.weights.iter().map(|weight| -weight)).collect()
    }
}

/// The first block that holds one of these elements.
fn first_block(holders: &[u32], partition: &OrderedPartition) -> u32 {
    holders.iter().map(|&element| partition.block_of()[element as usize]).fold(u32::MAX, u32::min)
}

impl SetFunction for Coverage {
    fn size(&self) -> usize {
        self.size
    }

    fn value(&self, set: &[bool]) -> f64 {
        let covered =
            self.items().filter(|(_, holders)| holders.iter().any(|&element| set[element as usize]));
        covered.map(|(weight, _)| weight).collect::<Total>().get()
    }

    fn increments(&self, partition: &OrderedPartition, increments: &mut [f64]) {
        let mut totals = vec![Total::default(); increments.len()];
        self.items().for_each(|(weight, holders)| totals[first_block(holders, partition) as usize] += weight);
        increments.iter_mut().zip(totals).for_each(|(increment, total)| *increment = total.get());
    }

    fn lovasz(&self, w: &[f64]) -> f64 {
        let highest =
            |holders: &[u32]| holders.iter().map(|&element| w[element as usize]).fold(f64::MIN, f64::max);
        self.items().map(|(weight, holders)| weight * highest(holders)).collect::<Total>().get()
    }

    fn marginal_bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        lower.fill(0.0);
        upper.fill(0.0);
        for (weight, holders) in self.items() {
            holders.iter().for_each(|&element| upper[element as usize] += weight);
            if let [only] = holders {
                lower[*only as usize] += weight;
            }
        }
    }

    fn pieces(&self, partition: &OrderedPartition, representative: &mut [u32]) {
        let mut pieces = DisjointSets::new(self.size);
        for (_, holders) in self.items() {
            let block = first_block(holders, partition);
            let mut payers =
                holders.iter().filter(|&&element| partition.block_of()[element as usize] == block);
            if let Some(&first) = payers.next() {
                payers.for_each(|&other| _ = pieces.join(first, other));
            }
        }
        (0..).zip(representative).for_each(|(element, slot)| *slot = pieces.find(element));
    }

    fn precedences(&self, partition: &OrderedPartition, pairs: &mut Vec<(u32, u32)>) {
        for (_, holders) in self.items() {
            let first = first_block(holders, partition);
            let blocks = holders.iter().map(|&element| partition.block_of()[element as usize]);
            pairs.extend(blocks.filter(|&block| block != first).map(|block| (first, block)));
        }
    }

    fn is_integer_valued(&self, scale: f64) -> bool {
        self.weights.iter().all(|weight| (scale * weight).fract() == 0.0)
    }
}

impl Oracle for Coverage {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        let (s, mut nodes) = (self.lifted(s), vec![false; self.network.size()]);
        self.network.minimize(&s, &mut nodes)?;
        set.copy_from_slice(&nodes[..self.size]);
        Ok(())
    }

    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        let items = self.items().map(|(_, holders)| first_block(holders, check.partition));
        let ranks: Vec<u32> = check.partition.block_of().iter().copied().chain(items).collect();
        let (partition, s) = (OrderedPartition::from_ranks(&ranks)?, self.lifted(check.s));
        let mut nodes = vec![false; ranks.len()];
        let checked = self
            .network
            .check_blocks(&BlockCheck::new(&partition, &s, check.pending, check.control), &mut nodes)?;
        inside.copy_from_slice(&nodes[..self.size]);
        Ok(checked)
    }
}
