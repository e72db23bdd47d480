//! The linear-time solvers, on ordinary signals and on those that make naive ones quadratic.

use criterion::{Criterion, Throughput};
use pava::Direction;
use sfm_core::Signal;

use crate::inputs::{noise, terraces};

const LEN: usize = 1 << 20;

fn signals() -> [(&'static str, Vec<f64>); 4] {
    let place = |k: usize| k as f64 / LEN as f64;
    [
        ("terraces", terraces(&[LEN], 0.3)),
        (
            "noisy rise",
            noise(LEN, 1.0).iter().enumerate().map(|(k, noise)| 50.0 * place(k) + noise).collect(),
        ),
        ("falling zigzag", (0..LEN).map(|k| -((k + 3 * (k % 2)) as f64)).collect()),
        ("slow parabola", (0..LEN).map(|k| 1e-3 * place(k).powi(2)).collect()),
    ]
}

pub fn isotonic(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("isotonic");
    group.throughput(Throughput::Elements(LEN as u64));
    let weights: Vec<f64> = noise(LEN, 0.5).iter().rev().map(|noise| 1.0 + noise).collect();
    for (name, u) in signals() {
        group.bench_function(name, |b| {
            b.iter(|| pava::isotonic(&u, Some(&weights), Direction::Increasing).unwrap())
        });
    }
}

pub fn total_variation(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("chain tv");
    group.throughput(Throughput::Elements(LEN as u64));
    for (name, u) in signals() {
        let signal = Signal::new(&u).unwrap();
        group.bench_function(name, |b| {
            b.iter(|| sfm_chain::denoise(signal, None, 1.0, Default::default()).unwrap())
        });
    }
}
