use pava::{Direction, Workspace};
use sfm_core::support::Total;
use sfm_core::validate::overflow;
use sfm_core::{Control, Error, SetFunction, Signal, Solution};

use crate::search::{Search, resolves};

/// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w), for positive weights and a finite F.
///
/// If rounding stalls the search before the gap is as small as rounding explains, the status is
/// [`Tolerance`](sfm_core::Status::Tolerance).
///
/// ```
/// let edge = sfm_wolfe::FromFn::new(2, |set| f64::from(set[0] != set[1]))?;
/// let solution = sfm_wolfe::denoise(&edge, sfm_core::Signal::new(&[0.0, 10.0])?, 2.0, Default::default())?;
/// assert_eq!((solution.values, solution.report.objective), (vec![2.0, 8.0], 16.0));
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn denoise(
    function: &(impl SetFunction + ?Sized),
    signal: Signal<'_>,
    lambda: f64,
    control: Control<'_>,
) -> Result<Solution, Error> {
    let mut search = Search::new(&function, signal, lambda, 0.0)?;
    let mut pava = Workspace::default();
    loop {
        let fit = Fit::new(&search, signal, &mut pava)?;
        let exact = (fit.balanced || search.stalled)
            && fit.gap <= fit.noise
            && resolves(fit.gap, fit.objective, fit.spread);
        let Some(status) = search.advance(exact, fit.objective, fit.gap, control)? else { continue };
        if !fit.objective.is_finite() {
            return Err(overflow());
        }
        return Ok(Solution::new(fit.w, search.report(status, fit.objective, fit.gap)));
    }
}

/// The best vector in the search's order, measured against its point s.
struct Fit {
    w: Vec<f64>,
    objective: f64,
    gap: f64,
    /// The gap that rounding explains.
    noise: f64,
    /// Whether s = m(u − w) up to rounding, which is the condition for optimality.
    balanced: bool,
    /// ½ Σ m(u − u₀)².
    spread: f64,
}

impl Fit {
    fn new(search: &Search<'_>, signal: Signal<'_>, pava: &mut Workspace) -> Result<Self, Error> {
        let (u, order) = (signal.values(), || search.order.iter().map(|&i| i as usize));
        let origin = u.first().copied().unwrap_or_default();
        let values: Vec<f64> = std::iter::once(0.0).chain(search.prefix_values()).collect();
        let weights: Vec<f64> = order().map(|i| signal.weight(i)).collect();
        let data: Vec<f64> = order().map(|i| signal.weight(i) * (u[i] - origin)).collect();
        let sums: Vec<f64> = (0..u.len()).map(|k| data[k] - (values[k + 1] - values[k])).collect();
        let blocks = pava.pool(&sums, &weights, Direction::Decreasing).map_err(|_| overflow())?;

        let (mut w, mut penalty, mut slack, mut noise) = (vec![0.0; u.len()], Total::default(), 0.0, 0.0);
        let (mut above, mut s_above, mut noise_above) = (f64::INFINITY, Total::default(), 0.0);
        for block in blocks {
            // The pooled sums may have lost the data to a large λ.
            let sum = data[block.start..block.end].iter().copied().collect::<Total>().get();
            let level = above.min(origin + (sum - (values[block.end] - values[block.start])) / block.weight);
            if block.start > 0 {
                penalty += values[block.start] * (above - level);
                slack += (values[block.start] - s_above.get()).max(0.0) * (above - level);
                noise += noise_above * (above - level);
            }
            for &i in &search.order[block.start..block.end] {
                w[i as usize] = level;
                s_above += search.s[i as usize];
                noise_above += search.noise(i as usize);
            }
            above = level;
        }
        penalty += order().next_back().map_or(0.0, |lowest| values[u.len()] * w[lowest]);

        let (mut gap, mut balanced) = (slack, true);
        for i in 0..u.len() {
            let residual = signal.weight(i) * (u[i] - w[i]) - search.s[i];
            gap += 0.5 * residual * (residual / signal.weight(i));
            noise += noise_above * (noise_above / signal.weight(i));
            balanced &= residual.abs() <= search.noise(i);
        }
        let spread = 0.5 * data.iter().zip(&weights).map(|(x, m)| x * (x / m)).sum::<f64>();
        Ok(Self { objective: signal.misfit(&w) + penalty.get(), w, gap, noise, balanced, spread })
    }
}
