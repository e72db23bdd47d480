//! Cuts of grids, whose edges are not stored.

use std::sync::OnceLock;

use sfm_core::{Error, MAX_ELEMENTS, validate};

use crate::Graph;
use crate::cut::{Cut, cut_function, is_whole};
use crate::engine::{Adjacency, Lattice, LatticeAxis, Layout};

/// The cut function of a grid of any dimension, in which each element is joined to the next along each
/// axis. Elements are in C order: the last axis varies fastest.
///
/// An edge's weight is its axis's weight times its own, both 1 unless set.
///
/// ```
/// use sfm_core::SetFunction;
///
/// let grid = sfm_maxflow::Grid::new(&[2, 2])?.with_axis_weights(&[10.0, 1.0])?;
/// assert_eq!(grid.value(&[true, true, false, false]), 20.0);
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Grid {
    shape: Vec<usize>,
    size: usize,
    axis_weights: Vec<f64>,
    /// Per axis, nothing or a weight at the lower element of each edge.
    edge_weights: Vec<Vec<f64>>,
    /// Nothing, or a flag per element.
    missing: Vec<bool>,
    neighbours: OnceLock<Neighbours>,
}

#[derive(Debug, Clone)]
enum Neighbours {
    /// For each element, a bit per direction in which it has an edge.
    Links(Vec<u16>),
    /// Too many axes for that.
    Listed(Graph),
}

impl Grid {
    /// A grid with unit weights.
    pub fn new(shape: &[usize]) -> Result<Self, Error> {
        let bulk = shape.iter().fold(1_usize, |size, &len| size.saturating_mul(len.max(1)));
        validate::size("number of grid elements", bulk)?;
        let size: usize = shape.iter().product();
        let axes = shape.iter().filter(|&&len| len > 1).count();
        let limit = if axes > Lattice::MAX_AXES { Adjacency::<f64>::MAX_EDGES / axes } else { MAX_ELEMENTS };
        if size > limit {
            return Err(Error::TooLarge { what: "number of grid elements", size, limit });
        }
        Ok(Self {
            shape: shape.to_vec(),
            size,
            axis_weights: vec![1.0; shape.len()],
            edge_weights: vec![Vec::new(); shape.len()],
            missing: Vec::new(),
            neighbours: OnceLock::new(),
        })
    }

    /// Sets a weight per axis. Zero removes the axis's edges.
    pub fn with_axis_weights(self, weights: &[f64]) -> Result<Self, Error> {
        validate::length("axis weights", self.shape.len(), weights.len())?;
        validate::capacities("axis weights", weights)?;
        Ok(Self { axis_weights: weights.to_vec(), neighbours: OnceLock::new(), ..self })
    }

    /// Sets the weights of the edges along `axis`, from an array that is one shorter along that axis.
    pub fn with_edge_weights(mut self, axis: usize, weights: &[f64]) -> Result<Self, Error> {
        let Some(&len) = self.shape.get(axis) else {
            return Err(Error::invalid(
                "edge weights",
                format!("no axis {axis} in a grid of {} axes", self.shape.len()),
            ));
        };
        validate::length("edge weights", self.size - self.size / len.max(1), weights.len())?;
        validate::capacities("edge weights", weights)?;
        if !weights.is_empty() {
            let stride = self.stride(axis);
            let mut padded = vec![0.0; self.size];
            for (to, from) in padded.chunks_mut(len * stride).zip(weights.chunks((len - 1) * stride)) {
                to[..from.len()].copy_from_slice(from);
            }
            self.edge_weights[axis] = padded;
        }
        Ok(Self { neighbours: OnceLock::new(), ..self })
    }

    /// Removes the edges that touch the flagged elements.
    pub fn without(mut self, missing: &[bool]) -> Result<Self, Error> {
        validate::length("missing elements", self.size, missing.len())?;
        self.missing.resize(self.size, false);
        self.missing.iter_mut().zip(missing).for_each(|(flag, &more)| *flag |= more);
        Ok(Self { neighbours: OnceLock::new(), ..self })
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// Each edge of positive weight once, as (lower element, higher element, weight), axis by axis.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.axes().flat_map(move |axis| {
            let line = self.shape[axis.index] * axis.stride;
            let lower = (0..self.size).step_by(line).flat_map(move |start| start..start + line - axis.stride);
            lower
                .filter(move |&low| self.keeps(&axis, low))
                .map(move |low| (low, low + axis.stride, axis.weight * axis.factors.get(low).unwrap_or(&1.0)))
        })
    }

    fn stride(&self, axis: usize) -> usize {
        self.shape[axis + 1..].iter().product()
    }

    /// The axes that have edges.
    fn axes(&self) -> impl Iterator<Item = LatticeAxis<'_>> {
        let has_edges =
            |&index: &usize| self.size > 0 && self.shape[index] > 1 && self.axis_weights[index] > 0.0;
        (0..self.shape.len()).filter(has_edges).map(|index| LatticeAxis {
            index,
            stride: self.stride(index),
            weight: self.axis_weights[index],
            factors: &self.edge_weights[index],
        })
    }

    fn keeps(&self, axis: &LatticeAxis<'_>, low: usize) -> bool {
        axis.factors.get(low) != Some(&0.0)
            && (self.missing.is_empty() || !(self.missing[low] || self.missing[low + axis.stride]))
    }

    fn find_neighbours(&self) -> Neighbours {
        if self.axes().count() > Lattice::MAX_AXES {
            return Neighbours::Listed(
                Graph::undirected(self.size, self.edges()).expect("`new` checked the size"),
            );
        }
        let mut links = vec![0_u16; self.size];
        for (k, axis) in self.axes().enumerate() {
            let (forward, backward) = (1 << (2 * k), 2 << (2 * k));
            let line = self.shape[axis.index] * axis.stride;
            let is_complete = axis.factors.is_empty() && self.missing.is_empty();
            for (start, links) in (0..).step_by(line).zip(links.chunks_mut(line)) {
                if is_complete {
                    links[..line - axis.stride].iter_mut().for_each(|link| *link |= forward);
                    links[axis.stride..].iter_mut().for_each(|link| *link |= backward);
                    continue;
                }
                for low in (0..line - axis.stride).filter(|low| self.keeps(&axis, start + low)) {
                    links[low] |= forward;
                    links[low + axis.stride] |= backward;
                }
            }
        }
        Neighbours::Links(links)
    }

    fn node_count(&self) -> usize {
        self.size
    }

    fn has_integer_weights(&self, scale: f64) -> bool {
        self.axes().all(|axis| {
            let factors = if axis.factors.is_empty() { &[1.0] } else { axis.factors };
            factors.iter().all(|&factor| factor == 0.0 || is_whole(axis.weight * factor, scale))
        })
    }
}

impl Cut for Grid {
    fn layout(&self) -> Layout<'_> {
        match self.neighbours.get_or_init(|| self.find_neighbours()) {
            Neighbours::Links(links) => {
                Layout::Lattice(Lattice::new(&self.shape, self.axes(), links, !self.missing.is_empty()))
            }
            Neighbours::Listed(graph) => graph.layout(),
        }
    }
}

cut_function!(Grid);
