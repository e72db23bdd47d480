//! Duality gaps: bounds on objective − optimum from a dual point s ∈ λ·B(F).
//!
//! That s lies in λ·B(F) is taken on trust, since testing it is an SFM problem itself. Each gap is a sum
//! of terms that are not negative, never a difference of two objectives, so it keeps its digits near zero.
//! Where F is infinite it is a hard constraint, whatever λ.

use crate::support::Total;
use crate::{Error, OrderedPartition, SetFunction, Signal, validate};

/// The gap of `w` for the TV problem ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w), which must have a minimum.
///
/// With positive weights it is λ·f(w) − s·w + Σ (mᵢ(uᵢ − wᵢ) − sᵢ)²/2mᵢ. An element of weight zero adds
/// |sᵢ| times a bound on its distance from a solution.
///
/// ```
/// # struct Edge;
/// # impl sfm_core::SetFunction for Edge {
/// #     fn size(&self) -> usize { 2 }
/// #     fn value(&self, set: &[bool]) -> f64 { f64::from(set[0] != set[1]) }
/// # }
/// use sfm_core::{Signal, gap};
///
/// // `Edge` is the cut of one edge, so f(w) = |w₀ − w₁|.
/// let signal = Signal::new(&[10.0, 0.0])?;
/// assert_eq!(gap::tv(&Edge, signal, 2.0, &[8.0, 2.0], &[2.0, -2.0])?, 0.0);
/// assert_eq!(gap::tv(&Edge, signal, 2.0, &[5.0, 5.0], &[2.0, -2.0])?, 9.0);
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn tv(
    function: &(impl SetFunction + ?Sized),
    signal: Signal<'_>,
    lambda: f64,
    w: &[f64],
    s: &[f64],
) -> Result<f64, Error> {
    validate::lambda(lambda)?;
    for (what, values) in [("values", signal.values()), ("solution", w), ("dual point", s)] {
        validate::length(what, function.size(), values.len())?;
        validate::finite(what, values)?;
    }
    let mut gap = slack(function, lambda, w, s);
    let (mut low, mut high, mut lightest) = (f64::INFINITY, f64::NEG_INFINITY, f64::INFINITY);
    for (i, u) in signal.values().iter().enumerate().filter(|&(i, _)| signal.weight(i) > 0.0) {
        let residual = signal.weight(i) * (u - w[i]) - s[i];
        gap += 0.5 * residual * (residual / signal.weight(i));
        (low, high, lightest) = (low.min(w[i]), high.max(w[i]), lightest.min(signal.weight(i)));
    }
    if low > high {
        // Without any weight the objective is homogeneous, so zero is a solution.
        (low, high) = (0.0, 0.0);
    }
    // Some solution keeps its weightless values within the range of its weighted ones, and these lie
    // within √(2·gap/m) of w. That gives gap ≤ known + slope·√gap, which is solved for the gap.
    let mut unweighted = 0.0;
    for i in (0..w.len()).filter(|&i| signal.weight(i) == 0.0) {
        gap += f64::max(s[i] * (w[i] - low), s[i] * (w[i] - high)).max(0.0);
        unweighted += s[i].abs();
    }
    if unweighted > 0.0 {
        let slope = unweighted * (2.0 / lightest).sqrt();
        gap = (0.5 * (slope + (slope * slope + 4.0 * gap).sqrt())).powi(2);
    }
    Ok(if gap.is_nan() { f64::INFINITY } else { gap })
}

/// The gap of `set` for the SFM problem λ·F(A) − u(A).
///
/// ```
/// # struct Edge;
/// # impl sfm_core::SetFunction for Edge {
/// #     fn size(&self) -> usize { 2 }
/// #     fn value(&self, set: &[bool]) -> f64 { f64::from(set[0] != set[1]) }
/// # }
/// // `Edge` is the cut of one edge. The minimum is −3, at {0}.
/// let gap = |set: [bool; 2]| sfm_core::gap::sfm(&Edge, &[5.0, -4.0], 2.0, &set, &[2.0, -2.0]);
/// assert_eq!((gap([true, false])?, gap([true, true])?), (0.0, 2.0));
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn sfm(
    function: &(impl SetFunction + ?Sized),
    u: &[f64],
    lambda: f64,
    set: &[bool],
    s: &[f64],
) -> Result<f64, Error> {
    validate::lambda(lambda)?;
    validate::length("set", function.size(), set.len())?;
    for (what, values) in [("values", u), ("dual point", s)] {
        validate::length(what, function.size(), values.len())?;
        validate::finite(what, values)?;
    }
    let (mut slack, mut misplaced) = (Total::default(), 0.0);
    slack += scaled(lambda, function.value(set));
    for i in 0..set.len() {
        if set[i] {
            slack += -s[i];
        }
        misplaced += if set[i] { s[i] - u[i] } else { u[i] - s[i] }.max(0.0);
    }
    Ok(positive_part(slack.get()) + misplaced)
}

/// λ·f(w) − s·w, as Σ (λ·F(Bᵢ) − s(Bᵢ))·(vᵢ − vᵢ₊₁) over the level sets of w.
fn slack(function: &(impl SetFunction + ?Sized), lambda: f64, w: &[f64], s: &[f64]) -> f64 {
    let levels = OrderedPartition::from_values(w);
    let mut increments = vec![0.0; levels.block_count()];
    function.increments(&levels, &mut increments);
    let (mut prefix, mut slack) = (Total::default(), 0.0);
    for ((block, next), increment) in levels.blocks().zip(levels.blocks().skip(1)).zip(increments) {
        prefix += scaled(lambda, increment);
        block.iter().for_each(|&element| prefix += -s[element as usize]);
        slack += positive_part(prefix.get()) * (w[block[0] as usize] - w[next[0] as usize]);
    }
    slack
}

fn scaled(lambda: f64, value: f64) -> f64 {
    if value.is_finite() { lambda * value } else { value }
}

/// Rounding may take a slack below zero. One that is NaN bounds nothing.
fn positive_part(slack: f64) -> f64 {
    if slack.is_nan() { f64::INFINITY } else { slack.max(0.0) }
}
