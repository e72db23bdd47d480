use std::collections::BTreeMap;

use proptest::prelude::*;
use sfmtv_io::{EdgeKind, Input, Network, ReadOptions, Result, read_graph, read_hypergraph};

use crate::fixtures::npy;
use crate::{Folder, assert_refused, seeded};

type Edges = Vec<(usize, usize, f64)>;

const SPARSE: &str = "%%MatrixMarket matrix coordinate";

fn graph(content: impl AsRef<[u8]>) -> Result<Edges> {
    read_graph(Folder::new().file(content), 3, EdgeKind::Undirected, &ReadOptions::default())
}

fn network(content: &str) -> Result<Network> {
    match sfmtv_io::read(Folder::new().file(content), &ReadOptions::default())? {
        Input::Network(network) => Ok(network),
        other => panic!("not a network: {other:?}"),
    }
}

fn hypergraph(content: &str) -> Result<Vec<(Vec<usize>, f64)>> {
    let hyperedges = read_hypergraph(Folder::new().file(content), 3, &ReadOptions::default())?;
    Ok(hyperedges.iter().map(|(vertices, weight)| (vertices.to_vec(), weight)).collect())
}

#[test]
fn spellings_of_one_graph() {
    let spellings = [
        "0 1 1\n1 2 2.5\n",
        "# my graph\r\n0\t1\r\n2 1 2.5 # heavy\r\n1 0\r\n2 2 -7\r\n",
        "% sym\n0.0e0\u{A0}1.0e0 1\n1 2 2.5\n",
        "A graph\n0,1,1\n1,2,2.5\n",
        "a;b;strength\n0;1;1\n1;2;2,5\n",
        "Weight,Target,Source,Type\n1,1,0,road\n2.5,2,1,road\n",
        ",u,v,weight\n0,0,1,1\n1,1,2,2.5\n",
        "0 1 {}\n1 2 {'colour': 'red', 'weight': 2.5}\n",
        &format!("{SPARSE} real general\n% note\n3 3 4\n1 2 1\n2 1 1\n3 2 2.5\n1 1 -4\n"),
        &format!("{SPARSE} REAL Symmetric\n\n3 3 2\n2 1 1\n3 2 2.5"),
        "%%MatrixMarket matrix array real symmetric\n3 3\n0\n1\n0\n0\n2.5\n0\n",
    ];
    for content in spellings {
        assert_eq!(format!("{:?}", graph(content)), "Ok([(0, 1, 1.0), (1, 2, 2.5)])", "{content:?}");
    }
    for empty in ["# none\n", "source,target\n"] {
        assert_eq!(graph(empty).unwrap(), []);
    }
    assert_eq!(graph("0;1;1\u{A0}200,5").unwrap(), [(0, 1, 1200.5)]);
    assert_eq!(graph("0 1 inf").unwrap(), [(0, 1, f64::INFINITY)]);
    assert_eq!(graph(npy("|u1", false, "(2, 3)", &[1, 0, 4, 1, 2, 5])).unwrap(), [(0, 1, 4.0), (1, 2, 5.0)]);
    assert_eq!(graph(npy("|u1", false, "(2, 4)", &[0, 0, 2, 2, 2, 2, 0, 2])).unwrap(), [(0, 2, 1.0)]);
}

#[test]
fn directed_edges_keep_their_direction() {
    let directed =
        |content: &str| read_graph(Folder::new().file(content), 2, EdgeKind::Directed, &Default::default());
    assert_eq!(directed("to,from\n0,1\n").unwrap(), [(1, 0, 1.0)]);
    assert_eq!(directed("0 1 2\n1 0 3\n").unwrap(), [(0, 1, 2.0), (1, 0, 3.0)]);
    assert_eq!(
        directed(&format!("{SPARSE} pattern symmetric\n2 2 1\n2 1\n")).unwrap(),
        [(0, 1, 1.0), (1, 0, 1.0)]
    );
}

#[test]
fn graphs_without_meaning() {
    let cases = [
        ("1 2\n2 3\n", "--index-base 1"),
        ("0 1 2\n1 2 1\n1 0 3\n", "2 on line 1 and the weight 3 on line 3"),
        ("0 1 -2\n", "negative"),
        ("0,1,2\n1,2,\n", "line 2: the edge's weight is missing"),
        ("0 1\n1.5 2\n", "line 2"),
        ("0 1\n-1 2\n", "line 2"),
        ("0 x\n0 1\n1 2\n", "line 1"),
        ("x 1\n0 1\n1 2\n", "line 1"),
        ("0\n0 1\n1 2\n", "line 1"),
        ("0 1 1 7\n", "line 1"),
        ("a,b,c,d\n0,1,1,7\n", "source, target and weight"),
        ("alice bob\nbob carol\n", "line 2"),
        ("", "empty"),
        ("nonsense\n", "no line has the form"),
        (&format!("{SPARSE} real general\n3 3 2\n1 2 1\n"), "promises 2 entries"),
        (&format!("{SPARSE} real general\n3 3 1\n1 2\n"), "line 3"),
        (&format!("{SPARSE} pattern general\n3 3 1\n0 2\n"), "out of range"),
        (&format!("{SPARSE} real general\n3 4 0\n"), "3×4"),
        (&format!("{SPARSE} complex general\n3 3 0\n"), "complex"),
    ];
    for (content, naming) in cases {
        assert_refused(graph(content), naming);
    }
}

#[test]
fn dimacs_keeps_every_arc_in_order() {
    let found =
        network("c é\n\n p  max 3 4\nn 3 t\na 1 2 9007199254740992\nc\na 2 2 0.5\nn 1 s\na 1 2 0\na 2 3 inf")
            .unwrap();
    assert_eq!((found.nodes, found.source, found.sink), (3, 0, 2));
    assert_eq!(found.arcs, [(0, 1, 2f64.powi(53)), (1, 1, 0.5), (0, 1, 0.0), (1, 2, f64::INFINITY)]);
}

#[test]
fn networks_without_meaning() {
    let cases = [
        ("p max 2 5\nn 1 s\nn 2 t\na 1 2 4\n", "promises 5 arcs"),
        ("p max 2 99999999999999\nn 1 s\nn 2 t\n", "promises"),
        ("p max 90000000000 0\n", "too many"),
        ("p max 2 0\nn 1 s\nn 1 t\n", "source and the sink"),
        ("p max 2 1\na 0 2 4\nn 1 s\nn 2 t\n", "line 2: node 0"),
        ("p max 2 1\na 1 3 4\nn 1 s\nn 2 t\n", "line 2: node 3"),
        ("p max 2 1\na 1 2 4:\nn 1 s\nn 2 t\n", "not a number"),
        ("p max 2 0\nn 1 s\n", "no sink"),
        ("p max 2 1\nn 1 s\nn 2 t\na 1 3 4\n", "line 4: node 3"),
        ("p max 2 1\nn 1 s\nn 2 t\na 1 2 -4\n", "negative"),
        ("p max 2 1\nn 1 s\nn 2 t\na 1 2 nan\n", "not a number"),
        ("p max 2 1\nn 1 s\nn 2 t\na 1 2 1e999\n", "not a number"),
        ("p max 2 1\nn 1 s\nn 2 t\na 1 2 0 4\n", "line 4"),
        ("My network\np max 2 0\n", "line 1: expected the problem line"),
        ("p min 2 1\n", "'min'"),
        ("n 1 s\nn 2 t\n", "problem line"),
    ];
    for (content, naming) in cases {
        assert_refused(network(content), naming);
    }
}

#[test]
fn hmetis_has_four_formats() {
    for (content, weight) in [
        ("% nets\n2 3\n1 2 3 \n\n2 3\n", 1.0),
        ("2 3 1\n4 1 2 3\n1 2 3\n", 4.0),
        ("2 3 10\n1 2 3\n2 3\n5\n0\n5\n", 1.0),
        ("2 3 11\n4 1 2 3\n1 2 3\n5\n0\n5\n", 4.0),
    ] {
        assert_eq!(hypergraph(content).unwrap(), [(vec![0, 1, 2], weight), (vec![1, 2], 1.0)]);
    }
    assert_refused(hypergraph("2 3\n1 2\n"), "promises 2 hyperedges");
    assert_refused(hypergraph("1 3\n1 2\n2 3\n"), "line 3");
    assert_refused(hypergraph("1 3 10\n1 2\n5\n"), "vertex weights");
    assert_refused(hypergraph("1 3\n0 2\n"), "out of range");
    assert_refused(hypergraph("1 4\n1 2\n"), "4 vertices");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn edges_round_trip_in_every_format(
        pairs in prop::collection::vec((0..9usize, 0..9usize), 1..40),
        scale in 1e-12..1e12f64,
        delimiter in prop::sample::select(&[" ", "\t", ",", ";", ", ", "  "][..]),
        end in prop::sample::select(&["\n", "\r\n", "\r", " \n\n"][..]),
    ) {
        let arcs: Edges = pairs.iter().map(|&(i, j)| (i, j, scale * (i * j) as f64)).collect();
        let lines = |prefix: &str, d: &str| -> String {
            arcs.iter().map(|(i, j, weight)| format!("{prefix}{}{d}{}{d}{weight}{end}", i + 1, j + 1)).collect()
        };
        let distinct: BTreeMap<_, _> = arcs.iter().filter(|a| a.0 != a.1).map(|&(i, j, w)| ((i.min(j), i.max(j)), w)).collect();
        let expected: Edges = distinct.into_iter().map(|((i, j), weight)| (i, j, weight)).collect();

        let mut options = ReadOptions::default();
        options.index_base = Some(1);
        let matrix = format!("{SPARSE} real general{end}9 9 {}{end}{}", arcs.len(), lines("", " "));
        for content in [lines("", delimiter), matrix] {
            prop_assert_eq!(&read_graph(Folder::new().file(content), 9, EdgeKind::Undirected, &options).unwrap(), &expected);
        }
        let dimacs = format!("p max 9 {}{end}n 1 s{end}n 9 t{end}{}", arcs.len(), lines("a ", " "));
        prop_assert_eq!(network(&dimacs).unwrap().arcs, arcs);
    }
}

#[test]
fn dimacs_numbers_of_every_length_and_several_terminals() {
    let digits = "9081726354453627189099";
    let capacities =
        (1..=digits.len()).map(|len| &digits[..len]).chain(["0", "007", "99999999", "12345678.5", "1e3"]);
    let lines = capacities
        .clone()
        .zip(["\n", "\r\n", "\n", " \n"].iter().cycle())
        .map(|(c, end)| format!("a 10 0000000002 {c}{end}"));
    let text = format!("p max 10 27\n{}n 4 s\nn 2 t\nn 1 s\nn 4 s\nn 3 t", lines.collect::<String>());
    let network = network(&text).unwrap();
    assert!(network.arcs.into_iter().eq(capacities.map(|capacity| (9, 1, capacity.parse().unwrap()))));
    assert_eq!((network.sources, network.sinks), (vec![0, 3], vec![1, 2]));
}

#[test]
fn only_a_weight_is_a_weight() {
    for content in [
        "source,target,year\n0,1,2019\n",
        "id,from,to\n2,0,1\n",
        "# src dst timestamp\n0 1 99\n",
        ",0,1\n0,0,1\n",
    ] {
        assert_eq!(graph(content).unwrap(), [(0, 1, 1.0)], "{content:?}");
    }
    for delimiter in [" ", ",", "\t", ";"] {
        let line = ["0", "1", "{'note': \"'weight': 9, \", 'at': (1, 2), 'weight': np.float64(2.5)}\n"]
            .join(delimiter);
        assert_eq!(graph(&line).unwrap(), [(0, 1, 2.5)], "{line}");
    }
    assert_refused(graph("0,1,2\n0,2,2.5\n1,2,4.0\n"), "--graph-header");
    let content = "u,v,length\n0,1,7\n";
    assert_refused(graph(content), "--graph-weight");
    let stated = |name: &str| {
        let mut options = ReadOptions::default();
        options.edge_weight = Some(name.into());
        read_graph(Folder::new().file(content), 3, EdgeKind::Undirected, &options)
    };
    assert_eq!([stated("Length").unwrap(), stated("none").unwrap()], [[(0, 1, 7.0)], [(0, 1, 1.0)]]);
    assert_refused(stated("cost"), "'cost'");
}
