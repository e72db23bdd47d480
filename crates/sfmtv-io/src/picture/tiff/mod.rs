//! TIFF and BigTIFF.
//!
//! The `tiff` crate writes. Its decoder refuses palettes, odd depths, sparse files and some tiled ones, so reading
//! walks the strips and tiles here, and leaves each compression to the crate that it is the subject of.

mod chunks;
mod codec;
mod description;
mod no_data;
mod page;
mod read;
mod tags;
mod write;

use tiff::TiffError;

pub(crate) use description::Axis;
pub(crate) use read::read;
pub(crate) use write::write;

use crate::Error;
use crate::array::element::Element;
use crate::error::error;
use description::Description;
use tags::Entry;

const WHITE_IS_ZERO: u16 = 0;
const BLACK_IS_ZERO: u16 = 1;
const RGB: u16 = 2;
const PALETTE: u16 = 3;
const MASK: u16 = 4;
const CMYK: u16 = 5;
const YCBCR: u16 = 6;

/// What only TIFF can say about a picture.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extras {
    white_is_zero: bool,
    planar: bool,
    compressed: bool,
    /// GDAL's stand-in for missing values, which we hold as NaN.
    no_data: Option<f64>,
    /// Whether a mask, or a map's alpha, says which pixels have data.
    has_mask: bool,
    /// The colours in which ImageJ shows the values.
    lookup_table: Option<Entry>,
    /// Resolution and georeferencing.
    geometry: Vec<Entry>,
    /// What describes the values and their source: scale, offset, band names, credits.
    metadata: Vec<Entry>,
    description: Option<Description>,
    /// The meaning of each axis of the array, and the distance between neighbours along it. Empty where unknown.
    pub axes: Vec<Axis>,
    pub spacing: Vec<f64>,
}

impl Extras {
    /// What still holds for other values in the same place, such as a mask.
    pub fn geometry(&self, element: Element) -> Self {
        Self {
            geometry: self.geometry.clone(),
            description: self
                .description
                .as_ref()
                .and_then(|description| description.for_other_values(element)),
            axes: self.axes.clone(),
            spacing: self.spacing.clone(),
            ..Self::default()
        }
    }

    /// Forgets an axis of channels, and the description unless that does not count them.
    pub fn remove_axis(&mut self, axis: usize) {
        let is_colour = self.axes.get(axis) == Some(&Axis::SAMPLES);
        self.description.take_if(|description| !(is_colour && description.is_imagej()));
        if axis < self.axes.len() {
            self.axes.remove(axis);
        }
        if axis < self.spacing.len() {
            self.spacing.remove(axis);
        }
    }

    /// Forgets what no longer holds once a channel is added.
    pub fn forget_description(&mut self) {
        (self.description, self.lookup_table) = (None, None);
        self.axes.clear();
    }

    pub fn declares_no_data(&self) -> bool {
        self.no_data.is_some() || self.has_mask
    }

    /// Whether both are maps, and of different places.
    pub fn lies_apart_from(&self, other: &Self) -> bool {
        let (own, other) = (tags::placement(&self.geometry), tags::placement(&other.geometry));
        let differs = |(a, b): (&f64, &f64)| (a - b).abs() > 1e-9 * a.abs().max(b.abs());
        !own.is_empty() && own.len() == other.len() && own.iter().zip(&other).any(differs)
    }

    /// What a file loses that is not a TIFF, or is one with several results.
    pub fn losses(&self, is_tiff: bool, layers: usize) -> Vec<&'static str> {
        let facts = [
            ("georeferencing", !is_tiff && !tags::placement(&self.geometry).is_empty()),
            ("scale, offset and band names", !is_tiff && tags::describes_bands(&self.metadata)),
            ("calibration", (!is_tiff || layers > 1) && !self.spacing.is_empty()),
        ];
        facts.into_iter().filter(|&(_, is_lost)| is_lost).map(|(fact, _)| fact).collect()
    }
}

fn fault(error: TiffError) -> Error {
    error!(Unsupported, "cannot write TIFF: {error}")
}
