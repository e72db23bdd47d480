//! Lays a volume or a map over the main input, by what both files say about their place in the world.

use super::Origin;
use crate::error::ensure;
use crate::{Array, Layout, Result, limits};

/// The steps in space along a volume's three axes, and the place of its first voxel.
pub(super) type Affine = [[f64; 3]; 4];

/// Turns `array` to the orientation of `main`, or warns that it lies elsewhere.
pub(crate) fn align(array: &mut Array, main: &Layout) -> Result<()> {
    let lies_elsewhere = match (&array.layout.origin, &main.origin) {
        (Origin::Scan(own), Origin::Scan(other)) => match (own.affine(), other.affine()) {
            (Some(own), Some(other)) => !turn(array, own, other, &main.shape)?,
            _ => false,
        },
        (Origin::Picture(own), Origin::Picture(other)) => own.tiff.lies_apart_from(&other.tiff),
        _ => false,
    };
    if lies_elsewhere {
        array
            .layout
            .warn("it lies elsewhere in space than the input, and is matched to it index by index".into());
    }
    Ok(())
}

/// Returns whether the two volumes cover the same space.
fn turn(array: &mut Array, own: Affine, main: Affine, main_shape: &[usize]) -> Result<bool> {
    let spatial = |shape: &[usize]| [0, 1, 2].map(|axis| shape.get(axis).copied().unwrap_or(1));
    let (lengths, main_lengths) = (spatial(&array.layout.shape), spatial(main_shape));
    // For each axis of the main volume: the nearest of ours, and whether that runs the other way.
    let nearest = [0, 1, 2].map(|axis| {
        let cosine = |k: usize| dot(own[k], main[axis]) / norm(own[k]);
        let k = (0..3).max_by(|&a, &b| cosine(a).abs().total_cmp(&cosine(b).abs())).unwrap_or(axis);
        (k, cosine(k) < 0.0)
    });
    let is_parallel = (0..3).all(|axis| {
        let (k, is_flipped) = nearest[axis];
        distance(own[k].map(|x| if is_flipped { -x } else { x }), main[axis]) <= 1e-3 * norm(main[axis])
    });
    // Weights on edges are one shorter than the volume, which moves their centre by half a voxel.
    let voxel = main[..3].iter().map(|&step| norm(step)).fold(0.0, f64::max);
    let coincides = is_parallel && distance(centre(own, lengths), centre(main, main_lengths)) <= 0.75 * voxel;
    if nearest == [(0, false), (1, false), (2, false)] {
        return Ok(coincides);
    }
    ensure!(
        coincides && nearest.iter().map(|&(k, _)| 1 << k).sum::<u8>() == 0b111,
        Ambiguous,
        "its axes point in other directions than the input's, and it does not cover the same voxels; \
         resample it onto the input, or save it as .npy to match index by index"
    );
    let block = array.values.len() / lengths.iter().product::<usize>();
    let strides = [lengths[1] * lengths[2] * block, lengths[2] * block, block];
    let turned = nearest.map(|(k, _)| lengths[k]);
    let mut values = limits::zeroed(array.values.len())?;
    for (voxel, target) in values.chunks_mut(block).enumerate() {
        let index = [voxel / (turned[1] * turned[2]), voxel / turned[2] % turned[1], voxel % turned[2]];
        let offset = |axis: usize| {
            let (k, is_flipped) = nearest[axis];
            strides[k] * if is_flipped { turned[axis] - 1 - index[axis] } else { index[axis] }
        };
        target.copy_from_slice(&array.values[(0..3).map(offset).sum()..][..block]);
    }
    array.values = values;
    array.layout.shape = [&turned[..], array.layout.shape.get(3..).unwrap_or_default()].concat();
    // The file's own header no longer describes the values.
    array.layout.origin = Origin::Plain(array.layout.element());
    Ok(true)
}

fn centre(affine: Affine, lengths: [usize; 3]) -> [f64; 3] {
    let middle = lengths.map(|length| (length as f64 - 1.0) / 2.0);
    [0, 1, 2].map(|x| affine[3][x] + (0..3).map(|axis| middle[axis] * affine[axis][x]).sum::<f64>())
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn norm(a: [f64; 3]) -> f64 {
    dot(a, a).sqrt()
}

fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    norm([0, 1, 2].map(|x| a[x] - b[x]))
}
