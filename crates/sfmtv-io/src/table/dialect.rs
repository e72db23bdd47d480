//! Tells a table's delimiter, header and decimal mark from its first rows.
//!
//! Each possible delimiter gets a [`Trial`]. The one under which the rows agree in width with each other and with a
//! header, and hold the most numbers, wins. Every row is later held to that dialect, so a wrong guess ends in an error.

use super::header::{self, Head};
use super::records::{self, Delimiter, Record, Splitter};
use crate::error::{ensure, error};
use crate::text::number::{Cell, Decimal, Mark};
use crate::text::{Text, after_line_end, line_end, quote};
use crate::{ReadOptions, Result};

const SAMPLE_RECORDS: usize = 300;
const SAMPLE_BYTES: usize = 1 << 18;
/// Wide tables are sampled this far whatever it takes.
const MIN_SAMPLE_RECORDS: usize = 12;

/// In order of preference.
const DELIMITERS: [Delimiter; 6] = [
    Delimiter::Byte(b'\t'),
    Delimiter::Byte(b';'),
    Delimiter::Byte(b','),
    Delimiter::Byte(b'|'),
    Delimiter::Spaces,
    Delimiter::None,
];

pub(crate) struct Dialect {
    pub delimiter: Delimiter,
    pub decimal: Decimal,
    pub head: Head,
    /// For each column, whether most of its sampled cells are numbers.
    pub numeric: Vec<bool>,
}

/// The first records under one delimiter.
pub(super) struct Trial {
    pub delimiter: Delimiter,
    /// Without blank lines and comments.
    pub records: Vec<Record>,
    /// The commonest width of records that hold a number.
    pub width: usize,
    pub numeric: Vec<bool>,
    /// The share of records, from the first with a number on, that have this width.
    agreement: f64,
    is_all_numbers: bool,
}

impl Dialect {
    /// Sniffs a table with at least `min_width` columns.
    pub fn sniff(text: &Text, options: &ReadOptions, min_width: usize) -> Result<Self> {
        let mut start = text.lines().nth(options.skip).map_or(text.bytes.len(), |(offset, _)| offset);
        let mut stated =
            options.delimiter.map(|c| if c == ' ' { Delimiter::Spaces } else { Delimiter::Byte(c as u8) });
        if let [b's', b'e', b'p', b'=', byte] = text.bytes[start..line_end(&text.bytes, start)] {
            stated = stated.or(Some(Delimiter::Byte(byte)));
            start = after_line_end(&text.bytes, start + 5);
        }
        let is_possible = |delimiter: &Delimiter| match delimiter {
            Delimiter::Byte(b',') => options.decimal != Some(',') || text.bytes.contains(&b'"'),
            Delimiter::None => min_width == 1,
            _ => true,
        };
        let candidates =
            stated.map_or_else(|| DELIMITERS.into_iter().filter(is_possible).collect(), |one| vec![one]);
        let trials = candidates.into_iter().map(|delimiter| Trial::new(text, start, delimiter));
        let judged = trials.map(|trial| {
            let head = header::find(text, start, &trial, options.header);
            (trial.score(head.as_ref().ok()), trial, head)
        });
        // Of equal scores `max_by_key` takes the last.
        let (_, trial, head) =
            judged.rev().max_by_key(|(score, ..)| *score).ok_or_else(|| error!(Invalid, "no delimiter"))?;
        let head = head?;
        let decimal =
            options.decimal.map_or_else(|| trial.decimal(head.body), |mark| Decimal::Fixed(Mark::of(mark)));
        let mut numeric = trial.numeric;
        numeric.resize(head.names.len(), false);
        Ok(Self { delimiter: trial.delimiter, decimal, head, numeric })
    }

    pub fn width(&self) -> usize {
        self.head.names.len()
    }

    /// Visits every data row. An error of `visit` gets the row's line.
    pub fn for_each_row(&self, text: &Text, mut visit: impl FnMut(&Record) -> Result<()>) -> Result<()> {
        let (mut splitter, mut record) = (Splitter::new(self.delimiter), Record::default());
        let is_first_numeric = self.numeric.first() == Some(&true);
        let mut position = self.head.body;
        while let Some(start) = next_content(&text.bytes, position, is_first_numeric) {
            splitter.read(&text.bytes, start, &mut record).map_err(|error| text.locate(start, error))?;
            position = records::after(&text.bytes, &record);
            // A lone `""` is how a missing value is kept apart from a blank line.
            let is_blank = record.filled_len() == 0
                && (record.len() > 1 || !text.bytes[start..position].contains(&b'"'));
            let is_comment = text.bytes[start] == b'#' && record.len() != self.width();
            if !is_blank && !is_comment {
                visit(&record).map_err(|error| text.locate(start, error))?;
            }
        }
        Ok(())
    }

    /// Fails unless the record has a cell for every column, and nothing beyond.
    pub fn check_width(&self, text: &Text, record: &Record) -> Result<()> {
        let has_commas = self.delimiter == Delimiter::Byte(b',') && record.len() > self.width();
        ensure!(
            fits(record, self.width()),
            Invalid,
            "the row {} has {} cells, but the table has {} columns{}",
            quote(&text.bytes[record.span.clone()]),
            record.len(),
            self.width(),
            if has_commas {
                "; a comma within a number or a text needs quotes, or another delimiter"
            } else {
                ""
            }
        );
        Ok(())
    }
}

pub(super) fn fits(record: &Record, width: usize) -> bool {
    record.len() == width || (record.len() > width && record.filled_len() <= width)
}

/// The start of the next line that is neither blank nor a comment.
///
/// `# note` is always a comment. `#note` may be a cell, so it is one only when `is_strict`; `#N/A` never is.
fn next_content(bytes: &[u8], mut start: usize, is_strict: bool) -> Option<usize> {
    while !bytes.get(start)?.is_ascii_alphanumeric() {
        let end = line_end(bytes, start);
        let is_skipped = match bytes[start..end].trim_ascii() {
            [] | [b'#' | b'%'] | [b'#' | b'%', b' ' | b'#' | b'%', ..] | [b'`', b'`', b'`', ..] => true,
            [b'#' | b'%', rest @ ..] => is_strict && !is_spreadsheet_error(rest),
            _ => false,
        };
        if !is_skipped {
            break;
        }
        start = after_line_end(bytes, end);
    }
    Some(start)
}

fn is_spreadsheet_error(after_hash: &[u8]) -> bool {
    ["N/A", "NA", "DIV/0!", "VALUE!", "REF!", "NUM!", "NULL!"]
        .iter()
        .any(|name| after_hash.starts_with(name.as_bytes()))
}

pub(super) fn has_number(record: &Record) -> bool {
    record.cells().any(|cell| Cell::parse(cell).is_number())
}

impl Trial {
    fn new(text: &Text, start: usize, delimiter: Delimiter) -> Self {
        let records = sample(&text.bytes, start, delimiter);
        let rows: Vec<&Record> = records.iter().filter(|record| has_number(record)).collect();
        let support = |width: &usize| rows.iter().filter(|row| row.len() == *width).count();
        let width = rows
            .iter()
            .map(|row| row.len())
            .max_by_key(support)
            .or(records.first().map(Record::len))
            .unwrap_or(0);
        let body = &records[records.iter().position(has_number).unwrap_or(records.len())..];
        let agreement =
            body.iter().filter(|row| row.len() == width).count() as f64 / body.len().max(1) as f64;

        // Titles and headers come first, so the later rows show best what a column holds.
        let typical: Vec<&Record> = rows.iter().copied().filter(|row| row.len() == width).collect();
        let typical = &typical[typical.len() / 4..];
        let count = |column, wanted: fn(Cell) -> bool| {
            typical.iter().filter(|row| wanted(Cell::parse(row.cell(column)))).count()
        };
        let numbers: Vec<usize> = (0..width).map(|column| count(column, Cell::is_number)).collect();
        let numeric = (0..width)
            .map(|column| numbers[column] >= count(column, |cell| cell == Cell::Text).max(1))
            .collect();
        let is_all_numbers = numbers.iter().all(|&found| 10 * found > 9 * typical.len());
        Self { delimiter, width, numeric, agreement, is_all_numbers, records }
    }

    /// Better readings compare higher.
    fn score(&self, head: Option<&Head>) -> [bool; 6] {
        let is_split = self.width > 1 || self.delimiter == Delimiter::None;
        // Whole lines that are no numbers count against a single column, as ragged rows do against the others.
        let rows = self.records.iter().filter(|record| has_number(record)).count();
        let is_table =
            self.agreement > 0.0 && (self.delimiter != Delimiter::None || 2 * rows + 1 >= self.records.len());
        let has_header = head.is_some_and(|head| head.is_convincing && head.names.len() <= self.width);
        // `1,5` is one number only where a header or ragged rows say so.
        let is_all_numbers = self.is_all_numbers && self.delimiter != Delimiter::None;
        [is_split, is_table, self.agreement >= 0.5, has_header, self.agreement >= 0.95, is_all_numbers]
    }

    /// The decimal mark that the sampled data shows beyond doubt, or that the delimiter leaves free.
    fn decimal(&self, body: usize) -> Decimal {
        let rows = self.records.iter().filter(|record| record.span.start >= body);
        let mut seen = [false; 2];
        for cell in rows.flat_map(Record::cells) {
            if let Cell::Marked(_, mark) = Cell::parse(cell) {
                seen[mark as usize] = true;
            }
        }
        match seen {
            [true, false] => Decimal::Likely(Mark::Point),
            [false, true] => Decimal::Likely(Mark::Comma),
            [false, false] if self.delimiter == Delimiter::Byte(b',') => Decimal::Likely(Mark::Point),
            _ => Decimal::Unknown,
        }
    }
}

fn sample(bytes: &[u8], mut position: usize, delimiter: Delimiter) -> Vec<Record> {
    let (mut splitter, mut records) = (Splitter::new(delimiter), Vec::new());
    let mut sampled_bytes = 0;
    while records.len() < if sampled_bytes < SAMPLE_BYTES { SAMPLE_RECORDS } else { MIN_SAMPLE_RECORDS } {
        let Some(start) = next_content(bytes, position, false) else { break };
        let mut record = Record::default();
        if splitter.read(bytes, start, &mut record).is_err() {
            // The error is reported if this delimiter wins and the line turns out to be data.
            position = after_line_end(bytes, line_end(bytes, start));
            sampled_bytes += bytes.len() - start;
            if sampled_bytes > 4 * bytes.len() {
                break;
            }
            continue;
        }
        position = records::after(bytes, &record);
        sampled_bytes += record.span.len();
        let is_comment = matches!(bytes[start], b'#' | b'%')
            && records.is_empty()
            && !is_spreadsheet_error(&bytes[start + 1..]);
        if record.filled_len() > 0 && !is_comment {
            records.push(record);
        }
    }
    records
}
