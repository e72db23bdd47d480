//! The minimum cut from end to end.

use sfm_core::{Error, SetSolution, Side, validate};
use sfm_flow::Amount;
use tv_cut::steps::Wanted;

use crate::{Settings, Slab, finish, start};

/// Flows are rounded to a power of two this far below Σ|u|, which makes their sums exact.
const QUANTUM: f64 = 1.0 / (1_u64 << 42) as f64;

/// Minimizes λ·F(A) − u(A) over the whole grid, where F is its cut.
///
/// `u` and the result are this rank's slices, in C order; the report is the whole grid's. NaN is in no set.
/// With whole numbers the result is exact while Σ|u| is below 2⁵³. With others it is so up to rounding.
///
/// ```
/// use tv_mpi::{Crew, Settings, Slab, Threads};
///
/// let u = [3.0, 0.0, 0.0, -3.0];
/// let slabs = Threads::run(2, |team| {
///     let slab = Slab::new(&Crew::new(team), &[4, 1], &[1.0, 1.0]).unwrap().unwrap();
///     let own = u[slab.slices()].to_vec();
///     tv_mpi::minimize(&slab, own, 1.0, sfm_core::Side::Largest, Settings::default()).unwrap().mask
/// });
/// assert_eq!(slabs, [[true, true], [true, false]]);
/// ```
pub fn minimize(
    slab: &Slab<'_>,
    u: Vec<f64>,
    lambda: f64,
    side: Side,
    mut settings: Settings<'_>,
) -> Result<SetSolution, Error> {
    let crew = slab.crew();
    let total = crew.sum(u.iter().filter(|u| u.is_finite()).map(|u| u.abs()).sum());
    if total.is_infinite() {
        return Err(validate::overflow());
    }
    let (part, _) = start::start(slab, u, lambda, Wanted::Set, &mut settings)?;

    let is_whole = |number: f64| number.is_infinite() || number == number.trunc();
    let capacities = slab.axis_weights.iter().map(|weight| weight.scaled(lambda));
    let is_integer = !crew.any(!capacities.chain(part.data()).all(is_whole));
    let quantum = (total * QUANTUM).max(f64::MIN_POSITIVE).log2().ceil().exp2();
    let quantum = if is_integer { quantum.min(1.0) } else { quantum };
    let steps = part.steps();
    steps.quantize(quantum);

    let (mut mask, work) = finish::set(&part, side, (quantum, is_integer), &settings)?;
    let mut proof = steps.certify_set(&mask, part.own(), crew);
    if proof.objective > 0.0 && !proof.is_exact {
        mask.fill(false);
        proof = steps.certify_set(&mask, part.own(), crew);
    }
    // An unfinished set may be a minimizer and yet not the one asked for.
    let is_optimal = proof.is_exact && work.is_complete && !(is_integer && proof.gap >= 1.0);
    Ok(SetSolution::new(part.own_result(mask, false), work.report(is_optimal, proof)))
}
