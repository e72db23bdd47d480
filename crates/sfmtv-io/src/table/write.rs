//! Writes a table back with its results beside it, or bare numbers as text.

use std::io::Write;
use std::ops::Range;

use super::records::{self, Delimiter, Record, Splitter};
use super::sample::has_mark;
use super::{Parsed, Table, numbered};
use crate::Result;
use crate::array::Rows;
use crate::text::cell::{Kind, Mark};
use crate::text::number;
use crate::text::{BYTE_ORDER_MARK, after_line_end, line_end};

/// The kind of text that a file's extension asks for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Flavour {
    Csv,
    Tsv,
    AsRead,
}

/// Copies the table's text, and adds one cell per layer to the header and to each data row.
pub(crate) fn write_back(
    out: &mut dyn Write,
    rows: &Rows,
    flavour: Flavour,
    lambdas: &[f64],
    layers: &[&[f64]],
) -> Result<()> {
    let table = &rows.table;
    let Parsed { text, dialect, names, body, .. } = &*table.0;
    let has_decimal_comma = rows.mark.unwrap_or(dialect.decimal.usual()) == Mark::Comma;
    let delimiter = match (flavour, dialect.delimiter) {
        (Flavour::AsRead, Delimiter::Byte(own)) | (Flavour::Csv, Delimiter::Byte(own @ (b',' | b';'))) => own,
        (Flavour::AsRead, Delimiter::Spaces) => b' ',
        (Flavour::Tsv | Flavour::AsRead, _) => b'\t',
        (Flavour::Csv, _) if has_decimal_comma => b';',
        (Flavour::Csv, _) => b',',
    };
    let is_sheet = table.is_sheet();
    let is_verbatim = !is_sheet
        && dialect.delimiter
            == if delimiter == b' ' { Delimiter::Spaces } else { Delimiter::Byte(delimiter) };
    let mut line = Line { out, delimiter, has_decimal_comma, guards_text: is_sheet, number: String::new() };
    let copy = |line: &mut Line, range: Range<usize>| match is_verbatim {
        true => Ok(line.out.write_all(&text.bytes[range])?),
        false => line.others(&text.bytes[range], dialect.delimiter, names.len()),
    };
    let bytes = &text.bytes[..];
    if text.is_marked {
        line.out.write_all(BYTE_ORDER_MARK)?;
    }

    let header = dialect.head.span.clone().unwrap_or(dialect.head.body..dialect.head.body);
    let states_old_delimiter = bytes.starts_with(b"sep=") && !is_verbatim;
    let top =
        if states_old_delimiter { after_line_end(bytes, line_end(bytes, 0)).min(header.start) } else { 0 };
    copy(&mut line, top..header.start)?;
    let (mut splitter, mut record) = (Splitter::new(dialect.delimiter), Record::default());
    if header.is_empty() {
        line.cells(names.iter().map(String::as_bytes))?;
    } else {
        let is_whole = splitter.read(&bytes[..header.end], header.start, &mut record).is_ok()
            && record.len() == names.len();
        match is_verbatim && (is_whole || delimiter == b' ') {
            true => line.out.write_all(&bytes[header.clone()])?,
            false if is_whole => line.cells(record.cells())?,
            false => line.cells(dialect.head.names.iter().map(Vec::as_slice))?,
        }
    }
    for name in new_names(table, lambdas) {
        line.out.write_all(&[&[delimiter], name.as_bytes()].concat())?;
    }
    if header.is_empty() {
        let end = line_end(bytes, header.start);
        line.out.write_all(if end < bytes.len() {
            &bytes[end..after_line_end(bytes, end)]
        } else {
            b"\n"
        })?;
    }

    let mut copied = header.end;
    for (row, &start) in body.rows.iter().enumerate() {
        splitter.read(bytes, start, &mut record)?;
        if is_verbatim && record.len() == names.len() {
            line.out.write_all(&bytes[copied..record.span.end])?;
        } else {
            copy(&mut line, copied..start)?;
            // Between spaces, or alone on a line, a cell still has its quotes.
            let cell =
                if matches!(dialect.delimiter, Delimiter::Byte(_)) { Record::verbatim } else { Record::cell };
            line.cells((0..names.len()).map(|column| cell(&record, column)))?;
        }
        for layer in layers {
            line.out.write_all(&[delimiter])?;
            line.number(layer[row])?;
        }
        copied = if is_verbatim { record.span.end } else { line_end(bytes, record.span.end) };
    }
    copy(&mut line, copied..bytes.len())
}

/// `fit`, or `fit_λ` for each of several, with a number added where the name is taken.
fn new_names(table: &Table, lambdas: &[f64]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for &lambda in lambdas {
        let mut stem = String::from("fit");
        if lambdas.len() > 1 {
            stem.push('_');
            number::format(lambda, &mut stem);
        }
        let mut candidates = std::iter::once(stem.clone()).chain((2..).map(|copy| format!("{stem}_{copy}")));
        names.extend(candidates.find(|name| !table.has_column(name) && !names.contains(name)));
    }
    names
}

/// Writes a matrix as rows, or vectors as columns, with no header.
pub(crate) fn write_bare(
    out: &mut dyn Write,
    shape: &[usize],
    flavour: Flavour,
    layers: &[&[f64]],
) -> Result<()> {
    let delimiter = match flavour {
        Flavour::Csv => b',',
        Flavour::Tsv => b'\t',
        Flavour::AsRead => b' ',
    };
    let mut line =
        Line { out, delimiter, has_decimal_comma: false, guards_text: false, number: String::new() };
    let width = shape.get(1).copied().unwrap_or(1);
    // Written as `2.0`, a whole number cannot be read back as a column's name, nor `1.125` beside it as thousands.
    let all = || layers.iter().copied().flatten().filter(|value| !value.is_nan());
    let first_row: Vec<f64> = layers
        .iter()
        .flat_map(|layer| layer.iter().take(width))
        .copied()
        .filter(|value| !value.is_nan())
        .collect();
    let is_set = first_row.len() == 1 && all().all(|&value| value == 0.0 || value == 1.0);
    let may_mislead = |value: &f64| {
        let has_three_decimals = (1.0..1000.0).contains(&value.abs())
            && (value * 1000.0).round() / 1000.0 == *value
            && (value * 100.0).round() / 100.0 != *value;
        has_three_decimals || (first_row.len() > 1 && value.fract().abs() > 0.0)
    };
    let needs_points = all().any(may_mislead) || (numbered::are_like_names(&first_row) && !is_set);
    for row in 0..shape.first().copied().unwrap_or(1) {
        for (column, &value) in layers.iter().flat_map(|layer| &layer[row * width..][..width]).enumerate() {
            if column > 0 {
                line.out.write_all(&[delimiter])?;
            }
            if value.is_nan() {
                line.out.write_all(b"nan")?
            } else {
                line.number(value)?
            }
            if needs_points && value.fract() == 0.0 && value.abs() < 1e16 {
                line.out.write_all(b".0")?;
            }
        }
        line.out.write_all(b"\n")?;
    }
    Ok(())
}

/// Writes a table of our own.
pub(crate) fn write_rows(
    out: &mut dyn Write,
    flavour: Flavour,
    rows: &mut dyn Iterator<Item = Vec<String>>,
) -> Result<()> {
    let delimiter = if flavour == Flavour::Csv { b',' } else { b'\t' };
    let mut line =
        Line { out, delimiter, has_decimal_comma: false, guards_text: true, number: String::new() };
    for row in rows {
        line.cells(row.iter().map(String::as_bytes))?;
        line.out.write_all(b"\n")?;
    }
    Ok(())
}

struct Line<'a> {
    out: &'a mut dyn Write,
    delimiter: u8,
    has_decimal_comma: bool,
    /// Whether the cells were typed as text, which a spreadsheet must not take for formulas when it opens ours.
    guards_text: bool,
    number: String,
}

impl Line<'_> {
    fn cells<'a>(&mut self, cells: impl Iterator<Item = &'a [u8]>) -> Result<()> {
        for (column, cell) in cells.enumerate() {
            if column > 0 {
                self.out.write_all(&[self.delimiter])?;
            }
            let is_like_formula =
                matches!(cell, [b'=' | b'+' | b'-' | b'@', ..]) && Kind::of(cell) == Kind::Text;
            match self.guards_text && is_like_formula {
                true => write_cell(self.out, &[b"'", cell].concat(), self.delimiter, false)?,
                false => write_cell(self.out, cell, self.delimiter, false)?,
            }
        }
        Ok(())
    }

    /// Copies lines that are not data. Those that have cells, such as units and totals, get the new delimiter.
    fn others(&mut self, bytes: &[u8], old: Delimiter, width: usize) -> Result<()> {
        let (mut splitter, mut record, mut start) = (None, Record::default(), 0);
        while start < bytes.len() {
            let end = line_end(bytes, start);
            let has_cells = start < end
                && !has_mark(&bytes[start..end])
                && splitter.get_or_insert_with(|| Splitter::new(old)).read(bytes, start, &mut record).is_ok()
                // Between spaces, the words of a title are no cells.
                && (matches!(old, Delimiter::Byte(_)) || (width > 1 && record.len() == width));
            let (copied, next) = match has_cells {
                true => (line_end(bytes, record.span.end), records::after(bytes, &record)),
                false => (start, after_line_end(bytes, end)),
            };
            if has_cells {
                self.cells(record.cells())?;
            }
            self.out.write_all(&bytes[copied..next])?;
            start = next;
        }
        Ok(())
    }

    /// NaN leaves the cell empty, except between spaces, where an empty cell cannot be seen.
    fn number(&mut self, value: f64) -> Result<()> {
        self.number.clear();
        if !value.is_nan() {
            number::format(value, &mut self.number);
        } else if self.delimiter == b' ' {
            self.number.push_str("NaN");
        }
        if let Some(point) = self.number.find('.').filter(|_| self.has_decimal_comma) {
            self.number.replace_range(point..=point, ",");
        }
        write_cell(self.out, self.number.as_bytes(), self.delimiter, false)
    }
}

/// Writes a cell, in quotes if it needs them or `is_quoted`.
pub(super) fn write_cell(out: &mut dyn Write, cell: &[u8], delimiter: u8, is_quoted: bool) -> Result<()> {
    if !is_quoted && !cell.iter().any(|&byte| byte == delimiter || matches!(byte, b'"' | b'\n' | b'\r')) {
        return Ok(out.write_all(cell)?);
    }
    let mut escaped = vec![0; 2 * cell.len()];
    let (_, _, len) = csv_core::quote(cell, &mut escaped, b'"', b'"', true);
    Ok(out.write_all(&[b"\"", &escaped[..len], b"\""].concat())?)
}
