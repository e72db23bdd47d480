//! The first-order start for a cut plus one further term, which the caller steps between sweeps.

use std::sync::atomic::AtomicU64;

use sfm_core::{Control, Error, Signal, validate};
use sfm_flow::{Layout, Shared, defaults, with_topology};
use sfm_maxflow::Cut;

use super::edges::EdgeList;
use super::layers::Layers;
use super::light::Values;
use super::schedule::Pace;
use super::units::Units;
use super::{GRAPH_OMEGA, GRID_OMEGA, Goal, Measure, Relaxation, Step, relax};
use crate::denoise::Problem;
use crate::parallel::{into_values, on_pool};
use crate::{WarmStart, certificate};

/// The steps over the edges for each step of the term.
const STRIDE: usize = 10;
/// A term that has to sort costs several times as much as those steps, so the start hands over sooner.
const PRICE: f64 = 8.0;

/// Guesses the solution of ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w) + h(w), where f is the total variation of `cut` and h is
/// a term of the caller's. It is the first step of [`denoise`](crate::denoise), for a solver that adds h.
///
/// The term pulls on each element with a *force*, which is zero at first. `step` is called before the first
/// sweep over the edges and after every few. It gets each element's value and *mobility*, which is about 1/mᵢ.
/// It changes its forces, and lowers each value by the mobility times the rise of that element's force.
///
/// Returns the values and the flows, which are within their capacities and numbered by
/// [`Arc::edge`](sfm_flow::Arc::edge). What the caller writes to the flows stays in `flows` for the next solve.
///
/// ```
/// use tv_cut::sfm_core::{Control, Signal};
/// use sfm_flow::Shared;
///
/// // h(w) = 2·w₀ has a constant force.
/// let (grid, signal, mut force) = (sfm_maxflow::Grid::new(&[2])?, Signal::new(&[9.0, 0.0])?, 0.0);
/// let flows = &mut tv_cut::WarmStart::default();
/// let (values, _) = tv_cut::start_with_term(&grid, signal, 1.0, flows, Control::default(), |values, mobilities| {
///     values[0].set(values[0].get() - mobilities[0] * (2.0 - std::mem::replace(&mut force, 2.0)));
/// })?;
/// assert!((values[0] - 6.0).abs() < 1e-4 && (values[1] - 1.0).abs() < 1e-4);
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn start_with_term<'a>(
    cut: &dyn Cut,
    signal: Signal<'_>,
    lambda: f64,
    flows: &'a mut WarmStart,
    control: Control<'_>,
    mut step: impl FnMut(&[AtomicU64], &[f64]) + Send,
) -> Result<(Vec<f64>, &'a [AtomicU64]), Error> {
    validate::length("values", cut.size(), signal.values().len())?;
    validate::lambda(lambda)?;
    let values = on_pool(cut.size(), || start(cut, signal, lambda, flows, &control, &mut step));
    Ok((into_values(values), flows.cells()))
}

type StepTerm<'a> = &'a mut (dyn FnMut(&[AtomicU64], &[f64]) + Send);

fn start(
    cut: &dyn Cut,
    signal: Signal<'_>,
    lambda: f64,
    flows: &mut WarmStart,
    control: &Control<'_>,
    step: StepTerm<'_>,
) -> Vec<AtomicU64> {
    let _span = tracing::debug_span!("start").entered();
    let (low, high) = certificate::data_range(signal);
    let heaviest = signal.weights().map_or(1.0, |masses| masses.iter().copied().fold(0.0, f64::max));
    let goal = Goal::Values { tolerance: control.tolerance() };
    let (is_warm, units) = with_topology!(cut.layout(), |topology| {
        let is_warm = flows.adapt(topology, lambda, heaviest * (high - low));
        (is_warm, Units::of(&Problem { topology, signal, lambda, flows: flows.cells() }, goal))
    });
    let Some(units) = &units else {
        // There is nothing to sweep. With equal weights, one step may well be exact.
        let values: Vec<AtomicU64> = signal.values().iter().map(|value| value.to_bits().into()).collect();
        step(&values, &vec![1.0 / heaviest.max(f64::MIN_POSITIVE); values.len()]);
        return values;
    };
    let mobilities = match signal.weights() {
        Some(masses) => masses.iter().map(|&mass| units.mobility(mass)).collect(),
        None => vec![1.0; cut.size()],
    };
    let mut term = Term { step, control, units, values: defaults(cut.size()), mobilities };
    let (flows, pace) = (flows.cells(), |omega| Pace { omega, price: PRICE });
    match cut.layout() {
        Layout::Lattice(ref topology) => {
            let problem = Problem { topology, signal, lambda, flows };
            let mut layers = Layers::load(&problem, units, is_warm);
            relax(&mut term.beside(&mut layers), signal, units, goal, pace(GRID_OMEGA), control);
            layers.store(&problem, units);
        }
        Layout::Adjacency(topology) => {
            let problem = Problem { topology, signal, lambda, flows };
            let mut edges = EdgeList::load(&problem, units, is_warm);
            relax(&mut term.beside(&mut edges), signal, units, goal, pace(GRAPH_OMEGA), control);
            edges.store(&problem, units);
        }
    }
    term.values
}

/// A layout whose values all threads may visit at once.
trait Elements: Values {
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

struct Term<'a> {
    step: StepTerm<'a>,
    control: &'a Control<'a>,
    units: &'a Units,
    values: Vec<AtomicU64>,
    mobilities: Vec<f64>,
}

impl<'a> Term<'a> {
    fn beside<'b, R: Elements>(&'b mut self, layout: &'b mut R) -> WithTerm<'a, 'b, R> {
        self.step(layout);
        WithTerm { term: self, layout }
    }

    fn step(&mut self, layout: &mut impl Elements) {
        let (units, values) = (*self.units, &self.values[..]);
        layout.visit(|i, value| values[i].set(units.exact_value(*value)));
        (self.step)(values, &self.mobilities);
        layout.visit(|i, value| *value = units.value(values[i].get(), 0.0, 0.0));
    }
}

/// A layout that steps the term between sweeps. The term reaches everywhere, so every tile stays in focus.
struct WithTerm<'a, 'b, R> {
    term: &'b mut Term<'a>,
    layout: &'b mut R,
}

impl<R: Relaxation + Elements> Relaxation for WithTerm<'_, '_, R> {
    fn size(&self) -> usize {
        self.layout.size()
    }

    fn sweep(&mut self, steps: &[Step]) {
        let control = self.term.control;
        for steps in steps.chunks(STRIDE).take_while(|_| control.stopped().is_none()) {
            self.layout.sweep(steps);
            self.term.step(self.layout);
        }
    }

    fn measure(&self) -> Vec<Measure> {
        self.layout.measure()
    }
}

impl<R: Values> Values for WithTerm<'_, '_, R> {
    fn for_each_value(&mut self, visit: impl FnMut(usize, &mut f32)) {
        self.layout.for_each_value(visit);
    }
}
