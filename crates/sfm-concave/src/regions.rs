use std::collections::HashMap;
use std::ops::Range;

use sfm_core::{Error, ROUNDING, validate};

/// The region of an element that is in none.
pub(crate) const FREE: u32 = u32::MAX;

/// A concave function of cardinality on each of some disjoint regions. Elements may be in none.
#[derive(Debug, Clone, PartialEq)]
pub struct Regions {
    pub(crate) region_of: Vec<u32>,
    members: Vec<u32>,
    /// Per region its place in `members`, the start of its table in `levels`, and its weight.
    regions: Vec<(Range<usize>, usize, f64)>,
    /// g(0..=size) − g(0), once for each size. Weights stay apart so that integers stay exact.
    levels: Vec<f64>,
}

/// One of the [`Regions`].
///
/// ```
/// let regions = sfm_concave::Regions::from_labels(&[4, 1, 4, 4], 0.5)?;
/// let first = regions.region(0);
/// assert_eq!((first.members(), first.gain(0, 1), first.gain(1, 3)), (&[0, 2, 3][..], 1.0, -1.0));
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Region<'a> {
    members: &'a [u32],
    levels: &'a [f64],
    weight: f64,
}

impl<'a> Region<'a> {
    /// Its elements, in increasing order.
    #[inline]
    pub fn members(&self) -> &'a [u32] {
        self.members
    }

    /// How much F grows when the number of its elements in the set goes `from` one count `to` another.
    ///
    /// # Panics
    ///
    /// If a count exceeds the region's size.
    #[inline]
    pub fn gain(&self, from: usize, to: usize) -> f64 {
        self.weight * (self.levels[to] - self.levels[from])
    }
}

impl Regions {
    /// `weight`·Σ |A ∩ R|·|R ∖ A|, where elements with the same label form a region, and the label
    /// `usize::MAX` means none. Regions are numbered as they first appear.
    pub fn from_labels(labels: &[usize], weight: f64) -> Result<Self, Error> {
        validate::weights("region weight", &[weight])?;
        let (mut numbers, mut members, mut start) = (HashMap::new(), Vec::<Vec<usize>>::new(), 0);
        for run in labels.chunk_by(|a, b| a == b) {
            if run[0] != usize::MAX {
                let number = *numbers.entry(run[0]).or_insert(members.len());
                members.resize_with(members.len().max(number + 1), Vec::new);
                members[number].extend(start..start + run.len());
            }
            start += run.len();
        }
        Self::new(labels.len(), members.into_iter().map(|members| (members, weight)), crate::pairs)
    }

    /// Disjoint `regions`, each with its elements and a weight, on a ground set of `size`.
    /// `concave(count, region_size)` is g; its value at a count of zero is subtracted.
    ///
    /// ```
    /// use sfm_core::SetFunction;
    ///
    /// let roots = sfm_concave::Regions::new(5, [([0, 1, 2, 4], 3.0)], |count, _| (count as f64).sqrt())?;
    /// assert_eq!(roots.value(&[true; 5]), 6.0);
    /// # Ok::<(), sfm_core::Error>(())
    /// ```
    pub fn new(
        size: usize,
        regions: impl IntoIterator<Item = (impl AsRef<[usize]>, f64)>,
        concave: impl Fn(usize, usize) -> f64,
    ) -> Result<Self, Error> {
        let mut layer = Layer::new(size)?;
        for (index, (members, weight)) in regions.into_iter().enumerate() {
            let members = checked(size, index, members.as_ref(), weight)?;
            if let Some(element) = layer.overlap(&members) {
                let reason = format!("region {index} shares element {element} with an earlier one");
                return Err(Error::invalid("regions", reason));
            }
            layer.push(&members, weight, &concave)?;
        }
        Ok(layer.regions)
    }

    /// As [`new`](Self::new) for regions that may overlap: functions whose sum is F. Each region goes to
    /// the first of them that has room for it.
    ///
    /// ```
    /// let regions = [([0, 1], 1.0), ([1, 2], 1.0), ([2, 3], 1.0)];
    /// assert_eq!(sfm_concave::Regions::layers(4, regions, sfm_concave::pairs)?.len(), 2);
    /// # Ok::<(), sfm_core::Error>(())
    /// ```
    pub fn layers(
        size: usize,
        regions: impl IntoIterator<Item = (impl AsRef<[usize]>, f64)>,
        concave: impl Fn(usize, usize) -> f64,
    ) -> Result<Vec<Self>, Error> {
        let mut layers: Vec<Layer> = Vec::new();
        for (index, (members, weight)) in regions.into_iter().enumerate() {
            let members = checked(size, index, members.as_ref(), weight)?;
            let room =
                layers.iter().position(|layer| layer.overlap(&members).is_none()).unwrap_or(layers.len());
            if room == layers.len() {
                layers.push(Layer::new(size)?);
            }
            layers[room].push(&members, weight, &concave)?;
        }
        Ok(layers.into_iter().map(|layer| layer.regions).collect())
    }

    /// The number of regions.
    pub fn count(&self) -> usize {
        self.regions.len()
    }

    /// The region of this number.
    ///
    /// # Panics
    ///
    /// Unless it is below [`count`](Self::count).
    #[inline]
    pub fn region(&self, number: usize) -> Region<'_> {
        let (members, table, weight) = self.regions[number].clone();
        Region {
            levels: &self.levels[table..=table + members.len()],
            members: &self.members[members],
            weight,
        }
    }

    /// The number of the region that holds `element`.
    #[inline]
    pub fn region_of(&self, element: usize) -> Option<usize> {
        self.region_of.get(element).filter(|&&region| region != FREE).map(|&region| region as usize)
    }

    /// The elements of each region.
    pub fn members(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.iter().map(|region| region.members)
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = Region<'_>> {
        (0..self.count()).map(|number| self.region(number))
    }
}

/// A region's elements in increasing order.
fn checked(size: usize, index: usize, members: &[usize], weight: f64) -> Result<Vec<u32>, Error> {
    validate::size("number of elements", size)?;
    validate::size("number of regions", index)?;
    if !weight.is_finite() {
        return Err(Error::NotFinite { what: "region weights", index, value: weight });
    } else if weight < 0.0 {
        return Err(Error::Negative { what: "region weights", index, value: weight });
    } else if let Some(&element) = members.iter().find(|&&element| element >= size) {
        return Err(Error::OutOfRange { what: "regions", index, element, len: size });
    }
    let mut members: Vec<u32> = members.iter().map(|&element| element as u32).collect();
    members.sort_unstable();
    match members.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => {
            Err(Error::invalid("regions", format!("region {index} names element {} twice", pair[0])))
        }
        None => Ok(members),
    }
}

/// Regions being gathered.
struct Layer {
    regions: Regions,
    /// For each size, the start of its table and the largest magnitude in it.
    tables: HashMap<usize, (usize, f64)>,
}

impl Layer {
    fn new(size: usize) -> Result<Self, Error> {
        validate::size("number of elements", size)?;
        let regions = Regions {
            region_of: vec![FREE; size],
            members: Vec::new(),
            regions: Vec::new(),
            levels: Vec::new(),
        };
        Ok(Self { regions, tables: HashMap::new() })
    }

    fn overlap(&self, members: &[u32]) -> Option<u32> {
        members.iter().copied().find(|&element| self.regions.region_of[element as usize] != FREE)
    }

    fn push(
        &mut self,
        members: &[u32],
        weight: f64,
        concave: impl Fn(usize, usize) -> f64,
    ) -> Result<(), Error> {
        let (regions, size) = (&mut self.regions, members.len());
        let (table, largest) = match self.tables.get(&size) {
            Some(&known) => known,
            None => {
                let (start, levels) = (regions.levels.len(), tabulate(size, concave)?);
                let largest = levels.iter().fold(0.0, |largest, level| level.abs().max(largest));
                regions.levels.extend(levels);
                *self.tables.entry(size).or_insert((start, largest))
            }
        };
        if !(2.0 * weight * largest).is_finite() {
            return Err(Error::invalid("region weights", format!("{weight:e} makes the function overflow")));
        }
        members
            .iter()
            .for_each(|&element| regions.region_of[element as usize] = regions.regions.len() as u32);
        regions.regions.push((regions.members.len()..regions.members.len() + size, table, weight));
        regions.members.extend(members);
        Ok(())
    }
}

fn tabulate(size: usize, concave: impl Fn(usize, usize) -> f64) -> Result<Vec<f64>, Error> {
    let levels: Vec<f64> = (0..=size).map(|count| concave(count, size)).collect();
    validate::finite("concave function", &levels)?;
    let noise = ROUNDING * levels.iter().fold(0.0, |largest, level| level.abs().max(largest));
    if let Some(k) = levels.windows(3).position(|g| (g[2] - g[1]) - (g[1] - g[0]) > noise) {
        let evidence = format!(
            "in a region of {size}, the counts {k} to {} have the values {:?}",
            k + 2,
            &levels[k..k + 3]
        );
        return Err(Error::NotSubmodular { evidence });
    }
    Ok(levels.iter().map(|level| level - levels[0]).collect())
}
