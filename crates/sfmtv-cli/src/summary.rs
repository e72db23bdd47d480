//! What the command says about each result, to people and to programs.

use std::fmt;
use std::io::{self, Write};
use std::time::Duration;

use serde_json::{Value, json};
use sfmtv::{Method, Report};

use crate::args::RunFlags;
use crate::reading::Read;

/// The account of one solve.
pub struct Summary {
    report: Report,
    method: Method,
    lambda: Option<f64>,
    time: Duration,
    details: Vec<Detail>,
    input: Option<Read>,
    /// The name and the λ of each group, if they have their own.
    group_lambdas: Vec<(String, f64)>,
}

/// What only some problems have to report.
#[derive(Clone, Copy)]
pub enum Detail {
    /// λ was chosen from the noise level.
    LambdaFromNoise,
    /// The λ from which the result is constant.
    ConstantLambda(f64),
    /// The number of connected pieces of equal value.
    Segments(usize),
    /// The number of elements in the set.
    Size(usize),
}

impl Detail {
    pub fn size_of(mask: &[bool]) -> Self {
        Self::Size(mask.iter().filter(|&&inside| inside).count())
    }
}

impl Summary {
    pub fn new(report: Report, method: Method, lambda: Option<f64>, time: Duration) -> Self {
        Self { report, method, lambda, time, details: Vec::new(), input: None, group_lambdas: Vec::new() }
    }

    #[must_use]
    pub fn with(mut self, details: impl IntoIterator<Item = Detail>) -> Self {
        self.details.extend(details);
        self
    }

    #[must_use]
    pub fn by_group(self, group_lambdas: Vec<(String, f64)>) -> Self {
        Self { group_lambdas, ..self }
    }

    /// Says how the input was read.
    #[must_use]
    pub fn about(self, input: &Read) -> Self {
        Self { input: Some(input.clone()), ..self }
    }

    pub fn stopped_early(&self) -> bool {
        self.report.was_stopped()
    }

    /// One line of JSON, with the keys in order of interest. JSON has no infinity, so that is `null`.
    fn json(&self) -> String {
        let report = &self.report;
        let always = [
            ("status", json!(report.status.name())),
            ("objective", json!(report.objective)),
            ("gap", json!(report.gap)),
            ("lambda", json!(self.lambda)),
            ("method", json!(self.method.name())),
            ("seconds", json!(self.time.as_secs_f64())),
            ("oracle_calls", json!(report.oracle_calls)),
            ("oracle_complexity", json!(report.oracle_complexity)),
            ("rounds", json!(report.rounds)),
        ];
        let details = self.details.iter().map(|detail| match *detail {
            Detail::LambdaFromNoise => ("lambda_from_noise", Value::Bool(true)),
            Detail::ConstantLambda(lambda) => ("constant_lambda", json!(lambda)),
            Detail::Segments(count) => ("segments", json!(count)),
            Detail::Size(count) => ("size", json!(count)),
        });
        let each =
            self.group_lambdas.iter().map(|(group, lambda)| json!({ "group": group, "lambda": lambda }));
        let groups = (!self.group_lambdas.is_empty()).then(|| ("group_lambdas", each.collect()));
        let input = self.input.as_ref().map(|input| ("input", input.json()));
        let fields: Vec<_> = always
            .into_iter()
            .chain(details)
            .chain(groups)
            .chain(input)
            .map(|(key, value)| format!("\"{key}\":{value}"))
            .collect();
        format!("{{{}}}", fields.join(","))
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let report = &self.report;
        // Whole objectives are often exact, as the value of a cut is, and keep every digit.
        let digits = if report.objective.fract() == 0.0 { 17 } else { 12 };
        let (objective, gap) = (rounded(report.objective, digits), rounded_up(report.gap));
        write!(f, "{}: objective {objective}, gap {gap}", report.status.name())?;
        if let Some(lambda) = self.lambda {
            write!(f, ", λ = {}", rounded(lambda, 6))?;
        }
        for detail in &self.details {
            match *detail {
                Detail::LambdaFromNoise => write!(f, " from the noise level")?,
                Detail::ConstantLambda(lambda) => write!(f, ", constant from λ = {}", rounded(lambda, 12))?,
                Detail::Segments(count) => write!(f, ", {}", counted(count as u64, "segment"))?,
                Detail::Size(count) => write!(f, ", {} in the set", counted(count as u64, "element"))?,
            }
        }
        let calls = counted(report.oracle_calls, "oracle call");
        write!(f, " ({}, {calls}, {:.3} s)", self.method, self.time.as_secs_f64())?;
        let mut groups = self.group_lambdas.iter();
        groups.try_for_each(|(group, lambda)| {
            write!(f, "\n  λ = {} for '{}'", rounded(*lambda, 6), crate::printable(group))
        })
    }
}

/// Prints the summaries in the form and place that `flags` ask for.
pub fn print(summaries: &[Summary], flags: &RunFlags) -> io::Result<()> {
    if flags.json {
        return summaries.iter().try_for_each(|summary| writeln!(io::stdout(), "{}", summary.json()));
    }
    let input = summaries.first().and_then(|summary| summary.input.as_ref()).map(Read::to_string);
    for line in input.into_iter().chain(summaries.iter().map(Summary::to_string)).filter(|_| !flags.quiet) {
        if flags.result_on_stdout() { crate::tell(line) } else { writeln!(io::stdout(), "{line}")? }
    }
    Ok(())
}

/// `value` to so many significant digits, with an exponent only when it is very large or small.
pub fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if value == 0.0 {
        "0".into()
    } else if (1e-4..1e16).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// A bound to two digits that is still a bound.
fn rounded_up(bound: f64) -> String {
    let nearest = rounded(bound, 2);
    match nearest.parse::<f64>() {
        Ok(shown) if shown < bound => rounded(shown + 10f64.powf(bound.log10().floor() - 1.0), 2),
        _ => nearest,
    }
}

pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::{rounded, rounded_up};

    #[test]
    fn a_gap_is_never_rounded_down() {
        assert_eq!(
            [0.0, 0.5, 1.21e-9, 1.29e-9, 9.91, f64::INFINITY].map(rounded_up),
            ["0", "0.5", "1.3e-9", "1.3e-9", "10", "inf"]
        );
    }

    #[test]
    fn numbers_are_short_at_every_scale() {
        assert_eq!(rounded(0.1 + 0.2, 12), "0.3");
        assert_eq!(rounded(-0.0, 2), "0");
        assert_eq!(rounded(1.2345e-11, 2), "1.2e-11");
        assert_eq!(rounded(1e300, 6), "1e300");
        assert_eq!(rounded(9_007_199_254_740_991.0, 17), "9007199254740991");
        assert_eq!(rounded(f64::INFINITY, 2), "inf");
    }
}
