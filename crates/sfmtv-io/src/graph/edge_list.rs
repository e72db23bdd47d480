//! Lists of `i j [weight]`, as a table in any dialect or as an array.

use super::columns::Columns;
use super::edges::Edges;
use super::{attributes, count};
use crate::error::{ensure, error};
use crate::table::body::{self, Line};
use crate::table::dialect::Dialect;
use crate::table::numbers::NumberColumn;
use crate::table::records::Record;
use crate::table::sample::Purpose;
use crate::text::{Text, number, quote};
use crate::{Array, ReadOptions, Result};

pub(super) fn from_array(array: &Array, base: u64, options: &ReadOptions, edges: &mut Edges) -> Result<()> {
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
                if let Some(names) = &options.node_names {
                    let mut name = String::new();
                    number::format(number, &mut name);
                    return names.row(name.as_bytes());
                }
                ensure!(
                    number >= 0.0 && number.fract() == 0.0,
                    Invalid,
                    "node {number} is not a whole number from 0 up"
                );
                edges.node(number as u64, base)
            };
            let (i, j) = (node(cell(0))?, node(cell(1))?);
            edges.push(i, j, if width == 3 && !has_no_weights(options) { cell(2) } else { 1.0 }, row)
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
    let (names, stated) = (options.node_names.as_deref(), options.edge_weight.as_deref());
    let dialect = Dialect::sniff(text, options, Purpose::Edges(names))?;
    dialect.check_header(text, "pass --graph-header yes or --graph-header no")?;
    let is_blank = super::content_lines(text, b"#%").next().is_none();
    let no_edges = || error!(Invalid, "no line has the form 'i j [weight]'");
    if dialect.width() < 2 && dialect.head.span.is_some() && !is_blank {
        return Err(no_edges());
    }
    let columns = Columns::of(&dialect, stated)?;
    let mut weights = NumberColumn::new(dialect.decimal);
    let (mut is_empty, mut has_weight) = (true, false);
    body::for_each_line(text, &dialect, Purpose::Edges(names), |line, start, record| {
        if line != Line::Filled {
            return Ok(());
        }
        is_empty = false;
        ensure!(
            record.len() >= 2 && record.filled_len() <= columns.max_width,
            Invalid,
            "expected two nodes and perhaps a weight, found {}",
            quote(&text.bytes[record.span.clone()])
        );
        let node = |cell: &[u8]| match names {
            Some(names) => names.row(cell),
            None if cell.iter().any(u8::is_ascii_alphabetic) && number::whole(cell).is_none() => {
                Err(error!(Invalid, "{} is not a node's number; if nodes have names, pass --id", quote(cell)))
            }
            None => edges.node(count(cell)?, base),
        };
        let (i, j) = (node(record.cell(columns.ends[0]))?, node(record.cell(columns.ends[1]))?);
        let weight = weight_cell(record, &columns, options);
        has_weight |= weight.is_some();
        if i == j {
            return edges.push(i, j, 0.0, record.span.start);
        }
        edges.push(i, j, weights.push(weight.unwrap_or(b"1"), start)?, start)
    })?;
    if is_empty && !is_blank && dialect.head.span.is_none() {
        return Err(no_edges());
    }
    if let Some(name) = stated.filter(|_| !is_empty && !has_weight && !has_no_weights(options)) {
        return Err(error!(Invalid, "--graph-weight: the edges have no column or attribute '{name}'"));
    }
    edges.set_weights(weights.finish(text)?.values);
    Ok(())
}

fn has_no_weights(options: &ReadOptions) -> bool {
    options.edge_weight.as_ref().is_some_and(|name| name.eq_ignore_ascii_case("none"))
}

/// The text of an edge's weight, if it has one: in its column, or among NetworkX's attributes.
fn weight_cell<'a>(record: &'a Record, columns: &Columns, options: &ReadOptions) -> Option<&'a [u8]> {
    let last = record.cell(record.len() - 1);
    if record.len() == 3 && last.starts_with(b"{") && last.ends_with(b"}") {
        return match options.edge_weight.as_deref() {
            Some(key) => attributes::find(last, key),
            None => attributes::find(last, "weight").or_else(|| attributes::find(last, "capacity")),
        };
    }
    let cell = columns.weight.filter(|&column| column < record.len()).map(|column| record.cell(column));
    cell.filter(|cell| !cell.is_empty() || columns.is_weighted)
}
