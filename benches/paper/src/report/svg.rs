//! Draws a panel, with its legend below the axes.

use anyhow::{Result, anyhow};
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::{Line, Panel, Stroke};
use crate::measure::Ending;

const FONT: &str = "sans-serif";
const WIDTH: u32 = 600;
const CHART_HEIGHT: u32 = 400;
const LEGEND_ROW: u32 = 22;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Pixel = (i32, i32);

pub fn draw(panel: &Panel) -> Result<String> {
    plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| anyhow!("the built-in font is unreadable"))?;
    let is_cut_off = panel.lines.iter().flat_map(|line| &line.ends).any(|end| !end.1.is_finished());
    let rows = (panel.lines.len() + usize::from(is_cut_off)).div_ceil(2);
    let mut text = String::new();
    {
        let size = (WIDTH, CHART_HEIGHT + LEGEND_ROW * rows as u32 + 10);
        let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
        area.fill(&WHITE)?;
        chart(&area, panel)?;
        legend(&area, &panel.lines, rows, is_cut_off)?;
        area.present()?;
    }
    Ok(text)
}

fn chart(area: &Area<'_>, panel: &Panel) -> Result<()> {
    let points = || panel.lines.iter().flat_map(|line| &line.points);
    let x = Axis::covering(panel.x.1, points().map(|point| point.0));
    let y = Axis::covering(panel.y.1, points().map(|point| point.1));
    let upper = area.split_vertically(CHART_HEIGHT).0;
    let mut chart = ChartBuilder::on(&upper)
        .caption(&panel.title, (FONT, 20))
        .margin(10)
        .margin_right(24)
        .x_label_area_size(46)
        .y_label_area_size(72)
        .build_cartesian_2d(x.clone(), y.clone())?;
    chart
        .configure_mesh()
        .bold_line_style(BLACK.mix(0.1))
        .x_desc(panel.x.0)
        .y_desc(panel.y.0)
        .x_label_formatter(&|&tick| x.label(tick))
        .y_label_formatter(&|&tick| y.label(tick))
        .label_style((FONT, 16))
        .axis_desc_style((FONT, 18))
        .draw()?;

    let top = chart.plotting_area().get_pixel_range().1.start;
    let pixel = |&(a, b): &(f64, f64)| Some(chart.backend_coord(&(x.place(a)?, y.place(b)?)));
    for line in &panel.lines {
        let mut path: Vec<Pixel> = line.points.iter().filter_map(pixel).collect();
        path.dedup();
        if let (Stroke::Drop, Some(&(column, _))) = (line.stroke, path.first()) {
            path.insert(0, (column, top));
        }
        stroke(area, line, path)?;
    }
    for line in &panel.lines {
        for (at, ending) in line.ends.iter().filter_map(|(point, ending)| Some((pixel(point)?, *ending))) {
            mark(area, at, ending, colour(line))?;
        }
    }
    Ok(())
}

fn legend(area: &Area<'_>, lines: &[Line], rows: usize, is_cut_off: bool) -> Result<()> {
    let font = TextStyle::from((FONT, 16)).pos(Pos::new(HPos::Left, VPos::Center));
    let entry = |k: usize, label: &str| -> Result<Pixel> {
        let (x, y) =
            (24 + (k / rows) as i32 * 280, (CHART_HEIGHT + 10 + LEGEND_ROW * (k % rows) as u32) as i32);
        area.draw_text(label, &font, (x + 36, y))?;
        Ok((x, y))
    };
    for (k, line) in lines.iter().enumerate() {
        let (x, y) = entry(k, &line.label)?;
        stroke(area, line, vec![(x, y), (x + 28, y)])?;
    }
    if is_cut_off {
        let (x, y) = entry(lines.len(), "cut off, not converged")?;
        mark(area, (x + 14, y), Ending::CutOff, RGBColor(90, 90, 90))?;
    }
    Ok(())
}

fn colour(line: &Line) -> RGBColor {
    let [_, red, green, blue] = line.method.colour().to_be_bytes();
    RGBColor(red, green, blue)
}

fn stroke(area: &Area<'_>, line: &Line, path: Vec<Pixel>) -> Result<()> {
    let style = colour(line).stroke_width(2);
    match line.stroke {
        _ if path.len() < 2 => {}
        Stroke::Solid => area.draw(&PathElement::new(path, style))?,
        Stroke::Dashed | Stroke::Drop => area.draw(&DashedPathElement::new(path, 8, 5, style))?,
        Stroke::Dotted => area.draw(&DashedPathElement::new(path, 2, 4, style))?,
    }
    Ok(())
}

fn mark(area: &Area<'_>, at: Pixel, ending: Ending, colour: RGBColor) -> Result<()> {
    if ending.is_finished() {
        Ok(area.draw(&Circle::new(at, 4, colour.filled()))?)
    } else {
        Ok(area.draw(&Cross::new(at, 6, colour.stroke_width(3)))?)
    }
}
