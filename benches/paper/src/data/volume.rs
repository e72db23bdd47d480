//! A cut problem on a 6-connected grid, whole and as frames + chains.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use sfm_chain::Chains;
use sfm_maxflow::{CutOracle, Grid};
use sfmtv_io::Input;
use tv_decomp::Summand;

use super::dimacs;

/// λ·cut(A) − u(A), in C order. Frames lie across the first axis, and chains along it.
pub struct Volume {
    pub shape: [usize; 3],
    pub u: Vec<f64>,
    pub lambda: f64,
    /// For each axis the edges' weights, in an array that is one shorter along it, unless all are 1.
    pub weights: Option<[Vec<f64>; 3]>,
}

impl Volume {
    pub fn uniform(shape: [usize; 3], u: Vec<f64>) -> Self {
        Self { shape, u, lambda: 10.0, weights: None }
    }

    pub fn read(path: &Path, shape: Option<[usize; 3]>) -> Result<Self> {
        let volume = match sfmtv_io::read(path, &Default::default())? {
            Input::Array(array) => {
                let found = array.layout.shape();
                let own = found
                    .try_into()
                    .ok()
                    .with_context(|| format!("expected 3 axes, but the shape is {found:?}"))?;
                ensure!(shape.is_none_or(|shape| shape == own), "the array's shape is {own:?}, not --shape");
                Self::uniform(own, array.values)
            }
            Input::Network(network) => {
                dimacs::volume(&network, shape.context("a DIMACS grid needs --shape")?)?
            }
            _ => bail!("expected a 3-D array or a DIMACS network"),
        };
        ensure!(volume.shape.iter().all(|&length| length > 1), "each axis needs at least 2 voxels");
        ensure!(volume.u.iter().all(|u| u.is_finite()), "the unary terms must be finite");
        Ok(volume)
    }

    pub fn grid(&self) -> Result<Grid> {
        let mut grid = Grid::new(&self.shape)?;
        for (axis, weights) in self.weights.iter().flatten().enumerate() {
            grid = grid.with_edge_weights(axis, weights)?;
        }
        Ok(grid)
    }

    /// The paper's F₁ and F₂, with new oracles.
    pub fn frames_and_chains(&self) -> Result<Vec<Summand<'static>>> {
        let [depth, rows, columns] = self.shape;
        let (area, size) = (rows * columns, self.u.len());
        let (mut frames, mut chains) = (Summand::new(size), Summand::new(size));
        for frame in 0..depth {
            let mut grid = Grid::new(&[rows, columns])?;
            for (axis, weights) in self.weights.iter().flatten().skip(1).enumerate() {
                let count = weights.len() / depth;
                grid = grid.with_edge_weights(axis, &weights[frame * count..][..count])?;
            }
            frames.push(frame * area..(frame + 1) * area, CutOracle::new(grid))?;
        }
        for first in 0..area {
            let mut chain = Chains::new(&[depth], 0)?;
            if let Some([along, ..]) = &self.weights {
                chain = chain
                    .with_edge_weights(&along[first..].iter().step_by(area).copied().collect::<Vec<_>>())?;
            }
            chains.push((first..size).step_by(area), chain)?;
        }
        Ok(vec![frames, chains])
    }

    pub fn size(&self) -> String {
        self.shape.map(|length| length.to_string()).join("×")
    }
}
