//! Solutions by brute force over all subsets, which are the bits of an integer.

use crate::exact::{Exact, exact};
use crate::model::{Function, Problem};

/// The most elements that are solved this way.
pub const MOST: usize = 10;

/// The subsets of `set`, but for the empty one. Each comes before its own subsets.
fn subsets(set: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(set), move |subset| Some(subset.wrapping_sub(1) & set))
        .take_while(|&subset| subset != 0)
}

pub fn has(set: usize, element: usize) -> bool {
    set >> element & 1 == 1
}

/// The sum of each subset of `numbers`.
pub fn sums(numbers: impl Iterator<Item = Exact>) -> Vec<Exact> {
    let mut sums = vec![Exact::default()];
    for number in numbers {
        sums.extend(sums.iter().map(|sum| sum + &number).collect::<Vec<_>>());
    }
    sums
}

/// How F changes from a finite value at `set` when each subset of `elements` changes sides.
pub fn changes(function: &Function<'_>, set: &[bool], elements: &[usize]) -> Vec<Option<Exact>> {
    let mut bits = vec![0; set.len()];
    elements.iter().enumerate().for_each(|(k, &element)| bits[element] = 1 << k);
    let mut table = vec![(Exact::default(), 0)];
    for &element in elements {
        for moved in 0..table.len() {
            let (gain, broken) = function.gain(element, |i| i != element && set[i] != (moved & bits[i] != 0));
            let (value, count) = &table[moved];
            table.push(if set[element] {
                (value - gain, count - broken)
            } else {
                (value + gain, count + broken)
            });
        }
    }
    table.into_iter().map(|(value, broken)| (broken == 0).then_some(value)).collect()
}

/// λ·F on every set.
fn values(problem: Problem<'_>) -> Vec<Option<Exact>> {
    let all: Vec<usize> = (0..problem.u.len()).collect();
    changes(&problem.model.times(problem.lambda), &vec![false; all.len()], &all)
}

/// The sum of m·u over every set.
fn moments(problem: Problem<'_>) -> Vec<Exact> {
    let moment = |(i, u): (usize, &f64)| exact(problem.mass(i)) * exact(if u.is_nan() { 0.0 } else { *u });
    sums(problem.u.iter().enumerate().map(moment))
}

/// A TV solution, level by level from the top: the next is the set that would rise highest by itself.
/// Elements without mass go along with whichever set they help.
pub fn denoised(problem: Problem<'_>) -> Vec<Exact> {
    let size = problem.u.len();
    let (value, moment) = (values(problem), moments(problem));
    let mass = sums((0..size).map(|i| exact(problem.mass(i))));

    let (mut w, mut above, mut level) = (vec![Exact::default(); size], 0, None::<Exact>);
    loop {
        let rest = (1 << size) - 1 - above;
        let force = |set: usize| Some(&moment[set] - value[above | set].as_ref()? + value[above].as_ref()?);
        let candidates =
            subsets(rest).filter(|&set| !mass[set].is_zero()).filter_map(|set| Some((force(set)?, set)));
        let Some((force, set)) = candidates.min_by(|a, b| (&b.0 * &mass[a.1]).cmp(&(&a.0 * &mass[b.1])))
        else {
            (0..size).filter(|&i| has(rest, i)).for_each(|i| w[i] = level.clone().unwrap_or_default());
            return w;
        };
        let highest = level.into_iter().fold(force.over(&mass[set]), Exact::min);
        (0..size).filter(|&i| has(set, i)).for_each(|i| w[i] = highest.clone());
        (above, level) = (above | set, Some(highest));
    }
}

/// The smallest and the largest minimizer.
pub fn minimizers(problem: Problem<'_>) -> [Vec<bool>; 2] {
    let (value, gain) = (values(problem), moments(problem));
    let (mut least, mut ends) = (Exact::default(), [0, 0]);
    for set in subsets(problem.present().map(|i| 1 << i).sum()) {
        let Some(cost) = value[set].as_ref().map(|value| value - &gain[set]) else { continue };
        if cost < least {
            (least, ends) = (cost, [set, set]);
        } else if cost == least {
            ends = [ends[0].min(set), ends[1].max(set)];
        }
    }
    ends.map(|set| (0..problem.u.len()).map(|i| has(set, i)).collect())
}

#[test]
fn brute_force_solves_a_chain_with_a_gap() {
    let mut model = crate::model::Model::default();
    model.add_axis(&[4], 0, |edge| [2.0, 1.0, 1.0][edge]);
    let problem = Problem { model: &model, u: &[9.0, 0.0, -4.0, -3.0], masses: None, lambda: 1.0 };
    let fit = denoised(Problem { masses: Some(&[1.0, 0.0, 1.0, 1.0]), ..problem });
    assert_eq!(fit, [8.0, 8.0, -3.0, -3.0].map(exact));
    assert_eq!(minimizers(problem)[0], [true, true, false, false]);
}
