//! A figure, as data.

use serde::Serialize;

use super::Scale;
use crate::measure::{Ending, Method, Run};

#[derive(Serialize)]
pub struct Panel {
    pub file: String,
    pub title: String,
    pub x: (&'static str, Scale),
    pub y: (&'static str, Scale),
    pub lines: Vec<Line>,
}

impl Panel {
    pub fn new(
        name: &str,
        title: impl Into<String>,
        x: (&'static str, Scale),
        y: (&'static str, Scale),
        lines: Vec<Line>,
    ) -> Self {
        Self { file: format!("{name}.svg"), title: title.into(), x, y, lines }
    }
}

#[derive(Serialize)]
pub struct Line {
    /// Sets the colour.
    pub method: Method,
    pub label: String,
    #[serde(skip)]
    pub stroke: Stroke,
    pub points: Vec<(f64, f64)>,
    /// The points at which a run ended, and how.
    pub ends: Vec<((f64, f64), Ending)>,
}

#[derive(Clone, Copy)]
pub enum Stroke {
    Solid,
    Dashed,
    Dotted,
    /// Dashed, from the top of the panel straight down to the only point.
    Drop,
}

impl Line {
    pub fn new(method: Method, points: Vec<(f64, f64)>) -> Self {
        Self { method, label: method.name().into(), stroke: Stroke::Solid, points, ends: Vec::new() }
    }

    /// A point for each of one method's runs, at the x that comes with it.
    pub fn across<'a>(
        method: Method,
        runs: impl IntoIterator<Item = (f64, &'a Run)>,
        y: impl Fn(&Run) -> f64,
    ) -> Self {
        let ends: Vec<_> = runs.into_iter().map(|(x, run)| ((x, y(run)), run.ending)).collect();
        let points = ends.iter().map(|end| end.0).collect();
        Self { ends, ..Self::new(method, points) }
    }

    /// The course of one run. An unfinished one says so in the legend.
    pub fn along(run: &Run, points: Vec<(f64, f64)>) -> Self {
        let ends = points.last().map(|&last| (last, run.ending)).into_iter().collect();
        let line = Self { ends, ..Self::new(run.method, points) };
        if run.is_finished() { line } else { line.noted(run.ending.name()) }
    }

    pub fn noted(self, note: &str) -> Self {
        Self { label: format!("{} ({note})", self.label), ..self }
    }

    pub fn labelled(self, label: &str) -> Self {
        Self { label: label.into(), ..self }
    }

    pub fn stroked(self, stroke: Stroke) -> Self {
        Self { stroke, ..self }
    }
}
