//! Finds the strokes in the picture or array of `--scribbles`.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use sfmtv_io::{Array, ReadOptions};

use crate::data::{self, name_of};

/// How far from pure white or black a stroke may be, as a share of white: JPEG keeps neither exactly.
const SLACK: f64 = 0.04;

/// For each pixel of `picture`, whether a stroke marks it as object (white or 1) or background (black or −1).
///
/// `size` is the picture's shape without its channels.
pub fn read(path: &Path, picture: &Array, size: &[usize]) -> Result<Vec<Option<bool>>> {
    let name = name_of(path);
    let Array { values, layout, .. } =
        data::read_array(path, &ReadOptions::default().beside(&picture.layout))?;
    let shape = layout.shape();
    if size.len() == 3 || values.iter().any(|&value| value < 0.0) {
        data::check_shape(path, shape, size, None)?;
        return signs(&values, shape, &name);
    }
    ensure!(
        shape.starts_with(size) && shape.len() <= 3 && !values.is_empty(),
        "{name}: the scribbles have the shape {shape:?}, but the picture's height and width are {size:?}"
    );
    let channels = shape.get(2).copied().unwrap_or(1);
    let brightest = values.iter().copied().fold(0.0, f64::max);
    let usual_white = [1.0, 255.0, 65535.0].into_iter().find(|&white| white >= brightest);
    let white = layout.white().or(usual_white).unwrap_or(brightest);

    let mark = |pixel: &[f64]| {
        let is = |level: f64| pixel.iter().all(|value| (value - level).abs() <= SLACK * white);
        if is(white) { Some(true) } else { is(0.0).then_some(false) }
    };
    let mut marks: Vec<_> = values.chunks(channels).map(mark).collect();
    if let Some(alpha) = layout.alpha() {
        for (mark, _) in marks.iter_mut().zip(alpha).filter(|&(_, &alpha)| alpha < 0.5 * white) {
            *mark = None;
        }
    }
    if values.len() == picture.values.len() {
        let pixels = values.chunks(channels).zip(picture.values.chunks(channels));
        let unchanged: Vec<bool> = pixels
            .map(|(drawn, original)| drawn.iter().zip(original).all(|(a, b)| (a - b).abs() <= SLACK * white))
            .collect();
        forget_the_pictures_own(&mut marks, &unchanged);
    }
    ensure!(marks.iter().any(Option::is_some), "{name}: there is no white or black stroke in the scribbles");
    Ok(marks)
}

/// Strokes as numbers. Viewers that paint labels have no −1, so 2 may stand for it.
fn signs(values: &[f64], shape: &[usize], name: &str) -> Result<Vec<Option<bool>>> {
    let background = if values.contains(&-1.0) { -1.0 } else { 2.0 };
    if let Some(index) =
        values.iter().position(|value| ![0.0, 1.0, background].contains(value) && !value.is_nan())
    {
        let (place, value) = (data::position(index, shape), values[index]);
        bail!("{name}, {place}: the scribble is {value}, but must be 1 for object, -1 for background or 0");
    }
    Ok(values.iter().map(|&value| (value == 1.0 || value == background).then_some(value == 1.0)).collect())
}

/// If the strokes were drawn on a copy of the picture, its highlights and shadows are not among them.
fn forget_the_pictures_own(marks: &mut [Option<bool>], unchanged: &[bool]) {
    let unmarked = || marks.iter().zip(unchanged).filter(|(mark, _)| mark.is_none());
    if 10 * unmarked().filter(|&(_, &unchanged)| unchanged).count() > 9 * unmarked().count() {
        for (mark, _) in marks.iter_mut().zip(unchanged).filter(|&(_, &unchanged)| unchanged) {
            *mark = None;
        }
    }
}
