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

mod certificate;
mod check;
mod dykstra;
mod isotonic;
mod laplacian;
mod level;
mod network;
mod newton;
mod qp;
mod watch;

use rayon::prelude::*;
use sfm_core::support::Total;
use sfm_core::{Error, OrderedPartition, Side, Status};

use crate::record::{Goal, Record};
use crate::{Method, Settings, Summand};
use certificate::{Findings, Question};
use check::Blocks;
use network::{Elements, Network, Node};
use watch::Watch;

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
    /// With [`Inner::Qp`](crate::Inner::Qp) it does not fall while w stays the same (appendix C).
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

    pub fn run(
        &mut self,
        summands: &mut [Summand<'_>],
        record: &mut Record<'_>,
        settings: Settings,
        history: &mut Vec<Round>,
    ) -> Result<Status, Error> {
        let _span = tracing::debug_span!("active").entered();
        let elements = Elements::new(summands, record.signal, record.lambda);
        for (summand, blocks) in summands.iter_mut().zip(&mut self.blocks) {
            summand
                .parts
                .par_iter_mut()
                .zip(blocks)
                .try_for_each(|(part, blocks)| blocks.adopt(part, &elements))?;
        }
        let mut watch = Watch::new(settings);
        for round in 1.. {
            if let Some(status) = record.control.stopped() {
                return Ok(status);
            }
            let mut network = Network::new(summands, &self.blocks, &elements);
            let Some(levels) = isotonic::regress(&mut network, watch.is_stalled(), record.control)? else {
                continue;
            };
            let effort = watch.effort(settings.inner, record.control);
            let inner_iterations = level::solve_all(&mut network, &levels, &elements, effort)?;
            if let Some(status) = record.control.stopped() {
                return Ok(status);
            }

            let (w, mean_potential, spread) = network.read_out(&elements);
            let objective = network.objective(&elements, &w);
            history.push(Round { objective, spread, inner_iterations });
            record.offer(summands, &w);
            let question = Question::new(&elements, &w, &mean_potential, record, summands.len(), watch.slack);
            let findings = self.check(summands, &network, &question, record)?;
            if findings.stopped {
                return Ok(record.control.stopped().unwrap_or(Status::Interrupted));
            }

            let exact = !findings.unfinished;
            if let Goal::Set { side, .. } = record.goal {
                let positive: Total = w.iter().map(|w| w.max(0.0)).collect();
                record.offer_bound(-positive.get() - findings.gap);
                if exact {
                    record.accept_set(summands, network.threshold(&elements, side.unwrap_or(Side::Smallest)));
                }
            } else {
                let reached = if exact {
                    record.accept_values(summands, w);
                    record.objective
                } else {
                    objective
                };
                record.offer_bound(reached - findings.gap);
            }
            record.end_round("active", round);
            if exact {
                return Ok(watch.final_status());
            }
            if let Some(status) =
                record.verdict(settings.method != Method::Active).filter(|_| !record.wants_side())
            {
                return Ok(status);
            }
            watch.observe(levels.gained, spread, &findings);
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
