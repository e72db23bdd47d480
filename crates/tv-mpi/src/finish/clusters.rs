//! Union–find across ranks, and the choice of a rank to own each cluster.

use bytemuck::Pod;
use sfm_core::support::DisjointSets;

use crate::Crew;

/// A rank's *members*, which are blocks or nodes, joined within the slab directly and across its borders by *links*.
pub(super) struct Clusters {
    pub sets: DisjointSets,
    /// By side, the member at this end of each link. The neighbour lists the same links in the same order.
    pub links: [Vec<u32>; 2],
}

impl Clusters {
    /// Takes a key for each member, and returns for each the least in its whole cluster.
    pub fn least<K: Pod + Ord>(&mut self, crew: &Crew<'_>, mut keys: Vec<K>) -> Vec<K> {
        let roots: Vec<usize> =
            (0..keys.len() as u32).map(|member| self.sets.find(member) as usize).collect();
        for member in 0..keys.len() {
            keys[roots[member]] = keys[roots[member]].min(keys[member]);
        }
        loop {
            let key = |&member: &u32| keys[roots[member as usize]];
            let [down, up] = self.links.each_ref().map(|links| links.iter().map(key).collect::<Vec<_>>());
            let mut has_changed = false;
            for (&member, theirs) in self.links.iter().flatten().zip(crew.swap([&down, &up]).concat()) {
                let key = &mut keys[roots[member as usize]];
                has_changed |= theirs < *key;
                *key = theirs.min(*key);
            }
            if !crew.any(has_changed) {
                return roots.iter().map(|&root| keys[root]).collect();
            }
        }
    }
}

/// A cluster's name holds one of its nodes and that node's rank, which owns the cluster. A hash in the top
/// bits spreads the clusters evenly over the ranks that they touch. No name is `u64::MAX`.
pub(super) fn name(rank: usize, node: u32) -> u64 {
    let place = (rank as u64) << 32 | u64::from(node);
    (place.wrapping_mul(0x9e37_79b9_7f4a_7c15) & 0xff << 56) | place
}

pub(super) fn owner(name: u64) -> usize {
    (name >> 32 & 0xff_ffff) as usize
}
