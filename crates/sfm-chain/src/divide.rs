//! TV on a forest, by divide and conquer. It is slower than the taut string, but rounds each element only at
//! its own scale, however far apart the numbers lie.
//!
//! A *block* is a set of elements whose edges to all others have known flows. It is tried at its mean level,
//! where two minimum cuts find the elements that would rather rise and those that would rather fall. Each
//! group becomes a block, and the rest keep the level.
//!
//! The level is rounded, and the last bit of it can outweigh all light elements at a heavy one. So an element
//! moves only if it still wants to after paying a *toll* of a few roundings of its own numbers.

use sfm_core::support::Total;
use sfm_core::{Control, ROUNDING, Signal};

/// The toll, as a share of an element's numbers. The verdict allows four times as much.
const TOLL: f64 = ROUNDING / 4.0;

/// Forces are capped here, so that a few can be added.
const STRONGEST: f64 = f64::MAX / 16.0;

/// The control is polled once in this many elements tried.
const POLL: usize = 1 << 14;

/// An element and its edge to its parent. A root is its own parent, with capacities of zero.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Branch {
    pub(crate) child: u32,
    pub(crate) parent: u32,
    /// For flow from the child to the parent, and back.
    pub(crate) capacities: [f64; 2],
}

impl Branch {
    pub(crate) fn root(element: u32) -> Self {
        Self { child: element, parent: element, capacities: [0.0; 2] }
    }
}

struct Block {
    branches: Vec<Branch>,
    /// The levels that earlier cuts have put it between.
    range: (f64, f64),
    /// Its level if it has no weight.
    fallback: f64,
}

struct Division<'a> {
    signal: Signal<'a>,
    /// What each element gets along edges with known flows.
    inflows: Vec<Total>,
    advantages: Vec<Total>,
}

/// Writes the solution. `branches` has children before their parents, and `inflows` enter at some elements.
/// After a stop, blocks are no longer divided.
pub(crate) fn solve(
    branches: Vec<Branch>,
    signal: Signal<'_>,
    inflows: &[(usize, f64)],
    w: &mut [f64],
    control: Control<'_>,
) {
    let zeros = vec![Total::default(); w.len()];
    let mut division = Division { signal, inflows: zeros.clone(), advantages: zeros };
    inflows.iter().for_each(|&(element, flow)| division.inflows[element] += flow);
    let (mut rises, mut falls, mut tried) = (vec![false; w.len()], vec![false; w.len()], 0);
    let mut blocks = vec![Block { branches, range: (f64::MIN, f64::MAX), fallback: 0.0 }];
    while let Some(Block { branches, range: (low, high), fallback }) = blocks.pop() {
        let level = division.mean(&branches).unwrap_or(fallback).clamp(low, high);
        branches.iter().for_each(|branch| w[branch.child as usize] = level);
        tried += branches.len();
        if branches.len() <= 1 || (tried >= POLL && control.stopped().is_some()) {
            continue;
        }
        tried %= POLL;
        division.cut(&branches, level, 1.0, &mut rises);
        division.cut(&branches, level, -1.0, &mut falls);

        let group = |i: u32| 1 + usize::from(rises[i as usize]) - usize::from(falls[i as usize]);
        let mut groups = [(); 3].map(|()| Vec::new());
        for &branch in &branches {
            let (own, other) = (group(branch.child), group(branch.parent));
            if own != other {
                let flow = if own > other { branch.capacities[0] } else { -branch.capacities[1] };
                division.inflows[branch.child as usize] += -flow;
                division.inflows[branch.parent as usize] += flow;
            }
            groups[own].push(if own == other { branch } else { Branch::root(branch.child) });
        }
        let [below, _, above] = groups;
        for (group, range) in [(below, (low, level)), (above, (level, high))] {
            if (1..branches.len()).contains(&group.len()) {
                blocks.push(Block { branches: group, range, fallback: level });
            }
        }
    }
}

impl Division<'_> {
    /// m·(u − level).
    fn pull(&self, i: usize, level: f64) -> f64 {
        let weight = self.signal.weight(i);
        if weight > 0.0 {
            (weight * (self.signal.values()[i] - level)).clamp(-STRONGEST, STRONGEST)
        } else {
            0.0
        }
    }

    /// The level at which the block balances, unless it has no weight.
    fn mean(&self, branches: &[Branch]) -> Option<f64> {
        let elements = || branches.iter().map(|branch| branch.child as usize);
        let weight = elements().map(|i| self.signal.weight(i)).collect::<Total>().get();
        let heaviest = elements().max_by(|&i, &j| self.signal.weight(i).total_cmp(&self.signal.weight(j)))?;
        let refine = |level: f64| {
            let mut force = Total::default();
            for i in elements() {
                force += self.inflows[i];
                force += self.pull(i, level);
            }
            level + force.get() / weight
        };
        Some(refine(refine(self.signal.values()[heaviest]))).filter(|level| weight > 0.0 && level.is_finite())
    }

    /// Marks the elements that move up from `level` if `sign` is 1, or down if it is −1.
    fn cut(&mut self, branches: &[Branch], level: f64, sign: f64, moves: &mut [bool]) {
        // An advantage is for rising, so one below zero is for falling.
        for i in branches.iter().map(|branch| branch.child as usize) {
            let size = self.signal.values()[i].abs().max(level.abs()) + f64::MIN_POSITIVE;
            let toll = TOLL * ((self.signal.weight(i) * size).min(STRONGEST) + f64::MIN_POSITIVE);
            self.advantages[i] = self.inflows[i];
            let pull = self.pull(i, level);
            self.advantages[i] += pull;
            self.advantages[i] += -sign * toll;
        }
        let beyond = |mut advantage: Total, flow: f64| {
            advantage += -flow;
            advantage.get()
        };
        for &Branch { child, parent, capacities: [ahead, behind] } in
            branches.iter().filter(|b| b.child != b.parent)
        {
            let message = match self.advantages[child as usize] {
                advantage if beyond(advantage, ahead) > 0.0 => ahead.into(),
                advantage if beyond(advantage, -behind) < 0.0 => (-behind).into(),
                advantage => advantage,
            };
            self.advantages[parent as usize] += message;
        }
        for &Branch { child, parent, capacities: [ahead, behind] } in branches.iter().rev() {
            // The flow that the edge would carry if the child differed from its parent.
            let flow = if moves[parent as usize] == (sign > 0.0) { -behind } else { ahead };
            moves[child as usize] = sign * beyond(self.advantages[child as usize], flow) > 0.0;
        }
    }
}
