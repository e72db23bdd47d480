use std::ops::Range;

use crate::error::{check_item, check_length};
use crate::runs::{CHUNK, Runs};
use crate::screen::{GROUP, screen};
use crate::{Direction, Error};

/// A maximal run of items with one fitted value.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Block {
    /// Its first item.
    pub start: usize,
    /// One past its last item.
    pub end: usize,
    /// The fitted value.
    pub value: f64,
    /// The total weight of its items.
    pub weight: f64,
}

/// Memory for many regressions. The blocks it returns cover all items, and their values are strictly
/// monotone.
#[derive(Debug, Clone, Default)]
pub struct Workspace {
    blocks: Vec<Block>,
    stretches: Vec<Block>,
    sums: Vec<f64>,
    runs: Option<Box<Runs>>,
}

impl Workspace {
    /// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² over monotone w, for `values` u and `weights` m that default to 1.
    ///
    /// An item of weight zero joins the block before it, or the first block. If all weights are zero
    /// every monotone w is optimal, and the one for equal weights is returned.
    ///
    /// ```
    /// let mut workspace = pava::Workspace::default();
    /// let blocks = workspace.fit(&[4.0, 9.0, 2.0, 6.0], Some(&[1.0, 0.0, 1.0, 1.0]), Default::default())?;
    /// let found: Vec<_> = blocks.iter().map(|block| (block.start..block.end, block.value)).collect();
    /// assert_eq!(found, [(0..3, 3.0), (3..4, 6.0)]);
    /// # Ok::<(), pava::Error>(())
    /// ```
    pub fn fit(
        &mut self,
        values: &[f64],
        weights: Option<&[f64]>,
        direction: Direction,
    ) -> Result<&[Block], Error> {
        check_length(values.len(), weights.map_or(values.len(), <[f64]>::len))?;
        let sign = direction.sign();
        let mut stretches = std::mem::take(&mut self.stretches);
        match weights {
            Some(weights) => screen(values, |group| &weights[group], sign, &mut self.blocks, &mut stretches),
            None => screen(values, |_| &[1.0; GROUP], sign, &mut self.blocks, &mut stretches),
        }
        self.blocks.clear();
        let mut done = 0;
        for stretch in &stretches {
            self.absorb(done..stretch.start, values, weights, sign)?;
            push(&mut self.blocks, stretch.start, stretch.value, stretch.weight);
            done = stretch.end;
        }
        self.stretches = stretches;
        self.absorb(done..values.len(), values, weights, sign)?;
        if self.blocks.is_empty() && !values.is_empty() {
            self.fit(values, None, direction)?;
            self.blocks.iter_mut().for_each(|block| block.weight = 0.0);
            return Ok(&self.blocks);
        }
        self.finish(values.len(), sign)
    }

    /// Minimizes Σ ½·weightᵢ·vᵢ² − sumᵢ·vᵢ over monotone v, so a block's value is its sum over its weight.
    ///
    /// An item of weight zero pulls towards ±∞ by the sign of its sum, and is pooled with the neighbour
    /// on that side. If there is none the problem is unbounded, and the first or last block has weight
    /// zero and an infinite value. Where sum and weight are both zero the item joins the block before
    /// it, or else the one after; with no other block its value is zero.
    ///
    /// ```
    /// let mut workspace = pava::Workspace::default();
    /// let blocks = workspace.pool(&[10.0, 1.0, 3.0], &[2.0, 0.0, 1.0], pava::Direction::Decreasing)?;
    /// let found: Vec<_> = blocks.iter().map(|block| (block.start..block.end, block.value)).collect();
    /// assert_eq!(found, [(0..2, 5.5), (2..3, 3.0)]);
    /// # Ok::<(), pava::Error>(())
    /// ```
    pub fn pool(&mut self, sums: &[f64], weights: &[f64], direction: Direction) -> Result<&[Block], Error> {
        check_length(sums.len(), weights.len())?;
        let sign = direction.sign();
        self.blocks.clear();
        self.sums.clear();
        for (index, (&sum, &weight)) in sums.iter().zip(weights).enumerate() {
            check_item(index, sum, weight)?;
            // Adding zero turns a weight of −0 into +0, on which the sign of an infinite value depends.
            let (mut start, mut sum, mut weight) = (index, sign * sum, weight + 0.0);
            // 0/0 is NaN, which is in order with nothing.
            while let Some(top) = self.blocks.pop_if(|top| !top.value.lt(&(sum / weight))) {
                (start, sum, weight) = (top.start, sum + self.sums[self.blocks.len()], weight + top.weight);
            }
            if !sum.is_finite() {
                return Err(Error::Overflow);
            }
            self.sums.truncate(self.blocks.len());
            self.sums.push(sum);
            self.blocks.push(Block { start, end: 0, value: sum / weight, weight });
        }
        if let Some(only) = self.blocks.first_mut().filter(|block| block.value.is_nan()) {
            only.value = 0.0;
        }
        self.finish(sums.len(), sign)
    }

    /// Validates the items in `range` and adds them to the stack.
    fn absorb(
        &mut self,
        range: Range<usize>,
        values: &[f64],
        weights: Option<&[f64]>,
        sign: f64,
    ) -> Result<(), Error> {
        for (offset, values) in range.clone().step_by(CHUNK).zip(values[range].chunks(CHUNK)) {
            let weights = weights.map(|weights| &weights[offset..offset + values.len()]);
            if values.len() >= CHUNK / 8 {
                let runs = self.runs.get_or_insert_with(|| Box::new(Runs::new()));
                if runs.load(values, weights, sign) {
                    runs.shrink();
                    runs.blocks()
                        .for_each(|(i, mean, weight)| push(&mut self.blocks, offset + i, mean, weight));
                    continue;
                }
            }
            for (i, &value) in values.iter().enumerate() {
                let weight = weights.map_or(1.0, |weights| weights[i]);
                check_item(offset + i, value, weight)?;
                if weight > 0.0 {
                    push(&mut self.blocks, offset + i, sign * value, weight);
                }
            }
        }
        Ok(())
    }

    /// Makes the blocks cover `0..len` and undoes the change of sign.
    fn finish(&mut self, len: usize, sign: f64) -> Result<&[Block], Error> {
        if let Some(first) = self.blocks.first_mut() {
            first.start = 0;
        }
        let mut end = len;
        for block in self.blocks.iter_mut().rev() {
            if block.weight.is_infinite() {
                return Err(Error::Overflow);
            }
            (block.end, end) = (end, block.start);
            block.value = sign * block.value + 0.0;
        }
        Ok(&self.blocks)
    }
}

/// Appends a block of positive weight, and pools it with those before it that are not lower.
#[inline]
pub(crate) fn push(blocks: &mut Vec<Block>, mut start: usize, mut value: f64, mut weight: f64) {
    while let Some(top) = blocks.pop_if(|top| top.value >= value) {
        // A step from the heavier mean towards the lighter one neither overflows nor cancels.
        let (heavy, light) = if top.weight > weight { (top.value, value) } else { (value, top.value) };
        let share = top.weight.min(weight) / (top.weight + weight);
        (start, value, weight) = (top.start, heavy + (share * light - share * heavy), weight + top.weight);
    }
    blocks.push(Block { start, end: 0, value, weight });
}
