//! Reads all pages of a TIFF file as one array.

use std::collections::HashSet;
use std::io::Cursor;

use tiff::decoder::{Decoder, Limits};
use tiff::tags::Tag;

use super::page::Page;
use super::stack::Stack;
use super::{Entry, Extras, fault};
use crate::array::element::Endian;
use crate::error::{ensure, error};
use crate::picture::ifd::Ifd;
use crate::picture::{Colour, Frame, Picture};
use crate::{Array, Result, limits};

/// Resolution and its unit, then GeoTIFF's scale, tie points, transformation and keys.
const GEOMETRY_TAGS: [u16; 9] = [282, 283, 296, 33550, 33922, 34264, 34735, 34736, 34737];

pub(crate) fn read(mut bytes: Vec<u8>) -> Result<Array> {
    let ifds = full_size_pages(&bytes)?;
    let first = ifds[0].1;
    let page = Page::new(first, &bytes)?;
    for (number, &(_, ifd)) in ifds.iter().enumerate() {
        ensure!(
            Page::new(ifd, &bytes)? == page,
            Unsupported,
            "page {} differs from the first in size or type, so the pages are not a volume",
            number + 1
        );
    }
    let count = limits::element_count(&[ifds.len(), page.height, page.width, page.samples()])?;
    let stack = Stack::new(&text(first, &bytes, Tag::ImageDescription), ifds.len())?;
    let extra_samples: Vec<u64> = first.integers(&bytes, Tag::ExtraSamples).collect();
    let mut picture = describe(page, first, &bytes);
    picture.premultiplied = extra_samples.last() == Some(&1);
    let is_bare_rgba = extra_samples.is_empty() && page.samples() == 4 && picture.colour == Colour::Rgb;
    let frame = Frame {
        pages: stack.axes,
        height: page.height,
        width: page.width,
        samples: page.samples(),
        has_alpha: is_bare_rgba || (page.samples() > 1 && matches!(extra_samples.last(), Some(1 | 2))),
        orientation: first.integer(&bytes, Tag::Orientation).unwrap_or(1),
    };
    if (2..=8).contains(&frame.orientation) {
        // They describe the stored pixels, not the upright ones.
        picture.tiff.geometry.clear();
        picture.tiff.forget_description();
    }

    ifds.iter().try_for_each(|&(_, ifd)| page.prepare(ifd, &mut bytes))?;
    let mut values = limits::zeroed(count)?;
    decode(&bytes, page, &ifds, &mut values)?;
    drop(bytes);
    if let Some(no_data) = picture.tiff.no_data {
        let channels = frame.samples - usize::from(frame.has_alpha);
        let colours = values.chunks_mut(frame.samples).flat_map(|pixel| &mut pixel[..channels]);
        colours.filter(|value| **value == no_data).for_each(|value| *value = f64::NAN);
    }
    let mut array = picture.into_array(values, frame)?;
    array.layout.channel_axis = array.layout.channel_axis.or(stack.channel_axis);
    Ok(array)
}

/// The directories that are not thumbnails or masks, with their positions in the file's chain.
fn full_size_pages(bytes: &[u8]) -> Result<Vec<(usize, Ifd)>> {
    let cut_off = || error!(Invalid, "the file is cut off or damaged: a page's directory is missing");
    let mut ifd = Ifd::first(bytes).ok_or_else(cut_off)?;
    let (mut pages, mut seen) = (Vec::new(), HashSet::new());
    loop {
        if ifd.integer(bytes, Tag::NewSubfileType).unwrap_or(0) & 0b101 == 0 {
            pages.push((seen.len(), ifd));
        }
        ensure!(seen.insert(ifd.start), Invalid, "the TIFF is damaged: its pages form a loop");
        if bytes[ifd.link()].iter().all(|&byte| byte == 0) {
            ensure!(
                !pages.is_empty(),
                Unsupported,
                "the TIFF has only thumbnails as pages, as camera raw files do"
            );
            return Ok(pages);
        }
        ifd = ifd.next(bytes).ok_or_else(cut_off)?;
    }
}

fn decode(bytes: &[u8], page: Page, ifds: &[(usize, Ifd)], values: &mut [f64]) -> Result<()> {
    let mut allowed = Limits::default();
    allowed.intermediate_buffer_size = bytes.len();
    let mut decoder = Decoder::new(Cursor::new(bytes)).map_err(fault)?.with_limits(allowed);
    let mut stored = limits::zeroed(page.stored_len())?;
    for (&(position, ifd), values) in ifds.iter().zip(values.chunks_mut(values.len() / ifds.len())) {
        decoder.seek_to_image(position).map_err(fault)?;
        let expected = decoder.image_buffer_layout().map_err(fault)?.complete_len;
        ensure!(expected == stored.len(), Invalid, "the TIFF is damaged: its tags contradict each other");
        decoder.read_image_bytes(&mut stored).map_err(fault)?;
        page.interpret(&mut stored, &ifd.integers(bytes, Tag::ColorMap).collect::<Vec<_>>(), values)?;
    }
    Ok(())
}

fn describe(page: Page, ifd: Ifd, bytes: &[u8]) -> Picture {
    let picture = page.picture();
    let per_inch = match ifd.integer(bytes, Tag::ResolutionUnit) {
        None | Some(2) => 1.0,
        Some(3) => 2.54,
        Some(_) => f64::NAN,
    };
    let density = [Tag::XResolution, Tag::YResolution].map(|tag| {
        let mut fraction = ifd.integers(bytes, tag).map(|number| number as f64);
        per_inch * fraction.next().unwrap_or(0.0) / fraction.next().unwrap_or(1.0)
    });
    let no_data = text(ifd, bytes, Tag::GdalNodata).trim_end_matches('\0').trim().parse::<f64>().ok();
    let copy = |tag| copy_entry(ifd, bytes, tag);
    Picture {
        icc_profile: ifd.raw(bytes, Tag::IccProfile).map(Vec::from),
        dots_per_inch: density.iter().all(|dots| dots.is_normal()).then_some(density),
        tiff: Extras {
            white_is_zero: page.is_white_is_zero(),
            planar: page.planes() > 1,
            compressed: ifd.integer(bytes, Tag::Compression).is_some_and(|method| method != 1),
            // The text may have fewer or more digits than the samples.
            no_data: no_data.map(|value| {
                if picture.bits == 32 && picture.element.kind() == 'f' {
                    f64::from(value as f32)
                } else {
                    value
                }
            }),
            geometry: GEOMETRY_TAGS.into_iter().map(Tag::from_u16_exhaustive).filter_map(copy).collect(),
            description: copy(Tag::ImageDescription).filter(|_| !page.has_palette()),
        },
        ..picture
    }
}

fn text(ifd: Ifd, bytes: &[u8], tag: Tag) -> String {
    String::from_utf8_lossy(ifd.raw(bytes, tag).unwrap_or_default()).into_owned()
}

fn copy_entry(ifd: Ifd, bytes: &[u8], tag: Tag) -> Option<Entry> {
    let value = ifd.value(bytes, tag)?;
    let mut bytes = bytes[value.range].to_vec();
    if ifd.endian != Endian::NATIVE {
        bytes.chunks_mut(value.unit).for_each(<[u8]>::reverse);
    }
    Some(Entry { tag, type_code: value.type_code, bytes })
}
