//! References and boxes are the functions that they point to, overrides included.

use crate::{BlockCheck, Checked, Error, Oracle, OrderedPartition, SetFunction, Signal};

macro_rules! forward_function {
    ($($pointer:ty),*) => {$(
        #[deny(clippy::missing_trait_methods)]
        impl<F: SetFunction + ?Sized> SetFunction for $pointer {
            fn size(&self) -> usize {
                (**self).size()
            }
            fn value(&self, set: &[bool]) -> f64 {
                (**self).value(set)
            }
            fn increments(&self, partition: &OrderedPartition, increments: &mut [f64]) {
                (**self).increments(partition, increments);
            }
            fn greedy_base(&self, order: &[u32], base: &mut [f64]) {
                (**self).greedy_base(order, base);
            }
            fn lovasz(&self, w: &[f64]) -> f64 {
                (**self).lovasz(w)
            }
            fn marginal_bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
                (**self).marginal_bounds(lower, upper);
            }
            fn pieces(&self, partition: &OrderedPartition, representative: &mut [u32]) {
                (**self).pieces(partition, representative);
            }
            fn precedences(&self, partition: &OrderedPartition, pairs: &mut Vec<(u32, u32)>) {
                (**self).precedences(partition, pairs);
            }
            fn is_cut_like(&self) -> bool {
                (**self).is_cut_like()
            }
            fn is_integer_valued(&self, scale: f64) -> bool {
                (**self).is_integer_valued(scale)
            }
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
