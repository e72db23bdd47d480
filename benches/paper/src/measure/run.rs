//! The record of one solve.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use super::Method;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ending {
    /// A certificate of optimality was checked.
    Exact,
    /// The method reached its tolerance.
    Converged,
    /// The gap stopped falling short of the tolerance.
    Stalled,
    /// The budget of time or of calls ran out.
    CutOff,
}

impl Ending {
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Converged => "converged",
            Self::Stalled => "stalled",
            Self::CutOff => "cut off",
        }
    }

    pub fn is_finished(self) -> bool {
        matches!(self, Self::Exact | Self::Converged)
    }
}

/// Where a solve stood after a round.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Step {
    pub oracle_calls: u64,
    pub seconds: f64,
    pub objective: f64,
    /// The solver's bound on objective − optimum.
    pub gap: f64,
}

impl Step {
    /// The gap as a share of the objective or of its lower bound, whichever is larger in size.
    pub fn relative_gap(&self) -> f64 {
        let scale = self.objective.abs().max((self.objective - self.gap).abs());
        if self.gap == 0.0 { 0.0 } else { (self.gap / scale).min(1.0) }
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Run {
    pub problem: String,
    pub method: Method,
    pub ending: Ending,
    /// In seconds.
    pub budget: f64,
    #[serde(flatten)]
    pub end: Step,
    /// The objective of the answer, worked out apart from the solver.
    pub evaluated: f64,
    pub rounds: u64,
    pub oracle_complexity: f64,
    /// What only one experiment measures.
    pub details: BTreeMap<&'static str, f64>,
    #[serde(serialize_with = "columns")]
    pub trace: Vec<Step>,
}

impl Run {
    pub fn is_finished(&self) -> bool {
        self.ending.is_finished()
    }

    /// The trace, and then the end.
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.trace.iter().chain([&self.end])
    }

    /// The oracle calls that it took to certify this relative gap.
    pub fn calls_to(&self, gap: f64) -> Option<u64> {
        self.steps().find(|step| step.relative_gap() <= gap).map(|step| step.oracle_calls)
    }

    /// Ends the run at the last step of its trace, which leaves out what another method added.
    pub(super) fn stall(&mut self) {
        self.ending = Ending::Stalled;
        if let Some(&last) = self.trace.last() {
            self.evaluated += last.objective - self.end.objective;
            (self.end, self.rounds) = (last, self.trace.len() as u64);
        }
    }
}

fn columns<S: Serializer>(trace: &[Step], serializer: S) -> Result<S::Ok, S::Error> {
    let column = |entry: fn(&Step) -> serde_json::Value| trace.iter().map(entry).collect::<Vec<_>>();
    serializer.collect_map([
        ("oracle_calls", column(|step| step.oracle_calls.into())),
        ("seconds", column(|step| ((step.seconds * 1e6).round() / 1e6).into())),
        ("objective", column(|step| step.objective.into())),
        ("gap", column(|step| step.gap.into())),
    ])
}
