//! A first guess at a grid's flows from the same problem at half the resolution.
//!
//! A sweep carries flow two elements on, so wide blocks take many. A grid of cells that are two elements a
//! side has blocks half as wide, and a fraction of the elements.

use std::sync::atomic::AtomicU64;

use sfm_core::{Control, Error, Signal};
use sfm_flow::{Amount, Direction, Lattice, Shared, Topology, defaults};
use sfm_maxflow::Grid;

use super::Goal;
use crate::denoise::Problem;
use crate::parallel::{into_values, map_ranges};
use crate::steps::lattice;

/// A smaller grid takes few sweeps anyway.
const SMALLEST: usize = 1 << 10;
/// With a smaller [`smooth_share`], noise shapes the blocks, and the cells have averaged it away.
const SMOOTH: f64 = 0.45;
/// A sweep of the coarse grid costs less than one of the fine, and saves several.
const PRICE: f64 = 0.4;
const SAMPLES: usize = 256;

/// Sets the flows from the coarse problem's, if that promises to pay. Returns whether it did.
pub(super) fn guess(problem: &Problem<'_, Lattice<'_>>, control: &Control<'_>) -> bool {
    try_guess(problem, control).is_some()
}

fn try_guess(problem: &Problem<'_, Lattice<'_>>, control: &Control<'_>) -> Option<()> {
    let fine = problem.topology;
    if fine.size() < SMALLEST || !fine.is_uniform() || smooth_share(problem) < SMOOTH {
        return None;
    }
    let cells = Cells::of(fine);
    let grid = cells.grid().ok()?;
    let (values, masses) = cells.averages(problem.signal);
    let signal =
        masses.as_ref().map_or_else(|| Signal::new(&values), |m| Signal::weighted(&values, m)).ok()?;
    let topology = &lattice(&grid);
    let flows: Vec<AtomicU64> = defaults(topology.flow_count());
    // A cell has twice as many elements as edges on a side.
    let coarse = Problem { topology, signal, lambda: problem.lambda / 2.0, flows: &flows };
    super::on_lattice(&coarse, false, Goal::Values { tolerance: None }, PRICE, &control.silent());
    cells.spread(&coarse, problem);
    Some(())
}

/// The share of edges whose capacity is far more than it takes to level their ends.
fn smooth_share(problem: &Problem<'_, Lattice<'_>>) -> f64 {
    let (lattice, signal) = (problem.topology, problem.signal);
    let (mut smooth, mut all) = (0, 0);
    for node in super::units::scattered(SAMPLES, lattice.size()) {
        for arc in lattice.forward_arcs(node as u32) {
            let head = arc.head as usize;
            let mass = signal.weight(node).min(signal.weight(head));
            if mass == 0.0 {
                continue;
            }
            let step = mass * (signal.values()[node] - signal.values()[head]).abs();
            smooth += usize::from(2.0 * step < lattice.weight(arc).scaled(problem.lambda));
            all += 1;
        }
    }
    smooth as f64 / f64::from(all.max(1))
}

/// How a lattice's elements fall into cells. Both are taken in *rows* along the last axis.
struct Cells<'a> {
    fine: &'a Lattice<'a>,
    shape: Vec<usize>,
    /// For each axis, 1 if it is halved and 0 if not.
    shifts: Vec<usize>,
}

impl<'a> Cells<'a> {
    fn of(fine: &'a Lattice<'a>) -> Self {
        let has_edges = |axis: usize| fine.directions().iter().any(|along| along.offset[axis] != 0);
        let shifts: Vec<usize> = (0..fine.shape().len()).map(|axis| has_edges(axis).into()).collect();
        let shape = fine.shape().iter().zip(&shifts).map(|(len, shift)| len.div_ceil(1 << shift)).collect();
        Self { fine, shape, shifts }
    }

    /// The cells, with the fine grid's stencil.
    fn grid(&self) -> Result<Grid, Error> {
        let (axes, further) = self
            .fine
            .directions()
            .iter()
            .partition::<Vec<&Direction<'_>>, _>(|along| along.index < self.shape.len());
        let mut weights = vec![0.0; self.shape.len()];
        axes.iter().for_each(|along| weights[along.index] = along.weight);
        let grid = Grid::new(&self.shape)?.with_axis_weights(&weights)?;
        further.iter().try_fold(grid, |grid, along| grid.with_offset(along.offset, along.weight))
    }

    /// Each cell's weighted mean, and its mean mass. A cell that a border cuts short counts as a whole one.
    fn averages(&self, signal: Signal<'_>) -> (Vec<f64>, Option<Vec<f64>>) {
        let (size, last) = (self.shape.iter().product::<usize>(), self.shape.len() - 1);
        let (width, fine_width, shift) = (self.shape[last], self.fine.shape()[last], self.shifts[last]);
        let values: Vec<AtomicU64> = defaults(size);
        let masses: Vec<AtomicU64> = defaults(if signal.weights().is_some() { size } else { 0 });
        map_ranges(size, |cells| {
            let mut starts = Vec::new();
            for row in (cells.start as usize).div_ceil(width)..(cells.end as usize).div_ceil(width) {
                self.fine_rows(row, &mut starts);
                for x in 0..width {
                    let (mut moment, mut mass) = (0.0, 0.0);
                    for &start in &starts {
                        for i in [start + (x << shift), start + ((x << shift) + shift).min(fine_width - 1)] {
                            moment += signal.weight(i) * signal.values()[i];
                            mass += signal.weight(i);
                        }
                    }
                    values[row * width + x].set(if mass > 0.0 {
                        moment / mass
                    } else {
                        signal.values()[starts[0] + (x << shift)]
                    });
                    if let Some(cell) = masses.get(row * width + x) {
                        cell.set(mass / (2 * starts.len()) as f64);
                    }
                }
            }
        });
        (into_values(values), signal.weights().map(|_| into_values(masses)))
    }

    /// Where the rows of elements start that make up a row of cells.
    fn fine_rows(&self, mut row: usize, starts: &mut Vec<usize>) {
        let (shape, last) = (self.fine.shape(), self.shape.len() - 1);
        let mut stride = shape[last];
        starts.clear();
        starts.push(0);
        for axis in (0..last).rev() {
            let x = (row % self.shape[axis]) << self.shifts[axis];
            starts.iter_mut().for_each(|start| *start += x * stride);
            if self.shifts[axis] == 1 && x + 1 < shape[axis] {
                let count = starts.len();
                starts.extend_from_within(..);
                starts[count..].iter_mut().for_each(|start| *start += stride);
            }
            (row, stride) = (row / self.shape[axis], stride * shape[axis]);
        }
    }

    /// Gives each edge the sum of the two coarse flows nearest to it: the one out of its cell, and the one that
    /// lies a cell further back along each axis on which the edge stays within its cell.
    fn spread(&self, coarse: &Problem<'_, Lattice<'_>>, fine: &Problem<'_, Lattice<'_>>) {
        let (shape, last) = (self.fine.shape(), self.shape.len() - 1);
        let (width, shift) = (self.shape[last], self.shifts[last]);
        let (directions, coarse_directions) = (self.fine.directions(), coarse.topology.directions());
        // For a step from a coordinate: how far back the second flow lies, or nothing if it leaves the grid.
        let back = |at: usize, step: isize, len: usize| {
            let to = at.wrapping_add_signed(step);
            (to < len).then_some(if to / 2 == at / 2 { step } else { 0 })
        };
        let row_back = |start: usize, offset: &[isize]| {
            let (mut rest, mut stride, mut sum) = (start / shape[last], width as isize, 0);
            for axis in (0..last).rev() {
                sum += stride * back(rest % shape[axis], offset[axis], shape[axis])?;
                (rest, stride) = (rest / shape[axis], stride * self.shape[axis] as isize);
            }
            Some(sum)
        };
        map_ranges(coarse.topology.size(), |cells| {
            let mut starts = Vec::new();
            for row in (cells.start as usize).div_ceil(width)..(cells.end as usize).div_ceil(width) {
                self.fine_rows(row, &mut starts);
                for (j, along) in coarse_directions.iter().enumerate() {
                    let Some(k) = directions.iter().position(|fine| fine.offset == along.offset) else {
                        continue;
                    };
                    // A step back over a border lands on a cell that has no flow in this direction.
                    let flow = |cell: usize| {
                        let edge = cell.wrapping_mul(coarse_directions.len()).wrapping_add(j);
                        coarse.flows.get(edge).map_or(0.0, Shared::get)
                    };
                    for &start in &starts {
                        let Some(rows_back) = row_back(start, along.offset) else { continue };
                        for x in 0..shape[last] {
                            let Some(back) = back(x, along.offset[last], shape[last]) else { continue };
                            let cell = row * width + (x >> shift);
                            let sum = flow(cell) + flow(cell.wrapping_add_signed(-rows_back - back));
                            fine.flows[(start + x) * directions.len() + k].set(sum);
                        }
                    }
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_guess_is_a_flow_that_levels_a_smooth_grid() {
        let cases: [(&[usize], &[f64]); 5] = [
            (&[41, 37], &[1.0, 2.0]),
            (&[13, 12, 11], &[1.0, 1.0, 1.0]),
            (&[40, 2, 30, 1], &[1.0, 1.0, 1.0, 1.0]),
            (&[34, 35, 3], &[1.0, 1.0, 0.0]),
            (&[3, 1, 700], &[0.0, 1.0, 40.0]),
        ];
        for (shape, weights) in cases {
            let mut grid = Grid::new(shape).unwrap().with_axis_weights(weights).unwrap();
            if shape.len() == 2 {
                grid = grid.with_offset(&[1, -1], 0.5).unwrap().with_offset(&[1, 1], 0.5).unwrap();
            }
            let topology = &lattice(&grid);
            let height = |i: usize, axis: &sfm_flow::Direction<'_>| {
                (i / axis.stride % shape[axis.index]) as f64 / (shape[axis.index] - 1) as f64 - 0.5
            };
            let wide = || topology.directions().iter().filter(|axis| shape.get(axis.index) > Some(&2));
            let u: Vec<f64> =
                (0..topology.size()).map(|i| wide().map(|axis| height(i, axis)).sum()).collect();
            let flows: Vec<AtomicU64> = defaults(topology.flow_count());
            let problem = Problem { topology, signal: Signal::new(&u).unwrap(), lambda: 9.0, flows: &flows };
            assert!(guess(&problem, &Control::default()), "{shape:?}");

            let is_within = |arc: sfm_flow::Arc| flows[arc.edge].get().abs() <= 9.0 * topology.weight(arc);
            let on_edges = topology.edges().filter(|arc| flows[arc.edge].get() != 0.0).count();
            assert!(topology.edges().all(is_within), "{shape:?}");
            assert_eq!(flows.iter().filter(|flow| flow.get() != 0.0).count(), on_edges, "{shape:?}");
            // The solution is zero.
            let left: f64 = (0..u.len()).map(|i| (u[i] - topology.outflow(i as u32, &flows)).powi(2)).sum();
            assert!(left < 0.25 * u.iter().map(|u| u * u).sum::<f64>(), "{shape:?}: {left}");
        }
    }
}
