use sfm_core::{BlockCheck, Checked, Control, Error, Minor, Oracle, SetFunction, Signal, Status};

use crate::minimize::run;
use crate::search::Search;

/// A search that rounding has stalled is trusted if its gap is within this many rounding errors.
const STALLED: f64 = 1e3;

/// Makes any finite submodular function an [`Oracle`]. Each block is checked by a search of its own.
///
/// ```
/// use sfm_wolfe::{FromFn, MinNorm};
///
/// let mut oracle = MinNorm::new(FromFn::new(3, |set| f64::from(set.contains(&true)))?);
/// assert_eq!(sfm_core::conformance::check(&mut oracle), Ok(()));
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct MinNorm<F>(F);

impl<F: SetFunction> MinNorm<F> {
    /// Wraps `function`.
    pub fn new(function: F) -> Self {
        Self(function)
    }
}

/// A minimizer of F − s, unless the control stops the search.
fn minimizer(
    function: &dyn SetFunction,
    s: &[f64],
    peak: f64,
    control: Control<'_>,
) -> Result<Option<Vec<bool>>, Error> {
    // Beyond its marginal values an entry decides its own element whatever its size, which would only swamp the others.
    let (mut lower, mut upper) = (vec![0.0; s.len()], vec![0.0; s.len()]);
    function.marginal_bounds(&mut lower, &mut upper);
    let reach = lower.iter().chain(&upper).fold(peak, |most, bound| most.max(bound.abs()));
    let limit = if reach > 0.0 { 2.0 * reach } else { f64::INFINITY };
    let s = &s.iter().map(|s| s.clamp(-limit, limit)).collect::<Vec<_>>();
    let (solution, noise) = run(Search::new(function, Signal::new(s)?, 1.0, peak)?, s, None, false, control)?;
    match solution.report.status {
        Status::Optimal | Status::Tolerance if solution.report.gap <= STALLED * noise => {
            Ok(Some(solution.mask))
        }
        Status::Tolerance => Err(Error::Oracle {
            reason: format!("rounding stalled the minimum-norm method at a gap of {:e}", solution.report.gap),
        }),
        _ => Ok(None),
    }
}

impl<F: SetFunction> Oracle for MinNorm<F> {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        minimizer(&self.0, s, 0.0, Control::default())?.iter().for_each(|mask| set.copy_from_slice(mask));
        Ok(())
    }

    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        let elements: Vec<usize> =
            check.partition.elements().iter().map(|&element| element as usize).collect();
        let mut increments = vec![0.0; check.partition.block_count()];
        self.0.increments(check.partition, &mut increments);
        if let Some(value) = increments.iter().find(|increment| !increment.is_finite()) {
            return Err(Error::Oracle { reason: format!("the function gave {value}") });
        }
        let peak = increments.iter().map(|increment| increment.abs()).sum();
        let mut starts = vec![0];
        check.partition.blocks().for_each(|block| starts.push(starts[starts.len() - 1] + block.len()));
        for &block in check.pending {
            let (start, end) = (starts[block as usize], starts[block as usize + 1]);
            let minor = Minor::new(&self.0, &elements[..start], &elements[start..end])?;
            let s: Vec<f64> = elements[start..end].iter().map(|&element| check.s[element]).collect();
            let Some(mask) = minimizer(&minor, &s, peak, check.control.exact().silent())? else {
                return Ok(Checked::Stopped);
            };
            elements[start..end].iter().zip(mask).for_each(|(&element, chosen)| inside[element] = chosen);
        }
        Ok(Checked::Blockwise)
    }
}

impl<F: SetFunction> SetFunction for MinNorm<F> {
    sfm_core::forward_set_function!(self => self.0);
}
