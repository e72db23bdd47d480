/// Why a problem was refused. Running out of time is a [`Status`](crate::Status), not an error.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two inputs disagree in length.
    #[error("{what}: expected {expected} values, found {found}")]
    Length {
        /// The input's name.
        what: &'static str,
        /// The length that the rest of the problem calls for.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A value is NaN or infinite where a number is needed.
    #[error("{what}: the value at index {index} is {value}, but must be finite")]
    NotFinite {
        /// The input's name.
        what: &'static str,
        /// The position in the input.
        index: usize,
        /// The value found.
        value: f64,
    },
    /// A weight or capacity is below zero.
    #[error("{what}: the value at index {index} is negative ({value})")]
    Negative {
        /// The input's name.
        what: &'static str,
        /// The position in the input.
        index: usize,
        /// The value found.
        value: f64,
    },
    /// An edge, region or order names an element that does not exist.
    #[error("{what}: entry {index} names element {element}, but there are only {len}")]
    OutOfRange {
        /// The input's name.
        what: &'static str,
        /// The position in the input.
        index: usize,
        /// The element named.
        element: usize,
        /// The number of elements.
        len: usize,
    },
    /// The problem is past a size limit.
    #[error("{what}: {size} is more than the limit of {limit}")]
    TooLarge {
        /// What is counted.
        what: &'static str,
        /// The count asked for.
        size: usize,
        /// The largest count supported.
        limit: usize,
    },
    /// A setting or input has no meaning.
    #[error("{what}: {reason}")]
    Invalid {
        /// The input's name.
        what: &'static str,
        /// What is wrong with it.
        reason: String,
    },
    /// A solver met values that no submodular function has.
    #[error("the function is not submodular: {evidence}")]
    NotSubmodular {
        /// The sets and values that show it.
        evidence: String,
    },
    /// An oracle could not answer.
    #[error("the oracle failed: {reason}")]
    Oracle {
        /// The oracle's own account.
        reason: String,
    },
}

impl Error {
    /// Shorthand for [`Error::Invalid`].
    pub fn invalid(what: &'static str, reason: impl Into<String>) -> Self {
        Self::Invalid { what, reason: reason.into() }
    }
}
