//! Which steps to take, and when to hand over to the finish.
//!
//! Over-relaxation alone is slow where one unsaturated edge has to drain a large block, so every few
//! sweeps the flows leap on in the direction that they have been moving. The finish's extra work is about
//! proportional to how far the flows still move between leaps, relative to their capacities. The start
//! ends when more sweeps would cost more than they save. The constants are measured on photographs.

use sfm_core::{Control, Progress};

use super::{Relaxation, Started, Step};

/// The sweeps after each leap, and whether they go backward.
const RELAXATIONS: [bool; 4] = [false, false, true, true];
/// Above this, momentum rings more than it gains.
const MOST_MOMENTUM: f32 = 0.96;
/// The motion, as a share of the flows, at which to stop after one sweep. Slow convergence means large blocks,
/// which are dear to finish, so the threshold falls with the square root of the sweeps.
const SETTLED: f64 = 8e-3;
const FEWEST_SWEEPS: usize = 20;
const MOST_UPDATES_PER_BATCH: usize = 1 << 28;
/// About the cost of a finish from no start at all.
const MOST_SWEEPS: f64 = 10_000.0;
/// A cut is finished by one maximum flow, and only near its boundary.
const CUT_PRICE: f64 = 48.0;
/// After a warm start the error left is in large blocks, where little motion shows it.
const WARM_PRICE: f64 = 0.6;
/// After a coarse grid's guess it is in the details, which are cheap to finish.
const GUESSED_PRICE: f64 = 1.5;

/// What the flows are wanted for.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Goal {
    /// The TV solution, perhaps only to a relative gap.
    Values { tolerance: Option<f64> },
    /// Its signs, which are a minimum cut.
    Signs,
}

/// What decides how long sweeping pays.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pace {
    /// The over-relaxation.
    pub omega: f32,
    /// The cost of a sweep over what it saves, relative to TV on a plain grid.
    pub price: f64,
    /// Whether the flows come from another problem.
    pub is_warm: bool,
    /// The sweeps that a guess from a coarser grid is worth.
    pub head_start: usize,
}

/// Sweeps until it no longer pays.
pub(super) fn run(
    relaxation: &mut impl Relaxation,
    goal: Goal,
    pace: Pace,
    control: &Control<'_>,
) -> Started {
    let Pace { omega, mut price, is_warm, head_start } = pace;
    price *= if matches!(goal, Goal::Signs) { CUT_PRICE } else { 1.0 };
    price *= if is_warm { WARM_PRICE } else { 1.0 };
    price *= if head_start > 0 { GUESSED_PRICE } else { 1.0 };
    let most = ((MOST_SWEEPS / price) as usize).min(relaxation.size());
    let (mut done, mut leaps, mut steps) = (0, 0.0_f32, Vec::new());
    while done < most && control.stopped().is_none() {
        steps.clear();
        // Batches grow to make measuring cheap, but stay short enough for a prompt stop.
        while steps.len() < (done / 8).min(MOST_UPDATES_PER_BATCH / relaxation.size()).max(FEWEST_SWEEPS) {
            steps.push(Step::Leap((leaps / (leaps + 3.0)).min(MOST_MOMENTUM)));
            steps.extend(RELAXATIONS.map(|is_backward| Step::Relax { omega, is_backward }));
            leaps += 1.0;
        }
        relaxation.sweep(&steps);
        done += steps.len();
        control.notify(&Progress::new("first-order start", done as u64, 0));
        let measure = relaxation.measure();
        if let Goal::Values { tolerance: Some(tolerance) } = goal
            && measure.gap <= tolerance * measure.variation
        {
            return Started { sweeps: head_start + done, may_be_enough: true, data: None };
        }
        // With capacities out of all reach, the finish needs no help.
        if measure.motion <= (SETTLED * price * measure.fill / ((head_start + done) as f64).sqrt()).max(0.25)
        {
            break;
        }
    }
    tracing::debug!(sweeps = done, size = relaxation.size());
    Started { sweeps: head_start + done, ..Started::default() }
}
