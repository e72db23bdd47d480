//! Splits text into records and cells, and remembers where each record lay.

use std::ops::Range;

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};

use crate::Result;
use crate::error::ensure;
use crate::text::{after_line_end, line_end};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Delimiter {
    Byte(u8),
    /// Any run of spaces and tabs.
    Spaces,
    /// Each line is one cell.
    None,
}

#[derive(Clone, Default)]
pub(crate) struct Record {
    /// Where it lies in the text, without the line end.
    pub span: Range<usize>,
    /// The cells, without their quoting, one after the other.
    content: Vec<u8>,
    ends: Vec<usize>,
    len: usize,
}

impl Record {
    pub fn len(&self) -> usize {
        self.len
    }

    /// A cell as it was, but for its quotes. Cells past the end are empty.
    pub fn verbatim(&self, index: usize) -> &[u8] {
        match index {
            _ if index >= self.len => &[],
            0 => &self.content[..self.ends[0]],
            _ => &self.content[self.ends[index - 1]..self.ends[index]],
        }
    }

    /// A cell without surrounding spaces.
    pub fn cell(&self, index: usize) -> &[u8] {
        match self.verbatim(index).trim_ascii() {
            // Quotes after a space are no quoting to the CSV reader, but they are to people.
            [b'"', inner @ .., b'"'] => inner.trim_ascii(),
            cell => cell,
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len).map(|index| self.cell(index))
    }

    /// The number of cells up to the last that is not empty.
    pub fn filled_len(&self) -> usize {
        (0..self.len).rfind(|&index| !self.cell(index).is_empty()).map_or(0, |last| last + 1)
    }

    /// Whether it has a cell for each of `width` columns, and nothing beyond.
    pub fn fits(&self, width: usize) -> bool {
        self.len == width || (self.len > width && self.filled_len() <= width)
    }

    fn push(&mut self, cell: &[u8]) {
        self.content.truncate(self.len.checked_sub(1).map_or(0, |last| self.ends[last]));
        self.content.extend_from_slice(cell);
        self.ends.truncate(self.len);
        self.ends.push(self.content.len());
        self.len += 1;
    }
}

pub(crate) struct Splitter {
    delimiter: Delimiter,
    csv: Reader,
    has_dictionaries: bool,
}

impl Splitter {
    pub fn new(delimiter: Delimiter) -> Self {
        let byte = if let Delimiter::Byte(byte) = delimiter { byte } else { b',' };
        Self { delimiter, csv: ReaderBuilder::new().delimiter(byte).build(), has_dictionaries: false }
    }

    /// Makes a `{…}` that ends a line one cell, whatever is in it, as NetworkX means it.
    pub fn with_dictionaries(self, has_dictionaries: bool) -> Self {
        Self { has_dictionaries, ..self }
    }

    /// Reads the record that starts at `start`, the beginning of a line.
    pub fn read(&mut self, bytes: &[u8], start: usize, record: &mut Record) -> Result<()> {
        let Some(open) = self.dictionary(bytes, start) else { return self.read_cells(bytes, start, record) };
        let end = line_end(bytes, open);
        self.read_cells(&bytes[..open], start, record)?;
        // After a delimiter, the reader has begun an empty cell.
        record.len -= usize::from(self.delimiter != Delimiter::Spaces);
        record.push(&bytes[open..end]);
        record.span.end = end;
        Ok(())
    }

    /// Where the line's dictionary opens, if it has one.
    fn dictionary(&self, bytes: &[u8], start: usize) -> Option<usize> {
        let line = self.has_dictionaries.then(|| bytes[start..line_end(bytes, start)].trim_ascii_end())?;
        let open = memchr::memchr(b'{', line.strip_suffix(b"}")?)?;
        let follows_delimiter = match self.delimiter {
            Delimiter::Byte(byte) => line[..open].iter().rfind(|&&c| c != b' ') == Some(&byte),
            Delimiter::Spaces => line[..open].last().is_some_and(u8::is_ascii_whitespace),
            Delimiter::None => false,
        };
        follows_delimiter.then_some(start + open)
    }

    fn read_cells(&mut self, bytes: &[u8], start: usize, record: &mut Record) -> Result<()> {
        record.len = 0;
        if let Delimiter::Byte(_) = self.delimiter {
            return self.read_csv(bytes, start, record);
        }
        record.span = start..line_end(bytes, start);
        if self.delimiter == Delimiter::None {
            record.push(&bytes[record.span.clone()]);
            return Ok(());
        }
        let mut rest = bytes[record.span.clone()].trim_ascii_start();
        while !rest.is_empty() {
            let word_len = rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len());
            if record.len > 0 && &rest[..word_len] == b"#" {
                record.span.end -= rest.len() + 1;
                break;
            }
            let closing = rest.strip_prefix(b"\"").and_then(|inner| memchr::memchr(b'"', inner));
            let len = closing.map_or(word_len, |closing| word_len.max(closing + 2));
            record.push(&rest[..len]);
            rest = rest[len..].trim_ascii_start();
        }
        Ok(())
    }

    fn read_csv(&mut self, bytes: &[u8], start: usize, record: &mut Record) -> Result<()> {
        self.csv.reset();
        let (mut position, mut written) = (start, 0);
        // A last line without an end is given one. If that does not finish the record, a quote is open.
        loop {
            ensure!(position <= bytes.len(), Invalid, "a quotation mark opens here and is never closed");
            let input = if position < bytes.len() { &bytes[position..] } else { b"\n" };
            let (result, read, wrote, cells) =
                self.csv.read_record(input, &mut record.content[written..], &mut record.ends[record.len..]);
            position += read;
            written += wrote;
            record.len += cells;
            match result {
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull => record.content.resize(2 * written + 64, 0),
                ReadRecordResult::OutputEndsFull => record.ends.resize(2 * record.len + 8, 0),
                ReadRecordResult::Record | ReadRecordResult::End => {
                    record.span = start..position - 1;
                    return Ok(());
                }
            }
        }
    }
}

/// Where the line after a record starts.
pub(crate) fn after(bytes: &[u8], record: &Record) -> usize {
    after_line_end(bytes, line_end(bytes, record.span.end))
}
