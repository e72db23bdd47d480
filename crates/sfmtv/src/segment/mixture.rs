//! Gaussian mixtures of colours.
//!
//! A fit starts by splitting the widest cluster along its principal axis until there are enough, which
//! needs no random numbers, and then takes a few steps of expectation–maximization.

use super::Colour;

const COMPONENTS: usize = 5;
const STEPS: usize = 4;

/// Added to each variance, so that a flat patch or a grey picture has a density. Colours span 0 to 1.
const VARIANCE_FLOOR: f64 = 2e-4;

type Vector = [f64; 3];
type Matrix = [Vector; 3];

/// A density on colours.
#[derive(Debug)]
pub(super) struct Mixture(Vec<Gaussian>);

impl Mixture {
    /// Fits at least one colour, with no more than `most` components.
    pub(super) fn fit(colours: &[Colour], most: usize) -> Self {
        let points: Vec<Vector> = colours.iter().map(|colour| colour.map(f64::from)).collect();
        let mut mixture = Self::from_moments(&bisect(&points, most.min(COMPONENTS)), points.len());
        for _ in 0..STEPS {
            let mut moments = [Moments::default(); COMPONENTS];
            for &point in &points {
                let (shares, _) = mixture.shares(point);
                moments.iter_mut().zip(shares).for_each(|(moments, share)| moments.add(point, share));
            }
            mixture = Self::from_moments(&moments, points.len());
        }
        mixture
    }

    /// The logarithm of the density, up to a constant that all mixtures share.
    pub(super) fn log_density(&self, colour: Colour) -> f64 {
        self.shares(colour.map(f64::from)).1
    }

    fn from_moments(moments: &[Moments], points: usize) -> Self {
        Self(moments.iter().filter(|m| m.mass > 1e-3).map(|m| Gaussian::new(m, points as f64)).collect())
    }

    /// Each component's share of the density at `point`, and the density's logarithm.
    fn shares(&self, point: Vector) -> ([f64; COMPONENTS], f64) {
        let mut logs = [f64::NEG_INFINITY; COMPONENTS];
        logs.iter_mut().zip(&self.0).for_each(|(log, gaussian)| *log = gaussian.log_density(point));
        let top = logs.into_iter().fold(f64::NEG_INFINITY, f64::max);
        let terms = logs.map(|log| if log > top - 20.0 { (log - top).exp() } else { 0.0 });
        let total: f64 = terms.iter().sum();
        (terms.map(|term| term / total), top + total.ln())
    }
}

/// The moments of up to `most` clusters.
fn bisect(points: &[Vector], most: usize) -> Vec<Moments> {
    let mut cluster_of = vec![0; points.len()];
    let mut clusters = vec![Moments::default()];
    points.iter().for_each(|&point| clusters[0].add(point, 1.0));
    for fresh in 1..most {
        let spreads = clusters.iter().map(|cluster| principal_axis(cluster.covariance())).enumerate();
        let Some((widest, (_, axis))) = spreads.max_by(|a, b| a.1.0.total_cmp(&b.1.0)) else { break };
        let middle = dot(clusters[widest].mean(), axis);
        let mut halves = [Moments::default(); 2];
        for (&point, cluster) in points.iter().zip(&mut cluster_of).filter(|(_, c)| **c == widest) {
            let beyond = dot(point, axis) > middle;
            halves[usize::from(beyond)].add(point, 1.0);
            *cluster = if beyond { fresh } else { widest };
        }
        if halves.iter().any(|half| half.mass == 0.0) {
            break;
        }
        clusters[widest] = halves[0];
        clusters.push(halves[1]);
    }
    clusters
}

/// The largest eigenvalue of a positive definite matrix and its vector, by power iteration.
fn principal_axis(matrix: Matrix) -> (f64, Vector) {
    let longest = (0..3).max_by(|&a, &b| matrix[a][a].total_cmp(&matrix[b][b])).unwrap_or(0);
    let (mut value, mut axis) = (0.0, matrix[longest]);
    for _ in 0..16 {
        axis = matrix.map(|row| dot(row, axis));
        value = dot(axis, axis).sqrt();
        axis = axis.map(|entry| entry / value);
    }
    (value, axis)
}

#[derive(Debug, Clone, Copy, Default)]
struct Moments {
    mass: f64,
    sum: Vector,
    products: Matrix,
}

impl Moments {
    fn add(&mut self, point: Vector, mass: f64) {
        self.mass += mass;
        for a in 0..3 {
            self.sum[a] += mass * point[a];
            for b in 0..3 {
                self.products[a][b] += mass * point[a] * point[b];
            }
        }
    }

    fn mean(&self) -> Vector {
        self.sum.map(|sum| sum / self.mass)
    }

    fn covariance(&self) -> Matrix {
        let mean = self.mean();
        let floor = |a, b| if a == b { VARIANCE_FLOOR } else { 0.0 };
        [0, 1, 2]
            .map(|a| [0, 1, 2].map(|b| self.products[a][b] / self.mass - mean[a] * mean[b] + floor(a, b)))
    }
}

#[derive(Debug)]
struct Gaussian {
    mean: Vector,
    precision: Matrix,
    /// The logarithm of the component's weight over √det.
    log_scale: f64,
}

impl Gaussian {
    fn new(moments: &Moments, total_mass: f64) -> Self {
        let [a, b, c] = moments.covariance();
        let adjugate = [cross(b, c), cross(c, a), cross(a, b)];
        let determinant = dot(a, adjugate[0]);
        Self {
            mean: moments.mean(),
            precision: adjugate.map(|row| row.map(|entry| entry / determinant)),
            log_scale: (moments.mass / total_mass).ln() - 0.5 * determinant.ln(),
        }
    }

    fn log_density(&self, point: Vector) -> f64 {
        let offset = [0, 1, 2].map(|a| point[a] - self.mean[a]);
        self.log_scale - 0.5 * dot(offset, self.precision.map(|row| dot(row, offset)))
    }
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_density_follows_the_share_of_each_colour() {
        let (red, blue) = ([0.9, 0.1, 0.1], [0.1, 0.1, 0.9]);
        let mixture = Mixture::fit(&[red, red, red, blue], COMPONENTS);
        assert!((mixture.log_density(red) - mixture.log_density(blue) - 3_f64.ln()).abs() < 1e-6);
        assert!(mixture.log_density([0.5, 0.1, 0.5]) < mixture.log_density(blue) - 100.0);
    }
}
