//! The TV problem from end to end.

use sfm_concave::Regions;
use sfm_core::support::solution_range;
use sfm_core::{Control, Error, SetFunction, Signal, Solution, validate};
use sfm_flow::with_topology;

use crate::edges::padded;
use crate::problem::Problem;
use crate::term::RegionTerm;
use crate::{Edges, WarmStart};

/// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w), where F is the cut of `edges` plus `regions`.
///
/// An element of weight zero gets one of the values that are best for f. Such weights need regions whose
/// functions are zero on the whole region, as the paper's is; other functions could pull without bound.
///
/// ```
/// use sfm_core::{Control, Signal};
/// use tv_regions::{Edges, WarmStart};
///
/// let regions = sfm_concave::Regions::from_labels(&[0, 0, 0], 1.0)?;
/// let signal = Signal::weighted(&[0.0, 1.0, 9.0], &[1.0, 1.0, 2.0])?;
/// let solution = tv_regions::denoise(Edges::None, &regions, signal, 1.0, &mut WarmStart::default(), Control::default())?;
/// assert_eq!(solution.values, [1.5, 1.5, 8.0]);
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn denoise(
    edges: Edges<'_>,
    regions: &Regions,
    signal: Signal<'_>,
    lambda: f64,
    state: &mut WarmStart,
    control: Control<'_>,
) -> Result<Solution, Error> {
    let size = signal.values().len();
    validate::length("values", regions.size(), size)?;
    validate::lambda(lambda)?;
    let range = range(regions, signal, lambda)?;
    edges.with_cut(size, |cut| {
        let values = padded(signal.values(), cut.size());
        let ones = vec![1.0; if cut.size() > size { size } else { 0 }];
        let weights =
            signal.weights().or((cut.size() > size).then_some(&ones)).map(|m| padded(m, cut.size()));
        let all =
            weights.as_deref().map_or_else(|| Signal::new(&values), |m| Signal::weighted(&values, m))?;
        let Solution { mut values, mut report, .. } = with_topology!(cut.layout(), |topology| {
            let problem = Problem::new(topology, regions, all, lambda)?;
            let term = &mut RegionTerm::new(&problem);
            tv_cut::term::denoise((cut, term), all, lambda, range, &mut state.flows, control)
        });
        values.truncate(size);
        if let Edges::Hypergraph(hypergraph) = edges {
            // The auxiliary nodes may have values that overstate the objective.
            let objective =
                signal.misfit(&values) + lambda * (hypergraph.lovasz(&values) + regions.lovasz(&values));
            report = report.lowered(objective);
        }
        let report = if regions.is_cut_like() { report.at_least(0.0) } else { report };
        if report.gap.is_finite() { Ok(Solution::new(values, report)) } else { Err(validate::overflow()) }
    })
}

/// Bounds on some solution. A cut only pulls values together, so the regions alone decide.
fn range(regions: &Regions, signal: Signal<'_>, lambda: f64) -> Result<(f64, f64), Error> {
    if regions.is_cut_like() {
        return Ok(solution_range(signal, lambda, None));
    } else if let Some(index) = (0..regions.size()).find(|&i| signal.weight(i) == 0.0) {
        let reason = format!(
            "the one at index {index} is zero, but a region's function is not zero on the whole region"
        );
        return Err(Error::invalid("weights", reason));
    }
    let (mut lower, mut upper) = (vec![0.0; regions.size()], vec![0.0; regions.size()]);
    regions.marginal_bounds(&mut lower, &mut upper);
    Ok(solution_range(signal, lambda, Some((&lower, &upper))))
}
