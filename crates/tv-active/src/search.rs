//! The steps of Algorithm 1 (§3.4).

use sfm_core::{
    BlockCheck, Checked, Control, Error, Oracle, OrderedPartition, ROUNDING, Report, Signal, Status, validate,
};

use crate::Workspace;
use crate::block::Block;

/// Oracles add up entries of s/λ, so these stay well short of overflow.
const LARGEST_BASE: f64 = 1e280;

/// A warm start is dropped if its increments cancel by more than this factor, as when λ has grown by
/// many orders of magnitude: the pooled values would have lost too many digits.
const CANCELLATION: f64 = 256.0;

/// The most that the rounding threshold may have been raised for a result to count as exact.
const EXACT_SLACK: f64 = 4096.0;

/// A solve in progress. Between steps the blocks' values are a feasible w.
pub(crate) struct Search<'a, O: ?Sized> {
    pub oracle: &'a mut O,
    pub signal: Signal<'a>,
    pub lambda: f64,
    pub partition: &'a mut OrderedPartition,
    work: &'a mut Workspace,
    /// The oracle is asked about s + lean·m·w. Zero checks w itself; near one, only its signs.
    lean: f64,
    /// Raised whenever a round gains nothing, which only rounding can cause. This ends any cycle.
    slack: f64,
    /// How the last check was answered.
    pub checked: Checked,
    rounds: u64,
    oracle_calls: u64,
    elements_checked: u64,
}

/// How a check ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// Every block has passed.
    Passed,
    /// Some blocks were split.
    Split,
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
        work.labels.resize(size, 0);
        let mut search = Self {
            oracle,
            signal,
            lambda,
            partition,
            work,
            lean,
            slack: 1.0,
            checked: Checked::Blockwise,
            rounds: 0,
            oracle_calls: 0,
            elements_checked: 0,
        };
        let warm = search.partition.block_count() > 1;
        match search.adopt_partition() {
            Ok(true) => {}
            // The partition may break a hard constraint, which the trivial one cannot.
            _ if warm => {
                search.partition.rearrange(1, |_, _| 0);
                search.adopt_partition()?;
            }
            cold => _ = cold?,
        }
        Ok(search)
    }

    /// The partition's blocks.
    pub fn blocks(&self) -> &[Block] {
        &self.work.blocks
    }

    /// The largest of the increments that went into the blocks, in absolute value.
    pub fn largest_increment(&self) -> f64 {
        self.work.increments.iter().fold(0.0, |largest, increment| increment.abs().max(largest))
    }

    /// Checks the blocks that have not passed (§3.3), splits those that fail, and records violations.
    /// w stays as it is.
    pub fn check(&mut self, control: Control<'_>) -> Result<Outcome, Error> {
        let _span = tracing::trace_span!("check", round = self.rounds).entered();
        self.write_base();
        self.work.pending.clear();
        let mut elements = 0;
        for (block, index) in self.work.blocks.iter_mut().zip(0..) {
            if !block.passed {
                (block.passed, block.violation) = (block.size == 1, 0.0);
            }
            if !block.passed {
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

        if !self.split() {
            return Ok(Outcome::Passed);
        }
        self.separate_pieces()?;
        Ok(if self.weigh_splits() { Outcome::Split } else { Outcome::Passed })
    }

    /// Moves to the best w for the partition (§3.2), after a check that ended in [`Outcome::Split`].
    pub fn descend(&mut self) -> Result<(), Error> {
        if !self.regress(true)? {
            self.slack *= 4.0;
        }
        Ok(())
    }

    /// The status once every block has passed.
    pub fn final_status(&self) -> Status {
        if self.slack <= EXACT_SLACK { Status::Optimal } else { Status::Tolerance }
    }

    /// A report with the counts so far.
    pub fn report(&self, status: Status, objective: f64, gap: f64) -> Report {
        let mut report = Report::new(status, objective, gap);
        (report.rounds, report.oracle_calls) = (self.rounds, self.oracle_calls);
        let most = self.oracle_calls as f64 * self.partition.size() as f64;
        report.oracle_complexity = self.elements_checked as f64 / most.max(1.0);
        report
    }

    /// Returns false if the result is spoilt by cancellation.
    fn adopt_partition(&mut self) -> Result<bool, Error> {
        self.work.blocks.clear();
        let unmeasured = |parent| Block { parent, ..Block::default() };
        self.work.blocks.extend((0..self.partition.block_count() as u32).map(unmeasured));
        self.separate_pieces()?;
        let before: f64 = self.blocks().iter().map(|block| self.lambda * block.increment.abs()).sum();
        self.regress(false)?;
        Ok(before <= CANCELLATION * self.blocks().iter().map(|block| block.scale(self.lambda)).sum::<f64>())
    }

    fn regress(&mut self, must_descend: bool) -> Result<bool, Error> {
        let work = &mut *self.work;
        work.precedences.clear();
        if work.blocks.len() > 1 {
            self.oracle.precedences(self.partition, &mut work.precedences);
        }
        let gained = work.pools.regress(&work.blocks, &mut work.precedences, self.lambda, must_descend)?;
        work.pools.apply(&mut work.blocks, self.partition);
        if work.blocks.iter().any(|block| !block.value.is_finite()) {
            self.place_weightless_blocks()?;
        }
        Ok(gained)
    }

    /// A block without mass that outlives the pooling has nothing to hold it. Unless F pulls it away
    /// for ever, it can take any value: it gets the plain mean of its data.
    fn place_weightless_blocks(&mut self) -> Result<(), Error> {
        for (block, elements) in self.work.blocks.iter_mut().zip(self.partition.blocks()) {
            if block.value.is_finite() {
                continue;
            }
            if block.mass.get() > 0.0 {
                return Err(Error::invalid("values", "the solution is too large for 64-bit floating point"));
            }
            if block.value.is_infinite() {
                let reason = format!("the problem is unbounded: nothing holds element {}", elements[0]);
                return Err(Error::invalid("weights", reason));
            }
            let share = |&element: &u32| self.signal.values()[element as usize] / elements.len() as f64;
            block.value = elements.iter().map(share).sum();
        }
        Ok(())
    }

    /// Brings (s + lean·m·w)/λ up to date on the blocks that have not passed. Going through each block's
    /// mean keeps s(Aᵢ)/λ at the increment even when λ is too small to show in w.
    fn write_base(&mut self) {
        let (values, inverse) = (self.signal.values(), self.lambda.recip().min(f64::MAX));
        for (block, elements) in self.work.blocks.iter().zip(self.partition.blocks()) {
            if block.passed {
                continue;
            }
            let mass = block.mass.get();
            let (mean, share) =
                if mass > 0.0 { (block.moment.get() / mass, block.increment / mass) } else { (0.0, 0.0) };
            let centre = mean - self.lean * block.value;
            for &element in elements {
                let weight = self.signal.weight(element as usize);
                let entry = weight * (values[element as usize] - centre) * inverse + weight * share;
                self.work.base[element as usize] = entry.clamp(-LARGEST_BASE, LARGEST_BASE);
            }
        }
    }

    /// Puts the oracle's set ahead of the rest of each pending block. Returns false if none is divided.
    fn split(&mut self) -> bool {
        let Workspace { blocks, parents, halves, inside, .. } = &mut *self.work;
        halves.clear();
        let mut count = 0;
        for (block, elements) in blocks.iter().zip(self.partition.blocks()) {
            let side = |&element: &u32| inside[element as usize];
            let divided = !block.passed && elements.iter().any(|element| side(element) != side(&elements[0]));
            halves.push((count, divided));
            count += 1 + u32::from(divided);
        }
        if count as usize == blocks.len() {
            return false;
        }
        self.partition.rearrange(count as usize, |element, block| {
            let (first, divided) = halves[block as usize];
            first + u32::from(divided & !inside[element])
        });
        std::mem::swap(blocks, parents);
        blocks.clear();
        for (parent, &(_, divided)) in parents.iter().zip(halves.iter()) {
            if divided {
                blocks.push(Block { inside: true, ..*parent });
            }
            blocks.push(*parent);
        }
        true
    }

    /// Replaces each block by its independent pieces, and brings all sums and increments up to date.
    fn separate_pieces(&mut self) -> Result<(), Error> {
        let Workspace { blocks, parents, representative, labels, increments, .. } = &mut *self.work;
        self.oracle.pieces(self.partition, representative);
        std::mem::swap(blocks, parents);
        blocks.clear();
        for (parent, elements) in parents.iter().zip(self.partition.blocks()) {
            for &element in elements.iter().filter(|&&element| representative[element as usize] == element) {
                labels[element as usize] = blocks.len() as u32;
                blocks.push(*parent);
            }
        }
        if blocks.len() > parents.len() {
            self.partition.rearrange(blocks.len(), |element, _| labels[representative[element] as usize]);
        }

        increments.resize(blocks.len(), 0.0);
        self.oracle.increments(self.partition, increments);
        for ((block, elements), &increment) in
            blocks.iter_mut().zip(self.partition.blocks()).zip(&*increments)
        {
            if block.size as usize != elements.len() {
                block.measure(elements, self.signal);
            }
            block.increment = increment;
        }
        if blocks.iter().all(|block| block.pull(self.lambda).is_finite()) {
            return Ok(());
        }
        validate::finite("the function's increments", increments)?;
        Err(Error::invalid("values", "their sums, or λ times F, are too large for 64-bit floating point"))
    }

    /// Records each parent's violation on its pieces, and passes those whose violation is only rounding.
    /// Returns whether any other is left.
    fn weigh_splits(&mut self) -> bool {
        let total: f64 = self.blocks().iter().map(|block| block.scale(self.lambda)).sum();
        let raised = (self.slack - 1.0) * total / self.partition.size() as f64;
        let mut violated = false;
        for family in self.work.blocks.chunk_by_mut(|a, b| a.parent == b.parent) {
            // One minimizer over all elements proves nothing about a single block.
            let mut passed = family[0].passed || self.checked == Checked::Blockwise;
            let mut violation = family[0].violation;
            if family[0].inside {
                let (found, scale, count) = weigh(family, self.lambda, self.lean);
                let real = found > ROUNDING * (self.slack * scale + raised * count);
                (passed, violation) = (passed && !real, found.max(0.0));
                violated |= real;
            }
            family.iter_mut().for_each(|piece| (piece.passed, piece.violation) = (passed, violation));
        }
        violated
    }
}

/// For a block split into C and the rest: the violation s(C) − λ(F(B ∪ C) − F(B)) less what `lean`
/// forgives, the magnitudes behind it, and the size of the smaller half.
fn weigh(family: &[Block], lambda: f64, lean: f64) -> (f64, f64, f64) {
    let value = family[0].value;
    let mut halves = [Block { value, ..Block::default() }; 2];
    family.iter().for_each(|piece| halves[usize::from(piece.inside)].absorb(piece));
    let [rest, set] = halves;

    // The halves' excesses are opposite. The lighter half knows its own more accurately, and this
    // mean of the two does not depend on the rounding of `value`.
    let mass = set.mass.get() + rest.mass.get();
    let (of_set, of_rest) =
        if mass > 0.0 { (rest.mass.get() / mass, set.mass.get() / mass) } else { (0.5, 0.5) };
    let violation = of_set * set.excess(lambda) - of_rest * rest.excess(lambda);
    let forgiven = lean * value.abs() * if value < 0.0 { set.mass.get() } else { rest.mass.get() };

    let count = f64::from(set.size.min(rest.size));
    let typical = (set.scale(lambda) + rest.scale(lambda)) / f64::from(set.size + rest.size);
    let scale = (of_set * set.scale(lambda) + of_rest * rest.scale(lambda)).max(typical * count);
    (violation - forgiven, scale, count)
}
