//! Step 3, for one part: merge, check (§3.3) and split.
//!
//! The paper says to merge the sets that are tight. It is across the *slack* boundaries, those of held
//! constraints, that blocks must merge: the check needs every remaining boundary to be tight.

use sfm_core::support::Total;
use sfm_core::{BlockCheck, Checked, Error, ROUNDING};

use super::blocks::{Blocks, halve};
use super::certificate::{Findings, Question};
use super::network::{Node, Stage};
use crate::summand::{Part, in_oracle_units};

/// For SFM the oracles are asked about sⱼ + LEAN·w/r, so that they find only violations that could change
/// a sign of w. See [`tv_active::minimize`].
const LEAN: f64 = 1.0 - 1.0 / 64.0;

impl Blocks {
    /// Takes over the solved `nodes`, and leaves the blocks for the next round.
    pub fn check(
        &mut self,
        part: &mut Part<'_>,
        nodes: &[Node],
        held: &[bool],
        question: &Question<'_>,
    ) -> Result<Findings, Error> {
        let passed = nodes.iter().filter(|node| node.stage == Stage::Passed);
        let mut findings = Findings { gap: passed.clone().map(|node| node.gap).sum(), ..Findings::default() };
        if passed.count() == nodes.len() {
            return Ok(findings);
        }
        let is_spoilt = self.merge(&mut part.partition, nodes, held, question.elements.scales.finest);
        let (base, lean) = self.candidate_base(part, question, &mut findings);

        let is_pending = |&block: &u32| {
            self.nodes[block as usize].stage != Stage::Passed
                && part.partition.block(block as usize).len() > 1
        };
        let pending: Vec<u32> = (0..self.nodes.len() as u32).filter(is_pending).collect();
        let (mut inside, mut checked) = (vec![false; base.len()], Checked::Blockwise);
        if !pending.is_empty() {
            let asked: Vec<f64> = base
                .iter()
                .zip(&lean)
                .map(|(s, lean)| in_oracle_units(s + lean, question.elements.lambda))
                .collect();
            checked = part.oracle.check_blocks(
                &BlockCheck::new(&part.partition, &asked, &pending, question.control),
                &mut inside,
            )?;
            findings.elements_checked =
                pending.iter().map(|&block| part.partition.block(block as usize).len()).sum();
            findings.stopped = checked == Checked::Stopped;
            findings.is_global = checked == Checked::Global;
        }
        let violations = if findings.stopped {
            Vec::new()
        } else {
            self.weigh(part, &pending, &inside, [&base, &lean], question)
        };

        let mut failed = vec![false; self.nodes.len()];
        for &(block, violation, real) in &violations {
            failed[block] = real;
            findings.violation += violation;
            self.nodes[block].error += violation;
            if checked == Checked::Blockwise {
                self.nodes[block].gap += question.cost_of_violation(violation, 0.0);
            }
        }
        if checked == Checked::Global {
            self.nodes[pending[0] as usize].gap +=
                question.cost_of_violation(findings.violation, question.spread);
        }
        // One minimizer over all elements proves nothing about a single block, unless none fails.
        let any_failed = failed.contains(&true);
        let proven = checked == Checked::Blockwise || (checked == Checked::Global && !any_failed);
        for (node, &failed) in
            self.nodes.iter_mut().zip(&failed).filter(|(node, _)| node.stage != Stage::Passed)
        {
            findings.gap += node.gap;
            node.stage =
                if node.stage == Stage::Solved && proven && !failed { Stage::Passed } else { Stage::Changed };
            findings.unfinished |= node.stage != Stage::Passed;
        }

        self.split(part, &failed, &inside, &is_spoilt, question.elements)?;
        Ok(findings)
    }

    /// Returns sⱼ on the blocks that have not passed, corrected so that each block's sum is its increment, and what
    /// SFM adds to it. A block has to be solved again if its correction is more than rounding, unless only the
    /// signs of w are wanted and it is too small to change them.
    fn candidate_base(
        &mut self,
        part: &Part<'_>,
        question: &Question<'_>,
        findings: &mut Findings,
    ) -> (Vec<f64>, Vec<f64>) {
        let (elements, iterate) = (question.elements, question.iterate);
        let (mut base, mut lean) = (vec![0.0; part.elements.len()], vec![0.0; part.elements.len()]);
        for (node, block) in self.nodes.iter_mut().zip(part.partition.blocks()) {
            let members = || block.iter().map(|&k| (k as usize, part.elements[k as usize] as usize));
            let (mut sum, mut conductance, mut dilution) = (Total::default(), 0.0, 0.0);
            for (k, element) in members() {
                let (share, c) = (elements.shares[element], elements.conductance(element));
                base[k] = share * elements.force(element, node)
                    + c * (iterate.mean_potential[element] - node.potential);
                sum += base[k];
                conductance += c;
                if question.is_tv {
                    dilution += c * (c / elements.signal.weight(element));
                } else {
                    lean[k] = LEAN * share * iterate.implied[element];
                }
            }
            let residual = node.increment - sum.get();
            let correction = residual / conductance;
            members().for_each(|(k, element)| base[k] += correction * elements.conductance(element));
            if node.stage == Stage::Passed {
                continue;
            }
            let coarseness = ROUNDING * node.scale;
            // For SFM the bound is taken from the implied w, which has the drift in it already.
            let unexplained =
                if question.is_tv { residual } else { residual + node.drift * conductance }.abs();
            node.gap = question
                .cost_of_residual(unexplained + coarseness, dilution / conductance / conductance)
                + question.cost_of_rounding(node);
            let keeps_sign =
                !question.is_tv && node.sign != 0 && correction.abs() < question.leeway * node.value.abs();
            node.error = if keeps_sign { unexplained } else { residual.abs() };
            findings.residual += node.error;
            findings.noise += question.noise * node.scale;
            if node.error > question.noise * (node.scale + f64::MIN_POSITIVE) || residual.is_nan() {
                node.stage = Stage::Changed;
                findings.is_rough = true;
            }
        }
        (base, lean)
    }

    /// For each pending block that the oracle's set divides: the block, its violation, and whether that
    /// is more than rounding.
    fn weigh(
        &self,
        part: &Part<'_>,
        pending: &[u32],
        inside: &[bool],
        [base, lean]: [&[f64]; 2],
        question: &Question<'_>,
    ) -> Vec<(usize, f64, bool)> {
        let mut divided = vec![false; self.nodes.len()];
        for &block in pending {
            let members = part.partition.block(block as usize);
            divided[block as usize] =
                members.iter().any(|&k| inside[k as usize] != inside[members[0] as usize]);
        }
        if !divided.contains(&true) {
            return Vec::new();
        }
        let mut trial = part.partition.clone();
        let halves = halve(&mut trial, &divided, inside);
        let mut increments = vec![0.0; halves.len()];
        part.oracle.increments(&trial, &mut increments);

        let firsts = (1..halves.len()).filter(|&half| halves[half - 1] == halves[half]).map(|half| half - 1);
        let weigh_one = |first: usize| {
            let node = &self.nodes[halves[first]];
            let (set, rest) = (trial.block(first), trial.block(first + 1));
            // The halves' excesses are opposite, and the half with the smaller numbers knows its own more accurately.
            let [of_set, of_rest] =
                [(first, set, 1.0), (first + 1, rest, -1.0)].map(|(half, members, sign)| {
                    let increment = question.elements.lambda * increments[half];
                    let (mut sum, mut gross, mut mass, mut forgiven) =
                        (Total::from(-increment), increment.abs(), 0.0, 0.0);
                    for k in members.iter().map(|&k| k as usize) {
                        sum += base[k];
                        gross += base[k].abs();
                        mass += question.elements.signal.weight(part.elements[k] as usize);
                        forgiven += (-sign * lean[k]).max(0.0);
                    }
                    Half { violation: sign * sum.get(), gross, mass, forgiven }
                });
            let lesser = if of_set.gross <= of_rest.gross { of_set } else { of_rest };
            let violation = lesser.violation - of_set.forgiven - of_rest.forgiven;
            // A split has to show in w, and so is judged by the lighter half.
            let (lighter, mass) = (of_set.mass.min(of_rest.mass), of_set.mass + of_rest.mass);
            let scale = node.scale * if mass > 0.0 { lighter / mass } else { 0.5 }
                + lesser.gross
                + lighter * node.value.abs()
                + f64::MIN_POSITIVE;
            (halves[first], violation.max(0.0), violation > question.noise * scale)
        };
        firsts.map(weigh_one).collect()
    }
}

/// One side of a block that the oracle has divided.
#[derive(Clone, Copy)]
struct Half {
    /// The block's violation, as this half's sums give it.
    violation: f64,
    gross: f64,
    mass: f64,
    /// The lean of its elements that is against their side.
    forgiven: f64,
}
