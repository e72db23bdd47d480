//! What the two experiments of §5.2 share: a race of the paper's methods on one sum F₁ + F₂.

use anyhow::Result;
use sfm_core::Signal;
use tv_decomp::{Settings, Solver, Summand};

use crate::measure::{Method, Problem, Run, Runner, Step, inner_solver_time};
use crate::report::{Claim, Line, Panel, Scale, Section, Stroke, Table, number};

/// The relative gap at which the methods that only converge stop.
const TOLERANCE: f64 = 1e-6;

/// A comparison decides nothing unless both runs got this far: in their first rounds all methods are alike.
const TELLING_GAP: f64 = 1e-4;

/// The key of ACTIVE's time in its inner solver, among a run's details.
pub const INNER_SECONDS: &str = "inner_solver_seconds";

/// The methods that the paper recommends.
pub const PROPOSED: [Method; 5] =
    [Method::ApWs, Method::AarWs, Method::DapWs, Method::ActiveTrivial, Method::ActiveDefault];

pub const RULES: &str = "Only calls of the 2-D oracle are counted. The methods that only converge stop at a \
    relative gap of 1e-6, or on an integer SFM problem at a gap below 1, which is exact. Two methods are compared \
    by their calls to the smallest gap that both reached, down to 1e-6; the claims name it where it is larger, \
    and above 1e-4 the case is undecided.";

pub const DEFAULT_START: &str = "ACTIVE's default start is ours: the partitions of accelerated Dykstra, whose oracle \
    calls are counted. From either start it works on connected pieces and changes many constraints at a time.";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    Sfm,
    Tv,
}

impl Goal {
    pub fn name(self) -> &'static str {
        if self == Self::Sfm { "SFM" } else { "TV" }
    }

    pub fn methods(self) -> Vec<Method> {
        let baselines = if self == Self::Sfm { &[Method::Aar, Method::SgdP][..] } else { &[Method::Aar] };
        [baselines, &PROPOSED].concat()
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

/// The runs on one problem.
pub struct Race {
    pub runs: Vec<Run>,
}

impl Race {
    /// Runs each of the paper's methods with new oracles, and puts the `tuned` run last.
    pub fn run(
        runner: &Runner,
        problem: &Problem<'_>,
        goal: Goal,
        summands: impl Fn() -> Result<Vec<Summand<'static>>>,
        tuned: Run,
    ) -> Result<Self> {
        let (u, lambda) = (problem.u, problem.lambda);
        let mut runs = Vec::new();
        for method in goal.methods() {
            let solver = || anyhow::Ok(Solver::new(summands()?, settings(method))?);
            let (run, inner) = inner_solver_time(|| match goal {
                Goal::Sfm => runner
                    .run(problem, method, |control| Ok(solver()?.minimize(u, lambda, None, control)?))
                    .map(|(run, _)| run),
                Goal::Tv => runner
                    .run(problem, method, |control| {
                        let control = if method.only_converges() {
                            control.with_tolerance(TOLERANCE)?
                        } else {
                            control
                        };
                        Ok(solver()?.denoise(Signal::new(u)?, lambda, control)?)
                    })
                    .map(|(run, _)| run),
            });
            let mut run = run?;
            if !method.only_converges() {
                run.details.insert(INNER_SECONDS, inner.as_secs_f64());
            }
            runs.push(run);
        }
        runs.push(tuned);
        Ok(Self { runs })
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
            let amounts = [to(1e-2), to(1e-4), to(TOLERANCE), run.end.oracle_calls as f64, run.end.seconds];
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

    /// The calls of two methods to the smallest gap that both reached, and that in words.
    fn compare(&self, method: Method, rival: Method) -> (Option<(f64, f64)>, String) {
        let (run, rival) = (self.of(method), self.of(rival));
        let gap = run.end.relative_gap().max(rival.end.relative_gap()).max(TOLERANCE);
        match run.calls_to(gap).zip(rival.calls_to(gap)).filter(|_| gap < 1.0) {
            Some((own, other)) => {
                let note = if gap > TOLERANCE { format!(" (to {gap:.0e})") } else { String::new() };
                (
                    (gap <= TELLING_GAP).then_some((own as f64, other as f64)),
                    format!("{own} against {other}{note}"),
                )
            }
            None => (None, "too early to compare".into()),
        }
    }

    /// The claim that each proposed method takes fewer calls than `baseline`.
    pub fn beats(&self, baseline: Method) -> Claim {
        let duels = PROPOSED.map(|method| (method, self.compare(method, baseline)));
        let (name, baseline) = (self.name(), baseline.name());
        Claim::new(
            format!("{name}: AP-WS, AAR-WS, DAP-WS and ACTIVE need fewer calls than {baseline}."),
            duels.each_ref().map(|(method, (_, words))| format!("{}: {words}", method.name())).join("<br>"),
            duels.map(|(_, (counts, _))| counts.map(|(own, other)| own < other)),
        )
    }
}

/// A claim that the ratio of two methods' calls passes `test` in every race.
pub fn ratio_claim(
    paper: &str,
    races: &[Race],
    [method, rival]: [Method; 2],
    test: fn(f64) -> bool,
) -> Claim {
    let duels: Vec<_> = races.iter().map(|race| (race.name(), race.compare(method, rival))).collect();
    let measured: Vec<_> = duels.iter().map(|(name, (_, words))| format!("{name}: {words}")).collect();
    Claim::new(
        paper,
        measured.join("<br>"),
        duels.iter().map(|duel| duel.1.0.map(|(own, other)| test(own / other))),
    )
}
