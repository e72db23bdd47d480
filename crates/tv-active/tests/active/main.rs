//! Algorithm 1 against brute force.

mod denoise;
mod functions;
mod minimize;
