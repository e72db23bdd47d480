//! How long to sweep, and how hard.

use sfm_core::{Control, Progress};

use super::{Relaxation, Step};

/// What the flows are wanted for.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Goal {
    /// The TV solution, perhaps only to a relative gap.
    Values { tolerance: Option<f64> },
    /// Its signs, which are a minimum cut.
    Signs,
}

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}

pub(super) fn run(relaxation: &mut impl Relaxation, goal: Goal, control: &Control<'_>) -> bool {
    let total = (knob("N", 8192.0) as usize).min(relaxation.size());
    let (omega, m, top, enough) = (
        knob("OM", 1.4) as f32,
        knob("M", 4.0) as usize,
        knob("TOP", 0.96) as f32,
        knob("GAP", if matches!(goal, Goal::Signs) { 2e-2 } else { 8e-4 }),
    );
    let (mut done, mut leaps) = (0, 0.0_f32); let l0 = knob("L0", 0.0) as f32;
    let mut steps = Vec::new();
    while done < total && control.stopped().is_none() {
        steps.clear();
        while steps.len() < 16.max(done / 8) {
            steps.push(Step::Leap((leaps / (leaps + knob("C", 3.0) as f32)).min(top)));
            steps.extend((0..m).map(|_| Step::Relax(omega)));
            leaps += if leaps == 0.0 { 1.0 + l0 } else { 1.0 };
        }
        done += steps.len();
        relaxation.sweep(&steps);
        control.notify(&Progress::new("first-order start", done as u64, 0));
        let measure = relaxation.measure();
        if let Goal::Values { tolerance: Some(tolerance) } = goal
            && measure.gap <= tolerance * measure.variation
        {
            return true;
        }
        let motion = measure.motion / relaxation.size() as f64;
if motion <= enough * (256.0 / done as f64).powf(knob("POW", 0.3)) { break; }
}
tracing::debug!(sweeps = done);
    false
}
