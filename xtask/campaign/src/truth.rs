//! Solutions by brute force over all subsets, which are the bits of an integer.

use crate::model::Problem;

/// The most elements that are solved this way.
pub const MOST: usize = 10;

/// The subsets of `set`, but for the empty one.
fn subsets(set: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(set), move |subset| Some(subset.wrapping_sub(1) & set))
        .take_while(|&subset| subset != 0)
}

fn has(set: usize, element: usize) -> bool {
    set >> element & 1 == 1
}

/// A TV solution, level by level from the top: the next is the set that would rise highest by itself.
/// Elements without mass go along with whichever set they help.
pub fn denoised(problem: Problem<'_>) -> Vec<f64> {
    let size = problem.u.len();
    let value: Vec<f64> =
        (0..1 << size).map(|set| problem.model.value(problem.lambda, |i| has(set, i))).collect();
    let (mut mass, mut moment) = (vec![0.0; 1 << size], vec![0.0; 1 << size]);
    for set in 1..1_usize << size {
        let (i, rest) = (set.trailing_zeros() as usize, set & (set - 1));
        mass[set] = mass[rest] + problem.mass(i);
        moment[set] = moment[rest] + if problem.mass(i) > 0.0 { problem.mass(i) * problem.u[i] } else { 0.0 };
    }

    let (mut w, mut above, mut level) = (vec![0.0; size], 0, None::<f64>);
    loop {
        let rest = (1 << size) - 1 - above;
        let own = |set: usize| (moment[set] - (value[above | set] - value[above])) / mass[set];
        let candidates = subsets(rest).filter(|&set| mass[set] > 0.0).map(|set| (own(set), set));
        let Some((highest, set)) = candidates.max_by(|a, b| a.0.total_cmp(&b.0)) else {
            (0..size).filter(|&i| has(rest, i)).for_each(|i| w[i] = level.unwrap_or(0.0));
            return w;
        };
        let highest = level.map_or(highest, |level| highest.min(level));
        (0..size).filter(|&i| has(set, i)).for_each(|i| w[i] = highest);
        (above, level) = (above | set, Some(highest));
    }
}

/// The smallest and the largest of the sets whose cost, as computed, is least.
pub fn minimizers(problem: Problem<'_>) -> [Vec<bool>; 2] {
    let present = problem.present().map(|i| 1 << i).sum();
    let (mut least, mut ends) = (0.0, [0, 0]);
    for set in subsets(present) {
        let cost = problem.cost(|i| has(set, i));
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
    assert_eq!(denoised(Problem { masses: Some(&[1.0, 0.0, 1.0, 1.0]), ..problem }), [8.0, 8.0, -3.0, -3.0]);
    assert_eq!(minimizers(problem)[0], [true, true, false, false]);
}
