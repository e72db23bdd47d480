//! Dots and lines on a pair of axes, thinned to what the pixels can show.

use std::collections::HashSet;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::{FONT, extent};
use crate::summary::rounded;

pub const SIZE: (u32, u32) = (1200, 600);

pub type Point = (f64, f64);

#[derive(Default)]
pub struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    /// Where to draw a vertical rule.
    pub dividers: Vec<f64>,
    pub layers: Vec<Layer>,
}

pub struct Layer {
    pub label: String,
    pub colour: RGBColor,
    pub marks: Marks,
}

pub enum Marks {
    Dots {
        points: Vec<Point>,
        radius: u32,
    },
    /// Separate lines, each with its points in order of x.
    Lines(Vec<Vec<Point>>),
}

impl Layer {
    fn points(&self) -> impl Iterator<Item = &Point> {
        match &self.marks {
            Marks::Dots { points, .. } => std::slice::from_ref(points).iter().flatten(),
            Marks::Lines(lines) => lines.iter().flatten(),
        }
    }
}

/// An axis in a power of ten that keeps its numbers moderate: the tick finder loses its way otherwise.
struct Axis {
    exponent: i32,
    range: Range<f64>,
    pixels: f64,
}

impl Axis {
    fn covering(values: impl Iterator<Item = f64>, pixels: u32) -> Self {
        let (low, high) = extent(values).unwrap_or((0.0, 1.0));
        let magnitude = low.abs().max(high.abs());
        let is_moderate = magnitude == 0.0 || (1e-3..1e9).contains(&magnitude);
        let exponent = if is_moderate { 0 } else { (magnitude.log10().floor() as i32).max(-300) };
        let mut axis = Self { exponent, range: 0.0..1.0, pixels: pixels.into() };
        let (low, high) = (axis.scaled(low), axis.scaled(high));
        let margin = if high > low { 0.03 * (high - low) } else { 1.0 }.max(1e-8 * axis.scaled(magnitude));
        axis.range = low - margin..high + margin;
        axis
    }

    fn scaled(&self, value: f64) -> f64 {
        value / 10f64.powi(self.exponent)
    }

    /// The pixel that a value falls in.
    fn cell(&self, value: f64) -> u32 {
        (self.pixels * (self.scaled(value) - self.range.start) / (self.range.end - self.range.start)) as u32
    }

    fn label(&self, name: &str) -> String {
        let name = printable(name);
        if self.exponent == 0 { name } else { format!("{name} (× 1e{})", self.exponent) }
    }
}

impl Chart {
    pub fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> DrawResult<(), B> {
        let points = || self.layers.iter().flat_map(Layer::points);
        let x = Axis::covering(points().map(|point| point.0), SIZE.0);
        let y = Axis::covering(points().map(|point| point.1), SIZE.1);
        let scaled = |&(a, b): &Point| (x.scaled(a), y.scaled(b));

        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(area)
            .caption(printable(&self.title), (FONT, 22))
            .margin(16)
            .x_label_area_size(50)
            .y_label_area_size(90)
            .build_cartesian_2d(x.range.clone(), y.range.clone())?;
        let tick = |value: &f64| rounded((value * 1e12).round() / 1e12, 11);
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(236, 236, 236))
            .label_style((FONT, 16))
            .axis_desc_style((FONT, 18))
            .x_desc(x.label(&self.x_label))
            .y_desc(y.label(&self.y_label))
            .x_label_formatter(&tick)
            .y_label_formatter(&tick)
            .draw()?;

        let mut dividers = self.dividers.clone();
        dividers.dedup_by_key(|&mut at| x.cell(at));
        let rule = |&at| [(x.scaled(at), y.range.start), (x.scaled(at), y.range.end)];
        chart.draw_series(dividers.iter().map(|at| PathElement::new(rule(at), RGBColor(190, 190, 190))))?;

        for Layer { label, colour, marks } in &self.layers {
            let drawn = match marks {
                Marks::Dots { points, radius } => {
                    let mut taken = HashSet::new();
                    let visible =
                        points.iter().filter(|(a, b)| taken.insert((x.cell(*a) / 2, y.cell(*b) / 2)));
                    let dots = visible.map(|point| Circle::new(scaled(point), *radius, colour.filled()));
                    chart.draw_series(dots)?.legend(|(a, b)| Circle::new((a + 10, b), 4, colour.filled()))
                }
                Marks::Lines(lines) => {
                    let stroke = colour.stroke_width(2);
                    let path = |line: &Vec<Point>| thinned(line, &x).iter().map(scaled).collect::<Vec<_>>();
                    let paths =
                        chart.draw_series(lines.iter().map(|line| PathElement::new(path(line), stroke)))?;
                    paths.legend(move |(a, b)| PathElement::new([(a, b), (a + 20, b)], stroke))
                }
            };
            drawn.label(printable(label));
        }
        chart
            .configure_series_labels()
            .position(self.emptiest_corner(&x, &y))
            .label_font((FONT, 16))
            .background_style(WHITE.mix(0.85))
            .border_style(RGBColor(190, 190, 190))
            .draw()
    }

    /// Where the legend hides least.
    fn emptiest_corner(&self, x: &Axis, y: &Axis) -> SeriesLabelPosition {
        use SeriesLabelPosition::{LowerLeft, LowerRight, UpperLeft, UpperRight};
        let mut counts = [[0_usize; 4]; 4];
        for &(a, b) in self.layers.iter().flat_map(Layer::points) {
            let quarter = |cell: u32, pixels: u32| (4 * cell / pixels).min(3) as usize;
            counts[quarter(x.cell(a), SIZE.0)][quarter(y.cell(b), SIZE.1)] += 1;
        }
        let corners = [(UpperRight, 3, 3), (UpperLeft, 0, 3), (LowerRight, 3, 0), (LowerLeft, 0, 0)];
        corners.into_iter().min_by_key(|&(_, a, b)| counts[a][b]).map_or(UpperRight, |corner| corner.0)
    }
}

/// A line with at most four points per column of pixels, which looks the same as the whole.
fn thinned(line: &[Point], x: &Axis) -> Vec<Point> {
    let mut kept = Vec::new();
    for column in line.chunk_by(|a, b| x.cell(a.0) == x.cell(b.0)) {
        let (first, last) = (column[0], column[column.len() - 1]);
        let (low, high) = extent(column.iter().map(|point| point.1)).unwrap_or((first.1, first.1));
        kept.extend([first.1, low, high, last.1].map(|value| (first.0, value)));
    }
    kept.dedup();
    kept
}

/// Users' text on one line, without the characters that XML forbids, and short enough to fit.
fn printable(text: &str) -> String {
    const LONGEST: usize = 80;
    let allowed = |c: char| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c };
    let ellipsis = (text.chars().count() > LONGEST).then_some('…');
    text.chars().take(LONGEST).map(allowed).chain(ellipsis).collect()
}
