//! Losses, terms of one's own, and functions that are known by their values.

use criterion::Criterion;
use sfm_core::SetFunction;
use sfmtv::{Coverage, Cut, Denoise, Graph, Minimize, Penalty, Term, loss};

use crate::inputs::{noise, terraces};

pub fn losses(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("loss");
    let u: Vec<f64> =
        terraces(&[512, 512], 0.3).iter().map(|u| (100.0 + 30.0 * u).max(0.0).round()).collect();
    let penalty = Penalty::grid(&[512, 512]).unwrap();
    for (name, lambda) in [("squared", 10.0), ("absolute", 0.7), ("huber:10", 8.0), ("poisson", 0.1)] {
        let loss = loss::named(name).unwrap();
        group.bench_function(name, |b| {
            b.iter(|| Denoise::new(&u, &penalty).loss(&*loss).solve(lambda).unwrap())
        });
    }
}

pub fn small_term(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("term on a megapixel");
    let (u, members) = (terraces(&[1024, 1024], 0.3), (0..10).map(|k| 500_000 + 9 * k).collect::<Vec<_>>());
    let root = Term::from_fn(10, |set| (set.iter().filter(|&&x| x).count() as f64).sqrt()).on(&members);
    let grid = || Penalty::builder(&[1024, 1024]);
    for (name, penalty) in
        [("without", grid().build().unwrap()), ("with", grid().term(root).build().unwrap())]
    {
        group.bench_function(name, |b| b.iter(|| Denoise::new(&u, &penalty).solve(0.3).unwrap()));
    }
}

/// The lengths of some sentences, and their words, whose frequencies fall with their ranks.
fn corpus(count: usize) -> (Vec<f64>, Coverage) {
    let mut random = fastrand::Rng::with_seed(0);
    let mut sentence =
        |_| (0..random.usize(2..15)).map(|_| (1.5 * count as f64).powf(random.f64()) as usize).collect();
    let sentences: Vec<Vec<usize>> = (0..count).map(&mut sentence).collect();
    (sentences.iter().map(|words| words.len() as f64).collect(), Coverage::new(sentences).unwrap())
}

pub fn coverage(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("coverage");
    let (lengths, words) = corpus(20_000);
    let penalty = Penalty::builder(&[20_000]).graph(Graph::undirected(20_000, []).unwrap());
    let penalty = penalty.term(Term::new(words)).build().unwrap();
    group.bench_function("20,000 by the oracle", |b| {
        b.iter(|| Cut::new(&lengths, &penalty).solve(7.0).unwrap())
    });

    let (lengths, words) = corpus(800);
    let cost =
        |set: &[bool]| 7.0 * words.value(set) - (0..800).filter(|&i| set[i]).map(|i| lengths[i]).sum::<f64>();
    group.bench_function("800 by values", |b| b.iter(|| Minimize::new(800, cost).solve().unwrap()));
}

/// What each point adds to the log-determinant of the kernel matrix of those before it.
fn log_pivots(points: &[f64]) -> Vec<f64> {
    let mut factor: Vec<Vec<f64>> = Vec::new();
    for (i, x) in points.iter().enumerate() {
        let mut row = Vec::with_capacity(i + 1);
        for (earlier, y) in factor.iter().zip(points) {
            let known: f64 = row.iter().zip(earlier).map(|(a, b)| a * b).sum();
            row.push(((-(x - y).powi(2)).exp() - known) / earlier[row.len()]);
        }
        row.push((1.1 - row.iter().map(|a| a * a).sum::<f64>()).sqrt());
        factor.push(row);
    }
    factor.iter().map(|row| 2.0 * row[row.len() - 1].ln()).collect()
}

/// The mutual information between a set of points and the rest under a Gaussian process, less noisy labels.
pub fn mutual_information(criterion: &mut Criterion) {
    const COUNT: usize = 200;
    let mut group = criterion.benchmark_group("mutual information");
    let place = |i: usize| 0.2 * i as f64;
    let labels: Vec<f64> = noise(COUNT, 0.5)
        .iter()
        .enumerate()
        .map(|(i, noise)| 0.2 * (i as f64 / 15.0).sin() + noise)
        .collect();
    let cost = |set: &[bool]| {
        let members = |side: bool| (0..COUNT).filter(move |&i| set[i] == side);
        let log_det =
            |side: bool| log_pivots(&members(side).map(place).collect::<Vec<_>>()).iter().sum::<f64>();
        0.5 * (log_det(true) + log_det(false)) - members(true).map(|i| labels[i]).sum::<f64>()
    };
    let chain = |order: &[u32], gains: &mut [f64]| {
        let mut points: Vec<f64> = order.iter().map(|&i| place(i as usize)).collect();
        let ahead = log_pivots(&points);
        points.reverse();
        let behind = log_pivots(&points);
        (0..COUNT)
            .for_each(|k| gains[k] = 0.5 * (ahead[k] - behind[COUNT - 1 - k]) - labels[order[k] as usize]);
    };
    group.bench_function("by values", |b| b.iter(|| Minimize::new(COUNT, cost).solve().unwrap()));
    group.bench_function("by chains", |b| {
        b.iter(|| Minimize::new(COUNT, cost).chain(&chain).solve().unwrap())
    });
}
