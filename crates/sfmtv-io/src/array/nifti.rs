//! NIfTI-1 and NIfTI-2 in a single file.
//!
//! A result gets its input's header and extensions byte for byte, with only the fields that describe the data changed.
//! That keeps the geometry exactly; the `nifti` crate has no NIfTI-2, and writes only through `ndarray`.

use std::io::{Read, Write};
use std::sync::Arc;

use super::align::Affine;
use super::element::{Element, Endian};
use super::{Origin, fortran};
use crate::error::{ensure, error};
use crate::source::Source;
use crate::{Array, Content, Layout, Result, limits};

const DATA_TYPES: [(f64, Element); 11] = [
    (2.0, Element::U8),
    (4.0, Element::I16),
    (8.0, Element::I32),
    (16.0, Element::F32),
    (64.0, Element::F64),
    (256.0, Element::I8),
    (512.0, Element::U16),
    (768.0, Element::U32),
    (1024.0, Element::I64),
    (1280.0, Element::U64),
    (1536.0, Element::Long),
];

/// Tells a viewer that the values are labels.
const INTENT_LABEL: f64 = 1002.0;

/// The header fields that we touch, by the standard's names.
#[derive(Clone, Copy)]
enum Field {
    Dim(usize),
    Pixdim(usize),
    Datatype,
    Bitpix,
    VoxOffset,
    SclSlope,
    SclInter,
    CalMax,
    CalMin,
    IntentCode,
    QformCode,
    SformCode,
    /// The quaternion's b, c and d, then the offsets.
    Quatern(usize),
    /// The three rows of four, one after the other.
    Srow(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct Header {
    /// Everything before the voxels.
    bytes: Vec<u8>,
    endian: Endian,
    version: u8,
    /// A type that holds the values after scaling.
    pub element: Element,
    pub spacing: Vec<f64>,
}

pub(crate) fn recognizes(head: &[u8]) -> bool {
    head.get(344..348) == Some(b"n+1\0") || head.get(4..8) == Some(b"n+2\0")
}

pub(crate) fn read(mut source: Source) -> Result<Array> {
    let mut header = Header::read(&mut source)?;
    let shape = header.shape()?;
    let code = header.get(Field::Datatype);
    let (_, element) = DATA_TYPES.into_iter().find(|&(known, _)| known == code).ok_or_else(|| {
        error!(
            Unsupported,
            "NIfTI data type {code} is not supported: only real numbers are, not complex or RGB"
        )
    })?;
    let count = limits::element_count(&shape)?;
    let (promised, held) = (count as u64 * element.size() as u64, source.len() - header.bytes.len() as u64);
    ensure!(promised <= held, Invalid, "the file is cut off: it has {held} of {promised} bytes of voxels");
    // Vector fields put their components on a fifth axis, after a fourth of length 1.
    let long_axes: Vec<usize> = (3..shape.len()).filter(|&axis| shape[axis] > 1).collect();
    ensure!(long_axes.len() <= 1, Unsupported, "the shape {shape:?} has more than one axis beyond space");
    let channel_axis = long_axes.first().copied().or((shape.len() > 3).then_some(3));

    let mut values = limits::zeroed(count)?;
    fortran::read(&shape, &mut values, |sheets| element.read(header.endian, &mut source, sheets))?;
    header.element = element;
    let (slope, intercept) = (header.get(Field::SclSlope), header.get(Field::SclInter));
    if slope.is_finite() && slope != 0.0 && (slope, intercept) != (1.0, 0.0) {
        ensure!(intercept.is_finite(), Invalid, "the NIfTI header is damaged: scl_inter is {intercept}");
        values.iter_mut().for_each(|value| *value = *value * slope + intercept);
        // Single precision would lose the steps between values that are far from zero.
        header.element = if intercept.abs() > 1e5 * slope.abs() { Element::F64 } else { element.as_float() };
    }
    let lengths = (1..=shape.len()).map(|axis| header.get(Field::Pixdim(axis)).abs());
    header.spacing = lengths.map(|length| if length.is_normal() { length } else { 1.0 }).collect();
    Ok(Array { values, layout: Layout::of(shape, channel_axis, Origin::Scan(Arc::new(header))) })
}

/// The shape in the file: several layers go along a new last axis, after the three of space.
pub(crate) fn file_shape(layout: &Layout, layers: usize) -> Result<Vec<usize>> {
    let mut shape = layout.shape.clone();
    if layers > 1 {
        shape.resize(shape.len().max(3), 1);
        shape.push(layers);
    }
    let is_wide = matches!(&layout.origin, Origin::Scan(header) if header.version == 2);
    ensure!(
        (1..=7).contains(&shape.len())
            && (is_wide || shape.iter().all(|&length| length <= i16::MAX as usize)),
        Unsupported,
        "NIfTI-1 cannot hold the shape {shape:?}; write .npy"
    );
    Ok(shape)
}

pub(crate) fn write(out: &mut dyn Write, layout: &Layout, layers: &[&[f64]], content: Content) -> Result<()> {
    let shape = file_shape(layout, layers.len())?;
    let mut header = match &layout.origin {
        Origin::Scan(header) => Header::clone(header),
        _ => {
            let mut header = Header::blank();
            (1..)
                .zip(layout.spacing().unwrap_or_default())
                .for_each(|(axis, &size)| header.set(Field::Pixdim(axis), size));
            header
        }
    };
    let element = match content {
        Content::Values => layout.element().as_float(),
        Content::Mask => {
            header.set(Field::CalMin, 0.0);
            header.set(Field::CalMax, 1.0);
            header.set(Field::IntentCode, 0.0);
            Element::U8
        }
        Content::Labels => {
            [Field::CalMin, Field::CalMax].into_iter().for_each(|field| header.set(field, 0.0));
            header.set(Field::IntentCode, INTENT_LABEL);
            Element::I32
        }
    };
    header.set(Field::Dim(0), shape.len() as f64);
    for axis in 0..7 {
        header.set(Field::Dim(axis + 1), shape.get(axis).map_or(1.0, |&length| length as f64));
    }
    let code = DATA_TYPES.into_iter().find(|&(_, known)| known == element).map_or(0.0, |(code, _)| code);
    header.set(Field::Datatype, code);
    header.set(Field::Bitpix, 8.0 * element.size() as f64);
    header.set(Field::VoxOffset, header.bytes.len() as f64);
    header.set(Field::SclSlope, 1.0);
    header.set(Field::SclInter, 0.0);
    out.write_all(&header.bytes)?;
    for layer in layers {
        fortran::write(&layout.shape, layer, |sheets| element.write(header.endian, sheets, out))?;
    }
    Ok(())
}

impl Header {
    fn new(bytes: Vec<u8>, endian: Endian, version: u8) -> Self {
        Self { bytes, endian, version, element: Element::F64, spacing: Vec::new() }
    }

    /// A NIfTI-1 header with unit voxels and no orientation.
    fn blank() -> Self {
        let mut header = Self::new(vec![0; 352], Endian::Little, 1);
        header.endian.store(348, &mut header.bytes[..4]);
        header.bytes[344..347].copy_from_slice(b"n+1");
        (0..8).for_each(|axis| header.set(Field::Pixdim(axis), 1.0));
        header
    }

    fn read(source: &mut Source) -> Result<Self> {
        let mut bytes = vec![0; 4];
        source.read_exact(&mut bytes)?;
        let endian = if bytes[0] == 0 { Endian::Big } else { Endian::Little };
        let size = endian.integer(&bytes) as usize;
        ensure!(matches!(size, 348 | 540), Invalid, "the NIfTI header is damaged: it claims {size} bytes");
        let mut header = Self::new(bytes, endian, if size == 348 { 1 } else { 2 });
        // Four bytes that announce extensions follow the header proper.
        header.extend_to(size + 4, source)?;
        let offset = header.get(Field::VoxOffset);
        ensure!(
            (0.0..=source.len() as f64).contains(&offset),
            Invalid,
            "the file is cut off or damaged: its voxels should start at byte {offset}"
        );
        header.extend_to((offset as usize).max(size + 4), source)?;
        Ok(header)
    }

    fn extend_to(&mut self, len: usize, source: &mut Source) -> Result<()> {
        let start = self.bytes.len();
        limits::reserve(&mut self.bytes, len - start)?;
        self.bytes.resize(len, 0);
        Ok(source.read_exact(&mut self.bytes[start..])?)
    }

    fn shape(&self) -> Result<Vec<usize>> {
        let axes = self.get(Field::Dim(0));
        ensure!((1.0..=7.0).contains(&axes), Invalid, "the NIfTI header is damaged: it claims {axes} axes");
        let shape: Vec<f64> = (1..=axes as usize).map(|axis| self.get(Field::Dim(axis))).collect();
        ensure!(
            shape.iter().all(|&length| length >= 1.0),
            Invalid,
            "the NIfTI header has the shape {shape:?}"
        );
        Ok(shape.into_iter().map(|length| length as usize).collect())
    }

    /// Where the voxels lie, if the file says so: by its matrix, or else by its quaternion.
    pub fn affine(&self) -> Option<Affine> {
        let affine = if self.get(Field::SformCode) > 0.0 {
            [0, 1, 2, 3].map(|column| [0, 1, 2].map(|row| self.get(Field::Srow(4 * row + column))))
        } else if self.get(Field::QformCode) > 0.0 {
            let [b, c, d, x, y, z] = [0, 1, 2, 3, 4, 5].map(|k| self.get(Field::Quatern(k)));
            let a = (1.0 - b * b - c * c - d * d).max(0.0).sqrt();
            let handedness = if self.get(Field::Pixdim(0)) < 0.0 { -1.0 } else { 1.0 };
            let step = |axis: usize, sign: f64, direction: [f64; 3]| {
                direction.map(|x| x * sign * self.spacing.get(axis).unwrap_or(&1.0))
            };
            [
                step(0, 1.0, [a * a + b * b - c * c - d * d, 2.0 * (b * c + a * d), 2.0 * (b * d - a * c)]),
                step(1, 1.0, [2.0 * (b * c - a * d), a * a + c * c - b * b - d * d, 2.0 * (c * d + a * b)]),
                step(
                    2,
                    handedness,
                    [2.0 * (b * d + a * c), 2.0 * (c * d - a * b), a * a + d * d - b * b - c * c],
                ),
                [x, y, z],
            ]
        } else {
            return None;
        };
        let is_sound =
            affine.as_flattened().iter().all(|x| x.is_finite()) && !affine[..3].contains(&[0.0; 3]);
        is_sound.then_some(affine)
    }

    /// A field's offset and type.
    fn locate(&self, field: Field) -> (usize, Element) {
        use Element::{F32, F64, I16, I32, I64};
        let (first, second) = match field {
            Field::Dim(k) => ((40 + 2 * k, I16), (16 + 8 * k, I64)),
            Field::Pixdim(k) => ((76 + 4 * k, F32), (104 + 8 * k, F64)),
            Field::Datatype => ((70, I16), (12, I16)),
            Field::Bitpix => ((72, I16), (14, I16)),
            Field::VoxOffset => ((108, F32), (168, I64)),
            Field::SclSlope => ((112, F32), (176, F64)),
            Field::SclInter => ((116, F32), (184, F64)),
            Field::CalMax => ((124, F32), (192, F64)),
            Field::CalMin => ((128, F32), (200, F64)),
            Field::IntentCode => ((68, I16), (504, I32)),
            Field::QformCode => ((252, I16), (344, I32)),
            Field::SformCode => ((254, I16), (348, I32)),
            Field::Quatern(k) => ((256 + 4 * k, F32), (352 + 8 * k, F64)),
            Field::Srow(k) => ((280 + 4 * k, F32), (400 + 8 * k, F64)),
        };
        if self.version == 1 { first } else { second }
    }

    fn get(&self, field: Field) -> f64 {
        let (offset, element) = self.locate(field);
        let mut value = [0.0];
        element.decode(self.endian, &self.bytes[offset..], &mut value);
        value[0]
    }

    fn set(&mut self, field: Field, value: f64) {
        let (offset, element) = self.locate(field);
        let mut encoded = Vec::new();
        element.encode(self.endian, &[value], &mut encoded);
        self.bytes[offset..offset + encoded.len()].copy_from_slice(&encoded);
    }
}
