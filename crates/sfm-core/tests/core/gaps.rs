use proptest::collection::vec;
use proptest::prelude::*;
use sfm_core::{SetFunction, Signal, gap};

use crate::{Arcs, arcs, config, cost, sets};

/// A point of λ·B(F): a share of each arc's capacity flows along it.
fn base(f: &Arcs, lambda: f64, shares: &[u8]) -> Vec<f64> {
    let mut s = vec![0.0; f.0];
    for (&(tail, head, capacity), &share) in f.1.iter().zip(shares) {
        s[tail] += lambda * capacity * f64::from(share) / 2.0;
        s[head] -= lambda * capacity * f64::from(share) / 2.0;
    }
    s
}

fn numbers(range: std::ops::Range<i32>) -> impl Strategy<Value = Vec<f64>> {
    vec(range.prop_map(f64::from), 3)
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn the_tv_gap_covers_every_rival(
        f in arcs(3), shares in vec(0..3_u8, 9), u in numbers(-3..4), w in numbers(-3..4), m in numbers(0..3),
    ) {
        let (signal, s) = (Signal::weighted(&u, &m).unwrap(), base(&f, 0.5, &shares));
        let objective = |w: &[f64]| signal.misfit(w) + 0.5 * f.lovasz(w);
        let gap = gap::tv(&f, signal, 0.5, &w, &s).unwrap();
        for k in 0..13 * 13 * 13 {
            let rival = [k % 13, k / 13 % 13, k / 169].map(|x| f64::from(x - 6) / 2.0);
            prop_assert!(objective(&w) - objective(&rival) <= gap + 1e-12);
        }
        if !m.contains(&0.0) {
            let dual: f64 = (0..3).map(|i| s[i] * u[i] - 0.5 * s[i] * s[i] / m[i]).sum();
            prop_assert!((objective(&w) - dual - gap).abs() <= 1e-12);
        }
    }

    #[test]
    fn the_sfm_gap_is_primal_minus_dual(f in arcs(3), shares in vec(0..3_u8, 9), u in numbers(-3..4)) {
        let s = base(&f, 1.0, &shares);
        let dual: f64 = (0..3).map(|i| f64::min(s[i] - u[i], 0.0)).sum();
        for set in sets(3) {
            prop_assert_eq!(gap::sfm(&f, &u, 1.0, &set, &s).unwrap(), cost(&f, &u, &set) - dual);
        }
    }
}

#[test]
fn an_offset_costs_no_digits() {
    let f = Arcs(3, vec![(0, 1, 1.0), (1, 2, 1.0)]);
    let (u, w) = ([1e15 + 9.0, 0.0, 1e15], [1e15 + 8.0, 1e15 + 4.0, 1e15 + 1.5]);
    let signal = Signal::weighted(&u, &[1.0, 0.0, 1.0]).unwrap();
    assert_eq!(gap::tv(&f, signal, 1.0, &w, &[1.0, 0.0, -1.0]), Ok(0.125));
}

#[test]
fn a_broken_hard_constraint_has_no_finite_gap() {
    let f = Arcs(2, vec![(0, 1, f64::INFINITY)]);
    assert_eq!(gap::sfm(&f, &[1.0, -1.0], 0.0, &[true, false], &[0.0; 2]), Ok(f64::INFINITY));
    assert_eq!(
        gap::tv(&f, Signal::new(&[1.0, 0.0]).unwrap(), 1.0, &[1.0, 0.0], &[0.0; 2]),
        Ok(f64::INFINITY)
    );
}
