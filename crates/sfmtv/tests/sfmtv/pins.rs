//! Infinite values in a cut, against brute force.

use sfmtv::{Cut, Graph, Method, Penalty, Side};

use crate::truth::{Random, assert_close, by};

const INF: f64 = f64::INFINITY;

#[test]
fn pinned_cuts_match_brute_force() {
    let random = &mut Random(4);
    for _ in 0..400 {
        let u = random.pick(&[-INF, INF, -3.0, -1.0, 0.0, 0.5, 2.0, 4.0], 6);
        let weights = random.pick(&[0.5, 1.0, 1.0, 2.0, 7.0, INF], 8);
        let arcs: Vec<_> = weights.iter().map(|&weight| (random.below(6), random.below(6), weight)).collect();
        let (lambda, region) = (random.pick(&[0.0, 1.0, 2.5], 1)[0], random.pick(&[0.0, 0.25], 1)[0]);
        let graph = Graph::directed(6, arcs.clone()).unwrap();
        let penalty = Penalty::builder(&[6]).graph(graph).regions(&[0; 6], region).build().unwrap();
        let value = |set: usize| {
            let has = |i: usize| set >> i & 1 == 1;
            let cut = arcs.iter().filter(|arc| has(arc.0) && !has(arc.1));
            let cost = |i: usize| match (u[i].is_finite(), has(i)) {
                (true, inside) => -u[i] * f64::from(inside),
                (false, inside) => {
                    if inside == (u[i] > 0.0) {
                        0.0
                    } else {
                        INF
                    }
                }
            };
            cut.map(|arc| if arc.2 < INF { lambda * arc.2 } else { INF }).chain((0..6).map(cost)).sum::<f64>()
                + lambda * region * f64::from(set.count_ones() * (6 - set.count_ones()))
        };
        let least = (0..64).map(value).fold(INF, f64::min);
        let best: Vec<usize> = (0..64).filter(|&set| value(set) == least).collect();
        for (side, set) in [(Side::Smallest, best[0]), (Side::Largest, best[best.len() - 1])] {
            match Cut::new(&u, &penalty).side(side).solve(lambda) {
                Ok(found) => {
                    assert_eq!(
                        found.mask,
                        (0..6).map(|i| set >> i & 1 == 1).collect::<Vec<_>>(),
                        "{u:?} {arcs:?}"
                    );
                    assert!(found.report.is_optimal() && found.report.objective == least);
                }
                Err(error) => assert!(least == INF && error.to_string().contains("no set"), "{error}"),
            }
        }
    }
}

#[test]
fn every_method_keeps_to_pins_in_channels_with_missing_values() {
    let penalty = Penalty::builder(&[5, 2]).channel_axis(1).series().build().unwrap();
    let u = [INF, 1.0, f64::NAN, 2.0, -3.0, -INF, 3.0, 0.25, -INF, 0.25];
    for &method in Method::ALL {
        let least = Cut::new(&u, &penalty).settings(by(method)).solve(1.0).unwrap();
        assert_eq!(least.mask, [1, 1, 0, 1, 0, 0, 1, 0, 0, 0].map(|bit| bit == 1), "{method}");
        assert_close(&[least.report.objective], &[-2.0]);
    }
}
