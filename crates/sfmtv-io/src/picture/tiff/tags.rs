//! The directory entries that go from an input to its result without being interpreted.

use tiff::tags::Tag;

use crate::array::element::Endian;
use crate::picture::ifd::Ifd;

/// GeoTIFF's scale, tie points and transformation.
const PLACEMENT: [u16; 3] = [33550, 33922, 34264];
/// Resolution and its unit, the placement, GeoTIFF's keys, and a satellite's RPC model.
const GEOMETRY: [u16; 10] = [282, 283, 296, 33550, 33922, 34264, 34735, 34736, 34737, 50844];
const GDAL_METADATA: u16 = 42112;
const IMAGEJ_LENGTHS: u16 = 50838;
const IMAGEJ_METADATA: u16 = 50839;
/// Document, make, model, page name, time, artist, XMP and copyright, then GDAL's and ImageJ's own.
const METADATA: [u16; 11] =
    [269, 271, 272, 285, 306, 315, 700, 33432, GDAL_METADATA, IMAGEJ_LENGTHS, IMAGEJ_METADATA];

/// A directory entry, in this machine's byte order.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub tag: Tag,
    pub type_code: u16,
    pub bytes: Vec<u8>,
}

impl Entry {
    pub fn copy(ifd: Ifd, bytes: &[u8], tag: Tag) -> Option<Self> {
        let value = ifd.value(bytes, tag)?;
        let mut bytes = bytes[value.range].to_vec();
        if ifd.endian != Endian::NATIVE {
            bytes.chunks_mut(value.unit).for_each(<[u8]>::reverse);
        }
        Some(Self { tag, type_code: value.type_code, bytes })
    }

    pub fn text(tag: Tag, text: &[u8]) -> Self {
        Self { tag, type_code: 2, bytes: [text, b"\0"].concat() }
    }
}

fn copy_all(ifd: Ifd, bytes: &[u8], tags: &[u16]) -> Vec<Entry> {
    tags.iter().filter_map(|&tag| Entry::copy(ifd, bytes, Tag::from_u16_exhaustive(tag))).collect()
}

pub(super) fn geometry(ifd: Ifd, bytes: &[u8]) -> Vec<Entry> {
    copy_all(ifd, bytes, &GEOMETRY)
}

pub(super) fn metadata(ifd: Ifd, bytes: &[u8]) -> Vec<Entry> {
    let mut entries = copy_all(ifd, bytes, &METADATA);
    for entry in &mut entries {
        match entry.tag.to_u16() {
            GDAL_METADATA => {
                entry.bytes = without_statistics(&String::from_utf8_lossy(&entry.bytes)).into_bytes()
            }
            IMAGEJ_METADATA if ifd.endian != Endian::NATIVE => {
                let lengths = ifd.integers(bytes, Tag::from_u16_exhaustive(IMAGEJ_LENGTHS));
                swap_imagej(&mut entry.bytes, lengths.map(|length| length as usize));
            }
            _ => {}
        }
    }
    entries
}

/// The numbers that put a map in its place; none if it is not one.
pub(super) fn placement(geometry: &[Entry]) -> Vec<f64> {
    let entries = geometry.iter().filter(|entry| PLACEMENT.contains(&entry.tag.to_u16()));
    entries.flat_map(|entry| entry.bytes.as_chunks().0).map(|&number| f64::from_ne_bytes(number)).collect()
}

pub(super) fn describes_bands(metadata: &[Entry]) -> bool {
    let gdal = metadata.iter().filter(|entry| entry.tag.to_u16() == GDAL_METADATA);
    gdal.into_iter().any(|entry| memchr::memmem::find(&entry.bytes, b" role=").is_some())
}

/// GDAL trusts the minimum, maximum and mean that it finds, and those of the input are not the result's.
fn without_statistics(xml: &str) -> String {
    super::description::without_elements(xml, "<Item name=\"STATISTICS_", "</Item>")
}

/// ImageJ's labels and display ranges are declared as bytes, but follow the file's byte order.
///
/// A first block lists the type and number of those that follow.
fn swap_imagej(mut rest: &mut [u8], lengths: impl Iterator<Item = usize>) {
    let mut units: Option<Vec<(usize, u32)>> = None;
    for length in lengths {
        let Some((block, after)) = rest.split_at_mut_checked(length) else { return };
        rest = after;
        let Some(units) = &mut units else {
            block.chunks_mut(4).for_each(<[u8]>::reverse);
            let words: Vec<u32> =
                block.as_chunks().0.iter().skip(1).map(|&word| u32::from_ne_bytes(word)).collect();
            let unit = |&[name, count]: &[u32; 2]| match &name.to_be_bytes() {
                b"info" | b"labl" | b"prop" => (2, count),
                b"rang" => (8, count),
                _ => (1, count),
            };
            units = Some(words.as_chunks().0.iter().map(unit).collect());
            continue;
        };
        let Some((unit, count)) = units.iter_mut().find(|(_, count)| *count > 0) else { return };
        block.chunks_mut(*unit).for_each(<[u8]>::reverse);
        *count -= 1;
    }
}
