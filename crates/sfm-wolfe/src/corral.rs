//! The point of least norm in the hull of affinely independent points.
//!
//! The points, each with a 1 appended, are the columns of Q·R. The factors are updated by Gram–Schmidt,
//! done twice, and by Givens rotations. Unlike a Gram matrix they do not square the condition number.

use sfm_core::ROUNDING;

/// A corral that holds more numbers than this starts over from its nearest point.
const MEMORY: usize = 1 << 25;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += factor * source);
}

#[derive(Debug, Default)]
pub(crate) struct Corral {
    points: Vec<Vec<f64>>,
    /// The order that each point is the vertex for.
    orders: Vec<Vec<u32>>,
    /// Convex weights of the points.
    shares: Vec<f64>,
    q: Vec<Vec<f64>>,
    /// By columns, each down to the diagonal.
    r: Vec<Vec<f64>>,
    nearest: Vec<f64>,
}

impl Corral {
    /// Points should have norms near 1, like the appended coordinate.
    pub(crate) fn new(point: Vec<f64>, order: Vec<u32>) -> Self {
        let mut corral = Self { nearest: point.clone(), ..Self::default() };
        corral.append(point, order, 1.0);
        corral
    }

    pub(crate) fn nearest(&self) -> &[f64] {
        &self.nearest
    }

    pub(crate) fn orders(&self) -> impl Iterator<Item = &[u32]> {
        self.orders.iter().map(Vec::as_slice)
    }

    /// Adds a point and moves to the new nearest point. Returns false if, up to rounding, it is of no use.
    pub(crate) fn add(&mut self, point: Vec<f64>, order: Vec<u32>) -> bool {
        if self.points.len() > 2 && self.points.len() * point.len() > MEMORY {
            *self = Self::new(std::mem::take(&mut self.nearest), order.clone());
        }
        if !self.append(point, order, 0.0) {
            return false;
        }
        // Walks towards the nearest point of the affine hull until a share runs out.
        let mut useful = true;
        loop {
            let target = self.affine_shares();
            let blocking = (0..target.len()).filter(|&k| target[k] <= 0.0);
            let steps =
                blocking.map(|k| (k, self.shares[k] / (self.shares[k] - target[k]).max(f64::MIN_POSITIVE)));
            let Some((dropped, step)) = steps.min_by(|a, b| a.1.total_cmp(&b.1)) else {
                self.shares = target;
                break;
            };
            self.shares
                .iter_mut()
                .zip(&target)
                .for_each(|(share, target)| *share = (*share + step * (target - *share)).max(0.0));
            useful &= step > 0.0 || dropped + 1 < target.len();
            self.remove(dropped);
        }
        self.nearest.fill(0.0);
        self.points
            .iter()
            .zip(&self.shares)
            .for_each(|(point, &share)| add_multiple(&mut self.nearest, share, point));
        useful
    }

    /// Refuses a point in the affine hull of the others.
    fn append(&mut self, point: Vec<f64>, order: Vec<u32>, share: f64) -> bool {
        let mut rest = [&point[..], &[1.0]].concat();
        let length = dot(&rest, &rest).sqrt();
        let mut column = vec![0.0; self.q.len()];
        for _ in 0..2 {
            for (q, entry) in self.q.iter().zip(&mut column) {
                let along = dot(q, &rest);
                add_multiple(&mut rest, -along, q);
                *entry += along;
            }
        }
        let height = dot(&rest, &rest).sqrt();
        let independent = height > ROUNDING * length;
        if independent {
            rest.iter_mut().for_each(|x| *x /= height);
            column.push(height);
            self.q.push(rest);
            self.r.push(column);
            self.points.push(point);
            self.orders.push(order);
            self.shares.push(share);
        }
        independent
    }

    fn remove(&mut self, index: usize) {
        self.points.remove(index);
        self.orders.remove(index);
        self.shares.remove(index);
        self.r.remove(index);
        for k in index..self.r.len() {
            let length = self.r[k][k].hypot(self.r[k][k + 1]);
            let (cos, sin) = (self.r[k][k] / length, self.r[k][k + 1] / length);
            let rotate = |a: f64, b: f64| (cos * a + sin * b, cos * b - sin * a);
            self.r[k..]
                .iter_mut()
                .for_each(|column| (column[k], column[k + 1]) = rotate(column[k], column[k + 1]));
            self.r[k].pop();
            let (left, right) = self.q.split_at_mut(k + 1);
            left[k].iter_mut().zip(&mut right[0]).for_each(|(a, b)| (*a, *b) = rotate(*a, *b));
        }
        self.q.pop();
    }

    /// The weights of the nearest point in the affine hull: the least-squares fit of (0, …, 0, 1), scaled
    /// to add up to 1.
    fn affine_shares(&self) -> Vec<f64> {
        let mut shares: Vec<f64> = self.q.iter().map(|q| q[q.len() - 1]).collect();
        for (k, column) in self.r.iter().enumerate().rev() {
            let share = shares[k] / column[k];
            add_multiple(&mut shares[..k], -share, column);
            shares[k] = share;
        }
        let total: f64 = shares.iter().sum();
        shares.iter().map(|share| share / total).collect()
    }
}
