//! Region labels.

use std::collections::HashMap;

use crate::error::ensure;
use crate::{Array, Result, limits};

/// From here on, `f64` merges neighbouring integers.
const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

/// The region of each element.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Labels {
    /// Regions numbered from 0 in order of first appearance, in C order. An element without a label is alone in its own.
    pub labels: Vec<usize>,
    /// The array's shape, without a picture's colour axis.
    pub shape: Vec<usize>,
    /// As in [`Reading`](crate::Reading).
    pub warnings: Vec<String>,
}

impl Labels {
    pub(crate) fn of(array: &Array) -> Result<Self> {
        let layout = &array.layout;
        let channels = layout.as_picture().map_or(1, |_| layout.interleaved_channels());
        let shape = if channels > 1 { layout.without_channels().shape } else { layout.shape.clone() };
        for (index, value) in array.values.iter().enumerate() {
            ensure!(
                value.is_nan() || (value.fract() == 0.0 && value.abs() < EXACT_INTEGERS),
                Invalid,
                "labels must be integers below 2^53, but element {index} is {value}"
            );
        }
        let mut numbers: HashMap<Vec<i64>, usize> = HashMap::new();
        let mut labels = limits::zeroed(array.values.len() / channels)?;
        let (mut key, mut count) = (Vec::new(), 0);
        for (label, colour) in labels.iter_mut().zip(array.values.chunks(channels)) {
            key.clear();
            key.extend(colour.iter().map(|&value| if value.is_nan() { i64::MIN } else { value as i64 }));
            *label = numbers.get(&key).copied().unwrap_or_else(|| {
                if !colour.iter().all(|value| value.is_nan()) {
                    numbers.insert(key.clone(), count);
                }
                count += 1;
                count - 1
            });
        }
        Ok(Self { labels, shape, warnings: layout.notes.warnings.clone() })
    }
}
