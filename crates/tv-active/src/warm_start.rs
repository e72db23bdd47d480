use sfm_core::{Error, OrderedPartition, validate};

use crate::block::Block;
use crate::isotonic::Pools;

/// What one solve hands to the next: its last partition, and its memory. The default is a cold start.
///
/// The function, u, m and λ may all change between solves; only the number of elements must stay.
///
/// ```
/// let mut state = tv_active::WarmStart::from_partition(sfm_core::OrderedPartition::from_values(&[1.0, 2.0]));
/// assert_eq!(state.partition().map(|partition| partition.block_count()), Some(2));
/// state.reset();
/// assert!(state.partition().is_none());
/// ```
#[derive(Debug, Clone, Default)]
pub struct WarmStart {
    partition: Option<OrderedPartition>,
    workspace: Workspace,
}

impl WarmStart {
    /// Starts from a guess at the solution's level sets. Any guess gives the same solution.
    pub fn from_partition(partition: OrderedPartition) -> Self {
        Self { partition: Some(partition), workspace: Workspace::default() }
    }

    /// The last partition. w is constant on its blocks, and two blocks are in the order of their values
    /// wherever [that order matters](sfm_core::SetFunction::precedences).
    pub fn partition(&self) -> Option<&OrderedPartition> {
        self.partition.as_ref()
    }

    /// Makes the next solve a cold one, of any size. The memory is kept.
    pub fn reset(&mut self) {
        self.partition = None;
    }

    pub(crate) fn open(&mut self, size: usize) -> Result<(&mut OrderedPartition, &mut Workspace), Error> {
        let partition = self.partition.get_or_insert_with(|| OrderedPartition::trivial(size));
        validate::length("warm start", size, partition.size())?;
        Ok((partition, &mut self.workspace))
    }
}

/// Scratch memory that any number of problems can share, through [`project`](Self::project).
#[derive(Debug, Clone, Default)]
pub struct Workspace {
    /// One for each block of the partition.
    pub(crate) blocks: Vec<Block>,
    pub(crate) parents: Vec<Block>,
    pub(crate) pools: Pools,
    pub(crate) increments: Vec<f64>,
    pub(crate) precedences: Vec<(u32, u32)>,
    pub(crate) pending: Vec<u32>,
    /// For each block: its index after a split, and whether the split made it.
    pub(crate) places: Vec<u32>,
    pub(crate) is_new: Vec<bool>,
    /// The pending blocks' entries of `base`, laid end to end.
    pub(crate) laid: Vec<f64>,
    /// One entry for each element.
    pub(crate) base: Vec<f64>,
    pub(crate) inside: Vec<bool>,
    pub(crate) representative: Vec<u32>,
}
