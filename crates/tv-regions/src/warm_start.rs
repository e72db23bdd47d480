/// The flows that a solve leaves behind, to warm-start another λ or u. The regions' forces follow from them.
///
/// The default is a cold start. A state from any other problem is safe to pass.
#[derive(Debug, Default, Clone)]
pub struct WarmStart {
    pub(crate) flows: tv_cut::WarmStart,
    /// Those of the cuts that bracket a minimizer from below and above.
    pub(crate) brackets: [tv_cut::WarmStart; 2],
}
