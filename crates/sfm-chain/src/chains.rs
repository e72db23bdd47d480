use rayon::prelude::*;
use sfm_core::{BlockCheck, Checked, Error, Oracle, Side, Signal, validate};

use crate::cut::cut_function;
use crate::line::Line;
use crate::message::{decide, message, pull};

/// Fewer elements than this are not worth a task of their own.
const TASK: usize = 1 << 14;

/// The cut of all chains along one axis of a grid in C order. One chain is a grid of one dimension.
///
/// Every method takes O(n), and a check of few blocks takes time in proportion to their size.
///
/// ```
/// use sfm_core::{Oracle, SetFunction};
///
/// // The two columns of a 2×2 grid.
/// let mut columns = sfm_chain::Chains::new(&[2, 2], 0)?.with_edge_weights(&[1.0, 5.0])?;
/// let mut set = [false; 4];
/// columns.minimize(&[3.0, 3.0, -4.0, -4.0], &mut set)?;
/// assert_eq!((set, columns.value(&set)), ([true, false, false, false], 1.0));
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Chains {
    size: usize,
    /// Elements per chain.
    length: usize,
    /// The distance between neighbours in a chain.
    stride: usize,
    /// For each element, the weight of the edge to its successor; zero at the end of a chain.
    ahead: Vec<f64>,
    scratch: Vec<f64>,
}

impl Chains {
    /// Edges of weight 1 along `axis`.
    pub fn new(shape: &[usize], axis: usize) -> Result<Self, Error> {
        if axis >= shape.len() {
            return Err(Error::invalid("axis", format!("is {axis}, but the grid has {} axes", shape.len())));
        }
        let product = |shape: &[usize]| shape.iter().fold(1_usize, |size, &side| size.saturating_mul(side));
        let size = product(shape);
        validate::size("number of elements", size)?;
        let (length, stride) = if size == 0 { (1, 1) } else { (shape[axis], product(&shape[axis + 1..])) };
        let mut chains = Self { size, length, stride, ahead: vec![0.0; size], scratch: Vec::new() };
        chains.weights_mut().for_each(|weight| *weight = 1.0);
        Ok(chains)
    }

    /// Multiplies the weight of every edge. Zero removes an edge, even an infinite one.
    pub fn with_weight(mut self, weight: f64) -> Result<Self, Error> {
        validate::capacities("axis weight", &[weight])?;
        self.weights_mut().for_each(|old| *old = times(*old, weight));
        Ok(self)
    }

    /// Multiplies each edge's weight by its own factor. `weights` is in C order, and one shorter than the
    /// grid along the axis.
    pub fn with_edge_weights(mut self, weights: &[f64]) -> Result<Self, Error> {
        validate::length("edge weights", self.size - self.size / self.length, weights.len())?;
        validate::capacities("edge weights", weights)?;
        self.weights_mut().zip(weights).for_each(|(old, &weight)| *old = times(*old, weight));
        Ok(self)
    }

    /// Consecutive elements that hold whole chains.
    fn slab(&self) -> usize {
        self.length * self.stride
    }

    fn weights_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        let (slab, stride) = (self.slab(), self.stride);
        self.ahead.chunks_mut(slab).flat_map(move |weights| &mut weights[..slab - stride])
    }

    fn edges(&self) -> impl DoubleEndedIterator<Item = (usize, usize, f64)> {
        self.ahead
            .iter()
            .enumerate()
            .filter(|(_, weight)| **weight > 0.0)
            .map(|(i, &weight)| (i, i + self.stride, weight))
    }

    /// Minimizes within every block at once. `block` gives each element's block.
    fn pass_all(&mut self, s: &[f64], block: impl Fn(usize) -> u32 + Sync, inside: &mut [bool]) {
        self.scratch.resize(self.size, 0.0);
        let (task, ahead, stride) = (TASK.next_multiple_of(self.slab()), &self.ahead, self.stride);
        let run = |(index, (advantage, inside)): (usize, (&mut [f64], &mut [bool]))| {
            let (first, len) = (index * task, inside.len());
            pass(0..len, stride, &ahead[first..], &s[first..], |i| block(first + i), advantage, inside);
        };
        if self.size <= task {
            run((0, (&mut self.scratch, inside)));
        } else {
            self.scratch.par_chunks_mut(task).zip(inside.par_chunks_mut(task)).enumerate().for_each(run);
        }
    }
}

fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

/// Passes messages along `elements`, which increase and make up whole blocks of the chains they touch.
fn pass(
    elements: impl DoubleEndedIterator<Item = usize> + Clone,
    stride: usize,
    ahead: &[f64],
    s: &[f64],
    block: impl Fn(usize) -> u32,
    advantage: &mut [f64],
    inside: &mut [bool],
) {
    for i in elements.clone() {
        let mut total = s[i];
        if ahead[i] > 0.0 && block(i + stride) != block(i) {
            total += pull(block(i), block(i + stride), ahead[i]);
        }
        if let Some(before) = i.checked_sub(stride) {
            total += if block(before) == block(i) {
                message(advantage[before], ahead[before])
            } else {
                pull(block(i), block(before), ahead[before])
            };
        }
        advantage[i] = total;
    }
    for i in elements.rev() {
        inside[i] = if ahead[i] > 0.0 && block(i + stride) == block(i) {
            decide(advantage[i], ahead[i], inside[i + stride], Side::Smallest)
        } else {
            advantage[i] > 0.0
        };
    }
}

cut_function!(Chains);

impl Oracle for Chains {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        self.pass_all(s, |_| 0, set);
        Ok(())
    }

    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        let block_of = check.partition.block_of();
        let pending = || check.pending.iter().map(|&block| check.partition.block(block as usize));
        if 4 * pending().map(<[u32]>::len).sum::<usize>() < self.size && pending().all(<[u32]>::is_sorted) {
            self.scratch.resize(self.size, 0.0);
            for block in pending() {
                let elements = block.iter().map(|&element| element as usize);
                pass(elements, self.stride, &self.ahead, check.s, |i| block_of[i], &mut self.scratch, inside);
            }
        } else {
            self.pass_all(check.s, |i| block_of[i], inside);
        }
        Ok(Checked::Blockwise)
    }

    fn project(&mut self, signal: Signal<'_>, lambda: f64, w: &mut [f64]) -> Result<bool, Error> {
        validate::lambda(lambda)?;
        validate::length("values", self.size, signal.values().len())?;
        let (length, stride, slab, ahead) = (self.length, self.stride, self.slab(), &self.ahead);
        if stride == 1 {
            // The weights of zero between chains let them be solved as one.
            Line::new(signal.values(), signal.weights(), Some(ahead), lambda).project(w);
            return Ok(true);
        }
        // A task copies neighbouring chains together, so that it reads whole cache lines.
        let width = (TASK / length).max(8);
        self.scratch.resize(self.size, 0.0);
        self.scratch.par_chunks_mut(width * length).enumerate().for_each(|(task, fit)| {
            let starts: Vec<usize> = (task * width..)
                .take(fit.len() / length)
                .map(|chain| chain / stride * slab + chain % stride)
                .collect();
            let gather = |source: &[f64]| {
                let mut copy = vec![0.0; starts.len() * length];
                for k in 0..length {
                    for (chain, start) in starts.iter().enumerate() {
                        copy[chain * length + k] = source[start + k * stride];
                    }
                }
                copy
            };
            let weights = signal.weights().map(gather);
            Line::new(&gather(signal.values()), weights.as_deref(), Some(&gather(ahead)), lambda)
                .project(fit);
        });
        w.par_chunks_mut(stride).with_min_len(TASK.div_ceil(stride)).enumerate().for_each(|(row, w)| {
            let fit = &self.scratch[row / length * slab + row % length..];
            w.iter_mut().zip(fit.iter().step_by(length)).for_each(|(w, fit)| *w = *fit);
        });
        Ok(true)
    }
}
