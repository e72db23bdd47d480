//! One page of a TIFF file: how it stores samples, and how they become values.
//!
//! The decoder refuses palettes and depths such as 12 bits, and ignores the fill order. So in our copy of the file
//! each page is relabelled as plain samples, which it does decompress, and their meaning is applied here.

use tiff::tags::Tag;

use super::{BLACK_IS_ZERO, CMYK, PALETTE, RGB, WHITE_IS_ZERO, YCBCR};
use crate::Result;
use crate::array::element::{Element, Endian};
use crate::error::{ensure, error};
use crate::picture::ifd::Ifd;
use crate::picture::png::MAX_DEFLATE_RATIO;
use crate::picture::{Colour, Picture, bits};

/// What all pages of a stack must share.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Page {
    pub height: usize,
    pub width: usize,
    /// With the padding of the last row of tiles, which the decoder mishandles in all planes but the first.
    stored_height: usize,
    /// Per pixel, as stored.
    stored_samples: usize,
    bits: u8,
    element: Element,
    photometric: u16,
    planar: bool,
    endian: Endian,
}

impl Page {
    pub fn new(ifd: Ifd, bytes: &[u8]) -> Result<Self> {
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
        let height = get(Tag::ImageLength, 0);
        let stored_height = height
            .checked_next_multiple_of(get(Tag::TileLength, 1))
            .and_then(|rows| u32::try_from(rows).ok());
        let page = Self {
            height: height as usize,
            stored_height: stored_height.unwrap_or(0) as usize,
            width: get(Tag::ImageWidth, 0) as usize,
            stored_samples: get(Tag::SamplesPerPixel, 1) as usize,
            bits: bits as u8,
            element,
            photometric: get(Tag::PhotometricInterpretation, u16::MAX.into()) as u16,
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
        ensure!(
            page.stored_height > 0 && page.width > 0,
            Invalid,
            "the TIFF is damaged: a page has no pixels"
        );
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

    /// The size of the decompressed page.
    pub fn stored_len(&self) -> usize {
        (self.planes() * self.row_len()).saturating_mul(self.stored_height)
    }

    /// Checks the page against the size of the file, and relabels it for the decoder.
    pub fn prepare(&self, ifd: Ifd, bytes: &mut [u8]) -> Result<()> {
        let both = |strips, tiles| ifd.integers(bytes, strips).chain(ifd.integers(bytes, tiles));
        let starts = both(Tag::StripOffsets, Tag::TileOffsets);
        let chunks: Vec<_> = starts.zip(both(Tag::StripByteCounts, Tag::TileByteCounts)).collect();
        let max_ratio = match ifd.integer(bytes, Tag::Compression).unwrap_or(1) {
            1 => 1,
            // Fax coding spends one bit on a row that repeats.
            4 => 8 * self.row_len() as u64,
            // LZW and JPEG do not reach four times deflate's ratio.
            _ => 4 * MAX_DEFLATE_RATIO,
        };
        let tile = [Tag::TileWidth, Tag::TileLength].map(|tag| ifd.integer(bytes, tag).unwrap_or(0));
        let tile_len = [tile[1], self.bits.into(), (self.stored_samples / self.planes()) as u64]
            .into_iter()
            .fold(tile[0], u64::saturating_mul)
            / 8;
        ensure!(
            chunks.iter().all(|(start, len)| start.saturating_add(*len) <= bytes.len() as u64)
                && tile_len.max(self.stored_len() as u64) <= max_ratio.saturating_mul(bytes.len() as u64),
            Invalid,
            "the file is cut off or damaged: it is too short for {}×{} pixels",
            self.width,
            self.height
        );
        ensure!(
            chunks.iter().all(|&(_, len)| len > 0),
            Unsupported,
            "sparse TIFF files, with strips or tiles left out, are not supported"
        );
        if ifd.integer(bytes, Tag::FillOrder) == Some(2) {
            for (start, len) in chunks {
                bytes[start as usize..][..len as usize]
                    .iter_mut()
                    .for_each(|byte| *byte = byte.reverse_bits());
            }
        }
        ifd.overwrite(bytes, Tag::ImageLength, self.stored_height as u32);
        if self.photometric != YCBCR {
            ifd.overwrite(bytes, Tag::PhotometricInterpretation, BLACK_IS_ZERO.into());
        }
        if self.is_packed() && self.bits > 8 {
            ifd.overwrite(bytes, Tag::BitsPerSample, 1);
            for (tag, pixels) in [(Tag::ImageWidth, self.width as u64), (Tag::TileWidth, tile[0])] {
                let bits = u32::try_from(pixels.saturating_mul(self.bits.into()));
                ifd.overwrite(
                    bytes,
                    tag,
                    bits.map_err(|_| error!(TooLarge, "the TIFF's rows are too long"))?,
                );
            }
        }
        Ok(())
    }

    /// Turns the decompressed page into interleaved values.
    pub fn interpret(&self, stored: &mut [u8], palette: &[u64], values: &mut [f64]) -> Result<()> {
        // Samples of three bytes follow the file's byte order; other odd depths are a stream of bits.
        if self.bits == 24 && self.endian == Endian::Little {
            stored.chunks_mut(3).for_each(<[u8]>::reverse);
        }
        let samples = self.samples();
        let mut row = vec![0.0; self.width * self.stored_samples / self.planes()];
        for (index, bytes) in stored.chunks(self.row_len()).enumerate() {
            let (plane, y) = (index / self.stored_height, index % self.stored_height);
            if y >= self.height {
                continue;
            }
            if self.is_packed() {
                bits::unpack(bytes, self.bits, self.element.kind() == 'i', &mut row);
            } else {
                self.element.decode(Endian::NATIVE, bytes, &mut row);
            }

            let target = &mut values[y * self.width * samples..][..self.width * samples];
            if row.len() == target.len() {
                target.copy_from_slice(&row);
            } else {
                target.chunks_mut(samples).zip(&row).for_each(|(pixel, &value)| pixel[plane] = value);
            }
        }
        match self.photometric {
            PALETTE => return look_up(palette, self.bits, values),
            YCBCR => values.as_chunks_mut().0.iter_mut().for_each(ycbcr_to_rgb),
            WHITE_IS_ZERO => invert(&self.picture(), samples, values),
            _ => {}
        }
        Ok(())
    }

    fn is_packed(&self) -> bool {
        usize::from(self.bits) != 8 * self.element.size()
    }

    pub fn planes(&self) -> usize {
        if self.planar { self.stored_samples } else { 1 }
    }

    fn row_len(&self) -> usize {
        (self.width * self.stored_samples / self.planes() * usize::from(self.bits)).div_ceil(8)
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
        *pixel = [0, 1, 2].map(|channel| (palette[(channel << bits) + pixel[0] as usize] >> shift) as f64);
    }
    Ok(())
}

fn ycbcr_to_rgb(pixel: &mut [f64; 3]) {
    let [y, cb, cr] = [pixel[0], pixel[1] - 128.0, pixel[2] - 128.0];
    *pixel = [y + 1.402 * cr, y - 0.344136 * cb - 0.714136 * cr, y + 1.772 * cb]
        .map(|v| v.round().clamp(0.0, 255.0));
}
