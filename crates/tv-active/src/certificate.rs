//! Objectives and gaps (§3.6).
//!
//! Let εᵢ be block Aᵢ's violation, and w* a solution. By §3.3 and the strong convexity of the misfit,
//!
//! objective(w) − objective(w*) ≤ Σ εᵢ·range(w* on Aᵢ) − ½ Σ mₖ(w*ₖ − wₖ)².
//!
//! So a block adds at most εᵢ·range(w*), which sums to the paper's bound without its range(w) term, and
//! at most εᵢ²/min m, which is far smaller near the end.

use sfm_core::support::{Total, dual_objective, solution_range};
use sfm_core::{Checked, Oracle, SetFunction, Signal};

use crate::search::Search;

/// Turns violations into a bound on the TV gap.
pub(crate) struct GapRule {
    range: f64,
    least_weight: f64,
}

impl GapRule {
    /// A rule that knows nothing of the solution's range, and so asks nothing of F.
    pub fn without_range(signal: Signal<'_>) -> Self {
        let least_weight = signal.weights().map_or(1.0, |m| m.iter().copied().fold(f64::INFINITY, f64::min));
        Self { range: f64::INFINITY, least_weight }
    }

    pub fn new(function: &(impl SetFunction + ?Sized), signal: Signal<'_>, lambda: f64) -> Self {
        let (low, high) = range(function, signal, lambda);
        Self { range: high - low, ..Self::without_range(signal) }
    }

    /// What a set adds to the gap, if w has the range `spread` on it.
    fn term(&self, violation: f64, spread: f64) -> f64 {
        if violation > 0.0 { violation * self.range.min(spread + violation / self.least_weight) } else { 0.0 }
    }
}

fn range(function: &(impl SetFunction + ?Sized), signal: Signal<'_>, lambda: f64) -> (f64, f64) {
    if function.is_cut_like() {
        return solution_range(signal, lambda, None);
    }
    let (mut lower, mut upper) = (vec![0.0; function.size()], vec![0.0; function.size()]);
    function.marginal_bounds(&mut lower, &mut upper);
    solution_range(signal, lambda, Some((&lower, &upper)))
}

impl<O: Oracle + ?Sized> Search<'_, O> {
    /// Writes the current w.
    pub fn write_values(&self, w: &mut [f64]) {
        let blocks = self.blocks();
        w.iter_mut().zip(self.partition.block_of()).for_each(|(w, &block)| *w = blocks[block as usize].value);
    }

    /// The TV objective at `w`, the current one.
    pub fn objective(&self, w: &[f64]) -> f64 {
        // Measured from one of the values, f(w) is not disturbed by a large offset common to all.
        let origin = self.blocks().first().map_or(0.0, |block| block.value);
        let mut penalty: Total =
            self.blocks().iter().map(|block| block.increment * (block.value - origin)).collect();
        if !self.oracle.is_cut_like() {
            penalty += origin * self.blocks().iter().map(|block| block.increment).collect::<Total>().get();
        }
        self.signal.misfit(w) + self.lambda * penalty.get()
    }

    /// The violation of each block of the last check. Their sum is §3.6's ε.
    pub fn violations(&self) -> impl Iterator<Item = f64> {
        self.blocks().chunk_by(|a, b| a.parent == b.parent).map(|family| family[0].violation)
    }

    /// The TV gap that the last check certifies.
    pub fn gap(&self, rule: &GapRule) -> f64 {
        if self.checked == Checked::Global {
            // Only ε for the whole ground set is known, on which w is not constant.
            let values = || self.blocks().iter().map(|block| block.value);
            let spread = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
            rule.term(self.violations().sum(), spread)
        } else {
            self.violations().fold(0.0, |gap, violation| gap + rule.term(violation, 0.0))
        }
    }

    /// A point of λ·B(F) that takes no oracle call, for a solve that is stopped before its first.
    pub fn any_base(&self) -> Vec<f64> {
        let mut base = vec![0.0; self.partition.size()];
        if !self.oracle.is_cut_like() {
            self.oracle.greedy_base(self.partition.elements(), &mut base);
            base.iter_mut().for_each(|entry| *entry *= self.lambda);
        }
        base
    }

    /// A lower bound on the TV objective that takes no oracle call.
    pub fn any_lower_bound(&self) -> f64 {
        if self.oracle.is_cut_like() {
            return 0.0;
        }
        dual_objective(self.signal, &self.any_base(), range(&*self.oracle, self.signal, self.lambda))
    }
}
