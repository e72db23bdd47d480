//! Cut functions and the maximum flows that minimize them.
//!
//! The cut F(A) is the total weight of the arcs that leave A; an undirected edge is a pair of arcs. Its
//! Lovász extension is Σ weight·max(wᵢ − wⱼ, 0) over the arcs i → j, so an infinite arc asks for wᵢ ≤ wⱼ.
//!
//! | to | use |
//! | --- | --- |
//! | describe a cut | [`Grid`], [`Graph`], [`Hypergraph`] |
//! | hand it to a solver that takes an [`Oracle`](sfm_core::Oracle) | [`CutOracle`] |
//! | find a maximum s–t flow, exactly | [`Network`], or [`NetworkView`] for several terminals and warm starts |
//!
//! One algorithm does the work: Hochbaum's pseudoflow, started from whatever flows are at hand. It runs
//! in the caller's rayon pool and does not recurse.

mod blocks;
mod cut;
mod graph;
mod grid;
mod hypergraph;
mod network;
mod oracle;

pub use cut::Cut;
pub use graph::Graph;
pub use grid::Grid;
pub use hypergraph::Hypergraph;
pub use network::{MaxFlow, Network, NetworkView};
pub use oracle::CutOracle;
pub use sfm_core;
pub use sfm_flow::Basis;

/// Runs the code in the README.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
