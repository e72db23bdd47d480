//! Refuses a solve that cannot fit in memory, which would otherwise abort or be killed halfway.
//!
//! The estimates are on the low side, so that nothing is refused that would have worked. What they let
//! through under an address-space limit ends with the same exit status, only later.

use anyhow::{Context, Result};

use crate::data::Data;

/// The least that the solvers keep for an element of a grid or a node, and for an arc of a network.
const BYTES_PER_ELEMENT: u64 = 32;
const BYTES_PER_ARC: u64 = 8;

/// From now on a failed allocation is blamed on the input `name`, where the allocator is ours.
#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
pub fn blame(name: &str) {
    #[cfg(target_os = "linux")]
    crate::allocator::exit_when_full(format!("error: {name}: too large: ran out of memory\n"));
}

pub fn check(name: &str, bytes: u64) -> Result<()> {
    sfmtv_io::check_memory(bytes).with_context(|| name.to_owned())
}

pub fn for_max_flow(elements: usize) -> u64 {
    BYTES_PER_ELEMENT.saturating_mul(elements as u64)
}

pub fn for_network(nodes: usize, arcs: usize) -> u64 {
    for_max_flow(nodes).saturating_add(BYTES_PER_ARC * arcs as u64)
}

/// The need of a solve whose results take `result_bytes` per value. Channels are solved in turn.
pub fn for_data(data: &Data, channel_axis: Option<usize>, is_grid: bool, result_bytes: usize) -> u64 {
    let values = data.values.len();
    let channels = channel_axis.map_or(1, |axis| data.shape()[axis].max(1));
    let is_line = is_grid && data.long_axes(channel_axis).len() <= 1;
    let work = if is_line { 0 } else { for_max_flow(values / channels) };
    work.saturating_add((values as u64).saturating_mul(result_bytes as u64))
}
