//! The elements that are still open, and what settles more of them.

use sfm_core::conformance::check_gains;
use sfm_core::support::Total;
use sfm_core::verdict::{Evidence, Grain, Settled};
use sfm_core::{Error, Minor, ROUNDING, SetFunction, Side};

use crate::FromFn;

/// F on the subsets of `open`, with `inside` in the set and all other elements outside. It numbers the
/// elements as `open` lists them.
pub(crate) struct Part<'a> {
    pub(crate) whole: &'a dyn SetFunction,
    /// Absent if all elements are open.
    minor: Option<Minor<&'a dyn SetFunction>>,
    pub(crate) inside: Vec<usize>,
    pub(crate) open: Vec<usize>,
    /// F of `inside`, which has been taken from every value.
    pub(crate) offset: f64,
    /// The least and the most that each open element adds.
    pub(crate) bounds: [Vec<f64>; 2],
}

/// The error for a value that the method cannot work with.
pub(crate) fn finite(value: f64) -> Result<f64, Error> {
    if value.is_finite() {
        return Ok(value);
    }
    let reason = format!("the function gave {value}, but the minimum-norm method needs finite values");
    Err(Error::Oracle { reason })
}

impl<'a> Part<'a> {
    pub(crate) fn whole(function: &'a dyn SetFunction) -> Result<Self, Error> {
        Self::new(function, Vec::new(), (0..function.size()).collect())
    }

    pub(crate) fn new(
        whole: &'a dyn SetFunction,
        inside: Vec<usize>,
        open: Vec<usize>,
    ) -> Result<Self, Error> {
        let bounds = [vec![0.0; open.len()], vec![0.0; open.len()]];
        let mut part = Self { whole, minor: None, inside, open, offset: 0.0, bounds: Default::default() };
        if !part.open.iter().copied().eq(0..whole.size()) {
            part.offset = finite(whole.value(&part.mask(|_| false)))?;
            // If the function fails only now, that is still its failure.
            part.minor = Some(
                Minor::new(whole, &part.inside, &part.open)
                    .or_else(|error| finite(whole.value(&part.mask(|_| false))).and(Err(error)))?,
            );
        }
        let [mut lower, mut upper] = bounds;
        match &part.minor {
            None => whole.marginal_bounds(&mut lower, &mut upper),
            // A minor gives the bounds of the whole. Its values give tighter ones.
            Some(minor) => {
                FromFn::new(lower.len(), |set| minor.value(set))?.marginal_bounds(&mut lower, &mut upper)
            }
        }
        upper.iter().chain(&lower).try_for_each(|&bound| finite(bound).map(drop))?;
        part.bounds = [lower, upper];
        Ok(part)
    }

    pub(crate) fn function(&self) -> &dyn SetFunction {
        self.minor.as_ref().map_or(self.whole, |minor| minor)
    }

    /// The set of all elements in which the open ones are as `chosen` says.
    pub(crate) fn mask(&self, chosen: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut mask = vec![false; self.whole.size()];
        self.inside.iter().for_each(|&element| mask[element] = true);
        self.open.iter().enumerate().for_each(|(k, &element)| mask[element] = chosen(k));
        mask
    }

    /// The entries of the open elements.
    pub(crate) fn gather(&self, all: &[f64]) -> Vec<f64> {
        self.open.iter().map(|&element| all[element]).collect()
    }

    /// The part that is left when elements go to the sides given. It lists the others in their `order`.
    pub(crate) fn without(
        &self,
        order: impl Iterator<Item = usize>,
        side: impl Fn(usize) -> Option<bool>,
    ) -> Result<Self, Error> {
        let entering = (0..self.open.len()).filter(|&k| side(k) == Some(true)).map(|k| self.open[k]);
        let open = order.filter(|&k| side(k).is_none()).map(|k| self.open[k]);
        Self::new(self.whole, self.inside.iter().copied().chain(entering).collect(), open.collect())
    }

    /// The part that is left by the elements that their marginal bounds decide, if there are any.
    pub(crate) fn settled(&self, u: &[f64], lambda: f64) -> Result<Option<Self>, Error> {
        let top = finite(self.whole.value(&self.mask(|_| true)))?.abs();
        let [lower, upper] = &self.bounds;
        (0..lower.len()).try_for_each(|k| self.check_gain(k, &[], upper[k], top))?;
        // A bound may be the difference of two large values.
        let lower: Vec<f64> =
            lower.iter().map(|bound| bound - ROUNDING * (top + self.offset.abs())).collect();
        let upper: Vec<f64> = upper.iter().map(|bound| bound + ROUNDING * self.offset.abs()).collect();
        let settled = Settled::new(&self.gather(u), lambda, &lower, &upper);
        let mut sides = vec![Some(false); lower.len()];
        settled.inside().into_iter().for_each(|k| sides[k] = Some(true));
        settled.open().into_iter().for_each(|k| sides[k] = None);
        sides.iter().any(Option::is_some).then(|| self.without(0..sides.len(), |k| sides[k])).transpose()
    }

    /// Refuses a `gain` of element `k`, after the elements `before`, that lies outside its bounds. `peak` is
    /// the size of F's values.
    pub(crate) fn check_gain(&self, k: usize, before: &[u32], gain: f64, peak: f64) -> Result<(), Error> {
        let (inside, element, peak) =
            (|| self.inside.iter().copied(), self.open[k], peak + self.offset.abs());
        let between = || (inside().chain(before.iter().map(|&j| self.open[j as usize])), gain);
        let others = inside().chain(self.open.iter().copied().filter(|&other| other != element));
        check_gains(element, (inside(), self.bounds[1][k]), between(), peak)?;
        check_gains(element, between(), (others, self.bounds[0][k]), peak)
    }

    /// Looks for the sets that show why `first`, some open elements, are worth less together than they added in
    /// another order: an element that adds more after some of the others than without them.
    pub(crate) fn explain(&self, first: &[u32], order: &[u32], peak: f64) -> Result<(), Error> {
        let (own, others): (Vec<u32>, Vec<u32>) = order.iter().partition(|k| first.contains(k));
        let [mut alone, mut mixed] = [(); 2].map(|()| vec![0.0; order.len()]);
        self.function().greedy_base(&[&own[..], &others].concat(), &mut alone);
        self.function().greedy_base(order, &mut mixed);
        own.iter().try_for_each(|&k| {
            let before = |order: &[u32]| {
                let earlier = order.iter().take_while(|&&j| j != k).map(|&j| self.open[j as usize]);
                earlier.chain(self.inside.iter().copied()).collect::<Vec<_>>().into_iter()
            };
            check_gains(
                self.open[k as usize],
                (before(&own), alone[k as usize]),
                (before(order), mixed[k as usize]),
                peak,
            )
        })
    }

    /// λ times the most that an element can add or take.
    pub(crate) fn reach(&self, k: usize, lambda: f64) -> f64 {
        lambda * self.bounds[0][k].abs().max(self.bounds[1][k].abs())
    }

    /// The size of an element with the datum `u`, as a [`Grain`] takes it. Without a datum it is all in F.
    pub(crate) fn scale(&self, k: usize, u: f64, lambda: f64) -> (f64, f64) {
        match (u, self.reach(k, lambda)) {
            // The bounds of a minor are differences, which a large offset can round to nothing.
            (0.0, 0.0) if self.minor.is_some() => {
                let gain = |others: bool| {
                    let mut set = vec![others; self.whole.size()];
                    let before = self.whole.value(&set);
                    set[self.open[k]] ^= true;
                    (self.whole.value(&set) - before).abs()
                };
                (lambda * gain(false).max(gain(true)), 0.0)
            }
            (0.0, reach) => (reach, 0.0),
            scale => scale,
        }
    }

    /// Tries every subset, which takes no differences of values. `u` is for the open elements.
    pub(crate) fn enumerate(
        &self,
        u: &[f64],
        lambda: f64,
        side: Option<Side>,
    ) -> Result<(Vec<bool>, Evidence), Error> {
        let members = |set: usize| (0..u.len()).filter(move |k| set >> k & 1 == 1);
        let value = |set: usize| Ok(lambda * finite(self.whole.value(&self.mask(|k| set >> k & 1 == 1)))?);
        let values = (0..1 << u.len()).map(value).collect::<Result<Vec<f64>, Error>>()?;
        let excess = |set: usize, other: usize| {
            let gains = members(set & !other).map(|k| -u[k]).chain(members(other & !set).map(|k| u[k]));
            gains.chain([values[set], -values[other]]).collect::<Total>().get()
        };
        let best = (1..values.len()).fold(0, |best, set| if excess(set, best) < 0.0 { set } else { best });

        // The sets that only rounding tells from the best.
        let gross = |set: usize| {
            values[set].abs() + values[best].abs() + members(set ^ best).map(|k| u[k].abs()).sum::<f64>()
        };
        let ties: Vec<usize> = (0..values.len())
            .filter(|&set| set != best && excess(set, best) <= ROUNDING * gross(set))
            .collect();
        let candidates = ties.iter().copied().chain([best]);
        let chosen = match side {
            None => Some(best),
            Some(Side::Smallest) => candidates.min_by_key(|set| set.count_ones()),
            Some(Side::Largest) => candidates.max_by_key(|set| set.count_ones()),
        };
        let (chosen, in_doubt) = (chosen.unwrap_or(best), ties.iter().fold(0, |all, set| all | (set ^ best)));
        let coarsest = ties.iter().map(|&set| gross(set)).fold(0.0, f64::max);
        let grain = Grain::new(coarsest, members(in_doubt).map(|k| self.scale(k, u[k], lambda)));
        let mask = (0..u.len()).map(|k| chosen >> k & 1 == 1).collect();
        Ok((mask, Evidence::between(0.0, -excess(chosen, best), grain, false)))
    }
}
