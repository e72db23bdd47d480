use sfm_core::verdict::distance;
use sfm_core::{BlockCheck, Checked, Control, Error, Oracle, SetFunction, SetSolution};

use crate::minimize::solve;
use crate::part::Part;

/// A set that rounding has kept from a proof is trusted if its gap is within a few times this share of the numbers in
/// the question: s and F's value at the set.
const STALLED: f64 = 2.5e-10;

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

/// A minimizer of F − s over the open elements of `part`, unless the control stops the search.
fn minimizer(part: Part<'_>, s: &[f64], control: Control<'_>) -> Result<Option<Vec<bool>>, Error> {
    let SetSolution { mask, report, .. } = solve(part, s, 1.0, None, control)?;
    let size = s.iter().map(|s| s.abs()).sum::<f64>() + report.objective.abs();
    if report.was_stopped() {
        Ok(None)
    } else if report.is_optimal() || report.gap / 4.0 <= distance(STALLED * size, 0.0) {
        Ok(Some(mask))
    } else {
        Err(Error::Oracle {
            reason: format!("rounding stalled the minimum-norm method at a gap of {:e}", report.gap),
        })
    }
}

impl<F: SetFunction> Oracle for MinNorm<F> {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        minimizer(Part::whole(&self.0)?, s, Control::default())?
            .iter()
            .for_each(|mask| set.copy_from_slice(mask));
        Ok(())
    }

    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        let elements: Vec<usize> =
            check.partition.elements().iter().map(|&element| element as usize).collect();
        let mut starts = vec![0];
        check.partition.blocks().for_each(|block| starts.push(starts[starts.len() - 1] + block.len()));
        for &block in check.pending {
            let (earlier, own) = elements[..starts[block as usize + 1]].split_at(starts[block as usize]);
            let part = Part::new(&self.0, earlier.to_vec(), own.to_vec())?;
            let Some(mask) = minimizer(part, check.s, check.control.exact().silent())? else {
                return Ok(Checked::Stopped);
            };
            own.iter().for_each(|&element| inside[element] = mask[element]);
        }
        Ok(Checked::Blockwise)
    }
}

impl<F: SetFunction> SetFunction for MinNorm<F> {
    sfm_core::forward_set_function!(self => self.0);
}
