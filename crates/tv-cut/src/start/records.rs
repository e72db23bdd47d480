//! Aligned storage with one record of `f32` per layer.

use std::ops::Range;

use rayon::prelude::*;

use crate::parallel::threads_for;

/// The widest vector, in elements. Planes are aligned to it and padded by it on both sides.
pub(super) const LANES: usize = 16;

/// A record per layer, or one record that stands for all.
pub(super) struct Records {
    buffer: Vec<f32>,
    start: usize,
    len: usize,
    count: usize,
}

/// Some consecutive records, which one thread may write.
pub(super) struct RecordsMut<'a> {
    data: &'a mut [f32],
    first: usize,
    len: usize,
}

impl Records {
    pub fn zeros(len: usize, count: usize) -> Self {
        let buffer = vec![0.0; len * count + LANES];
        let start = buffer.as_ptr().align_offset(LANES * size_of::<f32>()).min(LANES);
        Self { buffer, start, len, count }
    }

    #[inline(always)]
    pub fn get(&self, layer: usize) -> &[f32] {
        &self.buffer[self.start + layer.min(self.count - 1) * self.len..][..self.len]
    }

    pub fn records_mut(&mut self) -> RecordsMut<'_> {
        RecordsMut { data: &mut self.buffer[self.start..][..self.count * self.len], first: 0, len: self.len }
    }

    pub fn all_mut(&mut self) -> &mut [f32] {
        self.records_mut().data
    }

    pub fn record_len(&self) -> usize {
        self.len
    }

    pub fn fill(&mut self, fill: impl Fn(usize, &mut [f32]) + Sync + Send) {
        let RecordsMut { data, len, .. } = self.records_mut();
        if threads_for(data.len() / 4) == 1 {
            data.chunks_mut(len).enumerate().for_each(|(layer, record)| fill(layer, record));
        } else {
            data.par_chunks_mut(len).enumerate().for_each(|(layer, record)| fill(layer, record));
        }
    }
}

impl<'a> RecordsMut<'a> {
    /// Gives away `layers`, and keeps those after them.
    pub fn split_off(&mut self, layers: Range<usize>) -> RecordsMut<'a> {
        let (taken, kept) = std::mem::take(&mut self.data)[(layers.start - self.first) * self.len..]
            .split_at_mut(layers.len() * self.len);
        (self.data, self.first) = (kept, layers.end);
        RecordsMut { data: taken, first: layers.start, len: self.len }
    }

    /// The records of one layer or two. For one, the second is empty.
    #[inline(always)]
    pub fn one_or_two(&mut self, layers: Range<usize>) -> [&mut [f32]; 2] {
        self.data[(layers.start - self.first) * self.len..(layers.end - self.first) * self.len]
            .split_at_mut(self.len)
            .into()
    }
}
