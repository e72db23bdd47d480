//! The flows that prove a result, which are read or found only when somebody asks.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use sfmtv::Cut;

use crate::penalty::{Floats, Indices, Penalty, edges, optional};
use crate::problems::{WarmStart, weighted};
use crate::run::{Options, refusal};

#[pymethods]
impl WarmStart {
    fn has_flows(&self) -> bool {
        self.0.flows().is_some()
    }

    /// Those of a graph's `listed` edges, or else of the grid's.
    fn flows<'py>(
        &self,
        py: Python<'py>,
        listed: Option<(Indices<'py>, Floats<'py>)>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let flows =
            self.0.flows().ok_or_else(|| refusal(sfmtv::Error::invalid("flows", "the solve left none")))?;
        let all = match &listed {
            Some((ends, weights)) => flows.on_edges(edges(ends.as_slice()?, weights.as_slice()?)),
            None => flows.on_grid(),
        };
        Ok(all.map_err(refusal)?.into_pyarray(py))
    }
}

/// Solves again for the sake of the flows, and also returns the objective. Without `fidelity` it is a cut.
#[pyfunction]
pub(crate) fn find_flows(
    penalty: &Penalty,
    u: Floats<'_>,
    weights: Option<Floats<'_>>,
    lam: f64,
    fidelity: Option<(String, f64, f64, f64)>,
    options: Options,
) -> PyResult<(WarmStart, f64)> {
    let (py, u, weights) = (u.py(), u.as_slice()?, optional(&weights)?);
    options.run(py, u.len(), |settings| {
        let mut start = sfmtv::WarmStart::default();
        let report = match fidelity {
            Some((loss, l1, lo, hi)) => {
                let loss = sfmtv::loss::named(&loss)?;
                let problem =
                    weighted(u, weights, penalty).loss(&*loss).l1(l1).bounds(lo, hi).settings(settings);
                problem.solve_with_flows(lam, &mut start)?.0.report
            }
            None => Cut::new(u, &penalty.0).settings(settings).solve_with_flows(lam, &mut start)?.0.report,
        };
        Ok((WarmStart(start), report.objective))
    })
}
