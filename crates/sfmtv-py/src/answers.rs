//! What people ask of a fit: its segments, a λ for so many of them or for each group, and its value at new x.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use sfmtv::{Isotonic, Predictor};

use crate::penalty::{Floats, Indices, Penalty, optional};
use crate::problems::{Answer, values, weighted};
use crate::run::{Options, refusal, run};

/// NumPy's labels have −1 for none.
fn signed(py: Python<'_>, labels: Vec<Option<usize>>) -> Bound<'_, PyArray1<i64>> {
    labels
        .into_iter()
        .map(|label| label.map_or(-1, |label| label as i64))
        .collect::<Vec<_>>()
        .into_pyarray(py)
}

#[pyfunction]
pub(crate) fn labels<'py>(penalty: &Penalty, fit: Floats<'py>) -> PyResult<Bound<'py, PyArray1<i64>>> {
    let (py, fit) = (fit.py(), fit.as_slice()?);
    Ok(signed(py, run(py, fit.len(), Some(1), |_| penalty.0.labels(fit))?))
}

/// `order` is x, pairs of elements and group labels.
#[pyfunction]
pub(crate) fn isotonic_labels<'py>(
    fit: Floats<'py>,
    order: (Option<Floats<'py>>, Option<Indices<'py>>, Option<Indices<'py>>),
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    let (py, fit) = (fit.py(), fit.as_slice()?);
    let (x, ends, groups) = (optional(&order.0)?, optional(&order.1)?, optional(&order.2)?);
    let labels = run(py, fit.len(), Some(1), |_| {
        let pairs: Option<Vec<_>> =
            ends.map(|ends| ends.as_chunks().0.iter().map(|&[i, j]| (i, j)).collect());
        let problem = x.into_iter().fold(Isotonic::new(fit), Isotonic::x);
        let problem = pairs.as_deref().into_iter().fold(problem, Isotonic::graph);
        groups.into_iter().fold(problem, Isotonic::by).labels(fit)
    })?;
    Ok(signed(py, labels))
}

#[pyfunction]
pub(crate) fn predict<'py>(
    x: Floats<'py>,
    fit: Floats<'py>,
    new: Floats<'py>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (py, x, fit, new) = (x.py(), x.as_slice()?, fit.as_slice()?, new.as_slice()?);
    let predicted = run(py, x.len().max(new.len()), Some(1), |_| {
        let predictor = Predictor::new(x, fit)?;
        Ok(new.iter().map(|&x| predictor.at(x)).collect::<Vec<_>>())
    })?;
    Ok(predicted.into_pyarray(py))
}

#[pyfunction]
pub(crate) fn lambda_for_segments(
    penalty: &Penalty,
    u: Floats<'_>,
    weights: Option<Floats<'_>>,
    most: usize,
    fidelity: (String, f64, f64, f64),
    options: Options,
) -> PyResult<f64> {
    let (py, u, (loss, l1, lo, hi)) = (u.py(), u.as_slice()?, fidelity);
    let loss = sfmtv::loss::named(&loss).map_err(refusal)?;
    let problem = weighted(u, optional(&weights)?, penalty).loss(&*loss).l1(l1).bounds(lo, hi);
    penalty.1.or(options.run(py, u.len(), |settings| problem.settings(settings).lambda_for_segments(most)))
}

/// Also returns the λ of each group, in the order in which the groups first appear.
#[pyfunction]
pub(crate) fn denoise_by_group<'py>(
    penalty: &Penalty,
    u: Floats<'py>,
    weights: Option<Floats<'py>>,
    groups: Indices<'py>,
    fidelity: (String, f64, f64, f64),
    options: Options,
) -> PyResult<(Answer<'py, f64>, Vec<f64>)> {
    let (py, u, groups, (loss, l1, lo, hi)) = (u.py(), u.as_slice()?, groups.as_slice()?, fidelity);
    let loss = sfmtv::loss::named(&loss).map_err(refusal)?;
    let problem = weighted(u, optional(&weights)?, penalty).loss(&*loss).l1(l1).bounds(lo, hi);
    let (fit, lambdas) =
        options.run(py, u.len(), |settings| problem.settings(settings).solve_by_group(groups))?;
    Ok((values(py, fit), lambdas))
}
