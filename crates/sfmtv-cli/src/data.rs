//! The values u and what goes with them, checked while their files and places are still known.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use sfmtv_io::{Array, Input, Layout, ReadOptions, Table};

use crate::args::ColumnFlags;
use crate::reading::Read;
use crate::summary::Summary;

/// An array, or a table's column.
pub struct Data {
    /// The input's name in messages.
    pub name: String,
    pub values: Vec<f64>,
    pub layout: Layout,
    pub weights: Option<Vec<f64>>,
    /// A label per row, equal where the cells of `--by` are.
    pub groups: Option<Vec<usize>>,
    /// The column's name, for a table.
    pub column: Option<String>,
    table: Option<Table>,
    read: Read,
    /// How many elements of a channel lie side by side.
    run: usize,
}

/// Reads a command's input.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Input> {
    // Someone who is typing the input expects Ctrl-C to quit.
    if path != Path::new("-") {
        crate::watch::catch_ctrl_c();
    }
    crate::memory::blame(&name_of(path));
    Ok(tracing::info_span!("read").in_scope(|| sfmtv_io::read(path, options))?)
}

/// A file's name in messages.
pub fn name_of(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

/// Reads an array that goes with the main input.
pub fn read_array(path: &Path, options: &ReadOptions) -> Result<Array> {
    let array = sfmtv_io::read_array(path, options)?;
    account(path, &array);
    Ok(array)
}

/// How an array was read. Passes on the reader's warnings.
pub fn account(path: &Path, array: &Array) -> Read {
    let reading = array.reading();
    warn_about(path, &reading.warnings);
    Read::File(reading)
}

pub fn warn_about(path: &Path, warnings: &[String]) {
    warnings.iter().for_each(|warning| crate::warn(format_args!("{}: {warning}", name_of(path))));
}

impl Data {
    pub fn new(path: &Path, input: Input, columns: &ColumnFlags) -> Result<Self> {
        let data = Self::with_infinities(path, input, columns)?;
        if let Some(index) = data.values.iter().position(|value| value.is_infinite()) {
            let (place, value) = (data.place(index), data.values[index]);
            bail!("{}, {place}: the value is {value}, but must be finite", data.name);
        }
        Ok(data)
    }

    /// The values of a cut, which may be infinite.
    pub fn with_infinities(path: &Path, input: Input, columns: &ColumnFlags) -> Result<Self> {
        let name = name_of(path);
        let (array, table) = match input {
            Input::Array(array) => {
                if let Some(flag) = columns.given() {
                    bail!("{name}: {flag} is for tables, but this is an array or picture");
                }
                (array, None)
            }
            Input::Table(table) if columns.matrix || (columns.given().is_none() && table.is_matrix()) => {
                (table.to_array()?, None)
            }
            Input::Table(table) => (table.column(columns.column.as_deref())?, Some(table)),
            Input::Network(_) => bail!("{name}: this is a DIMACS network, which only `sfmtv cut` takes"),
            _ => bail!("{name}: this is neither an array nor a table"),
        };
        let read = account(path, &array);
        let mut data = Self::of_array(path, array, read, table);
        if let Some(table) = &data.table {
            data.column = Some(table.name(columns.column.as_deref())?.to_owned());
            data.groups = columns.by.as_deref().map(|by| table.groups(by)).transpose()?;
        }
        Ok(data)
    }

    pub fn of_array(path: &Path, array: Array, read: Read, table: Option<Table>) -> Self {
        let (name, Array { values, layout, .. }) = (name_of(path), array);
        Self { name, values, layout, weights: None, groups: None, column: None, table, read, run: 1 }
    }

    /// The options for the files that go with this input.
    pub fn beside(&self, options: &ReadOptions, columns: &ColumnFlags) -> Result<ReadOptions> {
        let options = options.beside(&self.layout);
        Ok(match &columns.id {
            Some(id) => options.with_node_names(id)?,
            None => options,
        })
    }

    /// Adds to each summary how the input was read.
    pub fn describe(&self, summaries: Vec<Summary>) -> Vec<Summary> {
        summaries.into_iter().map(|summary| summary.about(&self.read)).collect()
    }

    /// In a series only neighbouring rows are joined, so a group that comes back later starts afresh.
    pub fn warn_of_scattered_groups(&self) {
        let Some(groups) = &self.groups else { return };
        let present = (0..groups.len()).filter(|&row| !self.values[row].is_nan());
        let (mut is_seen, mut previous) = (vec![false; groups.len()], None);
        for row in present {
            if previous.replace(groups[row]) != Some(groups[row])
                && std::mem::replace(&mut is_seen[groups[row]], true)
            {
                let (name, place) = (&self.name, self.place(row));
                return crate::warn(format_args!(
                    "{name}, {place}: this group of --by has come before, but each run of rows is fitted by itself; \
                     sort the table by that column to fit whole groups"
                ));
            }
        }
    }

    pub fn shape(&self) -> &[usize] {
        self.layout.shape()
    }

    /// The axes along which there are neighbours.
    pub fn long_axes(&self, channel_axis: Option<usize>) -> Vec<usize> {
        (0..self.shape().len()).filter(|&axis| self.shape()[axis] > 1 && Some(axis) != channel_axis).collect()
    }

    pub fn is_table(&self) -> bool {
        self.table.is_some()
    }

    pub fn table(&self) -> Option<&Table> {
        self.table.as_ref()
    }

    /// The name and the cells of a table's column.
    pub fn cells(&self, column: &str) -> Result<(String, Vec<String>)> {
        let table =
            self.table().with_context(|| format!("{}: only a table has a column '{column}'", self.name))?;
        Ok((table.name(Some(column))?.to_owned(), table.cells(column)?))
    }

    /// An element's weight, which channels may share.
    pub fn weight(&self, element: usize) -> f64 {
        let Some(weights) = &self.weights else { return 1.0 };
        let (channels, run) = (self.values.len() / weights.len(), self.run);
        weights[element / (run * channels) * run + element % run]
    }

    /// The keys of `--x`.
    pub fn keys(&self, column: &str) -> Result<Vec<f64>> {
        match &self.table {
            Some(table) => Ok(table.keys(column)?),
            None => {
                bail!("{}: --x needs a table and its --column, but this is an array or picture", self.name)
            }
        }
    }

    /// Reads `--weights`: a table's column if one has that name, or else a file.
    pub fn read_weights(
        &mut self,
        source: &Path,
        channel_axis: Option<usize>,
        options: &ReadOptions,
    ) -> Result<()> {
        let column = source.to_string_lossy();
        let (mut weights, file) = match &self.table {
            Some(table) if table.has_column(&column) => (table.values(Some(&column))?, None),
            Some(table) if !source.exists() && column != "-" => {
                let weights = table.values(Some(&column));
                (weights.with_context(|| format!("--weights {column} is neither a file nor a column"))?, None)
            }
            _ => {
                let Array { mut values, layout, .. } = read_array(source, options)?;
                if layout.declares_no_data() {
                    values.iter_mut().filter(|weight| weight.is_nan()).for_each(|weight| *weight = 0.0);
                }
                check_shape(source, layout.shape(), self.shape(), channel_axis)?;
                (values, Some(layout))
            }
        };
        if weights.len() == self.values.len() {
            // A row that lacks its weight is left out, and a missing value needs none.
            let is_table = self.is_table();
            for (value, weight) in self.values.iter_mut().zip(&mut weights) {
                if weight.is_nan() && (is_table || value.is_nan()) {
                    (*value, *weight) = (f64::NAN, 0.0);
                }
            }
        }
        if let Some(index) = weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight)) {
            let place = match file {
                Some(layout) => format!("{}, {}", name_of(source), position(index, layout.shape())),
                None => format!("{}, {}, column {column}", self.name, self.place(index)),
            };
            bail!("{place}: the weight is {}, but must be finite and not negative", weights[index]);
        }
        self.weights = Some(weights);
        self.run = channel_axis.map_or(1, |axis| self.shape()[axis + 1..].iter().product());
        Ok(())
    }

    /// Where the input holds the value with this index.
    fn place(&self, index: usize) -> String {
        match &self.table {
            Some(table) => format!("line {}", table.line(index)),
            None => position(index, self.shape()),
        }
    }
}

/// A flat index as a subscript of an array.
pub fn position(mut index: usize, shape: &[usize]) -> String {
    let mut subscript = vec![0; shape.len()];
    for (entry, &length) in subscript.iter_mut().zip(shape).rev() {
        (*entry, index) = (index % length, index / length);
    }
    format!("index {subscript:?}")
}

/// `shape` less its channel axis.
pub fn without_axis(shape: &[usize], axis: Option<usize>) -> Vec<usize> {
    shape.iter().enumerate().filter(|&(k, _)| Some(k) != axis).map(|(_, &length)| length).collect()
}

/// Makes sure that a file has the `expected` shape, with or without the channel axis.
///
/// Axes of length 1 do not change the order of the values, so they are ignored.
pub fn check_shape(
    file: &Path,
    found: &[usize],
    expected: &[usize],
    channel_axis: Option<usize>,
) -> Result<()> {
    let long = |length: &&usize| **length != 1;
    let matches = |shape: &[usize]| found.iter().filter(long).eq(shape.iter().filter(long));
    let shared = without_axis(expected, channel_axis);
    ensure!(
        matches(expected) || matches(&shared),
        "{}: its shape is {found:?}, but must be {expected:?}{}",
        name_of(file),
        channel_axis.map_or(String::new(), |_| format!(" or {shared:?}"))
    );
    Ok(())
}
