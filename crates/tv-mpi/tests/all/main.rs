//! Solves with ranks that are threads. The command's tests do so with real MPI ranks.

mod cases;
mod exact;
mod limits;
mod problems;
mod resume;
