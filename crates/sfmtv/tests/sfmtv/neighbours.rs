//! A grid with diagonals must act like the same edges given as a graph.

use sfmtv::{Cut, Denoise, Graph, Method, Penalty, Segment};

use crate::truth::{Random, assert_close, by};

/// The pairs of elements that lie `steps` apart.
pub fn pairs(shape: &[usize], steps: &[isize]) -> Vec<(usize, usize)> {
    let moved = |i: usize| {
        (0..shape.len()).try_fold(0, |j, axis| {
            let position = i / shape[axis + 1..].iter().product::<usize>() % shape[axis];
            let next = position.checked_add_signed(steps[axis]).filter(|&next| next < shape[axis])?;
            Some(j * shape[axis] + next)
        })
    };
    (0..shape.iter().product()).filter_map(|i| Some((i, moved(i)?))).collect()
}

#[test]
fn every_method_matches_the_graph_of_the_same_edges() {
    let (root_2, root_3) = (2_f64.sqrt(), 3_f64.sqrt());
    let eighteen = 1.0 + 2.0 * root_2;
    let cases: [(&[usize], usize, f64); 6] = [
        (&[4, 3], 4, 1.0),
        (&[4, 2], 8, 1.0 + root_2),
        (&[3, 1, 4], 8, 1.0 + root_2),
        (&[2, 3, 2], 18, eighteen),
        (&[3, 2, 2], 26, eighteen + 4.0 / root_3),
        (&[1, 3, 3], 26, eighteen + 4.0 / root_3),
    ];
    let random = &mut Random(1);
    for (shape, count, across) in cases.into_iter().cycle().take(24) {
        let size: usize = shape.iter().product();
        let axis_weights = random.pick(&[0.0, 0.5, 1.0, 1.0, 2.0, 3.0], shape.len());
        let builder = Penalty::builder(shape).neighbours(count);
        let offsets = builder.clone().build().unwrap().offsets();
        assert_eq!(offsets.len(), count / 2 + usize::from(shape == [3, 1, 4]));
        assert!(offsets[shape.len()..].is_sorted());
        let ends: Vec<_> = offsets.iter().map(|steps| pairs(shape, steps)).collect();
        let factors: Vec<_> = ends.iter().map(|ends| random.pick(&[0.0, 1.0, 2.5], ends.len())).collect();
        let mut edges = Vec::new();
        for ((steps, ends), factors) in offsets.iter().zip(&ends).zip(&factors) {
            let crossed = steps.iter().zip(&axis_weights).filter(|(step, _)| **step != 0);
            let length = crossed.map(|(_, a)| a.powi(-2)).sum::<f64>().sqrt();
            edges.extend(ends.iter().zip(factors).map(|(&(i, j), factor)| (i, j, factor / length / across)));
        }
        let arrays: Vec<&[f64]> = factors.iter().map(Vec::as_slice).collect();
        let grid = builder.axis_weights(&axis_weights).edge_weights(&arrays);
        let graph = Penalty::builder(shape).graph(Graph::undirected(size, edges).unwrap());
        let labels: Vec<usize> = (0..size).map(|_| random.below(2)).collect();
        let [grid, graph] = match random.below(3) {
            0 => [grid.by(&labels), graph.by(&labels)],
            1 => [grid.regions(&labels, 0.1), graph.regions(&labels, 0.1)],
            _ => [grid, graph],
        }
        .map(|builder| builder.build().unwrap());

        let mut u: Vec<f64> = (0..size).map(|_| random.normal()).collect();
        u[random.below(size)] = random.pick(&[f64::NAN, 1.0], 1)[0];
        let least = Cut::new(&u, &graph).solve(0.4).unwrap().report.objective;
        for &method in Method::ALL {
            let report = Cut::new(&u, &grid).settings(by(method)).solve(0.4).unwrap().report;
            assert!((-1e-12..=report.gap + 1e-12).contains(&(report.objective - least)), "{method}");
        }
        let fit = Denoise::new(&u, &graph).solve(0.4).unwrap().values;
        for method in [Method::Auto, Method::ActiveSet, Method::ActiveDecomp] {
            assert_close(&Denoise::new(&u, &grid).settings(by(method)).solve(0.4).unwrap().values, &fit);
        }
    }
}

#[test]
fn diagonals_follow_the_edges_along_the_axes() {
    let (shape, random) = ([3, 3, 3, 2], &mut Random(2));
    let u: Vec<f64> = (0..54).map(|_| random.normal()).collect();
    let volume = Penalty::builder(&shape).channel_axis(3).neighbours(26);
    let fit = |penalty: Penalty| Denoise::new(&u, &penalty).solve(0.3).unwrap().values;
    let as_edges = volume.clone().edge_weights(&[&[2.0; 18], &[0.5; 18], &[1.0; 18]]);
    assert_close(
        &fit(as_edges.build().unwrap()),
        &fit(volume.axis_weights(&[2.0, 0.5, 1.0]).build().unwrap()),
    );

    // Edges of weight zero wall in the first pixel.
    let walled = Penalty::builder(&[2, 2]).neighbours(8).edge_weights(&[&[0.0, 1.0], &[0.0, 1.0]]);
    let fit = Denoise::new(&[9.0, 0.0, 1.0, 2.0], &walled.build().unwrap()).solve(100.0).unwrap();
    assert_close(&fit.values, &[9.0, 1.0, 1.0, 1.0]);
}

#[test]
fn counts_that_do_not_fit_are_refused() {
    for (shape, count) in [(&[4, 4][..], 5), (&[4, 4], 6), (&[4, 4, 4], 8), (&[4], 4), (&[4, 4], 0)] {
        let error = Penalty::builder(shape).neighbours(count).build().unwrap_err().to_string();
        assert!(error.contains("neighbours"), "{error}");
    }
    assert!(Segment::new(&[0.0; 16], 4, 4).in_box(1, 1, 2, 2).neighbours(6).solve().is_err());
}
