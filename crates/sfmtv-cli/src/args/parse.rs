//! The values of flags. The parser puts the flag's name and the text before each message.

use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use sfmtv::{Inner, Method, Side};

type Parsed<T> = Result<T, String>;

/// The value of `--channel-axis`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ChannelAxis {
    /// Every axis is part of the grid, whatever the file says.
    None,
    /// Counted from the first axis or, when negative, from the last.
    Index(isize),
}

fn number(text: &str) -> Parsed<f64> {
    text.trim().parse().ok().filter(|x: &f64| !x.is_nan()).ok_or_else(|| format!("`{text}` is not a number"))
}

fn zero_to_infinity(text: &str) -> Parsed<f64> {
    let value = number(text)?;
    if value < 0.0 { Err("must not be negative".into()) } else { Ok(value.abs()) }
}

pub fn non_negative(text: &str) -> Parsed<f64> {
    let value = zero_to_infinity(text)?;
    if value.is_finite() { Ok(value) } else { Err("must be finite".into()) }
}

pub fn seconds(text: &str) -> Parsed<Duration> {
    // A century is as good as no limit, and can be added to the clock's time.
    Ok(Duration::from_secs_f64(zero_to_infinity(text)?.min(100.0 * 365.0 * 86_400.0)))
}

pub fn bounds(text: &str) -> Parsed<(f64, f64)> {
    let Some((low, high)) = text.split_once(',') else {
        return Err("expected two numbers, as in 0,255".into());
    };
    let bound = |text: &str, open| if text.trim().is_empty() { Ok(open) } else { number(text) };
    let (low, high) = (bound(low, f64::NEG_INFINITY)?, bound(high, f64::INFINITY)?);
    if low > high {
        Err("the lower bound is above the upper one".into())
    } else if low == f64::INFINITY || high == f64::NEG_INFINITY {
        Err("no finite value lies between these bounds".into())
    } else {
        Ok((low, high))
    }
}

pub fn rectangle(text: &str) -> Parsed<[usize; 4]> {
    let numbers: Option<Vec<usize>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    numbers
        .and_then(|numbers| numbers.try_into().ok())
        .ok_or_else(|| "expected four whole numbers that are not negative: left, top, width, height".into())
}

pub fn channel_axis(text: &str) -> Parsed<ChannelAxis> {
    match text {
        "none" => Ok(ChannelAxis::None),
        _ => text.parse().map(ChannelAxis::Index).map_err(|_| "expected an axis's number or `none`".into()),
    }
}

pub fn index_base(text: &str) -> Parsed<usize> {
    text.parse().ok().filter(|&base| base <= 1).ok_or_else(|| "expected 0 or 1".into())
}

pub fn delimiter(text: &str) -> Parsed<char> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "expected one character, `tab` or `space`".into()),
    }
}

pub fn decimal_mark(text: &str) -> Parsed<char> {
    text.parse().ok().filter(|mark| matches!(mark, '.' | ',')).ok_or_else(|| "expected `.` or `,`".into())
}

pub fn method() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name()))
        .try_map(|name| name.parse::<Method>())
}

pub fn inner() -> impl TypedValueParser<Value = Inner> {
    PossibleValuesParser::new(Inner::ALL.iter().map(|inner| inner.name()))
        .try_map(|name| name.parse::<Inner>())
}

pub fn side() -> impl TypedValueParser<Value = Side> {
    PossibleValuesParser::new(["smallest", "largest"])
        .map(|name| if name == "largest" { Side::Largest } else { Side::Smallest })
}

/// The name of a loss.
pub fn loss(text: &str) -> Result<String, String> {
    sfmtv::loss::named(text).map(|_| text.to_owned()).map_err(|error| error.to_string())
}
