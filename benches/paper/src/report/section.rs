//! What one experiment found.

use serde::Serialize;

use super::Panel;
use crate::experiments::Experiment;
use crate::measure::Run;

#[derive(Serialize)]
pub struct Section {
    pub name: Experiment,
    /// The problem that was solved.
    pub setup: String,
    /// Where it is not the paper's.
    pub differences: Vec<String>,
    pub claims: Vec<Claim>,
    /// What makes the whole run fail.
    pub faults: Vec<String>,
    pub panels: Vec<Panel>,
    #[serde(skip)]
    pub tables: Vec<Table>,
    pub runs: Vec<Run>,
}

impl Section {
    pub fn new(name: Experiment) -> Self {
        let (setup, differences, claims, faults, panels, tables, runs) = Default::default();
        Self { name, setup, differences, claims, faults, panels, tables, runs }
    }
}

pub struct Table {
    pub caption: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(caption: impl Into<String>, header: &[&str]) -> Self {
        Self {
            caption: caption.into(),
            header: header.iter().map(|&name| name.into()).collect(),
            rows: Vec::new(),
        }
    }
}

#[derive(Serialize)]
pub struct Claim {
    /// The paper's statement in our words, with the test that we put it to.
    pub paper: String,
    pub measured: String,
    pub verdict: Verdict,
    /// The cases that bear it out, out of those that could be decided, out of all.
    pub holds: usize,
    pub decided: usize,
    pub cases: usize,
    /// Why some case contradicts it.
    pub cause: Option<Cause>,
}

/// Whose doing it is that a claim fails, and how.
#[derive(Serialize)]
#[serde(rename_all = "kebab-case", tag = "whose", content = "why")]
pub enum Cause {
    /// Our implementation, or the test that we chose.
    Ours(String),
    /// The claim is not true of the method on this input.
    Paper(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Holds,
    HoldsInPart,
    DoesNotHold,
    Undecided,
}

impl Claim {
    /// Each case bears the claim out, contradicts it, or was cut off too early to say.
    pub fn new(
        paper: impl Into<String>,
        measured: String,
        cases: impl IntoIterator<Item = Option<bool>>,
    ) -> Self {
        let cases: Vec<_> = cases.into_iter().collect();
        let (decided, holds) =
            (cases.iter().flatten().count(), cases.iter().flatten().filter(|&&is| is).count());
        let verdict = match holds {
            _ if decided == 0 => Verdict::Undecided,
            0 => Verdict::DoesNotHold,
            _ if holds == decided => Verdict::Holds,
            _ => Verdict::HoldsInPart,
        };
        Self { paper: paper.into(), measured, verdict, holds, decided, cases: cases.len(), cause: None }
    }

    /// Gives the cause to report if any case contradicts the claim.
    pub fn or_because(self, cause: Cause) -> Self {
        Self { cause: (self.holds < self.decided).then_some(cause), ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_verdict_follows_the_decided_cases() {
        let verdict = |cases: &[Option<bool>]| Claim::new("", String::new(), cases.iter().copied()).verdict;
        assert_eq!(verdict(&[Some(true), None]), Verdict::Holds);
        assert_eq!(verdict(&[Some(true), Some(false)]), Verdict::HoldsInPart);
        assert_eq!(verdict(&[Some(false), None]), Verdict::DoesNotHold);
        assert_eq!(verdict(&[None]), Verdict::Undecided);
    }
}
