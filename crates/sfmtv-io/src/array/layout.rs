//! What a file holds besides its values.

use std::sync::Arc;

use super::element::Element;
use super::nifti;
use crate::Table;
use crate::picture::{Colour, Picture};

/// The shape of some values, and what is needed to write others like them. Cheap to clone.
///
/// ```
/// let colour = sfmtv_io::Layout::picture(400, 600, 3);
/// assert_eq!((colour.channel_axis(), colour.white()), (Some(2), Some(255.0)));
/// assert_eq!(colour.without_channels().shape(), [400, 600]);
/// ```
#[derive(Clone, Debug)]
pub struct Layout {
    pub(crate) shape: Vec<usize>,
    pub(crate) channel_axis: Option<usize>,
    pub(crate) origin: Origin,
}

#[derive(Clone, Debug)]
pub(crate) enum Origin {
    Plain(Element),
    Picture(Arc<Picture>),
    Scan(Arc<nifti::Header>),
    /// With the rows that have no result, if that is known.
    Table(Table, Option<Arc<[bool]>>),
}

impl Layout {
    /// A bare array of this shape.
    pub fn new(shape: &[usize]) -> Self {
        Self { shape: shape.to_vec(), channel_axis: None, origin: Origin::Plain(Element::F64) }
    }

    /// An 8-bit picture: grey with one channel, RGB with three.
    pub fn picture(height: usize, width: usize, channels: usize) -> Self {
        let origin = Origin::Picture(Arc::new(Picture::new(Element::U8, Colour::with_channels(channels))));
        match channels {
            1 => Self { shape: vec![height, width], channel_axis: None, origin },
            _ => Self { shape: vec![height, width, channels], channel_axis: Some(2), origin },
        }
    }

    /// The length of each axis, the slowest first.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The axis that the file marks as holding channels: colours, or NIfTI's fourth axis.
    pub fn channel_axis(&self) -> Option<usize> {
        self.channel_axis
    }

    /// The distance between neighbours along each axis, for NIfTI.
    pub fn spacing(&self) -> Option<&[f64]> {
        match &self.origin {
            Origin::Scan(header) => header.spacing.get(..self.shape.len()),
            _ => None,
        }
    }

    /// The value of white, for pictures of unsigned integers.
    pub fn white(&self) -> Option<f64> {
        self.as_picture()?.white()
    }

    /// Each pixel's opacity in the units of the colours, for pictures with transparency.
    pub fn alpha(&self) -> Option<&[f64]> {
        self.as_picture()?.alpha.as_deref()
    }

    /// The layout of one channel, without alpha or colour profile.
    pub fn without_channels(&self) -> Self {
        let mut shape = self.shape.clone();
        if let Some(axis) = self.channel_axis {
            shape.remove(axis);
        }
        let origin = match &self.origin {
            Origin::Picture(picture) => {
                Origin::Picture(Arc::new(picture.bare(picture.element, Colour::Grey)))
            }
            other => other.clone(),
        };
        Self { shape, channel_axis: None, origin }
    }

    /// Notes where `values` is NaN, so that a set written beside a table is left empty in those rows.
    pub fn with_missing(mut self, values: &[f64]) -> Self {
        if let Origin::Table(_, missing) = &mut self.origin {
            *missing = Some(values.iter().map(|value| value.is_nan()).collect());
        }
        self
    }

    pub(crate) fn len(&self) -> usize {
        self.shape.iter().product()
    }

    pub(crate) fn as_picture(&self) -> Option<&Picture> {
        match &self.origin {
            Origin::Picture(picture) => Some(picture),
            _ => None,
        }
    }

    /// The length of the last axis if that holds channels, or else 1.
    pub(crate) fn interleaved_channels(&self) -> usize {
        self.channel_axis.filter(|axis| axis + 1 == self.shape.len()).map_or(1, |axis| self.shape[axis])
    }

    /// The type in which the file stored its values.
    pub(crate) fn element(&self) -> Element {
        match &self.origin {
            Origin::Plain(element) => *element,
            Origin::Picture(picture) => picture.element,
            Origin::Scan(header) => header.element,
            Origin::Table(..) => Element::F64,
        }
    }
}
