//! Looks up and overwrites entries in TIFF's image file directories, which EXIF uses too.

use std::ops::Range;

use tiff::tags::Tag;

use crate::array::element::Endian;

/// One directory. It holds positions only, so that the bytes can be edited meanwhile.
#[derive(Clone, Copy)]
pub(super) struct Ifd {
    pub endian: Endian,
    /// The size of an offset: 4, or 8 in BigTIFF.
    word: usize,
    /// Where the first entry starts.
    pub start: usize,
    entries: usize,
}

/// An entry's type code, the size of the numbers in it, and where they lie.
pub(super) struct Value {
    pub type_code: u16,
    pub unit: usize,
    pub range: Range<usize>,
}

impl Ifd {
    pub fn first(bytes: &[u8]) -> Option<Self> {
        let endian = match bytes.get(..2)? {
            b"II" => Endian::Little,
            b"MM" => Endian::Big,
            _ => return None,
        };
        let word = if endian.integer(bytes.get(2..4)?) == 43 { 8 } else { 4 };
        Self { endian, word, start: 0, entries: 0 }.follow(bytes, word)
    }

    pub fn next(self, bytes: &[u8]) -> Option<Self> {
        self.follow(bytes, self.link().start)
    }

    /// Where the offset of the next directory lies.
    pub fn link(self) -> Range<usize> {
        let at = self.start + self.entries * self.entry_len();
        at..at + self.word
    }

    pub fn value(self, bytes: &[u8], tag: Tag) -> Option<Value> {
        let at = self.find(bytes, tag)?;
        let type_code = self.number(bytes, at + 2, 2)? as u16;
        let (unit, units_per_item) = match type_code {
            1 | 2 | 6 | 7 => (1, 1),
            3 | 8 => (2, 1),
            4 | 9 | 11 => (4, 1),
            5 | 10 => (4, 2),
            12 | 16 | 17 => (8, 1),
            _ => return None,
        };
        let len = self.number(bytes, at + 4, self.word)?.checked_mul(unit * units_per_item)?;
        let slot = at + 4 + self.word;
        let start = if len <= self.word { slot } else { self.number(bytes, slot, self.word)? };
        let range = start..start.checked_add(len)?;
        (range.end <= bytes.len()).then_some(Value { type_code, unit, range })
    }

    pub fn raw(self, bytes: &[u8], tag: Tag) -> Option<&[u8]> {
        Some(&bytes[self.value(bytes, tag)?.range])
    }

    /// The entry's unsigned integers; none if it is absent.
    pub fn integers(self, bytes: &[u8], tag: Tag) -> impl Iterator<Item = u64> {
        let value = self.value(bytes, tag).into_iter();
        value
            .flat_map(|value| bytes[value.range].chunks(value.unit))
            .map(move |item| self.endian.integer(item))
    }

    pub fn integer(self, bytes: &[u8], tag: Tag) -> Option<u64> {
        self.integers(bytes, tag).next()
    }

    /// Makes an existing entry hold this one number.
    pub fn overwrite(self, bytes: &mut [u8], tag: Tag, number: u32) {
        let Some(at) = self.find(bytes, tag) else { return };
        let (type_code, size) = if number <= u16::MAX.into() { (3, 2) } else { (4, 4) };
        let (header, slot) = bytes[at..at + self.entry_len()].split_at_mut(4 + self.word);
        self.endian.store(type_code, &mut header[2..4]);
        self.endian.store(1, &mut header[4..]);
        slot.fill(0);
        self.endian.store(number.into(), &mut slot[..size]);
    }

    fn follow(self, bytes: &[u8], link: usize) -> Option<Self> {
        let at = self.number(bytes, link, self.word).filter(|&at| at != 0)?;
        let count_len = if self.word == 8 { 8 } else { 2 };
        let entries = self.number(bytes, at, count_len).filter(|&entries| entries <= u16::MAX.into())?;
        let ifd = Self { start: at + count_len, entries, ..self };
        (ifd.link().end <= bytes.len()).then_some(ifd)
    }

    fn find(self, bytes: &[u8], tag: Tag) -> Option<usize> {
        let mut starts = (self.start..self.link().start).step_by(self.entry_len());
        // Of repeated entries the decoder believes the last.
        starts.rfind(|&at| self.number(bytes, at, 2) == Some(tag.to_u16().into()))
    }

    fn entry_len(self) -> usize {
        4 + 2 * self.word
    }

    fn number(self, bytes: &[u8], at: usize, len: usize) -> Option<usize> {
        self.endian.integer(bytes.get(at..at.checked_add(len)?)?).try_into().ok()
    }
}
