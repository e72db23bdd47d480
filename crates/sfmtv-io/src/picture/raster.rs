//! Sees values of any origin as the pages of a picture, and fits them to a format's depth.

use std::borrow::Cow;

use super::{Colour, Picture, with_alpha};
use crate::array::element::{Element, Endian};
use crate::error::{ensure, error};
use crate::{Layout, Result};

/// The shape and style of the picture to be written.
pub(crate) struct Raster<'a> {
    pub pages: &'a [usize],
    pub height: usize,
    pub width: usize,
    /// Without alpha.
    pub channels: usize,
    pub picture: Cow<'a, Picture>,
    source: Element,
}

impl<'a> Raster<'a> {
    pub fn new(layout: &'a Layout) -> Result<Self> {
        Self::with_channels(layout, layout.interleaved_channels())
    }

    /// For formats that hold one page of grey or RGB, where a last axis of 3 can only mean colours.
    pub fn single(layout: &'a Layout, layers: usize, format: &str) -> Result<Self> {
        ensure!(
            layers == 1,
            Unsupported,
            "{format} holds one picture, not {layers} results; write .npy or .tif"
        );
        let raster = match layout.shape[..] {
            [_, _, 3] if layout.as_picture().is_none() => Self::with_channels(layout, 3)?,
            _ => Self::new(layout)?,
        };
        ensure!(
            raster.pages.iter().all(|&length| length == 1)
                && matches!((raster.picture.colour, raster.channels), (Colour::Grey, 1) | (Colour::Rgb, 3)),
            Unsupported,
            "{format} holds one grey or RGB picture, not the shape {:?}; write .npy or .tif",
            layout.shape
        );
        Ok(raster)
    }

    fn with_channels(layout: &'a Layout, channels: usize) -> Result<Self> {
        let shape = &layout.shape[..layout.shape.len() - usize::from(channels > 1)];
        let (pages, &[height, width]) =
            shape.split_last_chunk().filter(|_| layout.len() > 0).ok_or_else(|| {
                error!(
                    Unsupported,
                    "the shape {:?} is not that of a picture; write .npy or .csv", layout.shape
                )
            })?;
        let picture = match layout.as_picture() {
            Some(picture) => Cow::Borrowed(picture),
            None => Cow::Owned(Picture::new(layout.element().as_float(), Colour::with_channels(channels))),
        };
        Ok(Self { pages, height, width, channels, picture, source: layout.element() })
    }

    /// For a format without NaN: the picture and its values with the pixels that have no data made transparent.
    pub fn with_holes(&self, values: &[f64]) -> Option<(Self, Vec<f64>)> {
        if !self.picture.tiff.declares_no_data() || !values.iter().any(|value| value.is_nan()) {
            return None;
        }
        let mut picture = Picture::clone(&self.picture);
        let opaque = picture.opaque();
        let alpha = picture.alpha.get_or_insert_with(|| vec![opaque; values.len() / self.channels]);
        for (alpha, pixel) in alpha.iter_mut().zip(values.chunks(self.channels)) {
            if pixel.iter().all(|value| value.is_nan()) {
                *alpha = 0.0;
            }
        }
        let filled = values.iter().map(|&value| if value.is_nan() { 0.0 } else { value }).collect();
        Some((Self { picture: Cow::Owned(picture), ..*self }, filled))
    }

    /// Per pixel, with alpha.
    pub fn samples(&self) -> usize {
        self.channels + usize::from(self.picture.alpha.is_some())
    }

    /// The rows of all pages, with alpha.
    pub fn rows(&'a self, values: &'a [f64]) -> impl Iterator<Item = Cow<'a, [f64]>> {
        values.chunks(self.width * self.channels).enumerate().map(|(y, row)| {
            with_alpha(row, self.picture.alpha.as_ref().map(|alpha| &alpha[y * self.width..][..self.width]))
        })
    }

    /// The depth, 8 or 16, for a format of unsigned integers. Values are not rescaled, so some fit neither.
    pub fn integer_depth(&self, values: &[f64]) -> Result<u8> {
        if self.picture.white().is_some() && self.picture.bits <= 16 {
            return Ok(self.picture.bits.next_multiple_of(8));
        }
        let advice = "write .tif or .npy, or look at it with --plot";
        ensure!(!values.iter().any(|v| v.is_nan()), Unsupported, "this format cannot hold NaN; {advice}");
        let (low, high) =
            values.iter().fold((f64::MAX, f64::MIN), |(low, high), &v| (low.min(v), high.max(v)));
        let is_float = self.source.kind() == 'f';
        ensure!(
            !is_float || high > 1.5 || values.iter().all(|v| v.fract() == 0.0),
            Unsupported,
            "values from {low:.3} to {high:.3} are not rescaled, and would round to a black picture; {advice}"
        );
        // Noise takes an 8-bit picture a little past 255, and in 16 bits that would look black.
        let is_deep = self.source == Element::U16 || high >= if is_float { 512.0 } else { 255.5 };
        let white = if is_deep { 65535.0 } else { 255.0 };
        ensure!(
            low >= -0.5 && high < white + 0.5,
            Unsupported,
            "values from {low:.3} to {high:.3} do not fit 0 to {white}; clip them with --bounds 0,{white}, or {advice}"
        );
        Ok(if is_deep { 16 } else { 8 })
    }

    /// Big-endian rows of 8 or 16 bits with straight alpha, from values that fit `depth`.
    ///
    /// White stays white where the depth has to change.
    pub fn integer_rows(&self, values: &[f64], depth: u8, bits: u8) -> Vec<u8> {
        let (element, white) = if bits == 16 { (Element::U16, 65535.0) } else { (Element::U8, 255.0) };
        let scale = match self.picture.white() {
            Some(own) if self.picture.bits <= 16 => white / own,
            _ => white / (2f64.powi(depth.into()) - 1.0),
        };
        let opaque = self.picture.opaque();
        let mut bytes = Vec::with_capacity(self.height * self.width * self.samples() * element.size());
        for mut row in self.rows(values) {
            if self.picture.alpha.is_some() {
                for pixel in row.to_mut().chunks_mut(self.samples()) {
                    let coverage = pixel[self.channels] / opaque;
                    let gain =
                        if self.picture.premultiplied && coverage > 0.0 { scale / coverage } else { scale };
                    pixel.iter_mut().for_each(|value| *value *= gain);
                    pixel[self.channels] = coverage * white;
                }
            } else if scale != 1.0 {
                row.to_mut().iter_mut().for_each(|value| *value *= scale);
            }
            element.encode(Endian::Big, &row, &mut bytes);
        }
        bytes
    }
}
