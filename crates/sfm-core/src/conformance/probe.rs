//! Looks for proof that a function of any size is not submodular.

use crate::{Error, SetFunction};

/// Submodularity is denied only by a violation above this share of F's values, which leaves room for
/// functions computed in single precision.
const EVIDENCE: f64 = 1e-6;

/// Up to this size every set is tried.
const SMALL: usize = 8;

/// Tests a function of any size for an element that adds more to a set than to one of its subsets.
///
/// It tries all sets of up to eight elements. On more it compares two chains with the marginal bounds, which
/// takes some 4n values and finds most mistakes, but proves nothing.
///
/// ```
/// struct Square;
/// impl sfm_core::SetFunction for Square {
///     fn size(&self) -> usize { 3 }
///     fn value(&self, set: &[bool]) -> f64 { set.iter().map(|&x| f64::from(x)).sum::<f64>().powi(2) }
/// }
/// assert_eq!(
///     sfm_core::conformance::probe(&Square).unwrap_err().to_string(),
///     "the function is not submodular: element 0 adds 1 to {}, but 3 to the larger set {1}",
/// );
/// ```
pub fn probe(function: &(impl SetFunction + ?Sized)) -> Result<(), Error> {
    let size = function.size();
    if size <= SMALL {
        let members = |set: usize| (0..size).filter(move |i| set >> i & 1 == 1);
        let value = |set: usize| function.value(&(0..size).map(|i| set >> i & 1 == 1).collect::<Vec<_>>());
        let values: Vec<f64> = (0..1 << size).map(value).collect();
        let (all, peak) = (values.len() - 1, peak(values.iter().copied()));
        for (set, i) in (0..all).flat_map(|set| members(all ^ set).map(move |i| (set, i))) {
            let gain = |set: usize| (members(set), values[set | 1 << i] - values[set]);
            members(all ^ set ^ 1 << i)
                .try_for_each(|j| check_gains(i, gain(set), gain(set | 1 << j), peak))?;
        }
        return Ok(());
    }
    let [mut lower, mut upper, mut gains] = [(); 3].map(|()| vec![0.0; size]);
    function.marginal_bounds(&mut lower, &mut upper);
    for order in [(0..size as u32).collect::<Vec<_>>(), (0..size as u32).rev().collect()] {
        function.greedy_base(&order, &mut gains);
        let peak = peak(
            order.iter().scan(0.0, |value, &i| Some(std::mem::replace(value, *value + gains[i as usize]))),
        );
        for (k, i) in order.iter().map(|&i| i as usize).enumerate() {
            let before = || (order[..k].iter().map(|&j| j as usize), gains[i]);
            check_gains(i, (0..0, upper[i]), before(), peak)?;
            check_gains(i, before(), ((0..size).filter(|&j| j != i), lower[i]), peak)?;
        }
    }
    Ok(())
}

fn peak(values: impl Iterator<Item = f64>) -> f64 {
    values.filter(|value| value.is_finite()).fold(0.0, |peak, value| value.abs().max(peak))
}

/// Refuses an `element` that adds clearly more to a set than to a subset of it. Each set comes with what the
/// element adds, and `peak` is the size of the function's values.
pub fn check_gains(
    element: usize,
    (subset, less): (impl Iterator<Item = usize>, f64),
    (set, more): (impl Iterator<Item = usize>, f64),
    peak: f64,
) -> Result<(), Error> {
    if more - less > EVIDENCE * (peak + less.abs() + more.abs()) + f64::MIN_POSITIVE {
        let (subset, set) = (show(subset), show(set));
        let evidence =
            format!("element {element} adds {less} to {subset}, but {more} to the larger set {set}");
        return Err(Error::NotSubmodular { evidence });
    }
    Ok(())
}

/// A set, with runs of elements as ranges.
fn show(elements: impl Iterator<Item = usize>) -> String {
    const MOST: usize = 40;
    let mut sorted: Vec<usize> = elements.collect();
    sorted.sort_unstable();
    let name = |run: &[usize]| match run {
        [first, _, .., last] => format!("{first} to {last}"),
        _ => run.iter().map(usize::to_string).collect::<Vec<_>>().join(", "),
    };
    let mut runs = sorted.chunk_by(|a, b| a + 1 == *b);
    let mut names: Vec<String> = runs.by_ref().take(MOST).map(name).collect();
    names.extend(runs.map(<[usize]>::len).reduce(|a, b| a + b).map(|rest| format!("and {rest} more")));
    format!("{{{}}}", names.join(", "))
}
