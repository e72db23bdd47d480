//! Terms of one's own against the same functions stated as edges.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use sfmtv::{Coverage, Cut, Denoise, Error, Graph, Method, Penalty, Settings, Side, Term};

const SIDE: usize = 40;

fn picture() -> Vec<f64> {
    (0..SIDE * SIDE).map(|i| (i * i * 37 % 23 + i % SIDE / 9 * 7) as f64 - 25.0).collect()
}

fn pairs(size: usize) -> impl Fn(&[bool]) -> f64 {
    move |set| {
        let count = set.iter().filter(|&&inside| inside).count();
        0.5 * (count * (size - count)) as f64
    }
}

#[test]
fn cliques_on_a_grid_are_their_edges() {
    let cliques: [&[usize]; 3] =
        [&[5, 700, 41, 1599, 820], &[700, 38, 1000], &[300, 305, 310, 315, 320, 325]];
    let (mut builder, mut edges) = (Penalty::builder(&[SIDE, SIDE]), Vec::new());
    for i in 0..SIDE * SIDE {
        edges.extend((i % SIDE > 0).then(|| (i - 1, i, 1.0)));
        edges.extend((i >= SIDE).then(|| (i - SIDE, i, 1.0)));
    }
    for members in cliques {
        builder = builder.term(Term::from_fn(members.len(), pairs(members.len())).on(members));
        (0..members.len()).for_each(|k| edges.extend(members[..k].iter().map(|&j| (members[k], j, 0.5))));
    }
    let graph = Penalty::builder(&[SIDE, SIDE]).graph(Graph::undirected(SIDE * SIDE, edges).unwrap());
    let (u, penalties) = (picture(), [builder.build().unwrap(), graph.build().unwrap()]);
    for (lambda, method) in [(1.0, Method::Auto), (7.0, Method::Auto), (4.0, Method::ActiveDecomp)] {
        let mut settings = Settings::default();
        settings.method = method;
        let [ours, theirs] =
            penalties.each_ref().map(|f| Denoise::new(&u, f).settings(settings).solve(lambda).unwrap());
        assert!(
            ours.report.is_optimal() && (ours.report.objective / theirs.report.objective - 1.0).abs() < 1e-12
        );
        assert!(ours.values.iter().zip(theirs.values).all(|(a, b)| (a - b).abs() < 1e-10));
        for side in [Side::Smallest, Side::Largest] {
            let [ours, theirs] = penalties
                .each_ref()
                .map(|f| Cut::new(&u, f).side(side).settings(settings).solve(lambda).unwrap());
            assert!(ours.report.is_optimal());
            assert_eq!((ours.mask, ours.report.objective), (theirs.mask, theirs.report.objective));
        }
    }
}

#[test]
fn a_cut_leaves_missing_members_out_and_keeps_pins() {
    let words = Coverage::new([vec![0, 1], vec![1], vec![1, 2], vec![2, 3]]).unwrap();
    let none = Graph::undirected(4, []).unwrap();
    let penalty = Penalty::builder(&[4]).graph(none).term(Term::new(words)).build().unwrap();
    let best = Cut::new(&[f64::NAN, 0.5, 0.25, f64::INFINITY], &penalty).solve(1.0).unwrap();
    assert_eq!((best.mask, best.report.objective), (vec![false, false, false, true], 2.0));
    let refusal = Denoise::new(&[f64::NAN, 0.5, 0.25, 1.0], &penalty).solve(1.0).unwrap_err();
    assert!(refusal.to_string().contains("element 0 is missing"));
}

#[test]
fn bad_terms_are_refused_by_name() {
    let refusal = |term: Term| Penalty::builder(&[20]).term(term).build().unwrap_err().to_string();
    let square = |size| Term::from_fn(size, |set| (set.iter().filter(|&&x| x).count() as f64).powi(2));
    assert!(
        refusal(square(3).on(&[4, 5, 6]))
            .ends_with("in term 0, element 0 adds 1 to {}, but 3 to the larger set {1}")
    );
    assert!(refusal(square(20)).ends_with("element 0 adds 1 to {}, but 39 to the larger set {1 to 19}"));
    assert!(refusal(Term::from_fn(2, pairs(2))).contains("a function of 2 elements"));
    assert!(refusal(Term::from_fn(2, pairs(2)).on(&[3, 3])).contains("element 3 twice"));
    assert!(refusal(Term::from_fn(2, pairs(2)).on(&[3, 20])).contains("only 20"));
}

#[test]
fn a_term_that_gives_up_ends_the_solve() {
    let (calls, last) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicUsize::new(usize::MAX)));
    let (count, limit) = (Arc::clone(&calls), Arc::clone(&last));
    let term = Term::from_fn(6, move |set| {
        if count.fetch_add(1, Ordering::Relaxed) < limit.load(Ordering::Relaxed) {
            pairs(6)(set)
        } else {
            f64::NAN
        }
    });
    let penalty =
        Penalty::builder(&[SIDE, SIDE]).term(term.on(&[0, 50, 300, 340, 900, 1500])).build().unwrap();
    let u = picture();
    let fit = || Denoise::new(&u, &penalty).solve(5.0).map(drop);
    let cut = || Cut::new(&u, &penalty).solve(9.0).map(drop);
    for solve in [&fit as &dyn Fn() -> Result<(), Error>, &cut] {
        last.store(usize::MAX, Ordering::Relaxed);
        calls.store(0, Ordering::Relaxed);
        solve().unwrap();
        let all = calls.load(Ordering::Relaxed);
        for share in 0..12 {
            last.store(all * share / 12, Ordering::Relaxed);
            calls.store(0, Ordering::Relaxed);
            assert!(solve().is_err(), "after {share} twelfths");
        }
    }
}
