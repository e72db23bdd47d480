use proptest::collection::vec;
use proptest::prelude::*;
use sfm_core::loss::named;

const NAMES: [&str; 5] = ["squared", "absolute", "quantile:0.25", "huber:1.5", "poisson"];

proptest! {
    #![proptest_config(crate::config(500))]

    #[test]
    fn a_level_is_the_least_of_the_best(items in vec((0..9, 1..4), 0..90), tilt in -6..7, name in 0..5_usize) {
        let (data, weights): (Vec<f64>, Vec<f64>) = items.iter().map(|&(u, m)| (f64::from(u), f64::from(m))).unzip();
        let (loss, tilt) = (named(NAMES[name]).unwrap(), f64::from(tilt));
        let cost = |t: f64| tilt * t + data.iter().zip(&weights).map(|(&u, m)| m * loss.value(t, u)).sum::<f64>();
        let level = loss.level(&data, &weights, tilt, (0.0, 8.0));
        for t in (0..=64).map(|k| f64::from(k) / 8.0) {
            prop_assert!(cost(level) <= cost(t) + 1e-10 && (t > level - 1e-4 || cost(t) > cost(level) + 1e-10));
        }
    }
}

#[test]
fn a_name_without_meaning_is_refused() {
    for name in ["l1", "huber", "huber:0", "huber:x", "quantile:1", "quantile:NaN", "poisson:2"] {
        assert!(named(name).err().is_some_and(|error| error.to_string().starts_with("loss: ")), "{name}");
    }
}
