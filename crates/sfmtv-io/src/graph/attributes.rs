//! The Python dictionary with which NetworkX ends each line of an edge list.

use crate::text::words;

/// The number under a key of `{'colour': 'red', 'weight': np.float64(2.5)}`, as text.
pub(super) fn find<'a>(dictionary: &'a [u8], key: &str) -> Option<&'a [u8]> {
    let inner = dictionary.strip_prefix(b"{")?.strip_suffix(b"}")?;
    let value = entries(inner).find_map(|entry| {
        let [quote @ (b'\'' | b'"'), rest @ ..] = entry.trim_ascii() else { return None };
        rest.strip_prefix(key.as_bytes())?.strip_prefix(&[*quote])?.trim_ascii_start().strip_prefix(b":")
    })?;
    // NumPy's scalars, and Python's decimals, are written as calls.
    let value = value.trim_ascii();
    let value = match (value.iter().position(|&byte| byte == b'('), value.strip_suffix(b")")) {
        (Some(open @ 1..), Some(call)) if words(call).count() == 1 => &call[open + 1..],
        _ => value,
    };
    Some(if let [b'\'' | b'"', text @ .., b'\'' | b'"'] = value { text } else { value })
}

/// Splits at the commas that are outside all quotes and brackets.
fn entries(inner: &[u8]) -> impl Iterator<Item = &[u8]> {
    let (mut depth, mut quote, mut is_escaped) = (0i64, None, false);
    inner.split(move |&byte| {
        match (quote, byte) {
            _ if is_escaped => is_escaped = false,
            (Some(_), b'\\') => is_escaped = true,
            (Some(open), _) => quote = quote.filter(|_| byte != open),
            (None, b'\'' | b'"') => quote = Some(byte),
            (None, b'(' | b'[' | b'{') => depth += 1,
            (None, b')' | b']' | b'}') => depth -= 1,
            (None, _) => return byte == b',' && depth == 0,
        }
        false
    })
}
