#![doc = include_str!("../README.md")]
//!
//! Among the subsets of a region with k elements, F − s is least on the k largest s. So sorting answers
//! every question, and regions are independent of each other. The oracle returns the smallest minimizer.

mod oracle;
mod projection;
mod regions;

pub use regions::{Region, Regions};
pub use sfm_core;

/// The paper's function: the number of pairs that a subset of `count` elements separates in a region of `size`.
///
/// ```
/// assert_eq!(sfm_concave::pairs(2, 5), 6.0);
/// ```
pub fn pairs(count: usize, size: usize) -> f64 {
    count as f64 * (size - count) as f64
}
