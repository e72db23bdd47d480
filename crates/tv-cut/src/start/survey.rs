//! Measuring each tile of a grid.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::Measure;
use super::kernel::Gauge;
use super::layers::{Constants, Layers};
use super::tiles::Tiles;
use crate::parallel::map_ranges;

/// One layer in this many is sample enough. It is odd, to take in layers of both parities.
const SAMPLED: usize = 5;

impl Layers {
    /// Measures the edges that start in `layers`, tile by tile and row by row.
    pub fn measure_within(&self, layers: Range<usize>) -> Vec<Measure> {
        let row = |node: u32| (node as u64 * self.constants.tiles.rows() as u64 / self.size as u64) as usize;
        let survey = |nodes: Range<u32>| Survey {
            grid: self,
            rows: row(nodes.start)..row(nodes.end),
            layers: &layers,
        };
        map_ranges(self.size, |nodes| Arch::new().dispatch(survey(nodes))).concat()
    }
}

struct Survey<'a> {
    grid: &'a Layers,
    rows: Range<usize>,
    layers: &'a Range<usize>,
}

impl WithSimd for Survey<'_> {
    type Output = Vec<Measure>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Measure> {
        let Constants { geometry, tiles, capacities, inverse_masses } = &self.grid.constants;
        let mut measures = Vec::new();
        for row in self.rows {
            let own = Tiles::layers(row);
            let layers = own.start.max(self.layers.start)..own.end.min(self.layers.end);
            for column in 0..tiles.columns {
                let (tile, mut gauge) = (tiles.places(column), Gauge::new(simd));
                for layer in layers.clone().skip(usize::from(layers.len() > SAMPLED)).step_by(SAMPLED) {
                    let (values, flows) = self.grid.state.get(layer).split_at(geometry.field_len);
                    for run in &geometry.runs {
                        let (other, at) =
                            (layer.wrapping_add_signed(run.rise), tile.start.max(run.places.start));
                        let len = tile.end.min(run.places.end).saturating_sub(at);
                        if other >= geometry.layer_count || len == 0 {
                            continue;
                        }
                        let (low, high, edge) = (run.low + at, run.high + at, run.field + run.low + at);
                        let masses = match inverse_masses {
                            Some(masses) => Some([&masses.get(layer)[low..], &masses.get(other)[high..]]),
                            None => None,
                        };
                        let ends = [&values[low..], &self.grid.state.get(other)[high..]];
                        gauge.add(len, ends, masses, &flows[edge..], &capacities.get(layer)[edge..]);
                    }
                }
                measures.push(gauge.read());
            }
        }
        measures
    }
}
