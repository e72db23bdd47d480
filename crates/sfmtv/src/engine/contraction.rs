//! The block checks of §3.3 as one problem of the same kind, in which no term joins two blocks.
//!
//! For a block, the earlier ones are inside the set and the later ones outside. What a term owes to them
//! is linear, and moves into s.

use std::sync::Arc;

use sfm_core::{BlockCheck, Control, Error, OrderedPartition};
use sfm_maxflow::Hypergraph;

use crate::penalty::{Edges, Regions, Terms};

/// The terms and the s whose minimizer checks all pending blocks. It may have elements beyond those given.
pub(super) fn contract(terms: &Terms, check: &BlockCheck<'_>) -> Result<(Terms, Vec<f64>), Error> {
    let block_of = |element: usize| check.partition.block_of()[element];
    let mut is_pending = vec![false; check.partition.block_count()];
    check.pending.iter().for_each(|&block| is_pending[block as usize] = true);
    let is_pending = |element: usize| is_pending[block_of(element) as usize];
    let mut s = check.s.to_vec();

    let (mut edges, is_directed) = (Vec::new(), terms.edges.is_directed());
    terms.for_each_edge(|(i, j, weight)| {
        if block_of(i) == block_of(j) {
            edges.extend(is_pending(i).then_some((i, j, weight)));
        } else if block_of(i) < block_of(j) || !is_directed {
            let (earlier, later) = if block_of(i) < block_of(j) { (i, j) } else { (j, i) };
            s[earlier] -= weight;
            s[later] += weight;
        }
    });

    let mut hyperedges = Vec::new();
    for (mut members, weight) in terms.hyperedge_list() {
        members.sort_unstable_by_key(|&member| block_of(member));
        let mut parts = members.chunk_by(|&a, &b| block_of(a) == block_of(b));
        match (parts.next(), parts.next_back()) {
            (Some(whole), None) if is_pending(whole[0]) => hyperedges.push((whole.to_vec(), weight)),
            // An extra element, pulled out or in by the full weight, stands for the other members.
            (Some(first), Some(last)) => {
                for (part, pull) in
                    [(first, -weight), (last, weight)].into_iter().filter(|(part, _)| is_pending(part[0]))
                {
                    hyperedges.push(([part, &[s.len()]].concat(), weight));
                    s.push(pull);
                }
            }
            _ => {}
        }
    }

    let mut labels = vec![usize::MAX; s.len()];
    if let Some(Regions { function, weight }) = &terms.regions {
        for members in function.members() {
            let mut members: Vec<usize> = members.iter().map(|&member| member as usize).collect();
            members.sort_unstable_by_key(|&member| block_of(member));
            let mut earlier = 0;
            for part in members.chunk_by(|&a, &b| block_of(a) == block_of(b)) {
                let later = members.len() - earlier - part.len();
                for &member in part.iter().filter(|&&member| is_pending(member)) {
                    s[member] += weight * (earlier as f64 - later as f64);
                    labels[member] = part[0];
                }
                earlier += part.len();
            }
        }
    }
    (0..terms.size).filter(|&element| !is_pending(element)).for_each(|element| s[element] = 0.0);

    let mut own = Vec::new();
    for term in &terms.own {
        let members = term.members.iter().map(|&i| i as usize);
        let mut blocks: Vec<u32> = members.filter(|&i| is_pending(i)).map(block_of).collect();
        blocks.sort_unstable();
        blocks.dedup();
        let part = |block: u32| term.on(|i| (block_of(i) == block).then_some(i), |i| block_of(i) < block);
        own.extend(blocks.into_iter().filter_map(part));
    }

    let size = s.len();
    let contracted = Terms {
        size,
        edges: Edges::listed(size, edges, is_directed)?,
        hyperedges: (!hyperedges.is_empty())
            .then(|| Hypergraph::new(size, hyperedges).map(Arc::new))
            .transpose()?,
        regions: terms.regions.as_ref().map(|regions| Regions::new(&labels, regions.weight)).transpose()?,
        own,
    };
    Ok((contracted, s))
}

/// The terms within the `pending` blocks, and what each element gains from the terms between blocks.
pub(super) fn contracted(
    terms: &Terms,
    partition: &OrderedPartition,
    pending: &[u32],
) -> Result<(Terms, Vec<f64>), Error> {
    contract(terms, &BlockCheck::new(partition, &vec![0.0; terms.size], pending, Control::default()))
}
