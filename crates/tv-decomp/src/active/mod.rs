//! ACTIVE (Algorithm 2): a local search over one ordered partition for each summand.
//!
//! Every block of every part is a *node*, with a value (w) and a potential (the paper's wⱼ). A round
//!
//! 1. coalesces the partitions and finds the best w that is compatible with all ([`isotonic`]);
//! 2. splits m(u − w) into the sⱼ by the translated Dykstra problem, one level set of w at a time
//!    ([`level`]), with either inner solver ([`qp`], [`dykstra`]);
//! 3. merges blocks across the order constraints that hold with equality, checks each sⱼ with its
//!    oracle, and splits the blocks that fail ([`check`]).
//!
//! Each round lowers the objective, or keeps w and raises the spread of the sⱼ (appendix C), so the
//! search ends. As in [`tv_active`], two blocks are kept in order only where their function says that
//! the order matters: in the paper's total orders, unrelated blocks wait for each other.
//!
//! With any number of summands, let xⱼ be summand j's potential at an element, x̄ their mean over the r
//! summands that cover it, and c its weight. Then sⱼ = m(u − w)/r + c(x̄ − xⱼ).

mod blocks;
mod certificate;
mod check;
mod dykstra;
mod isotonic;
mod laplacian;
mod level;
mod network;
mod newton;
mod pooling;
mod qp;
mod watch;

use rayon::prelude::*;
use sfm_core::{Error, OrderedPartition, ROUNDING, Side, Status};

use crate::record::{Goal, Plateau, Record};
use crate::vectors::sums;
use crate::{Method, Settings, Summand};
use blocks::Blocks;
use certificate::{Findings, Question};
use network::{Elements, Iterate, Network, Node};
use watch::Watch;

/// Numbers at the ends of the range can keep the rounds going in circles. The search gives up after this many times
/// the rounds that a method which only converges may go without progress.
const PATIENCE: u64 = 16;

/// Whether the first-order start has done enough. With fewer rounds the first level sets are large and
/// wrong, and their Laplacians cost more than the projections saved; more gain nothing.
pub(crate) fn is_ready(round: u64, record: &Record<'_>) -> bool {
    round >= 200 || (round >= 40 && record.gap() <= 1e-3 * record.objective.abs())
}

/// One round of ACTIVE.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Round {
    /// The TV objective at this round's w. It never rises.
    pub objective: f64,
    /// The squared distance of the sⱼ from their mean: ½‖s₁ − s₂‖² for two summands and unit weights.
    /// Between rounds whose inner problems are solved exactly, as [`Inner::Qp`](crate::Inner::Qp) always does on
    /// small level sets, it does not fall while w stays the same (appendix C).
    pub spread: f64,
    /// Iterations of conjugate gradients or of Dykstra's method, for the level set that took most.
    pub inner_iterations: u64,
}

/// The search's state beside the parts' partitions: the blocks of each part of each summand.
#[derive(Debug)]
pub(crate) struct Active {
    blocks: Vec<Vec<Blocks>>,
}

impl Active {
    /// Starts at w = `value`, from the level sets of one vector for each summand, or else from trivial
    /// partitions. The vectors become the potentials, so blocks first meet as they would have if the
    /// method that made the vectors had gone on.
    pub fn new(summands: &mut [Summand<'_>], start: Option<Vec<Vec<f64>>>, value: f64) -> Self {
        let of_summand = |(j, summand): (usize, &mut Summand<'_>)| {
            let parts = summand.parts.par_iter_mut().map(|part| {
                let mut x = vec![0.0; part.elements.len()];
                if let Some(start) = &start {
                    part.gather(&start[j], &mut x);
                }
                part.partition = OrderedPartition::from_values(&x);
                let node =
                    |block: &[u32]| Node { value, potential: 2.0 * x[block[0] as usize], ..Node::default() };
                Blocks { nodes: part.partition.blocks().map(node).collect(), arcs: Vec::new() }
            });
            parts.collect()
        };
        Self { blocks: summands.iter_mut().enumerate().map(of_summand).collect() }
    }

    /// Returns the control's reason to stop, if it gave one.
    pub fn run(
        &mut self,
        summands: &mut [Summand<'_>],
        record: &mut Record<'_>,
        settings: Settings,
        history: &mut Vec<Round>,
    ) -> Result<Option<Status>, Error> {
        let _span = tracing::debug_span!("active").entered();
        let elements = Elements::new(summands, record);
        for (summand, blocks) in summands.iter_mut().zip(&mut self.blocks) {
            summand
                .parts
                .par_iter_mut()
                .zip(blocks)
                .try_for_each(|(part, blocks)| blocks.adopt(part, &elements))?;
        }
        let mut watch = Watch::new(settings);
        let (mut network, mut iterate, size) =
            (Network::default(), Iterate::default(), elements.shares.len());
        let mut is_opaque =
            summands.iter().flat_map(|summand| &summand.parts).any(|part| !part.oracle.is_cut_like());
        let mut plateau = Plateau::new();
        for round in 1.. {
            if let Some(status) = record.control.stopped() {
                return Ok(Some(status));
            }
            network.rebuild(summands, &self.blocks, size);
            let Some(levels) =
                isotonic::regress(&mut network, elements.scales.finest, watch.is_stalled(), record.control)?
            else {
                continue;
            };
            let effort = watch.effort(record.control);
            let work = level::solve_all(&mut network, &levels, &elements, effort);
            if let Some(status) = record.control.stopped() {
                return Ok(Some(status));
            }

            network.read_out(&elements, &mut iterate);
            history.push(Round {
                objective: iterate.objective,
                spread: iterate.spread,
                inner_iterations: work.iterations,
            });
            let question = Question::new(&elements, &iterate, record, summands.len(), watch.slack);
            let findings = self.check(summands, &network, &question, record)?;
            is_opaque |= findings.is_global;
            let reached = if record.is_tv() {
                if findings.is_rough {
                    record.offer_values(summands, &iterate.implied);
                }
                record.offer_values(summands, &iterate.w)
            } else {
                let [gain] = sums(size, |k| [iterate.implied[k].max(0.0)]);
                // A set that costs no more than the bound which the checks are to confirm will not be beaten.
                if record.objective + gain > ROUNDING * gain {
                    record.offer(summands, &iterate.implied);
                }
                -gain
            };
            if findings.stopped {
                return Ok(Some(record.control.stopped().unwrap_or(Status::Interrupted)));
            }
            record.offer_bound(reached - findings.gap);

            if !findings.unfinished {
                network.rebuild(summands, &self.blocks, size);
                let mut evidence = question.conclude(&mut network, is_opaque);
                if let Goal::Set { side, .. } = record.goal {
                    let mask = network.threshold(&elements, side.unwrap_or(Side::Smallest));
                    let is_misplaced = |k: usize| mask[k] != (iterate.w[k] > 0.0);
                    let [misplaced] =
                        sums(size, |k| [if is_misplaced(k) { iterate.w[k].abs() } else { 0.0 }]);
                    evidence.term(0.0, misplaced, 0.0, 0.0);
                    record.accept_set(summands, mask);
                } else {
                    record.accept_values(summands, iterate.w.clone());
                }
                record.conclusion = Some(evidence);
            }
            record.end_round("active", round);
            if !findings.unfinished
                || plateau.reached(round / PATIENCE, record.gap())
                || (record.is_good_enough(settings.method != Method::Active) && !record.wants_side())
            {
                return Ok(None);
            }
            watch.observe(levels.gained, iterate.spread, work, &findings);
        }
        unreachable!("the rounds do not run out")
    }

    /// Step 3, for all parts of a summand in parallel.
    fn check(
        &mut self,
        summands: &mut [Summand<'_>],
        network: &Network,
        question: &Question<'_>,
        record: &mut Record<'_>,
    ) -> Result<Findings, Error> {
        let (mut total, mut first_part) = (Findings::default(), 0);
        for (j, (summand, blocks)) in summands.iter_mut().zip(&mut self.blocks).enumerate() {
            let parts = summand.parts.par_iter_mut().zip(blocks).enumerate();
            let found = parts.map(|(index, (part, blocks))| {
                let (nodes, held) = network.of_part(first_part + index);
                blocks.check(part, nodes, held, question)
            });
            found.collect::<Result<Vec<_>, Error>>()?.iter().for_each(|findings| total.add(findings));
            if j == 0 {
                record.count_calls(u64::from(total.elements_checked > 0), total.elements_checked as f64);
            }
            first_part += summand.parts.len();
        }
        Ok(total)
    }
}
