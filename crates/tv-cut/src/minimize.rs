//! The minimum cut from end to end.

use sfm_core::{Control, Error, Report, SetSolution, Side, Signal, Status, validate};
use sfm_maxflow::engine::{Net, Piece, Topology};
use sfm_maxflow::{Cut, with_topology};

use crate::denoise::Problem;
use crate::start::{Goal, Start};
use crate::{Flows, certificate};

/// Minimizes λ·F(A) − u(A), where F is `cut`.
pub fn minimize(
    cut: &dyn Cut,
    u: &[f64],
    lambda: f64,
    side: Side,
    flows: &mut Flows,
    control: Control<'_>,
) -> Result<SetSolution, Error> {
    validate::length("values", cut.size(), u.len())?;
    validate::lambda(lambda)?;
    let signal = Signal::new(u)?;
    Ok(with_topology!(cut.layout(), |topology| {
        let is_warm = flows.adapt(topology, lambda);
        solve(&Problem { topology, signal, lambda, flows: flows.cells() }, is_warm, side, &control)
    }))
}

fn solve<T: Topology<Amount = f64> + Start>(
    problem: &Problem<'_, T>,
    is_warm: bool,
    side: Side,
    control: &Control<'_>,
) -> SetSolution {
    let _ = (is_warm, Goal::Signs);
    let (topology, u) = (problem.topology, problem.signal.values());
    let net = Net::new(topology, problem.lambda, problem.flows);
    let nodes: Vec<u32> = (0..u.len() as u32).collect();
    for &node in &nodes {
        topology.arcs(node).for_each(|arc| net.set_gate(arc, true));
        net.set_excess(node, u[node as usize] - net.outflow(node));
    }
    let (mut piece, backward) = (Piece::default(), side == Side::Largest);
    piece.scatter(&net, &nodes);
    let _ = piece.route(&net, nodes.len(), false, 0.0, control);
    let mut mask = vec![backward; u.len()];
    piece.trapped(&net, &nodes, backward, 0.0).iter().for_each(|&node| mask[node as usize] = !backward);
    let proof = certificate::of_set(problem, &mask);
    let status =
        if proof.is_exact() { Status::Optimal } else { control.stopped().unwrap_or(Status::Tolerance) };
    SetSolution::new(mask, Report::new(status, proof.objective, proof.gap))
}
