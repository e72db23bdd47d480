//! A surface-fitting problem, of the kind that the paper's bunny is.
//!
//! A scan gives noisy points with outward normals. The best surface has the largest flux of the blurred
//! normals less λ times its area, and by the divergence theorem that flux is a sum over the voxels inside.

use std::f64::consts::TAU;

type Vector = [f64; 3];

/// Centres and radii in the unit cube: a body, a head, two ears, two feet and a tail.
const ELLIPSOIDS: [(Vector, Vector); 7] = [
    ([0.56, 0.35, 0.50], [0.33, 0.28, 0.38]),
    ([0.24, 0.58, 0.50], [0.17, 0.15, 0.20]),
    ([0.30, 0.79, 0.36], [0.07, 0.16, 0.07]),
    ([0.36, 0.77, 0.64], [0.08, 0.17, 0.07]),
    ([0.28, 0.13, 0.32], [0.15, 0.07, 0.11]),
    ([0.28, 0.13, 0.68], [0.15, 0.07, 0.11]),
    ([0.88, 0.25, 0.50], [0.08, 0.09, 0.11]),
];

/// Points per voxel face of surface, and the flux that they add up to.
const DENSITY: f64 = 3.0;
const FLUX: f64 = 100.0;

/// In voxels.
const BLUR: f64 = 1.0;
const JITTER: f64 = 0.5;

/// The share of the points that lie anywhere.
const OUTLIERS: f64 = 0.01;

/// Whole numbers, positive just inside the surface and negative just outside.
pub fn unaries(shape: [usize; 3]) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(2017);
    let mut u = vec![0.0; shape.iter().product()];
    let extent = shape.map(|length| length as f64);
    for (centre, radii) in ELLIPSOIDS {
        let [a, b, c] = each(|k| radii[k] * extent[k]);
        let count = DENSITY * 2.0 * TAU * (a * b + b * c + c * a) / 3.0;
        for _ in 0..count as usize {
            let (height, angle) = (2.0 * random.f64() - 1.0, TAU * random.f64());
            let ring = (1.0 - height * height).sqrt();
            let direction = [ring * angle.cos(), height, ring * angle.sin()];
            let mut point = each(|k| centre[k] + radii[k] * direction[k]);
            // The scanner does not see the underside, which the cut has to close.
            if height < -0.9 || is_buried(point) {
                continue;
            }
            if random.f64() < OUTLIERS {
                point = each(|_| random.f64());
            }
            let point = each(|k| point[k] * extent[k] + JITTER * (2.0 * random.f64() - 1.0));
            // The normal, times the area that this point stands for.
            let normal = each(|k| direction[k] * [b * c, c * a, a * b][k] * 2.0 * TAU / count);
            add_divergence(&mut u, shape, point, normal);
        }
    }
    u.iter().map(|u| (FLUX * u).round()).collect()
}

fn each(entry: impl FnMut(usize) -> f64) -> Vector {
    std::array::from_fn(entry)
}

fn dot(a: Vector, b: Vector) -> f64 {
    (0..3).map(|k| a[k] * b[k]).sum()
}

fn is_buried(point: Vector) -> bool {
    ELLIPSOIDS.iter().any(|(centre, radii)| {
        let offset = each(|k| (point[k] - centre[k]) / radii[k]);
        dot(offset, offset) < 0.999
    })
}

/// Adds the divergence of `normal` times a Gaussian around `point`.
fn add_divergence(u: &mut [f64], shape: [usize; 3], point: Vector, normal: Vector) {
    let near =
        |k: usize| (point[k] - 3.0 * BLUR) as usize..((point[k] + 3.0 * BLUR) as usize + 1).min(shape[k]);
    let scale = TAU.powf(-1.5) / BLUR.powi(5);
    for i in near(0) {
        for j in near(1) {
            for l in near(2) {
                let offset = each(|k| [i, j, l][k] as f64 + 0.5 - point[k]);
                let gaussian = (-0.5 * dot(offset, offset) / (BLUR * BLUR)).exp();
                u[(i * shape[1] + j) * shape[2] + l] -= scale * gaussian * dot(offset, normal);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use sfm_core::{Control, Side};

    use super::*;
    use crate::data::Volume;

    #[test]
    fn the_minimum_cut_is_the_figure() {
        let volume = Volume::uniform([30; 3], unaries([30; 3]));
        let (grid, flows) = (volume.grid().unwrap(), &mut Default::default());
        let cut =
            tv_cut::minimize(&grid, &volume.u, volume.lambda, Side::Smallest, flows, Control::default());
        let is_inside = |k: usize| is_buried([k / 900, k / 30 % 30, k % 30].map(|i| (i as f64 + 0.5) / 30.0));
        let wrong = cut.unwrap().mask.iter().enumerate().filter(|&(k, &is)| is != is_inside(k)).count();
        let inside = (0..27_000).filter(|&k| is_inside(k)).count();
        assert!(5 * wrong < inside, "{wrong} of {inside}");
    }
}
