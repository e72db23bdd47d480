//! Reads all pages of a TIFF file as one array.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use tiff::tags::Tag;

use super::chunks::Chunks;
use super::description::{Axes, Description, product};
use super::page::Page;
use super::tags::{self, Entry};
use super::{Axis, Extras, no_data};
use crate::array::Origin;
use crate::error::{ensure, error, in_file};
use crate::picture::ifd::Ifd;
use crate::picture::{Colour, Frame, Picture};
use crate::source::Source;
use crate::{Array, Layout, Result, limits};

/// The bits of `NewSubfileType`.
const REDUCED: u64 = 1;
const MASK: u64 = 4;

/// A page of full size, and the mask that says which of its pixels have data.
#[derive(Clone, Copy)]
struct Directory {
    ifd: Ifd,
    mask: Option<Ifd>,
}

/// Reads the file at `path`, with the mask that GDAL may have put beside it.
pub(crate) fn read(bytes: Vec<u8>, path: &Path) -> Result<Array> {
    let sidecar = path.with_added_extension("msk");
    let mask = sidecar
        .is_file()
        .then(|| in_file(&sidecar, || decode(Source::open(&sidecar)?.0.into_bytes()?, None)));
    decode(bytes, mask.transpose()?)
}

fn decode(bytes: Vec<u8>, sidecar: Option<Array>) -> Result<Array> {
    let directories = directories(&bytes)?;
    let first = directories[0].ifd;
    let description = first.raw(&bytes, Tag::ImageDescription).map(Description::new);
    // A microscope's palette only says how to show the intensities.
    let is_measured = description.as_ref().is_some_and(|stated| stated.is_imagej() || stated.is_ome());
    let page = Page::new(first, &bytes, is_measured)?;
    for (number, directory) in directories.iter().enumerate() {
        ensure!(
            Page::new(directory.ifd, &bytes, is_measured)? == page,
            Unsupported,
            "page {} differs from the first in size or type, so the pages are not a volume",
            number + 1
        );
    }
    let stack = stack(description.as_ref(), page, directories.len())?;
    let pages = product(&stack).unwrap_or(usize::MAX);
    let mut picture = describe(page, first, &bytes, description);
    let whole = picture.tiff.description.as_ref().and_then(|stated| reshaped(stated, page, pages));

    let extra_samples: Vec<u64> = first.integers(&bytes, Tag::ExtraSamples).collect();
    let is_bare_rgba = extra_samples.is_empty() && page.samples() == 4 && picture.colour == Colour::Rgb;
    let has_alpha = is_bare_rgba || (page.stored_samples > 1 && matches!(extra_samples.last(), Some(1 | 2)));
    picture.premultiplied = extra_samples.last() == Some(&1);
    let frame = Frame {
        pages: stack.iter().map(|&(_, length)| length).collect(),
        height: page.height,
        width: page.width,
        samples: page.samples(),
        has_alpha: has_alpha && whole.is_none(),
        orientation: first.integer(&bytes, Tag::Orientation).unwrap_or(1),
    };
    let resolution = resolution(first, &bytes);
    let mut values = pixels(&bytes, &directories, page, pages, &frame, &mut picture)?;
    drop(bytes);
    if let Some(mask) = sidecar {
        let is_whole = mask.layout.shape.starts_with(&[page.height, page.width]) && pages == 1;
        ensure!(is_whole, Invalid, "the mask beside it (.msk) has the shape {:?}", mask.layout.shape);
        hide(&mut values, &mask.values, &frame, &mut picture);
    }

    let is_turned = (2..=8).contains(&frame.orientation) && whole.is_none();
    let (axes, mut array) = match whole {
        Some(axes) => {
            let shape = axes.iter().map(|&(_, length)| length).collect();
            (picture.colour, picture.tiff.planar, picture.premultiplied) = (Colour::Grey, false, false);
            let layout = Layout::of(shape, None, Origin::Picture(Arc::new(picture)));
            (axes, Array { values: page.in_stored_order(values)?, layout })
        }
        None => {
            let array = picture.into_array(values, frame)?;
            let samples = array.layout.channel_axis.map(|_| Axis::SAMPLES);
            let plane = [Axis('Y'), Axis('X')].into_iter().chain(samples).map(|axis| (axis, 0));
            (stack.into_iter().chain(plane).collect(), array)
        }
    };
    let axes: Vec<Axis> = axes.into_iter().map(|(axis, _)| axis).collect();
    let named = |wanted: Axis| axes.iter().position(|&axis| axis == wanted);
    array.layout.channel_axis =
        named(Axis::SAMPLES).or(named(Axis::CHANNELS)).or(axes.iter().position(|axis| axis.is_separate()));
    if let Origin::Picture(picture) = &mut array.layout.origin {
        let extras = &mut Arc::make_mut(picture).tiff;
        if is_turned {
            // They describe the stored pixels, not the upright ones.
            (extras.geometry, extras.description) = (Vec::new(), None);
        }
        if let Some(sizes) = extras.description.as_ref().and_then(|stated| stated.spacing(resolution)) {
            extras.spacing = axes.iter().map(|axis| "XYZ".find(axis.0).map_or(1.0, |k| sizes[k])).collect();
        }
        extras.axes = axes;
    }
    Ok(array)
}

/// The pages that are not thumbnails, each with the mask that follows it.
fn directories(bytes: &[u8]) -> Result<Vec<Directory>> {
    let cut_off = || error!(Invalid, "the file is cut off or damaged: a page's directory is missing");
    let mut ifd = Ifd::first(bytes).ok_or_else(cut_off)?;
    let (mut pages, mut seen) = (Vec::new(), HashSet::new());
    loop {
        match (ifd.integer(bytes, Tag::NewSubfileType).unwrap_or(0) & (REDUCED | MASK), pages.last_mut()) {
            (0, _) => pages.push(Directory { ifd, mask: None }),
            (MASK, Some(page)) => page.mask = page.mask.or(Some(ifd)),
            _ => {}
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

/// The axes along which the pages lie, without those of length 1. They may count more pages than have a directory.
fn stack(description: Option<&Description>, page: Page, found: usize) -> Result<Axes> {
    let page_len = limits::element_count(&[page.height, page.width, page.stored_samples])?;
    let stated = description.and_then(|stated| stated.page_axes(page_len, page.stored_samples));
    let is_ome = description.is_some_and(Description::is_ome);
    let mut axes = stated.unwrap_or_default();
    match product(&axes).filter(|&count| count > 0) {
        Some(count) if count == found || (found == 1 && !is_ome) => {}
        // Pages that were appended one by one describe only themselves.
        Some(1) if !is_ome => axes = vec![(Axis::UNKNOWN, found)],
        Some(count) if found.is_multiple_of(count) => axes.insert(0, (Axis::SERIES, found / count)),
        _ => {
            let lengths: Vec<usize> = axes.iter().map(|&(_, length)| length).collect();
            let remedy = "it is cut off, spread over several files, or holds series of different shapes; save one whole series";
            return Err(error!(
                Unsupported,
                "the TIFF states a stack of {lengths:?} pages, but has {found}: {remedy}"
            ));
        }
    }
    axes.retain(|&(_, length)| length > 1);
    Ok(axes)
}

/// The stated axes of the whole array, if a page is not simply its rows, columns and colours.
///
/// tifffile stores any axis of length 3 or 4 as colours, even slices or columns.
fn reshaped(description: &Description, page: Page, pages: usize) -> Option<Axes> {
    let mut axes = description.whole_shape()?;
    let count = pages.checked_mul(page.height * page.width * page.samples());
    axes.retain(|&(axis, length)| length > 1 || "XY".contains(axis.0));
    let letters: String = axes.iter().map(|(axis, _)| axis.0).collect();
    let ends = |endings: &[&str]| endings.iter().any(|ending| letters.ends_with(ending));
    let is_plain = match (page.stored_samples, page.planes()) {
        (1, _) => ends(&["YX"]),
        (_, 1) => ends(&["S", "C"]),
        _ => ends(&["SYX"]),
    };
    (!is_plain && !ends(&["QQ"]) && axes.len() > 1 && product(&axes) == count).then_some(axes)
}

/// The samples of all pages, with NaN where there is no data.
fn pixels(
    bytes: &[u8],
    directories: &[Directory],
    page: Page,
    pages: usize,
    frame: &Frame,
    picture: &mut Picture,
) -> Result<Vec<f64>> {
    let count = limits::element_count(&[pages, page.height, page.width, page.samples()])?;
    let stored = directories
        .iter()
        .map(|directory| Chunks::new(page, directory.ifd, bytes))
        .collect::<Result<Vec<_>>>()?;
    if pages > stored.len() {
        stored[0].following(pages - 1)?;
    }
    let (stated, channels) = (picture.tiff.no_data, frame.samples - usize::from(frame.has_alpha));
    let is_map = !tags::placement(&picture.tiff.geometry).is_empty();
    let mut values = limits::zeroed(count)?;
    for (number, values) in values.chunks_mut(count / pages).enumerate() {
        let absent = stated.unwrap_or(0.0);
        match stored.get(number) {
            Some(chunks) => chunks.decode(values, frame.samples, absent)?,
            None => stored[0].following(number)?.decode(values, frame.samples, absent)?,
        }
        if let Some(stated) = stated {
            let found = no_data::take(
                stated,
                page.element,
                values,
                [channels.min(page.stored_samples), frame.samples],
            );
            if picture.tiff.no_data == Some(stated) {
                picture.tiff.no_data = Some(found);
            }
        }
        let directory = directories[number.min(directories.len() - 1)];
        page.interpret(&directory.ifd.integers(bytes, Tag::ColorMap).collect::<Vec<_>>(), values)?;
        if let Some(ifd) = directory.mask {
            let mask = Page::new(ifd, bytes, false)?;
            let is_alike = (mask.height, mask.width) == (page.height, page.width)
                && [1, channels].contains(&mask.samples());
            ensure!(is_alike, Invalid, "the TIFF is damaged: a mask differs in size from its page");
            let mut valid = limits::zeroed(page.height * page.width * mask.samples())?;
            Chunks::new(mask, ifd, bytes)?.decode(&mut valid, mask.samples(), 0.0)?;
            hide(values, &valid, frame, picture);
        } else if is_map && frame.has_alpha {
            // To GDAL a transparent pixel has no data.
            let alpha: Vec<f64> = values.iter().skip(channels).step_by(frame.samples).copied().collect();
            hide(values, &alpha, frame, picture);
        }
    }
    // An index of the palette means nothing among the colours that replace it.
    if page.has_palette() && picture.tiff.no_data.take().is_some() {
        picture.tiff.has_mask = true;
    }
    Ok(values)
}

/// Makes a page's colours NaN where `valid`, which has one entry per pixel or per channel, is 0.
fn hide(values: &mut [f64], valid: &[f64], frame: &Frame, picture: &mut Picture) {
    let channels = frame.samples - usize::from(frame.has_alpha);
    for (pixel, valid) in
        values.chunks_mut(frame.samples).zip(valid.chunks(valid.len() / (frame.height * frame.width)))
    {
        let hidden =
            pixel[..channels].iter_mut().zip(valid.iter().cycle()).filter(|&(_, &valid)| valid == 0.0);
        hidden.for_each(|(value, _)| *value = f64::NAN);
    }
    picture.tiff.has_mask = true;
}

/// Pixels per unit, across and down.
fn resolution(ifd: Ifd, bytes: &[u8]) -> [f64; 2] {
    [Tag::XResolution, Tag::YResolution].map(|tag| {
        let mut fraction = ifd.integers(bytes, tag).map(|number| number as f64);
        fraction.next().unwrap_or(0.0) / fraction.next().unwrap_or(1.0)
    })
}

fn describe(page: Page, ifd: Ifd, bytes: &[u8], description: Option<Description>) -> Picture {
    let per_inch = match ifd.integer(bytes, Tag::ResolutionUnit) {
        None | Some(2) => 1.0,
        Some(3) => 2.54,
        Some(_) => f64::NAN,
    };
    let density = resolution(ifd, bytes).map(|dots| per_inch * dots);
    let no_data = String::from_utf8_lossy(ifd.raw(bytes, Tag::GdalNodata).unwrap_or_default());
    Picture {
        icc_profile: ifd.raw(bytes, Tag::IccProfile).map(Vec::from),
        dots_per_inch: density.iter().all(|dots| dots.is_normal()).then_some(density),
        tiff: Extras {
            white_is_zero: page.is_white_is_zero(),
            planar: page.planes() > 1,
            compressed: ifd.integer(bytes, Tag::Compression).is_some_and(|method| method != 1),
            no_data: no_data.trim_end_matches('\0').trim().replace(',', ".").parse().ok(),
            lookup_table: Entry::copy(ifd, bytes, Tag::ColorMap).filter(|_| page.samples() == 1),
            geometry: tags::geometry(ifd, bytes),
            metadata: tags::metadata(ifd, bytes),
            description: description.filter(|_| !page.has_palette()),
            ..Extras::default()
        },
        ..page.picture()
    }
}
