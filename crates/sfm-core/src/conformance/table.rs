use super::{Counterexample, MAX_SIZE, require};
use crate::{OrderedPartition, SetFunction};

/// Differences below this share of the numbers involved are put down to rounding.
pub(super) const PRECISION: f64 = 1e-9;
/// Questions per method.
pub(super) const TRIALS: usize = 150;

/// All values of a function, indexed by sets written as bits, and a source of questions about it.
pub(super) struct Table {
    pub(super) size: usize,
    pub(super) values: Vec<f64>,
    /// The largest finite |F|, or 1 for the zero function.
    pub(super) scale: f64,
    random: u64,
}

impl Table {
    pub(super) fn new(function: &dyn SetFunction) -> Result<Self, Counterexample> {
        let size = function.size();
        require!(size <= MAX_SIZE, "size", "brute force takes at most {MAX_SIZE} elements, not {size}");
        let mask = |set: usize| (0..size).map(|i| set >> i & 1 == 1).collect::<Vec<_>>();
        let values: Vec<f64> = (0..1 << size).map(|set| function.value(&mask(set))).collect();
        for (set, &value) in values.iter().enumerate() {
            let allowed = value.is_finite() || (value > 0.0 && set + 1 < values.len());
            require!(allowed && (set > 0 || value == 0.0), "value", "F({}) is {value}", show(set));
        }
        let largest = values.iter().filter(|v| v.is_finite()).fold(0.0, |largest, v| v.abs().max(largest));
        Ok(Self { size, values, scale: if largest > 0.0 { largest } else { 1.0 }, random: 0 })
    }

    pub(super) fn full(&self) -> usize {
        self.values.len() - 1
    }

    pub(super) fn tolerance(&self) -> f64 {
        PRECISION * self.scale
    }

    pub(super) fn agree(&self, a: f64, b: f64) -> bool {
        a == b || (a - b).abs() <= self.tolerance()
    }

    /// F(`before` ∪ `set`) − F(`before`).
    pub(super) fn gain(&self, before: usize, set: usize) -> f64 {
        self.values[before | set] - self.values[before]
    }

    /// A subset of `block` that minimizes its gain over `before`, less s; and that minimum.
    pub(super) fn minimum(&self, before: usize, block: usize, s: &[f64]) -> (usize, f64) {
        let costs = subsets(block).map(|set| (set, self.gain(before, set) - total(s, set)));
        costs.min_by(|a, b| a.1.total_cmp(&b.1)).expect("the empty set is a subset")
    }

    /// A number in `0..bound`, from a linear congruential generator.
    pub(super) fn below(&mut self, bound: usize) -> usize {
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.random >> 33) as usize % bound
    }

    /// Small integers times `unit`.
    pub(super) fn integers(&mut self, reach: usize, unit: f64) -> Vec<f64> {
        (0..self.size).map(|_| unit * (self.below(2 * reach + 1) as f64 - reach as f64)).collect()
    }

    /// A power of two somewhat below the scale of F.
    pub(super) fn unit(&mut self) -> f64 {
        (self.scale.log2().floor() - self.below(6) as f64).exp2()
    }

    /// An ordered partition into at most `blocks` blocks, on whose prefixes F is finite.
    pub(super) fn partition(&mut self, blocks: usize) -> OrderedPartition {
        let ranks: Vec<usize> = (0..self.size).map(|_| self.below(blocks)).collect();
        let mut levels = vec![0.0; self.size];
        for rank in 0..blocks {
            let prefix = bits((0..self.size).filter(|&i| ranks[i] <= rank));
            if self.values[prefix].is_finite() {
                members(prefix).for_each(|i| levels[i] += 1.0);
            }
        }
        OrderedPartition::from_values(&levels)
    }
}

/// Each block as a set, after the union of those before it.
pub(super) fn steps(partition: &OrderedPartition) -> Vec<(usize, usize)> {
    let blocks = partition.blocks().map(|block| bits(block.iter().map(|&i| i as usize)));
    blocks.scan(0, |before, block| Some((std::mem::replace(before, *before | block), block))).collect()
}

pub(super) fn bits(elements: impl Iterator<Item = usize>) -> usize {
    elements.fold(0, |set, i| set | 1 << i)
}

pub(super) fn members(set: usize) -> impl Iterator<Item = usize> {
    (0..MAX_SIZE).filter(move |i| set >> i & 1 == 1)
}

/// The subsets of `set`, starting with the empty one.
pub(super) fn subsets(set: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(0), move |&subset: &usize| {
        (subset != set).then(|| subset.wrapping_sub(set) & set)
    })
}

pub(super) fn total(s: &[f64], set: usize) -> f64 {
    members(set).fold(0.0, |total, i| total + s[i])
}

pub(super) fn show(set: usize) -> String {
    format!("{{{}}}", members(set).map(|i| i.to_string()).collect::<Vec<_>>().join(", "))
}

pub(super) fn show_blocks(partition: &OrderedPartition) -> String {
    format!("({})", steps(partition).iter().map(|step| show(step.1)).collect::<Vec<_>>().join(", "))
}
