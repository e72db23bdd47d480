//! The compiled half of the Python module, `sfmtv._native`.
//!
//! The package in `python/sfmtv` turns whatever users pass into contiguous `float64` and `uintp` arrays and
//! checks their shapes. This half lends those to the `sfmtv` crate, and `run` decides on which threads.
#![cfg(feature = "python")]

mod answers;
mod flows;
mod penalty;
mod problems;
mod run;
mod terms;

use pyo3::prelude::*;

#[pymodule(gil_used = true)]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<penalty::Penalty>()?;
    module.add_class::<terms::Coverage>()?;
    module.add_class::<problems::WarmStart>()?;
    module.add_function(wrap_pyfunction!(problems::denoise, module)?)?;
    module.add_function(wrap_pyfunction!(problems::constant_lambda, module)?)?;
    module.add_function(wrap_pyfunction!(answers::labels, module)?)?;
    module.add_function(wrap_pyfunction!(answers::isotonic_labels, module)?)?;
    module.add_function(wrap_pyfunction!(answers::predict, module)?)?;
    module.add_function(wrap_pyfunction!(answers::lambda_for_segments, module)?)?;
    module.add_function(wrap_pyfunction!(answers::denoise_by_group, module)?)?;
    module.add_function(wrap_pyfunction!(problems::cut, module)?)?;
    module.add_function(wrap_pyfunction!(flows::find_flows, module)?)?;
    module.add_function(wrap_pyfunction!(problems::max_flow, module)?)?;
    module.add_function(wrap_pyfunction!(problems::isotonic, module)?)?;
    module.add_function(wrap_pyfunction!(problems::segment, module)?)?;
    module.add_function(wrap_pyfunction!(problems::minimize, module)?)
}
