//! The exact finish: from any flows to optimal ones.
//!
//! For TV, `rounds` drives `regions`, `divide` and `merge`. For a minimum cut, `windows` does it all.

mod divide;
mod merge;
mod regions;
mod rounds;
mod stepwise;
mod windows;

use sfm_core::{Report, Status};

use crate::certificate::Certificate;
pub(crate) use rounds::denoise;
pub use stepwise::Stepwise;
pub(crate) use stepwise::stepwise;
pub(crate) use windows::{minimize, quantize};

pub(crate) struct Finished<R> {
    pub result: R,
    pub work: Work,
}

/// What a finish took. Each round is one oracle call.
#[derive(Clone, Copy)]
pub(crate) struct Work {
    rounds: u64,
    size: usize,
    /// Elements looked at, over all rounds.
    checked: usize,
    /// False if a stop cut it short.
    pub is_complete: bool,
}

impl Work {
    fn first_round(size: usize) -> Self {
        Self { rounds: 1, size, checked: size, is_complete: true }
    }

    fn add_round(&mut self, checked: usize) {
        self.rounds += 1;
        self.checked += checked;
    }

    pub fn report(self, status: Status, proof: Certificate) -> Report {
        let mut report = Report::new(status, proof.objective, proof.gap);
        (report.rounds, report.oracle_calls) = (self.rounds, self.rounds);
        report.oracle_complexity = self.checked as f64 / (self.size as f64 * self.rounds as f64).max(1.0);
        report
    }
}
