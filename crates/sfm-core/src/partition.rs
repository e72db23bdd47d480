use crate::{Error, SetFunction, validate};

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

    /// Divides each block, in its place, into as many as `counts` says. `part` gives an element's place among them,
    /// and is asked only in blocks that are divided. Elements keep their order.
    ///
    /// ```
    /// let mut partition = sfm_core::OrderedPartition::from_values(&[1.0, 7.0, 1.0]);
    /// partition.refine(&[1, 2], |element| u32::from(element == 0));
    /// assert_eq!(partition.blocks().collect::<Vec<_>>(), [[1], [2], [0]]);
    /// ```
    ///
    /// # Panics
    ///
    /// Unless there is a count for each block, and `part` uses exactly the places below it.
    pub fn refine(&mut self, counts: &[u32], mut part: impl FnMut(usize) -> u32) {
        assert_eq!(counts.len(), self.block_count(), "there must be a count for each block");
        if counts.iter().all(|&count| count == 1) {
            return;
        }
        let firsts: Vec<u32> =
            counts.iter().scan(0, |next, count| Some(std::mem::replace(next, *next + count))).collect();
        self.block_of.iter_mut().for_each(|block| *block = firsts[*block as usize]);
        let mut starts =
            Vec::with_capacity((firsts[counts.len() - 1] + counts[counts.len() - 1]) as usize + 1);
        starts.push(0);
        let mut members = Vec::new();
        for (block, (&first, &count)) in firsts.iter().zip(counts).enumerate() {
            if count == 1 {
                starts.push(self.starts[block + 1]);
                continue;
            }
            members.clear();
            members.extend_from_slice(self.block(block));
            starts.resize((first + count) as usize + 1, 0);
            // These are first the parts' sizes, then their starts, and at last their ends.
            let cursors = &mut starts[first as usize + 1..];
            for &element in &members {
                let place = part(element as usize);
                self.block_of[element as usize] = first + place;
                cursors[place as usize] += 1;
            }
            assert!(!cursors.contains(&0), "a part of block {block} is empty");
            cursors
                .iter_mut()
                .fold(self.starts[block], |start, cursor| start + std::mem::replace(cursor, start));
            for &element in &members {
                let cursor = &mut cursors[(self.block_of[element as usize] - first) as usize];
                self.elements[*cursor as usize] = element;
                *cursor += 1;
            }
        }
        self.starts = starts;
    }

    /// Divides each block that is `chosen` into the [pieces](SetFunction::pieces_of) that `function` names. Returns
    /// how many blocks each has become. `scratch` has an entry for each element.
    pub fn separate(
        &mut self,
        function: &(impl SetFunction + ?Sized),
        chosen: &[bool],
        scratch: &mut [u32],
    ) -> Vec<u32> {
        function.pieces_of(self, chosen, scratch);
        let mut places = vec![0; self.size()];
        let count = |(block, &is_chosen): (&[u32], &bool)| {
            if !is_chosen {
                return 1;
            }
            let representatives = block.iter().filter(|&&element| scratch[element as usize] == element);
            representatives.fold(0, |count, &element| {
                places[element as usize] = count;
                count + 1
            })
        };
        let counts: Vec<u32> = self.blocks().zip(chosen).map(count).collect();
        self.refine(&counts, |element| places[scratch[element] as usize]);
        counts
    }

    /// Moves each block whole to the place that `ranks` gives it. Blocks of one rank become one.
    ///
    /// ```
    /// let mut partition = sfm_core::OrderedPartition::from_values(&[1.0, 7.0, 3.0]);
    /// partition.regroup(&[1, 0, 1]);
    /// assert_eq!(partition.blocks().collect::<Vec<_>>(), [&[2][..], &[0, 1]]);
    /// ```
    ///
    /// # Panics
    ///
    /// Unless there is a rank for each block, and none is skipped.
    pub fn regroup(&mut self, ranks: &[u32]) {
        assert_eq!(ranks.len(), self.block_count(), "there must be a rank for each block");
        let mut starts = vec![0; ranks.iter().max().map_or(0, |&last| last as usize + 1) + 1];
        let cursors = &mut starts[1..];
        self.blocks().zip(ranks).for_each(|(block, &rank)| cursors[rank as usize] += block.len() as u32);
        assert!(!cursors.contains(&0), "a rank is skipped");
        cursors.iter_mut().fold(0, |start, cursor| start + std::mem::replace(cursor, start));
        let (mut elements, mut shares) = (vec![0; self.size()], vec![0_u32; cursors.len()]);
        for (block, &rank) in self.blocks().zip(ranks) {
            let cursor = &mut cursors[rank as usize];
            elements[*cursor as usize..][..block.len()].copy_from_slice(block);
            *cursor += block.len() as u32;
            shares[rank as usize] += 1;
        }
        for (ends, _) in starts.windows(2).zip(shares).filter(|&(_, shares)| shares > 1) {
            // This sort merges runs that are in order already.
            elements[ends[0] as usize..ends[1] as usize].sort();
        }
        self.block_of.iter_mut().for_each(|block| *block = ranks[*block as usize]);
        (self.elements, self.starts) = (elements, starts);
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
