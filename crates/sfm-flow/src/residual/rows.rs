//! For each node, the arcs outside the forest that have room to leave it.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

/// Fewer arcs than this are not worth a thread.
const GRAIN: usize = 1 << 16;

/// The places that a row has at first beyond those that it fills.
const SLACK: u32 = 2;

/// One way along an arc of the list: twice its index, plus one if it runs backwards.
pub(super) type Way = u32;

/// A way and the node that it leads to.
#[derive(Clone, Copy)]
pub(super) struct Entry(u64);

impl Entry {
    #[inline(always)]
    pub fn new(head: u32, way: Way) -> Self {
        Self(u64::from(way) << 32 | u64::from(head))
    }

    #[inline(always)]
    pub fn head(self) -> u32 {
        self.0 as u32
    }

    #[inline(always)]
    pub fn way(self) -> Way {
        (self.0 >> 32) as u32
    }
}

/// Where a node's entries are. A row that outgrows its place moves to the end.
#[derive(Clone, Copy, Default)]
pub(super) struct Row {
    start: usize,
    len: u32,
    places: u32,
}

impl Row {
    #[inline(always)]
    pub fn range(self) -> Range<usize> {
        self.start..self.start + self.len as usize
    }

    #[inline(always)]
    pub fn push(&mut self, entries: &mut Vec<Entry>, entry: Entry) {
        if self.len == self.places {
            self.grow(entries);
        }
        entries[self.range().end] = entry;
        self.len += 1;
    }

    /// Takes out the entry at `position`, and puts the last in its place.
    #[inline(always)]
    pub fn remove(&mut self, entries: &mut [Entry], position: u32) -> Entry {
        self.len -= 1;
        let last = entries[self.range().end];
        std::mem::replace(&mut entries[self.start + position as usize], last)
    }

    #[cold]
    fn grow(&mut self, entries: &mut Vec<Entry>) {
        let start = entries.len();
        entries.extend_from_within(self.range());
        (self.start, self.places) = (start, 2 * self.places);
        entries.resize(start + self.places as usize, Entry(0));
    }
}

/// Sorts the entries that `entry` gives for 0..`count`, each with its node, into rows, and keeps their order.
pub(super) fn sorted(
    size: usize,
    count: usize,
    entry: impl Fn(usize) -> Option<(u32, Entry)> + Sync,
) -> (Vec<Row>, Vec<Entry>) {
    // Each thread counts for itself, which takes a number per node.
    let threads =
        if count < 2 * GRAIN { 1 } else { rayon::current_num_threads().min(count / size.max(GRAIN) + 1) };
    let share = |thread: usize| thread * count / threads..(thread + 1) * count / threads;
    let mut counts = vec![vec![0_u32; size]; threads];
    for_each(&mut counts, |thread, counts| {
        for index in share(thread) {
            let Some((node, _)) = entry(index) else { continue };
            counts[node as usize] += 1;
        }
    });

    let mut total = 0;
    let place = |node: usize| {
        let start = total;
        for counts in &mut counts {
            total += std::mem::replace(&mut counts[node], total as u32) as usize;
        }
        let len = (total - start) as u32;
        total += SLACK as usize;
        Row { start, len, places: len + SLACK }
    };
    let rows: Vec<Row> = (0..size).map(place).collect();

    // This compiles to zeroed pages, so those that are kept for rows to move to cost nothing until then.
    let cells: Vec<AtomicU64> = vec![0; total + total / 2].into_iter().map(AtomicU64::new).collect();
    for_each(&mut counts, |thread, next| {
        for index in share(thread) {
            let Some((node, entry)) = entry(index) else { continue };
            cells[next[node as usize] as usize].store(entry.0, Relaxed);
            next[node as usize] += 1;
        }
    });
    let mut entries: Vec<Entry> = cells.into_iter().map(|cell| Entry(cell.into_inner())).collect();
    entries.truncate(total);
    (rows, entries)
}

fn for_each(counts: &mut [Vec<u32>], work: impl Fn(usize, &mut [u32]) + Sync) {
    match counts {
        [only] => work(0, only),
        _ => counts.par_iter_mut().enumerate().for_each(|(thread, counts)| work(thread, counts)),
    }
}
