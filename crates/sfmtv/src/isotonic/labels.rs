//! The segments of a monotone fit.

use sfm_core::support::DisjointSets;
use sfm_core::{Error, validate};

use super::Isotonic;
use crate::labels::in_order;
use crate::penalty::Layout;

impl Isotonic<'_> {
    /// For each value of `fit`, its segment: the stretch of the order, within one group, that shares its value.
    /// Segments are numbered from 0 in the order of their first elements, and NaN has none.
    ///
    /// ```
    /// let problem = sfmtv::Isotonic::new(&[1.0, 5.0, 3.0, 9.0]);
    /// assert_eq!(problem.labels(&problem.solve()?.values)?, [0, 1, 1, 2].map(Some));
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn labels(&self, fit: &[f64]) -> Result<Vec<Option<usize>>, Error> {
        let layout = match &self.channels {
            Some((shape, axis)) => Layout::new(shape, Some(*axis))?,
            None => Layout::new(&[self.values.len()], None)?,
        };
        validate::length("fit", layout.len(), fit.len())?;
        validate::size("number of elements", layout.size)?;
        self.groups
            .as_ref()
            .map_or(Ok(()), |groups| validate::length("groups", layout.size, groups.len()))?;
        if self.order.into_iter().flatten().any(|&(i, j)| i.max(j) >= layout.size) {
            return Err(Error::invalid("graph", "names an element that does not exist"));
        }
        let mut labels = vec![None; layout.len()];
        for channel in 0..layout.channels {
            let (w, mut pieces) = (layout.gather(fit, channel), DisjointSets::new(layout.size));
            let mut rows: Vec<usize> = (0..layout.size).filter(|&row| !w[row].is_nan()).collect();
            if self.x.is_some() {
                // Along x the fit is monotone, so sorting by it brings the same rows together.
                let group = |row: usize| self.groups.as_ref().map(|groups| groups[row]);
                rows.sort_by(|&a, &b| group(a).cmp(&group(b)).then(w[a].total_cmp(&w[b])));
            }
            let along = rows.array_windows().map(|&[i, j]| (i, j)).filter(|_| self.order.is_none());
            for (i, j) in along.chain(self.order.into_iter().flatten().copied()) {
                if w[i] == w[j] && self.same_group(i, j) {
                    pieces.join(i as u32, j as u32);
                }
            }
            let piece = |row: usize| {
                (!w[row].is_nan()).then(|| channel * layout.size + pieces.find(row as u32) as usize)
            };
            layout.scatter(&(0..layout.size).map(piece).collect::<Vec<_>>(), channel, &mut labels);
        }
        Ok(in_order(labels))
    }
}
