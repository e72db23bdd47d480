//! The steps on listed edges.
//!
//! A step has to wait for the last one at either of its ends, so edges that follow each other in the list are moved
//! apart: the list is cut into stretches, and those take turns. A large graph's sweep is also bound by memory, so
//! what all edges have in common is stored once.

use super::{Measure, Step};

/// Edges are dealt from this many stretches of the list in turn.
const STRETCHES: usize = 32;
/// So short that the nodes of all stretches stay in cache.
const STRETCH_LEN: usize = 128;

/// What a step needs to know of an edge, besides its ends and its flow.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct EdgeConstants {
    least: f32,
    most: f32,
    /// The flow that levels a unit difference.
    conductance: f32,
    inverse_masses: [f32; 2],
}

impl EdgeConstants {
    pub fn new([ahead, behind]: [f32; 2], inverse_masses: [f32; 2]) -> Self {
        let conductance = 1.0 / (inverse_masses[0] + inverse_masses[1]);
        Self { least: -behind, most: ahead, conductance, inverse_masses }
    }
}

/// Flow goes from the first end to the second.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    /// Its place among the problem's flows.
    pub origin: u32,
    pub ends: [u32; 2],
}

/// Edges that one thread steps in a row.
pub(super) struct EdgeGroup {
    origins: Vec<u32>,
    ends: Vec<[u32; 2]>,
    flows: Vec<f32>,
    /// The flows before the last leap.
    previous: Vec<f32>,
    /// One for each edge, or one for all.
    constants: Vec<EdgeConstants>,
}

impl EdgeGroup {
    pub fn new(
        mut edges: Vec<Edge>,
        own: impl Fn(&Edge) -> EdgeConstants,
        flow: impl Fn(&Edge) -> f32,
    ) -> Self {
        let mut hand = Vec::new();
        for pile in edges.chunks_mut(STRETCHES * STRETCH_LEN) {
            let len = pile.len().div_ceil(STRETCHES);
            hand.clear();
            (0..len).for_each(|first| hand.extend(pile[first..].iter().step_by(len)));
            pile.copy_from_slice(&hand);
        }
        let common = edges.first().map(&own).filter(|&first| edges.iter().all(|edge| own(edge) == first));
        Self {
            origins: edges.iter().map(|edge| edge.origin).collect(),
            ends: edges.iter().map(|edge| edge.ends).collect(),
            flows: edges.iter().map(flow).collect(),
            previous: vec![0.0; edges.len()],
            constants: common.map_or_else(|| edges.iter().map(&own).collect(), |own| vec![own]),
        }
    }

    /// Each edge's origin and flow.
    pub fn flows(&self) -> impl Iterator<Item = (usize, f32)> {
        self.origins.iter().zip(&self.flows).map(|(&origin, &flow)| (origin as usize, flow))
    }

    pub fn step(&mut self, values: &mut [f32], step: Step) {
        let edges = self.ends.iter().zip(&mut self.flows).zip(&mut self.previous);
        match self.constants[..] {
            [own] => take(step, edges.map(|edge| (edge, own)), values),
            _ => take(step, edges.zip(self.constants.iter().copied()), values),
        }
    }

    pub fn measure(&self, values: &[f32]) -> Measure {
        // Every seventh edge is sample enough, where there are many.
        let stride = if self.ends.len() >= 1 << 15 { 7 } else { 1 };
        let measure = |k: usize| {
            let (EdgeConstants { least, most, conductance, .. }, [low, high]) =
                (self.constants[k.min(self.constants.len() - 1)], self.ends[k]);
            Measure::of_edge(
                self.flows[k],
                [least, most],
                [values[low as usize], values[high as usize]],
                conductance,
            )
        };
        (0..self.ends.len()).step_by(stride).map(measure).sum()
    }
}

/// An edge's ends, flow and previous flow, with its constants.
type Stepped<'a> = (((&'a [u32; 2], &'a mut f32), &'a mut f32), EdgeConstants);

#[inline(always)]
fn take<'a>(step: Step, edges: impl DoubleEndedIterator<Item = Stepped<'a>>, values: &mut [f32]) {
    let relax =
        |omega: f32| move |_, _: &mut f32, own: EdgeConstants, drop: f32| omega * own.conductance * drop;
    match step {
        Step::Relax { omega, is_backward: true } => add(edges.rev(), values, relax(omega)),
        Step::Relax { omega, .. } => add(edges, values, relax(omega)),
        Step::Leap(beta) => {
            add(edges, values, |flow, previous, _, _| beta * (flow - std::mem::replace(previous, flow)));
        }
    }
}

#[inline(always)]
fn add<'a>(
    edges: impl Iterator<Item = Stepped<'a>>,
    values: &mut [f32],
    change: impl Fn(f32, &mut f32, EdgeConstants, f32) -> f32,
) {
    for (((&[low, high], flow), previous), own) in edges {
        let (at_low, at_high) = (values[low as usize], values[high as usize]);
        let wanted = change(*flow, previous, own, at_low - at_high) + *flow;
        let capped = if wanted < own.most { wanted } else { own.most };
        let clipped = if capped > own.least { capped } else { own.least };
        let moved = clipped - std::mem::replace(flow, clipped);
        values[low as usize] = at_low - moved * own.inverse_masses[0];
        values[high as usize] = at_high + moved * own.inverse_masses[1];
    }
}
