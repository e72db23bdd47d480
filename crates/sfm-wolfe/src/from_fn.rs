use std::sync::OnceLock;

use sfm_core::{Error, OrderedPartition, SetFunction, support, validate};

/// A set function given by a closure on masks. Its value on the empty set is subtracted.
///
/// Once the closure has returned NaN or an infinity it is not called again, and the solvers of this crate
/// end with [`Error::Oracle`]. That is also the way for a closure to give up.
///
/// ```
/// use sfm_core::SetFunction;
///
/// let f = sfm_wolfe::FromFn::new(2, |set| if set.contains(&true) { 5.0 } else { 3.0 })?;
/// assert_eq!((f.offset(), f.value(&[true, false])), (3.0, 2.0));
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub struct FromFn<F> {
    size: usize,
    closure: F,
    offset: f64,
    failure: OnceLock<f64>,
}

impl<F: Fn(&[bool]) -> f64 + Send + Sync> FromFn<F> {
    /// A function on `size` elements. Calls the closure once, on the empty set.
    pub fn new(size: usize, closure: F) -> Result<Self, Error> {
        validate::size("number of elements", size)?;
        let offset = closure(&vec![false; size]);
        if !offset.is_finite() {
            return Err(Error::Oracle { reason: format!("the function gave {offset} for the empty set") });
        }
        Ok(Self { size, closure, offset, failure: OnceLock::new() })
    }

    /// The closure's value on the empty set. Add it to an objective to get the closure's own.
    pub fn offset(&self) -> f64 {
        self.offset
    }
}

impl<F> std::fmt::Debug for FromFn<F> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("FromFn")
            .field("size", &self.size)
            .field("offset", &self.offset)
            .finish_non_exhaustive()
    }
}

impl<F: Fn(&[bool]) -> f64 + Send + Sync> SetFunction for FromFn<F> {
    fn size(&self) -> usize {
        self.size
    }

    fn value(&self, set: &[bool]) -> f64 {
        if let Some(&failure) = self.failure.get() {
            return failure;
        }
        let value = (self.closure)(set) - self.offset;
        if value.is_finite() { value } else { *self.failure.get_or_init(|| value) }
    }

    /// From the values of the level sets themselves: a long drop would magnify what a sum of differences
    /// leaves of a zero.
    fn lovasz(&self, w: &[f64]) -> f64 {
        let (partition, whole) = (OrderedPartition::from_values(w), self.value(&vec![true; self.size]));
        let levels: Vec<f64> = partition.blocks().map(|block| w[block[0] as usize]).collect();
        let value = |k: usize| {
            self.value(&partition.block_of().iter().map(|&block| (block as usize) < k).collect::<Vec<_>>())
        };
        support::lovasz(&levels, value, |k| whole - value(k))
    }
}
