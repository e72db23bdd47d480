//! Runs solves side by side, where their times are no result.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use anyhow::Result;

/// A lane runs one solve at a time, on an equal share of the threads.
#[derive(Clone, Copy)]
pub struct Lanes {
    pub count: usize,
    pub threads: usize,
}

impl Lanes {
    pub fn at_most(count: usize) -> Self {
        let count = count.min(rayon::current_num_threads());
        Self { count, threads: rayon::current_num_threads() / count }
    }

    /// Starts the `jobs` in their order, each in the first lane that is free.
    pub fn map<J: Sync, T: Send>(self, jobs: &[J], work: impl Fn(&J) -> Result<T> + Sync) -> Result<Vec<T>> {
        if self.count == 1 {
            return jobs.iter().map(work).collect();
        }
        let next = AtomicUsize::new(0);
        let lane = || {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build()?;
            let taken =
                std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|&job| job < jobs.len());
            taken.map(|job| Ok((job, pool.install(|| work(&jobs[job]))?))).collect::<Result<Vec<_>>>()
        };
        let done: Vec<_> = std::thread::scope(|scope| {
            let lanes: Vec<_> = (0..self.count).map(|_| scope.spawn(lane)).collect();
            lanes.into_iter().map(|lane| lane.join().expect("no solve panics")).collect::<Result<_>>()
        })?;
        let mut done: Vec<(usize, T)> = done.into_iter().flatten().collect();
        done.sort_by_key(|(job, _)| *job);
        Ok(done.into_iter().map(|(_, result)| result).collect())
    }
}
