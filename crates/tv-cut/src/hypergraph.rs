//! Hypergraph cuts, solved on the directed graph that represents them.

use sfm_core::support::Total;
use sfm_core::{Control, Error, SetFunction, SetSolution, Side, Signal, Solution, validate};
use sfm_maxflow::Hypergraph;

use crate::WarmStart;

/// [`denoise`](crate::denoise) for a hypergraph, where f(w) = Σ weight·(max w − min w).
///
/// ```
/// use sfm_core::{Control, Signal};
///
/// let net = sfm_maxflow::Hypergraph::new(4, [([0, 1, 2, 3], 1.0)])?;
/// let signal = Signal::new(&[0.0, 4.0, 5.0, 9.0])?;
/// let solution = tv_cut::denoise_hypergraph(&net, signal, 2.0, &mut Default::default(), Control::default())?;
/// assert_eq!(solution.values, [2.0, 4.0, 5.0, 7.0]);
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn denoise_hypergraph(
    hypergraph: &Hypergraph,
    signal: Signal<'_>,
    lambda: f64,
    flows: &mut WarmStart,
    control: Control<'_>,
) -> Result<Solution, Error> {
    let size = hypergraph.size();
    validate::length("values", size, signal.values().len())?;
    let values = hypergraph.lift(signal.values(), false);
    let weights: Vec<f64> =
        (0..values.len()).map(|i| if i < size { signal.weight(i) } else { 0.0 }).collect();
    let mut solution =
        crate::denoise(hypergraph.gadgets(), Signal::weighted(&values, &weights)?, lambda, flows, control)?;
    solution.values.truncate(size);
    let objective = signal.misfit(&solution.values) + lambda * hypergraph.lovasz(&solution.values);
    // A stop or a last bit may have left the extra nodes at values that overstate the objective.
    solution.report = solution.report.lowered(objective);
    Ok(solution)
}

/// [`minimize`](crate::minimize) for a hypergraph.
///
/// ```
/// use sfm_core::{Control, Side};
///
/// let net = sfm_maxflow::Hypergraph::new(4, [([0, 1, 2, 3], 1.0)])?;
/// let (u, flows) = ([3.0, -4.0, 1.0, -1.0], &mut Default::default());
/// let cut = tv_cut::minimize_hypergraph(&net, &u, 2.0, Side::Smallest, flows, Control::default())?;
/// assert_eq!(cut.mask, [true, false, true, false]);
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn minimize_hypergraph(
    hypergraph: &Hypergraph,
    u: &[f64],
    lambda: f64,
    side: Side,
    flows: &mut WarmStart,
    control: Control<'_>,
) -> Result<SetSolution, Error> {
    validate::length("values", hypergraph.size(), u.len())?;
    let mut lifted = u.to_vec();
    lifted.resize(hypergraph.gadgets().size(), 0.0);
    let mut solution = crate::minimize(hypergraph.gadgets(), &lifted, lambda, side, flows, control)?;
    solution.mask.truncate(u.len());
    if !solution.report.is_optimal() {
        let gains = u.iter().zip(&solution.mask).filter(|(_, inside)| **inside).map(|(u, _)| -u);
        let objective: Total = gains.chain([lambda * hypergraph.value(&solution.mask)]).collect();
        solution.report = solution.report.lowered(objective.get());
    }
    Ok(solution)
}
