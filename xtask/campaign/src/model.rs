//! F as plain lists, evaluated without the library.

use crate::exact::{Exact, exact};

/// A concave function of how many of a region's elements, so many in all, are in the set.
pub type Concave = fn(usize, usize) -> f64;

pub const PAIRS: Concave = |count, size| (count * (size - count)) as f64;
pub const ANY: Concave = |count, _| f64::from(count > 0);
pub const COUNT: Concave = |count, _| count as f64;
pub const HYPEREDGE: Concave = |count, size| f64::from(0 < count && count < size);

/// A sum of arcs and of concave functions on regions.
#[derive(Debug, Clone, Default)]
pub struct Model {
    pub arcs: Vec<(usize, usize, f64)>,
    pub regions: Vec<(Vec<usize>, f64, Concave)>,
}

impl Model {
    pub fn add_edges(&mut self, edges: &[(usize, usize, f64)], is_directed: bool) {
        self.arcs.extend(edges);
        self.arcs.extend(edges.iter().filter(|_| !is_directed).map(|&(i, j, weight)| (j, i, weight)));
    }

    /// Adds a grid's edges along one axis. `weight` is given their number in C order.
    pub fn add_axis(&mut self, shape: &[usize], axis: usize, weight: impl Fn(usize) -> f64) {
        let (size, stride): (usize, usize) = (shape.iter().product(), shape[axis + 1..].iter().product());
        let tails = (0..size).filter(|i| i / stride % shape[axis] + 1 < shape[axis]);
        let edges: Vec<_> = tails.enumerate().map(|(edge, i)| (i, i + stride, weight(edge))).collect();
        self.add_edges(&edges, false);
    }

    /// Takes the elements whose value is NaN out of every term.
    pub fn drop_missing(&mut self, u: &[f64]) {
        self.arcs.retain(|&(i, j, _)| !u[i].is_nan() && !u[j].is_nan());
        self.regions.iter_mut().for_each(|(members, ..)| members.retain(|&i| !u[i].is_nan()));
    }

    /// Whether F is zero on all elements. Otherwise it may pull an element without mass away for ever.
    pub fn is_cut_like(&self) -> bool {
        self.regions.iter().all(|(members, _, concave)| concave(members.len(), members.len()) == 0.0)
    }

    /// F(A), with the roundings that a user's own function would have.
    pub fn value(&self, inside: impl Fn(usize) -> bool) -> f64 {
        let cut = self.arcs.iter().map(|&(i, j, weight)| if inside(i) & !inside(j) { weight } else { 0.0 });
        let regions = self.regions.iter().map(|(members, weight, concave)| {
            weight * concave(members.iter().filter(|&&i| inside(i)).count(), members.len())
        });
        cut.chain(regions).sum()
    }

    /// λ·F, without rounding. A hard constraint holds for λ = 0 too.
    pub fn times(&self, lambda: f64) -> Function<'_> {
        let scaled = |weight: f64| exact(lambda) * exact(weight);
        let arcs = self.arcs.iter().map(|&(i, j, weight)| (i, j, weight.is_finite().then(|| scaled(weight))));
        let regions = self.regions.iter().map(|(members, weight, concave)| {
            let size = members.len();
            (&members[..], (0..=size).map(|count| scaled(*weight) * exact(concave(count, size))).collect())
        });
        Function { arcs: arcs.collect(), regions: regions.collect() }
    }
}

/// A [`Model`] in exact numbers. `None` stands for infinity.
pub struct Function<'a> {
    pub arcs: Vec<(usize, usize, Option<Exact>)>,
    /// The members, and the value for each count of them.
    pub regions: Vec<(&'a [usize], Vec<Exact>)>,
}

impl Function<'_> {
    /// The Lovász extension at `w`, as the parts that it is the sum of.
    pub fn parts(&self, w: &[Exact]) -> Option<Vec<Exact>> {
        let falls = self.arcs.iter().filter(|&&(i, j, _)| w[i] > w[j]);
        let falls = falls.map(|(i, j, weight)| Some(weight.as_ref()? * (&w[*i] - &w[*j])));
        let (mut parts, zero) = (falls.collect::<Option<Vec<_>>>()?, Exact::default());
        for (members, values) in &self.regions {
            let mut levels: Vec<&Exact> = members.iter().map(|&i| &w[i]).collect();
            levels.sort_by(|a, b| b.cmp(a));
            levels.push(&zero);
            parts.extend((1..levels.len()).map(|k| &values[k] * (levels[k - 1] - levels[k])));
        }
        Some(parts)
    }

    /// What `element` adds to a set without it: a finite part, and a number of broken hard constraints.
    pub fn gain(&self, element: usize, inside: impl Fn(usize) -> bool) -> (Exact, i32) {
        let (mut gain, mut broken) = (Exact::default(), 0);
        for (i, j, weight) in &self.arcs {
            let sign = i32::from(*i == element && !inside(*j)) - i32::from(*j == element && inside(*i));
            match (weight, sign) {
                _ if i == j || sign == 0 => {}
                (Some(weight), 1) => gain = gain + weight,
                (Some(weight), _) => gain = gain - weight,
                (None, _) => broken += sign,
            }
        }
        for (members, values) in self.regions.iter().filter(|(members, _)| members.contains(&element)) {
            let count = members.iter().filter(|&&i| inside(i)).count();
            gain = gain + &values[count + 1] - &values[count];
        }
        (gain, broken)
    }
}

/// A TV problem, or with unit masses an SFM problem. Elements whose value is NaN are in no term.
#[derive(Debug, Clone, Copy)]
pub struct Problem<'a> {
    pub model: &'a Model,
    pub u: &'a [f64],
    pub masses: Option<&'a [f64]>,
    pub lambda: f64,
}

impl Problem<'_> {
    pub fn present(&self) -> impl Iterator<Item = usize> {
        (0..self.u.len()).filter(|&i| !self.u[i].is_nan())
    }

    pub fn mass(&self, element: usize) -> f64 {
        if self.u[element].is_nan() { 0.0 } else { self.masses.map_or(1.0, |masses| masses[element]) }
    }
}
