//! DIMACS maximum-flow problems.

use std::collections::BTreeMap;

use super::{content_lines, count, exact_words, node_from_one, non_negative};
use crate::Result;
use crate::error::{ensure, error};
use crate::limits::{self, MAX_ELEMENTS};
use crate::text::{Text, after_line_end, line_end, number, quote, words};

const COMMENT: &[u8] = b"cC#%";
/// Nodes take no room in the file, so only this estimate of a solver's needs keeps a header from asking for too much.
const BYTES_PER_NODE: u64 = 64;

/// A maximum-flow problem. Nodes are numbered from 0.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Network {
    /// The number of nodes.
    pub nodes: usize,
    /// The first of the `sources`.
    pub source: usize,
    /// The first of the `sinks`.
    pub sink: usize,
    /// Where the flow starts, in increasing order. Most files name one node.
    pub sources: Vec<usize>,
    /// Where it ends, likewise. No node is both.
    pub sinks: Vec<usize>,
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
    let (offset, line) = content_lines(text, COMMENT).next().unwrap_or_default();
    let (nodes, promised) = problem(line).map_err(|error| text.locate(offset, error))?;
    let mut arcs = Vec::new();
    // An arc takes at least eight bytes, so a false promise costs little.
    limits::reserve(&mut arcs, promised.min(text.bytes.len() as u64 / 8) as usize)?;
    let (bytes, mut terminals) = (&text.bytes[..], BTreeMap::new());
    let mut start = after_line_end(bytes, line_end(bytes, offset));
    while start < bytes.len() {
        if let Some((arc, len)) = plain_arc(&bytes[start..], nodes).filter(|_| arcs.len() < arcs.capacity()) {
            arcs.push(arc);
            start += len;
            continue;
        }
        let end = line_end(bytes, start);
        let line = bytes[start..end].trim_ascii();
        let mut add = || match exact_words(line) {
            _ if line.first().is_none_or(|first| COMMENT.contains(first)) => Ok(()),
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
        add().map_err(|error| text.locate(start, error))?;
        start = after_line_end(bytes, end);
    }
    let found = arcs.len() as u64;
    ensure!(found == promised, Invalid, "the header promises {promised} arcs, but the file has {found}");
    let [sources, sinks]: [Vec<usize>; 2] = [true, false].map(|side| {
        terminals.iter().filter(|(_, is_source)| **is_source == side).map(|(node, _)| *node).collect()
    });
    match (sources.first(), sinks.first()) {
        (Some(&source), Some(&sink)) => Ok(Network { nodes, source, sink, sources, sinks, arcs }),
        (None, _) => Err(error!(Invalid, "there is no source: a line 'n NODE s' is missing")),
        (_, None) => Err(error!(Invalid, "there is no sink: a line 'n NODE t' is missing")),
    }
}

/// The arc on a line as programs write it, and the line's length: `a` and three whole numbers, with single
/// spaces. Nearly all of a file is such lines. Any other, and any fault, is left to the general rules.
#[inline(always)]
fn plain_arc(bytes: &[u8], nodes: usize) -> Option<((usize, usize, f64), usize)> {
    let (tail, rest) = leading_number(bytes.strip_prefix(b"a ")?)?;
    let (head, rest) = leading_number(rest.strip_prefix(b" ")?)?;
    let (capacity, rest) = leading_number(rest.strip_prefix(b" ")?)?;
    let rest = rest.strip_prefix(b"\n").or_else(|| rest.strip_prefix(b"\r\n"))?;
    let [tail, head] = [tail, head].map(|node| (node as usize).wrapping_sub(1));
    (tail < nodes && head < nodes).then_some(((tail, head, capacity as i64 as f64), bytes.len() - rest.len()))
}

/// Up to sixteen digits and what follows them, unless the text is about to end.
#[inline(always)]
fn leading_number(bytes: &[u8]) -> Option<(u64, &[u8])> {
    const POWERS: [u64; 9] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
    let (first, len) = eight_digits(bytes.first_chunk()?);
    if len < 8 {
        return (len > 0).then(|| (first, &bytes[len..]));
    }
    let (second, len) = eight_digits(bytes[8..].first_chunk()?);
    Some((first * POWERS[len] + second, &bytes[8 + len..]))
}

/// The value and the number of the digits that eight bytes begin with, computed on all at once.
#[inline(always)]
fn eight_digits(bytes: &[u8; 8]) -> (u64, usize) {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let values = u64::from_le_bytes(*bytes) ^ (EACH * u64::from(b'0'));
    // Adding 118 takes a byte of over 9 to 128 or more. A carry only spoils the bytes after such a one.
    let others = (values | values.wrapping_add(EACH * 118)) & (EACH * 128);
    let len = others.trailing_zeros() / 8;
    // Neighbouring digits become pairs, then fours, then the whole.
    let ones = values.checked_shl(64 - 8 * len).unwrap_or(0);
    let pairs = (ones * 10 + (ones >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    ((fours & 0xffff) * 10_000 + (fours >> 32), len as usize)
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

/// Records the node that a line names, and whether it is a source or else a sink.
fn terminal(line: &[u8], nodes: usize, terminals: &mut BTreeMap<usize, bool>) -> Result<()> {
    let (node, is_source) = match exact_words(line) {
        Some([b"n" | b"N", node, b"s" | b"S"]) => (node, true),
        Some([b"n" | b"N", node, b"t" | b"T"]) => (node, false),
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
    let was_source = *terminals.entry(node).or_insert(is_source);
    ensure!(was_source == is_source, Invalid, "the source and the sink are both node {}", node + 1);
    Ok(())
}
