use rayon::prelude::*;
use sfm_core::support::Total;
use sfm_core::{Error, Oracle, OrderedPartition, validate};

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
    /// For each element, whether it is in a part.
    pub(crate) covers: Vec<bool>,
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
        Self { covers: vec![false; size], parts: Vec::new() }
    }

    /// One oracle on all elements.
    pub fn whole(oracle: impl Oracle + 'a) -> Self {
        let size = oracle.size();
        let mut summand = Self { covers: vec![true; size], parts: Vec::new() };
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
        let len = self.covers.len();
        for (index, &element) in elements.iter().enumerate() {
            let error = match self.covers.get_mut(element) {
                None => Error::OutOfRange { what: WHAT, index, element, len },
                Some(true) => Error::invalid(WHAT, format!("element {element} is in the summand twice")),
                Some(covered) => {
                    *covered = true;
                    continue;
                }
            };
            elements[..index].iter().for_each(|&element| self.covers[element] = false);
            return Err(error);
        }
        self.add(elements.into_iter().map(|element| element as u32).collect(), Box::new(oracle));
        Ok(())
    }

    fn add(&mut self, elements: Vec<u32>, oracle: Box<dyn Oracle + 'a>) {
        if !elements.is_empty() {
            self.parts.push(Part { partition: OrderedPartition::trivial(elements.len()), elements, oracle });
        }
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
        f.debug_struct("Summand").field("size", &self.covers.len()).field("parts", &self.parts.len()).finish()
    }
}

/// For each element, one over the number of summands that cover it, or zero if none does.
pub(crate) fn shares(summands: &[Summand<'_>], size: usize) -> Vec<f64> {
    let share = |element: usize| match summands.iter().filter(|summand| summand.covers[element]).count() {
        0 => 0.0,
        count => 1.0 / count as f64,
    };
    (0..size).map(share).collect()
}

/// An entry of s/λ, kept far enough from overflow for an oracle to add up many.
pub(crate) fn in_oracle_units(entry: f64, lambda: f64) -> f64 {
    (entry / lambda).clamp(-1e280, 1e280)
}
