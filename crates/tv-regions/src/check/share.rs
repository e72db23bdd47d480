//! A lower bound on a region's function within a block, in a form that a minimum cut understands.
//!
//! The bound is a common *base* force plus a few *hubs*. A hub is an extra node with an edge from each member,
//! and a demand that their flows must meet. There are two kinds of bound:
//!
//! - A *box* has one hub, whose edges carry the members' present forces, and let each move within limits that
//!   keep the region's slack. That passes most blocks that are optimal, at little cost.
//! - An *interpolation* of g between *breakpoints* has a hub for each. Every cut either parts the members at a
//!   breakpoint or adds one, so that the search ends.

use pava::Direction;
use sfm_core::support::Total;

use crate::profile::{Item, Profile, Projector};

/// The elements of a block that have consecutive ranks in one region.
#[derive(Debug)]
pub(crate) struct Share<'a> {
    pub profile: Profile<'a>,
    /// Positions in the block.
    pub members: Vec<u32>,
    pub(super) base: f64,
    pub(super) demands: Vec<f64>,
    /// From each member to each hub, hub after hub: the flow, and the capacities to the hub and back.
    pub(super) flows: Vec<f64>,
    pub(super) capacities: Vec<[f64; 2]>,
    /// The counts at which the bound is exact, in increasing order.
    breakpoints: Vec<usize>,
}

/// An interpolation starts with this many equal intervals.
const INTERVALS: usize = 4;
/// The bits that a guessed flow to a hub keeps, of the 53 that its sums have.
const FLOW_BITS: f64 = 24.0;

impl<'a> Share<'a> {
    /// The box around the nearest feasible point to `forces`.
    ///
    /// With the forces in order, each prefix has some slack below g. The upper limits share it out among the
    /// first half of the members, which keeps every small set within g. The lower limits do so for large sets.
    pub fn new(profile: Profile<'a>, forces: impl Iterator<Item = Item>, projector: &mut Projector) -> Self {
        let len = profile.len;
        projector.project(profile, forces);
        let (flows, members): (Vec<f64>, _) = projector.items.iter().copied().unzip();
        let mut capacities = vec![[0.0; 2]; len];
        for (side, sign) in [(0, 1.0), (1, -1.0)] {
            let rank = |k: usize| if side == 0 { k } else { len - 1 - k };
            let slack = |rank: usize| sign * (profile.gain(rank, rank + 1) - flows[rank]);
            let slacks: Vec<f64> = (0..len.div_ceil(2)).map(rank).map(slack).collect();
            let runs = projector.pava.fit(&slacks, None, Direction::Increasing).unwrap_or_default();
            let mut rooms = runs.iter().flat_map(|run| (run.start..run.end).map(|_| run.value));
            let mut limit = if runs.is_empty() { f64::MIN } else { f64::MAX };
            for rank in (0..len).map(rank) {
                let force = sign * flows[rank];
                limit = rooms.next().map_or(limit, |room| limit.min(force + room)).max(force);
                capacities[rank][side] = limit;
            }
        }
        let demands = vec![profile.gain(0, len)];
        Self { profile, members, base: 0.0, demands, flows, capacities, breakpoints: vec![0, len] }
    }

    /// Narrows a box to short binary fractions, which keep the arithmetic exact where the data allow it.
    pub fn shortened(mut self) -> Self {
        const DROPPED_BITS: u32 = f64::MANTISSA_DIGITS - 9;
        let short = |room: f64| f64::from_bits(room.to_bits() >> DROPPED_BITS << DROPPED_BITS);
        for (capacity, &flow) in self.capacities.iter_mut().zip(&self.flows) {
            *capacity = [flow + short(capacity[0] - flow), short(capacity[1] + flow) - flow];
        }
        self
    }

    /// The box around the present forces, once those of the members `inside` have been raised by `push`.
    pub(super) fn recentre(&mut self, inside: &[bool], push: f64, projector: &mut Projector) {
        let pushed =
            |(force, &member): (f64, &u32)| (force + push * f64::from(inside[member as usize]), member);
        *self = Self::new(self.profile, self.forces().into_iter().zip(&self.members).map(pushed), projector);
    }

    /// How many members are `inside` a minimum cut, unless the bound is known to be exact there.
    pub(super) fn loose_count(&self, inside: &[bool]) -> Option<usize> {
        let count = self.members.iter().filter(|&&member| inside[member as usize]).count();
        (!self.breakpoints.contains(&count)).then_some(count)
    }

    /// Whether the `count` members `inside` have forces that add up to g, to within rounding.
    pub(super) fn is_tight(&self, inside: &[bool], count: usize) -> bool {
        let (len, is_few) = (self.profile.len, 2 * count <= self.profile.len);
        let whole = if is_few { self.profile.gain(0, count) } else { self.profile.gain(count, len) };
        let few =
            self.forces().into_iter().zip(&self.members).filter(|(_, i)| inside[**i as usize] == is_few);
        (few.map(|(force, _)| force).collect::<Total>().get() - whole).abs()
            <= 4.0 * f64::EPSILON * whole.abs()
    }

    /// Makes the bound an interpolation that is exact at `count` members.
    pub(super) fn interpolate(&mut self, count: usize) {
        let (len, forces) = (self.members.len(), self.forces());
        if self.breakpoints.len() == 2 {
            self.breakpoints.extend((1..INTERVALS).map(|k| k * len / INTERVALS));
        }
        self.breakpoints.push(count);
        self.breakpoints.sort_unstable();
        self.breakpoints.dedup();

        let slope = |ends: &[usize]| self.profile.gain(ends[0], ends[1]) / (ends[1] - ends[0]) as f64;
        let slopes: Vec<f64> = self.breakpoints.windows(2).map(slope).collect();
        let bends: Vec<f64> = slopes.windows(2).map(|slopes| (slopes[0] - slopes[1]).max(0.0)).collect();
        self.demands = bends.iter().zip(&self.breakpoints[1..]).map(|(bend, &k)| bend * k as f64).collect();
        self.capacities = bends.iter().flat_map(|&bend| std::iter::repeat_n([bend, 0.0], len)).collect();
        self.base = slopes[slopes.len() - 1];
        self.imitate(&bends, forces);
    }

    /// Sets flows that come near to the old `forces`, so that the next maximum flow has little to do.
    /// Each hub in turn draws its demand from the members with the most force left.
    fn imitate(&mut self, bends: &[f64], mut forces: Vec<f64>) {
        let mut sorted = forces.clone();
        sorted.sort_unstable_by(|a, b| b.total_cmp(a));
        self.flows.clear();
        for (&bend, &demand) in bends.iter().zip(&self.demands) {
            let level = water_level(&sorted, bend, demand);
            // Short binary fractions keep the arithmetic exact where the data allow it, and so which sets are equal.
            let unit = (bend.log2().floor() - FLOW_BITS).exp2().max(f64::MIN_POSITIVE);
            let drawn = |force: f64| (force - level).max(0.0).min(bend);
            sorted.iter_mut().for_each(|force| *force -= drawn(*force));
            for force in &mut forces {
                let flow = drawn(*force);
                self.flows.push(if flow < bend { (flow / unit) as u32 as f64 * unit } else { bend });
                *force -= flow;
            }
        }
    }

    /// What the base and the hubs draw from each member.
    pub(super) fn drawn(&self) -> Vec<f64> {
        let mut drawn = vec![self.base; self.members.len()];
        for flows in self.flows.chunks(drawn.len()) {
            drawn.iter_mut().zip(flows).for_each(|(drawn, flow)| *drawn += flow);
        }
        drawn
    }

    /// The members' forces: a point of the base polytope. What a hub has too much or too little goes back
    /// to the members with room, which are on its side of any minimum cut.
    pub fn forces(&self) -> Vec<f64> {
        let len = self.members.len();
        let mut forces = self.drawn();
        for ((demand, flows), capacities) in
            self.demands.iter().zip(self.flows.chunks(len)).zip(self.capacities.chunks(len))
        {
            let excess = flows.iter().copied().chain([-demand]).collect::<Total>().get();
            let room = |(flow, [ahead, behind]): (&f64, &[f64; 2])| {
                if excess > 0.0 { behind + flow } else { ahead - flow }
            };
            let rooms = || flows.iter().zip(capacities).map(room);
            let total: f64 = rooms().sum();
            if total > 0.0 {
                forces.iter_mut().zip(rooms()).for_each(|(force, room)| *force -= excess * (room / total));
            }
        }
        forces
    }
}

/// The level above which `sorted` values, each giving at most `most`, give `demand` in all.
fn water_level(sorted: &[f64], most: f64, demand: f64) -> f64 {
    // The level sinks; the values in `full..giving` are those that give more as it does.
    let (mut full, mut giving, mut level, mut given) = (0, 0, sorted[0], 0.0);
    while full < sorted.len() {
        let (joins, fills) = (sorted.get(giving).copied().unwrap_or(f64::NEG_INFINITY), sorted[full] - most);
        let more = (level - joins.max(fills)) * (giving - full) as f64;
        if giving > full && given + more >= demand {
            return level - (demand - given) / (giving - full) as f64;
        }
        (level, given) = (joins.max(fills), given + more);
        if giving == full || joins >= fills { giving += 1 } else { full += 1 }
    }
    level
}
