//! Grows one run at a time. Each edge that the run covers bounds its value from both sides. When the
//! bounds cross, the run ends at the edge that set the older one, and the next starts there.

use std::hint::select_unpredictable;

use super::{Front, Line, POLL, funnel};

/// The scan gives up when it has read the elements more often than this on average.
const READS: usize = 8;
/// The plain sums of longer runs are refined.
const SHORT: usize = 256;

/// Solves a chain with positive weights, given the flows into its first element and out of its last.
pub(super) fn solve(line: &Line<'_>, (flow_in, flow_out): (f64, f64), w: &mut [f64]) {
    let mut front = Front { w, start: 0, flow: flow_in };
    match (line.weights, line.edge_weights) {
        (None, None) => scan(line, |_| 1.0, |_| line.lambda, flow_out, &mut front),
        _ => scan(line, |k| line.weight(k), |k| line.capacity(k), flow_out, &mut front),
    }
    funnel::finish(line, flow_out, &mut front);
}

#[inline(never)]
fn scan(
    line: &Line<'_>,
    weight: impl Fn(usize) -> f64,
    capacity: impl Fn(usize) -> f64,
    flow_out: f64,
    front: &mut Front<'_>,
) {
    let u = line.values;
    let (mut reads, mut furthest, mut next_poll) = (0, 0, 0);
    while front.start < u.len() && reads <= READS * furthest {
        if reads >= next_poll {
            if line.control.stopped().is_some() {
                return front.abandon(line);
            }
            next_poll = reads + POLL;
        }
        // Values are taken relative to the run's first, so that a common offset costs no digits.
        let (origin, flow) = (u[front.start], front.flow);
        let (mut sum, mut total) = (0.0, 0.0);
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        let (mut low_at, mut high_at, mut k) = (front.start, front.start, front.start);
        let (least, closing) = loop {
            sum += weight(k) * (u[k] - origin);
            total += weight(k);
            if k + 1 == u.len() || capacity(k) == 0.0 {
                let closing = if k + 1 == u.len() { flow_out } else { 0.0 };
                break ((sum + (flow - closing)) / total, closing);
            }
            let (least, most) = ((sum + (flow - capacity(k))) / total, (sum + (flow + capacity(k))) / total);
            if least > high {
                break (least, 0.0);
            }
            if most < low {
                break (most, 0.0);
            }
            low_at = select_unpredictable(least >= low, k, low_at);
            high_at = select_unpredictable(most <= high, k, high_at);
            low = if least > low { least } else { low };
            high = if most < high { most } else { high };
            k += 1;
        };
        reads += k + 1 - front.start;
        furthest = furthest.max(k + 1);
        let (last, offset, flow) = if least > high {
            (high_at, high, -capacity(high_at))
        } else if least < low {
            (low_at, low, capacity(low_at))
        } else {
            (k, least, closing)
        };
        if last - front.start < SHORT {
            front.advance(last + 1, origin + offset, flow);
        } else {
            front.advance_near(line, last + 1, origin + offset, flow);
        }
    }
}
