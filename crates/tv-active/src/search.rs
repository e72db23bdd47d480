//! The steps of Algorithm 1 (§3.4).

use std::cell::{LazyCell, OnceCell};

use sfm_core::support::Total;
use sfm_core::verdict::{Grain, SPREAD};
use sfm_core::{
    BlockCheck, Checked, Control, Error, Oracle, OrderedPartition, ROUNDING, Signal, Status, validate,
};

use crate::Workspace;
use crate::block::{Block, Stage};

/// Oracles add up entries of s/λ, so these stay well short of overflow.
const LARGEST_BASE: f64 = 1e280;

/// Increments are asked for afresh once pooling has made them cancel by more than this factor, as when a
/// warm start cuts a very strong edge.
const CANCELLATION: f64 = 256.0;

/// A solve in progress. Between steps the blocks' values are a feasible w.
pub(crate) struct Search<'a, O: ?Sized> {
    pub oracle: &'a mut O,
    pub signal: Signal<'a>,
    pub lambda: f64,
    pub partition: &'a mut OrderedPartition,
    work: &'a mut Workspace,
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
        self.write_base();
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

        if self.split() {
            self.separate_pieces()?;
        }
        Ok(if self.weigh_splits()? { Outcome::Open } else { Outcome::Passed })
    }

    /// Moves to the best w for the partition (§3.2), after a check that ended in [`Outcome::Open`].
    pub fn descend(&mut self) -> Result<(), Error> {
        if !self.regress(true)? {
            self.slack *= 4.0;
        }
        Ok(())
    }

    fn adopt_partition(&mut self) -> Result<(), Error> {
        self.work.blocks.clear();
        let unmeasured = |parent| Block { parent, ..Block::default() };
        self.work.blocks.extend((0..self.partition.block_count() as u32).map(unmeasured));
        self.separate_pieces()?;
        self.regress(false).map(drop)
    }

    fn regress(&mut self, must_descend: bool) -> Result<bool, Error> {
        let (work, lambda) = (&mut *self.work, self.lambda);
        work.precedences.clear();
        if work.blocks.len() > 1 {
            self.oracle.precedences(self.partition, &mut work.precedences);
        }
        let gained = work.pools.regress(&work.blocks, &mut work.precedences, lambda, must_descend)?;
        work.pools.apply(&mut work.blocks, self.partition);

        let is_spoilt = |(block, elements): (&Block, &[u32])| {
            block.churn > CANCELLATION * block.increment.abs()
                && lambda * block.churn > CANCELLATION * block.gross(elements, self.signal, lambda)
        };
        if work.blocks.iter().zip(self.partition.blocks()).any(is_spoilt) {
            work.blocks
                .iter_mut()
                .zip(0..)
                .for_each(|(block, index)| (block.parent, block.inside) = (index, false));
            self.measure_increments()?;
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
        let noise = ROUNDING * self.work.increments.iter().map(|increment| increment.abs()).sum::<f64>();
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

    /// Brings (s + lean·m·w)/λ up to date on the blocks that have not passed.
    fn write_base(&mut self) {
        let (signal, inverse) = (self.signal, self.lambda.recip().min(f64::MAX));
        let (values, base) = (signal.values(), &mut self.work.base);
        let scaled = |amount: f64| (amount * inverse).clamp(-LARGEST_BASE, LARGEST_BASE);
        for (block, elements) in self.work.blocks.iter().zip(self.partition.blocks()) {
            if block.stage == Stage::Passed {
                continue;
            }
            let members = || elements.iter().map(|&element| element as usize);
            let mut sum = Total::from(-block.increment);
            for k in members() {
                base[k] = scaled(signal.weight(k) * (values[k] - block.value));
                sum += base[k];
            }
            // What the rounding of w leaves over goes where the mass is, so that s(Aᵢ)/λ is the increment even
            // when λ is too small to show in w. A correction that outweighs the result is itself corrected.
            // Anything beyond that rounding is the large entries' own, and stays with them.
            let mass = block.mass.get();
            let most = mass * (ROUNDING * block.value.abs() + SPREAD * f64::MIN_POSITIVE) * inverse;
            let (mut residual, mut last) = (sum.get().min(most).max(-most), f64::INFINITY);
            while mass > 0.0 && residual != 0.0 && residual.abs() < 0.5 * last {
                let (share, mut gross) = (mass.recip().min(f64::MAX), block.increment.abs());
                for k in members() {
                    base[k] -= signal.weight(k) * share * residual;
                    gross += base[k].abs();
                }
                if residual.abs() <= gross {
                    break;
                }
                last = residual.abs();
                residual = members().map(|k| base[k]).chain([-block.increment]).collect::<Total>().get();
            }

            let tilt = match block.stage {
                Stage::Lowered => -ROUNDING,
                Stage::Raised => ROUNDING,
                _ => 0.0,
            };
            if tilt != 0.0 || self.lean != 0.0 {
                for k in members() {
                    let own = Grain::data(signal, k, block.value, 0.0);
                    base[k] += scaled(self.lean * signal.weight(k) * block.value + tilt * own);
                }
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
            let divided = block.stage != Stage::Passed
                && elements.iter().any(|element| side(element) != side(&elements[0]));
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
        let Workspace { blocks, parents, representative, labels, .. } = &mut *self.work;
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
        self.measure_increments()
    }

    fn measure_increments(&mut self) -> Result<(), Error> {
        let Workspace { blocks, increments, .. } = &mut *self.work;
        increments.resize(blocks.len(), 0.0);
        self.oracle.increments(self.partition, increments);
        for ((block, elements), &increment) in
            blocks.iter_mut().zip(self.partition.blocks()).zip(&*increments)
        {
            if block.size as usize != elements.len() {
                block.measure(elements, self.signal);
            }
            (block.increment, block.churn) = (increment, increment.abs());
        }
        if blocks.iter().all(|block| block.pull(self.lambda).get().is_finite()) {
            return Ok(());
        }
        validate::finite("the function's increments", increments)?;
        Err(Error::invalid("values", "their sums, or λ times F, are too large for 64-bit floating point"))
    }

    /// Records each parent's violation on its pieces, and moves on those whose violation is only rounding.
    /// Returns whether any is left to check.
    fn weigh_splits(&mut self) -> Result<bool, Error> {
        let (signal, lambda, floor) = (self.signal, self.lambda, self.raised_floor());
        let (mut is_open, mut elements) = (false, self.partition.elements());
        for family in self.work.blocks.chunk_by_mut(|a, b| a.parent == b.parent) {
            let members;
            (members, elements) = elements.split_at(family.iter().map(|piece| piece.size as usize).sum());
            let Block { stage, inside, mut violation, value, .. } = family[0];
            if stage == Stage::Passed {
                continue;
            }
            let increment = family.iter().map(|piece| piece.increment).sum();
            let grain = LazyCell::new(|| {
                Block { value, increment, ..Block::default() }.grain(members, signal, lambda)
            });
            let mut is_real = false;
            if inside {
                let Split { found, most, scale, share, count } =
                    weigh(family, members, signal, lambda, self.lean);
                // The oracle's rounding is that of the whole block, which may be forgiven where it harms no one.
                let exceeds = |scale: f64| found > ROUNDING * (self.slack * scale + floor * count);
                is_real = exceeds(scale) && (exceeds(share) || !grain.admits(SIGNIFICANT * found));
                violation = violation.max(if is_real || grain.admits(most) { found } else { most });
            }
            let next = match stage {
                // One minimizer over all elements proves nothing about a single block.
                _ if is_real || self.checked != Checked::Blockwise => Stage::Plain,
                Stage::Plain if !grain.admits(violation) => Stage::Lowered,
                Stage::Lowered => Stage::Raised,
                _ => Stage::Passed,
            };
            // The oracle was asked about smaller numbers than the block has.
            if !is_real && members.iter().any(|&k| self.work.base[k as usize].abs() >= LARGEST_BASE / 2.0) {
                return Err(validate::overflow());
            }
            if next == Stage::Lowered && self.lean == 0.0 {
                // The large elements' values are known no better than this, however the two checks end.
                violation += grain.coarseness();
            }
            is_open |= is_real || matches!(next, Stage::Lowered | Stage::Raised);
            family.iter_mut().for_each(|piece| (piece.stage, piece.violation) = (next, violation));
        }
        Ok(is_open)
    }

    /// What the [slack](Self::slack) adds to each element's scale, since one without data has none to multiply.
    /// It starts from the least data of the problem, and goes beyond them only once the result cannot be exact.
    fn raised_floor(&self) -> f64 {
        if self.slack == 1.0 {
            return 0.0;
        }
        let size = self.partition.size();
        let mean = self.blocks().iter().map(|block| block.scale(self.lambda)).sum::<f64>() / size as f64;
        let data = (0..size).map(|k| Grain::data(self.signal, k, 0.0, 0.0)).filter(|&data| data > 0.0);
        (self.slack - 1.0) * if self.slack <= SPREAD { data.fold(mean, f64::min) } else { mean }
    }
}

/// A verdict forgives an oracle [`SPREAD`] roundings. A violation of this much less is still worth a split.
const SIGNIFICANT: f64 = SPREAD / 16.0;

/// A block that the oracle has divided into C and the rest.
struct Split {
    /// The violation s(C) − λ(F(B ∪ C) − F(B)), less what the lean forgives.
    found: f64,
    /// The most that it can be, wherever the rounding of the block's value is put.
    most: f64,
    /// The magnitudes behind it.
    scale: f64,
    /// The lighter half's share of those of the whole block.
    share: f64,
    /// The size of the smaller half.
    count: f64,
}

fn weigh(family: &[Block], mut members: &[u32], signal: Signal<'_>, lambda: f64, lean: f64) -> Split {
    let value = family[0].value;
    let (mut halves, mut excesses) = ([Block { value, ..Block::default() }; 2], [Total::default(); 2]);
    for piece in family {
        let side = usize::from(piece.inside);
        halves[side].absorb(piece);
        // Element by element, since a heavy one would round the light ones out of the block's moment.
        excesses[side] += -lambda * piece.increment;
        for &k in members.split_off(..piece.size as usize).unwrap_or_default() {
            excesses[side] += signal.weight(k as usize) * (signal.values()[k as usize] - value);
        }
    }
    let ([rest, set], [by_rest, by_set]) = (halves, [-excesses[0].get(), excesses[1].get()]);

    // The halves' excesses are opposite, and the half with the smaller numbers knows its own more accurately.
    let (of_set, of_rest) = (set.scale(lambda), rest.scale(lambda));
    let forgiven = lean * value.abs() * if value < 0.0 { set.mass.get() } else { rest.mass.get() };
    let mass = set.mass.get() + rest.mass.get();
    Split {
        found: if of_set <= of_rest { by_set } else { by_rest } - forgiven,
        most: by_set.max(by_rest) - forgiven,
        scale: of_set.min(of_rest),
        share: (of_set + of_rest) * if mass > 0.0 { set.mass.get().min(rest.mass.get()) / mass } else { 0.5 },
        count: f64::from(set.size.min(rest.size)),
    }
}
