//! The facade against brute force, certificates and answers worked out by hand.

mod arrays;
mod faults;
mod flows;
mod isotonic;
mod lambda;
mod losses;
mod methods;
mod neighbours;
mod networks;
mod pins;
mod refusals;
mod segment;
mod terms;
mod truth;
