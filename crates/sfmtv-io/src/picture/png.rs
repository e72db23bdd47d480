//! PNG, through the `png` crate.

use std::io::{Cursor, Write};

use png::text_metadata::{ITXtChunk, TEXtChunk};
use png::{BitDepth, ColorType, DecodingError, EncodingError, Info, Transformations};

use super::{Colour, Frame, Picture, Raster, bits, orientation};
use crate::array::element::{Element, Endian};
use crate::error::{ensure, error};
use crate::{Array, Error, Result, limits};

/// Deflate cannot shrink anything by more than this.
pub(crate) const MAX_DEFLATE_RATIO: u64 = 1032;
const INCHES_PER_METRE: f64 = 1.0 / 0.0254;

/// PNG's ways to state a colour space without a profile, and its text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extras {
    gamma: Option<png::ScaledFloat>,
    chromaticities: Option<png::SourceChromaticities>,
    srgb: Option<png::SrgbRenderingIntent>,
    /// Titles, credits and the like.
    latin1_text: Vec<TEXtChunk>,
    utf8_text: Vec<ITXtChunk>,
}

pub(crate) fn read(bytes: &[u8]) -> Result<Array> {
    // The limit covers rows and metadata, not the picture, whose size is checked here.
    let mut decoder = png::Decoder::new_with_limits(Cursor::new(bytes), png::Limits { bytes: 1 << 30 });
    let header = decoder.read_header_info().map_err(damaged)?;
    let (height, width) = (header.height as usize, header.width as usize);
    let pixels = limits::element_count(&[height, width])?;
    ensure!(
        pixels as u64 * header.bits_per_pixel() as u64 / 8 <= bytes.len() as u64 * MAX_DEFLATE_RATIO,
        Invalid,
        "the file is cut off or damaged: it is too short for {width}×{height} pixels"
    );
    let depth = if header.color_type == ColorType::Indexed { 8 } else { header.bit_depth as u8 };
    decoder.set_transformations(Transformations::EXPAND);
    let mut reader = decoder.read_info().map_err(damaged)?;
    ensure!(
        reader.info().animation_control.is_none_or(|animation| animation.num_frames <= 1),
        Unsupported,
        "animated PNG is not supported; save the frames as a multi-page TIFF"
    );
    let samples = reader.output_color_type().0.samples();
    let element = if depth == 16 { Element::U16 } else { Element::U8 };
    let mut values = limits::zeroed(limits::element_count(&[height, width, samples])?)?;
    let mut decoded = limits::zeroed(values.len() * element.size())?;
    reader.next_frame(&mut decoded).map_err(damaged)?;
    // EXIF may follow the pixels. They are complete, so damage after them is no reason to refuse.
    let _ = reader.finish();
    element.decode(Endian::Big, &decoded, &mut values);
    drop(decoded);
    if depth < 8 {
        // The decoder stretched the values to 0..=255.
        let stretch = f64::from(255 / ((1 << depth) - 1));
        values.iter_mut().for_each(|value| *value /= stretch);
    }

    let info = reader.info();
    let density = info.pixel_dims.filter(|dims| dims.unit == png::Unit::Meter);
    let mut picture = Picture {
        bits: depth,
        icc_profile: info.icc_profile.as_deref().map(Vec::from),
        exif: info.exif_metadata.as_deref().map(Vec::from),
        dots_per_inch: density
            .map(|dims| [dims.xppu, dims.yppu].map(|dots| f64::from(dots) / INCHES_PER_METRE)),
        png: Extras {
            gamma: info.gamma(),
            chromaticities: info.chromaticities(),
            srgb: info.srgb,
            latin1_text: info.uncompressed_latin1_text.clone(),
            // XMP may repeat the orientation, which is applied here.
            utf8_text: info
                .utf8_text
                .iter()
                .filter(|text| !text.keyword.starts_with("XML:"))
                .cloned()
                .collect(),
        },
        ..Picture::new(element, if samples >= 3 { Colour::Rgb } else { Colour::Grey })
    };
    let orientation = orientation::take(picture.exif.as_mut());
    let has_alpha = samples.is_multiple_of(2);
    picture.into_array(values, Frame { pages: Vec::new(), height, width, samples, has_alpha, orientation })
}

pub(crate) fn write(out: &mut dyn Write, raster: &Raster, values: &[f64]) -> Result<()> {
    if let Some((raster, values)) = raster.with_holes(values) {
        return write(out, &raster, &values);
    }
    let picture = &raster.picture;
    let (depth, data) =
        if raster.samples() == 1 && picture.white().is_some() && matches!(picture.bits, 1 | 2 | 4) {
            let mut data = Vec::new();
            raster.rows(values).for_each(|row| bits::pack(&row, picture.bits, false, &mut data));
            (picture.bits, data)
        } else {
            let depth = raster.integer_depth(values)?;
            (depth, raster.integer_rows(values, depth, depth))
        };
    let side = |pixels: usize| i32::try_from(pixels).map_err(|_| error!(TooLarge, "too large for PNG"));
    let mut info = Info::with_size(side(raster.width)? as u32, side(raster.height)? as u32);
    info.bit_depth = BitDepth::from_u8(depth).unwrap_or(BitDepth::Eight);
    info.color_type = [ColorType::Grayscale, ColorType::GrayscaleAlpha, ColorType::Rgb, ColorType::Rgba]
        [raster.samples() - 1];
    info.icc_profile = picture.icc_profile.as_deref().map(Into::into);
    info.exif_metadata = picture.exif.as_deref().map(Into::into);
    info.source_gamma = picture.png.gamma;
    info.source_chromaticities = picture.png.chromaticities;
    info.srgb = picture.png.srgb.filter(|_| picture.icc_profile.is_none());
    info.pixel_dims = picture.dots_per_inch.map(|density| {
        let [xppu, yppu] = density.map(|dots| (dots * INCHES_PER_METRE).round() as u32);
        png::PixelDimensions { xppu, yppu, unit: png::Unit::Meter }
    });
    let mut encoder = png::Encoder::with_info(out, info).map_err(unwritten)?;
    encoder.set_deflate_compression(png::DeflateCompression::Level(3));
    let mut writer = encoder.write_header().map_err(unwritten)?;
    // Text that breaks PNG's rules is not worth failing for, and a failed write shows with the pixels.
    picture.png.latin1_text.iter().for_each(|text| drop(writer.write_text_chunk(text)));
    picture.png.utf8_text.iter().for_each(|text| drop(writer.write_text_chunk(text)));
    writer.write_image_data(&data).map_err(unwritten)?;
    writer.finish().map_err(unwritten)
}

fn damaged(error: DecodingError) -> Error {
    match error {
        DecodingError::IoError(error) => error.into(),
        DecodingError::LimitsExceeded => error!(TooLarge, "a row or the metadata of this PNG exceeds 1 GB"),
        other => error!(Invalid, "the PNG is damaged: {other}"),
    }
}

fn unwritten(error: EncodingError) -> Error {
    match error {
        EncodingError::IoError(error) => error.into(),
        other => error!(Unsupported, "cannot write PNG: {other}"),
    }
}
