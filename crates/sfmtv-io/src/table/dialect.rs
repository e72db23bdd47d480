//! Tells a table's delimiter from its first rows.
//!
//! Each possible delimiter gets a [`Sample`]. The one under which the rows agree in width with each other and with a
//! header, and hold the most numbers, wins. Every row is later held to that dialect, so a wrong guess ends in an error.

use super::header::{self, Head};
use super::numbers::Decimal;
use super::records::{Delimiter, Record};
use super::sample::{Purpose, Sample};
use crate::error::{ensure, error};
use crate::text::cell::Kind;
use crate::text::{Text, after_line_end, line_end, quote};
use crate::{ReadOptions, Result};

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
    /// The commonest kind of cell in each column.
    pub columns: Vec<Kind>,
    pub(super) sample: Sample,
}

impl Dialect {
    pub fn sniff(text: &Text, options: &ReadOptions, purpose: Purpose) -> Result<Self> {
        let mut lines = text.numbered_lines();
        let mut start = lines.find(|line| line.0 > options.skip).map_or(text.bytes.len(), |line| line.1);
        let given =
            options.delimiter.map(|c| if c == ' ' { Delimiter::Spaces } else { Delimiter::Byte(c as u8) });
        let mut stated = given.filter(|_| options.is_binding());
        if text.sheet.is_some() {
            stated = Some(Delimiter::Byte(b','));
        } else if let [b's', b'e', b'p', b'=', byte] = text.bytes[start..line_end(&text.bytes, start)] {
            stated = stated.or(Some(Delimiter::Byte(byte)));
            start = after_line_end(&text.bytes, start + 5);
        }
        let has_decimal_comma =
            options.decimal == Some(',') && (options.is_binding() || matches!(purpose, Purpose::Values));
        let is_possible = |delimiter: &Delimiter| match delimiter {
            Delimiter::Byte(b',') => !has_decimal_comma || text.bytes.contains(&b'"'),
            Delimiter::None => matches!(purpose, Purpose::Values),
            _ => true,
        };
        let candidates: Vec<Delimiter> = match stated {
            Some(delimiter) => vec![delimiter],
            None => given.into_iter().chain(DELIMITERS.into_iter().filter(is_possible)).collect(),
        };
        let has_header =
            options.edge_header.filter(|_| matches!(purpose, Purpose::Edges(_))).or(options.header);
        let judged = candidates.into_iter().map(|delimiter| {
            let sample = Sample::new(&text.bytes, start, delimiter, purpose);
            let head = header::find(text, start, &sample, has_header, purpose);
            (score(&sample, &head), sample, head)
        });
        // Of equal scores `max_by_key` takes the last.
        let (_, sample, head) =
            judged.rev().max_by_key(|(score, ..)| *score).ok_or_else(|| error!(Invalid, "no delimiter"))?;
        let mut columns = sample.columns.clone();
        columns.resize(head.names.len(), Kind::Missing);
        let decimal = Decimal::new(text, &sample, head.body, options);
        Ok(Self { delimiter: sample.delimiter, decimal, head, columns, sample })
    }

    pub fn width(&self) -> usize {
        self.head.names.len()
    }

    /// Fails if the first row may be names or data. `remedy` says how to tell.
    pub fn check_header(&self, text: &Text, remedy: &str) -> Result<()> {
        let Some(span) = self.head.doubt.clone() else { return Ok(()) };
        let error =
            error!(Ambiguous, "{} may be a header or data; {remedy}", quote(&text.bytes[span.clone()]));
        Err(text.locate(span.start, error))
    }

    /// Fails unless the record has a cell for every column, and nothing beyond.
    pub fn check_width(&self, text: &Text, record: &Record) -> Result<()> {
        let has_commas = self.delimiter == Delimiter::Byte(b',') && record.len() > self.width();
        ensure!(
            record.fits(self.width()),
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

/// Better readings compare higher.
fn score(sample: &Sample, head: &Head) -> [bool; 6] {
    let (is_whole_lines, agreement) = (sample.delimiter == Delimiter::None, sample.agreement());
    let is_split = sample.width() > 1 || is_whole_lines;
    // Whole lines that are no numbers count against a single column, as ragged rows do against the others.
    let with_values = sample.rows.iter().filter(|row| row.has_value()).count();
    let is_table = agreement > 0.0 && (!is_whole_lines || 2 * with_values + 1 >= sample.rows.len());
    let has_header = head.is_convincing && head.names.len() <= sample.width();
    // `1,5` is one number only where a header or ragged rows say so.
    let is_all_values = sample.is_all_values() && !is_whole_lines;
    [is_split, is_table, agreement >= 0.5, has_header, agreement >= 0.95, is_all_values]
}
