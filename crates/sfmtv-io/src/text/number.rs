//! Numbers in the formats that programs write for programs, where the decimal mark is always the point.

use std::fmt::Write;

/// The value of up to 19 digits, and nothing else.
pub(super) fn digits(word: &[u8]) -> Option<u64> {
    if !(1..20).contains(&word.len()) {
        return None;
    }
    word.iter()
        .try_fold(0, |number, byte| byte.is_ascii_digit().then(|| number * 10 + u64::from(byte - b'0')))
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
