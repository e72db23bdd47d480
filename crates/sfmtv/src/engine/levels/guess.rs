//! A guess at the values and the flows on a grid, by Chambolle and Pock's primal–dual iteration (Journal of
//! Mathematical Imaging and Vision 40, 2011), in single precision.
//!
//! A step raises each flow by the drop along its edge, and then moves each value by its outflow and its loss. For
//! that the loss is modelled as a spring whose force is capped both ways, which is exact for the absolute, quantile
//! and Huber losses, and is fitted again and again for any other. Nothing here has to be right: `in_place` accepts any
//! flows.

use std::ops::RangeInclusive;
use std::sync::atomic::AtomicU64;

use rayon::prelude::*;
use sfm_core::Progress;
use sfm_flow::{Lattice, Shared, Topology};

use super::TASK;
use super::in_place::{Problem, in_ranges};

/// The steps that run over a few rows while those are in cache.
const BATCH: usize = 16;
const BATCHES: RangeInclusive<usize> = 4..=64;
// These three are fitted to a photograph under each loss and several kinds of noise.
/// How far a force of 1 moves a value in a step of the first batch. It falls in proportion to the batches.
const FIRST_PACE: f32 = 0.65;
/// Each step goes on by this share of itself, but for a batch's last, which leaves full edges exactly full.
const OVERSHOOT: f32 = 0.8;
/// What an edge that is still filling or emptying will cost `blocks`, in batches, for each element of its block.
const RESTLESS_COST: f64 = 100.0;
/// Blocks are about one over the share of full edges wide, which counts as this much more.
const FEWEST_FULL: f64 = 0.01;
/// A band, which is one thread's work, has at least this many rows and elements.
const BAND_ROWS: usize = 64;
const BAND_SIZE: usize = 1 << 17;
/// Numbers are clipped here, which leaves room for their products and sums.
const LARGEST: f64 = 1e12;
/// Flows come back as multiples of this share of their unit, so that sums of them are exact and ties stay ties.
const QUANTUM: f64 = 1.0 / (1 << 24) as f64;
/// A spring is first measured this far from its datum, in the unit of the values.
const PROBE: f64 = 1.0 / 1024.0;
/// A loss is bent if a spring's compliance changes by this share along it.
const BENT: f32 = 0.01;
/// The edges at this many elements give the units, and one edge in this many shows the progress.
const SAMPLES: usize = 255;
const MEASURED: usize = 31;

// The fields of an element.
const VALUE: usize = 0;
/// The value, moved on by its last change.
const AHEAD: usize = 1;
const DATUM: usize = 2;
/// How far the spring stretches under a force of 1.
const COMPLIANCE: usize = 3;
const LEAST_FORCE: usize = 4;
const MOST_FORCE: usize = 5;
const FIELDS: usize = 6;

/// The fields of the elements, and of the edges in each direction. A *row* is as long as the longest stride, so an
/// edge ends in its own row or the next. There is an empty row at either end.
struct State {
    row: usize,
    strides: Vec<usize>,
    elements: [Vec<f32>; FIELDS],
    flows: Vec<Vec<f32>>,
    capacities: Vec<Vec<f32>>,
}

/// Units in which typical jumps of the data and typical capacities are about 1.
#[derive(Clone, Copy)]
struct Units {
    centre: f64,
    value: f64,
    /// A power of two.
    flow: f64,
}

/// Improves `values`, and sets `flows`, which are zero. Returns false if it has left both alone.
pub(super) fn guess(
    problem: &Problem<'_>,
    lattice: &Lattice<'_>,
    values: &[AtomicU64],
    flows: &[AtomicU64],
) -> bool {
    let _span = tracing::debug_span!("guess").entered();
    let Some(units) = Units::of(problem, lattice) else { return false };
    let Some(mut state) = State::load(problem, lattice, units) else { return false };
    let (mut is_bent, range) = (true, [problem.range.0, problem.range.1].map(|end| units.of_value(end)));
    let mut marks = Vec::new();
    for batch in 1..=lattice.size().div_ceil(BATCH).min(*BATCHES.end()) {
        if problem.control.stopped().is_some() {
            break;
        }
        state.run(batch, range);
        if is_bent && batch.is_power_of_two() {
            is_bent = state.fit_springs(problem, units);
        }
        problem.control.notify(&Progress::new("first-order start", (batch * BATCH) as u64, 0));
        let (full, changed) = state.measure(&mut marks);
        if batch >= *BATCHES.start() && RESTLESS_COST * changed / (full + FEWEST_FULL).powi(2) < batch as f64
        {
            break;
        }
    }
    state.store(problem, lattice, units, values, flows);
    true
}

impl Units {
    fn of(problem: &Problem<'_>, lattice: &Lattice<'_>) -> Option<Self> {
        // The golden ratio's multiples fall in step with no row length.
        let nodes =
            (0..SAMPLES).map(|k| ((k as f64 * 0.618_033_988_749_895).fract() * lattice.size() as f64) as u32);
        let arcs: Vec<_> = nodes.flat_map(|node| lattice.forward_arcs(node)).collect();
        let datum = |node: u32| (problem.weight(node) > 0.0).then_some(problem.data[node as usize]);
        // The logarithm of the geometric mean, which a far number moves little.
        let typical = |sizes: &mut dyn Iterator<Item = f64>| {
            let logs: Vec<f64> =
                sizes.filter(|size| size.is_normal()).map(|size| size.abs().log2()).collect();
            logs.iter().sum::<f64>() / logs.len() as f64
        };
        let mut data: Vec<f64> = arcs.iter().filter_map(|arc| datum(arc.tail)).collect();
        data.sort_unstable_by(f64::total_cmp);
        let centre = *data.get(data.len() / 2)?;
        let jump = typical(&mut arcs.iter().filter_map(|arc| Some(datum(arc.tail)? - datum(arc.head)?)));
        let value = if jump.is_nan() { problem.range.1 - problem.range.0 } else { jump.exp2() };
        let capacity = typical(&mut arcs.iter().map(|&arc| problem.lambda * lattice.weight(arc)));
        let flow = capacity.floor().exp2();
        // Values have to move by about a jump, under the capacities and the loss's forces, where those are weaker.
        let forces = arcs.iter().filter_map(|arc| Some(problem.slope(arc.tail, datum(arc.tail)? + value)));
        let force = typical(&mut forces.into_iter()).min(capacity);
        let value = value * flow / capacity.midpoint(force).exp2();
        [value, flow, flow * QUANTUM].iter().all(|unit| unit.is_normal()).then_some(Self {
            centre,
            value,
            flow,
        })
    }

    /// The centre does not land on zero, so that fading differences never become slow subnormal numbers.
    fn of_value(self, value: f64) -> f32 {
        ((value - self.centre) * self.value.recip() + PROBE).clamp(-LARGEST, LARGEST) as f32
    }

    fn value(self, value: f32) -> f64 {
        (f64::from(value) - PROBE) * self.value + self.centre
    }

    fn of_flow(self, flow: f64) -> f32 {
        (flow * self.flow.recip()).clamp(-LARGEST, LARGEST) as f32
    }
}

impl State {
    /// `None` if some element is not at rest at its datum, so that no such spring is like its loss.
    fn load(problem: &Problem<'_>, lattice: &Lattice<'_>, units: Units) -> Option<Self> {
        let strides: Vec<usize> = lattice.directions().iter().map(|direction| direction.stride).collect();
        let row = strides.iter().copied().max()?.max(BATCH);
        let zeros = || vec![0.0; lattice.size().next_multiple_of(row) + 2 * row];
        let ((low, high), probe) = (problem.range, PROBE * units.value);
        let mut elements = [(); FIELDS].map(|()| zeros());
        let [_, _, data, compliances, least, most] = &mut elements;
        let load = |chunk: usize, [data, compliances, least, most]: [&mut [f32]; 4]| {
            (0..data.len()).all(|k| {
                let node = (chunk * TASK + k) as u32;
                let datum =
                    if problem.weight(node) > 0.0 { problem.data[node as usize] } else { units.centre };
                let force = |w: f64| units.of_flow(problem.slope(node, w));
                let near = force(datum + probe);
                data[k] = units.of_value(datum);
                least[k] = force(low.min(datum - probe).max(problem.loss.least()));
                most[k] = force(high.max(datum) + probe);
                compliances[k] = if near < most[k] { (PROBE as f32 / near).min(LARGEST as f32) } else { 0.0 };
                near >= 0.0 && (datum - probe <= low || force(datum - probe) <= 0.0)
            })
        };
        let [a, b, c, d] =
            [data, compliances, least, most].map(|field| field[row..][..lattice.size()].par_chunks_mut(TASK));
        (a, b, c, d)
            .into_par_iter()
            .enumerate()
            .all(|(chunk, fields)| load(chunk, fields.into()))
            .then_some(())?;
        (elements[VALUE], elements[AHEAD]) = (elements[DATUM].clone(), elements[DATUM].clone());
        let [flows, mut capacities] = [(); 2].map(|()| strides.iter().map(|_| zeros()).collect::<Vec<_>>());
        lattice.for_each_edge(0..lattice.size() as u32, problem.lambda, |arc, [capacity, _]| {
            capacities[arc.slot as usize / 2][row + arc.tail as usize] = units.of_flow(capacity);
        });
        Some(Self { row, strides, elements, flows, capacities })
    }

    /// One batch of steps. Bands do not see each other, so their borders shift from batch to batch.
    fn run(&mut self, batch: usize, range: [f32; 2]) {
        let Self { row, strides, elements: [values, ahead, constants @ ..], flows, capacities } = self;
        let (row, len) = (*row, values.len());
        let band = BAND_ROWS.max(BAND_SIZE / row);
        let mut rests: Vec<&mut [f32]> =
            [values, ahead].into_iter().chain(flows).map(|field| &mut field[..]).collect();
        let (mut bands, mut start) = (Vec::new(), 0);
        while start < len {
            let rows = if start == 0 && len > band * row { band / 4 * (1 + batch * 3 % 4) } else { band };
            let end = len.min(start + rows * row);
            let fields = rests.iter_mut().filter_map(|rest| rest.split_off_mut(..end - start)).collect();
            let constants = constants.iter().chain(&*capacities).map(|field| &field[start..end]).collect();
            bands.push(Band { row, strides, fields, constants, pace: FIRST_PACE / batch as f32, range });
            start = end;
        }
        bands.into_par_iter().for_each(|band| pulp::Arch::new().dispatch(band));
    }

    /// Makes each spring that is not at a cap the tangent to its loss's slope. Returns whether any changed.
    fn fit_springs(&mut self, problem: &Problem<'_>, units: Units) -> bool {
        let (row, [values, _, data, compliances, least, most]) = (self.row, &mut self.elements);
        let fit = |(chunk, (data, compliances)): (usize, (&mut [f32], &mut [f32]))| {
            let mut has_changed = false;
            for k in 0..data.len() {
                let (node, at) = ((chunk * TASK + k) as u32, row + chunk * TASK + k);
                let value = units.value(values[at]).max(problem.range.0);
                let [force, next] = [value, value + PROBE * units.value].map(|w| problem.slope(node, w));
                let compliance = (PROBE * units.flow / (next - force)) as f32;
                let is_free = (least[at] < units.of_flow(force)) & (units.of_flow(next) < most[at]);
                if is_free & (compliance < LARGEST as f32) & (compliance > 0.0) {
                    has_changed |= (compliance - compliances[k]).abs() > BENT * compliance;
                    (data[k], compliances[k]) = (values[at] - units.of_flow(force) * compliance, compliance);
                }
            }
            has_changed
        };
        let [a, b] = [data, compliances].map(|field| field[row..][..problem.data.len()].par_chunks_mut(TASK));
        a.zip(b).enumerate().map(fit).reduce(|| false, |a, b| a | b)
    }

    /// The share of the edges that are full, and of those that have filled or emptied since `marks` were left.
    fn measure(&self, marks: &mut Vec<bool>) -> (f64, f64) {
        let sampled = self.flows.iter().zip(&self.capacities).flat_map(|(flows, capacities)| {
            flows.iter().zip(capacities).step_by(MEASURED).filter(|(_, capacity)| **capacity > 0.0)
        });
        let now: Vec<bool> = sampled.map(|(flow, capacity)| flow.abs() >= *capacity).collect();
        let kept = now.iter().zip(&*marks).filter(|(now, before)| now == before).count();
        let share = |count: usize| count as f64 / now.len().max(1) as f64;
        let shares = (share(now.iter().filter(|&&is_full| is_full).count()), share(now.len() - kept));
        *marks = now;
        shares
    }

    fn store(
        &self,
        problem: &Problem<'_>,
        lattice: &Lattice<'_>,
        units: Units,
        values: &[AtomicU64],
        flows: &[AtomicU64],
    ) {
        let rounder = QUANTUM * (3_u64 << 51) as f64;
        in_ranges(lattice.size(), &|nodes| {
            for node in nodes.start as usize..nodes.end as usize {
                let value = units.value(self.elements[VALUE][self.row + node]);
                values[node].set(value.max(problem.range.0).min(problem.range.1));
            }
            lattice.for_each_edge(nodes, problem.lambda, |arc, [capacity, _]| {
                let (direction, at) = (arc.slot as usize / 2, self.row + arc.tail as usize);
                let flow = self.flows[direction][at];
                let is_full = flow.abs() >= self.capacities[direction][at] && flow.abs() < LARGEST as f32;
                let size =
                    if is_full { capacity } else { (f64::from(flow.abs()) + rounder - rounder) * units.flow };
                flows[arc.edge].set(if size.is_finite() {
                    size.min(capacity).copysign(flow.into())
                } else {
                    0.0
                });
            });
        });
    }
}

/// Some rows. The values of the first and the flows of the last stay as they are.
struct Band<'a> {
    row: usize,
    strides: &'a [usize],
    /// The values, the values ahead, and the flows.
    fields: Vec<&'a mut [f32]>,
    /// The other fields of the elements, and the capacities.
    constants: Vec<&'a [f32]>,
    /// How far a force of 1 moves a value.
    pace: f32,
    range: [f32; 2],
}

impl pulp::WithSimd for Band<'_> {
    type Output = ();

    /// Each step follows two rows behind the one before it.
    #[inline(always)]
    fn with_simd<S: pulp::Simd>(mut self, _: S) {
        let (rows, mut outflows) = (self.fields[VALUE].len() / self.row, vec![0.0; self.row]);
        for front in 0..rows + 2 * BATCH {
            for step in 0..BATCH.min(front / 2 + 1) {
                let (row, overshoot) = (front - 2 * step, if step + 1 < BATCH { OVERSHOOT } else { 0.0 });
                if row + 1 < rows {
                    self.step_flows(row * self.row, overshoot);
                }
                if (1..rows).contains(&row) {
                    self.step_values(row * self.row, overshoot, &mut outflows);
                }
            }
        }
    }
}

impl Band<'_> {
    #[inline(always)]
    fn step_flows(&mut self, at: usize, overshoot: f32) {
        // The product of the two paces has to stay below one over twice the number of neighbours.
        let (len, pace) = (self.row, 0.25 / (self.strides.len() as f32 * self.pace));
        let (values, flows) = self.fields.split_at_mut(DATUM);
        for ((flows, capacities), &stride) in
            flows.iter_mut().zip(&self.constants[FIELDS - DATUM..]).zip(self.strides)
        {
            let (tails, heads) = (&values[AHEAD][at..][..len], &values[AHEAD][at + stride..][..len]);
            let (flows, capacities) = (&mut flows[at..][..len], &capacities[at..][..len]);
            for k in 0..len {
                let flow = clip(flows[k] + pace * (tails[k] - heads[k]), -capacities[k], capacities[k]);
                flows[k] = flow + overshoot * (flow - flows[k]);
            }
        }
    }

    #[inline(always)]
    fn step_values(&mut self, at: usize, overshoot: f32, outflows: &mut [f32]) {
        let (len, pace, [low, high]) = (self.row, self.pace, self.range);
        let [values, ahead, flows @ ..] = &mut self.fields[..] else { return };
        let (values, ahead, outflows) =
            (&mut values[at..][..len], &mut ahead[at..][..len], &mut outflows[..len]);
        for (flows, &stride) in flows.iter().zip(self.strides) {
            let (leaving, entering) = (&flows[at..][..len], &flows[at - stride..][..len]);
            for k in 0..len {
                outflows[k] += leaving[k] - entering[k];
            }
        }
        let constant = |field: usize| &self.constants[field - DATUM][at..][..len];
        let (data, compliances) = (constant(DATUM), constant(COMPLIANCE));
        let (least, most) = (constant(LEAST_FORCE), constant(MOST_FORCE));
        for k in 0..len {
            let drained = values[k] - pace * std::mem::take(&mut outflows[k]);
            let force = clip((drained - data[k]) / (pace + compliances[k]), least[k], most[k]);
            let value = clip(drained - pace * force, low, high);
            ahead[k] = value + (value - values[k]);
            values[k] = value + overshoot * (value - values[k]);
        }
    }
}

/// A clamp that compiles to two vector instructions.
#[inline(always)]
fn clip(number: f32, least: f32, most: f32) -> f32 {
    let capped = if number < most { number } else { most };
    if capped > least { capped } else { least }
}
