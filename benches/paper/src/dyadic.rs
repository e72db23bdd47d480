//! The baseline of §5.1: Chambolle and Darbon's dyadic parametric max-flow, from their description of it.
//!
//! The level set {w > t} of the TV solution minimizes λ·cut(A) − Σ_A (uᵢ − t). So each pixel keeps an
//! interval that holds its value, and a minimum cut at the midpoint halves it. The cut's edges stay
//! saturated from then on, and each connected component of either side is a problem of its own.
//!
//! It gets what the active-set method gets: the same max-flow code, flows kept from cut to cut, and all
//! threads. A component is followed to the end while it is in the cache, and a lone pixel takes no cut.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use sfm_core::support::{dual_objective, solution_range};
use sfm_core::{Control, Report, SetFunction, Signal, Solution, Status};
use sfm_flow::with_topology;
use sfm_flow::{Net, PieceSolver, Topology, defaults};
use sfm_maxflow::{Cut, Grid};

/// How often the range of the data is halved.
pub const BITS: u32 = 16;

/// A component of this many pixels is worth a task of its own.
const TASK: usize = 2048;

/// The solution to [`BITS`] bits. Its report counts a round for each bit, and an oracle call for each
/// threshold at which a cut was taken.
pub fn denoise(grid: &Grid, signal: Signal<'_>, lambda: f64, control: Control<'_>) -> Solution {
    let (low, high) = solution_range(signal, lambda, None);
    with_topology!(grid.layout(), |topology| {
        let flows = defaults(topology.flow_count());
        let search = Search {
            net: Net::new(topology, lambda, &flows),
            low,
            width: high - low,
            control,
            intervals: defaults(grid.size()),
            tried: defaults(1 << BITS),
            pixels_cut: AtomicU64::new(0),
        };
        search.start(signal.values());

        let values: Vec<f64> =
            search.intervals.iter().map(|interval| search.middle(interval.load(Relaxed))).collect();
        let base: Vec<f64> = (0..values.len() as u32).map(|node| search.net.outflow(node)).collect();
        let objective = signal.misfit(&values) + lambda * grid.lovasz(&values);
        let gap = (objective - dual_objective(signal, &base, (low, high))).max(0.0);
        let finished = search.intervals.iter().all(|interval| is_last(interval.load(Relaxed)));
        let mut report =
            Report::new(if finished { Status::Tolerance } else { Status::TimeLimit }, objective, gap);
        report.rounds = BITS.into();
        report.oracle_calls = search.tried.iter().filter(|tried| tried.load(Relaxed)).count() as u64;
        report.oracle_complexity = search.pixels_cut.into_inner() as f64
            / (report.oracle_calls as f64 * values.len() as f64).max(1.0);
        Solution::new(values, report)
    })
}

/// Intervals are numbered as in a heap: 1 is the whole range, and k has the halves 2k and 2k + 1.
struct Search<'a, T: Topology> {
    net: Net<'a, T>,
    low: f64,
    width: f64,
    control: Control<'a>,
    /// For each pixel, the interval at which it stopped.
    intervals: Vec<AtomicU32>,
    /// For each interval, whether a cut was taken at its middle.
    tried: Vec<AtomicBool>,
    pixels_cut: AtomicU64,
}

/// Connected pixels that share an interval. Their excesses are those for its middle.
struct Component {
    nodes: Vec<u32>,
    interval: u32,
}

fn is_last(interval: u32) -> bool {
    interval >> BITS != 0
}

impl<T: Topology> Search<'_, T> {
    fn middle(&self, interval: u32) -> f64 {
        let first = 1_u32 << interval.ilog2();
        self.low + self.width * (f64::from(interval - first) + 0.5) / f64::from(first)
    }

    fn start(&self, u: &[f64]) {
        let (net, middle) = (&self.net, self.middle(1));
        for (node, u) in (0..).zip(u) {
            net.topology().arcs(node).for_each(|arc| net.set_gate(arc, true));
            net.set_excess(node, u - middle);
        }
        let mut nodes = Vec::with_capacity(u.len());
        PieceSolver::default().gather(net, 0, &mut nodes);
        assert_eq!(nodes.len(), u.len(), "the grid is connected");
        rayon::scope(|scope| self.follow(Component { nodes, interval: 1 }, scope));
    }

    /// Takes a component and all that come of it to their last intervals.
    fn follow<'s>(&'s self, first: Component, scope: &rayon::Scope<'s>) {
        let (mut piece, mut pending, mut pixels) = (PieceSolver::default(), vec![first], 0);
        while let Some(component) = pending.pop() {
            pixels += component.nodes.len() as u64;
            self.halve(component, &mut piece, |part| {
                if part.nodes.len() >= TASK {
                    scope.spawn(|scope| self.follow(part, scope));
                } else {
                    pending.push(part);
                }
            });
        }
        self.pixels_cut.fetch_add(pixels, Relaxed);
    }

    /// Cuts a gathered component at its middle, and hands on the parts that are still undecided.
    fn halve(
        &self,
        Component { nodes, interval }: Component,
        piece: &mut PieceSolver,
        mut undecided: impl FnMut(Component),
    ) {
        let net = &self.net;
        if (nodes.len() > 64 || interval == 1) && self.control.stopped().is_some() {
            return self.settle(&nodes, interval);
        }
        self.tried[interval as usize].store(true, Relaxed);
        // The scarcer of supply and demand does the searching.
        let backward = nodes.iter().map(|&node| net.excess(node)).sum::<f64>() > 0.0;
        piece.scatter(net, &nodes);
        if piece.route(net, &nodes, backward, 0.0, &self.control).is_err() {
            return self.settle(&nodes, interval);
        }
        let trapped = piece.trapped(net, &nodes, backward, 0.0).to_vec();
        for &node in &trapped {
            let leaving = net.open_arcs(node).filter(|arc| !PieceSolver::is_trapped(net, arc.head));
            leaving.for_each(|arc| net.set_edge(arc, false));
        }
        nodes.iter().for_each(|&node| net.release(node));

        // Every part is gathered before any is handed on, since another thread may release it again.
        let mut parts = Vec::new();
        let mut gathered = Vec::new();
        for (seeds, is_above) in [(&trapped, !backward), (&nodes, backward)] {
            let half = 2 * interval + u32::from(is_above);
            let shift = self.middle(half) - self.middle(interval);
            for &seed in seeds.iter().filter(|&&seed| !net.is_gathered(seed)) {
                gathered.clear();
                piece.gather(net, seed, &mut gathered);
                if is_last(half) {
                    self.settle(&gathered, half);
                } else if gathered.len() == 1 {
                    self.settle(
                        &gathered,
                        self.last_interval(half, self.middle(interval) + net.excess(seed)),
                    );
                } else {
                    gathered.iter().for_each(|&node| net.set_excess(node, net.excess(node) - shift));
                    parts.push(Component { nodes: std::mem::take(&mut gathered), interval: half });
                }
            }
        }
        parts.into_iter().for_each(&mut undecided);
    }

    /// The narrowest interval within `interval` that holds `value`.
    fn last_interval(&self, interval: u32, value: f64) -> u32 {
        let left = BITS - interval.ilog2();
        let step = ((value - self.low) / self.width * f64::from(1_u32 << BITS)) as u32;
        step.saturating_add(1 << BITS).clamp(interval << left, ((interval + 1) << left) - 1)
    }

    fn settle(&self, nodes: &[u32], interval: u32) {
        nodes.iter().for_each(|&node| self.intervals[node as usize].store(interval, Relaxed));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_is_within_half_a_step_of_the_exact_one() {
        let mut random = fastrand::Rng::with_seed(1);
        for (shape, lambda) in
            [([1, 1], 1.0), ([1, 9], 0.5), ([7, 5], 0.25), ([20, 20], 50.0), ([70, 80], 1.0)]
        {
            let grid = Grid::new(&shape).unwrap();
            let u: Vec<f64> =
                (0..grid.size()).map(|k| f64::from(random.u8(0..5)) + (k / 2000) as f64).collect();
            let (signal, control) = (Signal::new(&u).unwrap(), Control::default());
            let exact = tv_cut::denoise(&grid, signal, lambda, &mut Default::default(), control).unwrap();
            let found = denoise(&grid, signal, lambda, control);
            let half_step = 6.0001 / f64::from(2_u32 << BITS);
            assert!(found.values.iter().zip(&exact.values).all(|(a, b)| (a - b).abs() <= half_step));
            assert_eq!(found.report.status, Status::Tolerance);
            assert!(found.report.objective - found.report.gap <= exact.report.objective + 1e-9);
        }
    }
}
