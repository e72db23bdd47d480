//! Streams between C order in memory and Fortran order in a file, without a second copy.
//!
//! A *sheet* is all the elements with one index on the last axis, and is contiguous in the file. Moving several
//! sheets at a time uses whole cache lines of the array in memory.

use crate::{Result, limits};

const SHEETS_AT_A_TIME: usize = 16;

/// Fills the array `values` from `next`, which delivers the file's next whole sheets.
pub(crate) fn read(
    shape: &[usize],
    values: &mut [f64],
    mut next: impl FnMut(&mut [f64]) -> Result<()>,
) -> Result<()> {
    if shape.len() < 2 || values.is_empty() {
        return next(values);
    }
    let (sheets, sheet_len, step) = plan(shape);
    let mut buffer = limits::zeroed(step * sheet_len)?;
    for first in (0..sheets).step_by(step) {
        let count = step.min(sheets - first);
        next(&mut buffer[..count * sheet_len])?;
        walk_sheet(shape, |in_file, in_memory| {
            for k in 0..count {
                values[in_memory + first + k] = buffer[k * sheet_len + in_file];
            }
        });
    }
    Ok(())
}

/// Hands the array `values` to `next` in Fortran order.
pub(crate) fn write(
    shape: &[usize],
    values: &[f64],
    mut next: impl FnMut(&[f64]) -> Result<()>,
) -> Result<()> {
    if shape.len() < 2 || values.is_empty() {
        return next(values);
    }
    let (sheets, sheet_len, step) = plan(shape);
    let mut buffer = limits::zeroed(step * sheet_len)?;
    for first in (0..sheets).step_by(step) {
        let count = step.min(sheets - first);
        walk_sheet(shape, |in_file, in_memory| {
            for k in 0..count {
                buffer[k * sheet_len + in_file] = values[in_memory + first + k];
            }
        });
        next(&buffer[..count * sheet_len])?;
    }
    Ok(())
}

/// The number of sheets, their length, and how many to move at a time.
fn plan(shape: &[usize]) -> (usize, usize, usize) {
    let (sheet, last) = shape.split_at(shape.len() - 1);
    let sheet_len: usize = sheet.iter().product();
    let step = SHEETS_AT_A_TIME.min(last[0].div_ceil(8)).max(4096 / sheet_len);
    (last[0], sheet_len, step)
}

/// Visits the first sheet in the file's order, with each element's position in the file and in memory.
fn walk_sheet(shape: &[usize], mut visit: impl FnMut(usize, usize)) {
    let axes = shape.len() - 1;
    let strides: Vec<usize> = (0..axes).map(|axis| shape[axis + 1..].iter().product()).collect();
    let mut index = vec![0; axes];
    let mut in_memory = 0;
    for in_file in 0..shape[..axes].iter().product() {
        visit(in_file, in_memory);
        for axis in 0..axes {
            index[axis] += 1;
            in_memory += strides[axis];
            if index[axis] < shape[axis] {
                break;
            }
            index[axis] = 0;
            in_memory -= shape[axis] * strides[axis];
        }
    }
}
