//! Capacities as whole multiples of one unit, with no rounding.
//!
//! The unit is the last bit of the finest capacity. A capacity of over twice a bound on the flow is in no minimum
//! cut, and counts as that *ceiling*. The range between the two decides how wide the integers have to be.

use super::NetworkView;
use super::integer::Integer;

/// The most digits after the point of a capacity that is taken as a decimal.
const MOST_DIGITS: i32 = 12;
/// Below this, a whole number comes through a division and a product by a power of ten.
const LARGEST_DECIMAL: f64 = 1e14;

/// What one pass over the arcs that can be cut tells about their capacities.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sizes {
    /// The sums of the finite ones, of those from a source, and of those to a sink.
    sums: [f64; 3],
    has_infinite: bool,
    /// The exponent of the lowest bit that any finite one has.
    finest: i32,
}

impl Sizes {
    pub const NONE: Self = Self { sums: [0.0; 3], has_infinite: false, finest: f64::MAX_EXP };

    #[inline(always)]
    pub fn add(&mut self, capacity: f64, is_from_source: bool, is_to_sink: bool) {
        let counts = [capacity < f64::INFINITY, is_from_source, is_to_sink];
        self.sums = [0, 1, 2].map(|k| self.sums[k] + if counts[k] { capacity } else { 0.0 });
        self.has_infinite |= !counts[0];
        self.finest = self.finest.min(parts(capacity).1);
    }

    pub fn join(self, other: Self) -> Self {
        Self {
            sums: [0, 1, 2].map(|k| self.sums[k] + other.sums[k]),
            has_infinite: self.has_infinite | other.has_infinite,
            finest: self.finest.min(other.finest),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct FixedPoint {
    ceiling: f64,
    /// A power of ten that capacities are multiplied by, and which makes them whole unless it is 1.
    scale: f64,
    /// The exponent of the unit.
    unit: i32,
    /// The ceiling is this power of two in units.
    ceiling_bits: i32,
    /// What any sum of capacities fits.
    pub bits: i32,
}

impl FixedPoint {
    pub fn of(network: &NetworkView<'_>) -> Self {
        let Sizes { sums, has_infinite, finest } = network.sizes;
        let count_bits = (usize::BITS - network.arcs.len().leading_zeros()) as i32;
        let binary = |bound: f64| {
            let above = if bound.is_finite() { exponent_above(bound) } else { f64::MAX_EXP + count_bits };
            let ceiling_bits = (above + 1 - finest).max(0);
            let ceiling = times_power_of_two(1.0, finest + ceiling_bits);
            let total_bits = if has_infinite || sums[0].is_infinite() {
                i32::MAX
            } else {
                exponent_above(sums[0]) - finest
            };
            let bits = total_bits.min(ceiling_bits + count_bits).max(ceiling_bits) + 2;
            Self { ceiling, scale: 1.0, unit: finest, ceiling_bits, bits }
        };
        // The first sum is a bound if any cut is finite.
        let bound = sums.into_iter().fold(f64::INFINITY, f64::min);
        let mut fixed = binary(bound);
        if fixed.bits > <i128 as Integer>::BITS {
            fixed = binary(bound.min(narrow_cut(network)));
        }
        // In tenths, 0.1 + 0.2 ties with 0.3, as whoever wrote those numbers expects.
        match (finest < 0).then(|| decimal_scale(network, fixed.ceiling)).flatten() {
            Some(scale) if scale > 1.0 => {
                let ceiling_bits = finest + fixed.ceiling_bits + exponent_above(scale);
                Self { scale, unit: 0, ceiling_bits, bits: ceiling_bits + count_bits + 2, ..fixed }
            }
            _ => fixed,
        }
    }

    /// A capacity above zero, in units.
    #[inline(always)]
    pub fn units<I: Integer>(&self, capacity: f64) -> I {
        if capacity >= self.ceiling {
            return I::shifted(1, self.ceiling_bits as u32);
        }
        if self.scale > 1.0 {
            return I::shifted((capacity * self.scale + 0.5) as u64, 0);
        }
        let (digits, exponent) = parts(capacity);
        I::shifted(digits, (exponent - self.unit) as u32)
    }

    /// The double that is nearest to so many units.
    pub fn real(&self, units: impl Integer) -> f64 {
        let (value, exponent) = units.rounded();
        times_power_of_two(value, exponent + self.unit) / self.scale
    }
}

/// The odd number and the exponent of two whose product is `value` > 0. Infinity counts as 2¹⁰²⁴.
#[inline(always)]
fn parts(value: f64) -> (u64, i32) {
    let (field, fraction) = ((value.to_bits() >> 52) as i32, value.to_bits() & ((1 << 52) - 1));
    let digits = fraction | u64::from(field > 0) << 52;
    (digits >> digits.trailing_zeros(), field.max(1) - 1075 + digits.trailing_zeros() as i32)
}

/// The exponent of a power of two above `value`: the least, unless that is subnormal.
fn exponent_above(value: f64) -> i32 {
    (value.to_bits() >> 52) as i32 - 1022
}

fn times_power_of_two(mut value: f64, mut exponent: i32) -> f64 {
    while exponent != 0 {
        let step = exponent.clamp(-1000, 1000);
        (value, exponent) = (value * f64::from_bits(((1023 + step) as u64) << 52), exponent - step);
    }
    value
}

/// The least power of ten that makes all capacities below `ceiling` whole, if they are short decimals.
fn decimal_scale(network: &NetworkView<'_>, ceiling: f64) -> Option<f64> {
    let part = |_, arcs: &[(usize, usize, f64)]| {
        let (mut scale, mut largest) = (1.0, 0.0_f64);
        for &(_, _, capacity) in arcs.iter().filter(|arc| arc.2 < ceiling && network.can_be_cut(arc)) {
            while (capacity * scale + 0.5) as u64 as f64 / scale != capacity {
                scale = Some(10.0 * scale).filter(|&scale| scale <= 10_f64.powi(MOST_DIGITS))?;
            }
            largest = largest.max(capacity);
        }
        Some((scale, largest))
    };
    let mut parts = super::map_chunks(network.arcs, part).into_iter();
    let (scale, largest) = parts
        .try_fold((1.0_f64, 0.0_f64), |all, part| part.map(|part| (all.0.max(part.0), all.1.max(part.1))))?;
    (largest * scale < LARGEST_DECIMAL).then_some(scale)
}

/// The capacity of a cut whose arcs are all within a factor of two of the widest path's width, or below.
fn narrow_cut(network: &NetworkView<'_>) -> f64 {
    const END: u32 = u32::MAX;
    let arcs = || (0..).zip(network.arcs).filter(|(_, arc)| network.can_be_cut(arc));
    let (mut first, mut next) = (vec![END; network.roles.len()], vec![END; network.arcs.len()]);
    arcs().for_each(|(index, arc)| next[index as usize] = std::mem::replace(&mut first[arc.0], index));

    // The search takes arcs of the largest exponent first, and notes how far down it was at each node.
    let exponent = |capacity: f64| (capacity.to_bits() >> 52) as usize;
    let mut reached_at = vec![None; first.len()];
    let mut waiting = vec![Vec::new(); exponent(f64::INFINITY)];
    waiting.push((0..first.len()).filter(|&node| network.is_source(node)).collect());
    for width in (0..waiting.len()).rev() {
        while let Some(node) = waiting[width].pop() {
            if reached_at[node].is_none() {
                reached_at[node] = Some(width);
                while let Some(&(_, head, capacity)) = network.arcs.get(first[node] as usize) {
                    waiting[exponent(capacity).min(width)].push(head);
                    first[node] = next[first[node] as usize];
                }
            }
        }
    }
    let widest =
        (0..first.len()).filter(|&node| network.is_sink(node)).filter_map(|node| reached_at[node]).max();
    let is_inside = |node: usize| reached_at[node] > widest;
    arcs().filter(|(_, arc)| is_inside(arc.0) && !is_inside(arc.1)).fold(0.0, |sum, (_, arc)| sum + arc.2)
}
