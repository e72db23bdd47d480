//! JPEG, through the `zune-jpeg` and `jpeg-encoder` crates.

use std::io::Write;

use jpeg_encoder::{ColorType, Encoder, EncodingError, PixelDensity, PixelDensityUnit};
use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::{Colour, Frame, Picture, Raster, orientation};
use crate::array::element::{Element, Endian};
use crate::error::{ensure, error};
use crate::{Array, Error, Layout, Result, limits};

/// High enough that the encoder leaves colours at full resolution.
const QUALITY: u8 = 95;
const MAX_SIDE: usize = u16::MAX as usize;
/// What fits one segment, after its length and its name.
const MAX_EXIF_BYTES: usize = u16::MAX as usize - 8;

pub(crate) fn read(bytes: &[u8]) -> Result<Array> {
    let options = DecoderOptions::default().set_max_width(MAX_SIDE).set_max_height(MAX_SIDE);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(bytes), options.set_strict_mode(false));
    decoder.decode_headers().map_err(damaged)?;
    let (width, height) = decoder.dimensions().unwrap_or_default();
    // Each block of 64 pixels takes at least a bit.
    ensure!(
        width * height / 512 <= bytes.len(),
        Invalid,
        "the file is cut off or damaged: it is too short for {width}×{height} pixels"
    );
    let stored = decoder.input_colorspace().unwrap_or(ColorSpace::Unknown);
    let (space, samples) = if stored == ColorSpace::Luma { (stored, 1) } else { (ColorSpace::RGB, 3) };
    // Stray bytes among the headers are harmless, but a lenient decoder would paint missing pixels grey.
    decoder.set_options(options.set_strict_mode(true).jpeg_set_out_colorspace(space));
    let mut values = limits::zeroed(limits::element_count(&[height, width, samples])?)?;
    // The decoder's own share: the pixels, and for progressive files all their coefficients.
    limits::check_memory(4 * values.len() as u64)?;
    let decoded = decoder.decode().map_err(damaged)?;
    ensure!(
        decoded.len() == values.len() && !values.is_empty(),
        Unsupported,
        "this kind of JPEG is not supported"
    );
    Element::U8.decode(Endian::Big, &decoded, &mut values);
    drop(decoded);

    let mut picture = Picture {
        // A CMYK profile does not describe the RGB values that we return.
        icc_profile: decoder.icc_profile().filter(|profile| profile.get(16..20) != Some(b"CMYK")),
        exif: decoder.exif().cloned(),
        dots_per_inch: jfif_density(bytes),
        ..Picture::new(Element::U8, Colour::with_channels(samples))
    };
    let orientation = orientation::take(picture.exif.as_mut());
    picture.into_array(
        values,
        Frame { pages: Vec::new(), height, width, samples, has_alpha: false, orientation },
    )
}

fn jfif_density(bytes: &[u8]) -> Option<[f64; 2]> {
    let segment = bytes.get(6..18)?.strip_prefix(b"JFIF\0")?;
    let per_inch = match segment[2] {
        1 => 1.0,
        2 => 2.54,
        _ => return None,
    };
    Some([3, 5].map(|at| per_inch * Endian::Big.integer(&segment[at..at + 2]) as f64))
}

/// The picture to be written, if JPEG can hold it.
pub(crate) fn raster(layout: &Layout, layers: usize) -> Result<Raster<'_>> {
    let raster = Raster::single(layout, layers, "JPEG")?;
    ensure!(raster.picture.alpha.is_none(), Unsupported, "JPEG cannot hold transparency (alpha); write .png");
    ensure!(
        raster.width.max(raster.height) <= MAX_SIDE,
        Unsupported,
        "JPEG holds at most {MAX_SIDE} pixels a side; write .png"
    );
    Ok(raster)
}

pub(crate) fn write(out: &mut dyn Write, raster: &Raster, values: &[f64]) -> Result<()> {
    let has_holes = values.iter().any(|value| value.is_nan());
    ensure!(!has_holes, Unsupported, "JPEG cannot hold pixels without data (NaN); write .png or .tif");
    let data = raster.integer_rows(values, raster.integer_depth(values)?, 8);
    let mut encoder = Encoder::new(out, QUALITY);
    if let Some(exif) = raster.picture.exif.as_ref().filter(|exif| exif.len() <= MAX_EXIF_BYTES) {
        encoder.add_exif_metadata(exif).map_err(unwritten)?;
    }
    if let Some(profile) = &raster.picture.icc_profile {
        encoder.add_icc_profile(profile).map_err(unwritten)?;
    }
    if let Some([x, y]) = raster.picture.dots_per_inch {
        let density = (x.round() as u16, y.round() as u16);
        encoder.set_density(PixelDensity { density, unit: PixelDensityUnit::Inches });
    }
    let colour = if raster.channels == 3 { ColorType::Rgb } else { ColorType::Luma };
    encoder.encode(&data, raster.width as u16, raster.height as u16, colour).map_err(unwritten)
}

fn damaged(error: DecodeErrors) -> Error {
    error!(Invalid, "the JPEG is cut off, damaged or of an unsupported kind: {}", error.to_string().trim())
}

fn unwritten(error: EncodingError) -> Error {
    match error {
        EncodingError::IoError(error) => error.into(),
        other => error!(Unsupported, "cannot write JPEG: {other}"),
    }
}
