//! Every oracle under the solvers that take any: alone, and in sums of up to three.

use anyhow::{Context, Result};
use sfm_chain::{Chains, Forest};
use sfm_concave::Regions;
use sfm_core::{Oracle, Side, Signal};
use sfm_maxflow::{CutOracle, Graph, Grid, Hypergraph};
use sfm_wolfe::{FromFn, MinNorm};
use tv_decomp::{Inner, Method, Solver, Summand};

use crate::draw::Draw;
use crate::fidelity::Fidelity;
use crate::model::{Concave, HYPEREDGE, Model, PAIRS, Problem};
use crate::stop::{Promise, Stop};
use crate::{judge, truth};

/// Not all of these are like a cut: the last three are not zero on a whole region.
pub const CONCAVE: [Concave; 5] = [
    PAIRS,
    |count, size| count.min(size - count) as f64,
    |count, _| (count as f64).sqrt(),
    |count, _| count.min(2) as f64,
    |count, _| count as f64 * (2.0 - count as f64),
];

/// An oracle on a grid's elements, whose terms are added to `model`.
fn any_oracle(draw: &mut Draw, shape: [usize; 2], model: &mut Model) -> Result<Box<dyn Oracle>> {
    let (size, kind) = (shape[0] * shape[1], draw.below(8));
    draw.show("oracle", &kind);
    Ok(match kind {
        0 => {
            let axis = draw.below(2);
            let weights: Vec<f64> = (0..size - size / shape[axis]).map(|_| draw.weight()).collect();
            model.add_axis(&shape, axis, |edge| weights[edge]);
            Box::new(Chains::new(&shape, axis)?.with_edge_weights(&weights)?)
        }
        1 => {
            let edges: Vec<_> = (1..size).map(|i| (draw.below(i), i, draw.weight())).collect();
            model.add_edges(&edges, false);
            Box::new(Forest::new(size, edges)?)
        }
        2 => {
            let weights = [draw.weight(), draw.weight()];
            (0..2).for_each(|axis| model.add_axis(&shape, axis, |_| weights[axis]));
            Box::new(CutOracle::new(Grid::new(&shape)?.with_axis_weights(&weights)?))
        }
        3 => {
            let arcs = draw.edges(size, true, false);
            model.add_edges(&arcs, true);
            Box::new(CutOracle::new(Graph::directed(size, arcs)?))
        }
        4 => {
            let sets: Vec<_> = (0..draw.below(4)).map(|_| (draw.subset(size), draw.weight())).collect();
            model.regions.extend(sets.iter().map(|(members, weight)| (members.clone(), *weight, HYPEREDGE)));
            Box::new(Hypergraph::new(size, sets)?)
        }
        5 | 6 => {
            let (concave, labels) =
                (draw.pick(&CONCAVE), (0..size).map(|_| draw.below(3)).collect::<Vec<_>>());
            let region =
                |label| ((0..size).filter(|&i| labels[i] == label).collect::<Vec<_>>(), draw.weight());
            let regions = [0, 1].map(region);
            model.regions.extend(regions.iter().map(|(members, weight)| (members.clone(), *weight, concave)));
            Box::new(Regions::new(size, regions, concave)?)
        }
        _ => {
            let regions = (0..2).map(|_| (draw.subset(size), draw.weight(), draw.pick(&CONCAVE))).collect();
            let own = Model { regions, ..Model::default() };
            model.regions.extend(own.regions.clone());
            Box::new(MinNorm::new(FromFn::new(size, move |set| own.value(|i| set[i]))?))
        }
    })
}

enum Way {
    ActiveSet(Box<dyn Oracle>, Box<tv_active::WarmStart>),
    Decomposed(Box<Solver<'static>>),
    MinNorm,
}

pub fn trial(draw: &mut Draw) -> Result<()> {
    let (shape, mut model) = (draw.pick(&[[1, 2], [2, 2], [5, 1], [2, 3], [3, 2], [2, 4]]), Model::default());
    let size = shape[0] * shape[1];
    let mut oracles =
        (0..1 + draw.below(3)).map(|_| any_oracle(draw, shape, &mut model)).collect::<Result<Vec<_>>>()?;
    let is_cut = draw.one_in(2);

    let (mut way, name, only_converges) = if draw.one_in(6) {
        (Way::MinNorm, "min-norm".to_owned(), true)
    } else if oracles.len() == 1 && !draw.one_in(4) {
        (Way::ActiveSet(oracles.remove(0), Box::default()), "active-set".to_owned(), false)
    } else {
        let mut settings = tv_decomp::Settings::default();
        let last = if is_cut { Method::SgdP } else { Method::Active };
        settings.method =
            draw.pick(&[Method::Active, Method::Active, Method::Ap, Method::Aar, Method::Dap, last]);
        settings.inner = draw.pick(&[Inner::Qp, Inner::Qp, Inner::Dykstra]);
        (settings.cold, settings.direct_projections) = (draw.one_in(2), draw.one_in(2));
        draw.show("settings", &settings);
        let solver = Solver::new(oracles.into_iter().map(Summand::whole).collect(), settings)?;
        (
            Way::Decomposed(Box::new(solver)),
            match settings.method {
                Method::Active => "active-decomp".to_owned(),
                Method::SgdP => "sgd-p".to_owned(),
                method => format!("{method:?}").to_lowercase(),
            },
            settings.method != Method::Active,
        )
    };
    draw.solve_by(&name)?;
    let promise = if only_converges { Promise::Convergence } else { Promise::Oracle };
    let function = FromFn::new(size, |set| model.value(|i| set[i]))?;

    let may_lack_mass = model.is_cut_like() && !matches!(way, Way::MinNorm);
    for index in 0..draw.pick(&[1, 1, 2]) {
        let (u, masses) = (draw.values(size), draw.masses(size, may_lack_mass).filter(|_| !is_cut));
        let lambda = draw.lambda(masses.is_some());
        let problem = Problem { model: &model, u: &u, masses: masses.as_deref(), lambda };
        draw.show("problem", &problem);
        let stop = Stop::draw(draw, promise);
        let (control, context) = (stop.control(), || format!("{name}, solve {index}"));
        if is_cut {
            let side = draw.pick(&[Side::Smallest, Side::Largest]);
            let wanted = draw.one_in(2).then_some(side);
            let found = match &mut way {
                Way::ActiveSet(oracle, state) => {
                    tv_active::minimize(oracle, &u, lambda, side, state, control)
                }
                Way::Decomposed(solver) => solver.minimize(&u, lambda, wanted, control),
                Way::MinNorm => sfm_wolfe::minimize(&function, &u, lambda, wanted, control),
            };
            let (found, best) = (found.with_context(context)?, truth::minimizers(problem));
            draw.show("side, found and best", &(wanted, &found, &best));
            judge::set(problem, Default::default(), &found, wanted, &best, &stop).with_context(context)?;
        } else {
            let signal = masses.as_ref().map_or(Signal::new(&u), |masses| Signal::weighted(&u, masses))?;
            let found = match &mut way {
                Way::ActiveSet(oracle, state) => tv_active::denoise(oracle, signal, lambda, state, control),
                Way::Decomposed(solver) => solver.denoise(signal, lambda, control),
                Way::MinNorm => sfm_wolfe::denoise(&function, signal, lambda, control),
            };
            let (found, best) = (found.with_context(context)?, truth::denoised(problem));
            draw.show("found and best", &(&found, &best));
            judge::values(problem, Fidelity::SQUARES, &found, &best, &stop).with_context(context)?;
        }
    }
    Ok(())
}
