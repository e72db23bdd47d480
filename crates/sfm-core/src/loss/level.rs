//! The best constant for some data, from the slopes of a loss.

use crate::support::Total;

/// Independent sums, for the compiler to put in vectors.
const LANES: usize = 4;

/// Plain sums are this long, and only they are added with their rounding errors.
const RUN: usize = 16 * LANES;

/// A slope of zero is taken for a root, and not for a flat stretch, if it is negative a rounding further left, and
/// that is no more than this share of the bracket.
const SHARP: f64 = 1e-9;

/// The least t in `low..=high` at which Σ m·slope(t, u) + `tilt` is not negative, or else `high`. The slope has
/// corners at these `offsets` from each datum.
#[inline]
pub(super) fn least_root(
    (slope, offsets): (impl Fn(f64, f64) -> f64, &[f64]),
    data: &[f64],
    weights: &[f64],
    tilt: f64,
    (low, high): (f64, f64),
) -> f64 {
    let total = |t: f64| {
        let mut total = Total::from(tilt);
        for (data, weights) in data.chunks(RUN).zip(weights.chunks(RUN)) {
            let ((data, data_rest), (weights, weights_rest)) =
                (data.as_chunks::<LANES>(), weights.as_chunks::<LANES>());
            let mut sums = [0.0; LANES];
            for (u, m) in data.iter().zip(weights) {
                (0..LANES).for_each(|lane| sums[lane] += m[lane] * slope(t, u[lane]));
            }
            data_rest.iter().zip(weights_rest).for_each(|(&u, m)| total += m * slope(t, u));
            sums[..LANES * data.len().min(1)].iter().for_each(|&sum| total += sum);
        }
        total.get()
    };
    // Each end of the bracket, with its total.
    let mut ends = [(low, total(low)), (high, 0.0)];
    if ends[0].1 >= 0.0 {
        return low;
    }
    ends[1].1 = total(high);
    if ends[1].1 < 0.0 {
        return high;
    }
    let narrow = |ends: &mut [(f64, f64); 2], t: f64| {
        let found = total(t);
        ends[usize::from(found >= 0.0)] = (t, found);
        usize::from(found >= 0.0)
    };

    // This order bisects sorted data, and samples any others evenly.
    let strides = (0..usize::BITS - data.len().leading_zeros()).rev().map(|bit| 1_usize << bit);
    for u in strides.flat_map(|stride| data[stride - 1..].iter().step_by(2 * stride)) {
        for corner in offsets.iter().map(|offset| u + offset) {
            if ends[0].0 < corner && corner < ends[1].0 {
                narrow(&mut ends, corner);
            }
        }
    }
    let size = data.first().map_or(0.0, |u| u.abs()).max(ends[1].0.abs());
    let near = (SHARP * (ends[1].0 - ends[0].0)).min(crate::ROUNDING * size);

    // Regula falsi. An end that stays has its total halved, and every fourth step halves the floats between.
    let mut last_moved = 1;
    for step in 0_u32.. {
        let [(a, below), (b, above)] = ends;
        if a.next_up() >= b {
            break;
        }
        let guess = match step % 4 {
            _ if step == 0 => b.next_down(),
            // A flat stretch may begin right after a corner that was rounded down.
            1 if above == 0.0 => a + near,
            3 => from_rank(rank(a).midpoint(rank(b))),
            _ if above == 0.0 => a.midpoint(b),
            _ => a + (b - a) * (below / (below - above)),
        };
        if above == 0.0 && total((b - near).min(b.next_down()).max(a)) < 0.0 {
            break;
        }
        let moved = narrow(&mut ends, guess.max(a.next_up()).min(b.next_down()));
        if std::mem::replace(&mut last_moved, moved) == moved && step > 0 {
            ends[1 - moved].1 *= 0.5;
        }
    }
    ends[1].0 + 0.0
}

/// A number's place among all floats.
fn rank(number: f64) -> i64 {
    number.abs().to_bits().cast_signed() * if number < 0.0 { -1 } else { 1 }
}

fn from_rank(rank: i64) -> f64 {
    f64::from_bits(rank.unsigned_abs()).copysign(rank as f64)
}
