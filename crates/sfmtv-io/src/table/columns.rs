//! Picks columns: the one that a name stands for, or the one that holds the values if no name is given.

use super::records::Delimiter;
use super::{Parsed, numbered, sample};
use crate::Result;
use crate::error::error;
use crate::text::cell::Kind;
use crate::text::{self, quote};

/// What programs call the column in which they number the rows.
const INDEX_NAMES: [&str; 4] = ["", "unnamed: 0", "index", "#"];

/// One spelling for names that differ in letter case, spaces, full-width letters or a comment's mark.
fn fold(name: &str) -> String {
    use unicode_normalization::UnicodeNormalization;
    let name: String = name.trim_start_matches(['#', '%']).nfkc().collect();
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

impl Parsed {
    /// The columns with exactly this name; failing that, in another case or code page; failing that, number.
    pub(super) fn matches(&self, name: &str) -> Vec<usize> {
        let (names, head) = (&self.names, &self.dialect.head);
        let wanted = fold(name);
        let is_similar = |column: usize| {
            let rows = std::iter::once(&head.names).chain(&head.more_names);
            let mut own = rows.filter_map(|row| row.get(column)).flat_map(|cell| text::readings(cell));
            !wanted.is_empty() && (fold(&names[column]) == wanted || own.any(|own| fold(&own) == wanted))
        };
        let tests: [&dyn Fn(usize) -> bool; 3] =
            [&|column| names[column] == name, &is_similar, &|column| name.parse() == Ok(column + 1)];
        let mut found =
            tests.into_iter().map(|test| (0..names.len()).filter(|&column| test(column)).collect::<Vec<_>>());
        found.find(|columns| !columns.is_empty()).unwrap_or_default()
    }

    pub(super) fn find(&self, name: Option<&str>) -> Result<usize> {
        let columns = name.map_or_else(|| self.candidates(), |name| self.matches(name));
        let hint = match (&self.dialect.head.span, self.dialect.delimiter) {
            (Some(_), _) if name.is_some() => " (if that is not the header, pass over lines with --skip)",
            (Some(_), _) => "",
            (None, Delimiter::Byte(b',')) if self.names.len() == 2 && name.is_none() => {
                " (if its commas are decimal marks, pass --decimal ,)"
            }
            (None, _) => " (no header was found; if the first row is one, pass --header yes)",
        };
        let list = self.list();
        match (&columns[..], name) {
            (&[column], _) => Ok(column),
            ([], Some(name)) => {
                Err(error!(Invalid, "there is no column '{name}'; the columns are {list}{hint}"))
            }
            (_, Some(name)) => {
                Err(error!(Ambiguous, "several columns are called '{name}'; give a number from 1 instead"))
            }
            (_, None) => {
                let matrix =
                    if self.value_columns().len() > 1 { ", or all of them with --matrix" } else { "" };
                Err(error!(
                    Ambiguous,
                    "choose the values with --column{matrix}; the columns are {list}{hint}"
                ))
            }
        }
    }

    /// The columns of values, without the row numbers that pandas and R put first.
    fn value_columns(&self) -> Vec<usize> {
        let columns = &self.dialect.columns;
        (usize::from(self.has_index())..columns.len()).filter(|&column| columns[column].is_value()).collect()
    }

    /// The columns of a matrix. Only names, and what a trailing delimiter leaves, are passed over.
    pub(super) fn array_columns(&self) -> Vec<usize> {
        let (kinds, head) = (&self.dialect.columns, &self.dialect.head);
        let is_passed_over = |column: usize| match kinds[column] {
            Kind::Missing => {
                let is_empty = self.sampled_rows().iter().all(|row| row.record.cell(column).is_empty());
                column + 1 == kinds.len() && head.names[column].is_empty() && is_empty
            }
            // Without a header to explain it, text among the numbers is a fault.
            kind => !kind.is_value() && (head.span.is_some() || column == 0),
        };
        (usize::from(self.has_index())..kinds.len()).filter(|&column| !is_passed_over(column)).collect()
    }

    fn has_index(&self) -> bool {
        let head = &self.dialect.head;
        let Some(name) = head.names.first().filter(|_| head.span.is_some() && head.names.len() > 1) else {
            return false;
        };
        // A measured `index` is not made of whole numbers in order.
        INDEX_NAMES.contains(&&*text::show(name).to_lowercase()) && (name.is_empty() || self.is_like_a_key(0))
    }

    /// The columns that could be meant as the values.
    fn candidates(&self) -> Vec<usize> {
        let (columns, values) = (&self.dialect.columns, self.value_columns());
        let numbers: Vec<usize> =
            values.iter().copied().filter(|&column| columns[column] != Kind::Truth).collect();
        match numbers[..] {
            _ if columns.len() == 1 => vec![0],
            [] => values,
            // Years must not be fitted just because the values beside them are spelled in a way that we do not know.
            [only] if self.is_like_a_key(only) => {
                (0..columns.len()).filter(|&column| column == only || self.may_hold_values(column)).collect()
            }
            _ => numbers,
        }
    }

    fn sampled_rows(&self) -> &[sample::Row] {
        let rows = self.dialect.sample.below(self.dialect.head.body);
        &rows[..rows.partition_point(|row| row.record.span.start < self.body.footer)]
    }

    /// Whether a column looks like years or a count of the rows.
    fn is_like_a_key(&self, column: usize) -> bool {
        let numbers = sample::numbers(self.sampled_rows(), column);
        let is_ordered = numbers.is_sorted() || numbers.is_sorted_by(|a, b| a >= b);
        (is_ordered && numbers.iter().all(|number| number.fract() == 0.0))
            || numbers.iter().all(|&number| numbered::is_year(number))
    }

    /// Whether a column that is not one of numbers has some, or has cells such as `1.5 kg` and `<0.1`, or is empty.
    fn may_hold_values(&self, column: usize) -> bool {
        let is_almost_a_number = |cell: &[u8]| {
            let Some(first) = cell.iter().position(u8::is_ascii_digit) else { return false };
            let has_decimals = cell
                .windows(3)
                .any(|w| w[0].is_ascii_digit() && b".,".contains(&w[1]) && w[2].is_ascii_digit());
            has_decimals || !cell[..first].iter().any(u8::is_ascii_alphabetic) || cell[0] == b'='
        };
        let is_index = column == 0 && self.has_index();
        match self.dialect.columns[column] {
            _ if is_index => false,
            Kind::Date => false,
            Kind::Missing => !self.dialect.head.names[column].is_empty(),
            _ => self
                .sampled_rows()
                .iter()
                .any(|row| row.kind(column).is_value() || is_almost_a_number(row.record.cell(column))),
        }
    }

    /// Whether this is a bare block of numbers, and not a long list of records whose first column counts them.
    pub(super) fn is_matrix(&self) -> bool {
        let (columns, rows) = (&self.dialect.columns, self.body.rows.len());
        let first = sample::numbers(self.sampled_rows(), 0);
        let is_list = rows > 3 * columns.len() && first.is_sorted_by(|a, b| a < b);
        let starts_with_years = rows > 1 && numbered::are_like_names(&first) && first[0] > 0.0;
        self.dialect.head.span.is_none()
            && columns.len() > 2
            && columns.iter().all(|&column| column == Kind::Number || column == Kind::Missing)
            && self.value_columns().len() > 1
            && !is_list
            && !starts_with_years
    }

    fn list(&self) -> String {
        const MAX_LISTED: usize = 40;
        let listed: Vec<String> =
            self.names.iter().take(MAX_LISTED).map(|name| quote(name.as_bytes())).collect();
        listed.join(", ") + if self.names.len() > MAX_LISTED { ", …" } else { "" }
    }
}
