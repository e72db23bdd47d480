use crate::support::DisjointSets;
use crate::{Error, OrderedPartition, SetFunction, validate};

/// A sum of functions on one ground set.
///
/// Minimizers of the terms say little about a minimizer of the sum, so this is not an
/// [`Oracle`](crate::Oracle): `tv-decomp` solves sums through their terms, and `sfm-wolfe` from values.
///
/// ```
/// # use sfm_core::{Scaled, SetFunction, Sum};
/// # struct Edge;
/// # impl SetFunction for Edge {
/// #     fn size(&self) -> usize { 2 }
/// #     fn value(&self, set: &[bool]) -> f64 { f64::from(set[0] != set[1]) }
/// # }
/// // `Edge` is the cut of one edge.
/// let sum = Sum::new(2).with(Edge)?.with(Scaled::new(Edge, 3.0)?)?;
/// assert_eq!(sum.lovasz(&[1.0, 6.0]), 20.0);
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub struct Sum<'a> {
    size: usize,
    terms: Vec<Box<dyn SetFunction + 'a>>,
}

impl<'a> Sum<'a> {
    /// The zero function on `size` elements.
    pub fn new(size: usize) -> Self {
        Self { size, terms: Vec::new() }
    }

    /// Adds a term.
    pub fn with(mut self, term: impl SetFunction + 'a) -> Result<Self, Error> {
        validate::length("elements of a term", self.size, term.size())?;
        self.terms.push(Box::new(term));
        Ok(self)
    }

    fn add_up(&self, total: &mut [f64], write: impl Fn(&dyn SetFunction, &mut [f64])) {
        total.fill(0.0);
        let mut part = total.to_vec();
        for term in &self.terms {
            write(term.as_ref(), &mut part);
            total.iter_mut().zip(&part).for_each(|(total, part)| *total += part);
        }
    }
}

impl std::fmt::Debug for Sum<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sum").field("size", &self.size).field("terms", &self.terms.len()).finish()
    }
}

impl SetFunction for Sum<'_> {
    fn size(&self) -> usize {
        self.size
    }

    fn value(&self, set: &[bool]) -> f64 {
        self.terms.iter().fold(0.0, |total, term| total + term.value(set))
    }

    fn increments(&self, partition: &OrderedPartition, increments: &mut [f64]) {
        self.add_up(increments, |term, part| term.increments(partition, part));
    }

    fn greedy_base(&self, order: &[u32], base: &mut [f64]) {
        self.add_up(base, |term, part| term.greedy_base(order, part));
    }

    fn lovasz(&self, w: &[f64]) -> f64 {
        self.terms.iter().fold(0.0, |total, term| total + term.lovasz(w))
    }

    fn marginal_bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        let mut both = vec![0.0; 2 * self.size];
        self.add_up(&mut both, |term, part| {
            let (lower, upper) = part.split_at_mut(self.size);
            term.marginal_bounds(lower, upper);
        });
        lower.copy_from_slice(&both[..self.size]);
        upper.copy_from_slice(&both[self.size..]);
    }

    fn pieces(&self, partition: &OrderedPartition, representative: &mut [u32]) {
        let mut sets = DisjointSets::new(self.size);
        for term in &self.terms {
            term.pieces(partition, representative);
            for (&other, element) in representative.iter().zip(0..) {
                sets.join(element, other);
            }
        }
        representative.iter_mut().zip(0..).for_each(|(slot, element)| *slot = sets.find(element));
    }

    fn precedences(&self, partition: &OrderedPartition, pairs: &mut Vec<(u32, u32)>) {
        self.terms.iter().for_each(|term| term.precedences(partition, pairs));
    }

    fn is_cut_like(&self) -> bool {
        self.terms.iter().all(SetFunction::is_cut_like)
    }

    fn is_integer_valued(&self, scale: f64) -> bool {
        self.terms.iter().all(|term| term.is_integer_valued(scale))
    }
}
