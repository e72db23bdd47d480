//! Solvers that are not in the workspace yet. Asking for one is an error.
#![allow(dead_code, missing_docs)]

use sfm_core::{Control, Error, Oracle, SetFunction, SetSolution, Side, Signal, Solution};

fn absent<T>(what: &'static str) -> Result<T, Error> {
    Err(Error::invalid(what, "is not available yet"))
}

#[derive(Debug, Clone)]
pub struct Absent(std::convert::Infallible);
impl Absent {
    pub fn new<M: AsRef<[usize]>>(_: usize, _: impl IntoIterator<Item = (M, f64)>) -> Result<Self, Error> {
        absent("hypergraph")
    }
    pub fn from_labels(_: &[usize], _: f64) -> Result<Self, Error> {
        absent("regions")
    }
    pub fn hyperedges(&self) -> impl Iterator<Item = (&[u32], f64)> {
        std::iter::empty()
    }
    pub fn members(&self) -> impl Iterator<Item = &[u32]> {
        std::iter::empty()
    }
    pub fn offset(&self) -> f64 {
        match self.0 {}
    }
}
impl SetFunction for Absent {
    fn size(&self) -> usize {
        match self.0 {}
    }
    fn value(&self, _: &[bool]) -> f64 {
        match self.0 {}
    }
}
impl Oracle for Absent {
    fn minimize(&mut self, _: &[f64], _: &mut [bool]) -> Result<(), Error> {
        match self.0 {}
    }
}

pub mod sfm_concave {
    pub use super::Absent as Regions;
}
pub mod sfm_maxflow {
    pub use super::Absent as Hypergraph;
    use super::*;
    pub use ::sfm_maxflow::*;
    pub enum Network {}
    impl Network {
        pub fn new(
            _: usize,
            _: usize,
            _: usize,
            _: impl IntoIterator<Item = (usize, usize, f64)>,
        ) -> Result<Self, Error> {
            absent("network")
        }
        pub fn max_flow(&self, _: Side, _: Control<'_>) -> Result<crate::MaxFlow, Error> {
            match *self {}
        }
    }
}
pub mod tv_cut {
    use super::*;
    pub use ::tv_cut::*;
    pub fn denoise_hypergraph(
        h: &Absent,
        _: Signal<'_>,
        _: f64,
        _: &mut Flows,
        _: Control<'_>,
    ) -> Result<Solution, Error> {
        match h.0 {}
    }
    pub fn minimize_hypergraph(
        h: &Absent,
        _: &[f64],
        _: f64,
        _: Side,
        _: &mut Flows,
        _: Control<'_>,
    ) -> Result<SetSolution, Error> {
        match h.0 {}
    }
}
pub mod sfm_wolfe {
    use super::*;
    pub struct FromFn;
    impl FromFn {
        #[allow(clippy::new_ret_no_self)]
        pub fn new(_: usize, _: impl Fn(&[bool]) -> f64) -> Result<Absent, Error> {
            absent("min-norm")
        }
    }
    pub fn denoise(_: &dyn SetFunction, _: Signal<'_>, _: f64, _: Control<'_>) -> Result<Solution, Error> {
        absent("min-norm")
    }
    pub fn minimize(
        _: &dyn SetFunction,
        _: &[f64],
        _: f64,
        _: Option<Side>,
        _: Control<'_>,
    ) -> Result<SetSolution, Error> {
        absent("min-norm")
    }
}
pub mod tv_regions {
    use super::*;
    #[derive(Clone, Default)]
    pub struct State;
    pub enum Edges<'a> {
        Grid(&'a sfm_maxflow::Grid),
        Graph(&'a sfm_maxflow::Graph),
        Hypergraph(&'a Absent),
    }
    pub fn denoise(
        _: Edges<'_>,
        r: &Absent,
        _: Signal<'_>,
        _: f64,
        _: &mut State,
        _: Control<'_>,
    ) -> Result<Solution, Error> {
        match r.0 {}
    }
    pub fn minimize(
        _: Edges<'_>,
        r: &Absent,
        _: &[f64],
        _: f64,
        _: Side,
        _: &mut State,
        _: Control<'_>,
    ) -> Result<SetSolution, Error> {
        match r.0 {}
    }
}
