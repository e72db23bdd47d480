//! Any convex loss with any F, by a search over thresholds.
//!
//! The elements of the least solution that lie above t are the smallest minimizer of λ·F(A) + Σ mᵢ·ℓ′(t, uᵢ). So
//! one minimum cut splits a problem in two, whose terms towards each other become a *push* on single elements.
//!
//! Each connected *piece* is tried at the level that is best for it as a whole, and all pieces share one cut.
//! First the elements that would rise are split off. Once none do, those that would fall are. What is left has
//! its level, and the two cuts' certificates prove that. A piece either shrinks or ends within three rounds.
//!
//! That asks nothing of F but its minimum cuts. Where F is the cut of a grid or a graph, `in_place` makes the same
//! search on one set of flows, and from a first guess.

mod blocks;
mod guess;
mod in_place;
mod least;

use std::sync::{Arc, Mutex, PoisonError};

use sfm_core::support::{DisjointSets, Total};
use sfm_core::verdict::Evidence;
use sfm_core::{
    Control, Error, Loss, OrderedPartition, Progress, ROUNDING, Report, SetFunction, Side, Solution,
};
use sfm_maxflow::Cut;

use super::Memory;
use super::contraction::contracted;
use crate::graph::Edge;
use crate::penalty::{Edges, Embedded, Terms};
use crate::{Method, Settings};

/// An element moves only if it wants to by this share of its own numbers, since a level is rounded.
pub(crate) const TOLL: f64 = ROUNDING / 4.0;

/// Forces are capped here, so that a cut can add them up.
pub(crate) const STRONGEST: f64 = 1e290;

/// The two sides of a cut through more elements than this go on apart, on any thread.
const TASK: usize = 1 << 12;

#[derive(Debug, Clone, Copy)]
struct Element {
    /// Its number in the whole problem. A split hyperedge adds elements that have none.
    index: Option<u32>,
    datum: f64,
    weight: f64,
    /// The upward force of the terms that have been cut.
    push: f64,
    /// The values that the cuts so far leave it.
    range: (f64, f64),
    /// Whether rounding has already tipped its whole piece once.
    is_wary: bool,
}

/// Some pieces, which nothing ties to the other elements.
struct Part {
    elements: Vec<Element>,
    edges: Vec<Edge>,
    /// The terms other than edges.
    sets: Terms,
}

/// What the next cut asks of an element's piece.
#[derive(Clone, Copy, PartialEq)]
enum Question {
    Rises(f64),
    Falls(f64),
    None,
}

/// One channel's problem: min Σ mᵢ·ℓ(wᵢ, uᵢ) + λ·f(w) with all of w in a range.
pub(crate) struct Search<'a> {
    pub(crate) loss: &'a dyn Loss,
    pub(crate) lambda: f64,
    pub(crate) settings: &'a Settings<'a>,
    pub(crate) control: Control<'a>,
}

/// What the tasks of a search have found.
#[derive(Default)]
struct Findings {
    values: Vec<f64>,
    evidence: Evidence,
    /// The gaps of the exact cuts, each of which counts for every level of the result.
    rounding: f64,
    cuts: u64,
    rounds: u64,
    error: Option<Error>,
}

struct Run<'a> {
    search: &'a Search<'a>,
    is_directed: bool,
    findings: Mutex<Findings>,
}

impl Search<'_> {
    /// The least solution within `range`, with a report whose objective is left to the caller. An element that the
    /// range does not stop from leaving comes back at that end of it.
    pub(crate) fn solve(
        &self,
        terms: &Arc<Terms>,
        (data, weights): (&[f64], &[f64]),
        range: (f64, f64),
    ) -> Result<Solution, Error> {
        let Self { loss, lambda, settings, control } = *self;
        let layout = match &terms.edges {
            _ if settings.method != Method::Auto || !terms.has_only_edges() => None,
            _ if lambda == 0.0 || !(range.1 - range.0).is_finite() => None,
            Edges::Grid(grid) => Some(grid.layout()),
            Edges::Graph { cut, .. } => Some(cut.layout()),
            // A chain's cuts take one pass each as they are.
            Edges::Chain(_) | Edges::None => None,
        };
        let problem = in_place::Problem { loss, data, weights, lambda, range, control };
        // Numbers that lie too far apart for one set of flows are left to cuts that each have their own scale.
        match layout.map(|layout| problem.solve(&layout)) {
            Some(fit)
                if fit.report.is_optimal() || fit.report.was_stopped() && fit.report.gap.is_finite() =>
            {
                Ok(fit)
            }
            _ => self.by_cuts(terms, (data, weights), range),
        }
    }

    /// The search for any F, in which each round is a minimization of its own.
    fn by_cuts(
        &self,
        terms: &Arc<Terms>,
        (data, weights): (&[f64], &[f64]),
        range: (f64, f64),
    ) -> Result<Solution, Error> {
        let element = |(i, &datum): (usize, &f64)| Element {
            index: Some(i as u32),
            datum,
            weight: weights[i],
            push: 0.0,
            range,
            is_wary: false,
        };
        let sets = Terms { edges: Edges::None, ..Terms::clone(terms) };
        let part =
            Part { elements: data.iter().enumerate().map(element).collect(), edges: terms.edge_list(), sets };
        let findings = Mutex::new(Findings { values: vec![0.0; data.len()], ..Findings::default() });
        let run = Run { search: self, is_directed: terms.edges.is_directed(), findings };
        rayon::in_place_scope(|scope| run.task(scope, part, Some(terms), 0));

        let Findings { values, mut evidence, rounding, cuts, rounds, error } =
            run.findings.into_inner().unwrap_or_else(PoisonError::into_inner);
        error.map_or(Ok(()), Err)?;
        let finite = values.iter().filter(|w| w.abs() < f64::MAX);
        let (low, high) = finite.fold((f64::MAX, f64::MIN), |(low, high), &w| (w.min(low), w.max(high)));
        evidence.term(0.0, if high > low { rounding * high - rounding * low } else { 0.0 }, 0.0, 0.0);
        let mut report = evidence.report(self.control.stopped());
        (report.rounds, report.oracle_calls) = (rounds, cuts);
        Ok(Solution::new(values, report))
    }
}

impl Run<'_> {
    fn findings(&self) -> std::sync::MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Solves a part that has been through so many `rounds`. `whole` has its terms, if they are at hand as one.
    fn task<'s>(
        &'s self,
        scope: &rayon::Scope<'s>,
        mut part: Part,
        mut whole: Option<&Arc<Terms>>,
        mut rounds: u64,
    ) {
        while !part.elements.is_empty() && self.findings().error.is_none() {
            rounds += 1;
            match self.round(part, whole.take(), rounds) {
                Ok((rest, Some(other))) => {
                    scope.spawn(move |scope| self.task(scope, other, None, rounds));
                    part = rest;
                }
                Ok((rest, None)) => part = rest,
                Err(error) => {
                    self.findings().error.get_or_insert(error);
                    return;
                }
            }
        }
    }

    /// Ends the pieces that are solved, and cuts the others. Returns what is left, in one part or in two.
    fn round(
        &self,
        mut part: Part,
        whole: Option<&Arc<Terms>>,
        round: u64,
    ) -> Result<(Part, Option<Part>), Error> {
        let Search { lambda, settings, control, .. } = *self.search;
        let (mut piece_of, questions) = self.ask(&mut part)?;
        let is_open = |i: usize| questions[piece_of[i] as usize] != Question::None;
        let whole = whole.filter(|_| (0..piece_of.len()).all(is_open));
        if whole.is_none() {
            part = part.keep(is_open)?;
            piece_of.retain(|&piece| questions[piece as usize] != Question::None);
        }
        if piece_of.is_empty() {
            return Ok((part, None));
        }

        let question = |i: usize| questions[piece_of[i] as usize];
        let mut forces: Vec<f64> =
            part.elements.iter().enumerate().map(|(i, element)| self.force(element, question(i))).collect();
        // Under a function like a cut, a piece whose elements all agree needs no cut. Its forces may be mere
        // roundings, which an oracle could not tell from nothing.
        let mut wishes = vec![[!part.sets.own.is_empty(); 2]; questions.len()];
        piece_of
            .iter()
            .zip(&forces)
            .for_each(|(&piece, &force)| wishes[piece as usize][usize::from(force > 0.0)] = true);
        let agreed =
            |i: usize| Some(wishes[piece_of[i] as usize]).filter(|[down, up]| down != up).map(|[_, up]| up);
        (0..forces.len()).filter(|&i| agreed(i).is_some()).for_each(|i| forces[i] = 0.0);
        if settings.method != Method::Auto || !part.sets.own.is_empty() {
            // Just below the level zero, a slope can be too small for an oracle to prove anything with.
            let least = forces
                .iter()
                .filter(|force| force.is_normal())
                .fold(1.0, |least, force| force.abs().min(least));
            let is_faint =
                |&(i, ref force): &(usize, &mut f64)| question(i) == Question::Falls(0.0) && **force > 0.0;
            forces
                .iter_mut()
                .enumerate()
                .filter(is_faint)
                .for_each(|(_, force)| *force = force.max(TOLL * TOLL * least));
        }
        let terms = whole
            .map_or_else(|| part.terms(self.is_directed).map(Arc::new), |whole| Ok(Arc::clone(whole)))?;
        let (memory, inner) = (&mut Memory::default(), control.exact().silent());
        let mut cut =
            super::minimize(&terms, &forces, lambda, Some(Side::Smallest), settings, memory, inner)?;
        if cut.report.was_stopped() {
            return Ok((part, None));
        }
        // A force that was capped and then overruled might have won at its full size.
        if forces
            .iter()
            .zip(&cut.mask)
            .any(|(force, &inside)| force.abs() > 0.5 * STRONGEST && inside != (*force > 0.0))
        {
            cut.report = cut.report.revised(Evidence::bound(0.0, f64::INFINITY));
        }
        self.record(&part, cut.report, round);
        cut.mask.iter_mut().enumerate().for_each(|(i, inside)| *inside = agreed(i).unwrap_or(*inside));

        // For each piece, whether it has elements outside the cut and inside it. Added ones do not count: splitting
        // those off would only add others.
        let mut sides = vec![[false; 2]; questions.len()];
        for i in (0..piece_of.len()).filter(|&i| part.elements[i].index.is_some()) {
            sides[piece_of[i] as usize][usize::from(cut.mask[i])] = true;
        }
        for (i, element) in part.elements.iter_mut().enumerate() {
            let ([has_outside, has_inside], (low, high)) = (sides[piece_of[i] as usize], element.range);
            // A piece's level is its best, so only rounding can move all of it.
            element.range = match (question(i), cut.mask[i]) {
                (Question::Rises(level), true) if has_outside => (level, high),
                (Question::Rises(level), _) => (low, level),
                (Question::Falls(level), false) if has_inside => (low, level.next_down()),
                (Question::Falls(_), false) if !std::mem::replace(&mut element.is_wary, true) => (low, high),
                _ => (high, high),
            };
        }
        let mask = part.split(cut.mask, lambda, self.is_directed)?;
        if mask.len() <= TASK || !part.sets.own.is_empty() {
            return Ok((part, None));
        }
        Ok((part.keep(|i| mask[i])?, Some(part.keep(|i| !mask[i])?)))
    }

    /// Each element's piece, and the question for each piece. Those that have none are recorded.
    fn ask(&self, part: &mut Part) -> Result<(Vec<u32>, Vec<Question>), Error> {
        let Search { loss, lambda, control, .. } = *self.search;
        let (pieces, is_stopped) = (part.pieces()?, control.stopped().is_some());
        // A base of the terms, as which zero serves for cuts. It adds up to F on each piece.
        let mut base = vec![0.0; if part.sets.own.is_empty() { 0 } else { pieces.size() }];
        let own = Embedded::new(base.len(), &part.sets.own)?;
        let mut totals = vec![0.0; pieces.block_count()];
        if !base.is_empty() {
            own.increments(&pieces, &mut totals);
            super::window::checked(totals.iter().sum())?;
            if is_stopped {
                own.greedy_base(pieces.elements(), &mut base);
            }
        }

        let (mut data, mut weights, mut solved, mut evidence) =
            (Vec::new(), Vec::new(), Vec::new(), Evidence::default());
        let question = |(piece, total): (&[u32], f64)| {
            let (mut tilt, mut range) = (Total::from(lambda * total), (f64::MIN, f64::MAX));
            data.clear();
            weights.clear();
            for element in piece.iter().map(|&i| &part.elements[i as usize]) {
                tilt += -element.push;
                range = (range.0.max(element.range.0), range.1.min(element.range.1));
                if element.weight > 0.0 {
                    data.push(element.datum);
                    weights.push(element.weight);
                }
            }
            let (low, high) = range;
            let level = if low < high {
                loss.level(&data, &weights, tilt.get(), range).max(low).min(high)
            } else {
                high
            };
            if piece.len() > 1 && low < high && !is_stopped {
                piece.iter().for_each(|&i| part.elements[i as usize].range = range);
                return if level < high { Question::Rises(level) } else { Question::Falls(level) };
            }
            for (i, element) in piece.iter().map(|&i| (i as usize, &part.elements[i as usize])) {
                solved.extend(element.index.map(|index| (index, level)));
                if piece.len() > 1 && low < high {
                    // By convexity the element gains no more than its slope times the room that it has.
                    let own = lambda * base.get(i).unwrap_or(&0.0);
                    let [up, down] = [Question::Rises(level), Question::Falls(level)]
                        .map(|side| self.force(element, side) - own);
                    let gain =
                        |force: f64, room: f64| if force > 0.0 && room > 0.0 { force * room } else { 0.0 };
                    evidence =
                        evidence + Evidence::bound(0.0, gain(up, high - level) + gain(-down, level - low));
                }
            }
            Question::None
        };
        let questions = pieces.blocks().zip(totals).map(question).collect();
        let mut findings = self.findings();
        findings.evidence = findings.evidence + evidence;
        solved.into_iter().for_each(|(index, level)| findings.values[index as usize] = level);
        Ok((pieces.block_of().to_vec(), questions))
    }

    /// How much an element gains by lying above the threshold of its question.
    fn force(&self, element: &Element, question: Question) -> f64 {
        let (level, toll) = match question {
            Question::Rises(level) => ((level + TOLL * level.abs()).min(f64::MAX), TOLL),
            // Without a toll, ties fall, which gives the least solution.
            Question::Falls(level) => {
                let below = (level - TOLL * level.abs()).min(level.next_down()).max(element.range.0);
                (below, if element.is_wary { -TOLL } else { 0.0 })
            }
            Question::None => return 0.0,
        };
        let slope = if element.weight > 0.0 {
            element.weight * self.search.loss.slope(level, element.datum)
        } else {
            0.0
        };
        let slope = slope.clamp(-STRONGEST, STRONGEST);
        element.push - slope - toll * (element.push.abs() + slope.abs())
    }

    /// Takes in the verdict on a cut. A set that misses the minimum by some gap does so at every level beyond.
    fn record(&self, part: &Part, cut: Report, round: u64) {
        let mut findings = self.findings();
        if cut.is_optimal() {
            findings.rounding += cut.gap;
        } else {
            let widest =
                part.elements.iter().map(|element| element.range.1 - element.range.0).fold(0.0, f64::max);
            findings.evidence = findings.evidence + Evidence::bound(0.0, cut.gap * widest);
        }
        (findings.cuts, findings.rounds) = (findings.cuts + 1, findings.rounds.max(round));
        let progress = Progress::new("thresholds", findings.rounds, findings.cuts);
        drop(findings);
        self.search.control.notify(&progress);
    }
}

impl Part {
    /// The connected pieces, as the blocks of a partition.
    fn pieces(&self) -> Result<OrderedPartition, Error> {
        let mut pieces = DisjointSets::new(self.elements.len());
        self.edges.iter().for_each(|&(i, j, _)| _ = pieces.join(i as u32, j as u32));
        self.sets
            .for_each_set(|members, _| members.array_windows().for_each(|&[i, j]| _ = pieces.join(i, j)));
        OrderedPartition::from_ranks(
            &(0..self.elements.len() as u32).map(|i| pieces.find(i)).collect::<Vec<_>>(),
        )
    }

    fn terms(&self, is_directed: bool) -> Result<Terms, Error> {
        let edges = Edges::fitting(&self.sets, self.edges.clone(), is_directed)?;
        Ok(Terms { edges, ..self.sets.clone() })
    }

    /// The part of the elements that are `wanted`, which no term ties to the others.
    fn keep(&self, wanted: impl Fn(usize) -> bool) -> Result<Self, Error> {
        let (mut elements, mut places) =
            (Vec::with_capacity(self.elements.len()), vec![u32::MAX; self.elements.len()]);
        for (i, &element) in self.elements.iter().enumerate().filter(|&(i, _)| wanted(i)) {
            places[i] = elements.len() as u32;
            elements.push(element);
        }
        let place = |i: usize| Some(places[i] as usize).filter(|_| places[i] != u32::MAX);
        let mut edges = Vec::with_capacity(self.edges.len());
        edges.extend(self.edges.iter().filter_map(|&(i, j, weight)| Some((place(i)?, place(j)?, weight))));
        Ok(Self { sets: self.sets.sets_on(elements.len(), place)?, elements, edges })
    }

    /// Turns the terms across a cut into pushes. Returns its `mask` with the elements that this adds.
    fn split(&mut self, mut mask: Vec<bool>, lambda: f64, is_directed: bool) -> Result<Vec<bool>, Error> {
        self.edges.retain(|&(i, j, weight)| {
            if mask[i] != mask[j] && (mask[i] || !is_directed) {
                let flow = if mask[i] { lambda * weight } else { -lambda * weight };
                self.elements[i].push -= flow;
                self.elements[j].push += flow;
            }
            mask[i] == mask[j]
        });
        if self.sets.has_only_edges() || !(mask.contains(&true) && mask.contains(&false)) {
            return Ok(mask);
        }
        let sides =
            OrderedPartition::from_ranks(&mask.iter().map(|&inside| u32::from(!inside)).collect::<Vec<_>>())?;
        let (sets, pushes) = contracted(&self.sets, &sides, &[0, 1])?;
        let added = Element {
            index: None,
            datum: 0.0,
            weight: 0.0,
            push: 0.0,
            range: (f64::MIN, f64::MAX),
            is_wary: false,
        };
        self.elements.resize(sets.size, added);
        self.elements.iter_mut().zip(&pushes).for_each(|(element, push)| element.push += lambda * push);
        // An added element stands for the other side, towards which it is pushed.
        mask.extend(pushes[mask.len()..].iter().map(|&push| push < 0.0));
        self.sets = Terms { edges: Edges::None, ..sets };
        Ok(mask)
    }
}
