//! Text as people save it: encodings, line ends, and the spellings of numbers and dates.

pub(crate) mod cell;
pub(crate) mod date;
mod encoding;
pub(crate) mod number;

use std::borrow::Cow;

pub(crate) use encoding::{BYTE_ORDER_MARK, readings};

use unicode_normalization::UnicodeNormalization;

use crate::{Error, ReadOptions, Result};

const NO_BREAK_SPACE: &[u8] = "\u{A0}".as_bytes();

/// A file's text in UTF-8, or in an unnamed code page that agrees with ASCII.
///
/// Numbers and separators are the same in all such code pages, so there is no need to guess which one it is.
pub(crate) struct Text {
    pub bytes: Vec<u8>,
    /// Whether the file had a byte-order mark or was converted, so that a copy should be marked as UTF-8.
    pub is_marked: bool,
    /// For text made from a workbook.
    pub sheet: Option<Sheet>,
}

/// The sheet that a text was made from.
pub(crate) struct Sheet {
    pub name: String,
    /// Where each row starts. Rows stand for lines in messages, though a cell may have several lines.
    pub rows: Vec<usize>,
}

impl Text {
    pub fn decode(bytes: Vec<u8>, options: &ReadOptions) -> Result<Self> {
        options.validate()?;
        encoding::decode(bytes, options.encoding.as_deref())
    }

    /// Turns no-break spaces, which come with text copied from a web page, into plain ones.
    pub fn with_plain_spaces(mut self) -> Self {
        let gaps: Vec<usize> = memchr::memmem::find_iter(&self.bytes, NO_BREAK_SPACE).collect();
        if !gaps.is_empty() && self.sheet.is_none() {
            let starts = std::iter::once(0).chain(gaps.iter().map(|gap| gap + NO_BREAK_SPACE.len()));
            let ends = gaps.iter().copied().chain([self.bytes.len()]);
            self.bytes =
                starts.zip(ends).map(|(start, end)| &self.bytes[start..end]).collect::<Vec<_>>().join(&b' ');
        }
        self
    }

    /// Every line without its end, with its offset.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let mut start = 0;
        std::iter::from_fn(move || {
            let (offset, end) = (start, line_end(&self.bytes, start));
            start = after_line_end(&self.bytes, end);
            (offset < self.bytes.len()).then(|| (offset, &self.bytes[offset..end]))
        })
    }

    /// The number, from 1, of the line that holds this offset.
    pub fn line_at(&self, offset: usize) -> usize {
        self.numbered_lines().take_while(|&(_, start, _)| start <= offset).last().map_or(1, |line| line.0)
    }

    /// Every line's number, offset and content.
    pub fn numbered_lines(&self) -> impl Iterator<Item = (usize, usize, &[u8])> {
        (1..).zip(self.lines()).map(|(number, (start, line))| {
            let row = self.sheet.as_ref().map(|sheet| sheet.rows.partition_point(|&row| row <= start));
            (row.unwrap_or(number), start, line)
        })
    }

    /// Names the line that holds this offset in an error.
    pub fn locate(&self, offset: usize, error: Error) -> Error {
        error.at_line(self.line_at(offset))
    }
}

/// Where the line that holds `start` ends.
pub(crate) fn line_end(bytes: &[u8], start: usize) -> usize {
    memchr::memchr2(b'\n', b'\r', &bytes[start..]).map_or(bytes.len(), |found| start + found)
}

/// Steps over the LF, CR or CRLF at `end`.
pub(crate) fn after_line_end(bytes: &[u8], end: usize) -> usize {
    (end + if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 }).min(bytes.len())
}

pub(crate) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

/// A cell or a line for a message, in quotes and cut short.
pub(crate) fn quote(bytes: &[u8]) -> String {
    const MAX_BYTES: usize = 60;
    let ellipsis = if bytes.len() > MAX_BYTES { "…" } else { "" };
    format!("'{}{ellipsis}'", show(&bytes[..bytes.len().min(MAX_BYTES)]))
}

/// Text for display. Where it is not UTF-8, the commonest code page stands in.
pub(crate) fn show(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Err(error) if error.error_len().is_some() => {
            encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0
        }
        _ => String::from_utf8_lossy(bytes),
    }
}

/// One spelling for all the cells that look alike: single plain spaces, and accents composed.
pub(crate) fn canonical(cell: &[u8]) -> Cow<'_, [u8]> {
    let is_plain = |byte: &u8| byte.is_ascii_graphic() || *byte == b' ';
    if cell.iter().all(is_plain) && !cell.windows(2).any(|pair| pair == b"  ") {
        return cell.into();
    }
    let text = match str::from_utf8(cell) {
        Ok(text) => text.into(),
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(cell).0,
    };
    let visible: String = text.nfc().filter(|c| !matches!(c, '\u{200B}' | '\u{FEFF}')).collect();
    visible.split_whitespace().collect::<Vec<_>>().join(" ").into_bytes().into()
}
