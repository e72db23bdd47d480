use sfmtv_io::Layout;

use crate::sandbox::{Sandbox, assert_close, docs, noisy_disc, number, objective};

#[test]
fn the_shipped_photograph_has_its_known_optimum() {
    let sandbox = Sandbox::new();
    std::fs::copy(docs().join("samples/camera.png"), sandbox.path("camera.png")).unwrap();
    let (w, report) = sandbox.solve("denoise camera.png --lambda 5.1");
    let optimum = 176.758138267 * 255.0 * 255.0;
    let recomputed = objective(&sandbox.read("camera.png").values, &w, 512, 5.1);
    assert_close(&[number(&report, "objective"), recomputed], &[optimum; 2], 1e-10 * optimum);
    assert_eq!((&report["status"], &report["method"]), (&"optimal".into(), &"auto".into()));
    assert!((0.0..1e-9 * optimum).contains(&number(&report, "gap")));
    assert!(number(&report, "seconds") > 0.0 && report["oracle_calls"].is_u64());
}

#[test]
fn every_method_finds_the_same_answer() {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[6, 6], &noisy_disc(6));
    let (exact, _) = sandbox.solve("denoise u.npy --lambda 9");
    let methods = [
        "active-set",
        "min-norm",
        "ap",
        "aar",
        "aar --cold",
        "dap",
        "active-decomp",
        "active-decomp --inner dykstra",
    ];
    for method in methods {
        let (w, report) = sandbox.solve(&format!("denoise u.npy --lambda 9 --tol 1e-8 --method {method}"));
        assert_eq!(report["method"], method.split(' ').next().unwrap());
        // The objective is 1-strongly convex.
        assert_close(&w, &exact, (2.0 * number(&report, "gap")).sqrt() + 1e-6);
        assert!(number(&report, "gap") <= 1e-8 * number(&report, "objective"));
    }
}

#[test]
fn a_path_keeps_the_order_given() {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[1, 2], &[0.0, 10.0]);
    for start in ["", "--cold"] {
        let reports = sandbox.reports(&format!("denoise u.npy --lambda 2,7,0 -o out.npy {start}"));
        let column = |key| reports.iter().map(|report| number(report, key)).collect::<Vec<_>>();
        assert_eq!((column("lambda"), column("segments")), (vec![2.0, 7.0, 0.0], vec![2.0, 1.0, 2.0]));
        let stack = sandbox.read("out.npy");
        assert_eq!(stack.layout.shape(), [3, 1, 2]);
        assert_close(&stack.values, &[2.0, 8.0, 5.0, 5.0, 0.0, 10.0], 1e-12);
    }
}

#[test]
fn each_flag_reaches_the_problem() {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[2, 2], &[0.0, 10.0, 20.0, 30.0]).array("m.npy", &[2, 2], &[2.0, 1.0, 1.0, 0.5]);
    sandbox.array("a0.npy", &[1, 2], &[1.0, 0.0]).array("a1.npy", &[2, 1], &[0.0, 2.0]);
    sandbox
        .array("labels.npy", &[2, 2], &[7.0, 3.0, 5.0, 7.0])
        .text("g.txt", "1 4 3\n")
        .text("h.hgr", "1 4\n1 2 3\n");
    for (flags, expected) in [
        ("", [2.0, 10.0, 20.0, 28.0]),
        ("--weights m.npy", [1.0, 10.0, 20.0, 26.0]),
        ("--axis-weights 2,0", [2.0, 12.0, 18.0, 28.0]),
        ("--edge-weights a0.npy,a1.npy", [1.0, 10.0, 21.0, 28.0]),
        ("--channel-axis 0", [1.0, 9.0, 21.0, 29.0]),
        ("--channel-axis -1 --axis-weights 3", [3.0, 13.0, 17.0, 27.0]),
        ("--graph g.txt --index-base 1", [3.0, 10.0, 20.0, 27.0]),
        ("--hypergraph h.hgr", [1.0, 10.0, 19.0, 30.0]),
        ("--regions labels.npy --region-weight 4", [6.0, 10.0, 20.0, 24.0]),
        ("--l1 3 --bounds -1,20", [0.0, 7.0, 17.0, 20.0]),
        ("--bounds 5,", [5.0, 10.0, 20.0, 28.0]),
    ] {
        assert_close(&sandbox.solve(&format!("denoise u.npy --lambda 1 {flags}")).0, &expected, 1e-9);
    }
}

#[test]
fn colours_are_solved_apart_unless_told_otherwise() {
    let sandbox = Sandbox::new();
    sandbox.laid_out("u.png", &Layout::picture(1, 2, 3), &[0.0, 100.0, 200.0, 10.0, 110.0, 210.0]);
    sandbox.reports("denoise u.png --lambda 2 -o out.png");
    assert_eq!(sandbox.read("out.png").values, [2.0, 102.0, 202.0, 8.0, 108.0, 208.0]);
    let (w, _) = sandbox.solve("denoise u.png --lambda 2 --channel-axis none");
    assert_close(&w, &[4.0, 102.0, 200.0, 10.0, 108.0, 206.0], 1e-9);
}

#[test]
fn voxel_spacing_divides_the_axis_weights() {
    // A NIfTI-1 file of 2 × 1 × 2 bytes, with voxels of 0.5 × 1 × 4.
    let mut file = vec![0; 352];
    let mut put = |at: usize, bytes: &[u8]| file[at..at + bytes.len()].copy_from_slice(bytes);
    put(0, &348_i32.to_le_bytes());
    put(40, [3_i16, 2, 1, 2, 1, 1, 1, 1].map(i16::to_le_bytes).as_flattened());
    put(70, [2_i16, 8].map(i16::to_le_bytes).as_flattened());
    put(76, [1.0_f32, 0.5, 1.0, 4.0].map(f32::to_le_bytes).as_flattened());
    put(108, &352_f32.to_le_bytes());
    put(344, b"n+1\0");
    file.extend([0, 100, 50, 150]);
    let sandbox = Sandbox::new();
    std::fs::write(sandbox.path("u.nii"), file).unwrap();
    assert_close(
        &sandbox.solve("denoise u.nii --lambda 4 --voxel-spacing").0,
        &[9.0, 57.0, 93.0, 141.0],
        1e-9,
    );
}

#[test]
fn lambda_comes_from_the_noise_and_is_reported() {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[32, 32], &noisy_disc(32));
    let (w, report) = sandbox.solve("denoise u.npy");
    let lambda = number(&report, "lambda");
    assert!((2.0..40.0).contains(&lambda) && report["lambda_from_noise"] == true, "{report}");
    assert_close(&w, &sandbox.solve(&format!("denoise u.npy --lambda {lambda}")).0, 1e-9);
}

#[test]
fn the_result_may_replace_the_input() {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[2], &[0.0, 10.0]).reports("denoise u.npy --lambda 1 -o u.npy");
    assert_close(&sandbox.read("u.npy").values, &[1.0, 9.0], 1e-12);
}

#[test]
fn an_axis_of_length_one_has_empty_edge_weights() {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[1, 2], &[0.0, 10.0]).array("a.npy", &[0, 2], &[]).array(
        "b.npy",
        &[1, 1],
        &[3.0],
    );
    assert_eq!(sandbox.solve("denoise u.npy --lambda 1 --edge-weights a.npy,b.npy").0, [3.0, 7.0]);
    sandbox.refuses("denoise a.npy --lambda 1", &["a.npy", "empty"]);
}
