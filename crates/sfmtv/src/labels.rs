//! The segments of a fit, as a number for each element.

use crate::{Error, Penalty};

impl Penalty {
    /// Each element's segment, numbered from 0 in the order of the segments' first elements. NaN has none.
    ///
    /// A segment is a connected set of elements with one value, as in [`segments`](Self::segments).
    ///
    /// ```
    /// let labels = sfmtv::Penalty::grid(&[5])?.labels(&[1.0, 1.0, 4.0, f64::NAN, 4.0])?;
    /// assert_eq!(labels, [Some(0), Some(0), Some(1), None, Some(2)]);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn labels(&self, values: &[f64]) -> Result<Vec<Option<usize>>, Error> {
        let (data, layout) = (crate::data::Data::new(self, values, None)?, self.layout);
        let mut pieces = vec![None; layout.len()];
        for index in 0..layout.channels {
            let channel = data.channel(index)?;
            let roots = channel.terms.pieces(|i| channel.values[i]);
            let own = roots.into_iter().map(|root| Some(index * layout.size + root as usize)).collect();
            layout.scatter(&channel.restore(own, None), index, &mut pieces);
        }
        Ok(in_order(pieces))
    }
}

/// Numbers the pieces from 0 as they first appear. Each is named by a number below their count of elements.
pub(crate) fn in_order(mut pieces: Vec<Option<usize>>) -> Vec<Option<usize>> {
    let (mut numbers, mut count) = (vec![usize::MAX; pieces.len()], 0);
    for piece in pieces.iter_mut().flatten() {
        if numbers[*piece] == usize::MAX {
            (numbers[*piece], count) = (count, count + 1);
        }
        *piece = numbers[*piece];
    }
    pieces
}
