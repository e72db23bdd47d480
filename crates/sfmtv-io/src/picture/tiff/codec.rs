//! Decompresses one strip or tile, and undoes its predictor.

use std::io::Read;

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::options::DecoderOptions;

use crate::Result;
use crate::array::element::Endian;
use crate::error::error;
use crate::picture::png::MAX_DEFLATE_RATIO;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Codec {
    None,
    Fax,
    Lzw,
    Jpeg,
    Deflate,
    PackBits,
    Zstd,
}

impl Codec {
    pub fn of(compression: u64) -> Result<Self> {
        let name = match compression {
            1 => return Ok(Self::None),
            4 => return Ok(Self::Fax),
            5 => return Ok(Self::Lzw),
            7 => return Ok(Self::Jpeg),
            8 | 32946 => return Ok(Self::Deflate),
            32773 => return Ok(Self::PackBits),
            34926 | 50000 => return Ok(Self::Zstd),
            2 | 3 => "CCITT group 3".into(),
            6 => "old-style JPEG".into(),
            33003..=33005 | 34712 => "JPEG 2000".into(),
            34887 => "LERC".into(),
            34925 => "LZMA".into(),
            50001 => "WebP".into(),
            other => format!("number {other}"),
        };
        Err(error!(
            Unsupported,
            "TIFF compression {name} is not supported; save it with deflate, LZW or zstd"
        ))
    }

    /// The most bytes that one stored byte can stand for.
    pub fn max_ratio(self, row_len: usize) -> u64 {
        match self {
            Self::None => 1,
            // Fax coding spends one bit on a row that repeats.
            Self::Fax => 8 * row_len as u64,
            // Four bytes stand for a block of 128 KiB.
            Self::Zstd => 1 << 15,
            // LZW and JPEG do not reach four times deflate's ratio.
            _ => 4 * MAX_DEFLATE_RATIO,
        }
    }

    /// Fills `out`, whose rows have `width` pixels in `row_len` bytes. `None` if the data is damaged or too short.
    pub fn expand(
        self,
        data: &[u8],
        jpeg_tables: &[u8],
        [width, row_len]: [usize; 2],
        out: &mut [u8],
    ) -> Option<()> {
        match self {
            Self::None => out.copy_from_slice(data.get(..out.len())?),
            Self::Deflate => flate2::bufread::ZlibDecoder::new(data).read_exact(out).ok()?,
            Self::Zstd => ruzstd::decoding::StreamingDecoder::new(data).ok()?.read_exact(out).ok()?,
            Self::Lzw => lzw(data, out)?,
            Self::PackBits => pack_bits(data, out)?,
            Self::Fax => fax(data, width.try_into().ok()?, row_len, out)?,
            Self::Jpeg => jpeg(data, jpeg_tables, [width, row_len], out)?,
        }
        Some(())
    }
}

fn lzw(mut data: &[u8], mut out: &mut [u8]) -> Option<()> {
    let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    while !out.is_empty() {
        let step = decoder.decode_bytes(data, out);
        (data, out) = (&data[step.consumed_in..], &mut out[step.consumed_out..]);
        // What follows the last pixel does not matter, not even a missing end code.
        if !out.is_empty() && !matches!(step.status, Ok(weezl::LzwStatus::Ok)) {
            return None;
        }
    }
    Some(())
}

fn pack_bits(mut data: &[u8], mut out: &mut [u8]) -> Option<()> {
    while !out.is_empty() {
        match *data.split_off_first()? as i8 {
            i8::MIN => {}
            count @ 0.. => {
                let literal = data.split_off(..(count as usize + 1).min(out.len()))?;
                out.split_off_mut(..literal.len())?.copy_from_slice(literal);
            }
            count => {
                let run = (usize::from(count.unsigned_abs()) + 1).min(out.len());
                out.split_off_mut(..run)?.fill(*data.split_off_first()?);
            }
        }
    }
    Some(())
}

fn fax(data: &[u8], width: u16, row_len: usize, out: &mut [u8]) -> Option<()> {
    out.fill(0);
    let height = (out.len() / row_len).try_into().ok()?;
    let mut rows = out.chunks_mut(row_len);
    fax::decoder::decode_g4(data.iter().copied(), width, Some(height), |transitions| {
        let Some(row) = rows.next() else { return };
        for (x, colour) in fax::decoder::pels(transitions, width).enumerate() {
            row[x / 8] |= u8::from(colour == fax::Color::Black) << (7 - x % 8);
        }
    })
}

/// Leaves the colours as they are stored.
fn jpeg(data: &[u8], tables: &[u8], [width, row_len]: [usize; 2], out: &mut [u8]) -> Option<()> {
    // Tables that all chunks share are a stream of their own, between the markers of a start and an end.
    let stream = match tables.len() {
        0..=2 => data.to_vec(),
        len => [&tables[..len - 2], data.get(2..)?].concat(),
    };
    let options = DecoderOptions::default().set_max_width(width).set_max_height(u16::MAX.into());
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(stream), options);
    decoder.decode_headers().ok()?;
    let (stored_width, stored_height) = decoder.dimensions()?;
    let space = decoder.input_colorspace()?;
    if stored_width * space.num_components() != row_len
        || (stored_height * row_len) as u64 > Codec::Jpeg.max_ratio(0) * data.len() as u64
    {
        return None;
    }
    decoder.set_options(options.jpeg_set_out_colorspace(space));
    out.copy_from_slice(decoder.decode().ok()?.get(..out.len())?);
    Some(())
}

/// Turns differences between neighbouring integers of `size` bytes, `samples` apart, back into the integers.
pub(super) fn accumulate(row: &mut [u8], size: usize, samples: usize, endian: Endian) {
    macro_rules! accumulate {
        ($type:ty) => {{
            let items = row.as_chunks_mut::<{ size_of::<$type>() }>().0;
            let swap = |item: $type| if endian == Endian::NATIVE { item } else { item.swap_bytes() };
            for index in samples..items.len() {
                let [left, own] = [index - samples, index].map(|at| swap(<$type>::from_ne_bytes(items[at])));
                items[index] = swap(left.wrapping_add(own)).to_ne_bytes();
            }
        }};
    }
    match size {
        1 => accumulate!(u8),
        2 => accumulate!(u16),
        4 => accumulate!(u32),
        _ => accumulate!(u64),
    }
}

/// Undoes the predictor for floats, which stores the first byte of all, then the second, and so on. They end up
/// big-endian.
pub(super) fn unshuffle(row: &mut [u8], size: usize, samples: usize) {
    accumulate(row, 1, samples, Endian::NATIVE);
    let (planes, count) = (row.to_vec(), row.len() / size);
    for (index, item) in row.chunks_mut(size).enumerate() {
        item.iter_mut().enumerate().for_each(|(plane, byte)| *byte = planes[plane * count + index]);
    }
}
