//! Captioned pictures of one size, side by side.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::FONT;

pub type Rgb = [f64; 3];

const MARGIN: usize = 12;
const CAPTION: usize = 32;
/// Room for a caption under a narrow picture.
const NARROWEST: usize = 300;

/// The part of a picture that a panel shows, and the panel's size in pixels.
#[derive(Clone)]
pub struct Window {
    rows: Range<usize>,
    columns: Range<usize>,
    pub height: usize,
    pub width: usize,
}

impl Window {
    const LONGEST: usize = 720;
    const SHORTEST: usize = 16;

    /// The whole picture: enlarged by a whole factor, or reduced to fit. `aspect` is a pixel's height to its width.
    pub fn whole(rows: usize, columns: usize, aspect: f64) -> Self {
        let (height, width) = (rows as f64 * aspect.max(1.0), columns as f64 / aspect.min(1.0));
        let room = Self::LONGEST as f64 / height.max(width);
        let zoom = if room >= 1.0 { room.floor() } else { room };
        let side = |length: f64| ((length * zoom).round() as usize).max(Self::SHORTEST);
        Self { rows: 0..rows, columns: 0..columns, height: side(height), width: side(width) }
    }

    /// The middle of the picture pixel for pixel, if this window reduces it so much that noise averages out.
    pub fn close_up(&self) -> Option<Self> {
        let (rows, columns) = (self.rows.len(), self.columns.len());
        let middle = |length: usize, side: usize| (length - side) / 2..(length + side) / 2;
        (2 * rows >= 3 * self.height && 2 * columns >= 3 * self.width).then(|| Self {
            rows: middle(rows, self.height),
            columns: middle(columns, self.width),
            ..*self
        })
    }

    /// For each of the panel's pixels, the mean of `value(row, column)` over what it covers.
    pub fn sample<const N: usize>(&self, value: impl Fn(usize, usize) -> [f64; N]) -> Vec<[f64; N]> {
        let covered = |range: &Range<usize>, pixel: usize, pixels: usize| {
            let edge = |pixel: usize| range.start + pixel * range.len() / pixels;
            edge(pixel)..edge(pixel + 1).max(edge(pixel) + 1)
        };
        let mean = |pixel: usize| {
            let rows = covered(&self.rows, pixel / self.width, self.height);
            let columns = covered(&self.columns, pixel % self.width, self.width);
            let count = (rows.len() * columns.len()) as f64;
            let values = rows.flat_map(|row| columns.clone().map(move |column| (row, column)));
            values
                .map(|(row, column)| value(row, column))
                .fold([0.0; N], |sum: [f64; N], value| std::array::from_fn(|k| sum[k] + value[k] / count))
        };
        (0..self.height * self.width).map(mean).collect()
    }

    /// Paints `colour` on both sides of the border of a set.
    pub fn trace(&self, pixels: &mut [Rgb], colour: RGBColor, contains: impl Fn(usize, usize) -> bool) {
        let shares = self.sample(|row, column| [f64::from(contains(row, column))]);
        let inside = |pixel: usize| shares[pixel][0] >= 0.5;
        for pixel in 0..pixels.len() {
            let right = Some(pixel + 1).filter(|next| next % self.width != 0);
            let below = Some(pixel + self.width).filter(|&next| next < shares.len());
            for next in right.into_iter().chain(below).filter(|&next| inside(next) != inside(pixel)) {
                pixels[pixel] = [colour.0, colour.1, colour.2].map(|level| f64::from(level) / 255.0);
                pixels[next] = pixels[pixel];
            }
        }
    }
}

pub struct Panels {
    /// Gives the size of each panel.
    pub window: Window,
    pub per_row: usize,
    /// Captions, and levels from 0 to 1.
    pub panels: Vec<(String, Vec<Rgb>)>,
}

impl Panels {
    fn cell(&self) -> (usize, usize) {
        (self.window.width.max(NARROWEST) + MARGIN, self.window.height + CAPTION + MARGIN)
    }

    pub fn size(&self) -> (u32, u32) {
        let (width, height) = self.cell();
        ((MARGIN + self.per_row * width) as u32, (self.panels.len().div_ceil(self.per_row) * height) as u32)
    }

    pub fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> DrawResult<(), B> {
        let (width, height) = self.cell();
        let style = TextStyle::from((FONT, 19)).pos(Pos::new(HPos::Center, VPos::Center));
        for (k, (caption, pixels)) in self.panels.iter().enumerate() {
            let (middle, top) = (k % self.per_row * width + (MARGIN + width) / 2, k / self.per_row * height);
            area.draw_text(caption, &style, (middle as i32, (top + CAPTION / 2) as i32))?;
            let left = middle - self.window.width / 2;
            for (pixel, levels) in pixels.iter().enumerate() {
                let [red, green, blue] = levels.map(|level| (255.0 * level).round() as u8);
                let (x, y) = (left + pixel % self.window.width, top + CAPTION + pixel / self.window.width);
                area.draw_pixel((x as i32, y as i32), &RGBColor(red, green, blue))?;
            }
        }
        Ok(())
    }
}
