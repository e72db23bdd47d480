//! A block's value (§3.2), and the excess that this leaves at each of its elements.
//!
//! The value is kept as a *base* near it and a small *shift*, because their rounded sum would not balance a
//! large or heavy block. An element's excess is m(u − base) − outflow, and the spanning tree takes off m·shift.

use sfm_core::support::Total;
use sfm_flow::{Amount, Topology};

use super::rounds::Finish;

/// A shift may be this many times the numbers that it is added to. It costs two of the verdict's five bits.
const SAFE_SHIFT: f64 = 4.0;
/// Flows this much larger than a number beside them have rounded away a third of its digits.
const SWAMPING: f64 = (1 << 17) as f64;
/// Each new base gains about 53 bits, and doubles span 2100.
const MOST_BASES: usize = 40;
/// A value this far past another, as a share of it, is clearly no rounding of it.
const BEYOND: f64 = 1e-12;

#[derive(Clone, Copy)]
pub(super) struct SplitValue {
    pub base: f64,
    pub shift: f64,
}

impl<T: Topology> Finish<'_, T> {
    /// Finds the value of a block from a guess, and sets the excesses.
    #[inline]
    pub(super) fn balance(&self, members: &[u32], guess: f64) -> SplitValue {
        let quickly = if self.is_repairing { None } else { self.balance_quickly(members, guess) };
        quickly.unwrap_or_else(|| self.balance_carefully(members, guess))
    }

    /// One pass in plain arithmetic, unless the block's numbers lie too far apart for that.
    #[inline(always)]
    fn balance_quickly(&self, members: &[u32], base: f64) -> Option<SplitValue> {
        let (problem, signal) = (self.problem, self.problem.signal);
        let (mut total, mut mass, mut flows, mut heaviest) = (Total::default(), 0.0, 0.0, 0.0);
        for &node in members {
            let (weight, (outflow, gross)) =
                (signal.weight(node as usize), problem.topology.traffic(node, problem.flows));
            let excess = weight * (signal.values()[node as usize] - base) - outflow;
            self.net.set_excess(node, excess);
            total += excess;
            mass += weight;
            flows += gross;
            heaviest = if weight > heaviest { weight } else { heaviest };
        }
        let shift = total.get() / mass;
        let value = (base + shift).abs();
        let is_near = shift.abs() <= SAFE_SHIFT * (value + flows / mass);
        // What rounding takes from a heavy element's share must not drown the flows.
        let is_even = signal.weights().is_none() || heaviest * shift.abs() <= SAFE_SHIFT * flows;
        (is_near && is_even && flows <= SWAMPING * mass * value).then_some(SplitValue { base, shift })
    }

    #[cold]
    fn balance_carefully(&self, members: &[u32], guess: f64) -> SplitValue {
        let mass: f64 = members.iter().map(|&node| self.problem.signal.weight(node as usize)).sum();
        // The inner flows cancel, but only if they are not too large.
        self.drop_circulations(members, guess);
        if mass == 0.0 {
            return SplitValue { base: self.without_mass(members, guess), shift: 0.0 };
        }
        let mut value = SplitValue { base: guess, shift: 0.0 };
        for _ in 0..MOST_BASES {
            value.base += value.shift;
            value.shift = self.set_excesses(members, value.base) / mass;
            if value.base + value.shift == value.base {
                break;
            }
        }
        if self.drop_circulations(members, value.base) {
            value.shift = self.set_excesses(members, value.base) / mass;
        }
        value
    }

    /// Returns their sum, in which the flows on inner edges cancel.
    pub(super) fn set_excesses(&self, members: &[u32], base: f64) -> f64 {
        let mut total = Total::default();
        for &node in members {
            let (datum, weight) =
                (self.problem.signal.values()[node as usize], self.problem.signal.weight(node as usize));
            // A base near zero must not be lost beside the data, or only the elements without any would see it.
            let lost: Total = [datum, -base, base - datum].into_iter().collect();
            let mut excess = Total::from(self.pull(node, base));
            excess += if weight > 0.0 { weight * lost.get() } else { 0.0 };
            self.problem.topology.for_each_flow(node, self.problem.flows, |flow| excess += -flow);
            self.net.set_excess(node, excess.get());
            total += excess;
        }
        total.get()
    }

    /// An earlier check at a far larger scale can leave flows that only go round in circles on stiff edges. They
    /// would round the data away, and the verdict would excuse that. Returns whether it zeroed the inner flows.
    fn drop_circulations(&self, members: &[u32], value: f64) -> bool {
        let (net, mut supply, mut largest) = (&self.net, 0.0, 0.0_f64);
        for &node in members {
            supply += self.pull(node, value).abs()
                + net.closed_arcs(node).map(|arc| net.flow(arc).abs()).sum::<f64>();
            largest = net.open_arcs(node).fold(largest, |most, arc| most.max(net.flow(arc).abs()));
        }
        // No flow without a circle exceeds the supply.
        let has_circles = largest > SAFE_SHIFT * supply;
        if has_circles {
            members.iter().flat_map(|&node| net.open_arcs(node)).for_each(|arc| net.set_flow(arc, 0.0));
        }
        has_circles
    }

    /// The value of a block of weightless elements. If its flows balance, any will do. If not, they push it
    /// past an end of the range, where it contradicts the edges that are to blame.
    fn without_mass(&self, members: &[u32], guess: f64) -> f64 {
        let ((low, high), inflow) = (self.range, self.set_excesses(members, guess));
        let is_balanced = members.iter().any(|&node| inflow.abs() <= self.scale(node, guess).noise());
        if is_balanced { guess.max(low).min(high) } else { self.past_range(inflow) }
    }

    /// A value just above the range, or just below it if `side` is negative.
    pub(super) fn past_range(&self, side: f64) -> f64 {
        let (low, high) = self.range;
        let margin = BEYOND * high.abs().max(low.abs()) + f64::MIN_POSITIVE;
        if side >= 0.0 { high + margin } else { low - margin }
    }

    /// m(u − value).
    #[inline(always)]
    pub(super) fn pull(&self, node: u32, value: f64) -> f64 {
        let (datum, weight) =
            (self.problem.signal.values()[node as usize], self.problem.signal.weight(node as usize));
        if weight > 0.0 { weight * (datum - value) } else { 0.0 }
    }

    /// The size of the amounts that meet at a node.
    pub(super) fn scale(&self, node: u32, value: f64) -> f64 {
        self.pull(node, value).abs() + self.problem.topology.traffic(node, self.problem.flows).1
    }
}
