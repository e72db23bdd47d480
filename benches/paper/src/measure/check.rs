//! Holds the runs on one problem against each other.

use super::{Ending, Run};

/// Objectives that differ by less than this share are the same.
const ROUNDING: f64 = 1e-9;

/// Whether `bound` is less than the true `gap` by more than the rounding of `objective`, or is no number.
pub fn is_below(bound: f64, gap: f64, objective: f64) -> bool {
    let shortfall = gap - bound;
    shortfall.is_nan() || shortfall > ROUNDING * objective.abs().max(1.0)
}

/// Every objective that is misreported, optimum that another run beats, and gap that is too small.
pub fn faults(runs: &[Run]) -> Vec<String> {
    let fault = |run: &Run| {
        let rivals = runs.iter().filter(|other| other.problem == run.problem);
        let best = rivals.min_by(|a, b| a.evaluated.total_cmp(&b.evaluated))?;
        let (least, rival, own) = (best.evaluated, best.method.name(), run.evaluated);
        let reason = if is_below(0.0, (run.end.objective - own).abs(), own) {
            format!("reports the objective {}, but its answer has {own}", run.end.objective)
        } else if run.ending == Ending::Exact && is_below(0.0, own - least, least) {
            format!("calls {own} optimal, but {rival} reached {least}")
        } else {
            let step = run.steps().find(|step| is_below(step.gap, step.objective - least, least))?;
            format!("bounds its gap at {} by {:e}, but {rival} reached {least}", step.objective, step.gap)
        };
        Some(format!("{}: {} {reason}", run.problem, run.method.name()))
    };
    runs.iter().filter_map(fault).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::{Method, Step};

    fn run(ending: Ending, objective: f64, gap: f64) -> Run {
        Run {
            problem: "p".into(),
            method: Method::Aar,
            ending,
            budget: 1.0,
            end: Step { oracle_calls: 1, seconds: 1.0, objective, gap },
            evaluated: objective,
            rounds: 1,
            oracle_complexity: 1.0,
            details: Default::default(),
            trace: Vec::new(),
        }
    }

    #[test]
    fn each_kind_of_wrong_answer_is_caught() {
        let beside_optimum = |other: Run| faults(&[run(Ending::Exact, 10.0, 0.0), other]).concat();
        let honest = run(Ending::CutOff, 12.0, 2.0);
        assert_eq!(beside_optimum(honest.clone()), "");
        assert_eq!(beside_optimum(Run { problem: "q".into(), ..run(Ending::Exact, 3.0, 0.0) }), "");
        assert!(beside_optimum(run(Ending::Exact, 10.001, 1.0)).contains("calls 10.001 optimal"));
        assert!(beside_optimum(run(Ending::CutOff, 9.0, 5.0)).contains("calls 10 optimal"));
        assert!(beside_optimum(run(Ending::CutOff, 12.0, 1.9)).contains("bounds its gap"));
        assert!(beside_optimum(run(Ending::CutOff, 12.0, f64::NAN)).contains("bounds its gap"));
        assert!(beside_optimum(Run { evaluated: 13.0, ..honest.clone() }).contains("its answer has 13"));
        let early = Step { objective: 20.0, ..honest.end };
        assert!(beside_optimum(Run { trace: vec![early], ..honest }).contains("gap at 20"));
    }
}
