//! Maximum flow on the families that are known to be hard, at two sizes each so that growth shows, and
//! beside the Dinic's algorithm of petgraph.

use criterion::{BatchSize, Criterion, Throughput};
use fastrand::Rng;
use petgraph::algo::dinics;
use petgraph::graph::DiGraph;
use sfmtv::{Network, WarmStart};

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

/// Each node on the left may be matched to one of five on the right.
fn matching(side: usize) -> Arcs {
    let mut random = Rng::with_seed(5);
    let ends = (1..=side).flat_map(|k| [(0, k, 1.0), (side + k, 2 * side + 1, 1.0)]);
    ends.chain((0..5 * side).map(|k| (1 + k / 5, 1 + side + random.usize(..side), 1.0))).collect()
}

/// Our time includes checking the arcs, arranging them and the certificate. petgraph's graph is built beforehand.
pub fn beside_petgraph(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("beside petgraph");
    for (name, arcs) in [
        ("layered", layered(64, 64)),
        ("genrmf long", genrmf(8, 64)),
        ("genrmf wide", genrmf(28, 5)),
        ("dense acyclic", dense_acyclic(300)),
        ("matching", matching(5000)),
    ] {
        let sink = arcs.iter().map(|arc| arc.1).max().unwrap();
        let graph =
            DiGraph::<(), u64>::from_edges(arcs.iter().map(|&(i, j, c)| (i as u32, j as u32, c as u64)));
        let ours = || Network::new(sink + 1, 0, sink, &arcs).max_flow().unwrap();
        let theirs = || dinics(&graph, 0.into(), (sink as u32).into());
        assert_eq!(ours().cut.report.objective, theirs().0 as f64);
        group.bench_function(format!("{name}, sfmtv"), |b| b.iter(ours));
        group.bench_function(format!("{name}, Dinic"), |b| b.iter(theirs));
    }
}

/// A cut after twenty capacities have doubled, from nothing and from the flow before the change.
pub fn after_a_change(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("after a change");
    for (name, mut arcs) in [("layered", layered(1024, 64)), ("genrmf wide", genrmf(64, 8))] {
        let (sink, mut start) = (arcs.iter().map(|arc| arc.1).max().unwrap(), WarmStart::default());
        Network::new(sink + 1, 0, sink, &arcs).min_cut_from(&mut start).unwrap();
        let step = arcs.len() / 20;
        arcs.iter_mut().step_by(step).for_each(|arc| arc.2 *= 2.0);
        let network = Network::new(sink + 1, 0, sink, &arcs);
        group.bench_function(format!("{name}, cold"), |b| b.iter(|| network.min_cut().unwrap()));
        group.bench_function(format!("{name}, warm"), |b| {
            b.iter_batched_ref(
                || start.clone(),
                |start| network.min_cut_from(start).unwrap(),
                BatchSize::LargeInput,
            );
        });
    }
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
