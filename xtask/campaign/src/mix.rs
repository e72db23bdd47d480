//! Moves a few numbers of a case far from the others.
//!
//! It has a random source of its own, so that a case is the same problem in every mix but for those numbers.

use clap::ValueEnum;
use sfm_core::Error;

/// Which numbers lie apart.
#[derive(Debug, Clone, Copy, PartialEq, Default, ValueEnum)]
pub enum Mix {
    /// None
    #[default]
    Even,
    /// One or two values
    Values,
    /// A pair of values that cancel
    Pair,
    /// All values, by a common offset, and perhaps a mass
    Offset,
    /// One or two masses
    Masses,
    /// Some weights of F
    Edges,
    /// Values, masses and weights at once
    All,
    /// Some numbers, or all values, are subnormal
    Subnormal,
    /// Some numbers, or all values, overflow when squared
    Overflow,
}

impl Mix {
    /// Whether a solver may give this refusal, since what it computes may be out of range.
    pub fn excuses(self, refusal: &Error) -> bool {
        let says = |words| refusal.to_string().contains(words);
        match self {
            Self::Overflow => ["overflow", "too large", "finite", "hard constraint"].into_iter().any(says),
            Self::Subnormal => ["overflow", "too large", "too small"].into_iter().any(says),
            _ => false,
        }
    }
}

impl std::fmt::Display for Mix {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

pub struct Mixer {
    pub mix: Mix,
    random: fastrand::Rng,
}

impl Mixer {
    pub fn new(seed: u64, mix: Option<Mix>) -> Self {
        let (mut random, all) = (fastrand::Rng::with_seed(seed), Mix::value_variants());
        let drawn = all.get(random.usize(..2 * all.len() - 2)).copied().unwrap_or_default();
        Self { mix: mix.unwrap_or(drawn), random }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn far(&mut self) -> f64 {
        self.pick(&[1e8, 1e12, 1e15, 1e18, 1e20, 1e30, 3.4e38, 2_f64.powi(53), 2_f64.powi(70)])
    }

    /// What becomes of a number that is to stand out.
    fn outlier(&mut self, number: f64) -> f64 {
        match self.mix {
            Mix::Subnormal => {
                self.pick(&[5e-324_f64, 3e-320, 1e-310, 3e-308, 1e-300, 1e-160]).copysign(number)
            }
            Mix::Overflow => self.pick(&[1e150, 2e154, 1e200, 1e300, 1e308, f64::MAX]).copysign(number),
            _ if self.random.u8(..3) == 0 => number / self.far(),
            _ => number * self.far(),
        }
    }

    /// Whether this kind of number, which `own` is about, gets outliers.
    fn touches(&mut self, own: Mix) -> bool {
        self.mix == own
            || (matches!(self.mix, Mix::All | Mix::Subnormal | Mix::Overflow) && self.random.bool())
    }

    /// The unit of all values.
    pub fn unit(&mut self, unit: f64) -> f64 {
        match (self.mix, self.random.u8(..3)) {
            (Mix::Subnormal, 0) => self.pick(&[1e-160, 1e-305, 1e-315, 2e-323]),
            (Mix::Overflow, 0) => self.pick(&[1e140, 1e152, 1e295]),
            _ => unit,
        }
    }

    pub fn values(&mut self, mut values: Vec<f64>, unit: f64) -> Vec<f64> {
        let [i, j] = [(); 2].map(|()| self.random.usize(..values.len()));
        if self.touches(Mix::Values) {
            for k in [i, self.pick(&[i, j])] {
                let number = unit * self.pick(&[-3.0, -1.0, 1.0, 1.7]);
                values[k] = self.outlier(number);
            }
        }
        if self.touches(Mix::Pair) {
            values[i] = self.outlier(unit);
            values[j] = -values[i];
        }
        if self.mix == Mix::Offset {
            let offset = unit * self.pick(&[1e9, -1e9, 1e12, 1e15, -1e17]);
            values.iter_mut().for_each(|value| *value += offset);
        }
        values
    }

    pub fn masses(&mut self, masses: Option<Vec<f64>>, count: usize, unit: f64) -> Option<Vec<f64>> {
        if !(self.touches(Mix::Masses) || (self.mix == Mix::Offset && self.random.bool())) {
            return masses;
        }
        let mut masses = masses.unwrap_or_else(|| vec![unit; count]);
        for _ in 0..self.pick(&[1, 1, 2]) {
            masses[self.random.usize(..count)] = self.outlier(unit);
        }
        Some(masses)
    }

    pub fn weight(&mut self, weight: f64) -> f64 {
        if self.touches(Mix::Edges) && self.random.u8(..4) == 0 { self.outlier(weight) } else { weight }
    }
}
