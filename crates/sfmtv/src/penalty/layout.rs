//! Where an array keeps its channels.

use std::borrow::Cow;

use sfm_core::Error;

/// An array in C order, seen as `channels` interleaved arrays of `size` elements.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Layout {
    pub(crate) channels: usize,
    /// The elements of one channel.
    pub(crate) size: usize,
    /// The product of the axes after the channel axis: so many of a channel's elements lie side by side.
    run: usize,
}

impl Layout {
    pub(crate) fn new(shape: &[usize], channel_axis: Option<usize>) -> Result<Self, Error> {
        // Leaving out the zeros makes the product of any part of the shape safe too.
        if shape.iter().try_fold(1_usize, |len, &side| len.checked_mul(side.max(1))).is_none() {
            return Err(Error::invalid("shape", format!("{shape:?} has too many elements")));
        }
        let len = shape.iter().product();
        match channel_axis {
            Some(axis) if axis >= shape.len() => Err(Error::invalid(
                "channel axis",
                format!("is {axis}, but the array has {} axes", shape.len()),
            )),
            Some(axis) if len > 0 => Ok(Self {
                channels: shape[axis],
                size: len / shape[axis],
                run: shape[axis + 1..].iter().product(),
            }),
            _ => Ok(Self { channels: 1, size: len, run: len.max(1) }),
        }
    }

    /// The elements of all channels.
    pub(crate) fn len(&self) -> usize {
        self.channels * self.size
    }

    /// Refuses a length that fits neither the whole array nor one channel.
    pub(crate) fn check_shared(&self, what: &'static str, found: usize) -> Result<(), Error> {
        if found == self.size { Ok(()) } else { sfm_core::validate::length(what, self.len(), found) }
    }

    /// One channel of `array`. An array with the length of one channel serves them all.
    pub(crate) fn gather<'a, T: Copy>(&self, array: &'a [T], channel: usize) -> Cow<'a, [T]> {
        if array.len() == self.size {
            return Cow::Borrowed(array);
        }
        match self.run {
            run if run == self.size => Cow::Borrowed(&array[channel * run..][..run]),
            1 => array[channel..].iter().step_by(self.channels).copied().collect(),
            run => array.chunks(run).skip(channel).step_by(self.channels).collect::<Vec<_>>().concat().into(),
        }
    }

    /// Writes one channel into `array`.
    pub(crate) fn scatter<T: Copy>(&self, values: &[T], channel: usize, array: &mut [T]) {
        if self.run == 1 {
            array[channel..].iter_mut().step_by(self.channels).zip(values).for_each(|(to, from)| *to = *from);
        } else {
            let places = array.chunks_mut(self.run).skip(channel).step_by(self.channels);
            places.zip(values.chunks(self.run)).for_each(|(to, from)| to.copy_from_slice(from));
        }
    }
}
