//! Two sets between which every minimizer lies, found by plain minimum cuts.
//!
//! Once k elements of a region are known to be in the set, another costs at most g(k + 1) − g(k). What is
//! worth taking at that price is in every minimizer, which lowers the price again. The same holds from
//! above. A cut that is within ε of its minimum gives away at most ε, so the cuts' gaps add to the result's.

use rayon::prelude::*;
use sfm_core::{Control, Error, Progress, Side};
use sfm_flow::Topology;
use sfm_maxflow::Cut;

use crate::problem::Problem;
use crate::profile::Profile;

/// Narrowing ends when this share of the elements is left open, or a round closes less than `GAIN` of them.
const NARROW: f64 = 0.08;
const GAIN: f64 = 0.15;

pub(crate) struct Bracket {
    /// Lies within every minimizer.
    pub lower: Vec<bool>,
    /// Contains every minimizer.
    pub upper: Vec<bool>,
    pub gap: f64,
    /// Minimum cuts taken.
    pub cuts: u64,
}

impl Bracket {
    pub fn find(
        problem: &Problem<'_, impl Topology>,
        cut: &dyn Cut,
        flows: &mut [tv_cut::WarmStart; 2],
        control: &Control<'_>,
    ) -> Result<Self, Error> {
        let size = problem.size();
        let mut bracket = Self { lower: vec![false; size], upper: vec![true; size], gap: 0.0, cuts: 0 };
        let mut open = size as f64;
        while open > NARROW * size as f64 && control.stopped().is_none() {
            let _span = tracing::debug_span!("bracket", open).entered();
            bracket.narrow(problem, cut, Side::Smallest, &mut flows[0], control)?;
            if bracket.cuts == 1 {
                flows[1] = flows[0].clone();
            }
            bracket.narrow(problem, cut, Side::Largest, &mut flows[1], control)?;
            control.notify(&Progress::new("bracket", bracket.cuts, bracket.cuts));
            let left = (0..size).filter(|&i| bracket.is_open(i)).count() as f64;
            if left > (1.0 - GAIN) * std::mem::replace(&mut open, left) {
                break;
            }
        }
        Ok(bracket)
    }

    #[inline]
    pub fn is_open(&self, element: usize) -> bool {
        self.upper[element] && !self.lower[element]
    }

    fn narrow(
        &mut self,
        problem: &Problem<'_, impl Topology>,
        cut: &dyn Cut,
        side: Side,
        flows: &mut tv_cut::WarmStart,
        control: &Control<'_>,
    ) -> Result<(), Error> {
        let is_lower = side == Side::Smallest;
        let known = if is_lower { &self.lower } else { &self.upper };
        let price = |(members, profile): (_, Profile<'_>)| {
            let count = count(members, known);
            let rank = if is_lower { count.min(profile.len - 1) } else { count.max(1) - 1 };
            (members, profile.gain(rank, rank + 1))
        };
        let mut rewards = problem.signal.values().to_vec();
        for (members, price) in problem.each_region().map(price).collect::<Vec<_>>() {
            members.iter().for_each(|&member| rewards[member as usize] -= price);
        }
        if rewards.iter().all(|&reward| if is_lower { reward <= 0.0 } else { reward >= 0.0 }) {
            return Ok(());
        }
        let best = tv_cut::minimize(cut, &rewards, problem.lambda, side, flows, control.exact().silent())?;
        self.cuts += 1;
        if best.report.is_optimal() {
            self.gap += best.report.gap;
            for ((lower, upper), inside) in self.lower.iter_mut().zip(&mut self.upper).zip(best.mask) {
                if is_lower { *lower |= inside & *upper } else { *upper &= inside | *lower }
            }
        }
        Ok(())
    }
}

/// How many of `members` are in `set`.
pub(crate) fn count(members: &[u32], set: &[bool]) -> usize {
    members.iter().filter(|&&member| set[member as usize]).count()
}
