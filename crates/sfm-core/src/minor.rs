use crate::{BlockCheck, Checked, Error, Oracle, OrderedPartition, SetFunction, validate};

/// A function with some elements fixed inside the set and some outside: C ↦ F(D ∪ C) − F(D) for subsets
/// C of the kept elements. With D empty it is a restriction; with nothing left out, a contraction.
///
/// It is an oracle if F is one whose [marginal bounds](SetFunction::marginal_bounds) are finite on the
/// fixed elements. Each call costs as much as one of F.
///
/// ```
/// # use sfm_core::{Minor, SetFunction};
/// # struct Edge;
/// # impl SetFunction for Edge {
/// #     fn size(&self) -> usize { 2 }
/// #     fn value(&self, set: &[bool]) -> f64 { f64::from(set[0] != set[1]) }
/// # }
/// // `Edge` is the cut of one edge.
/// assert_eq!(Minor::restriction(Edge, &[1])?.value(&[true]), 1.0);
/// assert_eq!(Minor::contraction(Edge, &[0])?.value(&[true]), -1.0);
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Minor<F> {
    function: F,
    contracted: Vec<bool>,
    kept: Vec<usize>,
    offset: f64,
    /// A vector s that forces the fixed elements into place, made on the first minimization.
    forcing: Vec<f64>,
}

impl<F: SetFunction> Minor<F> {
    /// Fixes `contracted` inside the set. Element k of the minor is `kept[k]`; all others stay outside.
    pub fn new(function: F, contracted: &[usize], kept: &[usize]) -> Result<Self, Error> {
        let mut used = vec![false; function.size()];
        mark("contracted elements", contracted, &mut used)?;
        let contracted = used.clone();
        mark("kept elements", kept, &mut used)?;
        let offset = function.value(&contracted);
        if !offset.is_finite() {
            return Err(Error::invalid("contracted elements", format!("their value is {offset}")));
        }
        Ok(Self { function, contracted, kept: kept.to_vec(), offset, forcing: Vec::new() })
    }

    /// F on the subsets of `kept`.
    pub fn restriction(function: F, kept: &[usize]) -> Result<Self, Error> {
        Self::new(function, &[], kept)
    }

    /// What the other elements, in their order, add to `contracted`.
    pub fn contraction(function: F, contracted: &[usize]) -> Result<Self, Error> {
        let mut used = vec![false; function.size()];
        mark("contracted elements", contracted, &mut used)?;
        let kept: Vec<usize> = (0..used.len()).filter(|&element| !used[element]).collect();
        Self::new(function, contracted, &kept)
    }

    /// A partition of the kept elements as one of all, and the number that its first block has there.
    fn lifted(&self, partition: &OrderedPartition) -> (OrderedPartition, u32) {
        let first = u32::from(self.contracted.contains(&true));
        let last = first + partition.block_count() as u32;
        let mut ranks: Vec<u32> =
            self.contracted.iter().map(|&inside| if inside { 0 } else { last }).collect();
        self.kept
            .iter()
            .zip(partition.block_of())
            .for_each(|(&element, block)| ranks[element] = first + block);
        (OrderedPartition::from_ranks(&ranks).expect("no rank is skipped"), first)
    }

    /// Puts `s` into the vector that forces the fixed elements.
    fn load(&mut self, s: &[f64]) -> Result<(), Error> {
        if self.forcing.is_empty() {
            self.forcing = self.forcing()?;
        }
        self.kept.iter().zip(s).for_each(|(&element, &s)| self.forcing[element] = s);
        Ok(())
    }

    fn forcing(&self) -> Result<Vec<f64>, Error> {
        let (mut lower, mut upper) = (vec![0.0; self.contracted.len()], vec![0.0; self.contracted.len()]);
        self.function.marginal_bounds(&mut lower, &mut upper);
        self.kept.iter().for_each(|&element| (lower[element], upper[element]) = (0.0, 0.0));
        let bounds: Vec<f64> =
            (0..lower.len()).map(|i| if self.contracted[i] { upper[i] } else { lower[i] }).collect();
        validate::finite("marginal bounds of the fixed elements", &bounds)?;
        let largest = bounds.iter().fold(0.0, |largest, bound| bound.abs().max(largest));
        let margin = if largest > 0.0 { largest } else { 1.0 };
        Ok(bounds
            .iter()
            .zip(&self.contracted)
            .map(|(bound, &inside)| bound + if inside { margin } else { -margin })
            .collect())
    }
}

fn mark(what: &'static str, elements: &[usize], used: &mut [bool]) -> Result<(), Error> {
    let len = used.len();
    for (index, &element) in elements.iter().enumerate() {
        let slot = used.get_mut(element).ok_or(Error::OutOfRange { what, index, element, len })?;
        if std::mem::replace(slot, true) {
            return Err(Error::invalid(what, format!("element {element} is named twice")));
        }
    }
    Ok(())
}

impl<F: SetFunction> SetFunction for Minor<F> {
    fn size(&self) -> usize {
        self.kept.len()
    }

    fn value(&self, set: &[bool]) -> f64 {
        let mut whole = self.contracted.clone();
        self.kept.iter().zip(set).for_each(|(&element, &inside)| whole[element] = inside);
        self.function.value(&whole) - self.offset
    }

    fn increments(&self, partition: &OrderedPartition, increments: &mut [f64]) {
        let (whole, first) = self.lifted(partition);
        let mut all = vec![0.0; whole.block_count()];
        self.function.increments(&whole, &mut all);
        increments.copy_from_slice(&all[first as usize..][..partition.block_count()]);
    }

    /// Those of F, which hold for any minor of it.
    fn marginal_bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        let (mut least, mut most) = (vec![0.0; self.contracted.len()], vec![0.0; self.contracted.len()]);
        self.function.marginal_bounds(&mut least, &mut most);
        self.kept
            .iter()
            .enumerate()
            .for_each(|(k, &element)| (lower[k], upper[k]) = (least[element], most[element]));
    }

    fn is_integer_valued(&self, scale: f64) -> bool {
        self.function.is_integer_valued(scale)
    }
}

impl<F: Oracle> Oracle for Minor<F> {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        self.load(s)?;
        let mut whole = self.contracted.clone();
        self.function.minimize(&self.forcing, &mut whole)?;
        self.kept.iter().zip(set).for_each(|(&element, inside)| *inside = whole[element]);
        Ok(())
    }

    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        self.load(check.s)?;
        let ((partition, first), mut whole) = (self.lifted(check.partition), self.contracted.clone());
        let pending: Vec<u32> = check.pending.iter().map(|block| first + block).collect();
        let lifted = BlockCheck::new(&partition, &self.forcing, &pending, check.control);
        let checked = self.function.check_blocks(&lifted, &mut whole)?;
        self.kept.iter().zip(inside).for_each(|(&element, inside)| *inside = whole[element]);
        Ok(checked)
    }
}
