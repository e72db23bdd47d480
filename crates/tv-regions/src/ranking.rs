//! Each region's members in the order of their values, the highest first.
//!
//! Two members that follow each other are *tied* if they are in one block. Where they are not, the k members
//! before are *tight*: their forces add up to g(k), which is the paper's s(Bᵢ) = F(Bᵢ).

use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU32};

use sfm_flow::{Shared, defaults};

// How a place stands to the one before it.
const APART: u32 = 0;
const TIED: u32 = 1;
const FIRST: u32 = 2;

/// The rankings of all regions, one after another. Threads write to the places of different blocks.
#[derive(Default)]
pub(crate) struct Ranking {
    /// Where each region's places start, and where the last ends.
    starts: Vec<usize>,
    members: Vec<AtomicU32>,
    bonds: Vec<AtomicU8>,
    /// For each element one more than its place, or zero if it has none.
    places: Vec<AtomicU32>,
}

impl Ranking {
    /// Empty places for regions of these lengths, among `size` elements.
    pub fn new(size: usize, lengths: impl Iterator<Item = usize>) -> Self {
        let mut starts = vec![0];
        lengths.for_each(|len| starts.push(starts[starts.len() - 1] + len));
        let count = starts[starts.len() - 1];
        let bonds: Vec<AtomicU8> = defaults(count + 1);
        starts.iter().for_each(|&start| bonds[start].set(FIRST));
        Self { starts, members: defaults(count), bonds, places: defaults(size) }
    }

    pub fn places(&self, region: usize) -> Range<usize> {
        self.starts[region]..self.starts[region + 1]
    }

    #[inline]
    pub fn place(&self, element: u32) -> Option<usize> {
        (self.places[element as usize].get() as usize).checked_sub(1)
    }

    #[inline]
    pub fn member(&self, place: usize) -> u32 {
        self.members[place].get()
    }

    /// Puts `member` in a place.
    #[inline]
    pub fn seat(&self, place: usize, member: u32) {
        self.members[place].set(member);
        self.places[member as usize].set(place as u32 + 1);
    }

    /// Whether `place` is tied to the one before it, unless it is the first of its region.
    #[inline]
    pub fn is_tied(&self, place: usize) -> Option<bool> {
        Some(self.bonds[place].get()).filter(|&bond| bond != FIRST).map(|bond| bond == TIED)
    }

    /// `place` is not the first of its region.
    #[inline]
    pub fn set_tied(&self, place: usize, is_tied: bool) {
        self.bonds[place].set(if is_tied { TIED } else { APART });
    }
}
