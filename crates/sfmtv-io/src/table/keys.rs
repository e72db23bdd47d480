//! Reads a column that puts rows in order: numbers, dates or times. Cells that differ never become ties.

use super::Table;
use crate::error::{ensure, error, in_file};
use crate::text::cell::{Cell, Kind};
use crate::text::date::{Convention, DAY, Order, Written};
use crate::text::quote;
use crate::{Error, Result, limits};

/// The first year that two digits stand for in spreadsheets, and in C and Python.
const FIRST_YEARS: [u16; 2] = [1930, 1969];
/// Long numbers are compared exactly to this many decimals.
const DECIMALS: usize = 15;

/// The same column of several tables, read as one so that all keys are on one scale.
pub(super) struct Keys<'a>(pub Vec<(&'a Table, usize)>);

impl Keys<'_> {
    pub fn read(&self) -> Result<Vec<f64>> {
        let (table, column) = self.0[0];
        if table.0.dialect.columns[column].is_value() {
            return self.numbers();
        }
        // The numbers may start below the sampled rows.
        self.written().map_or_else(|error| self.numbers().map_err(|_| error), |written| self.dates(&written))
    }

    fn for_each_cell(&self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.0.iter().try_for_each(|&(table, column)| {
            let visited = in_file(table.path(), || table.for_each_row(|record| visit(record.cell(column))));
            visited.map_err(|error| error.during(format_args!("column '{}'", table.names()[column])))
        })
    }

    /// Names the table, line and column of one of all the rows.
    fn blame(&self, mut row: usize, error: Error) -> Error {
        for &(table, column) in &self.0 {
            if row < table.rows() {
                let error =
                    error.at_line(table.line(row)).during(format_args!("column '{}'", table.names()[column]));
                return error.in_file(table.path());
            }
            row -= table.rows();
        }
        error
    }

    fn numbers(&self) -> Result<Vec<f64>> {
        let mut keys = Vec::new();
        for &(table, column) in &self.0 {
            keys.extend(in_file(table.path(), || table.numbers(column))?.values);
        }
        // Rounding merges only numbers of more than 15 digits. If all are plain, their text is the exact key.
        let mut is_long = false;
        self.for_each_cell(|cell| {
            is_long |= cell.len() > 15;
            Ok(())
        })?;
        if !is_long {
            return Ok(keys);
        }
        let mut exact = Vec::new();
        self.for_each_cell(|cell| limits::push(&mut exact, fixed_point(cell)))?;
        if keys.iter().zip(&exact).any(|(key, exact)| key.is_finite() && exact.is_none()) {
            return Ok(keys);
        }
        Ok(kept_apart(keys, &exact, 10i128.pow(DECIMALS as u32)))
    }

    fn written(&self) -> Result<Vec<Option<Written>>> {
        let (mut written, mut has_date) = (Vec::new(), None);
        self.for_each_cell(|cell| {
            let date = Written::parse(cell).filter(|_| !cell.iter().all(u8::is_ascii_digit));
            if let Some(date) = date {
                let is_alike = *has_date.get_or_insert(date.has_date()) == date.has_date();
                ensure!(is_alike, Invalid, "{} cannot be compared: only some times have a date", quote(cell));
            } else {
                let hint = if Kind::of(cell) == Kind::Text { "is neither a number nor" } else { "is not" };
                ensure!(
                    Cell::parse(cell) == Cell::Missing,
                    Invalid,
                    "{} {hint} a date such as 2024-01-31",
                    quote(cell)
                );
            }
            limits::push(&mut written, date)
        })?;
        Ok(written)
    }

    /// Days since 1970, under the only convention that fits all cells.
    fn dates(&self, written: &[Option<Written>]) -> Result<Vec<f64>> {
        let stated = self.0[0].0.0.date_order;
        let under = |order, first_year| -> std::result::Result<Vec<Option<i128>>, usize> {
            let convention = Convention { order, is_stated: stated.is_some(), first_year };
            let moment = |(row, date): (usize, &Option<Written>)| {
                date.map(|date| date.since_1970(convention).ok_or(row)).transpose()
            };
            written.iter().enumerate().map(moment).collect()
        };
        let is_open = written.iter().flatten().any(Written::is_open);
        let orders =
            stated.map_or_else(|| Order::ALL[..if is_open { 3 } else { 1 }].to_vec(), |order| vec![order]);
        let (mut found, mut furthest): (Option<(Order, Vec<_>)>, _) = (None, 0);
        for order in orders {
            match (under(order, FIRST_YEARS[0]), &found) {
                (Err(row), _) => furthest = furthest.max(row),
                (Ok(moments), None) => found = Some((order, moments)),
                (Ok(moments), Some((_, earlier))) => {
                    if let Some(row) = moments.iter().zip(earlier).position(|(a, b)| a != b) {
                        let remedy =
                            "pass --date-order dmy, mdy or ymd, or write the year first (2024-01-31)";
                        let error =
                            error!(Ambiguous, "the dates may have the day or the month first; {remedy}");
                        return Err(self.blame(row, error));
                    }
                }
            }
        }
        let no_day =
            || error!(Invalid, "this is no day of the calendar, if it is written like the other dates");
        let (order, moments) = found.ok_or_else(|| self.blame(furthest, no_day()))?;
        if let Some(Ok(later)) = is_open.then(|| under(order, FIRST_YEARS[1])) {
            // Moving all dates by a century changes nothing; moving some does.
            let mut moved = (0..moments.len())
                .filter(|&row| moments[row].is_some())
                .map(|row| (row, moments[row] != later[row]));
            let first = moved.next();
            if let Some((row, _)) = moved.find(|other| first.is_some_and(|first| first.1 != other.1)) {
                let cause = "the years have two digits and may lie in either century; write them with four";
                return Err(self.blame(row, error!(Ambiguous, "{cause}")));
            }
        }
        let days =
            moments.iter().map(|moment| moment.map_or(f64::NAN, |moment| ratio(moment, DAY))).collect();
        Ok(kept_apart(days, &moments, DAY))
    }
}

/// A plain decimal number, in units of its last possible decimal.
fn fixed_point(cell: &[u8]) -> Option<i128> {
    let text = str::from_utf8(cell).ok()?;
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    // With three decimals the point may group thousands.
    let is_plain = fraction.len() <= DECIMALS && (fraction.len() != 3 || whole.len() > 4);
    (is_plain && text.contains(|c: char| c.is_ascii_digit()))
        .then(|| format!("{whole}{fraction:0<DECIMALS$}").parse().ok())?
}

fn ratio(count: i128, unit: i128) -> f64 {
    count.div_euclid(unit) as f64 + count.rem_euclid(unit) as f64 / unit as f64
}

/// `keys`, unless two of them are equal whose `exact` values are not.
///
/// Then they are counted from the least instead, and what still coincides is moved apart by the last bit.
fn kept_apart(mut keys: Vec<f64>, exact: &[Option<i128>], unit: i128) -> Vec<f64> {
    let mut sorted: Vec<(i128, usize)> =
        exact.iter().zip(0..).filter_map(|(exact, row)| Some(((*exact)?, row))).collect();
    sorted.sort_unstable();
    if sorted.windows(2).all(|pair| pair[0].0 == pair[1].0 || keys[pair[0].1] < keys[pair[1].1]) {
        return keys;
    }
    let mut previous = f64::NEG_INFINITY;
    for tie in sorted.chunk_by(|a, b| a.0 == b.0) {
        previous = ratio(tie[0].0.saturating_sub(sorted[0].0), unit).max(previous.next_up());
        tie.iter().for_each(|&(_, row)| keys[row] = previous);
    }
    keys
}
