//! Objectives and gaps (§3.6).
//!
//! Let εᵢ be block Aᵢ's violation, and w* a solution. By §3.3 and the strong convexity of the misfit,
//!
//! objective(w) − objective(w*) ≤ Σ εᵢ·range(w* on Aᵢ) − ½ Σ mₖ(w*ₖ − wₖ)².
//!
//! So a block adds at most εᵢ·range(w*), which sums to the paper's bound without its range(w) term, and
//! at most εᵢ²/min m, which is far smaller near the end.

use sfm_core::support::{dual_objective, solution_range};
use sfm_core::verdict::{Evidence, Grain, SPREAD, marginal_bounds};
use sfm_core::{Checked, Oracle, Report, Signal, Status};

use crate::block::Block;
use crate::search::{Outcome, Search};

/// Turns violations into a bound on the TV gap.
pub(crate) struct GapRule {
    range: f64,
    least_weight: f64,
}

impl GapRule {
    /// `range` holds a solution's values, and may be infinite.
    pub fn new(signal: Signal<'_>, (low, high): (f64, f64)) -> Self {
        let least_weight = signal.weights().map_or(1.0, |m| m.iter().copied().fold(f64::INFINITY, f64::min));
        Self { range: high - low, least_weight }
    }

    /// What a set adds to the gap, if w has the range `spread` on it.
    fn term(&self, violation: f64, spread: f64) -> f64 {
        if violation > 0.0 { violation * self.range.min(spread + violation / self.least_weight) } else { 0.0 }
    }
}

impl<O: Oracle + ?Sized> Search<'_, O> {
    /// Writes the current w.
    pub fn write_values(&self, w: &mut [f64]) {
        let blocks = self.blocks();
        w.iter_mut().zip(self.partition.block_of()).for_each(|(w, &block)| *w = blocks[block as usize].value);
    }

    /// The TV objective at `w`.
    pub fn objective(&self, w: &[f64]) -> f64 {
        self.signal.misfit(w) + self.lambda * self.oracle.lovasz(w)
    }

    /// An interval that holds a solution's values.
    pub fn range(&self) -> (f64, f64) {
        let marginals = (!self.oracle.is_cut_like()).then(|| self.marginals());
        solution_range(self.signal, self.lambda, marginals.map(|[lower, upper]| (&lower[..], &upper[..])))
    }

    /// F's lower and upper marginal bounds.
    pub fn marginals(&self) -> &[Vec<f64>; 2] {
        self.marginals.get_or_init(|| {
            let [mut lower, mut upper] = [(); 2].map(|()| vec![0.0; self.partition.size()]);
            marginal_bounds(&*self.oracle, &mut lower, &mut upper);
            [lower, upper]
        })
    }

    /// The most that λ·F can ask of an element.
    fn reach(&self, element: usize) -> f64 {
        let [lower, upper] = self.marginals();
        self.lambda * lower[element].abs().max(upper[element].abs())
    }

    /// The violation of each block of the last check. Their sum is §3.6's ε.
    fn violations(&self) -> impl Iterator<Item = f64> {
        self.blocks().chunk_by(|a, b| a.parent == b.parent).map(|family| family[0].violation)
    }

    /// What the last check proves of w, which has this `objective`.
    pub fn tv_evidence(&self, objective: f64, outcome: Outcome, rule: &GapRule) -> Evidence {
        let values = || self.blocks().iter().map(|block| block.value);
        let spread = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
        let mut evidence = self.evidence(
            outcome,
            |violation| rule.term(violation, 0.0),
            |violation| rule.term(violation, spread),
        );
        evidence.term(objective, self.rounding, 0.0, 0.0);
        evidence
    }

    /// What the last check proves, but for the objective. The two functions say what a violation adds to the
    /// gap, if it lies in one block and if it may lie anywhere.
    pub fn evidence(
        &self,
        outcome: Outcome,
        of_block: impl Fn(f64) -> f64,
        of_all: impl Fn(f64) -> f64,
    ) -> Evidence {
        let mut evidence = Evidence::default();
        if outcome != Outcome::Passed || self.slack > SPREAD {
            evidence.doubt();
        }
        if self.checked == Checked::Global {
            evidence.block(self.violations().sum(), self.grain(), of_all);
            return evidence;
        }
        // Each block has been checked at its own scale, if the function's values allow that. Those of a
        // function unlike a cut may carry a large amount from one block to all that follow.
        evidence.term(0.0, self.violations().map(of_block).sum(), 0.0, 0.0);
        // A block may still be too small for floats.
        let scales = self.blocks().iter().map(|block| (block.scale(self.lambda), 0.0));
        evidence.block(0.0, Grain::new(0.0, scales), |coarseness| coarseness);
        if !self.oracle.is_cut_like() {
            evidence.block(0.0, self.grain(), of_all);
        }
        evidence
    }

    /// How fine a sum over all elements is.
    fn grain(&self) -> Grain {
        let (signal, blocks, size) = (self.signal, self.blocks(), self.partition.size());
        let gross = |(block, elements): (&Block, &[u32])| {
            block.gross(elements, signal, self.lambda) + self.lean * block.mass.get() * block.value.abs()
        };
        let gross: f64 = blocks.iter().zip(self.partition.blocks()).map(gross).sum();
        let value = |k: usize| blocks[self.partition.block_of()[k] as usize].value;
        let by_data = Grain::of_values(gross, signal, (0..size).map(|k| (k, value(k), 0.0)));
        if by_data.admits(0.0) {
            by_data
        } else {
            Grain::of_values(gross, signal, (0..size).map(|k| (k, value(k), self.reach(k))))
        }
    }

    /// The verdict, with the counts so far.
    pub fn report(&self, evidence: Evidence, stop: Option<Status>) -> Report {
        let mut report = evidence.report(stop);
        (report.rounds, report.oracle_calls) = (self.rounds, self.oracle_calls);
        let most = self.oracle_calls as f64 * self.partition.size() as f64;
        report.oracle_complexity = self.elements_checked as f64 / most.max(1.0);
        report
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
            0.0
        } else {
            dual_objective(self.signal, &self.any_base(), self.range())
        }
    }
}
