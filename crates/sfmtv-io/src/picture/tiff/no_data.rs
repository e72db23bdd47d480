//! GDAL's no-data value: a number that stands for "missing", and is given as text.

use crate::array::element::Element;
use crate::picture::Picture;

/// Nothing that is measured comes near such numbers, so they stand for "missing" even if the text rounds them.
const HUGE: f64 = 1e30;

/// Replaces the no-data value by NaN, and returns it as the file stores it.
pub(super) fn take(
    stated: f64,
    element: Element,
    values: &mut [f64],
    [channels, samples]: [usize; 2],
) -> f64 {
    let rounded = stored(stated, element);
    let is_near = |value: f64| {
        let limit = if element == Element::F64 { f64::MAX } else { f32::MAX.into() };
        element.kind() == 'f'
            && stated.abs() >= HUGE
            && (value / stated.clamp(-limit, limit) - 1.0).abs() < 0.01
    };
    // A file of doubles may have been made from one of singles.
    let as_single =
        if element == Element::F64 && stated.abs() >= 1.0 { f64::from(stated as f32) } else { rounded };
    let mut found = None;
    for value in values.chunks_mut(samples).flat_map(|pixel| &mut pixel[..channels]) {
        if *value == rounded || *value == as_single || is_near(*value) {
            found = found.or(Some(*value));
            *value = f64::NAN;
        }
    }
    found.unwrap_or(rounded)
}

/// What to write for a value: the no-data value for NaN, and its neighbour for a result that would equal it.
pub(super) fn put(value: f64, no_data: f64, picture: &Picture) -> f64 {
    if value.is_nan() {
        return no_data;
    }
    let (low, high) = match picture.element.kind() {
        'u' => (0.0, picture.opaque()),
        'i' => (-picture.opaque() - 1.0, picture.opaque()),
        _ => (f64::MIN, f64::MAX),
    };
    let (step, written) = match picture.element {
        Element::F16 => ((no_data.abs() / 1024.0).max(2f64.powi(-14)), stored(value, picture.element)),
        Element::F32 => (
            (no_data.abs() * f64::from(f32::EPSILON)).max(f32::MIN_POSITIVE.into()),
            stored(value, picture.element),
        ),
        Element::F64 | Element::Long => ((no_data.abs() * f64::EPSILON).max(f64::MIN_POSITIVE), value),
        _ => (1.0, value.round().clamp(low, high)),
    };
    match written == no_data {
        true if no_data <= low || (value >= no_data && no_data < high) => no_data + step,
        true => no_data - step,
        false => value,
    }
}

/// A number as floats of this type hold it.
fn stored(value: f64, element: Element) -> f64 {
    match element {
        Element::F16 => half::f16::from_f64(value).into(),
        Element::F32 => (value as f32).into(),
        _ => value,
    }
}
