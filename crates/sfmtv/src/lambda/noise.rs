//! λ from the level of the noise.
//!
//! The noise's deviation σ is measured on *details*: alternating sums over the corners of a grid's cell, or
//! the difference across an edge, scaled to the variance of one value. Edges in the signal give a few large
//! details, which are trimmed. Flat stretches, such as a scan's masked background, are left out unless
//! there is next to nothing else.
//!
//! On grids and graphs the best λ is close to a fixed multiple of σ over the mean degree. On a chain it
//! depends on the segments' length, so there Stein's risk estimate picks it: the number of segments is the
//! fit's degrees of freedom.

use sfm_core::{Error, Signal};

use crate::data::{Channel, Data};
use crate::penalty::Edges;

/// About this many details are looked at.
const SAMPLES: usize = 1 << 16;

/// λ·degree/σ. It gives about the least squared error on photographs and scans.
const STRENGTH: f64 = 2.6;

/// Details beyond this many deviations are trimmed, and a normal variable keeps this share of its variance.
const TRIM: (f64, f64) = (2.5, 0.9113);

/// A grid's detail counts if this many consecutive values around it change at least `CHANGES` times.
const STRETCH: usize = 9;
const CHANGES: usize = 3;

/// The price of a segment, in σ². Stein's estimate has 2, which is unbiased but has so flat a minimum that
/// a small error in σ leaves many false steps.
const SEGMENT_PRICE: f64 = 3.0;

/// The risk of a long chain is estimated on this many windows of this length.
const WINDOWS: (usize, usize) = (8, 1 << 14);

/// The root mean square of the λ that each channel asks for, of up to 16 channels.
pub(crate) fn from_noise(data: &Data<'_>) -> Result<f64, Error> {
    let channels = data.penalty.layout.channels;
    let sampled = (0..channels).step_by(channels.div_ceil(16));
    let lambdas =
        sampled.map(|channel| for_channel(&data.channel(channel)?)).collect::<Result<Vec<_>, _>>()?;
    Ok(lambdas.iter().fold(0.0, |norm: f64, &lambda| norm.hypot(lambda)) / (lambdas.len() as f64).sqrt())
}

fn for_channel(channel: &Channel<'_>) -> Result<f64, Error> {
    let signal = channel.signal()?;
    let sigma = deviation(details(channel, signal));
    // Sums over the observed elements: of their weights, and of the weights of what joins them to others.
    let observed = (0..channel.terms.size).filter(|&i| channel.is_observed(i));
    let (count, mass) = observed.fold((0.0, 0.0), |(count, mass), i| (count + 1.0, mass + signal.weight(i)));
    let (mut degrees, ends) = (0.0, if channel.terms.edges.is_directed() { 0.5 } else { 1.0 });
    let share =
        |i: usize, weight: f64| if weight.is_finite() && channel.is_observed(i) { weight } else { 0.0 };
    channel.terms.for_each_edge(|(i, j, weight)| degrees += ends * (share(i, weight) + share(j, weight)));
    channel
        .terms
        .for_each_set(|set, weight| degrees += set.iter().map(|&i| share(i as usize, weight)).sum::<f64>());
    if sigma == 0.0 || degrees == 0.0 {
        return Ok(0.0);
    }
    let lambda = STRENGTH * sigma * f64::sqrt(mass / count) * (count / degrees);
    channel.terms.lone_chain().map_or(Ok(lambda), |weights| least_risk(signal, weights, sigma, lambda / 4.0))
}

fn details(channel: &Channel<'_>, signal: Signal<'_>) -> Vec<f64> {
    let (terms, u) = (&channel.terms, signal.values());
    let detail = |corners: &mut dyn Iterator<Item = (usize, f64)>| {
        let (mut sum, mut variance) = (0.0, 0.0);
        for (i, sign) in corners {
            channel.is_observed(i).then_some(())?;
            (sum, variance) = (sum + sign * u[i], variance + 1.0 / signal.weight(i));
        }
        Some(sum / f64::sqrt(variance))
    };
    let is_lively = |i: usize| {
        let stretch = &u[i.saturating_sub(STRETCH / 2)..u.len().min(i + STRETCH / 2 + 1)];
        stretch.len() < STRETCH || stretch.array_windows().filter(|[a, b]| a != b).count() >= CHANGES
    };

    let mut found: Vec<(f64, bool)> = Vec::new();
    if let Edges::Grid(grid) = &terms.edges {
        // A very short axis may well hold channels, which need not share their noise's neighbours.
        let shape = grid.shape();
        let mut axes: Vec<(usize, usize)> =
            (0..shape.len()).map(|k| (shape[k], shape[k + 1..].iter().product())).collect();
        axes.sort_by_key(|&(len, _)| std::cmp::Reverse(len));
        let cell = [(0, 1.0), (axes[0].1, -1.0), (axes[1].1, -1.0), (axes[0].1 + axes[1].1, 1.0)];
        let fits = |&i: &usize| axes[..2].iter().all(|&(len, stride)| i / stride % len + 1 < len);
        let cells = spread(u.len()).filter(fits);
        found.extend(cells.filter_map(|i| {
            Some((detail(&mut cell.iter().map(|&(at, sign)| (i + at, sign)))?, is_lively(i)))
        }));
    }
    if found.is_empty() {
        let (is_chain, step, mut seen) = (matches!(terms.edges, Edges::Chain(_)), (u.len() / SAMPLES) | 1, 0);
        let mut visit = |i: usize, j: usize| {
            if seen % step == 0 {
                found.extend(
                    detail(&mut [(i, 1.0), (j, -1.0)].into_iter()).map(|d| (d, !is_chain || is_lively(i))),
                );
            }
            seen += 1;
        };
        terms.for_each_edge(|(i, j, _)| visit(i, j));
        if matches!(terms.edges, Edges::None) {
            terms
                .for_each_set(|set, _| set.array_windows().for_each(|&[i, j]| visit(i as usize, j as usize)));
        }
    }
    let enough = 20 * found.iter().filter(|(_, lively)| *lively).count() >= found.len();
    let mut details: Vec<f64> =
        found.into_iter().filter(|&(_, lively)| lively || !enough).map(|(d, _)| d).collect();
    if matches!(terms.edges, Edges::Chain(_)) && details.len() >= STRETCH {
        // A steady trend is not noise.
        let trend = median(&mut details);
        details.iter_mut().for_each(|detail| *detail -= trend);
    }
    details
}

/// Up to `SAMPLES` positions below `len`, in steps of the golden ratio, which no period of a grid matches.
fn spread(len: usize) -> impl Iterator<Item = usize> {
    const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
    let scattered =
        move |k: usize| ((u128::from((k as u64).wrapping_mul(GOLDEN)) * len as u128) >> 64) as usize;
    (0..len.min(SAMPLES)).map(move |k| if len <= SAMPLES { k } else { scattered(k) })
}

fn median(values: &mut [f64]) -> f64 {
    *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
}

/// The trimmed root mean square, started from the median. The median alone would jump between the few
/// sizes that the details of quantized values have.
fn deviation(mut details: Vec<f64>) -> f64 {
    details.retain(|detail| detail.is_finite());
    if details.is_empty() {
        return 0.0;
    }
    details.iter_mut().for_each(|detail| *detail = detail.abs());
    let mut sigma = median(&mut details) / 0.6745;
    if sigma == 0.0 {
        // Noise of less than one step of quantization leaves most details at zero, but not nearly all.
        let fifth = details.len() * 4 / 5;
        sigma = *details.select_nth_unstable_by(fifth, f64::total_cmp).1;
    }
    for _ in 0..8 {
        if sigma == 0.0 {
            break;
        }
        let kept = details.iter().map(|detail| detail / sigma).filter(|&ratio| ratio <= TRIM.0);
        let (count, squares) =
            kept.fold((0.0, 0.0), |(count, squares), ratio| (count + 1.0, squares + ratio * ratio));
        sigma *= f64::sqrt(squares / count / TRIM.1);
    }
    sigma
}

/// Raises λ from `lambda` by factors of √2 until the estimated risk has clearly passed its minimum.
fn least_risk(
    signal: Signal<'_>,
    edge_weights: Option<&[f64]>,
    sigma: f64,
    mut lambda: f64,
) -> Result<f64, Error> {
    let len = signal.values().len();
    let (count, width) = if len <= WINDOWS.0 * WINDOWS.1 { (1, len) } else { WINDOWS };
    let (mut u, mut m, mut a) = (Vec::new(), Vec::new(), Vec::new());
    for start in (0..count).map(|window| window * (len / count)) {
        for i in start..start + width {
            u.push(signal.values()[i] / sigma);
            m.push(signal.weight(i));
            a.push(if i + 1 == start + width { 0.0 } else { edge_weights.map_or(1.0, |weights| weights[i]) });
        }
    }
    a.pop();
    let sample = Signal::weighted(&u, &m)?;
    let (mut best, mut misses) = ((f64::INFINITY, lambda), 0);
    while misses < 4 && lambda.is_finite() {
        let w = sfm_chain::denoise(sample, Some(&a), lambda / sigma)?.values;
        let steps =
            w.array_windows().zip(&a).filter(|([left, right], weight)| left != right && **weight > 0.0);
        let risk = 2.0 * sample.misfit(&w) + SEGMENT_PRICE * steps.count() as f64;
        (best, misses) = if risk < best.0 * (1.0 - 1e-9) { ((risk, lambda), 0) } else { (best, misses + 1) };
        lambda *= std::f64::consts::SQRT_2;
    }
    Ok(best.1)
}
