//! One function for each problem. Each returns a flat array and a report, and what else the problem has.

use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArrayDyn};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rayon::prelude::*;
use sfmtv::{Cut, Denoise, Isotonic, Minimize, Network, Segment, SetSolution, Side, Solution};

use crate::penalty::{Floats, Indices, Penalty, optional};
use crate::run::{Options, Signals, check_memory, refusal};

/// Status, objective, gap, rounds, oracle calls and oracle complexity.
type Report = (&'static str, f64, f64, u64, u64, f64);
type Array<'py, T> = Bound<'py, PyArray1<T>>;
pub(crate) type Answer<'py, T> = (Array<'py, T>, Report);

/// A solve starts from a copy, so one result can start many.
#[pyclass(frozen, module = "sfmtv._native")]
pub(crate) struct WarmStart(pub(crate) sfmtv::WarmStart);

impl WarmStart {
    fn copied(start: Option<&Self>) -> Self {
        Self(start.map(|start| start.0.clone()).unwrap_or_default())
    }
}

fn report(report: sfmtv::Report) -> Report {
    (
        report.status.name(),
        report.objective,
        report.gap,
        report.rounds,
        report.oracle_calls,
        report.oracle_complexity,
    )
}

pub(crate) fn values(py: Python<'_>, solution: Solution) -> Answer<'_, f64> {
    (solution.values.into_pyarray(py), report(solution.report))
}

fn mask(py: Python<'_>, solution: SetSolution) -> Answer<'_, bool> {
    (solution.mask.into_pyarray(py), report(solution.report))
}

fn side(name: Option<&str>) -> PyResult<Option<Side>> {
    match name {
        None => Ok(None),
        Some("smallest") => Ok(Some(Side::Smallest)),
        Some("largest") => Ok(Some(Side::Largest)),
        Some(other) => Err(PyValueError::new_err(format!("side: {other:?} is not one of smallest, largest"))),
    }
}

pub(crate) fn weighted<'a>(u: &'a [f64], weights: Option<&'a [f64]>, penalty: &'a Penalty) -> Denoise<'a> {
    let problem = Denoise::new(u, &penalty.0);
    weights.map_or(problem, |weights| problem.weights(weights))
}

/// `fidelity` is the loss, l1 and the bounds. Also returns the λ used.
#[pyfunction]
pub(crate) fn denoise<'py>(
    penalty: &Penalty,
    u: Floats<'py>,
    weights: Option<Floats<'py>>,
    lam: Option<f64>,
    fidelity: (String, f64, f64, f64),
    start: Option<&WarmStart>,
    options: Options,
) -> PyResult<(Answer<'py, f64>, f64, WarmStart)> {
    let (py, u, (loss, l1, lo, hi)) = (u.py(), u.as_slice()?, fidelity);
    let loss = sfmtv::loss::named(&loss).map_err(refusal)?;
    let problem = weighted(u, optional(&weights)?, penalty).loss(&*loss).l1(l1).bounds(lo, hi);
    let solved = options.run(py, u.len(), |settings| {
        let (problem, mut start) = (problem.settings(settings), WarmStart::copied(start));
        let lambda = lam.map_or_else(|| problem.noise_lambda(), Ok)?;
        Ok((problem.solve_from(lambda, &mut start.0)?, lambda, start))
    });
    let (fit, lambda, start) = penalty.1.or(solved)?;
    Ok((values(py, fit), lambda, start))
}

#[pyfunction]
pub(crate) fn constant_lambda(
    penalty: &Penalty,
    u: Floats<'_>,
    weights: Option<Floats<'_>>,
    options: Options,
) -> PyResult<f64> {
    let (py, u) = (u.py(), u.as_slice()?);
    let problem = weighted(u, optional(&weights)?, penalty);
    penalty.1.or(options.run(py, u.len(), |settings| problem.settings(settings).constant_lambda()))
}

#[pyfunction]
pub(crate) fn cut<'py>(
    penalty: &Penalty,
    u: Floats<'py>,
    lam: f64,
    side: Option<&str>,
    start: Option<&WarmStart>,
    options: Options,
) -> PyResult<(Answer<'py, bool>, WarmStart)> {
    let (py, u) = (u.py(), u.as_slice()?);
    let problem = Cut::new(u, &penalty.0);
    let problem = self::side(side)?.map_or(problem, |side| problem.side(side));
    let solved = options.run(py, u.len(), |settings| {
        let mut start = WarmStart::copied(start);
        Ok((problem.settings(settings).solve_from(lam, &mut start.0)?, start))
    });
    let (least, start) = penalty.1.or(solved)?;
    Ok((mask(py, least), start))
}

/// `terminals` is the sources and the sinks. Also returns the flows.
#[pyfunction]
pub(crate) fn max_flow<'py>(
    nodes: usize,
    arcs: (Indices<'py>, Floats<'py>),
    terminals: (Vec<usize>, Vec<usize>),
    side: Option<&str>,
    start: Option<&WarmStart>,
    options: Options,
) -> PyResult<(Answer<'py, bool>, Array<'py, f64>, WarmStart)> {
    let (py, ends, capacities, side) =
        (arcs.0.py(), arcs.0.as_slice()?, arcs.1.as_slice()?, self::side(side)?);
    let (most, start) = options.run(py, nodes.max(capacities.len()), |settings| {
        let pairs = ends.as_chunks().0.par_iter().zip(capacities).with_min_len(1 << 16);
        let arcs: Vec<_> = pairs.map(|(&[tail, head], &capacity)| (tail, head, capacity)).collect();
        let network = Network::between(nodes, &terminals.0, &terminals.1, &arcs).settings(settings);
        let mut start = WarmStart::copied(start);
        Ok((network.side(side.unwrap_or_default()).max_flow_from(&mut start.0)?, start))
    })?;
    Ok((mask(py, most.cut), most.flows.into_pyarray(py), start))
}

/// `order` is x, pairs of elements, group labels, and whether to reverse it.
#[pyfunction]
pub(crate) fn isotonic<'py>(
    y: Floats<'py>,
    weights: Option<Floats<'py>>,
    order: (Option<Floats<'py>>, Option<Indices<'py>>, Option<Indices<'py>>, bool),
    bounds: (f64, f64),
    loss: &str,
    options: Options,
) -> PyResult<Answer<'py, f64>> {
    let (py, y, weights) = (y.py(), y.as_slice()?, optional(&weights)?);
    let (x, ends, groups, decreasing) =
        (optional(&order.0)?, optional(&order.1)?, optional(&order.2)?, order.3);
    let loss = sfmtv::loss::named(loss).map_err(refusal)?;
    let fit = options.run(py, y.len(), |settings| {
        let pairs: Option<Vec<_>> =
            ends.map(|ends| ends.as_chunks().0.iter().map(|&[i, j]| (i, j)).collect());
        let mut problem = Isotonic::new(y)
            .loss(&*loss)
            .decreasing(decreasing)
            .bounds(bounds.0, bounds.1)
            .settings(settings);
        problem = weights.into_iter().fold(problem, Isotonic::weights);
        problem = x.into_iter().fold(problem, Isotonic::x);
        problem = pairs.as_deref().into_iter().fold(problem, Isotonic::graph);
        groups.into_iter().fold(problem, Isotonic::by).solve()
    })?;
    Ok(values(py, fit))
}

/// `size` is the first two sides, and for a volume the third and the spacing.
/// `model` is λ, the superpixels, the region weight, the rounds and the neighbours. Also returns the λ used.
#[pyfunction]
pub(crate) fn segment<'py>(
    pixels: Floats<'py>,
    size: (usize, usize, Option<(usize, [f64; 3])>),
    window: Option<[usize; 4]>,
    scribbles: Option<PyReadonlyArrayDyn<'py, i8>>,
    model: SegmentModel,
    options: Options,
) -> PyResult<(Answer<'py, bool>, f64)> {
    let (py, pixels, signs) = (pixels.py(), pixels.as_slice()?, optional(&scribbles)?);
    let lambda = model.0.unwrap_or(Segment::DEFAULT_LAMBDA);
    let object = options.run(py, pixels.len(), |settings| {
        let known: Option<Vec<_>> =
            signs.map(|signs| signs.iter().map(|&sign| (sign != 0).then_some(sign > 0)).collect());
        let problem = match size {
            (height, width, None) => Segment::new(pixels, height, width),
            (a, b, Some((c, spacing))) => Segment::volume(pixels, [a, b, c], spacing),
        };
        let mut problem = problem.lambda(lambda).settings(settings);
        problem = window.map_or(problem, |[x, y, width, height]| problem.in_box(x, y, width, height));
        problem = known.as_deref().into_iter().fold(problem, Segment::scribbles);
        problem = model.1.into_iter().fold(problem, Segment::superpixels);
        problem = model.2.into_iter().fold(problem, Segment::region_weight);
        problem = model.4.into_iter().fold(problem, Segment::neighbours);
        model.3.into_iter().fold(problem, Segment::rounds).solve()
    })?;
    Ok((mask(py, object), lambda))
}

/// Keeps the GIL, as nearly all the time goes to `function`.
#[pyfunction]
pub(crate) fn minimize<'py>(
    py: Python<'py>,
    function: Py<PyAny>,
    chain: Option<Py<PyAny>>,
    size: usize,
    side: Option<&str>,
    options: Options,
) -> PyResult<Answer<'py, bool>> {
    check_memory(size.saturating_mul(8))?;
    let signals = Signals::new();
    let mut settings = options.settings().map_err(refusal)?;
    settings.observer = Some(&signals);
    let value = |set: &[bool]| {
        // A new array each time: the function may keep it or change it.
        let value =
            Python::attach(|py| function.bind(py).call1((PyArray1::from_slice(py, set),))?.extract::<f64>());
        value.unwrap_or_else(|exception| {
            signals.raise(exception);
            f64::NAN
        })
    };
    // The package has checked that a chain gives a gain for each element.
    let gains = |order: &[u32], gains: &mut [f64]| {
        let found = Python::attach(|py| {
            let Some(chain) = &chain else { return Ok(Vec::new()) };
            PyResult::Ok(
                chain
                    .bind(py)
                    .call1((PyArray1::from_slice(py, order),))?
                    .extract::<Floats<'_>>()?
                    .to_vec()?,
            )
        });
        gains.fill(f64::NAN);
        gains
            .iter_mut()
            .zip(found.map_err(|exception| signals.raise(exception)).unwrap_or_default())
            .for_each(|(slot, gain)| *slot = gain);
    };
    let problem = Minimize::new(size, value).settings(settings);
    let problem = if chain.is_some() { problem.chain(&gains) } else { problem };
    let least = self::side(side)?.into_iter().fold(problem, Minimize::side).solve();
    Ok(mask(py, signals.finish(least)?))
}

/// The settings of `segment`'s model, in the order that Python passes them. `None` keeps a default.
type SegmentModel = (Option<f64>, Option<usize>, Option<f64>, Option<usize>, Option<usize>);
