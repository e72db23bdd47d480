//! Union–find across ranks, and the choice of a rank to solve each cluster.

use sfm_core::support::DisjointSets;

use crate::Crew;

/// Local *pieces*, joined within the slab directly and across its borders by *links*.
pub(super) struct Clusters {
    pub sets: DisjointSets,
    /// By side, the piece at this end of each link. The neighbour lists the same links in the same order.
    pub links: [Vec<u32>; 2],
}

impl Clusters {
    /// Takes a key for each piece, and returns for each the least in its whole cluster.
    pub fn least(&mut self, crew: &Crew<'_>, mut keys: Vec<u64>) -> Vec<u64> {
        let roots: Vec<usize> = (0..keys.len() as u32).map(|piece| self.sets.find(piece) as usize).collect();
        for piece in 0..keys.len() {
            keys[roots[piece]] = keys[roots[piece]].min(keys[piece]);
        }
        loop {
            let [down, up] = self.links.each_ref().map(|links| -> Vec<u64> {
                links.iter().map(|&piece| keys[roots[piece as usize]]).collect()
            });
            let mut has_changed = false;
            for (&piece, &theirs) in self.links.iter().flatten().zip(crew.swap([&down, &up]).iter().flatten())
            {
                let key = &mut keys[roots[piece as usize]];
                has_changed |= theirs < *key;
                *key = theirs.min(*key);
            }
            if !crew.any(has_changed) {
                return roots.iter().map(|&root| keys[root]).collect();
            }
        }
    }
}

/// A cluster's name holds one of its pieces and that piece's rank, which owns the cluster. A hash in the top
/// bits spreads the clusters evenly over the ranks that they touch. No name is `u64::MAX`.
pub(super) fn name(rank: usize, piece: u32) -> u64 {
    let place = (rank as u64) << 32 | u64::from(piece);
    (place.wrapping_mul(0x9e37_79b9_7f4a_7c15) & 0xff << 56) | place
}

pub(super) fn owner(name: u64) -> usize {
    (name >> 32 & 0xff_ffff) as usize
}
