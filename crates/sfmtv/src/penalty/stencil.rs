//! Which elements of an array are neighbours, and what the edges between them weigh.
//!
//! An *offset* is the steps along each axis from an element to a neighbour. A *diagonal* is an offset that
//! steps along several axes. An edge weighs c / its length, where a step along an axis of weight a has the
//! length 1/a. The factor c makes a flat boundary across an axis cost 1 per element at unit weights.

use sfm_core::Error;
use sfm_maxflow::Grid;

#[derive(Debug, Clone)]
pub(super) struct Stencil {
    /// The array's shape, with 1 for a channel axis.
    shape: Vec<usize>,
    /// In lexicographic order.
    pub(super) diagonals: Vec<Vec<isize>>,
    /// c.
    pub(super) share: f64,
}

impl Stencil {
    pub(super) fn new(
        shape: &[usize],
        channel_axis: Option<usize>,
        neighbours: Option<usize>,
    ) -> Result<Self, Error> {
        let mut axes: Vec<usize> = (0..shape.len()).filter(|&axis| Some(axis) != channel_axis).collect();
        let mut stencil = Self { shape: shape.to_vec(), diagonals: Vec::new(), share: 1.0 };
        channel_axis.into_iter().for_each(|axis| stencil.shape[axis] = 1);
        let Some(count) = neighbours else { return Ok(stencil) };
        let (dimensions, most_steps) = match count {
            4 => (2, 1),
            8 => (2, 2),
            6 => (3, 1),
            18 => (3, 2),
            26 => (3, 3),
            _ => {
                let reason =
                    format!("must be 4 or 8 on a picture, and 6, 18 or 26 on a volume, but is {count}");
                return Err(Error::invalid("neighbours", reason));
            }
        };
        if axes.len() > dimensions {
            axes.retain(|&axis| shape[axis] != 1);
        }
        if axes.len() != dimensions {
            let reason = format!(
                "{count} needs {dimensions} axes besides the channels, but the shape {shape:?} has {}; \
                 a picture takes 4 or 8, and a volume 6, 18 or 26",
                axes.len()
            );
            return Err(Error::invalid("neighbours", reason));
        }

        let mut across_first_axis = 1.0;
        // Counting in base three gives the lexicographic order. Past the middle, the first step is positive.
        let all = 3_usize.pow(dimensions as u32);
        for mut digits in all / 2 + 1..all {
            let mut steps = vec![0; shape.len()];
            for &axis in axes.iter().rev() {
                (steps[axis], digits) = ((digits % 3) as isize - 1, digits / 3);
            }
            let count = steps.iter().filter(|&&step| step != 0).count();
            if (2..=most_steps).contains(&count) {
                across_first_axis += steps[axes[0]] as f64 / (count as f64).sqrt();
                stencil.diagonals.push(steps);
            }
        }
        Ok(Self { share: 1.0 / across_first_axis, ..stencil })
    }

    /// One channel's grid at unit weights, with an offset for every axis of the array and then the diagonals.
    pub(super) fn grid(&self) -> Result<Grid, Error> {
        self.diagonals.iter().try_fold(Grid::new(&self.shape)?, |grid, steps| grid.with_offset(steps, 1.0))
    }

    pub(super) fn offsets(&self) -> Vec<Vec<isize>> {
        let axes = 0..self.shape.len();
        let along = |axis| axes.clone().map(|other| isize::from(other == axis)).collect();
        axes.clone().map(along).chain(self.diagonals.iter().cloned()).collect()
    }
}

/// The weight of an edge that makes one step along each of some axes, from the weights of those steps.
fn diagonal_weight(weights: impl Iterator<Item = f64>) -> f64 {
    weights.fold(0.0, |length: f64, weight| length.hypot(1.0 / weight)).recip()
}

/// Adds a diagonal to a grid, and weighs it like the edges along the axes.
pub(super) fn with_diagonal(grid: Grid, steps: &[isize]) -> Result<Grid, Error> {
    let crossed = grid.offsets().zip(steps).filter(|(_, step)| **step != 0);
    let weight = diagonal_weight(crossed.map(|((_, weight), _)| weight));
    grid.with_offset(steps, weight)
}

/// Gives the diagonals the weights that follow from those of the single edges along the axes.
///
/// A diagonal spans a square or a cube. Its step along an axis has the least weight of that cell's edges along
/// the axis, so that no diagonal leaks through a wall of weak edges.
pub(super) fn with_diagonals_like_axes(mut grid: Grid) -> Result<Grid, Error> {
    let shape = grid.shape().to_vec();
    let strides: Vec<usize> = (0..shape.len()).map(|axis| shape[axis + 1..].iter().product()).collect();
    let at_lower_ends = |axis| {
        let mut weights = vec![0.0; shape.iter().product()];
        grid.pairs(axis).zip(grid.weights(axis)).for_each(|((low, _), weight)| weights[low] = weight);
        weights
    };
    let offsets: Vec<_> = grid.offsets().map(|(steps, weight)| (steps.to_vec(), weight)).collect();
    if offsets.len() == shape.len() {
        return Ok(grid);
    }
    let along: Vec<Vec<f64>> = (0..shape.len()).map(at_lower_ends).collect();
    for (index, (steps, common)) in
        offsets.iter().enumerate().skip(shape.len()).filter(|(_, (_, a))| *a > 0.0)
    {
        let crossed = || (0..shape.len()).filter(|&axis| steps[axis] != 0);
        let to_corner: usize = crossed().filter(|&axis| steps[axis] < 0).map(|axis| strides[axis]).sum();
        // For each axis, how far the lower ends of the cell's edges along it lie from the cell's first corner.
        let ends = |axis: usize| {
            let double = |ends: Vec<usize>, other: usize| {
                ends.iter().flat_map(|&end| [end, end + strides[other]]).collect()
            };
            (axis, crossed().filter(|&other| other != axis).fold(vec![0], double))
        };
        let cell: Vec<(usize, Vec<usize>)> = crossed().map(ends).collect();
        let factor = |(low, _): (usize, usize)| {
            let weakest = |(axis, ends): &(usize, Vec<usize>)| {
                ends.iter().map(|end| along[*axis][low - to_corner + end]).fold(f64::INFINITY, f64::min)
            };
            diagonal_weight(cell.iter().map(weakest)) / common
        };
        let factors: Vec<f64> = grid.pairs(index).map(factor).collect();
        grid = grid.with_edge_weights(index, &factors)?;
    }
    Ok(grid)
}
