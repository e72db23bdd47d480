//! Accelerated Dykstra for the translated Dykstra problem (§4.4.1).
//!
//! Groups that arcs connect are put in one order, so that projecting onto a tangent cone is an isotonic
//! regression. An iteration projects for the first summand and then for the others, whose potentials are
//! extrapolated. It starts from the last round's potentials, as appendix E advises.

use std::ops::Range;

use pava::Direction;
use sfm_core::{Control, Error, ROUNDING};

use super::level::Level;

/// A round ends after this many iterations, so that the next can change the orders.
const MOST_ITERATIONS: u64 = 10_000;

/// Iterates until ‖Σ sⱼ − m(u − w)‖₁ is at most `accuracy`, or only rounding.
pub(super) fn solve(level: &mut Level, accuracy: f64, control: Control<'_>) -> Result<(), Error> {
    // A short gradient step settles the order of pieces that a split has left level with each other.
    let moves = level.excesses().into_iter().zip(level.laplacian.degrees());
    let moves = moves.map(|(excess, &degree)| if degree > 0.0 { 0.25 * excess / degree } else { 0.0 });
    let mut start: Vec<f64> =
        moves.zip(&level.potentials).map(|(step, potential)| potential + step).collect();
    let arcs = level.pool(&mut start, |drop| drop <= 0.0);
    level.step_to(start, &arcs);

    let count = level.supplies.len();
    let others = level.laplacian.leading();
    if others == count {
        return Ok(());
    }
    // Several summands that move at once must each go half as far.
    let stiffness = if level.summands[others] == level.summands[count - 1] { 1.0 } else { 2.0 };
    let mut cones = [Cone::new(level, 0..others, 1.0), Cone::new(level, others..count, stiffness)];
    let scales = level.scales();

    let mut x = level.potentials.clone();
    let (mut last, mut guess, mut run) = (x.clone(), x.clone(), 0.0);
    loop {
        guess.copy_from_slice(&x);
        cones.iter_mut().try_for_each(|cone| cone.project(level, &mut x))?;
        level.iterations += 1;
        let (mut error, mut settled, mut agreement) = (0.0, true, 0.0);
        for node in others..count {
            let mismatch = stiffness * level.laplacian.degrees()[node] * (x[node] - guess[node]);
            error += mismatch.abs();
            settled &= mismatch.abs() <= 0.25 * ROUNDING * scales[node];
            agreement += mismatch * (x[node] - last[node]);
        }
        if error <= accuracy || settled || level.iterations >= MOST_ITERATIONS || control.stopped().is_some()
        {
            break;
        }
        // Momentum that points uphill is dropped, which keeps the convergence linear.
        run = if agreement < 0.0 { 0.0 } else { run + 1.0 };
        for node in others..count {
            let velocity = x[node] - std::mem::replace(&mut last[node], x[node]);
            x[node] += run / (run + 3.0) * velocity;
        }
    }
    level.potentials.copy_from_slice(&x);
    let arcs = level.pool(&mut x, |drop| drop <= 0.0);
    level.step_to(x, &arcs);
    Ok(())
}

/// The product of the tangent cones of some summands.
struct Cone {
    nodes: Range<usize>,
    stiffness: f64,
    /// For each node, its group's place in the order.
    places: Vec<usize>,
    /// For each order, its places.
    chains: Vec<Range<usize>>,
    weights: Vec<f64>,
    sums: Vec<f64>,
    outflows: Vec<f64>,
    pava: pava::Workspace,
}

impl Cone {
    fn new(level: &Level, nodes: Range<usize>, stiffness: f64) -> Self {
        let mut groups = level.groups();
        let mut order: Vec<usize> =
            nodes.clone().filter(|&node| groups.find(node as u32) as usize == node).collect();
        let mut connected = groups.clone();
        level.arcs.iter().for_each(|&(a, b)| _ = connected.join(a, b));
        let chain_of: Vec<u32> = (0..nodes.end as u32).map(|node| connected.find(node)).collect();
        let x = &level.potentials;
        order.sort_unstable_by(|&a, &b| chain_of[a].cmp(&chain_of[b]).then(x[b].total_cmp(&x[a])));
        let mut chains: Vec<Range<usize>> = Vec::new();
        for chain in order.chunk_by(|&a, &b| chain_of[a] == chain_of[b]) {
            let start = chains.last().map_or(0, |last| last.end);
            chains.push(start..start + chain.len());
        }
        let (mut places, mut weights) = (vec![0; nodes.len()], vec![0.0; order.len()]);
        order.iter().enumerate().for_each(|(place, &node)| places[node - nodes.start] = place);
        for node in nodes.clone() {
            let place = places[groups.find(node as u32) as usize - nodes.start];
            places[node - nodes.start] = place;
            weights[place] += stiffness * level.laplacian.degrees()[node];
        }
        let (sums, outflows) = (weights.clone(), vec![0.0; nodes.len()]);
        Self { nodes, stiffness, places, chains, weights, sums, outflows, pava: pava::Workspace::default() }
    }

    /// Moves these nodes' potentials to their best feasible values, given the others'.
    fn project(&mut self, level: &Level, x: &mut [f64]) -> Result<(), Error> {
        level.laplacian.apply(self.nodes.start, x, &mut self.outflows);
        self.sums.fill(0.0);
        for ((node, &place), outflow) in self.nodes.clone().zip(&self.places).zip(&self.outflows) {
            self.sums[place] +=
                self.stiffness * level.laplacian.degrees()[node] * x[node] + (level.supplies[node] - outflow);
        }
        for chain in &self.chains {
            let sums = &mut self.sums[chain.clone()];
            let pools = self.pava.pool(sums, &self.weights[chain.clone()], Direction::Decreasing);
            for pool in pools.map_err(|error| Error::invalid("values", error.to_string()))? {
                sums[pool.start..pool.end].fill(pool.value);
            }
        }
        self.nodes.clone().zip(&self.places).for_each(|(node, &place)| x[node] = self.sums[place]);
        Ok(())
    }
}
