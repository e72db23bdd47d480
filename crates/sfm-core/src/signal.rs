use crate::support::Total;
use crate::{Error, validate};

/// The data of a TV problem: finite values u, and weights m ≥ 0 that default to 1.
///
/// ```
/// let signal = sfm_core::Signal::weighted(&[1.0, 5.0], &[2.0, 0.0])?;
/// assert_eq!(signal.misfit(&[4.0, 9.0]), 9.0);
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Signal<'a> {
    values: &'a [f64],
    weights: Option<&'a [f64]>,
}

impl<'a> Signal<'a> {
    /// Values with unit weights.
    pub fn new(values: &'a [f64]) -> Result<Self, Error> {
        validate::size("number of values", values.len())?;
        validate::finite("values", values)?;
        Ok(Self { values, weights: None })
    }

    /// Values with a weight each. Where the weight is zero the value is filled in.
    pub fn weighted(values: &'a [f64], weights: &'a [f64]) -> Result<Self, Error> {
        validate::length("weights", values.len(), weights.len())?;
        validate::weights("weights", weights)?;
        Ok(Self { weights: Some(weights), ..Self::new(values)? })
    }

    /// The values u.
    #[inline]
    pub fn values(&self) -> &'a [f64] {
        self.values
    }

    /// The weights m, unless all are 1.
    #[inline]
    pub fn weights(&self) -> Option<&'a [f64]> {
        self.weights
    }

    /// The weight of one element.
    #[inline]
    pub fn weight(&self, element: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[element])
    }

    /// ½ Σ mᵢ(wᵢ − uᵢ)².
    pub fn misfit(&self, w: &[f64]) -> f64 {
        let weighted = (0..self.values.len()).filter(|&i| self.weight(i) > 0.0);
        let squares = weighted.map(|i| self.weight(i) * (w[i] - self.values[i]) * (w[i] - self.values[i]));
        0.5 * squares.collect::<Total>().get()
    }
}
