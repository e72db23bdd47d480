/// How a sum is solved.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Default: [`Method::Active`].
    pub method: Method,
    /// Starts every projection, and ACTIVE, from trivial partitions, and every solve afresh.
    /// The paper's AAR is cold and its AAR-WS is not. Default: false.
    pub cold: bool,
    /// Uses [`Oracle::project`](sfm_core::Oracle::project) where an oracle has it. Such projections
    /// are not oracle calls. Default: false, so that only SFM oracles are used, as in the paper.
    pub direct_projections: bool,
    /// ACTIVE's solver for the translated Dykstra problem. Default: [`Inner::Qp`].
    pub inner: Inner,
    /// Appendix E's α: [`Inner::Dykstra`] stops once ‖Σ sⱼ − m(u − w)‖₁ is at most α times the
    /// violations of the last check. Finite and not negative. Default: 10.
    pub alpha: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { method: Method::Active, cold: false, direct_projections: false, inner: Inner::Qp, alpha: 10.0 }
    }
}

/// The methods of §4 and §5.2. All but ACTIVE only converge; if their gap stops falling short of the
/// goal, as it must under hard constraints, ACTIVE finishes from where they stand.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Alternating projections.
    Ap,
    /// Averaged alternating reflections.
    Aar,
    /// Dykstra's alternating projections.
    Dap,
    /// Dual subgradient ascent with Polyak's step, for SFM only.
    SgdP,
    /// Algorithm 2. Unless it is cold, it starts from the partitions of accelerated Dykstra.
    Active,
}

/// The solvers of §4.4.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Inner {
    /// The primal active-set method on the blocks' Laplacian (Algorithm 3).
    Qp,
    /// Accelerated Dykstra, projecting by isotonic regression.
    Dykstra,
}
