//! Which steps to take, where, and when to hand over to the finish.
//!
//! Over-relaxation alone is slow where one unsaturated edge has to drain a large block, so every few
//! sweeps the flows leap on in the direction that they have been moving.
//!
//! The finish is cheap where it is clear which edges are saturated. It pays for each *restless* edge, one that is
//! about to fill or empty, and it pays in proportion to the size of the block around that edge. So each tile is
//! swept for as long as that cost, estimated from its own edges, exceeds the cost of the sweeps so far.

use std::iter::Sum;

use sfm_core::{Control, Progress};

use super::units::ZERO;
use super::{Relaxation, Started, Step};

/// The sweeps after each leap, and whether they go backward.
const RELAXATIONS: [bool; 4] = [false, false, true, true];
/// Above this, momentum rings more than it gains.
const MOST_MOMENTUM: f32 = 0.96;
/// A *burst* is the sweeps between two measurements.
const MOST_UPDATES_PER_BURST: usize = 1 << 28;
/// A tile is swept while its own cost is this share of what would keep the whole grid going. Sweeping it
/// longer than it needs keeps its flows open to those of the hard tiles.
const TILE_SHARE: f64 = 0.25;

// The costs of the finish, in sweeps. They are fitted to photographs and scans.
/// Of a restless edge, in a block of one element.
const RESTLESS_COST: f64 = 60.0;
/// A tile's blocks are about one over its share of jumps wide. Where it has none they reach beyond it, and the
/// more so the fewer the whole grid has. So its share is raised by this part of the grid's, and by a least one.
const JUMPS_AROUND: f64 = 0.1;
const FEWEST_JUMPS: f64 = 0.002;
/// Of an edge with room across the boundary of a cut.
const LEAK_COST: f64 = 1e5;

/// An edge is restless if this many steps like its next would fill it.
pub(super) const HORIZON: f32 = 2000.0;
/// A full edge parts two blocks if its ends would move this share of its capacity more.
pub(super) const JUMP: f32 = 5e-4;
/// A step below this share of the flow is lost to single precision.
pub(super) const NOISE: f32 = f32::EPSILON;
/// Single precision cannot place a flow within a capacity below this.
pub(super) const FAINT: f32 = 1e-6;

/// Sums over a sample of a tile's edges, in the start's own units.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Measure {
    /// The total variation of the values.
    pub variation: f64,
    /// The duality gap.
    pub gap: f64,
    pub edges: f64,
    /// The edges that are about to fill. One that is further from it counts in part.
    pub restless: f64,
    /// The edges between blocks, likewise.
    pub jumps: f64,
    /// The edges with room from a positive value to a negative one.
    pub leaks: f64,
}

impl Measure {
    /// An edge whose flow may lie in `least..=most`. A flow of `conductance` levels a `drop` of 1 along it.
    pub fn of_edge(flow: f32, [least, most]: [f32; 2], [first, second]: [f32; 2], conductance: f32) -> Self {
        let (drop, crosses_zero) = (first - second, (first > ZERO) != (second > ZERO));
        let (capacity, downhill) = if drop < 0.0 { (-least, -flow) } else { (most, flow) };
        let (room, drop) = (capacity - downhill, drop.abs());
        // An arc may have no limit one way, and then its flow is the only scale.
        let narrower = most.min(-least);
        let urge = (drop * conductance - NOISE * flow.abs()).max(0.0);
        let share = |part: f32, whole: f32| f64::from(part / whole.max(FAINT)).min(1.0);
        Self {
            variation: (capacity * drop).into(),
            gap: (room * drop).into(),
            edges: 1.0,
            leaks: f64::from(crosses_zero && room > 0.0),
            restless: if room > 0.0 { share(HORIZON * urge, room.min(narrower + flow.abs())) } else { 0.0 },
            jumps: if room > 0.0 { 0.0 } else { share(urge, JUMP * capacity) },
        }
    }

    /// What the finish would cost in this tile beyond the least, in sweeps.
    fn finish_cost(&self, goal: Goal, whole: &Self) -> f64 {
        let (edges, usual) = (self.edges.max(1.0), whole.jumps / whole.edges.max(1.0));
        // A block is as wide as the tile shows, and as long as the grid's blocks usually are.
        let width = 1.0 / (self.jumps / edges + JUMPS_AROUND * usual + FEWEST_JUMPS);
        let length = 1.0 / (usual + FEWEST_JUMPS);
        match goal {
            Goal::Values { .. } => RESTLESS_COST * self.restless / edges * width * length,
            Goal::Signs => LEAK_COST * self.leaks / edges,
        }
    }
}

impl Sum for Measure {
    fn sum<I: Iterator<Item = Self>>(measures: I) -> Self {
        measures.fold(Self::default(), |a, b| Self {
            variation: a.variation + b.variation,
            gap: a.gap + b.gap,
            edges: a.edges + b.edges,
            restless: a.restless + b.restless,
            jumps: a.jumps + b.jumps,
            leaks: a.leaks + b.leaks,
        })
    }
}

/// What the flows are wanted for.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Goal {
    /// The TV solution, perhaps only to a relative gap.
    Values { tolerance: Option<f64> },
    /// Its signs, which are a minimum cut.
    Signs,
}

impl Goal {
    /// The fewest sweeps that pay for measuring after them.
    fn shortest_burst(self) -> usize {
        match self {
            Self::Values { .. } => 40,
            Self::Signs => 10,
        }
    }

    /// About the cost of a finish from no start at all.
    fn most_sweeps(self) -> f64 {
        match self {
            Self::Values { .. } => 10_000.0,
            Self::Signs => 240.0,
        }
    }

    /// Where fewer tiles than this are swept, they count as this many. A few hard tiles are part of blocks that
    /// reach far beyond them, whereas a cut's boundary is thin by nature.
    fn least_share(self) -> f64 {
        match self {
            Self::Values { .. } => 0.5,
            Self::Signs => 0.05,
        }
    }
}

/// What decides how long sweeping pays.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pace {
    /// The over-relaxation.
    pub omega: f32,
    /// The cost of a sweep over what it saves, relative to TV on a plain grid.
    pub price: f64,
}

/// Sweeps until it no longer pays.
pub(super) fn run(
    relaxation: &mut impl Relaxation,
    goal: Goal,
    pace: Pace,
    control: &Control<'_>,
) -> Started {
    let Pace { omega, price } = pace;
    let most = ((goal.most_sweeps() / price.max(1.0)) as usize).min(relaxation.size());
    let (mut done, mut leaps, mut steps) = (0, 0.0_f32, Vec::new());
    // The share of the edges that is being swept, and the whole sweeps that all bursts have come to.
    let (mut share, mut work) = (1.0_f64, 0.0);
    while done < most && control.stopped().is_none() {
        steps.clear();
        // Bursts grow to make measuring cheap, but stay short enough for a prompt stop.
        while steps.len()
            < (done / 4).max(goal.shortest_burst()).min(MOST_UPDATES_PER_BURST / relaxation.size() + 1)
        {
            steps.push(Step::Leap((leaps / (leaps + 3.0)).min(MOST_MOMENTUM)));
            steps.extend(RELAXATIONS.map(|is_backward| Step::Relax { omega, is_backward }));
            leaps += 1.0;
        }
        relaxation.sweep(&steps);
        (done, work) = (done + steps.len(), work + share * steps.len() as f64);
        control.notify(&Progress::new("first-order start", done as u64, 0));
        let tiles = relaxation.measure();
        let whole: Measure = tiles.iter().copied().sum();
        if let Goal::Values { tolerance: Some(tolerance) } = goal
            && whole.gap <= tolerance * whole.variation
        {
            return Started { may_be_enough: true, ..Started::default() };
        }
        let (spent, costs) = (price * done as f64, tiles.iter().map(|tile| tile.finish_cost(goal, &whole)));
        share = relaxation.focus(&costs.clone().map(|cost| cost >= TILE_SHARE * spent).collect::<Vec<_>>());
        // A cost that is no number ends the start too.
        if !(spent * share.max(goal.least_share())..).contains(&(costs.sum::<f64>() / tiles.len() as f64))
            || share == 0.0
        {
            break;
        }
    }
    tracing::debug!(sweeps = done, work, size = relaxation.size());
    Started::default()
}
