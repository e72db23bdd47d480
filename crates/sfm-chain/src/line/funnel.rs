//! Reads each element once, and keeps two continuations of the solution up to it: one that only falls
//! and ends on a full edge forwards, and one that only rises and ends on a full edge backwards. When the
//! falling one starts above the rising one, the first run of one of them is final. Every run is pushed
//! and popped once, so the time is linear.

use std::collections::VecDeque;

use super::{Front, Line, poll};

/// A total that subtractions have shrunk by this factor is summed afresh. The weight ahead of an element
/// falls by as much each time, which bounds how often that element takes part.
const CANCELLED: f64 = 1e-3;

#[derive(Debug, Clone, Copy)]
struct Run {
    end: usize,
    /// Σ m(u − origin), apart from the flows, which may be large enough to swallow it.
    sum: f64,
    weight: f64,
    /// The flow out of its last element.
    flow: f64,
    /// Its value less the origin.
    value: f64,
}

impl Run {
    #[inline]
    fn after(self, flow_in: f64) -> Self {
        Self { value: (self.sum + (flow_in - self.flow)) / self.weight, ..self }
    }
}

/// Appends a run to a continuation that falls if `sign` is 1, and rises if it is −1.
#[inline]
fn push(runs: &mut VecDeque<Run>, mut run: Run, flow_in: f64, sign: f64) {
    while let Some(&last) = runs.back() {
        run = run.after(last.flow);
        if sign * last.value > sign * run.value {
            runs.push_back(run);
            return;
        }
        (run.sum, run.weight) = (run.sum + last.sum, run.weight + last.weight);
        runs.pop_back();
    }
    runs.push_back(run.after(flow_in));
}

/// Solves the rest of a chain with positive weights.
pub(super) fn finish(line: &Line<'_>, flow_out: f64, front: &mut Front<'_>) {
    let (mut falling, mut rising) = (VecDeque::new(), VecDeque::new());
    while front.start < line.len() {
        let origin = line.values[front.start];
        let (mut sum, mut weight, mut heaviest) = (0.0, 0.0, 0.0_f64);
        for end in front.start + 1..=line.len() {
            if poll(end, &line.control).is_some() {
                return front.abandon(line);
            }
            sum += line.weight(end - 1) * (line.values[end - 1] - origin);
            weight += line.weight(end - 1);
            let (forwards, backwards) = if end == line.len() {
                (flow_out, flow_out)
            } else {
                (line.capacity(end - 1), -line.capacity(end - 1))
            };
            if forwards == f64::INFINITY {
                continue;
            }
            push(&mut falling, Run { end, sum, weight, flow: forwards, value: 0.0 }, front.flow, 1.0);
            push(&mut rising, Run { end, sum, weight, flow: backwards, value: 0.0 }, front.flow, -1.0);
            (sum, weight) = (0.0, 0.0);
            while falling[0].value > rising[0].value && (falling.len() == 1) != (rising.len() == 1) {
                let (single, many) = if falling.len() == 1 {
                    (&mut falling[0], &mut rising)
                } else {
                    (&mut rising[0], &mut falling)
                };
                let Some(done) = many.pop_front() else { break };
                front.advance_near(line, done.end, origin + done.value, done.flow);
                heaviest = heaviest.max(single.weight);
                (single.sum, single.weight) = (single.sum - done.sum, single.weight - done.weight);
                if single.weight < CANCELLED * heaviest {
                    (single.sum, single.weight) =
                        many.iter().fold((0.0, 0.0), |total, run| (total.0 + run.sum, total.1 + run.weight));
                    heaviest = single.weight;
                }
                *single = single.after(done.flow);
            }
            if forwards == backwards {
                // Both continuations now agree, unless one has jumps too light to move the other.
                for run in if falling.len() > rising.len() { &falling } else { &rising } {
                    front.advance_near(line, run.end, origin + run.value, run.flow);
                }
                falling.clear();
                rising.clear();
                break;
            }
        }
    }
}
