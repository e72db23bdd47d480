use sfm_core::verdict::{Drain, Element, Evidence};
use sfm_core::{Report, Status};

const ANYWHERE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// The evidence for `w` on a chain with edges of capacity 1 that carry `flows`.
fn chain(u: &[f64], m: &[f64], w: &[f64], flows: &[f64]) -> Evidence {
    let (mut evidence, mut drains) = (Evidence::default(), vec![Drain::default(); u.len()]);
    for (k, &flow) in flows.iter().enumerate() {
        evidence.edge(flow, [1.0, 1.0], [w[k], w[k + 1]]);
        drains[k] += flow;
        drains[k + 1] += -flow;
    }
    for (k, drain) in drains.into_iter().enumerate() {
        evidence.element(Element { datum: u[k], weight: m[k], value: w[k] }, drain, ANYWHERE);
    }
    evidence
}

#[test]
fn a_heavy_element_absorbs_rounding_but_hides_no_light_one() {
    let (u, m) = ([0.0, 1.0, -9.0], [1.0, 1e18, 1.0]);
    let right = chain(&u, &m, &[1.0, 1.0, -8.0], &[-1.0, 1.0]).report(None);
    assert_eq!((right.status, right.objective), (Status::Optimal, 10.0));
    let wrong = chain(&u, &m, &[1.0; 3], &[-1.0, 1.0]).report(None);
    assert_eq!((wrong.status, wrong.objective, wrong.gap), (Status::Tolerance, 50.5, 40.5));
}

#[test]
fn a_far_value_hides_no_error_in_the_others() {
    let judge = |w| chain(&[1e30, 5.0, 0.0], &[1.0; 3], &[1e30, w, 1.0], &[1.0, 1.0]).is_proof();
    assert!(judge(5.0) && !judge(5.0 + 1e-12));
}

#[test]
fn an_edge_must_be_full_downhill_and_within_its_capacity() {
    let passes = |flow, ends| Evidence::default().edge(flow, [2.0, 3.0], ends);
    assert!(passes(2.0, [1.0, 0.0]) && passes(-3.0, [0.0, 1.0]) && passes(0.5, [1.0, 1.0]));
    assert!(!passes(1.9, [1.0, 0.0]) && !passes(2.0, [0.0, 1.0]) && !passes(2.1, [1.0, 1.0]));
    assert!(!passes(f64::NAN, [1.0, 1.0]));
    assert!(!Evidence::default().edge(1.0, [f64::INFINITY; 2], [1.0 + f64::EPSILON, 1.0]));
}

#[test]
fn a_member_may_keep_only_what_its_side_wants() {
    let judge = |datum, is_inside| {
        let mut evidence = Evidence::default();
        (evidence.member(datum, is_inside, Drain::new(2.0, 2.0)), evidence.gap())
    };
    assert_eq!([judge(5.0, true), judge(-1.0, false)], [(true, 0.0); 2]);
    assert_eq!([judge(5.0, false), judge(-1.0, true)], [(false, 3.0); 2]);
}

#[test]
fn an_overflow_is_never_optimal() {
    let report = Evidence::exact(1.0, 0.0).report(None);
    assert!(report.restated(2.0).is_optimal());
    let overflowed = report.restated(f64::INFINITY);
    assert_eq!((overflowed.status, overflowed.gap), (Status::Tolerance, f64::INFINITY));
    assert!(!Report::total(&[report.restated(f64::MAX); 2]).is_optimal());
}

#[test]
fn a_stop_shows_only_without_a_proof() {
    let stop = Some(Status::TimeLimit);
    let [proved, bounded] = [Evidence::exact(1.0, 0.0), Evidence::bound(5.0, 9.0)].map(|e| e.report(stop));
    assert!(proved.is_optimal() && bounded.was_stopped());
    assert!(!Evidence::bound(1.0, 0.0).report(Some(Status::Optimal)).is_optimal());
    let total = Report::total(&[proved, bounded.at_least(1.0)]);
    assert_eq!((total.status, total.objective, total.gap), (Status::TimeLimit, 6.0, 4.0));
}
