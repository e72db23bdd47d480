use crate::{Error, validate};

/// An ordered partition (A₀, A₁, …) of the ground set, in flat arrays. No block is empty.
///
/// Earlier blocks hold larger values of w, and Bᵢ stands for A₀ ∪ … ∪ Aᵢ.
///
/// ```
/// let partition = sfm_core::OrderedPartition::from_values(&[1.0, 7.0, 1.0]);
/// assert_eq!(partition.blocks().collect::<Vec<_>>(), [&[1][..], &[0, 2]]);
/// assert_eq!(partition.block_of(), [1, 0, 1]);
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct OrderedPartition {
    elements: Vec<u32>,
    starts: Vec<u32>,
    block_of: Vec<u32>,
}

impl OrderedPartition {
    /// The whole ground set as one block. `size` is at most [`MAX_ELEMENTS`](crate::MAX_ELEMENTS).
    pub fn trivial(size: usize) -> Self {
        let starts = if size == 0 { vec![0] } else { vec![0, size as u32] };
        Self { elements: (0..size as u32).collect(), starts, block_of: vec![0; size] }
    }

    /// The level sets of `values`, largest first.
    pub fn from_values(values: &[f64]) -> Self {
        let mut elements: Vec<u32> = (0..values.len() as u32).collect();
        // Adding zero turns −0 into +0, which `total_cmp` would otherwise tell apart.
        elements.sort_by(|&a, &b| (values[b as usize] + 0.0).total_cmp(&(values[a as usize] + 0.0)));
        let mut starts = vec![0];
        let mut block_of = vec![0; values.len()];
        for level in elements.chunk_by(|&a, &b| values[a as usize] == values[b as usize]) {
            let block = starts.len() - 1;
            level.iter().for_each(|&element| block_of[element as usize] = block as u32);
            starts.push(starts[block] + level.len() as u32);
        }
        Self { elements, starts, block_of }
    }

    /// Groups the elements by rank, smallest first. Ranks are below the number of elements and may skip.
    pub fn from_ranks(ranks: &[u32]) -> Result<Self, Error> {
        let len = ranks.len();
        validate::size("number of elements", len)?;
        let mut next = vec![0_u32; len];
        for (index, &rank) in ranks.iter().enumerate() {
            let Some(count) = next.get_mut(rank as usize) else {
                return Err(Error::OutOfRange { what: "ranks", index, element: rank as usize, len });
            };
            *count += 1;
        }
        let mut starts = vec![0];
        let mut block_of_rank = vec![0; len];
        for (rank, slot) in next.iter_mut().enumerate().filter(|(_, count)| **count > 0) {
            let block = starts.len() - 1;
            block_of_rank[rank] = block as u32;
            starts.push(starts[block] + std::mem::replace(slot, starts[block]));
        }
        let mut elements = vec![0; len];
        for (element, &rank) in ranks.iter().enumerate() {
            elements[next[rank as usize] as usize] = element as u32;
            next[rank as usize] += 1;
        }
        Ok(Self {
            elements,
            starts,
            block_of: ranks.iter().map(|&rank| block_of_rank[rank as usize]).collect(),
        })
    }

    /// Moves every element to the block that `place` gives for it and its present block, reusing the
    /// partition's memory. Elements are visited in increasing order, and stay so within each block.
    ///
    /// ```
    /// let mut partition = sfm_core::OrderedPartition::trivial(4);
    /// partition.rearrange(2, |element, _| u32::from(element != 2));
    /// assert_eq!(partition.blocks().collect::<Vec<_>>(), [&[2][..], &[0, 1, 3]]);
    /// ```
    ///
    /// # Panics
    ///
    /// Unless `place` uses exactly the blocks `0..block_count`.
    pub fn rearrange(&mut self, block_count: usize, mut place: impl FnMut(usize, u32) -> u32) {
        // Sizes are counted two slots on, so that the cursors below end up as the blocks' starts.
        self.starts.clear();
        self.starts.resize(block_count + 2, 0);
        for (element, block) in self.block_of.iter_mut().enumerate() {
            *block = place(element, *block);
        }
        for run in self.block_of.chunk_by(|a, b| a == b) {
            self.starts[run[0] as usize + 2] += run.len() as u32;
        }
        for block in 0..block_count {
            assert!(self.starts[block + 2] > 0, "block {block} is empty");
            self.starts[block + 2] += self.starts[block + 1];
        }
        let mut first = 0;
        for run in self.block_of.chunk_by(|a, b| a == b) {
            let cursor = &mut self.starts[run[0] as usize + 1];
            let slots = &mut self.elements[*cursor as usize..][..run.len()];
            slots.iter_mut().zip(first..).for_each(|(slot, element)| *slot = element);
            *cursor += run.len() as u32;
            first += run.len() as u32;
        }
        self.starts.pop();
    }

    /// The number of elements.
    #[inline]
    pub fn size(&self) -> usize {
        self.elements.len()
    }

    /// The number of blocks.
    #[inline]
    pub fn block_count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The elements of one block.
    #[inline]
    pub fn block(&self, block: usize) -> &[u32] {
        &self.elements[self.starts[block] as usize..self.starts[block + 1] as usize]
    }

    /// The blocks in order.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        (0..self.block_count()).map(|block| self.block(block))
    }

    /// All elements, block after block.
    #[inline]
    pub fn elements(&self) -> &[u32] {
        &self.elements
    }

    /// For each element, the index of its block.
    #[inline]
    pub fn block_of(&self) -> &[u32] {
        &self.block_of
    }
}
