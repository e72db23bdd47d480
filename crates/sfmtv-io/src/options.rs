//! Settings for files that do not speak for themselves.

use std::sync::Arc;

use crate::array::Origin;
use crate::error::{ensure, error};
use crate::table::names::NodeNames;
use crate::text::date::Order;
use crate::{Layout, Result};

/// What to assume about a file. By default everything is told from the content.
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
    /// The order of the numbers in a date such as `01/02/03`: `dmy`, `mdy` or `ymd`.
    pub date_order: Option<String>,
    /// A workbook's sheet or an archive's array, by name or by number from 1.
    pub part: Option<String>,
    /// The column or attribute of an edge list that holds the weights, or `none` for weights of 1.
    pub edge_weight: Option<String>,
    /// Whether the first row of an edge list holds names, if that is not as `header` says.
    pub edge_header: Option<bool>,
    pub(crate) main: Option<Layout>,
    pub(crate) node_names: Option<Arc<NodeNames>>,
}

impl ReadOptions {
    /// The options for a file that goes with a main input, such as its weights, labels or graph.
    ///
    /// `skip`, `header` and `part` describe the main input alone and are dropped. The delimiter and the decimal mark
    /// now only settle what the file leaves open. A NIfTI volume is turned to the main one's orientation.
    #[must_use]
    pub fn beside(&self, main: &Layout) -> Self {
        Self { skip: 0, header: None, part: None, main: Some(main.clone()), ..self.clone() }
    }

    /// Makes an edge list name its nodes by the cells of this column of the table that it is [`beside`](Self::beside).
    ///
    /// ```
    /// use sfmtv_io::{EdgeKind, Input, ReadOptions};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let (nodes, edges) = (folder.path().join("nodes.csv"), folder.path().join("edges.csv"));
    /// std::fs::write(&nodes, "town,rate\nAyr,1\nEly,5\nRye,2\n")?;
    /// std::fs::write(&edges, "from,to\nRye,Ayr\n")?;
    /// let Input::Table(table) = sfmtv_io::read(&nodes, &ReadOptions::default())? else { unreachable!() };
    /// let options = ReadOptions::default().beside(&table.layout()).with_node_names("town")?;
    /// assert_eq!(sfmtv_io::read_graph(&edges, 3, EdgeKind::Undirected, &options)?, [(0, 2, 1.0)]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_node_names(self, column: &str) -> Result<Self> {
        let Some(Origin::Table(rows)) = self.main.as_ref().map(|main| &main.origin) else {
            return Err(error!(Invalid, "only the rows of a table can have names"));
        };
        Ok(Self { node_names: Some(Arc::new(rows.table.node_names(column)?)), ..self })
    }

    pub(crate) fn main(&self) -> Option<&Layout> {
        self.main.as_ref()
    }

    /// Whether the delimiter and the decimal mark were given for this very file.
    pub(crate) fn is_binding(&self) -> bool {
        self.main.is_none()
    }

    /// Fails if nodes are to be found by their numbers in a table whose numbering is in doubt.
    pub(crate) fn check_node_numbers(&self) -> Result<()> {
        match self.main.as_ref().map(|main| &main.origin) {
            Some(Origin::Table(rows)) => rows.table.check_row_numbers(),
            _ => Ok(()),
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let separates = |c: char| c == '\t' || c == ' ' || (c.is_ascii_punctuation() && !"\".+-".contains(c));
        ensure!(
            self.delimiter.is_none_or(separates),
            Invalid,
            "--delimiter must be a tab, a space, or a punctuation mark that is no part of a number"
        );
        ensure!(matches!(self.decimal, None | Some('.' | ',')), Invalid, "--decimal must be '.' or ','");
        ensure!(matches!(self.index_base, None | Some(0 | 1)), Invalid, "--index-base must be 0 or 1");
        let is_order = self.date_order.as_deref().is_none_or(|name| Order::named(name).is_some());
        ensure!(is_order, Invalid, "--date-order must be dmy, mdy or ymd");
        Ok(())
    }
}
