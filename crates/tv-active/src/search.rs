//! The steps of Algorithm 1 (§3.4). A round asks the oracle only about blocks that have not passed.

use std::cell::OnceCell;

use sfm_core::{
    BlockCheck, Checked, Control, Error, Oracle, OrderedPartition, ROUNDING, Signal, Status, validate,
};

use crate::Workspace;
use crate::block::{Block, Stage};

/// Increments are asked for afresh once pooling has made them cancel by more than this factor, as when a
/// warm start cuts a very strong edge.
const CANCELLATION: f64 = 256.0;

/// A solve in progress. Between steps the blocks' values are a feasible w.
pub(crate) struct Search<'a, O: ?Sized> {
    pub oracle: &'a mut O,
    pub signal: Signal<'a>,
    pub lambda: f64,
    pub partition: &'a mut OrderedPartition,
    pub work: &'a mut Workspace,
    /// The oracle is asked about s + lean·m·w. Zero checks w itself; near one, only its signs.
    pub lean: f64,
    /// Raised whenever a round gains nothing, which only rounding can cause. This ends any cycle.
    pub slack: f64,
    /// How the last check was answered.
    pub checked: Checked,
    /// F's lower and upper marginal bounds, which can be dear and are seldom needed.
    pub marginals: OnceCell<[Vec<f64>; 2]>,
    /// What the objective loses to the rounding of the blocks' values.
    pub rounding: f64,
    pub rounds: u64,
    pub oracle_calls: u64,
    pub elements_checked: u64,
}

/// How a check ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// Every block has passed.
    Passed,
    /// Some blocks were split, or need another check.
    Open,
    /// The control asked to stop. The blocks' violations are not known.
    Stopped(Status),
}

impl<'a, O: Oracle + ?Sized> Search<'a, O> {
    /// Finds the best w for `partition`. λ is positive.
    pub fn start(
        oracle: &'a mut O,
        signal: Signal<'a>,
        lambda: f64,
        lean: f64,
        partition: &'a mut OrderedPartition,
        work: &'a mut Workspace,
    ) -> Result<Self, Error> {
        let size = partition.size();
        work.base.resize(size, 0.0);
        work.inside.resize(size, false);
        work.representative.resize(size, 0);
        let mut search = Self {
            oracle,
            signal,
            lambda,
            partition,
            work,
            lean,
            slack: 1.0,
            checked: Checked::Blockwise,
            marginals: OnceCell::new(),
            rounding: 0.0,
            rounds: 0,
            oracle_calls: 0,
            elements_checked: 0,
        };
        let warm = search.partition.block_count() > 1;
        match search.adopt_partition() {
            // The partition may break a hard constraint, which the trivial one cannot.
            Err(_) if warm => {
                search.partition.rearrange(1, |_, _| 0);
                search.adopt_partition()?;
            }
            outcome => outcome?,
        }
        Ok(search)
    }

    /// The partition's blocks.
    pub fn blocks(&self) -> &[Block] {
        &self.work.blocks
    }

    /// Checks the blocks that have not passed (§3.3), splits those that fail, and records violations.
    /// w stays as it is.
    pub fn check(&mut self, control: Control<'_>) -> Result<Outcome, Error> {
        let _span = tracing::trace_span!("check", round = self.rounds).entered();
        let is_clamped = self.write_base();
        self.work.pending.clear();
        let mut elements = 0;
        for (block, index) in self.work.blocks.iter_mut().zip(0..) {
            if block.stage == Stage::Plain {
                block.violation = 0.0;
                block.stage = if block.size == 1 { Stage::Passed } else { Stage::Plain };
            }
            if block.stage != Stage::Passed {
                self.work.pending.push(index);
                elements += u64::from(block.size);
            }
            (block.parent, block.inside) = (index, false);
        }
        if self.work.pending.is_empty() {
            self.rounds += 1;
            return Ok(Outcome::Passed);
        }
        if let Some(status) = control.stopped() {
            return Ok(Outcome::Stopped(status));
        }

        let question = BlockCheck::new(self.partition, &self.work.base, &self.work.pending, control);
        let checked = self.oracle.check_blocks(&question, &mut self.work.inside)?;
        if checked == Checked::Stopped {
            return Ok(Outcome::Stopped(control.stopped().unwrap_or(Status::Interrupted)));
        }
        self.checked = checked;
        self.rounds += 1;
        self.oracle_calls += 1;
        self.elements_checked +=
            if checked == Checked::Global { self.partition.size() as u64 } else { elements };

        self.split()?;
        Ok(if self.weigh_splits(is_clamped)? { Outcome::Open } else { Outcome::Passed })
    }

    /// Moves to the best w for the partition (§3.2), after a check that ended in [`Outcome::Open`].
    pub fn descend(&mut self) -> Result<(), Error> {
        if !self.regress(true)? {
            self.slack *= 4.0;
        }
        Ok(())
    }

    fn adopt_partition(&mut self) -> Result<(), Error> {
        let all = vec![true; self.partition.block_count()];
        self.partition.separate(&*self.oracle, &all, &mut self.work.representative);
        let unmeasured = |parent| Block { parent, ..Block::default() };
        self.work.blocks.clear();
        self.work.blocks.extend((0..self.partition.block_count() as u32).map(unmeasured));
        self.measure_all()?;
        self.regress(false).map(drop)
    }

    /// Asks afresh for all increments and precedences.
    fn measure_all(&mut self) -> Result<(), Error> {
        let Workspace { blocks, is_new, precedences, .. } = &mut *self.work;
        is_new.clear();
        is_new.resize(blocks.len(), true);
        precedences.clear();
        self.measure_new_blocks()
    }

    fn regress(&mut self, must_descend: bool) -> Result<bool, Error> {
        let (work, lambda) = (&mut *self.work, self.lambda);
        let gained = work.pools.regress(&work.blocks, &mut work.precedences, lambda, must_descend)?;
        if !work.pools.apply(&mut work.blocks, self.partition, &mut work.precedences) {
            work.precedences.clear();
            self.oracle.precedences(self.partition, &mut work.precedences);
        }

        if work.blocks.iter().any(|block| block.mass.get().is_infinite()) {
            return Err(validate::overflow());
        }
        let is_spoilt = |(block, elements): (&Block, &[u32])| {
            block.churn > CANCELLATION * block.increment.abs()
                && lambda * block.churn > CANCELLATION * block.gross(elements, self.signal, lambda)
        };
        if work.blocks.iter().zip(self.partition.blocks()).any(is_spoilt) {
            work.blocks
                .iter_mut()
                .zip(0..)
                .for_each(|(block, index)| (block.parent, block.inside) = (index, false));
            self.measure_all()?;
            self.regress(false)?;
        } else if work.blocks.iter().any(|block| !block.value.is_finite()) {
            self.place_weightless_blocks()?;
        }
        self.rounding = self.blocks().iter().map(|block| block.cost_of_rounding(lambda)).sum();
        Ok(gained)
    }

    /// A block without mass that outlives the pooling has nothing to hold it. Unless F pulls it away
    /// for ever, it can take any value: it gets the plain mean of its data.
    fn place_weightless_blocks(&mut self) -> Result<(), Error> {
        let noise = ROUNDING * self.blocks().iter().map(|block| block.churn).sum::<f64>();
        for (block, elements) in self.work.blocks.iter_mut().zip(self.partition.blocks()) {
            if block.value.is_finite() {
                continue;
            }
            if block.mass.get() > 0.0 {
                return Err(Error::invalid("values", "the solution is too large for 64-bit floating point"));
            }
            if block.increment.abs() > noise {
                let reason = format!("the problem is unbounded: nothing holds element {}", elements[0]);
                return Err(Error::invalid("weights", reason));
            }
            let share = |&element: &u32| self.signal.values()[element as usize] / elements.len() as f64;
            block.value = elements.iter().map(share).sum();
        }
        Ok(())
    }
}
