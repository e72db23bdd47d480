//! `--predict`: a monotone fit, applied to the x of another table.

use std::path::Path;

use anyhow::{Context, Result, bail};
use sfmtv::Predictor;
use sfmtv_io::{Input, ReadOptions, Table};

use crate::data::{Data, name_of};

/// The new table, with the x and the groups of both tables on one scale: the input's rows first.
pub struct Prediction {
    pub table: Table,
    x: Vec<f64>,
    groups: Vec<usize>,
}

impl Prediction {
    pub fn read(path: &Path, data: &Data, x: &str, by: Option<&str>, options: &ReadOptions) -> Result<Self> {
        let name = name_of(path);
        let Input::Table(table) = sfmtv_io::read(path, options)? else {
            bail!("{name}: --predict needs a table with the column '{x}'");
        };
        let known = data.table().context("--predict needs a table as the input")?;
        // Names carry over to the other table, though a flag may give the column's number.
        let (x_name, is_bare) = (known.name(Some(x))?, table.names() == ["column1"]);
        let x = known.keys_with(x, &table, if is_bare { "column1" } else { x_name })?;
        let groups = match by {
            Some(by) => known.groups_with(by, &table, known.name(Some(by))?)?,
            None => vec![0; x.len()],
        };
        let (old, new) = groups.split_at(known.rows());
        let last = old.iter().max().copied().unwrap_or(0);
        if let Some(row) = (0..new.len()).find(|&row| new[row] > last && !x[old.len() + row].is_nan()) {
            bail!("{name}, line {}: {} has no rows of this group", table.line(row), data.name);
        }
        Ok(Self { table, x, groups })
    }

    /// The fit at each new x. It is missing where that is, or where the group has no fit.
    pub fn values(&self, fit: &[f64]) -> Result<Vec<f64>> {
        let mut known = vec![(Vec::new(), Vec::new()); self.groups.iter().max().map_or(0, |last| last + 1)];
        for (row, &value) in fit.iter().enumerate() {
            known[self.groups[row]].0.push(self.x[row]);
            known[self.groups[row]].1.push(value);
        }
        let predictors =
            known.iter().map(|(x, fit)| Predictor::new(x, fit)).collect::<Result<Vec<_>, _>>()?;
        Ok((fit.len()..self.x.len()).map(|row| predictors[self.groups[row]].at(self.x[row])).collect())
    }
}
