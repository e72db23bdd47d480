//! Channels, series, graphs from other libraries, and sizes at the edge.

use nalgebra_sparse::{CooMatrix, CsrMatrix};
use petgraph::stable_graph::{StableDiGraph, StableUnGraph};
use sfmtv::{Cut, Denoise, Graph, Isotonic, Method, Penalty};

use crate::truth::{Random, assert_close, by};

const NAN: f64 = f64::NAN;

fn fit(u: &[f64], penalty: &Penalty, lambda: f64) -> Vec<f64> {
    Denoise::new(u, penalty).solve(lambda).unwrap().values
}

#[test]
fn a_channel_axis_is_an_axis_without_edges() {
    let mut random = Random(3);
    for shape in [&[3, 4, 5][..], &[4, 3], &[130, 140]] {
        let n = shape.iter().product();
        let (u, m) = (random.pick(&[0.0, 1.0, 4.0, 9.0, 9.5, NAN], n), random.pick(&[0.5, 1.0, 2.0], n));
        let edges: Vec<_> = shape.iter().map(|len| random.pick(&[0.0, 1.0, 2.0], n - n / len)).collect();
        let builder =
            Penalty::builder(shape).edge_weights(&edges.iter().map(Vec::as_slice).collect::<Vec<_>>());
        for axis in 0..shape.len() {
            let switches: Vec<f64> = (0..shape.len()).map(|other| f64::from(other != axis)).collect();
            let [apart, together] =
                [builder.clone().channel_axis(axis), builder.clone().axis_weights(&switches)].map(
                    |builder| {
                        let penalty = builder.build().unwrap();
                        let fit = Denoise::new(&u, &penalty).weights(&m).solve(0.75).unwrap();
                        let centred: Vec<f64> = u.iter().map(|u| u - 4.0).collect();
                        (fit, Cut::new(&centred, &penalty).solve(2.0).unwrap())
                    },
                );
            assert_close(&apart.0.values, &together.0.values);
            assert_close(&[apart.0.report.objective], &[together.0.report.objective]);
            assert_eq!(
                (apart.1.mask, apart.1.report.objective),
                (together.1.mask, together.1.report.objective)
            );
        }
    }
}

#[test]
fn channels_can_share_weights_and_graphs() {
    let u = [0.0, 40.0, 10.0, 20.0];
    let base = || Penalty::builder(&[2, 2]).channel_axis(1);
    let halved = [
        base().axis_weights(&[0.5]),
        base().axis_weights(&[0.5, 7.0]),
        base().edge_weights(&[&[0.5]]),
        base().graph(Graph::undirected(2, [(1, 0, 0.5)]).unwrap()),
        base().axis_weights(&[0.0]).regions(&["a", "a"], 0.5),
    ];
    for builder in halved {
        let penalty = builder.build().unwrap();
        assert_close(
            &Denoise::new(&u, &penalty).weights(&[1.0, 2.0]).solve(4.0).unwrap().values,
            &[2.0, 38.0, 9.0, 21.0],
        );
    }
}

#[test]
fn a_series_joins_the_neighbours_of_a_missing_row() {
    let u = [NAN, 0.0, NAN, NAN, 8.0, 20.0];
    let series = || Penalty::builder(&[6]).series();
    assert_close(&fit(&u, &Penalty::grid(&[6]).unwrap(), 1.0), &[NAN, 0.0, NAN, NAN, 9.0, 19.0]);
    assert_close(&fit(&u, &series().build().unwrap(), 1.0), &[NAN, 1.0, NAN, NAN, 8.0, 19.0]);
    let weighted = series().edge_weights(&[&[0.0, 3.0, 0.5, 2.0, 1.0]]).build().unwrap();
    assert_close(&fit(&u, &weighted, 1.0), &[NAN, 0.5, NAN, NAN, 8.5, 19.0]);
    // The label of a row that is left out does not break a run.
    let grouped = series().by(&['a', 'a', 'z', 'a', 'a', 'b']).build().unwrap();
    assert_close(&fit(&u, &grouped, 1.0), &[NAN, 1.0, NAN, NAN, 7.0, 20.0]);
    assert_eq!(grouped.segments(&fit(&u, &grouped, 99.0)), Ok(2));
    let weights = [NAN, 2.0, NAN, 1.0, 1.0, 1.0];
    assert_close(
        &Denoise::new(&u, &grouped).weights(&weights).solve(1.0).unwrap().values,
        &[NAN, 0.5, NAN, NAN, 7.0, 20.0],
    );
}

#[test]
fn groups_cut_a_grid() {
    let penalty = Penalty::builder(&[2, 3]).by(&[0, 0, 1, 0, 1, 1]).build().unwrap();
    assert_close(
        &fit(&[0.0, 3.0, 10.0, 6.0, 20.0, 30.0], &penalty, 99.0),
        &[3.0, 3.0, 20.0, 3.0, 20.0, 20.0],
    );
}

#[test]
fn segments_are_connected() {
    let picture = [1.0, 2.0, 1.0, 1.0, NAN, 1.0];
    assert_eq!(Penalty::grid(&[2, 3]).unwrap().segments(&picture), Ok(3));
    assert_eq!(Penalty::builder(&[2, 3]).regions(&[0; 6], 1.0).build().unwrap().segments(&picture), Ok(2));
    assert_eq!(Penalty::builder(&[2, 3]).channel_axis(0).build().unwrap().segments(&picture), Ok(5));
}

#[test]
fn petgraph_indices_survive_a_removed_node() {
    let edges = [(0, 1, 9.0), (0, 2, 0.5), (2, 0, 0.5), (2, 3, 0.0)];
    let (mut undirected, mut directed) =
        (StableUnGraph::<(), f64>::from_edges(edges), StableDiGraph::<(), f64>::from_edges(edges));
    undirected.remove_node(1.into());
    directed.remove_node(1.into());
    let graphs = [
        Graph::from_petgraph(&undirected, |edge| *edge.weight()),
        Graph::from_petgraph(&directed, |edge| *edge.weight()),
    ];
    for (graph, step) in graphs.into_iter().zip([1.0, 0.5]) {
        let penalty = Penalty::builder(&[4]).graph(graph.unwrap()).build().unwrap();
        assert_close(&fit(&[0.0, NAN, 6.0, 50.0], &penalty, 1.0), &[step, NAN, 6.0 - step, 50.0]);
    }
}

#[test]
fn an_adjacency_matrix_is_symmetric_or_one_triangle() {
    let graph = |entries: &[(usize, usize, f32)]| {
        let mut matrix = CooMatrix::new(3, 3);
        entries.iter().for_each(|&(i, j, weight)| matrix.push(i, j, weight));
        Graph::from_adjacency(&CsrMatrix::from(&matrix))
    };
    let expected = Graph::undirected(3, [(0, 2, 1.5)]);
    assert_eq!(graph(&[(2, 0, 1.5), (0, 2, 0.0), (1, 1, -4.0)]), expected);
    assert_eq!(graph(&[(2, 0, 1.5), (0, 2, 1.5)]), expected);
    assert!(graph(&[(2, 0, 1.5), (0, 2, 1.0)]).is_err());
}

#[test]
fn arrays_may_be_empty_single_or_all_missing() {
    let arrays: [(&[usize], &[f64]); 5] =
        [(&[0], &[]), (&[3, 0], &[]), (&[], &[4.0]), (&[2], &[NAN; 2]), (&[2, 2], &[NAN; 4])];
    for (shape, u) in arrays {
        let builders =
            [Penalty::builder(shape), Penalty::builder(&[u.len()]).series().regions(&vec![0; u.len()], 1.0)];
        for penalty in builders.map(|builder| builder.build().unwrap()) {
            let problem = Denoise::new(u, &penalty);
            assert_eq!((problem.noise_lambda(), problem.constant_lambda()), (Ok(0.0), Ok(0.0)));
            for &method in Method::ALL {
                let mask: Vec<bool> = u.iter().map(|&u| u > 0.0).collect();
                assert_eq!(Cut::new(u, &penalty).settings(by(method)).solve(1.0).unwrap().mask, mask);
                if method != Method::SgdP {
                    assert_close(&problem.settings(by(method)).solve(1.0).unwrap().values, u);
                }
            }
        }
        assert_close(&Isotonic::new(u).solve().unwrap().values, u);
    }
}
