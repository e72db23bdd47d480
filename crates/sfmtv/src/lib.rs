#![doc = include_str!("../README.md")]
//!
//! # Problems
//!
//! A [`Penalty`] describes a submodular function F on an array's elements; f is its Lovász extension.
//!
//! | problem | minimizes |
//! | --- | --- |
//! | [`Denoise`] | ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w) + μ Σ mᵢ\|wᵢ\| over lo ≤ w ≤ hi |
//! | [`Cut`] | λ·F(A) − u(A) over sets A |
//! | [`Network`] | the capacity of a cut between a source and a sink |
//! | [`Isotonic`] | ½ Σ mᵢ(wᵢ − uᵢ)² over w that respect an order |
//! | [`Segment`] | the cost of a split of a picture into object and background |
//! | [`Minimize`] | any submodular function, given by its values |
//!
//! [`Settings`] say how: the method, when to stop, the threads and an [`Observer`]. A [`Term`] adds any
//! submodular function to a penalty, and a [`Loss`] takes the place of the squares.

mod cut;
mod data;
mod denoise;
mod engine;
mod fidelity;
mod graph;
mod isotonic;
mod labels;
mod lambda;
mod minimize;
mod network;
mod penalty;
mod pins;
mod predictor;
mod segment;
mod settings;

pub use cut::Cut;
pub use denoise::Denoise;
pub use engine::WarmStart;
pub use engine::flows::Flows;
pub use graph::Graph;
pub use isotonic::Isotonic;
pub use minimize::Minimize;
pub use network::Network;
pub use penalty::{Penalty, PenaltyBuilder, Term};
pub use predictor::Predictor;
pub use segment::Segment;
pub use settings::{Inner, Method, Settings};
pub use sfm_core::{
    Error, Loss, Observer, Oracle, Progress, Report, SetFunction, SetSolution, Side, Solution, Status, loss,
};
pub use sfm_coverage::Coverage;
pub use sfm_maxflow::{Hypergraph, MaxFlow};

#[cfg(doctest)]
#[doc = include_str!("../../../docs/problems.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/certificates.md")]
struct Certificates;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/losses.md")]
struct Losses;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/terms.md")]
struct Terms;
