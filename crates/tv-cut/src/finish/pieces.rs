//! Finding the pieces, and sharing them out among threads.
//!
//! A piece is solved from a *seed* node that does not depend on who finds it, and so neither does the result. In the
//! first round that is its lowest node, and each thread looks for pieces in *bands* of consecutive nodes.

use std::ops::Range;

use sfm_flow::{Arc, Shared, Topology};

use super::divide::{Bounds, Workspace};
use super::rounds::Finish;
use crate::parallel::{map, ranges, threads_for};
use crate::queue::{self, Queue};

/// A band has at least this many nodes, unless that would leave a thread without one.
const BAND: usize = 1 << 19;
/// For each thread. More bands even out the work, but cut through more pieces.
const MOST_BANDS: usize = 4;
/// The pieces to solve are dealt into about this many tasks.
const TASKS: usize = 256;

/// Work that any thread may take.
pub(super) enum Task<'a> {
    /// The pieces that lie wholly within a range of nodes.
    Band(Range<u32>),
    /// The pieces around these nodes.
    Pieces(&'a [u32]),
    /// A gathered block that another check has split off.
    Block(Vec<u32>, Bounds),
}

impl<T: Topology> Finish<'_, T> {
    /// The first round. A piece within one band of nodes is solved by the thread that finds it; those
    /// that cross bands are put together first.
    pub(super) fn solve_all(&self) {
        let _span = tracing::debug_span!("first round").entered();
        let (size, threads) = (self.values.len(), threads_for(self.values.len()));
        let per_thread = if threads == 1 { 1 } else { (size / threads / BAND).clamp(1, MOST_BANDS) };
        let bands = ranges(size, threads * per_thread);
        let crossing = map(bands.clone(), |band| self.open_band(band)).concat();
        let ties = map(bands.clone(), |band| self.ties_beyond(band)).concat();
        let ends =
            || crossing.iter().flat_map(|arc| [arc.tail, arc.head]).chain(ties.iter().flatten().copied());
        map(bands.clone(), |band| self.label(ends().filter(|end| band.contains(end)), &band));
        let seeds = self.join(crossing.iter().copied(), &ties);
        self.run(dealt(&seeds).chain(bands.into_iter().map(Task::Band)), false);
    }

    /// Solves the pieces around `seeds`, and returns their nodes.
    pub(super) fn solve_pieces(&self, seeds: &[u32]) -> Vec<u32> {
        self.run(dealt(seeds), true)
    }

    fn run<'a>(&self, tasks: impl Iterator<Item = Task<'a>>, lists_nodes: bool) -> Vec<u32> {
        let work = |task, (workspace, solved): &mut (Workspace, Vec<u32>), queue: &Queue<'_, _>| match task {
            Task::Band(band) => {
                let unsolved = band.filter(|&node| self.labels[node as usize].get() == 0);
                unsolved.for_each(|seed| self.solve_piece(seed, workspace, queue, None));
            }
            Task::Pieces(seeds) => {
                for &seed in seeds {
                    self.solve_piece(seed, workspace, queue, lists_nodes.then_some(solved));
                }
            }
            Task::Block(nodes, bounds) => self.solve_block(nodes, bounds, workspace, queue),
        };
        let states = queue::run(threads_for(self.values.len()), tasks, work);
        states.into_iter().flat_map(|(_, solved)| solved).collect()
    }

    /// Opens the band's unsaturated edges. Returns those that lead to a later band, still closed.
    fn open_band(&self, band: Range<u32>) -> Vec<Arc> {
        let (net, mut crossing) = (&self.net, Vec::new());
        net.topology().for_each_edge(band.clone(), self.problem.lambda, |arc, [ahead, behind]| {
            let flow = net.flow(arc);
            let is_open = (flow < ahead) & (-flow < behind);
            if arc.head < band.end {
                net.set_edge(arc, is_open);
            } else if is_open {
                crossing.push(arc);
            }
        });
        crossing
    }

    /// The nodes that a further term ties to `node`.
    #[inline]
    pub(super) fn tied_to(&self, node: u32) -> impl Iterator<Item = u32> {
        let neighbours = self.term.map_or([None; 2], |term| term.neighbours(node));
        neighbours.into_iter().flatten().filter_map(|(other, is_tied)| is_tied.then_some(other))
    }

    /// The ties from the band to a later one.
    fn ties_beyond(&self, band: Range<u32>) -> Vec<[u32; 2]> {
        let nodes = band.clone().take_while(|_| self.term.is_some());
        nodes
            .flat_map(|node| self.tied_to(node).map(move |other| [node, other]))
            .filter(|pair| pair[1] >= band.end)
            .collect()
    }

    /// Labels the pieces at `seeds`, as far as they lie in the band, and names each by its lowest node.
    fn label(&self, seeds: impl Iterator<Item = u32>, band: &Range<u32>) {
        let (label, mut stack) = (|node: u32| &self.labels[node as usize], Vec::new());
        for seed in seeds.filter(|&seed| label(seed).get() == 0) {
            let mut lowest = seed;
            label(seed).set(seed + 1);
            stack.push(seed);
            while let Some(node) = stack.pop() {
                lowest = lowest.min(node);
                let tied = self.tied_to(node).filter(|other| band.contains(other));
                self.net.open_arcs(node).map(|arc| arc.head).chain(tied).for_each(|other| {
                    if label(other).get() == 0 {
                        label(other).set(seed + 1);
                        stack.push(other);
                    }
                });
            }
            label(seed).set(lowest + 1);
            label(lowest).set(lowest + 1);
        }
    }

    /// Opens the edges and makes the ties. Returns one node of each piece that they end up in.
    pub(super) fn join(&self, arcs: impl Iterator<Item = Arc>, ties: &[[u32; 2]]) -> Vec<u32> {
        let opened = arcs.inspect(|&arc| self.net.set_edge(arc, true)).map(|arc| [arc.tail, arc.head]);
        self.term.into_iter().for_each(|term| ties.iter().for_each(|&pair| term.tie(pair)));
        let mut seeds = Vec::new();
        for ends in opened.chain(ties.iter().copied()) {
            let [a, b] = ends.map(|end| self.find(end));
            self.labels[a.max(b) as usize].set(a.min(b) + 1);
            if seeds.last() != Some(&a.min(b)) {
                seeds.push(a.min(b));
            }
        }
        seeds.retain(|&seed| self.labels[seed as usize].get() == seed + 1);
        seeds.sort_unstable();
        seeds.dedup();
        seeds
    }

    /// Opens and labels the block that `seed` has from an earlier solve: all that is connected to it and level with it.
    #[cold]
    fn take_over(&self, seed: u32) {
        let (label, mut stack) = (|node: u32| &self.labels[node as usize], vec![seed]);
        label(seed).set(seed + 1);
        while let Some(node) = stack.pop() {
            let level = self.net.topology().arcs(node).filter(|arc| self.value(arc.head) == self.value(seed));
            for arc in level {
                if label(arc.head).get() == 0 {
                    label(arc.head).set(seed + 1);
                    stack.push(arc.head);
                }
                if label(arc.head).get() == seed + 1 {
                    self.net.set_gate(arc, true);
                }
            }
        }
    }

    /// The node that names the block of `node`.
    pub(super) fn find(&self, mut node: u32) -> u32 {
        if self.labels[node as usize].get() == 0 {
            self.take_over(node);
        }
        loop {
            let parent = self.labels[node as usize].get() - 1;
            if parent == node {
                return node;
            }
            self.labels[node as usize].set(self.labels[parent as usize].get());
            node = parent;
        }
    }
}

fn dealt(seeds: &[u32]) -> impl Iterator<Item = Task<'_>> {
    seeds.chunks(1 + seeds.len() / TASKS).map(Task::Pieces)
}
