//! Signals of any dimension.

use fastrand::Rng;

/// Values spread evenly over ±`amplitude`.
pub fn noise(len: usize, amplitude: f64) -> Vec<f64> {
    let mut random = Rng::with_seed(1);
    (0..len).map(|_| amplitude * (2.0 * random.f64() - 1.0)).collect()
}

/// Smooth shading with sharp curved edges, between about −1 and 1, plus noise.
pub fn terraces(shape: &[usize], amplitude: f64) -> Vec<f64> {
    let mut values = noise(shape.iter().product(), amplitude);
    for (index, value) in values.iter_mut().enumerate() {
        let (mut rest, mut height) = (index, 0.0);
        for (axis, &length) in shape.iter().enumerate().rev() {
            height += ((rest % length) as f64 / (11.0 + 6.0 * axis as f64)).sin() / shape.len() as f64;
            rest /= length;
        }
        *value += 0.3 * height + 0.7 * (3.0 * height).round() / 3.0;
    }
    values
}
