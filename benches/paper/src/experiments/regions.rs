//! §5.2 (c, d): a 2-D cut + a concave function of cardinality on superpixels.

use anyhow::Result;
use sfm_concave::Regions;
use sfm_core::{Side, Signal, Sum};
use sfm_maxflow::{CutOracle, Grid};
use tv_decomp::Summand;

use super::decomposed::{DEFAULT_START, Goal, RULES, Race};
use crate::data::Picture;
use crate::measure::{Method, Problem, Runner};
use crate::options::{PAPER_PICTURE, Plan};
use crate::report::Section;

const SUPERPIXELS: [usize; 2] = [200, 500];
const GOALS: [(Goal, char); 2] = [(Goal::Sfm, 'c'), (Goal::Tv, 'd')];

/// In nats. The tails of a Gaussian would give a few pixels most of the objective.
const MOST_EVIDENCE: f64 = 12.0;

pub fn run(original: &Picture, plan: &Plan, runner: &Runner, section: &mut Section) -> Result<()> {
    let (pixels, racer) =
        (plan.regions_pixels, runner.with_budget(plan.regions_budget.unwrap_or(plan.budget)));
    let picture = &original.resampled(pixels);
    section.setup = format!(
        "SFM and TV on the colour picture at {}. F₁ is the cut with weights exp(−‖yᵢ − yⱼ‖²), for RGB values y from \
         0 to 1. F₂(S) is the sum of |S ∩ R|·|R ∖ S| over the superpixels R, divided by their mean size. The unary \
         term is the log-likelihood ratio of two Gaussian mixtures, fitted to the colours of the picture's middle \
         ninth and of the rest, and limited to ±{MOST_EVIDENCE}. {RULES} ACTIVE stops at the same gaps here.",
        picture.size()
    );
    let (width, height) = PAPER_PICTURE;
    if (picture.width, picture.height) != PAPER_PICTURE {
        section.differences.push(format!("The paper's picture has {width}×{height} pixels."));
    }
    if pixels > original.colours.len() {
        section
            .differences
            .push(format!("Ours is enlarged from {} by linear interpolation.", original.size()));
    }
    section.differences.extend([
        "The paper does not say how it made its mixtures and superpixels, or how it weighed the terms. Ours are \
         those of `sfmtv segment`. Undivided, F₂ would all but force each superpixel to one value."
            .into(),
        DEFAULT_START.into(),
    ]);

    let grid = contrast_grid(picture)?;
    for count in SUPERPIXELS {
        let (u, labels) = unaries_and_superpixels(picture, count)?;
        let found = Regions::from_labels(&labels, 1.0)?.count();
        let weight = found as f64 / labels.len() as f64;
        let regions = Regions::from_labels(&labels, weight)?;
        if found != count {
            section.differences.push(format!("Asked for {count} superpixels, the picture gave {found}."));
        }
        let function = Sum::new(u.len()).with(&grid)?.with(&regions)?;
        let summands =
            || Ok(vec![Summand::whole(CutOracle::new(grid.clone())), one_by_one(&regions, weight)?]);
        for (goal, figure) in GOALS {
            let name = format!("{}, {count} superpixels", goal.name());
            let problem = Problem { name, function: &function, u: &u, lambda: 1.0 };
            let (edges, state) = ((&grid).into(), &mut Default::default());
            let tuned = if goal == Goal::Sfm {
                let side = Side::Smallest;
                runner
                    .run(&problem, Method::Tuned, |control| {
                        Ok(tv_regions::minimize(edges, &regions, &u, 1.0, side, state, control)?)
                    })?
                    .0
            } else {
                let signal = Signal::new(&u)?;
                runner
                    .run(&problem, Method::Tuned, |control| {
                        Ok(tv_regions::denoise(edges, &regions, signal, 1.0, state, control)?)
                    })?
                    .0
            };
            let race = Race::run(&racer, &problem, goal, false, summands, tuned)?;
            section.claims.push(race.beats(Method::Aar));
            section.claims.extend((goal == Goal::Sfm).then(|| race.beats(Method::SgdP)));
            race.report(&format!("regions-{count}-{}", goal.name().to_lowercase()), figure, section);
        }
    }
    Ok(())
}

fn contrast_grid(picture: &Picture) -> Result<Grid> {
    let (y, width) = (&picture.colours, picture.width);
    let weight =
        |(a, b): (&[f32; 3], &[f32; 3])| (-(0..3).map(|c| f64::from(a[c] - b[c]).powi(2)).sum::<f64>()).exp();
    let down: Vec<f64> = y.iter().zip(&y[width..]).map(weight).collect();
    let across: Vec<f64> = y.chunks(width).flat_map(|row| row.iter().zip(&row[1..])).map(weight).collect();
    Ok(picture.grid()?.with_edge_weights(0, &down)?.with_edge_weights(1, &across)?)
}

fn unaries_and_superpixels(picture: &Picture, count: usize) -> Result<(Vec<f64>, Vec<usize>)> {
    let pixels: Vec<f64> = picture.colours.as_flattened().iter().map(|&value| value.into()).collect();
    let (width, height) = (picture.width, picture.height);
    let middle = sfmtv::Segment::new(&pixels, height, width).in_box(
        width / 3,
        height / 3,
        width.div_ceil(3),
        height.div_ceil(3),
    );
    let (u, labels) = middle.superpixels(count).ingredients()?;
    let u = u.iter().map(|ratio| ratio.clamp(-MOST_EVIDENCE, MOST_EVIDENCE)).collect();
    Ok((u, labels.into_iter().map(|label| label as usize).collect()))
}

/// F₂ with an oracle for each region, so that they are solved in parallel.
fn one_by_one(regions: &Regions, weight: f64) -> Result<Summand<'static>> {
    let mut summand = Summand::new(sfm_core::SetFunction::size(regions));
    for members in regions.members() {
        summand.push(
            members.iter().map(|&k| k as usize),
            Regions::from_labels(&vec![0; members.len()], weight)?,
        )?;
    }
    Ok(summand)
}
