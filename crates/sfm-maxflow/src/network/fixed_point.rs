//! Capacities as integers.

use sfm_core::Error;

use super::Network;
use crate::graph::merged;
use sfm_flow::Topology;

/// The sum of all capacities gets this many bits.
const BITS: i32 = 120;

pub(super) struct FixedPoint {
    /// Larger capacities are in no minimum cut, and count as this one.
    ceiling: f64,
    /// Units per capacity, as two factors that are each in range.
    scale: [f64; 2],
    is_decimal: bool,
}

impl FixedPoint {
    pub fn of(network: &Network) -> Result<Self, Error> {
        let capacities = || network.arcs.iter().filter(|arc| network.can_be_cut(arc)).map(|arc| arc.2);
        let (least, most) =
            capacities().fold((f64::MAX, 0.0_f64), |(least, most), c| (least.min(c), most.max(c)));
        let ceiling = if most > 1e9 * least || most.is_infinite() {
            let bound = bound_on_the_flow(network)?;
            if bound > 0.0 { (2.0 * bound).min(f64::MAX) } else { 1.0 }
        } else {
            most
        };
        let clipped = || capacities().map(|capacity| capacity.min(ceiling));
        let size_bits =
            (network.arcs.len() as f64 + 1.0).log2() + most.min(ceiling).max(f64::MIN_POSITIVE).log2();
        let spare_bits = BITS - size_bits.ceil() as i32;

        // In tenths, 0.1 + 0.2 ties with 0.3, as whoever wrote those numbers expects.
        let is_whole_in = |scale: f64| {
            clipped().all(|c| {
                c == ceiling && c < most
                    || ((c * scale).round() / scale == c && (scale == 1.0 || c * scale < 1e14))
            })
        };
        let mut scales = (0..=12)
            .map(|digits| 10_f64.powi(digits))
            .take_while(|scale| scale.log2() <= f64::from(spare_bits));
        Ok(match scales.find(|&scale| is_whole_in(scale)) {
            Some(scale) => Self { ceiling, scale: [scale, 1.0], is_decimal: true },
            None => Self {
                ceiling,
                scale: [spare_bits / 2, spare_bits - spare_bits / 2].map(|bits| 2_f64.powi(bits)),
                is_decimal: false,
            },
        })
    }

    /// Rounds up, so that no arc disappears.
    pub fn units(&self, capacity: f64) -> i128 {
        let scaled = capacity.min(self.ceiling) * self.scale[0] * self.scale[1];
        (if self.is_decimal { scaled.round() } else { scaled.ceil() } as i128).max(1)
    }

    pub fn real(&self, units: i128) -> f64 {
        units as f64 / self.scale[0] / self.scale[1]
    }
}

/// The capacity of a cut whose arcs are all within a factor of two of the widest path's width, or below.
fn bound_on_the_flow(network: &Network) -> Result<f64, Error> {
    let arcs = network.arcs.iter().filter(|arc| network.can_be_cut(arc));
    let graph =
        merged(network.size, arcs.clone().map(|&(tail, head, capacity)| (tail, head, [capacity, 0.0])))?;
    let exponent = |capacity: f64| (capacity.to_bits() >> 52) as usize;
    // The search takes arcs of the largest exponent first, and notes how far down it was at each node.
    let mut reached_at = vec![None; network.size];
    let mut waiting = vec![Vec::new(); exponent(f64::INFINITY) + 1];
    waiting[exponent(f64::INFINITY)].push(network.source);
    for width in (0..waiting.len()).rev() {
        while let Some(node) = waiting[width].pop() {
            if reached_at[node as usize].is_none() {
                reached_at[node as usize] = Some(width);
                for arc in graph.arcs(node).filter(|&arc| graph.weight(arc) > 0.0) {
                    waiting[exponent(graph.weight(arc)).min(width)].push(arc.head);
                }
            }
        }
    }
    let widest = reached_at[network.sink as usize];
    if widest == Some(exponent(f64::INFINITY)) {
        return Err(Error::invalid(
            "arcs",
            "infinite capacities lead from the source to the sink, so no cut is finite",
        ));
    }
    let is_inside = |node: u32| reached_at[node as usize] > widest;
    Ok(arcs.filter(|&&(tail, head, _)| is_inside(tail) && !is_inside(head)).map(|arc| arc.2).sum())
}
