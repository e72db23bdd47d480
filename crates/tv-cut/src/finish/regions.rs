//! Finding the regions, and sharing them out among threads.

use std::ops::Range;

use rayon::prelude::*;
use sfm_flow::{Arc, Shared, Topology};

use super::divide::Workspace;
use super::rounds::Finish;
use crate::parallel::{map, ranges, threads_for};

impl<T: Topology<Amount = f64>> Finish<'_, T> {
    /// The first round. A region within one band of nodes is solved by the thread that finds it; those
    /// that cross bands are put together first.
    pub(super) fn solve_all(&self) {
        let _span = tracing::debug_span!("round", rounds = 0).entered();
        let size = self.values.len();
        let threads = threads_for(size);
        if threads == 1 {
            self.open_band(0..size as u32);
            return self.solve_band(0..size as u32);
        }
        let bands = ranges(size, threads * if size > threads << 19 { 2 } else { 1 });
        let crossing = map(bands.clone(), |band| self.open_band(band)).concat();
        let ends = || crossing.iter().flat_map(|arc| [arc.tail, arc.head]);
        map(bands.clone(), |band| self.label(ends().filter(|end| band.contains(end))));
        let seeds = self.join(crossing.iter().copied());
        // With the crossing regions labelled, any range of nodes within a band would do, but two threads
        // must not find the same region.
        rayon::join(
            || {
                seeds
                    .par_iter()
                    .with_max_len(1 + seeds.len() / 256)
                    .for_each_init(Workspace::default, |workspace, &seed| self.solve_region(seed, workspace))
            },
            || map(bands, |band| self.solve_band(band)),
        );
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

    /// Labels the pieces at `seeds`, as far as their edges are open.
    fn label(&self, seeds: impl Iterator<Item = u32>) {
        let net = &self.net;
        let mut stack = Vec::new();
        for seed in seeds {
            let reach = |node: u32, stack: &mut Vec<u32>| {
                if self.labels[node as usize].get() == 0 {
                    self.labels[node as usize].set(seed + 1);
                    stack.push(node);
                }
            };
            reach(seed, &mut stack);
            while let Some(node) = stack.pop() {
                net.open_arcs(node).for_each(|arc| reach(arc.head, &mut stack));
            }
        }
    }

    fn solve_band(&self, band: Range<u32>) {
        let mut workspace = Workspace::default();
        for node in band {
            if self.labels[node as usize].get() == 0 {
                self.solve_region(node, &mut workspace);
            }
        }
    }

    /// Solves the regions around `seeds`, and returns their nodes.
    pub(super) fn solve_regions(&self, seeds: Vec<u32>) -> Vec<u32> {
        let solve = |(mut workspace, mut solved): (Workspace, Vec<u32>), &seed: &u32| {
            self.solve_region(seed, &mut workspace);
            solved.extend_from_slice(workspace.region());
            (workspace, solved)
        };
        if threads_for(self.values.len()) == 1 {
            return seeds.iter().fold(Default::default(), solve).1;
        }
        let parts = seeds.par_iter().with_max_len(1 + seeds.len() / 256).fold(Default::default, solve);
        parts.map(|(_, solved)| solved).collect::<Vec<_>>().concat()
    }

    /// Opens the edges, and returns one node of each region that they end up in.
    pub(super) fn join(&self, arcs: impl Iterator<Item = Arc>) -> Vec<u32> {
        let mut seeds = Vec::new();
        for arc in arcs {
            self.net.set_edge(arc, true);
            let (a, b) = (self.find(arc.tail), self.find(arc.head));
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

    pub(super) fn find(&self, mut node: u32) -> u32 {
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
