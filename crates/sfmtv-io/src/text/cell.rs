//! What one cell of a table says, taken alone: nothing, a truth value, a number as people spell it, or text.

use super::date::Written;
use super::number::digits;

const MISSING: [&str; 21] = [
    "", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "none", "nil", "missing", "#n/a", "#na", "<na>",
    "\\n", "-", "--", "–", "—", ".", "?",
];
/// True and false as programs, forms, and Excel in a few languages write them.
const TRUTHS: [[&str; 2]; 5] =
    [["false", "true"], ["no", "yes"], ["falsch", "wahr"], ["faux", "vrai"], ["falso", "verdadero"]];
const CURRENCIES: [&str; 28] = [
    "$", "€", "£", "¥", "￥", "₹", "₩", "₽", "₺", "₪", "₫", "₴", "฿", "US$", "R$", "A$", "C$", "HK$", "zł",
    "Kč", "kr", "USD", "EUR", "GBP", "CHF", "JPY", "CNY", "INR",
];
const PERCENT: &str = "%";

/// A decimal mark.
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

/// The broad sort of a cell, or of most cells of a column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Missing,
    Number,
    Percent,
    Truth,
    Date,
    Text,
}

impl Kind {
    pub fn of(cell: &[u8]) -> Self {
        match Cell::parse(cell) {
            Cell::Missing => Self::Missing,
            Cell::Truth(_) => Self::Truth,
            Cell::Number(_, Some(PERCENT)) => Self::Percent,
            Cell::Number(..) => Self::Number,
            Cell::Text if Written::parse(cell).is_some_and(|date| date.exists()) => Self::Date,
            Cell::Text => Self::Text,
        }
    }

    /// Whether it can be fitted.
    pub fn is_value(self) -> bool {
        matches!(self, Self::Number | Self::Percent | Self::Truth)
    }

    /// Whether a cell of this kind is at home in a column of the other.
    pub fn suits(self, column: Self) -> bool {
        self == column || self == Self::Missing || !column.is_value() || self == Self::Number
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell {
    Missing,
    Truth(bool),
    /// With its percent sign or currency, if it has one.
    Number(Number, Option<&'static str>),
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    /// The same with either decimal mark.
    Plain(f64),
    /// A number only with this decimal mark.
    Marked(f64, Mark),
    /// Such as `1,234` or `1.234`: its mark may be decimal, or may group thousands.
    Either { decimal: f64, grouped: f64, mark: Mark },
}

impl Cell {
    pub fn parse(cell: &[u8]) -> Self {
        if let Some(whole) = digits(cell) {
            return Self::Number(Number::Plain(whole as f64), None);
        }
        let Ok(text) = str::from_utf8(cell) else {
            // Western code pages have single bytes for the no-break space, the euro and the pound.
            return Self::parse_unusual(&super::show(cell));
        };
        let number = match text.parse::<f64>() {
            Ok(value) if value.is_nan() => return Self::Missing,
            // A name such as `1E400` is no number, let alone an infinite one.
            Ok(value) if value.is_infinite() && cell.iter().any(u8::is_ascii_digit) => return Self::Text,
            Ok(value) if !cell.contains(&b'.') => Number::Plain(value),
            Ok(value) => match ungroup(text, '.') {
                Some(grouped) => Number::Either { decimal: value, grouped, mark: Mark::Point },
                None => Number::Marked(value, Mark::Point),
            },
            Err(_) => return Self::parse_unusual(text),
        };
        Self::Number(number, None)
    }

    fn parse_unusual(text: &str) -> Self {
        let text = text.trim();
        let is = |spelling: &&str| spelling.eq_ignore_ascii_case(text);
        if MISSING.iter().any(is) {
            return Self::Missing;
        }
        if let Some(truth) = TRUTHS.iter().find_map(|pair| pair.iter().position(is)) {
            return Self::Truth(truth == 1);
        }
        let text: String = text.chars().map(plain_character).collect();
        let Some(Dress { bare, unit, is_negative }) = Dress::take_off(&text) else { return Self::Text };
        // Accountants write zero as `$ -`.
        if bare.is_empty() && unit.is_some_and(|unit| unit != PERCENT) && text.contains('-') {
            return Self::Number(Number::Plain(0.0), unit);
        }
        Number::parse(bare, if is_negative { -1.0 } else { 1.0 })
            .map_or(Self::Text, |number| Self::Number(number, unit))
    }
}

/// The typographic minus, full-width digits, and every way to group thousands that cannot be a decimal mark.
fn plain_character(c: char) -> char {
    match c {
        '−' => '-',
        '\u{A0}' | '\u{202F}' | '\u{2009}' | '\'' | '’' => ' ',
        '！'..='～' => char::from_u32(c as u32 - 0xFEE0).unwrap_or(c),
        other => other,
    }
}

/// A number, and what a spreadsheet's format has put around it.
struct Dress<'a> {
    bare: &'a str,
    unit: Option<&'static str>,
    is_negative: bool,
}

impl<'a> Dress<'a> {
    /// Takes off one sign and one unit, in either order: `-$5`, `$-5`, `($5)`, `$(5)`, `5-`, `5 %`.
    fn take_off(text: &'a str) -> Option<Self> {
        let mut dress = Self { bare: text.trim(), unit: None, is_negative: false };
        let mut signs = 0;
        loop {
            let bare = dress.bare;
            let around = |unit: &str| bare.strip_prefix(unit).or(bare.strip_suffix(unit));
            let bracketed = bare.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
            let mut units = CURRENCIES.into_iter().chain([PERCENT]).filter(|_| dress.unit.is_none());
            let rest = if let Some(rest) = bracketed.or(around("-")) {
                (dress.is_negative, signs) = (true, signs + 1);
                rest
            } else if let Some(rest) = bare.strip_prefix('+') {
                signs += 1;
                rest
            } else if let Some((unit, rest)) = units.find_map(|unit| Some((unit, around(unit)?))) {
                dress.unit = Some(unit);
                rest
            } else {
                return (signs <= 1).then_some(dress);
            };
            dress.bare = rest.trim();
        }
    }
}

impl Number {
    /// Reads digits without a sign under each decimal mark.
    fn parse(text: &str, sign: f64) -> Option<Self> {
        if !text.starts_with(|c: char| c.is_ascii_digit() || c == '.' || c == ',') || text.ends_with(',') {
            return None;
        }
        // Fortran writes its exponent with a D.
        let text = text.replace(['D', 'd'], "e");
        let read = |decimal: char, other: char| {
            let (whole, fraction) = text.split_once(decimal).unwrap_or((&text, ""));
            let plain = match [other, ' '].into_iter().find(|&group| whole.contains(group)) {
                Some(group) => ungroup(whole, group).map(|_| whole.replace(group, ""))?,
                None => whole.to_owned(),
            };
            let value: f64 =
                (if whole == text { plain } else { format!("{plain}.{fraction}") }).parse().ok()?;
            value.is_finite().then_some(sign * value)
        };
        Some(match (read('.', ','), read(',', '.')) {
            (Some(point), Some(comma)) if point == comma => Self::Plain(point),
            (Some(decimal), Some(grouped)) if text.contains('.') => {
                Self::Either { decimal, grouped, mark: Mark::Point }
            }
            (Some(grouped), Some(decimal)) => Self::Either { decimal, grouped, mark: Mark::Comma },
            (Some(point), None) => Self::Marked(point, Mark::Point),
            (None, Some(comma)) => Self::Marked(comma, Mark::Comma),
            (None, None) => return None,
        })
    }

    /// The value, if a mark that may be decimal is.
    pub fn likely(self) -> f64 {
        match self {
            Self::Plain(value) | Self::Marked(value, _) | Self::Either { decimal: value, .. } => value,
        }
    }
}

/// Whether a unit changes the scale of its number, so that bare numbers cannot stand beside it.
pub(crate) fn is_percent(unit: &str) -> bool {
    unit == PERCENT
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
