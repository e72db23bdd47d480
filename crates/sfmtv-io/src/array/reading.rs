//! The record of what was read, so that a wrong guess is seen at once.

use super::Array;

/// How a file was read.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The number of elements, or of a table's data rows.
    pub values: usize,
    /// How many of them are missing.
    pub missing: usize,
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The name of a table's column.
    pub column: Option<String>,
    /// For text and sheets: the lines, from 1, that are neither blank, the header nor data.
    pub skipped_lines: Option<Vec<usize>>,
    /// The name of a workbook's sheet or of an archive's array.
    pub part: Option<String>,
    /// Choices that the user may want to check, one sentence each.
    pub warnings: Vec<String>,
}

/// The parts of a [`Reading`] that only the reader knows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Notes {
    pub column: Option<String>,
    pub skipped_lines: Option<Vec<usize>>,
    pub part: Option<String>,
    pub warnings: Vec<String>,
}

impl Array {
    /// How the file was read.
    pub fn reading(&self) -> Reading {
        let Notes { column, skipped_lines, part, warnings } = Notes::clone(&self.layout.notes);
        let missing = self.values.iter().filter(|value| value.is_nan()).count();
        let shape = self.layout.shape.clone();
        Reading { values: self.values.len(), missing, shape, column, skipped_lines, part, warnings }
    }
}
