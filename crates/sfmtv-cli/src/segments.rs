//! `--segments`: the pieces of a fit, as a table with a row for each or as a label for each element.

use std::path::Path;

use anyhow::{Result, ensure};
use sfmtv_io::Output;

use crate::data::Data;
use crate::destinations::Destinations;

/// The file, and what it is to hold so far.
pub struct SegmentsFile {
    output: Output,
    /// The name and the cells of `--by`, and of `--x`.
    group: Option<(String, Vec<String>)>,
    x: Option<(String, Vec<String>)>,
    /// One layer for each λ, or for a table its rows with the number of their λ.
    labels: Vec<Vec<Option<usize>>>,
    rows: Vec<(usize, Vec<String>)>,
    solves: usize,
}

#[derive(Clone, Copy)]
struct Segment {
    first: usize,
    last: usize,
    /// The elements with the least and the greatest x.
    ends: [usize; 2],
    size: usize,
    weight: f64,
    mean: f64,
}

impl SegmentsFile {
    /// Opens the file at `path`, if there is one, and makes sure that it can hold the segments of so many solves.
    pub fn open(
        path: Option<&Path>,
        destinations: &mut Destinations,
        data: &Data,
        [by, x]: [Option<&str>; 2],
        solves: usize,
    ) -> Result<Option<Self>> {
        let Some(path) = path else { return Ok(None) };
        let output = destinations.another("--segments", path)?;
        let is_jpeg = path
            .extension()
            .is_some_and(|name| ["jpg", "jpeg"].iter().any(|jpeg| name.eq_ignore_ascii_case(jpeg)));
        ensure!(!is_jpeg, "{}: JPEG would blur the labels; write .png or .tif", path.display());
        if !output.is_text() {
            output.check(&data.layout, solves)?;
        }
        let cells =
            |name: Option<&str>| name.filter(|_| output.is_text()).map(|name| data.cells(name)).transpose();
        let (group, x) = (cells(by)?, cells(x)?);
        Ok(Some(Self { output, group, x, labels: Vec::new(), rows: Vec::new(), solves: 0 }))
    }

    pub fn add(&mut self, data: &Data, fit: &[f64], labels: Vec<Option<usize>>, x: Option<&[f64]>) {
        self.solves += 1;
        if !self.output.is_text() {
            return self.labels.push(labels);
        }
        for Segment { first, last, ends, size, weight, mean } in segments(data, &labels, x) {
            let mut row = [first, last, size].map(|count| count.to_string()).to_vec();
            row.extend([if weight > 0.0 { number(mean) } else { String::new() }, number(fit[first])]);
            row.extend(self.group.iter().map(|(_, cells)| cells[first].clone()));
            row.extend(self.x.iter().flat_map(|(_, cells)| ends.map(|end| cells[end].clone())));
            self.rows.push((self.solves - 1, row));
        }
    }

    pub fn write(self, data: &Data, lambdas: &[f64]) -> Result<()> {
        if !self.output.is_text() {
            return Ok(self.output.write_labels(&data.layout, lambdas, &self.labels)?);
        }
        let mut header = ["first", "last", "size", "mean", "fit"].map(String::from).to_vec();
        let is_taken = |name: &str| name == "lambda" || header.iter().any(|own| own == name);
        let group = self.group.map(|(name, _)| if is_taken(&name) { format!("group_{name}") } else { name });
        header.extend(group);
        header.extend(self.x.iter().flat_map(|(name, _)| [format!("first_{name}"), format!("last_{name}")]));
        let is_path = lambdas.len() > 1;
        header.extend(is_path.then(|| "lambda".into()));
        let rows = self.rows.into_iter().map(|(solve, mut row)| {
            row.extend(is_path.then(|| number(lambdas[solve])));
            row
        });
        Ok(self.output.write_rows(std::iter::once(header).chain(rows))?)
    }
}

fn segments(data: &Data, labels: &[Option<usize>], x: Option<&[f64]>) -> Vec<Segment> {
    let mut segments: Vec<Segment> = Vec::new();
    for (element, label) in labels.iter().enumerate().filter_map(|(i, label)| Some((i, (*label)?))) {
        if label == segments.len() {
            segments.push(Segment {
                first: element,
                last: element,
                ends: [element; 2],
                size: 0,
                weight: 0.0,
                mean: 0.0,
            });
        }
        let (segment, weight) = (&mut segments[label], data.weight(element));
        (segment.last, segment.size, segment.weight) = (element, segment.size + 1, segment.weight + weight);
        if weight > 0.0 {
            segment.mean += weight / segment.weight * (data.values[element] - segment.mean);
        }
        if let Some(x) = x {
            let [low, high] = segment.ends;
            segment.ends = [
                if x[element] < x[low] { element } else { low },
                if x[element] > x[high] { element } else { high },
            ];
        }
    }
    segments
}

fn number(value: f64) -> String {
    crate::summary::rounded(value, 17)
}
