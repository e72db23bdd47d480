//! Holds an answer against the promises of docs/certificates.md, in exact arithmetic.
//!
//! Each element gets an *allowance*: the force that a few roundings of its own numbers amount to. A result
//! may be called optimal if no set of elements gains by moving, once each has paid its allowance. A gap may
//! fall short of the truth by the allowances times the distances to the solution.

use std::sync::atomic::Ordering;

use anyhow::{Result, bail, ensure};
use sfm_core::{Report, SetSolution, Side, Solution, Status};

use crate::exact::{Exact, exact};
use crate::fidelity::{Fidelity, Loss};
use crate::mix::Mix;
use crate::model::{Function, Problem};
use crate::stop::{Promise, Stop};
use crate::truth::{self, has};

/// The error allowed in a number, as a share of the magnitudes that it is computed from.
pub const ROUNDING: f64 = 256.0 * f64::EPSILON;

/// The same for a reported objective or gap, and for what is known of F through an oracle.
const REPORTED: f64 = 1e-9;

/// Differences below this share of what one ordinary element costs are not looked at.
const NEGLIGIBLE: f64 = 1e-11;

/// Values in exact numbers, with zero for the missing ones.
pub fn exact_values(w: &[f64]) -> Vec<Exact> {
    w.iter().map(|&w| exact(if w.is_nan() { 0.0 } else { w })).collect()
}

/// Checks a TV result. `best` is the solution, or for a large problem a rival's result.
pub fn values(
    problem: Problem<'_>,
    fidelity: Fidelity,
    found: &Solution,
    best: &[Exact],
    stop: &Stop,
) -> Result<()> {
    let (u, w, [lo, hi]) = (problem.u, &found.values[..], fidelity.bounds);
    let is_sound =
        |(w, u): (&f64, &f64)| if u.is_nan() { w.is_nan() } else { w.is_finite() && (lo..=hi).contains(w) };
    ensure!(w.len() == u.len() && w.iter().zip(u).all(is_sound), "the values are {w:?}");

    let (function, mass) = (problem.model.times(problem.lambda), |i| exact(problem.mass(i)));
    let (mut slopes, mut sizes) = (vec![<[Exact; 2]>::default(); u.len()], vec![Exact::default(); u.len()]);
    for i in problem.present() {
        slopes[i] = fidelity.slopes(u[i], w[i]).map(|slope| slope * mass(i));
        sizes[i] = fidelity.size(u[i], w[i]) * mass(i);
        if fidelity.loss == Loss::Poisson && w[i] > 0.0 {
            // Its slope divides by w whatever m·u has lost by underflow.
            sizes[i] = &sizes[i] + exact(f64::MIN_POSITIVE / w[i]);
        }
    }
    let blocks = blocks(problem, w, fidelity.l1);
    let pull = |i: usize| {
        // An element at a corner pulls only as hard as the others make it.
        let is_held =
            slopes[i][0] < exact(0.0) && slopes[i][1] > exact(0.0) && fidelity.loss != Loss::Squared;
        if is_held { Exact::default() } else { slopes[i][0].abs().max(slopes[i][1].abs()) }
    };
    let pulls = (0..u.len()).map(pull);
    let allowances =
        allowances(&function, &blocks, pulls.collect(), sizes, |i| u[i] == 0.0 && w[i] == 0.0, stop);

    let parts = |w: &[Exact]| {
        let costs = problem.present().flat_map(|i| fidelity.costs(u[i], &w[i]).map(|cost| cost * mass(i)));
        function.parts(w).map(|parts| parts.into_iter().chain(costs).collect::<Vec<_>>())
    };
    let values = exact_values(w);
    let [value, mass] = stop.units.map(exact);
    let ordinary = value
        * exact(fidelity.loss.slope_unit(stop.units[0]))
        * if problem.masses.is_some() { mass } else { exact(1.0) };
    let reach: Exact = values.iter().chain(&exact_values(u)).map(Exact::abs).sum();
    let reach = reach + problem.present().map(|i| exact(problem.mass(i))).sum::<Exact>();
    let mut account = Account {
        parts: parts(&values),
        optimum: parts(best).map(|parts| parts.iter().sum()),
        slack: problem.present().map(|i| &allowances[i] * (&values[i] - &best[i]).abs()).sum(),
        floor: exact(NEGLIGIBLE) * ordinary + exact(ROUNDING * f64::MIN_POSITIVE) * (reach + exact(1.0)),
    };
    if fidelity.loss != Loss::Squared {
        // Its `best` is a vector of floats too, and a logarithm rounds.
        account.slack =
            account.slack + exact(ROUNDING) * account.parts.iter().flatten().map(Exact::abs).sum::<Exact>();
    }
    account.check(found.report, u.len(), problem.present().any(|i| problem.mass(i) == 0.0), stop)?;
    if !found.report.is_optimal() {
        return Ok(());
    }

    let mut above = vec![false; u.len()];
    for block in &blocks {
        for (side, verb, bound) in [(1, "rise", hi), (0, "fall", lo)] {
            let free: Vec<usize> = block.iter().copied().filter(|&i| w[i] != bound).collect();
            let price = |i: usize| {
                if side == 1 { &allowances[i] + &slopes[i][1] } else { &allowances[i] - &slopes[i][0] }
            };
            if let Some(set) = better_move(&function, &above, &free, price) {
                bail!("optimal, but {set:?} would {verb} from {:e} to {:?}", w[set[0]], best[set[0]]);
            }
            block.iter().for_each(|&i| above[i] = true);
        }
    }
    Ok(())
}

/// Checks an SFM result against the smallest and the largest minimizer. The reported objective includes `offset`.
pub fn set(
    problem: Problem<'_>,
    offset: Exact,
    found: &SetSolution,
    side: Option<Side>,
    best: &[Vec<bool>; 2],
    stop: &Stop,
) -> Result<()> {
    let (u, mask) = (exact_values(problem.u), &found.mask);
    let is_sound = mask.len() == u.len() && mask.iter().zip(problem.u).all(|(is, u)| !(*is && u.is_nan()));
    ensure!(is_sound, "the mask is {mask:?}");

    let (function, present) = (problem.model.times(problem.lambda), problem.present().collect::<Vec<_>>());
    let blocks = [true, false].map(|side| present.iter().copied().filter(|&i| mask[i] == side).collect());
    let sizes: Vec<Exact> = u.iter().map(Exact::abs).collect();
    let allowances = allowances(&function, &blocks, sizes.clone(), sizes, |i| u[i].is_zero(), stop);
    let parts = |set: &[bool]| {
        let gains = present.iter().filter(|&&i| set[i]).map(|&i| -u[i].clone());
        let parts = function.parts(&set.iter().map(|&inside| exact(inside.into())).collect::<Vec<_>>())?;
        Some(parts.into_iter().chain(gains).chain([offset.clone()]).collect::<Vec<_>>())
    };
    let account = Account {
        parts: parts(mask),
        optimum: parts(&best[0]).map(|parts| parts.iter().sum()),
        slack: present.iter().filter(|&&i| mask[i] != best[0][i]).map(|&i| &allowances[i]).sum(),
        floor: exact(NEGLIGIBLE * stop.units[0] + ROUNDING * f64::MIN_POSITIVE),
    };
    account.check(found.report, u.len(), false, stop)?;
    if !found.report.is_optimal() || best.contains(mask) && side.is_none() {
        return Ok(());
    }
    for block in blocks.iter().filter(|_| !best.contains(mask)) {
        let price = |i: usize| if mask[i] { &allowances[i] + &u[i] } else { &allowances[i] - &u[i] };
        if let Some(set) = better_move(&function, mask, block, price) {
            bail!("optimal, but {set:?} would change sides in {mask:?}");
        }
    }
    if let Some(side) = side.filter(|_| u.len() <= truth::MOST || stop.mix == Mix::Even) {
        let expected = &best[usize::from(side == Side::Largest)];
        ensure!(
            mask == expected || !has_exact_ties(problem),
            "the {side:?} minimizer is {expected:?}, not {mask:?}"
        );
    }
    Ok(())
}

/// The elements by falling value, with those together that only rounding keeps apart.
fn blocks(problem: Problem<'_>, w: &[f64], l1: f64) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = problem.present().collect();
    order.sort_by(|&i, &j| w[j].total_cmp(&w[i]));
    let is_tie = |&i: &usize, &j: &usize| w[i] - w[j] <= ROUNDING * w[i].abs().max(l1).max(f64::MIN_POSITIVE);
    order.chunk_by(is_tie).map(<[usize]>::to_vec).collect()
}

/// Each element's allowance, from the `sizes` of its data and the most that the terms of F exchange with it.
/// Inside one of the `blocks`, a term carries no more than the block's `pulls` and the other terms bring.
///
/// An oracle does not show which of its terms carry anything, so for it all elements are one block. Nor need its
/// values show the terms at an element without data, which is therefore allowed as much as the least of the others.
fn allowances(
    function: &Function<'_>,
    blocks: &[Vec<usize>],
    pulls: Vec<Exact>,
    sizes: Vec<Exact>,
    lacks_data: impl Fn(usize) -> bool,
    stop: &Stop,
) -> Vec<Exact> {
    let mut gross = exchanges(function, blocks, pulls.clone());
    if stop.promise != Promise::Flows {
        // Elements at corners have no pull, so only their own blocks show what the terms between them carry.
        let together = exchanges(function, &[blocks.concat()], pulls);
        gross = gross.into_iter().zip(together).map(|(apart, together)| apart.max(together)).collect();
    }
    let share = exact(if stop.promise == Promise::Flows { ROUNDING } else { REPORTED });
    let allowance =
        |(gross, size): (&Exact, Exact)| &share * gross + exact(ROUNDING) * (size + exact(f64::MIN_POSITIVE));
    let lacks_scale: Vec<bool> =
        (0..sizes.len()).map(|i| lacks_data(i) && stop.promise != Promise::Flows).collect();
    let own: Vec<Exact> = gross.iter().zip(sizes).map(allowance).collect();
    let least = own.iter().zip(&lacks_scale).filter(|(_, lacks)| !**lacks).map(|(own, _)| own).min();
    own.iter()
        .zip(lacks_scale)
        .map(|(own, lacks)| least.filter(|_| lacks).map_or(own, |least| least.max(own)).clone())
        .collect()
}

/// For each element, its pull and the most that the terms exchange with it.
fn exchanges(function: &Function<'_>, blocks: &[Vec<usize>], pulls: Vec<Exact>) -> Vec<Exact> {
    let mut block_of = vec![0; pulls.len()];
    blocks.iter().enumerate().for_each(|(k, block)| block.iter().for_each(|&i| block_of[i] = k));
    let (mut gross, mut inner) = (pulls, Vec::new());
    let mut share = |members: &[usize], most: Option<Exact>, is_inner: bool| {
        for &i in members {
            match &most {
                _ if is_inner => inner.push((i, most.clone())),
                Some(most) => gross[i] = &gross[i] + most,
                None => {}
            }
        }
    };
    for (i, j, weight) in function.arcs.iter().filter(|&&(i, j, _)| block_of[i] <= block_of[j]) {
        share(&[*i, *j], weight.clone(), block_of[*i] == block_of[*j]);
    }
    for (members, values) in &function.regions {
        let is_inner =
            values[members.len()].is_zero() && members.iter().all(|&i| block_of[i] == block_of[members[0]]);
        share(members, values.iter().map(Exact::abs).max(), is_inner);
    }
    let supplies: Vec<Exact> = blocks.iter().map(|block| block.iter().map(|&i| &gross[i]).sum()).collect();
    for (i, most) in inner {
        gross[i] = &gross[i] + most.iter().fold(&supplies[block_of[i]], Ord::min);
    }
    gross
}

/// Some of `elements` that gain by changing sides of `set`, each at its `price`. Of too many for brute force,
/// groups of neighbours in the list are tried, and all at once.
fn better_move(
    function: &Function<'_>,
    set: &[bool],
    elements: &[usize],
    price: impl Fn(usize) -> Exact,
) -> Option<Vec<usize>> {
    let gains = |change: Option<Exact>, price: Exact| change.is_some_and(|change| change < -price);
    let in_group = |group: &[usize]| {
        let prices = truth::sums(group.iter().map(|&i| price(i)));
        let moved =
            truth::changes(function, set, group).into_iter().zip(prices).position(|(c, p)| gains(c, p))?;
        Some((0..group.len()).filter(|&k| has(moved, k)).map(|k| group[k]).collect())
    };
    if elements.len() <= truth::MOST {
        return in_group(elements);
    }
    let value = |moved: &[usize]| {
        let w: Vec<Exact> = (0..set.len()).map(|i| exact((set[i] != moved.contains(&i)).into())).collect();
        function.parts(&w).map(|parts| parts.iter().sum::<Exact>())
    };
    let change = value(elements).zip(value(&[])).map(|(after, before)| after - before);
    let together = gains(change, elements.iter().map(|&i| price(i)).sum()).then(|| elements.to_vec());
    together.or_else(|| elements.chunks(4).find_map(in_group))
}

/// Whether all numbers are modest multiples of one power of two, so that rounding decides no tie.
fn has_exact_ties(Problem { model, u, lambda, .. }: Problem<'_>) -> bool {
    let regions = model.regions.iter().flat_map(|(members, weight, concave)| {
        (0..=members.len()).map(move |count| weight * concave(count, members.len()))
    });
    let weights: Vec<f64> = model.arcs.iter().map(|arc| arc.2).chain(regions).collect();
    let fits = |numbers: Vec<f64>| {
        let finite = || numbers.iter().filter(|number| number.is_finite());
        let largest = finite().fold(f64::MIN_POSITIVE, |largest, number| number.abs().max(largest));
        let quantum = (largest.log2().ceil() - 24.0).exp2();
        finite().all(|&number| number == 0.0 || (number % quantum == 0.0 && number.abs() > 1e-100))
    };
    fits(vec![lambda])
        && fits(weights.clone())
        && fits(weights.iter().map(|weight| lambda * weight).chain(u.iter().copied()).collect())
}

/// What a report is held against. `None` stands for infinity.
struct Account {
    /// The parts of the result's objective.
    parts: Option<Vec<Exact>>,
    optimum: Option<Exact>,
    /// What the allowances can do to the difference of the two.
    slack: Exact,
    /// What is too small to look at.
    floor: Exact,
}

impl Account {
    /// Checks the objective, the gap and the status of a result with `size` elements.
    fn check(self, report: Report, size: usize, lacks_mass: bool, stop: &Stop) -> Result<()> {
        let Report { status, objective: reported, gap, .. } = report;
        let parts = self
            .parts
            .filter(|parts| reported.is_finite() || parts.iter().all(|part| part.abs() < exact(1e305)));
        let mut slack = self.floor.clone();
        if let Some(parts) = parts {
            let (objective, gross) =
                (parts.iter().sum::<Exact>(), parts.iter().map(Exact::abs).sum::<Exact>());
            let is_reported = reported.is_finite()
                && (exact(reported) - &objective).abs() <= exact(REPORTED) * &gross + &slack;
            ensure!(is_reported, "the objective is {objective:?}, but is reported as {reported:e}");
            slack = slack + self.slack + gross * exact(if stop.mix == Mix::Even { ROUNDING } else { 0.0 });
            let excess = self.optimum.map_or_else(Exact::default, |optimum| objective - optimum);
            ensure!(
                size > truth::MOST || excess >= -slack.clone(),
                "the result beats the solution by {excess:?}"
            );
            let is_true =
                gap == f64::INFINITY || (gap >= 0.0 && excess <= exact(gap) * exact(1.0 + REPORTED) + &slack);
            ensure!(is_true, "{status:?} with a gap of {gap:e}, but {excess:?} too high");
        } else {
            ensure!(
                !reported.is_finite() && gap == f64::INFINITY && !report.is_optimal(),
                "out of range: {report:?}"
            );
        }
        match status {
            Status::Optimal => {}
            // Rounding may stall a method that only converges anywhere, and all that it owes then is a true gap.
            Status::Tolerance if stop.promise == Promise::Convergence => {}
            Status::Tolerance
                if stop.tolerance.is_some_and(|share| gap <= share * reported.abs() + slack.rounded()) => {}
            Status::Tolerance => {
                // An oracle may also fail to tell a gap of mere rounding from none.
                let is_rounding = gap <= ROUNDING * reported.abs() + self.floor.rounded();
                let is_coarse = stop.promise == Promise::Oracle
                    && (stop.mix != Mix::Even || stop.has_far_lambda || lacks_mass || is_rounding);
                ensure!(
                    is_coarse || stop.mix == Mix::Overflow,
                    "an exact method ended with a gap of {gap:e} on {reported:e}"
                );
                stop.is_unproved.store(true, Ordering::Relaxed);
            }
            _ => ensure!(stop.was_planned(), "the solve does not end: its gap is {gap:e} on {reported:e}"),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Model;

    /// Whether a result passes, on a chain with λ = 2.
    fn passes(u: &[f64], masses: &[f64], w: &[f64], status: Status, objective: f64, gap: f64) -> bool {
        let mut model = Model::default();
        model.add_axis(&[u.len()], 0, |_| 1.0);
        let problem = Problem { model: &model, u, masses: Some(masses), lambda: 2.0 };
        let found = Solution::new(w.to_vec(), Report::new(status, objective, gap));
        values(problem, Fidelity::SQUARES, &found, &truth::denoised(problem), &Stop::at(Some(0.5))).is_ok()
    }

    #[test]
    fn a_false_certificate_is_caught() {
        let passes =
            |w: [f64; 2], status, objective, gap| passes(&[10.0, 0.0], &[1.0; 2], &w, status, objective, gap);
        assert!(
            passes([8.0, 2.0], Status::Optimal, 16.0, 0.0) && passes([5.0; 2], Status::Tolerance, 25.0, 9.0)
        );
        assert!(
            !passes([5.0; 2], Status::Tolerance, 25.0, 8.9) && !passes([5.0; 2], Status::Optimal, 25.0, 9.0)
        );
        assert!(
            !passes([5.0; 2], Status::Tolerance, 24.0, 9.0)
                && !passes([5.0; 2], Status::Tolerance, 25.0, 13.0)
        );
    }

    #[test]
    fn a_far_number_hides_no_wrong_value() {
        let far = |w| passes(&[1e30, 5.0, 0.0], &[1.0; 3], &[1e30, w, 2.0], Status::Optimal, 2e30, 9.0);
        let heavy = |w| passes(&[1.0, -9.0], &[1e18, 1.0], &[1.0, w], Status::Optimal, 18.0, 1e-9);
        assert!(far(5.0) && !far(5.0 + 1e-9) && heavy(-7.0) && !heavy(-7.0 + 1e-9));
    }
}
