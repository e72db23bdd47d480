//! Terms of the user's own: any oracle, on any of the elements.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use sfm_core::support::{DisjointSets, Total};
use sfm_core::{Error, Minor, Oracle, OrderedPartition, SetFunction, conformance, validate};
use sfm_wolfe::{FromFn, MinNorm};

/// Makes the oracle of a term. Each solve has its own, so that solves share no state.
type Source = AssertUnwindSafe<Box<dyn Fn() -> Result<Box<dyn Oracle>, Error> + Send + Sync>>;

/// A further submodular term of a [`Penalty`](crate::Penalty), which λ multiplies like the others.
///
/// ```
/// use sfmtv::{Denoise, Penalty, Term};
///
/// // The peak of the first three samples costs 4 per unit of height.
/// let peak = Term::from_fn(3, |set| if set.contains(&true) { 4.0 } else { 0.0 }).on(&[0, 1, 2]);
/// let penalty = Penalty::builder(&[4]).term(peak).build()?;
/// assert_eq!(Denoise::new(&[0.0, 12.0, 2.0, 20.0], &penalty).solve(1.0)?.values, [1.0, 6.0, 4.0, 19.0]);
/// # Ok::<(), sfmtv::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Term {
    source: Arc<Source>,
    size: usize,
    members: Option<Vec<usize>>,
}

impl Term {
    /// A built-in oracle or a contributed one, on all elements of a channel. Each solve works on a clone.
    pub fn new(oracle: impl Oracle + Clone + 'static) -> Self {
        Self::of(oracle.size(), move || Ok(Box::new(oracle.clone())))
    }

    /// A function of a mask of `size` elements, less its value on the empty set. It is minimized from its values,
    /// which suits up to a few hundred elements. To end a solve with an error, it returns NaN.
    pub fn from_fn(size: usize, function: impl Fn(&[bool]) -> f64 + Send + Sync + 'static) -> Self {
        let function = Arc::new(function);
        Self::of(size, move || {
            let function = Arc::clone(&function);
            Ok(Box::new(MinNorm::new(FromFn::new(size, move |set| function(set))?)))
        })
    }

    fn of(size: usize, make: impl Fn() -> Result<Box<dyn Oracle>, Error> + Send + Sync + 'static) -> Self {
        Self { source: Arc::new(AssertUnwindSafe(Box::new(make))), size, members: None }
    }

    /// Puts the term on these elements, counted in C order within a channel. It knows `members[k]` as k.
    pub fn on(self, members: &[usize]) -> Self {
        Self { members: Some(members.to_vec()), ..self }
    }

    /// Checks the term, which is the one at `index` of a penalty on `len` elements.
    pub(super) fn placed(&self, index: usize, len: usize) -> Result<Placed, Error> {
        let members = self.members.clone().unwrap_or_else(|| (0..len).collect());
        let refusal = |reason: String| Error::invalid("terms", format!("term {index} {reason}"));
        if members.len() != self.size {
            return Err(refusal(format!(
                "is a function of {} elements, but is put on {}",
                self.size,
                members.len()
            )));
        }
        let mut sorted = members.clone();
        sorted.sort_unstable();
        validate::edge("terms", index, sorted.last().copied(), len, 0.0)?;
        if let Some([twice, _]) = sorted.array_windows().find(|[a, b]| a == b) {
            return Err(refusal(format!("names element {twice} twice")));
        }
        let oracle = (self.source.0)()?;
        conformance::probe(&oracle).map_err(|error| match error {
            Error::NotSubmodular { evidence } => {
                Error::NotSubmodular { evidence: format!("in term {index}, {evidence}") }
            }
            other => other,
        })?;
        match [false, true].map(|inside| oracle.value(&vec![inside; self.size])) {
            [0.0, whole] if whole.is_finite() => {}
            [empty, whole] => {
                return Err(refusal(format!(
                    "must be 0 on the empty set and finite on all, but is {empty} and {whole}"
                )));
            }
        }
        let members = members.into_iter().map(|member| member as u32).collect();
        Ok(Placed { source: Arc::clone(&self.source), members, minor: None })
    }
}

impl std::fmt::Debug for Term {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Term")
            .field("size", &self.size)
            .field("members", &self.members)
            .finish_non_exhaustive()
    }
}

/// A term in its place, perhaps with some of its elements fixed.
#[derive(Clone)]
pub(crate) struct Placed {
    source: Arc<Source>,
    pub(crate) members: Vec<u32>,
    /// In the source's own numbers, the elements that are fixed inside the set, and the members.
    minor: Option<(Vec<usize>, Vec<usize>)>,
}

impl Placed {
    /// A new oracle, which knows `members[k]` as k.
    pub(crate) fn oracle(&self) -> Result<Box<dyn Oracle>, Error> {
        let whole = (self.source.0)()?;
        Ok(match &self.minor {
            Some((inside, kept)) => Box::new(Minor::new(whole, inside, kept)?),
            None => whole,
        })
    }

    /// The term on the members that `place` gives a new number, if there are any. The others are fixed, inside the
    /// set or outside it.
    pub(crate) fn on(
        &self,
        place: impl Fn(usize) -> Option<usize>,
        is_inside: impl Fn(usize) -> bool,
    ) -> Option<Self> {
        let members: Vec<u32> =
            self.members.iter().filter_map(|&i| Some(place(i as usize)? as u32)).collect();
        let mut minor = self.minor.clone();
        if (1..self.members.len()).contains(&members.len()) {
            let (mut inside, all) = minor.unwrap_or_else(|| (Vec::new(), (0..self.members.len()).collect()));
            let pairs = || self.members.iter().map(|&i| i as usize).zip(all.iter().copied());
            inside.extend(pairs().filter(|&(i, _)| place(i).is_none() && is_inside(i)).map(|(_, own)| own));
            minor =
                Some((inside, pairs().filter(|&(i, _)| place(i).is_some()).map(|(_, own)| own).collect()));
        }
        (!members.is_empty()).then(|| Self { source: Arc::clone(&self.source), members, minor })
    }
}

impl PartialEq for Placed {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.source, &other.source)
            && (&self.members, &self.minor) == (&other.members, &other.minor)
    }
}

impl std::fmt::Debug for Placed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Term").field("members", &self.members).finish_non_exhaustive()
    }
}

/// The sum of some terms as one function of all elements. Each term costs only what its members do.
pub(crate) struct Embedded {
    size: usize,
    terms: Vec<(Vec<u32>, Box<dyn Oracle>)>,
}

impl Embedded {
    pub(crate) fn new(size: usize, terms: &[Placed]) -> Result<Self, Error> {
        let terms = terms.iter().map(|term| Ok((term.members.clone(), term.oracle()?)));
        Ok(Self { size, terms: terms.collect::<Result<_, Error>>()? })
    }

    /// Visits each term with the partition of its members, and the block of `partition` for each block of that.
    fn induced(
        &self,
        partition: &OrderedPartition,
        mut visit: impl FnMut(&[u32], &dyn Oracle, &OrderedPartition, &[u32]),
    ) {
        for (members, oracle) in &self.terms {
            let blocks = gather(members, partition.block_of());
            let own = OrderedPartition::from_values(
                &blocks.iter().map(|&block| -f64::from(block)).collect::<Vec<_>>(),
            );
            visit(
                members,
                oracle,
                &own,
                &own.blocks().map(|block| blocks[block[0] as usize]).collect::<Vec<_>>(),
            );
        }
    }
}

fn gather<T: Copy>(members: &[u32], all: &[T]) -> Vec<T> {
    members.iter().map(|&i| all[i as usize]).collect()
}

impl SetFunction for Embedded {
    fn size(&self) -> usize {
        self.size
    }

    fn value(&self, set: &[bool]) -> f64 {
        self.terms
            .iter()
            .map(|(members, oracle)| oracle.value(&gather(members, set)))
            .collect::<Total>()
            .get()
    }

    fn increments(&self, partition: &OrderedPartition, increments: &mut [f64]) {
        increments.fill(0.0);
        self.induced(partition, |_, oracle, own, blocks| {
            let mut parts = vec![0.0; blocks.len()];
            oracle.increments(own, &mut parts);
            blocks.iter().zip(parts).for_each(|(&block, part)| increments[block as usize] += part);
        });
    }

    fn lovasz(&self, w: &[f64]) -> f64 {
        self.terms.iter().map(|(members, oracle)| oracle.lovasz(&gather(members, w))).collect::<Total>().get()
    }

    fn marginal_bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        lower.fill(0.0);
        upper.fill(0.0);
        for (members, oracle) in &self.terms {
            let (mut least, mut most) = (vec![0.0; members.len()], vec![0.0; members.len()]);
            sfm_core::verdict::marginal_bounds(oracle, &mut least, &mut most);
            for (k, &i) in members.iter().enumerate() {
                lower[i as usize] += least[k];
                upper[i as usize] += most[k];
            }
        }
    }

    fn pieces(&self, partition: &OrderedPartition, representative: &mut [u32]) {
        let mut pieces = DisjointSets::new(self.size);
        self.induced(partition, |members, oracle, own, _| {
            let mut others = vec![0; members.len()];
            oracle.pieces(own, &mut others);
            members.iter().zip(gather(&others, members)).for_each(|(&i, other)| _ = pieces.join(i, other));
        });
        (0..).zip(representative).for_each(|(element, slot)| *slot = pieces.find(element));
    }

    fn precedences(&self, partition: &OrderedPartition, pairs: &mut Vec<(u32, u32)>) {
        self.induced(partition, |_, oracle, own, blocks| {
            let mut found = Vec::new();
            oracle.precedences(own, &mut found);
            pairs.extend(
                found.into_iter().map(|(earlier, later)| (blocks[earlier as usize], blocks[later as usize])),
            );
        });
    }

    fn is_cut_like(&self) -> bool {
        self.terms.iter().all(|(_, oracle)| oracle.is_cut_like())
    }

    fn is_integer_valued(&self, scale: f64) -> bool {
        self.terms.iter().all(|(_, oracle)| oracle.is_integer_valued(scale))
    }
}
