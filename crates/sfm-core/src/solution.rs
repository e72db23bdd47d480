/// Why a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// A certificate was checked: the result is exact up to rounding.
    Optimal,
    /// The result is not known to be exact; it is within the reported gap.
    Tolerance,
    /// The deadline passed.
    TimeLimit,
    /// The observer asked to stop.
    Interrupted,
}

impl Status {
    /// The name used by the command and the Python module.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Tolerance => "tolerance",
            Self::TimeLimit => "time-limit",
            Self::Interrupted => "interrupted",
        }
    }
}

/// Which minimizer of an SFM problem is wanted. The minimizers form a lattice, so both are unique.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Side {
    /// The one contained in all others.
    #[default]
    Smallest,
    /// The one that contains all others.
    Largest,
}

/// What every solver says about its result.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Why the solve ended.
    pub status: Status,
    /// The objective at the result.
    pub objective: f64,
    /// A certified upper bound on objective − optimum, whatever the status.
    pub gap: f64,
    /// Passes through the solver's outer loop.
    pub rounds: u64,
    /// Checks of an ordered partition (§3.3), however many blocks each covered.
    pub oracle_calls: u64,
    /// The share of the elements that a check had to look at, averaged over the calls (§5.1).
    pub oracle_complexity: f64,
}

impl Report {
    /// A report with all counts at zero.
    pub fn new(status: Status, objective: f64, gap: f64) -> Self {
        Self { status, objective, gap, rounds: 0, oracle_calls: 0, oracle_complexity: 0.0 }
    }
}

/// The result of a TV problem.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The vector w.
    pub values: Vec<f64>,
    /// Its status, objective, gap and counts.
    pub report: Report,
}

impl Solution {
    /// Pairs a vector with its report.
    pub fn new(values: Vec<f64>, report: Report) -> Self {
        Self { values, report }
    }
}

/// The result of an SFM problem.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SetSolution {
    /// For each element, whether it is in the set A.
    pub mask: Vec<bool>,
    /// Its status, objective, gap and counts.
    pub report: Report,
}

impl SetSolution {
    /// Pairs a set with its report.
    pub fn new(mask: Vec<bool>, report: Report) -> Self {
        Self { mask, report }
    }
}
