//! Input without meaning gets an error that names the cause.

use sfmtv::{Cut, Denoise, Error, Graph, Isotonic, Method, Network, Penalty, Segment, Settings};

use crate::truth::by;

const INF: f64 = f64::INFINITY;

#[track_caller]
fn refused<T>(result: Result<T, Error>, naming: &str) {
    let message = result.err().expect("the input was accepted").to_string();
    assert!(message.contains(naming), "{message}");
}

#[test]
fn penalties() {
    let builder = || Penalty::builder(&[2, 3]);
    refused(Penalty::grid(&[usize::MAX, 0, 3]), "too many");
    refused(Penalty::grid(&[1 << 20, 1 << 20]), "limit");
    refused(builder().channel_axis(2).build(), "channel axis");
    refused(builder().axis_weights(&[1.0]).build(), "axis weights");
    refused(builder().axis_weights(&[1.0, -1.0]).build(), "negative");
    refused(builder().edge_weights(&[&[1.0; 4], &[1.0; 3]]).build(), "edge weights");
    refused(builder().edge_weights(&[&[1.0; 3], &[f64::NAN; 4]]).build(), "NaN");
    refused(builder().regions(&[0; 5], 1.0).build(), "regions");
    refused(builder().regions(&[0; 6], -1.0).build(), "region weight");
    refused(builder().series().build(), "one axis");
    refused(builder().graph(Graph::undirected(5, []).unwrap()).build(), "5 nodes");
    refused(builder().graph(Graph::undirected(6, []).unwrap()).axis_weights(&[1.0; 2]).build(), "grid");
    refused(Graph::undirected(3, [(0, 3, 1.0)]), "element 3");
    refused(Graph::undirected(3, [(0, 1, 1.0), (1, 0, 2.0)]), "two weights");
    refused(Graph::directed(3, [(0, 1, -1.0)]), "negative");
}

#[test]
fn values_and_settings() {
    let penalty = Penalty::grid(&[3]).unwrap();
    let problem = Denoise::new(&[f64::NAN, 1.0, 2.0], &penalty);
    refused(Denoise::new(&[f64::NAN, 1.0, INF], &penalty).solve(1.0), "index 2 is inf");
    refused(Cut::new(&[1.0], &penalty).solve(1.0), "expected 3");
    refused(problem.weights(&[1.0, 1.0, -1.0]).solve(1.0), "index 2 is negative");
    refused(problem.weights(&[1.0, f64::NAN, 1.0]).solve(1.0), "index 1 is NaN");
    refused(problem.solve(f64::NAN), "lambda");
    refused(problem.path(&[1.0, -1.0]), "lambda");
    refused(problem.l1(-1.0).solve(1.0), "l1");
    refused(problem.bounds(2.0, 1.0).solve(1.0), "bounds");
    refused(problem.bounds(f64::NAN, 1.0).solve(1.0), "bounds");
    refused(problem.settings(by(Method::SgdP)).solve(1.0), "sgd-p");
    refused("fastest".parse::<Method>(), "active-set");
    let (mut idle, mut lax) = (Settings::default(), Settings::default());
    (idle.threads, lax.tolerance) = (Some(0), Some(-1.0));
    refused(problem.settings(idle).solve(1.0), "threads");
    refused(problem.settings(lax).solve(1.0), "tolerance");
    refused(sfmtv::Minimize::new(2, |_| f64::NAN).solve(), "NaN");
}

#[test]
fn orders() {
    let problem = || Isotonic::new(&[2.0, 1.0]);
    refused(Isotonic::new(&[2.0, -INF]).solve(), "index 1");
    refused(problem().weights(&[1.0, -1.0]).solve(), "negative");
    refused(Isotonic::new(&[1e308, -1e308]).solve(), "overflow");
    refused(Isotonic::new(&[1e200, 0.0]).bounds(-1.0, 1.0).x(&[2.0, 1.0]).solve(), "overflow");
    refused(problem().x(&[1.0]).solve(), "x");
    refused(problem().graph(&[(0, 2)]).solve(), "element 2");
    refused(problem().graph(&[(0, 1)]).x(&[1.0, 2.0]).solve(), "graph");
    refused(problem().settings(by(Method::Aar)).solve(), "aar");
}

#[test]
fn networks() {
    for settings in [by(Method::Auto), by(Method::ActiveSet)] {
        refused(Network::new(3, 1, 1, &[]).settings(settings).min_cut(), "source");
        refused(Network::new(3, 0, 3, &[]).settings(settings).min_cut(), "3");
        refused(Network::new(3, 0, 2, &[(0, 9, 1.0)]).settings(settings).min_cut(), "9");
        refused(Network::new(3, 0, 2, &[(0, 1, INF), (1, 2, INF)]).settings(settings).min_cut(), "infinite");
    }
    refused(Network::new(2, 0, 1, &[]).settings(by(Method::Aar)).max_flow(), "flows");
}

#[test]
fn pictures() {
    let problem = Segment::new(&[0.0; 12], 3, 4);
    refused(problem.solve(), "box or scribbles");
    refused(problem.in_box(1, 1, 0, 2).solve(), "empty");
    refused(problem.in_box(4, 0, 2, 2).solve(), "outside");
    refused(problem.scribbles(&[None; 12]).solve(), "no pixel");
    refused(problem.in_box(1, 1, 2, 2).scribbles(&[Some(true); 12]).solve(), "outside the box");
    refused(problem.in_box(1, 1, 2, 2).rounds(0).solve(), "rounds");
    refused(Segment::new(&[0.0; 13], 3, 4).in_box(1, 1, 2, 2).solve(), "13 values");
}

#[test]
fn an_objective_that_bounds_make_overflow_is_refused() {
    let (u, line) = ([1.0, 2.0], sfmtv::Penalty::grid(&[2]).unwrap());
    let fit = sfmtv::Denoise::new(&u, &line).bounds(1e200, f64::INFINITY).solve(1.0);
    let monotone = sfmtv::Isotonic::new(&u).bounds(1e200, f64::INFINITY).solve();
    assert!([fit, monotone].into_iter().all(|fit| fit.unwrap_err().to_string().contains("overflows")));
}
