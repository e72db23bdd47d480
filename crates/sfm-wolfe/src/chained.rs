use sfm_core::support::Total;
use sfm_core::{OrderedPartition, SetFunction};

/// A function with a closure that gives a whole chain of marginal values at once.
///
/// Each round of the minimum-norm method needs what every element adds to those before it in some order. From
/// values alone that takes n calls, though one pass often does: one Cholesky factor has all the leading minors.
///
/// ```
/// use sfm_wolfe::{Chained, FromFn};
///
/// let root = FromFn::new(3, |set| (set.iter().filter(|&&x| x).count() as f64).sqrt())?;
/// let root = Chained::new(root, |_order: &[u32], gains: &mut [f64]| {
///     (0..).zip(gains).for_each(|(k, gain)| *gain = f64::from(k + 1).sqrt() - f64::from(k).sqrt());
/// });
/// sfm_core::conformance::check_function(&root).unwrap();
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Chained<F, C> {
    function: F,
    chain: C,
}

impl<F: SetFunction, C: Fn(&[u32], &mut [f64]) + Send + Sync> Chained<F, C> {
    /// `chain(order, gains)` is given all elements in some order, and writes to `gains[k]` what `order[k]` adds
    /// to the elements before it. To give up, it writes NaN.
    pub fn new(function: F, chain: C) -> Self {
        Self { function, chain }
    }
}

impl<F: std::fmt::Debug, C> std::fmt::Debug for Chained<F, C> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Chained").field("function", &self.function).finish_non_exhaustive()
    }
}

impl<F: SetFunction, C: Fn(&[u32], &mut [f64]) + Send + Sync> SetFunction for Chained<F, C> {
    fn size(&self) -> usize {
        self.function.size()
    }

    fn value(&self, set: &[bool]) -> f64 {
        self.function.value(set)
    }

    fn increments(&self, partition: &OrderedPartition, increments: &mut [f64]) {
        let mut gains = vec![0.0; self.size()];
        (self.chain)(partition.elements(), &mut gains);
        let mut gains = gains.into_iter();
        for (block, increment) in partition.blocks().zip(increments) {
            *increment = gains.by_ref().take(block.len()).collect::<Total>().get();
        }
    }

    fn marginal_bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        self.function.marginal_bounds(lower, upper);
    }

    fn is_cut_like(&self) -> bool {
        self.function.is_cut_like()
    }

    fn is_integer_valued(&self, scale: f64) -> bool {
        self.function.is_integer_valued(scale)
    }
}
