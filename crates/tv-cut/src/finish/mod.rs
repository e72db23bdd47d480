//! The exact finish: from any flows to optimal ones.
//!
//! For TV, `rounds` drives `pieces`, `divide` with `balance`, and `merge`. For a minimum cut, `windows` does it all.

mod balance;
mod divide;
mod dust;
mod merge;
mod pieces;
mod rounds;
mod stepwise;
mod windows;

use sfm_core::verdict::Evidence;
use sfm_core::{Report, Status};

pub(crate) use rounds::{denoise, resume};
pub use stepwise::Stepwise;
pub(crate) use stepwise::stepwise;
pub(crate) use windows::{largest_flow, minimize};

pub(crate) struct Finished<R> {
    pub result: R,
    pub evidence: Evidence,
    pub work: Work,
}

/// What a finish took. Each round is one oracle call.
#[derive(Clone, Copy)]
pub(crate) struct Work {
    rounds: u64,
    size: usize,
    /// Elements looked at, over all rounds.
    checked: usize,
}

impl Work {
    fn first_round(size: usize, checked: usize) -> Self {
        Self { rounds: 1, size, checked }
    }

    fn add_round(&mut self, checked: usize) {
        self.rounds += 1;
        self.checked += checked;
    }

    pub fn report(self, evidence: Evidence, stop: Option<Status>) -> Report {
        let mut report = evidence.report(stop);
        (report.rounds, report.oracle_calls) = (self.rounds, self.rounds);
        report.oracle_complexity = self.checked as f64 / (self.size as f64 * self.rounds as f64).max(1.0);
        report
    }
}
