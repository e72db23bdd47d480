#![doc = include_str!("../README.md")]

mod archive;
mod array;
mod error;
mod graph;
mod input;
mod limits;
mod options;
mod output;
mod picture;
mod source;
mod table;
mod text;

pub use array::npy::{NpyFile, StagedNpy};
pub use array::{Array, Labels, Layout, Reading};
pub use error::{Error, ErrorKind, Result};
pub use graph::{EdgeKind, Hyperedges, Network, read_graph, read_hypergraph};
pub use input::{Input, read, read_array, read_labels};
pub use limits::check_memory;
pub use options::ReadOptions;
pub use output::{Content, Output};
pub use table::Table;
