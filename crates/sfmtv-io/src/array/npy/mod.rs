//! NumPy's `.npy`.
//!
//! The header is parsed here because the crates for it bring a Python parser and a C build step, all for three keys.

mod header;
mod slab;

use std::io::{Read, Write};

pub(crate) use header::MAGIC;
pub use slab::{NpyFile, StagedNpy};

use super::element::{Element, Endian};
use super::{Origin, fortran};
use crate::{Array, Layout, Result, limits};
use header::Header;

/// Reads a file of `len` bytes.
pub(crate) fn read(source: &mut dyn Read, len: u64) -> Result<Array> {
    let Header { element, endian, fortran_order, shape, .. } = Header::read(source, len)?;
    let mut values = limits::zeroed(limits::element_count(&shape)?)?;
    let mut next = |values: &mut [f64]| element.read(endian, source, values);
    if fortran_order {
        fortran::read(&shape, &mut values, next)?
    } else {
        next(&mut values)?
    }
    Ok(Array { values, layout: Layout::of(shape, None, Origin::Plain(element)) })
}

/// Writes one layer with this shape, or several along a new first axis.
pub(crate) fn write<T: Copy + Into<f64>>(
    out: &mut dyn Write,
    element: Element,
    shape: &[usize],
    layers: &[&[T]],
) -> Result<()> {
    let stacked = [&[layers.len()], shape].concat();
    out.write_all(&header::encode(element, if layers.len() == 1 { shape } else { &stacked }))?;
    layers.iter().try_for_each(|layer| element.write(Endian::Little, layer, out))
}
