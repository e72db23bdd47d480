//! §5.1 (a, b): Algorithm 1 against Chambolle and Darbon, on six sizes of one picture.

use anyhow::Result;
use sfm_core::{Signal, Solution};
use sfm_maxflow::CutOracle;

use super::{LAMBDA, calls, cost, ratios, seconds, takes_less, tuned};
use crate::data::Picture;
use crate::dyadic::{self, BITS};
use crate::measure::{Method, Probe, Problem, Run, Runner};
use crate::options::PAPER_PICTURE;
use crate::report::{Cause, Claim, Line, Panel, Scale, Section, Stroke, Table, number, span};

const SHARE: &str = "oracle_percent";

struct Size {
    pixels: f64,
    active: Run,
    dyadic: Run,
    tuned: Run,
}

pub fn run(largest: Picture, runner: &Runner, section: &mut Section) -> Result<()> {
    section.setup = format!(
        "TV denoising of the grey picture, with values from 0 to 1, four neighbours and λ = {LAMBDA}. \
         Each size halves the sides of the one above, from {}.",
        largest.size()
    );
    let (width, height) = PAPER_PICTURE;
    if (largest.width, largest.height) != PAPER_PICTURE {
        section.differences.push(format!("The paper starts from {width}×{height}."));
    }
    section.differences.extend([
        "The paper names neither its picture nor its λ.".into(),
        format!(
            "Chambolle–Darbon is our implementation, to {BITS} bits; the active-set method is exact. Both use all \
             threads and the same pseudoflow code, where the paper has Boykov–Kolmogorov. Both keep their flows \
             and work only on undecided components."
        ),
        "The paper counts Chambolle and Darbon's small problems one by one, which we take as one call for each \
         threshold. The thresholds of one bit are as independent as the blocks of one round, so the figure also \
         shows one call for each bit."
            .into(),
    ]);

    let pictures: Vec<_> =
        std::iter::successors(Some(largest), |picture| Some(picture.halved())).take(6).collect();
    let sizes = pictures.iter().rev().map(|picture| measure(picture, runner, &mut section.faults));
    let sizes = sizes.collect::<Result<Vec<_>>>()?;
    (section.panels, section.claims) = (panels(&sizes), claims(&sizes));
    section.tables.push(table(&sizes));
    section.runs.extend(sizes.into_iter().flat_map(|size| [size.active, size.dyadic, size.tuned]));
    Ok(())
}

fn measure(picture: &Picture, runner: &Runner, faults: &mut Vec<String>) -> Result<Size> {
    let (u, grid) = (picture.grey(), picture.grid()?);
    let problem = Problem { name: picture.size(), function: &grid, u: &u, lambda: LAMBDA };
    let signal = Signal::new(&u)?;
    let (tuned, exact) = tuned(runner, &problem, &grid, &mut Default::default())?;

    let mut in_oracle = 0.0;
    let (mut active, _) = runner.run(&problem, Method::ActiveSet, |control| {
        let mut oracle =
            Probe::new(CutOracle::new(grid.clone()), |_, _, time| in_oracle += time.as_secs_f64());
        Ok(tv_active::denoise(&mut oracle, signal, LAMBDA, &mut Default::default(), control)?)
    })?;
    // The last call of a run that is cut off has no duration, so its time is left out.
    let counted = if active.is_finished() { Some(&active.end) } else { active.trace.last() };
    active.details.insert(SHARE, counted.map_or(f64::NAN, |step| 100.0 * in_oracle / step.seconds));

    let (mut dyadic, rounded) = runner.run(&problem, Method::ChambolleDarbon, |control| {
        Ok(dyadic::denoise(&grid, signal, LAMBDA, control))
    })?;
    if dyadic.is_finished() && tuned.is_finished() {
        let error = distance(&rounded, &exact);
        dyadic.details.insert("largest_error", error);
        if error > 0.5001 / f64::from(1_u32 << BITS) {
            faults.push(format!("{}: Chambolle–Darbon and the tuned path differ by {error:e}", problem.name));
        }
    }
    Ok(Size { pixels: u.len() as f64, active, dyadic, tuned })
}

fn distance(a: &Solution, b: &Solution) -> f64 {
    a.values.iter().zip(&b.values).fold(0.0, |most, (a, b)| (a - b).abs().max(most))
}

fn panels(sizes: &[Size]) -> Vec<Panel> {
    let line = |pick: fn(&Size) -> &Run, y: fn(&Run) -> f64| {
        Line::across(pick(&sizes[0]).method, sizes.iter().map(|size| (size.pixels, pick(size))), y)
    };
    let all =
        |y| vec![line(|size| &size.active, y), line(|size| &size.dyadic, y), line(|size| &size.tuned, y)];
    let mut counts = all(calls);
    counts.push(
        line(|size| &size.dyadic, |run| run.rounds as f64).noted("one per bit").stroked(Stroke::Dashed),
    );
    let share = vec![line(|size| &size.active, |run| run.details[SHARE])];
    let x = ("pixels", Scale::Log);
    vec![
        Panel::new("sizes-calls", "§5.1 (a): oracle calls", x, ("oracle calls", Scale::Log), counts),
        Panel::new("sizes-time", "§5.1 (b): time", x, ("seconds", Scale::Log), all(seconds)),
        Panel::new(
            "sizes-share",
            "§5.1: the oracle's share of the time",
            x,
            ("per cent", Scale::Linear),
            share,
        ),
    ]
}

fn claims(sizes: &[Size]) -> Vec<Claim> {
    fn pairs(sizes: &[Size]) -> impl Iterator<Item = (&Run, &Run)> {
        sizes.iter().map(|size| (&size.active, &size.dyadic))
    }
    let both = |amount: fn(&Run) -> f64| {
        let finished = || pairs(sizes).filter(|(a, b)| a.is_finished() && b.is_finished());
        format!("{} against {}", span(finished().map(|p| amount(p.0))), span(finished().map(|p| amount(p.1))))
    };
    let time = |sizes| format!("it takes {} times as long", span(ratios(pairs(sizes), seconds)));
    let shares =
        || sizes.iter().map(|size| size.active.is_finished().then(|| size.active.details[SHARE].round()));
    let (small, large) = sizes.split_at(3);
    let our_rival = || {
        Cause::Ours(
            "Both programs are ours and share one max-flow, so the ratio is not that of the authors' two programs.".into(),
        )
    };
    vec![
        Claim::new(
            "The active-set method makes fewer oracle calls than Chambolle–Darbon.",
            format!("{}; but {BITS} calls would do for Chambolle–Darbon, at one for each bit", both(calls)),
            pairs(sizes).map(|(active, dyadic)| takes_less(active, 1.0, dyadic, calls)),
        ),
        Claim::new(
            "Each of its calls is a larger problem.",
            format!("share of the pixels in a call: {}", both(|run| run.oracle_complexity)),
            pairs(sizes).map(|(a, b)| {
                (a.is_finished() && b.is_finished()).then_some(a.oracle_complexity > b.oracle_complexity)
            }),
        ),
        Claim::new(
            "The oracle takes about 80–85% of its time (accepted: 75–90%).",
            format!("{}%", span(shares().flatten())),
            shares().map(|share| share.map(|share| (75.0..=90.0).contains(&share))),
        )
        .or_because(Cause::Ours(
            "Our oracle starts each call from its last flows and checks blocks on all threads. Much of the rest of a \
             round runs on one thread, and includes passes that the paper does not make: pieces, precedences and the gap."
                .into(),
        )),
        Claim::new(
            "It is slower than Chambolle–Darbon on small pictures (the three smallest).",
            time(small),
            pairs(small).map(|(active, dyadic)| takes_less(dyadic, 1.0, active, seconds)),
        )
        .or_because(our_rival()),
        Claim::new(
            "It is competitive (less than twice the time, on the three largest).",
            time(large),
            pairs(large).map(|(active, dyadic)| takes_less(active, 2.0, dyadic, seconds)),
        )
        .or_because(our_rival()),
    ]
}

fn table(sizes: &[Size]) -> Table {
    let header = [
        "size",
        "active set: calls",
        "seconds",
        "in the oracle",
        "Chambolle–Darbon: calls",
        "seconds",
        "tuned path: seconds",
    ];
    let row = |Size { active, dyadic, tuned, .. }: &Size| {
        vec![
            active.problem.clone(),
            cost(active, calls(active)),
            cost(active, seconds(active)),
            format!("{}%", number(active.details[SHARE].round())),
            cost(dyadic, calls(dyadic)),
            cost(dyadic, seconds(dyadic)),
            cost(tuned, seconds(tuned)),
        ]
    };
    Table { rows: sizes.iter().map(row).collect(), ..Table::new("", &header) }
}
