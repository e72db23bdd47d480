//! The order in which a grid's edges are stepped.
//!
//! A *half sweep* steps the edges that start at even coordinates, the next those that start at odd ones. It works on
//! pairs of layers, and needs only the two pairs that overlap it from the half sweep before. So a front can carry
//! several half sweeps down the grid at once, while its layers are in cache. Each thread runs a front over its *band*
//! of consecutive layers, which narrows by a layer per half sweep; the wedges left between the bands are filled in
//! afterwards. The result is that of plain sweeps, for any number of threads.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::geometry::{Run, Squares};
use super::kernel::{Ends, Kernel, LayerEdges};
use super::layers::{Constants, Layers};
use super::records::RecordsMut;
use super::{Measure, Relaxation, Step};
use crate::parallel::{map, threads_for};

/// The memory that a front should fit in: most of a core's own cache.
const FRONT_BYTES: usize = 640 << 10;
/// With fewer half sweeps per front than this, main memory sets the pace.
const LEAST_DEPTH: usize = 12;

impl Relaxation for Layers {
    fn size(&self) -> usize {
        self.size
    }

    fn sweep(&mut self, mut steps: &[Step]) {
        let layer_count = self.constants.geometry.layer_count;
        let layer_bytes = (self.state.record_len() + self.previous.record_len()) * size_of::<f32>();
        // A band of fewer than 8 layers would close within a step or two.
        let bands = threads_for(self.size).min(layer_count / 8).max(1);
        let fitting = (FRONT_BYTES / layer_bytes).max(LEAST_DEPTH);
        // A band narrows from both ends, and must not close.
        let most_halves = if bands == 1 { fitting } else { fitting.min(layer_count / bands / 2 - 1) };
        let fronts = steps.len().div_ceil(most_halves / 2);
        let per_front = steps.len().div_ceil(fronts.max(1));
        let borders = self.borders(bands, 2 * (2 * per_front + 1));
        while !steps.is_empty() {
            let now = steps.split_off(..per_front.min(steps.len())).expect("within the steps");
            let depth = 2 * now.len();
            let outline = if bands == 1 { Outline::Whole } else { Outline::Trapezoid };
            self.run_fronts(borders.array_windows().map(|&[start, end]| start..end), outline, now);
            if bands > 1 {
                let wedge = |&border: &usize| border.saturating_sub(depth)..layer_count.min(border + depth);
                self.run_fronts(borders.iter().map(wedge), Outline::Wedge, now);
            }
        }
    }

    fn measure(&self) -> Vec<Measure> {
        self.measure_within(0..self.constants.geometry.layer_count)
    }

    fn focus(&mut self, wanted: &[bool]) -> f64 {
        self.constants.tiles.focus(wanted)
    }
}

impl Layers {
    /// Where the bands begin, at even layers, and where the last ends. They have equal work, as far as that leaves
    /// each the `least` number of layers.
    fn borders(&self, bands: usize, least: usize) -> Vec<usize> {
        let (tiles, layer_count) = (&self.constants.tiles, self.constants.geometry.layer_count);
        let total: usize = (0..layer_count).map(|layer| tiles.load(layer)).sum();
        let (mut borders, mut border, mut load) = (vec![0], 0, 0);
        for band in 1..bands {
            let (earliest, latest) = (border + least, layer_count - (bands - band) * least);
            while border + 2 <= latest && (border < earliest || load * bands < total * band) {
                (border, load) = (border + 2, load + 2 * tiles.load(border));
            }
            borders.push(border);
        }
        borders.push(layer_count);
        borders
    }

    fn run_fronts(&mut self, parts: impl Iterator<Item = Range<usize>>, outline: Outline, steps: &[Step]) {
        let (mut state, mut previous) = (self.state.records_mut(), self.previous.records_mut());
        let fronts = parts.map(|layers| {
            let (state, previous) = (state.split_off(layers.clone()), previous.split_off(layers.clone()));
            Front {
                constants: &self.constants,
                state,
                previous,
                layers,
                outline,
                depth: 2 * steps.len(),
                steps,
            }
        });
        map(fronts.collect(), |front| Arch::new().dispatch(front));
    }
}

/// How a front's layers change from one half sweep to the next.
#[derive(Clone, Copy)]
enum Outline {
    /// They stay the same.
    Whole,
    /// They lose one at each end.
    Trapezoid,
    /// They start as none, at a border between bands, and gain one on each side.
    Wedge,
}

struct Front<'a> {
    constants: &'a Constants,
    state: RecordsMut<'a>,
    previous: RecordsMut<'a>,
    layers: Range<usize>,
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
    /// The layers that this front owes half sweep `half`.
    #[inline(always)]
    fn span(&self, half: usize) -> Range<usize> {
        let Range { start, end } = self.layers;
        let last = self.constants.geometry.layer_count;
        // Pairs end on even layers in even half sweeps, so an odd number of layers counts as one more.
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
        for front in (self.layers.start | 1..=self.layers.end + self.depth).step_by(2) {
            for half in 0..self.depth.min(front + 1) {
                let (upper, span) = (front - half, self.span(half));
                let layers = upper.saturating_sub(1).max(span.start)..span.end.min(upper + 1);
                if layers.is_empty() {
                    continue;
                }
                let is_odd = half % 2 == 1;
                match self.steps[half / 2] {
                    Step::Relax { omega, is_backward } => self.step(
                        Kernel::<S, WEIGHTED, false>::new(simd, omega),
                        layers,
                        Turn { is_odd, is_backward },
                    ),
                    Step::Leap(beta) => self.step(
                        Kernel::<S, WEIGHTED, true>::new(simd, beta),
                        layers,
                        Turn { is_odd, is_backward: false },
                    ),
                }
            }
        }
    }

    /// Steps the edges within one layer or two, and between the two.
    #[inline(always)]
    fn step<S: Simd, const WEIGHTED: bool, const LEAP: bool>(
        &mut self,
        kernel: Kernel<S, WEIGHTED, LEAP>,
        layers: Range<usize>,
        turn: Turn,
    ) {
        let (constants, half) = (self.constants, &self.constants.geometry.halves[usize::from(turn.is_odd)]);
        let ([state, next_state], [previous, next_previous]) =
            (self.state.one_or_two(layers.clone()), self.previous.one_or_two(layers.clone()));
        let mut first = layer(constants, layers.start, state, previous);
        let swept = constants.tiles.swept(layers.start);
        if layers.len() == 1 {
            for run in half.unpaired.iter().chain(&half.runs).filter(|run| run.rise == 0) {
                for tile in swept {
                    step_within(kernel, run, tile, &mut first);
                }
            }
            return;
        }
        let mut second = layer(constants, layers.start + 1, next_state, next_previous);
        for tile in swept {
            for is_squares in [!turn.is_backward, turn.is_backward] {
                if is_squares {
                    for squares in &half.squares {
                        step_squares(kernel, squares, tile, [&mut first, &mut second], turn.is_backward);
                    }
                    continue;
                }
                for k in 0..half.runs.len() {
                    let run = &half.runs[if turn.is_backward { half.runs.len() - 1 - k } else { k }];
                    match run.rise {
                        1 => step_between(kernel, run, tile, &mut first, &mut second),
                        -1 => step_between(kernel, run, tile, &mut second, &mut first),
                        _ => {
                            step_within(kernel, run, tile, &mut first);
                            step_within(kernel, run, tile, &mut second);
                        }
                    }
                }
            }
        }
    }
}

/// Which half of the edges is stepped, and whether the runs are taken in reverse.
#[derive(Clone, Copy)]
struct Turn {
    is_odd: bool,
    is_backward: bool,
}

type Layer<'a> = (Ends<'a>, LayerEdges<'a>);

#[inline(always)]
fn layer<'a>(
    constants: &'a Constants,
    index: usize,
    state: &'a mut [f32],
    previous: &'a mut [f32],
) -> Layer<'a> {
    let (values, flows) = state.split_at_mut(constants.geometry.field_len);
    let inverse_masses = constants.inverse_masses.as_ref().map_or(&[][..], |masses| masses.get(index));
    (
        Ends { values, inverse_masses },
        LayerEdges { flows, previous, capacities: constants.capacities.get(index) },
    )
}

/// Where the part of a run within a tile starts, and its length.
#[inline(always)]
fn part(run: &Run, tile: &Range<usize>) -> (usize, usize) {
    let at = tile.start.max(run.places.start);
    (at, tile.end.min(run.places.end).saturating_sub(at))
}

#[inline(always)]
fn step_within<S: Simd, const WEIGHTED: bool, const LEAP: bool>(
    kernel: Kernel<S, WEIGHTED, LEAP>,
    run: &Run,
    tile: &Range<usize>,
    (ends, edges): &mut Layer<'_>,
) {
    let (at, len) = part(run, tile);
    kernel.line(len, ends.at_both(run.low + at, run.high + at), edges.at(run.field + run.low + at));
}

#[inline(always)]
fn step_between<S: Simd, const WEIGHTED: bool, const LEAP: bool>(
    kernel: Kernel<S, WEIGHTED, LEAP>,
    run: &Run,
    tile: &Range<usize>,
    (low, edges): &mut Layer<'_>,
    (high, _): &mut Layer<'_>,
) {
    let (at, len) = part(run, tile);
    kernel.line(len, (low.at(run.low + at), high.at(run.high + at)), edges.at(run.field + run.low + at));
}

#[inline(always)]
fn step_squares<S: Simd, const WEIGHTED: bool, const LEAP: bool>(
    kernel: Kernel<S, WEIGHTED, LEAP>,
    &Squares { low, high, along, across }: &Squares,
    tile: &Range<usize>,
    [(above, edges_above), (below, edges_below)]: [&mut Layer<'_>; 2],
    is_backward: bool,
) {
    let (low, high) = (low + tile.start, high + tile.start);
    let (mut top, mut between) = edges_above.at_both(along, across);
    let ((a, b), (c, d), (ac, bd)) =
        (above.at_both(low, high), below.at_both(low, high), between.at_both(low, high));
    let (ab, cd) = (top.at(low), edges_below.at(along + low));
    let (corners, sides) =
        if is_backward { ([a, c, b, d], [ac, bd, ab, cd]) } else { ([a, b, c, d], [ab, cd, ac, bd]) };
    kernel.squares(tile.len(), corners, sides);
}
