//! Lists of `i j [weight]`, as text in any table dialect or as a `.npy` array.

use super::edges::Edges;
use super::{count, real};
use crate::error::{ensure, error};
use crate::table::dialect::Dialect;
use crate::table::records::{Delimiter, Record};
use crate::text::number::NumberColumn;
use crate::text::{Text, quote};
use crate::{Array, ReadOptions, Result};

/// The usual names of an edge's two ends.
const END_NAMES: [[&str; 2]; 8] = [
    ["source", "target"],
    ["from", "to"],
    ["src", "dst"],
    ["tail", "head"],
    ["i", "j"],
    ["u", "v"],
    ["node1", "node2"],
    ["row", "col"],
];
const WEIGHT_NAMES: [&str; 4] = ["weight", "weights", "w", "capacity"];

pub(super) fn from_array(array: &Array, base: u64, edges: &mut Edges) -> Result<()> {
    let (rows, width, row_step, column_step) = match *array.layout.shape() {
        [0] | [0, _] | [2, 0] => return Ok(()),
        [rows, width @ (2 | 3)] => (rows, width, width, 1),
        // PyTorch Geometric keeps each end in a row.
        [2, rows] => (rows, 2, 1, rows),
        ref shape => {
            return Err(error!(Invalid, "an edge list has the shape [m, 2] or [m, 3], not {shape:?}"));
        }
    };
    for row in 0..rows {
        let cell = |column: usize| array.values[row * row_step + column * column_step];
        let mut add = || {
            let node = |number: f64| {
                ensure!(
                    number >= 0.0 && number.fract() == 0.0,
                    Invalid,
                    "node {number} is not a whole number from 0 up"
                );
                edges.node(number as u64, base)
            };
            let (i, j) = (node(cell(0))?, node(cell(1))?);
            edges.push(i, j, if width == 3 { cell(2) } else { 1.0 }, row)
        };
        add().map_err(|error| error.during(format_args!("row {row}")))?;
    }
    Ok(())
}

pub(super) fn from_text(text: &Text, base: u64, options: &ReadOptions, edges: &mut Edges) -> Result<()> {
    // A failed export leaves an empty file too.
    ensure!(
        !text.bytes.is_empty(),
        Invalid,
        "the file is empty; for a graph without edges, put a '# comment' in it"
    );
    let dialect = Dialect::sniff(text, options, 2)?;
    let columns = Columns::of(&dialect);
    let mut weights = NumberColumn::new(dialect.decimal);
    let mut is_empty = true;
    dialect.for_each_row(text, |record| {
        is_empty = false;
        let columns = columns.as_ref().ok_or_else(|| {
            error!(
                Ambiguous,
                "an edge list has 2 or 3 columns; with more, call them source, target and weight"
            )
        })?;
        let attribute = attribute_weight(&dialect, record)?;
        ensure!(
            record.len() >= 2 && (attribute.is_some() || record.filled_len() <= columns.max_width),
            Invalid,
            "expected two nodes and perhaps a weight, found {}",
            quote(&text.bytes[record.span.clone()])
        );
        let node = |column| edges.node(count(record.cell(column))?, base);
        let (i, j) = (node(columns.ends[0])?, node(columns.ends[1])?);
        if i == j {
            return edges.push(i, j, 0.0, record.span.start);
        }
        let written =
            columns.weight.filter(|&column| column < record.len()).map(|column| record.cell(column));
        let cell =
            attribute.or(written.filter(|cell| !cell.is_empty() || columns.is_weighted)).unwrap_or(b"1");
        edges.push(i, j, weights.push(cell, record.span.start)?, record.span.start)
    })?;
    let is_blank = super::content_lines(text, b"#%").next().is_none();
    ensure!(
        !is_empty || is_blank || (dialect.head.span.is_some() && columns.is_some()),
        Invalid,
        "no line has the form 'i j [weight]'"
    );
    edges.set_weights(weights.finish(text)?);
    Ok(())
}

struct Columns {
    ends: [usize; 2],
    weight: Option<usize>,
    /// Whether weights are the rule, so that an empty cell is a missing one.
    is_weighted: bool,
    max_width: usize,
}

impl Columns {
    /// By name where the header has the usual ones, and otherwise by position.
    fn of(dialect: &Dialect) -> Option<Self> {
        let names = &dialect.head.names;
        let find = |name: &str| names.iter().position(|own| own.eq_ignore_ascii_case(name.as_bytes()));
        let named_ends = END_NAMES.into_iter().find_map(|[i, j]| Some([find(i)?, find(j)?]));
        // A comment with as many words as there are columns need not be a header.
        if named_ends.is_none() && !dialect.head.is_convincing {
            let is_weighted = dialect.numeric.get(2) == Some(&true);
            return Some(Self { ends: [0, 1], weight: Some(2), is_weighted, max_width: 3 });
        }
        let named_weight = WEIGHT_NAMES.into_iter().find_map(find);
        // A column without a name holds pandas' row numbers, or nothing.
        let mut others: Vec<usize> =
            (0..names.len()).filter(|&c| !names[c].is_empty() && Some(c) != named_weight).collect();
        let ends = named_ends.or(others.first_chunk().copied())?;
        others.retain(|column| !ends.contains(column) && dialect.numeric[*column]);
        let weight = match (named_weight, &others[..]) {
            (None, &[only]) if only > ends[0].max(ends[1]) => Some(only),
            (weight, []) => weight,
            (Some(_), _) if named_ends.is_some() => named_weight,
            _ => return None,
        };
        Some(Self { ends, weight, is_weighted: weight.is_some(), max_width: names.len() })
    }
}

/// The weight in NetworkX's `0 1 {}` or `0 1 {'weight': 2.5}`.
fn attribute_weight<'a>(dialect: &Dialect, record: &'a Record) -> Result<Option<&'a [u8]>> {
    if dialect.delimiter != Delimiter::Spaces || !record.cell(2).starts_with(b"{") {
        return Ok(None);
    }
    let mut after_key = record.cells().skip_while(|cell| !cell.ends_with(b"'weight':")).skip(1);
    let Some([weight @ .., b'}' | b',']) = after_key.next() else { return Ok(Some(b"1")) };
    real(weight).map(|_| Some(weight))
}
