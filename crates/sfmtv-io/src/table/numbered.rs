//! Tells names that are numbers, such as years or pandas' `0,1,2`, from a first row of data.
//!
//! Two things speak for names: that the numbers are of the sort that people use as names, and that they are unlike
//! the cells below them. Where only some of that holds, the user is asked.

use super::records::Delimiter;
use super::sample::{self, Purpose, Row, Sample};
use crate::text::cell::Kind;
use crate::text::{Text, number};

const YEARS: std::ops::RangeInclusive<f64> = 1800.0..=2200.0;
/// A number is unlike others if it is this many times their range away from them.
const FAR: f64 = 3.0;

pub(super) enum Verdict {
    Names,
    Doubt,
    Data,
}

/// Whether these could be names: they count from 0, or are years in order.
pub(super) fn are_like_names(numbers: &[f64]) -> bool {
    !numbers.is_empty() && (counts_from_zero(numbers) || are_years(numbers))
}

pub(super) fn is_year(number: f64) -> bool {
    number.fract() == 0.0 && YEARS.contains(&number)
}

fn counts_from_zero(numbers: &[f64]) -> bool {
    numbers.iter().enumerate().all(|(index, &number)| number == index as f64)
}

fn are_years(numbers: &[f64]) -> bool {
    numbers.iter().all(|&number| is_year(number))
        && (numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b))
}

/// Judges the row `top`, above which there is no header.
pub(super) fn judge(text: &Text, sample: &Sample, top: usize, purpose: Purpose) -> Verdict {
    let (row, below) = (&sample.rows[top], &sample.rows[top + 1..]);
    let columns: Vec<usize> =
        (0..row.kinds.len()).filter(|&column| row.kind(column) == Kind::Number).collect();
    let whole = |&column: &usize| bare_integer(row.record.cell(column));
    let Some(numbers) = columns.iter().map(whole).collect::<Option<Vec<f64>>>() else { return Verdict::Data };
    if numbers.is_empty() || below.is_empty() || !row.record.fits(sample.width()) {
        return Verdict::Data;
    }
    let with_values = || columns.iter().zip(&numbers);
    let spelled_apart =
        columns.iter().filter(|&&column| is_spelled_apart(&text.bytes, row, below, column)).count();
    let far = with_values().filter(|&(&column, &number)| is_far(number, below, column)).count();
    let is_like_names = are_like_names(&numbers);
    // pandas leaves the index without a name; anyone may give a column of numbers or dates a word for one.
    let lacks_index_name =
        row.record.cell(0).is_empty() && below.iter().all(|row| !row.record.cell(0).is_empty());
    let has_word = (0..sample.width()).any(|column| {
        let mut kinds = below.iter().map(|row| row.kind(column));
        row.kind(column) == Kind::Text
            && kinds.any(|kind| kind == Kind::Date || kind.is_value())
            && below.iter().take(3).all(|row| row.kind(column) != Kind::Text)
    });
    let is_unlike = spelled_apart + far > 0;

    if let Purpose::Edges(_) = purpose {
        // Node numbers count from 0 as well, so only pandas' delimiters and a second sign raise a doubt.
        let is_pandas =
            counts_from_zero(&numbers) && matches!(sample.delimiter, Delimiter::Byte(b',' | b'\t'));
        return match (is_pandas, lacks_index_name) {
            (true, true) => Verdict::Names,
            (true, false) if spelled_apart > 0 && below.len() > 1 => Verdict::Doubt,
            _ => Verdict::Data,
        };
    }
    if !is_like_names {
        let is_wholly_unlike = numbers.len() > 1 && spelled_apart.min(far) == numbers.len();
        return if is_wholly_unlike || has_word { Verdict::Doubt } else { Verdict::Data };
    }
    if counts_from_zero(&numbers) {
        let goes_on_counting = counts_from_zero(&sample::numbers(&sample.rows[top..], columns[0]));
        let is_whole_row = numbers.len() > 1 && numbers.len() == sample.width();
        let is_pandas = is_whole_row && sample.delimiter != Delimiter::Spaces && !goes_on_counting;
        return match lacks_index_name || has_word {
            true => Verdict::Names,
            // A sheet does not show how its numbers were spelled, and seldom lacks a header.
            false
                if is_pandas
                    || spelled_apart > 0
                    || text.sheet.is_some()
                    || (far > 0 && !goes_on_counting) =>
            {
                Verdict::Doubt
            }
            false => Verdict::Data,
        };
    }
    let has_years_below = with_values().any(|(&column, _)| {
        let others = sample::numbers(below, column);
        !others.is_empty() && others.iter().all(|&other| is_year(other))
    });
    let is_consecutive = numbers.len() > 1 && numbers.windows(2).all(|pair| (pair[0] - pair[1]).abs() == 1.0);
    match (has_years_below, numbers.len()) {
        (true, _) if !has_word && spelled_apart == 0 => Verdict::Data,
        _ if lacks_index_name || (is_consecutive && row.kind(0) == Kind::Text) => Verdict::Names,
        (_, 2..) if is_unlike => Verdict::Names,
        _ if has_word && sample.columns[0] == Kind::Date => Verdict::Names,
        _ if is_unlike || has_word || is_consecutive => Verdict::Doubt,
        _ => Verdict::Data,
    }
}

fn bare_integer(cell: &[u8]) -> Option<f64> {
    number::whole(cell).filter(|_| cell.iter().all(u8::is_ascii_digit)).map(|number| number as f64)
}

/// Whether a whole number stands above numbers that all have decimals, or is the only one in quotes.
fn is_spelled_apart(bytes: &[u8], row: &Row, below: &[Row], column: usize) -> bool {
    let is_quoted = |row: &Row| {
        let quoted = [b"\"", row.record.cell(column), b"\""].concat();
        memchr::memmem::find(&bytes[row.record.span.clone()], &quoted).is_some()
    };
    let is_whole = |row: &Row| row.record.cell(column).iter().all(|c| c.is_ascii_digit() || *c == b'-');
    let others: Vec<&Row> = below.iter().filter(|row| row.kind(column).is_value()).collect();
    let is_only_quoted = is_quoted(row) && !others.iter().any(|row| is_quoted(row));
    !others.is_empty() && (is_only_quoted || !others.iter().any(|row| is_whole(row)))
}

fn is_far(number: f64, below: &[Row], column: usize) -> bool {
    let others = sample::numbers(below, column);
    let (low, high) = others.iter().fold((f64::MAX, f64::MIN), |(low, high), &v| (low.min(v), high.max(v)));
    // Many a series starts at 0, so that takes more evidence than a year.
    let has_evidence = if is_year(number) { !others.is_empty() } else { others.len() > 2 && high > low };
    has_evidence && (low - number).max(number - high) > FAR * (high - low).max(1.0)
}
