//! Minimization of a function that is given by its values.

use sfm_core::{Error, SetSolution, Side};
use sfm_wolfe::FromFn;

use crate::{Method, Settings};

/// Minimizes a submodular `function` of a mask of `size` elements, by the minimum-norm point.
///
/// The function is called on this thread alone, whatever the settings say of threads. A value that is not
/// finite, or evidence that the function is not submodular, ends the solve with an error. Without a `side`
/// the result is any minimizer.
///
/// ```
/// let gain = [3.0, 0.1, 2.0];
/// let cost = |set: &[bool]| {
///     let members = (0..3).filter(|&i| set[i]);
///     10.0 + 2.0 * (members.clone().count() as f64).sqrt() - members.map(|i| gain[i]).sum::<f64>()
/// };
/// assert_eq!(sfmtv::minimize(3, cost, None, Default::default())?.mask, [true, false, true]);
/// # Ok::<(), sfmtv::Error>(())
/// ```
pub fn minimize(
    size: usize,
    function: impl Fn(&[bool]) -> f64 + Send + Sync,
    side: Option<Side>,
    settings: Settings<'_>,
) -> Result<SetSolution, Error> {
    if !matches!(settings.method, Method::Auto | Method::MinNorm) {
        let reason = format!("{} needs more than a function's values: use auto or min-norm", settings.method);
        return Err(Error::invalid("method", reason));
    }
    let function = FromFn::new(size, function)?;
    settings.despite_offset(|settings| {
        let mut least = sfm_wolfe::minimize(&function, &vec![0.0; size], 1.0, side, settings.start()?)?;
        let shifted = least.report.objective;
        least.report.objective += function.offset();
        Ok((least, shifted))
    })
}
