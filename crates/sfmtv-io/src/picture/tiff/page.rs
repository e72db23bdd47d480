//! One page of a TIFF file: how it stores samples, and how they become values.

use tiff::tags::Tag;

use super::{BLACK_IS_ZERO, CMYK, MASK, PALETTE, RGB, WHITE_IS_ZERO, YCBCR};
use crate::array::element::{Element, Endian};
use crate::error::{ensure, error};
use crate::picture::ifd::Ifd;
use crate::picture::{Colour, Picture};
use crate::{Result, limits};

/// What all pages of a stack must share.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Page {
    pub height: usize,
    pub width: usize,
    /// Per pixel, as stored.
    pub stored_samples: usize,
    pub bits: u8,
    pub element: Element,
    photometric: u16,
    planar: bool,
    pub endian: Endian,
}

impl Page {
    /// With `keeps_indices` a palette is passed over, and its indices are the values.
    pub fn new(ifd: Ifd, bytes: &[u8], keeps_indices: bool) -> Result<Self> {
        let get = |tag, default| ifd.integer(bytes, tag).unwrap_or(default);
        let (bits, format) = (get(Tag::BitsPerSample, 1), get(Tag::SampleFormat, 1));
        let kind = match format {
            1 => 'u',
            2 => 'i',
            3 if matches!(bits, 16 | 32 | 64) => 'f',
            _ => '?',
        };
        let is_uniform = ifd.integers(bytes, Tag::BitsPerSample).all(|other| other == bits);
        let size =
            (is_uniform && (1..=64).contains(&bits)).then(|| (bits as usize).div_ceil(8).next_power_of_two());
        let element = size.and_then(|size| Element::of(kind, size)).ok_or_else(|| {
            error!(
                Unsupported,
                "TIFF samples of format {format} with {bits} bits, or of mixed depths, are not supported"
            )
        })?;
        let photometric = match get(Tag::PhotometricInterpretation, BLACK_IS_ZERO.into()) as u16 {
            MASK => BLACK_IS_ZERO,
            PALETTE if keeps_indices => BLACK_IS_ZERO,
            other => other,
        };
        let page = Self {
            height: get(Tag::ImageLength, 0) as usize,
            width: get(Tag::ImageWidth, 0) as usize,
            stored_samples: get(Tag::SamplesPerPixel, 1).min(u16::MAX.into()) as usize,
            bits: bits as u8,
            element,
            photometric,
            planar: get(Tag::PlanarConfiguration, 1) == 2,
            endian: ifd.endian,
        };
        let is_supported = match page.photometric {
            WHITE_IS_ZERO | BLACK_IS_ZERO => page.stored_samples >= 1,
            RGB => page.stored_samples >= 3,
            PALETTE => page.stored_samples == 1 && kind == 'u' && bits <= 16,
            CMYK => page.stored_samples >= 4,
            YCBCR => page.stored_samples == 3 && element == Element::U8 && bits == 8,
            _ => false,
        };
        ensure!(
            is_supported,
            Unsupported,
            "TIFF colour model {} with {} samples is not supported; convert it to grey or RGB",
            page.photometric,
            page.stored_samples
        );
        ensure!(page.height > 0 && page.width > 0, Invalid, "the TIFF is damaged: a page has no pixels");
        Ok(page)
    }

    /// Per pixel, as returned.
    pub fn samples(&self) -> usize {
        if self.photometric == PALETTE { 3 } else { self.stored_samples }
    }

    pub fn is_white_is_zero(&self) -> bool {
        self.photometric == WHITE_IS_ZERO
    }

    pub fn has_palette(&self) -> bool {
        self.photometric == PALETTE
    }

    /// The picture's depth and colour model.
    pub fn picture(&self) -> Picture {
        match self.photometric {
            PALETTE | YCBCR => Picture::new(Element::U8, Colour::Rgb),
            RGB => Picture { bits: self.bits, ..Picture::new(self.element, Colour::Rgb) },
            CMYK => Picture { bits: self.bits, ..Picture::new(self.element, Colour::Cmyk) },
            _ => Picture { bits: self.bits, ..Picture::new(self.element, Colour::Grey) },
        }
    }

    /// Turns the stored samples into colours. A palette's index is in the first of its pixel's three.
    pub fn interpret(&self, palette: &[u64], values: &mut [f64]) -> Result<()> {
        match self.photometric {
            PALETTE => return look_up(palette, self.bits, values),
            YCBCR => values.as_chunks_mut().0.iter_mut().for_each(ycbcr_to_rgb),
            WHITE_IS_ZERO => invert(&self.picture(), self.samples(), values),
            _ => {}
        }
        Ok(())
    }

    pub fn is_ycbcr(&self) -> bool {
        self.photometric == YCBCR
    }

    pub fn is_packed(&self) -> bool {
        usize::from(self.bits) != 8 * self.element.size()
    }

    pub fn planes(&self) -> usize {
        if self.planar { self.stored_samples } else { 1 }
    }

    /// The values of whole pages as the file has them: plane by plane, if it is planar.
    pub fn in_stored_order(&self, mut values: Vec<f64>) -> Result<Vec<f64>> {
        let (pixels, planes) = (self.height * self.width, self.planes());
        if planes > 1 {
            let mut interleaved = limits::zeroed(pixels * planes)?;
            for page in values.chunks_mut(pixels * planes) {
                interleaved.copy_from_slice(page);
                page.iter_mut()
                    .enumerate()
                    .for_each(|(k, value)| *value = interleaved[k % pixels * planes + k / pixels]);
            }
        }
        Ok(values)
    }
}

/// Swaps black and white in each pixel's first sample. Types without a white stay as they are.
pub(super) fn invert(picture: &Picture, samples: usize, values: &mut [f64]) {
    if let Some(white) = picture.white() {
        values.iter_mut().step_by(samples).for_each(|value| *value = white - *value);
    }
}

/// Replaces the index in each pixel's first sample by its 8-bit colour.
fn look_up(palette: &[u64], bits: u8, values: &mut [f64]) -> Result<()> {
    ensure!(palette.len() == 3 << bits, Invalid, "the TIFF is damaged: its palette has the wrong size");
    // The standard asks for 16-bit entries, but some programs write 8.
    let shift = if palette.iter().all(|&entry| entry < 256) { 0 } else { 8 };
    for pixel in values.as_chunks_mut::<3>().0 {
        let index = pixel[0];
        let colour = |channel: usize| {
            palette.get((channel << bits) + index as usize).map_or(0, |entry| entry >> shift)
        };
        *pixel = [0, 1, 2].map(|channel| if index.is_nan() { index } else { colour(channel) as f64 });
    }
    Ok(())
}

fn ycbcr_to_rgb(pixel: &mut [f64; 3]) {
    let [y, cb, cr] = [pixel[0], pixel[1] - 128.0, pixel[2] - 128.0];
    *pixel = [y + 1.402 * cr, y - 0.344136 * cb - 0.714136 * cr, y + 1.772 * cb]
        .map(|v| v.round().clamp(0.0, 255.0));
}
