//! Values of λ that the data suggest.

mod constant;
mod noise;

pub(crate) use constant::constant;
pub(crate) use noise::from_noise;
