//! An axis with round ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};
use serde::Serialize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scale {
    /// From zero.
    Linear,
    Log,
    /// Logarithmic, with a last tick that stands for zero.
    Gap,
}

/// A relative gap below this is drawn as zero.
const LEAST_GAP: f64 = 1e-11;

const MOST_TICKS: usize = 9;

#[derive(Clone)]
pub struct Axis {
    scale: Scale,
    low: f64,
    high: f64,
    ticks: Vec<f64>,
}

impl Axis {
    pub fn covering(scale: Scale, values: impl Iterator<Item = f64>) -> Self {
        let least = if scale == Scale::Gap { LEAST_GAP } else { f64::MIN_POSITIVE };
        let values = values.filter(|&value| value >= least && value.is_finite());
        let (low, high) =
            values.map(|v| (v, v)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((1.0, 1.0));
        let round = |digits: &'static [f64]| {
            (-20..20).flat_map(move |e| digits.iter().map(move |d| d * 10_f64.powi(e)))
        };
        match scale {
            Scale::Linear => {
                let step = round(&[1.0, 2.0, 5.0]).find(|step| high / step < 8.0).unwrap_or(high);
                let ticks: Vec<f64> = (0..=(high / step) as u32 + 1).map(|k| f64::from(k) * step).collect();
                Self { scale, low: 0.0, high: ticks[ticks.len() - 1], ticks }
            }
            Scale::Log => {
                let margin = (high / low).powf(0.04).max(if high < 3.0 * low { 1.6 } else { 1.0 });
                let (low, high) = (low / margin, high * margin);
                let within =
                    |digits| round(digits).filter(|tick| (low..=high).contains(tick)).collect::<Vec<_>>();
                let finer = [&[1.0, 2.0, 3.0, 4.0, 6.0, 8.0][..], &[1.0, 2.0, 5.0]].map(within);
                let ticks = finer.into_iter().find(|ticks| ticks.len() <= MOST_TICKS);
                Self { scale, low, high, ticks: ticks.unwrap_or_else(|| within(&[1.0])) }
            }
            Scale::Gap => {
                let (bottom, top) = (low.log10().floor() as i32 - 1, high.log10().ceil() as i32);
                let ticks: Vec<f64> = (bottom..=top).map(|exponent| 10_f64.powi(exponent)).collect();
                Self { scale, low: ticks[0] / 2.0, high: ticks[ticks.len() - 1] * 1.5, ticks }
            }
        }
    }

    /// Where `value` is drawn, if anywhere: a plain log axis has no place for zero.
    pub fn place(&self, value: f64) -> Option<f64> {
        let value = if self.scale == Scale::Gap && value < LEAST_GAP { self.ticks[0] } else { value };
        (self.low..=self.high).contains(&value).then_some(value)
    }

    pub fn label(&self, tick: f64) -> String {
        if tick == 0.0 || (self.scale == Scale::Gap && tick == self.ticks[0]) {
            "0".into()
        } else if self.scale == Scale::Gap || !(0.00099..99_999.0).contains(&tick) && self.scale == Scale::Log
        {
            format!("{tick:.0e}")
        } else {
            (tick as f32).to_string()
        }
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, &value: &f64, (first, last): (i32, i32)) -> i32 {
        let warp = |value: f64| if self.scale == Scale::Linear { value } else { value.ln() };
        let share = (warp(value) - warp(self.low)) / (warp(self.high) - warp(self.low));
        first + (share * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks.clone() }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_zero_has_its_own() {
        let labels = |scale, values: &[f64]| {
            let axis = Axis::covering(scale, values.iter().copied());
            axis.ticks.iter().map(|&tick| axis.label(tick)).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(labels(Scale::Linear, &[0.3, 0.9]), "0 0.2 0.4 0.6 0.8 1");
        assert_eq!(labels(Scale::Log, &[0.0, 90.0, 2e6]), "100 1000 10000 1e5 1e6");
        assert_eq!(labels(Scale::Gap, &[0.5, 0.02, 1e-16]), "0 1e-2 1e-1 1e0");
        assert_eq!(labels(Scale::Log, &[]), "0.8 1");
    }
}
