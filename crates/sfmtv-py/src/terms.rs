//! Terms of the user's own: Python's functions and objects as oracles, and the built-in ones.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use sfmtv::{Error, Oracle, SetFunction, Term};

use crate::penalty::{Floats, Indices, optional};
use crate::run::run;

/// The first exception in a penalty's terms. Once there is one, none of them is called again.
#[derive(Clone, Default)]
pub(crate) struct Failure(Arc<Mutex<Option<PyErr>>>);

impl Failure {
    /// Calls into Python, from any thread.
    fn call<T>(&self, work: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        Python::attach(|py| {
            let slot = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
            if slot().is_some() {
                return None;
            }
            work(py).map_err(|exception| _ = slot().get_or_insert(exception)).ok()
        })
    }

    /// The exception, if there was one, in place of whatever the solver made of it.
    pub(crate) fn or<T>(&self, result: PyResult<T>) -> PyResult<T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(result, Err)
    }
}

/// What the package makes of a `Term`: a built-in oracle or a function for values, perhaps a function for
/// minimizers, the number of elements, and the members.
#[derive(FromPyObject)]
pub(crate) struct Given<'py>(Bound<'py, PyAny>, Option<Py<PyAny>>, usize, Option<Indices<'py>>);

impl Given<'_> {
    pub(crate) fn term(&self, failure: &Failure) -> PyResult<Term> {
        let Self(value, minimize, size, members) = self;
        let term = if let Ok(coverage) = value.cast::<Coverage>() {
            Term::new(coverage.get().0.clone())
        } else {
            let function =
                Function { value: Arc::new(value.clone().unbind()), size: *size, failure: failure.clone() };
            match minimize {
                Some(minimize) => {
                    Term::new(Object { function, minimize: Arc::new(minimize.clone_ref(value.py())) })
                }
                None => Term::from_fn(*size, move |set| function.value(set)),
            }
        };
        Ok(optional(members)?.into_iter().fold(term, Term::on))
    }
}

#[derive(Clone)]
struct Function {
    value: Arc<Py<PyAny>>,
    size: usize,
    failure: Failure,
}

impl SetFunction for Function {
    fn size(&self) -> usize {
        self.size
    }

    fn value(&self, set: &[bool]) -> f64 {
        // A new array each time: the function may keep it or change it.
        let value =
            self.failure.call(|py| self.value.bind(py).call1((PyArray1::from_slice(py, set),))?.extract());
        value.unwrap_or(f64::NAN)
    }
}

#[derive(Clone)]
struct Object {
    function: Function,
    /// The package has checked that it gives a mask of the right length.
    minimize: Arc<Py<PyAny>>,
}

impl SetFunction for Object {
    fn size(&self) -> usize {
        self.function.size
    }

    fn value(&self, set: &[bool]) -> f64 {
        self.function.value(set)
    }
}

impl Oracle for Object {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        let found = self.function.failure.call(|py| {
            let mask: PyReadonlyArray1<'_, bool> =
                self.minimize.bind(py).call1((PyArray1::from_slice(py, s),))?.extract()?;
            set.iter_mut().zip(mask.as_slice()?).for_each(|(slot, &inside)| *slot = inside);
            Ok(())
        });
        found.ok_or_else(|| Error::Oracle { reason: "a term raised an exception".into() })
    }
}

#[pyclass(frozen, module = "sfmtv._native")]
pub(crate) struct Coverage(sfmtv::Coverage);

#[pymethods]
impl Coverage {
    /// From all elements' items end to end, and each element's number of them.
    #[new]
    fn new(
        py: Python<'_>,
        items: Indices<'_>,
        sizes: Indices<'_>,
        weights: Option<Floats<'_>>,
    ) -> PyResult<Self> {
        let (mut items, sizes, weights) = (items.as_slice()?, sizes.as_slice()?, optional(&weights)?);
        run(py, items.len(), None, move |_| {
            let sets = sizes.iter().map(|&size| items.split_off(..size).unwrap_or_default());
            match weights {
                Some(weights) => sfmtv::Coverage::weighted(sets, weights),
                None => sfmtv::Coverage::new(sets),
            }
            .map(Self)
        })
    }

    /// The package has checked the length of `mask`, and of `s` below.
    fn value(&self, mask: PyReadonlyArray1<'_, bool>) -> PyResult<f64> {
        Ok(self.0.value(mask.as_slice()?))
    }

    fn minimize<'py>(&self, s: Floats<'py>) -> PyResult<Bound<'py, PyArray1<bool>>> {
        let (py, s) = (s.py(), s.as_slice()?);
        let least = run(py, s.len(), None, |_| {
            let mut set = vec![false; s.len()];
            self.0.clone().minimize(s, &mut set).map(|()| set)
        });
        Ok(least?.into_pyarray(py))
    }
}
