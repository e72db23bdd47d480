//! `--plot`: a [`chart`] for series and networks, [`panels`] for pictures and slices of volumes.

mod chart;
mod panels;
mod series;
mod slice;

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use base64::prelude::{BASE64_STANDARD, Engine};
use plotters::prelude::*;
use sfmtv_io::{Array, Output};

use crate::data::Data;
use crate::summary::rounded;
use chart::Chart;
use panels::Panels;

const FONT: &str = "sans-serif";
/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 5] = [
    RGBColor(213, 94, 0),
    RGBColor(0, 114, 178),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
];

/// One result per λ.
#[derive(Clone, Copy)]
pub enum Results<'a> {
    Fits(&'a [Vec<f64>]),
    Sets(&'a [Vec<bool>]),
}

/// What a figure needs to know about the problem.
#[derive(Clone, Copy, Default)]
pub struct View<'a> {
    /// The λ of each result; empty where the problem has none.
    pub lambdas: &'a [f64],
    pub channel_axis: Option<usize>,
    /// The name and values of a series' abscissa, if that is not the index.
    pub x: Option<(&'a str, &'a [f64])>,
    /// Whether neighbours along the abscissa are neighbours in the problem, so that a line may join them.
    pub is_chain: bool,
}

impl View<'_> {
    /// The results to draw, with their captions. Of a long path these are spread from the first to the last.
    fn shown(&self, noun: &str) -> Vec<(usize, String)> {
        let count = self.lambdas.len().min(COLOURS.len());
        if count == 0 {
            return vec![(0, noun.into())];
        }
        let picked = (0..count).map(|k| k * (self.lambdas.len() - 1) / (count - 1).max(1));
        picked.map(|k| (k, format!("{noun}, λ = {}", rounded(self.lambdas[k], 4)))).collect()
    }
}

/// A figure, ready to be drawn.
pub enum Figure {
    Chart(Chart),
    Panels(Panels),
}

impl Figure {
    /// The data beside the results.
    pub fn of(data: &Data, results: Results, view: View) -> Self {
        if data.long_axes(view.channel_axis).len() < 2 || data.values.is_empty() {
            Self::Chart(series::chart(data, results, view))
        } else {
            Self::Panels(slice::before_and_after(data, results, view))
        }
    }

    /// A picture with the outline of its object and the box that was given, beside the object alone.
    pub fn outline(picture: &Array, mask: &[bool], within: Option<[usize; 4]>) -> Self {
        Self::Panels(slice::outline(picture, mask, within))
    }

    /// The capacities of a network's arcs, with those of the cut marked.
    pub fn network(name: &str, arcs: &[(usize, usize, f64)], source_side: &[bool]) -> Self {
        Self::Chart(series::capacities(name, arcs, source_side))
    }

    fn size(&self) -> (u32, u32) {
        match self {
            Self::Chart(_) => chart::SIZE,
            Self::Panels(panels) => panels.size(),
        }
    }

    fn png(&self) -> Result<Vec<u8>> {
        let (width, height) = self.size();
        let mut pixels = vec![255; 3 * width as usize * height as usize];
        {
            let area = BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area();
            match self {
                Self::Chart(chart) => chart.draw(&area)?,
                Self::Panels(panels) => panels.draw(&area)?,
            }
        }
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width, height);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&pixels)?;
        writer.finish()?;
        Ok(bytes)
    }

    fn svg(&self) -> Result<Vec<u8>> {
        let (width, height) = self.size();
        let mut text = String::new();
        match self {
            Self::Chart(chart) => {
                let area = SVGBackend::with_string(&mut text, (width, height)).into_drawing_area();
                chart.draw(&area)?;
                area.present()?;
            }
            Self::Panels(_) => {
                let size = format!(r#"width="{width}" height="{height}""#);
                let image = format!("data:image/png;base64,{}", BASE64_STANDARD.encode(self.png()?));
                text = format!(
                    r#"<svg xmlns="http://www.w3.org/2000/svg" {size}><image {size} href="{image}"/></svg>"#
                );
            }
        }
        Ok(text.into_bytes())
    }
}

/// The destination of a figure.
pub struct PlotFile {
    output: Output,
    encode: fn(&Figure) -> Result<Vec<u8>>,
}

impl PlotFile {
    pub fn create(path: &Path) -> Result<Self> {
        let encode = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("png") => Figure::png,
            Some("svg") => Figure::svg,
            _ => bail!("{}: --plot writes .png or .svg", path.display()),
        };
        Ok(Self { output: Output::create(path)?, encode })
    }

    pub fn write(self, figure: &Figure) -> Result<()> {
        plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
            .map_err(|_| anyhow!("--plot: the built-in font is unreadable"))?;
        Ok(self.output.write_bytes(&(self.encode)(figure).context("--plot")?)?)
    }
}

/// The least and greatest of the finite values, if there are any.
fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.fold(None, |range, value| {
        let (low, high) = range.unwrap_or((value, value));
        Some((low.min(value), high.max(value)))
    })
}
