//! Settings for text files that do not speak for themselves.

use crate::Result;
use crate::error::ensure;

/// What to assume about a text file. By default everything is told from the content.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("y.txt");
/// std::fs::write(&path, "1,5\n2,25\n")?;
/// let mut options = sfmtv_io::ReadOptions::default();
/// options.decimal = Some(',');
/// assert_eq!(sfmtv_io::read_array(&path, &options)?.values, [1.5, 2.25]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The encoding of files without a byte-order mark, such as `cp1251` or `shift_jis`.
    pub encoding: Option<String>,
    /// The character between cells. A space stands for any run of spaces and tabs.
    pub delimiter: Option<char>,
    /// The decimal mark: `.` or `,`.
    pub decimal: Option<char>,
    /// Whether the first row holds names.
    pub header: Option<bool>,
    /// How many lines at the top of a table to pass over. Default 0.
    pub skip: usize,
    /// The number of an edge list's first node: 0 (the default) or 1.
    pub index_base: Option<usize>,
    /// Whether a graph's edges come back one for each entry of the file, in its order and direction. Loops then
    /// have the weight 0, and repeated arcs may differ in weight. Default: sorted, without loops or repeats.
    pub edges_as_listed: bool,
}

impl ReadOptions {
    pub(crate) fn validate(&self) -> Result<()> {
        let separates = |c: char| c == '\t' || c == ' ' || (c.is_ascii_punctuation() && !"\".+-".contains(c));
        ensure!(
            self.delimiter.is_none_or(separates),
            Invalid,
            "--delimiter must be a tab, a space, or a punctuation mark that is no part of a number"
        );
        ensure!(matches!(self.decimal, None | Some('.' | ',')), Invalid, "--decimal must be '.' or ','");
        ensure!(matches!(self.index_base, None | Some(0 | 1)), Invalid, "--index-base must be 0 or 1");
        Ok(())
    }
}
