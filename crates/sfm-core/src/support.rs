//! Small tools that several solvers and oracles need: accurate sums, union–find, batches of work and bounds on a
//! solution.

use std::ops::{AddAssign, DerefMut};

use crate::Signal;

/// The largest amount that a solver hands to an oracle, which may add up many and stay short of overflow.
pub const LARGEST_AMOUNT: f64 = 1e280;

/// A sum that keeps its rounding errors, so that its accuracy does not depend on the number of terms.
///
/// ```
/// let total: sfm_core::support::Total = [1e16, 1.0, -1e16].into_iter().collect();
/// assert_eq!(total.get(), 1.0);
/// ```
#[derive(Debug, Clone, Copy, Default)]
pub struct Total {
    pub(crate) sum: f64,
    pub(crate) error: f64,
}

impl Total {
    /// The sum so far.
    #[inline]
    pub fn get(self) -> f64 {
        // An infinite term makes the error NaN.
        if self.sum.is_finite() { self.sum + self.error } else { self.sum }
    }

    /// Adds a·b without rounding the product.
    #[inline]
    pub fn add_product(&mut self, a: f64, b: f64) {
        *self += a * b;
        self.error += a.mul_add(b, -(a * b));
    }

    /// The quotient of two sums, rounded only once, so that the mean of equal terms is that term.
    #[inline]
    pub fn over(self, divisor: Self) -> f64 {
        let rough = self.get() / divisor.get();
        let rest = (-rough).mul_add(divisor.sum, self.sum) + (self.error - rough * divisor.error);
        if rest.is_finite() { rough + rest / divisor.get() } else { rough }
    }
}

impl From<f64> for Total {
    #[inline]
    fn from(sum: f64) -> Self {
        Self { sum, error: 0.0 }
    }
}

impl AddAssign<f64> for Total {
    #[inline]
    fn add_assign(&mut self, term: f64) {
        let sum = self.sum + term;
        let taken = sum - self.sum;
        self.error += (self.sum - (sum - taken)) + (term - taken);
        self.sum = sum;
    }
}

impl AddAssign for Total {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self += other.sum;
        self.error += other.error;
    }
}

impl FromIterator<f64> for Total {
    fn from_iter<I: IntoIterator<Item = f64>>(terms: I) -> Self {
        let mut total = Self::default();
        terms.into_iter().for_each(|term| total += term);
        total
    }
}

/// The Lovász extension of a vector with these falling `levels`. For the set of the first k levels, `value(k)` is
/// F and `rest(k)` is F(V) less that.
///
/// It adds up slices between levels, outwards from zero, so that neither a common offset nor a far value
/// brings large terms that cancel.
///
/// ```
/// // F is 1 on every set but the empty one, so f is the highest level.
/// assert_eq!(sfm_core::support::lovasz(&[-3.0, -1e30], |_| 1.0, |k| f64::from(k == 0)), -3.0);
/// ```
pub fn lovasz(levels: &[f64], value: impl Fn(usize) -> f64, rest: impl Fn(usize) -> f64) -> f64 {
    let slice = |k: usize| {
        let upper = k.checked_sub(1).map_or(0.0, |k| levels[k]);
        let lower = levels.get(k).copied().unwrap_or(0.0);
        let (above, below) = (upper.max(0.0) - lower.max(0.0), upper.min(0.0) - lower.min(0.0));
        [if above > 0.0 { above * value(k) } else { 0.0 }, if below > 0.0 { -below * rest(k) } else { 0.0 }]
    };
    (0..=levels.len()).flat_map(slice).collect::<Total>().get()
}

/// Union–find. Each set is named by its smallest member.
///
/// ```
/// let mut sets = sfm_core::support::DisjointSets::new(3);
/// sets.join(2, 1);
/// assert_eq!([0, 1, 2].map(|item| sets.find(item)), [0, 1, 1]);
/// ```
#[derive(Debug, Clone, Default)]
pub struct DisjointSets<Memory = Vec<u32>> {
    parent: Memory,
}

impl DisjointSets {
    /// Each of `len` items in a set of its own.
    pub fn new(len: usize) -> Self {
        Self { parent: (0..len as u32).collect() }
    }

    /// As [`new`](Self::new), reusing the memory.
    pub fn reset(&mut self, len: usize) {
        self.parent.clear();
        self.parent.extend(0..len as u32);
    }
}

/// Writes for each item the smallest that `links` connect it to.
pub fn components(links: impl Iterator<Item = (u32, u32)>, smallest: &mut [u32]) {
    components_by(smallest, |sets| links.for_each(|(a, b)| sets.link(a, b)));
}

/// [`components`] for links that `link_all` visits by itself.
#[inline]
pub fn components_by(smallest: &mut [u32], link_all: impl FnOnce(&mut DisjointSets<&mut [u32]>)) {
    (0..).zip(smallest.iter_mut()).for_each(|(item, entry)| *entry = item);
    link_all(&mut DisjointSets { parent: &mut *smallest });
    // A parent is smaller than its child, and so is final by then.
    for item in 0..smallest.len() {
        smallest[item] = smallest[smallest[item] as usize];
    }
}

impl<Memory: DerefMut<Target = [u32]>> DisjointSets<Memory> {
    /// The smallest member of the item's set.
    #[inline]
    pub fn find(&mut self, mut item: u32) -> u32 {
        loop {
            let parent = self.parent[item as usize];
            let grandparent = self.parent[parent as usize];
            if parent == grandparent {
                return parent;
            }
            self.parent[item as usize] = grandparent;
            item = grandparent;
        }
    }

    /// Unites two items' sets. It climbs from both at once and stops where they meet, which for neighbours in one
    /// set is mostly the first step.
    #[inline]
    pub fn link(&mut self, mut a: u32, mut b: u32) {
        loop {
            let (above_a, above_b) = (self.parent[a as usize], self.parent[b as usize]);
            if above_a == above_b {
                return;
            }
            // The one with the larger parent is hung from the smaller, and its old parent is linked next.
            let (moved, old, new, other) =
                if above_a > above_b { (a, above_a, above_b, b) } else { (b, above_b, above_a, a) };
            self.parent[moved as usize] = new;
            if old == moved {
                return;
            }
            (a, b) = (old, other);
        }
    }

    /// Unites two items' sets. Unless they were one already, returns the name kept and the name given up.
    #[inline]
    pub fn join(&mut self, a: u32, b: u32) -> Option<(u32, u32)> {
        let (a, b) = (self.find(a), self.find(b));
        let (kept, lost) = (a.min(b), a.max(b));
        self.parent[lost as usize] = kept;
        (a != b).then_some((kept, lost))
    }
}

/// Cuts `jobs`, each on the `elements` of one block, into batches that are worth a thread. If there are several, each
/// has blocks that lie near each other: in the order of their values, blocks are scattered all over the memory.
///
/// ```
/// let (wide, narrow): (Vec<u32>, _) = ((1..100_000).collect(), vec![0]);
/// let mut jobs = [&wide, &narrow, &narrow];
/// let batches = sfm_core::support::batches(&mut jobs, |job| job);
/// assert!(batches.len() == 2 && batches[0] == [&wide]);
/// ```
pub fn batches<'a, 'e, Job>(jobs: &'a mut [Job], elements: impl Fn(&Job) -> &'e [u32]) -> Vec<&'a mut [Job]> {
    const BATCH: usize = 1 << 14;
    if jobs.iter().map(|job| elements(job).len()).sum::<usize>() < 2 * BATCH {
        return vec![jobs];
    }
    // A wide block goes first, so that no thread is left alone with it at the end.
    jobs.sort_by_cached_key(|job| elements(job).first().filter(|_| elements(job).len() < BATCH));
    let mut size = 0;
    let is_open = |job: &Job, _: &Job| {
        size += elements(job).len();
        size = if size < BATCH { size } else { 0 };
        size > 0
    };
    jobs.chunk_by_mut(is_open).collect()
}

/// An interval that holds all values of some solution of the TV problem (§3.6).
///
/// `marginals` are F's [`marginal_bounds`](crate::SetFunction::marginal_bounds), lower and upper, or
/// `None` if F [`is_cut_like`](crate::SetFunction::is_cut_like). The paper's bound adds the two
/// marginals of one element, which is too small when F is not symmetric.
///
/// ```
/// use sfm_core::{Signal, support::solution_range};
/// let signal = Signal::new(&[1.0, 5.0])?;
/// assert_eq!(solution_range(signal, 2.0, None), (1.0, 5.0));
/// assert_eq!(solution_range(signal, 2.0, Some((&[0.0, -1.0], &[3.0, 0.0]))), (-5.0, 7.0));
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn solution_range(signal: Signal<'_>, lambda: f64, marginals: Option<(&[f64], &[f64])>) -> (f64, f64) {
    let (mut low, mut high, mut least_weight) = (f64::INFINITY, f64::NEG_INFINITY, f64::INFINITY);
    // Elements of weight zero can only drag the level set that they share with weighted ones.
    let (mut drag_down, mut drag_up) = (0.0, 0.0);
    for (k, &value) in signal.values().iter().enumerate() {
        let (lower, upper) = marginals.map_or((0.0, 0.0), |(lower, upper)| (lower[k], upper[k]));
        let weight = signal.weight(k);
        if weight > 0.0 {
            low = low.min(value - lambda * upper / weight);
            high = high.max(value - lambda * lower / weight);
            least_weight = least_weight.min(weight);
        } else {
            drag_down += upper.max(0.0);
            drag_up -= lower.min(0.0);
        }
    }
    if least_weight.is_infinite() {
        return (0.0, 0.0);
    }
    (low - lambda * drag_down / least_weight, high + lambda * drag_up / least_weight)
}

/// The lower bound on the TV objective that a point `s` of λ·B(F) gives. `range` is a
/// [`solution_range`], which keeps the bound finite where weights are zero.
///
/// ```
/// let signal = sfm_core::Signal::new(&[0.0, 10.0])?;
/// assert_eq!(sfm_core::support::dual_objective(signal, &[-2.0, 2.0], (0.0, 10.0)), 16.0);
/// # Ok::<(), sfm_core::Error>(())
/// ```
pub fn dual_objective(signal: Signal<'_>, s: &[f64], (low, high): (f64, f64)) -> f64 {
    let term = |(k, (&u, &s)): (usize, (&f64, &f64))| {
        if s == 0.0 {
            return 0.0;
        }
        let w = (u - s / signal.weight(k)).max(low).min(high);
        0.5 * signal.weight(k) * (w - u) * (w - u) + s * w
    };
    let bound = signal.values().iter().zip(s).enumerate().map(term).collect::<Total>().get();
    if bound.is_finite() { bound } else { f64::NEG_INFINITY }
}
