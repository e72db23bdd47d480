//! The flows must prove each result, by the sums that the manual gives.

use sfmtv::{Cut, Denoise, Graph, Method, Penalty, WarmStart};

use crate::neighbours::pairs;
use crate::truth::{Random, assert_close, by};

/// Each element's net outflow, from flows on a grid that must lie within ±`lambda`.
fn outflows(penalty: &Penalty, shape: &[usize], flows: &[f64], lambda: f64) -> Vec<f64> {
    let mut s = vec![0.0; shape.iter().product()];
    assert_eq!(flows.len(), penalty.offsets().len() * s.len());
    for (steps, flows) in penalty.offsets().iter().zip(flows.chunks(s.len())) {
        assert!(flows.iter().all(|flow| flow.abs() <= lambda));
        s.iter_mut().zip(flows).for_each(|(s, flow)| *s += flow);
        pairs(shape, steps).into_iter().for_each(|(i, j)| s[j] -= flows[i]);
    }
    s
}

#[test]
fn flows_prove_fits_and_cuts_on_every_kind_of_grid() {
    type Describe = fn(&[usize]) -> sfmtv::PenaltyBuilder<'static>;
    let grids: [(&[usize], Describe); 8] = [
        (&[9], Penalty::builder),
        (&[12], |shape| Penalty::builder(shape).series().by(&[0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1])),
        (&[4, 1, 5], Penalty::builder),
        (&[3, 5], |shape| Penalty::builder(shape).axis_weights(&[0.0, 1.0])),
        (&[3, 5], |shape| Penalty::builder(shape).axis_weights(&[1.0, 0.0])),
        (&[5, 2], |shape| Penalty::builder(shape).neighbours(8)),
        (&[3, 2, 3, 3], |shape| Penalty::builder(shape).channel_axis(1).neighbours(26)),
        (&[6, 2], |shape| Penalty::builder(shape).channel_axis(1)),
    ];
    let (random, start) = (&mut Random(3), &mut WarmStart::default());
    for (shape, builder) in grids.into_iter().cycle().take(160) {
        let (penalty, size) = (builder(shape).build().unwrap(), shape.iter().product());
        let u = random.pick(&[-4.0, -1.5, -1.0, 0.0, 0.3, 1.0, 2.0, 5.0, f64::NAN], size);
        let (m, lambda) =
            (random.pick(&[0.0, 0.5, 1.0, 3.0], size), random.pick(&[0.0, 0.4, 1.0, 9.0], 1)[0]);
        let mut settings = by([Method::Auto, Method::Auto, Method::ActiveSet][random.below(3)]);
        settings.cold = random.below(4) == 0;

        let problem = Denoise::new(&u, &penalty).weights(&m).settings(settings);
        let (fit, flows) = problem.solve_with_flows(lambda, start).unwrap();
        let s = outflows(&penalty, shape, &flows.on_grid().unwrap(), lambda);
        let pull = |i: usize| if u[i].is_nan() { 0.0 } else { m[i] * (u[i] - fit.values[i]) };
        assert_close(&s, &(0..size).map(pull).collect::<Vec<_>>());
        let bound =
            (0..size).filter(|&i| m[i] > 0.0 && !u[i].is_nan()).map(|i| s[i] * (u[i] - s[i] / m[i] / 2.0));
        assert_close(&[bound.sum()], &[fit.report.objective]);

        let (least, flows) =
            Cut::new(&u, &penalty).settings(settings).solve_with_flows(lambda, start).unwrap();
        let s = outflows(&penalty, shape, &flows.on_grid().unwrap(), lambda);
        assert_close(&[s.iter().zip(&u).map(|(s, u)| (s - u).min(0.0)).sum()], &[least.report.objective]);
    }
}

#[test]
fn a_heavy_element_of_a_series_takes_up_the_rounding() {
    let (penalty, mut start) = (Penalty::grid(&[3]).unwrap(), WarmStart::default());
    let problem = Denoise::new(&[0.5, 1.0, 0.75], &penalty).weights(&[1.0, 1e18, 1.0]);
    assert_close(
        &problem.solve_with_flows(1.0, &mut start).unwrap().1.on_grid().unwrap(),
        &[-0.5, 0.25, 0.0],
    );
}

#[test]
fn parallel_arcs_share_their_flow() {
    let arcs = [(1, 0, 5.0), (0, 1, 1.0), (0, 0, 1.0), (0, 1, 2.0), (1, 2, f64::INFINITY)];
    let penalty = Penalty::builder(&[3]).graph(Graph::directed(3, arcs).unwrap()).build().unwrap();
    let (problem, mut start) = (Denoise::new(&[20.0, 3.0, 0.0], &penalty), WarmStart::default());
    for (lambda, expected) in [(1.0, [0.0, 1.0, 0.0, 2.0, 3.0]), (0.0, [0.0, 0.0, 0.0, 0.0, 1.5])] {
        let (_, flows) = problem.solve_with_flows(lambda, &mut start).unwrap();
        assert_close(&flows.on_edges(arcs).unwrap(), &expected);
        assert!(flows.on_grid().is_err() && flows.on_edges([(0, 3, 1.0)]).is_err());
    }
}

#[test]
fn a_start_never_offers_the_flows_of_an_earlier_solve() {
    let (penalty, mut start) = (Penalty::grid(&[2, 2]).unwrap(), WarmStart::default());
    let with_regions = Penalty::builder(&[2, 2]).regions(&[0, 1, 1, 0], 1.0).build().unwrap();
    let u = [0.0, 1.0, 5.0, 9.0];
    let plain = Denoise::new(&u, &penalty);
    for other in [plain.l1(1.0), plain.bounds(0.0, 3.0), Denoise::new(&u, &with_regions)] {
        plain.solve_from(1.0, &mut start).unwrap();
        assert!(start.flows().is_some());
        other.solve_from(1.0, &mut start).unwrap();
        assert!(start.flows().is_none());
        assert!(other.solve_with_flows(1.0, &mut start).unwrap_err().to_string().contains("prove nothing"));
    }
}
