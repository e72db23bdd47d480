//! The order in which a grid's edges are stepped.
//!
//! A *half sweep* steps the edges that start at even coordinates, the next those that start at odd ones.
//! It works on pairs of slabs, and needs only the two pairs that overlap it from the half sweep before. So
//! a front can carry several half sweeps down the grid at once, while its slabs are in cache. Each thread
//! runs a front over a band that narrows by a slab per half sweep; the wedges left between the bands are
//! filled in afterwards. The result is that of plain sweeps, for any number of threads.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::kernel::{self, Ends, Kernel, Run};
use super::planes::{Constants, Geometry, InnerAxis, Slabs};
use super::records::Window;
use super::{Measure, Relaxation, Step};
use crate::parallel::{map, map_ranges, threads_for};

/// The memory that a front should fit in: most of a core's own cache.
const FRONT_BYTES: usize = 640 << 10;
/// With fewer half sweeps per front than this, main memory sets the pace.
const LEAST_DEPTH: usize = 20;

impl Relaxation for Slabs {
    fn size(&self) -> usize {
        self.size
    }

    fn sweep(&mut self, mut steps: &[Step]) {
        let (slab_count, slab_len) = (self.constants.geometry.slab_count, self.state.record_len());
        let bands = threads_for(self.size).min(slab_count / 8).max(1);
        let fitting =
            (FRONT_BYTES / ((slab_len + self.previous.record_len()) * size_of::<f32>())).max(LEAST_DEPTH);
        let deepest = if bands == 1 { fitting } else { fitting.min(slab_count / bands / 2 - 1) } / 2;
        let border = |band: usize| if band == bands { slab_count } else { slab_count * band / bands / 2 * 2 };
        while !steps.is_empty() {
            let now;
            (now, steps) = steps.split_at(steps.len().div_ceil(steps.len().div_ceil(deepest)));
            let depth = 2 * now.len();
            let trapezoids = (0..bands).map(|band| (border(band)..border(band + 1), false));
            self.run_fronts(trapezoids, bands > 1, now);
            if bands > 1 {
                let wedge =
                    |band| (border(band).saturating_sub(depth)..slab_count.min(border(band) + depth), true);
                self.run_fronts((0..=bands).map(wedge), true, now);
            }
        }
    }

    fn measure(&self) -> Measure {
        self.measure_within(0..self.constants.geometry.slab_count)
    }
}

impl Slabs {
    /// Measures the edges that start in `slabs`.
    pub fn measure_within(&self, slabs: Range<usize>) -> Measure {
        let slab = |node: u32| slabs.start + (node as u64 * slabs.len() as u64 / self.size as u64) as usize;
        let parts = map_ranges(self.size, |nodes| {
            Arch::new().dispatch(Survey { grid: self, slabs: slab(nodes.start)..slab(nodes.end) })
        });
        parts.into_iter().fold(Measure::default(), Measure::plus)
    }

    fn run_fronts(
        &mut self,
        parts: impl Iterator<Item = (Range<usize>, bool)>,
        narrows: bool,
        steps: &[Step],
    ) {
        let (mut state, mut previous) = (self.state.window(), self.previous.window());
        let fronts = parts.map(|(slabs, is_wedge)| {
            let (state, previous) = (state.split_off(slabs.clone()), previous.split_off(slabs.clone()));
            let outline = if is_wedge {
                Outline::Wedge
            } else if narrows {
                Outline::Trapezoid
            } else {
                Outline::Whole
            };
            Front {
                constants: &self.constants,
                state,
                previous,
                slabs,
                outline,
                depth: 2 * steps.len(),
                steps,
            }
        });
        map(fronts.collect(), |front| Arch::new().dispatch(front));
    }
}

#[derive(Clone, Copy)]
enum Outline {
    Whole,
    Trapezoid,
    Wedge,
}

struct Front<'a> {
    constants: &'a Constants,
    state: Window<'a>,
    previous: Window<'a>,
    slabs: Range<usize>,
    outline: Outline,
    /// The number of half sweeps: two per step.
    depth: usize,
    steps: &'a [Step],
}

impl WithSimd for Front<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if self.constants.inverse_masses.is_some() {
            self.advance::<S, true>(simd);
        } else {
            self.advance::<S, false>(simd);
        }
    }
}

impl Front<'_> {
    /// The slabs that this front owes half sweep `half`.
    #[inline(always)]
    fn span(&self, half: usize) -> Range<usize> {
        let Range { start, end } = self.slabs;
        let last = self.constants.geometry.slab_count;
        // Pairs end on even slabs in even half sweeps, so an odd number of slabs counts as one more.
        match self.outline {
            Outline::Whole => start..end,
            Outline::Trapezoid => start + half..end.min(end.next_multiple_of(2) - half),
            Outline::Wedge if start == 0 && end == self.depth => 0..half,
            Outline::Wedge if end - start == self.depth => last.next_multiple_of(2) - half..last,
            Outline::Wedge => start + self.depth - half..start + self.depth + half,
        }
    }

    #[inline(always)]
    fn advance<S: Simd, const WEIGHTED: bool>(mut self, simd: S) {
        // In half sweep h the pairs are (j − 1, j) with j − 1 ≡ h, and the front reaches them at j + h.
        for front in (self.slabs.start | 1..=self.slabs.end + self.depth).step_by(2) {
            for half in 0..self.depth.min(front + 1) {
                let (upper, span) = (front - half, self.span(half));
                let slabs = upper.saturating_sub(1).max(span.start)..span.end.min(upper + 1);
                if slabs.is_empty() {
                    continue;
                }
                let is_odd = half % 2 == 1;
                match self.steps[half / 2] {
                    Step::Relax { omega, is_backward } => self.step(
                        Kernel::<S, WEIGHTED, false>::new(simd, omega),
                        slabs,
                        Turn { is_odd, is_backward },
                    ),
                    Step::Leap(beta) => self.step(
                        Kernel::<S, WEIGHTED, true>::new(simd, beta),
                        slabs,
                        Turn { is_odd, is_backward: false },
                    ),
                }
            }
        }
    }

    /// Steps the edges within one slab or two, and between the two.
    #[inline(always)]
    fn step<S: Simd, const WEIGHTED: bool, const LEAP: bool>(
        &mut self,
        kernel: Kernel<S, WEIGHTED, LEAP>,
        slabs: Range<usize>,
        turn: Turn,
    ) {
        let (constants, geometry) = (self.constants, &self.constants.geometry);
        let ([state, next_state], [previous, next_previous]) =
            (self.state.one_or_two(slabs.clone()), self.previous.one_or_two(slabs.clone()));
        let mut first = slab(constants, slabs.start, state, previous);
        if slabs.len() == 1 {
            return step_within(kernel, geometry, &mut first, 0, turn);
        }
        let mut second = slab(constants, slabs.start + 1, next_state, next_previous);
        let first_axis = usize::from(geometry.across.is_some());
        for is_across in [!turn.is_backward, turn.is_backward] {
            if is_across && let Some(across) = geometry.across {
                step_across(kernel, geometry, across, &mut first, &mut second, turn);
            } else if !is_across && first_axis < geometry.inner.len() {
                for slab in [&mut first, &mut second] {
                    step_within(kernel, geometry, slab, first_axis, turn);
                }
            }
        }
    }
}

/// Which half of the edges is stepped, and whether the axes are taken in reverse.
#[derive(Clone, Copy)]
struct Turn {
    is_odd: bool,
    is_backward: bool,
}

type Slab<'a> = (Ends<'a>, Run<'a>);

#[inline(always)]
fn slab<'a>(
    constants: &'a Constants,
    index: usize,
    state: &'a mut [f32],
    previous: &'a mut [f32],
) -> Slab<'a> {
    let (values, flows) = state.split_at_mut(constants.geometry.field_len);
    let inverse_masses = constants.inverse_masses.as_ref().map_or(&[][..], |masses| masses.get(index));
    (Ends { values, inverse_masses }, Run { flows, previous, capacities: constants.capacities.get(index) })
}

/// The lower and higher ends of the run along `axis` for the even plane at `even`, and its length.
#[inline(always)]
fn run_along(axis: InnerAxis, even: usize, plane_len: usize, is_odd: bool) -> (usize, usize, usize) {
    if is_odd {
        (even + axis.to_odd, even + axis.shift, plane_len - axis.shift)
    } else {
        (even, even + axis.to_odd, plane_len)
    }
}

/// Steps a slab's own edges, along the inner axes from `first_axis` on.
#[inline(always)]
fn step_within<S: Simd, const WEIGHTED: bool, const LEAP: bool>(
    kernel: Kernel<S, WEIGHTED, LEAP>,
    geometry: &Geometry,
    (ends, edges): &mut Slab<'_>,
    first_axis: usize,
    Turn { is_odd, is_backward }: Turn,
) {
    for k in first_axis..geometry.inner.len() {
        let bit = if is_backward { geometry.inner.len() - 1 - (k - first_axis) } else { k };
        let axis = geometry.inner[bit];
        for (_, even) in geometry.planes().filter(|(plane, _)| plane >> bit & 1 == 0) {
            let (low, high, len) = run_along(axis, even, geometry.plane_len, is_odd);
            kernel.line(len, ends.at_both(low, high), edges.at(axis.field + low));
        }
    }
}

/// Steps the edges between two slabs, and those along their first inner axis.
#[inline(always)]
fn step_across<S: Simd, const WEIGHTED: bool, const LEAP: bool>(
    kernel: Kernel<S, WEIGHTED, LEAP>,
    geometry: &Geometry,
    across: usize,
    (above, edges_above): &mut Slab<'_>,
    (below, edges_below): &mut Slab<'_>,
    Turn { is_odd, is_backward }: Turn,
) {
    let Some(axis) = geometry.inner.first() else {
        for (_, at) in geometry.planes() {
            kernel.line(geometry.plane_len, (above.at(at), below.at(at)), edges_above.at(across + at));
        }
        return;
    };
    let (mut along, mut between) = edges_above.at_both(axis.field, across);
    for (_, even) in geometry.planes().step_by(2) {
        // Odd squares start in the padding, so that the first column has one too.
        let odd = even + axis.to_odd;
        let (low, high, len) =
            if is_odd { (odd - 1, even, geometry.plane_len + 1) } else { (even, odd, geometry.plane_len) };
        let ((a, b), (c, d), (ac, bd)) =
            (above.at_both(low, high), below.at_both(low, high), between.at_both(low, high));
        let (ab, cd) = (along.at(low), edges_below.at(axis.field + low));
        let (corners, sides) =
            if is_backward { ([a, c, b, d], [ac, bd, ab, cd]) } else { ([a, b, c, d], [ab, cd, ac, bd]) };
        kernel.squares(len, corners, sides);
    }
}

/// Measures the edges that start in some slabs.
struct Survey<'a> {
    grid: &'a Slabs,
    slabs: Range<usize>,
}

impl WithSimd for Survey<'_> {
    type Output = Measure;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Measure {
        let Constants { geometry, capacities, .. } = &self.grid.constants;
        let mut total = Measure::default();
        // Every third slab is sample enough, where there are many.
        let stride = if geometry.slab_count >= 96 { 3 } else { 1 };
        for slab in (self.slabs.start.next_multiple_of(stride)..self.slabs.end).step_by(stride) {
            let ((values, flows), capacities) =
                (self.grid.state.get(slab).split_at(geometry.field_len), capacities.get(slab));
            let previous = self.grid.previous.get(slab);
            for (plane, at) in geometry.planes() {
                for (bit, &axis) in geometry.inner.iter().enumerate() {
                    let is_odd = plane >> bit & 1 == 1;
                    let (low, high, len) =
                        run_along(axis, at - usize::from(is_odd) * axis.to_odd, geometry.plane_len, is_odd);
                    let runs = [
                        &values[low..],
                        &values[high..],
                        &flows[axis.field + low..],
                        &previous[axis.field + low..],
                        &capacities[axis.field + low..],
                    ];
                    total = total.plus(kernel::measure(simd, len, runs));
                }
                if let Some(across) = geometry.across.filter(|_| slab + 1 < geometry.slab_count) {
                    let runs = [
                        &values[at..],
                        &self.grid.state.get(slab + 1)[at..],
                        &flows[across + at..],
                        &previous[across + at..],
                        &capacities[across + at..],
                    ];
                    total = total.plus(kernel::measure(simd, geometry.plane_len, runs));
                }
            }
        }
        total
    }
}
