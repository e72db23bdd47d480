//! How ranks talk: one primitive to implement, and the collective operations built on it.

mod crew;
mod threads;
#[cfg(feature = "mpi")]
mod world;

pub use crew::Crew;
pub use threads::Threads;
#[cfg(feature = "mpi")]
pub use world::World;

/// One rank's line to the others. A rank that cannot reach another must end the whole job.
pub trait Team {
    /// This rank's number, from zero.
    fn rank(&self) -> usize;

    /// The number of ranks.
    fn size(&self) -> usize;

    /// The most bytes in one message. MPI counts in 32 bits.
    fn message_limit(&self) -> usize {
        1 << 30
    }

    /// Sends to one rank while receiving from another. The receiver knows the length, and messages between
    /// two ranks arrive in order.
    fn trade(&self, sent: Option<(usize, &[u8])>, received: Option<(usize, &mut [u8])>);
}
