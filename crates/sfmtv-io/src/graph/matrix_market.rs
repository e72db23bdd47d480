//! Matrix Market files as adjacency matrices, sparse or dense.

use super::edges::Edges;
use super::{EdgeKind, content_lines, count, exact_words, node_from_one, real};
use crate::Result;
use crate::error::{ensure, error};
use crate::text::{Text, quote, show, words};

struct Banner {
    is_dense: bool,
    has_values: bool,
    is_symmetric: bool,
}

pub(crate) fn recognizes(text: &Text) -> bool {
    let start = text.bytes.trim_ascii_start();
    let name = start.strip_prefix(b"%%").or(start.strip_prefix(b"%")).unwrap_or_default().trim_ascii_start();
    name.get(..12).is_some_and(|name| name.eq_ignore_ascii_case(b"MatrixMarket"))
}

pub(super) fn read(text: &Text, edges: &mut Edges) -> Result<()> {
    let banner = Banner::parse(content_lines(text, b"").next().unwrap_or_default().1)?;
    let mut lines = content_lines(text, b"%");
    let (offset, line) =
        lines.next().ok_or_else(|| error!(Invalid, "the line with the matrix's size is missing"))?;
    let promised = banner.entries(line, edges.nodes).map_err(|error| text.locate(offset, error))?;
    // A dense matrix is listed column by column, and a symmetric one from the diagonal down.
    let (nodes, is_symmetric) = (edges.nodes, banner.is_symmetric);
    let mut positions =
        (0..nodes).flat_map(|j| (if is_symmetric { j } else { 0 }..nodes).map(move |i| (i, j)));
    let mut found = 0;
    for (offset, line) in lines {
        found += 1;
        let mut add = || {
            ensure!(
                found <= promised,
                Invalid,
                "there are more than the {promised} entries that the header promises"
            );
            let (i, j, weight) = match (banner.is_dense, banner.has_values) {
                (true, _) => positions.next().map(|(i, j)| Ok((i, j, real(line)?))),
                (false, true) => exact_words(line).map(|[i, j, weight]| entry(i, j, weight, nodes)),
                (false, false) => exact_words(line).map(|[i, j]| entry(i, j, b"1", nodes)),
            }
            .ok_or_else(|| {
                error!(Invalid, "{} is not an entry of the kind that the first line states", quote(line))
            })??;
            if banner.is_dense && weight == 0.0 {
                return Ok(());
            }
            if is_symmetric && edges.kind == EdgeKind::Directed {
                edges.push(j, i, weight, offset)?;
            }
            edges.push(i, j, weight, offset)
        };
        add().map_err(|error| text.locate(offset, error))?;
    }
    ensure!(found == promised, Invalid, "the header promises {promised} entries, but the file has {found}");
    Ok(())
}

fn entry(i: &[u8], j: &[u8], weight: &[u8], nodes: usize) -> Result<(usize, usize, f64)> {
    Ok((node_from_one(i, nodes)?, node_from_one(j, nodes)?, real(weight)?))
}

impl Banner {
    fn parse(line: &[u8]) -> Result<Self> {
        let lower = show(line).to_lowercase();
        let kind: Vec<&str> = lower.split_whitespace().skip_while(|&word| word != "matrix").skip(1).collect();
        match kind[..] {
            [_, _, "skew-symmetric", ..] => {
                Err(error!(Invalid, "a skew-symmetric matrix has negative weights"))
            }
            [
                format @ ("coordinate" | "array"),
                field @ ("real" | "double" | "integer" | "unsigned-integer" | "pattern"),
                symmetry @ ("general" | "symmetric"),
                ..,
            ] => Ok(Self {
                is_dense: format == "array",
                has_values: field != "pattern",
                is_symmetric: symmetry == "symmetric",
            }),
            _ => Err(error!(
                Unsupported,
                "expected a real, integer or pattern matrix, not '{}'",
                kind.join(" ")
            )),
        }
        .map_err(|error| error.at_line(1))
    }

    /// The number of entries that the size line promises.
    fn entries(&self, line: &[u8], nodes: usize) -> Result<u64> {
        let sizes = words(line).take(4).map(count).collect::<Result<Vec<u64>>>()?;
        let nodes = nodes as u64;
        let (rows, columns, entries) = match (&sizes[..], self.is_dense) {
            (&[rows, columns, entries], false) => (rows, columns, entries),
            (&[rows, columns], true) if self.is_symmetric => (rows, columns, nodes * (nodes + 1) / 2),
            (&[rows, columns], true) => (rows, columns, nodes * nodes),
            _ => return Err(error!(Invalid, "expected the matrix's size, found {}", quote(line))),
        };
        ensure!(
            rows == nodes && columns == nodes,
            Invalid,
            "the matrix has the shape {rows}×{columns}, but the input's {nodes} values need {nodes}×{nodes}"
        );
        Ok(entries)
    }
}
