//! Superpixels by k-means on colour and position, each pixel choosing among the centres that started in
//! the nine cells around it (the idea of SLIC).
//!
//! A region need not be connected: the concave term only asks its pixels to agree.

use rayon::prelude::*;

use super::Colour;
use super::picture::{Picture, distance_squared};

const STEPS: usize = 5;

/// The difference in colour that counts as much as one cell of distance.
const COMPACTNESS: f32 = 0.15;

/// Centres are fitted to about this many pixels along a cell's side.
const SAMPLES_PER_SIDE: usize = 16;

#[derive(Clone, Copy)]
struct Centre {
    colour: Colour,
    y: f32,
    x: f32,
}

struct Clustering<'a> {
    picture: &'a Picture,
    rows: usize,
    columns: usize,
    centres: Vec<Centre>,
    /// The cost of a squared distance of one pixel.
    stiffness: f32,
}

/// A label for each pixel, of about `count` different ones. `count` is positive.
pub(super) fn superpixels(picture: &Picture, count: usize) -> Vec<u32> {
    let (height, width) = (picture.height, picture.width);
    let count = count.min(height * width);
    let side = ((height * width) as f64 / count as f64).sqrt();
    let rows = ((height as f64 / side).round() as usize).clamp(1, height.min(count));
    let columns = ((count as f64 / rows as f64).round() as usize).clamp(1, width);
    let centres = (0..rows * columns).map(|cell| {
        let y = (2 * (cell / columns) + 1) * height / (2 * rows);
        let x = (2 * (cell % columns) + 1) * width / (2 * columns);
        Centre { colour: picture.at(y, x), y: y as f32, x: x as f32 }
    });
    let stiffness = (COMPACTNESS / side as f32).powi(2);
    let mut clustering = Clustering { picture, rows, columns, centres: centres.collect(), stiffness };
    for _ in 0..STEPS {
        clustering.recentre((side as usize / SAMPLES_PER_SIDE).max(1));
    }
    let mut labels = vec![0; height * width];
    labels.par_chunks_mut(width).enumerate().for_each(|(y, row)| {
        row.iter_mut().enumerate().for_each(|(x, label)| *label = clustering.nearest(y, x) as u32);
    });
    labels
}

impl Clustering<'_> {
    fn nearest(&self, y: usize, x: usize) -> usize {
        let (row, column) = (y * self.rows / self.picture.height, x * self.columns / self.picture.width);
        let colour = self.picture.at(y, x);
        let mut best = (f32::INFINITY, 0);
        for row in row.saturating_sub(1)..(row + 2).min(self.rows) {
            for column in column.saturating_sub(1)..(column + 2).min(self.columns) {
                let cell = row * self.columns + column;
                let centre = self.centres[cell];
                let offset = (centre.y - y as f32).powi(2) + (centre.x - x as f32).powi(2);
                let cost = distance_squared(centre.colour, colour) + self.stiffness * offset;
                if cost < best.0 {
                    best = (cost, cell);
                }
            }
        }
        best.1
    }

    /// Moves each centre to the mean of its pixels, of which every `step`-th is looked at.
    fn recentre(&mut self, step: usize) {
        let mut sums = vec![[0.0_f64; 6]; self.centres.len()];
        for y in (step / 2..self.picture.height).step_by(step) {
            for x in (step / 2..self.picture.width).step_by(step) {
                let [r, g, b] = self.picture.at(y, x);
                let terms = [r, g, b, y as f32, x as f32, 1.0];
                sums[self.nearest(y, x)]
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(sum, term)| *sum += f64::from(term));
            }
        }
        for (centre, sums) in self.centres.iter_mut().zip(sums).filter(|(_, sums)| sums[5] > 0.0) {
            let [r, g, b, y, x, _] = sums.map(|sum| (sum / sums[5]) as f32);
            *centre = Centre { colour: [r, g, b], y, x };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_superpixel_crosses_a_strong_edge() {
        let bright = |i: usize| i % 60 + i / 60 > 47;
        let colours = (0..2400).map(|i| [f32::from(bright(i)); 3]).collect();
        let labels = superpixels(&Picture { height: 40, width: 60, colours }, 24);
        let sides: std::collections::BTreeSet<_> = (0..2400).map(|i| (labels[i], bright(i))).collect();
        assert_eq!(sides.len(), 24);
    }
}
