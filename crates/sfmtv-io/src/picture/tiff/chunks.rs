//! The strips or tiles in which a page is stored.

use tiff::tags::Tag;

use super::codec::{self, Codec};
use super::page::Page;
use crate::array::element::Endian;
use crate::error::{ensure, error};
use crate::picture::bits;
use crate::picture::ifd::Ifd;
use crate::{Result, limits};

/// A chunk that is left out takes no room in the file, so only this keeps a header from asking for too much.
const MAX_ABSENT_BYTES: u64 = 1 << 24;

#[derive(Clone)]
pub(super) struct Chunks<'a> {
    page: Page,
    /// The size of one, in pixels. Tiles keep it at the page's edges; the last strip may be shorter.
    width: usize,
    height: usize,
    is_tiled: bool,
    /// The offset and length of each, plane by plane and row by row.
    places: Vec<(u64, u64)>,
    codec: Codec,
    predictor: u64,
    has_reversed_bits: bool,
    jpeg_tables: &'a [u8],
    file: &'a [u8],
}

impl<'a> Chunks<'a> {
    /// Finds the chunks, and checks that the file is long enough for them.
    pub fn new(page: Page, ifd: Ifd, file: &'a [u8]) -> Result<Self> {
        let get = |tag, default: usize| {
            ifd.integer(file, tag).map_or(default, |value| value.min(u32::MAX.into()) as usize)
        };
        let both = |strips, tiles| ifd.integers(file, strips).chain(ifd.integers(file, tiles));
        let is_tiled = ifd.integer(file, Tag::TileWidth).is_some();
        let strip_rows = Some(get(Tag::RowsPerStrip, 0)).filter(|&rows| rows > 0).unwrap_or(usize::MAX);
        let chunks = Self {
            page,
            width: get(Tag::TileWidth, page.width),
            height: if is_tiled { get(Tag::TileLength, 0) } else { strip_rows.min(page.height) },
            is_tiled,
            places: both(Tag::StripOffsets, Tag::TileOffsets)
                .zip(both(Tag::StripByteCounts, Tag::TileByteCounts))
                .collect(),
            codec: Codec::of(get(Tag::Compression, 1) as u64)?,
            predictor: get(Tag::Predictor, 1) as u64,
            has_reversed_bits: get(Tag::FillOrder, 1) == 2,
            jpeg_tables: ifd.raw(file, Tag::JPEGTables).unwrap_or_default(),
            file,
        };
        let contradiction = || error!(Invalid, "the TIFF is damaged: its tags contradict each other");
        if chunks.width == 0 || chunks.height == 0 || (chunks.codec == Codec::Fax && page.bits != 1) {
            return Err(contradiction());
        }
        // Volumes in tiles would be read as their first slice.
        ensure!(
            get(Tag::Unknown(32997), 1) == 1,
            Unsupported,
            "TIFF pages with a depth are not supported; save plain pages"
        );
        let is_subsampled = page.is_ycbcr() && !ifd.integers(file, Tag::from_u16_exhaustive(530)).eq([1, 1]);
        ensure!(
            !is_subsampled || chunks.codec == Codec::Jpeg,
            Unsupported,
            "subsampled YCbCr is supported only with JPEG; convert it to RGB"
        );
        let is_predictable = match chunks.predictor {
            2 => !page.is_packed(),
            3 => page.element.kind() == 'f',
            other => other <= 1,
        };
        ensure!(
            is_predictable,
            Unsupported,
            "TIFF predictor {} is not supported for these samples",
            chunks.predictor
        );
        chunks.check_sizes()?;
        if chunks.places.len() < chunks.count() { Err(contradiction()) } else { Ok(chunks) }
    }

    /// The page that lies `steps` pages further on in the file without a directory, as in a stack above 4 GB.
    pub fn following(&self, steps: usize) -> Result<Self> {
        let is_contiguous =
            self.places.windows(2).all(|pair| pair[0].0.checked_add(pair[0].1) == Some(pair[1].0));
        ensure!(
            self.codec == Codec::None && !self.is_tiled && is_contiguous && !self.places.contains(&(0, 0)),
            Invalid,
            "the file is cut off or damaged: it has one page of the stack that its description states"
        );
        let shift =
            ((self.row_len() * self.page.height * self.page.planes()) as u64).saturating_mul(steps as u64);
        let places = self.places.iter().map(|&(start, len)| (start.saturating_add(shift), len)).collect();
        let chunks = Self { places, ..self.clone() };
        chunks.check_sizes().map(|()| chunks)
    }

    /// Fills the page's values, `stride` to a pixel. Where a chunk is left out, as GDAL may, they are `absent`.
    pub fn decode(&self, values: &mut [f64], stride: usize, absent: f64) -> Result<()> {
        let (page, row_len) = (self.page, self.row_len());
        let samples = page.stored_samples / page.planes();
        let mut stored: Vec<u8> = limits::zeroed(row_len * self.height)?;
        let mut row: Vec<f64> = limits::zeroed(self.width.min(page.width) * samples)?;
        for (index, &(start, len)) in self.places[..self.count()].iter().enumerate() {
            let (plane, top, left, rows) = self.position(index);
            let stored = &mut stored[..row_len * rows];
            if len > 0 {
                self.expand(&self.file[start as usize..][..len as usize], stored)?;
            }
            for (y, bytes) in (top..page.height).zip(stored.chunks_mut(row_len)) {
                if len > 0 {
                    self.decode_row(bytes, samples, &mut row)
                } else {
                    row.fill(absent)
                }
                let pixels = self.width.min(page.width - left);
                let target = &mut values[(y * page.width + left) * stride..][..pixels * stride];
                if stride == samples {
                    target.copy_from_slice(&row[..target.len()]);
                } else {
                    target.chunks_mut(stride).zip(&row).for_each(|(pixel, &value)| pixel[plane] = value);
                }
            }
        }
        Ok(())
    }

    fn expand(&self, data: &[u8], stored: &mut [u8]) -> Result<()> {
        let reversed: Option<Vec<u8>> =
            self.has_reversed_bits.then(|| data.iter().map(|byte| byte.reverse_bits()).collect());
        let expanded = self.codec.expand(
            reversed.as_deref().unwrap_or(data),
            self.jpeg_tables,
            [self.width, self.row_len()],
            stored,
        );
        expanded.ok_or_else(|| {
            error!(Invalid, "the TIFF is cut off or damaged: a strip or tile cannot be unpacked")
        })
    }

    fn decode_row(&self, bytes: &mut [u8], samples: usize, row: &mut [f64]) {
        let (page, size) = (self.page, self.page.element.size());
        if page.is_packed() {
            // Samples of three bytes follow the file's byte order; other odd depths are a stream of bits.
            if page.bits == 24 && page.endian == Endian::Little {
                bytes.chunks_mut(3).for_each(<[u8]>::reverse);
            }
            return bits::unpack(bytes, page.bits, page.element.kind() == 'i', row);
        }
        match self.predictor {
            2 => codec::accumulate(bytes, size, samples, page.endian),
            3 => codec::unshuffle(bytes, size, samples),
            _ => {}
        }
        page.element.decode(if self.predictor == 3 { Endian::Big } else { page.endian }, bytes, row);
    }

    fn check_sizes(&self) -> Result<()> {
        let is_sound = |(index, &(start, len)): (usize, &(u64, u64))| {
            let needed = (self.row_len() as u64).saturating_mul(self.position(index).3 as u64);
            let most = if (start, len) == (0, 0) {
                MAX_ABSENT_BYTES
            } else {
                self.codec.max_ratio(self.row_len()).saturating_mul(len)
            };
            start.saturating_add(len) <= self.file.len() as u64 && needed <= most
        };
        ensure!(
            self.places.iter().take(self.count()).enumerate().all(is_sound),
            Invalid,
            "the file is cut off or damaged: it is too short for {}×{} pixels",
            self.page.width,
            self.page.height
        );
        Ok(())
    }

    /// A chunk's plane, top row, left column and number of stored rows.
    fn position(&self, index: usize) -> (usize, usize, usize, usize) {
        let (across, down) = (self.page.width.div_ceil(self.width), self.page.height.div_ceil(self.height));
        let top = index / across % down * self.height;
        let rows = if self.is_tiled { self.height } else { self.height.min(self.page.height - top) };
        (index / across / down, top, index % across * self.width, rows)
    }

    fn count(&self) -> usize {
        self.page.width.div_ceil(self.width) * self.page.height.div_ceil(self.height) * self.page.planes()
    }

    fn row_len(&self) -> usize {
        (self.width * (self.page.stored_samples / self.page.planes()) * usize::from(self.page.bits))
            .div_ceil(8)
    }
}
