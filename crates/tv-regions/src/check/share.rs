//! A lower bound on a region's function within a block, in a form that a minimum cut understands.
//!
//! The bound is a modular *base* plus a few *hubs*. On k of the r members a hub is worth
//! min(k·capacity in, demand + (r − k)·capacity out). There are two kinds of bound:
//!
//! - At first the base is the members' present forces, and one hub lets them move as far as the region
//!   has slack. That is enough to pass most blocks that are optimal.
//! - Once a cut has parted the members, the bound interpolates g between *breakpoints*, with a hub for
//!   each. Every later cut either parts them at a breakpoint or adds one.

use sfm_core::support::Total;

use crate::profile::{Item, Profile, Projector};

#[derive(Debug, Clone)]
pub(super) struct Hub {
    /// From a member to the hub, and back.
    pub capacity: [f64; 2],
    pub demand: f64,
}

/// The elements of a block that have consecutive ranks in one region.
#[derive(Debug)]
pub(crate) struct Share<'a> {
    pub profile: Profile<'a>,
    /// Positions in the block.
    pub members: Vec<u32>,
    pub(super) base: Vec<f64>,
    pub(super) hubs: Vec<Hub>,
    /// From each member to each hub, hub after hub.
    pub(super) flows: Vec<f64>,
    /// The counts at which the bound is exact, in increasing order.
    breakpoints: Vec<usize>,
}

/// The share of the slack that the first hub may use. What it leaves serves the block's pieces.
const SLACK: f64 = 0.75;
/// An interpolation starts with this many equal intervals.
const INTERVALS: usize = 4;

impl<'a> Share<'a> {
    /// The first kind of bound, around the nearest feasible point to `forces`.
    pub fn new(profile: Profile<'a>, mut forces: Vec<Item>, projector: &mut Projector) -> Self {
        let len = profile.len;
        // In the block's order, the members of a hub are read in the order of memory.
        forces.sort_unstable_by_key(|item| item.1);
        let (members, mut base) = (forces.iter().map(|item| item.1).collect(), vec![0.0; len]);
        projector.project(profile, forces.iter().zip(0..).map(|(item, position)| (item.0, position)));
        let (mut sum, mut room) = (Total::default(), f64::INFINITY);
        for (&(force, position), count) in projector.items.iter().zip(1..) {
            base[position as usize] = force;
            sum += force;
            if count < len {
                room = room.min((profile.gain(0, count) - sum.get()) / count.min(len - count) as f64);
            }
        }
        let hubs =
            Vec::from_iter((len > 1).then(|| Hub { capacity: [SLACK * room.max(0.0); 2], demand: 0.0 }));
        Self { profile, members, base, flows: vec![0.0; hubs.len() * len], hubs, breakpoints: vec![0, len] }
    }

    /// Makes the bound exact at `count` members. Returns whether it had to change.
    pub(super) fn tighten(&mut self, count: usize) -> bool {
        if self.breakpoints.contains(&count) {
            return false;
        }
        let (len, forces) = (self.members.len(), self.forces());
        if self.breakpoints.len() == 2 {
            self.breakpoints.extend((1..INTERVALS).map(|k| k * len / INTERVALS));
        }
        self.breakpoints.push(count);
        self.breakpoints.sort_unstable();
        self.breakpoints.dedup();

        let slope = |ends: &[usize]| self.profile.gain(ends[0], ends[1]) / (ends[1] - ends[0]) as f64;
        let slopes: Vec<f64> = self.breakpoints.windows(2).map(slope).collect();
        let hub = |(slopes, &count): (&[f64], &usize)| {
            let bend = (slopes[0] - slopes[1]).max(0.0);
            Hub { capacity: [bend, 0.0], demand: bend * count as f64 }
        };
        self.hubs = slopes.windows(2).zip(&self.breakpoints[1..]).map(hub).collect();
        self.base.fill(slopes[slopes.len() - 1]);
        self.imitate(forces);
        true
    }

    /// Sets flows that come near to the old `forces`, so that the next maximum flow has little to do.
    /// Each hub in turn draws its demand from the members with the most force left.
    fn imitate(&mut self, mut forces: Vec<f64>) {
        let mut sorted = forces.clone();
        sorted.sort_unstable_by(|a, b| b.total_cmp(a));
        self.flows.clear();
        for hub in &self.hubs {
            let bend = hub.capacity[0];
            let level = water_level(&sorted, bend, hub.demand);
            // Short binary fractions keep the arithmetic exact where the data allow it, and ties with it.
            let unit = (bend.log2().floor() - 24.0).exp2().max(f64::MIN_POSITIVE);
            let drawn = |force: f64| (force - level).max(0.0).min(bend);
            sorted.iter_mut().for_each(|force| *force -= drawn(*force));
            for force in &mut forces {
                let flow = drawn(*force);
                self.flows.push(if flow < bend { (flow / unit) as u32 as f64 * unit } else { bend });
                *force -= flow;
            }
        }
    }

    /// The members' forces: a point of the base polytope. What a hub has too much or too little goes back
    /// to the members with room, which are on its side of any minimum cut.
    pub fn forces(&self) -> Vec<f64> {
        let mut forces = self.base.clone();
        for (hub, flows) in self.hubs.iter().zip(self.flows.chunks(self.members.len())) {
            let excess = flows.iter().copied().collect::<Total>().get() - hub.demand;
            let room = |flow: f64| if excess > 0.0 { hub.capacity[1] + flow } else { hub.capacity[0] - flow };
            let total = flows.iter().map(|&flow| room(flow)).collect::<Total>().get();
            for (force, &flow) in forces.iter_mut().zip(flows) {
                *force += if total > 0.0 { flow - excess * (room(flow) / total) } else { flow };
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
