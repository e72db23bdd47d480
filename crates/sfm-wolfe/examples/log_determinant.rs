//! Splits points on a line into two groups, given one label for each. The groups should share as little
//! information as possible under a Gaussian process: ½(log det K_A + log det K_V∖A − log det K), which is
//! submodular in A.

use sfm_core::{Control, Error, SetSolution};
use sfm_wolfe::{FromFn, minimize};

/// The log-determinant of the points' kernel matrix, by Gaussian elimination.
fn log_det(points: &[f64]) -> f64 {
    let kernel = |i: usize, j: usize| (-(points[i] - points[j]).powi(2)).exp() + 0.1 * f64::from(i == j);
    let n = points.len();
    let mut matrix: Vec<Vec<f64>> = (0..n).map(|i| (0..n).map(|j| kernel(i, j)).collect()).collect();
    for k in 0..n {
        for i in k + 1..n {
            let factor = matrix[i][k] / matrix[k][k];
            (k..n).for_each(|j| matrix[i][j] -= factor * matrix[k][j]);
        }
    }
    (0..n).map(|k| matrix[k][k].ln()).sum()
}

/// 30 points, with a small break after the first 12.
fn points() -> Vec<f64> {
    (0..30).map(|k| 0.2 * f64::from(k) + 0.7 * f64::from(k >= 12)).collect()
}

fn split(points: &[f64]) -> Result<SetSolution, Error> {
    let whole = log_det(points);
    let information = FromFn::new(points.len(), |set| {
        let group =
            |side: bool| (0..points.len()).filter(|&i| set[i] == side).map(|i| points[i]).collect::<Vec<_>>();
        0.5 * (log_det(&group(true)) + log_det(&group(false)) - whole)
    })?;
    let mut labels = vec![0.0; points.len()];
    (labels[0], labels[points.len() - 1]) = (10.0, -10.0);
    minimize(&information, &labels, 1.0, None, Control::default())
}

fn main() -> Result<(), Error> {
    let split = split(&points())?;
    let picture: String = split.mask.iter().map(|&inside| if inside { '#' } else { '.' }).collect();
    println!(
        "{picture} ({}, gap {:.0e}, {} rounds)",
        split.report.status.name(),
        split.report.gap,
        split.report.rounds
    );
    Ok(())
}

#[test]
fn the_groups_meet_at_the_break() {
    let split = split(&points()).unwrap();
    assert_eq!(split.mask, (0..30).map(|k| k < 12).collect::<Vec<_>>());
    assert_eq!(split.report.status, sfm_core::Status::Optimal);
}
