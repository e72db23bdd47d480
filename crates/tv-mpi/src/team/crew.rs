//! Collective operations.

use std::cell::Cell;
use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use sfm_core::verdict::Evidence;
use sfm_core::{Control, Error, Status, validate};

use super::Team;

/// The ranks that work together: all of a [`Team`], or its first few.
///
/// ```
/// use tv_mpi::{Crew, Threads};
///
/// let seen = Threads::run(3, |team| Crew::new(team).gather(10 * tv_mpi::Team::rank(team) as u64));
/// assert_eq!(seen, [[0, 10, 20]; 3]);
/// ```
pub struct Crew<'a> {
    team: &'a dyn Team,
    size: usize,
    bytes_sent: Cell<u64>,
}

impl<'a> Crew<'a> {
    /// The whole team.
    pub fn new(team: &'a dyn Team) -> Self {
        Self { team, size: team.size(), bytes_sent: Cell::new(0) }
    }

    /// This rank's number, from zero.
    pub fn rank(&self) -> usize {
        self.team.rank()
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Every rank's `value`, in the order of the ranks.
    pub fn gather(&self, value: u64) -> Vec<u64> {
        self.gather_any(value)
    }

    /// The `bytes` of the first rank that has any.
    ///
    /// ```
    /// use tv_mpi::{Crew, Team, Threads};
    ///
    /// let heard = Threads::run(3, |team| Crew::new(team).first_given(&b"ab"[..team.rank()]));
    /// assert_eq!(heard, [b"a"; 3]);
    /// ```
    pub fn first_given(&self, bytes: &[u8]) -> Vec<u8> {
        self.first_given_any(bytes)
    }

    pub(crate) fn gather_any<T: Pod>(&self, value: T) -> Vec<T> {
        self.gather_slices(&[value])
    }

    pub(crate) fn first_given_any<T: Pod>(&self, items: &[T]) -> Vec<T> {
        let Some(root) = self.gather_any(items.len()).iter().position(|&len| len > 0) else {
            return Vec::new();
        };
        let given = if self.rank() == root { items.to_vec() } else { Vec::new() };
        self.deliver(vec![given; self.size]).swap_remove(root)
    }

    /// The first `size` ranks, or `None` on the others.
    pub(crate) fn first(&self, size: usize) -> Option<Self> {
        (self.rank() < size).then(|| Self { size, ..Self::new(self.team) })
    }

    /// Either side may be empty, and its rank is then ignored.
    pub(crate) fn trade<T: Pod>(&self, (to, sent): (usize, &[T]), (from, received): (usize, &mut [T])) {
        self.bytes_sent.update(|bytes| bytes + size_of_val(sent) as u64);
        let limit = self.team.message_limit();
        let (mut sent, mut received) =
            (cast_slice(sent).chunks(limit), cast_slice_mut(received).chunks_mut(limit));
        while sent.len() + received.len() > 0 {
            self.team.trade(sent.next().map(|piece| (to, piece)), received.next().map(|piece| (from, piece)));
        }
    }

    /// Sends to the next rank and receives from the one before, or the reverse.
    pub(crate) fn shift<T: Pod>(&self, is_upward: bool, sent: &[T], received: &mut [T]) {
        let (below, above) = (self.rank().wrapping_sub(1), self.rank() + 1);
        let (to, from) = if is_upward { (above, below) } else { (below, above) };
        self.trade((to, sent), (from, received));
    }

    /// Sends a list to the rank below and one to the rank above, and returns theirs, which are as long.
    pub(crate) fn swap<T: Pod>(&self, [down, up]: [&[T]; 2]) -> [Vec<T>; 2] {
        let (mut below, mut above) = (vec![T::zeroed(); down.len()], vec![T::zeroed(); up.len()]);
        self.shift(true, up, &mut below);
        self.shift(false, down, &mut above);
        [below, above]
    }

    /// Fills the items before and after `own` with as many of the neighbours' own.
    pub(crate) fn mirror<T: Pod>(&self, items: &mut [T], own: Range<usize>) {
        let (below, rest) = items.split_at_mut(own.start);
        let (own, above) = rest.split_at_mut(own.len());
        self.shift(true, &own[own.len() - above.len()..], below);
        self.shift(false, &own[..below.len()], above);
    }

    /// Every rank's `items`, of which all have equally many, by Bruck's doubling.
    pub(crate) fn gather_slices<T: Pod>(&self, items: &[T]) -> Vec<T> {
        let (rank, size, len) = (self.rank(), self.size, items.len());
        let mut all = items.to_vec();
        all.resize(size * len, T::zeroed());
        let mut known = 1;
        while known < size {
            let count = known.min(size - known);
            let (held, awaited) = all.split_at_mut(known * len);
            let (to, from) = ((rank + size - known) % size, (rank + known) % size);
            self.trade((to, &held[..count * len]), (from, &mut awaited[..count * len]));
            known += count;
        }
        all.rotate_right(rank * len);
        all
    }

    /// Takes a parcel for each rank, and returns the one from each.
    pub(crate) fn deliver<T: Pod>(&self, mut parcels: Vec<Vec<T>>) -> Vec<Vec<T>> {
        let (rank, size) = (self.rank(), self.size);
        let distances = (0..size).filter(|&to| !parcels[to].is_empty()).map(|to| to.abs_diff(rank));
        let farthest = self.gather_any(distances.max().unwrap_or(0)).into_iter().max().unwrap_or(0);
        let mut received = vec![Vec::new(); size];
        received[rank] = std::mem::take(&mut parcels[rank]);
        for step in (1..size).filter(|&step| step.min(size - step) <= farthest) {
            let (to, from) = ((rank + step) % size, (rank + size - step) % size);
            let (parcel, mut len) = (std::mem::take(&mut parcels[to]), [0]);
            self.trade((to, &[parcel.len()]), (from, &mut len));
            received[from] = vec![T::zeroed(); len[0]];
            self.trade((to, &parcel), (from, &mut received[from]));
        }
        received
    }

    pub(crate) fn any(&self, is_true: bool) -> bool {
        self.gather_any(u8::from(is_true)).contains(&1)
    }

    /// The same on every rank, to the last bit.
    pub(crate) fn sum(&self, term: f64) -> f64 {
        self.gather_any(term).iter().sum()
    }

    pub(crate) fn max(&self, value: f64) -> f64 {
        self.gather_any(value).into_iter().fold(value, f64::max)
    }

    /// The evidence of all ranks together.
    pub(crate) fn join(&self, evidence: Evidence) -> Evidence {
        let all = self.gather_any(evidence.to_numbers());
        all.into_iter().fold(Evidence::default(), |sum, numbers| sum + Evidence::from_numbers(numbers))
    }

    /// Fails on all ranks if a length is wrong on any.
    pub(crate) fn check_length(
        &self,
        what: &'static str,
        expected: usize,
        found: usize,
    ) -> Result<(), Error> {
        let lengths = self.gather_any([expected, found]);
        lengths.into_iter().try_for_each(|[expected, found]| validate::length(what, expected, found))
    }

    /// The reason to stop, if any rank has one.
    pub(crate) fn stopped(&self, control: &Control<'_>) -> Option<Status> {
        let reasons = [None, Some(Status::TimeLimit), Some(Status::Interrupted)];
        let own = control.stopped();
        let votes = self.gather_any(reasons.iter().position(|&reason| reason == own).unwrap_or(2));
        reasons[votes.into_iter().max().unwrap_or(0)]
    }

    /// The most bytes that a rank has sent since the last call.
    pub(crate) fn traffic(&self) -> u64 {
        self.gather_any(self.bytes_sent.take()).into_iter().max().unwrap_or(0)
    }
}

impl std::fmt::Debug for Crew<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Crew").field("rank", &self.rank()).field("size", &self.size).finish_non_exhaustive()
    }
}
