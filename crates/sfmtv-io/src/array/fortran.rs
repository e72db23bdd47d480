//! Streams between C order in memory and Fortran order in a file, without a second copy.
//!
//! A *sheet* is all the elements with one index on the last axis, and is contiguous in the file. Moving several
//! sheets at a time uses whole cache lines of the array in memory.

use std::ops::Range;

use crate::{Result, limits};

const SHEETS_AT_A_TIME: usize = 16;

/// Fills the array `values` from `next`, which delivers the file's next whole sheets.
pub(crate) fn read(
    shape: &[usize],
    values: &mut [f64],
    mut next: impl FnMut(&mut [f64]) -> Result<()>,
) -> Result<()> {
    if is_already_in_order(shape) {
        return next(values);
    }
    for_each_batch(shape, |sheets, buffer| {
        next(buffer)?;
        walk(shape, sheets, |in_buffer, in_memory| values[in_memory] = buffer[in_buffer]);
        Ok(())
    })
}

/// Hands the array `values` to `next` in Fortran order.
pub(crate) fn write(
    shape: &[usize],
    values: &[f64],
    mut next: impl FnMut(&[f64]) -> Result<()>,
) -> Result<()> {
    if is_already_in_order(shape) {
        return next(values);
    }
    for_each_batch(shape, |sheets, buffer| {
        walk(shape, sheets, |in_buffer, in_memory| buffer[in_buffer] = values[in_memory]);
        next(buffer)
    })
}

fn is_already_in_order(shape: &[usize]) -> bool {
    shape.len() < 2 || shape.contains(&0)
}

/// Visits a few sheets at a time, with a buffer that holds just those.
fn for_each_batch(
    shape: &[usize],
    mut visit: impl FnMut(Range<usize>, &mut [f64]) -> Result<()>,
) -> Result<()> {
    let (sheet_len, sheets) = (shape[..shape.len() - 1].iter().product::<usize>(), shape[shape.len() - 1]);
    let step = SHEETS_AT_A_TIME.min(sheets.div_ceil(8)).max(4096 / sheet_len);
    let mut buffer = limits::zeroed(step * sheet_len)?;
    (0..sheets).step_by(step).try_for_each(|first| {
        let count = step.min(sheets - first);
        visit(first..first + count, &mut buffer[..count * sheet_len])
    })
}

/// Visits the elements of some sheets, with each one's position among them in the file's order, and in memory.
fn walk(shape: &[usize], sheets: Range<usize>, mut visit: impl FnMut(usize, usize)) {
    let axes = shape.len() - 1;
    let strides: Vec<usize> = (0..axes).map(|axis| shape[axis + 1..].iter().product()).collect();
    let mut index = vec![0; axes];
    let mut in_memory = 0;
    let sheet_len: usize = shape[..axes].iter().product();
    for in_sheet in 0..sheet_len {
        for (k, sheet) in sheets.clone().enumerate() {
            visit(k * sheet_len + in_sheet, in_memory + sheet);
        }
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
