#![doc = include_str!("../README.md")]
//!
//! F(A) is the weight of the edges with exactly one end in A, so f(w) = Σ aᵢⱼ|wᵢ − wⱼ|. An infinite weight
//! forces wᵢ = wⱼ, whatever λ. The oracles return the smallest minimizer.

mod chains;
mod cut;
mod divide;
mod forest;
mod line;
mod message;

pub use chains::Chains;
pub use forest::Forest;
pub use line::{denoise, isotonic, minimize};
pub use pava::Direction;
pub use sfm_core;
