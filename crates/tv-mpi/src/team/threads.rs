//! Ranks that are threads of one process.

use std::sync::mpsc::{self, Receiver, Sender};
use std::{panic, thread};

use super::Team;

/// A team of threads, for trying a program out without MPI.
///
/// ```
/// let squares = tv_mpi::Threads::run(3, |team| tv_mpi::Team::rank(team).pow(2));
/// assert_eq!(squares, [0, 1, 4]);
/// ```
#[derive(Debug)]
pub struct Threads {
    rank: usize,
    outgoing: Vec<Sender<Vec<u8>>>,
    incoming: Vec<Receiver<Vec<u8>>>,
}

impl Threads {
    /// Runs `work` on `size` ranks and returns their results. If one panics, so do those that wait for it.
    pub fn run<R: Send>(size: usize, work: impl Fn(&Self) -> R + Sync) -> Vec<R> {
        let mut teams: Vec<_> =
            (0..size).map(|rank| Self { rank, outgoing: Vec::new(), incoming: Vec::new() }).collect();
        for from in 0..size {
            for to in 0..size {
                let (sender, receiver) = mpsc::channel();
                teams[from].outgoing.push(sender);
                teams[to].incoming.push(receiver);
            }
        }
        thread::scope(|scope| {
            let work = &work;
            let ranks: Vec<_> = teams.into_iter().map(|team| scope.spawn(move || work(&team))).collect();
            ranks
                .into_iter()
                .map(|rank| rank.join().unwrap_or_else(|cause| panic::resume_unwind(cause)))
                .collect()
        })
    }
}

impl Team for Threads {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.outgoing.len()
    }

    fn trade(&self, sent: Option<(usize, &[u8])>, received: Option<(usize, &mut [u8])>) {
        if let Some((to, sent)) = sent {
            self.outgoing[to].send(sent.to_vec()).expect("another rank has ended");
        }
        if let Some((from, received)) = received {
            received.copy_from_slice(&self.incoming[from].recv().expect("another rank has ended"));
        }
    }
}
