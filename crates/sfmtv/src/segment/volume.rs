//! What differs when the picture is a volume. Its slices lie one below the other in a [`Picture`].
//!
//! An organ does not grow with the field of view as a photograph's subject does, so the outline's weight is
//! per voxel, and there are no superpixels.

use sfm_core::Error;

use super::picture::Picture;
use super::scene::Scene;

/// An edge between cubic voxels weighs at most λ divided by this.
const LAMBDA_PER_NAT: f64 = 24.0;

/// In a scan the sharpest edges are mostly noise. With this share of their weight left, the six around a lone
/// voxel cost as much, at the default λ, as its value can ever gain.
pub(super) const LEAST_LIKENESS: f64 = 0.6;

#[derive(Debug, Clone, Copy)]
pub(super) struct Volume {
    pub(super) shape: [usize; 3],
    pub(super) spacing: [f64; 3],
}

impl Volume {
    pub(super) fn check(&self) -> Result<(), Error> {
        if self.spacing.iter().all(|size| size.is_normal() && *size > 0.0) {
            return Ok(());
        }
        Err(Error::invalid("spacing", format!("must be positive and finite, but is {:?}", self.spacing)))
    }

    /// Each face costs its area, in units of that of a cube as large as the voxel.
    pub(super) fn axis_weights(&self, lambda: f64) -> [f64; 3] {
        let side: f64 = self.spacing.iter().map(|size| size.cbrt()).product();
        self.spacing.map(|size| lambda / LAMBDA_PER_NAT * side / size)
    }

    pub(super) fn is_on_border(&self, voxel: usize) -> bool {
        self.index(voxel)
            .into_iter()
            .zip(self.shape)
            .any(|(at, side)| side > 2 && (at == 0 || at + 1 == side))
    }

    /// One voxel of each cell of about equal sides, so that about `limit` remain. A stroke stands for its cell.
    pub(super) fn sampled(&self, scene: &Scene, limit: usize) -> Option<Scene> {
        let reduction = (scene.known.len() as f64 / limit as f64).cbrt();
        let steps =
            self.axis_weights(LAMBDA_PER_NAT).map(|ratio| ((reduction * ratio).round() as usize).max(1));
        if reduction < 1.5 {
            return None;
        }
        let shape = [0, 1, 2].map(|axis| self.shape[axis].div_ceil(steps[axis]));
        let mut chosen = vec![usize::MAX; shape.iter().product()];
        for (voxel, known) in scene.known.iter().enumerate() {
            let [a, b, c] = self.index(voxel);
            let cell = &mut chosen[(a / steps[0] * shape[1] + b / steps[1]) * shape[2] + c / steps[2]];
            if *cell == usize::MAX || *known > scene.known[*cell] {
                *cell = voxel;
            }
        }
        let colours = chosen.iter().map(|&voxel| scene.picture.colours[voxel]).collect();
        Some(Scene {
            picture: Picture { height: shape[0] * shape[1], width: shape[2], colours },
            window: None,
            known: chosen.iter().map(|&voxel| scene.known[voxel]).collect(),
            volume: Some(Self {
                shape,
                spacing: [0, 1, 2].map(|axis| self.spacing[axis] * steps[axis] as f64),
            }),
        })
    }

    fn index(&self, voxel: usize) -> [usize; 3] {
        let [_, rows, columns] = self.shape;
        [voxel / columns / rows, voxel / columns % rows, voxel % columns]
    }
}
