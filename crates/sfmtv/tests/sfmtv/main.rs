//! The facade against brute force, certificates and answers worked out by hand.

mod arrays;
mod faults;
mod isotonic;
mod lambda;
mod methods;
mod networks;
mod refusals;
mod segment;
mod truth;
