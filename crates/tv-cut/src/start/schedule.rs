//! How long to sweep, and how hard.

use sfm_core::{Control, Progress};

use super::Relaxation;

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
    let total = knob("N", if matches!(goal, Goal::Signs) { 32.0 } else { 256.0 }) as usize;
    let total = total.min(relaxation.size());
    let (omega, last) = (knob("OM", 1.9) as f32, knob("LAST", 1.5) as f32);
    let mut done = 0;
    while done < total && control.stopped().is_none() {
        done += 16;
        relaxation.sweep(16, if done >= total { last } else { omega });
        control.notify(&Progress::new("first-order start", done as u64, 0));
        if let Goal::Values { tolerance: Some(tolerance) } = goal {
            let measure = relaxation.measure();
            if measure.gap <= tolerance * measure.variation {
                return true;
            }
        }
    }
    false
}
