//! Finds stretches in which no block of an increasing fit can end.
//!
//! The fit is the slope of the lower convex hull of the points (Σ m, Σ m·u). A point strictly above a
//! chord between two others is not on that hull. The chords come from a fit that keeps groups of items
//! together, and a point's height above one is the running sum of m·(u − the chord's slope).

use std::ops::Range;

use crate::Block;
use crate::workspace::push;

/// Items per group.
pub(crate) const GROUP: usize = 64;
/// Shorter inputs have too few groups to gain anything.
const SHORTEST: usize = 16 * GROUP;
/// Independent sums, for the compiler to put in vectors.
const LANES: usize = 4;
/// A height counts when it is above this share of the magnitudes in its sum.
const MARGIN: f64 = 1e-13;

/// Writes the stretches, in order, each with the mean of `sign`·u and its weight. They hold only valid
/// numbers. `chords` is scratch memory.
pub(crate) fn screen<'a>(
    values: &[f64],
    weights: impl Fn(Range<usize>) -> &'a [f64],
    sign: f64,
    chords: &mut Vec<Block>,
    stretches: &mut Vec<Block>,
) {
    chords.clear();
    stretches.clear();
    if values.len() < SHORTEST {
        return;
    }
    let covered = values.len() - values.len() % GROUP;
    let group = |start: usize| (&values[start..start + GROUP], weights(start..start + GROUP));
    let mut largest = 0.0_f64;
    for start in (0..covered).step_by(GROUP) {
        let Some((sum, weight, magnitude)) = totals(group(start)) else { return };
        if weight > 0.0 {
            largest = largest.max(magnitude / weight);
            push(chords, start, sign * sum / weight, weight);
        }
    }
    for (k, chord) in chords.iter().enumerate() {
        let end = chords.get(k + 1).map_or(covered, |next| next.start);
        if end - chord.start < 3 * GROUP {
            continue;
        }
        let (slope, margin) = (sign * chord.value, MARGIN * chord.weight * largest);
        let mut height = 0.0;
        for start in (chord.start..end).step_by(GROUP) {
            let (values, weights) = group(start);
            let mut lowest = height;
            for (value, weight) in values.iter().zip(weights) {
                height += sign * weight * (value - slope);
                lowest = if height < lowest { height } else { lowest };
            }
            if lowest > margin {
                // Until the end, `value` holds the sum.
                let Some((sum, weight, _)) = totals((values, weights)) else { continue };
                match stretches.last_mut().filter(|last| last.end == start) {
                    Some(last) => {
                        (last.end, last.value, last.weight) =
                            (start + GROUP, last.value + sum, last.weight + weight)
                    }
                    None => stretches.push(Block { start, end: start + GROUP, value: sum, weight }),
                }
            }
        }
    }
    stretches.retain(|stretch| stretch.weight > 0.0);
    stretches.iter_mut().for_each(|stretch| stretch.value *= sign / stretch.weight);
}

/// Σ m·u, Σ m and Σ m·|u|, unless a number is invalid or so extreme that these lose it.
#[inline]
fn totals((values, weights): (&[f64], &[f64])) -> Option<(f64, f64, f64)> {
    let [mut sum, mut weight, mut magnitude, mut least] = [[0.0; LANES]; 4];
    for (values, weights) in values.as_chunks::<LANES>().0.iter().zip(weights.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            let product = weights[lane] * values[lane];
            sum[lane] += product;
            weight[lane] += weights[lane];
            magnitude[lane] += product.abs();
            least[lane] = if weights[lane] < least[lane] { weights[lane] } else { least[lane] };
        }
    }
    let [sum, weight, magnitude, least] =
        [sum, weight, magnitude, least].map(|lanes| lanes.iter().sum::<f64>());
    let moderate = magnitude <= 1e250 && (weight == 0.0 || (1e-30..=1e30).contains(&weight));
    (least == 0.0 && moderate).then_some((sum, weight, magnitude))
}
