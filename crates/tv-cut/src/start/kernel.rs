//! The vectorized step, on runs of edges that share no element.

use pulp::Simd;

use super::Measure;

/// One end of a run of edges.
pub(super) struct End<'a> {
    pub values: &'a mut [f32],
    /// Empty if all masses are 1.
    pub inverse_masses: &'a [f32],
}

/// The edges themselves. Flow goes from the lower end to the higher.
pub(super) struct Run<'a> {
    pub flows: &'a mut [f32],
    pub capacities: &'a [f32],
}

/// The step for one over-relaxation, with element weights or without.
#[derive(Clone, Copy)]
pub(super) struct Kernel<S: Simd, const WEIGHTED: bool> {
    simd: S,
    /// ω, or ω/2 where the two inverse masses are known to sum to 2.
    gain: S::f32s,
}

/// A vector of values and their inverse masses.
type Lanes<S> = (<S as Simd>::f32s, <S as Simd>::f32s);

impl<S: Simd, const WEIGHTED: bool> Kernel<S, WEIGHTED> {
    #[inline(always)]
    pub fn new(simd: S, omega: f32) -> Self {
        Self { simd, gain: simd.splat_f32s(if WEIGHTED { omega } else { omega / 2.0 }) }
    }

    #[inline(always)]
    fn step(self, low: &mut Lanes<S>, high: &mut Lanes<S>, flow: &mut S::f32s, capacity: S::f32s) {
        let simd = self.simd;
        let gain = if WEIGHTED { simd.div_f32s(self.gain, simd.add_f32s(low.1, high.1)) } else { self.gain };
        let wanted = simd.mul_add_e_f32s(simd.sub_f32s(low.0, high.0), gain, *flow);
        let clipped = simd.max_f32s(simd.min_f32s(wanted, capacity), simd.neg_f32s(capacity));
        let moved = simd.sub_f32s(clipped, std::mem::replace(flow, clipped));
        low.0 = simd.sub_f32s(low.0, if WEIGHTED { simd.mul_f32s(moved, low.1) } else { moved });
        high.0 = simd.add_f32s(high.0, if WEIGHTED { simd.mul_f32s(moved, high.1) } else { moved });
    }

    #[inline(always)]
    fn end(end: End<'_>, count: usize) -> (&mut [S::f32s], &[S::f32s]) {
        let masses = if WEIGHTED { &S::as_simd_f32s(end.inverse_masses).0[..count] } else { &[] };
        (&mut S::as_mut_simd_f32s(end.values).0[..count], masses)
    }

    #[inline(always)]
    fn run(run: Run<'_>, count: usize) -> (&mut [S::f32s], &[S::f32s]) {
        (&mut S::as_mut_simd_f32s(run.flows).0[..count], &S::as_simd_f32s(run.capacities).0[..count])
    }

    #[inline(always)]
    fn load(self, (values, masses): &(&mut [S::f32s], &[S::f32s]), k: usize) -> Lanes<S> {
        (values[k], if WEIGHTED { masses[k] } else { self.gain })
    }

    /// Steps `len` edges, rounded up to whole vectors.
    #[inline(always)]
    pub fn line(self, len: usize, low: End<'_>, high: End<'_>, run: Run<'_>) {
        let count = len.div_ceil(S::F32_LANES);
        let (low, high, run) = (Self::end(low, count), Self::end(high, count), Self::run(run, count));
        for k in 0..count {
            let (mut a, mut b) = (self.load(&low, k), self.load(&high, k));
            self.step(&mut a, &mut b, &mut run.0[k], run.1[k]);
            (low.0[k], high.0[k]) = (a.0, b.0);
        }
    }

    /// Steps the four edges of `len` squares, which halves the stores of values. With corners a, b above
    /// c, d, the edges are ab, cd, ac and bd.
    #[inline(always)]
    pub fn squares(self, len: usize, [a, b, c, d]: [End<'_>; 4], [ab, cd, ac, bd]: [Run<'_>; 4]) {
        let count = len.div_ceil(S::F32_LANES);
        let ends = (Self::end(a, count), Self::end(b, count), Self::end(c, count), Self::end(d, count));
        let (ab, cd, ac, bd) =
            (Self::run(ab, count), Self::run(cd, count), Self::run(ac, count), Self::run(bd, count));
        for k in 0..count {
            let (mut a, mut b) = (self.load(&ends.0, k), self.load(&ends.1, k));
            let (mut c, mut d) = (self.load(&ends.2, k), self.load(&ends.3, k));
            self.step(&mut a, &mut b, &mut ab.0[k], ab.1[k]);
            self.step(&mut c, &mut d, &mut cd.0[k], cd.1[k]);
            self.step(&mut a, &mut c, &mut ac.0[k], ac.1[k]);
            self.step(&mut b, &mut d, &mut bd.0[k], bd.1[k]);
            (ends.0.0[k], ends.1.0[k], ends.2.0[k], ends.3.0[k]) = (a.0, b.0, c.0, d.0);
        }
    }
}

/// Measures `len` edges, rounded up to whole vectors.
#[inline(always)]
pub(super) fn measure<S: Simd>(simd: S, len: usize, [low, high, flows, capacities]: [&[f32]; 4]) -> Measure {
    let count = len.div_ceil(S::F32_LANES);
    let [low, high, flows, capacities] =
        [low, high, flows, capacities].map(|run| &S::as_simd_f32s(run).0[..count]);
    let (mut variation, mut gap) = (simd.splat_f32s(0.0), simd.splat_f32s(0.0));
    for k in 0..count {
        let drop = simd.sub_f32s(low[k], high[k]);
        let cost = simd.mul_f32s(capacities[k], simd.abs_f32s(drop));
        variation = simd.add_f32s(variation, cost);
        gap = simd.add_f32s(gap, simd.sub_f32s(cost, simd.mul_f32s(flows[k], drop)));
    }
    Measure { variation: simd.reduce_sum_f32s(variation).into(), gap: simd.reduce_sum_f32s(gap).into() }
}
