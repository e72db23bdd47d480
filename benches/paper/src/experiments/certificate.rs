//! Appendix A: the true gap of each round of Algorithm 1, and the bound of §3.6.

use anyhow::Result;
use sfm_core::{BlockCheck, Signal};
use sfm_maxflow::{CutOracle, Grid};

use super::{LAMBDA, tuned};
use crate::data::Picture;
use crate::measure::{Method, Probe, Problem, Run, Runner, is_below};
use crate::report::{Claim, Line, Panel, Scale, Section, Stroke, Table, number, span};

pub const SIZE: (usize, usize) = (384, 288);

/// Gaps, as shares of the optimum.
struct Round {
    number: f64,
    truth: f64,
    /// ε·range(w) + ε·range(w*).
    paper: f64,
    /// What `tv-active` reports.
    ours: f64,
}

pub fn run(picture: &Picture, runner: &Runner, section: &mut Section) -> Result<()> {
    section.setup = format!(
        "TV denoising of the grey picture at {} with λ = {LAMBDA}, by Algorithm 1 from the trivial partition. The \
         paper's bound is ε·range(w) + ε·range(w\\*), worked out here from each oracle call's question and answer. \
         The optimum w\\* is the tuned path's. Gaps are shares of the optimal objective.",
        picture.size()
    );
    section.differences = vec![
        "The paper names neither its picture, of 384×288 pixels, nor its λ.".into(),
        "ε is the sum of the blocks' violations, which is what §3.3 bounds F(C) − s(C) by.".into(),
        "The bound that `sfmtv` reports is not in the paper. It takes the blocks one by one, and needs no w\\*.".into(),
    ];

    let (u, grid) = (picture.grey(), picture.grid()?);
    let problem = Problem { name: picture.size(), function: &grid, u: &u, lambda: LAMBDA };
    let (tuned, best) = tuned(runner, &problem, &grid, &mut Default::default())?;
    let best_range = range(best.values.iter().copied());
    let mut bounds = Vec::new();
    let (active, _) = runner.run(&problem, Method::ActiveSet, |control| {
        let mut oracle = Probe::new(CutOracle::new(grid.clone()), |check, inside, _| {
            let w = u.iter().zip(check.s).map(|(u, s)| u - LAMBDA * s);
            bounds.push(LAMBDA * violation(&grid, check, inside) * (range(w) + best_range));
        });
        Ok(tv_active::denoise(&mut oracle, Signal::new(&u)?, LAMBDA, &mut Default::default(), control)?)
    })?;

    // Without the optimum there is no true gap to show.
    let (optimum, known) = (tuned.evaluated, if tuned.is_finished() { bounds.len() } else { 0 });
    let mut rounds = Vec::new();
    for ((number, step), &bound) in (1..).zip(&active.trace).zip(&bounds[..known]) {
        let gap = step.objective - optimum;
        if is_below(bound, gap, optimum) {
            section
                .faults
                .push(format!("round {number}: the paper's bound {bound:e} is below the true gap {gap:e}"));
        }
        let [truth, paper, ours] = [gap, bound, step.gap].map(|gap| (gap / optimum).max(0.0));
        rounds.push(Round { number: number.into(), truth, paper, ours });
    }
    section.claims = claims(&rounds, &active);
    section.panels.push(panel(&rounds, &active, &tuned));
    let row = |round: &Round| [round.number, round.truth, round.paper, round.ours].map(number).into();
    let header = ["round", "true gap", "the paper's bound", "the bound that `sfmtv` reports"];
    section.tables.push(Table { rows: rounds.iter().map(row).collect(), ..Table::new("", &header) });
    section.runs = vec![active, tuned];
    Ok(())
}

fn range(values: impl Iterator<Item = f64>) -> f64 {
    let (low, high) =
        values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    high - low
}

/// Σ s(Cᵢ) − F(Bᵢ₋₁ ∪ Cᵢ) + F(Bᵢ₋₁) over the blocks that were checked, where Cᵢ is what the oracle marked.
fn violation(grid: &Grid, check: &BlockCheck<'_>, inside: &[bool]) -> f64 {
    let mut marked = vec![0.0; inside.len()];
    for &element in check.pending.iter().flat_map(|&block| check.partition.block(block as usize)) {
        marked[element as usize] = f64::from(inside[element as usize]);
    }
    let block = check.partition.block_of();
    let added = grid.edges().map(|(i, j, weight)| {
        let step: f64 = marked[i] - marked[j];
        weight
            * if block[i] == block[j] {
                step.abs()
            } else if block[i] < block[j] {
                step
            } else {
                -step
            }
    });
    (marked.iter().zip(check.s).map(|(mark, s)| mark * s).sum::<f64>() - added.sum::<f64>()).max(0.0)
}

fn panel(rounds: &[Round], active: &Run, tuned: &Run) -> Panel {
    let points = |gap: fn(&Round) -> f64| rounds.iter().map(|round| (round.number, gap(round))).collect();
    let bound = |gap, label, stroke| Line::new(active.method, points(gap)).labelled(label).stroked(stroke);
    let lines = vec![
        Line::along(active, points(|round| round.truth)).noted("true gap"),
        bound(|round| round.paper, "the paper's bound", Stroke::Dashed),
        bound(|round| round.ours, "the bound that sfmtv reports", Stroke::Dotted),
        Line::along(tuned, vec![(tuned.rounds as f64, tuned.end.relative_gap())]).stroked(Stroke::Drop),
    ];
    let title = "Appendix A: the gap and its bounds";
    Panel::new("certificate", title, ("round", Scale::Linear), ("relative gap", Scale::Gap), lines)
}

fn claims(rounds: &[Round], active: &Run) -> Vec<Claim> {
    let open = || rounds.iter().filter(|round| is_below(0.0, round.truth, 1.0));
    let last = rounds.last().filter(|_| active.is_finished());
    vec![
        Claim::new(
            "The bound is never below the true gap.",
            format!(
                "it is {} times the true gap; the one that `sfmtv` reports, {} times",
                span(open().map(|round| round.paper / round.truth)),
                span(open().map(|round| round.ours / round.truth))
            ),
            rounds.iter().map(|round| Some(!is_below(round.paper, round.truth, 1.0))),
        ),
        Claim::new(
            "It shrinks to nothing as the rounds go on (§3.6; to 1e-9).",
            last.map_or("cut off".into(), |last| {
                format!(
                    "from {} to {} in {} rounds",
                    number(rounds[0].paper),
                    number(last.paper),
                    last.number
                )
            }),
            [last.map(|last| last.paper <= 1e-9)],
        ),
    ]
}
