//! References and boxes are the functions that they point to, overrides included.

use crate::{BlockCheck, Checked, Error, Oracle, SetFunction, Signal};

/// Writes every method of [`SetFunction`] as a call to the function inside a wrapper, so that the wrapper
/// keeps its overrides.
///
/// ```
/// use sfm_core::{SetFunction, Sum};
///
/// struct Named<F>(&'static str, F);
/// impl<F: SetFunction> SetFunction for Named<F> {
///     sfm_core::forward_set_function!(self => self.1);
/// }
/// assert!(Named("zero", Sum::new(3)).is_cut_like());
/// ```
#[macro_export]
macro_rules! forward_set_function {
    ($this:ident => $inner:expr) => {
        fn size(&$this) -> usize {
            $inner.size()
        }
        fn value(&$this, set: &[bool]) -> f64 {
            $inner.value(set)
        }
        fn increments(&$this, partition: &$crate::OrderedPartition, increments: &mut [f64]) {
            $inner.increments(partition, increments);
        }
        fn greedy_base(&$this, order: &[u32], base: &mut [f64]) {
            $inner.greedy_base(order, base);
        }
        fn lovasz(&$this, w: &[f64]) -> f64 {
            $inner.lovasz(w)
        }
        fn marginal_bounds(&$this, lower: &mut [f64], upper: &mut [f64]) {
            $inner.marginal_bounds(lower, upper);
        }
        fn pieces(&$this, partition: &$crate::OrderedPartition, representative: &mut [u32]) {
            $inner.pieces(partition, representative);
        }
        fn precedences(&$this, partition: &$crate::OrderedPartition, pairs: &mut Vec<(u32, u32)>) {
            $inner.precedences(partition, pairs);
        }
        fn pieces_of(&$this, partition: &$crate::OrderedPartition, chosen: &[bool], representative: &mut [u32]) {
            $inner.pieces_of(partition, chosen, representative);
        }
        fn borders_of(
            &$this,
            partition: &$crate::OrderedPartition,
            chosen: &[bool],
            increments: &mut [f64],
            pairs: &mut Vec<(u32, u32)>,
        ) {
            $inner.borders_of(partition, chosen, increments, pairs);
        }
        fn is_cut_like(&$this) -> bool {
            $inner.is_cut_like()
        }
        fn is_integer_valued(&$this, scale: f64) -> bool {
            $inner.is_integer_valued(scale)
        }
    };
}

macro_rules! forward_function {
    ($($pointer:ty),*) => {$(
        #[deny(clippy::missing_trait_methods)]
        impl<F: SetFunction + ?Sized> SetFunction for $pointer {
            forward_set_function!(self => (**self));
        }
    )*};
}

macro_rules! forward_oracle {
    ($($pointer:ty),*) => {$(
        #[deny(clippy::missing_trait_methods)]
        impl<F: Oracle + ?Sized> Oracle for $pointer {
            fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
                (**self).minimize(s, set)
            }
            fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
                (**self).check_blocks(check, inside)
            }
            fn project(&mut self, signal: Signal<'_>, lambda: f64, w: &mut [f64]) -> Result<bool, Error> {
                (**self).project(signal, lambda, w)
            }
        }
    )*};
}

forward_function!(&F, &mut F, Box<F>);
forward_oracle!(&mut F, Box<F>);
