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
