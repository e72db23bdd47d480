use crate::sandbox::{Sandbox, noisy_disc, number, variation};

const NETWORK: &str = "p max 4 5\nn 1 s\nn 4 t\na 1 2 3\na 1 3 2\na 2 3 1\na 2 4 2\na 3 4 3\n";

#[test]
fn every_method_finds_the_minimum_over_all_subsets() {
    let u: Vec<f64> = noisy_disc(4).iter().map(|value| value - 66.0).collect();
    let value = |set: &[f64]| 7.0 * variation(set, 4) - set.iter().zip(&u).map(|(x, u)| x * u).sum::<f64>();
    let subset = |bits: u32| (0..16).map(|k| f64::from(bits >> k & 1)).collect::<Vec<_>>();
    let least = (0..1 << 16).map(|bits| value(&subset(bits))).fold(0.0, f64::min);
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[4, 4], &u);
    for method in sfmtv::Method::ALL {
        let (set, report) = sandbox.solve(&format!("cut u.npy --lambda 7 --method {method}"));
        assert_eq!((value(&set), number(&report, "objective")), (least, least), "{method}");
        assert_eq!(number(&report, "size"), set.iter().sum::<f64>());
    }
}

#[test]
fn either_side_and_a_path() {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[3], &[4.0, 0.0, -2.0]);
    assert_eq!(sandbox.solve("cut u.npy").0, [1.0, 0.0, 0.0]);
    assert_eq!(sandbox.solve("cut u.npy --side largest").0, [1.0, 1.0, 0.0]);
    assert_eq!(sandbox.reports("cut u.npy --lambda 3,1 -o out.npy").len(), 2);
    assert_eq!(sandbox.read("out.npy").values, [1.0, 1.0, 1.0, 1.0, 0.0, 0.0]);
}

#[test]
fn a_network_gives_its_side_and_flows() {
    let sandbox = Sandbox::new();
    let (side, report) = sandbox.text("g.any", NETWORK).solve("cut g.any --flows flows.npy --side largest");
    assert_eq!((side, number(&report, "objective")), (vec![1.0, 1.0, 1.0, 0.0], 5.0));
    assert!(report["lambda"].is_null());
    assert_eq!(sandbox.read("flows.npy").values, [3.0, 2.0, 1.0, 2.0, 3.0]);
    assert_eq!(sandbox.solve("cut g.any --method active-set").0, [1.0, 0.0, 0.0, 0.0]);
}

#[test]
fn flags_for_the_other_kind_of_input_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.text("g.max", NETWORK);
    for flag in ["--lambda", "--axis-weights", "--graph", "--regions", "--column", "--channel-axis"] {
        sandbox.refuses(&format!("cut g.max {flag} 1"), &["g.max", flag, "DIMACS"]);
    }
    sandbox.refuses("denoise g.max", &["g.max", "sfmtv cut"]);
}

#[test]
fn a_network_may_have_several_sources_and_sinks() {
    let sandbox = Sandbox::new();
    sandbox.text(
        "g.max",
        "p max 5 5\nn 1 s\nn 2 s\nn 4 t\nn 5 t\na 1 3 5\na 2 3 2\na 3 4 2\na 3 5 3\na 2 5 1\n",
    );
    for method in ["auto", "active-set"] {
        let (side, report) = sandbox.solve(&format!("cut g.max --method {method}"));
        assert_eq!((side, number(&report, "objective")), (vec![1.0, 1.0, 1.0, 0.0, 0.0], 6.0));
    }
}
