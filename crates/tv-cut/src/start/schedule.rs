//! Which steps to take, and when to hand over to the finish.
//!
//! Over-relaxation alone is slow where one unsaturated edge has to drain a large block, so every few
//! sweeps the flows leap on in the direction that they have been moving. The finish's extra work is about
//! proportional to how far the flows still move between leaps, relative to their capacities. The start
//! ends when more sweeps would cost more than they save. The constants are measured on photographs.

use sfm_core::{Control, Progress};

use super::{Relaxation, Step};

/// Much above this, over-relaxation and momentum together are unstable.
const OMEGA: f32 = 1.4;
const RELAXATIONS_PER_LEAP: usize = 4;
/// Above this, momentum rings more than it gains.
const MOST_MOMENTUM: f32 = 0.96;
/// The motion, as a share of the flows, at which to stop after one sweep. Slow convergence means large blocks,
/// which are dear to finish, so the threshold falls with the square root of the sweeps.
const SETTLED: f64 = 8e-3;
const FEWEST_SWEEPS: usize = 20;
const MOST_UPDATES_PER_BATCH: usize = 1 << 28;
/// About the cost of a finish from no start at all.
const MOST_SWEEPS: f64 = 10_000.0;

/// What the flows are wanted for.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Goal {
    /// The TV solution, perhaps only to a relative gap.
    Values { tolerance: Option<f64> },
    /// Its signs, which are a minimum cut.
    Signs,
}

/// Sweeps until it no longer pays. Returns whether the goal's tolerance seems to be met.
///
/// `price` is the cost of a sweep over what it saves, relative to TV on a plain grid.
pub(super) fn run(relaxation: &mut impl Relaxation, goal: Goal, price: f64, control: &Control<'_>) -> bool {
    // A cut is finished by one maximum flow, and only near its boundary.
    let price = if matches!(goal, Goal::Signs) { 48.0 * price } else { price };
    let most = ((MOST_SWEEPS / price) as usize).min(relaxation.size());
    let (mut done, mut leaps, mut steps) = (0, 0.0_f32, Vec::new());
    while done < most && control.stopped().is_none() {
        steps.clear();
        // Batches grow to make measuring cheap, but stay short enough for a prompt stop.
        while steps.len() < (done / 8).min(MOST_UPDATES_PER_BATCH / relaxation.size()).max(FEWEST_SWEEPS) {
            steps.push(Step::Leap((leaps / (leaps + 3.0)).min(MOST_MOMENTUM)));
            steps.extend([Step::Relax(OMEGA); RELAXATIONS_PER_LEAP]);
            leaps += 1.0;
        }
        relaxation.sweep(&steps);
        done += steps.len();
        control.notify(&Progress::new("first-order start", done as u64, 0));
        let measure = relaxation.measure();
        if let Goal::Values { tolerance: Some(tolerance) } = goal
            && measure.gap <= tolerance * measure.variation
        {
            return true;
        }
        // With capacities out of all reach, the finish needs no help.
        if measure.motion <= (SETTLED * price * measure.fill / (done as f64).sqrt()).max(0.25) {
            break;
        }
    }
    tracing::debug!(sweeps = done);
    false
}
