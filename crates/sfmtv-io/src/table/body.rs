//! Gives each line below the header its role: a row of data, a comment, or part of the footer.

use super::dialect::Dialect;
use super::records::{self, Delimiter, Record, Splitter};
use super::sample::{Purpose, Row, has_mark, is_fence};
use crate::error::ensure;
use crate::text::cell::Kind;
use crate::text::{Text, after_line_end, line_end, quote};
use crate::{Result, limits};

const TOTALS: [&str; 9] =
    ["total", "totals", "sum", "grand total", "subtotal", "summe", "gesamt", "合計", "合计"];
const STATISTICS: [&str; 9] = ["mean", "average", "median", "min", "max", "count", "std", "sd", "all"];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Line {
    Blank,
    Comment,
    /// Nothing but delimiters.
    Empty,
    Filled,
}

/// Visits every line or record below the header, with its offset. An error of `visit` gets the line.
pub(crate) fn for_each_line(
    text: &Text,
    dialect: &Dialect,
    purpose: Purpose,
    mut visit: impl FnMut(Line, usize, &Record) -> Result<()>,
) -> Result<()> {
    let (mut splitter, mut record) = (purpose.splitter(dialect.delimiter), Record::default());
    let (bytes, mut start) = (&text.bytes[..], dialect.head.body);
    while start < bytes.len() {
        let mut line = Line::Filled;
        if !bytes[start].is_ascii_alphanumeric() {
            let end = line_end(bytes, start);
            let mut is_comment = || {
                splitter.read(&bytes[..end], start, &mut record).is_err()
                    || Row::new(record.clone(), bytes, purpose)
                        .is_comment(&dialect.columns, dialect.delimiter)
            };
            let content = &bytes[start..end];
            let is_row_of_tabs = dialect.delimiter == Delimiter::Byte(b'\t') && content.contains(&b'\t');
            if content.trim_ascii().is_empty() && !is_row_of_tabs {
                line = Line::Blank;
            } else if is_fence(content) || (has_mark(content) && is_comment()) {
                line = Line::Comment;
            }
        }
        let next = if line == Line::Filled {
            splitter.read(bytes, start, &mut record).map_err(|error| text.locate(start, error))?;
            // A lone `""` is how a missing value is kept apart from a blank line.
            if record.len() > 1 && record.filled_len() == 0 {
                line = if record.fits(dialect.width()) { Line::Empty } else { Line::Blank };
            }
            records::after(bytes, &record)
        } else {
            after_line_end(bytes, line_end(bytes, start))
        };
        visit(line, start, &record).map_err(|error| text.locate(start, error))?;
        start = next;
    }
    Ok(())
}

/// The data rows of a table of values, and what else lies among them. Everything is an offset in the text.
#[derive(Default)]
pub(super) struct Body {
    pub rows: Vec<usize>,
    pub comments: Vec<usize>,
    /// Where the lines below the last data row start.
    pub footer: usize,
    /// In a single column, the first blank line with data below it. It may be meant as a missing value.
    pub gap: Option<usize>,
    pub warnings: Vec<String>,
}

impl Body {
    pub fn scan(text: &Text, dialect: &Dialect) -> Result<Self> {
        let mut body = Self::default();
        let (mut ragged, mut total, mut marked) = (None, None, Vec::new());
        for_each_line(text, dialect, Purpose::Values, |line, start, record| {
            match line {
                Line::Blank if dialect.width() == 1 => drop(body.gap.get_or_insert(start)),
                Line::Blank => {}
                Line::Comment => limits::push(&mut body.comments, start)?,
                // A row of missing values keeps its place, so that later rows keep their numbers.
                Line::Empty | Line::Filled => limits::push(&mut body.rows, start)?,
            }
            if line == Line::Filled {
                if ragged.is_none() && !record.fits(dialect.width()) {
                    ragged = Some(record.clone());
                }
                total = total.or_else(|| label(record, &TOTALS).map(|_| start));
                if has_mark(&text.bytes[start..]) && dialect.columns.first() == Some(&Kind::Text) {
                    limits::push(&mut marked, record.span.clone())?;
                }
            }
            Ok(())
        })?;
        body.cut_footer(text, dialect)?;
        let Some(&last) = body.rows.last() else {
            return Err(crate::error::error!(Invalid, "the table has no data rows"));
        };
        if let Some(record) = ragged.filter(|record| record.span.start <= last) {
            dialect.check_width(text, &record).map_err(|error| text.locate(record.span.start, error))?;
        }
        ensure!(dialect.width() > 0, Invalid, "the table has no data rows");
        limits::element_count(&[body.rows.len()])?;
        body.gap = body.gap.filter(|&gap| gap < last);
        if let Some(start) = total.filter(|&start| start <= last) {
            let line = text.line_at(start);
            body.warnings.push(format!(
                "line {line} is labelled as a total, but is read as data since more rows follow"
            ));
        }
        if let Some(span) = marked.first().filter(|_| 2 * marked.len() <= body.rows.len()) {
            let (line, row) = (text.line_at(span.start), quote(&text.bytes[span.clone()]));
            body.warnings.push(format!(
                "line {line}, {row}, begins like a comment, but is a whole row and is read as data"
            ));
        }
        Ok(body)
    }

    /// Takes totals, notes and empty rows off the end.
    fn cut_footer(&mut self, text: &Text, dialect: &Dialect) -> Result<()> {
        let (mut splitter, mut record) = (Splitter::new(dialect.delimiter), Record::default());
        let holds_text = |column: usize| dialect.columns.get(column).is_none_or(|&kind| kind == Kind::Text);
        let (mut kept, mut has_total) = (self.rows.len(), false);
        for row in (0..self.rows.len()).rev() {
            splitter.read(&text.bytes, self.rows[row], &mut record)?;
            let is_last = kept == row + 1;
            let is_footer = if record.len() > 1 && record.filled_len() == 0 {
                is_last
            } else if label(&record, &TOTALS).is_some() {
                has_total = true;
                true
            } else if let Some(column) = label(&record, &STATISTICS) {
                // Among other names, `mean` or `max` may be data, unless a total stands with it.
                has_total || !holds_text(column)
            } else if dialect.width() > 1 && record.filled_len() == 1 && record.cell(0).contains(&b' ') {
                Kind::of(record.cell(0)) == Kind::Text && follows_gap(&text.bytes[..record.span.start])
            } else {
                break;
            };
            if is_footer {
                kept = row;
            }
        }
        self.footer = self.rows.get(kept).copied().unwrap_or(text.bytes.len());
        self.rows.truncate(kept);
        Ok(())
    }
}

/// The column of a row's first filled cell, if that is one of these words.
fn label(record: &Record, words: &[&str]) -> Option<usize> {
    let (column, cell) = record.cells().enumerate().find(|(_, cell)| !cell.is_empty())?;
    let word = cell.strip_suffix(b":").unwrap_or(cell);
    (record.len() > 1 && words.iter().any(|known| word.eq_ignore_ascii_case(known.as_bytes())))
        .then_some(column)
}

/// Whether the last line of `above` has no content.
fn follows_gap(above: &[u8]) -> bool {
    let above = above.strip_suffix(b"\n").unwrap_or(above);
    let above = above.strip_suffix(b"\r").unwrap_or(above);
    above.rsplit(|byte| b"\r\n".contains(byte)).next().is_some_and(is_void)
}

/// Whether a line holds nothing but spaces and delimiters.
pub(super) fn is_void(line: &[u8]) -> bool {
    line.iter().all(|byte| byte.is_ascii_whitespace() || b",;|".contains(byte))
}
