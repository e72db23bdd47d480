#![doc = include_str!("../README.md")]

mod adjacency;
mod amount;
mod lattice;
mod net;
mod piece;
mod pseudoflow;
mod topology;
mod waves;

pub use adjacency::Adjacency;
pub use amount::{Amount, Shared};
pub use lattice::{Direction, Lattice};
pub use net::{Net, defaults};
pub use piece::{Piece, Stopped};
pub use topology::{Arc, Layout, Topology};
