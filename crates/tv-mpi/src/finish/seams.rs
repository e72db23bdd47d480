//! The border edges, judged by the values at their ends.

use rustc_hash::FxHashMap;
use sfm_core::support::DisjointSets;
use sfm_flow::{Amount, Arc, Shared, Topology};
use tv_cut::steps::Stepwise;

use super::clusters::{self, Clusters};
use crate::Crew;
use crate::part::Part;

/// A border edge. The ranks on both sides see it alike.
struct Seam {
    side: usize,
    /// The blocks at its lower and upper end, each as its own rank names it.
    blocks: [u32; 2],
    values: [f64; 2],
    /// The values differ only by rounding.
    is_tie: bool,
    /// They differ by more, and the edge is not saturated downhill.
    is_contradicted: bool,
}

impl Seam {
    fn own_block(&self) -> u32 {
        self.blocks[1 - self.side]
    }
}

pub(super) struct Seams(Vec<Seam>);

/// Blocks, numbered as pieces of clusters.
struct Linked {
    blocks: Vec<u32>,
    piece_of: FxHashMap<u32, u32>,
    clusters: Clusters,
}

impl Seams {
    /// `scale` is the size of the terms that a value is summed from.
    pub fn survey(part: &Part<'_>, finish: &Stepwise<'_>, scale: f64) -> Self {
        let values = part.swap_faces(|node| finish.value(node));
        let blocks = part.swap_faces(|node| finish.block(node));
        let (mut seams, capacity) = (Vec::new(), part.border_capacity());
        for border in part.borders() {
            let side = border.side;
            seams.extend(part.edges_at(&border).map(|lower| {
                let (own, place) = (border.own_and_ghost(lower).0, (lower - border.lower.start) as usize);
                let (mut ends, mut names) = ([finish.value(own); 2], [finish.block(own); 2]);
                (ends[side], names[side]) = (values[side][place], blocks[side][place]);
                let (drop, flow) = (ends[0] - ends[1], part.border_flow(lower).get());
                let is_tie = drop.abs() <= (ends[0].abs() + ends[1].abs() + flow.abs() + scale).noise() / 2.0;
                let is_contradicted = !is_tie && flow.negated_if(drop < 0.0) < capacity;
                Seam { side, blocks: names, values: ends, is_tie, is_contradicted }
            }));
        }
        Self(seams)
    }

    pub fn contradictions(&self) -> usize {
        self.0.iter().filter(|seam| seam.is_contradicted).count()
    }

    /// Ranges of values that cover every contradicted border edge on any rank, each widened by so many
    /// times its length.
    pub fn spans(&self, crew: &Crew<'_>, widening: f64) -> Spans {
        let widened = |&Seam { values: [a, b], .. }: &Seam| {
            [a.min(b) - widening * (a - b).abs(), a.max(b) + widening * (a - b).abs()]
        };
        let own = Spans::covering(self.0.iter().filter(|seam| seam.is_contradicted).map(widened).collect());
        Spans::covering(crew.deliver(vec![own.0; crew.size()]).concat())
    }

    /// The blocks to solve together, each with its cluster's name.
    ///
    /// A cluster starts at a contradiction. It goes on across contradictions, ties at the borders, and edges
    /// with both ends in one of `spans`. One that touches no border is left to its own rank.
    pub fn clusters(&self, part: &Part<'_>, finish: &Stepwise<'_>, spans: &Spans) -> Vec<(u32, u64)> {
        let ends = |arc: Arc| [finish.block(arc.tail), finish.block(arc.head)];
        let mut unions: Vec<[u32; 2]> = finish.contradictions().iter().copied().map(ends).collect();
        let contradicted = unions.len();
        if !spans.0.is_empty() {
            let own = part.own();
            part.lattice().for_each_edge(own.clone(), 1.0, |arc, _| {
                let ([a, b], values) = (ends(arc), [finish.value(arc.tail), finish.value(arc.head)]);
                if a != b && arc.head < own.end && unions.last() != Some(&[a, b]) && spans.hold(values) {
                    unions.push([a, b]);
                }
            });
        }
        let is_link = |seam: &Seam| seam.is_tie || seam.is_contradicted || spans.hold(seam.values);
        let Linked { blocks, piece_of, mut clusters } = self.linked(is_link, &unions);

        let (crew, mut names) = (part.crew(), vec![u64::MAX; blocks.len()]);
        let at_borders = self.0.iter().filter(|seam| seam.is_contradicted).map(Seam::own_block);
        for block in at_borders.chain(unions[..contradicted].iter().map(|ends| ends[0])) {
            names[piece_of[&block] as usize] = clusters::name(crew.rank(), block);
        }
        let names = clusters.least(crew, names);
        let mut is_linked = vec![false; blocks.len()];
        clusters
            .links
            .iter()
            .flatten()
            .for_each(|&piece| is_linked[clusters.sets.find(piece) as usize] = true);
        let is_wanted =
            |&piece: &usize| names[piece] != u64::MAX && is_linked[clusters.sets.find(piece as u32) as usize];
        (0..blocks.len()).filter(is_wanted).map(|piece| (blocks[piece], names[piece])).collect()
    }

    /// One value for the blocks that ties join across borders. Returns the blocks that it changes.
    pub fn common_values(&self, part: &Part<'_>, finish: &Stepwise<'_>) -> FxHashMap<u32, f64> {
        let Linked { blocks, mut clusters, .. } = self.linked(|seam| seam.is_tie, &[]);
        // Any one of the values will do, so their bits need not sort as they do.
        let values =
            clusters.least(part.crew(), blocks.iter().map(|&block| finish.value(block).to_bits()).collect());
        let common = blocks.into_iter().zip(values.into_iter().map(f64::from_bits));
        common.filter(|&(block, value)| value != finish.value(block)).collect()
    }

    fn linked(&self, is_link: impl Fn(&Seam) -> bool, unions: &[[u32; 2]]) -> Linked {
        let (mut blocks, mut piece_of) = (Vec::new(), FxHashMap::default());
        let mut piece = |block: u32| {
            *piece_of.entry(block).or_insert_with(|| {
                blocks.push(block);
                blocks.len() as u32 - 1
            })
        };
        let links = [0, 1].map(|side| {
            let seams = self.0.iter().filter(|seam| seam.side == side && is_link(seam));
            let mut pairs: Vec<[u32; 2]> = seams.map(|seam| seam.blocks).collect();
            pairs.dedup();
            pairs.sort_unstable();
            pairs.dedup();
            pairs.iter().map(|pair| piece(pair[1 - side])).collect()
        });
        let unions: Vec<[u32; 2]> = unions.iter().map(|ends| ends.map(&mut piece)).collect();
        let mut sets = DisjointSets::new(blocks.len());
        for [a, b] in unions {
            sets.join(a, b);
        }
        Linked { blocks, piece_of, clusters: Clusters { sets, links } }
    }
}

/// Disjoint ranges of values, in order.
#[derive(Default)]
pub(super) struct Spans(Vec<[f64; 2]>);

impl Spans {
    fn covering(mut ranges: Vec<[f64; 2]>) -> Self {
        ranges.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
        let mut disjoint: Vec<[f64; 2]> = Vec::new();
        for [low, high] in ranges {
            match disjoint.last_mut() {
                Some([_, end]) if low <= *end => *end = end.max(high),
                _ => disjoint.push([low, high]),
            }
        }
        Self(disjoint)
    }

    /// Whether one range holds both values.
    fn hold(&self, [a, b]: [f64; 2]) -> bool {
        let range = self.0.get(self.0.partition_point(|range| range[1] < a.max(b)));
        range.is_some_and(|range| range[0] <= a.min(b))
    }
}
