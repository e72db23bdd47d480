//! Which solver a problem goes to, and what that solver keeps for the next one.

mod auto;
mod contraction;
pub(crate) mod flows;
pub(crate) mod levels;
mod oracle;
mod split;
pub(crate) mod window;

use std::sync::{Arc, Mutex, PoisonError};

use sfm_core::{Control, Error, SetSolution, Side, Signal, Solution};

use crate::penalty::Terms;
use crate::{Method, Penalty, Settings};

/// What a solve leaves behind to speed up the next: flows, partitions and scratch memory.
///
/// The default is a cold start. Any start is safe for any problem, as it changes only the time taken; it
/// helps when the penalty is the same and λ or the values have changed a little.
/// See [`Denoise::solve_from`](crate::Denoise::solve_from).
#[derive(Clone, Default)]
pub struct WarmStart {
    size: usize,
    channels: Vec<Memory>,
    /// The penalty and λ of the last solve, if flows can prove its result.
    solved: Option<(Penalty, f64)>,
    pub(crate) network: sfm_maxflow::Basis,
}

impl WarmStart {
    /// The memory of each channel, emptied if it was for another size.
    pub(crate) fn channels(&mut self, count: usize, size: usize) -> &mut [Memory] {
        if std::mem::replace(&mut self.size, size) != size {
            self.channels.clear();
        }
        self.channels.resize_with(count, Memory::default);
        &mut self.channels
    }
}

impl std::fmt::Debug for WarmStart {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("WarmStart").field("size", &self.size).finish_non_exhaustive()
    }
}

/// One channel's warm start.
#[derive(Clone, Default)]
pub(crate) struct Memory {
    flows: tv_cut::WarmStart,
    dual: Option<flows::Dual>,
    regions: tv_regions::WarmStart,
    partition: tv_active::WarmStart,
    oracle: Kept<Box<dyn sfm_core::Oracle>, ()>,
    solver: Kept<tv_decomp::Solver<'static>, split::Recipe>,
}

/// Something that was built from terms and a recipe `R`, and cannot be cloned. Clones share it, and one
/// that finds it in use or unfit builds its own.
struct Kept<T, R>(Option<Arc<Slot<T, R>>>);

type Slot<T, R> = Mutex<Option<Built<T, R>>>;

struct Built<T, R> {
    terms: Arc<Terms>,
    recipe: R,
    value: T,
}

impl<T, R: PartialEq> Kept<T, R> {
    fn with<U>(
        &mut self,
        terms: &Arc<Terms>,
        recipe: R,
        build: impl FnOnce() -> Result<T, Error>,
        work: impl FnOnce(&mut T) -> Result<U, Error>,
    ) -> Result<U, Error> {
        let slot = self.0.get_or_insert_default();
        let earlier = slot.lock().unwrap_or_else(PoisonError::into_inner).take();
        let mut built = match earlier.filter(|built| built.recipe == recipe && built.terms.is_same(terms)) {
            Some(built) => built,
            None => Built { terms: Arc::clone(terms), recipe, value: build()? },
        };
        let result = work(&mut built.value)?;
        *slot.lock().unwrap_or_else(PoisonError::into_inner) = Some(built);
        Ok(result)
    }
}

impl<T, R> Clone for Kept<T, R> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T, R> Default for Kept<T, R> {
    fn default() -> Self {
        Self(None)
    }
}

/// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w).
pub(crate) fn denoise(
    terms: &Arc<Terms>,
    signal: Signal<'_>,
    lambda: f64,
    settings: &Settings<'_>,
    memory: &mut Memory,
    control: Control<'_>,
) -> Result<Solution, Error> {
    if lambda == 0.0
        && settings.method != Method::SgdP
        && let Some(constraints) = terms.hard_constraints()?
    {
        return auto::denoise(&Arc::new(constraints), signal, 1.0, memory, control);
    }
    match settings.method {
        Method::Auto => auto::denoise(terms, signal, lambda, memory, control),
        Method::ActiveSet => oracle::solve(terms, memory, |oracle, state| {
            tv_active::denoise(oracle, signal, lambda, state, control)
        }),
        Method::MinNorm => sfm_wolfe::denoise(&terms.function()?, signal, lambda, control),
        Method::SgdP => Err(Error::invalid("method", "sgd-p finds sets only, so it can cut but not denoise")),
        _ => split::solve(terms, settings.into(), memory, |solver| solver.denoise(signal, lambda, control)),
    }
}

/// Minimizes λ·F(A) − u(A).
pub(crate) fn minimize(
    terms: &Arc<Terms>,
    u: &[f64],
    lambda: f64,
    side: Option<Side>,
    settings: &Settings<'_>,
    memory: &mut Memory,
    control: Control<'_>,
) -> Result<SetSolution, Error> {
    if lambda == 0.0
        && let Some(constraints) = terms.hard_constraints()?
    {
        return auto::minimize(&Arc::new(constraints), u, 1.0, side.unwrap_or_default(), memory, control);
    }
    match settings.method {
        Method::Auto => auto::minimize(terms, u, lambda, side.unwrap_or_default(), memory, control),
        Method::ActiveSet => oracle::solve(terms, memory, |oracle, state| {
            tv_active::minimize(oracle, u, lambda, side.unwrap_or_default(), state, control)
        }),
        Method::MinNorm => sfm_wolfe::minimize(&terms.function()?, u, lambda, side, control),
        _ => split::solve(terms, settings.into(), memory, |solver| solver.minimize(u, lambda, side, control)),
    }
}
