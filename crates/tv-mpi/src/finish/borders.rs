//! The border edges of a TV problem, judged by the blocks at their ends.
//!
//! A block of the whole grid that crosses a border is several blocks of the slabs. Each sums up its value with its
//! own rounding, so values count as *level* if they differ by no more than the *uncertainty* that this explains.

use rustc_hash::FxHashMap;
use sfm_core::support::DisjointSets;
use sfm_core::verdict::is_tight;
use sfm_flow::{Amount, Arc, Topology};
use tv_cut::steps::Stepwise;

use super::clusters::{self, Clusters};
use crate::Crew;
use crate::part::{Part, own_end};

/// A new value can make a block level with one more neighbour, and so on, but seldom twice.
const MOST_EQUALIZATIONS: usize = 16;

/// A border edge. The ranks on both sides see it alike.
struct Edge {
    side: usize,
    /// The blocks at its lower and upper end, each as its own rank names it.
    blocks: [u32; 2],
    values: [f64; 2],
    is_level: bool,
    is_contradicted: bool,
    /// It is saturated from the higher end, and the surer of the two can tell them apart.
    is_step: bool,
}

pub(super) struct Borders {
    edges: Vec<Edge>,
    /// By block. A weightless block's is infinite.
    uncertainties: FxHashMap<u32, f64>,
}

impl Borders {
    /// Judges the border edges. The uncertainties are those of their blocks and of `pairs`.
    pub fn survey(part: &Part<'_>, finish: &Stepwise<'_>, pairs: &[[u32; 2]]) -> Self {
        let arcs = || (0..2).flat_map(|side| part.border(side).map(move |arc| (side, arc)));
        let at_borders = arcs().map(|(side, arc)| finish.block([arc.tail, arc.head][own_end(side)]));
        let uncertainties = uncertainties(part, finish, at_borders.chain(pairs.iter().flatten().copied()));
        let block = part.with_ghosts(|node| finish.block(node));
        let value = part.with_ghosts(|node| finish.value(node));
        let uncertainty =
            part.with_ghosts(|node| uncertainties.get(&finish.block(node)).copied().unwrap_or(0.0));
        let judge = |(side, arc): (usize, Arc)| {
            let (ends, flow, capacity) = ([arc.tail, arc.head], part.flow(arc), part.capacity(arc));
            let values = ends.map(&value);
            let is_level = are_level(values, ends.map(&uncertainty));
            let is_contradicted = !is_level && !is_tight(flow, [capacity; 2], values);
            let least_uncertainty = uncertainty(arc.tail).min(uncertainty(arc.head));
            let is_step = !are_level(values, [least_uncertainty; 2])
                && flow.negated_if(values[0] < values[1]) >= capacity;
            Edge { side, blocks: ends.map(&block), values, is_level, is_contradicted, is_step }
        };
        let edges = arcs().map(judge).collect();
        drop(uncertainty);
        Self { edges, uncertainties }
    }

    pub fn contradictions(&self) -> usize {
        self.edges.iter().filter(|edge| edge.is_contradicted).count()
    }

    /// The range of values across each contradicted edge, widened at both ends by so many times its length.
    pub fn contradicted_ranges(&self, widening: f64) -> impl Iterator<Item = [f64; 2]> {
        self.edges.iter().filter(|edge| edge.is_contradicted).map(move |&Edge { values: [a, b], .. }| {
            [a.min(b) - widening * (a - b).abs(), a.max(b) + widening * (a - b).abs()]
        })
    }

    /// The blocks to solve together, each with its cluster's name.
    ///
    /// A cluster starts at a contradiction or a fault. It goes on across contradictions, level edges at the borders,
    /// and edges with both ends in one of `spans`. One that touches no border is left to its own rank.
    pub fn clusters(
        self,
        part: &Part<'_>,
        finish: &Stepwise<'_>,
        faults: &[u32],
        spans: &Spans,
    ) -> Vec<(u32, u64)> {
        let ends = |arc: Arc| [finish.block(arc.tail), finish.block(arc.head)];
        let mut pairs: Vec<[u32; 2]> = finish.contradictions().iter().copied().map(ends).collect();
        pairs.extend(faults.iter().map(|&node| [finish.block(node); 2]));
        let troubled = pairs.len();
        if !spans.0.is_empty() {
            part.lattice.for_each_edge(part.own.clone(), 1.0, |arc, _| {
                let ([a, b], values) = (ends(arc), [finish.value(arc.tail), finish.value(arc.head)]);
                if a != b && arc.head < part.own.end && pairs.last() != Some(&[a, b]) && spans.hold(values) {
                    pairs.push([a, b]);
                }
            });
        }
        let is_link = |edge: &Edge| edge.is_level || edge.is_contradicted || spans.hold(edge.values);
        let (blocks, member_of, mut clusters) = self.linked(is_link, &pairs);

        let (crew, mut names) = (part.crew(), vec![u64::MAX; blocks.len()]);
        let at_borders =
            self.edges.iter().filter(|edge| edge.is_contradicted).map(|edge| edge.blocks[own_end(edge.side)]);
        for block in at_borders.chain(pairs[..troubled].iter().map(|pair| pair[0])) {
            names[member_of[&block] as usize] = clusters::name(crew.rank(), block);
        }
        let (names, mut is_linked) = (clusters.least(crew, names), vec![false; blocks.len()]);
        clusters
            .links
            .iter()
            .flatten()
            .for_each(|&member| is_linked[clusters.sets.find(member) as usize] = true);
        let is_wanted = |&k: &usize| names[k] != u64::MAX && is_linked[clusters.sets.find(k as u32) as usize];
        (0..blocks.len()).filter(is_wanted).map(|k| (blocks[k], names[k])).collect()
    }

    /// The clusters that `pairs` of blocks and some border edges make. Also returns each member's block, and the
    /// reverse.
    fn linked(
        &self,
        is_link: impl Fn(&Edge) -> bool,
        pairs: &[[u32; 2]],
    ) -> (Vec<u32>, FxHashMap<u32, u32>, Clusters) {
        let (mut blocks, mut member_of) = (Vec::new(), FxHashMap::default());
        let mut member = |block: u32| {
            *member_of.entry(block).or_insert_with(|| {
                blocks.push(block);
                blocks.len() as u32 - 1
            })
        };
        let links = [0, 1].map(|side| {
            let edges = self.edges.iter().filter(|edge| edge.side == side && is_link(edge));
            let mut across: Vec<[u32; 2]> = edges.map(|edge| edge.blocks).collect();
            across.dedup();
            across.sort_unstable();
            across.dedup();
            across.iter().map(|pair| member(pair[own_end(side)])).collect()
        });
        let pairs: Vec<[u32; 2]> = pairs.iter().map(|pair| pair.map(&mut member)).collect();
        let mut sets = DisjointSets::new(blocks.len());
        pairs.into_iter().for_each(|[a, b]| _ = sets.join(a, b));
        (blocks, member_of, Clusters { sets, links })
    }
}

/// Gives blocks that are level the value of the one with the least uncertainty. Returns the borders afterwards, and the
/// blocks that a chain of level edges has joined to a value too far from their own.
pub(super) fn equalize(
    part: &Part<'_>,
    finish: &mut Stepwise<'_>,
    mut borders: Borders,
) -> (Borders, Vec<u32>) {
    let (mut pairs, mut misfits) = (Vec::<[u32; 2]>::new(), Vec::new());
    // The rounding of the border flows can also part a block from an equal one in its own slab.
    part.lattice.for_each_edge(
        if borders.edges.is_empty() { 0..0 } else { part.own.clone() },
        1.0,
        |arc, _| {
            let (a, b) = (finish.value(arc.tail), finish.value(arc.head));
            if a != b && (a - b).abs() <= a.noise() / 2.0 && arc.head < part.own.end {
                pairs.push([finish.block(arc.tail), finish.block(arc.head)]);
            }
        },
    );
    pairs.retain(|pair| pair.iter().any(|block| borders.uncertainties.contains_key(block)));
    if part.crew().any(!pairs.is_empty()) {
        borders = Borders::survey(part, finish, &pairs);
    }
    for _ in 0..MOST_EQUALIZATIONS {
        let (blocks, _, mut clusters) = borders.linked(|edge| edge.is_level && !edge.is_step, &pairs);
        // The bits of numbers that are not negative sort as the numbers do.
        let own = |&block: &u32| [borders.uncertainties[&block], finish.value(block)].map(f64::to_bits);
        let surest = clusters.least(part.crew(), blocks.iter().map(own).collect());
        let mut adjusted = Vec::new();
        misfits.clear();
        for (block, [uncertainty, value]) in
            blocks.into_iter().zip(surest.iter().map(|bits| bits.map(f64::from_bits)))
        {
            if !are_level([value, finish.value(block)], [uncertainty, 2.0 * borders.uncertainties[&block]]) {
                misfits.push(block);
            } else if value != finish.value(block) {
                adjusted.push((block, value));
            }
        }
        if !part.crew().any(!adjusted.is_empty()) {
            break;
        }
        finish.adjust(&adjusted);
        pairs.extend(
            finish.contradictions().iter().map(|arc| [finish.block(arc.tail), finish.block(arc.head)]),
        );
        borders = Borders::survey(part, finish, &pairs);
    }
    (borders, misfits)
}

/// How far rounding may have moved the value of each of `blocks`.
fn uncertainties(
    part: &Part<'_>,
    finish: &Stepwise<'_>,
    blocks: impl Iterator<Item = u32>,
) -> FxHashMap<u32, f64> {
    let mut sums: FxHashMap<u32, [f64; 2]> = blocks.map(|block| (block, [0.0; 2])).collect();
    for node in if sums.is_empty() { 0..0 } else { part.own.clone() } {
        if let Some([flows, mass]) = sums.get_mut(&finish.block(node)) {
            part.lattice.for_each_flow(node, part.flows, |flow| *flows += flow.abs());
            *mass += part.weight(node);
        }
    }
    let uncertainty = |block, [flows, mass]: [f64; 2]| {
        let size = finish.value(block).abs() + (flows + f64::MIN_POSITIVE) / mass + f64::MIN_POSITIVE;
        size.noise() / 2.0
    };
    sums.into_iter().map(|(block, sums)| (block, uncertainty(block, sums))).collect()
}

/// A weightless block has no value of its own to round: it took another block's.
fn are_level([a, b]: [f64; 2], uncertainties: [f64; 2]) -> bool {
    (a - b).abs()
        <= uncertainties
            .iter()
            .map(|&uncertainty| if uncertainty.is_finite() { uncertainty } else { a.noise() })
            .sum()
}

/// Disjoint ranges of values, in order.
pub(super) struct Spans(Vec<[f64; 2]>);

impl Spans {
    /// Those that cover the `ranges` of all ranks.
    pub fn of_all(crew: &Crew<'_>, ranges: Vec<[f64; 2]>) -> Self {
        Self::covering(crew.deliver(vec![Self::covering(ranges).0; crew.size()]).concat())
    }

    fn covering(mut ranges: Vec<[f64; 2]>) -> Self {
        ranges.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
        ranges.dedup_by(|[low, high], [_, end]| (low <= end).then(|| *end = end.max(*high)).is_some());
        Self(ranges)
    }

    /// Whether one range holds both values.
    fn hold(&self, [a, b]: [f64; 2]) -> bool {
        let range = self.0.get(self.0.partition_point(|range| range[1] < a.max(b)));
        range.is_some_and(|range| range[0] <= a.min(b))
    }
}
