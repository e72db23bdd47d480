//! A table's first rows under one delimiter, and what they show: the table's width and each column's kind.

use super::names::NodeNames;
use super::records::{self, Delimiter, Record, Splitter};
use crate::text::cell::{Cell, Kind};
use crate::text::{after_line_end, line_end};

const SAMPLE_ROWS: usize = 300;
const SAMPLE_BYTES: usize = 1 << 18;
/// Wide tables are sampled this far whatever it takes.
const MIN_SAMPLE_ROWS: usize = 12;
/// Lines that may be comments are counted apart, so that a long preamble does not use up the sample.
const MAX_MARKED_ROWS: usize = 2000;

const SPREADSHEET_ERRORS: [&str; 10] =
    ["#N/A", "#NA", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NULL!", "#NAME?", "#SPILL!", "#CALC!"];

/// What a table is expected to hold.
#[derive(Clone, Copy)]
pub(crate) enum Purpose<'a> {
    Values,
    /// Nodes in at least two columns, by number or by these names.
    Edges(Option<&'a NodeNames>),
}

impl Purpose<'_> {
    /// A node's name plays the part of a number: it marks its row as data.
    fn kind(self, cell: &[u8]) -> Kind {
        match self {
            Self::Edges(Some(names)) if names.find(cell).is_some() => Kind::Number,
            _ => Kind::of(cell),
        }
    }

    pub fn splitter(self, delimiter: Delimiter) -> Splitter {
        Splitter::new(delimiter).with_dictionaries(matches!(self, Self::Edges(_)))
    }
}

/// A record, and the kind of each of its cells.
pub(super) struct Row {
    pub record: Record,
    pub kinds: Vec<Kind>,
    /// Whether it begins as a comment does.
    is_marked: bool,
}

impl Row {
    pub fn new(record: Record, bytes: &[u8], purpose: Purpose) -> Self {
        let kinds: Vec<Kind> = record.cells().map(|cell| purpose.kind(cell)).collect();
        let is_error = SPREADSHEET_ERRORS.iter().any(|name| record.cell(0) == name.as_bytes());
        let is_marked =
            has_mark(&bytes[record.span.clone()]) && kinds.first() == Some(&Kind::Text) && !is_error;
        Self { record, kinds, is_marked }
    }

    pub fn kind(&self, column: usize) -> Kind {
        self.kinds.get(column).copied().unwrap_or(Kind::Missing)
    }

    pub fn has_value(&self) -> bool {
        self.kinds.iter().any(|kind| kind.is_value())
    }

    /// Whether a cell that is no value stands in a column of values.
    pub fn has_word(&self, columns: &[Kind]) -> bool {
        self.kinds.iter().zip(columns).any(|(kind, &column)| !kind.suits(column))
    }

    /// A line that begins with `#` or `%` is a comment unless it is a whole row whose first column holds text.
    pub fn is_comment(&self, columns: &[Kind], delimiter: Delimiter) -> bool {
        let first = self.record.cell(0);
        let is_spaced = matches!(first, [_] | [_, b' ' | b'\t' | b'#' | b'%', ..]);
        let may_be_row = columns.len() > 1
            && columns[0] == Kind::Text
            && self.record.fits(columns.len())
            && !(first.starts_with(b"#") && self.record.filled_len() == 1)
            && !(is_spaced && (delimiter == Delimiter::Spaces || self.has_word(columns)));
        self.is_marked && !may_be_row
    }
}

pub(super) fn has_mark(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [b'#' | b'%', ..])
}

/// Whether a line is the ``` that comes with a table copied from Markdown.
pub(super) fn is_fence(line: &[u8]) -> bool {
    line.trim_ascii_start().starts_with(b"```")
}

pub(super) struct Sample {
    pub delimiter: Delimiter,
    /// Without blank lines, empty rows and comments.
    pub rows: Vec<Row>,
    /// The commonest kind in each column. The table's width is the commonest among rows that hold a value.
    pub columns: Vec<Kind>,
}

impl Sample {
    pub fn new(bytes: &[u8], start: usize, delimiter: Delimiter, purpose: Purpose) -> Self {
        let mut rows = first_rows(bytes, start, delimiter, purpose);
        // What is marked above a line of words, which may be the header, is a comment whatever it looks like.
        let first_value = rows.iter().position(|row| !row.is_marked && row.has_value()).unwrap_or(rows.len());
        let words = rows[..first_value].iter().rfind(|row| !row.is_marked).map(|row| row.record.span.start);
        rows.retain(|row| !row.is_marked || words.is_none_or(|words| words < row.record.span.start));

        let with_values =
            |is_marked| rows.iter().filter(move |row| row.is_marked == is_marked && row.has_value());
        let mut typical: Vec<&Row> = with_values(false).collect();
        if typical.is_empty() {
            typical = with_values(true).filter(|row| row.record.cell(0).len() > 1).collect();
        }
        let support = |width: &usize| typical.iter().filter(|row| row.kinds.len() == *width).count();
        let first_width = rows.iter().find(|row| !row.is_marked).map_or(0, |row| row.kinds.len());
        let width = typical.iter().map(|row| row.kinds.len()).max_by_key(support).unwrap_or(first_width);
        typical.retain(|row| row.kinds.len() == width);
        // Titles and headers come first, so the later rows show best what a column holds.
        let typical = &typical[typical.len() / 4..];
        let columns: Vec<Kind> = (0..width).map(|column| commonest(typical, column)).collect();
        rows.retain(|row| !row.is_comment(&columns, delimiter));
        Self { delimiter, rows, columns }
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The rows from this offset on.
    pub fn below(&self, offset: usize) -> &[Row] {
        &self.rows[self.rows.partition_point(|row| row.record.span.start < offset)..]
    }

    /// The share of rows, from the first with a value on, that have the table's width.
    pub fn agreement(&self) -> f64 {
        let body = &self.rows[self.rows.iter().position(Row::has_value).unwrap_or(self.rows.len())..];
        body.iter().filter(|row| row.kinds.len() == self.width()).count() as f64 / body.len().max(1) as f64
    }

    pub fn is_all_values(&self) -> bool {
        let rows: Vec<&Row> =
            self.rows.iter().filter(|row| row.has_value() && row.kinds.len() == self.width()).collect();
        let rows = &rows[rows.len() / 4..];
        let values = |column| rows.iter().filter(|row| row.kind(column).is_value()).count();
        (0..self.width()).all(|column| 10 * values(column) > 9 * rows.len())
    }
}

/// The numbers among some rows' cells in one column.
pub(super) fn numbers(rows: &[Row], column: usize) -> Vec<f64> {
    let number = |row: &Row| match Cell::parse(row.record.cell(column)) {
        Cell::Number(number, _) => Some(number.likely()),
        _ => None,
    };
    rows.iter().filter_map(number).collect()
}

fn commonest(rows: &[&Row], column: usize) -> Kind {
    let count = |kind: &Kind| rows.iter().filter(|row| row.kind(column) == *kind).count();
    // Of equally common kinds `max_by_key` takes the last.
    let kinds = [Kind::Truth, Kind::Text, Kind::Date, Kind::Percent, Kind::Number];
    kinds.into_iter().filter(|kind| count(kind) > 0).max_by_key(count).unwrap_or(Kind::Missing)
}

fn first_rows(bytes: &[u8], mut start: usize, delimiter: Delimiter, purpose: Purpose) -> Vec<Row> {
    let (mut splitter, mut rows) = (purpose.splitter(delimiter), Vec::new());
    let (mut marked, mut effort) = (0, 0);
    while start < bytes.len()
        && rows.len() - marked < if effort < SAMPLE_BYTES { SAMPLE_ROWS } else { MIN_SAMPLE_ROWS }
    {
        let end = line_end(bytes, start);
        let (line, mut record) = (&bytes[start..end], Record::default());
        let mut next = after_line_end(bytes, end);
        let is_passed =
            line.trim_ascii().is_empty() || is_fence(line) || (has_mark(line) && marked >= MAX_MARKED_ROWS);
        // A quotation mark in a comment must not swallow the lines below.
        let reach = if has_mark(line) { &bytes[..end] } else { bytes };
        if !is_passed && splitter.read(reach, start, &mut record).is_ok() {
            next = records::after(bytes, &record);
            if record.filled_len() > 0 {
                let row = Row::new(record, bytes, purpose);
                marked += usize::from(row.is_marked);
                effort += if row.is_marked { 0 } else { next - start };
                rows.push(row);
            }
        } else if !is_passed {
            // An open quote is reported if this delimiter wins and the line turns out to be data.
            effort += reach.len() - start;
            if effort > 4 * bytes.len() {
                break;
            }
        }
        start = next;
    }
    rows
}
