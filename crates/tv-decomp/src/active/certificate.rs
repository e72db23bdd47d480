//! What a round's checks prove.
//!
//! The gap is that of [`tv_active`], with each element's curvature shared among the summands, and a
//! further term for what the inner solver left of Σ sⱼ − m(u − w).

use sfm_core::verdict::{Evidence, Grain};
use sfm_core::{Control, ROUNDING};

use super::network::{Elements, Iterate, Network, Node};
use crate::record::Record;

/// Violations and residuals below this share of their magnitudes are rounding. It leaves room above the
/// accuracy of the inner solvers.
const NOISE: f64 = 8.0 * ROUNDING;

/// What all parts are asked in one round.
pub(super) struct Question<'a> {
    pub elements: &'a Elements<'a>,
    pub iterate: &'a Iterate,
    pub control: Control<'a>,
    pub is_tv: bool,
    pub noise: f64,
    /// The share of w by which each summand may shift it without changing a sign.
    pub leeway: f64,
    /// The range of w, and a bound on that of w and a solution together.
    pub spread: f64,
    range: f64,
    summands: f64,
    least_weight: f64,
}

impl<'a> Question<'a> {
    pub fn new(
        elements: &'a Elements<'a>,
        iterate: &'a Iterate,
        record: &Record<'a>,
        summands: usize,
        slack: f64,
    ) -> Self {
        let (low, high) =
            iterate.w.iter().fold((f64::MAX, f64::MIN), |(low, high), &w| (low.min(w), high.max(w)));
        Self {
            elements,
            iterate,
            control: record.control,
            is_tv: record.is_tv(),
            leeway: 0.5 / summands as f64,
            noise: slack * NOISE,
            spread: high - low,
            range: high.max(record.range.1) - low.min(record.range.0),
            summands: summands as f64,
            least_weight: elements
                .signal
                .weights()
                .map_or(1.0, |m| m.iter().copied().fold(f64::MAX, f64::min)),
        }
    }

    /// What a violation adds to the gap, on a set where w has the range `spread`.
    pub fn cost_of_violation(&self, violation: f64, spread: f64) -> f64 {
        if !self.is_tv || violation == 0.0 {
            return violation;
        }
        violation * self.range.min(spread + 2.0 * self.summands * violation / self.least_weight)
    }

    /// What a residual adds to the gap, if `dilution` is Σ 1/m over its block, by squared shares.
    pub fn cost_of_residual(&self, residual: f64, dilution: f64) -> f64 {
        if !self.is_tv || residual == 0.0 {
            return residual;
        }
        residual * self.range.min(self.summands * residual * dilution)
    }

    /// What the rounding of a node's value adds to the gap.
    pub fn cost_of_rounding(&self, node: &Node) -> f64 {
        if self.is_tv { 0.5 * node.mass.get() * node.remainder * node.remainder } else { 0.0 }
    }

    /// What it proves that all nodes of `network` have passed, the objective apart.
    ///
    /// Rounding spreads through a level set, so each is judged as a whole. If an oracle `is_opaque`, adding up
    /// numbers across its blocks, all are judged together.
    pub fn conclude(&self, network: &mut Network, is_opaque: bool) -> Evidence {
        let (elements, signal) = (self.elements, self.elements.signal);
        let mut level_of = |node: u32| if is_opaque { 0 } else { network.coalesced.find(node) };
        let mut nodes: Vec<(u32, u32)> =
            (0..network.nodes.len() as u32).map(|node| (level_of(node), node)).collect();
        nodes.sort_unstable();

        let mut evidence = Evidence::default();
        for level in nodes.chunk_by(|a, b| a.0 == b.0) {
            let nodes = || level.iter().map(|&(_, node)| &network.nodes[node as usize]);
            let members = || {
                let of_node =
                    |(node, &(_, index))| network.members(index).iter().map(move |&k| (k as usize, node));
                nodes().zip(level).flat_map(of_node)
            };
            let lean = |node: &Node| if is_opaque && !self.is_tv { node.value.abs() } else { 0.0 };
            let gross = nodes().map(|node| node.increment.abs()).sum::<f64>()
                + members().map(|(k, node)| elements.force(k, node).abs() + lean(node)).sum::<f64>();
            let grain = Grain::of_values(
                gross,
                signal,
                members().map(|(k, node)| (k, node.value, elements.scales.reaches[k])),
            );
            let (error, spread) =
                (nodes().map(|node| node.error).sum(), if is_opaque { self.spread } else { 0.0 });
            evidence.block(error, grain, |error| self.cost_of_violation(error, spread));
            evidence.term(0.0, nodes().map(|node| self.cost_of_rounding(node)).sum(), 0.0, 0.0);
        }
        evidence
    }
}

/// What checks found.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Findings {
    /// Appendix E's ε₁ + ε₂.
    pub violation: f64,
    pub residual: f64,
    /// How large the two could be from rounding alone, if it all gathered in one place.
    pub noise: f64,
    /// For TV the gap at w; for SFM, how far the optimum may lie below −Σ max(w, 0).
    pub gap: f64,
    pub elements_checked: usize,
    /// Whether any block has not passed.
    pub unfinished: bool,
    /// Whether the inner solver has left more than rounding in any block.
    pub is_rough: bool,
    /// Whether any oracle minimized over all its elements.
    pub is_global: bool,
    pub stopped: bool,
}

impl Findings {
    pub fn add(&mut self, other: &Self) {
        self.violation += other.violation;
        self.residual += other.residual;
        self.noise += other.noise;
        self.gap += other.gap;
        self.elements_checked += other.elements_checked;
        self.unfinished |= other.unfinished;
        self.is_rough |= other.is_rough;
        self.is_global |= other.is_global;
        self.stopped |= other.stopped;
    }
}
