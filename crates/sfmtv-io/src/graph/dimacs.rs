//! DIMACS maximum-flow problems.

use super::{content_lines, count, exact_words, node_from_one, non_negative};
use crate::Result;
use crate::error::{ensure, error};
use crate::limits::{self, MAX_ELEMENTS};
use crate::text::{Text, number, quote, words};

const COMMENT: &[u8] = b"cC#%";
/// Nodes take no room in the file, so only this estimate of a solver's needs keeps a header from asking for too much.
const BYTES_PER_NODE: u64 = 64;

/// A maximum-flow problem. Nodes are numbered from 0.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Network {
    /// The number of nodes.
    pub nodes: usize,
    /// Where the flow starts.
    pub source: usize,
    /// Where it ends; never the source.
    pub sink: usize,
    /// Tail, head and capacity in file order, with loops and parallel arcs. Capacities may be infinite, not negative.
    pub arcs: Vec<(usize, usize, f64)>,
}

/// Whether one of the first lines that are no comments belongs in a DIMACS file.
pub(crate) fn recognizes(text: &Text) -> bool {
    // A stray line above the problem line should get this reader's message, not the table reader's.
    let mut lines = content_lines(text, COMMENT).map(|(_, line)| line);
    lines.next().is_some_and(is_opening_line) || lines.take(8).any(|line| line.starts_with(b"p max "))
}

fn is_opening_line(line: &[u8]) -> bool {
    let line = String::from_utf8_lossy(&line[..line.len().min(200)]).to_lowercase();
    let is_count = |word: &str| number::whole(word.as_bytes()).is_some();
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["p", "max", ..] => true,
        ["p", kind, nodes, arcs] => !is_count(kind) && is_count(nodes) && is_count(arcs),
        ["n", node, "s" | "t"] => is_count(node),
        _ => false,
    }
}

pub(crate) fn read(text: &Text) -> Result<Network> {
    let mut lines = content_lines(text, COMMENT);
    let (offset, line) = lines.next().unwrap_or_default();
    let (nodes, promised) = problem(line).map_err(|error| text.locate(offset, error))?;
    let mut arcs = Vec::new();
    // An arc takes at least eight bytes, so a false promise costs little.
    limits::reserve(&mut arcs, promised.min(text.bytes.len() as u64 / 8) as usize)?;
    let mut terminals = [None; 2];
    for (offset, line) in lines {
        let mut add = || match exact_words(line) {
            Some([b"a" | b"A", tail, head, capacity]) => {
                let arc = (
                    node_from_one(tail, nodes)?,
                    node_from_one(head, nodes)?,
                    non_negative(capacity, "capacity")?,
                );
                limits::push(&mut arcs, arc)
            }
            _ => terminal(line, nodes, &mut terminals),
        };
        add().map_err(|error| text.locate(offset, error))?;
    }
    let found = arcs.len() as u64;
    ensure!(found == promised, Invalid, "the header promises {promised} arcs, but the file has {found}");
    match terminals {
        [Some(source), Some(sink)] => Ok(Network { nodes, source, sink, arcs }),
        [None, _] => Err(error!(Invalid, "there is no source: a line 'n NODE s' is missing")),
        [_, None] => Err(error!(Invalid, "there is no sink: a line 'n NODE t' is missing")),
    }
}

/// The numbers of nodes and arcs.
fn problem(line: &[u8]) -> Result<(usize, u64)> {
    let Some([b"p" | b"P", kind, nodes, arcs]) = exact_words(line) else {
        return Err(error!(Invalid, "expected the problem line 'p max NODES ARCS', found {}", quote(line)));
    };
    ensure!(
        kind.eq_ignore_ascii_case(b"max"),
        Unsupported,
        "this is a DIMACS problem of the kind {}; only 'max' (maximum flow) is supported",
        quote(kind)
    );
    let nodes = count(nodes)?;
    ensure!(
        nodes <= MAX_ELEMENTS as u64,
        TooLarge,
        "{nodes} nodes are too many: the limit is {MAX_ELEMENTS}"
    );
    limits::check_memory(nodes * BYTES_PER_NODE)?;
    Ok((nodes as usize, count(arcs)?))
}

/// Records the source (first) or the sink that a line names.
fn terminal(line: &[u8], nodes: usize, terminals: &mut [Option<usize>; 2]) -> Result<()> {
    let (node, side, name) = match exact_words(line) {
        Some([b"n" | b"N", node, b"s" | b"S"]) => (node, 0, "source"),
        Some([b"n" | b"N", node, b"t" | b"T"]) => (node, 1, "sink"),
        _ => {
            let expected = match words(line).next() {
                Some(b"a" | b"A") => "'a TAIL HEAD CAPACITY'",
                Some(b"n" | b"N") => "'n NODE s' or 'n NODE t'",
                _ => "a line that starts with a, n or c",
            };
            return Err(error!(Invalid, "expected {expected}, found {}", quote(line)));
        }
    };
    let node = node_from_one(node, nodes)?;
    ensure!(terminals[side].is_none_or(|earlier| earlier == node), Invalid, "there is more than one {name}");
    ensure!(terminals[1 - side] != Some(node), Invalid, "the source and the sink are both node {}", node + 1);
    terminals[side] = Some(node);
    Ok(())
}
