//! TIFF and BigTIFF, through the `tiff` crate.

mod page;
mod read;
mod stack;
mod write;

use tiff::TiffError;
use tiff::tags::Tag;

pub(crate) use read::read;
pub(crate) use write::write;

use crate::Error;
use crate::error::error;

const WHITE_IS_ZERO: u16 = 0;
const BLACK_IS_ZERO: u16 = 1;
const RGB: u16 = 2;
const PALETTE: u16 = 3;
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
    /// Resolution and georeferencing.
    geometry: Vec<Entry>,
    /// The description, which may state the type and the stack's shape.
    description: Option<Entry>,
}

/// A directory entry that is copied unread, in this machine's byte order.
#[derive(Clone, Debug)]
struct Entry {
    tag: Tag,
    type_code: u16,
    bytes: Vec<u8>,
}

impl Extras {
    pub fn geometry(&self) -> Self {
        Self { geometry: self.geometry.clone(), ..Self::default() }
    }

    /// Forgets the description, which no longer holds once a channel is added.
    pub fn forget_description(&mut self) {
        self.description = None;
    }
}

fn fault(error: TiffError) -> Error {
    match error {
        TiffError::UnsupportedError(cause) => {
            error!(Unsupported, "this kind of TIFF is not supported: {cause}")
        }
        TiffError::LimitsExceeded => error!(TooLarge, "the TIFF is damaged, or a part of it is too large"),
        other => error!(Invalid, "the TIFF is cut off or damaged: {other}"),
    }
}
