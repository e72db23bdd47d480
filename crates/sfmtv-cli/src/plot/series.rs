//! What a chart shows of a series or a network.

use std::path::Path;

use plotters::style::RGBColor;

use super::chart::{Chart, Layer, Marks, Point};
use super::{COLOURS, Results, View};
use crate::data::Data;

const GREY: RGBColor = RGBColor(165, 165, 165);

/// The data as dots, under each fit as steps or each set as coloured dots.
pub fn chart(data: &Data, results: Results, view: View) -> Chart {
    let channels = view.channel_axis.map_or(1, |axis| data.shape()[axis]).max(1);
    let length = data.values.len() / channels;
    // The first channel's values lie this far apart.
    let interleaved = view.channel_axis.is_some_and(|axis| data.shape()[axis + 1..].iter().all(|&n| n == 1));
    let stride = if interleaved { channels } else { 1 };
    let first = if data.is_table() { 1.0 } else { 0.0 };
    let x = |row: usize| view.x.map_or(first + row as f64, |(_, x)| x[row]);
    let present: Vec<usize> =
        (0..length).filter(|&row| (x(row) + data.values[row * stride]).is_finite()).collect();
    let points = |rows: &mut dyn Iterator<Item = &usize>, y: &[f64]| -> Vec<Point> {
        rows.map(|&row| (x(row), y[row * stride])).filter(|point| point.1.is_finite()).collect()
    };
    // A table's series goes on across a missing value; an array's ends there.
    let runs: Vec<&[usize]> = present
        .chunk_by(|&a, &b| {
            (data.is_table() || a + 1 == b) && data.groups.as_ref().is_none_or(|group| group[a] == group[b])
        })
        .collect();

    let radius = dot_radius(present.len());
    let dots = |label: &str, colour, points, radius| Layer {
        label: label.into(),
        colour,
        marks: Marks::Dots { points, radius },
    };
    let mut layers = vec![dots("data", GREY, points(&mut present.iter(), &data.values), radius)];
    match results {
        Results::Fits(fits) => {
            layers.extend(view.shown("fit").into_iter().zip(COLOURS).map(|((k, label), colour)| {
                if view.is_chain {
                    let lines = runs.iter().map(|run| steps(points(&mut run.iter(), &fits[k]))).collect();
                    Layer { label, colour, marks: Marks::Lines(lines) }
                } else {
                    dots(&label, colour, points(&mut present.iter(), &fits[k]), radius)
                }
            }))
        }
        Results::Sets(sets) => {
            let shown = view.shown("in the set");
            // Earlier sets get larger dots, so that later ones do not hide them.
            for (order, ((k, label), colour)) in shown.iter().zip(COLOURS).enumerate() {
                let members =
                    points(&mut present.iter().filter(|&&row| sets[*k][row * stride]), &data.values);
                layers.push(dots(label, colour, members, radius + (shown.len() - order) as u32));
            }
        }
    }

    let has_dividers = data.groups.is_some() && view.x.is_none();
    let dividers = runs.iter().skip(1).filter(|_| has_dividers).map(|run| x(run[0]) - 0.5).collect();
    Chart {
        title: file_name(&data.name) + if channels > 1 { ", first channel" } else { "" },
        x_label: view.x.map_or(if data.is_table() { "row" } else { "index" }, |(name, _)| name).into(),
        y_label: data.column.clone().unwrap_or_else(|| "value".into()),
        dividers,
        layers,
    }
}

/// The finite capacities in file order, with the arcs that leave the source side marked.
pub fn capacities(name: &str, arcs: &[(usize, usize, f64)], source_side: &[bool]) -> Chart {
    let layer = |label: &str, colour, is_cut: bool| {
        let points = (arcs.iter().enumerate())
            .filter(|&(_, &(tail, head, capacity))| {
                capacity.is_finite() && is_cut == (source_side[tail] && !source_side[head])
            })
            .map(|(k, arc)| ((k + 1) as f64, arc.2))
            .collect();
        let radius = dot_radius(arcs.len()) + u32::from(is_cut);
        Layer { label: label.into(), colour, marks: Marks::Dots { points, radius } }
    };
    Chart {
        title: file_name(name),
        x_label: "arc".into(),
        y_label: "capacity".into(),
        layers: vec![layer("other arcs", GREY, false), layer("arcs of the cut", COLOURS[0], true)],
        ..Chart::default()
    }
}

/// A line that holds each point's value until halfway to the next.
fn steps(mut points: Vec<Point>) -> Vec<Point> {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let jumps = points.windows(2).filter(|pair| pair[0].1 != pair[1].1).flat_map(|pair| {
        let middle = pair[0].0.midpoint(pair[1].0);
        [(middle, pair[0].1), (middle, pair[1].1)]
    });
    points.first().copied().into_iter().chain(jumps).chain(points.last().copied()).collect()
}

fn dot_radius(count: usize) -> u32 {
    match count {
        0..400 => 3,
        400..5000 => 2,
        _ => 1,
    }
}

fn file_name(name: &str) -> String {
    Path::new(name).file_name().map_or(name.into(), |name| name.to_string_lossy().into())
}
