//! The start on one slab of a grid whose other slabs are elsewhere.
//!
//! The slab has *ghost* slices at each end that has a neighbour. A relaxing step spoils two more of them,
//! from the outside in, so they are copied from the neighbours before that reaches the slab. The steps are
//! then those of the whole grid, provided that the first slice is an even one.

use std::ops::Range;

use sfm_core::{Control, Signal};
use sfm_flow::Lattice;

use super::layers::Layers;
use super::light::Values;
use super::units::Units;
use super::{Goal, Layout, Measure, Relaxation, Started, Step};
use crate::denoise::Problem;

/// A finish across borders takes more rounds, so a sweep saves more than on one machine.
const PRICE: f64 = 0.3;

/// The holders of the other *slabs* of a grid, each a range of slices along its first axis. All of them make the
/// same calls in the same order.
pub trait Neighbours {
    /// Which of the lattice's slices are this slab's own. The others are *ghosts*: an even number of the neighbour's
    /// slices, at each end that has one.
    fn own_slices(&self) -> Range<usize>;
    /// Some of the whole grid's data, the same for all slabs.
    fn sample(&self) -> Signal<'_>;
    /// Sends to the next slab and receives from the one before, or the reverse. What has no neighbour is empty.
    fn pass(&self, is_upward: bool, sent: &[f32], received: &mut [f32]);
    /// Replaces each term by its sum over all slabs.
    fn add_up(&self, terms: &mut [f64]);
}

struct Halo<'a> {
    layers: Layers,
    own: Range<usize>,
    /// The ghost slices at an end.
    depth: usize,
    /// The relaxing steps that the ghosts are still good for.
    steps_left: usize,
    whole_size: usize,
    neighbours: &'a dyn Neighbours,
}

/// As [`Start::start`](super::Start::start). `control` must stop all slabs at the same step.
pub(crate) fn start(
    problem: &Problem<'_, Lattice<'_>>,
    neighbours: &dyn Neighbours,
    is_warm: bool,
    goal: Goal,
    control: &Control<'_>,
) -> Started {
    let _span = tracing::debug_span!("start").entered();
    let (own, sampled) = (neighbours.own_slices(), Problem { signal: neighbours.sample(), ..*problem });
    let Some(units) = Units::of(&sampled, goal) else { return Started::default() };
    let layers = Layers::load_across(problem, &units, is_warm, Some(0));
    let slice_count = layers.constants.geometry.layer_count;
    let mut size = [(layers.size / slice_count * own.len()) as f64];
    neighbours.add_up(&mut size);
    let depth = own.start.max(slice_count - own.end);
    let mut halo = Halo { layers, own, depth, steps_left: 0, whole_size: size[0] as usize, neighbours };
    // All slabs must keep one pace, so it is that of the whole grid.
    let shape = problem.topology.shape();
    let whole_shape =
        [&[halo.whole_size / (halo.layers.size / slice_count)], shape.get(1..).unwrap_or_default()].concat();
    let pace = super::grid_pace(&whole_shape, problem.signal, goal, if depth > 0 { PRICE } else { 1.0 });
    let started = super::relax(&mut halo, problem.signal, &units, goal, pace, control);
    halo.layers.store(problem, &units);
    started
}

impl Halo<'_> {
    fn refresh(&mut self) {
        let len = self.layers.state.record_len();
        let (below, rest) = self.layers.state.all_mut().split_at_mut(self.own.start * len);
        let (own, above) = rest.split_at_mut(self.own.len() * len);
        self.neighbours.pass(true, &own[own.len() - above.len()..], below);
        self.neighbours.pass(false, &own[..below.len()], above);
        self.steps_left = if self.depth == 0 { usize::MAX } else { self.depth / 2 };
    }
}

impl Values for Halo<'_> {
    fn for_each_value(&mut self, visit: impl FnMut(usize, &mut f32)) {
        self.layers.for_each_value(visit);
    }
}

impl Relaxation for Halo<'_> {
    fn size(&self) -> usize {
        self.whole_size
    }

    fn sweep(&mut self, steps: &[Step]) {
        let mut done = 0;
        for (k, step) in steps.iter().enumerate() {
            match step {
                // A leap reads no neighbour, but the ghosts lack the momentum to take it right.
                Step::Leap(_) if self.depth > 0 => self.steps_left = 0,
                Step::Leap(_) => {}
                Step::Relax { .. } => {
                    if self.steps_left == 0 {
                        self.layers.sweep(&steps[std::mem::replace(&mut done, k)..k]);
                        self.refresh();
                    }
                    self.steps_left -= 1;
                }
            }
        }
        self.layers.sweep(&steps[done..]);
    }

    fn measure(&self) -> Vec<Measure> {
        let Measure { variation, gap, edges, restless, jumps, leaks } =
            self.layers.measure_within(self.own.clone()).into_iter().sum();
        let mut terms = [variation, gap, edges, restless, jumps, leaks];
        self.neighbours.add_up(&mut terms);
        let [variation, gap, edges, restless, jumps, leaks] = terms;
        vec![Measure { variation, gap, edges, restless, jumps, leaks }]
    }
}
