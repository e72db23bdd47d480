//! The flows that prove a result: where a solve leaves them, and how users read them.

use std::sync::Arc;

use sfm_core::support::Total;
use sfm_core::{Error, Signal};
use sfm_flow::{Amount, Layout, Topology};
use sfm_maxflow::Cut;

use super::{Memory, WarmStart};
use crate::Penalty;
use crate::data::{Channel, Data};
use crate::penalty::{Edges, Terms};

/// Where one channel's flows are.
#[derive(Clone)]
pub(super) enum Dual {
    /// Where `tv-cut` left them, on the edges of these terms.
    Solver(Arc<Terms>),
    /// From each element of a chain to the next.
    Chain(Vec<f64>),
}

/// The dual solution of a [`Denoise`](crate::Denoise) or [`Cut`](crate::Cut) problem: a flow on each edge, of
/// at most λ times its weight. It is read from the [`WarmStart`] that the solve left, and only on request.
///
/// Write s for each element's net outflow. For a fit, m(u − w) = s, and no fit has an objective below
/// Σ s·u − s²/2m. No set has an objective below Σ min(s − u, 0). An optimal result meets its bound.
///
/// ```
/// use sfmtv::{Denoise, Penalty, WarmStart};
///
/// let (penalty, mut start) = (Penalty::grid(&[2, 2])?, WarmStart::default());
/// let (fit, flows) = Denoise::new(&[9.0, 0.0, 20.0, 1.0], &penalty).solve_with_flows(0.25, &mut start)?;
/// assert_eq!(fit.values, [9.0, 0.5, 19.5, 1.0]);
/// assert_eq!(flows.on_grid()?, [-0.25, -0.25, 0.0, 0.0, 0.25, 0.0, 0.25, 0.0]);
/// assert_eq!(flows.on_edges([(1, 0, 1.0)])?, [-0.25]);
/// # Ok::<(), sfmtv::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Flows<'a> {
    penalty: &'a Penalty,
    lambda: f64,
    channels: &'a [Memory],
}

impl Flows<'_> {
    /// For each of the [`Penalty::offsets`] in turn, an array of the values' shape. Its entry i is the flow from
    /// element i to the one at that offset, or 0 where there is no edge. Fails if the edges are a graph's.
    pub fn on_grid(&self) -> Result<Vec<f64>, Error> {
        let (grid, layout) = (self.penalty.unit_grid()?, self.penalty.layout);
        let mut all = vec![0.0; grid.offsets().len() * layout.len()];
        let mut plane = vec![0.0; layout.size];
        for (index, array) in all.chunks_mut(layout.len().max(1)).enumerate() {
            plane.fill(0.0);
            for (channel, memory) in self.channels.iter().enumerate() {
                let reader = Reader::of(memory);
                grid.pairs(index)
                    .for_each(|(low, high)| plane[low] = reader.find(low, high).map_or(0.0, |edge| edge.1));
                layout.scatter(&plane, channel, array);
            }
        }
        Ok(all)
    }

    /// The flow from i to j for each (i, j, weight) of the list that the graph was made from, channel after
    /// channel. An entry takes as much of its pair's flow as its weight allows, so loops and repeats get 0.
    pub fn on_edges(
        &self,
        edges: impl IntoIterator<Item = (usize, usize, f64)> + Clone,
    ) -> Result<Vec<f64>, Error> {
        let mut all = Vec::new();
        for (channel, memory) in self.channels.iter().enumerate() {
            let (reader, is_directed) = (Reader::of(memory), self.penalty.terms(channel).edges.is_directed());
            let mut left = vec![None; reader.count()];
            for (index, (i, j, weight)) in edges.clone().into_iter().enumerate() {
                crate::graph::check_member("edges", index, i.max(j), self.penalty.layout.size)?;
                let Some((edge, flow)) = reader.find(i.min(j), i.max(j)) else {
                    all.push(0.0);
                    continue;
                };
                let (rest, capacity) = (left[edge].get_or_insert(flow), weight.scaled(self.lambda));
                let share =
                    rest.negated_if(j < i).min(capacity).max(if is_directed { 0.0 } else { -capacity });
                *rest -= share.negated_if(j < i);
                all.push(share + 0.0);
            }
        }
        Ok(all)
    }
}

impl std::fmt::Debug for Flows<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Flows").field("lambda", &self.lambda).finish_non_exhaustive()
    }
}

/// Finds one channel's flows by their ends.
#[expect(clippy::large_enum_variant, reason = "made once per array, and never stored")]
enum Reader<'a> {
    Solver(Layout<'a>, &'a tv_cut::WarmStart),
    Chain(&'a [f64]),
}

impl<'a> Reader<'a> {
    fn of(memory: &'a Memory) -> Self {
        match &memory.dual {
            Some(Dual::Solver(terms)) => match &terms.edges {
                Edges::Grid(grid) => Self::Solver(grid.layout(), &memory.flows),
                Edges::Graph { cut, .. } => Self::Solver(cut.layout(), &memory.flows),
                _ => Self::Chain(&[]),
            },
            Some(Dual::Chain(flows)) => Self::Chain(flows),
            None => Self::Chain(&[]),
        }
    }

    /// One more than the largest number of an edge.
    fn count(&self) -> usize {
        match self {
            Self::Solver(layout, _) => sfm_flow::with_topology!(*layout, |topology| topology.flow_count()),
            Self::Chain(flows) => flows.len(),
        }
    }

    /// The number of the edge from `low` to `high`, and its flow.
    fn find(&self, low: usize, high: usize) -> Option<(usize, f64)> {
        let (layout, flows) = match self {
            Self::Solver(layout, flows) => (layout, flows),
            Self::Chain(flows) => return flows.get(low).filter(|_| high == low + 1).map(|&flow| (low, flow)),
        };
        let arc = match layout {
            Layout::Lattice(lattice) => lattice.forward_arcs(low as u32).find(|arc| arc.head == high as u32),
            Layout::Adjacency(adjacency) => adjacency.arc_between(low as u32, high as u32),
        }?;
        Some((arc.edge, flows.flow(arc.edge)? + 0.0))
    }
}

impl WarmStart {
    /// The flows that prove the last result that was solved from this start, if its solver worked with flows.
    /// The default method does on grids and graphs. `solve_with_flows` also finds them where it does not.
    pub fn flows(&self) -> Option<Flows<'_>> {
        let (penalty, lambda) = self.solved.as_ref()?;
        let is_complete = self.channels.iter().all(|memory| memory.dual.is_some());
        is_complete.then_some(Flows { penalty, lambda: *lambda, channels: &self.channels })
    }

    /// Runs a solve. If `is_provable`, the flows that it leaves are its result's.
    pub(crate) fn record<T>(
        &mut self,
        penalty: &Penalty,
        lambda: f64,
        is_provable: bool,
        solve: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.solved = None;
        self.channels(penalty.layout.channels, penalty.layout.size)
            .iter_mut()
            .for_each(|memory| memory.dual = None);
        let result = solve(self)?;
        self.solved = is_provable.then(|| (penalty.clone(), lambda));
        Ok(result)
    }

    /// Adds the flows of the chains, whose direct solver leaves none. `flows_of` is given a channel's number, the
    /// channel, and the capacity of the edge after each of its elements.
    pub(crate) fn add_chains(
        &mut self,
        data: &Data<'_>,
        lambda: f64,
        flows_of: impl Fn(usize, &Channel<'_>, &dyn Fn(usize) -> f64) -> Result<Vec<f64>, Error>,
    ) -> Result<(), Error> {
        for (index, memory) in
            self.channels.iter_mut().enumerate().filter(|(_, memory)| memory.dual.is_none())
        {
            let channel = data.channel(index)?;
            let Some(weights) = channel.terms.lone_chain() else { continue };
            let capacity = |k: usize| match weights {
                _ if k + 1 == channel.terms.size => 0.0,
                Some(weights) => weights[k].scaled(lambda),
                None => lambda,
            };
            // What leaves an element passes through the missing ones that were left out after it.
            let mut passing = 0.0;
            let mut flows = channel.restore(flows_of(index, &channel, &capacity)?, f64::NAN);
            for flow in &mut flows {
                passing = if flow.is_nan() { passing } else { *flow + 0.0 };
                *flow = passing;
            }
            memory.dual = Some(Dual::Chain(flows));
        }
        Ok(())
    }
}

/// Refuses a penalty that has more than edges.
pub(crate) fn check_provable(penalty: &Penalty) -> Result<(), Error> {
    let is_cut = penalty.terms(0).has_only_edges();
    if is_cut { Ok(()) } else { Err(unprovable("regions, hyperedges or other terms")) }
}

pub(crate) fn unprovable(what: &str) -> Error {
    Error::invalid("flows", format!("flows on edges prove nothing about a problem with {what}"))
}

/// The flow from each element of a chain to the next, for the fit `w`: full at each jump, and in between
/// whatever balances the elements.
pub(crate) fn of_chain_fit(signal: Signal<'_>, w: &[f64], capacity: &dyn Fn(usize) -> f64) -> Vec<f64> {
    let pull =
        |k: usize| if signal.weight(k) > 0.0 { signal.weight(k) * (signal.values()[k] - w[k]) } else { 0.0 };
    let mut flows: Vec<f64> = Vec::with_capacity(w.len());
    let mut rest = w;
    while let Some(&value) = rest.first() {
        let first = flows.len();
        let is_joined = |k: usize| capacity(k - 1) > 0.0 && w[k] == value;
        let end = (first + 1..w.len()).find(|&k| !is_joined(k)).unwrap_or(w.len());
        let flow_in = flows.last().copied().unwrap_or(0.0);
        let flow_out = w.get(end).map_or(0.0, |next| capacity(end - 1).copysign(value - next));
        // What the rounding of the value leaves over is shared by weight, so that it lands on the heaviest.
        let imbalance: Total = (first..end).map(pull).chain([flow_in, -flow_out]).collect();
        let mass: f64 = (first..end).map(|k| signal.weight(k)).sum();
        let shift = if mass > 0.0 { imbalance.get() / mass } else { 0.0 };
        let mut flow = Total::from(flow_in);
        for k in first..end - 1 {
            flow += pull(k);
            flow += -shift * signal.weight(k);
            flows.push(flow.get().min(capacity(k)).max(-capacity(k)));
        }
        flows.push(flow_out);
        rest = &w[end..];
    }
    flows
}

/// The same for a cut: each element sends on what it can of its value and of what reached it. What stays lies
/// behind an edge that is full, so it could not have met anything of the other sign.
pub(crate) fn of_chain_cut(u: &[f64], capacity: &dyn Fn(usize) -> f64) -> Vec<f64> {
    let send = |flow: &mut f64, (k, value): (usize, &f64)| {
        *flow = (*flow + value).min(capacity(k)).max(-capacity(k));
        Some(*flow)
    };
    u.iter().enumerate().scan(0.0, send).collect()
}
