//! The cut problem on the pixels that are not known.
//!
//! A known pixel is taken out of F. What its edges and its superpixel asked of the others is linear in
//! them, and goes into u.

use std::sync::Arc;

use rayon::prelude::*;
use sfm_core::{Control, Error, SetSolution};

use super::Segment;
use super::picture::Window;
use super::scene::{Mixtures, Scene};
use super::superpixels::superpixels;
use crate::engine::{self, Memory};
use crate::penalty::{Regions, Terms};
use crate::{Penalty, Settings};

/// The side of a square picture whose edge weights are at most 1.
const REFERENCE_SIDE: f64 = 500.0;

/// No colour alone says more than this, in nats: the tails of a Gaussian are far too sure of themselves.
const MOST_EVIDENCE: f64 = 12.0;

pub(super) struct Model<'a> {
    scene: &'a Scene,
    window: Window,
    terms: Arc<Terms>,
    /// What the known pixels add to u.
    pulls: Vec<f64>,
    settings: Settings<'a>,
    memory: Memory,
}

impl<'a> Model<'a> {
    pub(super) fn new(scene: &'a Scene, problem: &Segment<'a>) -> Result<Self, Error> {
        let window = scene.open_part();
        let picture = scene.picture.cropped(window);
        let known: Vec<_> = window.pixels().map(|(y, x)| scene.known[y * scene.picture.width + x]).collect();
        let side = |i: usize| known[i].map_or(0.0, |object| if object { 1.0 } else { -1.0 });
        let mut pulls = vec![0.0; known.len()];

        let weight = problem.lambda * (known.len() as f64).sqrt() / REFERENCE_SIDE;
        let (shape, weights) = match scene.volume {
            Some(volume) => (volume.shape.to_vec(), volume.axis_weights(problem.lambda).to_vec()),
            None => (vec![window.height, window.width], vec![weight; 2]),
        };
        let builder = Penalty::builder(&shape).neighbours(problem.neighbours);
        let least = scene.volume.map_or(super::picture::LEAST_LIKENESS, |_| super::volume::LEAST_LIKENESS);
        let likeness = picture.likeness(&builder.clone().build()?.unit_grid()?, least);
        let arrays: Vec<&[f64]> = likeness.iter().map(Vec::as_slice).collect();
        let penalty = builder.axis_weights(&weights).edge_weights(&arrays).build()?;
        drop(likeness);
        penalty.terms(0).for_each_edge(|(i, j, weight)| {
            pulls[i] += weight * side(j);
            pulls[j] += weight * side(i);
        });
        let mut terms = penalty.terms(0).without(&known.iter().map(Option::is_some).collect::<Vec<_>>())?;
        drop(penalty);

        if problem.superpixels > 0 && problem.region_weight > 0.0 {
            let labels = superpixels(&picture, problem.superpixels);
            let count = labels.iter().max().map_or(0, |&last| last as usize + 1);
            let weight = problem.region_weight * count as f64 / labels.len() as f64;
            let mut votes = vec![0.0; count];
            labels.iter().enumerate().for_each(|(i, &label)| votes[label as usize] += side(i));
            pulls.iter_mut().zip(&labels).for_each(|(pull, &label)| *pull += weight * votes[label as usize]);
            let open =
                labels.iter().zip(&known).map(|(&label, known)| known.map_or(label as usize, |_| usize::MAX));
            terms.regions = Some(Regions::new(&open.collect::<Vec<_>>(), weight)?);
        }
        Ok(Self {
            scene,
            window,
            terms: Arc::new(terms),
            pulls,
            settings: problem.settings,
            memory: Memory::default(),
        })
    }

    /// The best set for these colours, as a mask of the whole scene.
    pub(super) fn cut(&mut self, mixtures: &Mixtures, control: Control<'_>) -> Result<SetSolution, Error> {
        let (Scene { picture, known, .. }, window) = (self.scene, self.window);
        let mut u = self.pulls.clone();
        u.par_chunks_mut(window.width).enumerate().for_each(|(row, u)| {
            for (pixel, u) in ((window.y + row) * picture.width + window.x..).zip(u) {
                let evidence = || {
                    let colour = picture.colours[pixel];
                    let ratio = mixtures.object.log_density(colour) - mixtures.background.log_density(colour);
                    ratio.clamp(-MOST_EVIDENCE, MOST_EVIDENCE)
                };
                *u = if known[pixel].is_some() { 0.0 } else { *u + evidence() };
            }
        });
        if self.settings.cold {
            self.memory = Memory::default();
        }
        let least = engine::minimize(&self.terms, &u, 1.0, None, &self.settings, &mut self.memory, control)?;
        let mut mask = vec![false; known.len()];
        for (pixel, inside) in window.pixels().map(|(y, x)| y * picture.width + x).zip(least.mask) {
            mask[pixel] = known[pixel].unwrap_or(inside);
        }
        Ok(SetSolution::new(mask, least.report))
    }
}
