//! Isotonic regression, which is TV on a chain whose edges are infinite one way and free the other.

use pava::{Direction, Workspace};
use rayon::prelude::*;
use sfm_core::{Control, Error, Solution, validate};

use super::Line;
use super::split::SPACING;

/// The blocks of a fit: where each starts, its value and its weight.
type Blocks = Vec<(usize, f64, f64)>;

/// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² over monotone w in O(n), for `values` u and `weights` m that default to 1.
///
/// This is [`pava`] on all threads, with a verdict. An element of weight zero takes the value of a neighbour.
/// A stop leaves constant what was not solved yet.
///
/// ```
/// let fit = sfm_chain::isotonic(&[1.0, 4.0, 2.0], None, sfm_chain::Direction::Increasing, Default::default())?;
/// assert_eq!((fit.values, fit.report.is_optimal()), (vec![1.0, 3.0, 3.0], true));
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn isotonic(
    values: &[f64],
    weights: Option<&[f64]>,
    direction: Direction,
    control: Control<'_>,
) -> Result<Solution, Error> {
    validate::size("number of values", values.len())?;
    weights.map_or(Ok(()), |weights| validate::length("weights", values.len(), weights.len()))?;
    let line = Line { order: Some(direction), control, ..Line::new(values, weights, None, 0.0) };
    // `pava` checks the numbers as it goes, which saves reading them twice.
    let refusal = |_| line.signal().err().unwrap_or_else(validate::overflow);
    let mut blocks = pool(&line, direction).map_err(refusal)?;
    if blocks.is_empty() {
        blocks = pool(&Line { weights: None, ..line }, direction).map_err(refusal)?;
    }

    let mut w = vec![0.0; values.len()];
    let fill = |(part, w): (usize, &mut [f64])| {
        let (first, mut end) = (part * SPACING, w.len());
        for &(start, value, _) in blocks[..blocks.partition_point(|block| block.0 < first + end)].iter().rev()
        {
            let start = start.saturating_sub(first);
            w[start..end].fill(value);
            end = start;
            if end == 0 {
                break;
            }
        }
    };
    if w.len() <= SPACING {
        fill((0, &mut w));
    } else {
        w.par_chunks_mut(SPACING).enumerate().for_each(fill);
    }
    line.certified(w)
}

/// The blocks of the fit, or none if there is no weight. Violators may be pooled in any order, so parts are
/// fitted by themselves, and then their blocks together.
fn pool(line: &Line<'_>, direction: Direction) -> Result<Blocks, pava::Error> {
    let of_part = |workspace: &mut Workspace, part: usize| -> Result<Blocks, pava::Error> {
        let first = part * SPACING;
        let part = line.part(first..line.len().min(first + SPACING));
        let has_weight = (0..part.len()).find(|&k| part.weight(k) > 0.0);
        if let Some(k) = has_weight.filter(|_| line.control.stopped().is_some() && part.signal().is_ok()) {
            let mean = part.values[k] + part.correction(0..part.len(), part.values[k], 0.0);
            return Ok(vec![(first + k, mean, part.weight(k))]);
        }
        let blocks = workspace.fit(part.values, part.weights, direction)?.iter();
        let placed =
            |block: &pava::Block| Some((first + block.start.max(has_weight?), block.value, block.weight));
        Ok(blocks.filter_map(placed).collect())
    };
    let mut blocks = if line.len() <= SPACING {
        of_part(&mut Workspace::default(), 0)?
    } else {
        let parts = (0..line.len().div_ceil(SPACING)).into_par_iter().map_init(Workspace::default, of_part);
        let parts = parts.collect::<Result<Vec<_>, _>>()?.concat();
        let (values, weights): (Vec<_>, Vec<_>) = parts.iter().map(|block| (block.1, block.2)).unzip();
        let placed = |block: &pava::Block| (parts[block.start].0, block.value, block.weight);
        Workspace::default().fit(&values, Some(&weights), direction)?.iter().map(placed).collect()
    };
    if let Some(first) = blocks.first_mut() {
        first.0 = 0;
    }
    Ok(blocks)
}
