//! Cuts a long chain at edges whose flow is known, so that threads solve the parts exactly.
//!
//! More flow into a window raises its solution everywhere. Solving a window with the most and the least
//! that its outer edges can bring in therefore brackets the true solution there, and where the brackets
//! of two neighbours are apart, the solution jumps. The cuts do not depend on the number of threads.

use rayon::prelude::*;
use sfm_core::Control;

use super::{Line, scan};

/// The distance between attempts at a cut.
pub(super) const SPACING: usize = 1 << 17;

/// Solves a chain with positive weights.
pub(super) fn solve(line: &Line<'_>, mut w: &mut [f64]) {
    if line.len() < 2 * SPACING {
        return scan::solve(line, (0.0, 0.0), w);
    }
    let cuts: Vec<_> = (1..line.len() / SPACING)
        .into_par_iter()
        .filter(|_| line.control.stopped().is_none())
        .filter_map(|k| find_cut(line, k * SPACING))
        .collect();
    let (mut parts, mut start, mut flow_in) = (Vec::new(), 0, 0.0);
    for (end, flow_out) in cuts.into_iter().chain([(line.len(), 0.0)]) {
        let (part, rest) = w.split_at_mut(end - start);
        parts.push((line.part(start..end), (flow_in, flow_out), part));
        (w, start, flow_in) = (rest, end, flow_out);
    }
    parts.into_par_iter().with_max_len(1).for_each(|(part, flows, w)| scan::solve(&part, flows, w));
}

/// An element soon after `start`, and the flow into it.
fn find_cut(line: &Line<'_>, start: usize) -> Option<(usize, f64)> {
    [512, SPACING / 16].into_iter().find_map(|len| {
        // Brackets have to be exact, whatever the control says.
        let window = Line { control: Control::default(), ..line.part(start..start + len) };
        if let Some(k) = (0..len).find(|&k| window.capacity(k) == 0.0) {
            return Some((start + k + 1, 0.0));
        }
        let (left, right) = (line.capacity(start - 1), window.capacity(len - 1));
        if !(left + right).is_finite() {
            return None;
        }
        let (mut low, mut high) = (vec![0.0; len], vec![0.0; len]);
        scan::solve(&window, (-left, right), &mut low);
        scan::solve(&window, (left, -right), &mut high);
        (1..len).find_map(|k| {
            let (falls, rises) = (low[k - 1] > high[k], high[k - 1] < low[k]);
            // Brackets that rounding has crossed show nothing.
            let sound = low[k - 1] != low[k] && high[k - 1] != high[k];
            (falls != rises && sound)
                .then(|| (start + k, window.capacity(k - 1) * if falls { 1.0 } else { -1.0 }))
        })
    })
}
