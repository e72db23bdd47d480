//! One module per subcommand. Each writes its files and returns a summary per result.

mod cut;
mod denoise;
mod isotonic;
mod segment;

pub use cut::cut;
pub use denoise::denoise;
pub use isotonic::isotonic;
pub use segment::segment;
