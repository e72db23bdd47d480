//! The order in which a grid's edges are stepped.
//!
//! A *half sweep* steps the edges that start at even coordinates, the next those that start at odd ones.
//! It works on pairs of slabs, and needs only the two pairs that overlap it from the half sweep before. So
//! a front can carry several half sweeps down the grid at once, while its slabs are in cache. Each thread
//! runs a front over a band that narrows by a slab per half sweep; the wedges left between the bands are
//! filled in afterwards. The result is that of plain sweeps, for any number of threads.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::kernel::{self, End, Kernel, Run};
use super::planes::{Constants, InnerAxis, Slabs};
use super::{Measure, Relaxation};
use crate::parallel::{map, map_ranges, threads_for};

/// The memory that a front should fit in: most of a core's own cache.
const FRONT_BYTES: usize = 640 << 10;
/// With fewer half sweeps per front than this, main memory sets the pace.
const LEAST_DEPTH: usize = 8;

impl Relaxation for Slabs {
    fn size(&self) -> usize {
        self.size
    }

    fn sweep(&mut self, count: usize, omega: f32) {
        let (slab_count, slab_len) = (self.constants.geometry.slab_count, self.state.record_len());
        let bands = threads_for(self.size).min(slab_count / 8).max(1);
        let fitting = (FRONT_BYTES / (slab_len * size_of::<f32>()))
            .max(super::schedule::knob("DEPTH", LEAST_DEPTH as f64) as usize);
        let deepest = if bands == 1 { fitting } else { fitting.min(slab_count / bands / 2 - 1) } / 2;
        let border = |band: usize| if band == bands { slab_count } else { slab_count * band / bands / 2 * 2 };
        let mut left = count;
        while left > 0 {
            let sweeps = left.div_ceil(left.div_ceil(deepest));
            left -= sweeps;
            let depth = 2 * sweeps;
            let trapezoids = (0..bands).map(|band| (border(band)..border(band + 1), false));
            self.run_fronts(trapezoids, bands > 1, depth, omega);
            if bands > 1 {
                let wedge =
                    |band| (border(band).saturating_sub(depth)..slab_count.min(border(band) + depth), true);
                self.run_fronts((0..=bands).map(wedge), true, depth, omega);
            }
        }
    }

    fn measure(&self) -> Measure {
        let slab_count = self.constants.geometry.slab_count;
        let slab = |node: u32| (node as u64 * slab_count as u64 / self.size as u64) as usize;
        let parts = map_ranges(self.size, |nodes| {
            Arch::new().dispatch(Survey { grid: self, slabs: slab(nodes.start)..slab(nodes.end) })
        });
        parts.into_iter().fold(Measure::default(), Measure::plus)
    }
}

impl Slabs {
    fn run_fronts(
        &mut self,
        parts: impl Iterator<Item = (Range<usize>, bool)>,
        narrows: bool,
        depth: usize,
        omega: f32,
    ) {
        let slab_len = self.state.record_len();
        let (mut rest, mut taken) = (self.state.all_mut(), 0);
        let fronts = parts.map(|(slabs, is_wedge)| {
            let state = rest.split_off_mut(..(slabs.end - taken) * slab_len).expect("the parts are in order");
            let state = &mut state[(slabs.start - taken) * slab_len..];
            taken = slabs.end;
            let outline = if is_wedge {
                Outline::Wedge
            } else if narrows {
                Outline::Trapezoid
            } else {
                Outline::Whole
            };
            Front { constants: &self.constants, state, slab_len, slabs, outline, depth, omega }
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
    state: &'a mut [f32],
    slab_len: usize,
    slabs: Range<usize>,
    outline: Outline,
    /// The number of half sweeps, which is even.
    depth: usize,
    omega: f32,
}

impl WithSimd for Front<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let omega = self.omega;
        if self.constants.inverse_masses.is_some() {
            self.advance(Kernel::<S, true>::new(simd, omega));
        } else {
            self.advance(Kernel::<S, false>::new(simd, omega));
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
    fn advance<S: Simd, const WEIGHTED: bool>(self, kernel: Kernel<S, WEIGHTED>) {
        let Range { start, end } = self.slabs;
        // In half sweep h the pairs are (j − 1, j) with j − 1 ≡ h, and the front reaches them at j + h.
        for front in (start | 1..=end + self.depth).step_by(2) {
            for half in 0..self.depth.min(front + 1) {
                let (upper, span) = (front - half, self.span(half));
                let has_lower = upper > 0 && span.contains(&(upper - 1));
                let is_odd = half % 2 == 1;
                if has_lower && span.contains(&upper) {
                    let both = &mut self.state[(upper - 1 - start) * self.slab_len..][..2 * self.slab_len];
                    let (first, second) = both.split_at_mut(self.slab_len);
                    let (first, second) = (
                        Slab::new(self.constants, upper - 1, first),
                        Slab::new(self.constants, upper, second),
                    );
                    step_pair(kernel, self.constants, first, second, is_odd);
                } else if has_lower || span.contains(&upper) {
                    let index = upper - usize::from(has_lower);
                    let mut slab = Slab::new(
                        self.constants,
                        index,
                        &mut self.state[(index - start) * self.slab_len..][..self.slab_len],
                    );
                    step_within(kernel, self.constants, &mut slab, 0, is_odd);
                }
            }
        }
    }
}

struct Slab<'a> {
    values: &'a mut [f32],
    flows: &'a mut [f32],
    capacities: &'a [f32],
    inverse_masses: &'a [f32],
}

impl<'a> Slab<'a> {
    #[inline(always)]
    fn new(constants: &'a Constants, index: usize, record: &'a mut [f32]) -> Self {
        let (values, flows) = record.split_at_mut(constants.geometry.field_len);
        let inverse_masses = constants.inverse_masses.as_ref().map_or(&[][..], |masses| masses.get(index));
        Self { values, flows, capacities: constants.capacities.get(index), inverse_masses }
    }
}

/// The parts of `field` that start at two places, the first of which may be the later.
#[inline(always)]
fn two(field: &mut [f32], first: usize, second: usize) -> (&mut [f32], &mut [f32]) {
    let (before, after) = field.split_at_mut(first.max(second));
    if first < second { (&mut before[first..], after) } else { (after, &mut before[second..]) }
}

#[inline(always)]
fn end<'a>(values: &'a mut [f32], inverse_masses: &'a [f32], at: usize) -> End<'a> {
    End { values, inverse_masses: inverse_masses.get(at..).unwrap_or(&[]) }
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
fn step_within<S: Simd, const WEIGHTED: bool>(
    kernel: Kernel<S, WEIGHTED>,
    Constants { geometry, .. }: &Constants,
    slab: &mut Slab<'_>,
    first_axis: usize,
    is_odd: bool,
) {
    for (bit, &axis) in geometry.inner.iter().enumerate().skip(first_axis) {
        for (_, even) in geometry.planes().filter(|(plane, _)| plane >> bit & 1 == 0) {
            let (low, high, len) = run_along(axis, even, geometry.plane_len, is_odd);
            let (lows, highs) = two(slab.values, low, high);
            let run = Run {
                flows: &mut slab.flows[axis.field + low..],
                capacities: &slab.capacities[axis.field + low..],
            };
            kernel.line(len, end(lows, slab.inverse_masses, low), end(highs, slab.inverse_masses, high), run);
        }
    }
}

/// Steps the edges within two slabs and between them.
#[inline(always)]
fn step_pair<'a, S: Simd, const WEIGHTED: bool>(
    kernel: Kernel<S, WEIGHTED>,
    constants: &Constants,
    mut first: Slab<'a>,
    mut second: Slab<'a>,
    is_odd: bool,
) {
    let geometry = &constants.geometry;
    match (geometry.across, geometry.inner.first()) {
        (Some(across), Some(axis)) => {
            for (_, even) in geometry.planes().filter(|(plane, _)| plane & 1 == 0) {
                // Odd squares start in the padding, so that the first column has one too.
                let odd = even + axis.to_odd;
                let (low, high, len) = if is_odd {
                    (odd - 1, even, geometry.plane_len + 1)
                } else {
                    (even, odd, geometry.plane_len)
                };
                let ((a, b), (c, d)) = (two(first.values, low, high), two(second.values, low, high));
                let (above, below) = (first.inverse_masses, second.inverse_masses);
                let (ab, crossing) = two(first.flows, axis.field, across);
                let (ac, bd) = two(crossing, low, high);
                let runs = [
                    Run { flows: &mut ab[low..], capacities: &first.capacities[axis.field + low..] },
                    Run {
                        flows: &mut second.flows[axis.field + low..],
                        capacities: &second.capacities[axis.field + low..],
                    },
                    Run { flows: ac, capacities: &first.capacities[across + low..] },
                    Run { flows: bd, capacities: &first.capacities[across + high..] },
                ];
                kernel.squares(
                    len,
                    [end(a, above, low), end(b, above, high), end(c, below, low), end(d, below, high)],
                    runs,
                );
            }
        }
        (Some(across), None) => {
            for (_, at) in geometry.planes() {
                let run = Run {
                    flows: &mut first.flows[across + at..],
                    capacities: &first.capacities[across + at..],
                };
                let low = end(&mut first.values[at..], first.inverse_masses, at);
                kernel.line(
                    geometry.plane_len,
                    low,
                    end(&mut second.values[at..], second.inverse_masses, at),
                    run,
                );
            }
        }
        (None, _) => {}
    }
    let first_axis = usize::from(geometry.across.is_some());
    if first_axis < geometry.inner.len() {
        for slab in [&mut first, &mut second] {
            step_within(kernel, constants, slab, first_axis, is_odd);
        }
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
        for slab in self.slabs {
            let ((values, flows), capacities) =
                (self.grid.state.get(slab).split_at(geometry.field_len), capacities.get(slab));
            for (plane, at) in geometry.planes() {
                for (bit, &axis) in geometry.inner.iter().enumerate() {
                    let is_odd = plane >> bit & 1 == 1;
                    let (low, high, len) =
                        run_along(axis, at - usize::from(is_odd) * axis.to_odd, geometry.plane_len, is_odd);
                    let runs = [
                        &values[low..],
                        &values[high..],
                        &flows[axis.field + low..],
                        &capacities[axis.field + low..],
                    ];
                    total = total.plus(kernel::measure(simd, len, runs));
                }
                if let Some(across) = geometry.across.filter(|_| slab + 1 < geometry.slab_count) {
                    let runs = [
                        &values[at..],
                        &self.grid.state.get(slab + 1)[at..],
                        &flows[across + at..],
                        &capacities[across + at..],
                    ];
                    total = total.plus(kernel::measure(simd, geometry.plane_len, runs));
                }
            }
        }
        total
    }
}
