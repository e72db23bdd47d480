//! Writes pages of any depth and number of channels.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use tiff::encoder::{DirectoryEncoder, Rational, TiffEncoder, TiffKind};
use tiff::tags::{Tag, Type};
use tiff::{Directory, TiffResult};

use super::tags::Entry;
use super::{Axis, BLACK_IS_ZERO, CMYK, MASK, PALETTE, RGB, WHITE_IS_ZERO, fault, no_data, page};
use crate::array::element::Endian;
use crate::error::ensure;
use crate::picture::{Colour, Picture, Raster, bits};
use crate::{Result, limits};

const STRIP_BYTES: usize = 1 << 18;

type Buffer<'a> = Cursor<&'a mut Vec<u8>>;

pub(crate) fn write(out: &mut dyn Write, raster: &Raster, layers: &[&[f64]]) -> Result<()> {
    ensure!(
        raster.samples() <= u16::MAX.into(),
        Unsupported,
        "TIFF holds at most 65535 channels; write .npy"
    );
    let pages = layers.len() * raster.pages.iter().product::<usize>();
    let estimate =
        pages * (1024 + raster.height * raster.width * raster.samples() * raster.picture.element.size());
    // The encoder seeks, which a pipe or a gzip stream cannot.
    let mut file = Vec::new();
    limits::reserve(&mut file, estimate)?;
    let buffer = Cursor::new(&mut file);
    let encoded = match estimate < 4_000_000_000 {
        true => TiffEncoder::new(buffer).and_then(|encoder| encode(encoder, raster, layers)),
        false => TiffEncoder::new_big(buffer).and_then(|encoder| encode(encoder, raster, layers)),
    };
    encoded.map_err(fault)?;
    Ok(out.write_all(&file)?)
}

fn encode<K: TiffKind>(
    mut encoder: TiffEncoder<Buffer, K>,
    raster: &Raster,
    layers: &[&[f64]],
) -> TiffResult<()> {
    let picture = &raster.picture;
    let row_len = raster.width * raster.samples() * picture.element.size();
    let rows_per_strip = (STRIP_BYTES / row_len).clamp(1, raster.height);
    // ImageJ and tifffile find a stack's later pages right behind the first, so all pixels precede all directories.
    let (mut directory, mut stored) = (encoder.image_directory()?, Vec::new());
    for layer in layers {
        let mut rows = raster.rows(layer);
        for values in layer.chunks(raster.height * raster.width * raster.channels) {
            let mut planes = vec![Vec::new(); if picture.tiff.planar { raster.samples() } else { 1 }];
            for row in rows.by_ref().take(raster.height) {
                append_row(raster, row.into_owned(), &mut planes);
            }
            let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
            for strip in
                planes.iter().flat_map(|plane| plane.chunks(plane.len() / raster.height * rows_per_strip))
            {
                let strip = if picture.tiff.compressed { &deflate(strip)? } else { strip };
                offsets.push(K::convert_offset(directory.write_data(strip)?)?);
                lengths.push(K::convert_offset(strip.len() as u64)?);
            }
            stored.push((values, offsets, lengths));
        }
    }
    describe_file(&mut directory, raster, layers.len())?;
    let finish = |mut directory: DirectoryEncoder<Buffer, K>, page: usize| {
        directory.write_tag(Tag::RowsPerStrip, rows_per_strip as u32)?;
        directory.write_tag(Tag::StripOffsets, K::convert_slice(&stored[page].1))?;
        directory.write_tag(Tag::StripByteCounts, K::convert_slice(&stored[page].2))?;
        describe_samples(&mut directory, raster)?;
        directory.finish()
    };
    finish(directory, 0)?;
    for (page, &(values, ..)) in stored.iter().enumerate() {
        if page > 0 {
            finish(encoder.image_directory()?, page)?;
        }
        if picture.tiff.has_mask && (picture.alpha.is_none() || hides_visible_pixels(raster, values)) {
            write_mask(&mut encoder, raster, values)?;
        }
    }
    Ok(())
}

fn deflate(strip: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut deflater = ZlibEncoder::new(Vec::new(), Compression::new(3));
    deflater.write_all(strip)?;
    deflater.finish()
}

/// Whether some pixel has no data although its alpha does not say so.
fn hides_visible_pixels(raster: &Raster, values: &[f64]) -> bool {
    let alpha = raster.picture.alpha.iter().flatten();
    values.chunks(raster.channels).zip(alpha).any(|(pixel, &alpha)| pixel[0].is_nan() && alpha != 0.0)
}

/// GDAL's mask for the page before it: a bit per pixel, set where there is data.
fn write_mask<K: TiffKind>(
    encoder: &mut TiffEncoder<Buffer, K>,
    raster: &Raster,
    values: &[f64],
) -> TiffResult<()> {
    let mut packed = Vec::new();
    for row in values.chunks(raster.width * raster.channels) {
        let has_data = |pixel: &[f64]| f64::from(!pixel.iter().all(|value| value.is_nan()));
        bits::pack(&row.chunks(raster.channels).map(has_data).collect::<Vec<_>>(), 1, false, &mut packed);
    }
    let (mut directory, strip) = (encoder.image_directory()?, deflate(&packed)?);
    let offset = K::convert_offset(directory.write_data(&strip[..])?)?;
    directory.write_tag(Tag::NewSubfileType, 4u32)?;
    directory.write_tag(Tag::ImageWidth, u32::try_from(raster.width)?)?;
    directory.write_tag(Tag::ImageLength, u32::try_from(raster.height)?)?;
    directory.write_tag(Tag::RowsPerStrip, u32::try_from(raster.height)?)?;
    directory.write_tag(Tag::BitsPerSample, 1u16)?;
    directory.write_tag(Tag::Compression, 8u16)?;
    directory.write_tag(Tag::PhotometricInterpretation, MASK)?;
    directory.write_tag(Tag::StripOffsets, K::convert_slice(&[offset]))?;
    directory.write_tag(Tag::StripByteCounts, K::convert_slice(&[K::convert_offset(strip.len() as u64)?]))?;
    directory.finish()
}

fn append_row(raster: &Raster, mut row: Vec<f64>, planes: &mut [Vec<u8>]) {
    let (picture, samples) = (&*raster.picture, raster.samples());
    if picture.tiff.white_is_zero {
        page::invert(picture, samples, &mut row);
    }
    if let Some(no_data) = picture.tiff.no_data {
        let colours = row.chunks_mut(samples).flat_map(|pixel| &mut pixel[..raster.channels]);
        colours.for_each(|value| *value = no_data::put(*value, no_data, picture));
    }
    if let [only] = planes {
        return encode_samples(picture, &row, only);
    }
    for (sample, plane) in planes.iter_mut().enumerate() {
        encode_samples(picture, &row[sample..].iter().step_by(samples).copied().collect::<Vec<_>>(), plane);
    }
}

fn encode_samples(picture: &Picture, row: &[f64], strip: &mut Vec<u8>) {
    if usize::from(picture.bits) == 8 * picture.element.size() {
        return picture.element.encode(Endian::NATIVE, row, strip);
    }
    let start = strip.len();
    bits::pack(row, picture.bits, picture.element.kind() == 'i', strip);
    if picture.bits == 24 && Endian::NATIVE == Endian::Little {
        strip[start..].chunks_mut(3).for_each(<[u8]>::reverse);
    }
}

fn describe_samples<K: TiffKind>(
    directory: &mut DirectoryEncoder<Buffer, K>,
    raster: &Raster,
) -> TiffResult<()> {
    let (picture, samples) = (&raster.picture, raster.samples());
    let (photometric, colours) = match picture.colour {
        Colour::Grey if picture.tiff.white_is_zero => (WHITE_IS_ZERO, 1),
        Colour::Grey if picture.tiff.lookup_table.is_some() && picture.bits <= 8 => (PALETTE, 1),
        Colour::Grey => (BLACK_IS_ZERO, 1),
        Colour::Rgb => (RGB, 3),
        Colour::Cmyk => (CMYK, 4),
    };
    let format: u16 = match picture.element.kind() {
        'u' => 1,
        'i' => 2,
        _ => 3,
    };
    directory.write_tag(Tag::ImageWidth, u32::try_from(raster.width)?)?;
    directory.write_tag(Tag::ImageLength, u32::try_from(raster.height)?)?;
    directory.write_tag(Tag::SamplesPerPixel, samples as u16)?;
    directory.write_tag(Tag::BitsPerSample, &vec![u16::from(picture.bits); samples][..])?;
    directory.write_tag(Tag::SampleFormat, &vec![format; samples][..])?;
    directory.write_tag(Tag::PhotometricInterpretation, photometric)?;
    directory.write_tag(Tag::Compression, if picture.tiff.compressed { 8u16 } else { 1 })?;
    directory.write_tag(Tag::PlanarConfiguration, if picture.tiff.planar { 2u16 } else { 1 })?;
    let mut extra_samples = vec![0u16; raster.channels.saturating_sub(colours)];
    extra_samples.extend(picture.alpha.as_ref().map(|_| if picture.premultiplied { 1 } else { 2 }));
    if !extra_samples.is_empty() {
        directory.write_tag(Tag::ExtraSamples, &extra_samples[..])?;
    }
    copy_entries(directory, &picture.tiff.lookup_table)
}

fn describe_file<K: TiffKind>(
    directory: &mut DirectoryEncoder<Buffer, K>,
    raster: &Raster,
    layers: usize,
) -> TiffResult<()> {
    let picture = &raster.picture;
    if let Some(density) = picture.dots_per_inch {
        for (tag, dots) in [Tag::XResolution, Tag::YResolution].into_iter().zip(density) {
            directory.write_tag(tag, Rational { n: (dots * 1000.0).round() as u32, d: 1000 })?;
        }
    }
    if let Some(no_data) = picture.tiff.no_data {
        directory.write_tag(Tag::GdalNodata, format!("{no_data:?}").trim_end_matches(".0"))?;
    }
    let profile =
        picture.icc_profile.clone().map(|bytes| Entry { tag: Tag::IccProfile, type_code: 7, bytes });
    let description = match picture.tiff.description.as_ref().filter(|_| layers == 1) {
        Some(own) => Some(own.bytes()),
        None => shape_description(raster, layers).map(String::into_bytes),
    };
    let description = description.map(|text| Entry::text(Tag::ImageDescription, &text));
    let own = picture.tiff.geometry.iter().chain(&picture.tiff.metadata);
    copy_entries(directory, own.chain(&profile).chain(&description))
}

/// tifffile's way to state more axes than pages alone can.
fn shape_description(raster: &Raster, layers: usize) -> Option<String> {
    let extras = &raster.picture.tiff;
    let stated = |axis: usize| extras.axes.get(axis).copied().unwrap_or(Axis::UNKNOWN);
    let pages = raster.pages.iter().enumerate().map(|(axis, &length)| (stated(axis), length));
    let mut axes: Vec<_> = (layers > 1).then_some((Axis::UNKNOWN, layers)).into_iter().chain(pages).collect();
    let is_named = axes.iter().any(|&(axis, _)| axis != Axis::UNKNOWN);
    if axes.len() <= 1 && !is_named {
        return None;
    }
    let rows = axes.len();
    axes.extend([
        (stated(raster.pages.len()), raster.height),
        (stated(raster.pages.len() + 1), raster.width),
    ]);
    if raster.samples() > 1 {
        axes.insert(if extras.planar { rows } else { rows + 2 }, (Axis::SAMPLES, raster.samples()));
    }
    let (letters, shape): (String, Vec<usize>) =
        axes.into_iter().map(|(axis, length)| (axis.0, length)).unzip();
    let letters =
        if is_named { format!(", \"axes\": {}", serde_json::Value::from(letters)) } else { String::new() };
    Some(format!("{{\"shape\": {shape:?}{letters}}}"))
}

fn copy_entries<'a, K: TiffKind>(
    directory: &mut DirectoryEncoder<Buffer, K>,
    entries: impl IntoIterator<Item = &'a Entry>,
) -> TiffResult<()> {
    let mut copied = Directory::empty();
    for entry in entries {
        if let Some(field_type) = Type::from_u16(entry.type_code) {
            copied.extend([(entry.tag, directory.write_entry_bytes(field_type, &entry.bytes)?)]);
        }
    }
    directory.extend_from(&copied);
    Ok(())
}
