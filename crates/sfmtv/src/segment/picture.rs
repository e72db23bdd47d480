//! A picture with colours from 0 to 1, and the contrast between its pixels.

use sfm_core::{Error, validate};
use sfm_maxflow::Grid;

use super::Colour;

/// Were the sharpest edges free to cut, each highlight and speck would go its own way.
pub(super) const LEAST_LIKENESS: f64 = 0.05;

/// The share of the values at either end that may be faults of the sensor, such as hot pixels.
const STRAY_SHARE: f64 = 0.005;

/// How far beyond the range of the other values one may lie, in units of that range, and not be a stray.
const MOST_EXCESS: f64 = 1.0;

/// A rectangle of pixels.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Window {
    pub(super) x: usize,
    pub(super) y: usize,
    pub(super) width: usize,
    pub(super) height: usize,
}

impl Window {
    pub(super) fn contains(&self, y: usize, x: usize) -> bool {
        (self.y..self.y + self.height).contains(&y) && (self.x..self.x + self.width).contains(&x)
    }

    /// The pixels as (y, x), row by row.
    pub(super) fn pixels(self) -> impl Iterator<Item = (usize, usize)> {
        (self.y..self.y + self.height).flat_map(move |y| (self.x..self.x + self.width).map(move |x| (y, x)))
    }
}

pub(super) struct Picture {
    pub(super) height: usize,
    pub(super) width: usize,
    pub(super) colours: Vec<Colour>,
}

impl Picture {
    /// Stretches the values to the range from 0 to 1, so that their units do not matter.
    pub(super) fn new(values: &[f64], height: usize, width: usize) -> Result<Self, Error> {
        let pixels = height.saturating_mul(width);
        let Some(channels) =
            (1..=3).find(|channels| pixels > 0 && Some(values.len()) == pixels.checked_mul(*channels))
        else {
            let reason = format!(
                "{} values do not make {width}×{height} pixels of one to three channels",
                values.len()
            );
            return Err(Error::invalid("picture", reason));
        };
        validate::finite("picture", values)?;
        let (least, most) = usual_range(values);
        // Halving first keeps the range finite.
        let range = (0.5 * most - 0.5 * least).max(f64::MIN_POSITIVE);
        let stretch =
            |v: &f64| ((0.5 * v - 0.5 * least) / range).clamp(-MOST_EXCESS, 1.0 + MOST_EXCESS) as f32;
        let colour = |pixel: &[f64]| [0, 1, 2].map(|k| pixel.get(k).map_or(0.0, stretch));
        Ok(Self { height, width, colours: values.chunks(channels).map(colour).collect() })
    }

    pub(super) fn at(&self, y: usize, x: usize) -> Colour {
        self.colours[y * self.width + x]
    }

    pub(super) fn whole(&self) -> Window {
        Window { x: 0, y: 0, width: self.width, height: self.height }
    }

    pub(super) fn cropped(&self, window: Window) -> Self {
        let colours = window.pixels().map(|(y, x)| self.at(y, x)).collect();
        Self { height: window.height, width: window.width, colours }
    }

    /// For each pixel, about the least range of colours on a path to it from a seed, summed over the channels.
    /// Sweeps in both directions extend the best paths so far by one pixel.
    pub(super) fn barriers(&self, is_seed: impl Fn(usize) -> bool) -> Vec<f32> {
        let (len, width) = (self.colours.len(), self.width);
        let mut barriers: Vec<f32> = (0..len).map(|i| if is_seed(i) { 0.0 } else { f32::INFINITY }).collect();
        let mut ranges: Vec<[Colour; 2]> = self.colours.iter().map(|&colour| [colour; 2]).collect();
        for forward in [true, false, true, false] {
            for step in 0..len {
                let mirrored = |step: usize| if forward { step } else { len - 1 - step };
                let (i, beside) = (mirrored(step), (step % width > 0).then(|| step - 1));
                for from in [beside, step.checked_sub(width)].into_iter().flatten().map(mirrored) {
                    let ([low, high], colour) = (ranges[from], self.colours[i]);
                    let range =
                        [[0, 1, 2].map(|k| low[k].min(colour[k])), [0, 1, 2].map(|k| high[k].max(colour[k]))];
                    let barrier = (0..3).map(|k| range[1][k] - range[0][k]).sum();
                    if barriers[from].is_finite() && barrier < barriers[i] {
                        (barriers[i], ranges[i]) = (barrier, range);
                    }
                }
            }
        }
        barriers
    }

    /// exp(−‖yᵢ − yⱼ‖²/2s²) for the edges along each offset of the picture's `grid`, where s² is the mean of
    /// ‖yᵢ − yⱼ‖² along the axes, but no less than `least`.
    pub(super) fn likeness(&self, grid: &Grid, least: f64) -> Vec<Vec<f64>> {
        let contrast = |(i, j): (usize, usize)| f64::from(distance_squared(self.colours[i], self.colours[j]));
        let mut edges: Vec<Vec<f64>> =
            (0..grid.offsets().len()).map(|index| grid.pairs(index).map(contrast).collect()).collect();
        let along_axes = || edges[..grid.shape().len()].iter().flatten();
        let mean = along_axes().sum::<f64>() / along_axes().count().max(1) as f64;
        let rate = -0.5 / mean.max(f64::MIN_POSITIVE);
        edges.iter_mut().flatten().for_each(|edge| *edge = least.max((rate * *edge).exp()));
        edges
    }
}

/// The least and the greatest value, but for a few strays that would squeeze all others into one shade.
fn usual_range(values: &[f64]) -> (f64, f64) {
    let extent = |values: &mut dyn Iterator<Item = f64>| {
        values.fold((f64::MAX, f64::MIN), |(least, most), v| (least.min(v), most.max(v)))
    };
    // An odd step does not fall in with rows or channels of even length.
    let mut sample: Vec<f64> = values.iter().step_by((values.len() >> 16) | 1).copied().collect();
    sample.sort_unstable_by(f64::total_cmp);
    // On a flat ground, a small object is itself among the outermost values.
    let trims = std::iter::successors(Some((STRAY_SHARE * sample.len() as f64).ceil() as usize), |trim| {
        Some(trim / 2)
    });
    let inner = |trim: usize| {
        Some((*sample.get(trim)?, sample[sample.len() - 1 - trim])).filter(|(low, high)| low < high)
    };
    let Some((low, high)) = trims.take_while(|&trim| trim > 0).find_map(inner) else {
        return extent(&mut values.iter().copied());
    };
    let margin = MOST_EXCESS * (high - low);
    extent(&mut values.iter().copied().filter(|v| (low - margin..=high + margin).contains(v)))
}

pub(super) fn distance_squared(a: Colour, b: Colour) -> f32 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) + (a[2] - b[2]).powi(2)
}
