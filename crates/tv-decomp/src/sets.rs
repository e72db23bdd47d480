//! Good sets for an SFM problem from an inexact w, by values of F alone.

use rayon::prelude::*;
use sfm_core::OrderedPartition;
use sfm_core::support::DisjointSets;

use crate::Summand;
use crate::summand::Part;
use crate::vectors::{TASK, fill};

/// Level sets are tried at this many thresholds: 63 octaves of either sign, and zero.
const LEVELS: usize = 127;

/// The problem min λ·F(A) − u(A).
pub(crate) struct Sets<'a, 'b> {
    pub summands: &'a [Summand<'b>],
    pub u: &'a [f64],
    pub lambda: f64,
}

impl Sets<'_, '_> {
    /// Tries one threshold for each octave of |w|, and returns the best with its objective.
    /// That takes no sorting, and as w converges one of them comes to lie between its noise and its least
    /// positive value.
    pub fn best_level_set(&self, w: &[f64]) -> Option<(f64, Vec<bool>)> {
        let exponent = |value: f64| (value.abs().to_bits() >> 52) as u32;
        let top = w.par_iter().with_min_len(TASK).map(|&value| exponent(value)).max().unwrap_or(0);
        let level = |value: f64| {
            let octave = (top - exponent(value)).min(62) as u8;
            if value > 0.0 {
                octave
            } else if value < 0.0 {
                126 - octave
            } else {
                63
            }
        };
        let mut levels = vec![0; w.len()];
        fill(&mut levels, |k| level(w[k]));

        let mut costs = [0.0; LEVELS];
        levels.iter().zip(self.u).for_each(|(&level, u)| costs[level as usize] -= u);
        for summand in self.summands {
            let scratch = || (Vec::new(), OrderedPartition::trivial(0));
            let found = summand.parts.par_iter().map_init(scratch, |(own, partition), part| {
                part.gather(&levels, own);
                let present = own.iter().fold(0_u128, |present, &level| present | 1 << level);
                if present.is_power_of_two() && part.oracle.is_cut_like() {
                    return (present, Vec::new());
                }
                let (mut ranks, mut left) = ([0; LEVELS], present);
                for rank in 0..present.count_ones() {
                    ranks[left.trailing_zeros() as usize] = rank;
                    left &= left - 1;
                }
                if partition.size() != own.len() {
                    *partition = OrderedPartition::trivial(own.len());
                }
                partition.rearrange(present.count_ones() as usize, |k, _| ranks[own[k] as usize]);
                let mut increments = vec![0.0; partition.block_count()];
                part.oracle.increments(partition, &mut increments);
                (present, increments)
            });
            for (mut present, increments) in found.collect::<Vec<_>>() {
                for increment in increments {
                    costs[present.trailing_zeros() as usize] += self.lambda * increment;
                    present &= present - 1;
                }
            }
        }

        let (mut cost, mut best) = (0.0, (f64::INFINITY, None));
        for (level, step) in costs.iter().enumerate() {
            cost += step;
            if cost < best.0 {
                best = (cost, Some(level as u8));
            }
        }
        best.1.map(|last| (best.0, levels.iter().map(|&level| level <= last).collect()))
    }

    /// A set no worse than `best`, which follows `other` wherever that is better. Near the optimum two sets err in
    /// different places, long before one level set is right in all.
    pub fn fuse(&self, best: &[bool], other: &[bool]) -> Vec<bool> {
        let combine = |set: &[bool], how: fn(bool, bool) -> bool| -> Vec<bool> {
            set.iter().zip(other).map(|(&own, &other)| how(own, other)).collect()
        };
        let grown = self.best_between(best.to_vec(), &combine(best, |a, b| a | b));
        self.best_between(combine(&grown, |a, b| a & b), &grown)
    }

    /// Adds to `inner` those independent pieces of the rest of `outer` that lower the objective.
    fn best_between(&self, mut inner: Vec<bool>, outer: &[bool]) -> Vec<bool> {
        let open: Vec<usize> = (0..inner.len()).filter(|&k| outer[k] && !inner[k]).collect();
        if open.is_empty() {
            return inner;
        }
        let mut zones: Vec<Zone> =
            inner.iter().map(|&is| if is { Zone::Inner } else { Zone::Outside }).collect();
        open.iter().for_each(|&k| zones[k] = Zone::Open);

        // Pieces of different summands that share an element stand or fall together.
        let parts = self.summands.par_iter().flat_map(|summand| &summand.parts);
        let pieces: Vec<Piece> = parts.flat_map_iter(|part| open_pieces(part, &zones)).collect();
        let place = |element: u32| open.partition_point(|&k| k < element as usize) as u32;
        let mut groups = DisjointSets::new(open.len());
        for piece in &pieces {
            let first = place(piece.elements[0]);
            piece.elements.iter().for_each(|&element| groups.link(first, place(element)));
        }
        let mut costs = vec![0.0; open.len()];
        for piece in &pieces {
            costs[groups.find(place(piece.elements[0])) as usize] += self.lambda * piece.increment;
        }
        open.iter().zip(0..).for_each(|(&k, place)| costs[groups.find(place) as usize] -= self.u[k]);
        open.iter().zip(0..).for_each(|(&k, place)| inner[k] = costs[groups.find(place) as usize] < 0.0);
        inner
    }
}

/// Where an element lies, given two nested sets.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Zone {
    Inner,
    Open,
    Outside,
}

/// Open elements that add `increment` to a part's value on the inner set, whichever other pieces are added.
struct Piece {
    elements: Vec<u32>,
    increment: f64,
}

fn open_pieces(part: &Part<'_>, zones: &[Zone]) -> Vec<Piece> {
    let zone = |k: usize| zones[part.elements[k] as usize];
    let size = part.elements.len();
    let has = |wanted: Zone| u32::from((0..size).any(|k| zone(k) == wanted));
    if has(Zone::Open) == 0 {
        return Vec::new();
    }
    let (first, last) = (has(Zone::Inner), has(Zone::Outside));
    let mut partition = OrderedPartition::trivial(size);
    partition.rearrange((first + 1 + last) as usize, |k, _| match zone(k) {
        Zone::Inner => 0,
        Zone::Open => first,
        Zone::Outside => first + 1,
    });
    let open = |partition: &OrderedPartition| {
        let count = partition.block_count() as u32;
        (0..count).map(|block| (first..count - last).contains(&block)).collect::<Vec<_>>()
    };
    let count = partition.separate(&*part.oracle, &open(&partition), &mut vec![0; size])[first as usize];

    let mut increments = vec![0.0; partition.block_count()];
    part.oracle.borders_of(&partition, &open(&partition), &mut increments, &mut Vec::new());
    let piece = |(block, increment): (&[u32], f64)| Piece {
        elements: block.iter().map(|&k| part.elements[k as usize]).collect(),
        increment,
    };
    partition.blocks().zip(increments).skip(first as usize).take(count as usize).map(piece).collect()
}

#[cfg(test)]
mod tests {
    use sfm_chain::Chains;

    use super::*;

    #[test]
    fn fusing_takes_the_better_set_piece_by_piece() {
        let summands = [0, 1].map(|axis| Summand::whole(Chains::new(&[2, 5], axis).unwrap()));
        let problem = Sets { summands: &summands, u: &[3.0, -9.0, 3.0, -9.0, -1.0].repeat(2), lambda: 1.0 };
        let columns = |chosen: [u8; 5]| chosen.map(|is| is == 1).repeat(2);
        let (one, other) = (columns([1, 0, 0, 0, 1]), columns([0, 0, 1, 0, 0]));
        assert_eq!(problem.fuse(&one, &other), columns([1, 0, 1, 0, 0]));
        assert_eq!(problem.fuse(&other, &one), columns([1, 0, 1, 0, 0]));
    }
}
