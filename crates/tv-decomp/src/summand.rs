use rayon::prelude::*;
use sfm_core::support::{LARGEST_AMOUNT, Total};
use sfm_core::verdict::{finest, marginal_bounds};
use sfm_core::{Error, Oracle, OrderedPartition, Signal, validate};

use crate::vectors::fill;

/// The slot of an element that is in no part.
const NO_SLOT: u32 = u32::MAX;

/// One function Fⱼ of the sum. It is itself a sum of parts on disjoint elements, such as frames, chains
/// or regions, which are solved in parallel. Many small parts are faster than one oracle for them all.
///
/// ```
/// let mut rows = tv_decomp::Summand::new(6);
/// rows.push([0, 1, 2], sfm_chain::Chains::new(&[3], 0)?)?;
/// assert!(rows.push([2, 3, 4], sfm_chain::Chains::new(&[3], 0)?).is_err());
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub struct Summand<'a> {
    /// For each element, its place when the parts' elements are laid end to end.
    slots: Vec<u32>,
    covered: usize,
    pub(crate) parts: Vec<Part<'a>>,
}

pub(crate) struct Part<'a> {
    pub elements: Vec<u32>,
    pub oracle: Box<dyn Oracle + 'a>,
    /// Where the last projection or round left off.
    pub partition: OrderedPartition,
}

impl<'a> Summand<'a> {
    /// The zero function on `size` elements.
    pub fn new(size: usize) -> Self {
        Self { slots: vec![NO_SLOT; size], covered: 0, parts: Vec::new() }
    }

    /// One oracle on all elements.
    pub fn whole(oracle: impl Oracle + 'a) -> Self {
        let size = oracle.size();
        let mut summand =
            Self { slots: (0..size).map(|slot| slot as u32).collect(), covered: 0, parts: Vec::new() };
        summand.add((0..size).map(|element| element as u32).collect(), Box::new(oracle));
        summand
    }

    /// Adds a part, whose oracle knows `elements[k]` as k.
    ///
    /// # Errors
    ///
    /// The oracle has another size, or an element does not exist or is in a part already. The summand
    /// is then unchanged.
    pub fn push(
        &mut self,
        elements: impl IntoIterator<Item = usize>,
        oracle: impl Oracle + 'a,
    ) -> Result<(), Error> {
        const WHAT: &str = "a part's elements";
        let elements: Vec<usize> = elements.into_iter().collect();
        validate::length(WHAT, oracle.size(), elements.len())?;
        let len = self.size();
        for (index, &element) in elements.iter().enumerate() {
            let error = match self.slots.get_mut(element) {
                None => Error::OutOfRange { what: WHAT, index, element, len },
                Some(slot) if *slot == NO_SLOT => {
                    *slot = (self.covered + index) as u32;
                    continue;
                }
                Some(_) => Error::invalid(WHAT, format!("element {element} is in the summand twice")),
            };
            elements[..index].iter().for_each(|&element| self.slots[element] = NO_SLOT);
            return Err(error);
        }
        self.add(elements.into_iter().map(|element| element as u32).collect(), Box::new(oracle));
        Ok(())
    }

    fn add(&mut self, elements: Vec<u32>, oracle: Box<dyn Oracle + 'a>) {
        if !elements.is_empty() {
            self.covered += elements.len();
            self.parts.push(Part { partition: OrderedPartition::trivial(elements.len()), elements, oracle });
        }
    }

    pub(crate) fn size(&self) -> usize {
        self.slots.len()
    }

    /// The number of elements in its parts.
    pub(crate) fn covered(&self) -> usize {
        self.covered
    }

    pub(crate) fn covers(&self, element: usize) -> bool {
        self.slots[element] != NO_SLOT
    }

    /// Cuts `laid`, which has the parts' entries end to end, into one slice for each part.
    pub(crate) fn slices<'s, T>(&self, mut laid: &'s mut [T]) -> Vec<&'s mut [T]> {
        let next =
            |part: &Part<'_>| laid.split_off_mut(..part.elements.len()).expect("there is an entry for each");
        self.parts.iter().map(next).collect()
    }

    /// An element's entry in such a vector, if it is in a part.
    #[inline]
    pub(crate) fn entry<T: Copy>(&self, laid: &[T], element: usize) -> Option<T> {
        laid.get(self.slots[element] as usize).copied()
    }

    /// Adds up `term` over the parts, each given its own entries of `all`. The order of the sum is
    /// fixed, so the number of threads does not show in it.
    pub(crate) fn total<T: Copy + Sync>(
        &self,
        all: &[T],
        term: impl Fn(&Part<'a>, &[T]) -> f64 + Sync,
    ) -> f64 {
        let terms = self.parts.par_iter().map_init(Vec::new, |own, part| {
            part.gather(all, own);
            term(part, own)
        });
        terms.collect::<Vec<_>>().into_iter().collect::<Total>().get()
    }
}

impl Part<'_> {
    /// Copies this part's entries of `all` to `own`.
    pub fn gather<T: Copy>(&self, all: &[T], own: &mut Vec<T>) {
        own.clear();
        own.extend(self.elements.iter().map(|&element| all[element as usize]));
    }

    /// Copies `own` to this part's entries of `all`.
    pub fn scatter<T: Copy>(&self, own: &[T], all: &mut [T]) {
        self.elements.iter().zip(own).for_each(|(&element, &entry)| all[element as usize] = entry);
    }

    pub fn forget_partition(&mut self) {
        if self.partition.block_count() > 1 {
            self.partition.rearrange(1, |_, _| 0);
        }
    }
}

impl std::fmt::Debug for Summand<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Summand").field("size", &self.size()).field("parts", &self.parts.len()).finish()
    }
}

/// For each element, one over the number of summands that cover it, or zero if none does.
pub(crate) fn shares(summands: &[Summand<'_>], size: usize) -> Vec<f64> {
    let share = |element: usize| match summands.iter().filter(|summand| summand.covers(element)).count() {
        0 => 0.0,
        count => 1.0 / count as f64,
    };
    let mut shares = vec![0.0; size];
    fill(&mut shares, share);
    shares
}

/// The lower and upper marginal bounds of the sum of the parts that are `wanted`.
pub(crate) fn marginals(
    summands: &[Summand<'_>],
    size: usize,
    wanted: fn(&Part<'_>) -> bool,
) -> [Vec<f64>; 2] {
    let mut sums = [vec![0.0; size], vec![0.0; size]];
    let [mut lower, mut upper] = sums.clone();
    for summand in summands {
        let parts = summand.parts.par_iter().zip(summand.slices(&mut lower)).zip(summand.slices(&mut upper));
        parts.for_each(|((part, lower), upper)| {
            if wanted(part) {
                marginal_bounds(&part.oracle, lower, upper);
            } else {
                lower.fill(0.0);
                upper.fill(0.0);
            }
        });
        sums.par_iter_mut().zip([&lower, &upper]).for_each(|(sum, laid)| {
            sum.iter_mut().enumerate().for_each(|(k, sum)| *sum += summand.entry(laid, k).unwrap_or(0.0));
        });
    }
    sums
}

/// The scales that F's marginal bounds give a problem.
#[derive(Debug, Clone)]
pub(crate) struct Scales {
    /// For each element, the most that λ·F can ask of it.
    pub reaches: Vec<f64>,
    /// See [`finest`].
    pub finest: f64,
}

impl Scales {
    pub fn new(signal: Signal<'_>, lambda: f64, [mut lower, upper]: [Vec<f64>; 2]) -> Self {
        lower
            .iter_mut()
            .zip(&upper)
            .for_each(|(lower, upper)| *lower = lambda * lower.abs().max(upper.abs()));
        Self { reaches: lower, finest: finest(signal, lambda, &upper) }
    }
}

/// An entry of s/λ, kept far enough from overflow for an oracle to add up many.
pub(crate) fn in_oracle_units(entry: f64, lambda: f64) -> f64 {
    (entry / lambda).clamp(-LARGEST_AMOUNT, LARGEST_AMOUNT)
}
