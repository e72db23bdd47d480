//! Writes pages of any depth and number of channels.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use tiff::encoder::{DirectoryEncoder, Rational, TiffEncoder, TiffKind};
use tiff::tags::{Tag, Type};
use tiff::{Directory, TiffResult};

use super::{BLACK_IS_ZERO, CMYK, Entry, RGB, WHITE_IS_ZERO, fault, page};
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
    let mut is_first = true;
    for layer in layers {
        let mut rows = raster.rows(layer);
        for _ in 0..raster.pages.iter().product() {
            let mut directory = encoder.image_directory()?;
            let mut planes = vec![Vec::new(); if picture.tiff.planar { raster.samples() } else { 1 }];
            for row in rows.by_ref().take(raster.height) {
                append_row(picture, raster.samples(), row.into_owned(), &mut planes);
            }
            let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
            for strip in
                planes.iter().flat_map(|plane| plane.chunks(plane.len() / raster.height * rows_per_strip))
            {
                let strip = if picture.tiff.compressed { &deflate(strip)? } else { strip };
                offsets.push(K::convert_offset(directory.write_data(strip)?)?);
                lengths.push(K::convert_offset(strip.len() as u64)?);
            }
            directory.write_tag(Tag::RowsPerStrip, rows_per_strip as u32)?;
            directory.write_tag(Tag::StripOffsets, K::convert_slice(&offsets))?;
            directory.write_tag(Tag::StripByteCounts, K::convert_slice(&lengths))?;
            describe_samples(&mut directory, raster)?;
            if std::mem::take(&mut is_first) {
                describe_file(&mut directory, raster, layers.len())?;
            }
            directory.finish()?;
        }
    }
    Ok(())
}

fn deflate(strip: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut deflater = ZlibEncoder::new(Vec::new(), Compression::new(3));
    deflater.write_all(strip)?;
    deflater.finish()
}

fn append_row(picture: &Picture, samples: usize, mut row: Vec<f64>, planes: &mut [Vec<u8>]) {
    if let Some(no_data) = picture.tiff.no_data {
        row.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = no_data);
    }
    if picture.tiff.white_is_zero {
        page::invert(picture, samples, &mut row);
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
    Ok(())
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
    let stack = [&[layers][..usize::from(layers > 1)], raster.pages].concat();
    if stack.len() > 1 {
        // tifffile's way to state more axes than pages alone can. The input's own description, below, replaces it.
        let samples = &[raster.samples()][..usize::from(raster.samples() > 1)];
        let plane = [raster.height, raster.width];
        let page = if picture.tiff.planar { [samples, &plane] } else { [&plane, samples] };
        let shape = [stack, page.concat()].concat();
        directory.write_tag(Tag::ImageDescription, &format!("{{\"shape\": {shape:?}}}")[..])?;
    }
    let profile =
        picture.icc_profile.clone().map(|bytes| Entry { tag: Tag::IccProfile, type_code: 7, bytes });
    let description = picture.tiff.description.as_ref().filter(|_| layers == 1);
    let mut copied = Directory::empty();
    for entry in picture.tiff.geometry.iter().chain(&profile).chain(description) {
        if let Some(field_type) = Type::from_u16(entry.type_code) {
            copied.extend([(entry.tag, directory.write_entry_bytes(field_type, &entry.bytes)?)]);
        }
    }
    directory.extend_from(&copied);
    Ok(())
}
