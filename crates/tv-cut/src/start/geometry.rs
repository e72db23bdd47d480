//! A grid laid out so that every run of edges is contiguous.
//!
//! The grid is cut into *layers* across one axis: a picture into rows, a volume into slices, say. Within a layer,
//! elements are sorted into *planes* by the parity of their coordinates, so a row has a plane of even columns and
//! one of odd. The edges in one direction that start in one plane all end in one other plane, at a fixed shift.
//! They form a *run*, and no two of them share an element, so vectors can step them side by side. Edges that
//! would wrap round a border have no capacity.
//!
//! A layer holds one *field* of planes for the values, then one for the flows in each direction.

use std::ops::Range;

use sfm_flow::{Direction, Lattice, Topology};

use super::records::LANES;

/// The edges in one direction that start in one plane.
#[derive(Debug, Clone)]
pub(super) struct Run {
    /// The edge at place p of the plane goes from place `low + p` of a field to place `high + p`.
    pub low: usize,
    pub high: usize,
    /// Where the direction's field starts among a layer's flows.
    pub field: usize,
    /// The places whose edge stays within the other plane.
    pub places: Range<usize>,
    /// Whether it ends in the next layer (1), the same (0) or the one before (−1).
    pub rise: isize,
}

/// Four runs that close squares between two layers, and are stepped together to save stores.
#[derive(Debug, Clone, Copy)]
pub(super) struct Squares {
    /// The two planes that the sides within a layer join.
    pub low: usize,
    pub high: usize,
    /// The fields of those sides, and of the sides between the layers.
    pub along: usize,
    pub across: usize,
}

/// The edges that one half sweep steps in a pair of layers. Two half sweeps, on pairs that are one layer apart,
/// step every edge.
#[derive(Debug, Clone, Default)]
pub(super) struct Half {
    pub squares: Vec<Squares>,
    /// The other runs.
    pub runs: Vec<Run>,
    /// The runs within a layer that `squares` cover, for a layer that has no partner.
    pub unpaired: Vec<Run>,
}

/// An axis within a layer.
struct InnerAxis {
    index: usize,
    /// The bit of a plane's number that says that this coordinate is odd. Zero if no edge moves along the axis.
    parity: usize,
    /// From an element of a plane to the next along this axis.
    shift: usize,
}

pub(super) struct Geometry {
    pub layer_count: usize,
    /// The distance between layers in the grid's own order.
    node_stride: usize,
    /// For each element of a layer, its distance from the layer's first node and its place in a field.
    places: Vec<(u32, u32)>,
    pub plane_len: usize,
    pub field_len: usize,
    /// The furthest that an edge reaches within a plane.
    pub reach: usize,
    pub runs: Vec<Run>,
    pub halves: [Half; 2],
}

impl Geometry {
    /// Cuts the layers across `layer_axis`, or else across the axis that suits best.
    pub fn new(lattice: &Lattice<'_>, layer_axis: Option<usize>) -> Self {
        let shape = lattice.shape();
        // Many layers make for a narrow wavefront, but each has to fill a vector or two. Of the axes
        // that are at least 64 long the first is taken, whose layers lie together in memory.
        let longest = (0..shape.len()).max_by_key(|&axis| shape[axis].min(64) * shape.len() - axis);
        let layer_axis = layer_axis.or(longest.filter(|&axis| lattice.size() / shape[axis] >= 2 * LANES));
        let stride = |axis: usize| shape[axis + 1..].iter().product::<usize>();
        let has_edges = |axis: usize| lattice.directions().iter().any(|along| along.offset[axis] != 0);

        let mut others: Vec<usize> =
            (0..shape.len()).rev().filter(|&axis| Some(axis) != layer_axis).collect();
        others.sort_by_key(|&axis| !has_edges(axis));
        let (mut inner, mut plane_count, mut plane_len) = (Vec::new(), 1, 1);
        for index in others {
            let halving = 1 + usize::from(has_edges(index));
            inner.push(InnerAxis { index, parity: (halving - 1) * plane_count, shift: plane_len });
            (plane_count, plane_len) = (plane_count * halving, plane_len * shape[index].div_ceil(halving));
        }
        let reach = inner.iter().filter(|axis| axis.parity != 0).map(|axis| axis.shift).sum::<usize>();
        // Runs are rounded up to whole vectors, so each plane has padding on both sides.
        let (margin, plane_stride) =
            (LANES + reach.next_multiple_of(LANES), (plane_len + 1).next_multiple_of(LANES) + LANES);
        let field_len = margin + plane_count * plane_stride + LANES;

        let mut places = vec![(0, margin as u32)];
        for axis in &inner {
            let count = places.len();
            for x in 1..shape[axis.index] {
                let (pair, odd) = if axis.parity == 0 { (x, 0) } else { (x / 2, x % 2) };
                let offset = pair * axis.shift + odd * axis.parity * plane_stride;
                places.extend_from_within(..count);
                for (node, place) in &mut places[x * count..] {
                    (*node, *place) = (*node + (x * stride(axis.index)) as u32, *place + offset as u32);
                }
            }
        }

        let mut geometry = Self {
            layer_count: layer_axis.map_or(1, |axis| shape[axis]),
            node_stride: layer_axis.map_or(0, stride),
            places,
            plane_len,
            field_len,
            reach,
            runs: Vec::new(),
            halves: Default::default(),
        };
        geometry.plan(lattice.directions(), layer_axis, &inner, plane_count, |plane| {
            margin + plane * plane_stride
        });
        geometry
    }

    /// Lists the runs, and deals them to the two half sweeps.
    fn plan(
        &mut self,
        directions: &[Direction<'_>],
        layer_axis: Option<usize>,
        inner: &[InnerAxis],
        plane_count: usize,
        start: impl Fn(usize) -> usize,
    ) {
        let along = |axis: usize| directions.iter().position(|direction| direction.index == axis);
        let first_inner = inner.first().and_then(|axis| along(axis.index));
        let sides = first_inner.zip(layer_axis.and_then(along));
        for (k, direction) in directions.iter().enumerate() {
            let rise = layer_axis.map_or(0, |axis| direction.offset[axis]);
            let is_side = sides.is_some_and(|(along, across)| k == along || k == across);
            let moved = || inner.iter().filter(|axis| direction.offset[axis.index] != 0);
            for plane in 0..plane_count {
                // A step forward from an odd coordinate, or back from an even one, leaves its pair.
                let leaves =
                    |axis: &InnerAxis| (plane & axis.parity != 0) == (direction.offset[axis.index] > 0);
                let steps = moved().filter(|axis| leaves(axis));
                let shift: isize = steps.map(|axis| direction.offset[axis.index] * axis.shift as isize).sum();
                let target = moved().fold(plane, |target, axis| target ^ axis.parity);
                let run = Run {
                    low: start(plane),
                    high: start(target).strict_add_signed(shift),
                    field: k * self.field_len,
                    places: (-shift).max(0) as usize..self.plane_len.saturating_sub(shift.max(0) as usize),
                    rise,
                };
                // Each half sweep has other pairs of layers, so both step the runs between layers.
                let own_half = moved().next().filter(|_| rise == 0).map(|axis| usize::from(leaves(axis)));
                for (_, half) in
                    (0..).zip(&mut self.halves).filter(|(h, _)| own_half.is_none_or(|own| own == *h))
                {
                    match is_side {
                        false => half.runs.push(run.clone()),
                        true if rise == 0 => half.unpaired.push(run.clone()),
                        true => {}
                    }
                }
                self.runs.push(run);
            }
        }
        let Some((along, across)) = sides else { return };
        let (along, across) = (along * self.field_len, across * self.field_len);
        for (even, odd) in (0..plane_count).step_by(2).map(|plane| (start(plane), start(plane + 1))) {
            self.halves[0].squares.push(Squares { low: even, high: odd, along, across });
            // Odd squares start in the padding, so that the first column has one too.
            self.halves[1].squares.push(Squares { low: odd - 1, high: even, along, across });
        }
    }

    /// The nodes of a layer, with their places in a field.
    pub fn members(&self, layer: usize) -> impl Iterator<Item = (u32, usize)> {
        let first = (layer * self.node_stride) as u32;
        self.places.iter().map(move |&(node, place)| (first + node, place as usize))
    }
}
