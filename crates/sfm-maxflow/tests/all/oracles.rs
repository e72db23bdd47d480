use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use sfm_core::{Error, Oracle, SetFunction, conformance};
use sfm_maxflow::{CutOracle, Graph, Grid, Hypergraph};

fn weight() -> impl Strategy<Value = f64> {
    select(vec![0.0, 0.1, 1.0, 1.0, 2.0, 7.5])
}

fn conforms(mut oracle: impl Oracle) {
    conformance::check(&mut oracle).unwrap_or_else(|example| panic!("{example}"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, ..crate::config() })]

    #[test]
    fn graphs_conform(arcs in vec((0..7_usize, 0..7_usize, weight()), 0..20)) {
        conforms(CutOracle::new(Graph::directed(7, arcs.clone())?));
        conforms(CutOracle::new(Graph::undirected(7, arcs)?));
    }

    #[test]
    fn hypergraphs_conform(hyperedges in vec((vec(0..7_usize, 0..8), weight()), 0..6)) {
        conforms(Hypergraph::new(7, hyperedges)?);
    }

    #[test]
    fn grids_conform(
        shape in select(vec![vec![], vec![7], vec![2, 4], vec![3, 1, 3], vec![2, 2, 2]]),
        weights in vec(weight(), 12),
        missing in vec(prop::bool::weighted(0.15), 9),
    ) {
        let size: usize = shape.iter().product();
        let mut grid = Grid::new(&shape)?.with_axis_weights(&weights[9..][..shape.len()])?;
        if let Some(len) = shape.last() {
            grid = grid.with_edge_weights(shape.len() - 1, &weights[..size - size / len])?;
        }
        conforms(CutOracle::new(grid.without(&missing[..size])?));
    }
}

/// Strong data that change a little leave flows whose cut is a good guess, but not always the best.
#[test]
fn each_call_finds_the_smallest_minimizer_whatever_flows_the_last_left() {
    let mut oracle = CutOracle::new(Grid::new(&[3, 4]).unwrap());
    let sets: Vec<Vec<bool>> = (0..1 << 12).map(|set| (0..12).map(|k| set >> k & 1 == 1).collect()).collect();
    let values: Vec<f64> = sets.iter().map(|set| oracle.value(set)).collect();
    let (mut s, mut found) = ([0.0; 12], [false; 12]);
    (s[0], s[11]) = (40.0, -40.0);
    for call in 0..400_usize {
        s[1 + call * 7 % 10] = ((call * call * 31 + call * 17) % 23) as f64 / 4.0 - 2.75;
        oracle.minimize(&s, &mut found).unwrap();
        let cost = |set: usize| values[set] - (0..12).filter(|&k| sets[set][k]).map(|k| s[k]).sum::<f64>();
        // A subset has a smaller number, so the first of the best is the smallest.
        let best = (0..sets.len()).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap();
        assert_eq!(found, sets[best][..], "call {call}");
    }
}

#[test]
fn edge_weights_land_on_their_edges() {
    let grid = Grid::new(&[2, 3]).unwrap().with_axis_weights(&[1.0, 10.0]).unwrap();
    let grid = grid
        .with_edge_weights(0, &[1.0, 0.0, 3.0])
        .unwrap()
        .with_edge_weights(1, &[1.0, 2.0, 3.0, 4.0])
        .unwrap();
    let expected = [(0, 3, 1.0), (2, 5, 3.0), (0, 1, 10.0), (1, 2, 20.0), (3, 4, 30.0), (4, 5, 40.0)];
    assert_eq!(grid.edges().collect::<Vec<_>>(), expected);
    assert_eq!(grid.lovasz(&[0.0, 0.0, 1.0, 0.0, 0.0, 3.0]), 6.0 + 20.0 + 120.0);
}

#[test]
fn a_grid_may_have_many_axes() {
    let mut oracle = CutOracle::new(Grid::new(&[2; 10]).unwrap());
    let (mut s, mut set) = (vec![-1.0; 1024], vec![false; 1024]);
    (s[0], s[1023]) = (10.5, 9.5);
    oracle.minimize(&s, &mut set).unwrap();
    assert_eq!((0..1024).filter(|&i| set[i]).collect::<Vec<_>>(), [0]);
    assert_eq!(oracle.value(&set), 10.0);
}

#[test]
fn a_long_path_needs_no_deep_stack() {
    let size = 300_000;
    let (mut s, mut set) = (vec![0.0; size], vec![false; size]);
    (s[0], s[size - 1]) = (0.75, -0.5);
    CutOracle::new(Grid::new(&[size]).unwrap()).minimize(&s, &mut set).unwrap();
    assert!(set.iter().all(|&inside| inside));
}

#[test]
fn bad_input_is_named() {
    assert!(matches!(
        Graph::undirected(2, [(0, 1, 1.0), (2, 0, 1.0)]),
        Err(Error::OutOfRange { index: 1, element: 2, .. })
    ));
    assert!(matches!(Graph::directed(2, [(0, 1, -1.0)]), Err(Error::Negative { index: 0, .. })));
    assert!(matches!(Hypergraph::new(2, [([0, 1], f64::NAN)]), Err(Error::NotFinite { .. })));
    assert!(matches!(Grid::new(&[1 << 20, 1 << 20]), Err(Error::TooLarge { .. })));
    assert!(matches!(
        Grid::new(&[2, 3]).unwrap().with_edge_weights(1, &[1.0; 3]),
        Err(Error::Length { expected: 4, .. })
    ));
    assert!(matches!(Grid::new(&[2, 3]).unwrap().with_edge_weights(2, &[]), Err(Error::Invalid { .. })));
}
