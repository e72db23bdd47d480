//! The photograph and the volume.

mod dimacs;
mod picture;
mod surface;
mod volume;

use std::path::Path;

use anyhow::{Context, Result};

use crate::options::{Options, Plan, checkout};
pub use picture::Picture;
pub use volume::Volume;

pub struct Inputs {
    pub picture: Picture,
    pub volume: Volume,
    /// Where each came from, without any folder.
    pub picture_source: String,
    pub volume_source: String,
}

impl Inputs {
    pub fn load(options: &Options, plan: &Plan) -> Result<Self> {
        let (volume, volume_source) = match &options.volume {
            Some(path) => (Volume::read(path, options.shape).context("--volume")?, file_name(path)),
            None => (
                Volume::uniform(plan.generated_volume, surface::unaries(plan.generated_volume)),
                "generated from noisy oriented points on a figure of ellipsoids".into(),
            ),
        };
        let volume = Volume { lambda: options.lambda.unwrap_or(volume.lambda), ..volume };
        let (path, picture_source) = match &options.image {
            Some(path) => (path.clone(), file_name(path)),
            None => (
                checkout().join("docs/samples/dandelion.jpg"),
                "dandelion.jpg, by Clemens Engelhardt, CC0".into(),
            ),
        };
        Ok(Self { picture: Picture::read(&path).context("--image")?, volume, picture_source, volume_source })
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}
