//! What a file holds besides its values.

use std::sync::Arc;

use super::element::Element;
use super::{Notes, nifti};
use crate::Table;
use crate::picture::{Colour, Picture};
use crate::text::cell::Mark;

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
    pub(crate) notes: Arc<Notes>,
}

#[derive(Clone, Debug)]
pub(crate) enum Origin {
    Plain(Element),
    Picture(Arc<Picture>),
    Scan(Arc<nifti::Header>),
    Table(Rows),
}

/// A table that is to get a result beside its rows.
#[derive(Clone, Debug)]
pub(crate) struct Rows {
    pub table: Table,
    /// The decimal mark of the column that was read, if one was.
    pub mark: Option<Mark>,
    /// The rows that have no result, if that is known.
    pub missing: Option<Arc<[bool]>>,
}

impl Layout {
    /// A bare array of this shape.
    pub fn new(shape: &[usize]) -> Self {
        Self::of(shape.to_vec(), None, Origin::Plain(Element::F64))
    }

    pub(crate) fn of(shape: Vec<usize>, channel_axis: Option<usize>, origin: Origin) -> Self {
        Self { shape, channel_axis, origin, notes: Arc::default() }
    }

    /// An 8-bit picture: grey with one channel, RGB with three.
    pub fn picture(height: usize, width: usize, channels: usize) -> Self {
        let origin = Origin::Picture(Arc::new(Picture::new(Element::U8, Colour::with_channels(channels))));
        match channels {
            1 => Self::of(vec![height, width], None, origin),
            _ => Self::of(vec![height, width, channels], Some(2), origin),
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

    /// Further axes whose entries have nothing to do with each other: a second axis of channels, or a file's series.
    #[doc(hidden)]
    pub fn separate_axes(&self) -> Vec<usize> {
        let axes = self.as_picture().map_or(&[][..], |picture| &picture.tiff.axes);
        let is_separate = |&axis: &usize| axes[axis].is_separate() && Some(axis) != self.channel_axis;
        (0..axes.len()).filter(|_| axes.len() == self.shape.len()).filter(is_separate).collect()
    }

    /// Whether the file itself declares where it has no data, as GDAL's do. The values there are NaN.
    #[doc(hidden)]
    pub fn declares_no_data(&self) -> bool {
        self.as_picture().is_some_and(|picture| picture.tiff.declares_no_data())
    }

    /// The distance between neighbours along each axis, for NIfTI and for calibrated ImageJ and OME stacks.
    pub fn spacing(&self) -> Option<&[f64]> {
        match &self.origin {
            Origin::Scan(header) => header.spacing.get(..self.shape.len()),
            Origin::Picture(picture) => {
                Some(&picture.tiff.spacing[..]).filter(|all| all.len() == self.shape.len())
            }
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
                let mut bare = picture.bare(picture.element, Colour::Grey);
                self.channel_axis.inspect(|&axis| bare.tiff.remove_axis(axis));
                Origin::Picture(Arc::new(bare))
            }
            other => other.clone(),
        };
        Self::of(shape, None, origin)
    }

    /// Notes where `values` is NaN, so that a set written beside a table is left empty in those rows.
    pub fn with_missing(mut self, values: &[f64]) -> Self {
        if let Origin::Table(Rows { missing, .. }) = &mut self.origin {
            *missing = Some(values.iter().map(|value| value.is_nan()).collect());
        }
        self
    }

    pub(crate) fn warn(&mut self, warning: String) {
        Arc::make_mut(&mut self.notes).warnings.push(warning);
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
