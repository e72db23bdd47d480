//! What the model is made of, for this project's benchmark of §5.2. It is not part of the stable API.

use rayon::prelude::*;
use sfm_core::Error;

use super::superpixels::superpixels;
use super::{Picture, Scene, Segment};

impl Segment<'_> {
    /// For each pixel of the whole picture, the log-likelihood ratio of its colour under the first mixtures,
    /// and its superpixel.
    #[doc(hidden)]
    pub fn ingredients(&self) -> Result<(Vec<f64>, Vec<u32>), Error> {
        let picture = Picture::new(self.pixels, self.height, self.width)?;
        let scene = Scene::new(picture, self.window, self.scribbles)?;
        let mixtures = scene.first_mixtures();
        let ratio = |&colour| mixtures.object.log_density(colour) - mixtures.background.log_density(colour);
        let ratios = scene.picture.colours.par_iter().map(ratio).collect();
        Ok((ratios, superpixels(&scene.picture, self.superpixels.max(1))))
    }
}
