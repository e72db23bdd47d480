//! Rows of integers that do not fill whole bytes, most significant bit first.

pub(super) fn unpack(row: &[u8], bits: u8, signed: bool, values: &mut [f64]) {
    let mut bytes = row.iter();
    let (mut pending, mut count) = (0u128, 0);
    for value in values {
        while count < bits {
            pending = pending << 8 | u128::from(bytes.next().copied().unwrap_or(0));
            count += 8;
        }
        count -= bits;
        let leftmost = ((pending >> count) as u64) << (64 - bits);
        *value =
            if signed { (leftmost as i64 >> (64 - bits)) as f64 } else { (leftmost >> (64 - bits)) as f64 };
    }
}

/// Appends one row, rounded, clipped and padded to a whole byte.
pub(super) fn pack(values: &[f64], bits: u8, signed: bool, row: &mut Vec<u8>) {
    let mask = (1i128 << bits) - 1;
    let lowest = if signed { -(1 << (bits - 1)) } else { 0 };
    let (mut pending, mut count) = (0i128, 0);
    for value in values {
        pending = pending << bits | (value.round() as i128).clamp(lowest, lowest + mask) & mask;
        count += bits;
        while count >= 8 {
            count -= 8;
            row.push((pending >> count) as u8);
        }
    }
    if count > 0 {
        row.push((pending << (8 - count)) as u8);
    }
}
