//! Finds the header among the lines above a table's data: titles, comments, names and units.
//!
//! A line that may be data is never dropped. It stays in the body, where a bad cell is reported with its line.

use std::ops::Range;

use super::dialect::{Trial, fits, has_number};
use super::records::{self, Delimiter, Record, Splitter};
use crate::Result;
use crate::error::error;
use crate::text::number::{Cell, whole};
use crate::text::{Text, quote};

/// What stands above the data.
pub(crate) struct Head {
    /// One per column; empty where there is none.
    pub names: Vec<Vec<u8>>,
    /// Further rows of a header, which may hold units, or the names below their groups.
    pub more_names: Vec<Vec<Vec<u8>>>,
    /// Where the names lie in the text.
    pub span: Option<Range<usize>>,
    /// Where the data starts.
    pub body: usize,
    /// Whether the names speak for the delimiter under which they were found.
    pub is_convincing: bool,
}

pub(super) fn find(text: &Text, start: usize, trial: &Trial, stated: Option<bool>) -> Result<Head> {
    let search = Search { text, trial };
    let records = &trial.records;
    let first = records.iter().position(|record| search.is_data(record)).unwrap_or(records.len());
    let unnamed = || {
        // Rows of missing values, and bad or ragged rows, may precede the first good one. Titles are not wanted.
        let may_be_data = |record: &&Record| {
            let starts_with_number =
                Cell::parse(record.cell(0)).is_number() && record.len() <= trial.width + 1;
            (fits(record, trial.width) && !search.is_padded_title(record)) || starts_with_number
        };
        let top = records[..first].iter().find(may_be_data).or(records.get(first));
        let body = top.map_or(text.bytes.len(), |record| search.above_missing(start, record.span.start));
        Head {
            names: vec![Vec::new(); trial.width],
            more_names: Vec::new(),
            span: None,
            body,
            is_convincing: false,
        }
    };
    if stated == Some(false) {
        return Ok(unnamed());
    }
    if let Some(index) = search.names_above(first) {
        return Ok(search.head(index, first));
    }
    let head = unnamed();
    let top = records.iter().position(|record| record.span.start >= head.body);
    if let Some(commented) = search.commented_names(start, head.body) {
        return Ok(commented);
    }
    match top {
        Some(top) if stated == Some(true) || search.has_numbered_names(top) => Ok(search.head(top, top + 1)),
        Some(top) if top < first && search.is_doubtful(&records[top]) => {
            let span = records[top].span.clone();
            let cause = "may be a header or data; pass --header yes or --header no";
            Err(text.locate(span.start, error!(Ambiguous, "{} {cause}", quote(&text.bytes[span.clone()]))))
        }
        _ => Ok(head),
    }
}

struct Search<'a> {
    text: &'a Text,
    trial: &'a Trial,
}

impl Search<'_> {
    fn numeric_cells<'a>(&'a self, record: &'a Record) -> impl Iterator<Item = &'a [u8]> {
        record.cells().zip(&self.trial.numeric).filter(|(_, is_numeric)| **is_numeric).map(|(cell, _)| cell)
    }

    fn is_data(&self, record: &Record) -> bool {
        fits(record, self.trial.width)
            && self.numeric_cells(record).any(|cell| Cell::parse(cell).is_number())
            && self.numeric_cells(record).all(|cell| Cell::parse(cell) != Cell::Text)
            && !record.cell(0).ends_with(b":")
    }

    /// Whether the record has text, and no number, where the data has numbers.
    fn is_names(&self, record: &Record) -> bool {
        let is_single = self.trial.width == 1;
        let cells = || self.numeric_cells(record).map(Cell::parse);
        let has_words = match self.trial.numeric.contains(&true) {
            true => cells().any(|cell| cell == Cell::Text) && !cells().any(Cell::is_number),
            false => true,
        };
        // Under a real delimiter a wrong width is the data's fault, and will be reported.
        let has_width = match self.trial.delimiter {
            Delimiter::Byte(_) if record.filled_len() > 1 && !has_number(record) => true,
            _ => fits(record, self.trial.width) || self.lacks_row_name(record),
        };
        let is_bad_number =
            is_single && record.cell(0).first().is_some_and(|c| c.is_ascii_digit() || b"-+#".contains(c));
        has_words
            && has_width
            && !is_bad_number
            && !record.cell(0).ends_with(b":")
            && !self.is_padded_title(record)
    }

    /// Whether a row below the names holds units, more names or a rule of dashes, and cannot be data.
    fn continues_header(&self, record: &Record) -> bool {
        let is_rule = record.cells().flatten().all(|c| b"-=".contains(c))
            && (record.len() > 1 || record.cell(0).len() > 2);
        let mut text_columns = (0..self.trial.width).filter(|&column| !self.trial.numeric[column]).peekable();
        let lacks_text =
            text_columns.peek().is_some() && text_columns.all(|column| record.cell(column).is_empty());
        let is_bracketed = self.numeric_cells(record).all(|cell| cell.is_empty() || is_unit(cell));
        // One word where a number belongs may be a slip; several, with no number beside them, are not.
        let words = self.numeric_cells(record).filter(|cell| Cell::parse(cell) == Cell::Text).count();
        is_rule || (words > 0 && self.is_names(record) && (is_bracketed || lacks_text || words > 1))
    }

    /// Spreadsheets fill a title's row with empty cells.
    fn is_padded_title(&self, record: &Record) -> bool {
        record.len() > 1
            && record.filled_len() == 1
            && self.trial.numeric.first() == Some(&true)
            && Cell::parse(record.cell(0)) == Cell::Text
            && self.trial.numeric[1..].contains(&true)
    }

    /// R writes a quoted name before each row, and no heading for those.
    fn lacks_row_name(&self, record: &Record) -> bool {
        let is_quoted = |record: &Record| self.text.bytes[record.span.start] == b'"';
        record.len() + 1 == self.trial.width
            && is_quoted(record)
            && self.trial.records.last().is_some_and(is_quoted)
    }

    /// The header among the records before the first data: the fullest of the last unbroken run of candidates.
    fn names_above(&self, first: usize) -> Option<usize> {
        let records = &self.trial.records[..first];
        let width = self.trial.width;
        let candidates = || (0..first).filter(|&index| self.is_names(&records[index]));
        if !self.trial.numeric.contains(&true) {
            return candidates().next();
        }
        let last =
            candidates().rfind(|&index| fits(&records[index], width)).or_else(|| candidates().next_back())?;
        let is_joined =
            |index: usize| records::after(&self.text.bytes, &records[index]) == records[index + 1].span.start;
        // Only the spaces of prose tell a title from names that are followed by a bad row.
        let is_prose = |record: &Record| {
            record.verbatim(usize::from(width > 1)).starts_with(b" ")
                || (width == 1 && record.cell(0).contains(&b' '))
        };
        let is_title = |index: usize| {
            let below = &records[index + 1];
            is_prose(&records[index]) && (width == 1 || !is_prose(below)) && !is_unit(below.cell(0))
        };
        let run = (0..last)
            .rev()
            .take_while(|&index| is_joined(index) && self.is_names(&records[index]) && !is_title(index));
        let filled =
            |index: &usize| records[*index].cells().take(width).filter(|cell| !cell.is_empty()).count();
        // Of equally full ones, `max_by_key` takes the last that it meets, which is the topmost.
        std::iter::once(last).chain(run).max_by_key(filled)
    }

    fn head(&self, index: usize, first: usize) -> Head {
        let records = &self.trial.records;
        let header = &records[index];
        let below = records.get(index + 1..first).unwrap_or_default();
        let below = &below[..below.iter().take_while(|row| self.continues_header(row)).count()];
        let body = records::after(&self.text.bytes, below.last().unwrap_or(header));
        let width = header.filled_len().max(self.trial.width.min(header.len()));
        let mut names: Vec<Vec<u8>> = header.cells().take(width).map(Vec::from).collect();
        if self.lacks_row_name(header) {
            names.insert(0, Vec::new());
        }
        // A title with a blank line below it must not turn `1,5` into one number.
        let is_adjacent = records.get(index + 1).is_none_or(|next| next.span.start <= body);
        let is_convincing = match self.trial.delimiter {
            Delimiter::None => is_adjacent && !names[0].iter().any(|c| b",;\t|".contains(c)),
            _ => true,
        };
        let more_names = below.iter().map(|row| row.cells().map(Vec::from).collect()).collect();
        Head { names, more_names, span: Some(header.span.clone()), body, is_convincing }
    }

    /// Names in a comment just above the data, as NumPy and many instruments write them.
    fn commented_names(&self, start: usize, body: usize) -> Option<Head> {
        let (offset, line) = self.text.lines().take_while(|&(offset, _)| offset < body).last()?;
        let names = line
            .strip_prefix(b"#")
            .or(line.strip_prefix(b"%"))
            .filter(|_| offset >= start)?
            .trim_ascii_start();
        let mut record = Record::default();
        Splitter::new(self.trial.delimiter).read(names, 0, &mut record).ok()?;
        (record.len() == self.trial.width && self.is_names(&record)).then(|| Head {
            names: record.cells().map(Vec::from).collect(),
            more_names: Vec::new(),
            span: Some(offset..offset + line.len()),
            body,
            is_convincing: false,
        })
    }

    /// Whether the names are numbers that count upwards, as in `site,2019,2020` or pandas' `,0`.
    fn has_numbered_names(&self, top: usize) -> bool {
        let start_of_count = |record: &Record| {
            let numbers = record.cells().skip(1).map(whole).collect::<Option<Vec<u64>>>()?;
            numbers
                .first()
                .copied()
                .filter(|_| numbers.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1])))
        };
        let [names, next, ..] = &self.trial.records[top..] else { return false };
        match (Cell::parse(names.cell(0)), start_of_count(names)) {
            (Cell::Missing, Some(0)) => next.cell(0) == b"0",
            (Cell::Text, Some(1000..3000)) => names.len() > 2 && start_of_count(next).is_none(),
            _ => false,
        }
    }

    fn is_doubtful(&self, record: &Record) -> bool {
        Cell::parse(record.cell(0)) == Cell::Text && has_number(record)
    }

    /// Moves the start of the data up over lone `""` lines, which the sample leaves out.
    fn above_missing(&self, start: usize, body: usize) -> usize {
        let mut above = self
            .text
            .lines()
            .skip_while(|&(offset, _)| offset < start)
            .take_while(|&(offset, _)| offset < body);
        above.find(|(_, line)| line == b"\"\"").map_or(body, |(offset, _)| offset)
    }
}

fn is_unit(cell: &[u8]) -> bool {
    matches!(cell, [b'(', .., b')'] | [b'[', .., b']'])
}
