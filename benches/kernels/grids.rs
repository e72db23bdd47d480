//! Total variation and minimum cuts on pictures and volumes.

use criterion::{BatchSize, Criterion, Throughput};
use sfm_core::{Control, Side, Signal, Solution};
use sfm_maxflow::{CutOracle, Grid};
use tv_cut::WarmStart;

use crate::inputs::{noise, terraces};

fn denoise(grid: &Grid, u: &[f64], lambda: f64, flows: &mut WarmStart) -> Solution {
    tv_cut::denoise(grid, Signal::new(u).unwrap(), lambda, flows, Control::default()).unwrap()
}

pub fn total_variation(criterion: &mut Criterion) {
    const PICTURE: &[usize] = &[512, 512];
    const VOLUME: &[usize] = &[64, 64, 64];
    let mut group = criterion.benchmark_group("grid tv");
    group.throughput(Throughput::Elements(1 << 18));
    for (name, shape, u) in [
        ("clean picture", PICTURE, terraces(PICTURE, 0.0)),
        ("noisy picture", PICTURE, terraces(PICTURE, 0.3)),
        ("pure noise", PICTURE, noise(1 << 18, 1.0)),
        ("noisy volume", VOLUME, terraces(VOLUME, 0.3)),
    ] {
        let grid = Grid::new(shape).unwrap();
        for lambda in [0.05, 0.2, 1.0] {
            group.bench_function(format!("{name}, lambda {lambda}"), |b| {
                b.iter(|| denoise(&grid, &u, lambda, &mut WarmStart::default()));
            });
        }
    }
    group.bench_function("noisy picture, lambda 0.2 from 0.24", |b| {
        let (grid, u, mut flows) =
            (Grid::new(PICTURE).unwrap(), terraces(PICTURE, 0.3), WarmStart::default());
        denoise(&grid, &u, 0.24, &mut flows);
        b.iter_batched_ref(|| flows.clone(), |flows| denoise(&grid, &u, 0.2, flows), BatchSize::LargeInput);
    });
}

/// What a proximal operator pays per call, set-up included.
pub fn small_problems(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("small tv");
    for side in [4, 16, 64] {
        let u = terraces(&[side, side], 0.3);
        group.throughput(Throughput::Elements(u.len() as u64));
        group.bench_function(format!("{side}x{side}"), |b| {
            b.iter(|| denoise(&Grid::new(&[side, side]).unwrap(), &u, 0.2, &mut WarmStart::default()));
        });
    }
}

/// Algorithm 1 from the trivial partition.
pub fn active_set(criterion: &mut Criterion) {
    let u = terraces(&[128, 128], 0.3);
    criterion.bench_function("active set/noisy picture", |b| {
        b.iter(|| {
            let mut oracle = CutOracle::new(Grid::new(&[128, 128]).unwrap());
            let mut state = tv_active::WarmStart::default();
            tv_active::denoise(&mut oracle, Signal::new(&u).unwrap(), 0.2, &mut state, Control::default())
                .unwrap()
        });
    });
}

pub fn minimum_cut(criterion: &mut Criterion) {
    const SHAPE: &[usize] = &[100, 100, 100];
    let grid = Grid::new(SHAPE).unwrap();
    let cut = |u: &[f64], flows: &mut WarmStart| {
        tv_cut::minimize(&grid, u, 10.0, Side::Smallest, flows, Control::default()).unwrap()
    };
    let dense: Vec<f64> = terraces(SHAPE, 1.0).iter().map(|value| (30.0 * value).round()).collect();
    // As in fitting a surface to a scan, only voxels near it have a gain.
    let near = |(gain, height): (&f64, f64)| if height.abs() < 0.1 { *gain } else { 0.0 };
    let sparse: Vec<f64> = dense.iter().zip(terraces(SHAPE, 0.0)).map(near).collect();

    let mut group = criterion.benchmark_group("grid cut");
    group.throughput(Throughput::Elements(dense.len() as u64));
    for (name, u) in [("dense gains", &dense), ("sparse gains", &sparse)] {
        group.bench_function(name, |b| b.iter(|| cut(u, &mut WarmStart::default())));
    }
    group.bench_function("dense gains, after a small change", |b| {
        let mut flows = WarmStart::default();
        cut(&dense, &mut flows);
        let changed: Vec<f64> =
            dense.iter().enumerate().map(|(k, gain)| gain + f64::from(k % 97 == 0)).collect();
        b.iter_batched_ref(|| flows.clone(), |flows| cut(&changed, flows), BatchSize::LargeInput);
    });
}
