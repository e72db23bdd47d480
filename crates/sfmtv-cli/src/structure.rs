//! The function F, from the flags and files that describe it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use sfmtv::{Graph, Hypergraph, Penalty, PenaltyBuilder};
use sfmtv_io::{Array, EdgeKind, Hyperedges, ReadOptions};

use crate::args::{ChannelAxis, StructureFlags};
use crate::data::{self, Data, check_shape, name_of, position, without_axis};

/// The files of F, read and checked against the data. Building F from them counts as solving time.
pub struct Structure {
    pub channel_axis: Option<usize>,
    /// The number of elements in one channel.
    nodes: usize,
    pub neighbours: Option<usize>,
    axis_weights: Option<Vec<f64>>,
    edge_weights: Vec<Vec<f64>>,
    pub graph: Option<Vec<(usize, usize, f64)>>,
    is_directed: bool,
    hypergraph: Option<Hyperedges>,
    regions: Option<(Vec<usize>, f64)>,
}

impl Structure {
    pub fn read(flags: &StructureFlags, data: &Data, options: &ReadOptions) -> Result<Self> {
        let _span = tracing::info_span!("read structure").entered();
        let channel_axis = channel_axis(flags.channel_axis, data)?;
        let nodes = without_axis(data.shape(), channel_axis).iter().product();
        let kind = if flags.directed { EdgeKind::Directed } else { EdgeKind::Undirected };
        let mut graph_options = options.clone();
        // Repeated arcs add up.
        graph_options.edges_as_listed |= flags.directed;
        let read_graph = |path| sfmtv_io::read_graph(path, nodes, kind, &graph_options);
        let read_regions = |path: &PathBuf| -> Result<_> {
            let regions = sfmtv_io::read_labels(path, options)?;
            data::warn_about(path, &regions.warnings);
            check_shape(path, &regions.shape, data.shape(), channel_axis)?;
            Ok((regions.labels, flags.region_weight.unwrap_or(1.0)))
        };
        Ok(Self {
            channel_axis,
            nodes,
            neighbours: flags.neighbours,
            is_directed: flags.directed,
            axis_weights: axis_weights(flags, data, channel_axis)?,
            edge_weights: edge_weights(flags, data, channel_axis, options)?,
            graph: flags.graph.as_ref().map(read_graph).transpose()?,
            hypergraph: (flags.hypergraph.as_ref())
                .map(|path| sfmtv_io::read_hypergraph(path, nodes, options))
                .transpose()?,
            regions: flags.regions.as_ref().map(read_regions).transpose()?,
        })
    }

    /// Whether the edges are those of the input's own grid.
    pub fn is_grid(&self) -> bool {
        self.graph.is_none() && self.hypergraph.is_none()
    }

    /// Builds F, and frees what was read for it.
    pub fn into_penalty(self, data: &Data) -> Result<Penalty> {
        let mut builder = Penalty::builder(data.shape());
        if data.is_table() && self.is_grid() {
            builder = builder.series();
        }
        if let Some(axis) = self.channel_axis {
            builder = builder.channel_axis(axis);
        }
        if let Some(count) = self.neighbours {
            builder = builder.neighbours(count);
        }
        if let Some(weights) = &self.axis_weights {
            builder = builder.axis_weights(weights);
        }
        let edge_weights: Vec<&[f64]> = self.edge_weights.iter().map(Vec::as_slice).collect();
        if !edge_weights.is_empty() {
            builder = builder.edge_weights(&edge_weights);
        }
        if let Some(edges) = self.graph {
            let graph = if self.is_directed { Graph::directed } else { Graph::undirected };
            builder = builder.graph(graph(self.nodes, edges).context("--graph")?);
        }
        if let Some(hyperedges) = &self.hypergraph {
            builder =
                builder.hypergraph(Hypergraph::new(self.nodes, hyperedges.iter()).context("--hypergraph")?);
        }
        if let Some((labels, weight)) = &self.regions {
            builder = builder.regions(labels, *weight);
        }
        if let Some(groups) = &data.groups {
            builder = builder.by(groups);
        }
        builder.build().with_context(|| data.name.clone())
    }
}

/// The axis that `--channel-axis` names, or else the file's own.
pub fn channel_axis(flag: Option<ChannelAxis>, data: &Data) -> Result<Option<usize>> {
    let axes = data.shape().len();
    match flag {
        None => Ok(data.layout.channel_axis()),
        Some(ChannelAxis::None) => Ok(None),
        Some(_) if data.is_table() => {
            bail!("{}: --channel-axis is for arrays, but this is a table", data.name)
        }
        Some(ChannelAxis::Index(index)) => {
            let axis = if index < 0 { axes.checked_add_signed(index) } else { Some(index as usize) };
            let Some(axis) = axis.filter(|&axis| axis < axes) else {
                bail!("{}: --channel-axis {index} is not an axis of the shape {:?}", data.name, data.shape());
            };
            Ok(Some(axis))
        }
    }
}

/// The steps to an element's later neighbours: along each axis, and then along the diagonals.
pub fn offsets(
    data: &Data,
    channel_axis: Option<usize>,
    neighbours: Option<usize>,
) -> Result<Vec<Vec<isize>>> {
    let grid = channel_axis.into_iter().fold(Penalty::builder(data.shape()), PenaltyBuilder::channel_axis);
    let grid = neighbours.into_iter().fold(grid, PenaltyBuilder::neighbours);
    Ok(grid.build().with_context(|| data.name.clone())?.offsets())
}

/// The axes that the `count` entries of a flag stand for: all, or all but the channel axis.
fn axes_of(flag: &str, count: usize, data: &Data, channel_axis: Option<usize>) -> Result<Vec<usize>> {
    let all: Vec<usize> = (0..data.shape().len()).collect();
    let spatial = without_axis(&all, channel_axis);
    ensure!(
        count == all.len() || count == spatial.len(),
        "{}: {flag} needs one entry per axis, which for the shape {:?} is {}, but has {count}",
        data.name,
        data.shape(),
        spatial.len()
    );
    Ok(if count == all.len() { all } else { spatial })
}

fn axis_weights(
    flags: &StructureFlags,
    data: &Data,
    channel_axis: Option<usize>,
) -> Result<Option<Vec<f64>>> {
    let mut weights = flags.axis_weights.clone();
    if weights.is_empty() {
        // Only one axis can hold the channels, so the file's other separate ones get no edges.
        let is_own = flags.channel_axis.is_none() && flags.graph.is_none() && flags.hypergraph.is_none();
        let separate = if is_own { data.layout.separate_axes() } else { Vec::new() };
        if !flags.voxel_spacing && separate.is_empty() {
            return Ok(None);
        }
        let joined = (0..data.shape().len()).filter(|&axis| Some(axis) != channel_axis);
        weights = joined.map(|axis| f64::from(!separate.contains(&axis))).collect();
    }
    let axes = axes_of("--axis-weights", weights.len(), data, channel_axis)?;
    if flags.voxel_spacing {
        let Some(spacing) = data.layout.spacing() else {
            bail!(
                "{}: --voxel-spacing needs a NIfTI volume or a calibrated TIFF stack; for other files use --axis-weights",
                data.name
            );
        };
        for (weight, axis) in weights.iter_mut().zip(axes).filter(|&(_, axis)| Some(axis) != channel_axis) {
            let size = spacing[axis];
            ensure!(
                size > 0.0 && size.is_finite(),
                "{}: the voxel size along axis {axis} is {size}; use --axis-weights instead of --voxel-spacing",
                data.name
            );
            *weight /= size;
        }
    }
    Ok(Some(weights))
}

fn edge_weights(
    flags: &StructureFlags,
    data: &Data,
    channel_axis: Option<usize>,
    options: &ReadOptions,
) -> Result<Vec<Vec<f64>>> {
    let files = &flags.edge_weights;
    if files.is_empty() {
        return Ok(Vec::new());
    }
    let read = |file: &Path, steps: &[isize]| {
        let Array { values, layout, .. } = data::read_array(file, options)?;
        let shorter =
            data.shape().iter().zip(steps).map(|(len, step)| len.saturating_sub(step.unsigned_abs()));
        let shape: Vec<usize> = shorter.collect();
        let along = match (0..steps.len()).filter(|&axis| steps[axis] != 0).collect::<Vec<_>>()[..] {
            [axis] => format!("axis {axis}"),
            _ => format!("the diagonal {steps:?}"),
        };
        check_shape(file, layout.shape(), &shape, channel_axis)
            .with_context(|| format!("--edge-weights along {along}"))?;
        if let Some(index) = values.iter().position(|weight| weight.is_nan() || *weight < 0.0) {
            let (place, weight) = (position(index, layout.shape()), values[index]);
            bail!(
                "{}, {place}: the weight is {weight}, but must be a number that is not negative",
                name_of(file)
            );
        }
        Ok(values)
    };
    let offsets = offsets(data, channel_axis, flags.neighbours)?;
    let diagonals = data.shape().len()..if files.len() + 1 >= offsets.len() { offsets.len() } else { 0 };
    let axes = axes_of("--edge-weights", files.len() - diagonals.len(), data, channel_axis)?;
    files.iter().zip(axes.into_iter().chain(diagonals)).map(|(file, k)| read(file, &offsets[k])).collect()
}
