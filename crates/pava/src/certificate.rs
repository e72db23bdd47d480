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
    let sign = direction.sign();
    let mut fit = Vec::with_capacity(values.len());
    let (mut squares, mut gap) = (0.0, 0.0);
    for block in blocks {
        fit.resize(block.end, block.value);
        // Rounding leaves a remainder in each block. It costs least at the heaviest item, which the
        // running sum reaches from the left for the items before it and from the right for the rest.
        let (mut heaviest, mut most) = (block.start, 0.0);
        for i in block.start..block.end {
            if weight(i) > most {
                std::hint::cold_path();
                (heaviest, most) = (i, weight(i));
            }
        }
        if most == 0.0 {
            continue;
        }
        let mut step = |multiplier: f64, i: usize, sign: f64| {
            let residual = if weight(i) > 0.0 { sign * (values[i] - block.value) } else { 0.0 };
            squares += weight(i) * residual * residual;
            let next = multiplier + weight(i) * residual;
            if next < 0.0 {
                std::hint::cold_path();
                gap += next * (next / weight(i));
                return 0.0;
            }
            next
        };
        let left = (block.start..heaviest).fold(0.0, |multiplier, i| step(multiplier, i, sign));
        let right = (heaviest + 1..block.end).rev().fold(0.0, |multiplier, i| step(multiplier, i, -sign));
        let residual = sign * (values[heaviest] - block.value);
        let remainder = left + most * residual - right;
        squares += most * residual * residual;
        gap += remainder * (remainder / most);
    }
    // The optimum is not negative, so the objective is a gap too.
    Fit { values: fit, objective: 0.5 * squares, gap: 0.5 * f64::min(gap, squares) }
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
