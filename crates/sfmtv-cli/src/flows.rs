//! `--flows` for the edges of a grid or a graph.

use std::path::Path;

use anyhow::{Result, ensure};
use sfmtv::Flows;
use sfmtv_io::{Layout, Output};

use crate::data::Data;
use crate::destinations::Destinations;
use crate::structure::{Structure, offsets};

/// The file, and the flows that it is to hold.
pub struct FlowsFile {
    output: Output,
    layout: Layout,
    /// The lines of `--graph`.
    edges: Option<Vec<(usize, usize, f64)>>,
    layers: Vec<Vec<f64>>,
}

impl FlowsFile {
    /// Takes the file at `path`, if there is one, and makes sure that its format can hold the flows of so many
    /// solves. `structure` must have been read with its edges as listed.
    pub fn take(
        path: Option<&Path>,
        destinations: &mut Destinations,
        structure: &Structure,
        data: &Data,
        solves: usize,
    ) -> Result<Option<Self>> {
        let Some((path, output)) = path.zip(destinations.second.take()) else { return Ok(None) };
        let name = path.to_string_lossy().to_lowercase();
        let has_extension = |extension: &str| name.trim_end_matches(".gz").ends_with(extension);
        ensure!(
            ![".png", ".jpg", ".jpeg"].into_iter().any(has_extension),
            "{}: this format would round the flows; write .npy",
            path.display()
        );
        let mut shape = match (&structure.graph, structure.channel_axis) {
            (Some(edges), Some(axis)) => vec![data.shape()[axis], edges.len()],
            (Some(edges), None) => vec![edges.len()],
            (None, _) => {
                [&[offsets(data, structure.channel_axis, structure.neighbours)?.len()], data.shape()].concat()
            }
        };
        // As text, a series is a column.
        if structure.graph.is_none() && shape[0] == 1 && !has_extension(".npy") {
            shape.remove(0);
        }
        let layout = Layout::new(&shape);
        output.check(&layout, solves)?;
        Ok(Some(Self { output, layout, edges: structure.graph.clone(), layers: Vec::new() }))
    }

    pub fn add(&mut self, flows: Flows<'_>) -> Result<(), sfmtv::Error> {
        self.layers.push(match &self.edges {
            Some(edges) => flows.on_edges(edges.iter().copied())?,
            None => flows.on_grid()?,
        });
        Ok(())
    }

    pub fn write(self, lambdas: &[f64]) -> Result<()> {
        Ok(self.output.write_stack(&self.layout, lambdas, &self.layers)?)
    }
}
