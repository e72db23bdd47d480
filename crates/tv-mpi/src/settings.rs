//! What a solve may spend, and how it saves its state.

use sfm_core::{Control, Error};

/// The settings of a solve. The default runs to the end and saves nothing.
#[derive(Default)]
#[non_exhaustive]
pub struct Settings<'a> {
    /// The tolerance, deadline and observer. A stop on one rank stops all.
    pub control: Control<'a>,
    /// The bytes that a rank may spend on blocks that cross slabs. Where that is too little the result is
    /// only within its gap. The default is 64 per element of a slab, and at least 256 MiB.
    pub block_memory: Option<u64>,
    /// Where to save the state from time to time.
    pub checkpoint: Option<&'a dyn Checkpoint>,
    /// What a [`Checkpoint`] was given for this slab's slices, by any number of ranks.
    pub resume: Option<(Stage, Vec<f64>)>,
    /// Whether to ignore the flows of a [`Problem`](crate::Problem)'s last solve.
    pub cold: bool,
    /// The first rounds of the finish, in which ranks send each other only what is nearest to a wrong border flow.
    /// The *late* rounds after them send ever more, and so end sooner. The default is 12.
    pub plain_rounds: Option<u64>,
}

impl std::fmt::Debug for Settings<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Settings")
            .field("control", &self.control)
            .field("block_memory", &self.block_memory)
            .finish_non_exhaustive()
    }
}

/// How far a solve had come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Within the first-order start.
    Start,
    /// Past it.
    Finish,
}

/// Keeps a solve's state, which is its flows.
pub trait Checkpoint {
    /// Whether it is time to save. If it is on one rank, all save. They also do after the start, and on a stop.
    fn is_due(&self) -> bool;

    /// Saves [`Slab::flows_per_slice`](crate::Slab::flows_per_slice) flows for each of the slab's slices.
    /// All ranks call this together, and it must fail on all or none.
    fn save(&self, stage: Stage, flows: &mut dyn Iterator<Item = f64>) -> Result<(), Error>;
}
