//! Maximum s–t flows in exact arithmetic.

mod fixed_point;
mod integer;
mod recover;
mod solve;

use rayon::prelude::*;
use sfm_core::{Control, Error, SetSolution, Side, validate};
use sfm_flow::Basis;

use crate::graph::check_entry;
use fixed_point::Sizes;

/// Tail, head and capacity.
type Arc = (usize, usize, f64);

/// The most arcs, and the most nodes.
const MAX_COUNT: usize = (1 << 30) - 1;

/// A directed network with a source and a sink.
///
/// Parallel arcs add up, and an infinite capacity is a hard constraint. The solver counts in integers that are
/// as wide as the capacities need, so it rounds nothing, even with 10³⁰⁰ beside 10⁻³⁰⁰. Short decimals are taken
/// as written. Each flow and the cut's capacity are rounded once, at the end.
///
/// ```
/// use sfm_core::{Control, Side};
///
/// let network = sfm_maxflow::Network::new(3, 0, 2, [(0, 1, 5.0), (1, 2, 0.5)])?;
/// let flow = network.max_flow(Side::Smallest, Control::default())?;
/// assert_eq!(flow.flows, [0.5, 0.5]);
/// assert_eq!(flow.cut.mask, [true, true, false]);
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Network {
    size: usize,
    source: usize,
    sink: usize,
    arcs: Vec<Arc>,
}

/// A [`Network`] that borrows its arcs, may have several sources and sinks, and can start from an earlier flow.
///
/// ```
/// use sfm_core::{Control, Side};
/// use sfm_maxflow::{Basis, NetworkView};
///
/// let (mut arcs, mut start) = ([(0, 2, 5.0), (1, 2, 1.0), (2, 3, 4.0)], Basis::default());
/// for (last, least) in [(4.0, 4.0), (9.0, 6.0)] {
///     arcs[2].2 = last;
///     let network = NetworkView::new(4, &[0, 1], &[3], &arcs)?;
///     assert_eq!(network.min_cut(Side::Smallest, &mut start, Control::default())?.report.objective, least);
/// }
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct NetworkView<'a> {
    roles: Vec<Role>,
    arcs: &'a [Arc],
    sizes: Sizes,
    /// The arcs that can be cut and have a source or a sink at one end.
    terminal_arcs: Vec<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Role {
    Inner,
    Source,
    Sink,
}

/// A maximum flow and a minimum cut.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct MaxFlow {
    /// The source's side; its objective is the cut's capacity.
    pub cut: SetSolution,
    /// The flow on each arc, in the order given, with no cycles. All zero if the solve was stopped.
    pub flows: Vec<f64>,
}

impl Network {
    /// A network on `size` nodes with arcs (tail, head, capacity).
    pub fn new(
        size: usize,
        source: usize,
        sink: usize,
        arcs: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self, Error> {
        let network = Self { size, source, sink, arcs: arcs.into_iter().collect() };
        network.view()?;
        Ok(network)
    }

    /// The minimum cut with the smallest or the largest source side. Fails if every cut is infinite.
    pub fn min_cut(&self, side: Side, control: Control<'_>) -> Result<SetSolution, Error> {
        self.view()?.min_cut(side, &mut Basis::default(), control)
    }

    /// As [`min_cut`](Self::min_cut), with a flow of that value.
    pub fn max_flow(&self, side: Side, control: Control<'_>) -> Result<MaxFlow, Error> {
        self.view()?.max_flow(side, &mut Basis::default(), control)
    }

    fn view(&self) -> Result<NetworkView<'_>, Error> {
        NetworkView::new(self.size, &[self.source], &[self.sink], &self.arcs)
    }
}

impl<'a> NetworkView<'a> {
    /// A network on `size` nodes with arcs (tail, head, capacity). A cut has all sources on one side and all
    /// sinks on the other.
    pub fn new(
        size: usize,
        sources: &[usize],
        sinks: &[usize],
        arcs: &'a [(usize, usize, f64)],
    ) -> Result<Self, Error> {
        validate::size("number of nodes", size)?;
        for (what, size) in [("number of nodes", size), ("number of arcs", arcs.len())] {
            if size > MAX_COUNT {
                return Err(Error::TooLarge { what, size, limit: MAX_COUNT });
            }
        }
        let mut roles = vec![Role::Inner; size];
        for (what, nodes, role) in [("source", sources, Role::Source), ("sink", sinks, Role::Sink)] {
            if nodes.is_empty() {
                return Err(Error::invalid(what, "there must be at least one"));
            }
            for &node in nodes {
                let missing =
                    || Error::invalid(what, format!("node {node} does not exist: there are only {size}"));
                if std::mem::replace(roles.get_mut(node).ok_or_else(missing)?, role) == Role::Source
                    && role == Role::Sink
                {
                    return Err(Error::invalid("source", format!("it is the same node as the sink, {node}")));
                }
            }
        }
        let mut network = Self { roles, arcs, sizes: Sizes::NONE, terminal_arcs: Vec::new() };
        for part in map_chunks(arcs, |first, arcs| network.survey(first, arcs)) {
            let (sizes, terminal_arcs) = part?;
            network.sizes = network.sizes.join(sizes);
            network.terminal_arcs.extend(terminal_arcs);
        }
        Ok(network)
    }

    /// The minimum cut with the smallest or the largest source side. Fails if every cut is infinite.
    ///
    /// It begins with the flow in `start`, and leaves its own there. That saves time if few capacities have
    /// changed since, and the arcs have kept their places in the list.
    pub fn min_cut(&self, side: Side, start: &mut Basis, control: Control<'_>) -> Result<SetSolution, Error> {
        solve::solve(self, side, false, start, &control).map(|flow| flow.cut)
    }

    /// As [`min_cut`](Self::min_cut), with a flow of that value.
    pub fn max_flow(&self, side: Side, start: &mut Basis, control: Control<'_>) -> Result<MaxFlow, Error> {
        solve::solve(self, side, true, start, &control)
    }

    /// Checks the arcs from the index `first` on, and returns their sizes and those at terminals.
    fn survey(&self, first: usize, arcs: &[Arc]) -> Result<(Sizes, Vec<u32>), Error> {
        let (mut sizes, mut terminal_arcs, size) = (Sizes::NONE, Vec::new(), self.roles.len());
        for (index, arc @ &(tail, head, capacity)) in (first..).zip(arcs) {
            if !(tail < size && head < size && capacity >= 0.0) {
                check_entry("arcs", index, Some(tail.max(head)), size, capacity)?;
            }
            if self.can_be_cut(arc) {
                sizes.add(capacity, self.is_source(tail), self.is_sink(head));
                if self.is_source(tail) || self.is_sink(head) {
                    terminal_arcs.push(index as u32);
                }
            }
        }
        Ok((sizes, terminal_arcs))
    }

    #[inline(always)]
    fn is_source(&self, node: usize) -> bool {
        self.roles[node] == Role::Source
    }

    #[inline(always)]
    fn is_sink(&self, node: usize) -> bool {
        self.roles[node] == Role::Sink
    }

    /// Whether an arc can leave a set that holds the sources and no sink.
    #[inline(always)]
    fn can_be_cut(&self, &(tail, head, capacity): &Arc) -> bool {
        tail != head && !self.is_sink(tail) && !self.is_source(head) && capacity > 0.0
    }
}

/// Hands `work` the arcs in stretches, each with the index of its first, on all threads if there are several.
fn map_chunks<T: Send>(arcs: &[Arc], work: impl Fn(usize, &[Arc]) -> T + Sync) -> Vec<T> {
    const STRETCH: usize = 1 << 16;
    if arcs.len() <= STRETCH {
        return vec![work(0, arcs)];
    }
    arcs.par_chunks(STRETCH).enumerate().map(|(index, arcs)| work(index * STRETCH, arcs)).collect()
}
