//! Reads one rank's slices of the data, the weights and the edge weights.

use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use sfmtv::{Penalty, PenaltyBuilder};
use sfmtv_io::NpyFile;
use tv_mpi::{Crew, Problem, Slab};

use super::agree::agree;
use super::checkpoint::Fingerprint;
use super::request::{Request, Task};
use crate::data::{name_of, position};
use crate::memory;

/// The main input, of which only the header has been read.
pub struct Input<'a> {
    request: &'a Request<'a>,
    file: NpyFile,
    name: String,
    axis_weights: Vec<f64>,
    pub fingerprint: Fingerprint,
}

impl<'a> Input<'a> {
    pub fn open(everyone: &Crew<'_>, request: &'a Request<'a>) -> Result<Self> {
        let (file, name) = (agree(everyone, open(request.input))?, name_of(request.input));
        let shape = format!("{:?}", file.shape());
        let is_same = everyone.first_given(shape.as_bytes()) == shape.as_bytes();
        agree(
            everyone,
            is_same.then_some(()).with_context(|| format!("{name}: the ranks see different files")),
        )?;

        let (mut axis_weights, axes) = (request.structure.axis_weights.clone(), file.shape().len());
        if axis_weights.is_empty() {
            axis_weights = vec![1.0; axes];
        }
        let given = axis_weights.len();
        ensure!(given == axes, "{name}: --axis-weights has {given} values, but the shape is {shape}");
        let fingerprint = Fingerprint::new(request, file.shape(), &axis_weights);
        Ok(Self { request, file, name, axis_weights, fingerprint })
    }

    pub fn shape(&self) -> &[usize] {
        self.file.shape()
    }

    /// This rank's slab with its edges, or `None` if it has none.
    pub fn slab<'c>(&mut self, everyone: &Crew<'c>) -> Result<Option<Slab<'c>>> {
        let slab =
            Slab::new(everyone, self.shape(), &self.axis_weights).with_context(|| self.name.clone())?;
        let Some(slab) = slab else { return Ok(None) };
        let (structure, held) = (self.request.structure, slab.held_slices());
        memory::blame(&self.name);
        let builder = Penalty::builder(&[&[held.len()], &self.shape()[1..]].concat());
        let builder = structure.neighbours.into_iter().fold(builder, PenaltyBuilder::neighbours);
        let offsets =
            agree(slab.crew(), builder.clone().build().with_context(|| self.name.clone()))?.offsets();
        let (axes, given) = (self.shape().len(), structure.edge_weights.len());
        ensure!(
            [0, axes, offsets.len()].contains(&given),
            "{}: --edge-weights needs a file for each of the {axes} axes, and then for all diagonals or none, but has {given}",
            self.name
        );
        if offsets.len() > axes {
            self.fingerprint.add_word(offsets.len() as u64);
        }

        let mut arrays = Vec::new();
        for (path, steps) in structure.edge_weights.iter().zip(&offsets) {
            let shape: Vec<usize> =
                self.shape().iter().zip(steps).map(|(len, step)| len - step.unsigned_abs()).collect();
            let slices = held.start..held.end - steps[0].unsigned_abs();
            let weights = read_weights(
                path,
                &shape,
                slices.clone(),
                |_, weight| weight >= 0.0,
                "a number that is not negative",
            );
            let weights =
                agree(slab.crew(), weights.with_context(|| format!("--edge-weights along {steps:?}")))?;
            self.fingerprint.add_array(&slab, slices, &weights);
            arrays.push(weights);
        }
        let (mut builder, arrays) =
            (builder.axis_weights(&self.axis_weights), arrays.iter().map(Vec::as_slice));
        if given > 0 {
            builder = builder.edge_weights(&arrays.collect::<Vec<_>>());
        }
        let grid = agree(slab.crew(), builder.build_grid().with_context(|| self.name.clone()))?;
        slab.with_grid(grid).map(Some).with_context(|| self.name.clone())
    }

    pub fn problem<'s>(&mut self, slab: &'s Slab<'s>) -> Result<Problem<'s>> {
        let (crew, slices, name) = (slab.crew(), slab.slices(), &self.name);
        let read = || -> Result<Vec<f64>> {
            let u = self.file.read_slab(slices.clone())?;
            memory::check(name, memory::for_max_flow(u.len()))?;
            Ok(u)
        };
        let u = agree(crew, read())?;
        self.fingerprint.set_data(slab, &u);
        let Task::Denoise(args) = self.request.task else {
            return Problem::new(slab, u).context(name.clone());
        };

        let is_good = |i: usize, m: f64| (0.0..f64::INFINITY).contains(&m) || (m.is_nan() && u[i].is_nan());
        let read =
            |path| read_weights(path, self.file.shape(), slices.clone(), is_good, "finite and not negative");
        let weights = agree(crew, args.weights.as_deref().map(read).transpose().context("--weights"))?;
        let mut problem = Problem::new(slab, u).context(name.clone())?;
        if let Some(weights) = weights {
            self.fingerprint.add_array(slab, slices, &weights);
            problem = problem.weights(weights)?;
        }
        let (lo, hi) = args.bounds.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
        Ok(problem.l1(args.l1.unwrap_or(0.0))?.bounds(lo, hi)?)
    }
}

fn open(path: &Path) -> Result<NpyFile> {
    NpyFile::open(path).context("--mpi reads uncompressed .npy files")
}

/// Some slices of an array that must have this shape. `is_good` gets each weight with its index among those read.
fn read_weights(
    path: &Path,
    shape: &[usize],
    slices: Range<usize>,
    is_good: impl Fn(usize, f64) -> bool,
    good: &str,
) -> Result<Vec<f64>> {
    let (file, name) = (open(path)?, name_of(path));
    ensure!(file.shape() == shape, "{name}: its shape is {:?}, but must be {shape:?}", file.shape());
    let weights = file.read_slab(slices.clone())?;
    if let Some(index) = (0..weights.len()).find(|&index| !is_good(index, weights[index])) {
        let place = position(slices.start * (weights.len() / slices.len()) + index, shape);
        bail!("{name}, {place}: the weight is {}, but must be {good}", weights[index]);
    }
    Ok(weights)
}
