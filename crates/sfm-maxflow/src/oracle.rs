//! The SFM oracle of a cut.

use std::sync::atomic::{AtomicU8, AtomicU64};

use rayon::prelude::*;
use sfm_core::support::batches;
use sfm_core::{BlockCheck, Checked, Control, Error, Oracle, OrderedPartition, SetFunction, validate};

use crate::Cut;
use sfm_flow::with_topology;
use sfm_flow::{Net, PieceSolver, Shared, Stopped, Topology, defaults};

/// A block starts from no flow if an edge carries more than this many times all its supply and demand.
const STALE: f64 = 4.0;

/// Flows that leave no more than this share of a block's supply and demand are mended along a spanning tree. With
/// more left, the tree would only jam.
const GUIDE: f64 = 0.3;

/// Minimizes a cut less a linear term by maximum flow. It checks blocks in parallel, and each call starts
/// from the flows of the last. Up to rounding, the minimizer returned is the smallest.
///
/// ```
/// use sfm_core::Oracle;
/// use sfm_maxflow::{CutOracle, Grid};
///
/// let mut set = [false; 3];
/// CutOracle::new(Grid::new(&[3])?).minimize(&[3.0, -0.5, 2.0], &mut set)?;
/// assert_eq!(set, [true; 3]);
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Debug)]
pub struct CutOracle<C> {
    cut: C,
    flows: Vec<AtomicU64>,
}

impl<C: Cut> CutOracle<C> {
    /// An oracle with no flow yet.
    pub fn new(cut: C) -> Self {
        Self { flows: defaults(with_topology!(cut.layout(), |topology| topology.flow_count())), cut }
    }

    /// The function that it minimizes.
    pub fn cut(&self) -> &C {
        &self.cut
    }
}

impl<C: Clone> Clone for CutOracle<C> {
    fn clone(&self) -> Self {
        Self {
            cut: self.cut.clone(),
            flows: self.flows.iter().map(|flow| flow.get().to_bits().into()).collect(),
        }
    }
}

impl<C: Cut> SetFunction for CutOracle<C> {
    sfm_core::forward_set_function!(self => self.cut);
}

impl<C: Cut> Oracle for CutOracle<C> {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        minimize_by_blocks(self, s, set)
    }

    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        check_blocks(&self.cut, &self.flows, check, inside)
    }
}

/// Minimizes by checking the trivial partition.
pub(crate) fn minimize_by_blocks(oracle: &mut impl Oracle, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
    validate::length("s", oracle.size(), s.len())?;
    validate::length("set", oracle.size(), set.len())?;
    validate::finite("s", s)?;
    let whole = OrderedPartition::trivial(s.len());
    let pending = &[0][..whole.block_count()];
    oracle.check_blocks(&BlockCheck::new(&whole, s, pending, Control::default()), set).map(drop)
}

fn check_blocks(
    cut: &dyn Cut,
    flows: &[AtomicU64],
    check: &BlockCheck<'_>,
    inside: &mut [bool],
) -> Result<Checked, Error> {
    let blocks = || check.pending.iter().map(|&block| check.partition.block(block as usize));
    let marks: Vec<AtomicU8> = defaults(inside.len());
    let outcome = with_topology!(cut.layout(), |topology| {
        let net = Net::new(topology, 1.0, flows);
        let mut pending = check.pending.to_vec();
        let batches = batches(&mut pending, |&block| check.partition.block(block as usize));
        batches.into_par_iter().with_max_len(1).try_for_each_init(Default::default, |scratch, batch| {
            batch.iter().try_for_each(|&block| check_block(&net, check, block, &marks, scratch))
        })
    });
    match outcome {
        Ok(()) => {
            blocks().flatten().for_each(|&node| inside[node as usize] = marks[node as usize].get() == 1);
            Ok(Checked::Blockwise)
        }
        Err(Failure::Stopped) => Ok(Checked::Stopped),
        Err(Failure::Infinite) => {
            Err(Error::invalid("ordered partition", "it cuts an infinite arc, or s is not finite"))
        }
    }
}

enum Failure {
    Stopped,
    Infinite,
}

/// Edges to other blocks are saturated from the earlier block to the later, which is the contraction.
fn check_block<T: Topology>(
    net: &Net<'_, T>,
    check: &BlockCheck<'_>,
    block: u32,
    marks: &[AtomicU8],
    (piece, nodes): &mut (PieceSolver, Vec<u32>),
) -> Result<(), Failure> {
    let (members, block_of) = (check.partition.block(block as usize), check.partition.block_of());
    // Returns all supply and demand, how much of it the flows leave, and the most that an edge carries.
    let set_excesses = || {
        let (mut needed, mut left, mut carried) = (0.0, 0.0, 0.0);
        for &node in members {
            let (mut supply, mut sent) = (check.s[node as usize], 0.0);
            for arc in net.topology().arcs(node) {
                let other = block_of[arc.head as usize];
                if other == block {
                    net.set_gate(arc, true);
                    let flow = net.flow(arc);
                    sent += flow;
                    carried = if flow > carried { flow } else { carried };
                    continue;
                }
                let flow = if block < other { net.capacity(arc) } else { -net.capacity(arc.opposite()) };
                if flow.is_finite() {
                    net.set_flow(arc, flow);
                }
                supply -= flow;
            }
            if !(supply - sent).is_finite() {
                return Err(Failure::Infinite);
            }
            needed += supply.abs();
            left += (supply - sent).abs();
            net.set_excess(node, supply - sent);
        }
        Ok((needed, left, carried))
    };
    let (needed, left, carried) = set_excesses()?;
    let is_guide = left <= GUIDE * needed;
    // Flows that an earlier call left far too large would cost the excesses their digits.
    if carried > STALE * needed {
        members.iter().flat_map(|&node| net.open_arcs(node)).for_each(|arc| net.set_flow(arc, 0.0));
        set_excesses()?;
    }
    let mark = |piece: &mut PieceSolver, nodes: &[u32]| {
        piece.trapped(net, nodes, false, 0.0).iter().for_each(|&node| marks[node as usize].set(1));
    };
    if !is_guide {
        piece.route_without_tree(net, members, &check.control).map_err(|Stopped| Failure::Stopped)?;
        mark(piece, members);
        return Ok(());
    }
    for &seed in members.iter().filter(|&&seed| !net.is_gathered(seed)) {
        nodes.clear();
        piece.gather(net, seed, nodes);
        if !piece.push_up_tree(net, nodes, |_| 0.0) || net.excess(seed) > 0.0 {
            let backward = piece.has_more_supplies(net);
            piece.route(net, nodes, backward, 0.0, &check.control).map_err(|Stopped| Failure::Stopped)?;
            mark(piece, nodes);
        }
    }
    Ok(())
}
