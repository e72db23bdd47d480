//! The TV problem from end to end.

use sfm_core::{Error, Report, Solution, Status, validate};
use sfm_flow::Topology;
use tv_cut::steps::{Proof, Wanted};

use crate::part::Part;
use crate::{Settings, Slab, finish, start};

/// Minimizes ½ Σ (wᵢ − uᵢ)² + λ·f(w) over the whole grid, where f is its total variation.
///
/// `u` and the result are this rank's slices, in C order; the report is the whole grid's. NaN lies outside
/// the domain: it has no edges and stays NaN.
///
/// ```
/// use tv_mpi::{Crew, Settings, Slab, Threads};
///
/// let u = [0.0, 0.0, 0.0, 9.0];
/// let slabs = Threads::run(2, |team| {
///     let slab = Slab::new(&Crew::new(team), &[4, 1], &[1.0, 1.0]).unwrap().unwrap();
///     tv_mpi::denoise(&slab, u[slab.slices()].to_vec(), 3.0, Settings::default()).unwrap().values
/// });
/// assert_eq!(slabs, [[1.0, 1.0], [1.0, 6.0]]);
/// ```
pub fn denoise(
    slab: &Slab<'_>,
    u: Vec<f64>,
    lambda: f64,
    mut settings: Settings<'_>,
) -> Result<Solution, Error> {
    let (part, may_be_enough) = start::start(slab, u, lambda, Wanted::Values, &mut settings)?;
    let (crew, control) = (slab.crew(), &settings.control);
    let range = data_range(&part);

    let stop = crew.stopped(control);
    if stop.is_some() || (may_be_enough && control.tolerance().is_some()) {
        let mut values = values_of_flows(&part, range);
        let proof = certify(&part, &mut values, range)?;
        if let Some(status) =
            control.accepts(proof.objective, proof.gap).then_some(Status::Tolerance).or(stop)
        {
            let report = Report::new(status, proof.objective, proof.gap);
            return Ok(Solution::new(part.own_result(values, f64::NAN), report));
        }
    }
    let (mut values, work) = finish::values(&part, range, &settings)?;
    let proof = certify(&part, &mut values, range)?;
    Ok(Solution::new(part.own_result(values, f64::NAN), work.report(proof.is_exact, proof)))
}

/// The least and greatest value on any rank. The solution lies between them.
fn data_range(part: &Part<'_>) -> (f64, f64) {
    let widest = |[low, high]: [f64; 2], [a, b]: [f64; 2]| {
        [if a < low { a } else { low }, if b > high { b } else { high }]
    };
    let empty = [f64::INFINITY, f64::NEG_INFINITY];
    let own = part.u.iter().map(|&u| [u, u]).fold(empty, widest);
    part.crew().gather_any(own).into_iter().fold(empty, widest).into()
}

fn values_of_flows(part: &Part<'_>, (low, high): (f64, f64)) -> Vec<f64> {
    let lattice = part.lattice();
    (0..).zip(&part.u).map(|(node, u)| (u - lattice.outflow(node, &part.flows)).clamp(low, high)).collect()
}

/// Certifies `values`, or a constant if their objective overflows.
fn certify(part: &Part<'_>, values: &mut [f64], range: (f64, f64)) -> Result<Proof, Error> {
    let (crew, steps) = (part.crew(), part.steps());
    part.mirror(values);
    let mut proof = steps.certify_values(values, range, part.own(), crew);
    if !proof.objective.is_finite() {
        let count = crew.sum(part.data().count() as f64);
        let mean = crew.sum(part.data().map(|u| u / count).sum());
        (0..)
            .zip(&mut *values)
            .for_each(|(node, value)| *value = if part.is_missing(node) { 0.0 } else { mean });
        proof = steps.certify_values(values, range, part.own(), crew);
    }
    if proof.objective.is_finite() && proof.gap.is_finite() { Ok(proof) } else { Err(validate::overflow()) }
}
