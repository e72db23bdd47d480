//! The outcome of a [race](super::race): its figures, its table and what it says of the paper's claims.

use super::race::{PROPOSED, TELLING_GAP};
use crate::measure::{Method, Run, Step};
use crate::report::{Cause, Claim, Line, Panel, Scale, Section, Stroke, Table, number};

/// The runs on one problem.
pub struct Race {
    /// The relative gap to which calls are counted.
    pub target: f64,
    pub runs: Vec<Run>,
}

impl Race {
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
        compare([self.of(method), self.of(rival)], self.target, test)
    }

    /// A method's rounds, and the calls that one takes.
    pub fn rounds(&self, method: Method) -> String {
        let run = self.of(method);
        let each = run.end.oracle_calls as f64 / run.rounds as f64;
        format!("{} made {} rounds of {} calls", method.name(), run.rounds, number(each))
    }

    /// When ACTIVE from the trivial start came within the target of the tuned path's optimum, if it did before it knew.
    fn unproved_lead(&self) -> Option<String> {
        let (run, optimum) = (self.of(Method::ActiveTrivial), self.of(Method::Tuned).end.objective);
        let is_near =
            |step: &&Step| Step { gap: step.objective - optimum, ..**step }.relative_gap() <= self.target;
        let near = run.steps().find(is_near).filter(|step| step.relative_gap() > self.target)?;
        Some(format!(
            " From the trivial start ACTIVE was within {:e} of the optimum after {} calls, but our bound on its gap is \
             weak while its inner problems are solved roughly.",
            self.target, near.oracle_calls
        ))
    }

    /// The claim that each proposed method takes fewer calls than `baseline`.
    pub fn beats(&self, baseline: Method) -> Claim {
        let duels = PROPOSED.map(|method| (method, self.compare([method, baseline], |ratio| ratio < 1.0)));
        let losers = || duels.iter().filter(|(_, (holds, _))| *holds == Some(false)).map(|duel| duel.0);
        let evidence: Vec<String> = losers().chain([baseline]).map(|method| self.rounds(method)).collect();
        let lead =
            losers().find(|&method| method == Method::ActiveTrivial).and_then(|_| self.unproved_lead());
        let evidence = format!("{}.{}", evidence.join("; "), lead.unwrap_or_default());
        let is_short = self.target > TELLING_GAP;
        let cause = if is_short {
            Cause::Ours(format!(
                "This race ends at a gap of {:e}, when a warm start has had few rounds to pay off: {evidence}",
                self.target
            ))
        } else if losers().all(|method| method == Method::ActiveDefault) {
            Cause::Ours(format!("Only our own start of ACTIVE loses, which is not in the paper: {evidence}"))
        } else if baseline == Method::Aar && losers().all(|method| !method.only_converges()) {
            Cause::Ours(format!(
                "Our ACTIVE solves its inner problems roughly, which saves time and costs calls: {evidence}"
            ))
        } else if baseline == Method::SgdP {
            Cause::Ours(format!(
                "Our SGD-P is stronger than Polyak's plain rule: it damps the step, and takes its sets from the running \
                 mean of the minimizers. Each of its rounds is one call, where a projection takes several: {evidence}"
            ))
        } else {
            Cause::Paper(format!(
                "On this input the warm start saves less than the slower method loses: {evidence}"
            ))
        };
        let (name, baseline) = (self.name(), baseline.name());
        let reach = if is_short { format!(" (to a gap of {:e} only)", self.target) } else { String::new() };
        Claim::new(
            format!("{name}: AP-WS, AAR-WS, DAP-WS and ACTIVE need fewer calls than {baseline}{reach}."),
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
            (
                (gap <= TELLING_GAP.max(target)).then(|| passes(own, other)),
                format!("{own} against {other}{note}"),
            )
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
        let early = |gap| compare([&run(5, gap), &run(9, gap)], 1e-2, |ratio| ratio < 1.0).0;
        assert_eq!((early(1e-2), early(2e-2)), (Some(true), None));
        let alike = |a: Run, b: Run| compare([&a, &b], 1e-6, |ratio| (0.5..=2.0).contains(&ratio)).0;
        assert_eq!(alike(run(50, 0.0), run(60, 0.1)), None);
        assert_eq!(alike(run(50, 0.0), run(100, 0.1)), Some(false));
    }
}
