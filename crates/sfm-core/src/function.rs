use crate::OrderedPartition;

/// A submodular function F on {0, …, n − 1} with F(∅) = 0.
///
/// Only [`size`](Self::size) and [`value`](Self::value) are required. The other methods have defaults
/// built on them, which cost up to n values each: override them for speed.
///
/// Slices hold one entry per element unless a method says otherwise. The solvers see to that, so an
/// implementation may panic on another length.
///
/// ```
/// use sfm_core::SetFunction;
///
/// /// 1 on every set but the empty one.
/// struct Any;
/// impl SetFunction for Any {
///     fn size(&self) -> usize { 3 }
///     fn value(&self, set: &[bool]) -> f64 { f64::from(set.contains(&true)) }
/// }
/// assert_eq!(Any.lovasz(&[2.0, 7.0, -1.0]), 7.0);
/// let mut base = [0.0; 3];
/// Any.greedy_base(&[2, 0, 1], &mut base);
/// assert_eq!(base, [0.0, 0.0, 1.0]);
/// ```
pub trait SetFunction: Send + Sync {
    /// The number of elements n.
    fn size(&self) -> usize;

    /// F(A), where `set[i]` says whether i is in A.
    fn value(&self, set: &[bool]) -> f64;

    /// Writes F(Bᵢ) − F(Bᵢ₋₁) for each block of `partition`.
    fn increments(&self, partition: &OrderedPartition, increments: &mut [f64]) {
        let mut set = vec![false; self.size()];
        let mut before = 0.0;
        for (block, increment) in partition.blocks().zip(increments) {
            block.iter().for_each(|&element| set[element as usize] = true);
            let after = self.value(&set);
            *increment = after - before;
            before = after;
        }
    }

    /// Writes the vertex of B(F) that the greedy algorithm finds for `order`, a permutation: each
    /// element gets what it adds to those before it.
    fn greedy_base(&self, order: &[u32], base: &mut [f64]) {
        let mut ranks = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, &element)| ranks[element as usize] = rank as u32);
        let singletons = OrderedPartition::from_ranks(&ranks).expect("positions are valid ranks");
        let mut increments = vec![0.0; order.len()];
        self.increments(&singletons, &mut increments);
        order.iter().zip(increments).for_each(|(&element, increment)| base[element as usize] = increment);
    }

    /// The Lovász extension f(w).
    fn lovasz(&self, w: &[f64]) -> f64 {
        let levels = OrderedPartition::from_values(w);
        let mut increments = vec![0.0; levels.block_count()];
        self.increments(&levels, &mut increments);
        let running = |sum: &mut f64, increment: &f64| {
            *sum += increment;
            Some(*sum)
        };
        let values: Vec<f64> = increments.iter().scan(0.0, running).collect();
        let rests: Vec<f64> = increments.iter().rev().scan(0.0, running).collect();
        let levels: Vec<f64> = levels.blocks().map(|block| w[block[0] as usize]).collect();
        crate::support::lovasz(&levels, |k| values[k - 1], |k| rests[levels.len() - 1 - k])
    }

    /// Writes a box around B(F): `lower[k]` ≤ F(V) − F(V∖{k}) and `upper[k]` ≥ F({k}).
    fn marginal_bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        let (mut only, mut others) = (vec![false; self.size()], vec![true; self.size()]);
        let whole = self.value(&others);
        for k in 0..self.size() {
            (only[k], others[k]) = (true, false);
            (lower[k], upper[k]) = (whole - self.value(&others), self.value(&only));
            (only[k], others[k]) = (false, true);
        }
    }

    /// Splits each block into independent pieces: sets over which C ↦ F(Bᵢ₋₁ ∪ C) − F(Bᵢ₋₁) is a sum.
    /// For a cut they are the block's connected components.
    ///
    /// Writes for each element one element of its piece, the same for the whole piece. The default
    /// leaves every block whole.
    fn pieces(&self, partition: &OrderedPartition, representative: &mut [u32]) {
        for block in partition.blocks() {
            block.iter().for_each(|&element| representative[element as usize] = block[0]);
        }
    }

    /// Appends pairs of blocks (earlier, later) whose order matters: any reordering of the blocks that
    /// keeps these pairs in order leaves every function C ↦ F(Bᵢ₋₁ ∪ C) − F(Bᵢ₋₁) as it is. For a cut
    /// they are the blocks that an edge joins. A pair may be repeated.
    ///
    /// The default ties each block to the next. Override it with [`pieces`](Self::pieces): warm starts
    /// then move each piece straight to its place.
    fn precedences(&self, partition: &OrderedPartition, pairs: &mut Vec<(u32, u32)>) {
        pairs.extend((1..partition.block_count() as u32).map(|block| (block - 1, block)));
    }

    /// [`pieces`](Self::pieces) for the blocks that are `chosen`, one flag for each. Nobody reads the entries of
    /// other blocks.
    ///
    /// The late rounds of a solve split few blocks. Override this and [`borders_of`](Self::borders_of) if F can
    /// answer for those without a pass over all elements.
    fn pieces_of(&self, partition: &OrderedPartition, _chosen: &[bool], representative: &mut [u32]) {
        self.pieces(partition, representative);
    }

    /// Writes the [`increments`](Self::increments) of the blocks that are `chosen`, and completes the
    /// [`precedences`](Self::precedences). Nobody reads the other increments.
    ///
    /// `pairs` comes with the precedences among the blocks that are not chosen. They are pairs that this function
    /// gave earlier, whose blocks may since have been merged. The default replaces them all.
    fn borders_of(
        &self,
        partition: &OrderedPartition,
        _chosen: &[bool],
        increments: &mut [f64],
        pairs: &mut Vec<(u32, u32)>,
    ) {
        self.increments(partition, increments);
        pairs.clear();
        self.precedences(partition, pairs);
    }

    /// Whether F is known to be like a cut: never negative, and zero on the whole ground set. TV
    /// solutions then stay within the range of the data, which tightens gaps. False is always safe.
    fn is_cut_like(&self) -> bool {
        false
    }

    /// Whether `scale`·F is known to take only integer values, so that an SFM gap below 1 proves
    /// optimality. False is always safe.
    fn is_integer_valued(&self, _scale: f64) -> bool {
        false
    }
}
