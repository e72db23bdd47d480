//! §5.2 (a, b) and its times: a cut on a 3-D grid, as frames + chains.

use anyhow::Result;
use sfm_core::{
    BlockCheck, Checked, Control, Oracle, OrderedPartition, Report, SetFunction, SetSolution, Side, Status,
};
use sfm_maxflow::{CutOracle, Grid};

use super::outcome::{Race, ratio_claim};
use super::race::{self, Course, DEFAULT_START, Goal, INNER_SECONDS};
use super::{cost, duration, seconds, takes_less, tuned};
use crate::data::Volume;
use crate::measure::{Lanes, Method, Problem, Run, Runner};
use crate::options::PAPER_VOLUME;
use crate::report::{Cause, Claim, Section, Table, number};

pub fn run(volume: &Volume, runner: &Runner, section: &mut Section) -> Result<()> {
    let ([frames, rows, columns], lambda, u) = (volume.shape, volume.lambda, &volume.u[..]);
    section.setup = format!(
        "SFM and TV for a cut on a {} grid with six neighbours and λ = {lambda}. F₁ is {frames} frames of \
         {rows}×{columns}, with max-flow as its oracle, and F₂ is {} chains, with message passing. {}",
        volume.size(),
        rows * columns,
        race::rules(None)
    );
    let size = if volume.shape == PAPER_VOLUME { "of the same size" } else { "at 102×100×79" };
    section.differences = vec![
        format!(
            "The paper's volume is the Stanford bunny of the max-flow benchmarks, {size}. Ours is named above."
        ),
        DEFAULT_START.into(),
        format!(
            "The paper timed its decomposed methods on 16 cores and Boykov–Kolmogorov on one. Here they have {} \
             threads, and the max-flow is our pseudoflow.",
            rayon::current_num_threads()
        ),
    ];

    let grid = volume.grid()?;
    let problem = |goal: Goal| Problem { name: format!("3-D {}", goal.name()), function: &grid, u, lambda };
    let cut = |control: Control<'_>| {
        Ok(tv_cut::minimize(&grid, u, lambda, Side::Smallest, &mut Default::default(), control)?)
    };
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let (max_flow, _) = runner.run(&problem(Goal::Sfm), Method::MaxFlow, |control| {
        one_core.install(|| max_flow(&grid, u, lambda, control))
    })?;
    let courses = [Goal::Sfm, Goal::Tv].map(|goal| {
        let grid = &grid;
        Course {
            problem: problem(goal),
            goal,
            target: goal.target(),
            is_timed: true,
            summands: Box::new(|| volume.frames_and_chains()),
            tuned: Box::new(move |runner, problem| match goal {
                Goal::Sfm => Ok(runner.run(problem, Method::Tuned, cut)?.0),
                Goal::Tv => Ok(tuned(runner, problem, grid, &mut Default::default())?.0),
            }),
        }
    });
    let races = race::run(runner, &courses, Lanes::at_most(1))?;

    section.claims = call_claims(&races);
    section.claims.extend(time_claims(&races[0], &max_flow));
    section.claims.push(bottleneck(&races));
    section.tables.push(time_table(&races[0], &max_flow));
    section.runs.push(max_flow);
    for (race, (file, figure)) in races.into_iter().zip([("volume-sfm", 'a'), ("volume-tv", 'b')]) {
        race.report(file, figure, section);
    }
    Ok(())
}

/// One call of the oracle on the whole grid, from zero flows.
fn max_flow(grid: &Grid, u: &[f64], lambda: f64, control: Control<'_>) -> Result<SetSolution> {
    let (whole, mut mask) = (OrderedPartition::trivial(u.len()), vec![false; u.len()]);
    let s: Vec<f64> = u.iter().map(|u| u / lambda).collect();
    let checked = match control.stopped() {
        Some(_) => Checked::Stopped,
        None => CutOracle::new(grid.clone())
            .check_blocks(&BlockCheck::new(&whole, &s, &[0], control), &mut mask)?,
    };
    let gain: f64 = u.iter().zip(&mask).map(|(u, &is)| u * f64::from(is)).sum();
    let objective = lambda * grid.value(&mask) - gain;
    let report = match checked {
        Checked::Stopped => {
            Report::new(Status::TimeLimit, objective, objective + u.iter().map(|u| u.max(0.0)).sum::<f64>())
        }
        _ => Report::new(Status::Optimal, objective, 0.0),
    };
    Ok(SetSolution::new(mask, report))
}

fn call_claims(races: &[Race]) -> Vec<Claim> {
    vec![
        races[0].beats(Method::Aar),
        races[0].beats(Method::SgdP),
        races[1].beats(Method::Aar),
        ratio_claim(
            "AAR converges faster than AP (§4.1; calls of AAR-WS against AP-WS).",
            races,
            [Method::AarWs, Method::ApWs],
            |ratio| ratio < 1.0,
        ),
        ratio_claim(
            "DAP behaves like AP (§4.1; calls within a factor of 2).",
            races,
            [Method::DapWs, Method::ApWs],
            |ratio| (0.5..=2.0).contains(&ratio),
        ),
    ]
}

fn time_claims(sfm: &Race, max_flow: &Run) -> [Claim; 3] {
    let [aar, aar_ws, active] =
        [Method::Aar, Method::AarWs, Method::ActiveTrivial].map(|method| sfm.of(method));
    let times = |runs: &[&Run]| {
        let time = |run: &&Run| format!("{}: {}", run.method.name(), duration(run));
        runs.iter().map(time).collect::<Vec<_>>().join("<br>")
    };
    [
        Claim::new(
            "For SFM, max-flow on one core is faster than AAR, AAR-WS and ACTIVE (by 1.9 to 3.5 times there).",
            times(&[max_flow, aar, aar_ws, active]),
            [aar, aar_ws, active].map(|run| takes_less(max_flow, 1.0, run, seconds)),
        )
        .or_because(Cause::Ours(
            "Our max-flow is the oracle's pseudoflow from no flow at all, where the paper has Boykov–Kolmogorov.".into(),
        )),
        Claim::new(
            "Warm starts make AAR faster (0.21 s against 0.38 s).",
            times(&[aar_ws, aar]),
            [takes_less(aar_ws, 1.0, aar, seconds)],
        ),
        Claim::new(
            "ACTIVE is as fast as AAR (accepted: up to 1.25 times its time).",
            times(&[active, aar]),
            [takes_less(active, 1.25, aar, seconds)],
        )
        .or_because(Cause::Ours(format!(
            "A call costs our ACTIVE more than it costs AAR: each checks {}% of the voxels against {}%, and the inner \
             solver takes {} s. Our AAR also keeps its flows, and stops early on sets that it fuses.",
            number(100.0 * active.oracle_complexity),
            number(100.0 * aar.oracle_complexity),
            number(active.details[INNER_SECONDS]),
        ))),
    ]
}

fn bottleneck(races: &[Race]) -> Claim {
    let share = |race: &Race| {
        let run = race.of(Method::ActiveTrivial);
        100.0 * run.details[INNER_SECONDS] / seconds(run)
    };
    let measured: Vec<_> =
        races.iter().map(|race| format!("{}: {}%", race.name(), number(share(race)))).collect();
    Claim::new(
        "The Laplacian systems are ACTIVE's bottleneck (over half its time is in the inner solver, from the trivial start).",
        measured.join("<br>"),
        races.iter().map(|race| (share(race) > 0.0).then(|| share(race) > 50.0)),
    )
    .or_because(Cause::Ours(
        "The paper solves each inner problem exactly. Our ACTIVE gives a large one a few sweeps, and more only once \
         the oracles find little to split, so as to remove this bottleneck."
            .into(),
    ))
}

fn time_table(sfm: &Race, max_flow: &Run) -> Table {
    let rows = [
        (max_flow, 0.11),
        (sfm.of(Method::Aar), 0.38),
        (sfm.of(Method::AarWs), 0.21),
        (sfm.of(Method::ActiveTrivial), 0.38),
        (sfm.of(Method::ActiveDefault), f64::NAN),
        (sfm.of(Method::Tuned), f64::NAN),
    ];
    let row = |(run, paper): (&Run, f64)| {
        let paper = if paper.is_nan() { number(paper) } else { paper.to_string() };
        vec![run.method.name().into(), paper, cost(run, seconds(run))]
    };
    Table {
        rows: rows.map(row).into(),
        ..Table::new("Seconds to solve the SFM problem:", &["method", "the paper", "measured"])
    }
}
