//! §5.2 (c, d): a 2-D cut + a concave function of cardinality on superpixels.

use std::collections::BTreeSet;

use anyhow::Result;
use sfm_concave::Regions;
use sfm_core::{Control, SetFunction, Side, Signal, Sum};
use sfm_maxflow::{CutOracle, Grid};
use tv_decomp::Summand;

use super::race::{self, Course, DEFAULT_START, Goal};
use crate::data::Picture;
use crate::measure::{Lanes, Method, Problem, Run, Runner};
use crate::options::{Options, PAPER_PICTURE};
use crate::report::Section;

const GOALS: [(Goal, char); 2] = [(Goal::Sfm, 'c'), (Goal::Tv, 'd')];

/// One solve keeps few threads busy, and no claim here is about time. More lanes would take too much memory at 21 MP.
const LANES: usize = 2;

/// In nats. The tails of a Gaussian would give a few pixels most of the objective.
const MOST_EVIDENCE: f64 = 12.0;

pub fn run(original: &Picture, options: &Options, runner: &Runner, section: &mut Section) -> Result<()> {
    let (pixels, lanes) = (options.plan().regions_pixels, Lanes::at_most(LANES));
    let picture = &original.resampled(pixels);
    section.setup = format!(
        "SFM and TV on the colour picture at {}. F₁ is the cut with weights exp(−‖yᵢ − yⱼ‖²), for RGB values y from \
         0 to 1. F₂(S) is the sum of |S ∩ R|·|R ∖ S| over the superpixels R, divided by their mean size. The unary \
         term is the log-likelihood ratio of two Gaussian mixtures, fitted to the colours of the picture's middle \
         ninth and of the rest, and limited to ±{MOST_EVIDENCE}. {} ACTIVE stops at the same gaps here. The solves run {} \
         at a time, each on {} of the threads.",
        picture.size(),
        race::rules(options.regions_gap),
        lanes.count,
        lanes.threads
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
        "AP, AAR, DAP and ACTIVE's start project onto B(F₂) by sorting, and not by Algorithm 1. That gives the same \
         iterates, and so the same calls of the 2-D oracle."
            .into(),
        DEFAULT_START.into(),
    ]);

    let grid = contrast_grid(picture)?;
    let counts: BTreeSet<usize> = options.superpixels.iter().map(|count| count.get()).collect();
    let models = counts.iter().map(|&count| Model::new(picture, &grid, count)).collect::<Result<Vec<_>>>()?;
    for Model { count, regions, .. } in models.iter().filter(|model| model.regions.count() != model.count) {
        section
            .differences
            .push(format!("Asked for {count} superpixels, the picture gave {}.", regions.count()));
    }
    let function = |model| Sum::new(grid.size()).with(&grid)?.with(model);
    let functions = models.iter().map(|model| function(&model.regions)).collect::<Result<Vec<_>, _>>()?;
    let (mut courses, mut labels) = (Vec::new(), Vec::new());
    for (model, function) in models.iter().zip(&functions) {
        for (goal, figure) in GOALS {
            let name = format!("{}, {} superpixels", goal.name(), model.count);
            courses.push(Course {
                problem: Problem { name, function, u: &model.u, lambda: 1.0 },
                goal,
                target: options.regions_gap.unwrap_or(goal.target()),
                is_timed: false,
                summands: Box::new(|| model.summands()),
                tuned: Box::new(move |runner, problem| model.tuned(runner, problem, goal)),
            });
            labels.push((goal, format!("regions-{}-{}", model.count, goal.name().to_lowercase()), figure));
        }
    }
    for (race, (goal, file, figure)) in race::run(runner, &courses, lanes)?.into_iter().zip(labels) {
        section.claims.push(race.beats(Method::Aar));
        section.claims.extend((goal == Goal::Sfm).then(|| race.beats(Method::SgdP)));
        race.report(&file, figure, section);
    }
    Ok(())
}

/// The terms, for one number of superpixels.
struct Model<'a> {
    count: usize,
    u: Vec<f64>,
    grid: &'a Grid,
    regions: Regions,
    /// One over the regions' mean size.
    weight: f64,
}

impl<'a> Model<'a> {
    fn new(picture: &Picture, grid: &'a Grid, count: usize) -> Result<Self> {
        let (u, labels) = unaries_and_superpixels(picture, count)?;
        let weight = Regions::from_labels(&labels, 1.0)?.count() as f64 / labels.len() as f64;
        Ok(Self { count, u, grid, regions: Regions::from_labels(&labels, weight)?, weight })
    }

    /// F₂ has an oracle for each region, so that they are solved in parallel.
    fn summands(&self) -> Result<Vec<Summand<'static>>> {
        let mut one_by_one = Summand::new(self.u.len());
        for members in self.regions.members() {
            let region = Regions::from_labels(&vec![0; members.len()], self.weight)?;
            one_by_one.push(members.iter().map(|&k| k as usize), region)?;
        }
        Ok(vec![Summand::whole(CutOracle::new(self.grid.clone())), one_by_one])
    }

    fn tuned(&self, runner: &Runner, problem: &Problem<'_>, goal: Goal) -> Result<Run> {
        let (edges, regions, u, state) = (self.grid.into(), &self.regions, &self.u, &mut Default::default());
        Ok(match goal {
            Goal::Sfm => {
                let solve = |control: Control<'_>| {
                    Ok(tv_regions::minimize(edges, regions, u, 1.0, Side::Smallest, state, control)?)
                };
                runner.run(problem, Method::Tuned, solve)?.0
            }
            Goal::Tv => {
                let solve = |control: Control<'_>| {
                    Ok(tv_regions::denoise(edges, regions, Signal::new(u)?, 1.0, state, control)?)
                };
                runner.run(problem, Method::Tuned, solve)?.0
            }
        })
    }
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
