use crate::{Control, Error, OrderedPartition, SetFunction, Signal};

/// A submodular function that can minimize F − s. Methods take `&mut self` so that it may keep state,
/// such as flows, between calls.
pub trait Oracle: SetFunction {
    /// Writes any minimizer of F(A) − s(A).
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error>;

    /// The optimality check of §3.3. For each pending block Aᵢ, marks in `inside` a subset C that
    /// minimizes F(Bᵢ₋₁ ∪ C) − F(Bᵢ₋₁) − s(C). Entries of other blocks may be left as they are.
    ///
    /// The default marks one global minimizer of F − s instead, and says so in its answer.
    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        self.minimize(check.s, inside)?;
        Ok(Checked::Global)
    }

    /// Solves the TV problem ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w) directly, which projects onto λ·B(F), and
    /// returns true. The default has no direct way: it returns false and leaves `w` alone.
    fn project(&mut self, _signal: Signal<'_>, _lambda: f64, _w: &mut [f64]) -> Result<bool, Error> {
        Ok(false)
    }
}

/// The question put to [`Oracle::check_blocks`].
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct BlockCheck<'a> {
    /// The blocks.
    pub partition: &'a OrderedPartition,
    /// The candidate base, for all elements.
    pub s: &'a [f64],
    /// The indices of the blocks to check, each once. The others have passed already.
    pub pending: &'a [u32],
    /// A long check should poll [`Control::stopped`].
    pub control: Control<'a>,
}

impl<'a> BlockCheck<'a> {
    /// Gathers the parts of a check.
    pub fn new(
        partition: &'a OrderedPartition,
        s: &'a [f64],
        pending: &'a [u32],
        control: Control<'a>,
    ) -> Self {
        Self { partition, s, pending, control }
    }
}

/// What [`Oracle::check_blocks`] wrote.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checked {
    /// A minimizer for each pending block, so a block without a violation has passed.
    Blockwise,
    /// One minimizer C of F − s over all elements. If its value is negative then so is that of some
    /// C ∩ Aᵢ, but a block without a violation has proved nothing.
    Global,
    /// Nothing of use: the control asked to stop.
    Stopped,
}
