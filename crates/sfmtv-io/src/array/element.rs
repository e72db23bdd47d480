//! The number types that files store, and their conversion from and to `f64`.

use std::io::{Read, Write};

use half::f16;

use crate::Result;

/// Values converted at a time: few enough to stay in cache, enough to make system calls rare.
const CHUNK: usize = 1 << 15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Element {
    U8,
    U16,
    U32,
    U64,
    I8,
    I16,
    I32,
    I64,
    F16,
    F32,
    F64,
    /// C's `long double` in 16 bytes. It is written as `F64`.
    Long,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Endian {
    Little,
    Big,
}

impl Endian {
    pub const NATIVE: Self = if cfg!(target_endian = "big") { Self::Big } else { Self::Little };

    /// The unsigned integer in up to eight bytes.
    pub fn integer(self, bytes: &[u8]) -> u64 {
        let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        match self {
            Self::Little => bytes.iter().rev().fold(0, append),
            Self::Big => bytes.iter().fold(0, append),
        }
    }

    /// Stores an unsigned integer in up to eight bytes.
    pub fn store(self, number: u64, bytes: &mut [u8]) {
        bytes.copy_from_slice(&number.to_le_bytes()[..bytes.len()]);
        if self == Self::Big {
            bytes.reverse();
        }
    }
}

impl Element {
    /// The type of NumPy's kind (`u`, `i` or `f`) and this many bytes.
    pub fn of(kind: char, size: usize) -> Option<Self> {
        use Element::*;
        [U8, U16, U32, U64, I8, I16, I32, I64, F16, F32, F64, Long]
            .into_iter()
            .find(|element| element.kind() == kind && element.size() == size)
    }

    pub fn kind(self) -> char {
        match self {
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => 'u',
            Self::I8 | Self::I16 | Self::I32 | Self::I64 => 'i',
            Self::F16 | Self::F32 | Self::F64 | Self::Long => 'f',
        }
    }

    pub fn size(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 | Self::F16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
            Self::Long => 16,
        }
    }

    /// The smaller of `F32` and `F64` that holds every value of this type.
    pub fn as_float(self) -> Self {
        if self.size() <= 2 || self == Self::F32 { Self::F32 } else { Self::F64 }
    }

    pub fn decode(self, endian: Endian, bytes: &[u8], values: &mut [f64]) {
        macro_rules! decode {
            ($type:ty, $convert:expr) => {{
                let pairs = values.iter_mut().zip(bytes.as_chunks().0);
                match endian {
                    Endian::Little => pairs.for_each(|(v, b)| *v = $convert(<$type>::from_le_bytes(*b))),
                    Endian::Big => pairs.for_each(|(v, b)| *v = $convert(<$type>::from_be_bytes(*b))),
                }
            }};
        }
        match self {
            Self::U8 => decode!(u8, f64::from),
            Self::U16 => decode!(u16, f64::from),
            Self::U32 => decode!(u32, f64::from),
            Self::U64 => decode!(u64, |x| x as f64),
            Self::I8 => decode!(i8, f64::from),
            Self::I16 => decode!(i16, f64::from),
            Self::I32 => decode!(i32, f64::from),
            Self::I64 => decode!(i64, |x| x as f64),
            Self::F16 => decode!(f16, f64::from),
            Self::F32 => decode!(f32, f64::from),
            Self::F64 => decode!(f64, f64::from),
            Self::Long => decode!(u128, long_double),
        }
    }

    /// Appends the values to `bytes`. Integers are rounded to nearest and saturate.
    pub fn encode<T: Copy + Into<f64>>(self, endian: Endian, values: &[T], bytes: &mut Vec<u8>) {
        macro_rules! encode {
            ($type:ty, $convert:expr) => {{
                let start = bytes.len();
                bytes.resize(start + values.len() * size_of::<$type>(), 0);
                let pairs = bytes[start..].as_chunks_mut().0.iter_mut().zip(values);
                match endian {
                    Endian::Little => pairs.for_each(|(b, &v)| *b = <$type>::to_le_bytes($convert(v.into()))),
                    Endian::Big => pairs.for_each(|(b, &v)| *b = <$type>::to_be_bytes($convert(v.into()))),
                }
            }};
            ($type:ty) => {
                encode!($type, |v: f64| v.round() as $type)
            };
        }
        match self {
            Self::U8 => encode!(u8, |v: f64| (v + 0.5) as u8),
            Self::U16 => encode!(u16, |v: f64| (v + 0.5) as u16),
            Self::U32 => encode!(u32),
            Self::U64 => encode!(u64),
            Self::I8 => encode!(i8),
            Self::I16 => encode!(i16),
            Self::I32 => encode!(i32),
            Self::I64 => encode!(i64),
            Self::F16 => encode!(f16, f16::from_f64),
            Self::F32 => encode!(f32, |v: f64| v as f32),
            Self::F64 | Self::Long => encode!(f64, f64::from),
        }
    }

    /// Fills `values` from a stream, through a small buffer.
    pub fn read(self, endian: Endian, stream: &mut dyn Read, values: &mut [f64]) -> Result<()> {
        let mut buffer = vec![0; values.len().min(CHUNK) * self.size()];
        for chunk in values.chunks_mut(CHUNK) {
            let bytes = &mut buffer[..chunk.len() * self.size()];
            stream.read_exact(bytes)?;
            self.decode(endian, bytes, chunk);
        }
        Ok(())
    }

    /// Writes `values` to a stream, through a small buffer.
    pub fn write<T: Copy + Into<f64>>(
        self,
        endian: Endian,
        values: &[T],
        stream: &mut dyn Write,
    ) -> Result<()> {
        let mut buffer = Vec::new();
        for chunk in values.chunks(CHUNK) {
            buffer.clear();
            self.encode(endian, chunk, &mut buffer);
            stream.write_all(&buffer)?;
        }
        Ok(())
    }
}

/// Files do not say which `long double` they hold. Like NumPy, assume this processor's: x87's 80 bits or IEEE's 128.
fn long_double(bits: u128) -> f64 {
    let (top, significand) = match cfg!(any(target_arch = "x86", target_arch = "x86_64")) {
        true => ((bits >> 64) as u16, bits as u64),
        false => ((bits >> 112) as u16, (bits >> 49) as u64 | 1 << 63),
    };
    let magnitude = match i32::from(top & 0x7FFF) {
        0x7FFF if significand << 1 != 0 => f64::NAN,
        0x7FFF => f64::INFINITY,
        biased => {
            // Two steps, so that neither power underflows before the product does.
            let exponent = biased - 16383 - 63;
            significand as f64 * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
        }
    };
    if top >> 15 == 1 { -magnitude } else { magnitude }
}
