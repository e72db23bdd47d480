//! Entry checks, so that every crate refuses the same input in the same words.
//!
//! ```
//! let error = sfm_core::validate::weights("weights", &[1.0, -2.0]).unwrap_err();
//! assert_eq!(error.to_string(), "weights: the value at index 1 is negative (-2)");
//! ```

use crate::{Error, MAX_ELEMENTS, Report};

/// Refuses a length other than `expected`.
pub fn length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}

/// Refuses a count that 32-bit indices cannot number.
pub fn size(what: &'static str, size: usize) -> Result<(), Error> {
    if size <= MAX_ELEMENTS { Ok(()) } else { Err(Error::TooLarge { what, size, limit: MAX_ELEMENTS }) }
}

/// Refuses NaN and infinities.
pub fn finite(what: &'static str, values: &[f64]) -> Result<(), Error> {
    all(what, values, f64::is_finite)
}

/// Refuses NaN, infinities and negative values.
pub fn weights(what: &'static str, values: &[f64]) -> Result<(), Error> {
    all(what, values, |value| (0.0..f64::INFINITY).contains(&value))
}

/// Refuses NaN and negative values. An infinite capacity is a hard constraint.
pub fn capacities(what: &'static str, values: &[f64]) -> Result<(), Error> {
    all(what, values, |value| value >= 0.0)
}

/// Refuses a λ that is negative, infinite or NaN.
pub fn lambda(lambda: f64) -> Result<(), Error> {
    factor("lambda", lambda)
}

/// Refuses a setting that is negative, infinite or NaN.
pub fn factor(what: &'static str, value: f64) -> Result<(), Error> {
    if value >= 0.0 && value.is_finite() {
        Ok(())
    } else {
        Err(Error::invalid(what, format!("must be finite and not negative, but is {value}")))
    }
}

/// Checks the edge or hyperedge at `index` of a list, by its `highest` element and its capacity.
#[inline]
pub fn edge(
    what: &'static str,
    index: usize,
    highest: Option<usize>,
    len: usize,
    capacity: f64,
) -> Result<(), Error> {
    match highest {
        Some(element) if element >= len => Err(Error::OutOfRange { what, index, element, len }),
        _ if capacity >= 0.0 => Ok(()),
        _ => Err(bad_number(what, index, capacity)),
    }
}

/// The error for a `value` that was refused: for its sign if it is finite, or else for not being so.
pub fn bad_number(what: &'static str, index: usize, value: f64) -> Error {
    if value.is_finite() {
        Error::Negative { what, index, value }
    } else {
        Error::NotFinite { what, index, value }
    }
}

/// Refuses an infinite `value` of F at the result for λ = 0. An oracle is asked about s/λ, so it cannot say
/// what its hard constraints alone would make of the data.
pub fn unconstrained(value: f64) -> Result<(), Error> {
    if value.is_infinite() {
        return Err(Error::invalid("lambda", "must be positive, since the data break a hard constraint"));
    }
    Ok(())
}

/// The error for an objective that no `f64` holds.
pub fn overflow() -> Error {
    Error::invalid("values", "the objective overflows double precision: scale the data down")
}

/// Refuses a result whose objective has overflowed.
pub fn report(report: Report) -> Result<Report, Error> {
    if report.objective.is_finite() { Ok(report) } else { Err(overflow()) }
}

fn all(what: &'static str, values: &[f64], good: impl Fn(f64) -> bool) -> Result<(), Error> {
    // Without an early exit inside a chunk the scan vectorizes.
    const CHUNK: usize = 1024;
    let faulty = values.chunks(CHUNK).position(|chunk| !chunk.iter().fold(true, |ok, &v| ok & good(v)));
    let index = faulty.and_then(|chunk| (chunk * CHUNK..values.len()).find(|&i| !good(values[i])));
    index.map_or(Ok(()), |index| Err(bad_number(what, index, values[index])))
}
