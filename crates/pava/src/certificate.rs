//! The duality gap of a monotone fit.
//!
//! For an increasing w and multipliers yᵢ ≥ 0 that vanish where wᵢ < wᵢ₊₁, the gap is
//! Σ (mᵢ(uᵢ − wᵢ) − yᵢ + yᵢ₋₁)² / 2mᵢ. Taking for y the running sum of m(u − w), raised to zero where it
//! would be negative, leaves only the corrections in that sum.

use crate::{Block, Direction, Fit};

/// Writes out `blocks` and checks them against the data.
pub(crate) fn expand(
    blocks: &[Block],
    values: &[f64],
    weight: impl Fn(usize) -> f64,
    direction: Direction,
) -> Fit {
    let mut fit = Vec::with_capacity(values.len());
    let (mut squares, mut gap) = (0.0, 0.0);
    for block in blocks {
        fit.resize(block.end, block.value);
        let (block_squares, block_gap) = check(block, values, &weight, direction.sign());
        squares += block_squares;
        gap += block_gap;
    }
    // The optimum is not negative, so the objective is a gap too.
    Fit { values: fit, objective: 0.5 * squares, gap: 0.5 * f64::min(gap, squares) }
}

/// Twice the block's objective, and twice its gap.
///
/// Rounding leaves a remainder. It costs least at the heaviest item, which the running sum therefore
/// approaches from both ends.
#[inline(never)]
fn check(block: &Block, values: &[f64], weight: &impl Fn(usize) -> f64, sign: f64) -> (f64, f64) {
    let (mut heaviest, mut most) = (block.start, 0.0);
    for i in block.start..block.end {
        if weight(i) > most {
            std::hint::cold_path();
            (heaviest, most) = (i, weight(i));
        }
    }
    if most == 0.0 {
        return (0.0, 0.0);
    }
    let step = |(multiplier, squares, gap): (f64, f64, f64), i: usize, sign: f64| {
        let residual = sign * (values[i] - block.value);
        let force = weight(i) * residual;
        let next = multiplier + force;
        if next >= 0.0 {
            return (next, squares + force * residual, gap);
        }
        std::hint::cold_path();
        if weight(i) == 0.0 {
            // The residual overflowed, where it does not count.
            return (multiplier, squares, gap);
        }
        (0.0, squares + force * residual, gap + next * (next / weight(i)))
    };
    let left = (block.start..heaviest).fold((0.0, 0.0, 0.0), |state, i| step(state, i, sign));
    let right = (heaviest + 1..block.end).rfold((0.0, 0.0, 0.0), |state, i| step(state, i, -sign));
    let residual = sign * (values[heaviest] - block.value);
    let remainder = left.0 + most * residual - right.0;
    (left.1 + right.1 + most * residual * residual, left.2 + right.2 + remainder * (remainder / most))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_fit_has_a_gap() {
        let pooled = [Block { start: 0, end: 2, value: 1.0, weight: 2.0 }];
        assert_eq!(expand(&pooled, &[0.0, 2.0], |_| 1.0, Direction::Increasing).gap, 1.0);
        assert_eq!(expand(&pooled, &[0.0, 2.0], |_| 1.0, Direction::Decreasing).gap, 0.0);
    }
}
