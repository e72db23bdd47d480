use sfm_core::Signal;
use sfm_core::support::Total;
use sfm_core::verdict::Grain;

/// The check that a block is to have next.
///
/// In a block whose numbers lie far apart, the rounding of the large ones can hide a violation among the
/// small. It gets two more checks, with each element's s lowered and then raised by that element's own
/// rounding. If both pass, a base lies between the two vectors.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Stage {
    #[default]
    Plain,
    Lowered,
    Raised,
    /// None, while it stays as it is.
    Passed,
}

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
    /// The sizes of the increments that were added up to make this one.
    pub churn: f64,
    /// The current w on A.
    pub value: f64,
    /// The worst violation that the last check found in A, or in the block it came from.
    pub violation: f64,
    pub size: u32,
    /// The block that it is a piece of, in the partition that was last checked.
    pub parent: u32,
    /// Whether it lies in the set that the oracle returned for its parent.
    pub inside: bool,
    pub stage: Stage,
}

impl Block {
    /// Recomputes the sums over `elements`.
    pub fn measure(&mut self, elements: &[u32], signal: Signal<'_>) {
        let (mut mass, mut moment, mut magnitude) = (Total::default(), Total::default(), 0.0);
        let values = signal.values();
        if let Some(weights) = signal.weights() {
            for &element in elements {
                let (weight, value) = (weights[element as usize], values[element as usize]);
                mass += weight;
                moment.add_product(weight, value);
                magnitude += weight * value.abs();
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
        self.churn += other.churn;
        self.size += other.size;
        if self.parent != other.parent || self.stage != other.stage {
            self.stage = Stage::Plain;
        }
    }

    /// The mass times the [own value](Self::own_value).
    pub fn pull(&self, lambda: f64) -> Total {
        let mut pull = self.moment;
        pull += -lambda * self.increment;
        pull
    }

    /// The value that the block would take if no other were in its way (§3.2). Without mass that is ±∞,
    /// or NaN if any value will do.
    pub fn own_value(&self, lambda: f64) -> f64 {
        self.pull(lambda).over(self.mass)
    }

    /// s(A) − λ·increment at the current value: positive if the block wants to rise.
    pub fn excess(&self, lambda: f64) -> f64 {
        self.pull(lambda).get() - self.mass.get() * self.value
    }

    /// What the objective loses because the own value had to be rounded.
    pub fn cost_of_rounding(&self, lambda: f64) -> f64 {
        let (mut excess, mass) = (self.pull(lambda), self.mass.get());
        let mut rest = self.mass;
        rest += -mass;
        excess.add_product(-mass, self.value);
        excess += -rest.get() * self.value;
        if mass > 0.0 { 0.5 * excess.get() * (excess.get() / mass) } else { 0.0 }
    }

    /// The magnitudes that go into the [excess](Self::excess).
    pub fn scale(&self, lambda: f64) -> f64 {
        self.magnitude + self.mass.get() * self.value.abs() + lambda * self.increment.abs()
    }

    /// The sizes of the numbers that an oracle adds up to check it, times λ.
    pub fn gross(&self, elements: &[u32], signal: Signal<'_>, lambda: f64) -> f64 {
        let force = |&k: &u32| signal.weight(k as usize) * (signal.values()[k as usize] - self.value).abs();
        elements.iter().map(force).sum::<f64>() + lambda * self.increment.abs()
    }

    /// How fine a check of this block alone is.
    pub fn grain(&self, elements: &[u32], signal: Signal<'_>, lambda: f64) -> Grain {
        let own = elements.iter().map(|&k| (k as usize, self.value, 0.0));
        Grain::of_values(self.gross(elements, signal, lambda), signal, own)
    }
}
