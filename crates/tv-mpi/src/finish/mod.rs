//! The exact finish across slabs.
//!
//! Each slab is first solved by itself, with the flows at its borders held fixed. Rounds then correct those flows:
//!
//! 1. The ranks find the nodes whose flows may have to change. For TV these are whole `blocks`, and for a cut
//!    the nodes in `windows`.
//! 2. Such nodes that are connected, also across borders, form one of the `clusters`. One rank *owns* each.
//! 3. All ranks send their shares of a cluster to its owner in a `shipment`. The owner solves it as a small graph,
//!    and sends back the flows to add.

mod atoms;
mod blocks;
mod borders;
mod clusters;
mod shipment;
mod windows;

use sfm_core::verdict::Evidence;
use sfm_core::{Error, Progress, Report, Status};

pub(crate) use blocks::{certify_values, values};
pub(crate) use windows::{certify_set, set};

use crate::part::Part;
use crate::{Settings, Stage};

/// Marks a node that has no index.
const NONE: u32 = u32::MAX;
/// The default of [`Settings::plain_rounds`].
const PLAIN_ROUNDS: u64 = 12;
/// Only a lack of memory makes a finish take this long. It then ends with the gap that it has.
const MOST_ROUNDS: u64 = 64;

/// What a finish took, the same on every rank.
#[derive(Default)]
struct Work {
    rounds: u64,
    stop: Option<Status>,
}

impl Work {
    /// Counts a round, saves if it is time to, and returns whether another may follow.
    fn end_round(&mut self, part: &Part<'_>, settings: &Settings<'_>) -> Result<bool, Error> {
        self.rounds += 1;
        let (crew, bytes_sent) = (part.crew(), part.crew().traffic());
        tracing::debug!(round = self.rounds, bytes_sent);
        settings.control.notify(&Progress::new("exact finish", self.rounds, self.rounds));
        self.stop = crew.stopped(&settings.control);
        let due =
            settings.checkpoint.filter(|checkpoint| crew.any(self.stop.is_some() || checkpoint.is_due()));
        part.save(due, Stage::Finish)?;
        Ok(self.stop.is_none() && self.rounds < MOST_ROUNDS)
    }

    /// Whether the plain rounds are over.
    fn is_late(&self, settings: &Settings<'_>) -> bool {
        self.rounds >= settings.plain_rounds.unwrap_or(PLAIN_ROUNDS)
    }

    /// `checked` is the nodes that this rank has looked at, over all rounds.
    fn report(&self, part: &Part<'_>, evidence: Evidence, checked: usize) -> Report {
        let (mut report, checked) = (evidence.report(self.stop), part.crew().sum(checked as f64));
        (report.rounds, report.oracle_calls) = (self.rounds, self.rounds);
        report.oracle_complexity = (checked / part.slab.whole_size() / self.rounds as f64).min(1.0);
        report
    }
}
