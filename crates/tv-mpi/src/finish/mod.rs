//! The exact finish across slabs.
//!
//! For TV, `blocks` drives the rounds: `seams` finds what is wrong at the borders and `atoms` makes a small
//! graph of it. For a minimum cut, `windows` does. Both name what belongs together through `clusters`, and
//! have it solved on one rank through `shipment`.

mod atoms;
mod blocks;
mod clusters;
mod seams;
mod shipment;
mod windows;

use sfm_core::{Error, Progress, Report, Status};
use tv_cut::steps::Proof;

pub(crate) use blocks::values;
pub(crate) use windows::set;

use crate::Settings;
use crate::part::Part;

/// Marks a node that has no index.
const NONE: u32 = u32::MAX;
/// Only a lack of memory makes a finish take this long. It then ends with the gap that it has.
const MOST_ROUNDS: u64 = 64;

/// What a finish took, the same on every rank.
#[derive(Default)]
pub(crate) struct Work {
    rounds: u64,
    /// Elements looked at over all rounds, as a multiple of the grid.
    checked: f64,
    stop: Option<Status>,
    pub is_complete: bool,
}

impl Work {
    /// Counts a round, saves if it is time to, and returns whether another may follow.
    fn end_round(&mut self, part: &Part<'_>, settings: &Settings<'_>) -> Result<bool, Error> {
        self.rounds += 1;
        let bytes_sent = part.crew().traffic();
        tracing::debug!(round = self.rounds, bytes_sent);
        settings.control.notify(&Progress::new("exact finish", self.rounds, self.rounds));
        self.stop = part.crew().stopped(&settings.control);
        part.save_if_due(settings.checkpoint, self.stop.is_some())?;
        Ok(self.stop.is_none() && self.rounds < MOST_ROUNDS)
    }

    pub fn report(&self, is_optimal: bool, proof: Proof) -> Report {
        let status = if is_optimal { Status::Optimal } else { self.stop.unwrap_or(Status::Tolerance) };
        let mut report = Report::new(status, proof.objective, proof.gap);
        (report.rounds, report.oracle_calls) = (self.rounds, self.rounds);
        report.oracle_complexity = (self.checked / self.rounds as f64).min(1.0);
        report
    }
}
