//! What a cut says of some blocks, from the edges of those blocks alone.

use rayon::prelude::*;
use sfm_core::OrderedPartition;
use sfm_core::support::{batches, components_by};
use sfm_flow::Topology;

fn listed(chosen: &[bool]) -> Vec<u32> {
    (0..).zip(chosen).filter(|(_, is_chosen)| **is_chosen).map(|(block, _)| block).collect()
}

pub(crate) fn pieces(
    topology: &impl Topology,
    partition: &OrderedPartition,
    chosen: &[bool],
    representative: &mut [u32],
) {
    let block_of = partition.block_of();
    components_by(representative, |sets| {
        for block in listed(chosen) {
            for &node in partition.block(block as usize) {
                for arc in topology.forward_arcs(node).filter(|arc| block_of[arc.head as usize] == block) {
                    sets.link(node, arc.head);
                }
            }
        }
    });
}

pub(crate) fn borders(
    topology: &impl Topology,
    partition: &OrderedPartition,
    chosen: &[bool],
    increments: &mut [f64],
    pairs: &mut Vec<(u32, u32)>,
) {
    let block_of = partition.block_of();
    let survey = |blocks: &mut [u32]| {
        let (mut found, mut pairs, mut neighbours) =
            (Vec::with_capacity(blocks.len()), Vec::new(), Vec::new());
        for &block in &*blocks {
            let (mut increment, mut last) = (0.0, block);
            for &node in partition.block(block as usize) {
                for arc in topology.arcs(node) {
                    let other = block_of[arc.head as usize];
                    if other == block {
                        continue;
                    }
                    increment +=
                        if block < other { topology.weight(arc) } else { -topology.weight(arc.opposite()) };
                    // Of two chosen blocks, the earlier names their pair.
                    if std::mem::replace(&mut last, other) != other
                        && (block < other || !chosen[other as usize])
                    {
                        neighbours.push(other);
                    }
                }
            }
            neighbours.sort_unstable();
            neighbours.dedup();
            pairs.extend(neighbours.drain(..).map(|other| (block.min(other), block.max(other))));
            found.push((block, increment));
        }
        (found, pairs)
    };
    let mut blocks = listed(chosen);
    let batches = batches(&mut blocks, |&block| partition.block(block as usize));
    for (found, own) in batches.into_par_iter().map(survey).collect::<Vec<_>>() {
        found.into_iter().for_each(|(block, increment)| increments[block as usize] = increment);
        pairs.extend(own);
    }
}
