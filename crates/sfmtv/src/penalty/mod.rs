//! The function F, stated on an array's shape.

mod builder;
mod layout;
mod own;
mod stencil;
mod terms;

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

use sfm_core::Error;
use sfm_maxflow::Grid;

pub use builder::PenaltyBuilder;
pub(crate) use layout::Layout;
pub use own::Term;
pub(crate) use own::{Embedded, Placed};
use stencil::Stencil;
pub(crate) use terms::{Edges, Regions, Terms, chain};

/// The submodular function F of a [`Denoise`](crate::Denoise) or [`Cut`](crate::Cut) problem: the cut of a
/// grid, a graph or a hypergraph, and optionally a concave term on regions and [`Term`]s of your own.
///
/// Build it once and use it for many solves. A clone shares its memory.
///
/// ```
/// use sfmtv::{Denoise, Penalty};
///
/// // Two samples of two channels each.
/// let penalty = Penalty::builder(&[2, 2]).channel_axis(1).build()?;
/// assert_eq!(Denoise::new(&[0.0, 50.0, 10.0, 20.0], &penalty).solve(1.0)?.values, [1.0, 49.0, 9.0, 21.0]);
/// # Ok::<(), sfmtv::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Penalty {
    pub(crate) layout: Layout,
    /// One for all channels, or one each.
    terms: Vec<Arc<Terms>>,
    /// Present if missing elements are left out and their neighbours joined.
    pub(crate) series: Option<Arc<Series>>,
    /// Present if the edges are those of the array's own grid.
    stencil: Option<Arc<Stencil>>,
}

/// What it takes to join a series across its missing elements.
#[derive(Debug)]
pub(crate) struct Series {
    /// Each channel's terms, or those of all, before they were cut between groups.
    uncut: Vec<Arc<Terms>>,
    groups: Option<Vec<usize>>,
}

impl Penalty {
    /// The cut of the grid of this shape, with each edge between neighbours at weight 1.
    pub fn grid(shape: &[usize]) -> Result<Self, Error> {
        Self::builder(shape).build()
    }

    /// Starts from [`grid`](Self::grid). `shape` is the whole array's, with any channel axis.
    pub fn builder<'a>(shape: &[usize]) -> PenaltyBuilder<'a> {
        PenaltyBuilder::new(shape)
    }

    /// The number of segments of a result: the connected sets of elements with one value, in all channels.
    /// NaN belongs to none.
    ///
    /// ```
    /// assert_eq!(sfmtv::Penalty::grid(&[5])?.segments(&[1.0, 1.0, 4.0, 1.0, 1.0])?, 3);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn segments(&self, values: &[f64]) -> Result<usize, Error> {
        let data = crate::data::Data::new(self, values, None)?;
        (0..self.layout.channels).try_fold(0, |count, channel| {
            let channel = data.channel(channel)?;
            Ok(count + channel.terms.count_pieces(&channel.values) - channel.isolated().count())
        })
    }

    /// The steps along each axis from an element to each of its later neighbours: one step along each axis of
    /// the array, and then the diagonals of [`neighbours`](PenaltyBuilder::neighbours) in lexicographic order.
    /// A channel axis is listed, though it has no edges. A graph or a hypergraph has no offsets.
    ///
    /// ```
    /// let penalty = sfmtv::Penalty::builder(&[5, 5]).neighbours(8).build()?;
    /// assert_eq!(penalty.offsets(), [[1, 0], [0, 1], [1, -1], [1, 1]]);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn offsets(&self) -> Vec<Vec<isize>> {
        self.stencil.as_ref().map_or_else(Vec::new, |stencil| stencil.offsets())
    }

    /// One channel's grid with the [`offsets`](Self::offsets), at unit weights.
    pub(crate) fn unit_grid(&self) -> Result<Grid, Error> {
        self.stencil.as_ref().ok_or_else(|| Error::invalid("penalty", "its edges are not a grid's"))?.grid()
    }

    pub(crate) fn terms(&self, channel: usize) -> &Arc<Terms> {
        &self.terms[channel % self.terms.len()]
    }
}

impl Series {
    /// One channel's terms on the elements that are not missing.
    pub(crate) fn joined(&self, channel: usize, missing: &[bool]) -> Result<Terms, Error> {
        self.uncut[channel % self.uncut.len()].joined(missing, self.groups.as_deref())
    }
}

/// Numbers the distinct labels from 0.
pub(crate) fn numbered<L: Copy + Eq + Hash>(labels: &[L]) -> Vec<usize> {
    let mut known = HashMap::new();
    let mut numbers = Vec::with_capacity(labels.len());
    for run in labels.chunk_by(|a, b| a == b) {
        let fresh = known.len();
        numbers.resize(numbers.len() + run.len(), *known.entry(run[0]).or_insert(fresh));
    }
    numbers
}
