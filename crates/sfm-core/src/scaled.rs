use crate::{BlockCheck, Checked, Error, Oracle, OrderedPartition, SetFunction, Signal};

/// A positive multiple of a function, and an oracle if that function is one.
///
/// ```
/// # use sfm_core::{Scaled, SetFunction};
/// # struct Edge;
/// # impl SetFunction for Edge {
/// #     fn size(&self) -> usize { 2 }
/// #     fn value(&self, set: &[bool]) -> f64 { f64::from(set[0] != set[1]) }
/// # }
/// // `Edge` is the cut of one edge.
/// assert_eq!(Scaled::new(Edge, 2.5)?.value(&[true, false]), 2.5);
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Scaled<F> {
    function: F,
    factor: f64,
    s: Vec<f64>,
}

impl<F: SetFunction> Scaled<F> {
    /// `factor`·F.
    pub fn new(function: F, factor: f64) -> Result<Self, Error> {
        if factor > 0.0 && factor.is_finite() {
            Ok(Self { function, factor, s: Vec::new() })
        } else {
            Err(Error::invalid("factor", format!("must be finite and positive, but is {factor}")))
        }
    }

    fn scale(&self, values: &mut [f64]) {
        values.iter_mut().for_each(|value| *value *= self.factor);
    }

    fn unscale(&mut self, s: &[f64]) {
        self.s.clear();
        self.s.extend(s.iter().map(|s| s / self.factor));
    }
}

impl<F: SetFunction> SetFunction for Scaled<F> {
    fn size(&self) -> usize {
        self.function.size()
    }

    fn value(&self, set: &[bool]) -> f64 {
        self.factor * self.function.value(set)
    }

    fn increments(&self, partition: &OrderedPartition, increments: &mut [f64]) {
        self.function.increments(partition, increments);
        self.scale(increments);
    }

    fn greedy_base(&self, order: &[u32], base: &mut [f64]) {
        self.function.greedy_base(order, base);
        self.scale(base);
    }

    fn lovasz(&self, w: &[f64]) -> f64 {
        self.factor * self.function.lovasz(w)
    }

    fn marginal_bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        self.function.marginal_bounds(lower, upper);
        self.scale(lower);
        self.scale(upper);
    }

    fn pieces(&self, partition: &OrderedPartition, representative: &mut [u32]) {
        self.function.pieces(partition, representative);
    }

    fn precedences(&self, partition: &OrderedPartition, pairs: &mut Vec<(u32, u32)>) {
        self.function.precedences(partition, pairs);
    }

    fn pieces_of(&self, partition: &OrderedPartition, chosen: &[bool], representative: &mut [u32]) {
        self.function.pieces_of(partition, chosen, representative);
    }

    fn borders_of(
        &self,
        partition: &OrderedPartition,
        chosen: &[bool],
        increments: &mut [f64],
        pairs: &mut Vec<(u32, u32)>,
    ) {
        self.function.borders_of(partition, chosen, increments, pairs);
        self.scale(increments);
    }

    fn is_cut_like(&self) -> bool {
        self.function.is_cut_like()
    }

    fn is_integer_valued(&self, scale: f64) -> bool {
        self.function.is_integer_valued(scale * self.factor)
    }
}

impl<F: Oracle> Oracle for Scaled<F> {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        self.unscale(s);
        self.function.minimize(&self.s, set)
    }

    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        self.unscale(check.s);
        self.function.check_blocks(&BlockCheck { s: &self.s, ..*check }, inside)
    }

    fn project(&mut self, signal: Signal<'_>, lambda: f64, w: &mut [f64]) -> Result<bool, Error> {
        let lambda = lambda * self.factor;
        Ok(lambda.is_finite() && self.function.project(signal, lambda, w)?)
    }
}
