//! A photograph at the sizes that the experiments need.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use rayon::prelude::*;
use sfm_maxflow::Grid;

use crate::options::PAPER_PICTURE;

/// Five halvings leave two pixels of this.
const LEAST_SIDE: usize = 64;

/// RGB from 0 to 1, row by row.
#[derive(Clone)]
pub struct Picture {
    pub width: usize,
    pub height: usize,
    pub colours: Vec<[f32; 3]>,
}

impl Picture {
    /// A picture that covers the paper's size is cropped to it.
    pub fn read(path: &Path) -> Result<Self> {
        let sfmtv_io::Array { values, layout, .. } = sfmtv_io::read_array(path, &Default::default())?;
        let (height, width, channels) = match *layout.shape() {
            [height, width] => (height, width, 1),
            [height, width, channels @ (1 | 3)] => (height, width, channels),
            ref shape => bail!("expected a grey or RGB picture, but the shape is {shape:?}"),
        };
        ensure!(
            width.min(height) >= LEAST_SIDE,
            "{width}×{height} is too small: a side needs {LEAST_SIDE} pixels"
        );
        ensure!(values.iter().all(|value| value.is_finite()), "the picture has values that are not finite");
        let (low, high) =
            values.iter().fold((f64::MAX, f64::MIN), |(low, high), &v| (low.min(v), high.max(v)));
        ensure!(low < high, "the picture is blank");
        let (black, white) = layout.white().map_or((low, high), |white| (0.0, white));
        let colour =
            |pixel: &[f64]| [0, 1, 2].map(|c| ((pixel[c % channels] - black) / (white - black)) as f32);
        let picture = Self { width, height, colours: values.par_chunks(channels).map(colour).collect() };
        let covers = width >= PAPER_PICTURE.0 && height >= PAPER_PICTURE.1;
        Ok(if covers { picture.cropped(PAPER_PICTURE) } else { picture })
    }

    /// Means of 2×2 pixels.
    pub fn halved(&self) -> Self {
        let (width, height) = ((self.width / 2).max(1), (self.height / 2).max(1));
        let at =
            |y: usize, x: usize| self.colours[y.min(self.height - 1) * self.width + x.min(self.width - 1)];
        let mean = |pixel: usize| {
            let (y, x) = (pixel / width * 2, pixel % width * 2);
            let four = [at(y, x), at(y, x + 1), at(y + 1, x), at(y + 1, x + 1)];
            [0, 1, 2].map(|c| four.iter().map(|colour| 0.25 * colour[c]).sum())
        };
        Self { width, height, colours: (0..width * height).into_par_iter().map(mean).collect() }
    }

    /// Halved until it has no more than `pixels`.
    pub fn at_most(&self, pixels: usize) -> Self {
        if self.colours.len() <= pixels { self.clone() } else { self.halved().at_most(pixels) }
    }

    /// The whole picture with `pixels` pixels, or the few more that its shape requires. It is halved while that
    /// leaves enough, and then interpolated linearly.
    pub fn resampled(&self, pixels: usize) -> Self {
        if self.colours.len() == pixels {
            return self.clone();
        } else if (self.width / 2) * (self.height / 2) >= pixels {
            return self.halved().resampled(pixels);
        }
        let scaled =
            |side: usize| (side as f64 * (pixels as f64 / self.colours.len() as f64).sqrt()).ceil() as usize;
        let (width, height) = (scaled(self.width), scaled(self.height));
        // The two old positions around a new one, each with its share.
        let around = |at: usize, new: usize, old: usize| {
            let position = ((at as f64 + 0.5) * old as f64 / new as f64 - 0.5).clamp(0.0, (old - 1) as f64);
            let share = position.fract() as f32;
            [(position as usize, 1.0 - share), (position.ceil() as usize, share)]
        };
        let colour = |pixel: usize| {
            let mut colour = [0.0; 3];
            for (y, of_row) in around(pixel / width, height, self.height) {
                for (x, of_column) in around(pixel % width, width, self.width) {
                    (0..3)
                        .for_each(|c| colour[c] += of_row * of_column * self.colours[y * self.width + x][c]);
                }
            }
            colour
        };
        Self { width, height, colours: (0..width * height).into_par_iter().map(colour).collect() }
    }

    /// The middle of the smallest halving that covers this width and height.
    pub fn thumbnail(&self, size: (usize, usize)) -> Self {
        let can_halve = self.width / 2 >= size.0 && self.height / 2 >= size.1;
        if can_halve { self.halved().thumbnail(size) } else { self.cropped(size) }
    }

    fn cropped(&self, size: (usize, usize)) -> Self {
        let (width, height) = (size.0.min(self.width), size.1.min(self.height));
        let rows = self.colours.chunks(self.width).skip((self.height - height) / 2).take(height);
        let colours = rows.flat_map(|row| &row[(self.width - width) / 2..][..width]).copied().collect();
        Self { width, height, colours }
    }

    /// The luma of ITU-R BT.601.
    pub fn grey(&self) -> Vec<f64> {
        self.colours.iter().map(|[r, g, b]| f64::from(0.299 * r + 0.587 * g + 0.114 * b)).collect()
    }

    pub fn shape(&self) -> [usize; 2] {
        [self.height, self.width]
    }

    /// Four neighbours, with unit weights.
    pub fn grid(&self) -> Result<Grid> {
        Ok(Grid::new(&self.shape())?)
    }

    pub fn size(&self) -> String {
        format!("{}×{}", self.width, self.height)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thumbnail_is_the_middle_of_a_halving() {
        let picture = Picture { width: 13, height: 4, colours: (0..52).map(|k| [k as f32; 3]).collect() };
        let reds: Vec<f32> = picture.thumbnail((2, 2)).colours.iter().map(|colour| colour[0]).collect();
        assert_eq!(reds, [11.0, 13.0, 37.0, 39.0]);
        assert_eq!(picture.at_most(3).size(), "3×1");
    }

    #[test]
    fn a_resampled_picture_has_enough_pixels_and_keeps_a_ramp() {
        let ramp = Picture { width: 2, height: 1, colours: vec![[0.0; 3], [4.0; 3]] };
        let reds: Vec<f32> = ramp.resampled(8).colours.iter().map(|colour| colour[0]).collect();
        assert_eq!(reds, [0.0, 1.0, 3.0, 4.0, 0.0, 1.0, 3.0, 4.0]);
        assert_eq!(ramp.resampled(800).resampled(51).size(), "11×6");
    }
}
