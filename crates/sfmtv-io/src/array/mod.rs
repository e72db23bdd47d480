//! Arrays in memory, and the formats that hold bare arrays.

mod align;
pub(crate) mod element;
mod fortran;
mod labels;
mod layout;
pub(crate) mod nifti;
pub(crate) mod npy;
mod reading;

pub(crate) use align::align;
pub use labels::Labels;
pub use layout::Layout;
pub(crate) use layout::{Origin, Rows};
pub(crate) use reading::Notes;
pub use reading::Reading;

/// The values of a picture, a volume or a NumPy array.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Array {
    /// The values in the file's own units, in C order. Pictures are upright, and their alpha is kept in the layout.
    pub values: Vec<f64>,
    /// The shape, and what is needed to write a result in kind.
    pub layout: Layout,
}
