//! A DIMACS network whose inner nodes form a 6-connected grid.

use anyhow::{Result, anyhow, ensure};
use sfmtv_io::Network;

use super::Volume;

/// The problem whose minimizers are the source sides of the network's minimum cuts. The nodes other than
/// the source and the sink may be numbered with the last axis fastest, or with the first.
pub fn volume(network: &Network, shape: [usize; 3]) -> Result<Volume> {
    let size = shape.iter().fold(1_usize, |size, &length| size.saturating_mul(length));
    ensure!(
        network.sources.len() + network.sinks.len() == 2,
        "the network must have one source and one sink"
    );
    let inner = network.nodes - 2;
    ensure!(
        size == inner,
        "--shape has {size} voxels, but there are {inner} nodes beside the source and sink"
    );
    ensure!(network.arcs.iter().all(|arc| arc.2.is_finite()), "the capacities must be finite");
    let [a, b, c] = shape;
    place(network, shape, |k| [k / (b * c), k / c % b, k % c])
        .or_else(|stray| place(network, shape, |k| [k % a, k / a % b, k / (a * b)]).map_err(|_| stray))
        .map_err(|(i, j)| anyhow!("the arc {} → {} joins no neighbours in a {a}×{b}×{c} grid", i + 1, j + 1))
}

/// Fails with the first arc that the grid lacks.
fn place(
    network: &Network,
    shape: [usize; 3],
    position: impl Fn(usize) -> [usize; 3],
) -> Result<Volume, (usize, usize)> {
    let (source, sink) = (network.source, network.sink);
    let position = |node: usize| position(node - usize::from(node > source) - usize::from(node > sink));
    let index = |at: [usize; 3], shape: [usize; 3]| (at[0] * shape[1] + at[1]) * shape[2] + at[2];
    let shorter = |axis: usize| [0, 1, 2].map(|k| shape[k] - usize::from(k == axis));
    let mut u = vec![0.0; shape.iter().product()];
    let mut weights = [0, 1, 2].map(|axis| vec![0.0; shorter(axis).iter().product()]);
    for &(tail, head, capacity) in &network.arcs {
        if tail == head || head == source || tail == sink || (tail, head) == (source, sink) || capacity == 0.0
        {
            continue;
        } else if tail == source {
            u[index(position(head), shape)] += capacity;
        } else if head == sink {
            u[index(position(tail), shape)] -= capacity;
        } else {
            let (from, to) = (position(tail), position(head));
            let steps = [0, 1, 2].map(|axis| from[axis].abs_diff(to[axis]));
            let axis = (0..3).find(|&axis| steps[axis] == 1 && steps.iter().sum::<usize>() == 1);
            let axis = axis.ok_or((tail, head))?;
            // max(x − y, 0) = ½|x − y| + ½(x − y): an arc is half an edge and a linear term.
            weights[axis][index(from.min(to), shorter(axis))] += 0.5 * capacity;
            u[index(from, shape)] -= 0.5 * capacity;
            u[index(to, shape)] += 0.5 * capacity;
        }
    }
    Ok(Volume { shape, u, lambda: 1.0, weights: Some(weights) })
}
