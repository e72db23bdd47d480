//! A grid's values and flows in single precision, in the layout of `geometry`.

use rayon::prelude::*;
use sfm_flow::{Lattice, Shared, Topology};

use super::Layout;
use super::geometry::Geometry;
use super::light::Values;
use super::records::Records;
use super::tiles::Tiles;
use super::units::Units;
use crate::denoise::Problem;
use crate::parallel::{threads_for, vectorized};

/// What a sweep reads but does not change.
pub(super) struct Constants {
    pub geometry: Geometry,
    pub tiles: Tiles,
    pub capacities: Records,
    pub inverse_masses: Option<Records>,
}

pub(crate) struct Layers {
    pub(super) constants: Constants,
    pub(super) state: Records,
    /// The flows before the last leap.
    pub(super) previous: Records,
    pub size: usize,
}

impl Layers {
    /// Cuts the layers across `axis`, or else across the one that suits best.
    pub fn load_across(
        problem: &Problem<'_, Lattice<'_>>,
        units: &Units,
        is_warm: bool,
        axis: Option<usize>,
    ) -> Self {
        let _span = tracing::trace_span!("load").entered();
        let (lattice, signal) = (problem.topology, problem.signal);
        let geometry = Geometry::new(lattice, axis);
        let (field_len, directions, layer_count) =
            (geometry.field_len, lattice.directions().len(), geometry.layer_count);

        // Where all layers are alike, one that has neighbours on both sides stands for all.
        let is_shared = lattice.is_uniform() && layer_count > 2;
        let mut capacities = Records::zeros(directions * field_len, if is_shared { 1 } else { layer_count });
        capacities.fill(|layer, record| {
            for (node, place) in geometry.members(layer + usize::from(is_shared)) {
                for arc in lattice.forward_arcs(node) {
                    record[arc.slot as usize / 2 * field_len + place] = units.capacity(lattice.weight(arc));
                }
            }
        });
        let inverse_masses = signal.weights().map(|masses| {
            let mut inverse = Records::zeros(field_len, layer_count);
            inverse.fill(|layer, record| {
                record.fill(1.0);
                geometry
                    .members(layer)
                    .for_each(|(node, place)| record[place] = units.inverse_mass(masses[node as usize]));
            });
            inverse
        });
        let mut state = Records::zeros((1 + directions) * field_len, layer_count);
        state.fill(|layer, record| {
            let (values, flows) = record.split_at_mut(field_len);
            let inverse = inverse_masses.as_ref().map(|inverse| inverse.get(layer));
            for (k, flows) in flows.chunks_mut(field_len).enumerate().filter(|_| is_warm) {
                for (node, place) in geometry.members(layer) {
                    flows[place] = units.flow(problem.flows[node as usize * directions + k].get());
                }
            }
            for (node, place) in geometry.members(layer) {
                let outflow = if is_warm { lattice.outflow(node, problem.flows) } else { 0.0 };
                values[place] = units.value(
                    signal.values()[node as usize],
                    outflow,
                    inverse.map_or(1.0, |inverse| inverse[place]),
                );
            }
        });
        Self {
            constants: Constants { tiles: Tiles::new(&geometry), geometry, capacities, inverse_masses },
            state,
            previous: Records::zeros(directions * field_len, layer_count),
            size: lattice.size(),
        }
    }
}

impl Layout<Lattice<'_>> for Layers {
    fn load(problem: &Problem<'_, Lattice<'_>>, units: &Units, is_warm: bool) -> Self {
        Self::load_across(problem, units, is_warm, None)
    }

    fn store(self, problem: &Problem<'_, Lattice<'_>>, units: &Units) {
        // Memory peaks here, when the flows are first written.
        drop((self.previous, self.constants.capacities, self.constants.inverse_masses));
        let _span = tracing::trace_span!("store").entered();
        let (directions, geometry) = (problem.topology.directions(), &self.constants.geometry);
        let store = |exact: &mut Vec<f64>, layer: usize| {
            let fields = self.state.get(layer)[geometry.field_len..].chunks(geometry.field_len);
            for (k, (axis, flows)) in directions.iter().zip(fields).enumerate() {
                // Where there is no edge the flow is zero, and stays so whatever the weight.
                exact.clear();
                exact.resize(flows.len(), units.exact_capacity(axis.weight));
                for (node, place) in geometry.members(layer).take(axis.factors.len()) {
                    exact[place] = units.exact_capacity(axis.weight * axis.factors[node as usize]);
                }
                restore(units, flows, exact);
                for (node, place) in geometry.members(layer) {
                    problem.flows[node as usize * directions.len() + k].set(exact[place]);
                }
            }
        };
        if threads_for(self.size) == 1 {
            let exact = &mut Vec::new();
            (0..geometry.layer_count).for_each(|layer| store(exact, layer));
        } else {
            (0..geometry.layer_count).into_par_iter().for_each_init(Vec::new, store);
        }
    }
}

/// Replaces each of the `capacities` by its edge's flow, in the problem's units.
fn restore(&units: &Units, flows: &[f32], capacities: &mut [f64]) {
    vectorized(
        #[inline(always)]
        || {
            for (slot, &flow) in capacities.iter_mut().zip(flows) {
                *slot = units.exact_flow(flow, [*slot; 2]);
            }
        },
    );
}

impl Values for Layers {
    fn for_each_value(&mut self, mut visit: impl FnMut(usize, &mut f32)) {
        let (geometry, len) = (&self.constants.geometry, self.state.record_len());
        for (layer, record) in self.state.all_mut().chunks_mut(len).enumerate() {
            geometry.members(layer).for_each(|(node, place)| visit(node as usize, &mut record[place]));
        }
    }
}
