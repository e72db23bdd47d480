//! Splits the blocks that the oracle has divided (§3.5), and weighs what each split is worth.

use std::cell::LazyCell;

use rayon::prelude::*;
use sfm_core::support::{Total, batches};
use sfm_core::verdict::{Grain, SPREAD};
use sfm_core::{Checked, Error, Oracle, ROUNDING, Signal, validate};

use crate::Workspace;
use crate::base::is_clamped;
use crate::block::{Block, Stage};
use crate::search::Search;

/// The new place of a block that is no more.
const GONE: u32 = u32::MAX;

impl<O: Oracle + ?Sized> Search<'_, O> {
    /// Puts the oracle's set ahead of the rest of each pending block, and replaces these halves by their pieces.
    pub fn split(&mut self) -> Result<(), Error> {
        let Workspace { blocks, inside, is_new, representative, parents, places, precedences, .. } =
            &mut *self.work;
        let mut counts = Vec::with_capacity(blocks.len());
        is_new.clear();
        for (block, elements) in blocks.iter().zip(self.partition.blocks()) {
            let side = |&element: &u32| inside[element as usize];
            let is_divided = block.stage != Stage::Passed
                && elements.iter().any(|element| side(element) != side(&elements[0]));
            counts.push(1 + u32::from(is_divided));
            is_new.extend(std::iter::repeat_n(is_divided, 1 + usize::from(is_divided)));
        }
        if is_new.len() == blocks.len() {
            return Ok(());
        }
        self.partition.refine(&counts, |element| u32::from(!inside[element]));
        let counts = self.partition.separate(&*self.oracle, is_new, representative);

        std::mem::swap(blocks, parents);
        blocks.clear();
        places.clear();
        let mut half = 0;
        for parent in &*parents {
            places.push(if is_new[half] { GONE } else { blocks.len() as u32 });
            if is_new[half] {
                blocks.extend(std::iter::repeat_n(Block { inside: true, ..*parent }, counts[half] as usize));
                half += 1;
            }
            blocks.extend(std::iter::repeat_n(*parent, counts[half] as usize));
            half += 1;
        }
        is_new.clear();
        is_new.extend(blocks.iter().map(|block| places[block.parent as usize] == GONE));
        precedences.retain_mut(|(a, b)| {
            (*a, *b) = (places[*a as usize], places[*b as usize]);
            (*a != GONE) & (*b != GONE)
        });
        self.measure_new_blocks()
    }

    /// Works out the sums, increments and precedences of the new blocks.
    pub fn measure_new_blocks(&mut self) -> Result<(), Error> {
        let (signal, lambda) = (self.signal, self.lambda);
        let Workspace { blocks, increments, is_new, precedences, .. } = &mut *self.work;
        increments.resize(blocks.len(), 0.0);
        self.oracle.borders_of(self.partition, is_new, increments, precedences);
        let mut jobs = Vec::new();
        for (index, block) in blocks.iter_mut().enumerate() {
            if is_new[index] {
                (block.increment, block.churn) = (increments[index], increments[index].abs());
                jobs.push((block, self.partition.block(index)));
            }
            increments[index] = if is_new[index] { increments[index] } else { 0.0 };
        }
        batches(&mut jobs, |job| job.1).into_par_iter().for_each(|batch| {
            let resized = batch.iter_mut().filter(|(block, members)| block.size as usize != members.len());
            resized.for_each(|(block, members)| block.measure(members, signal));
        });
        if jobs.iter().all(|(block, _)| block.pull(lambda).get().is_finite()) {
            return Ok(());
        }
        validate::finite("the function's increments", increments)?;
        Err(Error::invalid("values", "their sums, or λ times F, are too large for 64-bit floating point"))
    }

    /// Records each parent's violation on its pieces, and moves on those whose violation is only rounding.
    /// Returns whether any is left to check.
    pub fn weigh_splits(&mut self, any_clamped: bool) -> Result<bool, Error> {
        let (signal, lambda, floor) = (self.signal, self.lambda, self.raised_floor());
        let (lean, slack, checked, base) = (self.lean, self.slack, self.checked, &self.work.base);
        let judge = |(family, members): &mut (&mut [Block], &[u32])| {
            let Block { stage, inside, mut violation, value, .. } = family[0];
            let increment = family.iter().map(|piece| piece.increment).sum();
            let grain = LazyCell::new(|| {
                Block { value, increment, ..Block::default() }.grain(members, signal, lambda)
            });
            let mut is_real = false;
            if inside {
                let Split { found, most, scale, share, count } = weigh(family, members, signal, lambda, lean);
                // The oracle's rounding is that of the whole block, which may be forgiven where it harms no one.
                let exceeds = |scale: f64| found > ROUNDING * (slack * scale + floor * count);
                is_real = exceeds(scale) && (exceeds(share) || !grain.admits(SIGNIFICANT * found));
                violation = violation.max(if is_real || grain.admits(most) { found } else { most });
            }
            let next = match stage {
                // One minimizer over all elements proves nothing about a single block.
                _ if is_real || checked != Checked::Blockwise => Stage::Plain,
                Stage::Plain if !grain.admits(violation) => Stage::Lowered,
                Stage::Lowered => Stage::Raised,
                _ => Stage::Passed,
            };
            if any_clamped && !is_real && members.iter().any(|&k| is_clamped(base[k as usize])) {
                return Err(validate::overflow());
            }
            if next == Stage::Lowered && lean == 0.0 {
                // The large elements' values are known no better than this, however the two checks end.
                violation += grain.coarseness();
            }
            family.iter_mut().for_each(|piece| (piece.stage, piece.violation) = (next, violation));
            Ok(is_real || matches!(next, Stage::Lowered | Stage::Raised))
        };

        let (mut families, mut elements) = (Vec::new(), self.partition.elements());
        for family in self.work.blocks.chunk_by_mut(|a, b| a.parent == b.parent) {
            let members;
            (members, elements) = elements.split_at(family.iter().map(|piece| piece.size as usize).sum());
            if family[0].stage != Stage::Passed {
                families.push((family, members));
            }
        }
        batches(&mut families, |family| family.1)
            .into_par_iter()
            .map(|batch| batch.iter_mut().try_fold(false, |is_open, family| Ok(judge(family)? | is_open)))
            .try_reduce(|| false, |a, b| Ok(a | b))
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
