//! Minimization of a function that is given by its values.

use sfm_core::{Error, SetFunction, SetSolution, Side};
use sfm_wolfe::{Chained, FromFn};

use crate::data::restated;
use crate::{Method, Settings};

type Chain<'a> = dyn Fn(&[u32], &mut [f64]) + Sync + 'a;

/// The problem min F(A) for any submodular F, solved by the minimum-norm point.
///
/// A value that is not finite, or evidence that F is not submodular, ends the solve with an error.
///
/// ```
/// let gain = [3.0, 0.1, 2.0];
/// let cost = |set: &[bool]| {
///     let members = (0..3).filter(|&i| set[i]);
///     10.0 + 2.0 * (members.clone().count() as f64).sqrt() - members.map(|i| gain[i]).sum::<f64>()
/// };
/// assert_eq!(sfmtv::Minimize::new(3, cost).solve()?.mask, [true, false, true]);
/// # Ok::<(), sfmtv::Error>(())
/// ```
#[derive(Clone, Copy)]
#[must_use]
pub struct Minimize<'a, F> {
    size: usize,
    function: F,
    chain: Option<&'a Chain<'a>>,
    side: Option<Side>,
    settings: Settings<'a>,
}

impl<'a, F: Fn(&[bool]) -> f64 + Send + Sync> Minimize<'a, F> {
    /// F as a `function` of a mask of `size` elements. It is called on the solving thread alone, whatever
    /// the settings say of threads.
    pub fn new(size: usize, function: F) -> Self {
        Self { size, function, chain: None, side: None, settings: Settings::default() }
    }

    /// A faster way to a whole chain of marginal values, which each round needs. `chain(order, gains)` is given all
    /// elements in some order, and writes to `gains[k]` what `order[k]` adds to the elements before it.
    pub fn chain(self, chain: &'a (dyn Fn(&[u32], &mut [f64]) + Sync + 'a)) -> Self {
        Self { chain: Some(chain), ..self }
    }

    /// Which minimizer to return. Default: any.
    pub fn side(self, side: Side) -> Self {
        Self { side: Some(side), ..self }
    }

    /// How to solve it. The method is [`Method::Auto`] or [`Method::MinNorm`].
    pub fn settings(self, settings: Settings<'a>) -> Self {
        Self { settings, ..self }
    }

    /// Solves it.
    pub fn solve(&self) -> Result<SetSolution, Error> {
        let method = self.settings.method;
        if !matches!(method, Method::Auto | Method::MinNorm) {
            let reason = format!("{method} needs more than a function's values: use auto or min-norm");
            return Err(Error::invalid("method", reason));
        }
        let (function, u) = (FromFn::new(self.size, &self.function)?, vec![0.0; self.size]);
        let chained = self.chain.map(|chain| Chained::new(&function, chain));
        let fastest = chained.as_ref().map_or(&function as &dyn SetFunction, |chained| chained);
        self.settings.despite_offset(|settings| {
            let mut least = sfm_wolfe::minimize(fastest, &u, 1.0, self.side, settings.start()?)?;
            let shifted = least.report.objective;
            least.report = restated(least.report, shifted + function.offset())?;
            Ok((least, shifted))
        })
    }
}

impl<F> std::fmt::Debug for Minimize<'_, F> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Minimize")
            .field("size", &self.size)
            .field("side", &self.side)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
