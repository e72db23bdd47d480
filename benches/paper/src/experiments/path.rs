//! §5.1 (c, d): Algorithm 1 along a falling path of λ, warm and cold.

use anyhow::Result;
use sfm_core::Signal;
use sfm_maxflow::CutOracle;

use super::{calls, cost, ratios, seconds, takes_less, tuned};
use crate::data::Picture;
use crate::measure::{Method, Problem, Run, Runner};
use crate::report::{Cause, Claim, Line, Panel, Scale, Section, Table, number, span};

const FIRST: f64 = 0.3;
const FACTOR: f64 = 0.8;
const STEPS: i32 = 12;

struct Stop {
    lambda: f64,
    cold: Run,
    warm: Run,
    tuned: Run,
}

pub fn run(picture: &Picture, runner: &Runner, section: &mut Section) -> Result<()> {
    section.setup = format!(
        "TV denoising of the grey picture at {}, for {STEPS} values of λ that fall from {FIRST} by a factor of \
         {FACTOR}. A warm solve starts from the partition and flows of the one before, as does the tuned path. \
         *Oracle complexity* is the share of the pixels that a call has to look at, averaged over the calls. \
         The claims leave out the first λ, which has no warm start.",
        picture.size()
    );
    section.differences = vec![
        "The paper gives neither the size nor the values of λ.".into(),
        "Our Algorithm 1 splits blocks into their connected pieces and keeps only neighbours in order, warm or \
         cold. The paper keeps one total order."
            .into(),
    ];

    let (u, grid) = (picture.grey(), picture.grid()?);
    let signal = Signal::new(&u)?;
    let (mut oracle, mut state, mut flows) =
        (CutOracle::new(grid.clone()), Default::default(), Default::default());
    let mut stops = Vec::new();
    for lambda in (0..STEPS).map(|step| FIRST * FACTOR.powi(step)) {
        let problem = Problem { name: format!("λ = {}", number(lambda)), function: &grid, u: &u, lambda };
        let (mut cold, _) = runner.run(&problem, Method::ActiveSet, |control| {
            let mut oracle = CutOracle::new(grid.clone());
            Ok(tv_active::denoise(&mut oracle, signal, lambda, &mut Default::default(), control)?)
        })?;
        let (mut warm, _) = runner.run(&problem, Method::ActiveSetWarm, |control| {
            Ok(tv_active::denoise(&mut oracle, signal, lambda, &mut state, control)?)
        })?;
        let (mut tuned, _) = tuned(runner, &problem, &grid, &mut flows)?;
        [&mut cold, &mut warm, &mut tuned]
            .into_iter()
            .for_each(|run| run.details.extend([("lambda", lambda)]));
        stops.push(Stop { lambda, cold, warm, tuned });
    }
    (section.panels, section.claims) = (panels(&stops), claims(&stops[1..]));
    section.tables.push(table(&stops));
    section.runs.extend(stops.into_iter().flat_map(|stop| [stop.cold, stop.warm, stop.tuned]));
    Ok(())
}

fn rounds(run: &Run) -> f64 {
    run.rounds as f64
}

fn complexity(run: &Run) -> f64 {
    run.oracle_complexity
}

fn panels(stops: &[Stop]) -> Vec<Panel> {
    let panel = |name, title, y, amount: fn(&Run) -> f64| {
        let line = |pick: fn(&Stop) -> &Run| {
            Line::across(pick(&stops[0]).method, stops.iter().map(|stop| (stop.lambda, pick(stop))), amount)
        };
        let lines = vec![line(|stop| &stop.cold), line(|stop| &stop.warm), line(|stop| &stop.tuned)];
        Panel::new(name, title, ("λ (solved from right to left)", Scale::Log), y, lines)
    };
    vec![
        panel("path-rounds", "§5.1 (c): rounds", ("rounds", Scale::Linear), rounds),
        panel(
            "path-complexity",
            "§5.1 (d): oracle complexity",
            ("share of the pixels per call", Scale::Linear),
            complexity,
        ),
        panel("path-time", "§5.1: time along the path", ("seconds", Scale::Log), seconds),
    ]
}

fn claims(stops: &[Stop]) -> Vec<Claim> {
    let pairs = || stops.iter().map(|stop| (&stop.warm, &stop.cold));
    let finished = || pairs().filter(|(warm, cold)| warm.is_finished() && cold.is_finished());
    let both = |amount: fn(&Run) -> f64| {
        let [warm, cold] = [span(finished().map(|p| amount(p.0))), span(finished().map(|p| amount(p.1)))];
        format!("{warm} warm, {cold} cold; the ratio is {}", span(ratios(pairs(), amount)))
    };
    vec![
        Claim::new(
            "A warm start needs fewer oracle calls.",
            format!("{}, and that of the times {}", both(calls), span(ratios(pairs(), seconds))),
            pairs().map(|(warm, cold)| takes_less(warm, 1.0, cold, calls)),
        ),
        Claim::new(
            "It lowers the oracle complexity drastically (to half or less).",
            both(complexity),
            pairs().map(|(warm, cold)| {
                (warm.is_finished() && cold.is_finished()).then(|| complexity(warm) <= 0.5 * complexity(cold))
            }),
        )
        .or_because(Cause::Ours(format!(
            "The half is our reading of \"drastically\". A warm solve must check every block once, and our pieces leave \
             it few calls to average that over. Summed over the calls, it looks at {} of what a cold one does.",
            span(ratios(pairs(), |run| complexity(run) * calls(run)))
        ))),
    ]
}

fn table(stops: &[Stop]) -> Table {
    let header = [
        "λ",
        "cold: rounds",
        "complexity",
        "seconds",
        "warm: rounds",
        "complexity",
        "seconds",
        "tuned path: seconds",
    ];
    let cells = |run: &Run| vec![cost(run, rounds(run)), number(complexity(run)), cost(run, seconds(run))];
    let row = |Stop { lambda, cold, warm, tuned }: &Stop| {
        [vec![number(*lambda)], cells(cold), cells(warm), vec![cost(tuned, seconds(tuned))]].concat()
    };
    Table { rows: stops.iter().map(row).collect(), ..Table::new("", &header) }
}
