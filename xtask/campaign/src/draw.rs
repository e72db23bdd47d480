//! The numbers of one case: full of ties and zeros, in units from 1e-12 to 1e12, and in half of the
//! cases with a few that lie far from the others.

use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::mix::{Mix, Mixer};

/// How the numbers of one kind vary.
#[derive(Debug, Clone, Copy)]
enum Texture {
    /// A few multiples of a half.
    Ties,
    Uniform,
    /// Over four orders of magnitude.
    Wide,
}

/// A case's source of choices.
pub struct Draw {
    random: fastrand::Rng,
    is_verbose: bool,
    /// The unit and the texture of the values u, the masses m and the weights of F.
    kinds: [(f64, Texture); 3],
    pub mixer: Mixer,
    /// Whether the last λ puts the penalty on another scale than the data.
    pub has_far_lambda: bool,
    /// The only solver that is to run, and the one that this case has chosen.
    wanted: Option<String>,
    pub solver: String,
    /// Whether a solve that had to be exact could not prove its result, and said so.
    pub is_unproved: Arc<AtomicBool>,
}

/// The case is for a solver that was not asked for.
#[derive(Debug)]
pub struct Skipped;

impl std::fmt::Display for Skipped {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("skipped")
    }
}

impl Draw {
    pub fn new(seed: u64, case: u64, mix: Option<Mix>, wanted: Option<String>, is_verbose: bool) -> Self {
        let mixed = |number| fastrand::Rng::with_seed(number).u64(..);
        let random = fastrand::Rng::with_seed(mixed(mixed(seed) ^ case));
        let mixer = Mixer::new(mixed(!mixed(seed) ^ case), mix);
        let (kinds, solver, is_unproved) = ([(1.0, Texture::Ties); 3], String::new(), Arc::default());
        let mut draw =
            Self { random, is_verbose, kinds, mixer, has_far_lambda: false, wanted, solver, is_unproved };
        if !draw.one_in(3) {
            let textures = [Texture::Ties, Texture::Ties, Texture::Ties, Texture::Uniform, Texture::Wide];
            draw.kinds = [(); 3].map(|()| (draw.unit(), draw.pick(&textures)));
        }
        draw.kinds[0].0 = draw.mixer.unit(draw.kinds[0].0);
        draw
    }

    /// Names the case's solver, and ends the case if another was asked for.
    pub fn solve_by(&mut self, solver: impl ToString) -> anyhow::Result<()> {
        self.solver = solver.to_string();
        anyhow::ensure!(self.wanted.as_ref().is_none_or(|wanted| *wanted == self.solver), Skipped);
        Ok(())
    }

    /// Prints a part of the case, if it is being replayed.
    pub fn show(&self, name: &str, value: &impl Debug) {
        if self.is_verbose {
            println!("{name}: {value:?}");
        }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.random.u32(..bound as u32) as usize
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// About half of the elements.
    pub fn subset(&mut self, size: usize) -> Vec<usize> {
        (0..size).filter(|_| self.one_in(2)).collect()
    }

    /// Powers of two keep ties exact, and powers of ten break them by a rounding error.
    fn unit(&mut self) -> f64 {
        match self.below(3) {
            0 => 1.0,
            1 => 2_f64.powi(self.random.i32(-40..=40)),
            _ => 10_f64.powi(self.random.i32(-12..=12)),
        }
    }

    fn magnitude(&mut self, kind: usize) -> f64 {
        let (unit, texture) = self.kinds[kind];
        unit * match texture {
            Texture::Ties => self.pick(&[0.5, 1.0, 1.0, 1.0, 2.0, 3.0]),
            Texture::Uniform => 0.1 + 3.0 * self.random.f64(),
            Texture::Wide => 10_f64.powf(4.0 * self.random.f64() - 2.0),
        }
    }

    /// Values u, at times far from zero.
    pub fn values(&mut self, count: usize) -> Vec<f64> {
        let offset = if self.one_in(12) { self.kinds[0].0 * self.pick(&[10.0, -1e3, 1e6]) } else { 0.0 };
        let value = |_| offset + self.pick(&[-4.0, -2.0, 0.0, 2.0, 4.0]) * self.magnitude(0);
        let values = (0..count).map(value).collect();
        self.mixer.values(values, self.kinds[0].0)
    }

    /// Makes some values missing, now and then.
    pub fn lose_some(&mut self, values: &mut [f64]) {
        if self.one_in(6) {
            values.iter_mut().filter(|_| self.one_in(5)).for_each(|value| *value = f64::NAN);
        }
    }

    /// The data's weights m, unless all are 1.
    pub fn masses(&mut self, count: usize, may_be_zero: bool) -> Option<Vec<f64>> {
        let has_zeros = may_be_zero && self.one_in(2);
        let is_weighted = self.one_in(2);
        let mass = |_| if has_zeros && self.one_in(3) { 0.0 } else { self.magnitude(1) };
        let masses = is_weighted.then(|| (0..count).map(mass).collect());
        self.mixer.masses(masses, count, self.kinds[1].0)
    }

    /// The weight of a term of F.
    pub fn weight(&mut self) -> f64 {
        let weight = if self.one_in(8) { 0.0 } else { self.magnitude(2) };
        self.mixer.weight(weight)
    }

    /// The weight of an edge, which may be a hard constraint.
    pub fn capacity(&mut self, may_be_infinite: bool) -> f64 {
        if may_be_infinite && self.one_in(5) { f64::INFINITY } else { self.weight() }
    }

    /// Distinct arcs, or edges from the lower element to the higher.
    pub fn edges(&mut self, size: usize, is_directed: bool, may_be_hard: bool) -> Vec<(usize, usize, f64)> {
        let count = self.below(3 * size + 1);
        let pairs = (0..count).map(|_| (self.below(size), self.below(size))).filter(|(i, j)| i != j);
        let mut pairs: Vec<_> =
            pairs.map(|(i, j)| if is_directed || i < j { (i, j) } else { (j, i) }).collect();
        pairs.sort_unstable();
        pairs.dedup();
        pairs.into_iter().map(|(i, j)| (i, j, self.capacity(may_be_hard))).collect()
    }

    /// A λ that lets the penalty compete with the data, or at times one that is zero or far off.
    pub fn lambda(&mut self, is_weighted: bool) -> f64 {
        let [(value, _), (mass, _), (weight, _)] = self.kinds;
        self.has_far_lambda = self.one_in(10);
        let factor = if self.has_far_lambda {
            self.pick(&[0.0, 1e-12, 1e-6, 1e-3, 1e3, 1e6, 1e12])
        } else {
            self.pick(&[0.25, 0.5, 1.0, 1.0, 2.0, 4.0])
        };
        (factor * value * if is_weighted { mass } else { 1.0 } / weight).min(f64::MAX)
    }

    /// The units of the ordinary values and masses.
    pub fn units(&self) -> [f64; 2] {
        [self.kinds[0].0, self.kinds[1].0]
    }

    /// The unit of F's weights.
    pub fn weight_unit(&self) -> f64 {
        self.kinds[2].0
    }
}
