//! Byte-order marks, UTF-16 and UTF-32, and code pages.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::Text;
use crate::array::element::Endian;
use crate::error::{ensure, error};
use crate::{Result, limits};

pub(crate) const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();
const SAMPLE_BYTES: usize = 4096;
/// DOS programs end a file with it.
const END_OF_FILE: u8 = 0x1A;

pub(super) fn decode(mut bytes: Vec<u8>, label: Option<&str>) -> Result<Text> {
    let named =
        label.map(|label| by_label(label).ok_or_else(|| error!(Invalid, "unknown --encoding '{label}'")));
    let named = named.transpose()?;
    let mut is_marked = true;
    if bytes.starts_with(BYTE_ORDER_MARK) {
        bytes.drain(..BYTE_ORDER_MARK.len());
    } else if let Some(units) = bytes.strip_prefix(b"\xFF\xFE\0\0") {
        bytes = from_utf32(units, Endian::Little)?;
    } else if let Some(units) = bytes.strip_prefix(b"\0\0\xFE\xFF") {
        bytes = from_utf32(units, Endian::Big)?;
    } else if let Some((encoding, mark_len)) = Encoding::for_bom(&bytes) {
        bytes = convert(&bytes[mark_len..], encoding)?;
    } else if let Some(encoding) =
        named.or_else(|| unmarked_utf16(&bytes)).filter(|&encoding| encoding != UTF_8)
    {
        bytes = convert(&bytes, encoding)?;
    } else {
        is_marked = false;
    }
    if bytes.last() == Some(&END_OF_FILE) {
        bytes.pop();
    }
    let sample = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    let controls =
        sample.iter().filter(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace()).count();
    ensure!(
        controls <= 4 + sample.len() / 16,
        Unsupported,
        "the format is not recognized: it is not PNG, JPEG, TIFF, .npy, .npz, NIfTI, .xlsx or text"
    );
    Ok(Text { bytes, is_marked, sheet: None })
}

/// What the bytes say as UTF-8, or else in each common code page. A name that the user types picks among them.
pub(crate) fn readings(bytes: &[u8]) -> Vec<Cow<'_, str>> {
    use encoding_rs::{BIG5, EUC_KR, GBK, MACINTOSH, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};
    match str::from_utf8(bytes) {
        Ok(text) => vec![text.into()],
        Err(_) => [WINDOWS_1252, WINDOWS_1250, WINDOWS_1251, MACINTOSH, GBK, SHIFT_JIS, EUC_KR, BIG5]
            .map(|encoding| encoding.decode_without_bom_handling(bytes).0)
            .into(),
    }
}

fn by_label(label: &str) -> Option<&'static Encoding> {
    let label = label.to_ascii_lowercase();
    // Names that Python and Windows use, but the web's list lacks.
    let label = match label.as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "latin-1" => "latin1",
        "utf-8-sig" => "utf-8",
        other => other,
    };
    Encoding::for_label_no_replacement(label.as_bytes())
}

/// In UTF-16, a file of numbers has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let units = bytes[..bytes.len().min(SAMPLE_BYTES)].as_chunks::<2>().0;
    let is_mostly_ascii = |low: usize| {
        let is_ascii = |unit: &&[u8; 2]| unit[1 - low] == 0 && matches!(unit[low], b'\t'..=b'~');
        4 * units.iter().filter(is_ascii).count() > 3 * units.len()
    };
    [UTF_16LE, UTF_16BE]
        .into_iter()
        .enumerate()
        .find(|&(low, _)| is_mostly_ascii(low))
        .map(|(_, encoding)| encoding)
}

fn convert(bytes: &[u8], encoding: &'static Encoding) -> Result<Vec<u8>> {
    limits::check_memory(3 * bytes.len() as u64)?;
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    let text = text.ok_or_else(|| error!(Invalid, "the text is not valid {}", encoding.name()))?;
    Ok(text.into_owned().into_bytes())
}

fn from_utf32(bytes: &[u8], endian: Endian) -> Result<Vec<u8>> {
    limits::check_memory(bytes.len() as u64)?;
    let character = |unit: &[u8]| char::from_u32(endian.integer(unit) as u32).filter(|_| unit.len() == 4);
    let text: Option<String> = bytes.chunks(4).map(character).collect();
    Ok(text.ok_or_else(|| error!(Invalid, "the text is not valid UTF-32"))?.into_bytes())
}
