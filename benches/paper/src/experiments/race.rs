//! What the two experiments of §5.2 share: a race of the paper's methods on one sum F₁ + F₂.

use anyhow::Result;
use sfm_core::{Control, Signal};
use tv_decomp::{Settings, Solver, Summand};

use super::outcome::Race;
use crate::measure::{Lanes, Method, Problem, Run, Runner, inner_solver_time};

/// A comparison decides nothing unless both runs got this far, or to the race's target: in their first rounds all methods are alike.
pub const TELLING_GAP: f64 = 1e-4;

/// The key of ACTIVE's time in its inner solver, among a run's details.
pub const INNER_SECONDS: &str = "inner_solver_seconds";

/// The methods that the paper recommends.
pub const PROPOSED: [Method; 5] =
    [Method::ApWs, Method::AarWs, Method::DapWs, Method::ActiveTrivial, Method::ActiveDefault];

pub const DEFAULT_START: &str = "ACTIVE's default start is ours: the partitions of accelerated Dykstra, whose oracle \
    calls are counted. From either start it works on connected pieces, changes many constraints at a time, and \
    solves the inner problem of a large level set only roughly while the oracles still find its blocks wrong.";

/// How a race is decided. `gap` is its target, unless that is the goal's own.
pub fn rules(gap: Option<f64>) -> String {
    let [sfm, tv] = [Goal::Sfm, Goal::Tv].map(|goal| gap.unwrap_or(goal.target()));
    format!(
        "Only calls of the 2-D oracle are counted. Methods are compared by their calls to a relative gap of {sfm:e} for \
         SFM and {tv:e} for TV, where those that only converge stop; an integer SFM problem goes on to a gap below 1, \
         which is exact. SGD-P and AAR are cut off once they have made more calls than any other method needed, which \
         decides the comparison, unless their time is a result too. If time runs out first, the smallest gap that both \
         reached is used, and above {:e} the case is undecided.",
        TELLING_GAP.max(tv)
    )
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    Sfm,
    Tv,
}

impl Goal {
    pub fn name(self) -> &'static str {
        if self == Self::Sfm { "SFM" } else { "TV" }
    }

    /// The relative gap to which calls are counted, unless another is asked for.
    pub fn target(self) -> f64 {
        if self == Self::Sfm { 1e-6 } else { TELLING_GAP }
    }

    fn baselines(self) -> &'static [Method] {
        if self == Self::Sfm { &[Method::Aar, Method::SgdP] } else { &[Method::Aar] }
    }
}

pub fn settings(method: Method) -> Settings {
    let mut settings = Settings::default();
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

/// A problem for all methods to solve.
pub struct Course<'a> {
    pub problem: Problem<'a>,
    pub goal: Goal,
    /// The relative gap to which calls are counted.
    pub target: f64,
    /// Whether times are compared too. Then all summands are known by their SFM oracles alone, ACTIVE goes on until it
    /// is exact, and so does AAR for SFM.
    pub is_timed: bool,
    /// Makes new oracles.
    pub summands: Box<dyn Fn() -> Result<Vec<Summand<'static>>> + Sync + 'a>,
    pub tuned: Box<Tuned<'a>>,
}

type Tuned<'a> = dyn Fn(&Runner, &Problem<'_>) -> Result<Run> + Sync + 'a;

impl Course<'_> {
    fn run(&self, runner: &Runner, method: Method) -> Result<Run> {
        let (problem, Problem { u, lambda, .. }) = (&self.problem, &self.problem);
        if method == Method::Tuned {
            return (self.tuned)(runner, problem);
        }
        let mut settings = settings(method);
        settings.direct_projections = !self.is_timed;
        let solver = || anyhow::Ok(Solver::new((self.summands)()?, settings)?);
        // For SFM the library's own tolerance is the goal's target, and it knows when a problem is in integers.
        let has_tolerance = !self.is_timed || (method.only_converges() && self.goal == Goal::Tv);
        let tolerance = has_tolerance.then_some(self.target);
        let (run, inner) = inner_solver_time(|| match self.goal {
            Goal::Sfm => runner
                .run(problem, method, |control| {
                    Ok(solver()?.minimize(u, *lambda, None, within(control, tolerance)?)?)
                })
                .map(|(run, _)| run),
            Goal::Tv => runner
                .run(problem, method, |control| {
                    Ok(solver()?.denoise(Signal::new(u)?, *lambda, within(control, tolerance)?)?)
                })
                .map(|(run, _)| run),
        });
        let mut run = run?;
        if !method.only_converges() {
            run.details.insert(INNER_SECONDS, inner.as_secs_f64());
        }
        Ok(run)
    }
}

fn within(control: Control<'_>, tolerance: Option<f64>) -> Result<Control<'_>> {
    Ok(tolerance.map_or(Ok(control), |tolerance| control.with_tolerance(tolerance))?)
}

/// Runs the proposed methods on each course, then the tuned path and the baselines.
///
/// The longest solves start first, so that the lanes end together: ACTIVE from the trivial start, and the tuned path,
/// which alone is exact whatever the target.
pub fn run(runner: &Runner, courses: &[Course<'_>], lanes: Lanes) -> Result<Vec<Race>> {
    let mut jobs: Vec<_> =
        courses.iter().flat_map(|course| PROPOSED.map(|method| (course, method))).collect();
    jobs.sort_by_key(|(_, method)| *method != Method::ActiveTrivial);
    let mut runs = lanes.map(&jobs, |(course, method)| course.run(runner, *method))?;

    let mut jobs: Vec<_> = courses.iter().map(|course| (course, Method::Tuned, *runner)).collect();
    for course in courses {
        let proposed = runs.iter().filter(|run| run.problem == course.problem.name);
        let needed = |run: &Run| run.calls_to(course.target).unwrap_or(run.end.oracle_calls);
        let limited = runner.with_most_calls(proposed.map(needed).max().unwrap_or(0));
        for &method in course.goal.baselines() {
            let is_a_result = course.is_timed && (course.goal, method) == (Goal::Sfm, Method::Aar);
            jobs.push((course, method, if is_a_result { *runner } else { limited }));
        }
    }
    runs.extend(lanes.map(&jobs, |(course, method, runner)| course.run(runner, *method))?);

    let race = |course: &Course<'_>| {
        let methods = course.goal.baselines().iter().chain(&PROPOSED).chain([&Method::Tuned]);
        let run_of = |&method: &Method| {
            runs.iter().find(|run| run.problem == course.problem.name && run.method == method).cloned()
        };
        Race { target: course.target, runs: methods.filter_map(run_of).collect() }
    };
    Ok(courses.iter().map(race).collect())
}
