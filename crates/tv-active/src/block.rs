use sfm_core::Signal;
use sfm_core::support::Total;

/// What the search knows about one block A of the partition.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Block {
    /// m(A).
    pub mass: Total,
    /// Σ mᵢuᵢ over A.
    pub moment: Total,
    /// Σ mᵢ|uᵢ| over A, the scale of the moment's rounding error.
    pub magnitude: f64,
    /// F(Bᵢ) − F(Bᵢ₋₁).
    pub increment: f64,
    /// The current w on A.
    pub value: f64,
    /// The worst violation that the last check found in A, or in the block it came from.
    pub violation: f64,
    pub size: u32,
    /// The block that it is a piece of, in the partition that was last checked.
    pub parent: u32,
    /// Whether it lies in the set that the oracle returned for its parent.
    pub inside: bool,
    /// Whether it needs no further check while it stays as it is.
    pub passed: bool,
}

impl Block {
    /// Recomputes the sums over `elements`.
    pub fn measure(&mut self, elements: &[u32], signal: Signal<'_>) {
        let (mut mass, mut moment, mut magnitude) = (Total::default(), Total::default(), 0.0);
        let values = signal.values();
        if let Some(weights) = signal.weights() {
            for &element in elements {
                let term = weights[element as usize] * values[element as usize];
                mass += weights[element as usize];
                moment += term;
                magnitude += term.abs();
            }
        } else {
            mass += elements.len() as f64;
            for &element in elements {
                moment += values[element as usize];
                magnitude += values[element as usize].abs();
            }
        }
        (self.mass, self.moment, self.magnitude, self.size) =
            (mass, moment, magnitude, elements.len() as u32);
    }

    /// Becomes the union with `other`.
    pub fn absorb(&mut self, other: &Self) {
        self.mass += other.mass;
        self.moment += other.moment;
        self.magnitude += other.magnitude;
        self.increment += other.increment;
        self.size += other.size;
        self.passed &= other.passed && self.parent == other.parent;
    }

    /// The mass times the [own value](Self::own_value).
    pub fn pull(&self, lambda: f64) -> f64 {
        self.moment.get() - lambda * self.increment
    }

    /// The value that the block would take if no other were in its way (§3.2). Without mass that is ±∞,
    /// or NaN if any value will do, as when the increment is within `noise` of zero.
    pub fn own_value(&self, lambda: f64, noise: f64) -> f64 {
        let mass = self.mass.get();
        if mass == 0.0 && self.increment.abs() <= noise {
            f64::NAN
        } else if self.increment == 0.0 {
            self.moment.over(self.mass)
        } else {
            self.pull(lambda) / mass
        }
    }

    /// s(A) − λ·increment at the current value: positive if the block wants to rise.
    pub fn excess(&self, lambda: f64) -> f64 {
        self.pull(lambda) - self.mass.get() * self.value
    }

    /// The magnitudes that go into the [excess](Self::excess).
    pub fn scale(&self, lambda: f64) -> f64 {
        self.magnitude + self.mass.get() * self.value.abs() + lambda * self.increment.abs()
    }
}
