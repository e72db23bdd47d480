//! Aligned storage with one record of `f32` per slab.

use std::ops::Range;

use rayon::prelude::*;

use crate::parallel::threads_for;

/// The widest vector, in elements. Planes are aligned to it and padded by it on both sides.
pub(super) const LANES: usize = 16;

/// A record per slab, or one record that stands for all.
pub(super) struct Records {
    buffer: Vec<f32>,
    start: usize,
    len: usize,
    count: usize,
}

/// Some consecutive records, which one thread may write.
pub(super) struct Window<'a> {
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
    pub fn get(&self, slab: usize) -> &[f32] {
        &self.buffer[self.start + slab.min(self.count - 1) * self.len..][..self.len]
    }

    pub fn window(&mut self) -> Window<'_> {
        Window { data: &mut self.buffer[self.start..][..self.count * self.len], first: 0, len: self.len }
    }

    pub fn all_mut(&mut self) -> &mut [f32] {
        self.window().data
    }

    pub fn record_len(&self) -> usize {
        self.len
    }

    pub fn fill(&mut self, fill: impl Fn(usize, &mut [f32]) + Sync + Send) {
        let Window { data, len, .. } = self.window();
        if threads_for(data.len() / 4) == 1 {
            data.chunks_mut(len).enumerate().for_each(|(slab, record)| fill(slab, record));
        } else {
            data.par_chunks_mut(len).enumerate().for_each(|(slab, record)| fill(slab, record));
        }
    }
}

impl<'a> Window<'a> {
    /// Gives away `slabs`, and keeps those after them.
    pub fn split_off(&mut self, slabs: Range<usize>) -> Window<'a> {
        let (taken, kept) = std::mem::take(&mut self.data)[(slabs.start - self.first) * self.len..]
            .split_at_mut(slabs.len() * self.len);
        (self.data, self.first) = (kept, slabs.end);
        Window { data: taken, first: slabs.start, len: self.len }
    }

    /// The records of one slab or two. For one, the second is empty.
    #[inline(always)]
    pub fn one_or_two(&mut self, slabs: Range<usize>) -> [&mut [f32]; 2] {
        self.data[(slabs.start - self.first) * self.len..(slabs.end - self.first) * self.len]
            .split_at_mut(self.len)
            .into()
    }
}
