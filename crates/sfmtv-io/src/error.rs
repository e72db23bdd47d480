//! The error of every reader and writer.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// The result of reading or writing a file.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, in broad terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused.
    Io(io::ErrorKind),
    /// The file is damaged, cut off, or holds something without meaning.
    Invalid,
    /// The file or the result is sound, but this format is not read or cannot hold it.
    Unsupported,
    /// The file can be read in more than one way. The message names the option that decides.
    Ambiguous,
    /// The content has 2³² values, rows or nodes or more, or does not fit the available memory.
    TooLarge,
}

/// A failure to read or write. It displays as the file, the line and the cause.
///
/// ```
/// let error = sfmtv_io::read("absent.png", &Default::default()).unwrap_err();
/// assert_eq!(error.kind(), sfmtv_io::ErrorKind::Io(std::io::ErrorKind::NotFound));
/// assert!(error.to_string().starts_with("absent.png: "));
/// ```
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    path: Option<PathBuf>,
    line: Option<usize>,
    cause: String,
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The line of a text file where it went wrong, from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// Whether the reader of our output went away, as `head` does.
    pub fn is_broken_pipe(&self) -> bool {
        self.0.kind == ErrorKind::Io(io::ErrorKind::BrokenPipe)
    }

    pub(crate) fn new(kind: ErrorKind, cause: String) -> Self {
        Self(Box::new(Details { kind, path: None, line: None, cause }))
    }

    pub(crate) fn at_line(mut self, line: usize) -> Self {
        self.0.line = Some(line);
        self
    }

    /// Names the file, unless the error has one.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.path.get_or_insert_with(|| path.to_owned());
        self
    }

    /// Says what was being done when the error arose.
    pub(crate) fn during(mut self, context: impl fmt::Display) -> Self {
        self.0.cause = format!("{context}: {}", self.0.cause);
        self
    }
}

/// Runs `work` and names `path` in its error.
pub(crate) fn in_file<T>(path: &Path, work: impl FnOnce() -> Result<T>) -> Result<T> {
    work().map_err(|error| error.in_file(path))
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.0.path, self.0.line) {
            (Some(path), Some(line)) => write!(f, "{}, line {line}: ", path.display())?,
            (Some(path), None) => write!(f, "{}: ", path.display())?,
            (None, _) => {}
        }
        // Causes quote the file, which must not be able to steer a terminal.
        self.0.cause.chars().try_for_each(|c| match c.is_control() {
            true => write!(f, "{}", c.escape_default()),
            false => write!(f, "{c}"),
        })
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => error!(Invalid, "the file is cut off"),
            kind => Self::new(ErrorKind::Io(kind), error.to_string()),
        }
    }
}

/// An [`Error`] of the named kind with a formatted cause.
macro_rules! error {
    ($kind:ident, $($cause:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format!($($cause)+))
    };
}

/// Returns an [`error!`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($error:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::error!($($error)+));
        }
    };
}

pub(crate) use {ensure, error};
