//! The flow machinery, shared with this project's solvers. It is not part of the stable API.
//!
//! A [`Topology`] says which arcs exist; a [`Net`] adds flows and per-node state. Every edge is either
//! *open* or *closed*: flow moves only through open edges, so the connected *pieces* that they form are
//! independent problems, which different threads may solve at once. A [`Piece`] solves one.

mod adjacency;
mod amount;
mod lattice;
mod net;
mod piece;
mod pseudoflow;
mod topology;

pub use adjacency::Adjacency;
pub use amount::{Amount, Shared};
pub use lattice::{Lattice, LatticeAxis};
pub use net::{Net, defaults};
pub use piece::{Piece, Stopped};
pub use topology::{Arc, Layout, Topology};
