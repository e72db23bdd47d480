//! Cuts of grids, whose edges are not stored.

use std::ops::Range;
use std::sync::OnceLock;

use sfm_core::{Error, MAX_ELEMENTS, validate};
use sfm_flow::{Adjacency, Direction, Lattice, Layout};

use crate::Graph;
use crate::cut::{Cut, cut_function, is_whole};

/// The cut function of a grid of any dimension. Elements are in C order: the last axis varies fastest.
///
/// Each element is joined to those that lie at the grid's *offsets* from it. The first offsets are one step
/// along each axis, and [`with_offset`](Self::with_offset) adds more. An edge's weight is its offset's weight
/// times its own, both 1 unless set.
///
/// ```
/// use sfm_core::SetFunction;
///
/// let grid = sfm_maxflow::Grid::new(&[2, 2])?.with_axis_weights(&[10.0, 1.0])?;
/// assert_eq!(grid.value(&[true, true, false, false]), 20.0);
/// assert_eq!(grid.with_offset(&[1, -1], 0.5)?.value(&[true, true, false, false]), 20.5);
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Grid {
    shape: Vec<usize>,
    size: usize,
    offsets: Vec<Offset>,
    /// Nothing, or a flag per element.
    missing: Vec<bool>,
    neighbours: OnceLock<Neighbours>,
}

#[derive(Debug, Clone)]
struct Offset {
    steps: Vec<isize>,
    weight: f64,
    /// Nothing, or a weight at the lower element of each edge.
    factors: Vec<f64>,
}

#[derive(Debug, Clone)]
enum Neighbours {
    /// For each element, a bit per direction in which it has an edge.
    Links([Vec<u16>; 2]),
    /// The offsets are too many for that, or too long.
    Listed(Graph),
}

impl Grid {
    /// A grid with unit weights.
    pub fn new(shape: &[usize]) -> Result<Self, Error> {
        let bulk = shape.iter().fold(1_usize, |size, &len| size.saturating_mul(len.max(1)));
        validate::size("number of grid elements", bulk)?;
        let along = |axis: usize| Offset {
            steps: (0..shape.len()).map(|other| isize::from(other == axis)).collect(),
            weight: 1.0,
            factors: Vec::new(),
        };
        Self {
            shape: shape.to_vec(),
            size: shape.iter().product(),
            offsets: (0..shape.len()).map(along).collect(),
            missing: Vec::new(),
            neighbours: OnceLock::new(),
        }
        .changed()
    }

    /// Sets a weight per axis. Zero removes the axis's edges.
    pub fn with_axis_weights(mut self, weights: &[f64]) -> Result<Self, Error> {
        validate::length("axis weights", self.shape.len(), weights.len())?;
        validate::capacities("axis weights", weights)?;
        self.offsets.iter_mut().zip(weights).for_each(|(offset, &weight)| offset.weight = weight);
        self.changed()
    }

    /// Also joins each element to the one that lies `steps` from it, a step for each axis. The first step that
    /// is not zero must be positive. A grid is fastest with at most 16 offsets, whose steps are −1, 0 or 1.
    pub fn with_offset(mut self, steps: &[isize], weight: f64) -> Result<Self, Error> {
        validate::length("offset", self.shape.len(), steps.len())?;
        validate::capacities("offset weight", &[weight])?;
        if steps.iter().find(|&&step| step != 0).is_none_or(|&step| step < 0) {
            return Err(Error::invalid("offset", format!("{steps:?} does not begin with a positive step")));
        }
        if self.offsets.iter().any(|offset| offset.steps == steps) {
            return Err(Error::invalid("offset", format!("the grid has {steps:?} already")));
        }
        self.offsets.push(Offset { steps: steps.to_vec(), weight, factors: Vec::new() });
        self.changed()
    }

    /// Sets the weights of the edges along `axis`, from an array that is one shorter along that axis. Numbers
    /// past the axes name the further offsets, whose arrays are shorter along each axis by the step.
    pub fn with_edge_weights(mut self, axis: usize, weights: &[f64]) -> Result<Self, Error> {
        let Some(offset) = self.offsets.get(axis) else {
            return Err(Error::invalid(
                "edge weights",
                format!("no axis {axis} in a grid of {} axes", self.shape.len()),
            ));
        };
        validate::length("edge weights", self.extents(&offset.steps).product(), weights.len())?;
        validate::capacities("edge weights", weights)?;
        if !weights.is_empty() {
            let (mut padded, mut rest) = (vec![0.0; self.size], weights);
            for run in self.runs(&offset.steps) {
                let len = run.len();
                padded[run].copy_from_slice(&rest[..len]);
                rest = &rest[len..];
            }
            self.offsets[axis].factors = padded;
        }
        self.changed()
    }

    /// Removes the edges that touch the flagged elements.
    pub fn without(mut self, missing: &[bool]) -> Result<Self, Error> {
        validate::length("missing elements", self.size, missing.len())?;
        self.missing.resize(self.size, false);
        self.missing.iter_mut().zip(missing).for_each(|(flag, &more)| *flag |= more);
        self.changed()
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The steps and the weight of each offset, those along the axes first.
    pub fn offsets(&self) -> impl ExactSizeIterator<Item = (&[isize], f64)> {
        self.offsets.iter().map(|offset| (&offset.steps[..], offset.weight))
    }

    /// Each edge of positive weight once, as (lower element, higher element, weight), offset by offset.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.directions().flat_map(move |along| {
            let lower = self.runs(along.offset).flatten().filter(move |&low| self.keeps(&along, low));
            lower.map(move |low| {
                (low, low + along.stride, along.weight * along.factors.get(low).unwrap_or(&1.0))
            })
        })
    }

    /// Every pair of elements (lower, higher) that lie the offset with this index apart, in the order that
    /// [`with_edge_weights`](Self::with_edge_weights) takes their weights. An index past the last has none.
    pub fn pairs(&self, index: usize) -> impl Iterator<Item = (usize, usize)> {
        self.offsets.get(index).into_iter().flat_map(|offset| {
            let stride = self.stride(&offset.steps);
            self.runs(&offset.steps).flatten().map(move |low| (low, low + stride))
        })
    }

    /// The whole weight of the edge between each of those [`pairs`](Self::pairs), or 0 where there is none.
    pub fn weights(&self, index: usize) -> impl Iterator<Item = f64> {
        let along = self.directions().find(|along| along.index == index);
        self.pairs(index).map(move |(low, _)| match &along {
            Some(along) if self.keeps(along, low) => along.weight * along.factors.get(low).unwrap_or(&1.0),
            _ => 0.0,
        })
    }

    /// Forgets the neighbours, and refuses a grid that would have too many edges to list.
    fn changed(self) -> Result<Self, Error> {
        let listed = Adjacency::MAX_EDGES / self.directions().count().max(1);
        let limit = if self.is_lattice() { MAX_ELEMENTS } else { listed };
        if self.size > limit {
            return Err(Error::TooLarge { what: "number of grid elements", size: self.size, limit });
        }
        Ok(Self { neighbours: OnceLock::new(), ..self })
    }

    fn is_lattice(&self) -> bool {
        self.directions().count() <= Lattice::MAX_DIRECTIONS
            && self.directions().flat_map(|along| along.offset).all(|step| step.abs() <= 1)
    }

    /// For each axis, how many of its positions have another `steps` further on.
    fn extents(&self, steps: &[isize]) -> impl Iterator<Item = usize> {
        self.shape.iter().zip(steps).map(|(len, step)| len.saturating_sub(step.unsigned_abs()))
    }

    /// The elements that have another `steps` further on, as ranges in increasing order.
    fn runs<'a>(&'a self, steps: &'a [isize]) -> impl Iterator<Item = Range<usize>> + 'a {
        let last = steps.iter().rposition(|&step| step != 0).expect("an offset has a step");
        let extents: Vec<usize> = self.extents(steps).collect();
        let (len, count) = (extents[last..].iter().product::<usize>(), extents[..last].iter().product());
        (0..if len == 0 { 0 } else { count }).map(move |mut run| {
            let mut stride: usize = self.shape[last + 1..].iter().product();
            let mut start = 0;
            for axis in (0..=last).rev() {
                let extent = if axis == last { 1 } else { extents[axis] };
                start += (run % extent + steps[axis].min(0).unsigned_abs()) * stride;
                (run, stride) = (run / extent, stride * self.shape[axis]);
            }
            start..start + len
        })
    }

    /// The offsets that have edges.
    fn directions(&self) -> impl Iterator<Item = Direction<'_>> {
        let has_edges =
            |offset: &Offset| offset.weight > 0.0 && self.extents(&offset.steps).all(|len| len > 0);
        let offsets = self.offsets.iter().enumerate().filter(move |(_, offset)| has_edges(offset));
        offsets.map(|(index, Offset { steps, weight, factors })| Direction {
            index,
            offset: steps,
            stride: self.stride(steps),
            weight: *weight,
            factors,
        })
    }

    /// How far apart in C order two elements are that lie `steps` apart.
    fn stride(&self, steps: &[isize]) -> usize {
        let further = |stride: usize, (&len, &step)| stride.wrapping_mul(len).wrapping_add_signed(step);
        self.shape.iter().zip(steps).fold(0, further)
    }

    fn keeps(&self, along: &Direction<'_>, low: usize) -> bool {
        along.factors.get(low) != Some(&0.0)
            && (self.missing.is_empty() || !(self.missing[low] || self.missing[low + along.stride]))
    }

    fn find_neighbours(&self) -> Neighbours {
        if !self.is_lattice() {
            return Neighbours::Listed(
                Graph::undirected(self.size, self.edges()).expect("`changed` checked the size"),
            );
        }
        let mut links = [0, 8].map(|first| {
            vec![0_u16; if first == 0 || self.directions().count() > first { self.size } else { 0 }]
        });
        for (k, along) in self.directions().enumerate() {
            let (links, forward, backward) = (&mut links[k / 8], 1 << (k % 8 * 2), 2 << (k % 8 * 2));
            let is_complete = along.factors.is_empty() && self.missing.is_empty();
            for run in self.runs(along.offset) {
                if is_complete {
                    links[along.stride..][run.clone()].iter_mut().for_each(|link| *link |= backward);
                    links[run].iter_mut().for_each(|link| *link |= forward);
                    continue;
                }
                for low in run.filter(|&low| self.keeps(&along, low)) {
                    links[low] |= forward;
                    links[low + along.stride] |= backward;
                }
            }
        }
        Neighbours::Links(links)
    }

    fn node_count(&self) -> usize {
        self.size
    }

    fn has_integer_weights(&self, scale: f64) -> bool {
        self.directions().all(|along| {
            let factors = if along.factors.is_empty() { &[1.0] } else { along.factors };
            factors.iter().all(|&factor| factor == 0.0 || is_whole(along.weight * factor, scale))
        })
    }
}

impl Cut for Grid {
    fn layout(&self) -> Layout<'_> {
        match self.neighbours.get_or_init(|| self.find_neighbours()) {
            Neighbours::Links(links) => Layout::Lattice(Lattice::new(
                &self.shape,
                self.directions(),
                [&links[0], &links[1]],
                !self.missing.is_empty(),
            )),
            Neighbours::Listed(graph) => graph.layout(),
        }
    }
}

cut_function!(Grid);
