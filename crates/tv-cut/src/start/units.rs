//! Conversion between the problem's units and ones that suit single precision.

use std::hint::select_unpredictable;

use sfm_flow::{Amount, Topology};

use super::Goal;
use crate::denoise::Problem;

/// Values and capacities are clipped here, which leaves room for their products and sums.
const LARGEST: f64 = 1e12;
/// Where the centre lands. Not zero, so that fading differences never become slow subnormal numbers.
const CENTRE: f64 = 1.0 / 1024.0;
/// For a cut the centre is zero, and values up to this one count as not positive.
pub(super) const ZERO: f32 = CENTRE as f32 * (1.0 + 1.0 / 1024.0);
/// Elements with less than this share of a typical mass are lent the rest.
const LIGHTEST: f64 = 1.0 / 5.0;
/// A cut's flows come back as multiples of this, in the start's units. Sums of them and of whole numbers are then
/// exact, so ties between sets are seen as ties.
const QUANTUM: f64 = 1.0 / (1 << 20) as f64;
const SAMPLES: usize = 63;

#[derive(Clone, Copy)]
pub(crate) struct Units {
    centre: f64,
    per_value: f64,
    per_mass: f64,
    /// A power of two, so that converting a flow rounds nothing.
    flow: f64,
    per_flow: f64,
    /// Adding this to a flow leaves no bits below the quantum. Zero for TV.
    rounder: f64,
    lambda: f64,
}

impl Units {
    /// Units from medians, which an outlier does not move. `None` if there is nothing to gain.
    pub fn of<T: Topology>(problem: &Problem<'_, T>, goal: Goal) -> Option<Self> {
        if problem.flows.is_empty() {
            return None;
        }
        let (signal, u) = (problem.signal, problem.signal.values());
        let mass =
            signal.weights().map_or(Some(1.0), |m| typical(u.len(), |i| (m[i] > 0.0).then_some(m[i])))?;
        let datum = |i: usize| (signal.weight(i) > 0.0).then_some(u[i]);
        let centre = match goal {
            Goal::Values { .. } => typical(u.len(), datum)?,
            Goal::Signs => 0.0,
        };
        let spread =
            typical(u.len(), |i| datum(i).map(|u| (u - centre).abs()).filter(|&d| d > 0.0)).unwrap_or(1.0);
        let flow = (spread * mass).log2().floor().exp2();
        let units = Self {
            centre,
            per_value: mass / flow,
            per_mass: 1.0 / mass,
            flow,
            per_flow: 1.0 / flow,
            rounder: if matches!(goal, Goal::Signs) { QUANTUM * (3_u64 << 51) as f64 } else { 0.0 },
            lambda: problem.lambda,
        };
        [units.per_value, units.per_mass, units.flow, units.per_flow]
            .iter()
            .all(|unit| unit.is_normal())
            .then_some(units)
    }

    #[inline(always)]
    pub fn inverse_mass(&self, mass: f64) -> f32 {
        (1.0 / (mass * self.per_mass).clamp(LIGHTEST, LARGEST)) as f32
    }

    /// The same in the problem's units.
    pub fn mobility(&self, mass: f64) -> f64 {
        f64::from(self.inverse_mass(mass)) * self.per_mass
    }

    /// The share of an element's mass that is lent to it.
    #[inline(always)]
    pub fn lent_share(&self, mass: f64) -> f32 {
        (1.0 - mass * self.per_mass / LIGHTEST).max(0.0) as f32
    }

    /// The value of an element with this datum, once `outflow` has left it.
    #[inline(always)]
    pub fn value(&self, datum: f64, outflow: f64, inverse_mass: f32) -> f32 {
        let value =
            (datum - self.centre) * self.per_value - outflow * self.per_flow * f64::from(inverse_mass);
        (value + CENTRE).clamp(-LARGEST, LARGEST) as f32
    }

    /// Converts a value back.
    pub fn exact_value(&self, value: f32) -> f64 {
        (f64::from(value) - CENTRE) / self.per_value + self.centre
    }

    #[inline(always)]
    pub fn flow(&self, flow: f64) -> f32 {
        (flow * self.per_flow).clamp(-LARGEST, LARGEST) as f32
    }

    #[inline(always)]
    pub fn capacity(&self, weight: f64) -> f32 {
        self.flow(self.exact_capacity(weight))
    }

    /// The problem's own capacity for a weight.
    #[inline(always)]
    pub fn exact_capacity(&self, weight: f64) -> f64 {
        weight.scaled(self.lambda)
    }

    /// Converts a flow back, given the exact capacities. An edge that is saturated in single precision becomes
    /// exactly so.
    #[inline(always)]
    pub fn exact_flow(&self, flow: f32, [ahead, behind]: [f64; 2]) -> f64 {
        const NEARLY: f64 = 1.0 - f32::EPSILON as f64;
        let (flow, rounded) =
            (f64::from(flow) * self.flow, (f64::from(flow) + self.rounder - self.rounder) * self.flow);
        let capped = select_unpredictable((flow >= ahead * NEARLY) | (rounded > ahead), ahead, rounded);
        let exact = select_unpredictable((flow <= -behind * NEARLY) | (rounded < -behind), -behind, capped);
        select_unpredictable(rounded.abs() < f64::INFINITY, exact, 0.0)
    }
}

/// The median of a few of the values that exist, or else the first that does.
fn typical(len: usize, value: impl Fn(usize) -> Option<f64>) -> Option<f64> {
    let (mut sample, mut found) = ([0.0; SAMPLES], 0);
    for value in scattered(SAMPLES, len).filter_map(&value) {
        sample[found] = value;
        found += 1;
    }
    if found == 0 {
        return (0..len).find_map(value);
    }
    Some(*sample[..found].select_nth_unstable_by(found / 2, f64::total_cmp).1)
}

/// Up to `count` indices below `len`. The golden ratio's multiples fall in step with no row length.
pub(super) fn scattered(count: usize, len: usize) -> impl Iterator<Item = usize> {
    (0..count.min(len)).map(move |k| ((k as f64 * 0.618_033_988_749_895).fract() * len as f64) as usize)
}
