//! Tiles: the parts of a grid that are swept or left alone as a whole.
//!
//! A tile is a few layers deep, and spans a range of places in each of their planes. Any set of edges may be
//! stepped while the others keep their flows, so a tile that has settled costs nothing more.

use std::ops::Range;

use super::geometry::Geometry;
use super::records::LANES;

/// Layers per tile. It is even, so that the pairs of even half sweeps lie within one.
const DEPTH: usize = 16;
/// The fewest places per tile. Shorter runs spend their time on getting started.
const NARROWEST: usize = 2 * LANES;

pub(super) struct Tiles {
    width: usize,
    /// One more than the last place of a plane that a run may start at.
    end: usize,
    pub columns: usize,
    /// For each row of tiles, the ranges of places that are swept.
    swept: Vec<Vec<Range<usize>>>,
}

impl Tiles {
    /// All are swept at first.
    pub fn new(geometry: &Geometry) -> Self {
        let (width, end) =
            ((4 * geometry.reach).max(NARROWEST).next_multiple_of(LANES), geometry.plane_len + 1);
        let whole = std::iter::once(0..end).collect();
        let swept = vec![whole; geometry.layer_count.div_ceil(DEPTH)];
        Self { width, end, columns: (end / width).max(1), swept }
    }

    pub fn rows(&self) -> usize {
        self.swept.len()
    }

    /// The layers of a row of tiles, of which the last may not exist.
    pub fn layers(row: usize) -> Range<usize> {
        row * DEPTH..(row + 1) * DEPTH
    }

    /// The places of a column of tiles. The last takes what is left over.
    pub fn places(&self, column: usize) -> Range<usize> {
        column * self.width..if column + 1 == self.columns { self.end } else { (column + 1) * self.width }
    }

    #[inline(always)]
    pub fn swept(&self, layer: usize) -> &[Range<usize>] {
        &self.swept[layer / DEPTH]
    }

    /// The number of places that are swept in a layer.
    pub fn load(&self, layer: usize) -> usize {
        self.swept(layer).iter().map(Range::len).sum()
    }

    /// Sweeps the `wanted` tiles, given row by row, and their neighbours, through which their flows must pass.
    /// Returns the share of the grid that this is.
    pub fn focus(&mut self, wanted: &[bool]) -> f64 {
        let (rows, columns) = (self.rows(), self.columns);
        let around = |at: usize, len: usize| at.saturating_sub(1)..len.min(at + 2);
        for row in 0..rows {
            let is_near = |&column: &usize| {
                around(row, rows).any(|row| wanted[row * columns..][around(column, columns)].contains(&true))
            };
            let mut swept: Vec<_> = (0..columns).filter(is_near).map(|column| self.places(column)).collect();
            swept.dedup_by(|next, kept| (kept.end == next.start).then(|| kept.end = next.end).is_some());
            self.swept[row] = swept;
        }
        self.swept.iter().flatten().map(Range::len).sum::<usize>() as f64 / (rows * self.end) as f64
    }
}
