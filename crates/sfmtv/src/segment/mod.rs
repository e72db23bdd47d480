//! The paper's §5.2 model as a tool that cuts an object out of a picture.
//!
//! The set A minimizes λ·Σ aᵢⱼ[i ∈ A, j ∉ A] + Σ_R (r/ρ)·|A ∩ R|·|R ∖ A| − u(A), where
//!
//! - uᵢ is the log-likelihood ratio of pixel i's colour under mixtures for object and background;
//! - aᵢⱼ = k·exp(−‖yᵢ − yⱼ‖²/2s²), but at least k/20, for the colours y;
//! - the regions R are superpixels, and ρ is their mean size.
//!
//! The paper has k = ρ = 1 and a fixed s. Here s follows the picture's contrast and k its side length, so
//! that all three terms grow with the area, and the same λ and r suit every size.
//!
//! Mixtures and set are improved in turn. Those rounds leave out the superpixels, which hardly move the
//! mixtures, and sample a large picture. The last cut has all terms and all pixels.

mod ingredients;
mod mixture;
mod model;
mod picture;
mod scene;
mod superpixels;
mod volume;

use sfm_core::{Control, Error, SetSolution, validate};

use crate::Settings;
use model::Model;
use picture::{Picture, Window};
use scene::Scene;
use volume::Volume;

type Colour = [f32; 3];

/// The mixtures are refitted on about this many pixels at most.
const REFIT_PIXELS: usize = 1 << 17;

/// Refitting ends once fewer than one in this many pixels change sides.
const SETTLED: usize = 2000;

/// The split of a picture into an object and its background, from a box around the object, scribbles,
/// or both.
///
/// The report is on the last cut, whose objective leaves out the cost of the pixels that were given.
///
/// ```
/// let is_object = |i: usize| (8..12).contains(&(i / 20)) && (7..13).contains(&(i % 20));
/// let picture: Vec<f64> = (0..400).map(|i| if is_object(i) { 200.0 } else { 30.0 }).collect();
/// let object = sfmtv::Segment::new(&picture, 20, 20).in_box(4, 4, 12, 12).solve()?;
/// assert!((0..400).all(|i| object.mask[i] == is_object(i)));
/// # Ok::<(), sfmtv::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Segment<'a> {
    pixels: &'a [f64],
    height: usize,
    width: usize,
    volume: Option<Volume>,
    window: Option<Window>,
    scribbles: Option<&'a [Option<bool>]>,
    neighbours: usize,
    superpixels: usize,
    lambda: f64,
    region_weight: f64,
    rounds: usize,
    settings: Settings<'a>,
}

impl<'a> Segment<'a> {
    /// The weight of the outline, unless [`lambda`](Self::lambda) sets another.
    pub const DEFAULT_LAMBDA: f64 = 80.0;

    /// A picture of one to three channels, which come last, in any units.
    pub fn new(pixels: &'a [f64], height: usize, width: usize) -> Self {
        Self {
            pixels,
            height,
            width,
            volume: None,
            window: None,
            scribbles: None,
            neighbours: 4,
            superpixels: 500,
            lambda: Self::DEFAULT_LAMBDA,
            region_weight: 1.0,
            rounds: 5,
            settings: Settings::default(),
        }
    }

    /// A volume of one to three channels, which come last, with this distance between voxels along each axis.
    ///
    /// It needs [`scribbles`](Self::scribbles) on the object, takes no box or superpixels, and has 6
    /// [`neighbours`](Self::neighbours) by default.
    ///
    /// ```
    /// let is_object = |i: usize| [i / 100, i / 10 % 10, i % 10].iter().all(|at| (3..7).contains(at));
    /// let scan: Vec<f64> = (0..1000).map(|i| if is_object(i) { 200.0 } else { 30.0 }).collect();
    /// let strokes: Vec<_> = (0..1000).map(|i| [0, 555].contains(&i).then_some(i == 555)).collect();
    /// let object = sfmtv::Segment::volume(&scan, [10; 3], [1.0; 3]).scribbles(&strokes).solve()?;
    /// assert!((0..1000).all(|i| object.mask[i] == is_object(i)));
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn volume(voxels: &'a [f64], shape: [usize; 3], spacing: [f64; 3]) -> Self {
        let slices = Self::new(voxels, shape[0].saturating_mul(shape[1]), shape[2]);
        Self { volume: Some(Volume { shape, spacing }), neighbours: 6, superpixels: 0, ..slices }
    }

    /// The object lies inside this box, whose top left pixel is in column `x` and row `y`. The box may
    /// reach past the picture.
    pub fn in_box(self, x: usize, y: usize, width: usize, height: usize) -> Self {
        Self { window: Some(Window { x, y, width, height }), ..self }
    }

    /// For each pixel, whether it is known to be object (`Some(true)`) or background (`Some(false)`).
    pub fn scribbles(self, scribbles: &'a [Option<bool>]) -> Self {
        Self { scribbles: Some(scribbles), ..self }
    }

    /// How many neighbours a pixel has, 4 or 8. With 8 the outline does not prefer the axes. Default: 4.
    pub fn neighbours(self, neighbours: usize) -> Self {
        Self { neighbours, ..self }
    }

    /// About how many superpixels cover the box, or the picture. Zero leaves their term out. Default: 500.
    pub fn superpixels(self, superpixels: usize) -> Self {
        Self { superpixels, ..self }
    }

    /// The weight λ of the outline. More gives a smoother one.
    pub fn lambda(self, lambda: f64) -> Self {
        Self { lambda, ..self }
    }

    /// The cost r, in nats, of one pixel leaving a superpixel of the mean size. Default: 1.
    pub fn region_weight(self, region_weight: f64) -> Self {
        Self { region_weight, ..self }
    }

    /// The most rounds of fitting the mixtures and cutting. Default: 5.
    pub fn rounds(self, rounds: usize) -> Self {
        Self { rounds, ..self }
    }

    /// How to solve each cut. The time limit covers them all.
    pub fn settings(self, settings: Settings<'a>) -> Self {
        Self { settings, ..self }
    }

    /// The object's mask, row by row.
    pub fn solve(&self) -> Result<SetSolution, Error> {
        let _span = tracing::info_span!("segment").entered();
        validate::lambda(self.lambda)?;
        validate::factor("region weight", self.region_weight)?;
        if self.rounds == 0 {
            return Err(Error::invalid("rounds", "must be at least 1"));
        }
        if let Some(volume) = self.volume {
            volume.check()?;
            if self.window.is_some() || self.superpixels > 0 {
                return Err(Error::invalid(
                    "segment",
                    "a box and superpixels are for pictures; a volume takes scribbles",
                ));
            } else if !self.scribbles.is_some_and(|known| known.contains(&Some(true))) {
                return Err(Error::invalid("scribbles", "must mark some of the object in a volume"));
            }
        }
        let control = self.settings.start()?;
        self.settings.run(|| {
            let picture = Picture::new(self.pixels, self.height, self.width)?;
            self.alternate(
                &Scene { volume: self.volume, ..Scene::new(picture, self.window, self.scribbles)? },
                control,
            )
        })
    }

    fn alternate(&self, scene: &Scene, control: Control<'_>) -> Result<SetSolution, Error> {
        let sample = scene.sampled(REFIT_PIXELS);
        let small = sample.as_ref().unwrap_or(scene);
        let mut mixtures = small.first_mixtures();
        let mut rough = Model::new(small, &self.superpixels(0))?;
        let (mut rounds, mut oracle_calls, mut mask) = (1, 0, Vec::new());
        while rounds < self.rounds {
            let cut = rough.cut(&mixtures, control)?;
            oracle_calls += cut.report.oracle_calls;
            let changed = cut.mask.iter().enumerate().filter(|&(i, new)| mask.get(i) != Some(new)).count();
            tracing::debug!(round = rounds, changed, "refitting");
            mask = cut.mask;
            if changed * SETTLED < mask.len() || control.stopped().is_some() {
                break;
            }
            let Some(refitted) = small.mixtures(&mask) else { break };
            (mixtures, rounds) = (refitted, rounds + 1);
        }
        drop(rough);
        let mut cut = Model::new(scene, self)?.cut(&mixtures, control)?;
        cut.report.rounds = rounds as u64;
        cut.report.oracle_calls += oracle_calls;
        Ok(cut)
    }
}
