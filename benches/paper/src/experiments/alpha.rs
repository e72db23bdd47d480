//! Appendix E: how exactly ACTIVE should solve its translated Dykstra problems.

use anyhow::Result;
use sfm_chain::Chains;
use sfm_core::Signal;
use tv_decomp::{Solver, Summand};

use super::{LAMBDA, calls, cost, duration, race, seconds, takes_less, tuned};
use crate::data::Picture;
use crate::measure::{Method, Problem, Run, Runner};
use crate::report::{Cause, Claim, Line, Panel, Scale, Section, Stroke, Table, number, span};

const ALPHAS: [f64; 7] = [0.001, 0.01, 0.1, 1.0, 10.0, 100.0, 1000.0];
const INNER: &str = "inner_iterations";

struct Trial {
    alpha: f64,
    run: Run,
    /// Inner iterations, round by round.
    inner: Vec<f64>,
}

pub fn run(picture: &Picture, runner: &Runner, section: &mut Section) -> Result<()> {
    section.setup = format!(
        "TV denoising of the grey picture at {} with λ = {LAMBDA}, as rows + columns, by ACTIVE from the trivial \
         start. Its inner solver is accelerated Dykstra, warm-started, which stops at α times the violations of the \
         last check. The best α is the one with the fewest inner iterations.",
        picture.size()
    );
    section.differences = vec![
        "The paper names neither its picture, of 100×100 pixels, nor its λ.".into(),
        "Each level set of w has an inner problem of its own. A round counts the iterations of the longest."
            .into(),
        "As a safeguard, our ACTIVE lowers α when several rounds in a row make no progress.".into(),
    ];

    let (u, grid) = (picture.grey(), picture.grid()?);
    let problem = Problem { name: picture.size(), function: &grid, u: &u, lambda: LAMBDA };
    let trial = |method, alpha| -> Result<Trial> {
        let (mut settings, mut inner) = (race::settings(method), Vec::new());
        settings.alpha = alpha;
        let (mut run, _) = runner.run(&problem, method, |control| {
            let mut solver = Solver::new(rows_and_columns(picture)?, settings)?;
            let solution = solver.denoise(Signal::new(&u)?, LAMBDA, control)?;
            inner.extend(solver.history().iter().map(|round| round.inner_iterations as f64));
            Ok(solution)
        })?;
        run.details.extend([("alpha", alpha), (INNER, inner.iter().sum())]);
        Ok(Trial { alpha, run, inner })
    };
    let trials =
        ALPHAS.iter().map(|&alpha| trial(Method::ActiveDykstra, alpha)).collect::<Result<Vec<_>>>()?;
    let qp = trial(Method::ActiveTrivial, 0.0)?.run;
    let (tuned, _) = tuned(runner, &problem, &grid, &mut Default::default())?;

    let rank = |trial: &&Trial| (!trial.run.is_finished(), inner(&trial.run) as u64);
    let best = trials.iter().min_by_key(rank).expect("there are trials");
    (section.panels, section.claims) = (panels(&trials, best, [&qp, &tuned]), claims(&trials, best, &qp));
    section.tables.push(table(&trials, &qp, &tuned));
    section.runs = trials.into_iter().map(|trial| trial.run).chain([qp, tuned]).collect();
    Ok(())
}

fn rows_and_columns(picture: &Picture) -> Result<Vec<Summand<'static>>> {
    let (width, size) = (picture.width, picture.colours.len());
    let (mut rows, mut columns) = (Summand::new(size), Summand::new(size));
    for first in (0..size).step_by(width) {
        rows.push(first..first + width, Chains::new(&[picture.width], 0)?)?;
    }
    for first in 0..width {
        columns.push((first..size).step_by(width), Chains::new(&[picture.height], 0)?)?;
    }
    Ok(vec![rows, columns])
}

fn inner(run: &Run) -> f64 {
    run.details[INNER]
}

fn panels(trials: &[Trial], best: &Trial, others: [&Run; 2]) -> Vec<Panel> {
    let sweep =
        |y| Line::across(Method::ActiveDykstra, trials.iter().map(|trial| (trial.alpha, &trial.run)), y);
    let level = |run: &Run| {
        let ends = [ALPHAS[0], ALPHAS[ALPHAS.len() - 1]].map(|alpha| (alpha, calls(run)));
        Line::along(run, ends.into()).stroked(Stroke::Dashed)
    };
    let course = Line::along(&best.run, (1..).map(f64::from).zip(best.inner.iter().copied()).collect());
    let (x, y) = (("α", Scale::Log), ("inner iterations", Scale::Log));
    let counts = vec![
        sweep(calls as fn(&Run) -> f64),
        level(others[0]).labelled("ACTIVE, primal active set inside"),
        level(others[1]),
    ];
    let title = format!("Appendix E (c): each round, at α = {}", best.alpha);
    vec![
        Panel::new("alpha-inner", "Appendix E (a): inner iterations in all", x, y, vec![sweep(inner)]),
        Panel::new("alpha-calls", "Appendix E (b): oracle calls", x, ("oracle calls", Scale::Linear), counts),
        Panel::new("alpha-rounds", title, ("round", Scale::Linear), (y.0, Scale::Linear), vec![course]),
    ]
}

fn claims(trials: &[Trial], best: &Trial, qp: &Run) -> Vec<Claim> {
    let finished = || trials.iter().map(|trial| &trial.run).filter(|run| run.is_finished());
    let fastest = finished().min_by(|a, b| seconds(a).total_cmp(&seconds(b))).unwrap_or(&best.run);
    vec![
        Claim::new(
            "With warm starts, approximate Dykstra steps do not make the method cycle.",
            format!(
                "{} of {} values of α finished, in {} calls",
                finished().count(),
                trials.len(),
                span(finished().map(calls))
            ),
            trials.iter().map(|trial| trial.run.is_finished().then_some(true)),
        ),
        Claim::new(
            "The work depends on α (the inner iterations, by a factor of 2 or more).",
            format!(
                "{} inner iterations, with the fewest at α = {}",
                span(finished().map(inner)),
                best.alpha
            ),
            [best
                .run
                .is_finished()
                .then(|| trials.iter().any(|trial| inner(&trial.run) >= 2.0 * inner(&best.run)))],
        ),
        Claim::new(
            "Dykstra is slow as the inner solver (§4.4.1; slower at every α than the primal active-set method).",
            format!("at the best α: {}; primal active set: {}", duration(fastest), duration(qp)),
            [takes_less(qp, 1.0, fastest, seconds)],
        )
        .or_because(Cause::Ours(
            "Our Dykstra orders only neighbouring blocks and drops its momentum when that points uphill, and is \
             compared at its best α. The primal method solves every small level set exactly in every round."
                .into(),
        )),
    ]
}

fn table(trials: &[Trial], qp: &Run, tuned: &Run) -> Table {
    let row = |name: String, run: &Run, inner: String| {
        vec![name, inner, cost(run, calls(run)), cost(run, seconds(run))]
    };
    let swept =
        trials.iter().map(|Trial { alpha, run, .. }| row(format!("α = {alpha}"), run, cost(run, inner(run))));
    let others = [("primal active-set method inside", qp), (tuned.method.name(), tuned)];
    let rows = swept.chain(others.map(|(name, run)| row(name.into(), run, number(f64::NAN)))).collect();
    Table { rows, ..Table::new("", &["method", "Dykstra iterations", "oracle calls", "seconds"]) }
}
