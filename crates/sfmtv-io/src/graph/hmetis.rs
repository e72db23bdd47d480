//! hMETIS hypergraphs: a line of sizes, a line per hyperedge, and perhaps a line per vertex weight.

use super::{content_lines, count, node_from_one, non_negative, real};
use crate::error::{ensure, error};
use crate::text::{Text, quote, words};
use crate::{Result, limits};

/// Weighted sets of vertices.
#[derive(Clone, Debug, Default)]
pub struct Hyperedges {
    vertices: Vec<usize>,
    /// Where each hyperedge's vertices end, and its weight.
    ends: Vec<(usize, f64)>,
}

impl Hyperedges {
    /// Each hyperedge's vertices and weight, in file order.
    pub fn iter(&self) -> impl Iterator<Item = (&[usize], f64)> {
        let starts = std::iter::once(0).chain(self.ends.iter().map(|&(end, _)| end));
        starts.zip(&self.ends).map(|(start, &(end, weight))| (&self.vertices[start..end], weight))
    }

    fn push(&mut self, line: &[u8], is_weighted: bool, nodes: usize) -> Result<()> {
        let mut words = words(line);
        let weight =
            if is_weighted { non_negative(words.next().unwrap_or_default(), "weight")? } else { 1.0 };
        let start = self.vertices.len();
        words.try_for_each(|word| limits::push(&mut self.vertices, node_from_one(word, nodes)?))?;
        ensure!(self.vertices.len() > start, Invalid, "the hyperedge has a weight but no vertices");
        limits::push(&mut self.ends, (self.vertices.len(), weight))
    }
}

pub(super) fn read(text: &Text, nodes: usize) -> Result<Hyperedges> {
    let mut lines = content_lines(text, b"%#");
    let (offset, line) = lines.next().ok_or_else(|| error!(Invalid, "the file is empty"))?;
    let (promised, format) = sizes(line, nodes).map_err(|error| text.locate(offset, error))?;
    let mut hyperedges = Hyperedges::default();
    for (offset, line) in lines.by_ref().take(promised) {
        hyperedges.push(line, format % 10 == 1, nodes).map_err(|error| text.locate(offset, error))?;
    }
    let found = hyperedges.ends.len();
    ensure!(
        found == promised,
        Invalid,
        "the header promises {promised} hyperedges, but the file has {found}"
    );

    let vertex_weights = if format >= 10 { nodes } else { 0 };
    let mut found = 0;
    for (offset, line) in lines {
        found += 1;
        if found > vertex_weights || real(line).is_err() {
            let error =
                error!(Invalid, "{} follows the {promised} hyperedges that the header promises", quote(line));
            return Err(text.locate(offset, error));
        }
    }
    ensure!(
        found == vertex_weights,
        Invalid,
        "the header promises {nodes} vertex weights, but the file has {found}"
    );
    Ok(hyperedges)
}

/// The number of hyperedges, and the code for which weights there are.
fn sizes(line: &[u8], nodes: usize) -> Result<(usize, u64)> {
    let numbers = words(line).take(4).map(count).collect::<Result<Vec<u64>>>();
    let (hyperedges, vertices, format) = match numbers.as_deref() {
        Ok(&[hyperedges, vertices]) => (hyperedges, vertices, 0),
        Ok(&[hyperedges, vertices, format @ (0 | 1 | 10 | 11)]) => (hyperedges, vertices, format),
        _ => {
            return Err(error!(
                Invalid,
                "expected hMETIS's 'hyperedges vertices [1|10|11]', found {}",
                quote(line)
            ));
        }
    };
    ensure!(
        vertices == nodes as u64,
        Invalid,
        "the hypergraph has {vertices} vertices, but the input has {nodes} values"
    );
    Ok((hyperedges.try_into().unwrap_or(usize::MAX), format))
}
