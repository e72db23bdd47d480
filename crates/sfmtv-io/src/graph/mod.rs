//! Graphs, hypergraphs and flow networks. Nodes come back numbered from 0.

mod attributes;
mod columns;
pub(crate) mod dimacs;
mod edge_list;
mod edges;
mod hmetis;
pub(crate) mod matrix_market;
pub(crate) mod sparse;

use std::path::Path;

pub use dimacs::Network;
pub use hmetis::Hyperedges;

use crate::archive::{Archive, Content};
use crate::array::npy;
use crate::error::{ensure, error, in_file};
use crate::input::read_member;
use crate::source::{self, Signature, Source};
use crate::table::workbook;
use crate::text::{Text, number, quote};
use crate::{ReadOptions, Result, limits};
use edges::Edges;

/// Whether `i j` and `j i` are the same edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EdgeKind {
    /// They are, and it comes back with the smaller node first.
    Undirected,
    /// They are not.
    Directed,
}

/// Reads edges `(i, j, weight)` on `nodes` nodes from a list (a table or an array), Matrix Market or SciPy's `.npz`.
///
/// Loops are dropped. A pair that is repeated counts once, and must have the same weight each time. The edges come
/// back sorted, and their weights are not negative.
///
/// ```
/// use sfmtv_io::{EdgeKind, read_graph};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("edges.csv");
/// std::fs::write(&path, "source,target,weight\n2,1,0.5\n1,2,0.5\n0,0,9\n")?;
/// assert_eq!(read_graph(&path, 3, EdgeKind::Undirected, &Default::default())?, [(1, 2, 0.5)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_graph(
    path: impl AsRef<Path>,
    nodes: usize,
    kind: EdgeKind,
    options: &ReadOptions,
) -> Result<Vec<(usize, usize, f64)>> {
    let path = path.as_ref();
    in_file(source::name(path), || {
        options.validate()?;
        let mut edges = Edges::new(limits::element_count(&[nodes])?, kind).listed(options.edges_as_listed);
        let base = options.index_base.unwrap_or(0) as u64;
        options.check_node_numbers()?;
        let has_numbers_only = |format: &str| {
            ensure!(
                options.node_names.is_none(),
                Invalid,
                "--id needs a list of edges, but {format} numbers its nodes"
            );
            Ok(())
        };
        let (mut source, signature) = Source::open(path)?;
        let len = source.len();
        let text = match signature {
            Signature::Npy => {
                edge_list::from_array(&npy::read(&mut source, len)?, base, options, &mut edges)?;
                return edges.finish(|row| format!("row {row}"));
            }
            Signature::Text => Text::decode(source.into_bytes()?, options)?.with_plain_spaces(),
            Signature::Zip => {
                let bytes = source.into_bytes()?;
                let mut archive = Archive::new(&bytes)?;
                match archive.content()? {
                    Content::Workbook => workbook::read(&bytes, options.part.as_deref())?,
                    Content::Arrays(names) if sparse::recognizes(&names) => {
                        has_numbers_only("a sparse matrix")?;
                        sparse::read(&mut archive, &mut edges)?;
                        return edges.finish(|entry| format!("entry {entry}"));
                    }
                    Content::Arrays(names) => {
                        edge_list::from_array(
                            &read_member(&mut archive, &names, options)?,
                            base,
                            options,
                            &mut edges,
                        )?;
                        return edges.finish(|row| format!("row {row}"));
                    }
                }
            }
            _ => {
                return Err(error!(
                    Invalid,
                    "expected an edge list or Matrix Market, but this is a picture or a volume"
                ));
            }
        };
        ensure!(!dimacs::recognizes(&text), Invalid, "expected an edge list, but this is a DIMACS file");
        if matrix_market::recognizes(&text) {
            has_numbers_only("Matrix Market")?;
            matrix_market::read(&text, &mut edges)?;
        } else {
            edge_list::from_text(&text, base, options, &mut edges)?;
        }
        edges.finish(|offset| format!("line {}", text.line_at(offset)))
    })
}

/// Reads hyperedges on `nodes` vertices from an hMETIS file. Its vertex weights are checked and ignored.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("nets.hgr");
/// std::fs::write(&path, "1 4 1\n2.5 1 2 4\n")?;
/// let hyperedges = sfmtv_io::read_hypergraph(&path, 4, &Default::default())?;
/// assert!(hyperedges.iter().eq([(&[0, 1, 3][..], 2.5)]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_hypergraph(path: impl AsRef<Path>, nodes: usize, options: &ReadOptions) -> Result<Hyperedges> {
    let path = path.as_ref();
    in_file(source::name(path), || {
        options.check_node_numbers()?;
        let (source, signature) = Source::open(path)?;
        ensure!(
            signature == Signature::Text,
            Invalid,
            "expected a hypergraph in hMETIS format, which is text"
        );
        hmetis::read(&Text::decode(source.into_bytes()?, options)?.with_plain_spaces(), nodes)
    })
}

/// The lines that are neither blank nor begin with one of the `comment` bytes, trimmed, with their offsets.
fn content_lines<'a>(text: &'a Text, comment: &'a [u8]) -> impl Iterator<Item = (usize, &'a [u8])> {
    let trimmed = text.lines().map(|(offset, line)| (offset, line.trim_ascii()));
    trimmed.filter(|(_, line)| line.first().is_some_and(|first| !comment.contains(first)))
}

/// A line's words, if it has exactly `N`.
fn exact_words<const N: usize>(line: &[u8]) -> Option<[&[u8]; N]> {
    let mut words = crate::text::words(line);
    let found = [(); N].map(|()| words.next().unwrap_or_default());
    (!found[N - 1].is_empty() && words.next().is_none()).then_some(found)
}

fn count(word: &[u8]) -> Result<u64> {
    number::whole(word).ok_or_else(|| error!(Invalid, "{} is not a whole number from 0 up", quote(word)))
}

/// A node in a format that numbers them from 1.
fn node_from_one(word: &[u8], nodes: usize) -> Result<usize> {
    let node = count(word)?;
    ensure!(
        (1..=nodes as u64).contains(&node),
        Invalid,
        "node {node} is out of range: the nodes are 1 to {nodes}"
    );
    Ok(node as usize - 1)
}

fn real(word: &[u8]) -> Result<f64> {
    number::real(word).ok_or_else(|| error!(Invalid, "{} is not a number", quote(word)))
}

fn non_negative(word: &[u8], what: &str) -> Result<f64> {
    let value = real(word)?;
    ensure!(value >= 0.0, Invalid, "the {what} {value} is negative");
    Ok(value)
}
