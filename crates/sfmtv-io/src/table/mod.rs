//! Tables of text. The text is kept, so that a result can stand beside the cells as they were.

pub(crate) mod dialect;
mod header;
pub(crate) mod records;
mod write;

use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use write::{Flavour, write_back, write_bare};

use crate::array::Origin;
use crate::error::{ensure, error, in_file};
use crate::text::date::{self, Slashes};
use crate::text::number::{Cell, NumberColumn};
use crate::text::{self, Text, quote};
use crate::{Array, Error, Layout, ReadOptions, Result, limits};
use dialect::Dialect;
use records::{Record, Splitter};

/// Rows and columns of text. Cheap to clone.
///
/// A column is picked by its name, in any letter case, or by its number from 1.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("in.csv");
/// std::fs::write(&path, "Site,Day,Level\na,1970-01-02,5\nb,1970-01-03,NA\na,1970-01-04,7\n")?;
/// let sfmtv_io::Input::Table(table) = sfmtv_io::read(&path, &Default::default())? else { unreachable!() };
/// assert_eq!(table.name(None)?, "Level");
/// assert!(table.values(None)?[1].is_nan());
/// assert_eq!(table.keys("day")?, [1.0, 2.0, 3.0]);
/// assert_eq!(table.groups("site")?, [0, 1, 0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Table(Arc<Parsed>);

struct Parsed {
    path: PathBuf,
    text: Text,
    dialect: Dialect,
    names: Vec<String>,
    /// Where each data row starts in the text.
    rows: Vec<usize>,
}

impl Table {
    pub(crate) fn parse(text: Text, path: &Path, options: &ReadOptions) -> Result<Self> {
        ensure!(!text.bytes.trim_ascii().is_empty(), Invalid, "the file is empty");
        let dialect = Dialect::sniff(&text, options, 1)?;
        let (mut rows, mut ends_in_total) = (Vec::new(), false);
        dialect.for_each_row(&text, |record| {
            ends_in_total = is_total(record);
            if !ends_in_total {
                dialect.check_width(&text, record)?;
            }
            limits::push(&mut rows, record.span.start)
        })?;
        if ends_in_total {
            rows.pop();
        }
        ensure!(!rows.is_empty(), Invalid, "the table has no data rows");
        limits::element_count(&[rows.len()])?;
        let name = |(index, name): (usize, &Vec<u8>)| match name.is_empty() {
            true => format!("column{}", index + 1),
            false => text::show(name).into_owned(),
        };
        let names = dialect.head.names.iter().enumerate().map(name).collect();
        Ok(Self(Arc::new(Parsed { path: path.to_owned(), text, dialect, names, rows })))
    }

    /// The number of data rows. Titles, comments, empty rows and a last row of totals are not among them.
    pub fn rows(&self) -> usize {
        self.0.rows.len()
    }

    /// The columns' names. Those without one are called `column1`, `column2` and so on.
    pub fn names(&self) -> &[String] {
        &self.0.names
    }

    /// Whether `name` picks a column.
    pub fn has_column(&self, name: &str) -> bool {
        !self.matches(name).is_empty()
    }

    /// The name of the column that [`values`](Self::values) reads.
    pub fn name(&self, column: Option<&str>) -> Result<&str> {
        in_file(self.path(), || Ok(self.0.names[self.find(column)?].as_str()))
    }

    /// A column's numbers, with NaN where they are missing. `None` picks the only column of numbers.
    pub fn values(&self, column: Option<&str>) -> Result<Vec<f64>> {
        in_file(self.path(), || {
            let column = self.find(column)?;
            let values = self.numbers(column)?;
            let name = &self.0.names[column];
            if let Some(row) = values.iter().position(|value| value.is_infinite()) {
                return Err(error!(Invalid, "column '{name}' has an infinite value").at_line(self.line(row)));
            }
            ensure!(
                !values.iter().all(|value| value.is_nan()),
                Invalid,
                "every value of column '{name}' is missing"
            );
            Ok(values)
        })
    }

    /// A column to order the rows by: its numbers, or its dates as days since 1970. NaN is missing.
    pub fn keys(&self, name: &str) -> Result<Vec<f64>> {
        in_file(self.path(), || {
            let column = self.find(Some(name))?;
            if self.0.dialect.numeric[column] {
                return self.values(Some(name));
            }
            match [Slashes::DayFirst, Slashes::MonthFirst].map(|slashes| self.dates(column, slashes)) {
                [Ok(one), Ok(other)] => {
                    match one.iter().zip(&other).position(|(a, b)| a.total_cmp(b).is_ne()) {
                        None => Ok(one),
                        Some(row) => {
                            let cause =
                                "may have the day or the month first; write them year first (2024-01-31)";
                            Err(error!(Ambiguous, "the dates in column '{name}' {cause}")
                                .at_line(self.line(row)))
                        }
                    }
                }
                [Ok(keys), Err(_)] | [Err(_), Ok(keys)] => Ok(keys),
                // The numbers may start below the sampled rows. Otherwise, the reading that got further is the likelier.
                [Err(one), Err(other)] => {
                    self.values(Some(name)).map_err(|_| std::cmp::max_by_key(one, other, Error::line))
                }
            }
        })
    }

    /// A number for each row, the same where the column's text is the same, from 0 in order of appearance.
    pub fn groups(&self, name: &str) -> Result<Vec<usize>> {
        in_file(self.path(), || {
            let column = self.find(Some(name))?;
            let (mut groups, mut numbers) = (Vec::new(), HashMap::<Vec<u8>, usize>::new());
            self.for_each_row(|record| {
                let (cell, unused) = (record.cell(column), numbers.len());
                let known = numbers.get(cell).copied();
                limits::push(
                    &mut groups,
                    known.unwrap_or_else(|| *numbers.entry(cell.into()).or_insert(unused)),
                )
            })?;
            Ok(groups)
        })
    }

    /// The line of the file, from 1, on which a row starts. It counts the lines, so it is meant for messages.
    pub fn line(&self, row: usize) -> usize {
        self.0.text.line_at(self.0.rows.get(row).copied().unwrap_or(usize::MAX))
    }

    /// One value per row. Written as text, it gives this table with a new column `fit`.
    pub fn layout(&self) -> Layout {
        Layout { shape: vec![self.rows()], channel_axis: None, origin: Origin::Table(self.clone(), None) }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0.path
    }

    /// The columns of numbers as a vector or a matrix, without the row names that pandas and R put first.
    pub(crate) fn to_array(&self) -> Result<Array> {
        let Dialect { numeric, head, .. } = &self.0.dialect;
        let has_row_names = head.span.is_some() && numeric.len() > 1 && head.names[0].is_empty();
        let columns = usize::from(has_row_names)..numeric.len();
        let columns: Vec<usize> = columns.filter(|&column| numeric[column] || head.span.is_none()).collect();
        ensure!(!columns.is_empty(), Invalid, "the table has no column of numbers");
        let mut numbers = NumberColumn::new(self.0.dialect.decimal);
        self.for_each_row(|row| {
            columns.iter().try_for_each(|&column| numbers.push(row.cell(column), row.span.start).map(drop))
        })?;
        let shape = [self.rows(), columns.len()];
        let layout = Layout::new(&shape[..columns.len().min(2)]);
        Ok(Array { values: numbers.finish(&self.0.text)?, layout })
    }

    fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        let mut numbers = NumberColumn::new(self.0.dialect.decimal);
        let read = self.for_each_row(|record| numbers.push(record.cell(column), record.span.start).map(drop));
        read.and_then(|()| numbers.finish(&self.0.text))
            .map_err(|e| e.during(format_args!("column '{}'", self.0.names[column])))
    }

    fn dates(&self, column: usize, slashes: Slashes) -> Result<Vec<f64>> {
        let (mut days, name) = (Vec::new(), &self.0.names[column]);
        self.for_each_row(|record| {
            let cell = record.cell(column);
            let day = date::days(cell, slashes)
                .or_else(|| (Cell::parse(cell) == Cell::Missing).then_some(f64::NAN));
            let unknown = || {
                error!(
                    Invalid,
                    "column '{name}': {} is neither a number nor a date such as 2024-01-31",
                    quote(cell)
                )
            };
            limits::push(&mut days, day.ok_or_else(unknown)?)
        })?;
        Ok(days)
    }

    fn for_each_row(&self, mut visit: impl FnMut(&Record) -> Result<()>) -> Result<()> {
        let Parsed { text, dialect, rows, .. } = &*self.0;
        let (mut splitter, mut record) = (Splitter::new(dialect.delimiter), Record::default());
        rows.iter().try_for_each(|&start| {
            splitter
                .read(&text.bytes, start, &mut record)
                .and_then(|()| visit(&record))
                .map_err(|e| text.locate(start, e))
        })
    }

    /// The columns with exactly this name; failing that, in another case or code page; failing that, number.
    fn matches(&self, name: &str) -> Vec<usize> {
        let Parsed { names, dialect, .. } = &*self.0;
        let fold = |name: &str| {
            name.trim_start_matches(['#', '%'])
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
                .to_lowercase()
        };
        let wanted = fold(name);
        let is_similar = |column: usize| {
            let rows = std::iter::once(&dialect.head.names).chain(&dialect.head.more_names);
            let mut own = rows.filter_map(|row| row.get(column)).flat_map(|cell| text::readings(cell));
            !wanted.is_empty() && (fold(&names[column]) == wanted || own.any(|own| fold(&own) == wanted))
        };
        let tests: [&dyn Fn(usize) -> bool; 3] =
            [&|column| names[column] == name, &is_similar, &|column| name.parse() == Ok(column + 1)];
        let mut found =
            tests.into_iter().map(|test| (0..names.len()).filter(|&column| test(column)).collect::<Vec<_>>());
        found.find(|columns| !columns.is_empty()).unwrap_or_default()
    }

    fn find(&self, name: Option<&str>) -> Result<usize> {
        let Parsed { names, dialect, .. } = &*self.0;
        let numeric =
            || (0..names.len()).filter(|&column| dialect.numeric[column] || names.len() == 1).collect();
        let columns: Vec<usize> = name.map_or_else(numeric, |name| self.matches(name));
        let hint = match (&dialect.head.span, dialect.delimiter) {
            (Some(_), _) if name.is_some() => " (if that is not the header, pass over lines with --skip)",
            (Some(_), _) => "",
            (None, records::Delimiter::Byte(b',')) if names.len() == 2 && name.is_none() => {
                " (if its commas are decimal marks, pass --decimal ,)"
            }
            (None, _) => " (no header was found; if the first row is one, pass --header yes)",
        };
        match (&columns[..], name) {
            (&[column], _) => Ok(column),
            ([], Some(name)) => {
                Err(error!(Invalid, "there is no column '{name}'; the columns are {}{hint}", self.list()))
            }
            (_, Some(name)) => {
                Err(error!(Ambiguous, "several columns are called '{name}'; give a number from 1 instead"))
            }
            (_, None) => Err(error!(
                Ambiguous,
                "choose the values with --column; the columns are {}{hint}",
                self.list()
            )),
        }
    }

    fn list(&self) -> String {
        const MAX_LISTED: usize = 40;
        let listed: Vec<String> =
            self.0.names.iter().take(MAX_LISTED).map(|name| quote(name.as_bytes())).collect();
        listed.join(", ") + if self.0.names.len() > MAX_LISTED { ", …" } else { "" }
    }
}

fn is_total(record: &Record) -> bool {
    let is_label = |cell: &[u8]| {
        let word = cell.strip_suffix(b":").unwrap_or(cell);
        ["total", "totals", "sum", "grand total"]
            .iter()
            .any(|label| word.eq_ignore_ascii_case(label.as_bytes()))
    };
    record.len() > 1 && record.cells().find(|cell| !cell.is_empty()).is_some_and(is_label)
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table").field("names", &self.0.names).field("rows", &self.rows()).finish()
    }
}
