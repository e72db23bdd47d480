//! Turns one rank's failure into everyone's, so that none is left waiting.

use anyhow::{Result, anyhow};
use tv_mpi::Crew;

/// `outcome`, unless it is an error on any rank: then the first rank's error.
pub fn agree<T, E: Into<anyhow::Error>>(crew: &Crew<'_>, outcome: Result<T, E>) -> Result<T> {
    let outcome = outcome.map_err(Into::into);
    let place = if crew.rank() == 0 { String::new() } else { format!(" (on rank {})", crew.rank()) };
    let own = outcome.as_ref().err().map_or_else(String::new, |error| format!("{error:#}{place}"));
    match crew.first_given(own.as_bytes()) {
        message if message.is_empty() => outcome,
        message => Err(anyhow!("{}", String::from_utf8_lossy(&message))),
    }
}

/// Does `work` on rank 0 alone, and agrees on its outcome.
pub fn on_first_rank<T>(crew: &Crew<'_>, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
    agree(crew, (crew.rank() == 0).then(work).transpose())
}
