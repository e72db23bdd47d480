//! The equality-constrained problem of §4.4.2: a linear solve with the Laplacian of the groups.
//!
//! No two groups of one summand are linked, so the first summand's are eliminated exactly. Conjugate
//! gradients, with a diagonal preconditioner, run on the Schur complement: an iteration costs one product
//! with the Laplacian, and about half as many are needed.

use sfm_core::Control;

use super::laplacian::Laplacian;

/// A step for the potentials that is constant on each group.
pub(super) struct Step {
    /// One for each node.
    pub changes: Vec<f64>,
    pub iterations: u64,
    /// Whether every group's excess is within its tolerance after the step.
    pub complete: bool,
}

/// Minimizes ½ dᵀLd − `excesses`ᵀd over steps d, until each group's excess is within its nodes'
/// `tolerances` or their norm has fallen by `reduction`, for at `most` iterations. `group_of` numbers the groups
/// in the order of their first nodes.
pub(super) fn step(
    laplacian: &Laplacian,
    group_of: &[u32],
    excesses: &[f64],
    tolerances: &[f64],
    reduction: f64,
    most: u64,
    control: Control<'_>,
) -> Step {
    let mut system = System::new(laplacian, group_of);
    let (first, count) = (system.first_kept, system.degrees.len());
    let (mut residual, tolerance) = (system.restrict(excesses), system.restrict(tolerances));
    let mut changes = vec![0.0; count];
    let finish = |changes: Vec<f64>, iterations, complete| Step {
        changes: group_of.iter().map(|&group| changes[group as usize]).collect(),
        iterations,
        complete,
    };
    if balance(&mut residual, &tolerance) || first == count {
        return finish(changes, 0, true);
    }

    // From here on the eliminated groups have no excess.
    let mut image = vec![0.0; count];
    (0..first).for_each(|group| changes[group] = residual[group] / system.degrees[group]);
    system.apply_kept(&changes, &mut image);
    (first..count).for_each(|group| residual[group] -= image[group]);

    let inverse_diagonal = system.inverse_diagonal();
    let mut direction = vec![0.0; count];
    let (mut iterations, mut first_norm, mut last_norm) = (1, 0.0, f64::INFINITY);
    loop {
        if balance(&mut residual[first..], &tolerance[first..]) || count == first + 1 {
            return finish(changes, iterations, true);
        }
        let norm: f64 =
            (first..count).map(|group| residual[group] * inverse_diagonal[group] * residual[group]).sum();
        first_norm = if iterations == 1 { norm } else { first_norm };
        let stopped = iterations % 16 == 0 && control.stopped().is_some();
        if norm <= reduction * reduction * first_norm
            || iterations >= most.min(100 + 10 * count as u64)
            || stopped
        {
            return finish(changes, iterations, false);
        }
        let inertia = norm / last_norm;
        (first..count).for_each(|group| {
            direction[group] = residual[group] * inverse_diagonal[group] + inertia * direction[group]
        });
        system.follow(&mut direction);
        system.apply_kept(&direction, &mut image);
        let length = norm / (first..count).map(|group| direction[group] * image[group]).sum::<f64>();
        if !(length > 0.0 && length.is_finite()) {
            return finish(changes, iterations, false);
        }
        changes.iter_mut().zip(&direction).for_each(|(change, direction)| *change += length * direction);
        (first..count).for_each(|group| residual[group] -= length * image[group]);
        (iterations, last_norm) = (iterations + 1, norm);
    }
}

/// The excesses sum to zero but for rounding, which no step could remove. Shares that out, and returns
/// whether all are within their tolerances.
fn balance(excesses: &mut [f64], tolerances: &[f64]) -> bool {
    let imbalance = excesses.iter().sum::<f64>() / tolerances.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    excesses.iter_mut().zip(tolerances).fold(true, |within, (excess, &tolerance)| {
        *excess -= imbalance * tolerance;
        within & (excess.abs() <= tolerance)
    })
}

/// The groups' Laplacian, applied through the nodes' so that no change of the groups builds a matrix.
struct System<'a> {
    laplacian: &'a Laplacian,
    group_of: &'a [u32],
    /// The groups before this one are eliminated.
    first_kept: usize,
    degrees: Vec<f64>,
    /// One entry for each node.
    spread: Vec<f64>,
    product: Vec<f64>,
}

impl<'a> System<'a> {
    fn new(laplacian: &'a Laplacian, group_of: &'a [u32]) -> Self {
        let count = |groups: &[u32]| groups.iter().max().map_or(0, |&last| last as usize + 1);
        let mut degrees = vec![0.0; count(group_of)];
        add_up(group_of, laplacian.degrees(), &mut degrees);
        let (spread, product) = (vec![0.0; group_of.len()], vec![0.0; group_of.len()]);
        Self {
            laplacian,
            group_of,
            first_kept: count(&group_of[..laplacian.leading()]),
            degrees,
            spread,
            product,
        }
    }

    fn restrict(&self, by_node: &[f64]) -> Vec<f64> {
        let mut by_group = vec![0.0; self.degrees.len()];
        add_up(self.group_of, by_node, &mut by_group);
        by_group
    }

    fn inverse_diagonal(&self) -> Vec<f64> {
        let mut diagonal = vec![0.0; self.degrees.len()];
        let reduced = self.laplacian.reduced_degrees(|node| self.degrees[self.group_of[node] as usize]);
        self.group_of[self.laplacian.leading()..]
            .iter()
            .zip(reduced)
            .for_each(|(&group, degree)| diagonal[group as usize] += degree);
        diagonal
            .iter()
            .zip(&self.degrees)
            .map(|(entry, degree)| entry.max(f64::EPSILON * degree).recip())
            .collect()
    }

    /// Sets each eliminated group to the mean of its neighbours, which leaves its excess as it is.
    fn follow(&mut self, x: &mut [f64]) {
        let leading = self.laplacian.leading();
        x[..self.first_kept].fill(0.0);
        self.spread(x);
        self.laplacian.apply(0, &self.spread, &mut self.product[..leading]);
        add_up(&self.group_of[..leading], &self.product, x);
        (0..self.first_kept).for_each(|group| x[group] /= -self.degrees[group]);
    }

    /// Writes the kept groups' rows of L·x.
    fn apply_kept(&mut self, x: &[f64], image: &mut [f64]) {
        let leading = self.laplacian.leading();
        self.spread(x);
        self.laplacian.apply(leading, &self.spread, &mut self.product[leading..]);
        image[self.first_kept..].fill(0.0);
        add_up(&self.group_of[leading..], &self.product[leading..], image);
    }

    fn spread(&mut self, x: &[f64]) {
        self.spread.iter_mut().zip(self.group_of).for_each(|(entry, &group)| *entry = x[group as usize]);
    }
}

fn add_up(group_of: &[u32], by_node: &[f64], by_group: &mut [f64]) {
    group_of.iter().zip(by_node).for_each(|(&group, entry)| by_group[group as usize] += entry);
}
