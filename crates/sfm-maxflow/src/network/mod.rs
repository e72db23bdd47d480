//! Maximum s–t flows in exact arithmetic.

mod fixed_point;
mod recover;
mod solve;

use sfm_core::{Control, Error, SetSolution, Side};

use crate::graph::checked;

/// A directed network with a source and a sink.
///
/// Parallel arcs add up, and an infinite capacity is a hard constraint. The solver counts in 128-bit
/// integers. Whole capacities and short decimals are taken exactly; others are rounded up to a unit some
/// 10⁻²⁰ of the flow's value or finer, however large the largest arc.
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
    source: u32,
    sink: u32,
    arcs: Vec<(u32, u32, f64)>,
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
        for (what, node) in [("source", source), ("sink", sink)] {
            if node >= size {
                return Err(Error::invalid(
                    what,
                    format!("node {node} does not exist: there are only {size}"),
                ));
            }
        }
        if source == sink {
            return Err(Error::invalid("source", "it is the same node as the sink"));
        }
        let arcs = checked("arcs", size, arcs)?;
        Ok(Self { size, source: source as u32, sink: sink as u32, arcs })
    }

    /// The minimum cut with the smallest or the largest source side. Fails if every cut is infinite.
    pub fn min_cut(&self, side: Side, control: Control<'_>) -> Result<SetSolution, Error> {
        solve::solve(self, side, false, &control).map(|flow| flow.cut)
    }

    /// As [`min_cut`](Self::min_cut), with a flow of that value.
    pub fn max_flow(&self, side: Side, control: Control<'_>) -> Result<MaxFlow, Error> {
        solve::solve(self, side, true, &control)
    }

    /// Whether an arc can leave a set that holds the source and not the sink.
    fn can_be_cut(&self, &(tail, head, capacity): &(u32, u32, f64)) -> bool {
        tail != head && tail != self.sink && head != self.source && capacity > 0.0
    }
}
