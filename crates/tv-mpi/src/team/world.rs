//! The ranks of an MPI job.

use mpi::Threading;
use mpi::environment::Universe;
use mpi::point_to_point::{Destination, Source, send_receive_into};
use mpi::topology::{Communicator, SimpleCommunicator};
use sfm_core::Error;

use super::Team;

/// The exit status of a Rust program that panics.
const PANICKED: i32 = 101;

/// All ranks of this MPI job. Dropping it ends MPI, and waits for the others to do so.
///
/// ```no_run
/// let world = tv_mpi::World::join()?;
/// assert_eq!(tv_mpi::Crew::new(&world).gather(1).len(), tv_mpi::Team::size(&world));
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub struct World {
    ranks: SimpleCommunicator,
    _universe: Universe,
}

impl World {
    /// Starts MPI, which a process can do once. Only this thread will call it, but others compute meanwhile, so the
    /// library has to grant `MPI_THREAD_FUNNELED`.
    pub fn join() -> Result<Self, Error> {
        let (universe, granted) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or_else(|| Error::invalid("MPI", "this process has started it already"))?;
        if granted < Threading::Funneled {
            return Err(Error::invalid(
                "MPI",
                "this library allows no threads: use one with MPI_THREAD_FUNNELED",
            ));
        }
        Ok(Self { ranks: universe.world(), _universe: universe })
    }
}

impl Team for World {
    fn rank(&self) -> usize {
        self.ranks.rank() as usize
    }

    fn size(&self) -> usize {
        self.ranks.size() as usize
    }

    fn trade(&self, sent: Option<(usize, &[u8])>, received: Option<(usize, &mut [u8])>) {
        let process = |rank: usize| self.ranks.process_at_rank(rank as i32);
        match (sent, received) {
            (Some((to, sent)), Some((from, received))) => {
                send_receive_into(sent, &process(to), received, &process(from));
            }
            (Some((to, sent)), None) => process(to).send(sent),
            (None, Some((from, received))) => {
                process(from).receive_into(received);
            }
            (None, None) => {}
        }
    }
}

impl std::fmt::Debug for World {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("World").field("rank", &self.rank()).field("size", &self.size()).finish()
    }
}

impl Drop for World {
    fn drop(&mut self) {
        // The others would wait for this rank's next message, and it for them to end.
        if std::thread::panicking() {
            self.ranks.abort(PANICKED);
        }
    }
}
