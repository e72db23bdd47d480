#![doc = include_str!("../README.md")]

mod adjacency;
mod amount;
mod edges;
mod lattice;
mod net;
mod piece;
mod pseudoflow;
mod residual;
mod topology;
mod view;
mod waves;

pub use adjacency::Adjacency;
pub use amount::{Amount, Shared};
pub use edges::{Edges, Heights, stretches};
pub use lattice::{Direction, Lattice};
pub use net::{Net, defaults};
pub use piece::{Piece, Stopped};
pub use residual::{ArcList, Basis, Residual};
pub use topology::{Arc, Layout, Topology};
