//! Numbers with either decimal mark, and the spellings of "missing".

use std::fmt::Write;

use super::{Text, quote};
use crate::error::error;
use crate::{Result, limits};

const MISSING: [&str; 20] = [
    "", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "missing", "#n/a", "#na", "<na>", "\\n",
    "-", "--", "–", "—", ".", "?",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mark {
    Point,
    Comma,
}

impl Mark {
    pub fn of(character: char) -> Self {
        if character == ',' { Self::Comma } else { Self::Point }
    }
}

/// What a cell says, taken alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell {
    Missing,
    /// The same with either decimal mark.
    Plain(f64),
    /// A number only with this decimal mark.
    Marked(f64, Mark),
    /// Such as `1,234` or `1.234`: its mark may be decimal, or may group thousands.
    Either {
        decimal: f64,
        grouped: f64,
        mark: Mark,
    },
    Text,
}

impl Cell {
    pub fn parse(cell: &[u8]) -> Self {
        if let Some(whole) = digits(cell) {
            return Self::Plain(whole as f64);
        }
        let Ok(text) = str::from_utf8(cell) else {
            // Western code pages group thousands with the single byte of a no-break space.
            return Self::parse_unusual(&super::show(cell));
        };
        match text.parse::<f64>() {
            Ok(value) if value.is_nan() => Self::Missing,
            Ok(value) if !cell.contains(&b'.') => Self::Plain(value),
            Ok(value) => match ungroup(text, '.') {
                Some(grouped) => Self::Either { decimal: value, grouped, mark: Mark::Point },
                None => Self::Marked(value, Mark::Point),
            },
            Err(_) => Self::parse_unusual(text),
        }
    }

    pub fn is_number(self) -> bool {
        !matches!(self, Self::Missing | Self::Text)
    }

    fn parse_unusual(text: &str) -> Self {
        let text = text.trim();
        if MISSING.iter().any(|spelling| spelling.eq_ignore_ascii_case(text)) {
            return Self::Missing;
        }
        if !text.starts_with(|c: char| c.is_ascii_digit() || "+-−.,".contains(c)) || text.ends_with(',') {
            return Self::Text;
        }
        // The typographic minus, Fortran's exponent, and every way to group thousands that cannot be a decimal mark.
        let simplify = |c| match c {
            '−' => '-',
            'D' | 'd' => 'e',
            '\u{A0}' | '\u{202F}' | '\u{2009}' | '\'' | '’' => ' ',
            other => other,
        };
        let text: String = text.chars().map(simplify).collect();
        let read = |decimal: char, other: char| {
            let (whole, fraction) = text.split_once(decimal).unwrap_or((&text, ""));
            let plain = match [other, ' '].into_iter().find(|&group| whole.contains(group)) {
                Some(group) => ungroup(whole, group).map(|_| whole.replace(group, ""))?,
                None => whole.to_owned(),
            };
            (if whole == text { plain } else { format!("{plain}.{fraction}") }).parse::<f64>().ok()
        };
        match (read('.', ','), read(',', '.')) {
            (Some(point), Some(comma)) if point == comma => Self::Plain(point),
            (Some(decimal), Some(grouped)) if text.contains('.') => {
                Self::Either { decimal, grouped, mark: Mark::Point }
            }
            (Some(grouped), Some(decimal)) => Self::Either { decimal, grouped, mark: Mark::Comma },
            (Some(point), None) => Self::Marked(point, Mark::Point),
            (None, Some(comma)) => Self::Marked(comma, Mark::Comma),
            (None, None) => Self::Text,
        }
    }
}

/// The value of up to 19 digits, and nothing else.
fn digits(word: &[u8]) -> Option<u64> {
    if !(1..20).contains(&word.len()) {
        return None;
    }
    word.iter()
        .try_fold(0, |number, byte| byte.is_ascii_digit().then(|| number * 10 + u64::from(byte - b'0')))
}

/// The whole number in `text`, if `separator` divides it into thousands.
fn ungroup(text: &str, separator: char) -> Option<f64> {
    let unsigned = text.trim_start_matches(['+', '-']).as_bytes();
    if unsigned.len() < 5 || unsigned[unsigned.len() - 4] != separator as u8 || unsigned[0] == b'0' {
        return None;
    }
    let mut groups = unsigned.split(|&byte| byte == separator as u8);
    let first = digits(groups.next().filter(|first| first.len() <= 3)?)?;
    let append = |number: u64, group: &[u8]| {
        number.checked_mul(1000)?.checked_add(digits(group).filter(|_| group.len() == 3)?)
    };
    let magnitude = groups.try_fold(first, append)? as f64;
    Some(if text.starts_with('-') { -magnitude } else { magnitude })
}

/// A number in a format whose decimal mark is the point. `inf` is one; NaN and what overflows are not.
pub(crate) fn real(word: &[u8]) -> Option<f64> {
    if let Some(whole) = digits(word) {
        return Some(whole as f64);
    }
    let text = str::from_utf8(word).ok()?;
    let value: f64 = text.parse().or_else(|_| text.replace(['D', 'd'], "e").parse()).ok()?;
    (value.is_finite() || (value.is_infinite() && !word.iter().any(u8::is_ascii_digit))).then_some(value)
}

/// A count or an index, perhaps written as `12.0` or `1.2e1`.
pub(crate) fn whole(word: &[u8]) -> Option<u64> {
    digits(word).or_else(|| {
        real(word).filter(|value| *value >= 0.0 && value.fract() == 0.0).map(|value| value as u64)
    })
}

/// Appends the shortest text that reads back as `value`.
pub(crate) fn format(value: f64, text: &mut String) {
    let is_moderate = value == 0.0 || (1e-5..1e16).contains(&value.abs());
    // Writing to a string cannot fail. Adding zero turns −0 into 0.
    let _ = if is_moderate { write!(text, "{}", value + 0.0) } else { write!(text, "{value:e}") };
}

/// How to read a column whose cells all could go either way.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Decimal {
    /// The user said so.
    Fixed(Mark),
    /// The rest of the file suggests it.
    Likely(Mark),
    Unknown,
}

/// Collects a column's numbers, and settles their decimal mark at the end.
pub(crate) struct NumberColumn {
    decimal: Decimal,
    /// With every mark that may be decimal read as decimal.
    values: Vec<f64>,
    /// For the point and the comma: the first cell that must have it, and the first that may.
    certain: [Option<(usize, String)>; 2],
    possible: [Option<(usize, String)>; 2],
    /// The other reading of cells that have two.
    grouped: Vec<(usize, f64, Mark)>,
    /// Whether there are cells like `963`, and cells like `1.120`. No way to print decimals gives both.
    has_bare_integer: bool,
    has_padded_decimal: bool,
}

impl NumberColumn {
    pub fn new(decimal: Decimal) -> Self {
        Self {
            decimal,
            values: Vec::new(),
            certain: [None, None],
            possible: [None, None],
            grouped: Vec::new(),
            has_bare_integer: false,
            has_padded_decimal: false,
        }
    }

    /// Adds the cell at this offset in the text, and returns its likely value: NaN where it is missing.
    pub fn push(&mut self, cell: &[u8], offset: usize) -> Result<f64> {
        let value = match Cell::parse(cell) {
            Cell::Missing => f64::NAN,
            Cell::Plain(value) => {
                self.has_bare_integer |= value != 0.0;
                value
            }
            Cell::Marked(value, mark) => {
                self.certain[mark as usize].get_or_insert_with(|| (offset, quote(cell)));
                value
            }
            Cell::Either { decimal, grouped, mark } => {
                self.has_padded_decimal |= cell.ends_with(b"0");
                self.possible[mark as usize].get_or_insert_with(|| (offset, quote(cell)));
                if self.certain[mark as usize].is_none() {
                    limits::push(&mut self.grouped, (self.values.len(), grouped, mark))?;
                }
                decimal
            }
            Cell::Text => return Err(error!(Invalid, "{} is not a number", quote(cell))),
        };
        limits::push(&mut self.values, value)?;
        Ok(value)
    }

    pub fn finish(mut self, text: &Text) -> Result<Vec<f64>> {
        let mark = self.settle(text)?;
        for (index, grouped, _) in self.grouped.into_iter().filter(|&(_, _, own)| own != mark) {
            self.values[index] = grouped;
        }
        Ok(self.values)
    }

    fn settle(&self, text: &Text) -> Result<Mark> {
        let looks_grouped = self.has_bare_integer && self.has_padded_decimal;
        let mark = match (self.decimal, &self.certain, &self.possible) {
            (Decimal::Fixed(mark), ..) => mark,
            (_, [Some(point), Some(comma)], _) => {
                if point.0 < comma.0 {
                    Mark::Point
                } else {
                    Mark::Comma
                }
            }
            (_, [Some(_), None], _) => Mark::Point,
            (_, [None, Some(_)], _) => Mark::Comma,
            (Decimal::Likely(Mark::Point), _, [_, None]) | (_, _, [None, None]) => Mark::Point,
            (Decimal::Unknown, _, [_, None]) if !looks_grouped => Mark::Point,
            (Decimal::Likely(Mark::Comma), _, [None, Some(_)]) => Mark::Comma,
            (_, _, [_, Some((offset, cell))] | [Some((offset, cell)), _]) => {
                let cause =
                    "may have a decimal mark or a thousands separator; pass --decimal . or --decimal ,";
                return Err(text.locate(*offset, error!(Ambiguous, "{cell} {cause}")));
            }
        };
        let name = if mark == Mark::Point { "point" } else { "comma" };
        match &self.certain[1 - mark as usize] {
            Some((offset, cell)) => Err(text.locate(
                *offset,
                error!(Invalid, "{cell} is not a number where the decimal mark is a {name}"),
            )),
            None => Ok(mark),
        }
    }
}
