//! Message passing for min cut(A) − s(A) on a tree.
//!
//! An element's *advantage* is how much cheaper its subtree is with it inside the set than outside: its
//! own s plus the messages of its children. Advantages go up from the leaves, and decisions come back
//! down. The messages are a maximum flow.

use sfm_core::Side;

/// What an element passes on to its parent.
#[inline]
pub(crate) fn message(advantage: f64, capacity: f64) -> f64 {
    let capped = if advantage < capacity { advantage } else { capacity };
    if capped > -capacity { capped } else { -capacity }
}

/// Whether an element is in the set, given its parent. A root has capacity zero.
#[inline]
pub(crate) fn decide(advantage: f64, capacity: f64, parent_inside: bool, side: Side) -> bool {
    let net = advantage + capacity.copysign(f64::from(parent_inside) - 0.5);
    if side == Side::Smallest { net > 0.0 } else { net >= 0.0 }
}

/// What an edge to another block adds to an element's s: earlier blocks are inside the set.
#[inline]
pub(crate) fn pull(own_block: u32, other_block: u32, capacity: f64) -> f64 {
    if other_block < own_block { capacity } else { -capacity }
}

/// λ times an edge's weight. An infinite weight stays so at λ = 0.
#[inline]
pub(crate) fn capacity(lambda: f64, weight: f64) -> f64 {
    if weight == f64::INFINITY { weight } else { lambda * weight }
}
