//! Maximum flow on the families that are known to be hard, at two sizes each so that growth shows.

use criterion::{Criterion, Throughput};
use fastrand::Rng;
use sfmtv::Network;

/// Arcs on nodes 0, 1, …, of which the first is the source and the last the sink.
type Arcs = Vec<(usize, usize, f64)>;

fn capacity(random: &mut Rng) -> f64 {
    random.u32(1..=10_000).into()
}

/// Layers in which each node feeds three random nodes of the next.
fn layered(width: usize, layers: usize) -> Arcs {
    let (mut random, sink) = (Rng::with_seed(2), width * layers + 1);
    let mut arcs: Arcs = (1..=width).flat_map(|k| [(0, k, 3e4), (sink - k, sink, 3e4)]).collect();
    for node in 0..width * (layers - 1) {
        let next_layer = 1 + (node / width + 1) * width;
        arcs.extend([(); 3].map(|()| (1 + node, next_layer + random.usize(..width), capacity(&mut random))));
    }
    arcs
}

/// Goldfarb and Grigoriadis's GENRMF: square grids of wide arcs, each matched at random to the next by narrow ones.
fn genrmf(side: usize, frames: usize) -> Arcs {
    let (mut random, mut arcs, area) = (Rng::with_seed(3), Arcs::new(), side * side);
    let wide = 1e4 * area as f64;
    let mut matching: Vec<usize> = (0..area).collect();
    for first in (0..frames).map(|frame| frame * area) {
        random.shuffle(&mut matching);
        for (k, node) in (first..first + area).enumerate() {
            for (step, exists) in [(1, k % side + 1 < side), (side, k + side < area)] {
                if exists {
                    arcs.extend([(node, node + step, wide), (node + step, node, wide)]);
                }
            }
            if first + area < frames * area {
                arcs.push((node, first + area + matching[k], capacity(&mut random)));
            }
        }
    }
    arcs
}

/// An arc from every node to every later one.
fn dense_acyclic(nodes: usize) -> Arcs {
    let mut random = Rng::with_seed(4);
    let pairs = (0..nodes).flat_map(|tail| (tail + 1..nodes).map(move |head| (tail, head)));
    pairs.map(|(tail, head)| (tail, head, capacity(&mut random))).collect()
}

/// One long path, every node of which leaks a unit to the sink: each augmenting path is longer than the last.
fn long_path(length: usize) -> Arcs {
    (0..length).flat_map(|k| [(k, k + 1, (length - k) as f64), (k + 1, length + 1, 1.0)]).collect()
}

pub fn maximum_flow(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("maximum flow");
    for scale in [1, 2] {
        for (name, arcs) in [
            ("layered", layered(128 * scale, 128 * scale)),
            ("genrmf long", genrmf(12, 100 * scale * scale)),
            ("genrmf wide", genrmf(48 * scale, 6)),
            ("dense acyclic", dense_acyclic(500 * scale)),
            ("long path", long_path(50_000 * scale * scale)),
        ] {
            let sink = arcs.iter().map(|arc| arc.1).max().unwrap();
            group.throughput(Throughput::Elements(arcs.len() as u64));
            group.bench_function(format!("{name}, {} arcs", arcs.len()), |b| {
                b.iter(|| Network::new(sink + 1, 0, sink, &arcs).max_flow().unwrap());
            });
        }
    }
}
