//! The first-order start for a cut plus one further term, which is stepped between sweeps.

use std::sync::atomic::AtomicU64;

use sfm_core::Control;
use sfm_flow::{Shared, Topology, defaults};

use super::edges::EdgeList;
use super::layers::Layers;
use super::light::Values;
use super::schedule::Pace;
use super::units::Units;
use super::{Goal, Layout, Measure, Relaxation, Start, Started, Step, relax};
use crate::denoise::Problem;
use crate::term::ExtraTerm;

/// The steps over the edges for each step of the term.
const STRIDE: usize = 10;
/// A term that has to sort costs several times as much as those steps, so the start hands over sooner.
const PRICE: f64 = 16.0;

/// Improves the problem's flows and the term's forces.
pub(crate) fn with_term<T: Topology + Start>(
    problem: &Problem<'_, T>,
    term: &mut dyn ExtraTerm,
    is_warm: bool,
    goal: Goal,
    control: &Control<'_>,
) -> Started {
    let _span = tracing::debug_span!("start").entered();
    let (signal, size) = (problem.signal, problem.topology.size());
    let started = if let Some(units) = &Units::of(problem, goal) {
        let mobility = |i: usize| signal.weights().map_or(1.0, |masses| units.mobility(masses[i]));
        let (values, mobilities) = (defaults(size), (0..size).map(mobility).collect());
        let mut both = WithTerm {
            layout: T::State::load(problem, units, is_warm),
            term,
            control,
            units,
            values,
            mobilities,
        };
        both.step_term();
        let started = relax(&mut both, signal, units, goal, Pace { omega: T::OMEGA, price: PRICE }, control);
        both.layout.store(problem, units);
        started
    } else {
        // There is nothing to sweep. With equal weights, one step may well be exact.
        let heaviest = (0..size).map(|i| signal.weight(i)).fold(f64::MIN_POSITIVE, f64::max);
        let values: Vec<AtomicU64> = signal.values().iter().map(|value| value.to_bits().into()).collect();
        term.step(&values, &vec![1.0 / heaviest; size]);
        Started::default()
    };
    term.end_start();
    started
}

/// A layout whose values all threads may visit at once.
pub(crate) trait Elements: Values {
    fn visit(&mut self, visit: impl Fn(usize, &mut f32) + Send + Sync) {
        self.for_each_value(visit);
    }
}

impl Elements for EdgeList {}

impl Elements for Layers {
    fn visit(&mut self, visit: impl Fn(usize, &mut f32) + Send + Sync) {
        let geometry = &self.constants.geometry;
        self.state.fill(|layer, record| {
            geometry.members(layer).for_each(|(node, place)| visit(node as usize, &mut record[place]));
        });
    }
}

/// A layout that steps the term between sweeps. The term reaches everywhere, so every tile stays in focus.
struct WithTerm<'a, R> {
    layout: R,
    term: &'a mut dyn ExtraTerm,
    control: &'a Control<'a>,
    units: &'a Units,
    values: Vec<AtomicU64>,
    mobilities: Vec<f64>,
}

impl<R: Elements> WithTerm<'_, R> {
    fn step_term(&mut self) {
        let (units, values) = (*self.units, &self.values[..]);
        self.layout.visit(|i, value| values[i].set(units.exact_value(*value)));
        self.term.step(values, &self.mobilities);
        self.layout.visit(|i, value| *value = units.value(values[i].get(), 0.0, 0.0));
    }
}

impl<R: Relaxation + Elements> Relaxation for WithTerm<'_, R> {
    fn size(&self) -> usize {
        self.layout.size()
    }

    fn sweep(&mut self, steps: &[Step]) {
        let control = self.control;
        for steps in steps.chunks(STRIDE).take_while(|_| control.stopped().is_none()) {
            self.layout.sweep(steps);
            self.step_term();
        }
    }

    fn measure(&self) -> Vec<Measure> {
        self.layout.measure()
    }
}

impl<R: Values> Values for WithTerm<'_, R> {
    fn for_each_value(&mut self, visit: impl FnMut(usize, &mut f32)) {
        self.layout.for_each_value(visit);
    }
}
