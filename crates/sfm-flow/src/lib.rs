#![doc = include_str!("../README.md")]

mod adjacency;
mod amount;
mod batch;
mod guess;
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
pub use batch::{EdgeBatch, Heights, stretches};
pub use lattice::{Direction, Lattice};
pub use net::{Net, defaults};
pub use piece::{PieceSolver, Stopped};
pub use residual::{ArcList, Basis, Residual};
pub use topology::{Arc, Layout, Topology};
