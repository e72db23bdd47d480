//! `--flows`, `--neighbours` and `--directed`.

use crate::sandbox::{Sandbox, assert_close, noisy_disc, number};

#[test]
fn flows_on_a_grid_have_an_axis_for_lambda_and_one_for_the_offset() {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[2, 2], &[9.0, 0.0, 20.0, 4.0]);
    sandbox.reports("denoise u.npy --lambda 1,0.5 --flows f.npy");
    let (flows, unit) = (sandbox.read("f.npy"), [-1.0, -1.0, 0.0, 0.0, 1.0, 0.0, 1.0, 0.0]);
    assert_eq!(flows.layout.shape(), [2, 2, 2, 2]);
    assert_eq!(flows.values, [unit, unit.map(|flow| flow / 2.0)].concat());
    sandbox.reports("cut u.npy --neighbours 8 --flows f.npy");
    assert_eq!(sandbox.read("f.npy").layout.shape(), [4, 2, 2]);
}

#[test]
fn flows_follow_the_lines_of_an_edge_list_or_the_rows_of_a_table() {
    let sandbox = Sandbox::new();
    sandbox.text("u.csv", "u\n9\n0\n1\n2\n").text("g.txt", "0 1\n2 0\n3 3\n1 0\n0 3\n");
    sandbox.reports("denoise u.csv --lambda 1 --graph g.txt --flows f.npy");
    assert_eq!(sandbox.read("f.npy").values, [1.0, -1.0, 0.0, 0.0, 1.0]);
    sandbox.reports("denoise u.csv --lambda 0.25 --flows f.txt");
    assert_eq!(sandbox.read_text("f.txt"), "0.25\n-0.25\n-0.25\n0\n");
}

#[test]
fn flows_that_prove_nothing_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[2, 2], &[1.0, 0.0, 1.0, 0.0]);
    for flag in ["--l1 1", "--bounds 0,1", "--regions u.npy"] {
        sandbox
            .refuses(&format!("denoise u.npy --lambda 1 {flag} --flows f.npy"), &["flows", "prove nothing"]);
    }
    sandbox.refuses("cut u.npy --flows f.png", &["f.png", "round"]);
    assert!(!sandbox.path("f.npy").exists());
}

#[test]
fn diagonals_take_edge_weights_of_their_own() {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[6, 6], &noisy_disc(6)).array("zero.npy", &[5, 5], &[0.0; 25]);
    sandbox.array("down.npy", &[5, 6], &[1.0; 30]).array("across.npy", &[6, 5], &[1.0; 30]);
    let plain = sandbox.solve(&format!("denoise u.npy --lambda {}", 9.0 / (1.0 + 2_f64.sqrt()))).0;
    let eight = "denoise u.npy --lambda 9 --neighbours 8";
    assert_close(
        &sandbox.solve(&format!("{eight} --edge-weights down.npy,across.npy,zero.npy,zero.npy")).0,
        &plain,
        1e-9,
    );
    assert_close(
        &sandbox.solve(&format!("{eight} --edge-weights down.npy,across.npy")).0,
        &sandbox.solve(eight).0,
        1e-9,
    );
    sandbox.refuses("denoise u.npy --neighbours 26", &["u.npy", "neighbours", "volume"]);
}

#[test]
fn a_directed_list_with_a_pin() {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[4], &[f64::INFINITY, -2.0, -9.0, -1.0]);
    sandbox.text("g.txt", "0 1 inf\n2 0 50\n1 3 0.75\n1 3 0.5\n");
    let (set, report) = sandbox.solve("cut u.npy --graph g.txt --directed");
    assert_eq!((set, number(&report, "objective")), (vec![1.0, 1.0, 0.0, 1.0], 3.0));
}
