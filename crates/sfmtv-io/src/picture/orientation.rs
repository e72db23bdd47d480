//! EXIF orientation. Pictures are turned upright on reading, so coordinates mean what a viewer shows.

use tiff::tags::Tag;

use super::Frame;
use super::ifd::Ifd;
use crate::{Result, limits};

/// Returns the orientation, and edits the EXIF block to describe an upright picture without a stale thumbnail.
pub(super) fn take(exif: Option<&mut Vec<u8>>) -> u64 {
    let Some(exif) = exif else { return 1 };
    if exif.starts_with(b"Exif\0\0") {
        exif.drain(..6);
    }
    let Some(ifd) = Ifd::first(exif) else { return 1 };
    let orientation = ifd.integer(exif, Tag::Orientation).unwrap_or(1);
    ifd.overwrite(exif, Tag::Orientation, 1);
    exif[ifd.link()].fill(0);
    orientation
}

/// Applies the frame's orientation to every page. Returns whether height and width changed places.
pub(super) fn turn_upright(values: &mut [f64], frame: &mut Frame) -> Result<bool> {
    let Frame { height, width, samples, orientation, .. } = *frame;
    if !(2..=8).contains(&orientation) {
        return Ok(false);
    }
    let transposed = orientation >= 5;
    let (flip_rows, flip_columns) =
        (matches!(orientation, 3 | 4 | 6 | 7), matches!(orientation, 2 | 3 | 7 | 8));
    if transposed {
        (frame.height, frame.width) = (width, height);
    }
    let mut stored = limits::zeroed(height * width * samples)?;
    for page in values.chunks_mut(stored.len()) {
        stored.copy_from_slice(page);
        for (y, upright) in page.chunks_mut(frame.width * samples).enumerate() {
            for (x, pixel) in upright.chunks_mut(samples).enumerate() {
                let (row, column) = if transposed { (x, y) } else { (y, x) };
                let row = if flip_rows { height - 1 - row } else { row };
                let column = if flip_columns { width - 1 - column } else { column };
                pixel.copy_from_slice(&stored[(row * width + column) * samples..][..samples]);
            }
        }
    }
    Ok(transposed)
}
