//! Reads a column's cells as numbers. Whether `1,234` is near one or near a thousand is settled per column.

use super::records::Delimiter;
use super::sample::Sample;
use crate::error::{ensure, error};
use crate::text::cell::{self, Cell, Kind, Mark, Number};
use crate::text::date::Written;
use crate::text::{Text, quote};
use crate::{ReadOptions, Result, limits};

/// What the user and the rest of the file say about the decimal mark.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Decimal {
    stated: Option<Mark>,
    /// Whether a cell that contradicts the stated mark is an error.
    is_binding: bool,
    /// The only mark that the sampled cells show beyond doubt.
    seen: Option<Mark>,
    /// The mark that goes with the delimiter and the dates.
    custom: Option<Mark>,
    is_comma_separated: bool,
}

impl Decimal {
    pub(super) fn new(text: &Text, sample: &Sample, body: usize, options: &ReadOptions) -> Self {
        let (mut seen, mut has_dotted_dates, mut has_quoted_comma) = ([false; 2], false, false);
        for row in sample.below(body) {
            has_quoted_comma |=
                row.record.verbatim(0).starts_with(b"\"") && row.record.cell(0).contains(&b',');
            for (cell, column) in row.record.cells().zip(&sample.columns) {
                match (column, Cell::parse(cell)) {
                    (Kind::Number | Kind::Percent, Cell::Number(Number::Marked(_, mark), _)) => {
                        seen[mark as usize] = true;
                    }
                    (Kind::Date, _) => {
                        has_dotted_dates |= Written::parse(cell).is_some_and(|date| date.has_dots())
                    }
                    _ => {}
                }
            }
        }
        let seen = match seen {
            [true, false] => Some(Mark::Point),
            [false, true] => Some(Mark::Comma),
            _ => None,
        };
        // In a single column, only the quotes around a comma show that commas would separate.
        let is_comma_separated = sample.delimiter == Delimiter::Byte(b',')
            || (sample.delimiter == Delimiter::None && has_quoted_comma);
        let custom = match sample.delimiter {
            _ if is_comma_separated => Some(Mark::Point),
            Delimiter::Spaces if seen != Some(Mark::Comma) => Some(Mark::Point),
            Delimiter::Byte(b';') => Some(Mark::Comma),
            _ => has_dotted_dates.then_some(Mark::Comma),
        };
        // A workbook's own numbers are written out with points, whatever is said about those typed as text.
        let is_binding = options.is_binding() && text.sheet.is_none();
        let stated =
            options.decimal.map(Mark::of).filter(|&mark| text.sheet.is_none() || mark == Mark::Point);
        Self { stated, is_binding, seen, custom, is_comma_separated }
    }

    /// The mark for new numbers beside a column that shows none.
    pub fn usual(&self) -> Mark {
        self.stated.or(self.seen.filter(|_| !self.is_comma_separated)).unwrap_or(Mark::Point)
    }

    /// The decimal mark of a column in which every mark, such as this one, has three digits after it.
    fn guess(&self, mark: Mark, looks_grouped: bool) -> Option<Mark> {
        use Mark::{Comma, Point};
        match (mark, self.seen, self.custom) {
            (Point, _, Some(Point)) => Some(Point),
            (Point, Some(Comma), _) => looks_grouped.then_some(Comma),
            (Point, None, Some(Comma)) => None,
            (Point, ..) => (!looks_grouped).then_some(Point),
            // Between commas, a quoted `1,2` in another column may well be a list.
            (Comma, Some(Comma), _) if self.is_comma_separated => None,
            (Comma, ..) if self.is_comma_separated => Some(Point),
            (Comma, Some(Comma), custom) => (custom == Some(Comma) || !looks_grouped).then_some(Comma),
            (Comma, Some(Point), _) => looks_grouped.then_some(Point),
            (Comma, None, _) => None,
        }
    }
}

/// A cell for a message: its offset and its text.
type Witness = Option<(usize, String)>;

/// Collects a column's numbers, and settles their decimal mark at the end.
pub(crate) struct NumberColumn {
    decimal: Decimal,
    /// With every mark that may be decimal read as decimal.
    values: Vec<f64>,
    /// For the point and the comma: the first cell that must have it, and the first that may.
    certain: [Witness; 2],
    possible: [Witness; 2],
    /// The other reading of cells that have two.
    grouped: Vec<(usize, f64, Mark)>,
    /// The size of the largest number without a mark, and whether there is one like `1.120`.
    largest_plain: f64,
    has_padded_decimal: bool,
    unit: Option<&'static str>,
    /// Whether there is a number other than zero without a unit.
    has_bare_number: bool,
    has_truth: bool,
}

/// A column that has been read.
pub(crate) struct Numbers {
    pub values: Vec<f64>,
    pub mark: Mark,
    /// Says so if the mark rests on custom alone.
    pub warning: Option<String>,
}

impl NumberColumn {
    pub fn new(decimal: Decimal) -> Self {
        Self {
            decimal,
            values: Vec::new(),
            certain: [None, None],
            possible: [None, None],
            grouped: Vec::new(),
            largest_plain: 0.0,
            has_padded_decimal: false,
            unit: None,
            has_bare_number: false,
            has_truth: false,
        }
    }

    /// Adds the cell at this offset in the text, and returns its likely value: NaN where it is missing.
    pub fn push(&mut self, cell: &[u8], offset: usize) -> Result<f64> {
        let value = match Cell::parse(cell) {
            Cell::Missing => f64::NAN,
            Cell::Truth(truth) => {
                // Beside measurements, `no` may as well mean that there is none.
                self.has_truth = self.has_truth || self.values.iter().all(|&value| is_outcome(value));
                ensure!(self.has_truth, Invalid, "{} is not a number", quote(cell));
                f64::from(truth)
            }
            Cell::Number(number, unit) => {
                self.check_unit(cell, number.likely(), unit)?;
                self.note_mark(cell, offset, number)?;
                number.likely()
            }
            Cell::Text if cell.starts_with(b"=") => {
                return Err(error!(
                    Invalid,
                    "the formula {} has no stored result; save the file from a spreadsheet",
                    quote(cell)
                ));
            }
            Cell::Text => return Err(error!(Invalid, "{} is not a number", quote(cell))),
        };
        ensure!(
            !self.has_truth || is_outcome(value),
            Invalid,
            "{} stands among cells that are true or false",
            quote(cell)
        );
        limits::push(&mut self.values, value)?;
        Ok(value)
    }

    fn check_unit(&mut self, cell: &[u8], value: f64, unit: Option<&'static str>) -> Result<()> {
        self.has_bare_number |= unit.is_none() && value != 0.0;
        self.unit = self.unit.or(unit);
        let mixes_scales = self.has_bare_number && self.unit.is_some_and(cell::is_percent);
        ensure!(
            unit.is_none_or(|unit| self.unit == Some(unit)) && !mixes_scales,
            Invalid,
            "{} is not in the same unit as the cells above it",
            quote(cell)
        );
        Ok(())
    }

    fn note_mark(&mut self, cell: &[u8], offset: usize, number: Number) -> Result<()> {
        match number {
            Number::Plain(value) if value.is_finite() => {
                self.largest_plain = self.largest_plain.max(value.abs())
            }
            Number::Plain(_) => {}
            Number::Marked(_, mark) => {
                self.certain[mark as usize].get_or_insert_with(|| (offset, quote(cell)));
            }
            Number::Either { grouped, mark, .. } => {
                self.has_padded_decimal |= grouped % 10.0 == 0.0;
                self.possible[mark as usize].get_or_insert_with(|| (offset, quote(cell)));
                if self.certain[mark as usize].is_none() {
                    limits::push(&mut self.grouped, (self.values.len(), grouped, mark))?;
                }
            }
        }
        Ok(())
    }

    pub fn finish(mut self, text: &Text) -> Result<Numbers> {
        let (mark, warning) = self.settle(text)?;
        let name = if mark == Mark::Point { "point" } else { "comma" };
        if let Some((offset, cell)) = &self.certain[1 - mark as usize] {
            let error = error!(Invalid, "{cell} is not a number where the decimal mark is a {name}");
            return Err(text.locate(*offset, error));
        }
        for (index, grouped, _) in self.grouped.into_iter().filter(|&(_, _, own)| own != mark) {
            self.values[index] = grouped;
        }
        Ok(Numbers { values: self.values, mark, warning })
    }

    fn settle(&self, text: &Text) -> Result<(Mark, Option<String>)> {
        let decimal = &self.decimal;
        let marks = [Mark::Point, Mark::Comma];
        let certain =
            marks.into_iter().filter_map(|mark| Some((self.certain[mark as usize].as_ref()?.0, mark)));
        let first_certain = certain.min_by_key(|&(offset, _)| offset).map(|(_, mark)| mark);
        if let Some(mark) = decimal.stated.filter(|_| decimal.is_binding).or(first_certain).or(decimal.stated)
        {
            return Ok((mark, None));
        }
        let possible =
            marks.into_iter().rev().find_map(|mark| Some((mark, self.possible[mark as usize].as_ref()?)));
        let Some((mark, (offset, cell))) = possible else { return Ok((decimal.usual(), None)) };
        // Where thousands are grouped, numbers lack the mark up to 999, and in some countries up to 9999.
        // No way to print decimals gives both `963` and `1.120`.
        let looks_grouped = (100.0..1e4).contains(&self.largest_plain)
            || (self.has_padded_decimal && self.largest_plain > 0.0 && self.largest_plain < 1e4);
        let guess = match mark {
            Mark::Point if self.largest_plain >= 1e4 => Some(mark),
            _ => decimal.guess(mark, looks_grouped),
        };
        let cause = "may have a decimal mark or a thousands separator; pass --decimal . or --decimal ,";
        let guess = guess.ok_or_else(|| text.locate(*offset, error!(Ambiguous, "{cell} {cause}")))?;
        let rests_on_custom = guess != mark && !looks_grouped && decimal.seen.is_none();
        let warning = || {
            let line = text.line_at(*offset);
            format!(
                "the comma of {cell} on line {line} is read as grouping thousands; if it is decimal, pass --decimal ,"
            )
        };
        Ok((guess, rests_on_custom.then(warning)))
    }
}

fn is_outcome(value: f64) -> bool {
    value == 0.0 || value == 1.0 || value.is_nan()
}
