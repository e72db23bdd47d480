//! Every method against brute force on small sums, and against Algorithm 1 on larger ones.

mod grids;
mod scales;
mod small;
