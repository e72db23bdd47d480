//! Pictures: what PNG, JPEG and TIFF have in common.

mod bits;
mod ifd;
pub(crate) mod jpeg;
mod orientation;
pub(crate) mod png;
mod raster;
pub(crate) mod tiff;

use std::borrow::Cow;
use std::sync::Arc;

pub(crate) use raster::Raster;

use crate::array::Origin;
use crate::array::element::Element;
use crate::{Array, Layout, Result, limits};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Colour {
    /// One channel, or several with no stated meaning.
    Grey,
    Rgb,
    Cmyk,
}

impl Colour {
    pub fn with_channels(channels: usize) -> Self {
        if channels == 3 { Self::Rgb } else { Self::Grey }
    }
}

/// Everything in a picture file but the colour values.
#[derive(Clone, Debug)]
pub(crate) struct Picture {
    pub element: Element,
    /// The depth, which may be less than the element's.
    pub bits: u8,
    pub colour: Colour,
    /// One value per pixel, in the units of the colours.
    pub alpha: Option<Vec<f64>>,
    /// Whether the colours have been multiplied by alpha.
    pub premultiplied: bool,
    pub icc_profile: Option<Vec<u8>>,
    pub exif: Option<Vec<u8>>,
    /// Horizontal and vertical.
    pub dots_per_inch: Option<[f64; 2]>,
    pub png: png::Extras,
    pub tiff: tiff::Extras,
}

impl Picture {
    pub fn new(element: Element, colour: Colour) -> Self {
        Self {
            element,
            bits: 8 * element.size() as u8,
            colour,
            alpha: None,
            premultiplied: false,
            icc_profile: None,
            exif: None,
            dots_per_inch: None,
            png: png::Extras::default(),
            tiff: tiff::Extras::default(),
        }
    }

    /// A picture that shares only this one's place in the world, as a mask does.
    pub fn bare(&self, element: Element, colour: Colour) -> Self {
        Self {
            dots_per_inch: self.dots_per_inch,
            tiff: self.tiff.geometry(element),
            ..Self::new(element, colour)
        }
    }

    pub fn white(&self) -> Option<f64> {
        (self.element.kind() == 'u').then(|| 2f64.powi(self.bits.into()) - 1.0)
    }

    /// The value of alpha that hides what lies behind.
    pub fn opaque(&self) -> f64 {
        match self.element.kind() {
            'i' => 2f64.powi(i32::from(self.bits) - 1) - 1.0,
            _ => self.white().unwrap_or(1.0),
        }
    }

    /// Turns decoded samples upright and sets their alpha aside.
    fn into_array(mut self, mut values: Vec<f64>, mut frame: Frame) -> Result<Array> {
        if orientation::turn_upright(&mut values, &mut frame)? {
            self.dots_per_inch = self.dots_per_inch.map(|[x, y]| [y, x]);
        }
        let channels = frame.samples - usize::from(frame.has_alpha);
        if frame.has_alpha {
            let mut alpha = limits::zeroed(values.len() / frame.samples)?;
            for pixel in 0..alpha.len() {
                let start = pixel * frame.samples;
                alpha[pixel] = values[start + channels];
                values.copy_within(start..start + channels, pixel * channels);
            }
            values.truncate(alpha.len() * channels);
            values.shrink_to_fit();
            self.alpha = Some(alpha);
        }
        let mut shape = [&frame.pages[..], &[frame.height, frame.width]].concat();
        let channel_axis = (channels > 1).then_some(shape.len());
        shape.extend(channel_axis.map(|_| channels));
        Ok(Array { values, layout: Layout::of(shape, channel_axis, Origin::Picture(Arc::new(self))) })
    }
}

/// How a decoder's samples are arranged.
struct Frame {
    /// The axes along which pages are stacked.
    pages: Vec<usize>,
    height: usize,
    width: usize,
    /// Per pixel, with alpha last.
    samples: usize,
    has_alpha: bool,
    /// As in EXIF, where 1 is upright.
    orientation: u64,
}

/// The values with their picture's alpha, if it has any, as one more channel.
pub(crate) fn with_alpha<'a>(values: &'a [f64], alpha: Option<&[f64]>) -> Cow<'a, [f64]> {
    let Some(alpha) = alpha else { return values.into() };
    let pixels = values.chunks(values.len() / alpha.len()).zip(alpha);
    let mut samples = Vec::with_capacity(values.len() + alpha.len());
    for (colour, &alpha) in pixels {
        samples.extend_from_slice(colour);
        samples.push(alpha);
    }
    samples.into()
}
