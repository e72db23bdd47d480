//! λ from the level of the noise.
//!
//! The noise's deviation σ is measured on *details*: alternating sums over the corners of a grid's cell, or
//! the difference across an edge, scaled to the variance of one value. Edges in the signal give a few large
//! details, which are trimmed. Flat stretches, such as a scan's masked background, are left out unless
//! there is next to nothing else.
//!
//! On grids and graphs the best λ is close to a multiple of σ over the mean degree, which falls as
//! texture stands out from the noise. On a chain it depends on the segments' length, so there Stein's risk
//! estimate picks it: the number of segments is the fit's degrees of freedom.

use sfm_core::{Control, Error, Signal};

use crate::data::{Channel, Data};
use crate::penalty::Edges;

/// About this many details are looked at.
const SAMPLES: usize = 1 << 16;

/// λ·degree/σ for a signal without texture. Divided by the cube of the roughness, it gives about the least
/// squared error on photographs and scans.
const STRENGTH: f64 = 3.0;

/// Details beyond this many deviations are trimmed, and a normal variable keeps this share of its variance.
const TRIM: (f64, f64) = (2.5, 0.9113);

/// A grid's detail counts if this many consecutive values around it change at least `CHANGES` times.
const STRETCH: usize = 9;
const CHANGES: usize = 3;

/// The price of a segment, in σ². Stein's estimate has 2, which is unbiased but has so flat a minimum that
/// a small error in σ leaves many false steps.
const SEGMENT_PRICE: f64 = 2.5;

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
    let (cells, pairs) = (Details::of_cells(channel, signal), Details::of_pairs(channel, signal));
    let sigma = deviation(if cells.is_empty() { pairs.clone() } else { cells });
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
    let lambda =
        STRENGTH / roughness(&pairs, sigma).powi(3) * sigma * f64::sqrt(mass / count) * (count / degrees);
    channel.terms.lone_chain().map_or(Ok(lambda), |weights| least_risk(signal, weights, sigma, lambda / 4.0))
}

/// A sample of details, each with whether it lies outside the flat stretches.
struct Details<'a> {
    channel: &'a Channel<'a>,
    signal: Signal<'a>,
    found: Vec<(f64, bool)>,
}

impl<'a> Details<'a> {
    /// Those of a grid's cells, in its two longest axes. Any slope cancels in them.
    fn of_cells(channel: &'a Channel<'a>, signal: Signal<'a>) -> Vec<f64> {
        let Edges::Grid(grid) = &channel.terms.edges else { return Vec::new() };
        let shape = grid.shape();
        let mut axes: Vec<(usize, usize)> =
            (0..shape.len()).map(|k| (shape[k], shape[k + 1..].iter().product())).collect();
        axes.sort_by_key(|&(len, _)| std::cmp::Reverse(len));
        let (a, b) = (axes[0].1, axes[1].1);
        let fits = |&i: &usize| axes[..2].iter().all(|&(len, stride)| i / stride % len + 1 < len);
        let mut details = Self { channel, signal, found: Vec::new() };
        spread(channel.terms.size).filter(fits).for_each(|i| details.add(&[i, i + a, i + a + b, i + b]));
        details.lively()
    }

    /// Those of the edges, or else of neighbours in hyperedges and regions.
    fn of_pairs(channel: &'a Channel<'a>, signal: Signal<'a>) -> Vec<f64> {
        let (terms, mut details, mut skip) = (&channel.terms, Self { channel, signal, found: Vec::new() }, 0);
        let mut visit = |i: usize, j: usize| {
            if skip == 0 {
                details.add(&[i, j]);
                skip = (terms.size / SAMPLES) | 1;
            }
            skip -= 1;
        };
        terms.for_each_edge(|(i, j, _)| visit(i, j));
        if matches!(terms.edges, Edges::None) {
            terms
                .for_each_set(|set, _| set.array_windows().for_each(|&[i, j]| visit(i as usize, j as usize)));
        }
        let mut details = details.lively();
        if matches!(terms.edges, Edges::Chain(_)) && details.len() >= STRETCH {
            // A steady trend is not noise.
            let trend = median(&mut details);
            details.iter_mut().for_each(|detail| *detail -= trend);
        }
        details
    }

    fn add(&mut self, corners: &[usize]) {
        if !corners.iter().all(|&i| self.channel.is_observed(i)) {
            return;
        }
        let (u, first) = (self.signal.values(), corners[0]);
        let sum: f64 = corners.as_chunks().0.iter().map(|&[i, j]| u[i] - u[j]).sum();
        let variance: f64 = corners.iter().map(|&i| 1.0 / self.signal.weight(i)).sum();
        let stretch = &u[first.saturating_sub(STRETCH / 2)..u.len().min(first + STRETCH / 2 + 1)];
        let is_flat = matches!(self.channel.terms.edges, Edges::Grid(_) | Edges::Chain(_))
            && stretch.len() == STRETCH
            && stretch.array_windows().filter(|[a, b]| a != b).count() < CHANGES;
        self.found.push((sum / variance.sqrt(), !is_flat));
    }

    fn lively(self) -> Vec<f64> {
        let enough = 20 * self.found.iter().filter(|(_, lively)| *lively).count() >= self.found.len();
        self.found.into_iter().filter(|&(_, lively)| lively || !enough).map(|(detail, _)| detail).collect()
    }
}

/// How much larger the differences across edges are than noise alone would make them. At least 1.
fn roughness(pairs: &[f64], sigma: f64) -> f64 {
    let mean = pairs.iter().map(|detail| (detail / sigma).abs().min(3.0)).sum::<f64>() / pairs.len() as f64;
    f64::max(1.0, mean * std::f64::consts::FRAC_PI_2.sqrt())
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
        let w = sfm_chain::denoise(sample, Some(&a), lambda / sigma, Control::default())?.values;
        let steps =
            w.array_windows().zip(&a).filter(|([left, right], weight)| left != right && **weight > 0.0);
        let risk = 2.0 * sample.misfit(&w) + SEGMENT_PRICE * steps.count() as f64;
        (best, misses) = if risk < best.0 * (1.0 - 1e-9) { ((risk, lambda), 0) } else { (best, misses + 1) };
        lambda *= std::f64::consts::SQRT_2;
    }
    Ok(best.1)
}
