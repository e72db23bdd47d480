//! A grid laid out so that every run of edges is contiguous.
//!
//! The grid is cut into *slabs* along one axis. Within a slab, elements are dealt into *planes* by the
//! parity of their coordinates. The edges that start at an even coordinate then join two planes element by
//! element, those that start at an odd one do so with a shift, and no two edges of a run share an element.
//! Edges that would wrap round a border have no capacity.
//!
//! A slab holds one *field* of planes for the values, then one for the flows along each axis.

use rayon::prelude::*;
use sfm_flow::{Lattice, Shared, Topology};

use super::light::Values;
use super::records::{LANES, Records};
use super::units::Units;
use crate::denoise::Problem;
use crate::parallel::threads_for;

/// An axis with edges inside a slab.
#[derive(Debug, Clone, Copy)]
pub(super) struct InnerAxis {
    /// Where its flows start in a slab, and its capacities among the slab's.
    pub field: usize,
    /// From a plane of even coordinates to the one of odd.
    pub to_odd: usize,
    /// From an element of a plane to the next along this axis.
    pub shift: usize,
}

pub(super) struct Geometry {
    pub slab_count: usize,
    /// The distance between slabs in the grid's own order.
    node_stride: usize,
    /// For each element of a slab, its distance from the slab's first node and its place in a field.
    places: Vec<(u32, u32)>,
    pub plane_len: usize,
    pub plane_stride: usize,
    pub field_len: usize,
    /// The axis of shift 1 comes first.
    pub inner: Vec<InnerAxis>,
    /// Where the flows to the next slab start, if there are edges between slabs.
    pub across: Option<usize>,
}

impl Geometry {
    fn new(lattice: &Lattice<'_>, slab_axis: Option<usize>) -> Self {
        let shape = lattice.shape();
        // Many slabs make for a narrow wavefront, but each has to fill a vector or two.
        let longest = (0..shape.len()).max_by_key(|&axis| shape[axis].min(64) * shape.len() - axis);
        let slab_axis = slab_axis.or(longest.filter(|&axis| lattice.size() / shape[axis] >= 2 * LANES));
        let position = |axis: usize| lattice.directions().iter().position(|active| active.index == axis);
        let stride = |axis: usize| shape[axis + 1..].iter().product::<usize>();

        let mut others: Vec<usize> = (0..shape.len()).rev().filter(|&axis| Some(axis) != slab_axis).collect();
        others.sort_by_key(|&axis| position(axis).is_none());
        let extent =
            |axis: usize| if position(axis).is_some() { shape[axis].div_ceil(2) } else { shape[axis] };
        let plane_len: usize = others.iter().map(|&axis| extent(axis)).product();
        let plane_stride = (plane_len + 1).next_multiple_of(LANES) + LANES;
        let field_len = plane_stride << others.iter().filter(|&&axis| position(axis).is_some()).count();

        let (mut places, mut inner, mut shift) = (vec![(0, LANES as u32)], Vec::new(), 1);
        for &axis in &others {
            let to_odd = plane_stride << inner.len();
            let is_split = position(axis).is_some();
            inner.extend(position(axis).map(|k| InnerAxis { field: k * field_len, to_odd, shift }));
            let (count, node_stride) = (places.len(), stride(axis));
            for x in 1..shape[axis] {
                let offset = if is_split { x / 2 * shift + x % 2 * to_odd } else { x * shift };
                places.extend_from_within(..count);
                for (node, place) in &mut places[x * count..] {
                    (*node, *place) = (*node + (x * node_stride) as u32, *place + offset as u32);
                }
            }
            shift *= extent(axis);
        }
        Self {
            slab_count: slab_axis.map_or(1, |axis| shape[axis]),
            node_stride: slab_axis.map_or(0, stride),
            places,
            plane_len,
            plane_stride,
            field_len: field_len + LANES,
            inner: inner
                .iter()
                .map(|axis| InnerAxis { field: axis.field / field_len * (field_len + LANES), ..*axis })
                .collect(),
            across: slab_axis.and_then(position).map(|k| k * (field_len + LANES)),
        }
    }

    /// The nodes of a slab, with their places in a field.
    fn members(&self, slab: usize) -> impl Iterator<Item = (u32, usize)> {
        let first = (slab * self.node_stride) as u32;
        self.places.iter().map(move |&(node, place)| (first + node, place as usize))
    }

    /// Where each plane starts in a field.
    #[inline(always)]
    pub fn planes(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let stride = self.plane_stride;
        (0..1 << self.inner.len()).map(move |plane| (plane, LANES + plane * stride))
    }
}

/// What a sweep reads but does not change.
pub(super) struct Constants {
    pub geometry: Geometry,
    pub capacities: Records,
    pub inverse_masses: Option<Records>,
}

pub(super) struct Slabs {
    pub constants: Constants,
    pub state: Records,
    /// The flows before the last leap.
    pub previous: Records,
    pub size: usize,
}

impl Slabs {
    pub fn load(problem: &Problem<'_, Lattice<'_>>, units: &Units, is_warm: bool) -> Self {
        Self::load_along(problem, units, is_warm, None)
    }

    /// Cuts the slabs along `axis`, or else along the one that suits best.
    pub fn load_along(
        problem: &Problem<'_, Lattice<'_>>,
        units: &Units,
        is_warm: bool,
        axis: Option<usize>,
    ) -> Self {
        let _span = tracing::trace_span!("load").entered();
        let (lattice, signal) = (problem.topology, problem.signal);
        let geometry = Geometry::new(lattice, axis);
        let (field_len, axes, slab_count) =
            (geometry.field_len, lattice.directions().len(), geometry.slab_count);

        let mut capacities =
            Records::zeros(axes * field_len, if lattice.is_uniform() { 1 } else { slab_count });
        capacities.fill(|slab, record| {
            for (node, place) in geometry.members(slab) {
                for arc in lattice.forward_arcs(node) {
                    record[arc.slot as usize / 2 * field_len + place] = units.capacity(lattice.weight(arc));
                }
            }
        });
        let inverse_masses = signal.weights().map(|masses| {
            let mut inverse = Records::zeros(field_len, slab_count);
            inverse.fill(|slab, record| {
                record.fill(1.0);
                geometry
                    .members(slab)
                    .for_each(|(node, place)| record[place] = units.inverse_mass(masses[node as usize]));
            });
            inverse
        });
        let mut state = Records::zeros((1 + axes) * field_len, slab_count);
        state.fill(|slab, record| {
            let (values, flows) = record.split_at_mut(field_len);
            let inverse = inverse_masses.as_ref().map(|inverse| inverse.get(slab));
            for (k, flows) in flows.chunks_mut(field_len).enumerate().filter(|_| is_warm) {
                for (node, place) in geometry.members(slab) {
                    flows[place] = units.flow(problem.flows[node as usize * axes + k].get());
                }
            }
            for (node, place) in geometry.members(slab) {
                let outflow = if is_warm { lattice.outflow(node, problem.flows) } else { 0.0 };
                values[place] = units.value(
                    signal.values()[node as usize],
                    outflow,
                    inverse.map_or(1.0, |inverse| inverse[place]),
                );
            }
        });
        Self {
            constants: Constants { geometry, capacities, inverse_masses },
            state,
            previous: Records::zeros(axes * field_len, slab_count),
            size: lattice.size(),
        }
    }

    pub fn store(self, problem: &Problem<'_, Lattice<'_>>, units: &Units) {
        // Memory peaks here, when the flows are first written.
        drop((self.previous, self.constants.capacities, self.constants.inverse_masses));
        let _span = tracing::trace_span!("store").entered();
        let (lattice, geometry) = (problem.topology, &self.constants.geometry);
        let store = |slab: usize| {
            let flows = &self.state.get(slab)[geometry.field_len..];
            let axes = lattice.directions();
            for (k, (axis, flows)) in axes.iter().zip(flows.chunks(geometry.field_len)).enumerate() {
                let (units, common) = (*units, units.exact_capacity(axis.weight));
                for (node, place) in geometry.members(slab) {
                    // Where there is no edge the flow is zero, and stays so whatever the weight.
                    let factor = axis.factors.get(node as usize);
                    let capacity = factor.map_or(common, |factor| units.exact_capacity(axis.weight * factor));
                    problem.flows[node as usize * axes.len() + k]
                        .set(units.exact_flow(flows[place], [capacity; 2]));
                }
            }
        };
        if threads_for(self.size) == 1 {
            (0..geometry.slab_count).for_each(store);
        } else {
            (0..geometry.slab_count).into_par_iter().for_each(store);
        }
    }
}

impl Values for Slabs {
    fn for_each_value(&mut self, mut visit: impl FnMut(usize, &mut f32)) {
        let (geometry, len) = (&self.constants.geometry, self.state.record_len());
        for (slab, record) in self.state.all_mut().chunks_mut(len).enumerate() {
            geometry.members(slab).for_each(|(node, place)| visit(node as usize, &mut record[place]));
        }
    }
}
