//! Finds the header among the lines above a table's data: titles, comments, names and units.
//!
//! A line that may be data is never dropped. It stays in the body, where a bad cell is reported with its line.

use std::ops::Range;

use super::numbered::{self, Verdict};
use super::records::{self, Delimiter, Record};
use super::sample::{Purpose, Row, Sample};
use crate::text::Text;
use crate::text::cell::Kind;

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
    /// A first row that is taken as data, but may as well be names.
    pub doubt: Option<Range<usize>>,
}

pub(super) fn find(
    text: &Text,
    start: usize,
    sample: &Sample,
    stated: Option<bool>,
    purpose: Purpose,
) -> Head {
    let (search, rows) = (Search { text, sample }, &sample.rows);
    let first = rows.iter().position(|row| search.is_data(row)).unwrap_or(rows.len());
    let unnamed = search.unnamed(start, first);
    if stated == Some(false) {
        return unnamed;
    }
    if let Some(index) = search.names_above(first) {
        return search.head(index, first);
    }
    if let Some(commented) = search.commented_names(start, unnamed.body, purpose) {
        return commented;
    }
    let top = rows.len() - sample.below(unnamed.body).len();
    let Some(row) = rows.get(top) else { return unnamed };
    let verdict = match numbered::judge(text, sample, top, purpose) {
        _ if stated == Some(true) => Verdict::Names,
        Verdict::Data if top < first && row.kind(0) == Kind::Text && row.has_value() => Verdict::Doubt,
        verdict => verdict,
    };
    match verdict {
        Verdict::Names => search.head(top, top + 1),
        Verdict::Doubt => Head { doubt: Some(row.record.span.clone()), ..unnamed },
        Verdict::Data => unnamed,
    }
}

struct Search<'a> {
    text: &'a Text,
    sample: &'a Sample,
}

impl Search<'_> {
    /// Each cell in a column of values, and whether it is a value there.
    fn in_value_columns<'a>(&'a self, row: &'a Row) -> impl Iterator<Item = (&'a [u8], Option<bool>)> {
        let cells = row.record.cells().zip(&row.kinds).zip(&self.sample.columns);
        cells
            .filter(|(_, column)| column.is_value())
            .map(|((cell, &kind), &column)| (cell, (kind != Kind::Missing).then(|| kind.suits(column))))
    }

    /// How many of the cells in columns of values are values, or are words.
    fn count(&self, row: &Row, is_value: bool) -> usize {
        self.in_value_columns(row).filter(|cell| cell.1 == Some(is_value)).count()
    }

    fn has_value_columns(&self) -> bool {
        self.sample.columns.iter().any(|column| column.is_value())
    }

    fn is_data(&self, row: &Row) -> bool {
        row.record.fits(self.sample.width())
            && self.count(row, true) > 0
            && self.count(row, false) == 0
            && !is_setting(row)
    }

    /// Whether the row has words, and no value, where the data has values.
    fn is_names(&self, row: &Row) -> bool {
        let (record, width) = (&row.record, self.sample.width());
        let has_words =
            !self.has_value_columns() || (self.count(row, false) > 0 && self.count(row, true) == 0);
        // Under a real delimiter a wrong width is the data's fault, and will be reported.
        let has_width = match self.sample.delimiter {
            Delimiter::Byte(_) if record.filled_len() > 1 && !row.has_value() => true,
            _ => record.fits(width) || self.lacks_row_name(record),
        };
        let is_bad_number = width == 1
            && row.kind(0) != Kind::Date
            && matches!(
                record.cell(0),
                [b'0'..=b'9' | b'-' | b'+' | b'#', ..] | [b'<' | b'>', b'0'..=b'9', ..]
            );
        // A row that begins with a date, as the data does, is data with a bad value.
        let is_dated = row.kind(0) == Kind::Date && self.sample.columns.first() == Some(&Kind::Date);
        has_words
            && has_width
            && !is_bad_number
            && !is_dated
            && !is_setting(row)
            && !self.is_padded_title(row)
    }

    /// Whether a row below the names holds units, more names or a rule of dashes, and cannot be data.
    fn continues_header(&self, row: &Row) -> bool {
        let (record, columns) = (&row.record, &self.sample.columns);
        let is_rule = record.cells().flatten().all(|c| b"-=:".contains(c))
            && (record.len() > 1 || record.cell(0).len() > 2);
        let mut text_columns = (0..columns.len()).filter(|&column| !columns[column].is_value()).peekable();
        let lacks_text =
            text_columns.peek().is_some() && text_columns.all(|column| record.cell(column).is_empty());
        let is_bracketed = self.in_value_columns(row).all(|(cell, _)| cell.is_empty() || is_unit(cell));
        let has_word_for_date =
            (0..columns.len()).any(|column| columns[column] == Kind::Date && row.kind(column) == Kind::Text);
        // One word where a number belongs may be a slip; several, with no number beside them, are not.
        let words = self.count(row, false);
        is_rule
            || (words > 0
                && self.is_names(row)
                && (is_bracketed || lacks_text || has_word_for_date || words > 1))
    }

    /// Spreadsheets fill a title's row with empty cells.
    fn is_padded_title(&self, row: &Row) -> bool {
        let [first, others @ ..] = &self.sample.columns[..] else { return false };
        row.record.len() > 1
            && row.record.filled_len() == 1
            && row.kind(0) == Kind::Text
            && (first.is_value() || *first == Kind::Date)
            && others.iter().any(|column| column.is_value())
    }

    /// R writes a quoted name before each row, and no heading for those.
    fn lacks_row_name(&self, record: &Record) -> bool {
        let is_quoted = |record: &Record| self.text.bytes[record.span.start] == b'"';
        record.len() + 1 == self.sample.width()
            && is_quoted(record)
            && self.sample.rows.last().is_some_and(|row| is_quoted(&row.record))
    }

    /// The header among the rows before the first data: the fullest of the last unbroken run of candidates.
    fn names_above(&self, first: usize) -> Option<usize> {
        let (rows, width) = (&self.sample.rows[..first], self.sample.width());
        let candidates = || (0..first).filter(|&index| self.is_names(&rows[index]));
        if !self.has_value_columns() {
            return candidates().next();
        }
        let last = candidates()
            .rfind(|&index| rows[index].record.fits(width))
            .or_else(|| candidates().next_back())?;
        let is_joined = |index: usize| {
            records::after(&self.text.bytes, &rows[index].record) == rows[index + 1].record.span.start
        };
        // Only the spaces of prose tell a title from names that are followed by a bad row.
        let is_prose = |record: &Record| {
            record.verbatim(usize::from(width > 1)).starts_with(b" ")
                || (width == 1 && record.cell(0).contains(&b' '))
        };
        let is_title = |index: usize| {
            let below = &rows[index + 1].record;
            is_prose(&rows[index].record) && (width == 1 || !is_prose(below)) && !is_unit(below.cell(0))
        };
        let run = (0..last)
            .rev()
            .take_while(|&index| is_joined(index) && self.is_names(&rows[index]) && !is_title(index));
        let filled =
            |index: &usize| rows[*index].record.cells().take(width).filter(|cell| !cell.is_empty()).count();
        // Of equally full ones, `max_by_key` takes the last that it meets, which is the topmost.
        std::iter::once(last).chain(run).max_by_key(filled)
    }

    fn head(&self, index: usize, first: usize) -> Head {
        let rows = &self.sample.rows;
        let header = &rows[index].record;
        let below = rows.get(index + 1..first).unwrap_or_default();
        let below = &below[..below.iter().take_while(|row| self.continues_header(row)).count()];
        let body = records::after(&self.text.bytes, below.last().map_or(header, |row| &row.record));
        let width = header.filled_len().max(self.sample.width().min(header.len()));
        let mut names: Vec<Vec<u8>> = header.cells().take(width).map(Vec::from).collect();
        if self.lacks_row_name(header) {
            names.insert(0, Vec::new());
        }
        // A title with a blank line below it must not turn `1,5` into one number.
        let is_adjacent = rows.get(index + 1).is_none_or(|next| next.record.span.start <= body);
        let is_convincing = match self.sample.delimiter {
            Delimiter::None => is_adjacent && !names.iter().flatten().any(|c| b",;\t|".contains(c)),
            _ => true,
        };
        let more_names = below.iter().map(|row| row.record.cells().map(Vec::from).collect()).collect();
        Head { names, more_names, span: Some(header.span.clone()), body, is_convincing, doubt: None }
    }

    /// No header. Rows of missing values, and bad or ragged rows, may precede the first good one; titles may not.
    fn unnamed(&self, start: usize, first: usize) -> Head {
        let (rows, width) = (&self.sample.rows, self.sample.width());
        let may_be_data = |row: &&Row| {
            let starts_with_value = row.kind(0).is_value() && row.record.len() <= width + 1;
            (row.record.fits(width) && !self.is_padded_title(row)) || starts_with_value
        };
        let top = rows[..first].iter().find(may_be_data).or(rows.get(first));
        let mut body = top.map_or(self.text.bytes.len(), |row| row.record.span.start);
        // The sample leaves out lone `""` lines, which are missing values.
        let above = self.text.lines().take_while(|&(offset, _)| offset < body);
        let mut missing = above.filter(|&(offset, line)| offset >= start && line == b"\"\"");
        body = missing.next().map_or(body, |(offset, _)| offset);
        let names = vec![Vec::new(); width];
        Head { names, more_names: Vec::new(), span: None, body, is_convincing: false, doubt: None }
    }

    /// Names in a comment just above the data, as NumPy and many instruments write them.
    fn commented_names(&self, start: usize, body: usize, purpose: Purpose) -> Option<Head> {
        let (offset, line) = self.text.lines().take_while(|&(offset, _)| offset < body).last()?;
        let mut names = line.strip_prefix(b"#").or(line.strip_prefix(b"%")).filter(|_| offset >= start)?;
        while let [b' ', rest @ ..] = names {
            names = rest;
        }
        let mut record = Record::default();
        purpose.splitter(self.sample.delimiter).read(names, 0, &mut record).ok()?;
        let row = Row::new(record, names, purpose);
        (!names.is_empty() && row.record.len() == self.sample.width() && self.is_names(&row)).then(|| Head {
            names: row.record.cells().map(Vec::from).collect(),
            more_names: Vec::new(),
            span: Some(offset..offset + line.len()),
            body,
            is_convincing: false,
            doubt: None,
        })
    }
}

/// Such as `Samples:,300`.
fn is_setting(row: &Row) -> bool {
    row.record.cell(0).ends_with(b":")
}

fn is_unit(cell: &[u8]) -> bool {
    matches!(cell, [b'(', .., b')'] | [b'[', .., b']'])
}
