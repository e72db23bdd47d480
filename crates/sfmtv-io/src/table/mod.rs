//! Tables of text. The text is kept, so that a result can stand beside the cells as they were.
//!
//! A table is read in stages, each of which knows only those before it:
//!
//! 1. [`records`] splits text into cells, and [`workbook`] makes such text of a sheet.
//! 2. [`sample`] shows the first rows under a delimiter, and [`dialect`] picks the delimiter.
//! 3. [`header`] and [`numbered`] give the lines above the data their roles, and [`body`] all the others.
//! 4. [`columns`] picks a column.
//! 5. [`numbers`], [`keys`] and [`names`] read its cells.

pub(crate) mod body;
mod columns;
pub(crate) mod dialect;
mod header;
mod keys;
pub(crate) mod names;
mod numbered;
pub(crate) mod numbers;
pub(crate) mod records;
pub(crate) mod sample;
pub(crate) mod workbook;
mod write;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use write::{Flavour, write_back, write_bare, write_rows};

use crate::array::{Notes, Origin, Rows};
use crate::error::{ensure, error, in_file};
use crate::text::date::Order;
use crate::text::{self, Text};
use crate::{Array, Layout, ReadOptions, Result};
use body::Body;
use dialect::Dialect;
use keys::Keys;
use names::{NodeNames, Numbering};
use numbers::{NumberColumn, Numbers};
use records::{Record, Splitter};
use sample::Purpose;

/// Rows and columns of text, or a sheet of a workbook. Cheap to clone.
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
    body: Body,
    date_order: Option<Order>,
}

impl Table {
    pub(crate) fn parse(text: Text, path: &Path, options: &ReadOptions) -> Result<Self> {
        ensure!(!text.bytes.trim_ascii().is_empty(), Invalid, "the file is empty");
        let mut dialect = Dialect::sniff(&text, options, Purpose::Values)?;
        match options.main() {
            // Beside a main input, the number of rows tells a doubtful first row's role.
            Some(main) if dialect.head.doubt.is_some() => {
                if main.shape().first() == Some(&(Body::scan(&text, &dialect)?.rows.len() - 1)) {
                    let options = ReadOptions { header: Some(true), ..options.clone() };
                    dialect = Dialect::sniff(&text, &options, Purpose::Values)?;
                }
            }
            _ => dialect.check_header(&text, "pass --header yes or --header no")?,
        }
        let mut body = Body::scan(&text, &dialect)?;
        // Above whole numbers, nothing tells the name that pandas gives a lone column from a value.
        let is_csv = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
        let starts_with_zero = text.lines().next().is_some_and(|(_, line)| line == b"0");
        if is_csv
            && starts_with_zero
            && body.rows[0] == 0
            && options.header.is_none()
            && options.main().is_none()
        {
            body.warnings
                .push("the 0 on line 1 is read as a value; if it names the column, pass --header yes".into());
        }
        let name = |(index, name): (usize, &Vec<u8>)| match name.is_empty() {
            true => format!("column{}", index + 1),
            false => text::show(name).into_owned(),
        };
        let names = dialect.head.names.iter().enumerate().map(name).collect();
        let date_order = options.date_order.as_deref().and_then(Order::named);
        Ok(Self(Arc::new(Parsed { path: path.to_owned(), text, dialect, names, body, date_order })))
    }

    /// The number of data rows. Titles, comments, blank lines and a footer of totals are not among them.
    pub fn rows(&self) -> usize {
        self.0.body.rows.len()
    }

    /// The columns' names. Those without one are called `column1`, `column2` and so on.
    pub fn names(&self) -> &[String] {
        &self.0.names
    }

    /// Whether `name` picks a column.
    pub fn has_column(&self, name: &str) -> bool {
        !self.0.matches(name).is_empty()
    }

    /// The name of the column that [`values`](Self::values) reads.
    pub fn name(&self, column: Option<&str>) -> Result<&str> {
        Ok(&self.0.names[self.find(column)?])
    }

    /// A column's numbers, with NaN where they are missing. `None` picks the only column of numbers.
    pub fn values(&self, column: Option<&str>) -> Result<Vec<f64>> {
        let values = self.column(column)?.values;
        let Some(row) = values.iter().position(|value| value.is_infinite()) else { return Ok(values) };
        let error = error!(Invalid, "column '{}' has an infinite value", self.name(column)?);
        Err(error.at_line(self.line(row)).in_file(self.path()))
    }

    /// Like [`values`](Self::values), but with infinite values too, and with the layout for a result beside them.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("in.csv");
    /// std::fs::write(&path, "Gauge 7\nsite,level\na,1.5\nb,\nTotal,1.5\n")?;
    /// let sfmtv_io::Input::Table(table) = sfmtv_io::read(&path, &Default::default())? else { unreachable!() };
    /// let read = table.column(None)?.reading();
    /// assert_eq!((read.column.as_deref(), read.values, read.missing), (Some("level"), 2, 1));
    /// assert_eq!(read.skipped_lines, Some(vec![1, 5]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn column(&self, name: Option<&str>) -> Result<Array> {
        in_file(self.path(), || {
            let column = self.0.find(name)?;
            let (Numbers { values, mark, warning }, name) = (self.numbers(column)?, &self.0.names[column]);
            ensure!(
                !values.iter().all(|value| value.is_nan()),
                Invalid,
                "every value of column '{name}' is missing"
            );
            let origin = Origin::Table(Rows { table: self.clone(), mark: Some(mark), missing: None });
            let notes = Notes { column: Some(name.clone()), ..self.notes(warning) };
            Ok(Array { values, layout: Layout { origin, notes: Arc::new(notes), ..self.layout() } })
        })
    }

    /// Whether this is a block of numbers without a header, and so more likely a picture than a list of records.
    #[doc(hidden)]
    pub fn is_matrix(&self) -> bool {
        self.0.is_matrix()
    }

    /// The columns of numbers as a vector or a matrix, without the row numbers that pandas and R put first.
    pub fn to_array(&self) -> Result<Array> {
        in_file(self.path(), || {
            let Parsed { text, dialect, .. } = &*self.0;
            let columns = self.0.array_columns();
            ensure!(!columns.is_empty(), Invalid, "the table has no column of numbers");
            let mut numbers = NumberColumn::new(dialect.decimal);
            self.for_each_row(|row| {
                columns
                    .iter()
                    .try_for_each(|&column| numbers.push(row.cell(column), row.span.start).map(drop))
            })?;
            let Numbers { values, warning, .. } = numbers.finish(text)?;
            let layout = Layout::new(&[self.rows(), columns.len()][..columns.len().min(2)]);
            Ok(Array { values, layout: Layout { notes: Arc::new(self.notes(warning)), ..layout } })
        })
    }

    /// A column to order the rows by: its numbers, or its dates and times as days since 1970. NaN is missing.
    ///
    /// Cells that differ get keys that differ. Where `f64` is too coarse for that, as for nanoseconds, the keys
    /// count from the least one instead.
    pub fn keys(&self, name: &str) -> Result<Vec<f64>> {
        let keys = Keys(vec![(self, self.find(Some(name))?)]).read()?;
        let is_void = keys.iter().all(|key| key.is_nan());
        in_file(self.path(), || {
            ensure!(!is_void, Invalid, "every value of column '{name}' is missing");
            Ok(keys)
        })
    }

    /// A number for each row, the same where the column's text is the same, from 0 in order of appearance.
    ///
    /// Cells that look alike are the same, even if their spaces or accents are encoded differently.
    pub fn groups(&self, name: &str) -> Result<Vec<usize>> {
        in_file(self.path(), || Numbering::default().groups(self, self.0.find(Some(name))?))
    }

    /// The [`keys`](Self::keys) of this table's rows and then of another's, on one scale.
    #[doc(hidden)]
    pub fn keys_with(&self, name: &str, other: &Self, other_name: &str) -> Result<Vec<f64>> {
        Keys(vec![(self, self.find(Some(name))?), (other, other.find(Some(other_name))?)]).read()
    }

    /// The [`groups`](Self::groups) of this table's rows and then of another's, in one numbering.
    #[doc(hidden)]
    pub fn groups_with(&self, name: &str, other: &Self, other_name: &str) -> Result<Vec<usize>> {
        let mut numbering = Numbering::default();
        let mut groups =
            |table: &Self, name| in_file(table.path(), || numbering.groups(table, table.0.find(Some(name))?));
        Ok([groups(self, name)?, groups(other, other_name)?].concat())
    }

    /// A column's cells as text.
    #[doc(hidden)]
    pub fn cells(&self, name: &str) -> Result<Vec<String>> {
        in_file(self.path(), || {
            let (column, mut cells) = (self.0.find(Some(name))?, Vec::new());
            self.for_each_row(|record| {
                crate::limits::push(&mut cells, text::show(record.cell(column)).into_owned())
            })?;
            Ok(cells)
        })
    }

    /// The line of the file, from 1, on which a row starts. It counts the lines, so it is meant for messages.
    pub fn line(&self, row: usize) -> usize {
        self.0.text.line_at(self.0.body.rows.get(row).copied().unwrap_or(usize::MAX))
    }

    /// One value per row. Written as text, it gives this table with a new column `fit`.
    pub fn layout(&self) -> Layout {
        let origin = Origin::Table(Rows { table: self.clone(), mark: None, missing: None });
        Layout { origin, ..Layout::new(&[self.rows()]) }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0.path
    }

    pub(crate) fn is_sheet(&self) -> bool {
        self.0.text.sheet.is_some()
    }

    pub(crate) fn node_names(&self, name: &str) -> Result<NodeNames> {
        in_file(self.path(), || NodeNames::new(self, self.0.find(Some(name))?))
    }

    /// Fails if it is unclear which row has which number.
    pub(crate) fn check_row_numbers(&self) -> Result<()> {
        let Some(gap) = self.0.body.gap else { return Ok(()) };
        let cause = "this blank line may be a node without a value, which changes the numbers of those below";
        let error = error!(Ambiguous, "{cause}; write NA in it or remove it");
        Err(self.0.text.locate(gap, error).in_file(self.path()))
    }

    fn find(&self, name: Option<&str>) -> Result<usize> {
        in_file(self.path(), || self.0.find(name))
    }

    fn numbers(&self, column: usize) -> Result<Numbers> {
        let mut numbers = NumberColumn::new(self.0.dialect.decimal);
        let read = self.for_each_row(|record| numbers.push(record.cell(column), record.span.start).map(drop));
        read.and_then(|()| numbers.finish(&self.0.text))
            .map_err(|e| e.during(format_args!("column '{}'", self.0.names[column])))
    }

    fn notes(&self, warning: Option<String>) -> Notes {
        let Parsed { text, dialect, body, .. } = &*self.0;
        let is_skipped = |start: usize| match dialect.head.span.as_ref() {
            Some(header) if header.contains(&start) => false,
            _ => {
                start < dialect.head.body
                    || start >= body.footer
                    || body.comments.binary_search(&start).is_ok()
            }
        };
        let end = if body.footer < text.bytes.len() {
            usize::MAX
        } else {
            body.comments.last().map_or(dialect.head.body, |&last| last)
        };
        let lines = text.numbered_lines().take_while(|&(_, start, _)| start <= end);
        let skipped = lines.filter(|&(_, start, line)| is_skipped(start) && !body::is_void(line));
        let mut skipped_lines: Vec<usize> = skipped.map(|(number, ..)| number).collect();
        skipped_lines.dedup();
        Notes {
            column: None,
            skipped_lines: Some(skipped_lines),
            part: text.sheet.as_ref().map(|sheet| sheet.name.clone()),
            warnings: body.warnings.iter().cloned().chain(warning).collect(),
        }
    }

    fn for_each_row(&self, mut visit: impl FnMut(&Record) -> Result<()>) -> Result<()> {
        let Parsed { text, dialect, body, .. } = &*self.0;
        let (mut splitter, mut record) = (Splitter::new(dialect.delimiter), Record::default());
        body.rows.iter().try_for_each(|&start| {
            splitter
                .read(&text.bytes, start, &mut record)
                .and_then(|()| visit(&record))
                .map_err(|e| text.locate(start, e))
        })
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table").field("names", &self.0.names).field("rows", &self.rows()).finish()
    }
}
