//! F as plain lists, evaluated without the library.

/// A concave function of how many of a region's elements, so many in all, are in the set.
pub type Concave = fn(usize, usize) -> f64;

pub const PAIRS: Concave = |count, size| (count * (size - count)) as f64;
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

    /// λ·F(A).
    pub fn value(&self, lambda: f64, inside: impl Fn(usize) -> bool) -> f64 {
        let cut = self.arcs.iter().map(|&(i, j, weight)| if inside(i) & !inside(j) { weight } else { 0.0 });
        let regions = self.regions.iter().map(|(members, weight, concave)| {
            weight * concave(members.iter().filter(|&&i| inside(i)).count(), members.len())
        });
        times(lambda, cut.chain(regions).sum())
    }

    /// λ·f(w).
    pub fn lovasz(&self, lambda: f64, w: &[f64]) -> f64 {
        let falls = self.arcs.iter().filter(|&&(i, j, _)| w[i] > w[j]);
        let mut sum: f64 = falls.map(|&(i, j, weight)| weight * (w[i] - w[j])).sum();
        for (members, weight, concave) in &self.regions {
            let mut levels: Vec<f64> = members.iter().map(|&i| w[i]).collect();
            levels.sort_by(|a, b| b.total_cmp(a));
            for (k, level) in levels.iter().enumerate() {
                sum += weight * concave(k + 1, levels.len()) * (level - levels.get(k + 1).unwrap_or(&0.0));
            }
        }
        times(lambda, sum)
    }

    /// A bound on the finite values of F.
    pub fn total_weight(&self) -> f64 {
        let most = |(members, weight, concave): &(Vec<usize>, f64, Concave)| {
            (0..=members.len()).map(|k| weight * concave(k, members.len()).abs()).fold(0.0, f64::max)
        };
        let arcs = self.arcs.iter().map(|arc| arc.2).filter(|weight| weight.is_finite());
        arcs.chain(self.regions.iter().map(most)).sum()
    }
}

/// A hard constraint holds for λ = 0 too.
fn times(lambda: f64, value: f64) -> f64 {
    if value.is_finite() { lambda * value } else { value }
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

    /// ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w).
    pub fn objective(&self, w: &[f64]) -> f64 {
        let squares: f64 = self.present().map(|i| self.mass(i) * (w[i] - self.u[i]).powi(2)).sum();
        0.5 * squares + self.model.lovasz(self.lambda, w)
    }

    /// λ·F(A) − u(A).
    pub fn cost(&self, inside: impl Fn(usize) -> bool) -> f64 {
        let gain: f64 = self.present().filter(|&i| inside(i)).map(|i| self.u[i]).sum();
        self.model.value(self.lambda, inside) - gain
    }
}
