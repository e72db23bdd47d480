//! The exact finish of a minimum cut.
//!
//! The elements with supply left are a guess at the set. It is right unless it has a *leak*: an arc with room that
//! leaves it. After a good start there are few, so maximum flow runs only in *windows* around them. Where that leaves
//! a leak at a window's edge the window grows, twice as far each round.

use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU64};

use rayon::prelude::*;
use sfm_core::{Control, Progress, Side};
use sfm_flow::{Amount, Arc, Net, PieceSolver, Shared, Topology, defaults};

use super::{Finished, Work};
use crate::certificate::{self, Certificate};
use crate::denoise::Problem;
use crate::parallel::{map, map_ranges, threads_for};

/// Until this round windows grow only across unsaturated edges, which mostly lie within one TV block.
const NARROW_ROUNDS: u64 = 3;
/// The most edges that an error of rounding is carried back over.
const FARTHEST_RETURN: usize = 64;
/// An excess may have gathered the rounding of about so many flows.
const GATHERED: f64 = 16.0;
const FLOWS_PER_TASK: usize = 1 << 17;

// The flags of a node.
/// Reached from the supply; for the largest minimizer, reaches the demand.
const MARKED: u32 = 1;
const IN_WINDOW: u32 = 2;
const GROWING: u32 = 4;

struct Windows<'a, T: Topology> {
    problem: &'a Problem<'a, T>,
    net: Net<'a, T>,
    flags: Vec<AtomicU8>,
    backward: bool,
    /// Less supply than this is rounding.
    floor: f64,
}

/// Finishes the cut, unless its flows leave more than `most_leaks`.
pub(crate) fn minimize<T: Topology>(
    problem: &Problem<'_, T>,
    side: Side,
    most_leaks: usize,
    control: &Control<'_>,
) -> Option<Finished<Vec<bool>>> {
    let _span = tracing::debug_span!("finish").entered();
    let size = problem.topology.size();
    let floor = GATHERED * largest_flow(problem.flows).noise();
    let net = Net::new(problem.topology, problem.lambda, problem.flows);
    let windows = Windows { problem, net, flags: defaults(size), backward: side == Side::Largest, floor };
    map_ranges(size, |nodes| windows.guess(nodes));
    let mut leaks = map_ranges(size, |nodes| windows.leaks_among(nodes)).concat();
    if leaks.len() > most_leaks {
        return None;
    }
    let mut work = Work::first_round(size, size);
    let mut is_complete = true;
    while !leaks.is_empty() && control.stopped().is_none() {
        let _span = tracing::debug_span!("round", rounds = work.rounds, leaks = leaks.len()).entered();
        control.notify(&Progress::new("exact finish", work.rounds, work.rounds));
        windows.grow(&leaks, work.rounds);
        let solved = windows.solve(&leaks, control);
        let arcs = |range: Range<u32>| {
            solved[range.start as usize..range.end as usize]
                .iter()
                .flat_map(|&node| windows.net.closed_arcs(node))
        };
        leaks = map_ranges(solved.len(), |range| {
            arcs(range).filter(|&arc| windows.leaks(arc)).collect::<Vec<_>>()
        })
        .concat();
        work.add_round(solved.len());
        is_complete = control.stopped().is_none();
    }
    let sides = |nodes: Range<u32>| -> Vec<bool> {
        let flags = windows.flags[nodes.start as usize..nodes.end as usize].iter();
        flags.map(|flags| (flags.get() & MARKED != 0) != (side == Side::Largest)).collect()
    };
    let mask = map_ranges(size, sides).concat();
    let Certificate { mut evidence, faults } = certificate::of_set(problem, None, &mask[..], 0..size as u32);
    if !(is_complete && leaks.is_empty()) {
        // The set may be a minimizer and yet not the one asked for.
        evidence.doubt();
    } else if !faults.is_empty() {
        tracing::debug!(faults = faults.len());
        faults.iter().for_each(|&node| windows.return_dust(node));
        evidence = certificate::of_set(problem, None, &mask[..], 0..size as u32).evidence;
    }
    Some(Finished { result: mask, evidence, work })
}

pub(crate) fn largest_flow(flows: &[AtomicU64]) -> f64 {
    // Sizes are ordered as their bits are, and whole numbers compare faster.
    let size = |flow: &AtomicU64| flow.get().abs().to_bits();
    let largest = |part: &[AtomicU64]| part.iter().map(size).max().unwrap_or(0);
    let parts = map(flows.chunks(FLOWS_PER_TASK).collect(), largest);
    f64::from_bits(parts.into_iter().max().unwrap_or(0))
}

impl<T: Topology> Windows<'_, T> {
    #[inline(always)]
    fn has(&self, node: u32, flag: u32) -> bool {
        self.flags[node as usize].get() & flag != 0
    }

    #[inline(always)]
    fn put(&self, node: u32, flag: u32, is_set: bool) {
        let flags = &self.flags[node as usize];
        flags.set(flags.get() & !flag | if is_set { flag } else { 0 });
    }

    #[inline(always)]
    fn excess(&self, node: u32) -> f64 {
        self.problem.signal.values()[node as usize] - self.net.outflow(node)
    }

    fn guess(&self, nodes: Range<u32>) {
        nodes.for_each(|node| {
            let is_marked = self.excess(node).negated_if(self.backward) > self.floor;
            self.flags[node as usize].set(MARKED * u32::from(is_marked));
        });
    }

    /// Rounding can leave an excess below the floor at an element whose own numbers are smaller still. This takes
    /// it back along the flows that brought it, to an element that can absorb it.
    fn return_dust(&self, mut node: u32) {
        let net = &self.net;
        for _ in 0..FARTHEST_RETURN {
            let (drain, datum) =
                (net.topology().drain(node, self.problem.flows), self.problem.signal.values()[node as usize]);
            let dust = datum - drain.net();
            let is_wanted = (dust > 0.0) == (self.has(node, MARKED) != self.backward);
            if is_wanted || dust.abs() > self.floor || dust.abs() <= (datum.abs() + drain.gross()).noise() {
                return;
            }
            let brought = |arc: &Arc| -net.flow(*arc) * dust.signum();
            let Some(arc) = net.topology().arcs(node).max_by(|a, b| brought(a).total_cmp(&brought(b))) else {
                return;
            };
            net.set_flow(arc, net.flow(arc) + dust.abs().min(brought(&arc).max(0.0)).copysign(dust));
            node = arc.head;
        }
    }

    /// Whether the marks could spread along this edge.
    #[inline(always)]
    fn leaks(&self, arc: Arc) -> bool {
        let is_marked = self.has(arc.tail, MARKED);
        is_marked != self.has(arc.head, MARKED)
            && self.net.room(if is_marked != self.backward { arc } else { arc.opposite() }) > self.floor
    }

    fn leaks_among(&self, nodes: Range<u32>) -> Vec<Arc> {
        let mut found = Vec::new();
        self.problem.topology.for_each_edge(nodes, self.problem.lambda, |arc, _| {
            if self.leaks(arc) {
                found.push(arc);
            }
        });
        found
    }

    /// Opens the edges near the leaks.
    fn grow(&self, leaks: &[Arc], round: u64) {
        let (net, mut reached) = (&self.net, Vec::new());
        let reach = |node: u32, reached: &mut Vec<u32>| {
            if !self.has(node, GROWING) {
                if !self.has(node, IN_WINDOW) {
                    net.set_excess(node, self.excess(node));
                }
                self.put(node, GROWING | IN_WINDOW, true);
                reached.push(node);
            }
        };
        for &arc in leaks {
            net.set_edge(arc, true);
            reach(arc.tail, &mut reached);
            reach(arc.head, &mut reached);
        }
        let (mut ring, mut rings_left) = (0..reached.len(), 2_u64.saturating_pow(round as u32 + 1));
        while !ring.is_empty() && rings_left > 0 {
            for k in ring.clone() {
                for arc in net.topology().arcs(reached[k]) {
                    if round > NARROW_ROUNDS
                        || self.has(arc.head, GROWING)
                        || net.has_room(arc) & net.has_room(arc.opposite())
                    {
                        net.set_edge(arc, true);
                        reach(arc.head, &mut reached);
                    }
                }
            }
            (ring, rings_left) = (ring.end..reached.len(), rings_left - 1);
        }
        reached.iter().for_each(|&node| self.put(node, GROWING, false));
    }

    /// Finds the minimum cut within each window that has a leak, and returns the nodes of them all.
    fn solve(&self, leaks: &[Arc], control: &Control<'_>) -> Vec<u32> {
        let (net, mut piece) = (&self.net, PieceSolver::default());
        let (mut nodes, mut windows) = (Vec::new(), Vec::new());
        for arc in leaks {
            if !net.is_gathered(arc.tail) {
                let start = nodes.len();
                piece.gather(net, arc.tail, &mut nodes);
                windows.push(start..nodes.len());
            }
        }
        let solve = |piece: &mut PieceSolver, window: Range<usize>| {
            let members = &nodes[window];
            if !piece.push_up_tree(net, members, |_| 0.0) {
                // A stop leaves the marks a little wrong, which the caller finds out from the control.
                let _ = piece.route(net, members, net.excess(members[0]) > 0.0, self.floor, control);
            }
            piece.trapped(net, members, self.backward, self.floor);
            for &node in members {
                self.put(node, MARKED, PieceSolver::is_trapped(net, node));
                net.release(node);
            }
        };
        if threads_for(nodes.len()) == 1 {
            windows.into_iter().for_each(|window| solve(&mut piece, window));
        } else {
            windows.into_par_iter().for_each_init(PieceSolver::default, solve);
        }
        nodes
    }
}
