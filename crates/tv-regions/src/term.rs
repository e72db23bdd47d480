//! The regions as a term of `tv-cut`'s solve.
//!
//! While a block is solved, each region's ranking of the blocks is held fixed, as the flows between blocks are. The
//! result is optimal unless the values contradict that ranking.

use std::sync::atomic::{AtomicU32, AtomicU64};

use rayon::prelude::*;
use sfm_core::Control;
use sfm_core::support::Total;
use sfm_core::verdict::{Drain, Evidence};
use sfm_flow::{PieceSolver, Shared, Topology, defaults};
use tv_cut::term::{Block, ExtraTerm, Forces};

use crate::check::{Account, Check, Goal, Share};
use crate::problem::Problem;
use crate::profile::Projector;
use crate::ranking::Ranking;
use crate::start::Start;

/// A block that is out of balance by this many of its roundings counts as balanced.
const NOISE: f64 = 4.0;

pub(crate) struct RegionTerm<'a, T> {
    problem: &'a Problem<'a, T>,
    start: Start<'a>,
    ranking: Ranking,
    /// For each element, its position in the block that it was last checked in.
    positions: Vec<AtomicU32>,
}

impl<T: Topology> Forces for RegionTerm<'_, T> {
    fn evidence(&self, height: &(dyn Fn(u32) -> f64 + Sync)) -> Evidence {
        self.problem.evidence(height)
    }

    fn drain(&self, node: u32, drain: Drain) -> Drain {
        self.problem.drain(node, drain)
    }
}

impl<T: Topology> ExtraTerm for RegionTerm<'_, T> {
    fn step(&mut self, values: &[AtomicU64], mobilities: &[f64]) {
        self.start.step(values, mobilities);
    }

    fn end_start(&mut self) {
        self.ranking = std::mem::take(&mut self.start).into_ranking(self.problem);
        self.positions = defaults(self.problem.size());
    }

    fn neighbours(&self, node: u32) -> [Option<(u32, bool)>; 2] {
        let (ranking, Some(place)) = (&self.ranking, self.ranking.place(node)) else { return [None; 2] };
        [
            ranking.is_tied(place).map(|is_tied| (ranking.member(place - 1), is_tied)),
            ranking.is_tied(place + 1).map(|is_tied| (ranking.member(place + 1), is_tied)),
        ]
    }

    fn tie(&self, pair: [u32; 2]) {
        let later = pair.into_iter().filter_map(|member| self.ranking.place(member)).max();
        later.into_iter().for_each(|place| self.ranking.set_tied(place, true));
    }

    fn check(
        &self,
        block: &Block<'_>,
        piece: &mut PieceSolver,
        control: &Control<'_>,
    ) -> Option<(f64, Vec<u32>)> {
        let (members, projector) = (block.members, &mut Projector::default());
        members.iter().zip(0..).for_each(|(&member, position)| self.positions[member as usize].set(position));
        let shares = self.shares(members, projector);
        if shares.is_empty() {
            return None;
        }
        let mut check =
            Check::new(self.problem, block.flows, members, |node| self.position(members, node), shares);
        let (value, mut inside) = (self.balance(block, &mut check), Vec::new());
        if members.len() > 1 && value.is_finite() && control.stopped().is_none() {
            let (set, is_finished) = check.minimize(Goal::Balance, piece, projector, control);
            inside = if is_finished && set.contains(&false) { set } else { inside };
        }
        check.store(self.problem, block.flows, members);
        let is_above = |position: &u32| inside.get(*position as usize) == Some(&true);
        for share in &check.shares {
            let region = self.problem.region_of(members[share.members[0] as usize] as usize)?;
            let first = self.ranking.places(region).start + share.profile.first;
            let (above, below): (Vec<u32>, Vec<u32>) = share.members.iter().copied().partition(is_above);
            for (&position, rank) in above.iter().chain(&below).zip(0..) {
                self.ranking.seat(first + rank, members[position as usize]);
                if rank > 0 {
                    self.ranking.set_tied(first + rank, rank != above.len());
                }
            }
        }
        let above = (0..members.len() as u32).filter(is_above).map(|position| members[position as usize]);
        Some((value, above.collect()))
    }

    fn contradictions(&self, values: &[AtomicU64], changed: Option<&[u32]>) -> Vec<[u32; 2]> {
        let mut is_changed = vec![changed.is_none(); self.problem.regions.count()];
        let regions = changed.into_iter().flatten().filter_map(|&node| self.problem.region_of(node as usize));
        regions.for_each(|region| is_changed[region] = true);
        // A ranking holds at a place if no value before it is below one after it.
        let of_region = |region: usize| {
            let (ranking, places) = (&self.ranking, self.ranking.places(region));
            let value = |place: usize| values[ranking.member(place) as usize].get();
            let mut highest: Vec<f64> = places.clone().map(value).collect();
            (1..highest.len()).rev().for_each(|k| highest[k - 1] = highest[k - 1].max(highest[k]));
            let (mut lowest, mut pairs) = (f64::INFINITY, Vec::new());
            for (place, highest) in places.zip(highest) {
                if lowest < highest && ranking.is_tied(place) == Some(false) {
                    pairs.push([ranking.member(place - 1), ranking.member(place)]);
                }
                lowest = lowest.min(value(place));
            }
            pairs
        };
        self.problem.each_number().filter(|&region| is_changed[region]).flat_map_iter(of_region).collect()
    }
}

impl<'a, T: Topology> RegionTerm<'a, T> {
    pub fn new(problem: &'a Problem<'a, T>) -> Self {
        Self { problem, start: Start::new(problem), ranking: Ranking::default(), positions: Vec::new() }
    }

    /// Where `element` is among the `members` of the block that is being checked.
    #[inline]
    fn position(&self, members: &[u32], element: u32) -> Option<u32> {
        Some(self.positions[element as usize].get()).filter(|&k| members.get(k as usize) == Some(&element))
    }

    /// The block's runs of consecutive ranks.
    fn shares(&self, members: &[u32], projector: &mut Projector) -> Vec<Share<'a>> {
        let (problem, ranking) = (self.problem, &self.ranking);
        let position = |place: usize| self.position(members, ranking.member(place));
        let goes_on = |place: usize| {
            ranking.is_tied(place).is_some() && position(place - 1).and(position(place)).is_some()
        };
        let share = |&member: &u32| {
            let first = ranking.place(member).filter(|&place| !goes_on(place))?;
            let (region, end) =
                (problem.region_of(member as usize)?, (first + 1..).find(|&place| !goes_on(place))?);
            let start = ranking.places(region).start;
            let force =
                |place: usize| Some((problem.forces[ranking.member(place) as usize].get(), position(place)?));
            Some(Share::new(
                problem.profile(region, first - start..end - start),
                (first..end).filter_map(force),
                projector,
            ))
        };
        members.iter().filter_map(share).collect()
    }

    /// Returns the block's value, and adds the pull of the data at that value to the supplies.
    fn balance(&self, block: &Block<'_>, check: &mut Check<'_>) -> f64 {
        let (signal, (low, high)) = (self.problem.signal, block.bounds);
        let data = || block.members.iter().map(|&i| (signal.values()[i as usize], signal.weight(i as usize)));
        let weighted = || data().filter(|&(_, m)| m > 0.0);
        // Data within a factor of two are subtracted exactly, so that a common offset costs no digits.
        let is_near = |origin: &f64| weighted().all(|(u, _)| (u - origin).abs() <= 0.5 * origin.abs());
        let origin = weighted().next().map(|(u, _)| u).filter(is_near).unwrap_or(0.0);
        let (mut total, mass) = (Account::default(), data().map(|(_, m)| m).collect::<Total>());
        weighted().for_each(|(u, m)| total.add(m * (u - origin)));
        check.shares.iter().for_each(|share| total.add(-share.profile.gain(0, share.profile.len)));
        for supply in &check.supplies {
            total.net += supply.net;
            total.rounding += supply.rounding;
        }
        let value = if mass.get() > 0.0 {
            let value = origin + total.net.over(mass);
            // A cut among heavy elements may misplace light ones. Their values must show it, to be merged again.
            let bounded = value.max(low).min(high);
            let rounding = total.rounding / mass.get() + f64::EPSILON * (value.abs() + f64::MIN_POSITIVE);
            if (bounded - value).abs() <= NOISE * rounding { bounded } else { value }
        } else if total.net.get().abs() > NOISE * total.rounding {
            f64::INFINITY.copysign(total.net.get())
        } else {
            block.guess.max(low).min(high)
        };
        for (supply, (u, m)) in check.supplies.iter_mut().zip(data()).filter(|(_, (_, m))| *m > 0.0) {
            supply.net += m * (u - value);
            supply.rounding += f64::EPSILON * (m * (u.abs() + value.abs() + f64::MIN_POSITIVE));
        }
        value
    }
}
