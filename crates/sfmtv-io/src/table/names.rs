//! Reads a column whose cells are names: of groups, or of a graph's nodes. They are compared as text.

use std::collections::HashMap;
use std::fmt;

use super::Table;
use crate::error::{ensure, error};
use crate::text::{canonical, quote};
use crate::{Result, limits};

/// Numbers distinct cells from 0 in order of appearance.
#[derive(Default)]
pub(super) struct Numbering(HashMap<Vec<u8>, usize>);

impl Numbering {
    fn number(&mut self, cell: &[u8]) -> usize {
        let (name, unused) = (canonical(cell), self.0.len());
        let known = self.0.get(&*name).copied();
        known.unwrap_or_else(|| *self.0.entry(name.into_owned()).or_insert(unused))
    }

    pub fn groups(&mut self, table: &Table, column: usize) -> Result<Vec<usize>> {
        let mut groups = Vec::new();
        table.for_each_row(|record| limits::push(&mut groups, self.number(record.cell(column))))?;
        Ok(groups)
    }
}

/// The row of each node's name.
pub(crate) struct NodeNames {
    rows: HashMap<Vec<u8>, usize>,
    /// Where the names come from, for messages.
    origin: String,
}

impl NodeNames {
    pub(super) fn new(table: &Table, column: usize) -> Result<Self> {
        let (mut rows, mut row, heading) = (HashMap::new(), 0, &table.names()[column]);
        table.for_each_row(|record| {
            let name = record.cell(column);
            ensure!(
                !name.is_empty() || record.filled_len() == 0,
                Invalid,
                "column '{heading}': the node has no name"
            );
            if !name.is_empty()
                && let Some(earlier) = rows.insert(canonical(name).into_owned(), row)
            {
                let line = table.line(earlier);
                return Err(error!(
                    Invalid,
                    "column '{heading}': the name {} is repeated from line {line}",
                    quote(name)
                ));
            }
            row += 1;
            Ok(())
        })?;
        Ok(Self { rows, origin: format!("column '{heading}' of {}", table.path().display()) })
    }

    pub fn find(&self, cell: &[u8]) -> Option<usize> {
        self.rows.get(&*canonical(cell)).copied()
    }

    pub fn row(&self, cell: &[u8]) -> Result<usize> {
        self.find(cell).ok_or_else(|| error!(Invalid, "there is no node {} in {}", quote(cell), self.origin))
    }
}

impl fmt::Debug for NodeNames {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} names from {}", self.rows.len(), self.origin)
    }
}
