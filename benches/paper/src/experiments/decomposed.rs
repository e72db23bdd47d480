//! What the two experiments of §5.2 share: a race of the paper's methods on one sum F₁ + F₂.

use anyhow::Result;
use sfm_core::{Control, Signal};
use tv_decomp::{Settings, Solver, Summand};

use crate::measure::{Method, Problem, Run, Runner, Step, inner_solver_time};
use crate::report::{Cause, Claim, Line, Panel, Scale, Section, Stroke, Table, number};

/// A comparison decides nothing unless both runs got this far: in their first rounds all methods are alike.
const TELLING_GAP: f64 = 1e-4;

/// The key of ACTIVE's time in its inner solver, among a run's details.
pub const INNER_SECONDS: &str = "inner_solver_seconds";

/// The methods that the paper recommends.
pub const PROPOSED: [Method; 5] =
    [Method::ApWs, Method::AarWs, Method::DapWs, Method::ActiveTrivial, Method::ActiveDefault];

pub const RULES: &str = "Only calls of the 2-D oracle are counted. Methods are compared by their calls to a relative \
    gap of 1e-6 for SFM and 1e-4 for TV, where those that only converge stop; an integer SFM problem goes on to a gap \
    below 1, which is exact. SGD-P, and AAR on TV, are cut off once they have made more calls than any other method \
    needed, which decides the comparison. If time runs out first, the smallest gap that both reached is used, and \
    above 1e-4 the case is undecided.";

pub const DEFAULT_START: &str = "ACTIVE's default start is ours: the partitions of accelerated Dykstra, whose oracle \
    calls are counted. From either start it works on connected pieces, changes many constraints at a time, and \
    solves the inner problem of a large level set only roughly while the oracles still find its blocks wrong.";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    Sfm,
    Tv,
}

impl Goal {
    pub fn name(self) -> &'static str {
        if self == Self::Sfm { "SFM" } else { "TV" }
    }

    /// The relative gap to which calls are counted.
    fn target(self) -> f64 {
        if self == Self::Sfm { 1e-6 } else { TELLING_GAP }
    }

    fn baselines(self) -> &'static [Method] {
        if self == Self::Sfm { &[Method::Aar, Method::SgdP] } else { &[Method::Aar] }
    }
}

pub fn settings(method: Method) -> Settings {
    let mut settings = Settings::default();
    settings.direct_projections = false;
    settings.cold = matches!(method, Method::Aar | Method::ActiveTrivial | Method::ActiveDykstra);
    settings.inner =
        if method == Method::ActiveDykstra { tv_decomp::Inner::Dykstra } else { tv_decomp::Inner::Qp };
    settings.method = match method {
        Method::Aar | Method::AarWs => tv_decomp::Method::Aar,
        Method::SgdP => tv_decomp::Method::SgdP,
        Method::ApWs => tv_decomp::Method::Ap,
        Method::DapWs => tv_decomp::Method::Dap,
        _ => tv_decomp::Method::Active,
    };
    settings
}

fn within(control: Control<'_>, tolerance: Option<f64>) -> Result<Control<'_>> {
    Ok(tolerance.map_or(Ok(control), |tolerance| control.with_tolerance(tolerance))?)
}

/// The runs on one problem.
pub struct Race {
    goal: Goal,
    pub runs: Vec<Run>,
}

impl Race {
    /// Runs each of the paper's methods with new oracles, and puts the `tuned` run last. ACTIVE goes on past the
    /// goal's target if it is `to_end_exactly`.
    pub fn run(
        runner: &Runner,
        problem: &Problem<'_>,
        goal: Goal,
        to_end_exactly: bool,
        summands: impl Fn() -> Result<Vec<Summand<'static>>>,
        tuned: Run,
    ) -> Result<Self> {
        let (u, lambda) = (problem.u, problem.lambda);
        let run = |runner: &Runner, method: Method| {
            let solver = || anyhow::Ok(Solver::new(summands()?, settings(method))?);
            // For SFM the library's own tolerance is the target, and it knows when a problem is in integers.
            let has_tolerance = if method.only_converges() { goal == Goal::Tv } else { !to_end_exactly };
            let tolerance = has_tolerance.then_some(goal.target());
            let (run, inner) = inner_solver_time(|| match goal {
                Goal::Sfm => runner
                    .run(problem, method, |control| {
                        Ok(solver()?.minimize(u, lambda, None, within(control, tolerance)?)?)
                    })
                    .map(|(run, _)| run),
                Goal::Tv => runner
                    .run(problem, method, |control| {
                        Ok(solver()?.denoise(Signal::new(u)?, lambda, within(control, tolerance)?)?)
                    })
                    .map(|(run, _)| run),
            });
            let mut run = run?;
            if !method.only_converges() {
                run.details.insert(INNER_SECONDS, inner.as_secs_f64());
            }
            anyhow::Ok(run)
        };
        let proposed = PROPOSED.iter().map(|&method| run(runner, method)).collect::<Result<Vec<_>>>()?;
        let needed = |run: &Run| run.calls_to(goal.target()).unwrap_or(run.end.oracle_calls);
        let limited = runner.with_most_calls(proposed.iter().map(needed).max().unwrap_or(0));
        // The time that AAR takes for SFM is itself a result.
        let baseline = |&method: &Method| {
            run(if (goal, method) == (Goal::Sfm, Method::Aar) { runner } else { &limited }, method)
        };
        let mut runs = goal.baselines().iter().map(baseline).collect::<Result<Vec<_>>>()?;
        runs.extend(proposed.into_iter().chain([tuned]));
        Ok(Self { goal, runs })
    }

    pub fn of(&self, method: Method) -> &Run {
        self.runs.iter().find(|run| run.method == method).expect("the method ran")
    }

    pub fn name(&self) -> &str {
        &self.runs[0].problem
    }

    /// Adds the panels, the table and the runs. `figure` is the panel's letter in the paper.
    pub fn report(self, file: &str, figure: char, section: &mut Section) {
        let panel = |file: &str, title: String, x, amount: fn(&Step) -> f64| {
            let line = |run: &Run| {
                let point = |step: &Step| (amount(step), step.relative_gap());
                if run.method == Method::Tuned {
                    Line::along(run, vec![point(&run.end)]).stroked(Stroke::Drop)
                } else {
                    Line::along(run, run.steps().map(point).collect())
                }
            };
            let lines = self.runs.iter().map(line).collect();
            Panel::new(file, title, (x, Scale::Log), ("relative gap", Scale::Gap), lines)
        };
        let name = self.name();
        section.panels.extend([
            panel(file, format!("§5.2 ({figure}): {name}"), "2-D oracle calls", |step| {
                step.oracle_calls as f64
            }),
            panel(&format!("{file}-time"), format!("{name}, against time"), "seconds", |step| step.seconds),
        ]);
        section.tables.push(self.table());
        section.runs.extend(self.runs);
    }

    fn table(&self) -> Table {
        let row = |run: &Run| {
            let to = |gap| {
                run.calls_to(gap).filter(|_| run.method != Method::Tuned).map_or(f64::NAN, |n| n as f64)
            };
            let amounts = [to(1e-2), to(1e-4), to(1e-6), run.end.oracle_calls as f64, run.end.seconds];
            let words =
                [run.ending.name().into(), number(run.end.relative_gap()), format!("{:.10e}", run.evaluated)];
            [run.method.name().into()].into_iter().chain(amounts.map(number)).chain(words).collect()
        };
        let header = [
            "method",
            "calls to 1e-2",
            "to 1e-4",
            "to 1e-6",
            "in all",
            "seconds",
            "ending",
            "gap",
            "objective",
        ];
        let caption = format!(
            "{}, with {} s for each of the paper's methods:",
            self.name(),
            number(self.runs[0].budget)
        );
        Table { rows: self.runs.iter().map(row).collect(), ..Table::new(caption, &header) }
    }

    /// Whether the ratio of two methods' calls passes `test`, and the calls in words.
    fn compare(&self, [method, rival]: [Method; 2], test: fn(f64) -> bool) -> (Option<bool>, String) {
        compare([self.of(method), self.of(rival)], self.goal.target(), test)
    }

    /// A method's rounds, and the calls that one takes.
    pub fn rounds(&self, method: Method) -> String {
        let run = self.of(method);
        let each = run.end.oracle_calls as f64 / run.rounds as f64;
        format!("{} made {} rounds of {} calls", method.name(), run.rounds, number(each))
    }

    /// The claim that each proposed method takes fewer calls than `baseline`.
    pub fn beats(&self, baseline: Method) -> Claim {
        let duels = PROPOSED.map(|method| (method, self.compare([method, baseline], |ratio| ratio < 1.0)));
        let losers = || duels.iter().filter(|(_, (holds, _))| *holds == Some(false)).map(|duel| duel.0);
        let evidence: Vec<String> = losers().chain([baseline]).map(|method| self.rounds(method)).collect();
        let evidence = evidence.join("; ");
        let cause = if losers().all(|method| method == Method::ActiveDefault) {
            Cause::Ours(format!("Only our own start of ACTIVE loses, which is not in the paper: {evidence}."))
        } else if baseline == Method::Aar && losers().all(|method| !method.only_converges()) {
            Cause::Ours(format!(
                "Our ACTIVE solves its inner problems roughly, which saves time and costs calls: {evidence}."
            ))
        } else if baseline == Method::SgdP {
            Cause::Ours(format!(
                "Our SGD-P is stronger than Polyak's plain rule: it damps the step, and takes its sets from the running \
                 mean of the minimizers. Each of its rounds is one call, where a projection takes several: {evidence}."
            ))
        } else {
            Cause::Paper(format!(
                "On this input the warm start saves less than the slower method loses: {evidence}."
            ))
        };
        let (name, baseline) = (self.name(), baseline.name());
        Claim::new(
            format!("{name}: AP-WS, AAR-WS, DAP-WS and ACTIVE need fewer calls than {baseline}."),
            duels.each_ref().map(|(method, (_, words))| format!("{}: {words}", method.name())).join("<br>"),
            duels.each_ref().map(|(_, (holds, _))| *holds),
        )
        .or_because(cause)
    }
}

/// Compares at `target`. A run that was cut off would need more calls than it made, which decides the matter if it
/// has made as many as the other needed. Failing that, compares at the smallest gap that both reached.
fn compare(runs: [&Run; 2], target: f64, test: fn(f64) -> bool) -> (Option<bool>, String) {
    let made = runs.map(|run| run.end.oracle_calls);
    let passes = |own: u64, other: u64| test(own as f64 / other as f64);
    match runs.map(|run| run.calls_to(target)) {
        [Some(own), None] if own <= made[1] && passes(own, made[1] + 1) == passes(own, u64::MAX) => {
            return (Some(passes(own, u64::MAX)), format!("{own} against over {}", made[1]));
        }
        [None, Some(other)] if other <= made[0] && passes(made[0] + 1, other) == passes(u64::MAX, other) => {
            return (Some(passes(u64::MAX, other)), format!("over {} against {other}", made[0]));
        }
        _ => {}
    }
    let gap = runs.iter().fold(target, |gap, run| run.end.relative_gap().max(gap));
    match runs.map(|run| run.calls_to(gap)) {
        [Some(own), Some(other)] if gap < 1.0 => {
            let note = if gap > target { format!(" (to {gap:.0e})") } else { String::new() };
            ((gap <= TELLING_GAP).then(|| passes(own, other)), format!("{own} against {other}{note}"))
        }
        _ => (None, "too early to compare".into()),
    }
}

/// A claim that the ratio of two methods' calls passes `test` in every race.
pub fn ratio_claim(paper: &str, races: &[Race], methods: [Method; 2], test: fn(f64) -> bool) -> Claim {
    let duels: Vec<_> = races.iter().map(|race| (race, race.compare(methods, test))).collect();
    let measured: Vec<_> =
        duels.iter().map(|(race, (_, words))| format!("{}: {words}", race.name())).collect();
    let lost = || duels.iter().filter(|(_, (holds, _))| *holds == Some(false)).map(|duel| duel.0);
    let evidence = |race: &Race| {
        format!("{}: {}.", race.name(), methods.map(|method| race.rounds(method)).join(", and "))
    };
    let evidence = lost().map(evidence).collect::<Vec<_>>().join(" ");
    let by_rounds = |race: &Race| test(race.of(methods[0]).rounds as f64 / race.of(methods[1]).rounds as f64);
    let cause = if lost().all(by_rounds) {
        Cause::Ours(format!("We count calls, and by rounds it holds. {evidence}"))
    } else {
        Cause::Paper(format!(
            "It fails by rounds too, and those depend on the method and the input alone. {evidence}"
        ))
    };
    Claim::new(paper, measured.join("<br>"), duels.iter().map(|(_, (holds, _))| *holds)).or_because(cause)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::Ending;

    fn run(oracle_calls: u64, gap: f64) -> Run {
        Run {
            problem: "p".into(),
            method: Method::Aar,
            ending: Ending::CutOff,
            budget: 1.0,
            end: Step { oracle_calls, seconds: 1.0, objective: 1.0, gap },
            evaluated: 1.0,
            rounds: 1,
            oracle_complexity: 1.0,
            details: Default::default(),
            trace: Vec::new(),
        }
    }

    #[test]
    fn a_run_that_is_cut_off_decides_only_what_more_calls_could_not_change() {
        let fewer = |a: Run, b: Run| compare([&a, &b], 1e-6, |ratio| ratio < 1.0).0;
        assert_eq!(fewer(run(50, 0.0), run(50, 0.1)), Some(true));
        assert_eq!(fewer(run(60, 0.1), run(50, 0.0)), Some(false));
        assert_eq!(fewer(run(50, 0.0), run(49, 0.1)), None);
        let alike = |a: Run, b: Run| compare([&a, &b], 1e-6, |ratio| (0.5..=2.0).contains(&ratio)).0;
        assert_eq!(alike(run(50, 0.0), run(60, 0.1)), None);
        assert_eq!(alike(run(50, 0.0), run(100, 0.1)), Some(false));
    }
}
