//! The vectorized steps, on runs of edges that share no element.

use pulp::Simd;

use super::Measure;
use super::schedule::{FAINT, HORIZON, JUMP, NOISE};
use super::units::ZERO;

/// Elements, from some place on.
pub(super) struct Ends<'a> {
    pub values: &'a mut [f32],
    /// Empty if all masses are 1.
    pub inverse_masses: &'a [f32],
}

/// Edges, from some place on. Flow goes from the lower end to the higher.
pub(super) struct LayerEdges<'a> {
    pub flows: &'a mut [f32],
    /// The flows before the last leap.
    pub previous: &'a mut [f32],
    pub capacities: &'a [f32],
}

// These never panic, so the compiler drops them for the slices that a kernel does not use. The kernel
// checks the lengths of the others.

#[inline(always)]
fn rest(field: &[f32], at: usize) -> &[f32] {
    field.get(at..).unwrap_or_default()
}

#[inline(always)]
fn rest_mut(field: &mut [f32], at: usize) -> &mut [f32] {
    field.get_mut(at..).unwrap_or_default()
}

#[inline(always)]
fn rests_mut(field: &mut [f32], first: usize, second: usize) -> (&mut [f32], &mut [f32]) {
    let (before, after) = field.split_at_mut_checked(first.max(second)).unwrap_or_default();
    if first < second { (rest_mut(before, first), after) } else { (after, rest_mut(before, second)) }
}

impl Ends<'_> {
    #[inline(always)]
    pub fn at(&mut self, at: usize) -> Ends<'_> {
        Ends { values: rest_mut(self.values, at), inverse_masses: rest(self.inverse_masses, at) }
    }

    /// The parts that start at two places, the earlier of which ends where the later starts.
    #[inline(always)]
    pub fn at_both(&mut self, first: usize, second: usize) -> (Ends<'_>, Ends<'_>) {
        let (values, masses) = (rests_mut(self.values, first, second), self.inverse_masses);
        (
            Ends { values: values.0, inverse_masses: rest(masses, first) },
            Ends { values: values.1, inverse_masses: rest(masses, second) },
        )
    }
}

impl LayerEdges<'_> {
    #[inline(always)]
    pub fn at(&mut self, at: usize) -> LayerEdges<'_> {
        LayerEdges {
            flows: rest_mut(self.flows, at),
            previous: rest_mut(self.previous, at),
            capacities: rest(self.capacities, at),
        }
    }

    /// As [`Ends::at_both`].
    #[inline(always)]
    pub fn at_both(&mut self, first: usize, second: usize) -> (LayerEdges<'_>, LayerEdges<'_>) {
        let (flows, previous) =
            (rests_mut(self.flows, first, second), rests_mut(self.previous, first, second));
        (
            LayerEdges { flows: flows.0, previous: previous.0, capacities: rest(self.capacities, first) },
            LayerEdges { flows: flows.1, previous: previous.1, capacities: rest(self.capacities, second) },
        )
    }
}

/// A [`Step`](super::Step) of either kind, with element weights or without.
#[derive(Clone, Copy)]
pub(super) struct Kernel<S: Simd, const WEIGHTED: bool, const LEAP: bool> {
    simd: S,
    gain: S::f32s,
}

/// A vector of values and one of their inverse masses.
type Lanes<S> = (<S as Simd>::f32s, <S as Simd>::f32s);
type VectorEnds<'a, S> = (&'a mut [<S as Simd>::f32s], &'a [<S as Simd>::f32s]);
type VectorEdges<'a, S> = (&'a mut [<S as Simd>::f32s], &'a mut [<S as Simd>::f32s], &'a [<S as Simd>::f32s]);

impl<S: Simd, const WEIGHTED: bool, const LEAP: bool> Kernel<S, WEIGHTED, LEAP> {
    #[inline(always)]
    pub fn new(simd: S, factor: f32) -> Self {
        Self { simd, gain: simd.splat_f32s(if WEIGHTED || LEAP { factor } else { factor / 2.0 }) }
    }

    #[inline(always)]
    fn step(
        self,
        low: &mut Lanes<S>,
        high: &mut Lanes<S>,
        (flows, previous, capacities): &mut VectorEdges<'_, S>,
        k: usize,
    ) {
        let (simd, flow) = (self.simd, flows[k]);
        let wanted = if LEAP {
            simd.mul_add_e_f32s(
                simd.sub_f32s(flow, std::mem::replace(&mut previous[k], flow)),
                self.gain,
                flow,
            )
        } else {
            let gain =
                if WEIGHTED { simd.div_f32s(self.gain, simd.add_f32s(low.1, high.1)) } else { self.gain };
            simd.mul_add_e_f32s(simd.sub_f32s(low.0, high.0), gain, flow)
        };
        let clipped = simd.max_f32s(simd.min_f32s(wanted, capacities[k]), simd.neg_f32s(capacities[k]));
        flows[k] = clipped;
        let moved = simd.sub_f32s(clipped, flow);
        low.0 = simd.sub_f32s(low.0, if WEIGHTED { simd.mul_f32s(moved, low.1) } else { moved });
        high.0 = simd.add_f32s(high.0, if WEIGHTED { simd.mul_f32s(moved, high.1) } else { moved });
    }

    #[inline(always)]
    fn ends(ends: Ends<'_>, count: usize) -> VectorEnds<'_, S> {
        let masses = if WEIGHTED { vectors::<S>(ends.inverse_masses, count) } else { &[] };
        (&mut S::as_mut_simd_f32s(ends.values).0[..count], masses)
    }

    #[inline(always)]
    fn run(run: LayerEdges<'_>, count: usize) -> VectorEdges<'_, S> {
        let previous = if LEAP { &mut S::as_mut_simd_f32s(run.previous).0[..count] } else { &mut [] };
        (&mut S::as_mut_simd_f32s(run.flows).0[..count], previous, vectors::<S>(run.capacities, count))
    }

    #[inline(always)]
    fn load(self, (values, masses): &VectorEnds<'_, S>, k: usize) -> Lanes<S> {
        (values[k], if WEIGHTED { masses[k] } else { self.gain })
    }

    /// Steps `len` edges, rounded up to whole vectors.
    #[inline(always)]
    pub fn line(self, len: usize, (low, high): (Ends<'_>, Ends<'_>), run: LayerEdges<'_>) {
        let count = len.div_ceil(S::F32_LANES);
        let (low, high, mut run) = (Self::ends(low, count), Self::ends(high, count), Self::run(run, count));
        for k in 0..count {
            let (mut a, mut b) = (self.load(&low, k), self.load(&high, k));
            self.step(&mut a, &mut b, &mut run, k);
            (low.0[k], high.0[k]) = (a.0, b.0);
        }
    }

    /// Steps the four edges of `len` squares, which halves the stores of values. With corners a, b above
    /// c, d, the edges are ab, cd, ac and bd.
    #[inline(always)]
    pub fn squares(self, len: usize, [a, b, c, d]: [Ends<'_>; 4], [ab, cd, ac, bd]: [LayerEdges<'_>; 4]) {
        let count = len.div_ceil(S::F32_LANES);
        let ends = (Self::ends(a, count), Self::ends(b, count), Self::ends(c, count), Self::ends(d, count));
        let (mut ab, mut cd) = (Self::run(ab, count), Self::run(cd, count));
        let (mut ac, mut bd) = (Self::run(ac, count), Self::run(bd, count));
        for k in 0..count {
            let (mut a, mut b) = (self.load(&ends.0, k), self.load(&ends.1, k));
            let (mut c, mut d) = (self.load(&ends.2, k), self.load(&ends.3, k));
            self.step(&mut a, &mut b, &mut ab, k);
            self.step(&mut c, &mut d, &mut cd, k);
            self.step(&mut a, &mut c, &mut ac, k);
            self.step(&mut b, &mut d, &mut bd, k);
            (ends.0.0[k], ends.1.0[k], ends.2.0[k], ends.3.0[k]) = (a.0, b.0, c.0, d.0);
        }
    }
}

/// A [`Measure`] being summed up in vectors.
pub(super) struct Gauge<S: Simd> {
    simd: S,
    variation: S::f32s,
    gap: S::f32s,
    edges: S::f32s,
    restless: S::f32s,
    jumps: S::f32s,
    leaks: S::f32s,
}

// No closures here: they would not be compiled for the instruction set that was chosen.
impl<S: Simd> Gauge<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = simd.splat_f32s(0.0);
        Self { simd, variation: zero, gap: zero, edges: zero, restless: zero, jumps: zero, leaks: zero }
    }

    /// Adds `len` edges, rounded up to whole vectors. This is [`Measure::of_edge`] for each.
    #[inline(always)]
    pub fn add(
        &mut self,
        len: usize,
        [low, high]: [&[f32]; 2],
        masses: Option<[&[f32]; 2]>,
        flows: &[f32],
        capacities: &[f32],
    ) {
        let (simd, count) = (self.simd, len.div_ceil(S::F32_LANES));
        let (low, high) = (vectors::<S>(low, count), vectors::<S>(high, count));
        let (flows, capacities) = (vectors::<S>(flows, count), vectors::<S>(capacities, count));
        let (zero, one) = (simd.splat_f32s(0.0), simd.splat_f32s(1.0));
        for k in 0..count {
            let (drop, capacity) = (simd.sub_f32s(low[k], high[k]), capacities[k]);
            let downhill =
                simd.select_f32s(simd.less_than_f32s(drop, zero), simd.neg_f32s(flows[k]), flows[k]);
            let (room, drop) = (simd.sub_f32s(capacity, downhill), simd.abs_f32s(drop));
            self.variation = simd.mul_add_e_f32s(capacity, drop, self.variation);
            self.gap = simd.mul_add_e_f32s(room, drop, self.gap);
            let urge = match masses {
                Some([a, b]) => {
                    simd.div_f32s(drop, simd.add_f32s(vectors::<S>(a, count)[k], vectors::<S>(b, count)[k]))
                }
                None => simd.mul_f32s(drop, simd.splat_f32s(0.5)),
            };
            let urge = simd
                .max_f32s(simd.mul_add_e_f32s(simd.abs_f32s(downhill), simd.splat_f32s(-NOISE), urge), zero);
            let is_edge = simd.greater_than_f32s(capacity, simd.splat_f32s(FAINT));
            let has_room = simd.greater_than_f32s(room, zero);
            let (scale, factor) = (
                simd.select_f32s(has_room, room, capacity),
                simd.select_f32s(has_room, simd.splat_f32s(HORIZON), simd.splat_f32s(1.0 / JUMP)),
            );
            let share = simd.select_f32s(
                is_edge,
                simd.min_f32s(simd.div_f32s(simd.mul_f32s(urge, factor), scale), one),
                zero,
            );
            let level = simd.splat_f32s(ZERO);
            let crosses_zero =
                simd.xor_m32s(simd.greater_than_f32s(low[k], level), simd.greater_than_f32s(high[k], level));
            self.leaks =
                simd.add_f32s(self.leaks, simd.select_f32s(simd.and_m32s(crosses_zero, has_room), one, zero));
            self.edges = simd.add_f32s(self.edges, simd.select_f32s(is_edge, one, zero));
            self.restless = simd.add_f32s(self.restless, simd.select_f32s(has_room, share, zero));
            self.jumps = simd.add_f32s(self.jumps, simd.select_f32s(has_room, zero, share));
        }
    }

    #[inline(always)]
    pub fn read(&self) -> Measure {
        Measure {
            variation: self.simd.reduce_sum_f32s(self.variation).into(),
            gap: self.simd.reduce_sum_f32s(self.gap).into(),
            edges: self.simd.reduce_sum_f32s(self.edges).into(),
            restless: self.simd.reduce_sum_f32s(self.restless).into(),
            leaks: self.simd.reduce_sum_f32s(self.leaks).into(),
            jumps: self.simd.reduce_sum_f32s(self.jumps).into(),
        }
    }
}

#[inline(always)]
fn vectors<S: Simd>(run: &[f32], count: usize) -> &[S::f32s] {
    &S::as_simd_f32s(run).0[..count]
}
